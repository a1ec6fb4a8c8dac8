//! What clients can do to the jobs. A command for one job returns that job's record.

use axum::http::StatusCode;
use jiff::Timestamp;

use super::{JobQueue, QueueState};
use crate::error::Error;
use crate::job::json::JobJson;
use crate::operator::Control;
use crate::server::error::{ApiError, ApiResult};
use crate::server::record::{JobRecord, JobState};

/// This many jobs are more than a week of nightly runs, with their checks.
pub const MAX_QUEUED_JOBS: usize = 32;

/// What happens to a new job while another job runs or waits.
#[derive(Clone, Copy, PartialEq)]
pub enum IfBusy {
    Wait,
    Refuse,
}

impl JobQueue {
    pub fn submit(&self, job_json: JobJson, if_busy: IfBusy) -> ApiResult<JobRecord> {
        let mut state = self.lock();
        let job_ahead = state.active_id().or(state.waiting.front().copied());
        if if_busy == IfBusy::Refuse
            && let Some(id) = job_ahead
        {
            return Err(ApiError::conflict(format!("job {id} has the rig")));
        }
        let record = JobRecord {
            id: state.last_id + 1,
            submitted: Timestamp::now(),
            job_json,
            ..JobRecord::default()
        };
        self.enqueue(&mut state, record)
    }

    fn enqueue(&self, state: &mut QueueState, record: JobRecord) -> ApiResult<JobRecord> {
        if state.is_quitting {
            let error = Error::daemon("the daemon is shutting down");
            return Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, error));
        }
        if state.waiting.len() >= MAX_QUEUED_JOBS {
            return Err(ApiError::too_many(format!(
                "the queue is full: {MAX_QUEUED_JOBS} jobs are waiting"
            )));
        }
        state.last_id = state.last_id.max(record.id);
        state.waiting.push_back(record.id);
        state.unsaved.insert(record.id);
        state.insert(record.clone());
        state.cancel_standby();
        self.wake_worker.notify_one();
        Ok(record)
    }

    pub fn pause(&self, id: u64) -> ApiResult<JobRecord> {
        let mut state = self.lock();
        let active = state.require_running(id)?;
        let record = state.record(id)?;
        if !record.pausable {
            return Err(ApiError::conflict(format!(
                "`{}` cannot pause: cancel it",
                record.job_json.name()
            )));
        }
        if record.state == JobState::Running {
            active.control.request_pause(true);
            state.set_job_state(id, JobState::Pausing);
        }
        state.record(id).cloned()
    }

    /// Ends a pause, or queues a job again that has ended early.
    pub fn resume(&self, id: u64, table_at: Option<f64>) -> ApiResult<JobRecord> {
        let mut state = self.lock();
        let record = state.record(id)?;
        if record.resumable {
            let resumed = record
                .resumed(table_at)
                .map_err(|error| ApiError::new(StatusCode::CONFLICT, error))?;
            return self.enqueue(&mut state, resumed);
        }
        if table_at.is_some() {
            return Err(ApiError::conflict(
                "`table_at` is only for a job that has ended early",
            ));
        }
        state.require_running(id)?.control.request_pause(false);
        state.set_job_state(id, JobState::Running);
        state.record(id).cloned()
    }

    /// Cancels a job that runs or waits, or dismisses a job that was interrupted. A job that has
    /// ended in any other way stays as it is.
    pub fn cancel(&self, id: u64) -> ApiResult<JobRecord> {
        let mut state = self.lock();
        if state.record(id)?.state == JobState::Interrupted {
            state.set_job_state(id, JobState::Cancelled);
            state.unsaved.insert(id);
        } else {
            state.cancel_job(id, JobState::Cancelled);
        }
        state.record(id).cloned()
    }

    /// Silences the outputs, and cancels the running job and all queued jobs. Returns their ids.
    pub fn stop(&self) -> Vec<u64> {
        self.stop_all(&mut self.lock(), JobState::Cancelled)
    }

    /// Interrupts all jobs, refuses new jobs from now on, and lets the worker end.
    pub fn quit(&self) {
        let mut state = self.lock();
        state.is_quitting = true;
        self.stop_all(&mut state, JobState::Interrupted);
        state.cancel_standby();
        self.wake_worker.notify_one();
    }

    /// Does the work of [`JobQueue::stop`]. The queued jobs end in `final_state`.
    pub(super) fn stop_all(&self, state: &mut QueueState, final_state: JobState) -> Vec<u64> {
        let mut ids = Vec::from_iter(state.active_id());
        ids.extend(&state.waiting);
        for &id in &ids {
            state.cancel_job(id, final_state);
        }
        self.monitor.mute(true);
        ids
    }

    /// Tells the job that a person has done what the prompt with this `number` asks for.
    pub fn confirm(&self, id: u64, number: u64) -> ApiResult<JobRecord> {
        let mut state = self.lock();
        state.require_running(id)?;
        let prompt = state.record(id)?.prompt.as_ref();
        if prompt.and_then(|prompt| prompt.number) != Some(number) {
            return Err(ApiError::conflict(format!(
                "job {id} does not wait for prompt {number}"
            )));
        }
        state.update(id, |record| record.prompt = None);
        state.record(id).cloned()
    }

    /// Passes a control on to the job, and does not wait for it to take effect.
    pub fn send_control(&self, id: u64, control: Control) -> ApiResult<JobRecord> {
        let state = self.lock();
        let active = state.require_running(id)?;
        let record = state.record(id)?;
        control.check()?;
        if control.is_move() && record.moves.is_empty() {
            let error = Error::daemon(format!("job {id} has no source that can be moved now"));
            let help = "only a mono sound that `play` has placed with `azimuth` can be moved, and not with `dipole`";
            return Err(ApiError::new(StatusCode::CONFLICT, error.help(help)));
        }
        if !control.is_among(&record.all_controls()) {
            return Err(ApiError::conflict(format!(
                "job {id} does not offer that control now"
            )));
        }
        if active.controls.try_send(control).is_err() {
            return Err(ApiError::too_many(
                "controls come faster than they are taken",
            ));
        }
        Ok(record.clone())
    }
}
