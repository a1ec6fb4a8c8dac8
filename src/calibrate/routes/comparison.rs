//! Compares a real loudspeaker with its simulation over headphones, in level and in time.

use crate::analysis::level::third_octaves;
use crate::calibrate::bands::{MATCHED_BAND, flat_part};
use crate::dsp::fft::Fft;
use crate::dsp::{delay, energy, onset};
use crate::finding::Code;
use crate::progress::Progress;
use crate::rig::calibration::RouteMatch;
use crate::rig::{Rig, Speaker};
use crate::stats::{self, rounded};
use crate::units::Milliseconds;

/// The difference that remains after matching is reported for this band, in Hz.
const COMPARED_BAND: [f64; 2] = [100.0, 16000.0];

/// Responses roll off at the ends of the sweep's band, so the comparison keeps away from the lower
/// and the upper end by these ratios of frequency.
const LOW_END_MARGIN: f64 = 1.5;
const HIGH_END_MARGIN: f64 = 1.15;

/// Responses that correlate less than this are not of the same room and head. Their times are
/// matched by their onsets.
const LEAST_CORRELATION: f64 = 0.7;

/// The responses of one source at both ears, and what the deconvolution has taken out of them.
pub struct EarResponses {
    pub ears: Vec<Vec<f32>>,
    pub removed_gain_db: f64,
    pub removed_delay_samples: f64,
}

/// The gain and the delay that make the simulation of `speaker` like the real one.
pub fn compare(
    rig: &Rig,
    speaker: &Speaker,
    real: &EarResponses,
    simulated: &EarResponses,
    progress: &dyn Progress,
) -> RouteMatch {
    let matched_band = flat_part(speaker, MATCHED_BAND);
    let level_db = stats::mean(level_differences(rig, real, simulated, matched_band));
    let remaining = level_differences(rig, real, simulated, flat_part(speaker, COMPARED_BAND))
        .into_iter()
        .map(|difference| (difference - level_db).abs());
    let gain_db = level_db + real.removed_gain_db - simulated.removed_gain_db;

    let rate = rig.audio.sample_rate;
    let lag = lag_samples(speaker, real, simulated, rate, progress);
    let delay_samples = lag + real.removed_delay_samples - simulated.removed_delay_samples;

    RouteMatch {
        name: speaker.name.clone(),
        output: speaker.output,
        gain_db: rounded(gain_db, 3),
        delay_ms: Milliseconds(rounded(1e3 * delay_samples / f64::from(rate), 5)),
        difference_db: rounded(stats::max(remaining), 2),
    }
}

/// The real level less the simulated one in dB, for each third octave of `band` at each ear.
fn level_differences(
    rig: &Rig,
    real: &EarResponses,
    simulated: &EarResponses,
    band: [f64; 2],
) -> Vec<f64> {
    let rate = rig.audio.sample_rate;
    let [low, high] = band;
    let [sweep_low, sweep_high] = rig.band();
    let band = [
        low.max(LOW_END_MARGIN * sweep_low),
        high.min(sweep_high / HIGH_END_MARGIN),
    ];

    let mut differences = Vec::new();
    for (real, simulated) in real.ears.iter().zip(&simulated.ears) {
        let real_levels = third_octaves(real, band, rate);
        let simulated_levels = third_octaves(simulated, band, rate);
        for (real_db, simulated_db) in real_levels.into_iter().zip(simulated_levels) {
            differences.push(real_db - simulated_db);
        }
    }
    differences
}

/// How much later the real response is than the simulated one, at the ear nearer to the loudspeaker.
/// This warns if the two are unlike, or of opposite polarity.
fn lag_samples(
    speaker: &Speaker,
    real: &EarResponses,
    simulated: &EarResponses,
    rate: u32,
    progress: &dyn Progress,
) -> f64 {
    let speaker_name = &speaker.name;
    let near_ear = usize::from(energy(&real.ears[1]) > energy(&real.ears[0]));
    let real = &real.ears[near_ear];
    let simulated = &simulated.ears[near_ear];

    let mut fft = Fft::holding(real.len() + simulated.len());
    let simulated_spectrum = fft.forward(simulated).to_vec();
    let bins = fft.bins(flat_part(speaker, MATCHED_BAND), rate);
    let found = delay::find(&mut fft, real, &simulated_spectrum, bins);

    if found.correlation.abs() < LEAST_CORRELATION {
        let message = format!(
            "loudspeaker {speaker_name} sounds unlike its response in the dataset, so its time is matched only roughly"
        );
        progress.warn(Code::DatasetUnlike, message);
        return onset(real) as f64 - onset(simulated) as f64;
    }
    if found.correlation < 0.0 {
        let message = format!(
            "loudspeaker {speaker_name} and its simulation have opposite polarity, so a switch will dip"
        );
        progress.warn(Code::RouteInverted, message);
    }
    found.delay
}
