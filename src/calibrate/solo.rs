//! Takes in which one loudspeaker plays alone.
//!
//! In such a take, a silent loudspeaker looks just like silent microphones. One more take with all
//! loudspeakers then tells which it is.

use super::bands::is_comparable;
use super::session::CalibrationSession;
use crate::analysis::fault::Fault;
use crate::analysis::judge::Judged;
use crate::clock::JobControl;
use crate::dsp::energy_db;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::geometry::Yaw;
use crate::measure::recorder::TakeRecorder;
use crate::progress::{Notice, Progress};
use crate::rig::Rig;

/// A level or a time needs less signal than a whole response, so longer sweeps are cut to this.
const LONGEST_SWEEP_SECONDS: f64 = 3.0;

/// One good take of the loudspeaker with this index. `recorder` must have all of the rig's outputs.
pub fn take(
    session: &CalibrationSession,
    recorder: &mut TakeRecorder,
    speaker: usize,
    yaw: Yaw,
) -> Result<Judged> {
    let mut solo = with_short_sweep(session.rig);
    solo.speakers = vec![session.rig.speakers[speaker].clone()];
    recorder.switch_rig(solo);

    let progress = UndecidedSilence {
        progress: session.progress,
        speaker_name: &session.rig.names().speakers[speaker],
    };
    match recorder.take(yaw, &progress)? {
        Ok(accepted) => Ok(accepted.judged),
        Err(finding) if finding.code == Code::MicrophoneSilent => {
            Err(Error::check(cause_of_silence(session, recorder, speaker)?))
        }
        Err(finding) => Err(Error::check(finding.message)),
    }
}

/// Fails if a loudspeaker that is not compared, such as a subwoofer, gives no good take. The `main`
/// plays too, because it shows that the microphones work, and gives the take a time zero.
pub fn require_others_to_sound(
    session: &CalibrationSession,
    recorder: &mut TakeRecorder,
    main: usize,
    yaw: Yaw,
) -> Result<()> {
    let mut played = with_short_sweep(session.rig);
    played.speakers.retain(|speaker| !is_comparable(speaker));
    if played.speakers.is_empty() {
        return Ok(());
    }
    played.speakers.push(session.rig.speakers[main].clone());
    // Nothing is computed from these responses, so noise in them does no harm.
    played.quality.min_snr = 0.0;
    played.sweep.averages = 1;
    recorder.switch_rig(played);
    recorder.require_take(yaw, session.progress)?;
    Ok(())
}

/// The rig with a sweep that is no longer than need be. Its takes may be as much noisier as the
/// sweep is shorter.
fn with_short_sweep(rig: &Rig) -> Rig {
    let mut short = rig.clone();
    short.sweep.seconds = rig.sweep.seconds.min(LONGEST_SWEEP_SECONDS);
    short.quality.min_snr -= energy_db(rig.sweep.seconds / short.sweep.seconds);
    short
}

/// Plays all loudspeakers, and says why a microphone has heard nothing of `speaker`.
fn cause_of_silence(
    session: &CalibrationSession,
    recorder: &mut TakeRecorder,
    speaker: usize,
) -> Result<String> {
    let names = session.rig.names();
    recorder.switch_rig(with_short_sweep(session.rig));
    let recording = recorder.record_unjudged(session.progress.control())?;
    let faults = match recorder.judge.judge(&recording) {
        Ok(judged) => judged.faults,
        Err(fault) => return Ok(fault.describe(&names)),
    };

    let dead = faults
        .iter()
        .find(|fault| matches!(fault, Fault::MicrophoneZero { .. }));
    let silent: Vec<&Fault> = faults
        .iter()
        .filter(|fault| matches!(fault, Fault::MicrophoneSilent { .. }))
        .collect();
    Ok(match (dead, silent.first()) {
        (Some(fault), _) => fault.describe(&names),
        (None, Some(_)) if silent.len() == names.microphones.len() => format!(
            "no microphone hears {} or any other: check the power and the cables of the loudspeakers, and then of the microphones",
            names.speakers[speaker]
        ),
        (None, Some(fault)) => fault.describe(&names),
        (None, None) => Fault::SpeakerSilent { speaker }.describe(&names),
    })
}

/// Passes all notices on, but keeps a refused take from blaming a microphone for silence.
struct UndecidedSilence<'a> {
    progress: &'a dyn Progress,
    speaker_name: &'a str,
}

impl Progress for UndecidedSilence<'_> {
    fn notify(&self, mut notice: Notice) {
        if let Notice::Refused { finding, .. } = &mut notice
            && finding.code == Code::MicrophoneSilent
        {
            finding.code = Code::SpeakerSilent;
            finding.message = format!("the sweep of {} was not heard", self.speaker_name);
        }
        self.progress.notify(notice);
    }

    fn control(&self) -> &JobControl {
        self.progress.control()
    }
}
