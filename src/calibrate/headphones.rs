//! Measures the headphones' responses on the head, over several seatings (Satongar 2016).
//!
//! A seating is one putting-on of the headphones. The response differs from one to the next.

use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use serde::Serialize;

use super::earphones::{SIDE_NAMES, rig_of_earphones, take_of_earphones};
use super::session::CalibrationSession;
use super::{latency, second_card};
use crate::analysis::equaliser::{EqualiserMethod, LevelCurve};
use crate::audio::Host;
use crate::error::Result;
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::{Attributes, HeadphoneFile};
use crate::geometry::Position;
use crate::measure::provenance;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::Corrections;
use crate::sim::PersonAction;
use crate::stats::{self, rounded};
use crate::units::Seconds;

/// A leak shows in this band, in Hz. A seating is poor if its level there is further than
/// `POOR_SEATING_DB` from that of the typical seating.
const SEATING_BAND: [f64; 2] = [100.0, 2000.0];
const POOR_SEATING_DB: f64 = 3.0;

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
    // Takes through a second card do without the loopbacks, so the main card's clock is checked first.
    if rig.headphone_card.is_some() && !rig.loopbacks.is_empty() {
        latency::measure(session, 1)?;
    }
    let (mut recorder, bridge) =
        second_card::start_recorder(session, Position::default(), &played)?;

    let mut seatings: Vec<Seating> = Vec::new();
    for done in 0..count as usize {
        progress.step(&format!("seating {}", done + 1), done, count as usize);
        let instruction = if done == 0 {
            "Put the headphones on the head"
        } else {
            "Take the headphones off, and put them on again"
        };
        wait_for_seating(session, instruction, pause)?;

        let take = match bridge {
            Some(_) => second_card::steady_take(&mut recorder, progress)?.take,
            None => take_of_earphones(&mut recorder, progress)?,
        };
        let mut responses = take.responses;
        correct(&mut responses);
        seatings.push([0, 1].map(|side| responses.get(side, side).to_vec()));
    }

    let stored = HeadphoneFile {
        rate,
        responses: &seatings,
        attributes: attributes(&played, &corrections),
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
    if rig.headphone_card.is_some() {
        let comment = "The sweeps were resampled to the clock of the headphones' own card. The time between the left and the right response is uncertain by up to 0.1 ms.";
        attributes.push(("Comment", comment.into()));
    }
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
