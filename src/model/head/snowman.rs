//! The head of Molteni (2014): a sphere on a larger one that reflects or shadows (Algazi, Duda and
//! Thompson 2002), and five pinna echoes (Brown and Duda 1998).
//!
//! Both ways share the head's delay, and the reflecting one is divided by 1 + γ. The paper says
//! neither, and without them the two do not meet at the edge of the torso's shadow.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::Vector3;

use super::{Air, Complaint, Head, Shape, detour, within};
use crate::dsp::delay::add_impulse;
use crate::geometry::Point;

/// In metres.
pub const RADIUS: f64 = 0.11;
const TORSO_RADIUS: f64 = 0.169;
const NECK: f64 = 0.053;

/// γ.
const REFLECTION: f64 = 0.3;

/// Each echo's ρ, A and B, and D of the two pinnae. Delays are in samples at 44.1 kHz.
const ECHOES: [(f64, f64, f64, [f64; 2]); 5] = [
    (0.5, 1.0, 2.0, [1.0, 0.85]),
    (-1.0, 5.0, 4.0, [0.5, 0.35]),
    (0.5, 5.0, 7.0, [0.5, 0.35]),
    (-0.25, 5.0, 11.0, [0.5, 0.35]),
    (0.25, 5.0, 13.0, [0.5, 0.35]),
];

pub struct Snowman {
    radius: f64,
    torso_radius: f64,
    neck: f64,
    pinna: usize,
}

/// What the torso does to a sound. Angles are in radians, and are those of the shadow filters.
#[derive(Debug)]
enum Torso {
    Reflects { metres: f64, at_head: f64 },
    Shadows { at_torso: f64, at_head: f64 },
}

impl Snowman {
    pub fn new(radius: f64, shape: &Shape) -> Result<Self, Complaint> {
        Ok(Self {
            torso_radius: within(
                "torso_radius",
                "a torso's radius",
                shape.torso_radius.unwrap_or(TORSO_RADIUS),
                0.05..=0.35,
            )?,
            neck: within("neck", "a neck", shape.neck.unwrap_or(NECK), 0.0..=0.15)?,
            pinna: shape.other_pinna.into(),
            radius,
        })
    }

    /// `ear` and `source` are unit vectors.
    fn torso(&self, ear: Vector3<f64>, source: Vector3<f64>) -> Torso {
        let b = self.torso_radius;
        let to_ear = ear * self.radius + Vector3::z() * (self.radius + b + self.neck);
        let (ratio, up, zeta) = (to_ear.norm() / b, to_ear.normalize(), to_ear.angle(&source));
        let widest = ratio.recip().acos();
        let edge = FRAC_PI_2 + widest;
        let aside = (source - up * source.dot(&up))
            .try_normalize(1e-9)
            .unwrap_or(Vector3::x());
        let at_head = |xi: f64| ear.angle(&((up * xi.cos() + aside * xi.sin()) * b - to_ear));
        if zeta > edge {
            let flat = PI * (0.5 + (0.1f64 / 1.9).asin() / PI);
            return Torso::Shadows {
                at_torso: (PI * (zeta - edge) + flat * (PI - zeta)) / (PI - edge),
                at_head: at_head(widest),
            };
        }

        let (level, rising) = (
            FRAC_PI_2 * (ratio - 1.0) / (2.0 * ratio - 1.0),
            FRAC_PI_2 - zeta,
        );
        let xi = if rising < 0.0 {
            level - (1.0 - level / widest) * rising
        } else {
            level * (1.0 - rising / FRAC_PI_2)
        };
        let psi = xi + (xi.sin() / (ratio - xi.cos())).atan();
        let way = b * (1.0 + ratio * ratio - 2.0 * ratio * xi.cos()).sqrt();
        Torso::Reflects {
            metres: way * (1.0 + (2.0 * psi).cos()),
            at_head: at_head(xi),
        }
    }

    /// Each one's gain, and its delay in seconds.
    fn echoes(&self, source: Point) -> [(f64, f64); 5] {
        let (azimuth, from_top) = (
            source.azimuth().to_radians(),
            (90.0 - source.elevation()).to_radians(),
        );
        ECHOES.map(|(gain, a, b, d)| {
            (
                gain,
                (a * (azimuth / 2.0).cos() * (d[self.pinna] * from_top).sin() + b) / 44100.0,
            )
        })
    }
}

impl Head for Snowman {
    fn shape(&self, pulse: &mut [f32], arrival: f64, microphone: f64, source: Point, air: Air) {
        let (ear, direction) = (
            Vector3::y() * microphone.signum(),
            Vector3::from(source.0).normalize(),
        );
        let (incidence, echoes) = (ear.angle(&direction), self.echoes(source));
        let arrival = arrival + air.samples(self.radius * detour(incidence));
        let mut add = |metres: f64, gain: f64, shadows: &[(f64, f64)]| {
            let mut own = vec![0.0; pulse.len()];
            for (share, seconds) in [(1.0, 0.0)].into_iter().chain(echoes) {
                add_impulse(
                    &mut own,
                    arrival + air.samples(metres) + seconds * f64::from(air.rate),
                    gain * share,
                );
            }
            shadows
                .iter()
                .for_each(|(radius, angle)| air.shadow(*radius, *angle, PI).filter(&mut own));
            pulse.iter_mut().zip(own).for_each(|(sum, x)| *sum += x);
        };
        match self.torso(ear, direction) {
            Torso::Reflects { metres, at_head } => {
                add(0.0, 1.0 / (1.0 + REFLECTION), &[(self.radius, incidence)]);
                add(
                    metres,
                    REFLECTION / (1.0 + REFLECTION),
                    &[(self.radius, at_head)],
                );
            }
            Torso::Shadows { at_torso, at_head } => add(
                0.0,
                1.0,
                &[(self.torso_radius, at_torso), (self.radius, at_head)],
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn snowman() -> Snowman {
        Snowman::new(RADIUS, &Shape::default()).unwrap()
    }

    #[test]
    fn the_left_ear_has_the_worked_delays_and_angles() {
        for (azimuth, elevation, head_us, expected) in [
            (0.0, 0.0, 0.0, [456.9, 106.8]),
            (90.0, 0.0, -320.7, [626.4, 88.7]),
            (-90.0, 0.0, 503.8, [236.6, 134.5]),
            (-90.0, -60.0, 167.9, [144.9, 137.2]),
        ] {
            let source = Vector3::from(Point::from_spherical(azimuth, elevation, 1.0).0);
            let found = match snowman().torso(Vector3::y(), source) {
                Torso::Reflects { metres, at_head } => [1e6 * metres / 343.0, at_head.to_degrees()],
                Torso::Shadows { at_torso, at_head } => {
                    [at_torso.to_degrees(), at_head.to_degrees()]
                }
            };
            assert!(
                found
                    .iter()
                    .zip(expected)
                    .all(|(a, b)| (a - b).abs() < 0.06),
                "{found:?}"
            );
            assert!(
                (1e6 * RADIUS * detour(source.angle(&Vector3::y())) / 343.0 - head_us).abs() < 0.06
            );
        }
    }

    #[test]
    fn the_pinna_has_the_worked_delays_and_the_whole_no_gain_at_zero_hertz() {
        for (azimuth, expected) in [
            (0.0, [3.0, 7.536, 10.536, 14.536, 16.536]),
            (90.0, [2.707, 6.5, 9.5, 13.5, 15.5]),
        ] {
            let source = Point::from_spherical(azimuth, 0.0, 1.0);
            assert!(
                snowman()
                    .echoes(source)
                    .iter()
                    .zip(expected)
                    .all(|(own, b)| (44100.0 * own.1 - b).abs() < 5e-4)
            );
            let mut pulse = vec![0.0; 400];
            snowman().shape(&mut pulse, 80.0, 90.0, source, Air::usual(44100));
            assert!((pulse.iter().sum::<f32>() - 1.0).abs() < 1e-3);
        }
        assert!((Air::usual(44100).shadow(RADIUS, 0.0, PI).step(1.0) - 1.93396).abs() < 1e-5);
    }
}
