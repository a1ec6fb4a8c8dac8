//! Listens for the tone of a sound calibrator, so that nobody needs a hand free for the keyboard.

use crate::analysis::level::{self, Tone};
use crate::analysis::screening::FULL_SCALE;
use crate::dsp::peak;
use crate::error::{Error, Result};
use crate::measure::recorder::TakeRecorder;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::MicrophoneCorrection;
use crate::stats;
use crate::units::Seconds;

/// The tone must be steady for this long.
const WINDOW_SECONDS: f64 = 1.5;

/// A microphone whose tone is this much fainter than another's only overhears the calibrator.
const OVERHEARD_DB: f64 = 15.0;

/// Handling the calibrator makes short bangs, which are no reason to give up. So a microphone
/// counts as clipping only if it clips in each of this number of parts of the window.
const CLIPPING_PARTS: usize = 8;

/// For each microphone, the calibrator's tone if the calibrator is on that microphone.
pub type Tones = Vec<Option<Tone>>;

pub struct ToneDetector<'a> {
    pub rig: &'a Rig,
    pub recorder: &'a mut TakeRecorder,
    /// The frequency response of each microphone, which is taken out of the tone's level.
    pub curves: &'a [MicrophoneCorrection],
    pub progress: &'a dyn Progress,
}

impl ToneDetector<'_> {
    /// Listens for one window.
    pub fn listen(&mut self) -> Result<Tones> {
        let control = self.progress.control();
        let signals = self.recorder.listen(WINDOW_SECONDS, control)?;
        let mut tones = Vec::new();
        for (microphone, (signal, curve)) in signals.iter().zip(self.curves).enumerate() {
            if clips_throughout(signal) {
                let name = &self.rig.names().microphones[microphone];
                return Err(Error::check(format!("{name} is clipping")).help("lower its gain"));
            }
            let mut tone = level::tone(signal, self.rig.audio.sample_rate);
            if let Some(tone) = &mut tone {
                tone.dbfs += curve.flattening_db(tone.hertz);
            }
            tones.push(tone);
        }

        let loudest = stats::max(tones.iter().flatten().map(|tone| tone.dbfs));
        Ok(tones
            .into_iter()
            .map(|tone| tone.filter(|tone| tone.dbfs > loudest - OVERHEARD_DB))
            .collect())
    }

    /// Listens until a tone is on a microphone whose index `is_awaited`, for at most the time
    /// `wait`. `awaited_name` names such a microphone in the error.
    pub fn await_tone(
        &mut self,
        wait: Seconds,
        awaited_name: &str,
        is_awaited: impl Fn(usize) -> bool,
    ) -> Result<Tones> {
        for _ in 0..=(wait.0 / WINDOW_SECONDS) as usize {
            let tones = self.listen()?;
            let mut microphones = 0..tones.len();
            if microphones.any(|index| tones[index].is_some() && is_awaited(index)) {
                return Ok(tones);
            }
        }
        let message = format!(
            "no steady tone between 200 and 1300 Hz has reached {awaited_name} in {wait} s"
        );
        Err(Error::check(message)
            .help("seat the calibrator firmly and switch it on, or raise --wait"))
    }
}

fn clips_throughout(signal: &[f32]) -> bool {
    signal
        .chunks(signal.len() / CLIPPING_PARTS)
        .take(CLIPPING_PARTS)
        .all(|part| peak(part) >= FULL_SCALE)
}
