//! A main card and a second one for the headphones, which start, stop and fail as one.

use std::cell::{Ref, RefCell};
use std::rc::Rc;

use super::clock_bridge::{BridgeTiming, SenderClock};
use super::live::{CpuLoad, LiveStream, RecordMode, TimedRecording};
use super::{Block, Capabilities, Card, Channel, ChannelMap, DriverState, Processor, Stream};
use crate::error::{Error, Result};
use crate::units::Seconds;

/// The cards that a chain plays on. Neither has been started.
pub struct Cards {
    pub main: Box<dyn Card>,
    pub headphones: Option<SecondCard>,
}

impl Cards {
    /// The period of the card in whose callback the headphones are rendered.
    pub fn headphone_period(&self) -> usize {
        match &self.headphones {
            Some(second) => second.card.period(),
            None => self.main.period(),
        }
    }
}

/// A card for the headphones that has its own clock, and the main card's nominal sample rate.
pub struct SecondCard {
    pub card: Box<dyn Card>,
    /// The left and the right earphone.
    pub outputs: Vec<Channel>,
    /// See [`BridgeTiming::margin`].
    pub margin: Seconds,
    pub record: RecordMode,
}

impl SecondCard {
    /// The timing of a bridge from the `main` card to this one.
    pub fn bridge_timing(&self, main: &dyn Card, rate: u32) -> BridgeTiming {
        BridgeTiming {
            rate,
            sender_period: main.period(),
            receiver_period: self.card.period(),
            margin: self.margin,
        }
    }
}

/// Stands for the main card, and also runs the second one with a processor of its own.
pub struct JoinedCards<P> {
    pub main: Box<dyn Card>,
    pub second: SecondCard,
    pub second_processor: P,
    /// Is told of every block of the main card.
    pub sender_clock: SenderClock,
    pub rate: u32,
    pub handle: SecondCardHandle,
}

impl<P: Processor + 'static> Card for JoinedCards<P> {
    fn offer(&self) -> Capabilities {
        self.main.offer()
    }

    fn period(&self) -> usize {
        self.main.period()
    }

    /// The second card starts first, so that it is ready for the main card's first block.
    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let earphones = ChannelMap {
            inputs: Vec::new(),
            outputs: self.second.outputs,
        };
        let second = LiveStream::start(
            self.second.card,
            &earphones,
            self.second_processor,
            self.rate,
            self.second.record,
        );
        let second = second.map_err(of_second_card)?;
        let clocked = Box::new(Clocked {
            clock: self.sender_clock,
            processor,
        });
        let main = self.main.start(channel_map, clocked);
        let main = main.map_err(of_main_card)?;
        self.handle.0.replace(SecondStream::Running(second.into()));
        Ok(Box::new(JoinedStream {
            second: self.handle,
            main,
        }))
    }
}

pub fn of_main_card(mut error: Error) -> Error {
    error.message = format!("the main card: {}", error.message);
    error
}

pub fn of_second_card(mut error: Error) -> Error {
    error.message = format!("the headphones' card: {}", error.message);
    error
}

/// The main card's processor, followed by the bridge's clock.
struct Clocked {
    processor: Box<dyn Processor>,
    clock: SenderClock,
}

impl Processor for Clocked {
    fn process(&mut self, block: &mut Block) {
        self.processor.process(block);
        self.clock.end_block(block);
    }
}

struct JoinedStream {
    main: Box<dyn Stream>,
    second: SecondCardHandle,
}

impl Stream for JoinedStream {
    fn wait(&mut self) -> Result<()> {
        self.main.wait().map_err(of_main_card)?;
        self.second.look().map_err(of_second_card)
    }

    fn look(&mut self) -> Result<()> {
        self.main.look().map_err(of_main_card)?;
        self.second.look().map_err(of_second_card)
    }

    fn dropouts(&self) -> u64 {
        self.main.dropouts() + self.second.dropouts()
    }

    fn driver_state(&self) -> DriverState {
        self.main.driver_state()
    }
}

/// The second card stops first, so that it does not count the main card's end as a dropout.
impl Drop for JoinedStream {
    fn drop(&mut self) {
        self.second.close();
    }
}

/// Lets the job's thread read about the second card, while it runs and afterwards.
#[derive(Clone, Default)]
pub struct SecondCardHandle(Rc<RefCell<SecondStream>>);

enum SecondStream {
    Running(Box<LiveStream>),
    /// The card has not started yet, or has been closed.
    Idle {
        load: Option<CpuLoad>,
        recording: TimedRecording,
    },
}

impl Default for SecondStream {
    fn default() -> Self {
        Self::Idle {
            load: None,
            recording: TimedRecording::default(),
        }
    }
}

impl SecondCardHandle {
    /// The load of the second card's callback, once the card has started.
    pub fn load(&self) -> Option<CpuLoad> {
        match &*self.0.borrow() {
            SecondStream::Running(live) => Some(live.load()),
            SecondStream::Idle { load, .. } => load.clone(),
        }
    }

    /// What [`SecondCard::record`] has asked for. Drop it before the next wait on the stream.
    pub fn recording(&self) -> Ref<'_, TimedRecording> {
        Ref::map(self.0.borrow(), |stream| match stream {
            SecondStream::Running(live) => &live.recording,
            SecondStream::Idle { recording, .. } => recording,
        })
    }

    fn dropouts(&self) -> u64 {
        match &*self.0.borrow() {
            SecondStream::Running(live) => live.dropouts(),
            SecondStream::Idle { .. } => 0,
        }
    }

    fn look(&self) -> Result<()> {
        match &mut *self.0.borrow_mut() {
            SecondStream::Running(live) => live.look(),
            SecondStream::Idle { .. } => Ok(()),
        }
    }

    fn close(&self) {
        if let SecondStream::Running(mut live) = self.0.take() {
            self.0.replace(SecondStream::Idle {
                load: Some(live.load()),
                recording: std::mem::take(&mut live.recording),
            });
        }
    }
}
