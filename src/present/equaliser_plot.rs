//! The picture of `aurig hpeq`: each ear's levels before and after the equaliser.

use std::ops::Range;
use std::path::Path;

use super::plot::{self, Axis, Line, Panel};
use crate::calibrate::equaliser::{EarLevels, Equalisation};
use crate::error::Result;

/// The number of points on each line.
const POINTS: u32 = 400;

const AXIS_HERTZ: Range<f64> = 20.0..22000.0;
const AXIS_DB: Range<f64> = -25.0..20.0;

pub fn write(path: &Path, equalisation: &Equalisation) -> Result<()> {
    let names: &[&str] = match equalisation.ears.len() {
        2 => &["Left ear", "Right ear"],
        _ => &["The ear"],
    };
    let nyquist = f64::from(equalisation.filters.rate) / 2.0;
    let band = AXIS_HERTZ.start..nyquist.min(AXIS_HERTZ.end);

    let mut panels = Vec::new();
    for (name, ear) in names.iter().zip(&equalisation.ears) {
        panels.push(Panel {
            title: format!("{name}: each seating, and their mean"),
            lines: lines(ear, equalisation.reference_db, &band),
            logarithmic: true,
            x: Axis::new("Frequency (Hz)", band.clone()),
            y: Axis::new("Level (dB)", AXIS_DB),
        });
    }
    plot::write(path, &panels)
}

/// The single seatings come first, so that the means are drawn over them.
fn lines(ear: &EarLevels, reference_db: f64, band: &Range<f64>) -> Vec<Line> {
    let mut lines = Vec::new();
    for seating in &ear.first_seatings {
        let before = curve(band, |hertz| seating.at(hertz) - reference_db);
        lines.push(Line::new(plot::PALE_BLUE, before));
    }
    for seating in &ear.first_seatings {
        let after = curve(band, |hertz| {
            seating.at(hertz) + ear.filter.at(hertz) - reference_db
        });
        lines.push(Line::new(plot::PALE_RED, after));
    }

    let before = curve(band, |hertz| ear.mean.at(hertz) - reference_db);
    let filter = curve(band, |hertz| ear.filter.at(hertz));
    let after = curve(band, |hertz| {
        ear.mean.at(hertz) + ear.filter.at(hertz) - reference_db
    });
    lines.push(Line::new(plot::BLUE, before).named("before"));
    lines.push(Line::new(plot::GREEN, filter).named("equaliser"));
    lines.push(Line::new(plot::RED, after).named("after"));
    lines
}

/// Points that are evenly spaced in octaves over `band`, and kept within the level axis.
fn curve(band: &Range<f64>, level_db: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
    let mut points = Vec::new();
    for index in 0..POINTS {
        let share = f64::from(index) / f64::from(POINTS);
        let hertz = band.start * (band.end / band.start).powf(share);
        points.push((hertz, level_db(hertz).clamp(AXIS_DB.start, AXIS_DB.end)));
    }
    points
}
