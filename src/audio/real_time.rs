//! Looks after the real-time conditions of a real card's stream.
//!
//! While the stream runs, the audio thread's memory is locked. The job's thread watches the
//! driver's priority and period, notes them in the job's [`RealTimeLog`] and in the daemon's
//! monitor, and warns of what may spoil the sound. Nothing here runs on the audio thread.

mod report;
mod warnings;

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

pub use report::{CardReport, RealTimeLog, RealTimeReport};

use super::priority::Priority;
use super::{Capabilities, Card, ChannelMap, DriverState, Host, Processor, Stream};
use crate::clock::uptime;
use crate::error::Result;
use crate::memory_lock::MemoryLock;
use crate::monitor::{CardRole, Monitor};

/// PipeWire asks a system service for its threads' priority, which may arrive after the first
/// callbacks. So only a thread that still lacks it after this time, or at its end, counts as denied.
const PRIORITY_PATIENCE: Duration = Duration::from_secs(1);

/// What a stream is used for. That decides what a change of the period does to it.
#[derive(Clone, Copy)]
pub enum Purpose {
    Takes,
    /// Live sound on a rig with one card.
    Playback,
    /// Live sound on a rig whose headphones have a card of their own.
    TwoCards,
}

/// Which card is watched, and who is told about it.
pub struct Watch {
    pub host: Host,
    pub role: CardRole,
    pub purpose: Purpose,
    pub rate: u32,
    /// Between the daemon's jobs there is no log. Nothing sounds then, so nothing is locked or
    /// warned of.
    pub log: Option<Rc<RealTimeLog>>,
    pub monitor: Option<Arc<Monitor>>,
}

pub struct RealTimeCard {
    card: Box<dyn Card>,
    /// The period when the card was opened. All plans are made for this one, so a change while the
    /// filters load is noticed like any other.
    planned_period: usize,
    watch: Watch,
}

impl RealTimeCard {
    pub fn new(card: Box<dyn Card>, watch: Watch) -> Self {
        Self {
            planned_period: card.period(),
            card,
            watch,
        }
    }
}

impl Card for RealTimeCard {
    fn offer(&self) -> Capabilities {
        self.card.offer()
    }

    fn period(&self) -> usize {
        self.planned_period
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let stream = self.card.start(channel_map, processor)?;
        let watch = self.watch;
        if let Some(log) = &watch.log {
            log.begin_stream(watch.role, self.planned_period);
        }
        Ok(Box::new(RealTimeStream {
            // The lock comes after the start, so that it covers the driver's threads and buffers.
            memory: watch.log.is_some().then(MemoryLock::acquire),
            planned_period: self.planned_period,
            period: self.planned_period,
            priority: None,
            started: uptime(),
            stream,
            watch,
        }))
    }
}

struct RealTimeStream {
    stream: Box<dyn Stream>,
    memory: Option<MemoryLock>,
    watch: Watch,
    planned_period: usize,
    /// The period and the priority when they were last seen.
    period: usize,
    priority: Option<Priority>,
    started: Duration,
}

impl RealTimeStream {
    fn observe(&mut self) {
        let state = self.stream.driver_state();
        self.priority = state.priority.or(self.priority);
        if let Some(period) = state.period
            && period != self.period
        {
            self.period = period;
            self.report_period();
        }
        if uptime() - self.started > PRIORITY_PATIENCE {
            self.report_priority();
        }
        self.report_memory();
        if let Some(monitor) = &self.watch.monitor {
            monitor.set_period(self.watch.role, Some(self.period));
        }
    }

    fn report_period(&self) {
        if let Some(log) = &self.watch.log {
            log.note_period(self.watch.role, self.period, uptime() - self.started);
            warnings::period(&self.watch, self.planned_period, self.period);
        }
    }

    fn report_priority(&self) {
        let (Some(log), Some(priority)) = (&self.watch.log, self.priority) else {
            return;
        };
        let is_first_denial = log.note_priority(self.watch.role, priority == Priority::Granted);
        if is_first_denial {
            warnings::priority(&self.watch, priority);
        }
    }

    /// This is repeated because each take brings new buffers.
    fn report_memory(&self) {
        let (Some(log), Some(memory)) = (&self.watch.log, &self.memory) else {
            return;
        };
        let status = memory.status();
        let is_first_denial = log.note_memory(status);
        if is_first_denial {
            warnings::memory(status);
        }
    }
}

impl Stream for RealTimeStream {
    fn wait(&mut self) -> Result<()> {
        self.stream.wait()?;
        self.observe();
        Ok(())
    }

    fn look(&mut self) -> Result<()> {
        self.stream.look()?;
        self.observe();
        Ok(())
    }

    fn dropouts(&self) -> u64 {
        self.stream.dropouts()
    }

    fn driver_state(&self) -> DriverState {
        let mut state = self.stream.driver_state();
        state.period.get_or_insert(self.period);
        state
    }
}

impl Drop for RealTimeStream {
    fn drop(&mut self) {
        self.report_priority();
        if let Some(monitor) = &self.watch.monitor {
            monitor.set_period(self.watch.role, None);
        }
    }
}
