//! Selects the entries of a file by yaw, azimuth and elevation.

use crate::error::Result;
use crate::formats::sofa::{Catalogue, Label};
use crate::geometry::{Yaw, Yaws, wrap};
use crate::range::in_range;
use crate::stats;

/// How many degrees an angle in the file may differ from the angle that the user asks for.
const TOLERANCE_DEGREES: f64 = 1.0;

/// The angles that the user asks for. An angle that is not given selects everything.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Selection {
    /// Only these yaws, as 0,30,-40 or FIRST:STEP:LAST
    #[arg(long, value_name = "YAWS", allow_hyphen_values = true)]
    pub yaw: Option<Yaws>,

    /// Only the loudspeakers or sources at these azimuths
    #[arg(
        long,
        value_name = "DEGREES",
        allow_hyphen_values = true,
        visible_alias = "speakers",
        alias = "speaker"
    )]
    pub azimuth: Option<Yaws>,

    /// Only the loudspeakers or sources at this elevation
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    pub elevation: Option<f64>,
}

impl Selection {
    /// The selected entries, in the file's order. Fails if the file lacks an angle that is asked for.
    pub fn entries(&self, catalogue: &Catalogue) -> Result<Vec<usize>> {
        let mut entries: Vec<usize> = (0..catalogue.entries.len()).collect();
        if let Some(elevation) = self.elevation {
            in_range("--elevation", elevation, -90.0..=90.0)?;
            keep_at(&mut entries, catalogue, Angle::Elevation, &[elevation])?;
        }
        keep_at(&mut entries, catalogue, Angle::Azimuth, &self.azimuths())?;
        keep_at(&mut entries, catalogue, Angle::Yaw, &degrees(&self.yaw))?;
        Ok(entries)
    }

    /// The azimuths that are asked for, in degrees and in the user's order.
    pub fn azimuths(&self) -> Vec<f64> {
        degrees(&self.azimuth)
    }

    /// Whether no angle is given, so that the whole file is selected.
    pub fn is_all(&self) -> bool {
        self.yaw.is_none() && self.azimuth.is_none() && self.elevation.is_none()
    }
}

fn degrees(angles: &Option<Yaws>) -> Vec<f64> {
    match angles {
        Some(angles) => angles.0.iter().map(|angle| angle.degrees()).collect(),
        None => Vec::new(),
    }
}

/// One of the three angles of an entry.
#[derive(Clone, Copy)]
enum Angle {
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

    fn of(self, label: Label) -> Option<Yaw> {
        let degrees = match self {
            Self::Yaw => Some(label.yaw),
            Self::Azimuth => label.azimuth,
            Self::Elevation => label.elevation,
        };
        degrees.map(Yaw::from)
    }
}

/// Keeps the entries whose `angle` is the nearest to one of the `wanted` values. If no value is
/// wanted, all entries stay.
fn keep_at(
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
fn nearest(catalogue: &Catalogue, angle: Angle, wanted: f64, available: &Yaws) -> Result<Yaw> {
    let distance = |value: &Yaw| wrap(value.degrees() - wanted).abs();
    let least = stats::min(available.0.iter().map(distance));
    if least <= TOLERANCE_DEGREES
        && let Some(value) = available.0.iter().find(|value| distance(value) == least)
    {
        return Ok(*value);
    }

    let error = catalogue.reader.error(format!(
        "has nothing at {} {}",
        angle.name(),
        stats::rounded(wrap(wanted), 3)
    ));
    if available.0.is_empty() {
        return Err(error.help("it does not say where its sound came from"));
    }
    let mut sorted = available.clone();
    sorted.0.sort();
    Err(error.help(format!("it has {:.300}", sorted.to_string())))
}
