//! A look into a run folder, also while it is being measured: the quality of every response, and
//! any one response in time and frequency. It reads the journal and the takes, and writes nothing.

use std::ops::Range;
use std::path::Path;

use serde::Serialize;
use utoipa::ToSchema;

use super::folder::RunFolder;
use super::history::PositionHistory;
use super::take;
use super::warnings::GOOD_SNR_DB;
use crate::dsp::fft::{Fft, power};
use crate::dsp::{energy, energy_db, onset, samples};
use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::geometry::{Position, Yaw, Yaws};
use crate::stats::{self, rounded};

/// The early part of a response reaches this far before and after the first arrival, which is
/// enough to show the early reflections.
const SECONDS_BEFORE_ARRIVAL: f64 = 0.002;
const SECONDS_AFTER_ARRIVAL: f64 = 0.018;

/// The decay and the spectrum have about as many points as a plot has room for.
const POINTS: usize = 400;

/// Stands for silence, which JSON cannot write in decibels.
const NOTHING_DB: f64 = -200.0;

/// How far one position of a run has come.
#[derive(Debug, Serialize, ToSchema)]
pub struct QualityMap {
    /// All positions of the run, each as x and y in metres.
    #[schema(value_type = Vec<Vec<f64>>)]
    pub positions: Vec<Position>,
    #[schema(value_type = Vec<f64>)]
    pub position: Position,
    pub speakers: Vec<String>,
    /// A take below this signal-to-noise ratio is refused. One that reaches `good_snr_db` is fit for
    /// listening tests.
    pub min_snr_db: f64,
    pub good_snr_db: f64,
    /// The yaws in rising order.
    pub yaws: Vec<YawQuality>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct YawQuality {
    pub yaw: f64,
    pub state: YawState,
    /// The signal-to-noise ratio of each loudspeaker at its worst microphone. Empty without a take.
    pub snr_db: Vec<f64>,
    /// The number of takes until one was accepted.
    pub attempts: Option<u32>,
    /// Why the latest attempt was refused.
    pub finding: Option<Finding>,
}

#[derive(Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum YawState {
    Pending,
    Measured,
    /// A closing check has failed.
    Doubtful,
    Refused,
}

/// One loudspeaker's responses at one yaw, as the dataset will hold them.
#[derive(Debug, Serialize, ToSchema)]
pub struct Response {
    pub sample_rate: u32,
    /// The sample at which `early` begins.
    pub early_start: usize,
    /// The number of samples in each step of `decay_db`.
    pub decay_step: usize,
    /// The frequencies of `spectrum_db`, evenly spaced in octaves over the sweep's band.
    pub hertz: Vec<f64>,
    pub microphones: Vec<Trace>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Trace {
    pub name: String,
    pub snr_db: f64,
    /// The samples around the first arrival.
    pub early: Vec<f32>,
    /// The energy of each step.
    pub decay_db: Vec<f64>,
    /// The mean power between each frequency's neighbours.
    pub spectrum_db: Vec<f64>,
}

/// The quality of every yaw at `position`, or else at the run's first position.
pub fn quality_map(path: &Path, position: Option<Position>) -> Result<QualityMap> {
    let folder = RunFolder::open_for_reading(path)?;
    let rig = folder.rig()?;
    let positions: Vec<Position> = folder.history().positions.keys().copied().collect();
    let position = position.or(positions.first().copied()).unwrap_or_default();

    let history = folder.history().at(position);
    let visited = history.takes.keys().chain(history.refusals.keys());
    let Yaws(mut yaws) = history.wanted.0.iter().chain(visited).copied().collect();
    yaws.sort_unstable();

    let speakers = rig.speakers.iter().map(|speaker| speaker.name.clone());
    Ok(QualityMap {
        speakers: speakers.collect(),
        min_snr_db: rig.quality.min_snr,
        good_snr_db: GOOD_SNR_DB,
        yaws: yaws.iter().map(|yaw| quality(&history, *yaw)).collect(),
        positions,
        position,
    })
}

fn quality(history: &PositionHistory, yaw: Yaw) -> YawQuality {
    let take = history.takes.get(&yaw);
    let refusal = history.refusals.get(&yaw);
    let state = if refusal.is_some() {
        YawState::Refused
    } else if take.is_none() || history.redo.contains(&yaw) {
        YawState::Pending
    } else if history.doubtful.contains(&yaw) {
        YawState::Doubtful
    } else {
        YawState::Measured
    };
    let snr_db = take
        .iter()
        .flat_map(|take| &take.quality.snr_db)
        .map(|at_microphones| stats::min(at_microphones.iter().copied()))
        .collect();
    YawQuality {
        yaw: yaw.degrees(),
        state,
        snr_db,
        attempts: take.map(|take| take.attempts),
        finding: refusal.cloned(),
    }
}

/// Deconvolves one stored take, and gives the responses of one loudspeaker. `speaker` counts from 1.
pub fn speaker_response(
    path: &Path,
    position: Position,
    yaw: Yaw,
    speaker: usize,
) -> Result<Response> {
    let folder = RunFolder::open_for_reading(path)?;
    let rig = folder.rig()?;
    let history = folder.history().at(position);
    let Some(take) = history.takes.get(&yaw) else {
        let message = format!("{} has no take of yaw {yaw} at {position}", path.display());
        return Err(Error::input(message));
    };
    let speakers = rig.speakers.len();
    if !(1..=speakers).contains(&speaker) {
        let message = format!("the loudspeakers count from 1 to {speakers}");
        return Err(Error::input(message));
    }

    let mut extractor = take::extractor(&rig, take.samples);
    let mut all = extractor.extract(&folder.load_take(take)?, &take.timings);
    let rate = all.rate();
    let correct = folder.corrections().corrector(rate);
    correct(&mut all);

    let responses = all.of_speaker(speaker - 1);
    let early = early_part(&responses, rate);
    let decay_step = all.length().div_ceil(POINTS);
    let mut analyser = SpectrumAnalyser::new(rig.band(), all.length(), rate);
    let mut microphones = Vec::new();
    for (index, name) in rig.names().microphones.into_iter().enumerate() {
        let response = responses[index];
        let decay = response.chunks(decay_step).map(energy);
        microphones.push(Trace {
            name,
            snr_db: take.quality.snr_db[speaker - 1][index],
            early: response[early.clone()].to_vec(),
            decay_db: decay.map(level_db).collect(),
            spectrum_db: analyser.levels_db(response),
        });
    }

    let hertz = (0..POINTS).map(|point| rounded(frequency(rig.band(), point as f64), 2));
    Ok(Response {
        microphones,
        hertz: hertz.collect(),
        sample_rate: rate,
        early_start: early.start,
        decay_step,
    })
}

/// The samples around the first arrival at any microphone.
fn early_part(responses: &[&[f32]], rate: u32) -> Range<usize> {
    let onsets = responses.iter().map(|response| onset(response));
    let arrival = onsets.min().unwrap_or(0);
    let start = arrival.saturating_sub(samples(SECONDS_BEFORE_ARRIVAL, rate));
    let end = arrival + samples(SECONDS_AFTER_ARRIVAL, rate);
    start..end.min(responses[0].len())
}

/// Reduces a spectrum to [`POINTS`] levels, evenly spaced in octaves over a band.
struct SpectrumAnalyser {
    band: [f64; 2],
    fft: Fft,
    bins_per_hertz: f64,
}

impl SpectrumAnalyser {
    fn new(band: [f64; 2], response_length: usize, rate: u32) -> Self {
        // A transform of at least one second has a bin for every hertz.
        let fft = Fft::holding(response_length.max(rate as usize));
        Self {
            bins_per_hertz: fft.size() as f64 / f64::from(rate),
            band,
            fft,
        }
    }

    /// At each point, the mean power from the point before to the point after.
    fn levels_db(&mut self, response: &[f32]) -> Vec<f64> {
        let spectrum = self.fft.forward(response);
        let bin = |point: f64| {
            let bin = frequency(self.band, point) * self.bins_per_hertz;
            (bin as usize).min(spectrum.len() - 1)
        };
        let mut levels = Vec::new();
        for point in 0..POINTS {
            let near = &spectrum[bin(point as f64 - 1.0)..=bin(point as f64 + 1.0)];
            levels.push(level_db(power(near) / near.len() as f64));
        }
        levels
    }
}

/// The frequency of a point of the spectrum. The first and the last point are the edges of `band`.
fn frequency(band: [f64; 2], point: f64) -> f64 {
    let [low, high] = band;
    low * (high / low).powf(point / (POINTS - 1) as f64)
}

fn level_db(energy: f64) -> f64 {
    rounded(energy_db(energy).max(NOTHING_DB), 2)
}
