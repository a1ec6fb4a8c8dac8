//! How long-running work reports its progress, warns, and learns that it should stop.
//!
//! Code below the `job` layer takes a `&dyn Progress`, and knows nothing of the terminal or the
//! daemon that listens.

use crate::clock::JobControl;
use crate::error::Result;
use crate::finding::{Code, Finding};
use crate::geometry::Yaw;

/// A loop with many short turns reports at most this many of them.
const MOST_STEPS: usize = 200;

/// Something that work in progress tells the user.
#[derive(Clone, Debug)]
pub enum Notice {
    /// Step `done` + 1 of `total` begins.
    Step {
        step: String,
        done: usize,
        total: usize,
        seconds_left: Option<f64>,
    },
    /// A take was not good enough. `again` says whether it is repeated.
    Refused {
        yaw: Yaw,
        attempt: u32,
        again: bool,
        finding: Finding,
    },
    Warning(Finding),
    /// Something for the person in the room to do, which needs no answer.
    Instruction(String),
}

pub trait Progress {
    fn notify(&self, notice: Notice);

    /// The requests to stop or to pause this work.
    fn control(&self) -> &JobControl;

    /// Reports that step `done` + 1 of `total` begins.
    fn step(&self, step: &str, done: usize, total: usize) {
        self.notify(Notice::Step {
            step: step.to_owned(),
            done,
            total,
            seconds_left: None,
        });
    }

    /// Like [`Progress::step`], for loops with many short turns. It reports only some of the turns,
    /// and fails if the work has been cancelled.
    fn advance(&self, step: &str, done: usize, total: usize) -> Result<()> {
        if done.is_multiple_of(total.div_ceil(MOST_STEPS)) {
            self.step(step, done, total);
        }
        self.control().check()
    }

    fn warn(&self, code: Code, message: String) {
        self.notify(Notice::Warning(Finding::new(code, message)));
    }

    /// Asks the person in the room to do something, and does not wait for an answer.
    fn instruct(&self, instruction: String) {
        self.notify(Notice::Instruction(instruction));
    }
}
