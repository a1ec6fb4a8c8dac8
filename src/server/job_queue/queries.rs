//! What clients can learn about the jobs, and how many clients watch the live stream.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::JobQueue;
use crate::job::Job;
use crate::server::error::{ApiError, ApiResult};
use crate::server::event_log::{EventBatch, LoggedEvent};
use crate::server::record::{JobRecord, JobState};

/// Watchers may take only half of the connections, so that a request to stop always gets through.
pub const MAX_WATCHERS: usize = 128;

/// The jobs that have not ended for good.
#[derive(Serialize, ToSchema)]
#[schema(as = Overview)]
pub struct QueueOverview {
    /// This number rises whenever anything in the overview changes.
    pub revision: u64,
    pub current: Option<JobRecord>,
    pub queue: Vec<JobRecord>,
    /// The interrupted jobs, which wait for somebody to resume or cancel them.
    pub interrupted: Vec<JobRecord>,
    /// Why the meters or the tracker could not be opened between jobs.
    pub problems: Vec<String>,
    /// How many clients read the live stream.
    pub watchers: usize,
}

/// A job as it is now, and its events.
#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = News)]
pub struct JobUpdate {
    #[schema(value_type = Vec<LoggedEvent>)]
    pub events: Vec<Arc<LoggedEvent>>,
    /// The number to pass as `after` in the next request.
    pub next: u64,
    /// Whether further events are waiting already.
    pub more: bool,
    pub job: JobRecord,
}

/// What [`JobQueue::poll_job`] has found.
pub struct PolledJob {
    pub update: JobUpdate,
    /// Whether the update tells the client something new, or tells it that the job has ended.
    pub is_worth_sending: bool,
}

impl JobQueue {
    /// Marks the running job as paused if it has come to rest, and returns the overview's revision.
    pub fn refresh(&self) -> u64 {
        let mut state = self.lock();
        if let Some(active) = &state.active
            && active.control.is_paused()
            && let Ok(record) = state.record(active.id)
            && record.state == JobState::Pausing
        {
            let id = active.id;
            state.set_job_state(id, JobState::Paused);
        }
        state.revision
    }

    pub fn overview(&self) -> QueueOverview {
        let state = self.lock();
        let brief_record = |id: u64| state.record(id).ok().map(JobRecord::brief);
        let interrupted = state.records().filter(|record| record.awaits_resume());
        QueueOverview {
            revision: state.revision,
            current: state.active_id().and_then(brief_record),
            queue: state
                .waiting
                .iter()
                .copied()
                .filter_map(brief_record)
                .collect(),
            interrupted: interrupted.map(JobRecord::brief).collect(),
            problems: state.problems.clone(),
            watchers: state.watchers,
        }
    }

    /// All jobs that are remembered, with the newest first.
    pub fn list(&self) -> Vec<JobRecord> {
        self.lock().records().rev().map(JobRecord::brief).collect()
    }

    pub fn record(&self, id: u64) -> ApiResult<JobRecord> {
        self.lock().record(id).cloned()
    }

    /// The job and its events after the log's number `after`. Events from before the job was last
    /// queued are left out.
    pub fn poll_job(&self, id: u64, after: u64) -> ApiResult<PolledJob> {
        let state = self.lock();
        let entry = state.entry(id)?;
        let latest_number = state.log.latest_number;
        // A number that this daemon has not reached yet must come from an earlier daemon.
        let after = if after > latest_number { 0 } else { after };
        let batch = state.log.after(after.max(entry.queued_at), Some(id));
        let is_worth_sending =
            !batch.events.is_empty() || entry.changed_at > after || entry.record.ending.is_some();
        let update = JobUpdate {
            events: batch.events,
            next: batch.next,
            more: batch.next < latest_number,
            job: entry.record.clone(),
        };
        Ok(PolledJob {
            update,
            is_worth_sending,
        })
    }

    /// The events of all jobs after the log's number `after`.
    pub fn events_after(&self, after: u64) -> EventBatch {
        self.lock().log.after(after, None)
    }

    /// Whether the job that has the rig is blind, so that the meters must be hidden.
    pub fn is_blind(&self) -> bool {
        match &self.lock().active {
            Some(active) => active.outline.as_ref().is_some_and(Job::is_blind),
            None => false,
        }
    }

    /// Counts a new client of the live stream, for which the standby starts if no job runs. Returns
    /// the log's number after which that client's events begin.
    pub fn add_watcher(&self) -> ApiResult<u64> {
        let mut state = self.lock();
        if state.watchers == MAX_WATCHERS {
            return Err(ApiError::too_many(format!(
                "{MAX_WATCHERS} clients are watching already"
            )));
        }
        state.watchers += 1;
        self.wake_worker.notify_one();
        Ok(state.bump_revision())
    }

    /// The standby ends when the last watcher leaves.
    pub fn remove_watcher(&self) {
        let mut state = self.lock();
        state.watchers -= 1;
        state.bump_revision();
        if state.watchers == 0 {
            state.cancel_standby();
        }
    }
}
