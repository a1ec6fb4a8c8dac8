//! The daemon's jobs: those that wait, the one that runs, and those that have ended.
//!
//! All of this lies behind one lock, and no method waits while it holds that lock. Records reach
//! the disk only in [`JobQueue::save`]. The methods are grouped by who calls them: [`commands`] and
//! [`queries`] serve the clients, [`dispatch`] the worker, and [`listener`] the listener's page.

mod commands;
mod dispatch;
mod listener;
mod queries;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};
use std::path::PathBuf;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

pub use commands::{IfBusy, MAX_QUEUED_JOBS};
pub use dispatch::{StartedJob, Task};
pub use listener::VersionedScreen;
pub use queries::{JobUpdate, MAX_WATCHERS, QueueOverview};

use super::error::{ApiError, ApiResult};
use super::event_log::EventLog;
use super::record::{JobRecord, JobState};
use super::record_store::RecordStore;
use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::job::{Ending, Job};
use crate::monitor::Monitor;
use crate::operator::Control;

/// This many of the jobs that have ended are remembered. [`QueueState::forget_old_jobs`] lists the
/// jobs that are kept beyond these.
const KEPT_ENDED_JOBS: usize = 100;

pub struct JobQueue {
    pub monitor: Arc<Monitor>,
    state: Mutex<QueueState>,
    /// Wakes the worker when there is something to do.
    wake_worker: Condvar,
    store: Mutex<RecordStore>,
}

#[derive(Default)]
struct QueueState {
    /// Every job that is remembered, by its id.
    entries: BTreeMap<u64, Entry>,
    last_id: u64,
    /// The ids of the jobs that wait, with the next job at the front.
    waiting: VecDeque<u64>,
    active: Option<ActiveJob>,
    /// Cancels the standby, while the standby runs.
    standby: Option<JobControl>,
    /// Why the standby could not open the meters or the tracker.
    problems: Vec<String>,
    log: EventLog,
    /// The log's number for the latest change to the overview.
    revision: u64,
    /// The ids of the jobs whose files must be written or removed.
    unsaved: BTreeSet<u64>,
    /// How many clients read the live stream.
    watchers: usize,
    listener_page: listener::ListenerPage,
    is_quitting: bool,
}

struct Entry {
    record: JobRecord,
    /// The log's number for the last time that the job was queued.
    queued_at: u64,
    /// The log's number for the last change to the record.
    changed_at: u64,
}

/// The job that has the rig.
struct ActiveJob {
    id: u64,
    /// Tells what kind of job this is. A job without an outline fails as soon as it starts.
    outline: Option<Job>,
    control: JobControl,
    controls: SyncSender<Control>,
}

impl JobQueue {
    /// Restores the jobs that are stored in `folder`. A job that had not ended is marked as
    /// interrupted, and stays so until somebody resumes it.
    pub fn open(folder: PathBuf, monitor: Monitor) -> Result<Self> {
        let store = RecordStore::open(folder.join("jobs"))?;
        let stored = store.read_all();
        let mut state = QueueState {
            last_id: stored.last_id,
            ..QueueState::default()
        };
        for mut record in stored.records {
            if record.ending.is_none() {
                record.interrupt();
                store.write(record.clone());
            }
            state.insert(record);
        }
        Ok(Self {
            monitor: Arc::new(monitor),
            state: Mutex::new(state),
            wake_worker: Condvar::new(),
            store: Mutex::new(store),
        })
    }

    fn lock(&self) -> MutexGuard<'_, QueueState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns when every change of a job's state so far is on the disk.
    pub fn save(&self) {
        // The store is locked first, so that an older record cannot overwrite a newer one.
        let store = self.store.lock().unwrap_or_else(PoisonError::into_inner);
        let changes = self.lock().take_unsaved();
        for (id, record) in changes {
            match record {
                Some(record) => store.write(record),
                None => store.remove(id),
            }
        }
    }
}

impl QueueState {
    fn entry(&self, id: u64) -> ApiResult<&Entry> {
        self.entries
            .get(&id)
            .ok_or_else(|| ApiError::not_found(format!("job {id}")))
    }

    fn record(&self, id: u64) -> ApiResult<&JobRecord> {
        Ok(&self.entry(id)?.record)
    }

    /// All records, with the lowest id first.
    fn records(&self) -> impl DoubleEndedIterator<Item = &JobRecord> {
        self.entries.values().map(|entry| &entry.record)
    }

    fn active_id(&self) -> Option<u64> {
        self.active.as_ref().map(|active| active.id)
    }

    /// The job `id`, if it has the rig and has not been cancelled.
    fn require_running(&self, id: u64) -> ApiResult<&ActiveJob> {
        let record = self.record(id)?;
        match &self.active {
            Some(active) if active.id == id && !active.control.is_cancelled() => Ok(active),
            _ => Err(ApiError::conflict(format!("job {id} is {}", record.state))),
        }
    }

    /// Notes that the overview has changed, and returns the new revision.
    fn bump_revision(&mut self) -> u64 {
        self.revision = self.log.next_number();
        self.revision
    }

    /// Adds a record, or replaces the record with the same id.
    fn insert(&mut self, record: JobRecord) {
        let revision = self.bump_revision();
        let entry = Entry {
            record,
            queued_at: revision,
            changed_at: revision,
        };
        self.entries.insert(entry.record.id, entry);
    }

    /// Changes a record, so that clients learn of the change.
    fn update(&mut self, id: u64, change: impl FnOnce(&mut JobRecord)) {
        if let Some(entry) = self.entries.get_mut(&id) {
            change(&mut entry.record);
        }
        self.mark_changed(id);
    }

    fn mark_changed(&mut self, id: u64) {
        let revision = self.bump_revision();
        if let Some(entry) = self.entries.get_mut(&id) {
            entry.changed_at = revision;
        }
    }

    fn set_job_state(&mut self, id: u64, job_state: JobState) {
        self.update(id, |record| record.state = job_state);
    }

    fn end_job(&mut self, id: u64, final_state: JobState, ending: Ending) {
        self.update(id, |record| match final_state {
            JobState::Interrupted => record.interrupt(),
            _ => record.end(final_state, ending),
        });
        self.unsaved.insert(id);
    }

    /// Asks the job to stop if it is running. A job that is queued ends at once, in `final_state`.
    fn cancel_job(&mut self, id: u64, final_state: JobState) {
        if let Some(active) = &self.active
            && active.id == id
        {
            active.control.cancel();
            self.set_job_state(id, JobState::Stopping);
        } else if self.waiting.contains(&id) {
            self.waiting.retain(|other| *other != id);
            self.end_job(id, final_state, Error::cancelled().into());
        }
    }

    fn cancel_standby(&self) {
        if let Some(standby) = &self.standby {
            standby.cancel();
        }
    }

    /// The records that must be written, by their ids. A job that has been forgotten has `None`.
    fn take_unsaved(&mut self) -> BTreeMap<u64, Option<JobRecord>> {
        self.forget_old_jobs();
        let mut changes = BTreeMap::new();
        for id in std::mem::take(&mut self.unsaved) {
            changes.insert(id, self.record(id).ok().cloned());
        }
        changes
    }

    /// Forgets the jobs that ended long ago. It keeps the latest job of each name, the jobs that
    /// await a resume, and the job with the highest id, from which the next daemon counts on.
    fn forget_old_jobs(&mut self) {
        let mut ended: Vec<&JobRecord> = self
            .records()
            .filter(|record| record.ending.is_some())
            .collect();
        ended.sort_by_key(|record| Reverse(record.ended));

        let mut names_seen = HashSet::new();
        let mut forgotten = Vec::new();
        for (rank, record) in ended.into_iter().enumerate() {
            let is_latest_of_its_name = names_seen.insert(record.job_json.name());
            let is_kept = rank < KEPT_ENDED_JOBS
                || is_latest_of_its_name
                || record.awaits_resume()
                || record.id == self.last_id;
            if !is_kept {
                forgotten.push(record.id);
            }
        }
        for id in forgotten {
            self.entries.remove(&id);
            self.unsaved.insert(id);
        }
    }
}
