//! Predicts where a source is heard from each listening position, by the model of Satongar (2016).
//!
//! The model first learns a template of the interaural cues for each direction. At each position it
//! then listens to the source at many yaws, compares the cues with the templates, and takes the
//! direction in the room that matches best over all yaws.

mod listener;
mod source;

use std::path::{Path, PathBuf};

use serde::Serialize;

use self::listener::ModelListener;
use self::source::PlacedSource;
use crate::analysis::localisation::{BURST, RATE};
use crate::error::Result;
use crate::files::FileAccess;
use crate::finding::{Code, Finding};
use crate::formats::sofa::{self, BrirSet, Catalogue};
use crate::geometry::{Point, Position, circular, wrap};
use crate::playback::load;
use crate::playback::panning::Panning;
use crate::playback::source_mapping::SourceMapping;
use crate::progress::Progress;
use crate::stats::{self, rounded};

/// With fewer yaws than this, the model cannot tell front from back.
const FEWEST_YAWS: usize = 3;

/// What to predict.
pub struct LocalisationSetup<'a> {
    /// One dataset for each position, or a folder of them.
    pub datasets: &'a [PathBuf],
    pub panning: &'a Panning,
    /// The dataset that the templates come from. By default it is the one nearest the centre.
    pub templates: Option<&'a Path>,
    /// The seed of the stimuli's noise.
    pub seed: u16,
}

/// All angles are in degrees.
#[derive(Debug, Serialize)]
pub struct LocalisationPrediction {
    pub azimuth: f64,
    /// Whether the source is panned. Otherwise it is one real loudspeaker.
    pub panned: bool,
    /// The direction that is heard at the position nearest the centre.
    pub heard_azimuth: f64,
    /// The spread at that position.
    pub spread: f64,
    /// The mean absolute error over all positions.
    pub mean_error: f64,
    /// The positions in order of their distance from the centre.
    pub positions: Vec<PositionPrediction>,
    /// The number of directions that the model has a template for.
    pub templates: usize,
    /// The command's result lists the findings last, after its page.
    #[serde(skip)]
    pub findings: Vec<Finding>,
    /// Where the loudspeakers that play the source stand.
    #[serde(skip)]
    pub speakers: Vec<Point>,
}

#[derive(Debug, Serialize)]
pub struct PositionPrediction {
    pub position: Position,
    /// The direction of the source, as seen from this position.
    pub target_azimuth: f64,
    pub heard_azimuth: f64,
    /// The target minus the heard direction, as in the pointing test.
    pub error: f64,
    /// The circular standard deviation of the directions that are heard at the single yaws.
    pub spread: f64,
    /// The number of yaws at which the model listened.
    pub yaws: usize,
    /// The total duration of the noise that the model listened to.
    pub stimulus_seconds: f64,
    /// How well each whole degree of azimuth, from 0 to 359, matches. The best match is 1.
    #[serde(skip)]
    pub likeness: Vec<f64>,
}

impl LocalisationSetup<'_> {
    pub fn predict(
        &self,
        file_access: &FileAccess,
        progress: &dyn Progress,
    ) -> Result<LocalisationPrediction> {
        let azimuth = self.panning.require_azimuth()?;
        super::refuse_elevation(self.panning)?;
        let mapping = SourceMapping {
            panning: self.panning.clone(),
            ..SourceMapping::default()
        };
        let datasets = self.open_datasets(&mapping, file_access)?;
        let central = &datasets[0];
        let mut findings = Vec::new();
        let source = PlacedSource::new(&mapping, &datasets, &mut findings, progress)?;

        let steps = datasets.len() + 1;
        progress.step("making the templates", 0, steps);
        let listener = match self.templates {
            Some(path) => ModelListener::learn(&Catalogue::open(path)?)?,
            None => ModelListener::learn(&central.catalogue)?,
        };
        findings.extend(listener.sparse_templates());

        let mut positions = Vec::new();
        for (done, brirs) in (1..).zip(&datasets) {
            progress.control().check()?;
            progress.step(&format!("listening at {}", brirs.position), done, steps);
            positions.push(self.predict_at(brirs, &source, &listener)?);
        }
        if positions.iter().any(|position| position.yaws < FEWEST_YAWS) {
            findings.push(Finding::new(
                Code::FewYaws,
                "the head cannot turn in this dataset, so front and back may be confused",
            ));
        }

        let errors = positions.iter().map(|position| position.error.abs());
        Ok(LocalisationPrediction {
            azimuth,
            panned: self.panning.is_panned(),
            heard_azimuth: positions[0].heard_azimuth,
            spread: positions[0].spread,
            mean_error: rounded(stats::mean(errors), 2),
            positions,
            templates: listener.template_count(),
            findings,
            speakers: source.speaker_places(central),
        })
    }

    /// The dataset of each position, in order of their distance from the centre.
    fn open_datasets(
        &self,
        mapping: &SourceMapping,
        file_access: &FileAccess,
    ) -> Result<Vec<BrirSet>> {
        let hint = mapping.wanted_speakers(1)?.unwrap_or_default().first_hint();
        let mut datasets = sofa::open_positions(self.datasets, &hint, file_access)?;
        let distance = |brirs: &BrirSet| brirs.position.point().length();
        datasets.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        load::require_alike(&datasets)?;
        Ok(datasets)
    }

    fn predict_at(
        &self,
        brirs: &BrirSet,
        source: &PlacedSource,
        listener: &ModelListener,
    ) -> Result<PositionPrediction> {
        let likenesses = listener.listen(brirs, source, self.seed)?;
        let heard = listener.decide(&likenesses);
        let target = source.azimuth_from_listener(brirs);
        Ok(PositionPrediction {
            position: brirs.position,
            target_azimuth: rounded(target, 2),
            heard_azimuth: rounded(circular::near(heard.azimuth, target), 2),
            error: rounded(wrap(target - heard.azimuth), 2),
            spread: rounded(heard.spread, 2),
            yaws: likenesses.len(),
            stimulus_seconds: (likenesses.len() * BURST) as f64 / f64::from(RATE),
            likeness: heard.curve,
        })
    }
}
