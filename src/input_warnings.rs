//! Warnings about the files that a job reads.
//!
//! Readers of files are called from every command, often far from a `Progress`. So that none of their
//! warnings can get lost on the way, they hand them to the job that runs on their thread. Files are
//! therefore read on the job's thread.

use std::cell::RefCell;
use std::rc::Rc;

use crate::finding::{Code, Finding};

type Sink = Rc<dyn Fn(Finding)>;

thread_local! {
    static SINK: RefCell<Option<Sink>> = const { RefCell::new(None) };
}

/// Warns of something in an input file. The message must name the file. Outside a job, such as when
/// the daemon reads its rig file, the warning goes to the log.
pub fn warn(code: Code, message: String) {
    match SINK.with_borrow(Clone::clone) {
        Some(sink) => sink(Finding::new(code, message)),
        None => tracing::warn!("{message}"),
    }
}

/// Runs `work`, and passes the warnings that arise on this thread meanwhile to `sink`.
pub fn forward<T>(sink: impl Fn(Finding) + 'static, work: impl FnOnce() -> T) -> T {
    /// Puts the outer sink back, also after a panic.
    struct Restore(Option<Sink>);

    impl Drop for Restore {
        fn drop(&mut self) {
            SINK.set(self.0.take());
        }
    }

    let _restore = Restore(SINK.replace(Some(Rc::new(sink))));
    work()
}
