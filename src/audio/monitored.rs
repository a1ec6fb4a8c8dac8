//! A card with meters on its channels, and a gate on its outputs that no processor can get past.
//!
//! The first block after the [`Monitor`] is muted fades out, and all later ones are silent.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;

use super::{Block, Capabilities, Card, ChannelMap, Processor, Stream};
use crate::error::Result;
use crate::monitor::{CardRole, Monitor};

pub struct Monitored {
    pub card: Box<dyn Card>,
    pub monitor: Arc<Monitor>,
    pub role: CardRole,
}

impl Card for Monitored {
    fn offer(&self) -> Capabilities {
        self.card.offer()
    }

    fn period(&self) -> usize {
        self.card.period()
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let gate = Gate {
            closed: self.monitor.is_muted(),
            monitor: self.monitor,
            role: self.role,
            channel_map: channel_map.clone(),
            processor,
        };
        self.card.start(channel_map, Box::new(gate))
    }
}

struct Gate {
    processor: Box<dyn Processor>,
    monitor: Arc<Monitor>,
    role: CardRole,
    channel_map: ChannelMap,
    /// Once closed, the gate stays closed for the rest of the stream.
    closed: bool,
}

impl Processor for Gate {
    fn process(&mut self, block: &mut Block) {
        let muted = self.monitor.is_muted();
        self.processor.process(block);
        if self.closed {
            block.silence_outputs();
        } else if muted {
            self.closed = true;
            fade_out(block);
        }

        for (channel, input) in self.channel_map.inputs.iter().zip(&block.inputs) {
            self.monitor.inputs.note(channel.index(), input);
        }
        for (channel, output) in self.channel_map.outputs.iter().zip(&block.outputs) {
            self.monitor
                .outputs_of(self.role)
                .note(channel.index(), output);
        }
    }
}

/// Fades the outputs linearly to zero over the length of the block.
fn fade_out(block: &mut Block) {
    for output in &mut block.outputs {
        for (frames_left, sample) in output.iter_mut().rev().enumerate() {
            *sample *= frames_left as f32 / block.frames as f32;
        }
    }
}

#[cfg(test)]
mod tests {
    use assert_no_alloc::assert_no_alloc;

    use super::*;
    use crate::audio::Channel;

    struct ConstantOutput;

    impl Processor for ConstantOutput {
        fn process(&mut self, block: &mut Block) {
            block.outputs[0].fill(-0.5);
        }
    }

    #[test]
    fn muting_fades_one_block_and_silences_the_rest_without_allocating() {
        let monitor = Arc::new(Monitor::default());
        let channel_map = ChannelMap {
            inputs: vec![Channel(2)],
            outputs: vec![Channel(7)],
        };
        let mut block = Block::new(&channel_map);
        let mut gate = Gate {
            processor: Box::new(ConstantOutput),
            monitor: Arc::clone(&monitor),
            role: CardRole::Main,
            closed: false,
            channel_map,
        };

        for (muted, expected, peak) in [
            (false, [-0.5; 4], 0.5),
            (true, [-0.375, -0.25, -0.125, 0.0], 0.375),
            (true, [0.0; 4], 0.0),
            (false, [0.0; 4], 0.0),
        ] {
            monitor.mute(muted);
            block.clear(4);
            block.inputs[0][2] = -0.25;
            assert_no_alloc(|| gate.process(&mut block));

            assert_eq!(block.outputs[0], expected);
            assert_eq!(monitor.outputs.take(6), Some(peak));
            let inputs = [0, 1, 1].map(|index| monitor.inputs.take(index));
            assert_eq!(inputs, [None, Some(0.25), None]);
        }
    }
}
