//! The jobs, their queue, and every change of their states.
//!
//! Nothing here waits while it holds the lock. Records reach the disk only in [`JobQueue::save`].

mod commands;
mod dispatch;
mod listener;

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};
use std::path::PathBuf;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use commands::LONGEST_QUEUE;
pub use dispatch::{Ticket, Turn};
pub use listener::Shown;

use super::error::{Answer, ApiError};
use super::log::{Log, Notice};
use super::record::{Record, Shelf, State};
use crate::clock::JobControl;
use crate::error::Result;
use crate::job::Ending;
use crate::monitor::Monitor;
use crate::operator::Control;

/// Of the jobs that have ended. The interrupted ones stay too, and the latest of each kind.
const KEPT_JOBS: usize = 100;

/// Half of the connections, so that watchers cannot keep a stop out.
pub const MOST_WATCHERS: usize = 128;

pub struct JobQueue {
    pub monitor: Arc<Monitor>,
    jobs: Mutex<Jobs>,
    /// Wakes the worker.
    work: Condvar,
    shelf: Mutex<Shelf>,
}

#[derive(Default)]
struct Jobs {
    entries: BTreeMap<u64, Entry>,
    last_id: u64,
    queue: VecDeque<u64>,
    active: Option<Active>,
    /// Ends the standby that is running.
    standby: Option<JobControl>,
    problems: Vec<String>,
    log: Log,
    /// The number in the log of the latest change to the overview.
    revision: u64,
    unsaved: BTreeSet<u64>,
    watchers: usize,
    tablet: listener::Tablet,
    quitting: bool,
}

struct Entry {
    record: Record,
    /// The numbers in the log at which it was last queued, and last changed.
    queued: u64,
    changed: u64,
}

struct Active {
    id: u64,
    cancel: JobControl,
    controls: SyncSender<Control>,
}

/// What is going on.
#[derive(Serialize, ToSchema)]
pub struct Overview {
    /// It rises whenever anything here changes.
    pub revision: u64,
    pub current: Option<Record>,
    pub queue: Vec<Record>,
    /// Those that wait for somebody to resume or cancel them.
    pub interrupted: Vec<Record>,
    /// Why the meters or the tracker could not be opened between jobs.
    pub problems: Vec<String>,
    /// The clients of the live stream.
    pub watchers: usize,
}

/// A job as it is now, and its events.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct News {
    #[schema(value_type = Vec<Notice>)]
    pub events: Vec<Arc<Notice>>,
    /// To pass as `after` the next time.
    pub next: u64,
    /// Whether further events are waiting already.
    pub more: bool,
    pub job: Record,
}

impl JobQueue {
    /// Jobs that had not ended are interrupted, and stay so until somebody resumes them.
    pub fn open(folder: PathBuf, monitor: Monitor) -> Result<Self> {
        let shelf = Shelf::open(folder.join("jobs"))?;
        let (records, last_id) = shelf.read();
        let mut jobs = Jobs {
            last_id,
            ..Jobs::default()
        };
        for mut record in records {
            if record.ending.is_none() {
                record.interrupt();
                shelf.write(record.clone());
            }
            jobs.put(record);
        }
        Ok(Self {
            monitor: Arc::new(monitor),
            jobs: Mutex::new(jobs),
            work: Condvar::new(),
            shelf: Mutex::new(shelf),
        })
    }

    fn jobs(&self) -> MutexGuard<'_, Jobs> {
        self.jobs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns when every change of state so far is on the disk.
    pub fn save(&self) {
        let shelf = self.shelf.lock().unwrap_or_else(PoisonError::into_inner);
        let changes: Vec<(u64, Option<Record>)> = {
            let mut jobs = self.jobs();
            jobs.forget_old();
            let ids = std::mem::take(&mut jobs.unsaved).into_iter();
            ids.map(|id| (id, jobs.record(id).ok().cloned())).collect()
        };
        for (id, record) in changes {
            record.map_or_else(|| shelf.remove(id), |own| shelf.write(own));
        }
    }

    /// Notes a pause that has taken effect, and returns the revision.
    pub fn refresh(&self) -> u64 {
        let mut jobs = self.jobs();
        let resting = jobs.active.as_ref().filter(|own| own.cancel.is_paused());
        if let Some(id) = resting.map(|own| own.id)
            && jobs.record(id).is_ok_and(|own| own.state == State::Pausing)
        {
            jobs.change(id, |own| own.state = State::Paused);
        }
        jobs.revision
    }

    pub fn overview(&self) -> Overview {
        let jobs = self.jobs();
        let brief = |id: &u64| jobs.record(*id).ok().map(Record::brief);
        let all = jobs.entries.values().map(|own| &own.record);
        Overview {
            revision: jobs.revision,
            current: jobs.active.as_ref().and_then(|own| brief(&own.id)),
            queue: jobs.queue.iter().filter_map(brief).collect(),
            interrupted: all
                .filter(|own| is_waiting(own))
                .map(Record::brief)
                .collect(),
            problems: jobs.problems.clone(),
            watchers: jobs.watchers,
        }
    }

    /// The newest first.
    pub fn list(&self) -> Vec<Record> {
        let jobs = self.jobs();
        jobs.entries
            .values()
            .rev()
            .map(|own| own.record.brief())
            .collect()
    }

    pub fn record(&self, id: u64) -> Answer<Record> {
        self.jobs().record(id).cloned()
    }

    /// With the events since it was last queued, and whether any of this is new `after` a number.
    pub fn news(&self, id: u64, after: u64) -> Answer<(News, bool)> {
        let jobs = self.jobs();
        let entry = jobs.entry(id)?;
        // A number from the future is one of an earlier daemon.
        let after = if after > jobs.log.latest { 0 } else { after };
        let (events, next) = jobs.log.after(after.max(entry.queued), Some(id));
        let is_new = !events.is_empty() || entry.changed > after || entry.record.ending.is_some();
        let news = News {
            more: next < jobs.log.latest,
            job: entry.record.clone(),
            events,
            next,
        };
        Ok((news, is_new))
    }

    /// The events of all jobs, and the number to go on after.
    pub fn events(&self, after: u64) -> (Vec<Arc<Notice>>, u64) {
        self.jobs().log.after(after, None)
    }

    /// Whether the meters would give away which route plays.
    pub fn is_blind(&self) -> bool {
        let jobs = self.jobs();
        let record = jobs
            .active
            .as_ref()
            .and_then(|own| jobs.record(own.id).ok());
        record.is_some_and(|own| own.form.has("blind") || own.form.is_sitting())
    }

    /// Returns the number after which the watcher's events begin.
    pub fn add_watcher(&self) -> Answer<u64> {
        let mut jobs = self.jobs();
        if jobs.watchers == MOST_WATCHERS {
            return Err(ApiError::too_many(format!(
                "{MOST_WATCHERS} clients are watching already"
            )));
        }
        jobs.watchers += 1;
        self.work.notify_one();
        Ok(jobs.revise())
    }

    pub fn remove_watcher(&self) {
        let mut jobs = self.jobs();
        jobs.watchers -= 1;
        jobs.revise();
        if jobs.watchers == 0 {
            jobs.standby.iter().for_each(JobControl::raise);
        }
    }
}

fn is_waiting(record: &Record) -> bool {
    record.state == State::Interrupted && record.resumable
}

impl Jobs {
    fn entry(&self, id: u64) -> Answer<&Entry> {
        self.entries
            .get(&id)
            .ok_or_else(|| ApiError::not_found(format!("job {id}")))
    }

    fn record(&self, id: u64) -> Answer<&Record> {
        Ok(&self.entry(id)?.record)
    }

    fn revise(&mut self) -> u64 {
        self.revision = self.log.count();
        self.revision
    }

    fn put(&mut self, record: Record) {
        let now = self.revise();
        let entry = Entry {
            record,
            queued: now,
            changed: now,
        };
        self.entries.insert(entry.record.id, entry);
    }

    fn change(&mut self, id: u64, change: impl FnOnce(&mut Record)) {
        let now = self.revise();
        if let Some(entry) = self.entries.get_mut(&id) {
            change(&mut entry.record);
            entry.changed = now;
        }
    }

    fn end(&mut self, id: u64, state: State, ending: Ending) {
        self.change(id, |own| match state {
            State::Interrupted => own.interrupt(),
            _ => own.end(state, ending),
        });
        self.unsaved.insert(id);
    }

    fn forget_old(&mut self) {
        let records = self.entries.values().map(|own| &own.record);
        let mut ended: Vec<&Record> = records.filter(|own| own.ending.is_some()).collect();
        ended.sort_by_key(|own| std::cmp::Reverse(own.ended));
        let mut kinds = HashSet::new();
        let old: Vec<u64> = (0..)
            .zip(ended)
            .filter(|(age, own)| {
                !kinds.insert(own.form.name()) && *age >= KEPT_JOBS && !is_waiting(own)
            })
            // The highest id tells the next daemon where to count on.
            .filter_map(|(_, own)| (own.id != self.last_id).then_some(own.id))
            .collect();
        self.entries.retain(|id, _| !old.contains(id));
        self.unsaved.extend(old);
    }
}
