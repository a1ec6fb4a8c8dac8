//! Keeps a dataset that holds the only copy of some responses, before the run replaces that dataset.

use std::fs;
use std::path::{Path, PathBuf};

use super::RunFolder;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::SofaReader;
use crate::geometry::{Position, Yaw};
use crate::input_warnings;
use crate::measure::journal::StoredTake;
use crate::progress::Progress;

/// The take that a measurement in a dataset comes from.
#[derive(PartialEq)]
struct Origin {
    yaw: Yaw,
    /// The time of the take, in seconds since 1970.
    second: i64,
}

impl RunFolder {
    /// Prepares for the position's next dataset. The present one gets a name of its own if anything
    /// would be lost with it. Otherwise it stays until it is replaced, or goes if no take is left.
    pub fn retire_dataset(&self, position: Position, progress: &dyn Progress) -> Result<()> {
        let dataset = self.dataset_path(position);
        if !dataset.is_file() {
            return Ok(());
        }
        let why = match read_origins(&dataset) {
            Err(_) => "it cannot be read as a dataset of this run",
            Ok(origins)
                if origins
                    .iter()
                    .any(|origin| !self.can_spare(position, origin)) =>
            {
                "some of its takes are lost"
            }
            Ok(_) if self.history().at(position).takes.is_empty() => {
                return fs::remove_file(&dataset).map_err(|why| Error::unwritable(&dataset, &why));
            }
            Ok(_) => return Ok(()),
        };

        let aside = self.free_earlier_path(position);
        fs::rename(&dataset, &aside).map_err(|why| Error::unwritable(&aside, &why))?;
        let message = format!(
            "the dataset as it was is kept in {}, since {why}",
            aside.display()
        );
        progress.warn(Code::DatasetKept, message);
        Ok(())
    }

    /// Fails unless the position's dataset holds exactly the takes that the journal lists.
    pub fn require_current_dataset(&self, position: Position) -> Result<()> {
        let dataset = self.dataset_path(position);
        let origin = |take: &StoredTake| Origin {
            yaw: take.yaw,
            second: take.time.as_second(),
        };
        let history = self.history().at(position);
        let listed: Vec<Origin> = history.ordered_takes().map(origin).collect();
        if read_origins(&dataset)? == listed {
            return Ok(());
        }
        let name = dataset.display();
        Err(Error::input(format!(
            "{name} does not hold the takes that its run has now"
        )))
    }

    /// Whether the measurement's take is known to be wrong, or is on the disk and has its yaw in
    /// the next dataset. Several takes may fit the origin, and then this must hold for them all.
    fn can_spare(&self, position: Position, origin: &Origin) -> bool {
        let history = self.history().at(position);
        let fits = |take: &&StoredTake| {
            take.position == position
                && take.yaw == origin.yaw
                && take.time.as_second() == origin.second
        };
        let is_spare = |take: &StoredTake| {
            let mut withdrawn = history.withdrawn.iter();
            if withdrawn.any(|other| other.serial == take.serial) {
                return true;
            }
            // The takes of the next dataset have been verified already.
            history.takes.get(&take.yaw).is_some_and(|current| {
                current.serial == take.serial || self.read_verified(take).is_ok()
            })
        };
        let takes: Vec<&StoredTake> = self.history().recorded.iter().filter(fits).collect();
        !takes.is_empty() && takes.into_iter().all(is_spare)
    }

    /// The first of `x0y0.earlier.sofa`, `x0y0.copy2.earlier.sofa` and so on that does not exist.
    fn free_earlier_path(&self, position: Position) -> PathBuf {
        let mut path = self.path().join(format!("{position}.earlier.sofa"));
        let mut number = 1;
        while path.exists() {
            number += 1;
            path.set_file_name(format!("{position}.copy{number}.earlier.sofa"));
        }
        path
    }
}

fn read_origins(dataset: &Path) -> Result<Vec<Origin>> {
    let read = || {
        let reader = SofaReader::open(dataset)?;
        let yaws = reader.info()?.yaws.0;
        let dates = reader.table("MeasurementDate")?.values;
        if yaws.is_empty() || yaws.len() != dates.len() {
            return Err(reader.error("it does not give a date for each yaw"));
        }
        let origin = |(yaw, date): (Yaw, f64)| Origin {
            yaw,
            second: date as i64,
        };
        Ok(yaws.into_iter().zip(dates).map(origin).collect())
    };
    // What is known against the old dataset says nothing about the new one.
    input_warnings::forward(|_| (), read)
}
