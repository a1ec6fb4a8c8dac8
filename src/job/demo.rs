//! `aurig demo`: measures the built-in simulated rig, and makes a picture and a sound of the result.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::init::RigTemplate;
use super::measure::measure_and_report;
use super::{Context, Outcome};
use crate::error::Result;
use crate::measure::RunSummary;
use crate::measure::demo::{self, DemoResponses};
use crate::present::demo_plot;
use crate::present::text::{self, Rows};
use crate::rig::Rig;

#[derive(Debug, Serialize)]
struct DemoResult {
    #[serde(flatten)]
    summary: RunSummary,
    picture: PathBuf,
    sound: PathBuf,
}

pub fn run(out: &Path, context: &Context) -> Result<Outcome> {
    let mut rig = Rig::parse(Path::new("simulated.toml"), RigTemplate::Simulated.text())?;
    // Calibrations that happen to lie in the working folder must not change the demo.
    rig.calibration.apply = false;
    let result = DemoResult {
        summary: measure_and_report(&rig, &demo::run_options(out), context)?,
        picture: out.join("responses.svg"),
        sound: out.join("binaural.wav"),
    };

    let responses = DemoResponses::read(&result.summary)?;
    demo_plot::write(&result.picture, &responses)?;
    demo::bursts_around_head(&responses.facing_front).write(&result.sound)?;
    Outcome::checked(&result, describe, result.summary.passed)
}

fn describe(rows: &mut Rows, result: &DemoResult) {
    text::measure::summary(rows, &result.summary);
    rows.add("Picture", result.picture.display());
    rows.add("For headphones", result.sound.display());
}
