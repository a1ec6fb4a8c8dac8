//! A rigid sphere with microphones on its equator (Brown and Duda 1998).
//!
//! For a plane wave at the angle θ from a microphone, on a sphere of radius a:
//!
//! ```text
//! delay  = −(a/c) cos θ  for θ < π/2,  else (a/c) (θ − π/2)
//! shadow = (1 + α s a/2c) / (1 + s a/2c)        α = 1.05 + 0.95 cos(θ · 180°/150°)
//! ```
//!
//! One pinna echo, weaker and earlier from behind, tells front from back.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::dsp::biquad::Biquad;
use crate::dsp::{delay, samples};
use crate::geometry::{Point, SPEED_OF_SOUND};

/// An average adult's, in metres.
pub const RADIUS: f64 = 0.0875;

/// The shadow and the pinna's echo have died away after this many seconds.
const RINGING_SECONDS: f64 = 0.003;

#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub radius: f64,
    pub speed_of_sound: f64,
    pub rate: u32,
}

impl Head {
    pub const fn average(rate: u32) -> Self {
        Self {
            radius: RADIUS,
            speed_of_sound: SPEED_OF_SOUND,
            rate,
        }
    }

    /// [`Head::delay`] for the left and the right ear, of a source that lies at `place`.
    pub fn ear_delays(&self, place: Point) -> [f64; 2] {
        let leftward = (place.0[1] / place.length()).clamp(-1.0, 1.0);
        [leftward, -leftward].map(|cosine| self.delay(cosine.acos()))
    }

    /// Seconds by which sound reaches a microphone later than it would the centre.
    pub fn delay(&self, incidence: f64) -> f64 {
        let path = if incidence < FRAC_PI_2 {
            -incidence.cos()
        } else {
            incidence - FRAC_PI_2
        };
        path * self.radius / self.speed_of_sound
    }

    /// Adds to `response` what the microphone at the azimuth `microphone` hears of a point source.
    /// Both are relative to the head, and the source has the amplitude `gain` at one metre.
    pub fn hear(&self, response: &mut [f32], microphone: f64, source: Point, gain: f64) {
        let rate = f64::from(self.rate);
        let distance = source.length().max(self.radius);
        let incidence = (source.seen_at(microphone).0[0] / distance)
            .clamp(-1.0, 1.0)
            .acos();
        let arrival = (distance / self.speed_of_sound + self.delay(incidence)) * rate;
        let frontal = source.0[0] / distance;
        let echo = (90.0 + 30.0 * frontal) * 1e-6 * rate;

        let start = (arrival as usize).saturating_sub(delay::HALF_WIDTH);
        let mut pulse = vec![0.0; 2 * delay::HALF_WIDTH + samples(RINGING_SECONDS, self.rate)];
        delay::add_impulse(&mut pulse, arrival - start as f64, gain / distance);
        delay::add_impulse(
            &mut pulse,
            arrival + echo - start as f64,
            (0.25 + 0.15 * frontal) * gain / distance,
        );

        let alpha = 1.05 + 0.95 * (1.2 * incidence).cos();
        Biquad::shelf(self.speed_of_sound / (PI * self.radius), alpha, self.rate)
            .filter(&mut pulse);
        for (sample, x) in response.iter_mut().skip(start).zip(pulse) {
            *sample += x;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{energy, onset};

    const HEAD: Head = Head::average(48000);

    /// Woodworth's (a/c)(φ + sin φ) is 656 µs, or 31.5 samples, at 90°.
    #[test]
    fn a_source_on_the_left_is_earlier_and_louder_on_the_left() {
        let [left, right] = [90.0, -90.0].map(|ear| {
            let mut response = vec![0.0; 1000];
            HEAD.hear(&mut response, ear, Point([0.0, 2.0, 0.0]), 1.0);
            response
        });
        assert!((HEAD.delay(PI) - HEAD.delay(0.0) - 656e-6).abs() < 1e-6);
        assert!((onset(&right) as f64 - onset(&left) as f64 - 31.5).abs() < 3.0);
        assert!(energy(&left) > 10.0 * energy(&right));
    }
}
