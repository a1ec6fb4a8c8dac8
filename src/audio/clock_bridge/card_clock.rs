//! Estimates a card's clock from the times of its callbacks, which jitter.
//!
//! This is a delay-locked loop of second order whose gains come from a Kalman filter. The loop is
//! therefore fast at first, and narrows to about 0.01 Hz as the card's speed becomes known. It
//! takes the mean of a group of callbacks at a time, so that a card which has lost time in a
//! dropout can be told from a callback that is merely late.

/// The number of callbacks in a group. With fewer, their variance would be too uncertain.
const GROUP_LENGTH: usize = 32;

/// A card's speed is at first taken to be nominal, with this standard deviation.
const FIRST_SPEED_DEVIATION: f64 = 500e-6;

/// The estimated speed stays this close to the nominal one, even for a device without a real clock.
const LARGEST_SPEED_ERROR: f64 = 0.005;

/// A crystal's speed wanders with temperature, by about this standard deviation in one second.
const SPEED_WANDER: f64 = 0.02e-6;

/// What looks like lost time may be a change of speed, so it adds this standard deviation.
const SPEED_DEVIATION_AFTER_STEP: f64 = 20e-6;

/// The standard deviation in seconds of a time that is as good as unknown.
const UNKNOWN_TIME_DEVIATION: f64 = 0.1;

/// No group's mean counts as more exact than this, in seconds.
const SMALLEST_DEVIATION: f64 = 5e-6;

/// The card has lost time if a group is off by these seconds plus this many standard deviations.
const SMALLEST_STEP: f64 = 1e-4;
const STEP_DEVIATIONS: f64 = 7.0;

/// The card has also lost time if this many callbacks in a row are off by the same amount, and that
/// amount exceeds a period by these seconds. Callbacks that catch up after a delay do not agree.
const AGREEING_CALLBACKS: usize = 3;
const LARGE_STEP_BEYOND_PERIOD: f64 = 1e-3;

/// The period has grown if this many callbacks in a row are longer than it.
const LONGER_CALLBACKS: usize = 4;

/// A straight line through the times of a card's frames.
#[derive(Clone, Copy, Debug)]
pub struct ClockEstimate {
    /// A frame, and its time in seconds.
    frame: f64,
    time: f64,
    pub seconds_per_frame: f64,
    /// The card's nominal period, or a longer one that it has now.
    pub period: usize,
    /// How often the card has lost time.
    pub steps: u64,
}

impl ClockEstimate {
    pub fn time_of(&self, frame: f64) -> f64 {
        self.time + (frame - self.frame) * self.seconds_per_frame
    }

    pub fn frame_at(&self, time: f64) -> f64 {
        self.frame + (time - self.time) / self.seconds_per_frame
    }
}

/// The covariance of the estimate's time in seconds and its relative speed.
struct Uncertainty {
    time: f64,
    mixed: f64,
    speed: f64,
}

impl Uncertainty {
    fn grow(&mut self, seconds: f64) {
        self.time += seconds * (2.0 * self.mixed + seconds * self.speed);
        self.mixed += seconds * self.speed;
        self.speed += seconds * SPEED_WANDER.powi(2);
    }

    /// Takes in a measured time that has this variance. Returns the gains for time and speed.
    fn shrink(&mut self, variance: f64) -> [f64; 2] {
        let time_gain = self.time / (self.time + variance);
        let speed_gain = self.mixed / (self.time + variance);
        self.speed -= speed_gain * self.mixed;
        self.mixed *= 1.0 - time_gain;
        self.time *= 1.0 - time_gain;
        [time_gain, speed_gain]
    }
}

/// Sums over the callbacks of a group. A lateness is in seconds, against the estimate.
#[derive(Default)]
struct Group {
    count: usize,
    frames: f64,
    lateness: f64,
    squared_lateness: f64,
}

pub struct CardClock {
    rate: f64,
    nominal_period: usize,
    estimate: ClockEstimate,
    uncertainty: Uncertainty,
    group: Group,
    /// The first frame and the time of the last callback.
    last_callback: Option<(u64, f64)>,
    recent_lateness: [f64; AGREEING_CALLBACKS],
    recent_lengths: [usize; LONGER_CALLBACKS],
}

impl CardClock {
    pub fn new(rate: u32, period: usize) -> Self {
        Self {
            rate: rate.into(),
            nominal_period: period,
            estimate: ClockEstimate {
                frame: 0.0,
                time: 0.0,
                seconds_per_frame: 1.0 / f64::from(rate),
                period,
                steps: 0,
            },
            uncertainty: Uncertainty {
                time: UNKNOWN_TIME_DEVIATION.powi(2),
                mixed: 0.0,
                speed: FIRST_SPEED_DEVIATION.powi(2),
            },
            group: Group::default(),
            last_callback: None,
            recent_lateness: [0.0; AGREEING_CALLBACKS],
            recent_lengths: [0; LONGER_CALLBACKS],
        }
    }

    /// Notes that the block which begins with `frame` has its callback at `time`, in seconds.
    pub fn note_block(&mut self, frame: u64, time: f64) -> ClockEstimate {
        match self.last_callback {
            // A driver cuts a long callback into blocks that all have the same time.
            Some((_, last_time)) if time == last_time => return self.estimate,
            Some((last_frame, _)) => {
                self.note_length((frame - last_frame) as usize);
                self.note_time(frame as f64, time);
            }
            None => self.estimate.time = time,
        }
        self.last_callback = Some((frame, time));
        self.estimate
    }

    fn note_length(&mut self, frames: usize) {
        self.recent_lengths.rotate_right(1);
        self.recent_lengths[0] = frames;
        let shortest = self.recent_lengths.into_iter().min().unwrap_or(0);
        self.estimate.period = shortest.max(self.nominal_period);
    }

    fn note_time(&mut self, frame: f64, time: f64) {
        let lateness = time - self.estimate.time_of(frame);
        self.recent_lateness.rotate_right(1);
        self.recent_lateness[0] = lateness;
        if self.has_made_large_step() {
            return self.step(lateness);
        }

        self.group.count += 1;
        self.group.frames += frame;
        self.group.lateness += lateness;
        self.group.squared_lateness += lateness * lateness;
        if self.group.count == GROUP_LENGTH {
            self.close_group();
        }
    }

    fn has_made_large_step(&self) -> bool {
        let period = self.estimate.period as f64 / self.rate;
        let latest = self.recent_lateness[0];
        let agrees = |lateness: &f64| (lateness - latest).abs() < period / 2.0;
        latest.abs() > period + LARGE_STEP_BEYOND_PERIOD && self.recent_lateness.iter().all(agrees)
    }

    fn close_group(&mut self) {
        let group = std::mem::take(&mut self.group);
        let count = group.count as f64;
        let centre = group.frames / count;
        let lateness = group.lateness / count;
        let scatter = group.squared_lateness / count - lateness * lateness;
        let variance = (scatter / (count - 1.0)).max(SMALLEST_DEVIATION.powi(2));

        let seconds = (centre - self.estimate.frame) / self.rate;
        self.uncertainty.grow(seconds);
        self.estimate.time = self.estimate.time_of(centre);
        self.estimate.frame = centre;

        let deviation = (self.uncertainty.time + variance).sqrt();
        if lateness.abs() > SMALLEST_STEP + STEP_DEVIATIONS * deviation {
            return self.step(lateness);
        }
        let [time_gain, speed_gain] = self.uncertainty.shrink(variance);
        self.estimate.time += time_gain * lateness;
        let speed_error = self.estimate.seconds_per_frame * self.rate - 1.0 + speed_gain * lateness;
        let speed_error = speed_error.clamp(-LARGEST_SPEED_ERROR, LARGEST_SPEED_ERROR);
        self.estimate.seconds_per_frame = (1.0 + speed_error) / self.rate;
    }

    /// Moves the line by `seconds` and keeps its slope. The next group corrects the time again.
    fn step(&mut self, seconds: f64) {
        self.estimate.time += seconds;
        self.estimate.steps += 1;
        self.uncertainty.time = UNKNOWN_TIME_DEVIATION.powi(2);
        self.uncertainty.mixed = 0.0;
        self.uncertainty.speed += SPEED_DEVIATION_AFTER_STEP.powi(2);
        self.group = Group::default();
        self.recent_lateness.fill(0.0);
    }
}
