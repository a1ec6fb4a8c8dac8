//! Hum, and signals that take a way through the card's mixer which they should not.

use std::ops::Range;

use super::Flaw;
use crate::analysis::judge::{Judged, Recording};
use crate::analysis::loopback::{self, PERIOD};
use crate::analysis::responses::Extractor;
use crate::analysis::schedule::Schedule;
use crate::dsp::fft::{Fft, power};
use crate::dsp::{delay, energy, energy_db, onset, peak, peak_index, rise, samples};
use crate::stats::{self, median};

const MAINS_HERTZ: [f64; 2] = [50.0, 60.0];
const MAINS_HARMONICS: u32 = 12;

/// In Hz from a harmonic: its own line, and the noise to either side.
const LINE_WIDTH: f64 = 6.0;
const FLANK: [f64; 2] = [12.0, 38.0];

/// A line stands 15 dB above the noise beside it.
const PROMINENT: f64 = 32.0;

/// Hum is worth a word from this level against a sweep as it is recorded.
const NOTABLE_HUM_DB: f64 = -50.0;

/// A leak from the outputs is a spike between these seconds from time zero. It stands so many
/// times above the RMS there, and reaches this share of the response's peak.
const LEAK_SPAN: [f64; 2] = [-0.02, 0.0003];
const SPIKE: f64 = 6.0;
const LEAK_SHARE: f32 = 0.01;

/// A harmonic's direct sound and loudest reflections lie within these seconds of its arrival.
const HARMONIC_SPAN: Range<f64> = -0.001..0.012;
const HIGHEST_HARMONIC: u32 = 5;

/// A microphone hears the pilot when its noise repeats this well, at −60 dB of the wire or more.
const REPEATING: f64 = 0.15;
const PILOT_SHARE: f64 = 1e-6;

/// A wire carries a microphone's signal when the two correlate this well.
const SAME_SIGNAL: f64 = 0.4;

/// A wire echoes when it has a second arrival of this share of the first.
const ECHO_SHARE: f32 = 0.015;

/// `silent` says whether there is no response from a loudspeaker to a microphone, and `clear` for
/// each loudspeaker whether its direct sound stands apart from time zero.
pub fn flaws(
    recording: &Recording,
    take: &Judged,
    extractor: &mut Extractor,
    silent: &dyn Fn(usize, usize) -> bool,
    clear: &[bool],
) -> Vec<Flaw> {
    let schedule = extractor.schedule.clone();
    let mut flaws = Vec::new();
    let mut leak = false;
    for (microphone, signal) in recording.microphones.iter().enumerate() {
        let heard: Vec<usize> = (0..schedule.speakers)
            .filter(|speaker| !silent(*speaker, microphone))
            .collect();
        if heard.is_empty() {
            continue;
        }
        let sweeps = &signal[schedule.lead_in..];
        let per_sweep =
            energy(sweeps) / (heard.len() * samples(schedule.sweep.seconds, schedule.rate)) as f64;
        let (hertz, power) = hum(&signal[..schedule.lead_in], schedule.rate);
        let level_db = energy_db(power / per_sweep);
        flaws.extend((level_db > NOTABLE_HUM_DB).then_some(Flaw::Hum {
            microphone,
            hertz,
            level_db,
        }));

        let latency = take.timings[0].latency;
        let heard: Vec<usize> = heard
            .into_iter()
            .filter(|speaker| clear[*speaker])
            .collect();
        leak |= leaks(
            extractor.deconvolver.response_from(signal, latency),
            &heard,
            &schedule,
        );
    }

    flaws.extend(leak.then_some(Flaw::OutputsReachInputs));
    let fed_back =
        |(index, wire): (usize, &Vec<f32>)| feeds_back(index, wire, recording, take, &schedule);
    flaws.extend(
        recording
            .loopbacks
            .iter()
            .enumerate()
            .any(fed_back)
            .then_some(Flaw::InputsReachOutputs),
    );
    flaws
}

fn hann(signal: &[f32]) -> Vec<f32> {
    let length = signal.len() as f64;
    let weight = |n: usize| rise(2.0 * (n as f64).min(length - n as f64) / length) as f32;
    signal
        .iter()
        .enumerate()
        .map(|(n, x)| x * weight(n))
        .collect()
}

/// The mains frequency whose harmonics are the stronger, and their mean square.
fn hum(silence: &[f32], rate: u32) -> (f64, f64) {
    let length = silence.len() as f64;
    let mut fft = Fft::holding(silence.len());
    fft.forward(&hann(silence));
    // A Hann window's mean square is 3/8.
    let scale = 2.0 / (0.375 * length * fft.size() as f64);

    let bins = |band: [f64; 2]| &fft.spectrum[fft.bins(band, rate)];
    let line = |hertz: f64| {
        let flank = |band| median(bins(band).iter().map(|bin| f64::from(bin.norm_sqr())));
        let noise = flank([hertz - FLANK[1], hertz - FLANK[0]])
            .max(flank(FLANK.map(|offset| hertz + offset)));
        let own = bins([hertz - LINE_WIDTH, hertz + LINE_WIDTH]);
        let top = stats::max(
            bins([hertz - 2.0, hertz + 2.0])
                .iter()
                .map(|bin| f64::from(bin.norm_sqr())),
        );
        if top > PROMINENT * noise {
            scale * power(own)
        } else {
            0.0
        }
    };
    let [fifty, sixty] = MAINS_HERTZ.map(|mains| {
        (
            mains,
            (1..=MAINS_HARMONICS)
                .map(|k| line(mains * f64::from(k)))
                .sum::<f64>(),
        )
    });
    if sixty.1 > fifty.1 { sixty } else { fifty }
}

/// Whether some loudspeaker's signal arrives before any sound could.
fn leaks(deconvolved: &[f32], speakers: &[usize], schedule: &Schedule) -> bool {
    let [before, after] = LEAK_SPAN.map(|seconds| samples(seconds.abs(), schedule.rate));
    speakers.iter().any(|speaker| {
        let start = schedule.start(*speaker);
        let (early, response) = (
            &deconvolved[start - before..start + after],
            &deconvolved[start..][..schedule.response],
        );
        let rms = (energy(early) / early.len() as f64).sqrt();

        // The harmonics of a short sweep or a far loudspeaker arrive here too.
        let ahead =
            schedule.seconds(before + onset(response)) - schedule.seconds(peak_index(early));
        let is_harmonic = (2..=HIGHEST_HARMONIC)
            .any(|k| HARMONIC_SPAN.contains(&(schedule.sweep.lead(k) - ahead)));
        !is_harmonic
            && f64::from(peak(early)) > SPIKE * rms
            && peak(early) > LEAK_SHARE * peak(response)
    })
}

/// Whether the pilot reaches the microphones or its own output, or a microphone reaches the wire.
fn feeds_back(
    index: usize,
    wire: &[f32],
    recording: &Recording,
    take: &Judged,
    schedule: &Schedule,
) -> bool {
    let wire_power = energy(&wire[..schedule.end()]) / schedule.end() as f64;
    let quiet_until =
        (schedule.lead_in + take.timings[0].latency.max(0.0) as usize).min(wire.len());
    let hears_pilot = |signal: &Vec<f32>| {
        quiet_until.checked_sub(2 * PERIOD).is_some_and(|start| {
            let periods = &signal[start..quiet_until];
            let share = repetition(periods);
            share > REPEATING
                && share * energy(periods) / periods.len() as f64 > PILOT_SHARE * wire_power
        })
    };

    let mut pilot = loopback::Pilot::new(index, schedule.end(), 1.0, schedule.rate);
    let middle =
        (take.timings[0].latency.max(0.0) as usize + schedule.end() / 2).min(wire.len() - PERIOD);
    let Some(echo) = pilot.echo(&wire[middle..][..PERIOD]) else {
        return false;
    };
    echo > ECHO_SHARE
        || recording.microphones.iter().any(hears_pilot)
        || !take.verified
            && recording
                .microphones
                .iter()
                .any(|signal| carries(wire, signal, schedule))
}

/// How well two periods agree in phase, over all frequencies: 1 for the pilot, 0 for noise or hum.
fn repetition(periods: &[f32]) -> f64 {
    let mut fft = Fft::new(PERIOD);
    let first = fft.forward(&hann(&periods[..PERIOD])).to_vec();
    let second = fft.forward(&hann(&periods[PERIOD..]));
    let cosines = first
        .iter()
        .zip(second.iter())
        .map(|(a, b)| (a * b.conj()).arg().cos());
    f64::from(cosines.sum::<f32>()) / first.len() as f64
}

/// Compares the two with everything periodic taken out, which removes the pilot.
fn carries(wire: &[f32], microphone: &[f32], schedule: &Schedule) -> bool {
    let changes = |signal: &[f32]| -> Vec<f32> {
        let during = &signal[(schedule.end() / 2).saturating_sub(2 * PERIOD)..schedule.end()];
        during
            .iter()
            .zip(&during[PERIOD.min(during.len())..])
            .map(|(a, b)| b - a)
            .take(1 << 16)
            .collect()
    };
    let (wire, microphone) = (changes(wire), changes(microphone));
    let mut fft = Fft::holding(2 * wire.len());
    let reference = fft.forward(&microphone).to_vec();
    let bins = fft.bins(schedule.judged_band(), schedule.rate);
    delay::find(&mut fft, &wire, &reference, bins)
        .correlation
        .abs()
        > SAME_SIGNAL
}
