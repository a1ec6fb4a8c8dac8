//! How far one listening position has come: which takes count, and which yaws are still to be done.
//!
//! An invocation is one start of `aurig measure`. Each invocation begins with a plan, and checks the
//! wiring afresh. Until that check is complete its takes are provisional, and can be withdrawn.

mod gaps;

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::drift::Verdict;
use crate::finding::Finding;
use crate::geometry::{Yaw, Yaws};
use crate::measure::journal::{ClosingCheck, Inspection, StoredTake, TAKES_TO_DECIDE};

#[derive(Clone, Debug, Default)]
pub struct PositionHistory {
    /// Every yaw that was ever asked for, in the order of first asking.
    order: Yaws,
    /// The yaws that the latest invocation asked for.
    pub wanted: Yaws,
    /// The yaws of the latest `--redo`.
    pub last_redo: Yaws,
    /// The latest take of each yaw.
    pub takes: BTreeMap<Yaw, StoredTake>,
    /// Yaws whose take is to be replaced. The take is kept until then.
    pub redo: BTreeSet<Yaw>,
    /// Yaws whose file is missing or altered.
    lost: BTreeSet<Yaw>,
    /// Why the latest attempt at a yaw was refused.
    pub refusals: BTreeMap<Yaw, Finding>,
    /// Yaws that were measured since the last closing check.
    pub unchecked: BTreeSet<Yaw>,
    /// Yaws that a closing check has put in doubt.
    pub doubtful: BTreeSet<Yaw>,
    pub closing_check: Option<ClosingCheck>,
    /// The findings that stopped the latest invocation.
    pub stopped: Vec<Finding>,
    /// The takes that a fault of wiring has withdrawn.
    pub withdrawn: Vec<StoredTake>,
    invocations: Vec<Invocation>,
    /// The takes that were made before a wiring check was complete, the earliest first.
    provisional: Vec<ProvisionalTake>,
}

#[derive(Clone, Debug, Default)]
struct Invocation {
    /// The serials of the takes that this invocation made.
    serials: BTreeSet<u64>,
    overruled: Vec<Finding>,
    noticed: Vec<Finding>,
    is_wiring_checked: bool,
    /// Whether the takes show a fault that has no name yet. Meanwhile they count as to be redone.
    is_suspicious: bool,
}

#[derive(Clone, Debug)]
struct ProvisionalTake {
    yaw: Yaw,
    serial: u64,
    /// The earlier take of this yaw, which comes back if this one is withdrawn.
    replaced: Option<StoredTake>,
    /// Whether the earlier take was in doubt.
    was_doubtful: bool,
    /// Whether the earlier take had yet to pass a closing check.
    was_unchecked: bool,
}

/// How each entry of the journal changes the history.
impl PositionHistory {
    pub(super) fn apply_plan(&mut self, yaws: Yaws, redo: Yaws) {
        self.order = self.order.0.iter().chain(&yaws.0).copied().collect();
        self.wanted = yaws;
        self.stopped.clear();
        self.invocations.push(Invocation::default());
        if !redo.0.is_empty() {
            let measured = redo.0.iter().filter(|yaw| self.takes.contains_key(yaw));
            self.redo.extend(measured);
            self.last_redo = redo;
        }
    }

    pub(super) fn apply_take(&mut self, take: StoredTake) {
        let StoredTake { yaw, serial, .. } = take;
        if !self.order.0.contains(&yaw) {
            self.order.0.push(yaw);
        }
        self.redo.remove(&yaw);
        self.lost.remove(&yaw);
        self.refusals.remove(&yaw);
        let was_doubtful = self.doubtful.remove(&yaw);
        let was_unchecked = !self.unchecked.insert(yaw);

        let replaced = self.takes.insert(yaw, take);
        self.latest_invocation().serials.insert(serial);
        if self.latest_invocation().is_suspicious {
            self.redo.insert(yaw);
            // The inspection that has lifted the suspicion must be on a damaged line.
            if self.latest_invocation().serials.len() > TAKES_TO_DECIDE {
                self.lift_suspicion();
            }
        }
        if !self.latest_invocation().is_wiring_checked {
            self.provisional.push(ProvisionalTake {
                yaw,
                serial,
                replaced,
                was_doubtful,
                was_unchecked,
            });
        }
    }

    pub(super) fn apply_inspection(&mut self, inspection: Inspection) {
        if !inspection.suspicious {
            self.lift_suspicion();
        }

        self.stopped = inspection.stopped;
        if !self.stopped.is_empty() {
            let is_table_fault = self
                .stopped
                .iter()
                .any(|finding| finding.code.is_table_fault());
            let withdrawn = self.withdraw_after_stop(is_table_fault);
            self.withdrawn.extend(withdrawn);
            return;
        }

        let invocation = self.latest_invocation();
        invocation.overruled.extend(inspection.overruled);
        invocation.noticed.extend(inspection.noticed);
        invocation.is_suspicious = inspection.suspicious;
        if inspection.complete {
            invocation.is_wiring_checked = true;
            self.provisional.clear();
        }
    }

    pub(super) fn apply_closing_check(&mut self, check: ClosingCheck) {
        let mut covered = std::mem::take(&mut self.unchecked);
        if check.binding {
            match check.verdict {
                Verdict::Steady => {}
                // A slip came after the earliest take, so that take is still right.
                Verdict::Slipped => {
                    covered.remove(&check.yaw);
                    self.doubtful.extend(covered);
                }
                Verdict::Drifted if check.only_first_differs => {
                    self.doubtful.insert(check.yaw);
                }
                Verdict::Drifted => self.doubtful.extend(covered),
            }
        }
        self.closing_check = Some(check);
    }

    pub(super) fn mark_lost(&mut self, yaw: Yaw) {
        self.takes.remove(&yaw);
        self.lost.insert(yaw);
    }

    /// If the line of the first plan is damaged, its invocation is made up here.
    fn latest_invocation(&mut self) -> &mut Invocation {
        if self.invocations.is_empty() {
            self.invocations.push(Invocation::default());
        }
        let last = self.invocations.len() - 1;
        &mut self.invocations[last]
    }

    /// The takes of the latest invocation need no longer be redone on mere suspicion.
    fn lift_suspicion(&mut self) {
        self.latest_invocation().is_suspicious = false;
        let serials = self.latest_invocation().serials.clone();
        self.redo.retain(|yaw| {
            let take = self.takes.get(yaw);
            take.is_none_or(|take| !serials.contains(&take.serial))
        });
    }

    /// Undoes the provisional takes that a fault has spoilt, the latest first, and returns them.
    fn withdraw_after_stop(&mut self, is_table_fault: bool) -> Vec<StoredTake> {
        // The provisional takes of earlier invocations have passed every check but that of the
        // table, and a take at yaw 0 does not depend on the table.
        let serials = self.latest_invocation().serials.clone();
        let is_spoilt = |take: &mut ProvisionalTake| {
            serials.contains(&take.serial) || (is_table_fault && take.yaw != Yaw::ZERO)
        };
        let spoilt: Vec<ProvisionalTake> = self.provisional.extract_if(.., is_spoilt).collect();

        let mut withdrawn = Vec::new();
        for provisional in spoilt.into_iter().rev() {
            let yaw = provisional.yaw;
            withdrawn.extend(self.takes.remove(&yaw));
            self.unchecked.remove(&yaw);
            self.doubtful.remove(&yaw);
            self.redo.remove(&yaw);
            if let Some(take) = provisional.replaced {
                self.takes.insert(yaw, take);
                self.redo.insert(yaw);
                self.doubtful
                    .extend(provisional.was_doubtful.then_some(yaw));
                self.unchecked
                    .extend(provisional.was_unchecked.then_some(yaw));
            }
        }
        if self.takes.is_empty() {
            self.closing_check = None;
        }
        withdrawn
    }
}

/// What the history says about the position.
impl PositionHistory {
    /// The takes in the order of the dataset.
    pub fn ordered_takes(&self) -> impl Iterator<Item = &StoredTake> {
        self.order.0.iter().filter_map(|yaw| self.takes.get(yaw))
    }

    /// The takes that are neither in doubt nor about to be replaced, the earliest first.
    pub fn trusted_takes(&self) -> Vec<&StoredTake> {
        let mut takes: Vec<&StoredTake> = self
            .takes
            .values()
            .filter(|take| !self.redo.contains(&take.yaw) && !self.doubtful.contains(&take.yaw))
            .collect();
        takes.sort_by_key(|take| take.serial);
        takes
    }

    pub fn has_lost_takes(&self) -> bool {
        !self.lost.is_empty()
    }

    /// The yaws whose take showed a fault of wiring, when the run ended before the fault had a name.
    pub fn suspected_yaws(&self) -> Yaws {
        let is_suspected = |take: &&StoredTake| {
            let mut invocations = self.invocations.iter();
            let invocation =
                invocations.find(|invocation| invocation.serials.contains(&take.serial));
            invocation.is_some_and(|invocation| invocation.is_suspicious)
                && self.redo.contains(&take.yaw)
        };
        self.ordered_takes()
            .filter(is_suspected)
            .map(|take| take.yaw)
            .collect()
    }

    /// A single take needs no closing check, because it has nothing to be consistent with.
    pub fn needs_closing_check(&self) -> bool {
        !self.unchecked.is_empty() && self.trusted_takes().len() > 1
    }

    /// The yaws that have yet to be measured: those of `wanted` without a take, and all that are
    /// lost or to be redone.
    pub fn pending_yaws(&self, wanted: &Yaws) -> Yaws {
        wanted
            .0
            .iter()
            .filter(|yaw| !self.takes.contains_key(yaw) || self.redo.contains(yaw))
            .chain(&self.redo)
            .chain(&self.lost)
            .copied()
            .collect()
    }

    /// The yaws that an earlier invocation asked for and did not get, and that the latest one does
    /// not ask for.
    pub fn abandoned_yaws(&self) -> Yaws {
        let pending = self.pending_yaws(&self.wanted);
        self.order
            .0
            .iter()
            .filter(|yaw| !self.takes.contains_key(yaw) && !pending.0.contains(yaw))
            .copied()
            .collect()
    }

    /// The yaws that the dataset will have when the position is complete, in its order.
    pub fn planned_yaws(&self) -> Yaws {
        let abandoned = self.abandoned_yaws();
        let asked_for = self.order.0.iter().copied();
        asked_for.filter(|yaw| !abandoned.0.contains(yaw)).collect()
    }

    /// The yaws at which only a timed wait says that the table had arrived.
    pub fn unconfirmed_yaws(&self) -> Yaws {
        self.ordered_takes()
            .filter(|take| take.unconfirmed)
            .map(|take| take.yaw)
            .collect()
    }

    /// The signal-to-noise ratio of the worst response, if there is a take.
    pub fn lowest_snr_db(&self) -> Option<f64> {
        self.ordered_takes()
            .flat_map(|take| take.quality.snr_db.iter().flatten())
            .copied()
            .reduce(f64::min)
    }

    /// The faults that were overruled for any take that the dataset still has.
    pub fn overruled(&self) -> Vec<Finding> {
        self.findings_that_still_apply(|invocation| &invocation.overruled)
    }

    /// The harmless findings of the wiring checks, for any take that the dataset still has.
    pub fn noticed(&self) -> Vec<Finding> {
        self.findings_that_still_apply(|invocation| &invocation.noticed)
    }

    /// Gathers one list of findings from the invocations that still have a take in the dataset. A
    /// later invocation's finding replaces earlier findings with the same code and loudspeakers.
    fn findings_that_still_apply(&self, list: fn(&Invocation) -> &Vec<Finding>) -> Vec<Finding> {
        let mut findings: Vec<Finding> = Vec::new();
        for invocation in &self.invocations {
            let mut takes = self.takes.values();
            if takes.any(|take| invocation.serials.contains(&take.serial)) {
                let later = list(invocation);
                findings.retain(|old| later.iter().all(|new| !has_same_subject(new, old)));
                findings.extend_from_slice(later);
            }
        }
        findings
    }
}

/// Whether two findings have the same code, and are about the same loudspeakers or about none.
///
/// A journal holds only their words, in which each loudspeaker is followed by `(output N)`. Unlike
/// its name, its output cannot change during a run.
fn has_same_subject(one: &Finding, other: &Finding) -> bool {
    fn outputs(finding: &Finding) -> BTreeSet<&str> {
        let mentions = finding.message.split("(output ").skip(1);
        mentions.filter_map(|rest| rest.split(')').next()).collect()
    }
    one.code == other.code && outputs(one) == outputs(other)
}
