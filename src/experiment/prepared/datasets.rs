//! Finds the dataset for each position: among the files that are named, or beside them.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::experiment::design::{Condition, Design};
use crate::experiment::file::listed;
use crate::files::FileAccess;
use crate::formats::sofa::{self, BrirSet};
use crate::geometry::Position;
use crate::playback::load;
use crate::playback::source_mapping::WantedSpeakers;

pub struct DatasetFinder<'a> {
    /// Every dataset that has been opened. The methods return indices into this list.
    pub datasets: Vec<BrirSet>,
    design: &'a Design,
    /// The files and folders for the conditions that name no dataset and no model.
    default_paths: Vec<PathBuf>,
    /// The folder of each model in the experiment file.
    model_folders: Vec<PathBuf>,
    /// The loudspeakers that a free-field set gets.
    virtual_speakers: WantedSpeakers,
    file_access: &'a FileAccess,
}

impl<'a> DatasetFinder<'a> {
    /// If there are any `given_paths`, they replace the `dataset` of the experiment file.
    pub fn new(
        design: &'a Design,
        virtual_speakers: WantedSpeakers,
        given_paths: &[PathBuf],
        model_folders: Vec<PathBuf>,
        file_access: &'a FileAccess,
    ) -> Self {
        let default_paths = match &design.file.dataset {
            Some(path) if given_paths.is_empty() => vec![design.resolve(path)],
            _ => given_paths.to_vec(),
        };
        Self {
            datasets: Vec::new(),
            design,
            default_paths,
            model_folders,
            virtual_speakers,
            file_access,
        }
    }

    /// The dataset at the condition's position, if there is one.
    pub fn at_position(&mut self, condition: &Condition) -> Result<Option<usize>> {
        let named = self.named_paths(condition)?;
        let file_name = format!("{}.sofa", condition.position);
        let beside = |path: &PathBuf| {
            if path.is_dir() {
                path.join(&file_name)
            } else {
                path.with_file_name(&file_name)
            }
        };
        let files = named.iter().filter(|path| !path.is_dir()).cloned();
        let neighbours = named.iter().map(beside).filter(|path| path.exists());
        for path in files.chain(neighbours) {
            let index = self.open(&path)?;
            if self.datasets[index].position == condition.position {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// The error for a headphone condition for which [`Self::at_position`] finds nothing.
    pub fn lacking(&self, condition: &Condition) -> Error {
        match self.named_paths(condition) {
            Ok(named) => lacks_position(named.first(), condition.position),
            Err(error) => error,
        }
    }

    /// The datasets of all positions. Fails unless the condition's walk stays between them.
    pub fn for_walk(&mut self, condition: &Condition) -> Result<Vec<usize>> {
        let mut files = Vec::new();
        for path in self.named_paths(condition)? {
            files.extend(sofa::positions(&path)?);
        }
        let indices: Vec<usize> = files
            .iter()
            .map(|file| self.open(file))
            .collect::<Result<_>>()?;
        let grid = if indices.is_empty() {
            None
        } else {
            load::position_grid(indices.iter().map(|index| &self.datasets[*index]))?
        };

        for [x, y, _] in listed(&self.design.row_of(condition).walk) {
            if !grid.as_ref().is_some_and(|grid| grid.contains([x, y])) {
                return Err(Error::input(format!(
                    "the dataset's positions do not reach to {x}, {y}"
                )));
            }
        }
        Ok(indices)
    }

    /// The files and folders that a condition's datasets are looked for in.
    fn named_paths(&self, condition: &Condition) -> Result<Vec<PathBuf>> {
        let row = self.design.row_of(condition);
        let mut models = self.design.file.models.iter();
        let paths =
            if let Some(model) = models.position(|model| Some(&model.name) == row.model.as_ref()) {
                vec![self.model_folders[model].clone()]
            } else if let Some(path) = &row.dataset {
                vec![self.design.resolve(path)]
            } else {
                self.default_paths.clone()
            };
        for path in &paths {
            self.file_access.check(path)?;
        }
        Ok(paths)
    }

    fn open(&mut self, path: &Path) -> Result<usize> {
        if let Some(index) = self
            .datasets
            .iter()
            .position(|dataset| dataset.path() == path)
        {
            return Ok(index);
        }
        self.file_access.check(path)?;
        let dataset = BrirSet::open(path, &self.virtual_speakers.first_hint())?;
        self.datasets.push(self.virtual_speakers.complete(dataset)?);
        Ok(self.datasets.len() - 1)
    }
}

fn lacks_position(dataset: Option<&PathBuf>, position: Position) -> Error {
    let Some(dataset) = dataset else {
        return Error::input("the headphone route needs a dataset").help("give one with --dataset");
    };
    let [x, y]: [f64; 2] = position.into();
    let message = format!(
        "the dataset {} lacks the position {position}",
        dataset.display()
    );
    Error::input(message).help(format!(
        "measure it into the same folder with --position {x},{y}, or add its file with --dataset"
    ))
}
