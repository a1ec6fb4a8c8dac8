//! The head of Bekkos (2012): the shortest way around an ellipsoid gives the delay (Duda, Avendano
//! and Algazi 1999), a sphere of its effective radius the shadow, and a filter tells front from back.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;

use super::sphere::DARKEST;
use super::{Air, Complaint, EARLIEST, Head, RINGING, within};
use crate::dsp::delay::{HALF_WIDTH, add_impulse};
use crate::dsp::minimum_phase::minimum_phase;
use crate::dsp::samples;
use crate::geometry::Point;

type Vector = Vector3<f64>;

/// The paper's own heads cannot be recovered. This is an adult's, in metres.
const USUAL: ([f64; 3], [f64; 2]) = ([0.15, 0.2, 0.22], [0.01, 0.02]);

/// Hz, and dB from the front less dB from behind. The paper takes this from a figure of Blauert's;
/// these are the same quantity of the KEMAR of Gardner and Martin (1995).
const FRONT_LESS_BACK: [(f64, f64); 12] = [
    (125.0, 0.0),
    (250.0, 0.8),
    (500.0, 1.1),
    (1000.0, -1.6),
    (1400.0, -0.9),
    (2000.0, 3.3),
    (2800.0, 1.5),
    (4000.0, 3.8),
    (5600.0, 1.4),
    (8000.0, -4.0),
    (11200.0, 2.8),
    (16000.0, 0.0),
];

/// Filters are made for so many weights to either side of 0, and blended between them.
const COLOURS: usize = 8;

/// A circle is searched in so many steps, and an arc is summed in as many.
const STEPS: usize = 48;

pub struct Ellipsoid {
    /// Half the depth, the width and the height.
    axes: Vector,
    left_ear: Vector,
    /// From behind to ahead.
    colours: Vec<Vec<f32>>,
}

/// Where a plane cuts it: `centre` + `axes` · (cos u, sin u).
struct Section {
    centre: Vector,
    axes: [Vector; 2],
    /// They give cos u and sin u of a point, but for a factor.
    duals: [Vector; 2],
}

impl Section {
    fn at(&self, u: f64) -> Vector {
        self.centre + self.axes[0] * u.cos() + self.axes[1] * u.sin()
    }

    fn nearest(&self, point: Vector) -> Vector {
        let off = |u: &f64| (self.at(*u) - point).norm_squared();
        let best = |all: &mut dyn Iterator<Item = f64>| {
            all.map(|u| (off(&u), u))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(0.0, |own| own.1)
        };
        let step = TAU / STEPS as f64;
        let rough = best(&mut (0..STEPS).map(|n| n as f64 * step));
        let refine = |u: f64, halvings: i32| {
            best(
                &mut [-1.0, 0.0, 1.0]
                    .into_iter()
                    .map(|side| u + side * step / 2f64.powi(halvings)),
            )
        };
        self.at((1..12).fold(rough, refine))
    }

    fn shorter_arc(&self, from: Vector, to: Vector) -> f64 {
        let [start, end] =
            [from, to].map(|own| self.duals[1].dot(&own).atan2(self.duals[0].dot(&own)));
        let sweep = (end - start + PI).rem_euclid(TAU) - PI;
        let points: Vec<Vector> = (0..=STEPS)
            .map(|n| self.at(start + sweep * n as f64 / STEPS as f64))
            .collect();
        points.windows(2).map(|own| (own[1] - own[0]).norm()).sum()
    }
}

fn front_less_back(hertz: f64) -> f64 {
    let pair = FRONT_LESS_BACK
        .windows(2)
        .find(|own| (own[0].0..own[1].0).contains(&hertz));
    pair.map_or(0.0, |own| {
        own[0].1 + (own[1].1 - own[0].1) * (hertz / own[0].0).ln() / (own[1].0 / own[0].0).ln()
    })
}

impl Ellipsoid {
    pub fn new(
        size: Option<[f64; 3]>,
        ears: Option<[f64; 2]>,
        rate: u32,
    ) -> Result<Self, Complaint> {
        let ([width, depth, height], [back, down]) =
            (size.unwrap_or(USUAL.0), ears.unwrap_or(USUAL.1));
        for (what, metres) in [
            ("a head's width", width),
            ("a head's depth", depth),
            ("a head's height", height),
        ] {
            within("head_size", what, metres, 0.08..=0.35)?;
        }
        let axes = Vector::new(depth, width, height) / 2.0;
        let sideways = 1.0 - (back / axes.x).powi(2) - (down / axes.z).powi(2);
        if sideways.is_nan() || sideways < 0.25 {
            return Err((
                "ear_offset",
                format!(
                    "ears {back} m back and {down} m down do not lie on the sides of this head"
                ),
            ));
        }
        let colour = |n: usize| {
            let weight = n as f64 / COLOURS as f64 - 1.0;
            minimum_phase(
                |hertz| weight * front_less_back(hertz),
                samples(RINGING, rate),
                rate,
            )
        };
        Ok(Self {
            left_ear: Vector::new(-back, axes.y * sideways.sqrt(), -down),
            colours: (0..=2 * COLOURS).map(colour).collect(),
            axes,
        })
    }

    /// By the regression of Algazi, Avendano and Duda (2001).
    fn radius(&self) -> f64 {
        0.51 * self.axes.y + 0.019 * self.axes.z + 0.18 * self.axes.x + 0.032
    }

    fn ear(&self, side: f64) -> Vector {
        self.left_ear
            .component_mul(&Vector::new(1.0, side.signum(), 1.0))
    }

    /// By the plane `normal` · x = `offset`.
    fn section(&self, normal: Vector, offset: f64) -> Section {
        let scaled = normal.component_mul(&self.axes);
        let (towards, height) = (scaled.normalize(), offset / scaled.norm());
        let first = towards
            .cross(&Vector::ith(towards.iamin(), 1.0))
            .normalize();
        let (plane, radius) = (
            [first, towards.cross(&first)],
            (1.0 - height * height).max(0.0).sqrt(),
        );
        Section {
            centre: (towards * height).component_mul(&self.axes),
            axes: plane.map(|own| (own * radius).component_mul(&self.axes)),
            duals: plane.map(|own| own.component_div(&self.axes)),
        }
    }

    /// In metres: straight, or along a tangent and then over the surface.
    fn path(&self, source: Vector, ear: Vector) -> f64 {
        let normal = source.component_div(&self.axes.component_mul(&self.axes));
        let (at_source, at_ear) = (normal.dot(&source), normal.dot(&ear));
        if at_ear >= 1.0 - 1e-6 || at_source <= 1.0 {
            return (source - ear).norm();
        }
        let piercing = source + (ear - source) * (at_source - 1.0) / (at_source - at_ear);
        let tangent = self.section(normal, 1.0).nearest(piercing);
        let across = (tangent - source).cross(&(ear - source));
        (source - tangent).norm()
            + self
                .section(across, across.dot(&source))
                .shorter_arc(tangent, ear)
    }

    /// 1 ahead, 0 at the ear's azimuth and overhead, and −1 behind.
    fn frontness(&self, source: Point) -> f64 {
        let (ear, azimuth) = (
            Point(self.left_ear.into()).azimuth(),
            source.azimuth().abs(),
        );
        source.elevation().to_radians().cos() * (ear - azimuth)
            / if azimuth < ear { ear } else { 180.0 - ear }
    }
}

impl Head for Ellipsoid {
    fn shape(&self, pulse: &mut [f32], arrival: f64, microphone: f64, source: Point, air: Air) {
        let (place, ear) = (Vector::from(source.0), self.ear(microphone));
        let mut impulse = vec![0.0; pulse.len()];
        add_impulse(
            &mut impulse,
            arrival + air.samples(self.path(place, ear) - place.norm()),
            1.0,
        );

        let step = (self.frontness(source) + 1.0) * COLOURS as f64;
        let lower = (step as usize).min(2 * COLOURS - 1);
        let (share, pairs) = (
            (step - lower as f64) as f32,
            self.colours[lower].iter().zip(&self.colours[lower + 1]),
        );
        let colour: Vec<f32> = pairs.map(|(a, b)| a + share * (b - a)).collect();
        for (n, x) in impulse.iter().enumerate().filter(|own| *own.1 != 0.0) {
            pulse[n..]
                .iter_mut()
                .zip(&colour)
                .for_each(|(sum, tap)| *sum += x * tap);
        }
        air.shadow(self.radius(), place.angle(&ear), DARKEST.to_radians())
            .filter(pulse);
    }

    fn extent(&self, air: Air) -> [usize; 2] {
        [EARLIEST, 1.5 * RINGING].map(|own| samples(own, air.rate) + HALF_WIDTH)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn itd_us(head: &Ellipsoid, azimuth: f64, distance: f64) -> f64 {
        let source = Vector::from(Point::from_spherical(azimuth, 0.0, distance).0);
        1e6 * (head.path(source, head.ear(-1.0)) - head.path(source, head.ear(1.0))) / 343.0
    }

    #[test]
    fn a_round_one_gives_woodworths_formula() {
        let head = Ellipsoid::new(Some([0.175; 3]), Some([0.0; 2]), 48000).unwrap();
        for (azimuth, expected) in [
            (30.0, 261.1),
            (60.0, 488.1),
            (90.0, 655.8),
            (-150.0, -261.1),
        ] {
            assert!(
                (itd_us(&head, azimuth, 1e3) - expected).abs() < 0.1,
                "{azimuth}"
            );
        }
    }

    #[test]
    fn the_worked_head_has_its_delays_its_radius_and_its_ears() {
        let head = Ellipsoid::new(None, None, 48000).unwrap();
        for (azimuth, expected) in [
            (30.0, 228.3),
            (60.0, 451.1),
            (90.0, 574.8),
            (110.0, 482.6),
            (150.0, 221.5),
        ] {
            assert!(
                (itd_us(&head, azimuth, 1.93) - expected).abs() < 0.1,
                "{azimuth}"
            );
        }
        assert!((head.radius() - 0.09034).abs() < 5e-6);
        let frontness = |azimuth| head.frontness(Point::from_spherical(azimuth, 0.0, 1.0));
        assert!(frontness(0.0) == 1.0 && frontness(-97.8).abs() < 1e-3 && frontness(180.0) == -1.0);
        assert!(
            (front_less_back(4000.0) - 3.8).abs() < 1e-9
                && (front_less_back(353.55) - 0.95).abs() < 1e-3
        );
    }
}
