//! Finds the angles of a file that are nearest to those which the user asks for.

use crate::error::{Error, Result};
use crate::formats::sofa::{Catalogue, Label};
use crate::geometry::{Yaw, Yaws, wrap};
use crate::stats::{self, rounded};

/// How many degrees an angle in the file may differ from the angle that the user asks for.
pub const TOLERANCE_DEGREES: f64 = 1.0;

/// An error lists the choices in at most this many characters, since a set may have thousands.
const LONGEST_LIST: usize = 300;

/// One of the three angles of an entry.
#[derive(Clone, Copy)]
pub enum Angle {
    Yaw,
    Azimuth,
    Elevation,
}

impl Angle {
    fn name(self) -> &'static str {
        match self {
            Self::Yaw => "yaw",
            Self::Azimuth => "azimuth",
            Self::Elevation => "elevation",
        }
    }

    pub fn of(self, label: Label) -> Option<Yaw> {
        let degrees = match self {
            Self::Yaw => Some(label.yaw),
            Self::Azimuth => label.azimuth,
            Self::Elevation => label.elevation,
        };
        degrees.map(Yaw::from)
    }

    /// The values in rising order, as the option for this angle takes them.
    fn list(self, values: &Yaws) -> String {
        let Self::Elevation = self else {
            let mut sorted = values.clone();
            sorted.0.sort();
            return sorted.to_string();
        };
        let signed = |value: &Yaw| rounded(wrap(value.degrees()), 3);
        let mut degrees: Vec<f64> = values.0.iter().map(signed).collect();
        degrees.sort_by(f64::total_cmp);
        let texts: Vec<String> = degrees.iter().map(f64::to_string).collect();
        texts.join(",")
    }
}

/// Keeps the entries whose `angle` is the nearest to one of the `wanted` values. If no value is
/// wanted, all entries stay.
pub fn keep_at(
    entries: &mut Vec<usize>,
    catalogue: &Catalogue,
    angle: Angle,
    wanted: &[f64],
) -> Result<()> {
    if wanted.is_empty() {
        return Ok(());
    }
    let angle_of = |entry: &usize| angle.of(catalogue.label(*entry));
    let available: Yaws = entries.iter().filter_map(angle_of).collect();

    let mut matched = Vec::new();
    for degrees in wanted {
        matched.push(nearest(catalogue, angle, *degrees, &available)?);
    }
    entries.retain(|entry| angle_of(entry).is_some_and(|value| matched.contains(&value)));
    Ok(())
}

/// The `available` value that is nearest to `wanted`. Fails if none is within the tolerance.
pub fn nearest(catalogue: &Catalogue, angle: Angle, wanted: f64, available: &Yaws) -> Result<Yaw> {
    let distance = |value: &Yaw| wrap(value.degrees() - wanted).abs();
    let least = stats::min(available.0.iter().map(distance));
    if least <= TOLERANCE_DEGREES
        && let Some(value) = available.0.iter().find(|value| distance(value) == least)
    {
        return Ok(*value);
    }
    let what = format!("at {} {}", angle.name(), rounded(wrap(wanted), 3));
    Err(nothing(catalogue, &what, &angle.list(available)))
}

/// The error for a file that has nothing as `what` describes it. `choices` lists what it has.
pub fn nothing(catalogue: &Catalogue, what: &str, choices: &str) -> Error {
    let error = catalogue.reader.error(format!("has nothing {what}"));
    if choices.is_empty() {
        return error.help("it does not say where its sound came from");
    }
    error.help(format!("it has {choices:.LONGEST_LIST$}"))
}
