//! Models of a head, which give what each ear hears of a point source. `synth` and the simulated
//! rig use the same models.

mod ellipsoid;
mod limits;
mod measured;
mod shape;
mod snowman;
mod sphere;

use std::f64::consts::{FRAC_PI_2, PI};

pub use measured::Measured;
pub use shape::{HeadModel, HeadOptions};
pub use sphere::Sphere;

use crate::dsp::biquad::Biquad;
use crate::dsp::{delay, samples};
use crate::geometry::{Point, SPEED_OF_SOUND};

/// The radius of an average adult's head, in metres.
pub const RADIUS: f64 = 0.0875;

/// No ear hears a sound more than this long before the head's centre would.
const EARLIEST_SECONDS: f64 = 0.001;

/// The shadows and echoes of a head have died away after this time.
const RINGING_SECONDS: f64 = 0.005;

/// The speed of sound in m/s and the sample rate in Hz, which together turn distances into samples.
#[derive(Clone, Copy, Debug)]
pub struct Air {
    pub speed_of_sound: f64,
    pub rate: u32,
}

impl Air {
    /// Air at 20 °C.
    pub fn usual(rate: u32) -> Self {
        Self {
            speed_of_sound: SPEED_OF_SOUND,
            rate,
        }
    }

    /// The samples that sound takes to travel this distance.
    fn samples(self, metres: f64) -> f64 {
        metres / self.speed_of_sound * f64::from(self.rate)
    }

    /// The shadow of a sphere (Brown and Duda 1998), at the angle ψ between the source and the ear:
    ///
    /// ```text
    /// H(s) = (2β + α s) / (2β + s)        β = c / radius        α = 1.05 + 0.95 cos(π ψ / darkest)
    /// ```
    fn shadow(self, radius: f64, incidence: f64, darkest: f64) -> Biquad {
        let beta = self.speed_of_sound / radius;
        let rate = f64::from(self.rate);
        let alpha = 1.05 + 0.95 * (PI * incidence / darkest).cos();
        Biquad::new(
            [beta + alpha * rate, beta - alpha * rate, 0.0],
            [beta + rate, beta - rate, 0.0],
        )
    }
}

pub trait Head: Send + Sync {
    /// Writes into `pulse`, which must be all zeros, what one microphone hears of an impulse from
    /// `source`. The impulse would reach the head's centre at the sample `arrival`.
    ///
    /// `microphone` is an azimuth, and like `source` it is relative to the head. All heads but the
    /// sphere have only two microphones, the ears at ±90°.
    fn shape(&self, pulse: &mut [f32], arrival: f64, microphone: f64, source: Point, air: Air);

    /// The samples that a pulse needs before the arrival, and those that it needs after it.
    fn extent(&self, air: Air) -> [usize; 2] {
        [EARLIEST_SECONDS, RINGING_SECONDS]
            .map(|seconds| samples(seconds, air.rate) + delay::HALF_WIDTH)
    }
}

/// Adds to `response` what the microphone at the azimuth `microphone` hears of `sources`, when the
/// head has turned by `yaw`. Each source is a place relative to the head's centre, and an amplitude
/// at one metre.
pub fn add_sources(
    head: &dyn Head,
    response: &mut [f32],
    microphone: f64,
    yaw: f64,
    sources: &[(Point, f64)],
    air: Air,
) {
    let [before, after] = head.extent(air);
    let mut pulse = vec![0.0; before + after];
    for (source, amplitude) in sources {
        let distance = source.length().max(RADIUS);
        let arrival = air.samples(distance);
        let gain = (amplitude / distance) as f32;
        pulse.fill(0.0);
        let arrival_in_pulse = before as f64 + arrival.fract();
        head.shape(
            &mut pulse,
            arrival_in_pulse,
            microphone,
            source.seen_at(yaw),
            air,
        );
        // The start of a near source's pulse would lie before sample 0, and is cut off.
        let start = (arrival as usize).saturating_sub(before);
        let cut = before.saturating_sub(arrival as usize);
        for (sample, x) in response.iter_mut().skip(start).zip(&pulse[cut..]) {
            *sample += gain * x;
        }
    }
}

/// How much farther a plane wave travels to a point on a sphere than to its centre, in radii
/// (Woodworth). `incidence` is the angle in radians between the source and that point.
fn detour(incidence: f64) -> f64 {
    if incidence < FRAC_PI_2 {
        -incidence.cos()
    } else {
        incidence - FRAC_PI_2
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::fft::Fft;
    use crate::dsp::{amplitude_db, energy, onset};

    /// The levels are those at 1 and 4 kHz.
    #[test]
    fn the_shadow_has_its_worked_coefficients() {
        for (degrees, b0, b1, levels) in [
            (0f64, 1.92450, -1.77350, [3.38, 5.73]),
            (90.0, 0.77482, -0.62382, [-0.80, -2.16]),
            (150.0, 0.16795, -0.01695, [-2.13, -10.26]),
        ] {
            let mut response = vec![0.0; 480];
            response[0] = 1.0;
            Air::usual(48000)
                .shadow(RADIUS, degrees.to_radians(), 150f64.to_radians())
                .filter(&mut response);
            assert!(
                (response[0] - b0).abs() < 1e-5 && (response[1] - 0.84900 * b0 - b1).abs() < 2e-5
            );
            let mut fft = Fft::new(480);
            let spectrum = fft.forward(&response);
            for (bin, level) in [10, 40].into_iter().zip(levels) {
                assert!((amplitude_db(spectrum[bin].norm().into()) - level).abs() < 0.006);
            }
        }
    }

    /// The time differences are Woodworth's (a/c)(1 + π/2) for the two round heads, and the worked
    /// value for the ellipsoid.
    #[test]
    fn a_source_on_the_left_is_earlier_and_louder_on_the_left() {
        for (kind, microseconds) in [
            (HeadModel::Sphere, 656.0),
            (HeadModel::Ellipsoid, 575.0),
            (HeadModel::Snowman, 824.0),
        ] {
            let head = HeadOptions {
                kind,
                ..HeadOptions::default()
            }
            .build(48000)
            .unwrap();
            let [left, right] = [90.0, -90.0].map(|ear| {
                let mut response = vec![0.0; 1000];
                add_sources(
                    head.as_ref(),
                    &mut response,
                    ear,
                    -60.0,
                    &[(Point::from_spherical(30.0, 0.0, 2.0), 1.0)],
                    Air::usual(48000),
                );
                response
            });
            assert!(
                (onset(&right) as f64 - onset(&left) as f64 - 0.048 * microseconds).abs() < 3.5,
                "{kind:?}"
            );
            assert!(energy(&left) > 5.0 * energy(&right), "{kind:?}");
        }
    }
}
