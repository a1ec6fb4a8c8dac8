//! The files of HeSuVi and Impulcifer: which loudspeaker and ear each channel of a response file
//! holds, and which loudspeakers a recording's name lists.
//!
//! The orders are those in the source of Impulcifer (Jaakko Pasanen), and of its forks for heights.

use std::path::Path;

use serde::Deserialize;

use super::sound::{self, Sound};
use crate::error::{Error, Result};
use crate::geometry::Direction;
use crate::geometry::speakers::SpeakerDescription;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurroundFormat {
    Hesuvi,
    Impulcifer,
}

/// A loudspeaker that these programs know by name. Their files do not say where it really stood.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SurroundSpeaker {
    pub name: &'static str,
    pub direction: Direction,
}

/// The loudspeakers, in the order of a WAV file of 9.1.6. The seven level ones of 7.1 have
/// Impulcifer's own angles. The subwoofer is where ITU-R BS.2051 has its LFE1.
pub const SPEAKERS: [SurroundSpeaker; 16] = [
    speaker("FL", 30.0, 0.0),
    speaker("FR", -30.0, 0.0),
    speaker("FC", 0.0, 0.0),
    SUBWOOFER,
    speaker("BL", 150.0, 0.0),
    speaker("BR", -150.0, 0.0),
    speaker("SL", 90.0, 0.0),
    speaker("SR", -90.0, 0.0),
    speaker("WL", 60.0, 0.0),
    speaker("WR", -60.0, 0.0),
    speaker("TFL", 45.0, 45.0),
    speaker("TFR", -45.0, 45.0),
    speaker("TSL", 90.0, 45.0),
    speaker("TSR", -90.0, 45.0),
    speaker("TBL", 135.0, 45.0),
    speaker("TBR", -135.0, 45.0),
];

pub const SUBWOOFER: SurroundSpeaker = speaker("LFE", 45.0, -30.0);

/// This many of the [`SPEAKERS`] make up 7.1. The others extend it.
pub const SPEAKERS_OF_7_1: usize = 8;

/// HeSuVi's 14 channels. The second half is the mirror image of the first.
#[rustfmt::skip]
const HESUVI_TRACKS: [&str; 14] = [
    "FL-left", "FL-right", "SL-left", "SL-right", "BL-left", "BL-right", "FC-left",
    "FR-right", "FR-left", "SR-right", "SR-left", "BR-right", "BR-left", "FC-right",
];

/// In this chunk, a file without its silent channels lists those that it has kept.
const TRACK_LIST_CHUNK: &[u8; 4] = b"ICHL";

/// A recording's name has this in the place of a sweep that is to be skipped.
const SKIPPED: &str = "X";

#[derive(Deserialize)]
struct TrackList {
    version: u32,
    tracks: Vec<String>,
}

const fn speaker(name: &'static str, azimuth: f64, elevation: f64) -> SurroundSpeaker {
    SurroundSpeaker {
        name,
        direction: Direction::new(azimuth, elevation),
    }
}

impl SurroundSpeaker {
    pub fn description(self) -> SpeakerDescription {
        SpeakerDescription {
            name: self.name.to_owned(),
            is_subwoofer: self == SUBWOOFER,
            band: None,
        }
    }

    /// The names of the loudspeaker's responses at the left and at the right ear.
    fn tracks(self) -> [String; 2] {
        ["left", "right"].map(|ear| format!("{}-{ear}", self.name))
    }
}

impl SurroundFormat {
    /// The names of the responses in a file of this many channels, if the format has such files.
    fn tracks(self, channels: usize) -> Option<Vec<String>> {
        let pairs_of = |speakers: &[SurroundSpeaker]| -> Vec<String> {
            speakers.iter().flat_map(|one| one.tracks()).collect()
        };
        let mut tracks = match (self, channels) {
            (Self::Hesuvi, 7) => return Some(HESUVI_TRACKS.map(String::from).to_vec()),
            _ if channels % 2 == 1 => return None,
            (Self::Hesuvi, 14..=30) => {
                let extension = pairs_of(&SPEAKERS[SPEAKERS_OF_7_1..]);
                [HESUVI_TRACKS.map(String::from).to_vec(), extension].concat()
            }
            // Early versions of Impulcifer leave no room for the subwoofer.
            (Self::Impulcifer, 14) => {
                let mut mains = SPEAKERS.to_vec();
                mains.retain(|speaker| *speaker != SUBWOOFER);
                pairs_of(&mains)
            }
            (Self::Impulcifer, 16..=32) => pairs_of(&SPEAKERS),
            _ => return None,
        };
        tracks.truncate(channels);
        Some(tracks)
    }

    fn channel_counts(self) -> &'static str {
        match self {
            Self::Hesuvi => "a file of HeSuVi has 7, or an even number from 14 to 30",
            Self::Impulcifer => "a response file of Impulcifer has an even number from 14 to 32",
        }
    }
}

/// Both ears' responses from each of the [`SPEAKERS`]. Those that the file lacks are silent.
pub fn read(path: &Path, format: SurroundFormat) -> Result<Vec<Sound>> {
    let sound = Sound::read(path)?;
    let count = sound.channels.len();
    let Some(tracks) = listed_tracks(path, count)?.or_else(|| format.tracks(count)) else {
        let message = format!(
            "{} has {count} channels, and {}",
            path.display(),
            format.channel_counts()
        );
        return Err(Error::input(message).help("choose the other --format, or leave it out"));
    };

    // A file of 7 channels is that of a symmetrical head, so its channels serve twice.
    let response = |wanted: String| match tracks.iter().position(|track| *track == wanted) {
        Some(index) => sound.channels[index % count].clone(),
        None => vec![0.0; sound.frames()],
    };
    let ears = |speaker: &SurroundSpeaker| Sound {
        rate: sound.rate,
        channels: speaker.tracks().map(&response).to_vec(),
    };
    Ok(SPEAKERS.iter().map(ears).collect())
}

/// The names of the file's responses, if the file itself lists them.
fn listed_tracks(path: &Path, channels: usize) -> Result<Option<Vec<String>>> {
    let Some(json) = sound::read_chunk(path, TRACK_LIST_CHUNK)? else {
        return Ok(None);
    };
    let known: Vec<String> = SPEAKERS.iter().flat_map(|one| one.tracks()).collect();
    let fits = |list: &TrackList| {
        let listed = known.iter().filter(|track| list.tracks.contains(track));
        list.version == 1 && list.tracks.len() == channels && listed.count() == channels
    };
    match serde_json::from_slice(&json).ok().filter(fits) {
        Some(list) => Ok(Some(list.tracks)),
        None => Err(Error::unreadable(
            path,
            "the list of responses in its ICHL chunk does not fit its channels",
        )),
    }
}

/// The loudspeakers whose sweeps a recording holds, if it has a name such as `FL,FR.wav`. A sweep that
/// is to be skipped has no loudspeaker.
pub fn recorded_speakers(path: &Path) -> Option<Vec<Option<SurroundSpeaker>>> {
    let mut speakers = Vec::new();
    for name in path.file_stem()?.to_str()?.split(',') {
        let name = name.trim().to_uppercase();
        if name == SKIPPED {
            speakers.push(None);
        } else {
            speakers.push(Some(*SPEAKERS.iter().find(|known| known.name == name)?));
        }
    }
    Some(speakers)
}
