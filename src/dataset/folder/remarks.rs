//! Puts into words what is missing or doubtful at a position, and how it differs from another.

use crate::finding::{Code, Finding};
use crate::formats::sofa::{Info, SpeakerInfo};
use crate::geometry::{Position, Yaws};
use crate::measure::run_state::PositionState;

/// Loudspeakers whose directions differ by less than this many degrees count as the same.
const SAME_DIRECTION: f64 = 0.5;

/// `info` describes the position's dataset, and `state` is what the journal of its run says.
pub fn of_position(
    position: Position,
    info: Option<&Info>,
    state: Option<&PositionState>,
) -> Vec<Finding> {
    let mut remarks = Vec::new();
    if let Some(state) = state
        && !state.is_assembled
        && (info.is_some() || !state.measured.0.is_empty())
    {
        let message = format!(
            "{position} has no dataset that holds its present takes: `aurig assemble` brings it up to date"
        );
        remarks.push(Finding::new(Code::DatasetOutdated, message));
    }

    // The journal is newer than the dataset.
    let missing = match state {
        Some(state) => (!state.missing.0.is_empty()).then(|| state.missing.to_string()),
        None => info.and_then(|info| info.missing_yaws.clone()),
    };
    if let Some(yaws) = missing {
        let message = format!("{position} lacks yaw {yaws}, which was asked for");
        remarks.push(Finding::new(Code::NotMeasured, message));
    }

    if let Some(info) = info {
        if info.closing_check.as_deref() == Some("not made") && info.yaws.0.len() > 1 {
            let message = format!("{position} has had no closing check");
            remarks.push(Finding::new(Code::Unchecked, message));
        }
        remarks.extend(info.doubts.iter().cloned());
    }
    remarks
}

/// How a position's dataset differs from that of the reference position.
pub fn of_differences(
    (position, info): (Position, &Info),
    (reference, of_reference): (Position, &Info),
) -> Vec<Finding> {
    let mut differences = Vec::new();
    let lacking = yaws_lacking(info, of_reference);
    if !lacking.0.is_empty() {
        differences.push(format!("it lacks yaw {lacking}"));
    }
    let further = yaws_lacking(of_reference, info);
    if !further.0.is_empty() {
        differences.push(format!("it also has yaw {further}"));
    }
    if info.sample_rate != of_reference.sample_rate {
        differences.push(format!("its sample rate is {} Hz", info.sample_rate));
    }
    if info.receivers != of_reference.receivers {
        differences.push(format!("it has {} receivers", info.receivers));
    }
    if !are_same_speakers(&info.loudspeakers, &of_reference.loudspeakers) {
        differences.push("it has other loudspeakers".to_owned());
    }

    let mut remarks = Vec::new();
    if !differences.is_empty() {
        let message = format!(
            "{position} differs from {reference}: {}",
            differences.join("; ")
        );
        remarks.push(Finding::new(Code::PositionsDiffer, message));
    }
    let room = |info: &Info| (info.room_size, info.ear_height);
    if info.credits != of_reference.credits || room(info) != room(of_reference) {
        let message = format!("{position} has other credits than {reference}");
        remarks.push(Finding::new(Code::CreditsDiffer, message));
    }
    remarks
}

/// The yaws that `other` has and `info` has not.
fn yaws_lacking(info: &Info, other: &Info) -> Yaws {
    let yaws = other.yaws.0.iter().copied();
    yaws.filter(|yaw| !info.yaws.0.contains(yaw)).collect()
}

fn are_same_speakers(these: &[SpeakerInfo], others: &[SpeakerInfo]) -> bool {
    let is_same = |(one, other): (&SpeakerInfo, &SpeakerInfo)| {
        one.subwoofer == other.subwoofer && one.place().degrees_from(other.place()) < SAME_DIRECTION
    };
    these.len() == others.len() && these.iter().zip(others).all(is_same)
}
