//! The worker's side of the board: what to do next, and how that goes.

use std::sync::PoisonError;
use std::sync::mpsc::{self, Receiver};

use jiff::Timestamp;

use super::{Active, JobQueue};
use crate::clock::JobControl;
use crate::error::Cause;
use crate::job::json::Form;
use crate::job::{Ending, Event};
use crate::operator::Control;
use crate::server::record::{Prompt, Record, State};

/// Controls that may wait for a job to take them.
const WAITING_CONTROLS: usize = 64;

pub enum Turn {
    Job(Ticket),
    /// No job waits, and somebody watches. It lasts until this is raised.
    Standby(JobControl),
    Quit,
}

pub struct Ticket {
    pub id: u64,
    pub form: Form,
    pub cancel: JobControl,
    pub controls: Receiver<Control>,
}

impl JobQueue {
    /// Waits for something to do.
    pub fn next_turn(&self) -> Turn {
        self.monitor.bearings().head = None;
        let mut jobs = self.jobs();
        jobs.standby = None;
        if !std::mem::take(&mut jobs.problems).is_empty() {
            jobs.revise();
        }
        let mut jobs = self
            .work
            .wait_while(jobs, |own| {
                !own.quitting && own.queue.is_empty() && own.watchers == 0
            })
            .unwrap_or_else(PoisonError::into_inner);

        let cancel = JobControl::default();
        if jobs.quitting {
            return Turn::Quit;
        }
        let Some(id) = jobs.queue.pop_front() else {
            jobs.standby = Some(cancel.clone());
            return Turn::Standby(cancel);
        };

        let (sender, controls) = mpsc::sync_channel(WAITING_CONTROLS);
        let mut form = Form::default();
        jobs.change(id, |own| {
            (own.state, own.started) = (State::Running, Some(Timestamp::now()));
            own.pausable = own.form.can_pause();
            form = own.form.clone();
        });
        jobs.unsaved.insert(id);
        jobs.active = Some(Active {
            id,
            cancel: cancel.clone(),
            controls: sender,
        });
        self.monitor.mute(false);
        Turn::Job(Ticket {
            id,
            form,
            cancel,
            controls,
        })
    }

    pub fn tell(&self, id: u64, event: Event) {
        let mut jobs = self.jobs();
        let Some(Record { progress, .. }) = jobs.record(id).ok() else {
            return;
        };
        let begins = progress.is_none() && matches!(event, Event::Progress { .. });
        if jobs
            .entries
            .get_mut(&id)
            .is_some_and(|own| own.record.note(&event))
        {
            jobs.change(id, |_| ());
        }
        if let Event::Screen(screen) = &event {
            jobs.tablet.show(*screen.clone());
        }
        jobs.log.add(id, event);
        // How a run is resumed depends on whether it had begun.
        if begins {
            jobs.unsaved.insert(id);
            drop(jobs);
            self.save();
        }
    }

    pub fn offer(&self, id: u64, controls: &[Control]) {
        self.jobs()
            .change(id, |own| own.controls = controls.to_vec());
    }

    /// It stands until a client confirms it.
    pub fn ask(&self, id: u64, text: &str) {
        let mut jobs = self.jobs();
        let prompt = Prompt {
            number: Some(jobs.log.count()),
            text: text.to_owned(),
        };
        jobs.change(id, |own| own.prompt = Some(prompt));
    }

    pub fn is_asking(&self, id: u64) -> bool {
        self.jobs().record(id).is_ok_and(|own| own.prompt.is_some())
    }

    pub fn complain(&self, problems: Vec<String>) {
        let mut jobs = self.jobs();
        jobs.problems = problems;
        jobs.revise();
    }

    pub fn finish(&self, id: u64, ending: Ending) {
        let mut jobs = self.jobs();
        let state = match ending.error.as_ref().map(|own| own.cause) {
            Some(Cause::Cancelled) if jobs.quitting => State::Interrupted,
            Some(Cause::Cancelled) => State::Cancelled,
            _ if ending.exit_status == Ending::DONE => State::Done,
            _ => State::Failed,
        };
        jobs.active = None;
        jobs.tablet.clear();
        jobs.end(id, state, ending);
    }
}
