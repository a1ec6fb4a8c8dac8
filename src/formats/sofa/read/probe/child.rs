//! The child's side of a probe. One thread calls HDF5, and the main thread watches its progress.
//!
//! Progress is measured against processor time. So a busy machine or a slow disk does not make a
//! good file look damaged, while an endless loop soon uses up its allowance.

use std::io;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use signal_hook::low_level::exit;

use super::messages::{self, Reply, Request};
use super::structures;

/// The time that any step may take. Reading a header takes some milliseconds. Windows counts real
/// time here, which a busy machine also uses up.
const STEP_ALLOWANCE: Duration = Duration::from_secs(if cfg!(unix) { 2 } else { 8 });

/// A step that unpacks values gets more time. This is about a tenth of a desktop computer's speed.
const VALUES_PER_SECOND: f64 = 2e6;

/// How often the main thread looks at the clock, and tells the parent of progress.
const WATCH_INTERVAL: Duration = Duration::from_millis(100);

/// HDF5 gets as much stack here as it has in a job.
const STACK_BYTES: usize = 8 << 20;

enum Event {
    /// A step begins that unpacks this many values.
    Step(usize),
    Finished(netcdf::Result<()>),
}

/// Answers requests until the parent closes the pipe or dies. The process then ends at once, since
/// the exit handler of HDF5 could hang too.
pub fn serve() -> ! {
    detach_from_parent();
    let (sender, requests) = mpsc::channel();
    thread::spawn(move || {
        let _ = messages::receive(io::stdin()).try_for_each(|request| sender.send(request));
        exit(0)
    });
    for request in requests {
        reply(&Reply::Working);
        reply(&watch(&start_reading(request)));
    }
    exit(0)
}

fn reply(reply: &Reply) {
    if messages::send(&mut io::stdout(), reply).is_err() {
        exit(0);
    }
}

fn start_reading(request: Request) -> Receiver<Event> {
    let (sender, events) = mpsc::channel();
    let read = move || {
        let begin_step = |values| drop(sender.send(Event::Step(values)));
        let result = structures::read(request.file.as_ref(), &request.part, &begin_step);
        let _ = sender.send(Event::Finished(result));
    };
    thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(read)
        .expect("a new process can start a thread");
    events
}

fn watch(events: &Receiver<Event>) -> Reply {
    let mut last_report = time_used();
    let mut deadline = last_report + STEP_ALLOWANCE;
    loop {
        let event = events.recv_timeout(WATCH_INTERVAL);
        let now = time_used();
        let has_stepped = event.is_ok();
        match event {
            Ok(Event::Step(values)) => {
                let unpacking = Duration::from_secs_f64(values as f64 / VALUES_PER_SECOND);
                deadline = now + STEP_ALLOWANCE + unpacking;
            }
            Ok(Event::Finished(Ok(()))) => return Reply::Passed,
            Ok(Event::Finished(Err(why))) => return Reply::Failed(why.to_string()),
            // The netcdf crate panics on many of HDF5's errors.
            Err(RecvTimeoutError::Disconnected) => {
                return Reply::Failed("HDF5 cannot make sense of it".into());
            }
            Err(RecvTimeoutError::Timeout) if now > deadline => {
                return Reply::Failed("HDF5 never finishes reading it".into());
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        if has_stepped || now > last_report + WATCH_INTERVAL {
            reply(&Reply::Working);
            last_report = now;
        }
    }
}

/// The processor time that this process has used.
#[cfg(unix)]
fn time_used() -> Duration {
    // SAFETY: all zeros are a valid `timespec`, and the call only writes to it.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

#[cfg(not(unix))]
fn time_used() -> Duration {
    crate::clock::uptime()
}

/// Closes the files that C libraries had open in the parent, since the child would otherwise keep
/// their locks. Also keeps an expected crash from leaving a core dump.
#[cfg(unix)]
fn detach_from_parent() {
    use rustix::process::{Resource, Rlimit, setrlimit};

    let no_bytes = Rlimit {
        current: Some(0),
        maximum: Some(0),
    };
    let _ = setrlimit(Resource::Core, no_bytes);

    let entries = std::fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    let descriptors: Vec<libc::c_int> = entries
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .filter(|descriptor| *descriptor > libc::STDERR_FILENO)
        .collect();
    for descriptor in descriptors {
        // SAFETY: the process has just begun, so nothing in it owns a descriptor but the standard ones.
        unsafe { libc::close(descriptor) };
    }
}

#[cfg(not(unix))]
fn detach_from_parent() {}
