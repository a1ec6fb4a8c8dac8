//! Measures the headphones' responses on the head, over several seatings (Satongar 2016).
//!
//! A seating is one putting-on of the headphones. The response differs from one to the next.

use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use serde::Serialize;

use super::session::CalibrationSession;
use crate::analysis::equaliser::{EqualiserMethod, LevelCurve};
use crate::analysis::fault::Fault;
use crate::analysis::judge::Judged;
use crate::analysis::schedule::Mode;
use crate::audio::Host;
use crate::dsp::energy;
use crate::dsp::sweep::Law;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::{Attributes, HeadphoneFile};
use crate::geometry::Yaw;
use crate::measure::provenance;
use crate::measure::recorder::TakeRecorder;
use crate::progress::Progress;
use crate::rig::calibration::Corrections;
use crate::rig::{Rig, Speaker};
use crate::sim::PersonAction;
use crate::stats::{self, rounded};
use crate::units::Milliseconds;
use crate::units::Seconds;

const SWEEP_SECONDS: f64 = 1.0;
const RESPONSE_SECONDS: f64 = 0.085;

/// The sweep covers this band in Hz, as far as the sample rate allows. The sound arrives at once, so
/// the edge of a narrower band would ring before time zero and be cut off.
const SWEEP_BAND: [f64; 2] = [20.0, 24000.0];

/// Without a loopback, time zero is put this distance before the sound's arrival.
const NOMINAL_DISTANCE_METRES: f64 = 0.3;

/// A leak shows in this band, in Hz. A seating is poor if its level there is further than
/// `POOR_SEATING_DB` from that of the typical seating.
const SEATING_BAND: [f64; 2] = [100.0, 2000.0];
const POOR_SEATING_DB: f64 = 3.0;

const SIDE_NAMES: [&str; 2] = ["left", "right"];

/// The responses of the left and the right earphone, each at the ear that it covers.
type Seating = [Vec<f32>; 2];

#[derive(Debug, Serialize)]
pub struct SeatingsSummary {
    pub seatings: usize,
    pub sample_rate: u32,
    pub samples: usize,
    /// The standard deviation of the level from 100 Hz to 2 kHz, on the left and on the right.
    pub spread_db: [f64; 2],
}

/// Measures `count` seatings, and writes them to the SOFA file `file`.
pub fn measure(
    session: &CalibrationSession,
    count: u32,
    pause: Option<Seconds>,
    file: &Path,
) -> Result<SeatingsSummary> {
    let CalibrationSession { rig, progress, .. } = *session;
    let rate = rig.audio.sample_rate;
    let played = rig_of_earphones(rig)?;
    files::refuse_overwriting(file, [&rig.source.path])?;
    files::create_folder(files::folder_of(file))?;
    files::require_writable(file)?;
    let corrections = session.microphone_corrections()?;
    let correct = corrections.corrector(rate);
    let mut recorder = session.recorder(&played)?;

    let mut seatings: Vec<Seating> = Vec::new();
    for done in 0..count as usize {
        progress.step(&format!("seating {}", done + 1), done, count as usize);
        let instruction = if done == 0 {
            "Put the headphones on the head"
        } else {
            "Take the headphones off, and put them on again"
        };
        wait_for_seating(session, instruction, pause)?;

        let mut responses = take_of_earphones(&mut recorder, progress)?.responses;
        correct(&mut responses);
        seatings.push([0, 1].map(|side| responses.get(side, side).to_vec()));
    }

    let stored = HeadphoneFile {
        rate,
        responses: &seatings,
        attributes: attributes(rig, &corrections),
    };
    stored.write(file)?;

    let mut spread_db = [0.0; 2];
    for (side, name) in SIDE_NAMES.iter().enumerate() {
        let levels = seating_levels_db(&seatings, side, rate);
        warn_of_poor_seatings(&levels, name, progress);
        spread_db[side] = rounded(stats::deviation(&levels), 2);
    }
    Ok(SeatingsSummary {
        seatings: seatings.len(),
        sample_rate: rate,
        samples: seatings[0][0].len(),
        spread_db,
    })
}

/// The rig with its earphones in place of its loudspeakers, and a sweep that suits them.
pub fn rig_of_earphones(rig: &Rig) -> Result<Rig> {
    let headphones = rig.require_headphones()?;
    if !rig.is_binaural() {
        let message = "headphones are measured with two ears";
        return Err(rig.source.error_at("receiver.inputs", message));
    }
    let earphone = |side: usize, azimuth: f64| Speaker {
        name: format!("{} earphone", SIDE_NAMES[side]),
        output: headphones.outputs[side],
        azimuth,
        elevation: 0.0,
        distance: NOMINAL_DISTANCE_METRES,
        subwoofer: false,
        band: None,
        delay: Milliseconds(0.0),
    };
    let [low, high] = SWEEP_BAND;
    let nyquist = f64::from(rig.audio.sample_rate) / 2.0;

    let mut played = rig.clone();
    played.speakers = vec![earphone(0, 90.0), earphone(1, -90.0)];
    played.sweep.kind = Law::Exponential;
    played.sweep.mode = Mode::Sequential;
    played.sweep.seconds = SWEEP_SECONDS;
    played.sweep.response = RESPONSE_SECONDS;
    played.sweep.level = rig.headphone_level();
    played.sweep.band = Some([low, nyquist.min(high)]);
    Ok(played)
}

/// Gives the person the time `pause` to seat the headphones, or else waits for a confirmation.
fn wait_for_seating(
    session: &CalibrationSession,
    instruction: &str,
    pause: Option<Seconds>,
) -> Result<()> {
    let progress = session.progress;
    if let Some(pause) = pause {
        progress.instruct(format!("{instruction}, within {pause} s."));
        let clock = session.devices.clock();
        clock.sleep_unless_cancelled(Duration::from_secs_f64(pause.0), progress.control())?;
    } else if session.rig.audio.host != Host::Sim {
        let confirmed = session.person.confirm(instruction, progress.control());
        confirmed.map_err(|error| error.help("or give --pause"))?;
    }
    session.devices.simulate(PersonAction::ReseatHeadphones);
    Ok(())
}

/// One good take of both earphones. The recorder must be playing [`rig_of_earphones`].
pub fn take_of_earphones(recorder: &mut TakeRecorder, progress: &dyn Progress) -> Result<Judged> {
    // Each earphone is meant to be silent at the other ear.
    recorder.judge.excuses = Box::new(
        |fault| matches!(fault, Fault::Noisy { speaker, microphone, .. } if speaker != microphone),
    );
    let take = match recorder.take(Yaw::ZERO, progress)? {
        Ok(accepted) => accepted.judged,
        Err(finding) if finding.code == Code::LowSnr => {
            return Err(Error::check(finding.message).help(
                "are the headphones on the wrong way round? If not, raise `level` in [headphones]",
            ));
        }
        // Each ear hears only its own earphone, so a silent earphone looks like a silent microphone.
        Err(finding) if finding.code == Code::MicrophoneSilent => {
            let advice =
                "if the microphone works, check the earphone on that ear and its amplifier";
            return Err(Error::check(finding.message).help(advice));
        }
        Err(finding) => return Err(Error::check(finding.message)),
    };

    for side in 0..2 {
        let at_near_ear = energy(take.responses.get(side, side));
        let at_far_ear = energy(take.responses.get(side, 1 - side));
        if at_near_ear < at_far_ear {
            let error = Error::check("the left earphone sounds at the right ear");
            return Err(error.help("turn the headphones around, or exchange their `outputs`"));
        }
    }
    Ok(take)
}

fn attributes(rig: &Rig, corrections: &Corrections) -> Attributes {
    let now = Timestamp::now();
    // A head without a name leaves the title "Headphones".
    let title = format!("Headphones on {}", rig.receiver.name);
    let mut attributes = provenance::attributes(rig, corrections, now..=now, "estimated");
    attributes.extend([
        ("Title", title.trim_end_matches(" on ").to_owned()),
        ("ReceiverDescription", rig.receiver.name.clone()),
        ("EmitterDescription", "left and right earphone".into()),
    ]);
    attributes
}

/// The level of each seating in [`SEATING_BAND`], on one side.
fn seating_levels_db(seatings: &[Seating], side: usize, rate: u32) -> Vec<f64> {
    seatings
        .iter()
        .map(|seating| {
            LevelCurve::of(&[&seating[side]], EqualiserMethod::LogMean, rate).mean(SEATING_BAND)
        })
        .collect()
}

fn warn_of_poor_seatings(levels_db: &[f64], side_name: &str, progress: &dyn Progress) {
    let typical_db = stats::upper_median(levels_db.iter().copied());
    for (index, level_db) in levels_db.iter().enumerate() {
        let deviation_db = level_db - typical_db;
        if deviation_db.abs() > POOR_SEATING_DB {
            let message = format!(
                "seating {} is {deviation_db:.1} dB from the others on the {side_name}",
                index + 1
            );
            progress.warn(Code::PoorSeating, message);
        }
    }
}
