//! Chooses the resampler's speed, so that the receiver stays at the frame that is due.
//!
//! The speed is the ratio of the two clocks, plus a correction in proportion to the delay's error.
//! Two low-pass filters smooth it. The loop is critically damped, and becomes ever slower while the
//! error stays small, so that what remains of the callbacks' jitter does not modulate the pitch.

/// The limits of the loop's time constant, in seconds.
const FASTEST_RESPONSE: f64 = 0.2;
const SLOWEST_RESPONSE: f64 = 10.0;

/// The time constant is this share of the time for which the error has been small.
const RESPONSE_PER_CALM_SECOND: f64 = 0.3;

/// An error of up to these seconds is small.
const SMALL_ERROR: f64 = 1e-4;

/// While the error is not small, the loop speeds up again with this time constant in seconds.
const CALM_DECAY: f64 = 0.25;

/// The time constant lasts at least this many blocks, which keeps the loop stable.
const FEWEST_BLOCKS: f64 = 7.0;

/// Each low-pass filter has this share of the loop's time constant, for critical damping.
const SMOOTHING_SHARE: f64 = 4.0 / 27.0;

/// A correction changes the speed by at most this share, which is 3.5 cents.
const LARGEST_CORRECTION: f64 = 2e-3;

pub struct Steering {
    /// The sender's frames for each of the receiver's, after the first filter and after the second.
    rough_speed: f64,
    speed: f64,
    /// The seconds for which the error has been small.
    calm: f64,
}

impl Steering {
    pub fn new() -> Self {
        Self {
            rough_speed: 1.0,
            speed: 1.0,
            calm: 0.0,
        }
    }

    /// The speed for a block that lasts `seconds`. The delay is too long by `error` seconds, and
    /// `clock_ratio` is the speed that would keep it as it is.
    pub fn next_speed(&mut self, clock_ratio: f64, error: f64, seconds: f64) -> f64 {
        if error.abs() > SMALL_ERROR {
            self.calm *= (-seconds / CALM_DECAY).exp();
        } else {
            self.calm += seconds;
        }
        let response = (RESPONSE_PER_CALM_SECOND * self.calm)
            .clamp(FASTEST_RESPONSE, SLOWEST_RESPONSE)
            .max(FEWEST_BLOCKS * seconds);
        let correction = (error / response).clamp(-LARGEST_CORRECTION, LARGEST_CORRECTION);
        let smoothing = seconds / (SMOOTHING_SHARE * response);
        self.rough_speed += smoothing * (clock_ratio + correction - self.rough_speed);
        self.speed += smoothing * (self.rough_speed - self.speed);
        self.speed
    }
}
