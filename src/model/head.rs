//! Heads: what each ear hears of a point source. `synth` and the simulated rig use the same ones.

mod ellipsoid;
mod measured;
mod snowman;
mod sphere;

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use measured::Measured;
pub use sphere::Sphere;

use self::ellipsoid::Ellipsoid;
use self::snowman::Snowman;
use crate::dsp::biquad::Biquad;
use crate::dsp::{delay, samples};
use crate::geometry::{Point, SPEED_OF_SOUND};

/// An average adult's, in metres.
pub const RADIUS: f64 = 0.0875;

/// In metres: from an infant's to well beyond the largest adult's.
const RADII: RangeInclusive<f64> = 0.04..=0.15;

/// No ear hears a sound more than so many seconds before the head's centre would.
const EARLIEST: f64 = 0.001;

/// Shadows and echoes have died away after so many seconds.
const RINGING: f64 = 0.005;

#[derive(Clone, Copy, Debug)]
pub struct Air {
    pub speed_of_sound: f64,
    pub rate: u32,
}

impl Air {
    pub fn usual(rate: u32) -> Self {
        Self {
            speed_of_sound: SPEED_OF_SOUND,
            rate,
        }
    }

    /// The samples that sound takes for so many metres.
    fn samples(self, metres: f64) -> f64 {
        metres / self.speed_of_sound * f64::from(self.rate)
    }

    /// The shadow of a sphere (Brown and Duda 1998), at the angle ψ between the source and the ear:
    ///
    /// ```text
    /// H(s) = (2β + α s) / (2β + s)        β = c / radius        α = 1.05 + 0.95 cos(π ψ / darkest)
    /// ```
    fn shadow(self, radius: f64, incidence: f64, darkest: f64) -> Biquad {
        let (beta, rate) = (self.speed_of_sound / radius, f64::from(self.rate));
        let alpha = 1.05 + 0.95 * (PI * incidence / darkest).cos();
        Biquad::new(
            [beta + alpha * rate, beta - alpha * rate, 0.0],
            [beta + rate, beta - rate, 0.0],
        )
    }
}

pub trait Head: Send + Sync {
    /// Sets the silent `pulse` to what the microphone at the azimuth `microphone` hears of an
    /// impulse from `source`, which would reach the head's centre at the sample `arrival`. Both are
    /// relative to the head. All heads but the sphere have only ears, at ±90°.
    fn shape(&self, pulse: &mut [f32], arrival: f64, microphone: f64, source: Point, air: Air);

    /// The samples that it needs before and after the arrival.
    fn extent(&self, air: Air) -> [usize; 2] {
        [EARLIEST, RINGING].map(|own| samples(own, air.rate) + delay::HALF_WIDTH)
    }
}

/// Adds to `response` what a microphone hears of `sources`, each with its amplitude at one metre.
/// They are seen from the head, which has turned by `yaw`.
pub fn hear(
    head: &dyn Head,
    response: &mut [f32],
    (microphone, yaw): (f64, f64),
    sources: &[(Point, f64)],
    air: Air,
) {
    let [before, after] = head.extent(air);
    let mut pulse = vec![0.0; before + after];
    for (source, gain) in sources {
        let distance = source.length().max(RADIUS);
        let (arrival, gain) = (air.samples(distance), (gain / distance) as f32);
        pulse.fill(0.0);
        head.shape(
            &mut pulse,
            before as f64 + arrival.fract(),
            microphone,
            source.seen_at(yaw),
            air,
        );
        let (start, cut) = (
            (arrival as usize).saturating_sub(before),
            before.saturating_sub(arrival as usize),
        );
        for (sample, x) in response.iter_mut().skip(start).zip(&pulse[cut..]) {
            *sample += gain * x;
        }
    }
}

/// In radii: how much farther a plane wave has to a point of a sphere than to its centre (Woodworth).
fn detour(incidence: f64) -> f64 {
    if incidence < FRAC_PI_2 {
        -incidence.cos()
    } else {
        incidence - FRAC_PI_2
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// With a shadow and one pinna echo (Brown and Duda 1998)
    #[default]
    Sphere,
    /// Fitted to a listener's head, with a shadow and front/back colouring (Bekkos 2012)
    Ellipsoid,
    /// A head on a torso, with five pinna echoes (Molteni 2014)
    Snowman,
}

/// A head as it is asked for. Lengths are in metres.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    pub kind: Kind,
    pub radius: Option<f64>,
    /// Width, depth and height.
    pub size: Option<[f64; 3]>,
    /// How far the ears lie back and down from the centre.
    pub ears: Option<[f64; 2]>,
    pub torso_radius: Option<f64>,
    pub neck: Option<f64>,
    /// Whether it has the second of the two published pinnae.
    pub other_pinna: bool,
}

/// The key that is wrong, and why.
pub type Complaint = (&'static str, String);

fn within(
    key: &'static str,
    what: &str,
    metres: f64,
    range: RangeInclusive<f64>,
) -> Result<f64, Complaint> {
    let (low, high) = (range.start(), range.end());
    match range.contains(&metres) {
        true => Ok(metres),
        false => Err((
            key,
            format!("{what} of {metres} m is impossible: it must be from {low} to {high} m"),
        )),
    }
}

impl Shape {
    pub fn build(&self, rate: u32) -> Result<Arc<dyn Head>, Complaint> {
        let (is_ellipsoid, is_snowman) = (self.kind == Kind::Ellipsoid, self.kind == Kind::Snowman);
        let unused = [
            ("head_radius", self.radius.is_some() && is_ellipsoid),
            ("head_size", self.size.is_some() && !is_ellipsoid),
            ("ear_offset", self.ears.is_some() && !is_ellipsoid),
            ("torso_radius", self.torso_radius.is_some() && !is_snowman),
            ("neck", self.neck.is_some() && !is_snowman),
            ("other_pinna", self.other_pinna && !is_snowman),
        ];
        if let Some((key, _)) = unused.into_iter().find(|own| own.1) {
            return Err((
                key,
                format!("the {:?} does not have this measure", self.kind).to_lowercase(),
            ));
        }
        let radius = |usual| {
            within(
                "head_radius",
                "a head's radius",
                self.radius.unwrap_or(usual),
                RADII,
            )
        };
        Ok(match self.kind {
            Kind::Sphere => Arc::new(Sphere {
                radius: radius(RADIUS)?,
            }),
            Kind::Ellipsoid => Arc::new(Ellipsoid::new(self.size, self.ears, rate)?),
            Kind::Snowman => Arc::new(Snowman::new(radius(snowman::RADIUS)?, self)?),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::fft::Fft;
    use crate::dsp::{amplitude_db, energy, onset};

    /// With the gains at 1 and 4 kHz.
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

    /// Woodworth's (a/c)(1 + π/2) for the two round heads, and the worked ellipsoid.
    #[test]
    fn a_source_on_the_left_is_earlier_and_louder_on_the_left() {
        for (kind, microseconds) in [
            (Kind::Sphere, 656.0),
            (Kind::Ellipsoid, 575.0),
            (Kind::Snowman, 824.0),
        ] {
            let head = Shape {
                kind,
                ..Shape::default()
            }
            .build(48000)
            .unwrap();
            let [left, right] = [90.0, -90.0].map(|ear| {
                let mut response = vec![0.0; 1000];
                hear(
                    head.as_ref(),
                    &mut response,
                    (ear, -60.0),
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
