//! A panner sends hundreds of moves a second, so only the first warning of each kind is given.

use std::cell::RefCell;

use crate::clock::JobControl;
use crate::finding::Code;
use crate::progress::{Notice, Progress};

/// Passes on the first warning of each code, and the first refusal for each reason.
pub struct FirstWarnings<'a> {
    progress: &'a dyn Progress,
    codes: RefCell<Vec<Code>>,
    reasons: Vec<&'static str>,
}

impl<'a> FirstWarnings<'a> {
    pub fn new(progress: &'a dyn Progress) -> Self {
        Self {
            progress,
            codes: RefCell::default(),
            reasons: Vec::new(),
        }
    }

    /// Warns that a control is refused. `reason` is any word that tells refusals apart.
    pub fn refuse(&mut self, reason: &'static str, message: String) {
        if !self.reasons.contains(&reason) {
            self.reasons.push(reason);
            self.progress.warn(Code::ControlRefused, message);
        }
    }
}

impl Progress for FirstWarnings<'_> {
    fn notify(&self, notice: Notice) {
        if let Notice::Warning(finding) = &notice {
            if self.codes.borrow().contains(&finding.code) {
                return;
            }
            self.codes.borrow_mut().push(finding.code);
        }
        self.progress.notify(notice);
    }

    fn control(&self) -> &JobControl {
        self.progress.control()
    }
}
