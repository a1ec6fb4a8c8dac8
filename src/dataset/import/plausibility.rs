//! Warns where files are probably not what they are read as.

use super::placement::PlacedFile;
use crate::dataset::remarks::Remarks;
use crate::dsp::{onset, peak};
use crate::finding::Code;
use crate::formats::sound::Sound;
use crate::formats::surround;
use crate::geometry::Direction;

/// A recording of Impulcifer has two silences of 2 s around its sweep, so it lasts longer than this.
const SHORTEST_RECORDING_SECONDS: f64 = 4.0;

/// A loudspeaker is clearly to one side if the sine of its angle from the median plane exceeds this.
const TO_ONE_SIDE: f64 = 0.35;

/// A sound from 20° to one side reaches the near ear some 0.18 ms earlier. Half of that is beyond
/// the error of an onset.
const CLEAR_LEAD_SECONDS: f64 = 0.09e-3;

/// Why a file that is read without `--format` may be one of HeSuVi or Impulcifer. It is read as
/// holding this many `receivers`.
pub fn other_reading(file: &PlacedFile, sound: &Sound, receivers: usize) -> Option<String> {
    if file.scene.is_some() || file.ears.is_some() || file.yaw.is_some() {
        return None;
    }
    let path = file.path.display();
    let seconds = sound.frames() as f64 / f64::from(sound.rate);
    if seconds > SHORTEST_RECORDING_SECONDS && surround::recorded_speakers(&file.path).is_some() {
        return Some(format!(
            "{path} is read as a response, but looks like a recording of sweeps; \
             --format impulcifer deconvolves it"
        ));
    }

    let channels = sound.channels.len();
    let stem = file.path.file_stem().unwrap_or_default();
    let has_their_name = ["hrir", "hesuvi", "responses"]
        .iter()
        .any(|name| stem == *name);
    let has_silence = sound.channels.iter().any(|channel| peak(channel) == 0.0);
    let formats = match channels {
        7 => "hesuvi",
        32 => "impulcifer",
        14 | 16 | 30 => "hesuvi or --format impulcifer",
        18 | 20 | 22 | 24 | 26 | 28 if has_their_name || has_silence => {
            "hesuvi or --format impulcifer"
        }
        _ => return None,
    };
    let reading = if receivers == channels {
        format!("{channels} microphones")
    } else {
        format!("{} yaws of one loudspeaker", channels / receivers)
    };
    Some(format!(
        "the {channels} channels of {path} are read as {reading}; if they are the ears of a \
         surround layout, give --format {formats}"
    ))
}

/// Doubts a loudspeaker of a surround layout whose ears do not fit its place.
pub fn check_ears(file: &PlacedFile, remarks: &Remarks) {
    let Some(Sound { rate, channels }) = &file.ears else {
        return;
    };
    let [left, right] = channels.as_slice() else {
        return;
    };
    let speaker = format!("{} in {}", file.description.name, file.path.display());
    if peak(left) == 0.0 || peak(right) == 0.0 {
        remarks.doubt(Code::Silent, format!("{speaker} is silent at one ear"));
        return;
    }
    // A subwoofer's sound rises too slowly to show which ear it reaches first.
    if file.description.is_subwoofer {
        return;
    }

    let from_head = file.place.seen_at(file.yaw.unwrap_or(0.0));
    let [_, leftward, _] = Direction::of(from_head).unit().0;
    if leftward.abs() < TO_ONE_SIDE {
        return;
    }
    let left_lead = (onset(right) as f64 - onset(left) as f64) / f64::from(*rate);
    if left == right {
        let message = format!("{speaker} is the same at both ears, although it is to one side");
        remarks.doubt(Code::WrongAngle, message);
    } else if left_lead * leftward.signum() < -CLEAR_LEAD_SECONDS {
        let message = format!(
            "{speaker} reaches the far ear first: the ears are exchanged, or it is another \
             loudspeaker than the file's name or --format says"
        );
        remarks.doubt(Code::WrongAngle, message);
    }
}
