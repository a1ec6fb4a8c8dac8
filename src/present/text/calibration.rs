//! Calibrations and equalisers as text for people.

use super::Rows;
use crate::calibrate::equaliser::Equaliser;
use crate::calibrate::{Calibrated, Results};
use crate::rig::calibration::{BalanceMethod, Noise, Polarity};

pub fn calibrated(rows: &mut Rows, calibrated: &Calibrated) {
    match &calibrated.result {
        Results::Latency { all, .. } => {
            for wire in &all.loopbacks {
                let polarity = if wire.polarity == Polarity::Inverted {
                    "inverted"
                } else {
                    "not inverted"
                };
                rows.add(
                    "Loopback",
                    format!(
                        "output {} to input {}: {:+.2} dB, {polarity}",
                        wire.output, wire.input, wire.gain_db
                    ),
                )
                .add(
                    "Round trip",
                    format!(
                        "{:.4} samples, {:.5} ms",
                        wire.round_trip_samples, wire.round_trip_ms
                    ),
                )
                .add(
                    "Spread",
                    format!(
                        "{:.5} samples over {} repeats",
                        wire.spread_samples, all.repeats
                    ),
                );
            }
        }
        Results::Levels(levels) => {
            for trim in &levels.speakers {
                let loudness = trim
                    .pink_noise_dba
                    .map(|dba| format!("  {dba:.1} dBA for pink noise at -20 dBFS"));
                rows.add(
                    &trim.name,
                    format!(
                        "{:6.2} dB  {:7.3} ms{}",
                        trim.gain_db,
                        trim.delay_ms,
                        loudness.unwrap_or_default()
                    ),
                );
            }
        }
        Results::Routes(routes) => {
            for own in &routes.speakers {
                let (gain, delay, left) = (own.gain_db, own.delay_ms, own.difference_db);
                rows.add(
                    &own.name,
                    format!("{gain:6.2} dB  {delay:7.3} ms  then within {left:.2} dB"),
                );
            }
            let levels = routes
                .speakers_full_scale_db_spl
                .zip(routes.headphones_full_scale_db_spl);
            let levels = levels
                .map(|(a, b)| format!("{a} dB SPL from a loudspeaker, {b} from the headphones"));
            rows.add_some("Full scale", levels);
        }
        Results::Ears(ears) => {
            rows.add(
                "Method",
                if ears.method == BalanceMethod::Calibrator {
                    "calibrator"
                } else {
                    "loudspeaker"
                },
            );
            for microphone in &ears.microphones {
                rows.add(
                    &format!("Input {}", microphone.input),
                    format!("{:+.2} dB", microphone.gain_db),
                );
            }
        }
        Results::Spl(spl) => {
            for own in &spl.microphones {
                let tone = format!(
                    "{} dB SPL at {:.0} Hz ({:.1} dBA) is {:.2} dBFS",
                    spl.calibrator_db_spl, own.tone_hz, own.tone_dba, own.tone_dbfs
                );
                rows.add(
                    &format!("Input {}", own.input),
                    format!(
                        "{tone}, so full scale is {:.2} dB SPL",
                        own.full_scale_db_spl
                    ),
                );
            }
        }
        Results::Noise(found) => noise(rows, found),
        Results::Headphones(own) => {
            rows.add(
                "Seatings",
                format!(
                    "{} of {} samples at {} Hz",
                    own.seatings, own.samples, own.sample_rate
                ),
            )
            .add(
                "Spread",
                format!(
                    "{:.2} dB left, {:.2} dB right",
                    own.spread_db[0], own.spread_db[1]
                ),
            );
        }
    }
    rows.add("Stored in", calibrated.file.display());
}

fn noise(rows: &mut Rows, noise: &Noise) {
    let columns = |values: &mut dyn Iterator<Item = f64>, decimals: usize| -> String {
        values
            .map(|value| format!(" {value:7.decimals$}"))
            .collect()
    };
    rows.add(
        "Octave, Hz",
        columns(&mut noise.octaves.iter().map(|octave| octave.hertz), 0),
    );
    for own in &noise.microphones {
        let (levels, unit, weighted) = match (&own.octaves_db_spl, own.dba) {
            (Some(levels), Some(dba)) => (levels, "dB SPL", format!("{dba:.1} dBA")),
            _ => (
                &own.octaves_dbfs,
                "dBFS",
                format!("{:.1} dBFS(A)", own.a_weighted_dbfs),
            ),
        };
        rows.add(
            &format!("In {}, {unit}", own.input),
            format!("{}  {weighted}", columns(&mut levels.iter().copied(), 1)),
        );
    }
    let advice = format!(
        "{} s at {} dBFS gives {} dB in these octaves, within 125 Hz to 8 kHz; the rig file has {} s",
        noise.needed_seconds, noise.sweep_level, noise.wanted_snr_db, noise.sweep_seconds
    );
    rows.add(
        "SNR, dB",
        columns(&mut noise.octaves.iter().map(|octave| octave.snr_db), 1),
    )
    .add(
        "Needed, s",
        columns(
            &mut noise.octaves.iter().map(|octave| octave.needed_seconds),
            2,
        ),
    )
    .add("Sweep", advice);
}

pub fn equaliser(rows: &mut Rows, own: &Equaliser) {
    rows.add(
        "Equaliser",
        format!(
            "{}: {} taps at {} Hz, from {} seatings",
            own.out.display(),
            own.taps,
            own.sample_rate,
            own.seatings
        ),
    )
    .add("Largest boost", format!("{:.1} dB", own.boost_db))
    .add(
        "From flat",
        format!(
            "{:.1} dB before and {:.1} dB after, from {} to {} Hz",
            own.before_db, own.after_db, own.band[0], own.band[1]
        ),
    )
    .add("Picture", own.plot.display());
}
