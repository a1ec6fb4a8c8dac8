//! The worker's side of the queue: the worker takes its next task here, and reports how it goes.

use std::sync::PoisonError;
use std::sync::mpsc::{self, Receiver};

use jiff::Timestamp;

use super::{ActiveJob, JobQueue, QueueState};
use crate::clock::JobControl;
use crate::error::Cause;
use crate::job::json::JobJson;
use crate::job::{Ending, Event, Job};
use crate::operator::Control;
use crate::server::record::{JobState, Prompt};

/// The most controls that may wait for a job to take them. A moving source gets hundreds a second.
const MAX_PENDING_CONTROLS: usize = 256;

/// What the worker does next.
pub enum Task {
    Job(StartedJob),
    /// No job waits, but a client watches. The standby lasts until this control is cancelled.
    Standby(JobControl),
    Quit,
}

/// What the worker needs in order to run a job.
pub struct StartedJob {
    pub id: u64,
    pub json: JobJson,
    /// Carries the requests to pause and to cancel the job.
    pub control: JobControl,
    /// The controls that clients send, such as a switch of route.
    pub controls: Receiver<Control>,
}

impl JobQueue {
    /// Waits until the worker has something to do.
    pub fn next_task(&self) -> Task {
        // The last task has closed its devices, so its pose and its problems are out of date.
        self.monitor.bearings().head = None;
        let mut state = self.lock();
        state.standby = None;
        if !state.problems.is_empty() {
            state.problems.clear();
            state.bump_revision();
        }

        let mut state = self
            .wake_worker
            .wait_while(state, |state| !state.has_task())
            .unwrap_or_else(PoisonError::into_inner);
        if state.is_quitting {
            return Task::Quit;
        }
        let Some(id) = state.waiting.pop_front() else {
            let control = JobControl::default();
            state.standby = Some(control.clone());
            return Task::Standby(control);
        };
        let started = state.start_job(id);
        self.monitor.mute(false);
        Task::Job(started)
    }

    /// Logs an event of a job, and updates the job's record with it.
    pub fn add_event(&self, id: u64, event: Event) {
        let mut state = self.lock();
        let Some(entry) = state.entries.get_mut(&id) else {
            return;
        };
        let is_first_step =
            entry.record.progress.is_none() && matches!(event, Event::Progress { .. });
        let has_changed = entry.record.apply(&event);
        if has_changed {
            state.mark_changed(id);
        }
        if let Event::Screen(screen) = &event {
            state.listener_page.show(*screen.clone());
        }
        state.log.add(id, event);

        // How a run is resumed depends on whether it had reached its first step, so that is saved.
        if is_first_step {
            state.unsaved.insert(id);
            drop(state);
            self.save();
        }
    }

    /// Sets the controls that clients may send to the job from now on.
    pub fn offer_controls(&self, id: u64, controls: &[Control]) {
        let (moves, others) = controls.iter().partition(|control| control.is_move());
        self.lock().update(id, |record| {
            record.controls = others;
            record.moves = moves;
        });
    }

    /// Asks a person to do something. The prompt stays until a client confirms it.
    pub fn set_prompt(&self, id: u64, text: &str) {
        let mut state = self.lock();
        let prompt = Prompt {
            number: Some(state.log.next_number()),
            text: text.to_owned(),
        };
        state.update(id, |record| record.prompt = Some(prompt));
    }

    pub fn has_prompt(&self, id: u64) -> bool {
        let state = self.lock();
        state.record(id).is_ok_and(|record| record.prompt.is_some())
    }

    /// Tells the clients why the standby could not open the meters or the tracker.
    pub fn set_problems(&self, problems: Vec<String>) {
        let mut state = self.lock();
        state.problems = problems;
        state.bump_revision();
    }

    /// Records how the job that had the rig has ended.
    pub fn finish(&self, id: u64, ending: Ending) {
        let mut state = self.lock();
        let final_state = match ending.error.as_ref().map(|error| error.cause) {
            Some(Cause::Cancelled) if state.is_quitting => JobState::Interrupted,
            Some(Cause::Cancelled) => JobState::Cancelled,
            _ if ending.exit_status == Ending::DONE => JobState::Done,
            _ => JobState::Failed,
        };
        state.active = None;
        state.listener_page.reset();
        state.end_job(id, final_state, ending);
    }
}

impl QueueState {
    fn has_task(&self) -> bool {
        self.is_quitting || !self.waiting.is_empty() || self.watchers > 0
    }

    /// Gives the rig to a job that has just left the queue.
    fn start_job(&mut self, id: u64) -> StartedJob {
        let json = match self.record(id) {
            Ok(record) => record.job_json.clone(),
            Err(_) => JobJson::default(),
        };
        let outline = json.outline();
        self.update(id, |record| {
            record.state = JobState::Running;
            record.started = Some(Timestamp::now());
            record.pausable = outline.as_ref().is_some_and(Job::can_pause);
        });
        self.unsaved.insert(id);

        let control = JobControl::default();
        let (sender, receiver) = mpsc::sync_channel(MAX_PENDING_CONTROLS);
        self.active = Some(ActiveJob {
            id,
            outline,
            control: control.clone(),
            controls: sender,
        });
        StartedJob {
            id,
            json,
            control,
            controls: receiver,
        }
    }
}
