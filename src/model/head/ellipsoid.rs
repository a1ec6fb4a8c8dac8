//! The head of Bekkos (2012): the shortest way around an ellipsoid gives the delay (Duda, Avendano
//! and Algazi 1999), a sphere of its effective radius the shadow, and a filter tells front from back.

mod path;

use std::ops::RangeInclusive;

use self::path::Vector;
use super::limits::{InvalidMeasure, within};
use super::sphere::DARKEST;
use super::{Air, EARLIEST_SECONDS, Head, RINGING_SECONDS};
use crate::dsp::delay::{HALF_WIDTH, add_impulse};
use crate::dsp::minimum_phase::minimum_phase;
use crate::dsp::samples;
use crate::geometry::Point;

/// An adult's width, depth and height in metres. The heads that the paper used cannot be recovered.
const USUAL_SIZE: [f64; 3] = [0.15, 0.2, 0.22];

/// How far an adult's ears lie back and down from the centre, in metres.
const USUAL_EAR_OFFSET: [f64; 2] = [0.01, 0.02];

/// The possible widths, depths and heights, in metres.
const SIZES: RangeInclusive<f64> = 0.08..=0.35;

/// Frequencies in Hz, each with the level from the front minus the level from behind, in dB. The
/// paper takes this from a figure of Blauert's. These values are the same quantity for the KEMAR of
/// Gardner and Martin (1995).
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

/// Front/back filters are made for this number of weights to either side of 0, and are blended.
const COLOUR_STEPS: usize = 8;

pub struct Ellipsoid {
    /// Half the depth, the width and the height.
    semi_axes: Vector,
    left_ear: Vector,
    /// The front/back filters, from that for a source behind to that for a source ahead.
    colour_filters: Vec<Vec<f32>>,
}

/// [`FRONT_LESS_BACK`] in dB at any frequency, interpolated over the logarithm of the frequency.
fn front_less_back(hertz: f64) -> f64 {
    for neighbours in FRONT_LESS_BACK.windows(2) {
        let (low_hertz, low_db) = neighbours[0];
        let (high_hertz, high_db) = neighbours[1];
        if (low_hertz..high_hertz).contains(&hertz) {
            return low_db
                + (high_db - low_db) * (hertz / low_hertz).ln() / (high_hertz / low_hertz).ln();
        }
    }
    0.0
}

impl Ellipsoid {
    /// `size` is the width, depth and height, and `ear_offset` is how far the ears lie back and down.
    pub fn new(
        size: Option<[f64; 3]>,
        ear_offset: Option<[f64; 2]>,
        rate: u32,
    ) -> Result<Self, InvalidMeasure> {
        let [width, depth, height] = size.unwrap_or(USUAL_SIZE);
        within("head_size", "a head's width", width, SIZES)?;
        within("head_size", "a head's depth", depth, SIZES)?;
        within("head_size", "a head's height", height, SIZES)?;
        let semi_axes = Vector::new(depth, width, height) / 2.0;

        // An ear must lie at least half as far to the side as the widest point of the head.
        let [back, down] = ear_offset.unwrap_or(USUAL_EAR_OFFSET);
        let sideways_squared = 1.0 - (back / semi_axes.x).powi(2) - (down / semi_axes.z).powi(2);
        if sideways_squared.is_nan() || sideways_squared < 0.25 {
            let message = format!(
                "ears {back} m back and {down} m down do not lie on the sides of this head"
            );
            return Err(("ear_offset", message));
        }

        let colour_filter = |step: usize| {
            let weight = step as f64 / COLOUR_STEPS as f64 - 1.0;
            let taps = samples(RINGING_SECONDS, rate);
            minimum_phase(|hertz| weight * front_less_back(hertz), taps, rate)
        };
        Ok(Self {
            left_ear: Vector::new(-back, semi_axes.y * sideways_squared.sqrt(), -down),
            colour_filters: (0..=2 * COLOUR_STEPS).map(colour_filter).collect(),
            semi_axes,
        })
    }

    /// The effective radius, by the regression of Algazi, Avendano and Duda (2001).
    fn radius(&self) -> f64 {
        0.51 * self.semi_axes.y + 0.019 * self.semi_axes.z + 0.18 * self.semi_axes.x + 0.032
    }

    /// The place of the left ear if `side` is positive, and otherwise of the right ear.
    fn ear(&self, side: f64) -> Vector {
        self.left_ear
            .component_mul(&Vector::new(1.0, side.signum(), 1.0))
    }

    /// The length of the shortest path from `source` to `ear`, in metres.
    fn path(&self, source: Vector, ear: Vector) -> f64 {
        path::length(self.semi_axes, source, ear)
    }

    /// The weight of the front/back filter: 1 ahead, 0 at the ear's azimuth and overhead, and −1
    /// behind.
    fn frontness(&self, source: Point) -> f64 {
        let ear_azimuth = Point(self.left_ear.into()).azimuth();
        let azimuth = source.azimuth().abs();
        let span = if azimuth < ear_azimuth {
            ear_azimuth
        } else {
            180.0 - ear_azimuth
        };
        source.elevation().to_radians().cos() * (ear_azimuth - azimuth) / span
    }

    /// The front/back filter for a source, blended from the two nearest stored filters.
    fn colour_filter(&self, source: Point) -> Vec<f32> {
        let step = (self.frontness(source) + 1.0) * COLOUR_STEPS as f64;
        let lower = (step as usize).min(2 * COLOUR_STEPS - 1);
        let share = (step - lower as f64) as f32;
        let taps = self.colour_filters[lower]
            .iter()
            .zip(&self.colour_filters[lower + 1]);
        taps.map(|(a, b)| a + share * (b - a)).collect()
    }
}

impl Head for Ellipsoid {
    fn shape(&self, pulse: &mut [f32], arrival: f64, microphone: f64, source: Point, air: Air) {
        let place = Vector::from(source.0);
        let ear = self.ear(microphone);
        let detour = self.path(place, ear) - place.norm();
        let mut impulse = vec![0.0; pulse.len()];
        add_impulse(&mut impulse, arrival + air.samples(detour), 1.0);

        let colour_filter = self.colour_filter(source);
        for (n, x) in impulse.iter().enumerate().filter(|(_, x)| **x != 0.0) {
            for (sum, tap) in pulse[n..].iter_mut().zip(&colour_filter) {
                *sum += x * tap;
            }
        }
        air.shadow(self.radius(), place.angle(&ear), DARKEST.to_radians())
            .filter(pulse);
    }

    fn extent(&self, air: Air) -> [usize; 2] {
        [EARLIEST_SECONDS, 1.5 * RINGING_SECONDS]
            .map(|seconds| samples(seconds, air.rate) + HALF_WIDTH)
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
    fn a_round_head_gives_woodworths_formula() {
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
