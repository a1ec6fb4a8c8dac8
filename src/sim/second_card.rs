//! A second simulated card, which has the headphones and a clock of its own.
//!
//! Its callbacks run whenever the world's time passes. As on the main card, a block begins to sound
//! one period after its callback was due. The main card's microphones hear it through [`Earphones`].

use std::rc::Rc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::earphones::Earphones;
use super::fault::{Fault, FaultKind, FaultSchedule};
use super::jitter::Jitter;
use super::{Settings, World};
use crate::audio::{
    Block, Capabilities, Card, Channel, ChannelMap, LONGEST_BLOCK, Processor, Stream,
};
use crate::clock::Clock;
use crate::dsp::seeded;
use crate::error::{Error, Result};

/// The rig file's `[sim.headphone_card]`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SecondCardSettings {
    /// How much faster the card's clock is than the main card's.
    pub ppm: f64,
    /// The period that the card has, whatever buffer it is asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<u16>,
    /// The converters' delay in samples, on the way to the main card's inputs.
    pub latency: f64,
    /// Each callback is late by up to this many milliseconds.
    pub jitter: f64,
    /// At each start, the card's sound is later by a random time of up to this many milliseconds.
    pub start_spread: f64,
}

impl Default for SecondCardSettings {
    fn default() -> Self {
        Self {
            ppm: 50.0,
            period: None,
            latency: 251.7,
            jitter: 0.0,
            start_spread: 0.0,
        }
    }
}

impl SecondCardSettings {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

pub struct SimSecondCard {
    pub world: Rc<World>,
    pub settings: Settings,
    /// The nominal sample rate.
    pub rate: u32,
    pub buffer: usize,
    /// The outputs that the left and the right earphone are plugged into.
    pub earphones: Vec<Channel>,
}

impl Card for SimSecondCard {
    fn offer(&self) -> Capabilities {
        Capabilities {
            inputs: 0,
            outputs: self.settings.outputs.into(),
            sample_rates: vec![[self.rate; 2]],
        }
    }

    fn period(&self) -> usize {
        let period = self.settings.headphone_card.period;
        period.map_or(self.buffer, usize::from).min(LONGEST_BLOCK)
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let card = RunningCard::new(&self, channel_map, processor);
        let period = Duration::from_secs_f64(card.period);
        self.world.second_card.replace(Some(card));
        Ok(Box::new(SecondStream {
            last_wait: self.world.now(),
            world: self.world,
            period,
        }))
    }
}

/// The part of the card that the world drives.
pub(super) struct RunningCard {
    processor: Box<dyn Processor>,
    block: Block,
    frames: usize,
    /// The true length of a block, and the time at which the card started, in seconds.
    period: f64,
    started_at: f64,
    /// The number of blocks so far, and the seconds by which the next one's callback is late.
    blocks: u64,
    lateness: f64,
    jitter: Jitter,
    /// For each earphone, the index of its output in the block.
    wiring: Vec<Option<usize>>,
    pub earphones: Earphones,
    faults: Vec<Fault>,
    is_stalled: bool,
    dropouts: u64,
}

impl RunningCard {
    fn new(card: &SimSecondCard, channel_map: &ChannelMap, processor: Box<dyn Processor>) -> Self {
        let settings = card.settings.headphone_card;
        let true_rate = f64::from(card.rate) * (1.0 + 1e-6 * settings.ppm);
        let period = card.period() as f64 / true_rate;
        let started_at = card.world.seconds();
        let outputs = &channel_map.outputs;
        let index_of = |earphone| outputs.iter().position(|output| output == earphone);
        // The time is part of the seed, so that no two starts are alike.
        let seed = (u64::from(card.settings.seed) << 8) ^ card.world.now().as_nanos() as u64;
        let output_delay = period + 1e-3 * settings.start_spread * seeded(seed).f64();
        Self {
            block: Block::new(channel_map),
            frames: card.period(),
            blocks: 0,
            lateness: 0.0,
            jitter: Jitter::new(settings.jitter, period, seed),
            wiring: card.earphones.iter().map(index_of).collect(),
            earphones: Earphones::new(started_at + output_delay, true_rate),
            faults: FaultSchedule::new(&card.settings.faults).next_faults(0.0),
            is_stalled: false,
            dropouts: 0,
            processor,
            period,
            started_at,
        }
    }

    pub fn next_callback(&self) -> Duration {
        Duration::from_secs_f64(self.started_at + self.age() + self.lateness)
    }

    /// Runs the callback that is due `now`.
    pub fn call_back(&mut self, now: Duration) {
        let age = self.age();
        let stalls =
            |fault: &Fault| fault.kind == FaultKind::HeadphonesStall && fault.lasts_at(age);
        let is_stalled = self.faults.iter().any(stalls);
        self.dropouts += u64::from(is_stalled && !self.is_stalled);
        self.is_stalled = is_stalled;

        self.block.clear(self.frames);
        if !is_stalled && !self.is_unplugged() {
            self.block.time = now;
            self.processor.process(&mut self.block);
        }
        let played = |side: usize| {
            let index = (*self.wiring.get(side)?)?;
            Some(&self.block.outputs[index][..])
        };
        self.earphones.play([0, 1].map(played), self.frames);
        self.blocks += 1;
        self.lateness = self.jitter.next_lateness();
    }

    /// The seconds from the start until the next block is due.
    fn age(&self) -> f64 {
        self.blocks as f64 * self.period
    }

    fn is_unplugged(&self) -> bool {
        let has_come = |fault: &Fault| fault.at() <= self.age();
        let unplugs = |fault: &&Fault| fault.kind == FaultKind::HeadphonesUnplugged;
        self.faults.iter().filter(unplugs).any(has_come)
    }
}

struct SecondStream {
    world: Rc<World>,
    period: Duration,
    last_wait: Duration,
}

impl Stream for SecondStream {
    /// Lets no time pass if something else does, such as the main card.
    fn wait(&mut self) -> Result<()> {
        if self.world.now() == self.last_wait {
            self.world.sleep(self.period);
        }
        self.last_wait = self.world.now();
        let card = self.world.second_card.borrow();
        if card.as_ref().is_none_or(RunningCard::is_unplugged) {
            return Err(Error::audio("the second simulated card is gone"));
        }
        Ok(())
    }

    fn dropouts(&self) -> u64 {
        let card = self.world.second_card.borrow();
        card.as_ref().map_or(0, |card| card.dropouts)
    }
}

impl Drop for SecondStream {
    fn drop(&mut self) {
        self.world.second_card.take();
    }
}
