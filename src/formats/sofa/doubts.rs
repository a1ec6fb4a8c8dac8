//! What is known against a dataset: the remarks that its run stored, and a mirrored look.
//!
//! Opening a catalogue warns of these doubts, so that every command that uses the file names them.
//! A derived file inherits the remarks, and with them the warnings.

use std::path::Path;

use super::SofaReader;
use crate::finding::{Code, Finding};
use crate::geometry::{Yaw, Yaws};

/// The attribute that names the headphone equalisers which are baked into the responses, one to a
/// line.
pub const BAKED_EQUALISERS: &str = "HeadphoneEqualiser";

impl SofaReader {
    /// The doubts that the file's run has stored in it. Each message names the file.
    pub(super) fn stored_doubts(&self) -> Vec<Finding> {
        let name = self.path().display();
        let mut doubts = Vec::new();
        if let Some(yaws) = self.flagged_yaws("Doubtful", "DoubtfulYaws") {
            let message = format!(
                "{name} is in doubt at yaw {yaws}, since the closing check of its run did not pass"
            );
            doubts.push(Finding::new(Code::DatasetDoubtful, message));
        }
        if let Some(faults) = self.text("Overruled") {
            let faults = faults.replace('\n', "; ");
            let message = format!("{name} was measured with faults that were overruled: {faults}");
            doubts.push(Finding::new(Code::DatasetOverruled, message));
        }
        if let Some(yaws) = self.flagged_yaws("Unconfirmed", "UnconfirmedYaws") {
            let message =
                format!("in {name}, only a timed wait says that the table reached yaw {yaws}");
            doubts.push(Finding::new(Code::ArrivalUnconfirmed, message));
        }
        if let Some(equalisers) = self.text(BAKED_EQUALISERS) {
            doubts.push(already_equalised(&name.to_string(), &equalisers));
        }
        if let Some(lines) = self.text("Doubts") {
            let message = format!("{name} is in doubt: {}", lines.replace('\n', "; "));
            doubts.push(Finding::new(Code::DatasetDoubtful, message));
        }
        doubts
    }

    /// The yaws that a run has flagged. The `attribute` lists those of the whole run. The `variable`
    /// flags each measurement, and so shows which of them a derived file still holds.
    fn flagged_yaws(&self, variable: &str, attribute: &str) -> Option<String> {
        let of_run = self.text(attribute)?;
        let flags = self.values(variable).unwrap_or_default();
        let views = self.points("ListenerView").unwrap_or_default();
        if flags.is_empty() || flags.len() != views.len() {
            return Some(of_run);
        }
        let flagged = views.iter().zip(flags).filter(|(_, flag)| *flag != 0.0);
        let yaws: Yaws = flagged.map(|(view, _)| Yaw::from(view.azimuth())).collect();
        (!yaws.0.is_empty()).then(|| yaws.to_string())
    }
}

/// The remark on responses that have these `equalisers` baked in. `subject` names the responses.
pub fn already_equalised(subject: &str, equalisers: &str) -> Finding {
    let message = format!(
        "{subject} has the headphone equaliser {} baked in: play it on those headphones, without another equaliser",
        equalisers.replace('\n', " and ")
    );
    Finding::new(Code::AlreadyEqualised, message)
}

/// The doubt about a file in which `wrong` of `examined` sources are heard on the other side.
pub(super) fn mirrored(path: &Path, [wrong, examined]: [usize; 2]) -> Finding {
    let message = format!(
        "{} looks mirrored: {wrong} of {examined} examined sources to one side reach the far ear first. \
         Its ears are exchanged, or its angles count clockwise. It is used as it is",
        path.display()
    );
    Finding::new(Code::Mirrored, message)
}
