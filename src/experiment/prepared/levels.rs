//! Sets the gain of each condition.
//!
//! Loudness is matched at the ears of a head that faces the front (Satongar 2016), around the mean of
//! the conditions. So a dataset's scale does not decide how loud the real loudspeakers play.

use super::PreparedExperiment;
use super::transfer::{Transfer, auditory_bands};
use crate::error::{Error, Result};
use crate::experiment::design::{Condition, Design};
use crate::finding::Code;
use crate::playback::routes::RouteCalibration;
use crate::progress::Progress;
use crate::rig::calibration::Corrections;
use crate::rig::{Rig, Route};
use crate::stats::{self, rounded};
use crate::units::{DbSpl, Decibels};

/// Noise of this loudness peaks 15 dB below full scale.
const DEFAULT_LKFS: f64 = -30.0;

/// A condition that needs more gain than this to match the others is all but silent.
const LARGEST_MATCH_DB: f64 = 40.0;

pub fn set(
    experiment: &mut PreparedExperiment,
    rig: &Rig,
    routes: &RouteCalibration,
    progress: &dyn Progress,
) -> Result<()> {
    let transfers = transfers(experiment, rig, progress)?;
    let design = &experiment.design;

    let mut gains = loudness_gains(experiment, &transfers)?;
    let level = sound_level(experiment, &transfers, &gains);
    let shift = shift_to_wanted_level(design, level, progress);
    for (index, condition) in design.conditions.iter().enumerate() {
        gains[index] += shift + design.row_of(condition).gain.unwrap_or(0.0);
        let peak = transfers[index].peak + Decibels(gains[index]);
        let Decibels(excess) = peak - routes.ceiling(condition.route);
        if excess > 0.0 {
            let key = if shift == 0.0 { "loudness" } else { "level" };
            return Err(too_loud(design, condition, excess, key));
        }
    }

    experiment.level = level.map(|level| DbSpl(rounded(level.0 + shift, 1)));
    for (index, transfer) in transfers.into_iter().enumerate() {
        experiment.audio[index].gain_db = gains[index];
        experiment.design.conditions[index].spectrum = transfer.spectrum;
    }
    Ok(())
}

fn transfers(
    experiment: &PreparedExperiment,
    rig: &Rig,
    progress: &dyn Progress,
) -> Result<Vec<Transfer>> {
    let corrections = Corrections::of(rig)?;
    let bands = auditory_bands(experiment.rate);
    let count = experiment.audio.len();
    let mut transfers = Vec::new();
    for index in 0..count {
        progress.advance("matching the loudness", index, count)?;
        transfers.push(Transfer::of(experiment, index, &corrections, &bands)?);
    }
    Ok(transfers)
}

/// The gains in dB that bring each stimulus to the wanted loudness, and make the conditions equally loud.
fn loudness_gains(experiment: &PreparedExperiment, transfers: &[Transfer]) -> Result<Vec<f64>> {
    let design = &experiment.design;
    let wanted = design.file.loudness.unwrap_or(DEFAULT_LKFS);
    let mut gains = Vec::new();
    for (index, transfer) in transfers.iter().enumerate() {
        let mut matching = 0.0;
        if design.file.match_loudness != Some(false) {
            matching = typical_gain_db(design, transfers, transfer.has_dataset)
                - transfer.loudness_gain_db;
        }
        if matching > LARGEST_MATCH_DB {
            let condition = &design.conditions[index];
            let message = format!(
                "`{}` is {matching:.0} dB below the others, which is too much to match",
                condition.label
            );
            return Err(design.error_at(condition.row, "name", message));
        }
        let stimulus = &experiment.stimuli[experiment.audio[index].stimulus];
        gains.push(wanted - stimulus.loudness + matching);
    }
    Ok(gains)
}

/// The mean loudness gain of the conditions with a dataset, or of those without. The two kinds cannot
/// be compared. If there are real loudspeakers among them, only those count.
fn typical_gain_db(design: &Design, transfers: &[Transfer], has_dataset: bool) -> f64 {
    let all = transfers.iter().zip(&design.conditions);
    let alike = all.filter(|(transfer, _)| transfer.has_dataset == has_dataset);
    let has_real = alike
        .clone()
        .any(|(_, condition)| condition.route == Route::Speakers);
    let counted = alike.filter(|(_, condition)| condition.route == Route::Speakers || !has_real);
    stats::mean(counted.map(|(transfer, _)| transfer.loudness_gain_db))
}

/// The mean level of the conditions at these gains, if it is known. That of the headphones is known
/// only while they are matched to the loudspeakers.
fn sound_level(
    experiment: &PreparedExperiment,
    transfers: &[Transfer],
    gains: &[f64],
) -> Option<DbSpl> {
    if experiment.setup.matched == Some(false) {
        return None;
    }

    let mut levels = Vec::new();
    for (transfer, gain) in transfers.iter().zip(gains) {
        levels.push(transfer.level?.0 + gain);
    }
    Some(DbSpl(stats::mean(levels)))
}

/// The gain in dB from the `present` level to the file's `level`. It is 0 unless both are known.
fn shift_to_wanted_level(design: &Design, present: Option<DbSpl>, progress: &dyn Progress) -> f64 {
    let Some(wanted) = design.file.level else {
        return 0.0;
    };
    let Some(present) = present else {
        let message = "`level` cannot be set, and `loudness` holds: that needs `calibrate spl`, a dataset of this rig for each position, and for the headphones `calibrate routes`";
        progress.warn(Code::LevelUncalibrated, message.to_owned());
        return 0.0;
    };
    (wanted - present).0
}

/// Blames the row's `gain` if that alone explains the excess, and otherwise the file's `key`.
fn too_loud(design: &Design, condition: &Condition, excess_db: f64, key: &str) -> Error {
    let message = format!(
        "`{}` would peak {excess_db:.1} dB above the rig's limit for the {}",
        condition.label, condition.route
    );
    if design
        .row_of(condition)
        .gain
        .is_some_and(|gain| gain >= excess_db)
    {
        return design
            .error_at(condition.row, "gain", message)
            .help("lower `gain`");
    }
    design
        .source
        .error_at(key, message)
        .help(format!("lower `{key}`"))
}
