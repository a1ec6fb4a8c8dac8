//! What the listening tests print.

use super::{Rows, dataset};
use crate::experiment::report::Evaluated;
use crate::experiment::{Field, Phase, Screen, SittingSummary};

/// The other tables are only on the page, and in the JSON.
const PRINTED: [&str; 4] = ["overall", "blocks", "conditions", "equivalence"];

fn title(rows: &mut Rows, name: &str, procedure: &str, simulated: bool) {
    rows.add("Experiment", format!("{name} ({procedure})").trim())
        .add_some(
            "SIMULATED",
            simulated.then_some("these answers say nothing about hearing"),
        );
}

pub fn sat(rows: &mut Rows, sat: &SittingSummary) {
    title(rows, &sat.experiment, &sat.procedure, sat.simulated);
    let earlier = (sat.earlier_trials > 0)
        .then(|| format!(", of which {} were answered earlier", sat.earlier_trials));
    rows.add("Listener", &sat.listener)
        .add(
            "Trials",
            format!("{}{}", sat.trials, earlier.unwrap_or_default()),
        )
        .add_some("Flagged", Some(sat.flagged_trials).filter(|own| *own > 0))
        .add_some(
            "Level",
            sat.level_db_spl
                .map(|own| format!("{own} dB SPL, A-weighted")),
        )
        .add("Folder", sat.out.display());
}

pub fn evaluated(rows: &mut Rows, evaluated: &Evaluated) {
    title(
        rows,
        &evaluated.experiment,
        &evaluated.procedure,
        evaluated.simulated,
    );
    rows.add("Listeners", evaluated.listeners)
        .add("Trials", evaluated.trials)
        .0 += "\n";
    for (_, table) in evaluated
        .tables
        .iter()
        .filter(|own| PRINTED.contains(&own.0))
    {
        rows.table(table.cells());
    }
    dataset::findings(rows, &evaluated.findings);
    rows.add("Report", evaluated.report.display());
    for sheet in &evaluated.sheets {
        rows.add("Table", sheet.display());
    }
}

/// The question, and the keys that answer it.
pub fn screen(screen: &Screen) -> Option<String> {
    let numbered = |all: &[String], key: &str| {
        let each = (1..).zip(all).map(|(n, own)| format!("{n}{key}: {own}"));
        each.collect::<Vec<_>>().join("   ")
    };
    let field = |field: &Field| match field {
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
        } => {
            format!("{label}: {low} ({first}) to {high} ({last}), and Enter")
        }
    };
    let order = screen.intervals.join(", ");
    let lines = [
        screen.instructions.trim().to_owned(),
        order,
        screen.question.clone(),
        numbered(&screen.sounds, "p"),
        if screen.sounds.len() > 1 {
            "a number rates the sound that plays"
        } else {
            ""
        }
        .into(),
    ];
    let lines = lines
        .into_iter()
        .chain(screen.fields.iter().map(field))
        .filter(|own| !own.is_empty());
    matches!(screen.phase, Phase::Ready | Phase::Trial)
        .then(|| lines.fold(String::new(), |text, own| text + "\n" + &own))
}
