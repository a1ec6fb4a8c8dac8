//! Compares two takes of one yaw, to show a table that slipped or a room that drifted.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::schedule::Schedule;
use crate::dsp::fft::{Fft, power};
use crate::dsp::{Responses, delay, energy_db, onset, rise, samples};
use crate::stats;

/// The direct sound is taken from this long before the onset to this long after it. The floor's
/// reflection comes later.
const BEFORE_ONSET_SECONDS: f64 = 0.001;
const AFTER_ONSET_SECONDS: f64 = 0.003;

/// The band in Hz in which a turn of the head delays the ears' signals and barely colours them.
const DELAY_BAND: [f64; 2] = [200.0, 3000.0];

/// How the interaural time difference of a frontal source grows with yaw, in µs per degree.
/// A sphere of 8.75 cm radius gives 9 at high frequencies and 13 at low ones.
const MICROSECONDS_PER_DEGREE: f64 = 10.0;

/// Waveforms are compared up to this frequency in Hz. Higher up, the tenths of a kelvin by which any
/// room drifts change the whole waveform of its reverberation, and nobody hears that.
const LOW_BAND_TOP: f64 = 1000.0;

/// A table has slipped when the head is off by more than this. It is half of a usual step, and
/// about what a listener can just hear in front.
const SLIP_DEGREES: f64 = 1.0;

/// A change of level in an octave that a listener can just hear.
const AUDIBLE_DB: f64 = 1.0;

/// A noisier response differs from its repeat by its noise alone, and is left out.
const LEAST_SNR_DB: f64 = 30.0;

/// How a repeated take differs from the first. Each figure is that of the worst response.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Drift {
    /// The energy of the difference, relative to that of the response.
    pub difference_db: f64,
    /// The relative energy of the difference below 1 kHz.
    pub low_difference_db: f64,
    /// The largest change of level in an octave.
    pub level_db: f64,
    /// Roughly how far the head has turned, from the largest change of an interaural time
    /// difference. Temperature delays both ears alike and does not count. This is `None` unless
    /// there are two microphones.
    pub turned_degrees: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Steady,
    Drifted,
    Slipped,
}

impl Drift {
    pub fn verdict(&self, max_drift_db: f64) -> Verdict {
        if self
            .turned_degrees
            .is_some_and(|degrees| degrees > SLIP_DEGREES)
        {
            Verdict::Slipped
        } else if self.low_difference_db > max_drift_db || self.level_db > AUDIBLE_DB {
            Verdict::Drifted
        } else {
            Verdict::Steady
        }
    }
}

/// Compares a take with its repeat. `snr_db` has the ratio of each response of the first take.
pub fn compare(
    first: &Responses,
    again: &Responses,
    snr_db: &[Vec<f64>],
    schedule: &Schedule,
) -> Drift {
    let band = schedule.judged_band();
    let rate = schedule.rate;
    let mut fft = Fft::holding(schedule.response);
    let low = fft.bins([band[0], LOW_BAND_TOP.max(2.0 * band[0])], rate);
    let edges = (0..).map(|octave| band[0] * f64::from(octave).exp2());
    let octaves: Vec<_> = edges
        .take_while(|edge| 2.0 * edge <= band[1])
        .map(|edge| fft.bins([edge, 2.0 * edge], rate))
        .collect();
    let whole = fft.bins(band, rate);

    let mut differences = Vec::new();
    let mut low_differences = Vec::new();
    let mut levels = Vec::new();
    for ((first, again), snr_db) in first.all().zip(again.all()).zip(snr_db.iter().flatten()) {
        if !is_clear(snr_db) {
            continue;
        }
        let first = fft.forward(first).to_vec();
        let again = fft.forward(again).to_vec();
        let change: Vec<_> = first.iter().zip(&again).map(|(a, b)| a - b).collect();
        let relative_db = |spectrum: &[_], bins: &Range<usize>| {
            energy_db(power(&spectrum[bins.clone()]) / power(&first[bins.clone()]))
        };
        differences.push(relative_db(&change, &whole));
        low_differences.push(relative_db(&change, &low));
        levels.extend(octaves.iter().map(|bins| relative_db(&again, bins).abs()));
    }

    Drift {
        difference_db: stats::max(differences).max(energy_db(0.0)),
        low_difference_db: stats::max(low_differences).max(energy_db(0.0)),
        level_db: stats::max(levels).max(0.0),
        turned_degrees: largest_turn(first, again, snr_db, rate),
    }
}

fn is_clear(snr_db: &f64) -> bool {
    *snr_db >= LEAST_SNR_DB
}

/// The largest turn of the head, in degrees, that any loudspeaker's pair of responses shows.
fn largest_turn(
    first: &Responses,
    again: &Responses,
    snr_db: &[Vec<f64>],
    rate: u32,
) -> Option<f64> {
    let mut turns = Vec::new();
    for ((first, again), ratios) in first.by_speaker().zip(again.by_speaker()).zip(snr_db) {
        if let [left, right] = first[..]
            && let [left_again, right_again] = again[..]
            && ratios.iter().all(is_clear)
        {
            let change = shift(left, left_again, rate) - shift(right, right_again, rate);
            turns.push(1e6 * change.abs() / f64::from(rate) / MICROSECONDS_PER_DEGREE);
        }
    }
    turns.into_iter().reduce(f64::max)
}

/// The samples by which the direct sound comes later in `again`.
fn shift(first: &[f32], again: &[f32], rate: u32) -> f64 {
    let before = samples(BEFORE_ONSET_SECONDS, rate);
    let after = samples(AFTER_ONSET_SECONDS, rate);
    let start = onset(first).saturating_sub(before);
    let direct = |response: &[f32]| -> Vec<f32> {
        let part = response[start..].iter().take(before + after).enumerate();
        part.map(|(n, x)| x * rise((before + after - n) as f64 / before as f64) as f32)
            .collect()
    };

    let mut fft = Fft::holding(4 * (before + after));
    let reference = fft.forward(&direct(first)).to_vec();
    let bins = fft.bins(DELAY_BAND, rate);
    delay::find(&mut fft, &direct(again), &reference, bins).delay
}
