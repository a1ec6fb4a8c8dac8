//! A rigid sphere with microphones on its equator (Brown and Duda 1998). One pinna echo, weaker and
//! earlier from behind, tells front from back.

use super::{Air, Head, RADIUS, detour};
use crate::dsp::delay::add_impulse;
use crate::geometry::{Point, SPEED_OF_SOUND};

/// Where the shadow is deepest, in degrees from the microphone.
pub const DARKEST: f64 = 150.0;

#[derive(Clone, Copy, Debug)]
pub struct Sphere {
    pub radius: f64,
}

impl Sphere {
    pub const AVERAGE: Self = Self { radius: RADIUS };

    /// The seconds by which sound from `place` reaches the left and the right ear later than it
    /// would reach the centre.
    pub fn ear_delays(&self, place: Point) -> [f64; 2] {
        let leftward = (place.0[1] / place.length()).clamp(-1.0, 1.0);
        [leftward, -leftward].map(|cosine| detour(cosine.acos()) * self.radius / SPEED_OF_SOUND)
    }
}

impl Head for Sphere {
    fn shape(&self, pulse: &mut [f32], arrival: f64, microphone: f64, source: Point, air: Air) {
        let distance = source.length().max(self.radius);
        let incidence = (source.seen_at(microphone).0[0] / distance)
            .clamp(-1.0, 1.0)
            .acos();
        let arrival = arrival + air.samples(self.radius * detour(incidence));
        // This is 1 for a source ahead, and −1 for one behind.
        let frontal = source.0[0] / distance;
        let echo_delay = (90.0 + 30.0 * frontal) * 1e-6 * f64::from(air.rate);
        add_impulse(pulse, arrival, 1.0);
        add_impulse(pulse, arrival + echo_delay, 0.25 + 0.15 * frontal);
        air.shadow(self.radius, incidence, DARKEST.to_radians())
            .filter(pulse);
    }
}
