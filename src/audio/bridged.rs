//! Two cards that look like one, so that a take can play on the headphones' own card.
//!
//! The second card's outputs get numbers above those of the main card. Their samples cross the same
//! clock bridge as the feeds of playback, so they sound at the pace of the main card's clock.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;

use super::cards::{JoinedCards, SecondCard, SecondCardHandle};
use super::clock_bridge::{self, BridgeMeters, BridgeTiming, Receiver, Sender};
use super::{
    Block, Capabilities, Card, Channel, ChannelMap, DriverState, LONGEST_BLOCK, Processor, Stream,
};
use crate::error::Result;
use crate::monitor::MOST_CHANNELS;

/// The number by which a [`BridgedCard`] knows this `output` of its second card.
pub fn beside_main_card(output: Channel) -> Channel {
    Channel(MOST_CHANNELS as u16 + output.0)
}

/// The second card's own number for an `output` of a [`BridgedCard`], if it is on that card.
pub fn on_second_card(output: Channel) -> Option<Channel> {
    let index = output.index().checked_sub(MOST_CHANNELS)?;
    Some(Channel(index as u16 + 1))
}

pub struct BridgedCard {
    pub main: Box<dyn Card>,
    pub second: SecondCard,
    pub rate: u32,
}

impl BridgedCard {
    pub fn timing(&self) -> BridgeTiming {
        self.second.bridge_timing(self.main.as_ref(), self.rate)
    }
}

impl Card for BridgedCard {
    fn offer(&self) -> Capabilities {
        self.main.offer()
    }

    fn period(&self) -> usize {
        self.main.period()
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let mut main_map = channel_map.clone();
        main_map
            .outputs
            .retain(|output| on_second_card(*output).is_none());
        let bridge = clock_bridge::new(self.second.outputs.len(), self.timing());
        let splitter = Splitter::new(processor, channel_map, &self.second.outputs, bridge.sender);
        let cards = Box::new(JoinedCards {
            main: self.main,
            second: self.second,
            second_processor: bridge.receiver,
            sender_clock: bridge.sender_clock,
            rate: self.rate,
            handle: SecondCardHandle::default(),
        });
        Ok(Box::new(BridgedStream {
            cards: cards.start(&main_map, Box::new(splitter))?,
            meters: bridge.meters,
        }))
    }
}

/// Runs a processor in the main card's callback, and divides its outputs between the two cards.
struct Splitter {
    processor: Box<dyn Processor>,
    /// What the processor sees.
    whole: Block,
    /// For each output of the main card, its index in `whole`.
    main_sources: Vec<usize>,
    /// Likewise for the second card, whose outputs the processor need not use.
    second_sources: Vec<Option<usize>>,
    second_outputs: Vec<Vec<f32>>,
    sender: Sender<()>,
}

impl Splitter {
    fn new(
        processor: Box<dyn Processor>,
        channel_map: &ChannelMap,
        second_outputs: &[Channel],
        sender: Sender<()>,
    ) -> Self {
        let all = &channel_map.outputs;
        let is_on_main_card = |index: &usize| on_second_card(all[*index]).is_none();
        let source = |output: &Channel| {
            all.iter()
                .position(|used| *used == beside_main_card(*output))
        };
        Self {
            whole: Block::new(channel_map),
            main_sources: (0..all.len()).filter(is_on_main_card).collect(),
            second_sources: second_outputs.iter().map(source).collect(),
            second_outputs: vec![vec![1.0; LONGEST_BLOCK]; second_outputs.len()],
            processor,
            sender,
        }
    }
}

impl Processor for Splitter {
    fn process(&mut self, block: &mut Block) {
        let whole = &mut self.whole;
        whole.clear(block.frames);
        whole.time = block.time;
        whole.backlog = block.backlog;
        for (copy, input) in whole.inputs.iter_mut().zip(&block.inputs) {
            copy.copy_from_slice(input);
        }
        self.processor.process(whole);

        for (output, source) in block.outputs.iter_mut().zip(&self.main_sources) {
            output.copy_from_slice(&whole.outputs[*source]);
        }
        for (output, source) in self.second_outputs.iter_mut().zip(&self.second_sources) {
            output.clear();
            match source {
                Some(source) => output.extend_from_slice(&whole.outputs[*source]),
                None => output.resize(block.frames, 0.0),
            }
        }
        self.sender.send(&self.second_outputs, ());
    }
}

/// In the second card's callback, whatever has crossed the bridge is played as it is.
impl Processor for Receiver<()> {
    fn process(&mut self, block: &mut Block) {
        if block.frames > 0 {
            self.receive(block.time, &mut block.outputs);
        }
    }
}

struct BridgedStream {
    cards: Box<dyn Stream>,
    meters: Arc<BridgeMeters>,
}

impl Stream for BridgedStream {
    fn wait(&mut self) -> Result<()> {
        self.cards.wait()
    }

    fn look(&mut self) -> Result<()> {
        self.cards.look()
    }

    fn dropouts(&self) -> u64 {
        self.cards.dropouts() + self.meters.dropouts()
    }

    fn driver_state(&self) -> DriverState {
        self.cards.driver_state()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use assert_no_alloc::assert_no_alloc;

    use super::*;
    use crate::audio::clock_bridge::DEFAULT_MARGIN;

    /// Plays 0.1 on its first output, 0.2 on its second, and so on.
    struct Constants;

    impl Processor for Constants {
        fn process(&mut self, block: &mut Block) {
            for (index, output) in block.outputs.iter_mut().enumerate() {
                output.fill(0.1 * (index + 1) as f32);
            }
        }
    }

    #[test]
    fn each_output_reaches_its_card_without_allocating() {
        let outputs = |outputs: &[Channel]| ChannelMap {
            inputs: Vec::new(),
            outputs: outputs.to_vec(),
        };
        let earphones = [Channel(1), Channel(2)];
        let [left, right] = earphones.map(beside_main_card);
        let timing = BridgeTiming {
            rate: 48000,
            sender_period: 480,
            receiver_period: 480,
            margin: DEFAULT_MARGIN,
        };
        let mut bridge = clock_bridge::new(2, timing);
        let all = outputs(&[right, Channel(1), left]);
        let mut splitter = Splitter::new(Box::new(Constants), &all, &earphones, bridge.sender);
        let mut main = Block::new(&outputs(&[Channel(1)]));
        let mut second = Block::new(&outputs(&earphones));

        for period in 0..20 {
            for block in [&mut main, &mut second] {
                block.clear(480);
                block.time = Duration::from_millis(10 * period);
            }
            assert_no_alloc(|| {
                splitter.process(&mut main);
                bridge.sender_clock.end_block(&main);
                bridge.receiver.process(&mut second);
            });
        }
        assert_eq!(main.outputs[0][0], 0.2);
        assert!((second.outputs[0][0] - 0.3).abs() < 1e-4);
        assert!((second.outputs[1][0] - 0.1).abs() < 1e-4);
    }
}
