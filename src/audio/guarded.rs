//! The last guard before a card. Whatever a processor writes, the card gets only numbers within
//! full scale.

#![deny(clippy::disallowed_types)]

use super::{Block, Capabilities, Card, ChannelMap, Processor, Stream};
use crate::error::Result;

/// A card whose every output sample passes through [`safe_sample`].
pub struct Guarded(pub Box<dyn Card>);

impl Card for Guarded {
    fn offer(&self) -> Capabilities {
        self.0.offer()
    }

    fn period(&self) -> usize {
        self.0.period()
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        self.0.start(channel_map, Box::new(Guard(processor)))
    }
}

struct Guard(Box<dyn Processor>);

impl Processor for Guard {
    fn process(&mut self, block: &mut Block) {
        self.0.process(block);
        for output in &mut block.outputs {
            // Checking is quicker than clamping. NaN fails this comparison too.
            let is_safe = |all: bool, sample: &f32| all & (sample.abs() <= 1.0);
            if output.iter().fold(true, is_safe) {
                continue;
            }
            for sample in output {
                *sample = safe_sample(*sample);
            }
        }
    }
}

/// NaN and the infinities become silence, and any other sample is clamped to full scale.
pub(super) fn safe_sample(sample: f32) -> f32 {
    if sample.is_finite() {
        sample.clamp(-1.0, 1.0)
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use assert_no_alloc::assert_no_alloc;

    use super::*;
    use crate::audio::{Channel, bridge};

    const WILD: [f32; 6] = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 7.0, -7.0, 0.25];

    struct WildOutput;

    impl Processor for WildOutput {
        fn process(&mut self, block: &mut Block) {
            block.outputs[0].copy_from_slice(&WILD);
        }
    }

    fn one_output() -> ChannelMap {
        ChannelMap {
            inputs: Vec::new(),
            outputs: vec![Channel(1)],
        }
    }

    #[test]
    fn the_guard_silences_what_is_no_number_and_clamps_the_rest_without_allocating() {
        let mut block = Block::new(&one_output());
        block.clear(WILD.len());
        let mut guard = Guard(Box::new(WildOutput));
        assert_no_alloc(|| guard.process(&mut block));
        assert_eq!(block.outputs[0], [0.0, 0.0, 0.0, 1.0, -1.0, 0.25]);
    }

    #[test]
    fn the_conversion_to_integers_keeps_silence_and_does_not_wrap_around() {
        let widths = bridge::FrameWidths {
            input: 1,
            output: 1,
        };
        let (_, mut playback) = bridge::new(
            &one_output(),
            widths,
            0,
            Box::new(WildOutput),
            Arc::default(),
        );
        let mut samples = [1i16; WILD.len()];
        playback.fill(&mut samples);
        assert_eq!(samples, [0, 0, 0, i16::MAX, i16::MIN, 8192]);
    }
}
