//! Plans the convolution, checks that the filters fit into memory, and transforms the responses.

mod fixed_head;

pub use fixed_head::FixedHeadResponses;

use super::ResponseLoader;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::files;
use crate::formats::sofa::BrirSet;
use crate::progress::Progress;
use crate::render::mixing::Mixing;
use crate::render::{Filters, PartitionPlan, PositionFilters, PositionGrid, Precision, YawGrid};
use crate::units::Seconds;

/// Filters of more bytes than this are made compact, which halves them and is quicker too.
const LARGEST_EXACT_BYTES: u64 = 128 << 20;

/// The filters never get more memory than this, even if the system does not tell how much is free.
const LARGEST_BYTES: u64 = 1 << 36;

/// How the renderer is to run.
#[derive(Default)]
pub struct RendererOptions {
    pub rate: u32,
    /// The usual number of frames in a block.
    pub period: usize,
    /// The head's yaw at the start, in degrees.
    pub first_yaw: f64,
    /// Whether the head stays at `first_yaw`, so that no other responses need to be loaded.
    pub head_is_fixed: bool,
    /// Whether large filters too must keep their full precision.
    pub exact: bool,
    /// Whether neighbouring yaws and positions are mixed.
    pub interpolate: bool,
}

/// What to load for one listening position.
pub struct PositionLoader<'a> {
    pub responses: ResponseLoader<'a>,
    /// From this long after the direct sound, every yaw uses the responses of yaw 0.
    pub mixing_time: Option<Seconds>,
}

/// All that a chain needs to make its renderer.
pub struct RendererFilters {
    pub plan: PartitionPlan,
    pub positions: Vec<PositionFilters>,
    /// The head's yaw at the start, in degrees.
    pub first_yaw: f64,
    /// Whether neighbouring yaws are mixed, and also the positions if there is a `position_grid`.
    pub interpolate: bool,
    pub position_grid: Option<PositionGrid>,
    /// The length of a response, with the lead.
    pub taps: usize,
    /// The samples by which every response is late.
    pub lead: usize,
    pub precision: Precision,
}

impl RendererFilters {
    /// Loads one position from each of the `datasets`, which have the same loudspeakers. `speakers`
    /// holds the index of each feed's loudspeaker.
    pub fn load_datasets(
        datasets: &[BrirSet],
        speakers: &[usize],
        mixing_time: Option<Seconds>,
        options: &RendererOptions,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let position_grid = position_grid_if(options.interpolate, datasets)?;
        let loaders = position_loaders(datasets, speakers, mixing_time, options.rate)?;
        Self::load(loaders, position_grid, options, progress)
    }

    /// Loads one position with each of the `loaders`. There is at least one, and all have the same
    /// number of loudspeakers.
    pub fn load(
        loaders: Vec<PositionLoader>,
        position_grid: Option<PositionGrid>,
        options: &RendererOptions,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let feed_count = loaders[0].responses.speakers.len();
        let (pending, lead) = pending_positions(loaders, options, progress)?;

        let lengths = pending.iter().map(|position| position.responses.taps());
        let taps = lengths.max().unwrap_or(0);
        let moving_lengths = pending.iter().map(|position| position.moving_taps(taps));
        let moving_taps = moving_lengths.max().unwrap_or(taps);
        let plan = PartitionPlan::new(feed_count, taps, moving_taps, options.period, options.rate);
        tracing::debug!(?plan);

        let precision = choose_precision(&pending, &plan, moving_taps, options);
        let bytes = |position: &PendingPosition| {
            Filters::bytes_for(
                &plan,
                position.rows.len(),
                position.moving_taps(taps),
                precision,
            )
        };
        require_memory(pending.iter().map(bytes).sum())?;

        let mut positions = Vec::new();
        for position in pending {
            positions.push(position.load(&plan, precision, progress)?);
        }
        Ok(Self {
            plan,
            positions,
            first_yaw: options.first_yaw,
            interpolate: options.interpolate,
            position_grid,
            taps,
            lead,
            precision,
        })
    }

    /// The memory that the filters take.
    pub fn bytes(&self) -> usize {
        let positions = self.positions.iter();
        positions.map(|position| position.filters.bytes()).sum()
    }
}

fn position_grid_if(interpolate: bool, datasets: &[BrirSet]) -> Result<Option<PositionGrid>> {
    if interpolate {
        super::position_grid(datasets)
    } else {
        Ok(None)
    }
}

fn position_loaders<'a>(
    datasets: &'a [BrirSet],
    speakers: &'a [usize],
    mixing_time: Option<Seconds>,
    rate: u32,
) -> Result<Vec<PositionLoader<'a>>> {
    let mut loaders = Vec::new();
    for dataset in datasets {
        loaders.push(PositionLoader {
            responses: ResponseLoader::new(dataset, speakers, rate)?,
            mixing_time,
        });
    }
    Ok(loaders)
}

/// Also returns the lead that all positions share.
fn pending_positions<'a>(
    loaders: Vec<PositionLoader<'a>>,
    options: &RendererOptions,
    progress: &dyn Progress,
) -> Result<(Vec<PendingPosition<'a>>, usize)> {
    let leads = loaders.iter().map(|loader| loader.responses.lead);
    let lead = leads.max().unwrap_or(0);
    let mut pending = Vec::new();
    for loader in loaders {
        pending.push(PendingPosition::new(loader, lead, options, progress)?);
    }
    Ok((pending, lead))
}

/// A position whose filters have been sized, but not yet loaded.
struct PendingPosition<'a> {
    responses: ResponseLoader<'a>,
    mixing: Option<Mixing>,
    /// The rows of the grid of yaws that the renderer will need.
    rows: Vec<usize>,
}

impl<'a> PendingPosition<'a> {
    /// All positions get the same `lead`, so that a change of position does not shift the sound.
    fn new(
        loader: PositionLoader<'a>,
        lead: usize,
        options: &RendererOptions,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let mut responses = loader.responses;
        responses.extend_lead_to(lead);
        let mut mixing = None;
        if let Some(Seconds(seconds)) = loader.mixing_time {
            let onsets = responses.earliest_onsets(progress)?;
            mixing = Some(Mixing::new(&onsets, seconds, options.rate));
        }
        Ok(Self {
            rows: needed_rows(&responses.grid, options),
            responses,
            mixing,
        })
    }

    /// How many of a response's `taps` depend on the yaw.
    fn moving_taps(&self, taps: usize) -> usize {
        self.mixing.as_ref().map_or(taps, Mixing::end)
    }

    fn load(
        mut self,
        plan: &PartitionPlan,
        precision: Precision,
        progress: &dyn Progress,
    ) -> Result<PositionFilters> {
        let row_count = self.rows.len();
        let mut filters = Filters::new(plan, row_count, self.moving_taps(usize::MAX), precision)?;
        let moving_taps = filters.moving_taps();
        let tail = match self.mixing {
            Some(_) => self.responses.facing(0.0)?,
            None => Responses::empty(plan.rate),
        };
        filters.store_fixed(&tail);

        let step = format!("loading {}", self.responses.dataset.path().display());
        let mut read = |index: usize| -> Result<Option<Responses>> {
            let Some(row) = self.rows.get(index) else {
                return Ok(None);
            };
            progress.control().check()?;
            progress.step(&step, index, row_count);
            self.responses.beginning(*row, moving_taps).map(Some)
        };

        // Another core transforms one row while this thread reads the next. netCDF must stay on
        // this thread.
        let mut index = 0;
        let mut next = read(index)?;
        while let Some(mut responses) = next {
            next = rayon::in_place_scope(|scope| {
                scope.spawn(|_| {
                    if let Some(mixing) = &self.mixing {
                        mixing.apply(&mut responses, &tail);
                    }
                    filters.store(index, &responses);
                });
                read(index + 1)
            })?;
            index += 1;
        }

        let grid = self.needed_grid();
        Ok(PositionFilters { grid, filters })
    }

    /// The grid of the yaws in the needed rows.
    fn needed_grid(&self) -> YawGrid {
        let all_yaws = self.responses.grid.yaws();
        YawGrid::new(self.rows.iter().map(|row| all_yaws[*row]).collect())
    }
}

/// A fixed head needs only the nearest yaw, and with interpolation also its neighbour.
fn needed_rows(grid: &YawGrid, options: &RendererOptions) -> Vec<usize> {
    if !options.head_is_fixed {
        return (0..grid.yaws().len()).collect();
    }
    let nearest = grid.nearest(options.first_yaw);
    let mut rows = vec![nearest];
    if options.interpolate {
        let (neighbour, _) = grid.neighbour_towards(nearest, options.first_yaw);
        rows.push(neighbour);
    }
    rows.sort_unstable();
    rows.dedup();
    rows
}

fn choose_precision(
    positions: &[PendingPosition],
    plan: &PartitionPlan,
    moving_taps: usize,
    options: &RendererOptions,
) -> Precision {
    let exact_bytes = |position: &PendingPosition| {
        Filters::bytes_for(plan, position.rows.len(), moving_taps, Precision::Exact)
    };
    let is_large = positions.iter().map(exact_bytes).sum::<u64>() > LARGEST_EXACT_BYTES;
    if is_large && !options.exact {
        Precision::Compact
    } else {
        Precision::Exact
    }
}

fn require_memory(bytes: u64) -> Result<()> {
    let free = files::free_memory().map_or(LARGEST_BYTES, |free| free.min(LARGEST_BYTES));
    if bytes <= free {
        return Ok(());
    }
    let message = format!(
        "the filters need {} of memory, and {} can be had",
        files::format_size(bytes),
        files::format_size(free)
    );
    Err(Error::input(message).help("give a mixing time, or fewer loudspeakers or positions"))
}
