//! A look into a run folder, also while it is being measured: the quality of every response, and
//! any one of them in time and frequency. It reads the journal and the takes, and writes nothing.

use std::path::Path;

use serde::Serialize;
use utoipa::ToSchema;

use super::folder::Folder;
use super::history::PositionHistory;
use super::summary::GOOD_SNR_DB;
use super::take;
use crate::dsp::fft::{Fft, power};
use crate::dsp::{energy, energy_db, onset, samples};
use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::geometry::{Position, Yaw, Yaws};
use crate::stats::{self, rounded};

/// In seconds, before and after the first arrival: enough for the early reflections.
const EARLY: [f64; 2] = [0.002, 0.018];

/// Of the decay and of the spectrum: about as many as a plot has room for.
const POINTS: usize = 400;

/// Stands for silence, which JSON cannot write in decibels.
const NOTHING_DB: f64 = -200.0;

/// How far one position of a run has come.
#[derive(Debug, Serialize, ToSchema)]
pub struct QualityMap {
    /// All that the run has, each as x and y in metres.
    #[schema(value_type = Vec<Vec<f64>>)]
    pub positions: Vec<Position>,
    #[schema(value_type = Vec<f64>)]
    pub position: Position,
    pub speakers: Vec<String>,
    /// Below the first a take is refused, and from the second on it is fit for listening tests.
    pub min_snr_db: f64,
    pub good_snr_db: f64,
    /// Rising.
    pub yaws: Vec<YawQuality>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct YawQuality {
    pub yaw: f64,
    pub state: YawState,
    /// For each loudspeaker, at the worst microphone. Empty without a take.
    pub snr_db: Vec<f64>,
    /// Takes until one was accepted.
    pub attempts: Option<u32>,
    /// Why the latest try was refused.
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
    /// The samples in each step of `decay_db`.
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

/// Without a `position`: the run's first.
pub fn map(path: &Path, position: Option<Position>) -> Result<QualityMap> {
    let folder = Folder::visit(path)?;
    let rig = folder.rig()?;
    let positions: Vec<Position> = folder.history().positions.keys().copied().collect();
    let position = position.or(positions.first().copied()).unwrap_or_default();

    let progress = folder.history().at(position);
    let known = progress.wanted.0.iter().chain(progress.takes.keys());
    let Yaws(mut yaws) = known.chain(progress.refusals.keys()).copied().collect();
    yaws.sort_unstable();
    Ok(QualityMap {
        speakers: rig.speakers.iter().map(|own| own.name.clone()).collect(),
        min_snr_db: rig.quality.min_snr,
        good_snr_db: GOOD_SNR_DB,
        yaws: yaws.iter().map(|yaw| quality(&progress, *yaw)).collect(),
        positions,
        position,
    })
}

fn quality(progress: &PositionHistory, yaw: Yaw) -> YawQuality {
    let (take, finding) = (progress.takes.get(&yaw), progress.refusals.get(&yaw));
    let ratios = take.iter().flat_map(|take| &take.quality.snr_db);
    YawQuality {
        yaw: yaw.degrees(),
        state: match take {
            _ if finding.is_some() => YawState::Refused,
            Some(_) if progress.redo.contains(&yaw) => YawState::Pending,
            Some(_) if progress.doubtful.contains(&yaw) => YawState::Doubtful,
            Some(_) => YawState::Measured,
            None => YawState::Pending,
        },
        snr_db: ratios.map(|own| stats::min(own.iter().copied())).collect(),
        attempts: take.map(|take| take.attempts),
        finding: finding.cloned(),
    }
}

/// `speaker` counts from 1.
pub fn response(path: &Path, position: Position, yaw: Yaw, speaker: usize) -> Result<Response> {
    let folder = Folder::visit(path)?;
    let (rig, progress) = (folder.rig()?, folder.history().at(position));
    let take = progress.takes.get(&yaw).ok_or_else(|| {
        Error::input(format!(
            "{} has no take of yaw {yaw} at {position}",
            path.display()
        ))
    })?;
    if !(1..=rig.speakers.len()).contains(&speaker) {
        let count = rig.speakers.len();
        return Err(Error::input(format!(
            "the loudspeakers count from 1 to {count}"
        )));
    }

    let rate = rig.audio.sample_rate;
    let mut all = take::extractor(&rig, take.samples).extract(&folder.load(take)?, &take.timings);
    folder.corrections().corrector(rate)(&mut all);
    let responses = all.to_channels(speaker - 1);

    let length = responses[0].len();
    let arrival = responses.iter().map(|own| onset(own)).min().unwrap_or(0);
    let early = arrival.saturating_sub(samples(EARLY[0], rate))
        ..(arrival + samples(EARLY[1], rate)).min(length);
    let (decay_step, [low, high]) = (length.div_ceil(POINTS), rig.band());
    let hertz = |point: f64| low * (high / low).powf(point / (POINTS - 1) as f64);
    // A second of samples has a bin for every hertz.
    let mut fft = Fft::holding(length.max(rate as usize));
    let per_hertz = fft.size() as f64 / f64::from(rate);

    let ratios = &take.quality.snr_db[speaker - 1];
    let trace = |((response, name), snr_db): ((&Vec<f32>, String), &f64)| {
        let spectrum = fft.forward(response);
        let bin = |point: f64| ((hertz(point) * per_hertz) as usize).min(spectrum.len() - 1);
        let mean = |point: usize| {
            let near = &spectrum[bin(point as f64 - 1.0)..=bin(point as f64 + 1.0)];
            level(power(near) / near.len() as f64)
        };
        Trace {
            name,
            snr_db: *snr_db,
            early: response[early.clone()].to_vec(),
            decay_db: response.chunks(decay_step).map(energy).map(level).collect(),
            spectrum_db: (0..POINTS).map(mean).collect(),
        }
    };
    let named = responses.iter().zip(rig.names().microphones);
    Ok(Response {
        microphones: named.zip(ratios).map(trace).collect(),
        hertz: (0..POINTS).map(|n| rounded(hertz(n as f64), 2)).collect(),
        sample_rate: rate,
        early_start: early.start,
        decay_step,
    })
}

fn level(energy: f64) -> f64 {
    rounded(energy_db(energy).max(NOTHING_DB), 2)
}
