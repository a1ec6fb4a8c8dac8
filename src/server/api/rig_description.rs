//! The description of the rig that clients get. The console draws its plan of the room from it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::rig::{Rig, Speaker};
use crate::server::data_folder::DataFolder;
use crate::turntable::TurntableKind;

/// What is in the room.
#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = Rig)]
pub struct RigDescription {
    name: String,
    /// The data folder, on the daemon's computer.
    #[schema(value_type = String)]
    pub data: PathBuf,
    /// The rig file, relative to the data folder.
    #[schema(value_type = String)]
    pub file: PathBuf,
    /// The content of the rig file.
    pub text: String,
    host: String,
    sample_rate: u32,
    buffer: u32,
    /// The list is empty if the rig plays only on headphones.
    speakers: Vec<SpeakerDescription>,
    /// The outputs of the left and the right earphone. The list is empty without headphones.
    headphones: Vec<u16>,
    /// The host of the card that those outputs count on, if the headphones have a card of their own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    headphone_host: Option<String>,
    /// The input of each microphone. The list is empty if the rig only plays.
    microphones: Vec<u16>,
    /// Whether the microphones are a left and a right ear.
    binaural: bool,
    /// The input of each loopback.
    loopbacks: Vec<u16>,
    turntable: Option<TurntableDescription>,
    /// The kind of head tracker.
    tracker: Option<String>,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = Speaker)]
struct SpeakerDescription {
    name: String,
    output: u16,
    azimuth: f64,
    elevation: f64,
    distance: f64,
    #[serde(default)]
    subwoofer: bool,
    /// The lowest and the highest frequency in Hz, if the rig file states them.
    band: Option<[f64; 2]>,
    /// The delay of the loudspeaker's own DSP, in milliseconds.
    #[serde(default)]
    delay_ms: f64,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = Turntable)]
struct TurntableDescription {
    kind: String,
    /// The lowest and the highest yaw that the table may turn to.
    limits: [f64; 2],
    /// Whether a new job takes the table's present direction as yaw 0.
    zeroes_at_start: bool,
}

impl RigDescription {
    pub fn new(rig: &Rig, data_folder: &DataFolder) -> Self {
        let headphones = match &rig.headphones {
            Some(headphones) => headphones.outputs.iter().map(|output| output.0).collect(),
            None => Vec::new(),
        };
        Self {
            name: rig.name.clone(),
            data: data_folder.root.clone(),
            file: data_folder.rig_file.clone(),
            text: rig.source.text.to_string(),
            host: rig.audio.host.to_string(),
            sample_rate: rig.audio.sample_rate,
            buffer: rig.audio.buffer,
            speakers: rig.speakers.iter().map(describe_speaker).collect(),
            headphones,
            headphone_host: rig
                .headphone_card
                .as_ref()
                .map(|card| card.host.to_string()),
            microphones: rig.receiver.inputs.iter().map(|input| input.0).collect(),
            binaural: rig.is_binaural(),
            loopbacks: rig
                .loopbacks
                .iter()
                .map(|loopback| loopback.input.0)
                .collect(),
            turntable: describe_turntable(rig),
            tracker: rig.tracker.as_ref().map(|tracker| tracker.kind.to_string()),
        }
    }
}

fn describe_speaker(speaker: &Speaker) -> SpeakerDescription {
    SpeakerDescription {
        name: speaker.name.clone(),
        output: speaker.output.0,
        azimuth: speaker.azimuth,
        elevation: speaker.elevation,
        distance: speaker.distance,
        subwoofer: speaker.subwoofer,
        band: speaker.band,
        delay_ms: speaker.delay.0,
    }
}

fn describe_turntable(rig: &Rig) -> Option<TurntableDescription> {
    let table = &rig.turntable;
    if table.kind == TurntableKind::None {
        return None;
    }
    Some(TurntableDescription {
        kind: table.kind.to_string(),
        limits: table.limits,
        zeroes_at_start: table.kind.is_hardware() && !table.home,
    })
}
