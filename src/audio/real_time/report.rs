//! What a job's result says about priority, locked memory and the period, over all of its streams.

use std::cell::{RefCell, RefMut};
use std::time::Duration;

use serde::Serialize;

use crate::memory_lock::MemoryStatus;
use crate::monitor::CardRole;
use crate::stats::rounded;

/// A job may run for days beside programs that keep changing the period. Further changes are not
/// listed.
const MOST_CHANGES: usize = 200;

#[derive(Debug, Serialize)]
pub struct RealTimeReport {
    /// Whether every audio thread had real-time priority.
    pub priority: bool,
    /// Whether all of `memory.needed_bytes` were locked.
    pub memory_locked: bool,
    pub memory: MemoryStatus,
    pub cards: Vec<CardReport>,
}

#[derive(Clone, Debug, Serialize)]
pub struct CardReport {
    pub card: CardRole,
    /// Whether the card's threads had real-time priority. This is `None` if none of them ran.
    pub priority: Option<bool>,
    /// The period at the end, in frames.
    pub period: usize,
    /// The period that the card's last stream was planned for.
    pub planned_period: usize,
    pub period_changes: Vec<PeriodChange>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct PeriodChange {
    /// When the change was noticed, counted from the start of the stream.
    pub seconds: f64,
    pub from: usize,
    pub to: usize,
}

/// Collects the report while a job runs.
#[derive(Default)]
pub struct RealTimeLog {
    cards: RefCell<Vec<CardReport>>,
    /// The status when the least was locked, or else when the most was needed.
    memory: RefCell<MemoryStatus>,
}

impl RealTimeLog {
    /// This is `None` if the job has started no real card.
    pub fn report(&self) -> Option<RealTimeReport> {
        let mut cards = self.cards.borrow().clone();
        if cards.is_empty() {
            return None;
        }
        cards.sort_by_key(|report| report.card);
        let memory = *self.memory.borrow();
        Some(RealTimeReport {
            priority: cards.iter().all(|card| card.priority == Some(true)),
            memory_locked: memory.is_locked(),
            memory,
            cards,
        })
    }

    pub(super) fn begin_stream(&self, role: CardRole, period: usize) {
        self.note_period(role, period, Duration::ZERO);
        self.card(role).planned_period = period;
    }

    pub(super) fn note_period(&self, role: CardRole, period: usize, time: Duration) {
        let mut card = self.card(role);
        let from = std::mem::replace(&mut card.period, period);
        let is_change = from != period && card.planned_period > 0;
        if is_change && card.period_changes.len() < MOST_CHANGES {
            card.period_changes.push(PeriodChange {
                seconds: rounded(time.as_secs_f64(), 2),
                from,
                to: period,
            });
        }
    }

    /// Returns whether this is the card's first denial.
    pub(super) fn note_priority(&self, role: CardRole, is_granted: bool) -> bool {
        let mut card = self.card(role);
        if card.priority == Some(false) {
            return false;
        }
        card.priority = Some(is_granted);
        !is_granted
    }

    /// Returns whether this is the first denial.
    pub(super) fn note_memory(&self, status: MemoryStatus) -> bool {
        let mut kept = self.memory.borrow_mut();
        let is_first_denial = kept.is_locked() && !status.is_locked();
        let rank = |status: &MemoryStatus| {
            let missing_bytes = status.needed_bytes - status.locked_bytes;
            (missing_bytes, status.needed_bytes)
        };
        if rank(&status) >= rank(&kept) {
            *kept = status;
        }
        is_first_denial
    }

    /// A card's report. It has periods of 0 until its first stream begins.
    fn card(&self, role: CardRole) -> RefMut<'_, CardReport> {
        RefMut::map(self.cards.borrow_mut(), |cards| {
            let known = cards.iter().position(|report| report.card == role);
            let index = known.unwrap_or(cards.len());
            if known.is_none() {
                cards.push(CardReport {
                    card: role,
                    priority: None,
                    period: 0,
                    planned_period: 0,
                    period_changes: Vec::new(),
                });
            }
            &mut cards[index]
        })
    }
}
