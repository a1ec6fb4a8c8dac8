//! Lists the sound card's channels that a rig uses, and names them for messages.

use super::{Loopback, Rig, Speaker};
use crate::analysis::fault::PartNames;
use crate::audio::{Channel, bridged};

impl Rig {
    /// The converter that feeds `output`, as an index into the loopbacks. The first loopback serves
    /// every output that no loopback lists.
    pub fn converter(&self, output: Channel) -> usize {
        self.loopbacks
            .iter()
            .position(|loopback| loopback.serves.contains(&output))
            .unwrap_or(0)
    }

    /// What messages call each loudspeaker, microphone and loopback.
    pub fn names(&self) -> PartNames {
        let microphones = 0..self.receiver.inputs.len();
        PartNames {
            speakers: self.speakers.iter().map(speaker_name).collect(),
            microphones: microphones
                .map(|index| self.microphone_name(index))
                .collect(),
            loopbacks: self.loopbacks.iter().map(loopback_name).collect(),
        }
    }

    fn microphone_name(&self, index: usize) -> String {
        let input = self.receiver.inputs[index];
        if self.is_binaural() {
            format!("the {} ear (input {input})", ["left", "right"][index])
        } else {
            format!("microphone {} (input {input})", index + 1)
        }
    }

    /// Every input with its key in the rig file: first the microphones, then the loopbacks.
    pub fn inputs(&self) -> Vec<(Channel, String)> {
        let mut inputs = Vec::new();
        for (index, input) in self.receiver.inputs.iter().enumerate() {
            inputs.push((*input, format!("receiver.inputs.{index}")));
        }
        for (index, loopback) in self.loopbacks.iter().enumerate() {
            inputs.push((loopback.input, format!("loopback.{index}.input")));
        }
        inputs
    }

    /// Every output of the main card with its key in the rig file: the loudspeakers, the loopbacks,
    /// and the headphones unless they have a card of their own.
    pub fn outputs(&self) -> Vec<(Channel, String)> {
        let mut outputs = Vec::new();
        for (index, speaker) in self.speakers.iter().enumerate() {
            outputs.push((speaker.output, format!("speaker.{index}.output")));
        }
        for (index, loopback) in self.loopbacks.iter().enumerate() {
            outputs.push((loopback.output, format!("loopback.{index}.output")));
        }
        if self.headphone_card.is_none() {
            outputs.extend(self.earphone_outputs());
        }
        outputs
    }

    /// The earphones' outputs with their keys in the rig file, whichever card they are on.
    pub(super) fn earphone_outputs(&self) -> Vec<(Channel, String)> {
        let mut outputs = Vec::new();
        if let Some(headphones) = &self.headphones {
            for (index, output) in headphones.outputs.iter().enumerate() {
                outputs.push((*output, format!("headphones.outputs.{index}")));
            }
        }
        outputs
    }

    /// The outputs of the main card that the earphones are on. There are none if the rig has no
    /// headphones, or has them on a second card.
    pub fn earphones_on_main_card(&self) -> Vec<Channel> {
        match (&self.headphones, &self.headphone_card) {
            (Some(headphones), None) => headphones.outputs.clone(),
            _ => Vec::new(),
        }
    }
}

fn speaker_name(speaker: &Speaker) -> String {
    let name = &speaker.name;
    match bridged::on_second_card(speaker.output) {
        Some(output) => format!("the {name} (output {output} of the headphones' card)"),
        None => format!("loudspeaker {name} (output {})", speaker.output),
    }
}

fn loopback_name(loopback: &Loopback) -> String {
    format!(
        "the loopback from output {} to input {}",
        loopback.output, loopback.input
    )
}
