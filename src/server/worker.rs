//! The thread that has the devices. It runs one job after the other, and stands by between them.

use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::job_queue::{Ticket, Turn};
use super::{Daemon, admission};
use crate::clock::{Clock, GLANCE, JobControl, WallClock};
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::job::{Context, Ending, Event, Job};
use crate::operator::{Control, Operator, Reply};
use crate::standby;
use crate::turntable::Person;

/// That of a command's main thread.
const STACK: usize = 8 << 20;

/// A rig file that cannot be read is tried again after this time.
const RETRY: Duration = Duration::from_secs(2);

pub fn start(daemon: Arc<Daemon>) -> Result<JoinHandle<()>> {
    let work = move || {
        loop {
            match daemon.board.next_turn() {
                Turn::Job(ticket) => perform(&daemon, ticket),
                Turn::Standby(cancel) => stand_by(&daemon, &cancel),
                Turn::Quit => return daemon.board.save(),
            }
        }
    };
    let builder = thread::Builder::new().name("jobs".into()).stack_size(STACK);
    builder.spawn(work).map_err(Error::daemon)
}

fn perform(daemon: &Arc<Daemon>, ticket: Ticket) {
    let (id, board) = (ticket.id, &daemon.board);
    tracing::info!("job {id} begins: {}", ticket.form.name());
    board.save();
    let mut context = context(daemon, ticket.cancel, Some((id, ticket.controls)));
    let result = contained(|| {
        let job = admission::admit(&ticket.form, &daemon.data).map_err(|own| own.error)?;
        // Its room is not the daemon's, so its table and meters must not be shown as that one's.
        if matches!(job, Job::Demo { .. }) {
            context.monitor = None;
        }
        job.run(&context)
    });
    if let Err(error) = &result {
        tracing::info!("job {id} has not finished: {error}");
    }
    board.finish(id, Ending::of(result));
    board.save();
}

fn stand_by(daemon: &Arc<Daemon>, cancel: &JobControl) {
    let context = context(daemon, cancel.clone(), None);
    let complain = |problems| daemon.board.complain(problems);
    while let Err(error) = contained(|| {
        daemon
            .data
            .rig()
            .map(|rig| standby::run(&rig, &context, &complain))
    }) {
        complain(vec![error.to_string()]);
        if WallClock.pause(RETRY, cancel).is_err() {
            return;
        }
    }
}

/// A defect in one job must not end the daemon. Unwinding has closed that job's devices.
fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Error::daemon(
            "aurig has met a defect of its own: see its log",
        ))
    })
}

fn context(
    daemon: &Arc<Daemon>,
    cancel: JobControl,
    job: Option<(u64, Receiver<Control>)>,
) -> Context {
    let clients = Rc::new(Clients {
        daemon: Arc::clone(daemon),
        job,
    });
    let owner = Arc::clone(daemon);
    Context {
        control: cancel,
        file_access: FileAccess::new(move |path| {
            owner
                .data
                .confine(path)
                .map(drop)
                .map_err(|refusal| refusal.error)
        }),
        person: Rc::<Clients>::clone(&clients),
        operator: Rc::<Clients>::clone(&clients),
        monitor: Some(Arc::clone(&daemon.board.monitor)),
        on_event: Box::new(move |event| clients.tell(event)),
    }
}

/// Whoever is connected, as a job meets them. Standby has no id, and nothing to say to them.
struct Clients {
    daemon: Arc<Daemon>,
    job: Option<(u64, Receiver<Control>)>,
}

impl Clients {
    fn id(&self) -> u64 {
        self.job.as_ref().map_or(0, |own| own.0)
    }

    fn tell(&self, event: Event) {
        self.daemon.board.tell(self.id(), event);
    }
}

impl Person for Clients {
    fn confirm(&self, request: &str, cancel: &JobControl) -> Result<()> {
        self.daemon.board.ask(self.id(), request);
        while self.daemon.board.is_asking(self.id()) {
            // Waiting for a person is as good as a pause.
            cancel.heed_pause();
            WallClock.pause(GLANCE, cancel)?;
        }
        cancel.hold()
    }
}

impl Operator for Clients {
    fn attend(&self, offered: &[Control]) -> bool {
        self.daemon.board.offer(self.id(), offered);
        true
    }

    fn control(&self, patience: Duration) -> Option<Control> {
        self.job.as_ref()?.1.recv_timeout(patience).ok()
    }

    fn reply(&self) -> Option<Reply> {
        self.daemon.board.next_reply()
    }
}
