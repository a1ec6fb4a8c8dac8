//! The model as a listener: it learns the directions of one head, and listens at many yaws.

use rayon::prelude::*;

use super::source::PlacedSource;
use crate::analysis::localisation::{
    self, Histograms, LocalisationModel, PerceivedDirection, RATE,
};
use crate::dataset::directions::Directions;
use crate::dsp::{energy, samples};
use crate::error::Result;
use crate::finding::{Code, Finding};
use crate::formats::sofa::{BrirSet, Catalogue};
use crate::playback::load::{self, ResponseLoader};
use crate::playback::source_mapping::panned_responses;
use crate::render::YawGrid;
use crate::stats;
use crate::units::Seconds;

/// The listener turns in steps of this many degrees.
const YAW_STEP: usize = 10;

/// The least distance between two templates, in degrees. Of a set in steps of one degree, every
/// second direction is taken.
const TEMPLATE_STEP: f64 = 1.9;

/// With gaps between the templates of more than this many degrees, the result is only a guess.
const WIDEST_GAP: f64 = 20.0;

/// How much of each response is used. By then the burst is over, even from 40 m away.
const LISTENING_TIME: Seconds = Seconds(0.18);

/// A yaw in the room, with how well the sound there matches each whole degree from the nose.
type YawLikeness = (f64, Vec<f64>);

pub struct ModelListener {
    model: LocalisationModel,
    /// Each template with its azimuth, in rising order.
    templates: Vec<(f64, Histograms)>,
}

impl ModelListener {
    /// Makes a template for each horizontal direction of the dataset.
    pub fn learn(catalogue: &Catalogue) -> Result<Self> {
        catalogue.require_ears()?;
        let head = Directions::of(catalogue);
        let directions = head.thinned(TEMPLATE_STEP);
        if directions.len() < 2 {
            let error = catalogue
                .reader
                .error("has only one direction for the model to know");
            return Err(error.help("give --templates"));
        }

        let responses = head.ears(directions.iter().map(|direction| direction.entry), RATE)?;
        let model = LocalisationModel::new();
        let templates = directions
            .par_iter()
            .zip(&responses)
            .map(|(direction, ears)| (direction.azimuth, model.template(ears)))
            .collect();
        Ok(Self { model, templates })
    }

    pub fn template_count(&self) -> usize {
        self.templates.len()
    }

    /// A finding if the templates are too far apart for a reliable result.
    pub fn sparse_templates(&self) -> Option<Finding> {
        let widest = stats::max(self.gaps());
        if widest <= WIDEST_GAP {
            return None;
        }
        let message = format!(
            "the known directions lie up to {widest:.0}° apart, so the result is rough: give --templates"
        );
        Some(Finding::new(Code::SparseTemplates, message))
    }

    /// The degrees from each template to the next, all round the circle.
    fn gaps(&self) -> impl Iterator<Item = f64> {
        let azimuths = self.templates.iter().map(|(azimuth, _)| *azimuth);
        let next_azimuths = azimuths.clone().cycle().skip(1);
        azimuths
            .zip(next_azimuths)
            .map(|(azimuth, next)| 360.0 - (azimuth - next).rem_euclid(360.0))
    }

    /// Listens to the source at yaws all round the circle, each time with a different noise.
    pub fn listen(
        &self,
        brirs: &BrirSet,
        source: &PlacedSource,
        seed: u16,
    ) -> Result<Vec<YawLikeness>> {
        let grid = load::yaw_grid(brirs);
        let rows = rows_around_circle(&grid);

        let mut loader = ResponseLoader::new(brirs, &source.mix.speakers, RATE)?;
        let mut responses = Vec::new();
        for row in &rows {
            let of_speakers = loader.beginning(*row, samples(LISTENING_TIME.0, RATE))?;
            let ears = panned_responses(&source.mix.gains[0], &of_speakers, RATE);
            if ears.iter().any(|ear| energy(ear) == 0.0) {
                let reason = format!("is silent for this source at yaw {}", brirs.yaws[*row]);
                return Err(brirs.catalogue.reader.error(reason));
            }
            responses.push(ears);
        }

        let yaws = grid.yaws();
        let likenesses = rows.par_iter().zip(&responses).map(|(row, ears)| {
            let noise_seed = u32::from(seed) << 16 | *row as u32;
            let likeness = self.model.likeness(ears, noise_seed, &self.templates);
            (yaws[*row] + source.room_turn, likeness)
        });
        Ok(likenesses.collect())
    }

    /// The direction in the room that matches best over all yaws.
    pub fn decide(&self, likenesses: &[YawLikeness]) -> PerceivedDirection {
        let template_spacing = stats::upper_median(self.gaps()).min(WIDEST_GAP);
        localisation::perceived_direction(likenesses, template_spacing)
    }
}

/// The rows whose yaws are nearest to the listener's steps, each once.
fn rows_around_circle(grid: &YawGrid) -> Vec<usize> {
    let mut rows: Vec<usize> = (0..360)
        .step_by(YAW_STEP)
        .map(|yaw| grid.nearest(yaw as f64))
        .collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}
