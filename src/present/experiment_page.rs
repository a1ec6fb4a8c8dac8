//! The HTML report of a listening test. It shows the sections of an evaluation in their order.

mod charts;

use serde_json::Value;

use super::html::Page;
use super::plot::Subplot;
use crate::error::Result;
use crate::experiment::evaluation::Evaluation;
use crate::experiment::results::{Section, Table};

pub fn draw(evaluation: &Evaluation) -> Result<Page> {
    let is_simulated = evaluation.simulation().is_simulated();
    let mut page = begin(evaluation);
    for section in &evaluation.results.sections {
        match section {
            Section::Heading(text) => {
                page.heading(text);
            }
            Section::Text(text) => {
                page.text(text);
            }
            Section::Finding(finding) => {
                page.alert(&finding.message);
            }
            Section::Table(table) => {
                page.table(cells(table));
            }
            Section::Figure { name, data } => {
                let mut figure = charts::figure(data);
                if is_simulated {
                    figure.cells.iter_mut().for_each(mark_as_simulated);
                }
                page.figure(name, &figure)?;
            }
        }
    }
    page.folded("The experiment file", |page| {
        page.verbatim(evaluation.file_text());
        Ok(())
    })?;
    Ok(page)
}

/// A page with the title and the main facts.
fn begin(evaluation: &Evaluation) -> Page {
    let name = match evaluation.name() {
        "" => "Listening test",
        name => name,
    };
    let simulation = evaluation.simulation();
    let suffix = if simulation.is_simulated() {
        " (simulated)"
    } else {
        ""
    };
    let mut page = Page::new(&format!("{name}{suffix}"));
    if simulation.is_simulated() {
        let who = simulation.describe();
        page.alert(&format!(
            "These answers are of {who}. They say nothing about hearing."
        ));
    }
    page.facts([
        ("Procedure", evaluation.procedure()),
        ("Listeners", evaluation.listeners().to_string()),
        (
            "Trials",
            format!("{}, without the training", evaluation.trials()),
        ),
    ]);
    page
}

/// A figure may be copied out of the page, so each of its charts says that it is simulated.
fn mark_as_simulated(cell: &mut Subplot) {
    if let Subplot::Chart(chart) = cell {
        chart.panel.title.insert_str(0, "Simulated: ");
    }
}

/// The rows of a table as text, after a row with the names of the columns.
pub fn cells(table: &Table) -> Vec<Vec<String>> {
    let mut lines = Vec::new();
    if let Some(first) = table.rows.first() {
        lines.push(first.iter().map(|(key, _)| column_name(key)).collect());
    }
    for row in &table.rows {
        lines.push(row.iter().map(|(_, value)| cell_text(value)).collect());
    }
    lines
}

fn column_name(key: &str) -> String {
    key.replace("_dba", " (dB(A))")
        .replace("_db", " (dB)")
        .replace("_prime", "′")
        .replace('_', " ")
}

fn cell_text(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::Bool(true) => "yes".into(),
        Value::Bool(false) => "no".into(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
