//! Deconvolves a position's stored takes into its SOFA file. Only one take is in memory at a time.

mod columns;

use super::folder::RunFolder;
use super::history::PositionHistory;
use super::journal::StoredTake;
use super::summary::{RunSummary, TakeCounts};
use super::{provenance, take};
use crate::error::Result;
use crate::finding::{Code, Finding};
use crate::formats::sofa::{Attributes, DatasetHeader};
use crate::geometry::{Point, Position, Yaws};
use crate::progress::Progress;
use crate::rig::{Rig, Speaker};

/// Writes the dataset of a position. A position without a take gets none.
pub fn write_dataset(
    rig: &Rig,
    folder: &RunFolder,
    position: Position,
    progress: &dyn Progress,
) -> Result<()> {
    folder.retire_dataset(position, progress)?;
    let history = folder.history().at(position);
    let takes: Vec<&StoredTake> = history.ordered_takes().collect();
    let Some(longest) = takes.iter().map(|take| take.samples).max() else {
        return Ok(());
    };

    let mut extractor = take::extractor(rig, longest);
    let dataset = header(rig, folder, position);
    let correct = folder.corrections().corrector(dataset.rate);
    dataset.write(&folder.dataset_path(position), |index| {
        progress.control().check()?;
        progress.step(&format!("writing {position}.sofa"), index, takes.len());
        let take = takes[index];
        let mut responses = extractor.extract(&folder.load_take(take)?, &take.timings);
        correct(&mut responses);
        Ok(responses)
    })
}

/// Everything in a position's dataset except the responses. It needs the journal, but no take's file.
pub(super) fn header(rig: &Rig, folder: &RunFolder, position: Position) -> DatasetHeader {
    let history = folder.history().at(position);
    let takes: Vec<&StoredTake> = history.ordered_takes().collect();
    let mut summary = RunSummary::new(rig, folder, position, TakeCounts::default());
    add_unfinished_redos(&mut summary, &history);

    let places: Vec<Point> = rig.speakers.iter().map(Speaker::place).collect();
    let emitters = rig.speakers.iter().map(|speaker| {
        let azimuth = speaker.azimuth.rem_euclid(360.0);
        [azimuth, speaker.elevation, speaker.distance]
    });
    DatasetHeader {
        rate: rig.audio.sample_rate,
        samples: rig.schedule().response,
        listener: position.point(),
        yaws: summary.yaws.0.clone(),
        receivers: rig.receiver.inputs.len(),
        emitters: emitters.collect(),
        attributes: attributes(rig, folder, &history, &summary),
        columns: columns::all(rig, &takes, &summary.doubtful, folder.corrections()),
        descriptions: rig.speakers.iter().map(Speaker::description).collect(),
        binaural: rig.is_binaural(),
        microphones: rig.receiver.positions.iter().copied().map(Point).collect(),
        room_corners: provenance::room_shape(rig).corners(&places),
    }
}

/// The summary lists takes that are still to be replaced among the missing yaws. The dataset has
/// those takes, so it must say what speaks against them.
fn add_unfinished_redos(summary: &mut RunSummary, history: &PositionHistory) {
    let suspected = history.suspected_yaws();
    let to_redo: Yaws = history
        .ordered_takes()
        .map(|take| take.yaw)
        .filter(|yaw| history.redo.contains(yaw) && !suspected.0.contains(yaw))
        .collect();

    if !to_redo.0.is_empty() {
        let message = format!("yaw {to_redo} was to be measured again, and still has its old take");
        summary
            .warnings
            .push(Finding::new(Code::NotMeasured, message));
    }
    if !suspected.0.is_empty() {
        let message =
            format!("yaw {suspected} sounds miswired, and the run ended before it found the fault");
        summary
            .warnings
            .push(Finding::new(Code::Unchecked, message));
        summary.doubtful = summary
            .doubtful
            .0
            .iter()
            .chain(&suspected.0)
            .copied()
            .collect();
    }
}

/// The texts that say how the dataset was measured, and what is known against it.
fn attributes(
    rig: &Rig,
    folder: &RunFolder,
    history: &PositionHistory,
    summary: &RunSummary,
) -> Attributes {
    let corrections = folder.corrections();
    let times = || history.ordered_takes().map(|take| take.time);
    let period = times().min().unwrap_or_default()..=times().max().unwrap_or_default();
    let time_zero_estimate = "estimated from the loudspeakers' distances";

    let title = format!("{} at {}", rig.name, summary.position);
    let room = rig.dataset.room.as_ref().unwrap_or(&rig.name);
    let speakers: Vec<&str> = rig
        .speakers
        .iter()
        .map(|speaker| speaker.name.as_str())
        .collect();
    let closing_check = summary.describe_closing_check();
    let missing: Yaws = summary
        .missing
        .iter()
        .filter(|missing| !missing.kept)
        .map(|missing| missing.yaw)
        .chain(history.abandoned_yaws().0)
        .collect();
    let warnings: Vec<&str> = summary
        .warnings
        .iter()
        .map(|finding| finding.message.as_str())
        .collect();
    let overruled: Vec<String> = summary
        .overruled
        .iter()
        .map(|finding| format!("{}: {}", finding.code, finding.message))
        .collect();

    let mut attributes = provenance::attributes(rig, corrections, period, time_zero_estimate);
    attributes.extend([
        ("Title", title.trim().to_owned()),
        ("RunId", folder.id().to_owned()),
        ("RoomDescription", room.clone()),
        ("EmitterDescription", speakers.join(", ")),
        ("Comment", describe_method(rig)),
        ("ClosingCheck", closing_check.unwrap_or("not made".into())),
        ("MissingYaws", missing.to_string()),
        ("DoubtfulYaws", summary.doubtful.to_string()),
        ("Warnings", warnings.join("\n")),
        ("UnconfirmedYaws", summary.unconfirmed.to_string()),
        ("Overruled", overruled.join("\n")),
    ]);
    attributes.extend(provenance::room_shape(rig).attributes());
    attributes
}

fn describe_method(rig: &Rig) -> String {
    let sweep = &rig.sweep;
    let [low, high] = rig.band();
    let mode = format!("{:?}", sweep.mode).to_lowercase();
    let mut method = format!(
        "{:?} sweeps of {} s from {low} to {high} Hz at {} dBFS, {mode}, {} per yaw, deconvolved with regularisation. \
         Sample 0 is when the signal leaves the output. Dates are in UTC.",
        sweep.kind, sweep.seconds, sweep.level, sweep.averages,
    );
    if rig.dataset.room_size.is_some() {
        method += " The room's size is as stated, but the places of its walls are assumed.";
    }
    method
}
