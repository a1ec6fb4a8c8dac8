//! How damaged lines of the journal change the history of a position.

use super::{Invocation, PositionHistory};
use crate::finding::{Code, Finding};
use crate::measure::history::damage::Gap;
use crate::measure::journal::Entry;

/// The visit of a yaw adds at least this much to the journal, even if its take is refused.
const LEAST_BYTES_PER_YAW: usize = 100;

impl PositionHistory {
    /// `next` is the entry after the gap, if there is one and it is about this position.
    pub(in crate::measure::history) fn apply_gap(&mut self, gap: Gap, next: Option<&Entry>) {
        // A stop and a closing check end an invocation, so whatever follows them begins with a plan.
        let goes_on = next.is_some_and(|entry| !matches!(entry, Entry::Plan { .. }));
        let may_have_ended = !goes_on || gap.plan;
        let is_wiring_checked = self.latest_invocation().is_wiring_checked;

        if gap.failed_closing_check && may_have_ended && !self.is_still_under_way(gap, next) {
            self.assume_failed_closing_check();
        }
        // Once the wiring is checked, inspections are so rare that only a line that shows itself to
        // be one counts as one.
        if gap.adverse_inspection && !(is_wiring_checked && gap.plan) {
            if may_have_ended && !is_wiring_checked {
                self.withdraw_after_stop(true);
            }
            if goes_on {
                self.assume_overruled_fault();
            }
        }
        if gap.plan && goes_on {
            self.assume_new_invocation();
        }
    }

    /// Whether the run cannot have come to its closing check within the gap: either the remaining
    /// yaws do not fit into the gap, or the run goes on with one of them.
    fn is_still_under_way(&self, gap: Gap, next: Option<&Entry>) -> bool {
        let mut remaining = self.pending_yaws(&self.wanted).0;
        remaining.retain(|yaw| !self.refusals.contains_key(yaw));
        remaining.len() * LEAST_BYTES_PER_YAW > gap.bytes
            || matches!(next, Some(Entry::Take(take)) if remaining.contains(&take.yaw))
    }

    fn assume_failed_closing_check(&mut self) {
        if !self.needs_closing_check() {
            return;
        }
        let covered = std::mem::take(&mut self.unchecked);
        self.doubtful.extend(covered);
        self.closing_check = None;
        let message = "a damaged line of the journal may have held a closing check that failed";
        let finding = Finding::new(Code::JournalDamaged, message);
        self.latest_invocation().noticed.push(finding);
    }

    /// The inspection has let the run go on, with a fault overruled or under suspicion.
    fn assume_overruled_fault(&mut self) {
        let message = "a damaged line of the journal may have named a fault that was overruled";
        let finding = Finding::new(Code::JournalDamaged, message);
        let invocation = self.latest_invocation();
        invocation.overruled.push(finding);
        invocation.is_suspicious = !invocation.is_wiring_checked;
    }

    /// The takes that follow may come from a new invocation, whose wiring is not checked yet. They
    /// may as well come from the same invocation, so its findings apply to them too.
    pub(in crate::measure::history) fn assume_new_invocation(&mut self) {
        let latest = self.latest_invocation();
        let invocation = Invocation {
            overruled: latest.overruled.clone(),
            noticed: latest.noticed.clone(),
            is_suspicious: latest.is_suspicious,
            ..Invocation::default()
        };
        self.invocations.push(invocation);
        self.stopped.clear();
    }
}
