//! Notes the warnings that bear on a sitting's answers, so that the journal can store them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::clock::JobControl;
use crate::finding::{Code, Finding};
use crate::input_warnings;
use crate::progress::{Notice, Progress};

/// Stands between a sitting and its job. Every notice is passed on, but a noted warning only once.
pub struct WarningLog<'a> {
    job: &'a dyn Progress,
    /// The warnings of readers of files that have not been passed on yet.
    from_readers: Rc<RefCell<Vec<Finding>>>,
    noted: RefCell<Vec<Finding>>,
    /// The number of noted warnings that [`Self::take_new`] has returned.
    taken: Cell<usize>,
}

impl<'a> WarningLog<'a> {
    pub fn new(job: &'a dyn Progress) -> Self {
        Self {
            job,
            from_readers: Rc::default(),
            noted: RefCell::default(),
            taken: Cell::new(0),
        }
    }

    /// Runs `work`, and receives the warnings of the files that it reads.
    pub fn watch_readers<T>(&self, work: impl FnOnce() -> T) -> T {
        let queue = Rc::clone(&self.from_readers);
        let result = input_warnings::forward(move |found| queue.borrow_mut().push(found), work);
        self.pass_on_from_readers();
        result
    }

    /// The warnings that have been noted since the last call.
    pub fn take_new(&self) -> Vec<Finding> {
        self.pass_on_from_readers();
        let noted = self.noted.borrow();
        noted[self.taken.replace(noted.len())..].to_vec()
    }

    fn pass_on_from_readers(&self) {
        for warning in self.from_readers.take() {
            self.pass_on(warning);
        }
    }

    fn pass_on(&self, warning: Finding) {
        if bears_on_answers(warning.code) {
            let mut noted = self.noted.borrow_mut();
            if noted.contains(&warning) {
                return;
            }
            noted.push(warning.clone());
        }
        self.job.notify(Notice::Warning(warning));
    }
}

impl Progress for WarningLog<'_> {
    fn notify(&self, notice: Notice) {
        self.pass_on_from_readers();
        match notice {
            Notice::Warning(warning) => self.pass_on(warning),
            other => self.job.notify(other),
        }
    }

    fn control(&self) -> &JobControl {
        self.job.control()
    }
}

/// The exceptions are listed, so that a new kind of warning reaches the report by itself.
fn bears_on_answers(code: Code) -> bool {
    match code {
        // These do not change what the listener hears.
        Code::AnswerRefused | Code::EncodingAssumed | Code::KeyUnused | Code::OptionUnused => false,
        // These are stored as the flags of single trials.
        Code::Dropout | Code::Limited | Code::TrackerBack | Code::TrackerLost => false,
        // The report finds these out anew.
        Code::JournalDamaged | Code::SittingsDiffer => false,
        _ => true,
    }
}
