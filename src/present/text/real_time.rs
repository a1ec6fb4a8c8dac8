//! How a job's real sound cards ran.

use super::Rows;
use crate::audio::real_time::{CardReport, RealTimeReport};
use crate::monitor::CardRole;

pub fn report(rows: &mut Rows, report: &RealTimeReport) {
    let priority = if report.priority { "" } else { "no " };
    let memory = if report.memory_locked { "" } else { "not " };
    let mut lines = vec![format!("{priority}priority, memory {memory}locked")];
    lines.extend(report.cards.iter().map(period));
    rows.add("Real time", lines.join("\n"));
}

fn period(card: &CardReport) -> String {
    let mut text = format!("period {}", card.period);
    if card.card == CardRole::Headphones {
        text += " on the headphones' card";
    }
    if let (Some(first), Some(last)) = (card.period_changes.first(), card.period_changes.last()) {
        text += &format!(" since {} s, and {} at first", last.seconds, first.from);
    }
    text
}
