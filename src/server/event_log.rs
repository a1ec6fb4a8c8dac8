//! The latest events of all jobs, numbered so that each client can fetch them at its own pace.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::job::Event;

/// This many events cover several nights of measuring, or half an hour of poses. Older events are
/// dropped.
const MAX_EVENTS: usize = 20_000;

/// The most events that a client gets at one time.
const BATCH_SIZE: usize = 500;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Notice)]
pub struct LoggedEvent {
    /// The numbers rise, with gaps, for as long as the daemon runs.
    pub number: u64,
    /// The id of the job that the event belongs to.
    pub job: u64,
    #[serde(flatten)]
    pub event: Event,
}

pub struct EventBatch {
    pub events: Vec<Arc<LoggedEvent>>,
    /// The number after which the next batch begins.
    pub next: u64,
}

#[derive(Default)]
pub struct EventLog {
    events: VecDeque<Arc<LoggedEvent>>,
    /// Whether the last event says no more than that a source has moved.
    ends_with_move: bool,
    /// The number that was last given out.
    pub latest_number: u64,
}

impl EventLog {
    /// Gives out a new number. Changes other than events take their numbers from here too, so that
    /// all changes have one order.
    pub fn next_number(&mut self) -> u64 {
        self.latest_number += 1;
        self.latest_number
    }

    /// Of several moves of a source in a row, only the newest stays in the log.
    pub fn add(&mut self, job: u64, event: Event) {
        let is_move = self.is_move(job, &event);
        if is_move && self.ends_with_move {
            self.events.pop_back();
        }
        self.ends_with_move = is_move;
        if self.events.len() == MAX_EVENTS {
            self.events.pop_front();
        }
        let number = self.next_number();
        self.events
            .push_back(Arc::new(LoggedEvent { number, job, event }));
    }

    /// Whether an event differs from the last one only in the direction of the source.
    fn is_move(&self, job: u64, event: &Event) -> bool {
        let last = self.events.back().filter(|last| last.job == job);
        match (event, last.map(|last| &last.event)) {
            (Event::Playing(now), Some(Event::Playing(earlier))) => now.is_move_from(earlier),
            _ => false,
        }
    }

    /// The first batch of events after `number`, either of one `job` or of all jobs.
    pub fn after(&self, number: u64, job: Option<u64>) -> EventBatch {
        let first = self.events.partition_point(|event| event.number <= number);
        let events: Vec<_> = self
            .events
            .range(first..)
            .filter(|event| job.is_none_or(|id| event.job == id))
            .take(BATCH_SIZE)
            .cloned()
            .collect();
        let next = match events.last() {
            Some(last) if events.len() == BATCH_SIZE => last.number,
            _ => self.latest_number,
        };
        EventBatch { events, next }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_reader_gets_the_newest_events_of_its_job_once_each() {
        let mut log = EventLog::default();
        for n in 1..=30_000 {
            log.add(n % 2, Event::Request(String::new()));
        }
        let mut numbers = Vec::new();
        let mut cursor = 0;
        while cursor < log.latest_number {
            let batch = log.after(cursor, Some(1));
            numbers.extend(batch.events.iter().map(|event| event.number));
            cursor = batch.next;
        }
        assert!(numbers.into_iter().eq((10_001..30_000).step_by(2)));
    }
}
