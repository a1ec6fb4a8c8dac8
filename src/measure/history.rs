//! How far a run has come: what its journal's entries add up to.
//!
//! A call is one `aurig measure`. Each begins with a plan, and inspects the wiring afresh.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use super::journal::{Closing, Entry, Inspection, Take};
use crate::analysis::drift::Verdict;
use crate::finding::Finding;
use crate::formats::journal_folder::JournalState;
use crate::geometry::{Position, Yaw, Yaws};
use crate::turntable::TableState;

#[derive(Clone, Debug, Default)]
pub struct History {
    pub positions: BTreeMap<Position, PositionHistory>,
    pub table: Option<TableState>,
    /// The serial of the latest take; 0 before the first.
    pub serial: u64,
}

/// The state of one listening position.
#[derive(Clone, Debug, Default)]
pub struct PositionHistory {
    /// Every yaw ever asked for, in the order of first asking.
    order: Yaws,
    /// The yaws, and the yaws to redo, that were last asked for.
    pub wanted: Yaws,
    pub last_redo: Yaws,
    /// The latest take of each yaw.
    pub takes: BTreeMap<Yaw, Take>,
    /// Yaws whose take is to be replaced, and is kept until then.
    pub redo: BTreeSet<Yaw>,
    /// Yaws whose file is missing or altered.
    lost: BTreeSet<Yaw>,
    /// Why the latest try at a yaw was refused.
    pub refusals: BTreeMap<Yaw, Finding>,
    /// Yaws measured since the last closing check.
    pub unchecked: BTreeSet<Yaw>,
    /// Yaws that a closing check has put in doubt.
    pub doubtful: BTreeSet<Yaw>,
    pub closing: Option<Closing>,
    /// The findings that stopped the latest call.
    pub stopped: Vec<Finding>,
    calls: Vec<Call>,
    /// The takes made while the table's sense was not yet known.
    provisional: Vec<Provisional>,
}

#[derive(Clone, Debug, Default)]
struct Call {
    /// The serials of its takes.
    serials: BTreeSet<u64>,
    overruled: Vec<Finding>,
    noticed: Vec<Finding>,
    inspected: bool,
    /// Whether its takes show a fault that has no name yet. They count as to be redone meanwhile.
    suspicious: bool,
}

#[derive(Clone, Debug)]
struct Provisional {
    yaw: Yaw,
    serial: u64,
    /// The take that it replaced.
    before: Option<Take>,
}

impl History {
    pub fn at(&self, position: Position) -> Cow<'_, PositionHistory> {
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

    /// Notes that a take's file is of no use.
    pub fn lose(&mut self, take: &Take) {
        let progress = self.of(take.position);
        progress.takes.remove(&take.yaw);
        progress.lost.insert(take.yaw);
    }

    fn of(&mut self, position: Position) -> &mut PositionHistory {
        self.positions.entry(position).or_default()
    }
}

impl JournalState for History {
    type Entry = Entry;

    fn apply(&mut self, entry: Entry) {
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
}

impl PositionHistory {
    fn call(&mut self) -> &mut Call {
        let last = self.calls.len().max(1) - 1;
        self.calls.resize_with(last + 1, Call::default);
        &mut self.calls[last]
    }

    fn plan(&mut self, yaws: Yaws, redo: Yaws) {
        self.order = self.order.0.iter().chain(&yaws.0).copied().collect();
        self.wanted = yaws;
        self.stopped.clear();
        self.calls.push(Call::default());
        if !redo.0.is_empty() {
            self.redo
                .extend(redo.0.iter().filter(|yaw| self.takes.contains_key(yaw)));
            self.last_redo = redo;
        }
    }

    fn accept(&mut self, take: Take) {
        let (yaw, serial) = (take.yaw, take.serial);
        if !self.order.0.contains(&yaw) {
            self.order.0.push(yaw);
        }
        for open in [&mut self.redo, &mut self.lost, &mut self.doubtful] {
            open.remove(&yaw);
        }
        self.refusals.remove(&yaw);
        self.unchecked.insert(yaw);

        let before = self.takes.insert(yaw, take);
        self.call().serials.insert(serial);
        if self.call().suspicious {
            self.redo.insert(yaw);
        }
        if !self.call().inspected {
            self.provisional.push(Provisional {
                yaw,
                serial,
                before,
            });
        }
    }

    fn inspect(&mut self, inspection: Inspection) {
        let own = self.call().serials.clone();
        if !inspection.suspicious {
            self.redo.retain(|yaw| {
                self.takes
                    .get(yaw)
                    .is_none_or(|take| !own.contains(&take.serial))
            });
        }
        self.stopped = inspection.stopped;
        if !self.stopped.is_empty() {
            // Earlier calls have passed every check but that of the table, which yaw 0 does not need.
            let table = self
                .stopped
                .iter()
                .any(|finding| finding.code.is_table_fault());
            return self
                .withdraw(|take| own.contains(&take.serial) || (table && take.yaw != Yaw::ZERO));
        }

        let call = self.call();
        call.overruled.extend(inspection.overruled);
        call.noticed.extend(inspection.noticed);
        call.suspicious = inspection.suspicious;
        call.inspected |= inspection.complete;
        if inspection.complete {
            self.provisional.clear();
        }
    }

    fn withdraw(&mut self, is_spoilt: impl Fn(&Provisional) -> bool) {
        let spoilt: Vec<Provisional> = self
            .provisional
            .extract_if(.., |take| is_spoilt(take))
            .collect();
        for Provisional { yaw, before, .. } in spoilt.into_iter().rev() {
            self.unchecked.remove(&yaw);
            self.takes.remove(&yaw);
            self.redo.remove(&yaw);
            if let Some(take) = before {
                self.takes.insert(yaw, take);
                self.redo.insert(yaw);
            }
        }
        self.closing.take_if(|_| self.takes.is_empty());
    }

    fn close(&mut self, closing: Closing) {
        let mut checked = std::mem::take(&mut self.unchecked);
        match closing.verdict {
            _ if !closing.binding => checked.clear(),
            Verdict::Steady => checked.clear(),
            // A slip came after the earliest take. Any other difference may be that take's fault.
            Verdict::Slipped => checked.retain(|yaw| *yaw != closing.yaw),
            Verdict::Drifted if closing.alone => checked = [closing.yaw].into(),
            Verdict::Drifted => {}
        }
        self.doubtful.extend(checked);
        self.closing = Some(closing);
    }

    /// The takes in the order of the dataset.
    pub fn ordered(&self) -> impl Iterator<Item = &Take> {
        self.order.0.iter().filter_map(|yaw| self.takes.get(yaw))
    }

    /// Those that are neither in doubt nor about to be replaced, the earliest first.
    pub fn trusted(&self) -> Vec<&Take> {
        let is_sound =
            |take: &&Take| !self.redo.contains(&take.yaw) && !self.doubtful.contains(&take.yaw);
        let mut takes: Vec<&Take> = self.takes.values().filter(is_sound).collect();
        takes.sort_by_key(|take| take.serial);
        takes
    }

    /// A single take has nothing to be consistent with.
    pub fn needs_closing(&self) -> bool {
        !self.unchecked.is_empty() && self.trusted().len() > 1
    }

    /// Which of `wanted`, and of the yaws that are lost or to be redone, have yet to be measured.
    pub fn pending(&self, wanted: &Yaws) -> Yaws {
        let open = |yaw: &&Yaw| !self.takes.contains_key(yaw) || self.redo.contains(yaw);
        wanted
            .0
            .iter()
            .filter(open)
            .chain(&self.redo)
            .chain(&self.lost)
            .copied()
            .collect()
    }

    /// Yaws that an earlier call asked for and did not get, and the latest one does not ask for.
    pub fn abandoned(&self) -> Yaws {
        let pending = self.pending(&self.wanted);
        self.order
            .0
            .iter()
            .filter(|yaw| !self.takes.contains_key(yaw) && !pending.0.contains(yaw))
            .copied()
            .collect()
    }

    /// What was overruled for any take that the dataset still has.
    pub fn overruled(&self) -> Vec<Finding> {
        self.of_live_calls(|call| &call.overruled)
    }

    pub fn noticed(&self) -> Vec<Finding> {
        self.of_live_calls(|call| &call.noticed)
    }

    fn of_live_calls(&self, list: fn(&Call) -> &Vec<Finding>) -> Vec<Finding> {
        let is_live = |call: &&Call| {
            self.takes
                .values()
                .any(|take| call.serials.contains(&take.serial))
        };
        let mut findings: Vec<Finding> = Vec::new();
        for found in self.calls.iter().filter(is_live).map(list) {
            findings.retain(|old| found.iter().all(|new| new.code != old.code));
            findings.extend_from_slice(found);
        }
        findings
    }
}
