//! What `calibrate` and `hpeq` print.

use super::Rows;
use crate::calibrate::equaliser::EqualiserSummary;
use crate::calibrate::{Calibrated, CalibrationResult, SeatingsSummary};
use crate::rig::calibration::{
    Background, BalanceMethod, Ears, Latency, Levels, Noise, Polarity, Routes, Spl,
};

pub fn calibrated(rows: &mut Rows, calibrated: &Calibrated) {
    match &calibrated.result {
        CalibrationResult::Latency { all, .. } => latency(rows, all),
        CalibrationResult::Levels(result) => levels(rows, result),
        CalibrationResult::Routes(result) => routes(rows, result),
        CalibrationResult::Ears(result) => ears(rows, result),
        CalibrationResult::Spl(result) => spl(rows, result),
        CalibrationResult::Noise(result) => noise(rows, result),
        CalibrationResult::Headphones(result) => headphones(rows, result),
    }
    rows.add("Stored in", calibrated.file.display());
}

fn latency(rows: &mut Rows, latency: &Latency) {
    for loopback in &latency.loopbacks {
        let polarity = match loopback.polarity {
            Polarity::Inverted => "inverted",
            Polarity::Normal => "not inverted",
        };
        let wiring = format!(
            "output {} to input {}: {:+.2} dB, {polarity}",
            loopback.output, loopback.input, loopback.gain_db
        );
        let round_trip = format!(
            "{:.4} samples, {:.5} ms",
            loopback.round_trip_samples, loopback.round_trip_ms
        );
        let spread = format!(
            "{:.5} samples over {} repeats",
            loopback.spread_samples, latency.repeats
        );
        rows.add("Loopback", wiring);
        rows.add("Round trip", round_trip);
        rows.add("Spread", spread);
    }
}

fn levels(rows: &mut Rows, levels: &Levels) {
    for trim in &levels.speakers {
        let mut text = format!("{:6.2} dB  {:7.3} ms", trim.gain_db, trim.delay_ms);
        if let Some(dba) = trim.pink_noise_dba {
            text += &format!("  {dba:.1} dBA for pink noise at -20 dBFS");
        }
        if trim.subwoofer {
            text += "  a subwoofer is not trimmed";
        }
        rows.add(&trim.name, text);
    }
    if let Some([low, high]) = levels.band {
        rows.add("Compared", format!("from {low} to {high} Hz"));
    }
}

fn routes(rows: &mut Rows, routes: &Routes) {
    for speaker in &routes.speakers {
        let text = format!(
            "{:6.2} dB  {:7.3} ms  then within {:.2} dB",
            speaker.gain_db, speaker.delay_ms, speaker.difference_db
        );
        rows.add(&speaker.name, text);
    }
    for follower in &routes.followers {
        let text = format!(
            "{:6.2} dB  {:7.3} ms  follows the mains",
            follower.gain_db, follower.delay_ms
        );
        rows.add(&follower.name, text);
    }
    if let Some(offset) = routes.right_earphone {
        let text = format!(
            "{:6.2} dB  {:7.3} ms  for its converter",
            offset.gain_db, offset.delay_ms
        );
        rows.add("Right earphone", text);
    }
    if let Some(time_match) = &routes.second_card {
        let text = format!(
            "the times hold within {:.3} ms, judged by {} starts at periods of {} and {}",
            time_match.uncertainty_ms,
            time_match.starts_ms.len(),
            time_match.main_period,
            time_match.period
        );
        rows.add("Two cards", text);
    }
    if let Some(speakers) = routes.speakers_full_scale_db_spl
        && let Some(headphones) = routes.headphones_full_scale_db_spl
    {
        let text =
            format!("{speakers} dB SPL from a loudspeaker, {headphones} from the headphones");
        rows.add("Full scale", text);
    } else {
        let text = "unknown, so `max_spl` cannot be applied: run `aurig calibrate spl`, and then this again";
        rows.add("Full scale", text);
    }
}

fn ears(rows: &mut Rows, ears: &Ears) {
    let method = match ears.method {
        BalanceMethod::Calibrator => "calibrator",
        BalanceMethod::Loudspeaker => "loudspeaker",
    };
    rows.add("Method", method);
    for microphone in &ears.microphones {
        let label = format!("Input {}", microphone.input);
        rows.add(&label, format!("{:+.2} dB", microphone.gain_db));
    }
}

fn spl(rows: &mut Rows, spl: &Spl) {
    for microphone in &spl.microphones {
        let text = format!(
            "{} dB SPL at {:.0} Hz ({:.1} dBA) is {:.2} dBFS, so full scale is {:.2} dB SPL",
            spl.calibrator_db_spl,
            microphone.tone_hz,
            microphone.tone_dba,
            microphone.tone_dbfs,
            microphone.full_scale_db_spl
        );
        rows.add(&format!("Input {}", microphone.input), text);
    }
}

/// A table with a column for each octave.
fn noise(rows: &mut Rows, noise: &Noise) {
    let centres = noise.octaves.iter().map(|octave| &octave.hertz);
    let ratios = noise.octaves.iter().map(|octave| &octave.snr_db);
    let needed = noise.octaves.iter().map(|octave| &octave.needed_seconds);
    let given_db = noise.reachable_snr_db.unwrap_or(noise.wanted_snr_db);
    let advice = format!(
        "{} s at {} dBFS gives {} dB in these octaves, within 125 Hz to 8 kHz; the rig file has {} s",
        noise.needed_seconds, noise.sweep_level, given_db, noise.sweep_seconds
    );

    rows.add("Octave, Hz", columns(centres, 0));
    for microphone in &noise.microphones {
        background(rows, microphone);
    }
    rows.add("SNR, dB", columns(ratios, 1));
    rows.add("Needed, s", columns(needed, 2));
    for subwoofer in &noise.subwoofers {
        let [low, high] = subwoofer.band;
        let text = format!("{:.1} dB SNR from {low} to {high} Hz", subwoofer.snr_db);
        rows.add(&subwoofer.name, text);
    }
    rows.add("Sweep", advice);
}

/// One microphone's noise, in dB SPL if the microphone is calibrated, and else in dBFS.
fn background(rows: &mut Rows, microphone: &Background) {
    let input = microphone.input;
    if let Some(levels) = &microphone.octaves_db_spl
        && let Some(dba) = microphone.dba
    {
        let text = format!("{}  {dba:.1} dBA", columns(levels, 1));
        rows.add(&format!("In {input}, dB SPL"), text);
    } else {
        let levels = columns(&microphone.octaves_dbfs, 1);
        let text = format!("{levels}  {:.1} dBFS(A)", microphone.a_weighted_dbfs);
        rows.add(&format!("In {input}, dBFS"), text);
    }
}

fn columns<'a>(values: impl IntoIterator<Item = &'a f64>, decimals: usize) -> String {
    values
        .into_iter()
        .map(|value| format!(" {value:7.decimals$}"))
        .collect()
}

fn headphones(rows: &mut Rows, summary: &SeatingsSummary) {
    let seatings = format!(
        "{} of {} samples at {} Hz",
        summary.seatings, summary.samples, summary.sample_rate
    );
    let [left, right] = summary.spread_db;
    rows.add("Seatings", seatings);
    rows.add("Spread", format!("{left:.2} dB left, {right:.2} dB right"));
}

pub fn equaliser(rows: &mut Rows, summary: &EqualiserSummary) {
    let filter = format!(
        "{}: {} taps at {} Hz, from {} seatings",
        summary.out.display(),
        summary.taps,
        summary.sample_rate,
        summary.seatings
    );
    let [low, high] = summary.band;
    let deviation = format!(
        "{:.1} dB before and {:.1} dB after, from {low} to {high} Hz",
        summary.before_db, summary.after_db
    );
    rows.add("Equaliser", filter);
    rows.add("Largest boost", format!("{:.1} dB", summary.boost_db));
    rows.add("From flat", deviation);
    rows.add("Picture", summary.plot.display());
}
