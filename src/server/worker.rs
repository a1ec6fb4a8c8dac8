//! The thread that owns the devices. It runs one job after the other.
//!
//! Between jobs, while a client watches, it runs the standby, which keeps the meters and the head
//! tracker alive.

use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::job_queue::{StartedJob, Task};
use super::{Daemon, admission};
use crate::clock::{Clock, JobControl, POLL_INTERVAL, WallClock};
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::job::{Context, Ending};
use crate::operator::{Control, Operator, Reply};
use crate::standby;
use crate::turntable::Person;

/// A job gets as much stack here as on the main thread of the command line.
const STACK_BYTES: usize = 8 << 20;

/// A standby that has failed, for instance on an unreadable rig file, starts again after this time.
const STANDBY_RETRY_INTERVAL: Duration = Duration::from_secs(2);

/// Stands for the job's id during standby. Jobs count from 1, so the queue ignores this id.
const NO_JOB: u64 = 0;

pub fn start(daemon: Arc<Daemon>) -> Result<JoinHandle<()>> {
    thread::Builder::new()
        .name("jobs".into())
        .stack_size(STACK_BYTES)
        .spawn(move || work_until_quit(&daemon))
        .map_err(Error::daemon)
}

fn work_until_quit(daemon: &Arc<Daemon>) {
    loop {
        match daemon.queue.next_task() {
            Task::Job(started) => run_job(daemon, started),
            Task::Standby(control) => stand_by(daemon, &control),
            Task::Quit => break,
        }
    }
    daemon.queue.save();
}

fn run_job(daemon: &Arc<Daemon>, started: StartedJob) {
    let id = started.id;
    tracing::info!("job {id} begins: {}", started.json.name());
    daemon.queue.save();

    let clients = Clients {
        daemon: Arc::clone(daemon),
        job_id: id,
        controls: Some(started.controls),
    };
    let mut context = context(clients, started.control);
    let result = catch_panic(|| {
        let job = admission::admit(&started.json, &daemon.data_folder)
            .map_err(|refusal| refusal.error)?;
        // The table and the meters of another rig must not be shown as those of the daemon's rig.
        if job.brings_its_own_rig() {
            context.monitor = None;
        }
        job.run(context)
    });
    if let Err(error) = &result {
        tracing::info!("job {id} has not finished: {error}");
    }
    daemon.queue.finish(id, Ending::of(result));
    daemon.queue.save();
}

/// Runs the standby until `control` is cancelled.
fn stand_by(daemon: &Arc<Daemon>, control: &JobControl) {
    let clients = Clients {
        daemon: Arc::clone(daemon),
        job_id: NO_JOB,
        controls: None,
    };
    let context = context(clients, control.clone());
    let report_problems = |problems| daemon.queue.set_problems(problems);
    let run_standby = || {
        let rig = daemon.data_folder.load_rig()?;
        standby::watch_devices(&rig, &context.devices(&rig), &context, &report_problems);
        Ok(())
    };
    while let Err(error) = catch_panic(run_standby) {
        report_problems(vec![error.to_string()]);
        if WallClock
            .sleep_unless_cancelled(STANDBY_RETRY_INTERVAL, control)
            .is_err()
        {
            return;
        }
    }
}

/// Turns a panic into an error, because a defect in one job must not end the daemon. Unwinding has
/// closed the job's devices by the time this returns.
fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    match panic::catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result,
        Err(_) => Err(Error::daemon(
            "aurig has met a defect of its own: see its log",
        )),
    }
}

fn context(clients: Clients, control: JobControl) -> Context {
    let clients = Rc::new(clients);
    Context {
        control,
        file_access: only_data_folder(Arc::clone(&clients.daemon)),
        person: Rc::<Clients>::clone(&clients),
        operator: Rc::<Clients>::clone(&clients),
        monitor: Some(Arc::clone(&clients.daemon.queue.monitor)),
        real_time_log: None,
        on_event: Box::new(move |event| clients.daemon.queue.add_event(clients.job_id, event)),
    }
}

fn only_data_folder(daemon: Arc<Daemon>) -> FileAccess {
    FileAccess::new(move |path| match daemon.data_folder.confine(path) {
        Ok(_) => Ok(()),
        Err(refusal) => Err(refusal.error),
    })
}

/// The daemon's clients, in the roles of the person and the operator that a job talks to.
struct Clients {
    daemon: Arc<Daemon>,
    job_id: u64,
    /// The controls that clients send to the job. The standby takes no controls.
    controls: Option<Receiver<Control>>,
}

impl Person for Clients {
    fn confirm(&self, instruction: &str, control: &JobControl) -> Result<()> {
        let queue = &self.daemon.queue;
        queue.set_prompt(self.job_id, instruction);
        while queue.has_prompt(self.job_id) {
            // A job that waits for a person is at rest, so a pause takes effect here.
            control.acknowledge_pause();
            WallClock.sleep_unless_cancelled(POLL_INTERVAL, control)?;
        }
        control.wait_while_paused()
    }
}

impl Operator for Clients {
    fn is_present(&self) -> bool {
        true
    }

    fn attend(&self, offered: &[Control]) -> bool {
        self.daemon.queue.offer_controls(self.job_id, offered);
        true
    }

    fn control(&self, timeout: Duration) -> Option<Control> {
        self.controls.as_ref()?.recv_timeout(timeout).ok()
    }

    fn reply(&self) -> Option<Reply> {
        self.daemon.queue.next_reply()
    }
}
