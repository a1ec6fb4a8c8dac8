//! `aurig assemble`: the datasets of a run folder, from its takes.

use super::{Context, Outcome};
use crate::error::Result;
use crate::measure;
use crate::present::text;
use std::path::Path;

pub fn run(folder: &Path, context: &Context) -> Result<Outcome> {
    let positions = measure::assemble(folder, context)?;
    let passed = positions.iter().all(|summary| summary.passed);
    Outcome::checked(
        &Assembled { positions },
        |rows, assembled| {
            for summary in &assembled.positions {
                text::measure::summary(rows, summary)
            }
        },
        passed,
    )
}

#[derive(serde::Serialize)]
struct Assembled {
    positions: Vec<measure::Summary>,
}
