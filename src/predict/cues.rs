//! Compares the interaural cues of a panned source with those of a real source in the same
//! direction, as Wiggins et al. (2001) and Carlsson (2004) do. The head is at the centre and faces
//! the front, and the room is removed from all responses.

mod loudspeakers;
mod panning_warnings;
mod real_sources;

use std::array::from_fn;
use std::path::Path;

use serde::Serialize;

use self::loudspeakers::Loudspeakers;
use self::panning_warnings::PanningWarnings;
use self::real_sources::{RealSource, RealSources};
use crate::analysis::cues::{BANDS, Cues};
use crate::dataset::directions::Directions;
use crate::dsp::Responses;
use crate::error::Result;
use crate::geometry::{Direction, wrap};
use crate::playback::panning::Panning;
use crate::playback::source_mapping::panned_responses;
use crate::progress::Progress;
use crate::range::in_range;
use crate::stats::{self, rounded};

#[derive(Debug, Serialize)]
pub struct CueComparison {
    /// The loudspeakers' azimuths.
    pub speakers: Vec<f64>,
    /// The edges of the low, the middle and the high band.
    pub bands_hz: [[f64; 2]; 3],
    pub directions: Vec<DirectionCues>,
    /// In each band, the mean absolute error of the estimated directions, in degrees.
    pub mean_error_by_level: [f64; 3],
    pub mean_error_by_time: [f64; 3],
}

#[derive(Debug, Serialize)]
pub struct DirectionCues {
    pub azimuth: f64,
    pub real: Cues,
    pub panned: Cues,
    /// In each band, the direction that the panned source's level difference suggests.
    pub azimuth_by_level: [f64; 3],
    /// In each band, the direction that the panned source's time difference suggests.
    pub azimuth_by_time: [f64; 3],
}

/// The least distance between two directions that are compared, in degrees.
#[derive(Clone, Copy)]
pub struct AzimuthStep(f64);

impl AzimuthStep {
    /// Checks the value of `--step`.
    pub fn new(degrees: f64) -> Result<Self> {
        in_range("--step", degrees, 0.5..=90.0).map(Self)
    }
}

/// Compares the cues in every direction of `dataset`, or only in the one that `panning` names.
pub fn compare(
    dataset: &Path,
    panning: &Panning,
    step: AzimuthStep,
    progress: &dyn Progress,
) -> Result<CueComparison> {
    super::refuse_elevation(panning)?;
    let speakers = Loudspeakers::open(dataset, panning)?;
    let rate = speakers.catalogue.rate();
    let head = Directions::of(&speakers.catalogue);
    let real_sources = RealSources::new(&head, panning, step.0, rate)?;
    let speaker_ears = head.ears(speakers.entries.iter().copied(), rate)?;
    let speaker_responses = Responses::from_speakers(&speaker_ears, rate);

    let warnings = PanningWarnings::default();
    let mut directions = Vec::new();
    for RealSource { azimuth, cues } in real_sources.targets() {
        progress.control().check()?;
        let warn = |code, message| warnings.add(*azimuth, code, message);
        let source = Direction::level(*azimuth);
        let gains = panning.pan_to(source, &speakers.directions, &warn)?.gains;
        let panned = Cues::of(&panned_responses(&gains, &speaker_responses, rate), rate);
        directions.push(DirectionCues {
            azimuth: *azimuth,
            real: cues.clone(),
            azimuth_by_level: real_sources.estimate(*azimuth, &panned, |cues| cues.level_db),
            azimuth_by_time: real_sources.estimate(*azimuth, &panned, |cues| cues.time_us),
            panned,
        });
    }
    warnings.report(progress);

    Ok(CueComparison {
        speakers: speakers
            .directions
            .iter()
            .map(|speaker| speaker.azimuth)
            .collect(),
        bands_hz: BANDS,
        mean_error_by_level: mean_errors(&directions, |direction| direction.azimuth_by_level),
        mean_error_by_time: mean_errors(&directions, |direction| direction.azimuth_by_time),
        directions,
    })
}

fn mean_errors(
    directions: &[DirectionCues],
    estimates: fn(&DirectionCues) -> [f64; 3],
) -> [f64; 3] {
    from_fn(|band| {
        let errors = directions
            .iter()
            .map(|direction| wrap(estimates(direction)[band] - direction.azimuth).abs());
        rounded(stats::mean(errors), 1)
    })
}
