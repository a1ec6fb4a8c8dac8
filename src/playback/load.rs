//! From datasets and an equaliser to a renderer, one yaw at a time.

pub use super::equaliser::Equaliser;

use crate::analysis::anechoic;
use crate::audio::LONGEST_BLOCK;
use crate::dsp::resample::Resampler;
use crate::dsp::{Responses, onset, peak, samples};
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::geometry::speakers::SAME_DIRECTION;
use crate::progress::Progress;
use crate::render::mixing::Mixing;
use crate::render::{Filters, Grid, Plan, PositionFilters, PositionGrid, Precision, Renderer};

/// Resampled responses get room for so many samples of ringing, at the lower of the two rates.
const RINGING: usize = 64;

/// So many samples beyond the wanted ones are read, so that a cut does not ring into them.
const GUARD: usize = 1024;

/// At no yaw does the direct sound come this many seconds later than at yaw 0.
const ONSET_SPREAD: f64 = 0.005;

/// In bytes. Filters that would be larger are made compact, which halves them and is quicker too.
const LARGEST_EXACT: u64 = 128 << 20;

/// In bytes, where the system does not tell how many are free.
const LARGEST: u64 = 1 << 36;

pub fn grid(ring: &BrirSet) -> Grid {
    Grid::new(ring.yaws.iter().map(|yaw| yaw.degrees()).collect())
}

/// Warns, once, of a head that points where the dataset has no responses.
pub struct Coverage {
    grid: Grid,
    name: String,
    warned: bool,
}

impl Coverage {
    pub fn of(ring: &BrirSet) -> Self {
        Self {
            grid: grid(ring),
            name: ring.path().display().to_string(),
            warned: false,
        }
    }

    pub fn nearest(&self, yaw: f64) -> f64 {
        self.grid.yaws()[self.grid.nearest(yaw)]
    }

    pub fn visit(&mut self, yaw: f64, progress: &dyn Progress) {
        if !self.grid.covers(yaw) && !std::mem::replace(&mut self.warned, true) {
            let (name, nearest) = (&self.name, self.nearest(yaw));
            let message =
                format!("{name} has nothing near yaw {yaw:.1}: yaw {nearest} stands in for it");
            progress.warn(Code::YawNotMeasured, message);
        }
    }
}

/// A dataset's responses for some loudspeakers, at the rate that is wanted.
pub struct ResponseLoader<'a> {
    ring: &'a BrirSet,
    speakers: &'a [usize],
    resampler: Resampler,
    rate: u32,
    /// Of the wanted rate to the dataset's.
    ratio: f64,
    margin: usize,
    /// Samples by which every response is late.
    pub lead: usize,
    grid: Grid,
    anechoic: bool,
}

impl<'a> ResponseLoader<'a> {
    pub fn new(ring: &'a BrirSet, speakers: &'a [usize], rate: u32) -> Result<Self> {
        let ratio = f64::from(rate) / ring.catalogue.reader.rate.round();
        let resampler =
            crate::formats::sound::resampler(ring.path(), ring.catalogue.reader.rate, rate)?;
        let margin = if ratio == 1.0 {
            0
        } else {
            RINGING * ratio.ceil() as usize
        };
        Ok(Self {
            grid: grid(ring),
            lead: margin + (ring.catalogue.lead as f64 * ratio).round() as usize,
            resampler,
            rate,
            ring,
            speakers,
            ratio,
            margin,
            anechoic: false,
        })
    }

    pub fn anechoic_if(self, anechoic: bool) -> Self {
        Self { anechoic, ..self }
    }

    fn taps(&self) -> usize {
        self.resampler.length(self.ring.catalogue.taps) + 2 * self.margin
    }

    /// At least the first `taps` samples, if there are so many.
    pub fn beginning(&mut self, row: usize, taps: usize) -> Result<Responses> {
        let guard = if self.ratio == 1.0 { 0 } else { GUARD };
        let wanted = (taps as f64 / self.ratio).ceil() as usize + guard;
        let mut responses = self.ring.responses(row, self.speakers, wanted)?;
        let stored_rate = responses.rate();
        if self.anechoic {
            responses = responses.map(stored_rate, |response| {
                anechoic::approximate(response, stored_rate)
            });
        }
        if stored_rate == self.rate && self.margin == 0 {
            return Ok(responses);
        }
        Ok(responses.map(self.rate, |response| {
            self.resampler.response(response.to_vec(), self.margin)
        }))
    }

    /// The whole responses that are nearest to this yaw.
    pub fn facing(&mut self, yaw: f64) -> Result<Responses> {
        self.beginning(self.grid.nearest(yaw), self.taps())
    }

    fn mixing(&mut self, seconds: f64, rate: u32, progress: &dyn Progress) -> Result<Mixing> {
        let earliest = |ears: Vec<&[f32]>| {
            let sounding = ears.iter().filter(|own| peak(own) > 0.0);
            sounding.map(|own| onset(own)).min()
        };
        let mut onsets: Vec<Option<usize>> = self.facing(0.0)?.by_speaker().map(earliest).collect();
        let latest = onsets.iter().flatten().max().copied();
        let taps = latest.map_or(self.taps(), |own| own + samples(ONSET_SPREAD, rate));
        for row in 0..self.ring.yaws.len() {
            progress.control().check()?;
            for (known, ears) in onsets
                .iter_mut()
                .zip(self.beginning(row, taps)?.by_speaker())
            {
                *known = known.iter().copied().chain(earliest(ears)).min();
            }
        }
        let onsets: Vec<usize> = onsets.iter().map(|own| own.unwrap_or(0)).collect();
        Ok(Mixing::new(&onsets, seconds, rate))
    }

    /// The filters of these rows. Reading and transforming go on side by side.
    fn seat(
        &mut self,
        (plan, precision): (&Plan, Precision),
        rows: &[usize],
        mixing: Option<&Mixing>,
        progress: &dyn Progress,
    ) -> Result<PositionFilters> {
        let mut filters = Filters::new(
            plan,
            rows.len(),
            mixing.map_or(usize::MAX, Mixing::end),
            precision,
        )?;
        let (taps, step) = (
            filters.moving_taps(),
            format!("loading {}", self.ring.path().display()),
        );
        let tail = mixing
            .map(|_| self.facing(0.0))
            .transpose()?
            .unwrap_or(Responses::empty(self.rate));
        filters.store_fixed(&tail);

        let (sender, receiver) = std::sync::mpsc::sync_channel::<Responses>(1);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for (n, mut responses) in receiver.into_iter().enumerate() {
                    mixing.inspect(|own| own.apply(&mut responses, &tail));
                    filters.store(n, &responses);
                }
            });
            let sender = sender;
            rows.iter().enumerate().try_for_each(|(done, row)| {
                progress.control().check()?;
                progress.step(&step, done, rows.len());
                self.beginning(*row, taps).map(|own| drop(sender.send(own)))
            })
        })?;
        let grid = Grid::new(rows.iter().map(|row| self.grid.yaws()[*row]).collect());
        Ok(PositionFilters { grid, filters })
    }
}

#[derive(Default)]
pub struct RendererOptions<'a> {
    /// Indices into each dataset's loudspeakers.
    pub speakers: &'a [usize],
    pub rate: u32,
    pub period: usize,
    pub mixing_seconds: Option<f64>,
    pub equaliser: Option<&'a Equaliser>,
    /// The yaw at the start, and whether it is the only one.
    pub yaw: f64,
    pub fixed: bool,
    /// Whether large filters too must keep their full precision.
    pub exact: bool,
    /// Whether neighbouring yaws are mixed, and the positions.
    pub interpolate: bool,
}

pub struct Loaded {
    pub renderer: Renderer,
    /// Of a response, with the equaliser and the lead.
    pub taps: usize,
    /// Samples by which every response is late.
    pub lead: usize,
    pub bytes: usize,
    pub precision: Precision,
}

/// Fails unless all have the first one's loudspeakers and rate.
pub fn require_alike(rings: &[BrirSet]) -> Result<()> {
    let first = &rings[0];
    let is_alike = |ring: &&BrirSet| {
        let mut pairs = ring.speakers.iter().zip(&first.speakers);
        (ring.speakers.len(), ring.catalogue.reader.rate)
            == (first.speakers.len(), first.catalogue.reader.rate)
            && pairs.all(|(a, b)| a.degrees_from(*b) <= SAME_DIRECTION)
    };
    match rings.iter().find(|ring| !is_alike(ring)) {
        None => Ok(()),
        Some(other) => Err(Error::input(format!(
            "{} does not have the loudspeakers and the sample rate of {}",
            other.path().display(),
            first.path().display()
        ))),
    }
}

/// The grid that their positions form, if there are several.
pub fn lattice(rings: &[&BrirSet]) -> Result<Option<PositionGrid>> {
    let places: Vec<[f64; 2]> = rings.iter().map(|own| own.position.into()).collect();
    let lattice = PositionGrid::new(&places).ok_or_else(|| {
        Error::input("the positions do not fill a rectangular grid, so they cannot be mixed")
            .help("give each x with each y, once")
    })?;
    Ok((rings.len() > 1).then_some(lattice))
}

fn require_memory(bytes: u64) -> Result<()> {
    let free = files::free_memory().unwrap_or(LARGEST).min(LARGEST);
    if bytes <= free {
        return Ok(());
    }
    let message = format!(
        "the filters need {} of memory, and {} can be had",
        files::size(bytes),
        files::size(free)
    );
    Err(Error::input(message).help("give a mixing time, or fewer loudspeakers or positions"))
}

/// One position for each of `rings`, which are alike.
pub fn load(
    rings: &[BrirSet],
    wanted: &RendererOptions,
    progress: &dyn Progress,
) -> Result<Loaded> {
    let lattice = wanted
        .interpolate
        .then(|| lattice(&rings.iter().collect::<Vec<_>>()))
        .transpose()?
        .flatten();
    let supply = |ring| {
        Ok((
            ResponseLoader::new(ring, wanted.speakers, wanted.rate)?,
            wanted.mixing_seconds,
        ))
    };
    from_supplies(
        rings.iter().map(supply).collect::<Result<_>>()?,
        lattice,
        wanted,
        progress,
    )
}

/// One position for each supply, with its own mixing time in seconds.
pub fn from_supplies(
    supplies: Vec<(ResponseLoader, Option<f64>)>,
    lattice: Option<PositionGrid>,
    wanted: &RendererOptions,
    progress: &dyn Progress,
) -> Result<Loaded> {
    let (mut supplies, times): (Vec<ResponseLoader>, Vec<Option<f64>>) =
        supplies.into_iter().unzip();
    let lead = supplies.iter().map(|own| own.lead).max().unwrap_or(0);
    let mut mixings = Vec::new();
    for (supply, seconds) in supplies.iter_mut().zip(times) {
        supply.margin += lead - supply.lead;
        mixings.push(
            seconds
                .map(|own| supply.mixing(own, wanted.rate, progress))
                .transpose()?,
        );
    }

    let taps = supplies.iter().map(ResponseLoader::taps).max().unwrap_or(0);
    let moving = mixings
        .iter()
        .map(|own| own.as_ref().map_or(taps, Mixing::end))
        .max()
        .unwrap_or(taps);
    let plan = Plan::new(
        wanted.speakers.len(),
        taps,
        moving,
        wanted.period,
        wanted.rate,
    );
    tracing::debug!(?plan);
    let rows = |own: &ResponseLoader| -> Vec<usize> {
        let nearest = own.grid.nearest(wanted.yaw);
        let next = wanted
            .interpolate
            .then(|| own.grid.beyond(nearest, wanted.yaw).0);
        (0..own.grid.yaws().len())
            .filter(|row| !wanted.fixed || *row == nearest || Some(*row) == next)
            .collect()
    };
    let bytes =
        |own: &ResponseLoader| Filters::bytes_for(&plan, rows(own).len(), moving, Precision::Exact);
    let is_large = supplies.iter().map(bytes).sum::<u64>() > LARGEST_EXACT;
    let precision = if is_large && !wanted.exact {
        Precision::Compact
    } else {
        Precision::Exact
    };

    let each = |(own, mixing): (&ResponseLoader, &Option<Mixing>)| {
        Filters::bytes_for(
            &plan,
            rows(own).len(),
            mixing.as_ref().map_or(taps, Mixing::end),
            precision,
        )
    };
    require_memory(supplies.iter().zip(&mixings).map(each).sum())?;

    let mut seats = Vec::new();
    for (supply, mixing) in supplies.iter_mut().zip(&mixings) {
        let rows = rows(supply);
        seats.push(supply.seat((&plan, precision), &rows, mixing.as_ref(), progress)?);
    }

    let mut loaded = Loaded {
        bytes: seats.iter().map(|seat| seat.filters.bytes()).sum(),
        renderer: Renderer::new(&plan, seats, wanted.yaw),
        taps,
        lead,
        precision,
    };
    if wanted.interpolate {
        let late = loaded
            .renderer
            .interpolate(lattice, wanted.rate, LONGEST_BLOCK)?;
        (loaded.lead, loaded.taps) = (lead + late, taps + 2 * late);
    }
    if let Some(Equaliser(filters)) = wanted.equaliser {
        loaded.renderer.equalise(filters, LONGEST_BLOCK)?;
        loaded.taps += filters[0].len() - 1;
    }
    Ok(loaded)
}
