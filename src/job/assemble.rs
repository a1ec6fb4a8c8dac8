//! `aurig assemble`: the datasets of a run folder, from its takes.

use std::path::Path;

use serde::Serialize;

use super::measure::HtmlReporter;
use super::{Context, Outcome};
use crate::error::Result;
use crate::measure::{self, RunSummary};
use crate::present::text::{self, Rows};

#[derive(Serialize)]
struct Assembled {
    positions: Vec<RunSummary>,
}

pub fn run(folder: &Path, credits: Option<&Path>, context: &Context) -> Result<Outcome> {
    let positions = measure::assemble(folder, credits, &HtmlReporter(context), context)?;
    let passed = positions.iter().all(|summary| summary.passed);
    Outcome::checked(&Assembled { positions }, describe, passed)
}

fn describe(rows: &mut Rows, assembled: &Assembled) {
    for summary in &assembled.positions {
        text::measure::summary(rows, summary);
    }
}
