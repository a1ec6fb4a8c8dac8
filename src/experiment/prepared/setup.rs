//! Finds what decides the sound of a sitting besides the experiment file, for the journal.

use std::collections::BTreeMap;

use super::PreparedExperiment;
use crate::error::Result;
use crate::experiment::journal::Setup;
use crate::experiment::order;
use crate::experiment::trial::conditions_of;
use crate::finding::Code;
use crate::playback::load::Equaliser;
use crate::playback::routes::{DatasetIdentity, RigRoutes, RouteCalibration, equaliser_checksum};
use crate::progress::Progress;
use crate::rig::calibration::Corrections;
use crate::rig::{Rig, Route};
use crate::stats::rounded;

/// Warns if the experiment uses both routes and they are not matched.
pub fn find(
    experiment: &PreparedExperiment,
    rig: &Rig,
    routes: &RouteCalibration,
    equaliser: Option<&Equaliser>,
    progress: &dyn Progress,
) -> Result<Setup> {
    let design = &experiment.design;
    let mut setup = Setup {
        fingerprints: fingerprints(experiment)?,
        ..Setup::default()
    };

    if design.uses(Route::Headphones) {
        setup.equaliser = equaliser.map(|equaliser| equaliser_checksum(Some(equaliser)));
        let unmatched_reason = match routes.unmatched_reason() {
            Some(reason) => Some(reason.clone()),
            None => unmatched_block(experiment, rig, progress)?,
        };
        setup.matched = Some(unmatched_reason.is_none());
        if let Some(why) = unmatched_reason
            && design.uses(Route::Speakers)
        {
            let message = format!("the two routes are not matched in level and time: {why}");
            progress.warn(Code::RoutesUnmatched, message);
        }
    }
    if design.uses(Route::Speakers) {
        let trims = Corrections::of(rig)?.speakers;
        setup.trims_db = trims.iter().map(|trim| rounded(trim.gain_db, 2)).collect();
    }
    Ok(setup)
}

/// The checksum of each dataset's first responses, by its path.
pub fn checksums(experiment: &PreparedExperiment) -> Result<BTreeMap<String, String>> {
    let mut checksums = BTreeMap::new();
    for dataset in &experiment.datasets {
        let checksum = DatasetIdentity::of(dataset)?.checksum;
        checksums.insert(dataset.path().display().to_string(), checksum);
    }
    Ok(checksums)
}

/// For each condition, the fingerprints of its datasets.
fn fingerprints(experiment: &PreparedExperiment) -> Result<Vec<Vec<String>>> {
    let mut of_datasets = Vec::new();
    for dataset in &experiment.datasets {
        of_datasets.push(dataset.catalogue.reader.fingerprint()?);
    }

    let mut of_conditions = Vec::new();
    for audio in &experiment.audio {
        let datasets = audio.walk_datasets.iter().chain(&audio.dataset);
        let mut fingerprints: Vec<String> =
            datasets.map(|index| of_datasets[*index].clone()).collect();
        fingerprints.sort();
        fingerprints.dedup();
        of_conditions.push(fingerprints);
    }
    Ok(of_conditions)
}

/// Why a block's headphones will not be matched to the loudspeakers, if there is such a block. A
/// match may hold for only some of the loudspeakers, so each block is asked as its playback will ask.
fn unmatched_block(
    experiment: &PreparedExperiment,
    rig: &Rig,
    progress: &dyn Progress,
) -> Result<Option<String>> {
    let is_rendered = |index: &usize| experiment.rendered_dataset(*index).is_some();
    let mut asked = Vec::new();
    for block in order::blocks(&experiment.tasks) {
        let conditions = conditions_of(block);
        let loudspeakers = experiment.loudspeakers(&conditions);
        if !conditions.iter().any(is_rendered) || asked.contains(&loudspeakers) {
            continue;
        }
        let routes = RigRoutes::load(rig, &loudspeakers, &experiment.datasets, None, progress)?;
        if let Some(reason) = routes.unmatched_reason() {
            return Ok(Some(reason));
        }
        asked.push(loudspeakers);
    }
    Ok(None)
}
