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

/// A narrow loudspeaker's level is not compared in an octave with less than this share of its
/// energy. A subwoofer's lowest octave may hold little else than the room's rumble.
const LEAST_OCTAVE_SHARE: f64 = 0.1;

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
    let mut fft = Fft::holding(schedule.response);
    let mut differences = Vec::new();
    let mut low_differences = Vec::new();
    let mut levels = Vec::new();
    for (speaker, ratios) in snr_db.iter().enumerate() {
        let bins = ComparedBins::of(speaker, schedule, &fft);
        for microphone in (0..ratios.len()).filter(|microphone| is_clear(&ratios[*microphone])) {
            let first = fft.forward(first.get(speaker, microphone)).to_vec();
            let again = fft.forward(again.get(speaker, microphone)).to_vec();
            let change: Vec<_> = first.iter().zip(&again).map(|(a, b)| a - b).collect();
            let first_power = |bins: &Range<usize>| power(&first[bins.clone()]);
            let relative_db = |spectrum: &[_], bins: &Range<usize>| {
                energy_db(power(&spectrum[bins.clone()]) / first_power(bins))
            };
            differences.push(relative_db(&change, &bins.whole));
            if let Some(low) = &bins.low {
                low_differences.push(relative_db(&change, low));
            }

            let least_power = LEAST_OCTAVE_SHARE * first_power(&bins.whole);
            for octave in &bins.octaves {
                if !schedule.is_narrow(speaker) || first_power(octave) >= least_power {
                    levels.push(relative_db(&again, octave).abs());
                }
            }
        }
    }

    Drift {
        difference_db: stats::max(differences).max(energy_db(0.0)),
        low_difference_db: stats::max(low_differences).max(energy_db(0.0)),
        level_db: stats::max(levels).max(0.0),
        turned_degrees: largest_turn(first, again, snr_db, schedule),
    }
}

/// The bins in which one loudspeaker's responses are compared.
struct ComparedBins {
    whole: Range<usize>,
    /// A tweeter has no low band.
    low: Option<Range<usize>>,
    octaves: Vec<Range<usize>>,
}

impl ComparedBins {
    fn of(speaker: usize, schedule: &Schedule, fft: &Fft) -> Self {
        let [low, high] = schedule.judged_band_of(speaker);
        let bins = |low: f64, high: f64| fft.bins([low, high], schedule.rate);
        let low_bins = if schedule.is_narrow(speaker) {
            (2.0 * low <= LOW_BAND_TOP).then(|| bins(low, high.min(LOW_BAND_TOP)))
        } else {
            Some(bins(low, LOW_BAND_TOP.max(2.0 * low)))
        };
        let edges = (0..).map(|octave| low * f64::from(octave).exp2());
        Self {
            whole: bins(low, high),
            low: low_bins,
            octaves: edges
                .take_while(|edge| 2.0 * edge <= high)
                .map(|edge| bins(edge, 2.0 * edge))
                .collect(),
        }
    }
}

fn is_clear(snr_db: &f64) -> bool {
    *snr_db >= LEAST_SNR_DB
}

/// The largest turn of the head, in degrees, that any loudspeaker's pair of responses shows. A
/// subwoofer shows none.
fn largest_turn(
    first: &Responses,
    again: &Responses,
    snr_db: &[Vec<f64>],
    schedule: &Schedule,
) -> Option<f64> {
    let rate = schedule.rate;
    let mut turns = Vec::new();
    for (speaker, ratios) in snr_db.iter().enumerate() {
        if let [left, right] = first.of_speaker(speaker)[..]
            && let [left_again, right_again] = again.of_speaker(speaker)[..]
            && !schedule.is_narrow(speaker)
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
