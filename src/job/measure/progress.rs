//! How far a run has come: what its journal's entries add up to.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use super::journal::{Closing, Entry, Inspection, Take};
use crate::analysis::drift::Verdict;
use crate::geometry::{Position, Yaw, Yaws};
use crate::job::Finding;
use crate::turntable::Whereabouts;

#[derive(Clone, Debug, Default)]
pub struct History {
    pub positions: BTreeMap<Position, Progress>,
    pub table: Option<Whereabouts>,
    /// The serial of the latest take; 0 before the first.
    pub serial: u64,
}

/// The state of one listening position.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    /// Every yaw ever asked for, in the order of first asking.
    order: Yaws,
    /// The yaws, and the yaws to redo, that were last asked for.
    pub wanted: Yaws,
    pub last_redo: Yaws,
    /// The latest take of each yaw.
    pub takes: BTreeMap<Yaw, Take>,
    /// Yaws whose take is to be replaced, and is kept until then.
    pub redo: BTreeSet<Yaw>,
    /// Why the latest try at a yaw was refused.
    pub refusals: BTreeMap<Yaw, Finding>,
    /// Yaws measured since the last closing check.
    unchecked: BTreeSet<Yaw>,
    /// Yaws that a closing check has put in doubt.
    pub doubtful: BTreeSet<Yaw>,
    pub closing: Option<Closing>,
    /// The findings that stopped the latest try.
    pub stopped: Vec<Finding>,
    pub overruled: Vec<Finding>,
    pub noticed: Vec<Finding>,
    /// Whether this try's inspection is complete.
    inspected: bool,
    /// The yaws measured while none was, each with the take that it had before.
    provisional: Vec<(Yaw, Option<Take>)>,
}

impl History {
    pub fn at(&self, position: Position) -> Cow<'_, Progress> {
        self.positions
            .get(&position)
            .map(Cow::Borrowed)
            .unwrap_or_default()
    }

    pub fn has_takes(&self) -> bool {
        self.positions
            .values()
            .any(|progress| !progress.takes.is_empty())
    }

    pub fn is_parked(&self) -> bool {
        self.table.is_none_or(|table| table.is_parked())
    }

    pub fn apply(&mut self, entry: Entry) {
        match entry {
            Entry::Table(whereabouts) => self.table = Some(whereabouts),
            Entry::Plan {
                position,
                yaws,
                redo,
            } => self.of(position).plan(yaws, redo),
            Entry::Refused {
                position,
                yaw,
                finding,
            } => drop(self.of(position).refusals.insert(yaw, finding)),
            Entry::Closing(closing) => self.of(closing.position).close(closing),
            Entry::Inspection(inspection) => self.of(inspection.position).inspect(inspection),
            Entry::Take(take) => {
                self.serial = self.serial.max(take.serial);
                self.of(take.position).accept(take);
            }
        }
    }

    fn of(&mut self, position: Position) -> &mut Progress {
        self.positions.entry(position).or_default()
    }
}

impl Progress {
    fn plan(&mut self, yaws: Yaws, redo: Yaws) {
        self.order = self.order.0.iter().chain(&yaws.0).copied().collect();
        self.wanted = yaws;
        self.stopped.clear();
        self.inspected = false;
        if !redo.0.is_empty() {
            self.redo
                .extend(redo.0.iter().filter(|yaw| self.takes.contains_key(yaw)));
            self.last_redo = redo;
        }
    }

    fn accept(&mut self, take: Take) {
        if !self.order.0.contains(&take.yaw) {
            self.order.0.push(take.yaw);
        }
        self.redo.remove(&take.yaw);
        self.refusals.remove(&take.yaw);
        self.doubtful.remove(&take.yaw);
        self.unchecked.insert(take.yaw);
        let (yaw, before) = (take.yaw, self.takes.insert(take.yaw, take));
        if !self.inspected {
            self.provisional.push((yaw, before));
        }
    }

    fn inspect(&mut self, inspection: Inspection) {
        self.stopped = inspection.stopped;
        if !self.stopped.is_empty() {
            return self.withdraw();
        }
        for (known, found) in [
            (&mut self.overruled, inspection.overruled),
            (&mut self.noticed, inspection.noticed),
        ] {
            known.retain(|old| found.iter().all(|new| new.code != old.code));
            known.extend(found);
        }
        if inspection.complete {
            self.inspected = true;
            self.provisional.clear();
        }
    }

    fn withdraw(&mut self) {
        while let Some((yaw, before)) = self.provisional.pop() {
            self.unchecked.remove(&yaw);
            self.takes.remove(&yaw);
            if let Some(take) = before {
                self.takes.insert(yaw, take);
                self.redo.insert(yaw);
            }
        }
        self.redo.retain(|yaw| self.takes.contains_key(yaw));
        if self.takes.is_empty() {
            (self.overruled, self.noticed, self.closing) = (Vec::new(), Vec::new(), None);
        }
    }

    fn close(&mut self, closing: Closing) {
        let checked = std::mem::take(&mut self.unchecked);
        if closing.binding && closing.verdict != Verdict::Steady {
            // The first take is the measure of the others, unless it is the only new one.
            let alone = checked.len() == 1;
            self.doubtful.extend(
                checked
                    .into_iter()
                    .filter(|yaw| alone || *yaw != closing.yaw),
            );
        }
        self.closing = Some(closing);
    }

    /// The takes in the order of the dataset.
    pub fn ordered(&self) -> impl Iterator<Item = &Take> {
        self.order.0.iter().filter_map(|yaw| self.takes.get(yaw))
    }

    /// The same, without those that are in doubt or about to be replaced.
    pub fn trusted(&self) -> impl Iterator<Item = &Take> {
        self.ordered()
            .filter(|take| !self.redo.contains(&take.yaw) && !self.doubtful.contains(&take.yaw))
    }

    /// A single take has nothing to be consistent with.
    pub fn needs_closing(&self) -> bool {
        !self.unchecked.is_empty() && self.trusted().nth(1).is_some()
    }

    /// Which of `wanted`, and of the yaws to redo, have yet to be measured.
    pub fn pending(&self, wanted: &Yaws) -> Yaws {
        let open = |yaw: &&Yaw| !self.takes.contains_key(yaw) || self.redo.contains(yaw);
        wanted
            .0
            .iter()
            .filter(open)
            .chain(&self.redo)
            .copied()
            .collect()
    }
}
