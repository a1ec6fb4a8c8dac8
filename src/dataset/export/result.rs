//! What an export reports of the files that it has written.

use std::path::PathBuf;

use serde::Serialize;

use super::ExportFormat;
use super::transform::ExportTransform;
use crate::geometry::speakers::Loudspeaker;
use crate::geometry::{Position, Yaw, Yaws};
use crate::stats::rounded;

#[derive(Debug, Serialize)]
pub struct Exported {
    pub out: PathBuf,
    pub format: ExportFormat,
    /// For a folder of positions, this describes the first position but counts the files of all.
    #[serde(flatten)]
    pub written: WrittenFiles,
    /// The headphone equaliser that is baked into the responses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub equaliser: Option<PathBuf>,
    /// This is empty unless a folder of positions was exported.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub positions: Vec<ExportedPosition>,
    /// Whether every dataset of the folder could be read.
    #[serde(skip)]
    pub is_complete: bool,
}

#[derive(Debug, Serialize)]
pub struct ExportedPosition {
    pub position: Position,
    /// The name of the position, such as `x0.5y-1`.
    pub name: String,
    pub dataset: PathBuf,
    pub out: PathBuf,
    #[serde(flatten)]
    pub written: WrittenFiles,
}

#[derive(Clone, Debug, Serialize)]
pub struct WrittenFiles {
    pub files: usize,
    pub sample_rate: u32,
    /// The length of each response.
    pub samples: usize,
    /// The loudspeakers' azimuths, in the order of the other program's inputs.
    pub speakers: Yaws,
    /// The same loudspeakers in full. This is empty if all are mains in the horizontal plane.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub loudspeakers: Vec<ExportedSpeaker>,
    /// The number of directions in a sphere.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub directions: Option<usize>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ExportedSpeaker {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub name: String,
    pub azimuth: Yaw,
    pub elevation: f64,
    pub subwoofer: bool,
}

impl WrittenFiles {
    pub(super) fn new(files: usize, transform: &ExportTransform, speakers: &[Loudspeaker]) -> Self {
        let mut loudspeakers: Vec<ExportedSpeaker> =
            speakers.iter().map(ExportedSpeaker::of).collect();
        let azimuths = loudspeakers.iter().map(|speaker| speaker.azimuth).collect();
        let is_level_main =
            |speaker: &ExportedSpeaker| speaker.elevation == 0.0 && !speaker.subwoofer;
        if loudspeakers.iter().all(is_level_main) {
            loudspeakers.clear();
        }
        Self {
            files,
            sample_rate: transform.rate,
            samples: transform.taps,
            speakers: Yaws(azimuths),
            loudspeakers,
            directions: None,
        }
    }

    /// There must be at least one position.
    pub(super) fn total(positions: &[ExportedPosition]) -> Self {
        let files = positions.iter().map(|position| position.written.files);
        Self {
            files: files.sum(),
            ..positions[0].written.clone()
        }
    }
}

impl ExportedSpeaker {
    fn of(speaker: &Loudspeaker) -> Self {
        Self {
            name: speaker.description.name.clone(),
            azimuth: speaker.place.azimuth().into(),
            elevation: rounded(speaker.place.elevation(), 3),
            subwoofer: speaker.description.is_subwoofer,
        }
    }
}
