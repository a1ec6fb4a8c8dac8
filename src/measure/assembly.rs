//! Deconvolves a position's stored takes into its SOFA file, one at a time.

use super::folder::Folder;
use super::journal::Take;
use super::session::TakeCounts;
use super::summary::Summary;
use super::{provenance, take};
use crate::dsp::amplitude_db;
use crate::error::Result;
use crate::formats::sofa::{Attributes, Column, Dataset};
use crate::geometry::{Position, Yaws};
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::Corrections;

/// A position without a take has no dataset.
pub fn write(
    rig: &Rig,
    folder: &Folder,
    position: Position,
    progress: &dyn Progress,
) -> Result<()> {
    let history = folder.history().at(position);
    let takes: Vec<&Take> = history.ordered().collect();
    let Some(longest) = takes.iter().map(|take| take.samples).max() else {
        if !history.stopped.is_empty() {
            folder.remove_dataset(position);
        }
        return Ok(());
    };

    let summary = Summary::new(rig, folder, position, TakeCounts::default());
    let mut extractor = take::extractor(rig, longest);
    let dataset = Dataset {
        rate: rig.audio.sample_rate,
        samples: extractor.schedule.response,
        listener: position.point(),
        yaws: summary.yaws.0.clone(),
        receivers: rig.receiver.inputs.len(),
        emitters: rig
            .speakers
            .iter()
            .map(|own| [own.azimuth.rem_euclid(360.0), own.elevation, own.distance])
            .collect(),
        attributes: attributes(
            rig,
            history.abandoned(),
            &summary,
            &takes,
            folder.corrections(),
        ),
        columns: columns(rig, &summary, &takes, folder.corrections()),
        binaural: rig.is_binaural(),
    };

    let correct = folder.corrections().corrector(dataset.rate);
    dataset.write(&folder.dataset(position), |done| {
        progress.control().check()?;
        progress.step(&format!("writing {position}.sofa"), done, takes.len());
        let mut responses = extractor.extract(&folder.load(takes[done])?, &takes[done].timings);
        correct(&mut responses);
        Ok(responses)
    })
}

fn attributes(
    rig: &Rig,
    abandoned: Yaws,
    summary: &Summary,
    takes: &[&Take],
    corrections: &Corrections,
) -> Attributes {
    let times = || takes.iter().map(|take| take.time);
    let names: Vec<&str> = rig
        .speakers
        .iter()
        .map(|speaker| speaker.name.as_str())
        .collect();
    let missing: Yaws = summary
        .missing
        .iter()
        .filter(|missing| !missing.kept)
        .map(|missing| missing.yaw)
        .chain(abandoned.0)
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

    let (sweep, [low, high]) = (&rig.sweep, rig.band());
    let method = format!(
        "{:?} sweeps of {} s from {low} to {high} Hz at {} dBFS, {}, {} per yaw, deconvolved with regularisation. \
         Sample 0 is when the signal leaves the output. Dates are in UTC.",
        sweep.kind,
        sweep.seconds,
        sweep.level,
        format!("{:?}", sweep.mode).to_lowercase(),
        sweep.averages,
    );

    let dates = [times().min(), times().max()].map(Option::unwrap_or_default);
    let estimate = "estimated from the loudspeakers' distances";
    let mut attributes = provenance::attributes(rig, corrections, dates, estimate);
    attributes.extend([
        (
            "Title",
            format!("{} at {}", rig.name, summary.position)
                .trim()
                .to_owned(),
        ),
        (
            "RoomDescription",
            rig.dataset.room.clone().unwrap_or(rig.name.clone()),
        ),
        ("EmitterDescription", names.join(", ")),
        ("Comment", method),
        (
            "ClosingCheck",
            summary.closing_line().unwrap_or("not made".into()),
        ),
        ("MissingYaws", missing.to_string()),
        ("DoubtfulYaws", summary.doubtful.to_string()),
        ("Warnings", warnings.join("\n")),
        ("UnconfirmedYaws", summary.unconfirmed.to_string()),
        ("Overruled", overruled.join("\n")),
    ]);
    attributes
}

fn columns(
    rig: &Rig,
    summary: &Summary,
    takes: &[&Take],
    corrections: &Corrections,
) -> Vec<Column> {
    /// Stands for a tail that has sunk into the noise.
    const NOTHING_DB: f64 = -200.0;

    let (speakers, microphones) = (0..rig.speakers.len(), 0..rig.receiver.inputs.len());
    let per_response = |value: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
        microphones
            .clone()
            .flat_map(|r| speakers.clone().map(move |e| value(e, r)))
            .collect()
    };
    let timings = |take: &Take| -> Vec<_> {
        rig.speakers
            .iter()
            .map(|speaker| take.timings[rig.converter(speaker.output)])
            .collect()
    };
    let column =
        |name: &str, dimensions: &str, meaning: &str, values: &dyn Fn(&Take) -> Vec<f64>| Column {
            name: name.into(),
            dimensions: dimensions.into(),
            meaning: meaning.into(),
            values: takes.iter().flat_map(|take| values(take)).collect(),
        };

    vec![
        column(
            "MeasurementDate",
            "M",
            "seconds since 1970-01-01 00:00:00 UTC",
            &|take| vec![take.time.as_second() as f64],
        ),
        column(
            "SignalToNoise",
            "MRE",
            "dB, from 100 Hz to 16 kHz",
            &|take| per_response(&|e, r| take.quality.snr_db[e][r]),
        ),
        column(
            "LostTail",
            "MRE",
            "dB of energy beyond the end; -200 where that is only noise",
            &|take| per_response(&|e, r| take.quality.lost_tail_db[e][r].unwrap_or(NOTHING_DB)),
        ),
        column("RecordingPeak", "MR", "dBFS", &|take| {
            take.quality.peak_db.clone()
        }),
        column("RemovedLatency", "ME", "samples", &|take| {
            timings(take).iter().map(|own| own.latency).collect()
        }),
        column("RemovedGain", "ME", "dB", &|take| {
            timings(take)
                .iter()
                .map(|own| amplitude_db(own.gain))
                .collect()
        }),
        column("Attempts", "M", "takes until one was accepted", &|take| {
            vec![take.attempts.into()]
        }),
        column(
            "Doubtful",
            "M",
            "1 where the closing check failed",
            &|take| vec![u8::from(summary.doubtful.0.contains(&take.yaw)).into()],
        ),
        column(
            "Unconfirmed",
            "M",
            "1 where only a timed wait says that the table arrived",
            &|take| vec![u8::from(take.unconfirmed).into()],
        ),
        column("AppliedGain", "MRE", "dB, from the calibrations", &|_| {
            per_response(&|e, r| {
                corrections.trim(e).gain_db
                    + corrections
                        .microphones
                        .get(r)
                        .map_or(0.0, |own| own.gain_db)
            })
        }),
        column(
            "AppliedDelay",
            "ME",
            "samples, from the calibrations",
            &|_| {
                speakers
                    .clone()
                    .map(|e| corrections.trim(e).delay_samples as f64)
                    .collect()
            },
        ),
    ]
}
