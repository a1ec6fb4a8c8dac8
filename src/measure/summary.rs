//! What a position's dataset has, what it lacks, and what is doubtful about it.

use std::path::PathBuf;

use serde::Serialize;

use super::folder::RunFolder;
use super::history::PositionHistory;
use super::journal::ClosingCheck;
use super::warnings;
use crate::analysis::drift::Drift;
use crate::finding::{Code, Finding};
use crate::geometry::{Position, Yaw, Yaws};
use crate::rig::Rig;

/// The takes of one invocation of `aurig measure`.
#[derive(Clone, Copy, Debug, Default)]
pub struct TakeCounts {
    pub accepted: usize,
    pub refused: usize,
}

#[derive(Debug, Serialize)]
pub struct RunSummary {
    /// Whether nothing is missing, in doubt or unchecked.
    pub passed: bool,
    /// `None` while there is no take.
    pub dataset: Option<PathBuf>,
    pub report: Option<PathBuf>,
    pub position: Position,
    /// The yaws of the dataset, in its order.
    pub yaws: Yaws,
    /// The number of takes that this invocation accepted.
    pub accepted: usize,
    /// The number of takes that this invocation refused.
    pub refused: usize,
    pub missing: Vec<MissingYaw>,
    /// The yaws that a closing check has put in doubt.
    pub doubtful: Yaws,
    /// The yaws at which only a timed wait says that the table had arrived.
    pub unconfirmed: Yaws,
    /// The faults of wiring that stopped the run.
    pub findings: Vec<Finding>,
    /// The faults that the user has overruled.
    pub overruled: Vec<Finding>,
    /// `None` unless the check covers every take.
    pub closing_check: Option<ClosingCheck>,
    pub lowest_snr_db: Option<f64>,
    pub warnings: Vec<Finding>,
}

/// A yaw that is still to be measured, and the reason.
#[derive(Debug, Serialize)]
pub struct MissingYaw {
    pub yaw: Yaw,
    #[serde(flatten)]
    pub finding: Finding,
    /// Whether the dataset still has the take that was to be redone.
    pub kept: bool,
}

impl RunSummary {
    pub(super) fn new(
        rig: &Rig,
        folder: &RunFolder,
        position: Position,
        counts: TakeCounts,
    ) -> Self {
        let history = folder.history().at(position);
        let missing = missing_yaws(&history);
        let yaws: Yaws = history.ordered_takes().map(|take| take.yaw).collect();
        let doubtful: Yaws = yaws
            .0
            .iter()
            .copied()
            .filter(|yaw| history.doubtful.contains(yaw))
            .collect();
        let is_checked = !history.needs_closing_check();

        let mut warnings = warnings::of_position(rig, folder, position);
        warnings.extend(warnings::of_closing_check(&history));
        Self {
            passed: missing.is_empty() && doubtful.0.is_empty() && is_checked,
            dataset: (!yaws.0.is_empty()).then(|| folder.dataset_path(position)),
            report: None,
            position,
            yaws,
            accepted: counts.accepted,
            refused: counts.refused,
            missing,
            doubtful,
            unconfirmed: history.unconfirmed_yaws(),
            findings: history.stopped.clone(),
            overruled: history.overruled(),
            closing_check: history.closing_check.clone().filter(|_| is_checked),
            lowest_snr_db: history.lowest_snr_db(),
            warnings,
        }
    }

    /// The closing check in words, if one was made.
    pub fn describe_closing_check(&self) -> Option<String> {
        let check = self.closing_check.as_ref()?;
        let verdict = format!("{:?}", check.verdict).to_lowercase();
        let drift = describe_drift(&check.drift);
        Some(format!("{verdict} at yaw {}: {drift}", check.yaw))
    }
}

fn missing_yaws(history: &PositionHistory) -> Vec<MissingYaw> {
    let mut missing = Vec::new();
    for yaw in history.pending_yaws(&history.wanted).0 {
        let finding = match history.refusals.get(&yaw) {
            Some(refusal) => refusal.clone(),
            None => Finding::new(Code::NotMeasured, "not measured yet"),
        };
        let kept = history.takes.contains_key(&yaw);
        missing.push(MissingYaw { yaw, finding, kept });
    }
    missing
}

pub fn describe_drift(drift: &Drift) -> String {
    let mut text = format!(
        "difference {:.0} dB ({:.0} dB below 1 kHz), levels within {:.2} dB",
        drift.difference_db, drift.low_difference_db, drift.level_db
    );
    if let Some(degrees) = drift.turned_degrees {
        text += &format!(", head turned by about {degrees:.1}°");
    }
    text
}
