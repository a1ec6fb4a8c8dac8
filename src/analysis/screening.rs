//! Finds the simple faults of a take: clipping, silence and noise.

use super::fault::{Fault, WireFault};
use super::quality::{Quality, snr_allowance_db};
use super::recording::Recording;
use super::schedule::Schedule;
use crate::dsp::{Responses, energy, peak};
use crate::stats;

/// A sample of this magnitude counts as clipped, since converters limit a little below 1.
pub const FULL_SCALE: f32 = 0.99;

/// No converter delivers a sample this large, and the squares of much larger ones would overflow.
const LARGEST_SAMPLE: f32 = 1e6;

/// A response with a lower signal-to-noise ratio than this counts as absent, and not as weak.
const AUDIBLE_DB: f64 = 10.0;

/// A loudspeaker counts as silent below this share of the louder ones' energy, which is −30 dB.
/// All that is left at that level is crosstalk and the other loudspeakers' reverberation.
const FAINTEST: f64 = 1e-3;

/// Whether all samples are numbers that a converter could have delivered.
pub fn are_numbers(signals: &[Vec<f32>]) -> bool {
    signals.iter().flatten().all(|x| x.abs() < LARGEST_SAMPLE)
}

/// Finds dead and clipped inputs. Fails if the samples are not numbers.
pub fn sample_faults(recording: &Recording) -> Result<Vec<Fault>, Fault> {
    if !are_numbers(&recording.microphones) || !are_numbers(&recording.loopbacks) {
        return Err(Fault::NotANumber);
    }

    let mut faults = Vec::new();
    for (microphone, signal) in recording.microphones.iter().enumerate() {
        if peak(signal) == 0.0 {
            faults.push(Fault::MicrophoneZero { microphone });
        } else if clips(signal) {
            faults.push(Fault::MicrophoneClipped { microphone });
        }
    }
    for (loopback, signal) in recording.loopbacks.iter().enumerate() {
        if peak(signal) >= FULL_SCALE {
            let fault = WireFault::Clipped;
            faults.push(Fault::Loopback { loopback, fault });
        }
    }
    Ok(faults)
}

/// Whether a sweep reached full scale, or a preamplifier limited it below that. A sine spends half
/// as long within 0.1 % of its peak as in the 0.9 % below; a clipped one piles up at the top.
fn clips(signal: &[f32]) -> bool {
    /// Clipping leaves more than this ratio of samples at the top to samples just below it.
    const PILE_RATIO: usize = 3;
    /// Fewer samples at the top could be chance.
    const LEAST_SAMPLES: usize = 20;
    /// A quieter input may only flicker by one step, which looks flat too.
    const LEAST_PEAK: f32 = 0.01;

    let peak = peak(signal);
    if peak >= FULL_SCALE {
        return true;
    }
    let count_above = |share: f32| signal.iter().filter(|x| x.abs() > share * peak).count();
    let at_top = count_above(0.999);
    peak > LEAST_PEAK
        && at_top > LEAST_SAMPLES
        && at_top > PILE_RATIO * (count_above(0.99) - at_top)
}

/// Lists the silent microphones, then the silent loudspeakers, and then those responses between the
/// others whose signal-to-noise ratio is under `limit_db`, with the worst one first. A subwoofer
/// has a lower limit.
pub fn level_faults(
    schedule: &Schedule,
    responses: &Responses,
    quality: &Quality,
    limit_db: f64,
) -> Vec<Fault> {
    let snr_db = &quality.snr_db;
    let (silent_microphones, live_microphones): (Vec<usize>, Vec<usize>) =
        (0..quality.peak_db.len())
            .partition(|microphone| snr_db.iter().all(|ratios| ratios[*microphone] < AUDIBLE_DB));

    let energies: Vec<f64> = responses
        .by_speaker()
        .map(|responses| responses.into_iter().map(energy).sum::<f64>())
        .enumerate()
        .map(|(speaker, energy)| energy * schedule.bandwidth_ratio(speaker))
        .collect();
    let references = schedule.reference_speakers().into_iter();
    let loud_energy = stats::quantile(references.map(|speaker| energies[speaker]), 0.75);
    let (silent_speakers, live_speakers): (Vec<usize>, Vec<usize>) =
        (0..snr_db.len()).partition(|speaker| {
            energies[*speaker] < FAINTEST * loud_energy
                || snr_db[*speaker].iter().all(|ratio| *ratio < AUDIBLE_DB)
        });

    let mut faults = Vec::new();
    for microphone in silent_microphones {
        faults.push(Fault::MicrophoneSilent { microphone });
    }
    // Without a working microphone, nothing is known about the loudspeakers.
    if !live_microphones.is_empty() {
        for speaker in silent_speakers {
            faults.push(Fault::SpeakerSilent { speaker });
        }
    }
    faults.extend(noisy_responses(
        schedule,
        snr_db,
        &live_speakers,
        &live_microphones,
        limit_db,
    ));
    faults
}

/// The responses whose signal-to-noise ratio is under `limit_db`, with the worst one first.
fn noisy_responses(
    schedule: &Schedule,
    snr_db: &[Vec<f64>],
    speakers: &[usize],
    microphones: &[usize],
    limit_db: f64,
) -> Vec<Fault> {
    let mut noisy = Vec::new();
    for &speaker in speakers {
        let limit_db = limit_db - snr_allowance_db(schedule.profiles[speaker].is_subwoofer);
        for &microphone in microphones {
            let snr_db = snr_db[speaker][microphone];
            if snr_db < limit_db {
                let fault = Fault::Noisy {
                    speaker,
                    microphone,
                    snr_db,
                    limit_db,
                };
                noisy.push((snr_db - limit_db, fault));
            }
        }
    }
    noisy.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    noisy.into_iter().map(|(_, fault)| fault).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::sweep::{Law, Sweep};

    #[test]
    fn a_sweep_that_is_limited_below_full_scale_clips() {
        let sweep = Sweep {
            law: Law::Exponential,
            seconds: 0.5,
            band: [40.0, 20000.0],
            amplitude: 0.5,
        };
        let signal = sweep.render(48000);
        let limited: Vec<f32> = signal.iter().map(|x| x.clamp(-0.45, 0.45)).collect();
        assert!(clips(&limited) && !clips(&signal));
    }
}
