//! The procedures. A new one is a file with a [`Procedure`], and a line in [`Kind`].

mod abx;
mod choice;
mod detection;
pub mod equivalence;
mod groups;
mod localisation;
mod marker;
mod paired;
mod pointing;
mod rating;
mod threshold_forced;
mod threshold_yes_no;
pub mod thresholds;
mod yes_no;

use std::fmt;

use serde::{Deserialize, Serialize};

use super::design::Design;
use super::simulated::Listener;
use super::stimulus;
use super::study::{Results, Study};
use super::trial::{Record, Response, Step, Task, Trial, Values};
use crate::dsp::seeded;
use crate::error::Result;
use crate::rig::Route;

pub trait Procedure {
    /// What one repeat consists of. It fails for conditions that do not suit.
    fn tasks(&self, design: &Design) -> Result<Vec<Task>>;

    /// The trial that follows the `past` ones of this step, unless the step is over.
    fn trial(
        &self,
        design: &Design,
        step: &Step,
        past: &[Record],
        random: &mut fastrand::Rng,
    ) -> Option<Trial>;

    fn score(&self, design: &Design, trial: &Trial, response: &Response) -> Values;

    /// A simulated listener's answer; for pointing, the yaw that it turns to.
    fn simulate(&self, design: &Design, trial: &Trial, listener: &mut Listener) -> Vec<f64>;

    fn evaluate(&self, study: &Study, results: &mut Results) -> Result<()>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Pointing,
    Marker,
    ThresholdYesNo,
    #[serde(rename = "threshold-2afc")]
    ThresholdForced,
    ImageShift,
    Rating,
    Paired,
    Abx,
    YesNo,
    Choice,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(serde_json::json!(self).as_str().unwrap_or_default())
    }
}

impl Kind {
    pub fn procedure(self) -> &'static dyn Procedure {
        match self {
            Self::Pointing => &pointing::Pointing,
            Self::Marker => &marker::Marker,
            Self::ThresholdYesNo => &threshold_yes_no::SameOrDifferent,
            Self::ThresholdForced => &threshold_forced::COLOURATION,
            Self::ImageShift => &threshold_forced::IMAGE_SHIFT,
            Self::Rating => &rating::Rating,
            Self::Paired => &paired::Paired,
            Self::Abx => &abx::Abx,
            Self::YesNo => &yes_no::YesNo,
            Self::Choice => &choice::Choice,
        }
    }

    /// Whether the routes change without the listener knowing, who then keeps the headphones on.
    pub fn mixes_routes(self) -> bool {
        matches!(self, Self::Abx | Self::YesNo)
    }

    /// The file's keys and tables that mean nothing to it.
    pub fn unused_keys(self) -> impl Iterator<Item = &'static str> {
        let has_staircase = matches!(
            self,
            Self::ThresholdYesNo | Self::ThresholdForced | Self::ImageShift
        );
        let used = [
            ("marker", self == Self::Marker),
            ("threshold", has_staircase),
            ("threshold.from", self == Self::ImageShift || !has_staircase),
            ("rating", self == Self::Rating),
            ("paired", self == Self::Paired),
            ("plays", !matches!(self, Self::Pointing | Self::Rating)),
            (
                "equivalence",
                has_staircase || matches!(self, Self::Pointing | Self::Marker),
            ),
        ];
        used.into_iter().filter(|own| !own.1).map(|own| own.0)
    }

    /// For a file that names none.
    pub fn usual_stimulus(self) -> stimulus::Settings {
        use stimulus::Kind::{Pink, White};
        match self {
            Self::ThresholdYesNo => stimulus::Settings::noise(White, 1.0, 0.75),
            Self::ThresholdForced | Self::ImageShift => stimulus::Settings::noise(White, 0.5, 0.25),
            _ => stimulus::Settings::noise(Pink, 0.5, 0.5),
        }
    }

    /// A staircase holds only if each trial is heard once.
    pub fn usual_plays(self) -> u32 {
        match self {
            Self::ThresholdYesNo | Self::ThresholdForced | Self::ImageShift | Self::YesNo => 1,
            _ => 3,
        }
    }
}

/// The same answers give the same trial, also after a crash. A step of training has one.
pub fn next(design: &Design, step: &Step, past: &[Record]) -> Option<Trial> {
    let mut random = seeded(u64::from(step.seed) << 20 | past.len() as u64);
    let trial = design.procedure().trial(design, step, past, &mut random);
    trial.filter(|_| past.is_empty() || !step.is_training())
}

/// A task for each condition. A block has one route, one position and one room.
fn one_by_one(design: &Design, needs_azimuth: bool) -> Result<Vec<Task>> {
    let mut tasks = Vec::new();
    for (n, condition) in design.conditions.iter().enumerate() {
        if needs_azimuth && condition.azimuth.is_none() {
            return Err(design.blame(
                condition.row,
                "azimuth",
                "this procedure needs an `azimuth`",
            ));
        }
        if needs_azimuth && design.rows[condition.row].walk.is_some() {
            return Err(design.blame(
                condition.row,
                "walk",
                "a walk has no one direction, which this procedure needs",
            ));
        }
        let words = [
            Some(condition.group.clone()).filter(|own| !own.is_empty()),
            Some(condition.route.to_string()),
            (condition.worn && condition.route == Route::Speakers).then(|| "headphones on".into()),
            Some(condition.position.to_string()),
            design.rows[condition.row].dataset.clone(),
            design.rows[condition.row].model.clone(),
            condition.anechoic.then(|| "anechoic".into()),
        ];
        tasks.push(Task {
            block: words.into_iter().flatten().collect::<Vec<_>>().join(", "),
            name: condition.label.clone(),
            conditions: vec![n],
            attribute: None,
        });
    }
    Ok(tasks)
}
