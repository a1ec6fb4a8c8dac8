//! Judges what `calibrate levels` has found, before any trim is stored.
//!
//! The quietest and the latest loudspeaker set the trims of all the others. A fault in one of them
//! would therefore enter every response of every later run.

use super::{SpeakerReading, Visit};
use crate::calibrate::bands::{MATCHED_BAND, is_comparable};
use crate::dsp::{amplitude_db, samples};
use crate::error::{Error, Result};
use crate::finding::{Code, Finding};
use crate::geometry::SPEED_OF_SOUND;
use crate::rig::calibration::{Trim, fits_response};
use crate::rig::{Rig, Speaker};
use crate::stats;
use crate::units::Seconds;

/// Loudspeakers of different makes differ by up to this much, beyond what their distances explain.
const USUAL_SPREAD_DB: f64 = 10.0;

/// A larger difference is a fault, or a setting that belongs at the amplifier.
const LARGEST_SPREAD_DB: f64 = 15.0;

/// Errors of the tape measure and of the head's placement explain this much, which is 34 cm.
const USUAL_LATENESS_SECONDS: f64 = 0.001;

/// Within this many degrees of the horizontal plane, a head is about as sensitive as straight ahead.
const LEVEL_DEGREES: f64 = 10.0;

/// What is known against the trims before anything has sounded.
pub fn doubts_about_plan(rig: &Rig, visits: &[Visit]) -> Vec<Finding> {
    let mut doubts = Vec::new();
    if rig.is_binaural() && visits.iter().any(|visit| visit.facing.is_none()) {
        let message = "the head cannot turn to face every loudspeaker, so its own directivity enters the trims";
        doubts.push(Finding::new(Code::HeadDirectivity, message));
    }

    let is_raised =
        |speaker: &Speaker| is_comparable(speaker) && speaker.elevation.abs() > LEVEL_DEGREES;
    if rig.is_binaural()
        && let Some(names) = names_of(rig, is_raised)
    {
        let message = format!(
            "the head cannot tilt to face a raised or lowered loudspeaker, so its own directivity enters the trims of {names}"
        );
        doubts.push(Finding::new(Code::HeadDirectivity, message));
    }

    let is_too_narrow = |speaker: &Speaker| !speaker.subwoofer && !is_comparable(speaker);
    if let Some(names) = names_of(rig, is_too_narrow) {
        let [low, high] = MATCHED_BAND;
        let message = format!(
            "there is no trim for {names}, whose `band` has too little between {low} and {high} Hz"
        );
        doubts.push(Finding::new(Code::SpeakerUntrimmed, message));
    }
    doubts
}

/// The names of the loudspeakers that meet `condition`, if any does.
fn names_of(rig: &Rig, condition: impl Fn(&Speaker) -> bool) -> Option<String> {
    let meeting = rig.speakers.iter().filter(|speaker| condition(speaker));
    let names: Vec<&str> = meeting.map(|speaker| speaker.name.as_str()).collect();
    (!names.is_empty()).then(|| names.join(", "))
}

/// What the `readings` show against the trims. This fails if the trims would be absurd.
pub fn doubts_about_readings(rig: &Rig, readings: &[SpeakerReading]) -> Result<Vec<Finding>> {
    let mut doubts = Vec::from_iter(judge_levels(rig, readings)?);
    doubts.extend(judge_arrivals(rig, readings));
    Ok(doubts)
}

/// Compares the quietest loudspeaker, which sets the trims, with each of the others.
fn judge_levels(rig: &Rig, readings: &[SpeakerReading]) -> Result<Option<Finding>> {
    let by_level =
        |one: &&SpeakerReading, other: &&SpeakerReading| one.level_db.total_cmp(&other.level_db);
    let Some(quietest) = readings.iter().min_by(by_level) else {
        return Ok(None);
    };
    let distance = |reading: &SpeakerReading| rig.speakers[reading.speaker].distance;
    let unexplained_db = |reading: &SpeakerReading| {
        let nearer_db = amplitude_db(distance(quietest) / distance(reading));
        reading.level_db - quietest.level_db - nearer_db.max(0.0)
    };
    let loudest = readings
        .iter()
        .max_by(|one, other| unexplained_db(one).total_cmp(&unexplained_db(other)))
        .unwrap_or(quietest);
    if unexplained_db(loudest) <= USUAL_SPREAD_DB {
        return Ok(None);
    }

    let names = rig.names().speakers;
    let message = format!(
        "{} is {:.0} dB quieter than {}, and the trims turn every loudspeaker down to the quietest",
        names[quietest.speaker],
        loudest.level_db - quietest.level_db,
        names[loudest.speaker]
    );
    let advice = "check both loudspeakers and their amplifiers, or write `subwoofer = true` or a `band` for the quiet one";
    if unexplained_db(loudest) > LARGEST_SPREAD_DB {
        return Err(Error::check(message).help(advice));
    }
    let message = format!("{message}: {advice}");
    Ok(Some(Finding::new(Code::LargeTrim, message)))
}

/// Names each loudspeaker whose arrival does not fit its stated distance and delay. A delay that
/// all loudspeakers share changes no trim, so each is compared with a typical one.
fn judge_arrivals(rig: &Rig, readings: &[SpeakerReading]) -> Vec<Finding> {
    let excess_seconds = |reading: &SpeakerReading| {
        let speaker = &rig.speakers[reading.speaker];
        let stated = speaker.distance / SPEED_OF_SOUND + Seconds::from(speaker.delay).0;
        reading.arrival_seconds - stated
    };
    // Signal processing only ever delays, so of two middle values the earlier one is typical.
    let typical = -stats::upper_median(readings.iter().map(|reading| -excess_seconds(reading)));

    let names = rig.names().speakers;
    let mut doubts = Vec::new();
    for reading in readings {
        let lateness = excess_seconds(reading) - typical;
        if lateness.abs() > USUAL_LATENESS_SECONDS {
            let message = format!(
                "{} sounds {:.1} ms {} than its `distance` and `delay` say, and the trims follow what was heard",
                names[reading.speaker],
                1e3 * lateness.abs(),
                if lateness > 0.0 { "later" } else { "earlier" }
            );
            doubts.push(Finding::new(Code::SpeakerMisplaced, message));
        }
    }
    doubts
}

/// Fails if a delay is so long that every later run would refuse the trims.
pub fn require_delays_to_fit(rig: &Rig, trims: &[Trim]) -> Result<()> {
    for (trim, name) in trims.iter().zip(rig.names().speakers) {
        let delay_samples = samples(Seconds::from(trim.delay_ms).0, rig.audio.sample_rate);
        if !fits_response(delay_samples, rig) {
            let message = format!(
                "{name} needs a delay of {:.1} ms, which is more than half of `response`",
                trim.delay_ms.0
            );
            return Err(Error::check(message).help("lengthen `response` in [sweep]"));
        }
    }
    Ok(())
}
