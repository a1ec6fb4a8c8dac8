//! Warnings that arise while a dataset is made, and that the new file keeps.

use std::cell::RefCell;

use crate::finding::Code;
use crate::formats::sofa::Attributes;
use crate::progress::Progress;

/// Passes each warning on to the user, and notes it for the file.
pub struct Remarks<'a> {
    progress: &'a dyn Progress,
    /// Each remark's attribute and text.
    noted: RefCell<Attributes>,
}

impl<'a> Remarks<'a> {
    pub fn new(progress: &'a dyn Progress) -> Self {
        Self {
            progress,
            noted: RefCell::default(),
        }
    }

    /// Warns of something that was left out or assumed. `info` shows it again.
    pub fn warn(&self, code: Code, message: String) {
        self.note("Warnings", code, message);
    }

    /// Warns that responses may be wrong. Every command that opens the dataset repeats it.
    pub fn doubt(&self, code: Code, message: String) {
        self.note("Doubts", code, message);
    }

    fn note(&self, attribute: &'static str, code: Code, message: String) {
        self.noted.borrow_mut().push((attribute, message.clone()));
        self.progress.warn(code, message);
    }

    /// One attribute for each remark. [`append`] joins those of one name.
    pub fn lines(&self) -> Attributes {
        self.noted.borrow().clone()
    }
}

/// Adds each of the `lines` to the attribute of its name.
pub fn append(attributes: &mut Attributes, lines: &Attributes) {
    for (name, line) in lines {
        match attributes.iter_mut().find(|(other, _)| other == name) {
            Some((_, text)) => *text = format!("{text}\n{line}"),
            None => attributes.push((name, line.clone())),
        }
    }
}
