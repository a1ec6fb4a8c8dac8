//! Gathers what the report of a dataset shows: the figures and findings of every response, the
//! levels for its maps, one decay, and the quality of its takes. The whole file is read only once.

mod levels;
mod quality;

use std::collections::HashSet;

pub use levels::{LevelRows, LevelScales};
pub use quality::{Quality, TAKE_COLUMNS, TakeQuality};

use self::levels::LevelAnalyser;
use super::analyse::{self, AnalysedResponse};
use super::parallel;
use crate::analysis::figures::{Analyser, usable};
use crate::analysis::reverberation::Decay;
use crate::error::Result;
use crate::finding::Finding;
use crate::formats::sofa::{Catalogue, SeriesAxis, SeriesSet};
use crate::geometry::speakers::SpeakerDescription;
use crate::geometry::{Point, wrap};
use crate::progress::Progress;

/// The plots show at most this many loudspeakers, and a map has at most this many rows.
const MOST_SPEAKERS: usize = 32;
const MOST_MAP_ROWS: usize = 360;

pub struct Overview {
    pub catalogue: Catalogue,
    /// The entries by loudspeaker and angle, for the loudspeakers that the plots show.
    pub arranged: SeriesSet,
    /// The number of loudspeakers in the file, which may be more than the plots show.
    pub speaker_count: usize,
    /// The index in `arranged.series` of the loudspeaker that is nearest to straight ahead. A
    /// subwoofer counts only if there is no main.
    pub frontal: usize,
    /// The figures of each entry.
    pub responses: Vec<AnalysedResponse>,
    pub findings: Vec<Finding>,
    pub level_scales: LevelScales,
    /// For each entry, the map rows of its first two receivers. An entry that no map shows has none.
    pub levels: Vec<Vec<LevelRows>>,
    pub decays: Decays,
    pub quality: Quality,
}

/// The decay of one entry's first receiver.
pub struct Decays {
    pub entry: usize,
    /// Broadband, and then in each octave. A band has no decay if there is no room in it.
    pub bands: Vec<Option<Decay>>,
}

impl Overview {
    pub fn of(catalogue: Catalogue, progress: &dyn Progress) -> Result<Self> {
        let mut arranged = catalogue.series();
        let speaker_count = arranged.series.len();
        arranged.series.truncate(MOST_SPEAKERS);
        let mapped = mapped_entries(&arranged);
        let level_analyser = LevelAnalyser::new(&catalogue, &arranged)?;

        let entries: Vec<usize> = (0..catalogue.entries.len()).collect();
        let rate = catalogue.rate();
        let taps = catalogue.taps;
        let results = parallel::map_responses(
            &catalogue,
            &entries,
            progress,
            || (Analyser::new(rate, taps, None), level_analyser.new_fft()),
            |(analyser, fft), entry, responses| {
                let figures = analyser.figures(responses);
                if mapped.contains(&entry) {
                    (figures, level_analyser.rows(responses, fft))
                } else {
                    (figures, Vec::new())
                }
            },
        )?;
        let mut responses = Vec::new();
        let mut levels = Vec::new();
        for (entry, (figures, rows)) in results.into_iter().enumerate() {
            responses.push(AnalysedResponse::new(&catalogue, entry, figures));
            levels.push(rows);
        }

        let frontal = frontal_speaker(&arranged);
        let entry_ahead = arranged.series[frontal].entries[step_ahead(&catalogue, &arranged)];
        Ok(Self {
            findings: analyse::findings(&catalogue, &responses),
            decays: Decays::of(&catalogue, entry_ahead)?,
            quality: Quality::of(&catalogue, &arranged, &responses)?,
            level_scales: level_analyser.scales,
            catalogue,
            arranged,
            speaker_count,
            frontal,
            responses,
            levels,
        })
    }
}

impl Decays {
    fn of(catalogue: &Catalogue, entry: usize) -> Result<Self> {
        let responses = catalogue.response(entry, usize::MAX)?;
        let bands = Analyser::new(catalogue.rate(), catalogue.taps, None).decays(&responses[0]);
        Ok(Self { entry, bands })
    }
}

/// The entries that get a row in a map. Of very many angles, only every second or third does.
fn mapped_entries(arranged: &SeriesSet) -> HashSet<usize> {
    let stride = arranged.steps.len().div_ceil(MOST_MAP_ROWS);
    arranged
        .series
        .iter()
        .flat_map(|series| series.entries.iter().step_by(stride))
        .copied()
        .collect()
}

/// Loudspeakers are ranked by their angle from straight ahead, and the broadband ones come first.
fn rank(place: Point, speaker: &SpeakerDescription) -> f64 {
    let penalty = if usable::is_broadband(speaker) {
        0.0
    } else {
        360.0
    };
    place.degrees_from(Point::AHEAD) + penalty
}

fn frontal_speaker(arranged: &SeriesSet) -> usize {
    let degrees_from_ahead = |index: &usize| match &arranged.series[*index].speaker {
        Some(speaker) => rank(speaker.place, &speaker.description),
        None => 0.0,
    };
    (0..arranged.series.len())
        .min_by(|a, b| degrees_from_ahead(a).total_cmp(&degrees_from_ahead(b)))
        .unwrap_or(0)
}

/// The step that is nearest to 0°. Numbered responses give their first broadband one.
fn step_ahead(catalogue: &Catalogue, arranged: &SeriesSet) -> usize {
    if arranged.along == SeriesAxis::Number {
        let mut entries = arranged.series[0].entries.iter();
        let is_broadband = |entry: &usize| usable::is_broadband(catalogue.description(*entry));
        return entries.position(is_broadband).unwrap_or(0);
    }
    let degrees_from_zero = |step: &usize| wrap(arranged.steps[*step]).abs();
    (0..arranged.steps.len())
        .min_by(|a, b| degrees_from_zero(a).total_cmp(&degrees_from_zero(b)))
        .unwrap_or(0)
}
