//! Describes a rig to the simulator, so that the simulated room is wired as the rig file says.

use std::sync::Arc;

use super::Rig;
use crate::audio::Channel;
use crate::error::Result;
use crate::formats::sofa::read_head;
use crate::geometry::{Point, Position};
use crate::model::head::{Head, HeadOptions};
use crate::model::loudspeaker::LoudspeakerModel;
use crate::sim;

impl Rig {
    /// The head that `[sim]` asks for, which is either measured or modelled.
    pub(super) fn simulated_head(&self) -> Result<Arc<dyn Head>> {
        let sim = &self.sim;
        let rate = self.audio.sample_rate;
        if let Some(file) = &sim.hrir {
            let head = read_head(&self.resolve(file), rate)
                .map_err(|error| self.source.locate("sim.hrir", error))?;
            return Ok(Arc::new(head));
        }
        let has_radius = self.source.has("sim.head_radius");
        let shape = HeadOptions {
            kind: sim.head.unwrap_or_default(),
            radius: has_radius.then_some(sim.head_radius),
            size: sim.head_size,
            ears: sim.ear_offset,
            ..HeadOptions::default()
        };
        shape
            .build(rate)
            .map_err(|(key, why)| self.source.error_at(&format!("sim.{key}"), why))
    }

    /// The simulated room with the listener at `position`. It has no head yet.
    pub fn simulated_layout(&self, position: Position) -> sim::SimLayout {
        let listener = position.point();
        let speakers = self
            .speakers
            .iter()
            .enumerate()
            .map(|(index, speaker)| sim::SimSpeaker {
                model: self.simulated_model(index),
                ..self.simulated_speaker(speaker.output, speaker.place())
            });
        let earphones = self
            .headphones
            .iter()
            .flat_map(|headphones| &headphones.outputs)
            .map(|output| self.simulated_speaker(*output, listener));
        let wires = self
            .loopbacks
            .iter()
            .map(|loopback| [loopback.output, loopback.input]);
        sim::SimLayout {
            head: None,
            headphones: earphones.collect(),
            has_second_card: self.headphone_card.is_some(),
            rate: self.audio.sample_rate,
            buffer: self.audio.buffer as usize,
            listener,
            speakers: speakers.collect(),
            microphones: self.receiver.inputs.clone(),
            loopbacks: wires.collect(),
        }
    }

    fn simulated_speaker(&self, output: Channel, place: Point) -> sim::SimSpeaker {
        sim::SimSpeaker {
            output,
            place,
            converter: self.converter(output),
            model: LoudspeakerModel::default(),
        }
    }

    /// The loudspeaker with this index as its `[[speaker]]` states it, unless a `[[sim.speaker]]`
    /// tells another truth.
    fn simulated_model(&self, index: usize) -> LoudspeakerModel {
        let speaker = &self.speakers[index];
        let stated = LoudspeakerModel {
            is_subwoofer: speaker.subwoofer,
            band: speaker.band,
            delay: speaker.delay.0,
            is_inverted: false,
        };
        let mut truths = self.sim.speakers.iter();
        match truths.find(|truth| usize::from(truth.which) == index + 1) {
            Some(truth) => truth.correct(stated),
            None => stated,
        }
    }
}
