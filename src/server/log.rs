//! The latest events of all jobs, numbered, for clients to fetch at their own pace.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::job::Event;

/// Several nights' worth, or half an hour of poses. Older ones are dropped.
const KEPT: usize = 20_000;

/// Handed out at once.
const BATCH: usize = 500;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Notice {
    /// It rises, with gaps, for as long as the daemon runs.
    pub number: u64,
    pub job: u64,
    #[serde(flatten)]
    pub event: Event,
}

#[derive(Default)]
pub struct Log {
    notices: VecDeque<Arc<Notice>>,
    /// The latest number.
    pub latest: u64,
}

impl Log {
    /// A number for a change that is no event.
    pub fn count(&mut self) -> u64 {
        self.latest += 1;
        self.latest
    }

    pub fn add(&mut self, job: u64, event: Event) {
        if self.notices.len() == KEPT {
            self.notices.pop_front();
        }
        let number = self.count();
        self.notices
            .push_back(Arc::new(Notice { number, job, event }));
    }

    /// Those of one job, or of all, after a number; and the number to go on after.
    pub fn after(&self, number: u64, job: Option<u64>) -> (Vec<Arc<Notice>>, u64) {
        let first = self.notices.partition_point(|own| own.number <= number);
        let later = self.notices.range(first..);
        let wanted = later.filter(|own| job.is_none_or(|job| own.job == job));
        let batch: Vec<_> = wanted.take(BATCH).cloned().collect();
        let next = batch.get(BATCH - 1).map_or(self.latest, |own| own.number);
        (batch, next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_reader_gets_the_newest_events_of_its_job_once_each() {
        let mut log = Log::default();
        for n in 1..=30_000 {
            log.add(n % 2, Event::Request(String::new()));
        }
        let (mut numbers, mut cursor) = (Vec::new(), 0);
        while cursor < log.latest {
            let (batch, next) = log.after(cursor, Some(1));
            numbers.extend(batch.iter().map(|own| own.number));
            cursor = next;
        }
        assert!(numbers.into_iter().eq((10_001..30_000).step_by(2)));
    }
}
