//! Identifies a dataset and an equaliser, so that playback can tell whether `calibrate routes` was
//! run with the same ones.

use std::path::Path;

use crate::error::Result;
use crate::formats::sofa::{BrirSet, LayoutHint};
use crate::formats::sound;
use crate::playback::equaliser::Equaliser;
use crate::rig::calibration::Routes;
use crate::{files, input_warnings};

/// The checksum of an equaliser, or `none`.
pub fn equaliser_checksum(equaliser: Option<&Equaliser>) -> String {
    match equaliser {
        Some(Equaliser(ears)) => checksum(ears),
        None => "none".into(),
    }
}

/// What a calibration or a sitting knows a dataset by, besides its fingerprint.
pub struct DatasetIdentity {
    /// The checksum of the dataset's first responses.
    pub checksum: String,
    /// The folder of the run that measured the dataset, if the dataset is that run's own.
    pub run: Option<String>,
    /// The id of that run. Datasets of earlier versions have none.
    pub run_id: Option<String>,
}

impl DatasetIdentity {
    pub fn of(dataset: &BrirSet) -> Result<Self> {
        let first_responses = dataset.responses(0, &[0], dataset.catalogue.taps)?;
        let run = run_folder(dataset);
        let stated_id = dataset.catalogue.reader.text("RunId");
        Ok(Self {
            checksum: checksum(&first_responses.to_channels(0)),
            run_id: stated_id.filter(|_| run.is_some()),
            run,
        })
    }
}

/// The folder of a dataset that is as `aurig measure` wrote it. A derived file has a `History`, and
/// may have another scale or timing. So may a file that another program has saved under a new name.
fn run_folder(dataset: &BrirSet) -> Option<String> {
    let reader = &dataset.catalogue.reader;
    let path = dataset.path().canonicalize().ok()?;
    let has_original_name = path.ends_with(format!("{}.sofa", dataset.position));
    let was_measured = reader.text("RigFile").is_some() && reader.text("History").is_none();
    (has_original_name && was_measured).then(|| files::folder_of(&path).display().to_string())
}

/// Whether `routes` was calibrated with this dataset. The datasets of one run share their scale and
/// their timing, so a calibration with one of them holds for them all.
pub(super) fn match_holds_for(routes: &Routes, dataset: &BrirSet) -> Result<bool> {
    let identity = DatasetIdentity::of(dataset)?;
    let is_of_same_run = match &routes.run_id {
        Some(id) => identity.run_id.as_ref() == Some(id),
        None => lies_beside_calibrated_dataset(routes, &identity),
    };
    if is_of_same_run {
        return Ok(true);
    }
    if identity.checksum != routes.dataset_checksum {
        return Ok(false);
    }
    match &routes.dataset_fingerprint {
        Some(fingerprint) => Ok(*fingerprint == dataset.catalogue.reader.fingerprint()?),
        None => Ok(true),
    }
}

/// Without an id, a run is recognised by still holding the dataset that `routes` was calibrated
/// with. The folder's name says nothing, since another run may have taken it.
fn lies_beside_calibrated_dataset(routes: &Routes, identity: &DatasetIdentity) -> bool {
    let calibrated_name = Path::new(&routes.dataset).file_name();
    let (Some(_), Some(folder), Some(name)) = (&routes.run, &identity.run, calibrated_name) else {
        return false;
    };
    // The neighbour is not played, so whatever is known against it does not concern this job.
    let neighbour = input_warnings::forward(drop, || {
        let path = Path::new(folder).join(name);
        DatasetIdentity::of(&BrirSet::open(&path, &LayoutHint::default())?)
    });
    neighbour.is_ok_and(|neighbour| {
        // A resumed run has an id only in the datasets that it has assembled since.
        let ids_agree = identity.run_id.is_none() || identity.run_id == neighbour.run_id;
        neighbour.checksum == routes.dataset_checksum && neighbour.run == identity.run && ids_agree
    })
}

fn checksum(channels: &[Vec<f32>]) -> String {
    format!("{:08x}", sound::checksum(channels))
}
