//! The columns of a CSV table that say which loudspeaker a row belongs to.

use crate::formats::csv::number;
use crate::geometry::speakers::SpeakerDescription;

pub const NAMES: [&str; 4] = ["name", "subwoofer", "band_low_hz", "band_high_hz"];

pub fn cells(speaker: &SpeakerDescription) -> [String; 4] {
    [
        speaker.name.clone(),
        number(f64::from(speaker.is_subwoofer)),
        number(speaker.band.map(|[low, _]| low)),
        number(speaker.band.map(|[_, high]| high)),
    ]
}
