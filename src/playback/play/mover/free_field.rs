//! A source that moves on a free-field set, where it is one virtual loudspeaker.
//!
//! In a free field, a source that moves to the left equals a head that turns to the right. So a new
//! azimuth is an offset to the head's yaw. A new elevation needs other responses. They are loaded in
//! layers, one for each elevation, and the renderer holds the layers as further positions.

use std::cell::Cell;

use crate::clock::JobControl;
use crate::error::Result;
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::geometry::{Direction, Point, wrap};
use crate::playback::SourceOptions;
use crate::playback::load::{
    self, PositionLoader, RendererFilters, RendererOptions, ResponseLoader,
};
use crate::playback::play::player::HeadOffset;
use crate::progress::{Notice, Progress};
use crate::render::YawGrid;
use crate::stats::rounded;
use crate::units::Seconds;

/// A set with more elevations than fit this step, such as a Lebedev grid, gets a layer at each step.
const LAYER_STEP_DEGREES: usize = 5;

/// A moving source always lies between measured directions. The user is told once the nearest of
/// them is farther away than this many degrees.
const FARTHEST_USUAL_DEGREES: f64 = 10.0;

/// The source's loudspeaker at one elevation.
struct Layer {
    direction: Direction,
    /// One for each listening position.
    datasets: Vec<BrirSet>,
    /// The yaws of the first of them.
    grid: YawGrid,
}

pub struct FreeFieldSource {
    start: Direction,
    /// The first layer is that of the start.
    layers: Vec<Layer>,
    has_speaker_route: bool,
}

impl FreeFieldSource {
    /// The `datasets` have their loudspeaker at `start`. There are further layers only if the
    /// `options` give an elevation, and do not mix positions.
    pub fn new(
        datasets: &[BrirSet],
        start: Direction,
        options: &SourceOptions,
        has_speaker_route: bool,
    ) -> Result<Self> {
        let mut layers = vec![Layer::new(datasets, start)?];
        let mixes_positions = options.interpolate && datasets.len() > 1;
        if options.mapping.panning.elevation.is_some() && !mixes_positions {
            for elevation in elevations_of(&datasets[0]) {
                let direction = Direction::new(azimuth_near(&datasets[0], elevation), elevation);
                // An elevation that a set does not reach gets no layer.
                if elevation != start.elevation
                    && let Ok(layer) = Layer::new(datasets, direction)
                {
                    layers.push(layer);
                }
            }
        }
        Ok(Self {
            start,
            layers,
            has_speaker_route,
        })
    }

    /// The filters of all yaws and all layers. The `datasets` stand for the first layer.
    pub fn load_filters(
        &self,
        datasets: &[BrirSet],
        mixing_time: Option<Seconds>,
        mut options: RendererOptions,
        progress: &dyn Progress,
    ) -> Result<RendererFilters> {
        options.head_is_fixed = false;
        if self.layers.len() == 1 {
            return RendererFilters::load_datasets(datasets, &[0], mixing_time, &options, progress);
        }
        let further = self.layers[1..].iter().flat_map(|layer| &layer.datasets);
        let mut loaders = Vec::new();
        let mut rows = 0;
        for dataset in datasets.iter().chain(further) {
            rows += dataset.rows.len();
            loaders.push(PositionLoader {
                responses: ResponseLoader::new(dataset, &[0], options.rate)?,
                mixing_time,
            });
        }
        let progress = JoinedSteps {
            progress,
            done: Cell::new(0),
            total: rows,
        };
        RendererFilters::load(loaders, None, &options, &progress)
    }

    /// The offset with which the renderer plays the source from this `direction`.
    pub fn offset_for(&self, direction: Direction, progress: &dyn Progress) -> HeadOffset {
        let distance =
            |index: &usize| (self.layers[*index].direction.elevation - direction.elevation).abs();
        let nearest = (0..self.layers.len())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(0);
        let layer = &self.layers[nearest];
        let yaw = wrap(layer.direction.azimuth - direction.azimuth);
        layer.warn_of_stand_in(direction, yaw, progress);
        if self.has_speaker_route {
            let message = format!(
                "the source moves only on the headphones, and its real loudspeaker stays at {}: name several with --speakers to move it on both routes",
                self.start
            );
            progress.warn(Code::ControlRefused, message);
        }
        HeadOffset {
            yaw: yaw as f32,
            position: (nearest * layer.datasets.len()) as u32,
        }
    }
}

impl Layer {
    fn new(datasets: &[BrirSet], direction: Direction) -> Result<Self> {
        let datasets: Vec<BrirSet> = datasets
            .iter()
            .map(|dataset| dataset.with_speaker_at(direction))
            .collect::<Result<_>>()?;
        Ok(Self {
            direction,
            grid: load::yaw_grid(&datasets[0]),
            datasets,
        })
    }

    /// Warns if the responses at `yaw` are from far off the `wanted` direction.
    fn warn_of_stand_in(&self, wanted: Direction, yaw: f64, progress: &dyn Progress) {
        let dataset = &self.datasets[0];
        let entry = dataset.rows[self.grid.nearest(yaw)][0];
        let played = dataset.catalogue.entries[entry].direction_from_head();
        if played.degrees_from(wanted.unit()) > FARTHEST_USUAL_DEGREES {
            let message = format!(
                "{} has nothing near {} for the moving source: {} stands in for it",
                dataset.path().display(),
                wanted.rounded(1),
                Direction::of(played).rounded(1)
            );
            progress.warn(Code::StandIn, message);
        }
    }
}

/// The elevations of a set's rings, or regular steps if it has too many.
fn elevations_of(dataset: &BrirSet) -> Vec<f64> {
    let entries = dataset.catalogue.entries.iter();
    let mut rings: Vec<f64> = entries
        .map(|entry| rounded(entry.direction_from_head().elevation(), 1))
        .collect();
    rings.sort_by(f64::total_cmp);
    rings.dedup();
    let steps: Vec<f64> = (-90..=90)
        .step_by(LAYER_STEP_DEGREES)
        .map(f64::from)
        .collect();
    if rings.len() <= steps.len() {
        rings
    } else {
        steps
    }
}

/// An azimuth, in whole degrees, at which the set comes nearest to an `elevation`. A layer's
/// loudspeaker stands there, since a set may have its height only in some planes.
fn azimuth_near(dataset: &BrirSet, elevation: f64) -> f64 {
    let entries = dataset.catalogue.entries.iter();
    let distance = |source: &Point| (source.elevation() - elevation).abs();
    entries
        .map(|entry| entry.direction_from_head())
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .map_or(0.0, |source| source.azimuth().round())
}

/// Shows the loading of all layers as one piece of work.
struct JoinedSteps<'a> {
    progress: &'a dyn Progress,
    done: Cell<usize>,
    total: usize,
}

impl Progress for JoinedSteps<'_> {
    fn notify(&self, notice: Notice) {
        let Notice::Step { step, .. } = &notice else {
            return self.progress.notify(notice);
        };
        let done = self.done.replace(self.done.get() + 1);
        // The loader looks for a cancellation itself.
        let _ = self
            .progress
            .advance(step, done.min(self.total - 1), self.total);
    }

    fn control(&self) -> &JobControl {
        self.progress.control()
    }
}
