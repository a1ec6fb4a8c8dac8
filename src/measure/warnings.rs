//! Finds what lessens a dataset without spoiling it.

use super::folder::RunFolder;
use super::history::PositionHistory;
use crate::analysis::drift::Verdict;
use crate::analysis::judge::{Quality, snr_allowance_db};
use crate::analysis::loopback::Timing;
use crate::audio::Host;
use crate::dsp::amplitude_db;
use crate::finding::{Code, Finding};
use crate::geometry::Position;
use crate::rig::Rig;
use crate::rig::calibration::Corrections;
use crate::stats::{self, upper_median};
use crate::turntable::TurntableKind;

/// Datasets for listening tests should reach this signal-to-noise ratio.
pub const GOOD_SNR_DB: f64 = 50.0;

/// If the cut takes more energy than this from a response, its tail is heard to end, and leaks into
/// the next loudspeaker's response.
const LOST_TAIL_DB: f64 = -50.0;

/// A room's lowest modes ring on long after all else, and are heard only while they are loud. So
/// the cut may take more from a subwoofer's response.
const LOST_SUBWOOFER_TAIL_DB: f64 = -30.0;

/// The advice on a response's length aims at a tail that has fallen this far, as in a
/// reverberation time.
const ADVISED_DECAY_DB: f64 = 60.0;

/// A closing check that passes is still worth a warning above this difference.
const NOTABLE_DIFFERENCE_DB: f64 = -30.0;

/// A converter's gain is steady to hundredths of a dB, unless somebody turns a knob.
const GAIN_SPREAD_DB: f64 = 0.2;

/// Every warning about a position, except that of its closing check.
pub fn of_position(rig: &Rig, folder: &RunFolder, position: Position) -> Vec<Finding> {
    let history = folder.history().at(position);
    let qualities: Vec<&Quality> = history.ordered_takes().map(|take| &take.quality).collect();

    let mut warnings = history.noticed();
    warnings.extend(no_loopback(rig));
    warnings.extend(room_rings(rig, &qualities));
    warnings.extend(stale_calibrations(folder.corrections()));
    warnings.extend(abandoned_yaws(&history));
    warnings.extend(unconfirmed_arrival(&history));
    warnings.extend(simulated_table(rig));
    warnings.extend(modest_snr(rig, &qualities));
    for (converter, name) in rig.names().loopbacks.iter().enumerate() {
        let timings: Vec<&Timing> = history
            .ordered_takes()
            .filter_map(|take| take.timings.get(converter))
            .collect();
        warnings.extend(changed_gain(name, &timings));
        warnings.extend(inverted_loopback(name, &timings));
    }
    warnings
}

/// A warning if the closing check is still to be made, or has found a difference.
pub fn of_closing_check(history: &PositionHistory) -> Option<Finding> {
    if history.needs_closing_check() {
        let message = "no closing check has been made, so a slip or a drift would be unseen: the same command makes it";
        return Some(Finding::new(Code::Unchecked, message));
    }
    let check = history.closing_check.as_ref()?;
    let warning = |code: Code, change: &str| {
        let message = format!("{change} since yaw {} was first measured", check.yaw);
        Some(Finding::new(code, message))
    };
    match check.verdict {
        Verdict::Slipped if check.binding => warning(
            Code::TableSlipped,
            "the table has slipped, or the head has been moved",
        ),
        Verdict::Slipped => warning(
            Code::HeadMoved,
            "the head did not come back to the same place",
        ),
        Verdict::Drifted if check.only_first_differs => warning(
            Code::FirstTakeDiffers,
            "the second take still holds, but something has changed",
        ),
        Verdict::Drifted => warning(Code::RoomDrifted, "the room or the rig has drifted"),
        Verdict::Steady if check.drift.difference_db > NOTABLE_DIFFERENCE_DB => warning(
            Code::SlightDrift,
            "the room or the rig has drifted a little, as with temperature",
        ),
        Verdict::Steady => None,
    }
}

pub fn no_loopback(rig: &Rig) -> Option<Finding> {
    let message = "the rig has no loopback: time zero is unverified and rests on the loudspeakers' distances, \
                   and lost samples or two clocks may go unseen";
    rig.loopbacks
        .is_empty()
        .then(|| Finding::new(Code::NoLoopback, message))
}

/// A warning if the typical response of these takes is cut off too early, or else that of the
/// subwoofers.
pub fn room_rings(rig: &Rig, takes: &[&Quality]) -> Option<Finding> {
    let mains_db = typical_lost_db(rig, takes, false).filter(|db| *db > LOST_TAIL_DB);
    let subwoofers_db = typical_lost_db(rig, takes, true).filter(|db| *db > LOST_SUBWOOFER_TAIL_DB);
    let response = rig.sweep.response;
    let Some(lost_db) = mains_db else {
        return subwoofers_db.map(|lost_db| bass_rings(response, lost_db));
    };

    // The decay is taken to go on at the rate that it has within the response.
    let fall_db = upper_median(takes.iter().filter_map(|quality| quality.fall_db));
    let enough = response * (1.0 + (lost_db + ADVISED_DECAY_DB) / fall_db.max(1.0));
    let message = format!(
        "the room rings longer than `response` = {response} s allows: the tail that is cut off lies at {lost_db:.0} dB; \
         try {enough:.2} s"
    );
    Some(Finding::new(Code::RoomRings, message))
}

/// The median of what the cut takes from the subwoofers' responses, or from those of the others.
fn typical_lost_db(rig: &Rig, takes: &[&Quality], of_subwoofers: bool) -> Option<f64> {
    let mut lost_db = Vec::new();
    for quality in takes {
        for (speaker, tails) in rig.speakers.iter().zip(&quality.lost_tail_db) {
            if speaker.subwoofer == of_subwoofers {
                lost_db.extend(tails.iter().map(|tail| tail.unwrap_or(f64::NEG_INFINITY)));
            }
        }
    }
    (!lost_db.is_empty()).then(|| upper_median(lost_db))
}

fn bass_rings(response: f64, lost_db: f64) -> Finding {
    // Bass has hardly any direct sound, so it has fallen by about `lost_db` within the response.
    let enough = response * LOST_TAIL_DB / lost_db.min(LOST_SUBWOOFER_TAIL_DB / 3.0);
    let message = format!(
        "a subwoofer rings longer than `response` = {response} s allows: the tail that is cut off lies at {lost_db:.0} dB; \
         try {enough:.2} s"
    );
    Finding::new(Code::RoomRings, message)
}

pub fn stale_calibrations(corrections: &Corrections) -> Vec<Finding> {
    corrections
        .stale
        .iter()
        .map(|message| Finding::new(Code::CalibrationStale, message))
        .collect()
}

fn abandoned_yaws(history: &PositionHistory) -> Option<Finding> {
    let yaws = history.abandoned_yaws();
    if yaws.0.is_empty() {
        return None;
    }
    let message = format!(
        "yaw {yaws} was asked for earlier and never measured: name it in --yaw to try again"
    );
    Some(Finding::new(Code::YawsAbandoned, message))
}

fn unconfirmed_arrival(history: &PositionHistory) -> Option<Finding> {
    let yaws = history.unconfirmed_yaws();
    if yaws.0.is_empty() {
        return None;
    }
    let message = format!("only a timed wait says that the table reached yaw {yaws}");
    Some(Finding::new(Code::ArrivalUnconfirmed, message))
}

fn simulated_table(rig: &Rig) -> Option<Finding> {
    if rig.turntable.kind != TurntableKind::Sim || rig.audio.host == Host::Sim {
        return None;
    }
    let message = "the turntable is simulated and the sound is real: no head is turned";
    Some(Finding::new(Code::TableSimulated, message))
}

fn modest_snr(rig: &Rig, takes: &[&Quality]) -> Option<Finding> {
    let mut modest = Vec::new();
    for quality in takes {
        for (speaker, ratios) in rig.speakers.iter().zip(&quality.snr_db) {
            let good_db = GOOD_SNR_DB - snr_allowance_db(speaker.subwoofer);
            modest.extend(ratios.iter().copied().filter(|snr_db| *snr_db < good_db));
        }
    }
    let lowest = modest.into_iter().reduce(f64::min)?;
    let message = format!(
        "the signal-to-noise ratio is as low as {lowest:.0} dB: a longer or louder sweep would raise it"
    );
    Some(Finding::new(Code::ModestSnr, message))
}

fn changed_gain(loopback: &str, timings: &[&Timing]) -> Option<Finding> {
    let gains_db = timings.iter().map(|timing| amplitude_db(timing.gain));
    let spread = stats::max(gains_db.clone()) - stats::min(gains_db);
    if spread > GAIN_SPREAD_DB {
        let message = format!(
            "the gain of {loopback} changed by {spread:.1} dB between takes, and was corrected for"
        );
        return Some(Finding::new(Code::GainChanged, message));
    }
    None
}

fn inverted_loopback(loopback: &str, timings: &[&Timing]) -> Option<Finding> {
    if !timings.iter().any(|timing| timing.inverted) {
        return None;
    }
    let message = format!("{loopback} inverts; the responses keep the polarity that was recorded");
    Some(Finding::new(Code::LoopbackInverted, message))
}
