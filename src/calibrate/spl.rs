//! Ties dBFS to dB SPL, for whichever microphones have a calibrator on them.

use super::calibrator::ToneDetector;
use super::session::CalibrationSession;
use crate::analysis::level::a_weighting_db;
use crate::error::Result;
use crate::rig::calibration::{self, Sensitivity, Spl};
use crate::sim::PersonAction;
use crate::stats::rounded;
use crate::units::{DbSpl, Seconds};

/// `level` is the sound level that the calibrator makes.
pub fn measure(session: &CalibrationSession, level: DbSpl, wait: Seconds) -> Result<Spl> {
    let rig = session.rig;
    let curves = calibration::curves(rig)?;
    let mut detector = ToneDetector {
        rig,
        recorder: &mut session.quiet_recorder()?,
        curves: &curves,
        progress: session.progress,
    };

    session.progress.instruct(format!(
        "Put the calibrator of {level} dB SPL on a microphone, and switch it on."
    ));
    session.devices.simulate(PersonAction::Calibrator(0));
    let tones = detector.await_tone(wait, "any microphone", |_| true)?;

    let mut microphones = Vec::new();
    for (tone, input) in tones.into_iter().zip(&rig.receiver.inputs) {
        if let Some(tone) = tone {
            microphones.push(Sensitivity {
                input: *input,
                tone_hz: rounded(tone.hertz, 1),
                tone_dbfs: rounded(tone.dbfs, 2),
                tone_dba: rounded(level.0 + a_weighting_db(tone.hertz), 1),
                full_scale_db_spl: DbSpl(rounded(level.0 - tone.dbfs, 2)),
            });
        }
    }
    Ok(Spl {
        calibrator_db_spl: level,
        microphones,
    })
}
