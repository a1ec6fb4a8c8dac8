//! Finds the dataset of each position: among the files that are named, or beside them.

use std::path::{Path, PathBuf};

use crate::dataset::sofa::{Ring, Wish};
use crate::error::{Error, Result};
use crate::geometry::{Position, wrap};
use crate::job::Context;
use crate::job::experiment::Request;
use crate::job::experiment::design::{Condition, Design, listed};
use crate::job::speakers::SAME_DIRECTION;
use crate::rig::Rig;

pub struct Datasets<'a> {
    pub rings: Vec<Ring>,
    design: &'a Design,
    /// Files and folders, for the conditions that name none.
    named: Vec<PathBuf>,
    /// A free-field set stands for the rig's loudspeakers, and for any that a condition names.
    wish: Wish,
    context: &'a Context,
}

impl<'a> Datasets<'a> {
    pub fn new(
        design: &'a Design,
        rig: &Rig,
        request: &Request,
        context: &'a Context,
    ) -> Result<Self> {
        let mut azimuths: Vec<f64> = Vec::new();
        let wanted = design.rows.iter().flat_map(|own| listed(&own.speakers));
        for azimuth in rig.speakers.iter().map(|own| own.azimuth).chain(wanted) {
            if azimuths
                .iter()
                .all(|own| wrap(own - azimuth).abs() > SAME_DIRECTION)
            {
                azimuths.push(azimuth);
            }
        }
        let own = design.file.dataset.iter().map(|own| design.resolve(own));
        Ok(Self {
            named: if request.dataset.is_empty() {
                own.collect()
            } else {
                request.dataset.clone()
            },
            rings: Vec::new(),
            wish: Wish {
                azimuths,
                channels: None,
            },
            design,
            context,
        })
    }

    fn open(&mut self, path: &Path) -> Result<usize> {
        if let Some(known) = self.rings.iter().position(|own| own.path() == path) {
            return Ok(known);
        }
        (self.context.permit)(path)?;
        self.rings.push(Ring::open(path, &self.wish)?);
        Ok(self.rings.len() - 1)
    }

    /// The index of its ring, or why there is none. It fails on a file that cannot be read.
    pub fn find(&mut self, condition: &Condition) -> Result<Result<usize>> {
        let named = match &self.design.rows[condition.row].dataset {
            Some(own) => vec![self.design.resolve(own)],
            None => self.named.clone(),
        };
        named
            .iter()
            .try_for_each(|own| (self.context.permit)(own))?;
        let (position, name) = (condition.position, format!("{}.sofa", condition.position));
        let beside = |own: &PathBuf| {
            if own.is_dir() {
                own.join(&name)
            } else {
                own.with_file_name(&name)
            }
        };
        let files = named.iter().filter(|own| !own.is_dir()).cloned();
        for path in files.chain(named.iter().map(beside).filter(|own| own.exists())) {
            let ring = self.open(&path)?;
            if self.rings[ring].position == position {
                return Ok(Ok(ring));
            }
        }
        Ok(Err(lacking(&named, position)))
    }
}

fn lacking(named: &[PathBuf], position: Position) -> Error {
    let [x, y]: [f64; 2] = position.into();
    match named.first() {
        None => Error::input("the headphone route needs a dataset").help("give one with --dataset"),
        Some(first) => Error::input(format!("the dataset {} lacks the position {position}", first.display()))
            .help(format!("measure it into the same folder with --position {x},{y}, or add its file with --dataset")),
    }
}
