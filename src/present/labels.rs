//! The names that pages give to files, loudspeakers, receivers and axes.

use std::path::Path;

use crate::formats::sofa::{Catalogue, SeriesAxis};
use crate::geometry::speakers::{Loudspeaker, SpeakerDescription};
use crate::geometry::{Point, Yaw};
use crate::stats::rounded;

pub const AZIMUTH_AXIS: &str = "Azimuth (degrees to the left)";

/// A chart shows at most this many characters of a loudspeaker's name.
const LONGEST_CHART_NAME: usize = 20;

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

/// A loudspeaker's azimuth, and its elevation unless that is zero.
pub fn direction_name(place: Point) -> String {
    let azimuth = Yaw::from(rounded(place.azimuth(), 1));
    let elevation = rounded(place.elevation(), 0);
    if elevation == 0.0 {
        format!("{azimuth}°")
    } else if elevation < 0.0 {
        format!("{azimuth}°, {}° down", -elevation)
    } else {
        format!("{azimuth}°, {elevation}° up")
    }
}

/// A loudspeaker's name, or its direction if it has none.
pub fn chart_name(place: Point, name: &str) -> String {
    match name.char_indices().nth(LONGEST_CHART_NAME) {
        _ if name.is_empty() => direction_name(place),
        Some((end, _)) => format!("{}…", &name[..end]),
        None => name.to_owned(),
    }
}

/// A loudspeaker's entry in a legend. Its direction tells it from others with a similar name.
pub fn legend_name(speaker: &Loudspeaker) -> String {
    let direction = direction_name(speaker.place);
    match speaker.description.name.as_str() {
        "" => direction,
        name => format!("{} ({direction})", chart_name(speaker.place, name)),
    }
}

pub fn speaker_title(speaker: &Loudspeaker) -> String {
    let direction = direction_name(speaker.place);
    match described(&speaker.description).as_str() {
        "" => format!("Loudspeaker at {direction}"),
        description => format!("Loudspeaker at {direction}: {description}"),
    }
}

/// A loudspeaker's name, followed by its role and its band if it has any.
pub fn described(speaker: &SpeakerDescription) -> String {
    let mut traits = Vec::new();
    traits.extend(speaker.is_subwoofer.then(|| "subwoofer".to_owned()));
    traits.extend(speaker.band.map(band_range));
    if traits.is_empty() {
        return speaker.name.clone();
    }
    let text = format!("{} ({})", speaker.name, traits.join(", "));
    text.trim_start().to_owned()
}

pub fn band_range([low, high]: [f64; 2]) -> String {
    format!("{low} to {high} Hz")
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
