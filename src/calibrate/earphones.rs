//! Takes in which the two earphones play in place of the loudspeakers.

use crate::analysis::fault::Fault;
use crate::analysis::judge::Judged;
use crate::analysis::schedule::Mode;
use crate::audio::bridged;
use crate::dsp::energy;
use crate::dsp::sweep::Law;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::geometry::Yaw;
use crate::measure::recorder::TakeRecorder;
use crate::progress::Progress;
use crate::rig::{HeadphoneCard, Rig, Speaker};
use crate::units::Milliseconds;

const SWEEP_SECONDS: f64 = 1.0;
const RESPONSE_SECONDS: f64 = 0.085;

/// The sweep covers this band in Hz, as far as the sample rate allows. The sound arrives at once, so
/// the edge of a narrower band would ring before time zero and be cut off.
const SWEEP_BAND: [f64; 2] = [20.0, 24000.0];

/// Without a loopback, time zero is put this distance before the sound's arrival.
const NOMINAL_DISTANCE_METRES: f64 = 0.3;

/// A take allows for the bridge and for the second card's driver with this many of each card's buffers.
const EXTRA_BUFFERS: u32 = 4;

pub const SIDE_NAMES: [&str; 2] = ["left", "right"];

/// The rig with its earphones in place of its loudspeakers, and a sweep that suits them.
pub fn rig_of_earphones(rig: &Rig) -> Result<Rig> {
    let headphones = rig.require_headphones()?;
    if !rig.is_binaural() {
        let message = "headphones are measured with two ears";
        return Err(rig.source.error_at("receiver.inputs", message));
    }
    let earphone = |side: usize, azimuth: f64| Speaker {
        name: format!("{} earphone", SIDE_NAMES[side]),
        output: headphones.outputs[side],
        azimuth,
        elevation: 0.0,
        distance: NOMINAL_DISTANCE_METRES,
        subwoofer: false,
        band: None,
        delay: Milliseconds(0.0),
    };
    let [low, high] = SWEEP_BAND;
    let nyquist = f64::from(rig.audio.sample_rate) / 2.0;

    let mut played = rig.clone();
    played.speakers = vec![earphone(0, 90.0), earphone(1, -90.0)];
    played.sweep.kind = Law::Exponential;
    played.sweep.mode = Mode::Sequential;
    played.sweep.seconds = SWEEP_SECONDS;
    played.sweep.response = RESPONSE_SECONDS;
    played.sweep.level = rig.headphone_level();
    played.sweep.band = Some([low, nyquist.min(high)]);
    if let Some(card) = &rig.headphone_card {
        move_to_second_card(&mut played, card);
    }
    Ok(played)
}

/// Moves the earphones of `played` to their own `card`.
fn move_to_second_card(played: &mut Rig, card: &HeadphoneCard) {
    for earphone in &mut played.speakers {
        earphone.output = bridged::beside_main_card(earphone.output);
    }
    let buffers = EXTRA_BUFFERS * (played.audio.buffer + card.buffer);
    let frames = played.max_latency() as f64 + f64::from(buffers);
    played.audio.max_latency = Some(frames / f64::from(played.audio.sample_rate) + card.margin.0);
    // Without loopbacks, time zero follows from the sound's arrival.
    played.loopbacks.clear();
    // The takes are not synchronous to a fraction of a sample, so their mean would lose treble.
    played.sweep.averages = 1;
}

/// One good take of both earphones. The recorder must be playing [`rig_of_earphones`].
pub fn take_of_earphones(recorder: &mut TakeRecorder, progress: &dyn Progress) -> Result<Judged> {
    // Each earphone is meant to be silent at the other ear.
    recorder.judge.excuses = Box::new(
        |fault| matches!(fault, Fault::Noisy { speaker, microphone, .. } if speaker != microphone),
    );
    let take = match recorder.take(Yaw::ZERO, progress)? {
        Ok(accepted) => accepted.judged,
        Err(finding) if finding.code == Code::LowSnr => {
            return Err(Error::check(finding.message).help(
                "are the headphones on the wrong way round? If not, raise `level` in [headphones]",
            ));
        }
        // Each ear hears only its own earphone, so a silent earphone looks like a silent microphone.
        Err(finding) if finding.code == Code::MicrophoneSilent => {
            let advice =
                "if the microphone works, check the earphone on that ear and its amplifier";
            return Err(Error::check(finding.message).help(advice));
        }
        Err(finding) => return Err(Error::check(finding.message)),
    };

    for side in 0..2 {
        let at_near_ear = energy(take.responses.get(side, side));
        let at_far_ear = energy(take.responses.get(side, 1 - side));
        if at_near_ear < at_far_ear {
            let error = Error::check("the left earphone sounds at the right ear");
            return Err(error.help("turn the headphones around, or exchange their `outputs`"));
        }
    }
    Ok(take)
}
