//! Identifies a dataset and an equaliser, so that playback can tell whether `calibrate routes` was
//! run with the same ones.

use std::path::Path;

use crate::error::Result;
use crate::files;
use crate::formats::sofa::BrirSet;
use crate::formats::sound;
use crate::playback::equaliser::Equaliser;

/// The checksum of an equaliser, or `none`.
pub fn equaliser_checksum(equaliser: Option<&Equaliser>) -> String {
    match equaliser {
        Some(Equaliser(ears)) => checksum(ears),
        None => "none".into(),
    }
}

/// What a calibration or a sitting knows a dataset by.
pub struct DatasetIdentity {
    /// The checksum of the dataset's first responses.
    pub checksum: String,
    /// The folder of the run that measured the dataset. It is known only while the dataset lies where
    /// `aurig measure` put it.
    pub run: Option<String>,
}

impl DatasetIdentity {
    pub fn of(dataset: &BrirSet) -> Result<Self> {
        let first_responses = dataset.responses(0, &[0], dataset.catalogue.taps)?;
        Ok(Self {
            checksum: checksum(&first_responses.to_channels(0)),
            run: run_folder(dataset),
        })
    }
}

fn run_folder(dataset: &BrirSet) -> Option<String> {
    let path = dataset.path().canonicalize().ok()?;
    let has_original_name = path.ends_with(format!("{}.sofa", dataset.position));
    let was_measured = dataset.catalogue.reader.text("RigFile").is_some();
    let folder = |path: &Path| files::folder_of(path).display().to_string();
    (has_original_name && was_measured).then(|| folder(&path))
}

fn checksum(channels: &[Vec<f32>]) -> String {
    format!("{:08x}", sound::checksum(channels))
}
