//! Makes datasets from a model of a head and a room, one dataset for each listening position.
//!
//! A [`SceneModel`] is what the user asks for. A [`Scene`] is that model after it has been checked, with
//! its defaults filled in.

mod model;
mod responses;
mod scene;

use std::path::{Path, PathBuf};

use serde::Serialize;

pub use model::SceneModel;

use self::scene::Scene;
use super::analyse::BROADBAND;
use super::written::WrittenDataset;
use crate::analysis::figures::Analyser;
use crate::error::{Error, Result};
use crate::finding::{Code, Finding};
use crate::formats::sofa::{Catalogue, DatasetHeader, SofaReader};
use crate::geometry::Position;
use crate::progress::Progress;
use crate::{files, stats};

/// The `Origin` attribute of a synthesised dataset. Only a file that has it may be replaced.
const ORIGIN: &str = "Synthesised by aurig from a model, and not measured";

/// How far the T30 of the result may be from the reverberation time that was asked for, as a share.
const DECAY_TOLERANCE: f64 = 0.1;

/// What to synthesise, and where to.
#[derive(Clone, Debug)]
pub struct Synthesis {
    /// A SOFA file, or a folder that gets one file for each position.
    pub out: PathBuf,
    /// Where the head stands, besides the positions of the model's area.
    pub positions: Vec<Position>,
    /// The sample rate in Hz.
    pub rate: u32,
    pub model: SceneModel,
}

#[derive(Debug, Serialize)]
pub struct Synthesised {
    #[serde(flatten)]
    pub first: WrittenDataset,
    /// The files of all positions.
    pub datasets: Vec<PathBuf>,
}

pub fn run(synthesis: &Synthesis, progress: &dyn Progress) -> Result<Synthesised> {
    let model = &synthesis.model;
    let scene = model.scene(&synthesis.positions, synthesis.rate)?;
    let datasets = dataset_paths(&synthesis.out, &scene.positions)?;
    for path in &datasets {
        files::refuse_overwriting(path, &model.hrir)?;
        refuse_replacing_a_measurement(path)?;
    }

    let taps = responses::length(&scene);
    let bytes_each = DatasetHeader::file_size(2 * taps * scene.speakers.len() * scene.yaws.len());
    let new_files = datasets.iter().filter(|path| !path.exists()).count();
    files::require_space(&synthesis.out, bytes_each * new_files as u64)?;
    files::create_folder(files::folder_of(&datasets[0]))?;

    let yaws = scene.yaws.len();
    for (done, (position, path)) in scene.positions.iter().zip(&datasets).enumerate() {
        let advance =
            |yaw: usize| progress.advance("synthesising", done * yaws + yaw, datasets.len() * yaws);
        responses::write(path, &scene, *position, taps, advance)?;
    }

    let findings = Vec::from_iter(check_decay(&scene, &datasets[0])?);
    Ok(Synthesised {
        first: WrittenDataset::read_back(&datasets[0], findings)?,
        datasets,
    })
}

/// The file for each position: `out` itself if it ends in `.sofa`, and otherwise a file in `out`.
fn dataset_paths(out: &Path, positions: &[Position]) -> Result<Vec<PathBuf>> {
    let is_file = out
        .extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("sofa"));
    if !is_file {
        let in_folder = |position: &Position| out.join(format!("{position}.sofa"));
        return Ok(positions.iter().map(in_folder).collect());
    }
    if positions.len() > 1 {
        return Err(Error::input(format!(
            "{} positions need a folder as --out",
            positions.len()
        )));
    }
    Ok(vec![out.to_owned()])
}

fn refuse_replacing_a_measurement(path: &Path) -> Result<()> {
    if path.exists() && !is_synthesised(path) {
        let error = Error::input(format!(
            "{} exists, and `synth` did not write it",
            path.display()
        ));
        return Err(error.help("name another --out"));
    }
    Ok(())
}

fn is_synthesised(path: &Path) -> bool {
    SofaReader::open(path).is_ok_and(|reader| reader.text("Origin").as_deref() == Some(ORIGIN))
}

/// Measures the T30 of the first main loudspeaker in the written file. Strong single reflections
/// or a faint tail can make it differ from the reverberation time that was asked for.
fn check_decay(scene: &Scene, path: &Path) -> Result<Option<Finding>> {
    let Some(room) = scene.room_with_tail() else {
        return Ok(None);
    };
    if scene.length.is_some() {
        // The user has cut the decay short.
        return Ok(None);
    }
    let wanted = room.reverberation_time;

    let catalogue = Catalogue::open(path)?;
    let is_main = |entry: &usize| !catalogue.description(*entry).is_subwoofer;
    let Some(first_main) = (0..catalogue.entries.len()).find(is_main) else {
        return Ok(None);
    };
    let ears = catalogue.response(first_main, usize::MAX)?;
    let figures = Analyser::new(scene.rate, ears[0].len(), None).figures(&ears);
    let t30_at_each_ear: Option<Vec<f64>> = figures
        .receivers
        .iter()
        .map(|receiver| receiver.rooms[BROADBAND].t30)
        .collect();
    let found = match t30_at_each_ear.map(stats::mean) {
        Some(t30) if (t30 / wanted - 1.0).abs() <= DECAY_TOLERANCE => return Ok(None),
        Some(t30) => format!("a T30 of {t30:.2} s"),
        None => "no T30".into(),
    };
    let message = format!(
        "the first response has {found}, and not {wanted} s: its tail is too faint beside its direct sound and reflections"
    );
    Ok(Some(Finding::new(Code::DecayDiffers, message)))
}
