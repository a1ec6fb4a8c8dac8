//! What clients can do to the jobs.

use axum::http::StatusCode;
use jiff::Timestamp;

use super::{Active, JobQueue, Jobs};
use crate::clock::JobControl;
use crate::error::Error;
use crate::job::json::Form;
use crate::operator::Control;
use crate::server::error::{Answer, ApiError};
use crate::server::record::{Record, State};

/// More than a week of nights, with their checks.
pub const LONGEST_QUEUE: usize = 32;

impl JobQueue {
    /// A job that is wanted `now` is refused rather than kept waiting.
    pub fn submit(&self, form: Form, now: bool) -> Answer<Record> {
        let mut jobs = self.jobs();
        let ahead = jobs
            .active
            .as_ref()
            .map(|own| own.id)
            .or(jobs.queue.front().copied());
        if let Some(id) = ahead.filter(|_| now) {
            return Err(ApiError::conflict(format!("job {id} has the rig")));
        }
        let record = Record {
            id: jobs.last_id + 1,
            submitted: Timestamp::now(),
            form,
            ..Record::default()
        };
        self.enqueue(&mut jobs, record)
    }

    fn enqueue(&self, jobs: &mut Jobs, record: Record) -> Answer<Record> {
        if jobs.quitting {
            let error = Error::daemon("the daemon is shutting down");
            return Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, error));
        } else if jobs.queue.len() >= LONGEST_QUEUE {
            return Err(ApiError::too_many(format!(
                "the queue is full: {LONGEST_QUEUE} jobs are waiting"
            )));
        }
        jobs.last_id = jobs.last_id.max(record.id);
        jobs.queue.push_back(record.id);
        jobs.unsaved.insert(record.id);
        jobs.put(record.clone());
        jobs.standby.iter().for_each(JobControl::raise);
        self.work.notify_one();
        Ok(record)
    }

    pub fn pause(&self, id: u64) -> Answer<Record> {
        let mut jobs = self.jobs();
        let (active, record) = jobs.running(id)?;
        if !record.pausable {
            return Err(ApiError::conflict(format!(
                "`{}` cannot pause: cancel it",
                record.form.name()
            )));
        } else if record.state == State::Running {
            active.cancel.want_pause(true);
            jobs.change(id, |own| own.state = State::Pausing);
        }
        jobs.record(id).cloned()
    }

    /// Goes on after a pause, or queues a job again that has ended early.
    pub fn resume(&self, id: u64, table_at: Option<f64>) -> Answer<Record> {
        let mut jobs = self.jobs();
        let record = jobs.record(id)?;
        if record.resumable {
            let again = record.resumed(table_at);
            let again = again.map_err(|error| ApiError::new(StatusCode::CONFLICT, error))?;
            return self.enqueue(&mut jobs, again);
        } else if table_at.is_some() {
            return Err(ApiError::conflict(
                "`table_at` is only for a job that has ended early",
            ));
        }
        jobs.running(id)?.0.cancel.want_pause(false);
        jobs.change(id, |own| own.state = State::Running);
        jobs.record(id).cloned()
    }

    /// Also dismisses a job that was interrupted. One that has ended otherwise stays as it is.
    pub fn cancel(&self, id: u64) -> Answer<Record> {
        let mut jobs = self.jobs();
        match jobs.record(id)?.state {
            State::Interrupted => {
                jobs.change(id, |own| own.state = State::Cancelled);
                jobs.unsaved.insert(id);
            }
            _ => jobs.cancel(id, State::Cancelled),
        }
        jobs.record(id).cloned()
    }

    /// Silences the outputs, and cancels the job and the queue. Returns their ids.
    pub fn stop(&self) -> Vec<u64> {
        self.halt(&mut self.jobs(), State::Cancelled)
    }

    /// Stops, takes no more jobs, and lets the worker end.
    pub fn quit(&self) {
        let mut jobs = self.jobs();
        jobs.quitting = true;
        self.halt(&mut jobs, State::Interrupted);
        jobs.standby.iter().for_each(JobControl::raise);
        self.work.notify_one();
    }

    pub(super) fn halt(&self, jobs: &mut Jobs, state: State) -> Vec<u64> {
        let active = jobs.active.iter().map(|own| own.id);
        let ids: Vec<u64> = active.chain(jobs.queue.iter().copied()).collect();
        ids.iter().for_each(|id| jobs.cancel(*id, state));
        self.monitor.mute(true);
        ids
    }

    pub fn confirm(&self, id: u64, number: u64) -> Answer<Record> {
        let mut jobs = self.jobs();
        let prompt = &jobs.running(id)?.1.prompt;
        if prompt.as_ref().is_none_or(|own| own.number != Some(number)) {
            return Err(ApiError::conflict(format!(
                "job {id} does not wait for prompt {number}"
            )));
        }
        jobs.change(id, |own| own.prompt = None);
        jobs.record(id).cloned()
    }

    pub fn control(&self, id: u64, control: Control) -> Answer<Record> {
        let jobs = self.jobs();
        let (active, record) = jobs.running(id)?;
        if !control.is_among(&record.controls) {
            return Err(ApiError::conflict(format!(
                "job {id} does not offer that control now"
            )));
        }
        let sent = active.controls.try_send(control);
        sent.map_err(|_| ApiError::too_many("controls come faster than they are taken"))?;
        Ok(record.clone())
    }
}

impl Jobs {
    /// The job, if it has the rig and is not on its way out.
    pub(super) fn running(&self, id: u64) -> Answer<(&Active, &Record)> {
        let record = self.record(id)?;
        match &self.active {
            Some(active) if active.id == id && !active.cancel.is_raised() => Ok((active, record)),
            _ => Err(ApiError::conflict(format!("job {id} is {}", record.state))),
        }
    }

    /// One that is queued ends in `state` at once.
    fn cancel(&mut self, id: u64, state: State) {
        if let Some(active) = self.active.as_ref().filter(|own| own.id == id) {
            active.cancel.raise();
            self.change(id, |own| own.state = State::Stopping);
        } else if self.queue.contains(&id) {
            self.queue.retain(|own| *own != id);
            self.end(id, state, Error::cancelled().into());
        }
    }
}
