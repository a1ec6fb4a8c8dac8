//! Treats a folder of listening positions as one thing: a run's folder, or any other folder with
//! datasets such as `x0y0.sofa`.
//!
//! The datasets are opened one after the other. One that cannot be used is noted, and the others are
//! still examined.

mod remarks;

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::analyse;
use crate::error::{Cause, Error, Result};
use crate::files::FileAccess;
use crate::finding::{Code, Finding};
use crate::formats::sofa::{self, Catalogue, Info};
use crate::geometry::Position;
use crate::input_warnings;
use crate::measure::run_state::{self, PositionState};

/// The positions of a folder, from the centre outwards.
pub struct PositionFolder {
    path: PathBuf,
    positions: Vec<FoundPosition>,
}

struct FoundPosition {
    position: Position,
    dataset: Option<PathBuf>,
    /// What the journal says, if the position belongs to a run.
    state: Option<PositionState>,
}

/// What a command has found at each position of a folder.
#[derive(Serialize)]
pub struct FolderResult<T> {
    pub folder: PathBuf,
    pub positions: Vec<PositionResult<T>>,
}

#[derive(Serialize)]
pub struct PositionResult<T> {
    pub position: Position,
    /// `None` if the run has been at this position, and has left no dataset.
    pub dataset: Option<PathBuf>,
    /// What is missing or doubtful here. Each remark has been given as a warning.
    pub remarks: Vec<Finding>,
    /// This and `result` are `None` without a dataset that could be used.
    #[serde(skip)]
    pub info: Option<Info>,
    #[serde(flatten)]
    pub result: Option<T>,
}

impl PositionFolder {
    pub fn open(path: &Path, access: &FileAccess) -> Result<Self> {
        // The datasets can be described even if the journal beside them cannot be read.
        let mut states = run_state::position_states(path).unwrap_or_else(|why| {
            let message = format!("the run's journal is not taken into account: {why}");
            input_warnings::warn(Code::JournalDamaged, message);
            Default::default()
        });
        let mut positions = Vec::new();
        for (position, dataset) in sofa::positions_in(path)? {
            access.check(&dataset)?;
            positions.push(FoundPosition {
                position,
                dataset: Some(dataset),
                state: states.remove(&position),
            });
        }
        for (position, state) in states {
            positions.push(FoundPosition {
                position,
                dataset: None,
                state: Some(state),
            });
        }
        if positions.is_empty() {
            let why = "it is a folder without a dataset such as x0y0.sofa";
            return Err(Error::unreadable(path, why));
        }

        let distance = |found: &FoundPosition| found.position.point().length();
        positions.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        Ok(Self {
            path: path.to_owned(),
            positions,
        })
    }

    pub fn datasets(&self) -> impl Iterator<Item = &PathBuf> {
        self.positions.iter().flat_map(|found| &found.dataset)
    }

    /// What each dataset says about itself.
    pub fn describe(self) -> Result<FolderResult<Info>> {
        self.visit(|dataset| {
            let info = Info::read(dataset)?;
            Ok((info.clone(), info))
        })
    }

    /// Calls `work` with each dataset, opened for analysis. Fails if there is no dataset.
    pub fn examine<T>(
        self,
        mut work: impl FnMut(Catalogue) -> Result<T>,
    ) -> Result<FolderResult<T>> {
        if self.datasets().next().is_none() {
            let error = Error::unreadable(&self.path, "its run has no dataset yet");
            return Err(error.help("`aurig assemble` writes the datasets from the takes so far"));
        }
        self.visit(|dataset| {
            let catalogue = analyse::open(dataset)?;
            Ok((catalogue.info()?, work(catalogue)?))
        })
    }

    /// Fails with the first dataset's error if no dataset can be used.
    fn visit<T>(self, mut work: impl FnMut(&Path) -> Result<(Info, T)>) -> Result<FolderResult<T>> {
        let mut results = Vec::new();
        let mut first_error = None;
        for found in self.positions {
            let mut result = PositionResult {
                position: found.position,
                dataset: found.dataset,
                remarks: Vec::new(),
                info: None,
                result: None,
            };
            match result.dataset.as_deref().map(&mut work) {
                None => {}
                Some(Ok((info, value))) => {
                    result.info = Some(info);
                    result.result = Some(value);
                }
                Some(Err(why)) if why.cause == Cause::Input => {
                    let message = format!("{} is left out: {why}", found.position);
                    result
                        .remarks
                        .push(Finding::new(Code::PositionUnusable, message));
                    first_error.get_or_insert(why);
                }
                Some(Err(why)) => return Err(why),
            }
            let info = result.info.as_ref();
            let own = remarks::of_position(found.position, info, found.state.as_ref());
            result.remarks.extend(own);
            results.push(result);
        }
        if let Some(error) = first_error
            && results.iter().all(|result| result.info.is_none())
        {
            return Err(error);
        }

        add_differences(&mut results);
        for remark in results.iter().flat_map(|result| &result.remarks) {
            input_warnings::warn(remark.code, remark.message.clone());
        }
        Ok(FolderResult {
            folder: self.path,
            positions: results,
        })
    }
}

/// Notes how each position differs from the usable one that is nearest to the centre.
fn add_differences<T>(results: &mut [PositionResult<T>]) {
    let mut usable = results.iter_mut().filter_map(|result| {
        let info = result.info.as_ref()?;
        Some(((result.position, info), &mut result.remarks))
    });
    let Some((reference, _)) = usable.next() else {
        return;
    };
    for (other, list) in usable {
        list.extend(remarks::of_differences(other, reference));
    }
}

impl<T> FolderResult<T> {
    /// Whether every dataset could be used.
    pub fn is_complete(&self) -> bool {
        let mut positions = self.positions.iter();
        positions.all(|result| result.dataset.is_none() || result.result.is_some())
    }

    /// The description of the usable dataset that is nearest to the centre.
    pub fn central_info(&self) -> Option<&Info> {
        self.positions
            .iter()
            .find_map(|result| result.info.as_ref())
    }

    /// The positions that have a result, each with that result.
    pub fn results(&self) -> impl Iterator<Item = (Position, &T)> {
        let positions = self.positions.iter();
        positions.filter_map(|result| Some((result.position, result.result.as_ref()?)))
    }
}
