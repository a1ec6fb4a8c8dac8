//! The findings that the user lets pass, for the whole rig or for one loudspeaker.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::finding::Code;
use crate::rig::Rig;

/// The findings that a user may overrule. Any other finding leaves nothing worth storing.
const OVERRULABLE: [Code; 12] = [
    Code::EarsSwapped,
    Code::EarInverted,
    Code::TableReversed,
    Code::TableStuck,
    Code::TableAngle,
    Code::SpeakerInverted,
    Code::SpeakerMisplaced,
    Code::SpeakerSilent,
    Code::MicrophoneSilent,
    Code::LowSnr,
    Code::Hum,
    Code::DirectMonitoring,
];

/// Those of them that are about single loudspeakers.
const OF_SPEAKERS: [Code; 4] = [
    Code::SpeakerInverted,
    Code::SpeakerMisplaced,
    Code::SpeakerSilent,
    Code::LowSnr,
];

/// One value of `--overrule`: `CODE`, or `CODE:NAME`.
#[derive(Clone, Debug, PartialEq)]
pub struct Overrule {
    code: Code,
    /// The name of the only loudspeaker for which the finding is overruled.
    speaker: Option<String>,
}

impl Overrule {
    /// The codes that can be overruled, as a list for people.
    pub fn codes() -> String {
        list(&OVERRULABLE)
    }
}

impl FromStr for Overrule {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (word, speaker) = match text.split_once(':') {
            Some((word, name)) => (word, Some(name.to_owned())),
            None => (text, None),
        };
        let code = Code::named(word);
        if !OVERRULABLE.contains(&code) {
            return Err(format!("possible values: {}", Self::codes()));
        }
        if speaker.is_some() && !OF_SPEAKERS.contains(&code) {
            return Err(format!(
                "{code} is not about one loudspeaker; a name can follow {}",
                list(&OF_SPEAKERS)
            ));
        }
        Ok(Self { code, speaker })
    }
}

fn list(codes: &[Code]) -> String {
    let words: Vec<String> = codes.iter().map(Code::to_string).collect();
    words.join(", ")
}

/// All that is overruled on one rig: each code with the index of its loudspeaker, if it has one.
#[derive(Clone)]
pub struct Overruled(Vec<(Code, Option<usize>)>);

impl Overruled {
    /// Fails if the rig has no loudspeaker of a name.
    pub fn on(rig: &Rig, overrules: &[Overrule]) -> Result<Self> {
        let mut entries = Vec::new();
        for Overrule { code, speaker } in overrules {
            let index = speaker.as_ref().map(|name| speaker_named(rig, name));
            entries.push((*code, index.transpose()?));
        }
        Ok(Self(entries))
    }

    /// Whether a finding about these loudspeakers is overruled, for the rig or for each of them.
    pub fn covers(&self, code: Code, speakers: &[usize]) -> bool {
        let is_named = |speaker: &usize| self.0.contains(&(code, Some(*speaker)));
        self.0.contains(&(code, None)) || (!speakers.is_empty() && speakers.iter().all(is_named))
    }
}

/// The loudspeaker of exactly this name, or else the only one whose name differs just in case.
fn speaker_named(rig: &Rig, name: &str) -> Result<usize> {
    let names: Vec<&str> = rig.speakers.iter().map(|speaker| &*speaker.name).collect();
    if let Some(index) = names.iter().position(|other| *other == name) {
        return Ok(index);
    }
    let alike: Vec<usize> = (0..names.len())
        .filter(|index| names[*index].eq_ignore_ascii_case(name))
        .collect();
    if let [index] = alike[..] {
        return Ok(index);
    }
    let message = format!("--overrule names `{name}`, and the rig has no such loudspeaker");
    Err(Error::input(message).help(format!("its loudspeakers are {}", names.join(", "))))
}
