//! The head of Molteni (2014): a sphere on a larger one that reflects or shadows (Algazi, Duda and
//! Thompson 2002), and five pinna echoes (Brown and Duda 1998).
//!
//! Here the reflecting case and the shadowing case share the head's delay, and the reflecting case
//! is divided by 1 + γ. The paper states neither of these. Without them, the two cases would not
//! meet at the edge of the torso's shadow.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::Vector3;

use super::limits::{InvalidMeasure, within};
use super::{Air, Head, detour};
use crate::dsp::biquad::Biquad;
use crate::dsp::delay::add_impulse;
use crate::geometry::Point;

/// The usual radius of the head, radius of the torso, and length of the neck, in metres.
pub const RADIUS: f64 = 0.11;
const TORSO_RADIUS: f64 = 0.169;
const NECK: f64 = 0.053;

/// The torso's reflection factor γ.
const REFLECTION: f64 = 0.3;

/// The sample rate in Hz at which the paper counts the delays of the pinna's echoes.
const ECHO_RATE: f64 = 44100.0;

/// The constants of one pinna echo. Its delay in samples is A cos(azimuth / 2) sin(D (90° −
/// elevation)) + B.
struct PinnaEcho {
    /// The gain ρ.
    rho: f64,
    a: f64,
    b: f64,
    /// D for each of the two published pinnae.
    d: [f64; 2],
}

#[rustfmt::skip]
const PINNA_ECHOES: [PinnaEcho; 5] = [
    PinnaEcho { rho: 0.5, a: 1.0, b: 2.0, d: [1.0, 0.85] },
    PinnaEcho { rho: -1.0, a: 5.0, b: 4.0, d: [0.5, 0.35] },
    PinnaEcho { rho: 0.5, a: 5.0, b: 7.0, d: [0.5, 0.35] },
    PinnaEcho { rho: -0.25, a: 5.0, b: 11.0, d: [0.5, 0.35] },
    PinnaEcho { rho: 0.25, a: 5.0, b: 13.0, d: [0.5, 0.35] },
];

/// One impulse that the pinna passes on.
#[derive(Clone, Copy)]
struct Echo {
    gain: f64,
    seconds: f64,
}

impl Echo {
    const DIRECT: Self = Self {
        gain: 1.0,
        seconds: 0.0,
    };
}

pub struct Snowman {
    radius: f64,
    torso_radius: f64,
    neck: f64,
    /// The index of the published pinna, which is 0 or 1.
    pinna: usize,
}

/// What the torso does to a sound. The angles are the incidences of the shadow filters, in radians.
#[derive(Debug)]
enum Torso {
    /// The torso adds a reflection, whose path is longer by `metres`.
    Reflects { metres: f64, at_head: f64 },
    /// The torso lies between the source and the ear.
    Shadows { at_torso: f64, at_head: f64 },
}

impl Snowman {
    /// Lengths are in metres, and one that is `None` gets its usual value.
    pub fn new(
        radius: f64,
        torso_radius: Option<f64>,
        neck: Option<f64>,
        other_pinna: bool,
    ) -> Result<Self, InvalidMeasure> {
        let torso_radius = torso_radius.unwrap_or(TORSO_RADIUS);
        Ok(Self {
            torso_radius: within(
                "torso_radius",
                "a torso's radius",
                torso_radius,
                0.05..=0.35,
            )?,
            neck: within("neck", "a neck", neck.unwrap_or(NECK), 0.0..=0.15)?,
            pinna: other_pinna.into(),
            radius,
        })
    }

    /// What the torso does to sound from the direction `source`, at the ear in the direction `ear`.
    /// Both are unit vectors.
    ///
    /// Angles are taken at the torso's centre, from the line to the ear: ζ is that of the source,
    /// and ξ that of the point at which the sound leaves the torso.
    fn torso(&self, ear: Vector3<f64>, source: Vector3<f64>) -> Torso {
        let b = self.torso_radius;
        let to_ear = ear * self.radius + Vector3::z() * (self.radius + b + self.neck);
        let ratio = to_ear.norm() / b;
        let zeta = to_ear.angle(&source);
        // The ear sees the torso up to this ξ, and is in its shadow beyond this ζ.
        let widest_xi = ratio.recip().acos();
        let shadow_edge = FRAC_PI_2 + widest_xi;

        let up = to_ear.normalize();
        let aside = (source - up * source.dot(&up))
            .try_normalize(1e-9)
            .unwrap_or(Vector3::x());
        let at_head = |xi: f64| ear.angle(&((up * xi.cos() + aside * xi.sin()) * b - to_ear));
        if zeta > shadow_edge {
            // At this incidence the shadow filter is flat, as it must be at the shadow's edge.
            let flat = PI * (0.5 + (0.1f64 / 1.9).asin() / PI);
            return Torso::Shadows {
                at_torso: (PI * (zeta - shadow_edge) + flat * (PI - zeta)) / (PI - shadow_edge),
                at_head: at_head(widest_xi),
            };
        }

        // ξ is approximated by two straight lines, which meet where the source is level.
        let level_xi = FRAC_PI_2 * (ratio - 1.0) / (2.0 * ratio - 1.0);
        let elevation = FRAC_PI_2 - zeta;
        let xi = if elevation < 0.0 {
            level_xi - (1.0 - level_xi / widest_xi) * elevation
        } else {
            level_xi * (1.0 - elevation / FRAC_PI_2)
        };
        // ψ is the angle of reflection.
        let psi = xi + (xi.sin() / (ratio - xi.cos())).atan();
        let torso_to_ear = b * (1.0 + ratio * ratio - 2.0 * ratio * xi.cos()).sqrt();
        Torso::Reflects {
            metres: torso_to_ear * (1.0 + (2.0 * psi).cos()),
            at_head: at_head(xi),
        }
    }

    /// The pinna's echoes for a source in this direction.
    fn echoes(&self, source: Point) -> [Echo; 5] {
        let azimuth = source.azimuth().to_radians();
        let from_top = (90.0 - source.elevation()).to_radians();
        PINNA_ECHOES.map(|PinnaEcho { rho, a, b, d }| Echo {
            gain: rho,
            seconds: (a * (azimuth / 2.0).cos() * (d[self.pinna] * from_top).sin() + b) / ECHO_RATE,
        })
    }
}

impl Head for Snowman {
    fn shape(&self, pulse: &mut [f32], arrival: f64, microphone: f64, source: Point, air: Air) {
        let ear = Vector3::y() * microphone.signum();
        let direction = Vector3::from(source.0).normalize();
        let incidence = ear.angle(&direction);
        let echoes = self.echoes(source);
        let arrival = arrival + air.samples(self.radius * detour(incidence));

        // Adds the sound of one path, which is longer by `metres` and passes through `shadows`.
        let mut add_path = |metres: f64, gain: f64, shadows: &mut [Biquad]| {
            let mut signal = vec![0.0; pulse.len()];
            for echo in [Echo::DIRECT].into_iter().chain(echoes) {
                let delay = arrival + air.samples(metres) + echo.seconds * f64::from(air.rate);
                add_impulse(&mut signal, delay, gain * echo.gain);
            }
            for shadow in shadows {
                shadow.filter(&mut signal);
            }
            for (sum, x) in pulse.iter_mut().zip(signal) {
                *sum += x;
            }
        };
        let head_shadow = |incidence: f64| air.shadow(self.radius, incidence, PI);
        match self.torso(ear, direction) {
            Torso::Reflects { metres, at_head } => {
                add_path(0.0, 1.0 / (1.0 + REFLECTION), &mut [head_shadow(incidence)]);
                add_path(
                    metres,
                    REFLECTION / (1.0 + REFLECTION),
                    &mut [head_shadow(at_head)],
                );
            }
            Torso::Shadows { at_torso, at_head } => {
                let torso_shadow = air.shadow(self.torso_radius, at_torso, PI);
                add_path(0.0, 1.0, &mut [torso_shadow, head_shadow(at_head)]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn snowman() -> Snowman {
        Snowman::new(RADIUS, None, None, false).unwrap()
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
                    .all(|(echo, samples)| (44100.0 * echo.seconds - samples).abs() < 5e-4)
            );
            let mut pulse = vec![0.0; 400];
            snowman().shape(&mut pulse, 80.0, 90.0, source, Air::usual(44100));
            assert!((pulse.iter().sum::<f32>() - 1.0).abs() < 1e-3);
        }
        assert!((Air::usual(44100).shadow(RADIUS, 0.0, PI).step(1.0) - 1.93396).abs() < 1e-5);
    }
}
