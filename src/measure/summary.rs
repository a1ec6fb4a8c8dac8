//! What a position's dataset has, what it lacks, and what is doubtful about it.

use std::path::PathBuf;

use serde::Serialize;

use super::folder::Folder;
use super::history::PositionHistory;
use super::journal::Closing;
use super::session::TakeCounts;
use crate::analysis::drift::{Drift, Verdict};
use crate::analysis::judge::Quality;
use crate::audio::Host;
use crate::dsp::amplitude_db;
use crate::finding::Code;
use crate::finding::Finding;
use crate::geometry::{Position, Yaw, Yaws};
use crate::rig::Rig;
use crate::stats::{self, median};
use crate::turntable::Kind;

/// Datasets for listening tests should reach this signal-to-noise ratio.
pub const GOOD_SNR_DB: f64 = 50.0;

/// A tail that loses more than this to the cut is heard to end, and leaks into its neighbours.
const LOST_TAIL_DB: f64 = -50.0;

/// A closing check that passes is still worth a word above this difference.
const NOTABLE_DIFFERENCE_DB: f64 = -30.0;

/// A converter's gain is steady to hundredths of a dB, unless somebody turns a knob.
const GAIN_SPREAD_DB: f64 = 0.2;

#[derive(Debug, Serialize)]
pub struct Summary {
    /// Whether nothing is missing, in doubt or unchecked.
    pub passed: bool,
    /// `None` while there is no take.
    pub dataset: Option<PathBuf>,
    pub report: Option<PathBuf>,
    pub position: Position,
    /// Those in the dataset, in its order.
    pub yaws: Yaws,
    /// The takes that this call accepted and refused.
    pub accepted: usize,
    pub refused: usize,
    pub missing: Vec<Missing>,
    pub doubtful: Yaws,
    /// Yaws at which only a timed wait says that the table had arrived.
    pub unconfirmed: Yaws,
    /// The faults of wiring that stopped the run, and those that the user has overruled.
    pub findings: Vec<Finding>,
    pub overruled: Vec<Finding>,
    pub closing_check: Option<Closing>,
    pub lowest_snr_db: Option<f64>,
    pub warnings: Vec<Finding>,
}

#[derive(Debug, Serialize)]
pub struct Missing {
    pub yaw: Yaw,
    #[serde(flatten)]
    pub finding: Finding,
    /// Whether the dataset still has the take that was to be redone.
    pub kept: bool,
}

impl Summary {
    pub(super) fn new(rig: &Rig, folder: &Folder, position: Position, tally: TakeCounts) -> Self {
        let progress = folder.history().at(position);
        let missing = |yaw: Yaw| Missing {
            yaw,
            finding: progress
                .refusals
                .get(&yaw)
                .cloned()
                .unwrap_or(Finding::new(Code::NotMeasured, "not measured yet")),
            kept: progress.takes.contains_key(&yaw),
        };
        let missing: Vec<Missing> = progress
            .pending(&progress.wanted)
            .0
            .into_iter()
            .map(missing)
            .collect();
        let yaws: Yaws = progress.ordered().map(|take| take.yaw).collect();
        let doubtful: Yaws = yaws
            .0
            .iter()
            .copied()
            .filter(|yaw| progress.doubtful.contains(yaw))
            .collect();

        let mut warnings = warnings(rig, folder, position);
        warnings.extend(closing_warning(&progress));
        Self {
            passed: missing.is_empty() && doubtful.0.is_empty() && !progress.needs_closing(),
            dataset: (!yaws.0.is_empty()).then(|| folder.dataset(position)),
            report: None,
            position,
            yaws,
            accepted: tally.accepted,
            refused: tally.refused,
            missing,
            doubtful,
            unconfirmed: unconfirmed(&progress),
            findings: progress.stopped.clone(),
            overruled: progress.overruled(),
            closing_check: progress
                .closing
                .clone()
                .filter(|_| !progress.needs_closing()),
            lowest_snr_db: lowest_snr(&progress),
            warnings,
        }
    }

    /// The closing check in words.
    pub fn closing_line(&self) -> Option<String> {
        let closing = self.closing_check.as_ref()?;
        let verdict = format!("{:?}", closing.verdict).to_lowercase();
        Some(format!(
            "{verdict} at yaw {}: {}",
            closing.yaw,
            describe(&closing.drift)
        ))
    }
}

pub fn describe(drift: &Drift) -> String {
    let turned = drift
        .turned_degrees
        .map(|degrees| format!(", head turned by about {degrees:.1}°"));
    format!(
        "difference {:.0} dB ({:.0} dB below 1 kHz), levels within {:.2} dB{}",
        drift.difference_db,
        drift.low_difference_db,
        drift.level_db,
        turned.unwrap_or_default()
    )
}

fn lowest_snr(progress: &PositionHistory) -> Option<f64> {
    progress
        .ordered()
        .flat_map(|take| take.quality.snr_db.iter().flatten())
        .copied()
        .reduce(f64::min)
}

fn closing_warning(progress: &PositionHistory) -> Option<Finding> {
    if progress.needs_closing() {
        let message = "no closing check has been made, so a slip or a drift would be unseen: the same command makes it";
        return Some(Finding::new(Code::Unchecked, message));
    }
    let closing = progress.closing.as_ref()?;
    let (code, what) = match closing.verdict {
        Verdict::Slipped if closing.binding => (
            Code::TableSlipped,
            "the table has slipped, or the head has been moved",
        ),
        Verdict::Slipped => (
            Code::HeadMoved,
            "the head did not come back to the same place",
        ),
        Verdict::Drifted if closing.alone => (
            Code::FirstTakeDiffers,
            "the second take still holds, but something has changed",
        ),
        Verdict::Drifted => (Code::RoomDrifted, "the room or the rig has drifted"),
        Verdict::Steady if closing.drift.difference_db > NOTABLE_DIFFERENCE_DB => (
            Code::SlightDrift,
            "the room or the rig has drifted a little, as with temperature",
        ),
        Verdict::Steady => return None,
    };
    Some(Finding::new(
        code,
        format!("{what} since yaw {} was first measured", closing.yaw),
    ))
}

fn unconfirmed(progress: &PositionHistory) -> Yaws {
    progress
        .ordered()
        .filter(|take| take.unconfirmed)
        .map(|take| take.yaw)
        .collect()
}

pub fn no_loopback() -> Finding {
    let message = "the rig has no loopback: time zero is unverified and rests on the loudspeakers' distances, \
                   and lost samples or two clocks may go unseen";
    Finding::new(Code::NoLoopback, message)
}

/// A warning if the typical response of these takes is cut off too early.
pub fn ringing(rig: &Rig, takes: &[&Quality]) -> Option<Finding> {
    let tails = takes
        .iter()
        .flat_map(|quality| quality.lost_tail_db.iter().flatten());
    let lost = median(tails.map(|tail| tail.unwrap_or(f64::NEG_INFINITY)));
    let (response, fall) = (
        rig.sweep.response,
        median(takes.iter().filter_map(|quality| quality.fall_db)),
    );
    let enough = response * (1.0 + (lost + 60.0) / fall.max(1.0));
    let message = format!(
        "the room rings longer than `response` = {response} s allows: the tail that is cut off lies at {lost:.0} dB; \
         try {enough:.2} s"
    );
    (!takes.is_empty() && lost > LOST_TAIL_DB).then(|| Finding::new(Code::RoomRings, message))
}

/// What lessens a dataset without spoiling it.
pub fn warnings(rig: &Rig, folder: &Folder, position: Position) -> Vec<Finding> {
    let progress = &*folder.history().at(position);
    let mut found = progress.noticed();
    found.extend(rig.loopbacks.is_empty().then(no_loopback));
    found.extend(ringing(
        rig,
        &progress
            .ordered()
            .map(|take| &take.quality)
            .collect::<Vec<_>>(),
    ));

    let mut warn = |code: Code, message: String| found.push(Finding::new(code, message));
    for message in &folder.corrections().stale {
        warn(Code::CalibrationStale, message.clone());
    }
    if !progress.abandoned().0.is_empty() {
        warn(
            Code::YawsAbandoned,
            format!(
                "yaw {} was asked for earlier and never measured: name it in --yaw to try again",
                progress.abandoned()
            ),
        );
    }
    if !unconfirmed(progress).0.is_empty() {
        warn(
            Code::ArrivalUnconfirmed,
            format!(
                "only a timed wait says that the table reached yaw {}",
                unconfirmed(progress)
            ),
        );
    }
    if rig.turntable.kind == Kind::Sim && rig.audio.host != Host::Sim {
        warn(
            Code::TableSimulated,
            "the turntable is simulated and the sound is real: no head is turned".into(),
        );
    }
    if let Some(lowest) = lowest_snr(progress).filter(|lowest| *lowest < GOOD_SNR_DB) {
        warn(
            Code::ModestSnr,
            format!(
                "the signal-to-noise ratio is as low as {lowest:.0} dB: a longer or louder sweep would raise it"
            ),
        );
    }

    for (converter, name) in rig.names().loopbacks.iter().enumerate() {
        let timings = || {
            progress
                .ordered()
                .filter_map(|take| take.timings.get(converter))
        };
        let gains = || timings().map(|timing| amplitude_db(timing.gain));
        let spread = stats::max(gains()) - stats::min(gains());
        if spread > GAIN_SPREAD_DB {
            warn(
                Code::GainChanged,
                format!(
                    "the gain of {name} changed by {spread:.1} dB between takes, and was corrected for"
                ),
            );
        }
        if timings().any(|timing| timing.inverted) {
            warn(
                Code::LoopbackInverted,
                format!("{name} inverts; the responses keep the polarity that was recorded"),
            );
        }
    }
    found
}
