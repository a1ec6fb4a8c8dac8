//! The calibrations of a rig, one procedure to a file.
//!
//! Each calibration measures, checks its result, and only then replaces the stored one. The types
//! that are stored, and how later runs apply them, are in [`crate::rig::calibration`].

mod bands;
mod calibrator;
mod earphones;
mod ears;
pub mod equaliser;
mod headphones;
mod latency;
mod levels;
mod noise;
mod routes;
mod second_card;
mod session;
mod solo;
mod spl;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use serde::Serialize;

pub use headphones::SeatingsSummary;
pub use session::CalibrationSession;

use crate::error::{Cause, Error, Result};
use crate::geometry::speakers::SpeakerChoice;
use crate::rig::calibration::{
    self, BalanceMethod, Calibration, Ears, Latency, Levels, Noise, RoundTrip, Routes, Spl,
};
use crate::units::{DbSpl, Decibels, Seconds};

/// The result of a calibration, and the file in which it is stored.
#[derive(Debug, Serialize)]
pub struct Calibrated {
    pub file: PathBuf,
    #[serde(flatten)]
    pub result: CalibrationResult,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum CalibrationResult {
    Latency {
        /// The round trip of the first loopback, which is the only one on most rigs.
        #[serde(flatten)]
        first: RoundTrip,
        #[serde(flatten)]
        all: Latency,
    },
    Levels(Levels),
    Ears(Ears),
    Spl(Spl),
    Noise(Noise),
    Headphones(SeatingsSummary),
    Routes(Routes),
}

/// Measures the round trip through each loopback, `repeats` times.
pub fn latency(session: &CalibrationSession, repeats: u32) -> Result<Calibrated> {
    let measure = || latency::measure(session, repeats);
    measure_and_store(session, measure, |all| CalibrationResult::Latency {
        first: all.loopbacks[0].clone(),
        all,
    })
}

/// Finds the gain and delay trims that make the loudspeakers alike at the centre.
pub fn levels(session: &CalibrationSession) -> Result<Calibrated> {
    measure_and_store(
        session,
        || levels::measure(session),
        CalibrationResult::Levels,
    )
}

/// Finds the balance of the microphones. `wait` is the time allowed for moving a calibrator.
pub fn ears(
    session: &CalibrationSession,
    method: Option<BalanceMethod>,
    speaker: Option<&SpeakerChoice>,
    wait: Seconds,
) -> Result<Calibrated> {
    let measure = || ears::measure(session, method, speaker, wait);
    measure_and_store(session, measure, CalibrationResult::Ears)
}

/// Ties dBFS to dB SPL with a calibrator of the given `level`, whose tone must come within `wait`.
pub fn spl(session: &CalibrationSession, level: DbSpl, wait: Seconds) -> Result<Calibrated> {
    let measure = || spl::measure(session, level, wait);
    measure_and_store(session, measure, CalibrationResult::Spl)
}

/// Listens to the quiet room for `duration`, and finds the sweep length that gives `wanted_snr`.
pub fn noise(
    session: &CalibrationSession,
    wanted_snr: Decibels,
    duration: Seconds,
) -> Result<Calibrated> {
    let measure = || noise::measure(session, wanted_snr, duration);
    measure_and_store(session, measure, CalibrationResult::Noise)
}

/// Matches the headphones to the loudspeakers. Without an `equaliser`, that of the rig is used.
pub fn routes(
    session: &CalibrationSession,
    dataset: &Path,
    equaliser: Option<&Path>,
) -> Result<Calibrated> {
    let measure = || routes::measure(session, dataset, equaliser);
    measure_and_store(session, measure, CalibrationResult::Routes)
}

/// Measures the headphones into the SOFA file `out`, or else into the rig's usual one. Each seating
/// is given the time `pause`, or else is confirmed by the person.
pub fn headphones(
    session: &CalibrationSession,
    seatings: u32,
    pause: Option<Seconds>,
    out: Option<PathBuf>,
) -> Result<Calibrated> {
    let file = out.unwrap_or_else(|| session.rig.headphone_responses());
    let summary =
        headphones::measure(session, seatings, pause, &file).map_err(with_untouched_help)?;
    Ok(Calibrated {
        file,
        result: CalibrationResult::Headphones(summary),
    })
}

/// Makes sure that the result can be stored, measures, and stores the result if that has succeeded.
fn measure_and_store<T: Calibration>(
    session: &CalibrationSession,
    measure: impl FnOnce() -> Result<T>,
    to_result: fn(T) -> CalibrationResult,
) -> Result<Calibrated> {
    calibration::require_writable::<T>(session.rig).map_err(with_untouched_help)?;
    let measured = measure().map_err(with_untouched_help)?;
    let file = calibration::store(session.rig, &measured).map_err(with_untouched_help)?;
    Ok(Calibrated {
        file,
        result: to_result(measured),
    })
}

/// Tells the user that a failure has not cost the earlier calibration. After bad input that goes
/// without saying.
fn with_untouched_help(error: Error) -> Error {
    match error.cause {
        Cause::Input => error,
        _ => error.help("the stored calibration is untouched"),
    }
}
