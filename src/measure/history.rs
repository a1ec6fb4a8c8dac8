//! How far a run has come: what the entries of its journal add up to.

mod damage;
mod position;

use std::borrow::Cow;
use std::collections::BTreeMap;

pub use position::PositionHistory;

use self::damage::Damage;
use super::journal::{Entry, StoredTake};
use crate::formats::journal_folder::JournalState;
use crate::geometry::{Position, Yaws};
use crate::turntable::TableState;

#[derive(Clone, Debug, Default)]
pub struct History {
    pub positions: BTreeMap<Position, PositionHistory>,
    /// Where the turntable was last known to be.
    pub table: Option<TableState>,
    /// The serial of the latest take, or 0 before the first.
    pub last_serial: u64,
    /// Every take of the journal in its order, including those that no longer count.
    pub recorded: Vec<StoredTake>,
    /// The position of the latest entry that names one.
    latest_position: Option<Position>,
    /// The damaged lines since that entry. What they mean depends on the entry that follows.
    damage: Option<Damage>,
}

impl History {
    /// The history of one position. It is empty if the run has never been there.
    pub fn at(&self, position: Position) -> Cow<'_, PositionHistory> {
        match self.positions.get(&position) {
            Some(history) => Cow::Borrowed(history),
            None => Cow::default(),
        }
    }

    /// The yaws that the latest position has or waits for, or `None` if the run has not begun.
    pub fn latest_yaws(&self) -> Option<Yaws> {
        let yaws = self.at(self.latest_position?).planned_yaws();
        (!yaws.0.is_empty()).then_some(yaws)
    }

    /// A lost take counts here, since its file may come back.
    pub fn has_takes(&self) -> bool {
        self.positions
            .values()
            .any(|history| !history.takes.is_empty() || history.has_lost_takes())
    }

    /// Whether the turntable is back at yaw 0, or has never been used.
    pub fn is_parked(&self) -> bool {
        self.table.is_none_or(|table| table.is_parked())
    }

    /// Notes that a take's file is missing or altered, so that its yaw is measured again.
    pub fn mark_lost(&mut self, take: &StoredTake) {
        self.at_mut(take.position).mark_lost(take.yaw);
    }

    fn at_mut(&mut self, position: Position) -> &mut PositionHistory {
        self.positions.entry(position).or_default()
    }

    /// Assumes the worst of the damaged lines before `next`, which is `None` at the journal's end.
    fn settle_damage(&mut self, next: Option<&Entry>) {
        let Some(damage) = self.damage.take() else {
            return;
        };
        let gap = damage.gap();
        if let Some(position) = self.latest_position {
            let next_here = next.filter(|entry| entry.position() == Some(position));
            self.at_mut(position).apply_gap(gap, next_here);
        }
        // If the run goes on at another position without a plan, that plan was in the gap.
        if let Some(entry) = next
            && !matches!(entry, Entry::Plan { .. })
            && let Some(position) = entry.position()
            && self.latest_position != Some(position)
        {
            self.at_mut(position).assume_new_invocation();
        }
    }
}

impl JournalState for History {
    type Entry = Entry;

    fn apply(&mut self, entry: Entry) {
        if let Some(damage) = &mut self.damage
            && !matches!(entry, Entry::Plan { .. })
        {
            damage.rule_out_crash();
        }
        if let Some(position) = entry.position() {
            self.settle_damage(Some(&entry));
            self.latest_position = Some(position);
        }

        match entry {
            Entry::Table(state) => self.table = Some(state),
            Entry::Plan {
                position,
                yaws,
                redo,
            } => self.at_mut(position).apply_plan(yaws, redo),
            Entry::Refused {
                position,
                yaw,
                finding,
            } => {
                self.at_mut(position).refusals.insert(yaw, finding);
            }
            Entry::Closing(check) => self.at_mut(check.position).apply_closing_check(check),
            Entry::Inspection(inspection) => self
                .at_mut(inspection.position)
                .apply_inspection(inspection),
            Entry::Take(take) => {
                self.last_serial = self.last_serial.max(take.serial);
                self.recorded.push(take.clone());
                self.at_mut(take.position).apply_take(take);
            }
        }
    }

    fn skip(&mut self, line: &[u8]) {
        self.damage.get_or_insert_default().add_line(line);
    }

    fn finish_reading(&mut self) {
        self.settle_damage(None);
    }
}
