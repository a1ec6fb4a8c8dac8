//! Listens for a sound calibrator. Nobody needs a hand free for the keyboard.

use crate::analysis::level::{self, Tone};
use crate::analysis::screening::FULL_SCALE;
use crate::dsp::peak;
use crate::error::{Error, Result};
use crate::measure::recorder::TakeRecorder;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::MicrophoneCorrection;
use crate::stats;

/// The tone must be steady for this long.
const WINDOW_SECONDS: f64 = 1.5;

/// A microphone with a tone this much fainter than another's only overhears the calibrator.
const OVERHEARD_DB: f64 = 15.0;

/// Per microphone: the tone that is on it now, corrected by its curve.
pub fn listen(
    rig: &Rig,
    station: &mut TakeRecorder,
    curves: &[MicrophoneCorrection],
    progress: &dyn Progress,
) -> Result<Vec<Option<Tone>>> {
    let signals = station.listen(WINDOW_SECONDS, progress.control())?;
    let mut tones = Vec::new();
    for (microphone, (signal, curve)) in signals.iter().zip(curves).enumerate() {
        let tone = level::tone(signal, rig.audio.sample_rate);
        // Handling the calibrator makes short bangs, which are no reason to give up.
        if signal
            .chunks(signal.len() / 8)
            .take(8)
            .all(|part| peak(part) >= FULL_SCALE)
        {
            return Err(Error::check(format!(
                "{} is clipping",
                rig.names().microphones[microphone]
            ))
            .help("lower its gain"));
        }
        tones.push(tone.map(|tone| Tone {
            dbfs: tone.dbfs + curve.flattening_db(tone.hertz),
            ..tone
        }));
    }
    let loudest = stats::max(tones.iter().flatten().map(|tone| tone.dbfs));
    Ok(tones
        .into_iter()
        .map(|tone| tone.filter(|tone| tone.dbfs > loudest - OVERHEARD_DB))
        .collect())
}

/// Listens until what it hears is `enough`, for at most `seconds`. `place` names where it should be.
pub fn await_tone(
    seconds: f64,
    place: &str,
    mut listen: impl FnMut() -> Result<Vec<Option<Tone>>>,
    enough: impl Fn(&[Option<Tone>]) -> bool,
) -> Result<Vec<Option<Tone>>> {
    for _ in 0..=(seconds / WINDOW_SECONDS) as usize {
        let tones = listen()?;
        if enough(&tones) {
            return Ok(tones);
        }
    }
    Err(Error::check(format!(
        "no steady tone between 200 and 1300 Hz has reached {place} in {seconds} s"
    ))
    .help("seat the calibrator firmly and switch it on, or raise --wait"))
}
