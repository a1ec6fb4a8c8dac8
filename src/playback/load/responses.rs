//! Reads a dataset's responses for some of its loudspeakers, at any sample rate.

use crate::analysis::anechoic;
use crate::dsp::resample::Resampler;
use crate::dsp::{Responses, onset, peak, samples};
use crate::error::Result;
use crate::formats::sofa::BrirSet;
use crate::formats::sound;
use crate::progress::Progress;
use crate::render::YawGrid;

/// Resampled responses get room for this many samples of ringing at each end, counted at the lower
/// of the two rates.
const RINGING_SAMPLES: usize = 64;

/// Before resampling, this many samples beyond the wanted ones are read, so that the cut does not
/// ring into the wanted ones.
const GUARD_SAMPLES: usize = 1024;

/// At no yaw does the direct sound come this many seconds later than at yaw 0.
const ONSET_SPREAD_SECONDS: f64 = 0.005;

/// Reads the responses of one dataset, one yaw at a time.
pub struct ResponseLoader<'a> {
    pub(super) dataset: &'a BrirSet,
    /// Indices into the dataset's loudspeakers.
    pub(super) speakers: &'a [usize],
    pub(super) grid: YawGrid,
    /// The sample rate of the responses that it returns.
    rate: u32,
    /// That rate divided by the dataset's.
    rate_ratio: f64,
    resampler: Resampler,
    /// The samples of room that are added at each end of a response.
    margin: usize,
    /// The samples by which every response is late.
    pub lead: usize,
    anechoic: bool,
}

impl<'a> ResponseLoader<'a> {
    pub fn new(dataset: &'a BrirSet, speakers: &'a [usize], rate: u32) -> Result<Self> {
        let stored_rate = dataset.catalogue.reader.rate;
        let rate_ratio = f64::from(rate) / stored_rate.round();
        let resampler = sound::resampler(dataset.path(), stored_rate, rate)?;
        let margin = if rate_ratio == 1.0 {
            0
        } else {
            RINGING_SAMPLES * rate_ratio.ceil() as usize
        };
        Ok(Self {
            dataset,
            speakers,
            grid: super::yaw_grid(dataset),
            rate,
            rate_ratio,
            resampler,
            margin,
            lead: margin + (dataset.catalogue.lead as f64 * rate_ratio).round() as usize,
            anechoic: false,
        })
    }

    /// If `anechoic`, the responses lose the room's reflections.
    pub fn anechoic_if(self, anechoic: bool) -> Self {
        Self { anechoic, ..self }
    }

    /// Delays the responses until they are late by `lead`, which is no less than the present lead.
    pub(super) fn extend_lead_to(&mut self, lead: usize) {
        self.margin += lead - self.lead;
        self.lead = lead;
    }

    /// The length of a whole response, with its margins.
    pub(super) fn taps(&self) -> usize {
        self.resampler.length(self.dataset.catalogue.taps) + 2 * self.margin
    }

    /// At least the first `taps` samples of the responses in one row of the grid of yaws, or the
    /// whole responses if they are shorter.
    pub fn beginning(&mut self, row: usize, taps: usize) -> Result<Responses> {
        let guard = if self.rate_ratio == 1.0 {
            0
        } else {
            GUARD_SAMPLES
        };
        let stored_taps = (taps as f64 / self.rate_ratio).ceil() as usize + guard;
        let mut responses = self.dataset.responses(row, self.speakers, stored_taps)?;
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

    /// The whole responses of the measured yaw that is nearest to `yaw`.
    pub fn facing(&mut self, yaw: f64) -> Result<Responses> {
        self.beginning(self.grid.nearest(yaw), self.taps())
    }

    /// For each loudspeaker, the earliest sample at which its sound reaches an ear at any yaw. It
    /// is 0 for a silent loudspeaker.
    pub(super) fn earliest_onsets(&mut self, progress: &dyn Progress) -> Result<Vec<usize>> {
        let ahead = self.facing(0.0)?;
        let mut onsets: Vec<Option<usize>> = ahead.by_speaker().map(earlier_onset).collect();
        let searched_taps = match onsets.iter().flatten().max() {
            Some(latest) => latest + samples(ONSET_SPREAD_SECONDS, self.rate),
            None => self.taps(),
        };
        for row in 0..self.dataset.yaws.len() {
            progress.control().check()?;
            let responses = self.beginning(row, searched_taps)?;
            for (earliest, ears) in onsets.iter_mut().zip(responses.by_speaker()) {
                *earliest = earliest.iter().copied().chain(earlier_onset(ears)).min();
            }
        }
        Ok(onsets.iter().map(|onset| onset.unwrap_or(0)).collect())
    }
}

/// The onset at the ear that hears first, or `None` if both are silent.
fn earlier_onset(ears: Vec<&[f32]>) -> Option<usize> {
    let sounding = ears.into_iter().filter(|ear| peak(ear) > 0.0);
    sounding.map(onset).min()
}
