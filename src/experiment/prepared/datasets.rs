//! Finds the dataset of each position: among the files that are named, or beside them.

use std::path::{Path, PathBuf};

use super::condition_audio::as_keys;
use crate::dataset::synth::{self, Model};
use crate::error::{Error, Result};
use crate::experiment::Request;
use crate::experiment::design::{Condition, Design, listed};
use crate::formats::sofa::{self, BrirSet, LayoutHint};
use crate::geometry::speakers::SAME_DIRECTION;
use crate::geometry::{Position, wrap};
use crate::job::Context;
use crate::playback::load;
use crate::rig::Rig;

pub struct Datasets<'a> {
    pub rings: Vec<BrirSet>,
    design: &'a Design,
    /// Files and folders, for the conditions that name none.
    named: Vec<PathBuf>,
    /// A free-field set stands for the rig's loudspeakers, and for any that a condition names.
    wish: LayoutHint,
    /// The folder of each of the file's models.
    models: Vec<PathBuf>,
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
            models: synthesise(design, &request.out, rig, context)?,
            rings: Vec::new(),
            wish: LayoutHint {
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
        self.context.file_access.check(path)?;
        self.rings.push(BrirSet::open(path, &self.wish)?);
        Ok(self.rings.len() - 1)
    }

    fn named(&self, condition: &Condition) -> Result<Vec<PathBuf>> {
        let (row, models) = (&self.design.rows[condition.row], &self.design.file.models);
        let named = match (
            models
                .iter()
                .position(|own| Some(&own.name) == row.model.as_ref()),
            &row.dataset,
        ) {
            (Some(model), _) => vec![self.models[model].clone()],
            (None, Some(own)) => vec![self.design.resolve(own)],
            (None, None) => self.named.clone(),
        };
        named
            .iter()
            .try_for_each(|own| self.context.file_access.check(own))
            .map(|()| named)
    }

    /// The rings of all positions, which must hold the condition's walk.
    pub fn area(&mut self, condition: &Condition) -> Result<Vec<usize>> {
        let all = self
            .named(condition)?
            .iter()
            .map(|own| sofa::positions(own))
            .collect::<Result<Vec<_>>>()?;
        let area: Vec<usize> = all
            .concat()
            .iter()
            .map(|own| self.open(own))
            .collect::<Result<_>>()?;
        let rings: Vec<&BrirSet> = area.iter().map(|own| &self.rings[*own]).collect();
        let lattice = if rings.is_empty() {
            None
        } else {
            load::position_grid(rings.iter().copied())?
        };
        let walk = listed(&self.design.rows[condition.row].walk);
        match walk
            .iter()
            .find(|[x, y, _]| !lattice.as_ref().is_some_and(|own| own.holds([*x, *y])))
        {
            Some([x, y, _]) => Err(Error::input(format!(
                "the dataset's positions do not reach to {x}, {y}"
            ))),
            None => Ok(area),
        }
    }

    /// The index of its ring, or why there is none. It fails on a file that cannot be read.
    pub fn find(&mut self, condition: &Condition) -> Result<Result<usize>> {
        let named = self.named(condition)?;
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

/// Into the experiment's folder, at the positions where they are heard. They come out the same each time.
fn synthesise(design: &Design, out: &Path, rig: &Rig, context: &Context) -> Result<Vec<PathBuf>> {
    let mut requests = Vec::new();
    for (n, model) in design.file.models.iter().enumerate() {
        let row = |own: &Condition| &design.rows[own.row];
        let seated = design
            .conditions
            .iter()
            .filter(|own| row(own).model.as_ref() == Some(&model.name) && row(own).walk.is_none());
        let request = synth::Request {
            out: out.join("models").join((n + 1).to_string()),
            position: seated.map(|own| own.position).collect(),
            rate: rig.audio.sample_rate,
            model: Model {
                hrir: model
                    .hrir
                    .as_ref()
                    .map(|own| design.resolve(&own.to_string_lossy())),
                ..model.clone()
            },
        };
        let blame = |error| design.source.point(&format!("model.{n}"), as_keys(error));
        request
            .model
            .hrir
            .iter()
            .chain([&request.out])
            .try_for_each(|own| context.file_access.check(own))?;
        request
            .model
            .scene(&request.position, request.rate)
            .map_err(blame)?;
        requests.push(request);
    }
    requests
        .into_iter()
        .map(|own| synth::run(&own, context).map(|_| own.out))
        .collect()
}

fn lacking(named: &[PathBuf], position: Position) -> Error {
    let [x, y]: [f64; 2] = position.into();
    match named.first() {
        None => Error::input("the headphone route needs a dataset").help("give one with --dataset"),
        Some(first) => Error::input(format!("the dataset {} lacks the position {position}", first.display()))
            .help(format!("measure it into the same folder with --position {x},{y}, or add its file with --dataset")),
    }
}
