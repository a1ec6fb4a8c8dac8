//! What the listening tests print.

use super::{Rows, dataset};
use crate::experiment::evaluation::EvaluationSummary;
use crate::experiment::{Field, Phase, Screen, SittingSummary};
use crate::present::experiment_page::cells;

/// The other tables are only on the page and in the JSON.
const PRINTED_TABLES: [&str; 4] = ["overall", "blocks", "conditions", "equivalence"];

fn title(rows: &mut Rows, name: &str, procedure: &str, simulated: bool) {
    rows.add("Experiment", format!("{name} ({procedure})").trim());
    if simulated {
        rows.add("SIMULATED", "these answers say nothing about hearing");
    }
}

pub fn sitting(rows: &mut Rows, summary: &SittingSummary) {
    title(
        rows,
        &summary.experiment,
        &summary.procedure,
        summary.simulated,
    );
    rows.add("Listener", &summary.listener);
    let mut trials = summary.trials.to_string();
    if summary.earlier_trials > 0 {
        trials += &format!(
            ", of which {} were answered earlier",
            summary.earlier_trials
        );
    }
    rows.add("Trials", trials);
    if summary.flagged_trials > 0 {
        rows.add("Flagged", summary.flagged_trials);
    }
    if let Some(level) = summary.level_db_spl {
        rows.add("Level", format!("{level} dB SPL, A-weighted"));
    }
    if summary.matched == Some(true) {
        rows.add("Routes", "matched in level and time");
    }
    rows.add("Folder", summary.out.display());
}

pub fn evaluation(rows: &mut Rows, summary: &EvaluationSummary) {
    title(
        rows,
        &summary.experiment,
        &summary.procedure,
        summary.simulated,
    );
    rows.add("Listeners", summary.listeners);
    rows.add("Trials", summary.trials);
    rows.0 += "\n";
    for table in &summary.tables {
        if PRINTED_TABLES.contains(&table.name) {
            rows.table(cells(table));
        }
    }
    dataset::findings(rows, &summary.findings);
    rows.add("Report", summary.report.display());
    for sheet in &summary.sheets {
        rows.add("Table", sheet.display());
    }
}

/// The question and the keys that answer it, if the listener has something to do.
pub fn screen(screen: &Screen) -> Option<String> {
    if !matches!(screen.phase, Phase::Ready | Phase::Trial) {
        return None;
    }
    let mut lines = vec![
        screen.instructions.trim().to_owned(),
        screen.intervals.join(", "),
        screen.question.clone(),
        numbered(&screen.sounds, "p"),
    ];
    if screen.sounds.len() > 1 {
        lines.push("a number rates the sound that plays".to_owned());
    }
    lines.extend(screen.fields.iter().map(prompt));
    lines.retain(|line| !line.is_empty());
    Some(lines.iter().map(|line| format!("\n{line}")).collect())
}

/// Says which keys fill in a field.
fn prompt(field: &Field) -> String {
    match field {
        Field::Choice { label, options, .. } => format!("{label} {}", numbered(options, ""))
            .trim()
            .to_owned(),
        Field::Angle {
            range: [low, high], ..
        } => format!("degrees to the left, {low} to {high}, and Enter"),
        Field::Scale {
            label,
            range: [low, high],
            ends: [first, last],
            ..
        } => format!("{label}: {low} ({first}) to {high} ({last}), and Enter"),
    }
}

/// Lists the items, each after its number and the `key` that is typed after that number.
fn numbered(items: &[String], key: &str) -> String {
    let entries: Vec<String> = (1..)
        .zip(items)
        .map(|(number, item)| format!("{number}{key}: {item}"))
        .collect();
    entries.join("   ")
}
