//! A dataset in the layouts that other renderers read. A format is one file in `export/`.

mod hesuvi;
mod hrir;
mod pybinsim;
mod ssr;
mod wav;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::response_transform::{ResponseTransform, TransformOptions};
use super::selection::Selection;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::naming::Named;
use crate::formats::sofa::{BrirSet, Catalogue, LayoutHint};
use crate::geometry::speakers::STEREO;
use crate::geometry::{Point, Yaw, Yaws};
use crate::progress::Progress;
use crate::render::Grid;
use crate::stats::rounded;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// A folder with a scene and BRS files, for the SoundScape Renderer
    Ssr,
    /// One SOFA file of one loudspeaker, for libmysofa: SPARTA, ffmpeg, VLC
    Hrir,
    /// A folder with filters and settings, for pyBinSim
    Pybinsim,
    /// One WAV file of 14 channels, for HeSuVi
    Hesuvi,
    /// A folder with a WAV file for each loudspeaker and yaw
    Wav,
}

#[derive(Clone, Debug, clap::Args)]
#[group(id = "export")]
pub struct Request {
    /// The dataset
    pub file: PathBuf,

    /// What to write
    #[arg(long, ignore_case = true)]
    pub format: Format,

    /// The file or folder to write
    #[arg(long, value_name = "PATH")]
    pub out: PathBuf,

    #[command(flatten)]
    pub selection: Selection,

    #[command(flatten)]
    pub shaping: TransformOptions,
}

#[derive(Debug, Serialize)]
pub struct Exported {
    pub out: PathBuf,
    pub format: Format,
    #[serde(flatten)]
    pub written: Written,
}

#[derive(Debug, Serialize)]
pub struct Written {
    pub files: usize,
    pub sample_rate: u32,
    pub samples: usize,
    /// The loudspeakers' azimuths, in the order of the other program's inputs.
    pub speakers: Yaws,
}

impl Written {
    fn new(
        files: usize,
        shaper: &ResponseTransform,
        speakers: &[Point],
        progress: &dyn Progress,
    ) -> Self {
        if shaper.shift_ms() > 0.0 {
            progress.warn(
                Code::Delayed,
                format!(
                    "all responses are {} ms later, which leaves room for their ringing",
                    shaper.shift_ms()
                ),
            );
        }
        Self {
            sample_rate: shaper.rate,
            samples: shaper.taps,
            speakers: Yaws(speakers.iter().map(|own| own.azimuth().into()).collect()),
            files,
        }
    }
}

pub fn run(request: &Request, progress: &dyn Progress) -> Result<Exported> {
    files::refuse_overwriting(&request.out, [&request.file])?;
    let catalogue = Catalogue::open(&request.file)?;
    let written = match request.format {
        Format::Ssr => ssr::write(
            &Choice::new(catalogue, request, &STEREO)?,
            request,
            progress,
        ),
        Format::Pybinsim => pybinsim::write(
            &Choice::new(catalogue, request, &STEREO)?,
            request,
            progress,
        ),
        Format::Hesuvi => hesuvi::write(
            &Choice::new(catalogue, request, &hesuvi::AZIMUTHS)?,
            request,
            progress,
        ),
        Format::Hrir => hrir::write(catalogue, request, progress),
        Format::Wav => wav::write(&catalogue, request, progress),
    }?;
    Ok(Exported {
        out: request.out.clone(),
        format: request.format,
        written,
    })
}

impl Request {
    /// Makes the folder, if `bytes` fit into it.
    fn folder(&self, bytes: usize) -> Result<&Path> {
        if self.out.exists() && !self.out.is_dir() {
            return Err(Error::input(format!(
                "{} exists and is not a folder",
                self.out.display()
            )));
        }
        files::require_space(&self.out, bytes as u64)?;
        files::create_folder(&self.out).map(|()| self.out.as_path())
    }

    /// A file in that folder.
    fn inside(&self, name: &str) -> Result<PathBuf> {
        let path = self.out.join(name);
        files::refuse_overwriting(&path, [&self.file]).map(|()| path)
    }
}

/// The selected loudspeakers and yaws of a ring.
struct Choice {
    ring: BrirSet,
    places: Vec<Point>,
    grid: Grid,
    /// Per yaw of the grid: the entry of each loudspeaker.
    rows: Vec<Vec<usize>>,
}

impl Choice {
    /// A free-field set gets loudspeakers at the azimuths that are asked for, or else at the `usual` ones.
    fn new(catalogue: Catalogue, request: &Request, usual: &[f64]) -> Result<Self> {
        catalogue.require_ears()?;
        let selection = &request.selection;
        let asked: Vec<f64> = selection
            .azimuth
            .iter()
            .flat_map(|own| &own.0)
            .map(|own| own.degrees())
            .collect();
        let is_virtual = catalogue.circles(None);
        if is_virtual && (selection.yaw.is_some() || selection.elevation.is_some()) {
            return Err(catalogue.reader.refusal("is a free-field set, whose loudspeakers stand on the horizon and follow every yaw")
                .help("leave out --yaw and --elevation"));
        }
        let azimuths = if asked.is_empty() {
            usual.to_vec()
        } else {
            asked.clone()
        };
        let ring = BrirSet::of(
            catalogue,
            &LayoutHint {
                azimuths,
                channels: None,
            },
        )?;
        let entries: HashSet<usize> = match is_virtual {
            true => ring.rows.iter().flatten().copied().collect(),
            false => selection.entries(&ring.catalogue)?.into_iter().collect(),
        };
        let (rows, mut speakers) = ring.part(&entries);
        if rows.is_empty() {
            return Err(Error::input("no response with a level head is selected"));
        }
        let off = |speaker: usize, azimuth: f64| {
            crate::geometry::wrap(ring.speakers[speaker].azimuth() - azimuth).abs()
        };
        speakers.sort_by_key(|own| {
            (0..asked.len()).min_by(|a, b| off(*own, asked[*a]).total_cmp(&off(*own, asked[*b])))
        });
        Ok(Self {
            places: speakers.iter().map(|own| ring.speakers[*own]).collect(),
            grid: Grid::new(rows.iter().map(|own| ring.yaws[*own].degrees()).collect()),
            rows: rows
                .iter()
                .map(|row| speakers.iter().map(|own| ring.rows[*row][*own]).collect())
                .collect(),
            ring,
        })
    }

    fn shaper(&self, request: &Request) -> Result<ResponseTransform<'_>> {
        ResponseTransform::new(&self.ring.catalogue, &self.rows.concat(), &request.shaping)
    }

    /// The row for each whole degree.
    fn degrees(&self, progress: &dyn Progress) -> Vec<usize> {
        let lacking: Yaws = (0..360)
            .map(f64::from)
            .filter(|own| !self.grid.covers(*own))
            .map(Yaw::from)
            .collect();
        if !lacking.0.is_empty() {
            progress.warn(
                Code::YawNotMeasured,
                format!("the nearest measured yaw stands in for yaws {lacking}"),
            );
        }
        (0..360).map(|own| self.grid.nearest(own.into())).collect()
    }

    /// For each loudspeaker's files.
    fn stems(&self) -> Vec<String> {
        let named = |own: &Point| Named {
            azimuth: Some(Yaw::from(own.azimuth()).degrees()),
            elevation: Some(rounded(own.elevation(), 3)),
            ..Named::default()
        };
        distinct(self.places.iter().map(|own| named(own).stem()))
    }
}

/// A name that comes again gets a number.
fn distinct(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    let numbered = |name: String| match counts
        .entry(name.clone())
        .and_modify(|own| *own += 1)
        .or_insert(1)
    {
        1 => name,
        count => format!("{name}_take{count}"),
    };
    names.into_iter().map(numbered).collect()
}
