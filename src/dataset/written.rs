//! The result of the commands that write a dataset.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::error::Result;
use crate::finding::Finding;
use crate::formats::sofa::Info;

/// A dataset that has been written, as the new file describes itself.
#[derive(Debug, Serialize)]
pub struct WrittenDataset {
    pub out: PathBuf,
    #[serde(flatten)]
    pub info: Info,
    pub findings: Vec<Finding>,
}

impl WrittenDataset {
    pub(super) fn read_back(out: &Path, findings: Vec<Finding>) -> Result<Self> {
        Ok(Self {
            out: out.to_owned(),
            info: Info::read(out)?,
            findings,
        })
    }
}
