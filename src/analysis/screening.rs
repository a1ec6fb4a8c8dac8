//! The plain faults of a take: clipping, silence and noise.

use super::fault::{Fault, WireFault};
use super::judge::{Quality, Recording};
use crate::dsp::{Responses, energy, peak};
use crate::stats;

/// Converters limit a little below full scale.
pub const FULL_SCALE: f32 = 0.99;

/// A response this close to the noise is not a weak one but none.
const AUDIBLE_DB: f64 = 10.0;

/// A loudspeaker 30 dB below the louder ones leaves only crosstalk and their reverberation.
const FAINTEST: f64 = 1e-3;

/// No converter delivers NaN or huge values, and their squares would overflow.
pub fn are_numbers(signals: &[Vec<f32>]) -> bool {
    signals.iter().flatten().all(|x| x.abs() < 1e6)
}

/// What is wrong with the samples themselves. Fails if they are not numbers.
pub fn samples(recording: &Recording) -> Result<Vec<Fault>, Fault> {
    let Recording {
        microphones,
        loopbacks,
        ..
    } = recording;
    if !are_numbers(microphones) || !are_numbers(loopbacks) {
        return Err(Fault::NotANumber);
    }

    let mut faults = Vec::new();
    for (microphone, signal) in microphones.iter().enumerate() {
        if peak(signal) == 0.0 {
            faults.push(Fault::MicrophoneZero { microphone });
        } else if clips(signal) {
            faults.push(Fault::MicrophoneClipped { microphone });
        }
    }
    for (loopback, _) in loopbacks
        .iter()
        .enumerate()
        .filter(|(_, wire)| peak(wire) >= FULL_SCALE)
    {
        faults.push(Fault::Loopback {
            loopback,
            fault: WireFault::Clipped,
        });
    }
    Ok(faults)
}

/// Whether a sweep reached full scale, or a preamplifier limited it below that. A sine spends half
/// as long within 0.1 % of its peak as in the 0.9 % below; a clipped one piles up at the top.
fn clips(signal: &[f32]) -> bool {
    const PILE: usize = 3;
    const LEAST_SAMPLES: usize = 20;
    // An input that only flickers by one step is flat too.
    const LEAST_PEAK: f32 = 0.01;

    let peak = peak(signal);
    let above = |share: f32| signal.iter().filter(|x| x.abs() > share * peak).count();
    let top = above(0.999);
    peak >= FULL_SCALE
        || (peak > LEAST_PEAK && top > LEAST_SAMPLES && top > PILE * (above(0.99) - top))
}

/// Silent microphones, silent loudspeakers, and then the noisy responses of the others, worst first.
pub fn levels(responses: &Responses, quality: &Quality, limit_db: f64) -> Vec<Fault> {
    let (snr, microphones) = (&quality.snr_db, 0..quality.peak_db.len());
    let deaf = |microphone: &usize| snr.iter().all(|ratios| ratios[*microphone] < AUDIBLE_DB);

    let totals: Vec<f64> = responses
        .by_speaker()
        .map(|own| own.iter().map(|response| energy(response)).sum())
        .collect();
    let loud = stats::quantile(totals.iter().copied(), 0.75);
    let mute = |speaker: &usize| {
        totals[*speaker] < FAINTEST * loud || snr[*speaker].iter().all(|ratio| *ratio < AUDIBLE_DB)
    };

    let mut faults: Vec<Fault> = microphones
        .clone()
        .filter(deaf)
        .map(|microphone| Fault::MicrophoneSilent { microphone })
        .collect();
    if faults.len() < microphones.len() {
        faults.extend(
            (0..snr.len())
                .filter(mute)
                .map(|speaker| Fault::SpeakerSilent { speaker }),
        );
    }

    let mut noisy = Vec::new();
    for speaker in (0..snr.len()).filter(|speaker| !mute(speaker)) {
        let heard = microphones.clone().filter(|microphone| !deaf(microphone));
        noisy.extend(
            heard
                .map(|microphone| (snr[speaker][microphone], speaker, microphone))
                .filter(|own| own.0 < limit_db),
        );
    }
    noisy.sort_by(|a, b| a.0.total_cmp(&b.0));
    faults.extend(
        noisy
            .into_iter()
            .map(|(snr_db, speaker, microphone)| Fault::Noisy {
                speaker,
                microphone,
                snr_db,
                limit_db,
            }),
    );
    faults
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
