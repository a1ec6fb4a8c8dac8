//! The names that pages give to files, loudspeakers, receivers and axes.

use std::path::Path;

use crate::formats::sofa::{Catalogue, SeriesAxis};
use crate::geometry::{Point, Yaw};
use crate::stats::rounded;

pub const AZIMUTH_AXIS: &str = "Azimuth (degrees to the left)";

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

/// A loudspeaker's azimuth, and its elevation unless that is zero.
pub fn direction_name(place: Point) -> String {
    let azimuth = Yaw::from(rounded(place.azimuth(), 1));
    let elevation = rounded(place.elevation(), 0);
    if elevation == 0.0 {
        format!("{azimuth}°")
    } else {
        format!("{azimuth}°, {elevation}° up")
    }
}

pub fn speaker_title(place: Point) -> String {
    format!("Loudspeaker at {}", direction_name(place))
}

/// The label of the axis along which a dataset's responses are ordered.
pub fn step_axis(along: SeriesAxis) -> &'static str {
    match along {
        SeriesAxis::Yaw => "Yaw (degrees to the left)",
        SeriesAxis::Azimuth => AZIMUTH_AXIS,
        SeriesAxis::Number => "Response",
    }
}

/// Exactly two receivers are ears. Any other number of receivers is counted from 1.
pub fn receiver_name(catalogue: &Catalogue, receiver: usize) -> String {
    match (catalogue.receivers(), receiver) {
        (2, 0) => "Left ear".into(),
        (2, _) => "Right ear".into(),
        _ => format!("Receiver {}", receiver + 1),
    }
}
