//! Datasets from a model of a head and a room.

mod model;
mod scene;

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use rayon::prelude::*;
use serde::Serialize;

pub use model::Model;

use self::scene::Scene;
use super::derive::Made;
use crate::analysis::figures::Analyser;
use crate::dsp::Responses;
use crate::dsp::{samples, seeded};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::finding::Finding;
use crate::formats::sofa::provenance;
use crate::formats::sofa::{Catalogue, Dataset, Reader};
use crate::geometry::{Point, Position, SPEED_OF_SOUND};
use crate::model::head::{self, Air};
use crate::model::room::steady;
use crate::progress::Progress;
use crate::{files, stats};

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "synth")]
pub struct Request {
    /// The SOFA file to write, or a folder that gets one for each position
    #[arg(long, value_name = "PATH")]
    pub out: PathBuf,

    /// Where the head stands; may be repeated [default: 0,0]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub position: Vec<Position>,

    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = 48000)]
    pub rate: u32,

    #[command(flatten)]
    pub model: Model,
}

#[derive(Debug, Serialize)]
pub struct Synthesised {
    /// The first.
    #[serde(flatten)]
    pub made: Made,
    pub datasets: Vec<PathBuf>,
}

pub fn run(request: &Request, progress: &dyn Progress) -> Result<Synthesised> {
    let scene = request.model.scene(&request.position, request.rate)?;
    let (out, positions) = (&request.out, &scene.positions);
    let is_file = out
        .extension()
        .is_some_and(|own| own.eq_ignore_ascii_case("sofa"));
    if is_file && positions.len() > 1 {
        return Err(Error::input(format!(
            "{} positions need a folder as --out",
            positions.len()
        )));
    }
    let name = |own: &Position| {
        if is_file {
            out.clone()
        } else {
            out.join(format!("{own}.sofa"))
        }
    };
    let datasets: Vec<PathBuf> = positions.iter().map(name).collect();
    for path in &datasets {
        files::refuse_overwriting(path, &request.model.hrir)?;
        refuse_replacing_a_measurement(path)?;
    }
    let taps = positions
        .iter()
        .map(|own| scene.taps(*own))
        .fold(0, usize::max);
    let each = Dataset::bytes(2 * taps * scene.speakers.len() * scene.yaws.len());
    files::require_space(
        out,
        each * datasets.iter().filter(|own| !own.exists()).count() as u64,
    )?;
    files::create_folder(files::folder_of(&datasets[0]))?;

    let total = positions.len() * scene.yaws.len();
    for (n, (position, path)) in positions.iter().zip(&datasets).enumerate() {
        let advance =
            |yaw: usize| progress.advance("synthesising", n * scene.yaws.len() + yaw, total);
        scene.write(path, (*position, taps), &request.model, advance)?;
    }
    Ok(Synthesised {
        made: Made::read(
            &datasets[0],
            Vec::from_iter(scene.check_decay(&datasets[0])?),
        )?,
        datasets,
    })
}

/// As a share of the reverberation time.
const DECAY_TOLERANCE: f64 = 0.1;

const ORIGIN: &str = "Synthesised by aurig from a model, and not measured";

fn refuse_replacing_a_measurement(path: &Path) -> Result<()> {
    let is_own =
        || Reader::open(path).is_ok_and(|own| own.text("Origin").as_deref() == Some(ORIGIN));
    match path.exists() && !is_own() {
        true => Err(Error::input(format!(
            "{} exists, and `synth` did not write it",
            path.display()
        ))
        .help("name another --out")),
        false => Ok(()),
    }
}

impl Scene {
    /// Single reflections or a missing tail can make the first response decay otherwise than asked.
    fn check_decay(&self, path: &Path) -> Result<Option<Finding>> {
        let Some(wanted) = self
            .room
            .filter(|_| self.has_tail && self.length.is_none())
            .map(|own| own.reverberation_time)
        else {
            return Ok(None);
        };
        let ears = Catalogue::open(path)?.response(0, usize::MAX)?;
        let figures = Analyser::new(self.rate, ears[0].len(), None).figures(&ears);
        let times: Option<Vec<f64>> = figures
            .receivers
            .iter()
            .map(|own| own.rooms[0].t30)
            .collect();
        let found = match times.map(stats::mean) {
            Some(own) if (own / wanted - 1.0).abs() <= DECAY_TOLERANCE => return Ok(None),
            Some(own) => format!("a T30 of {own:.2} s"),
            None => "no T30".into(),
        };
        let message = format!(
            "the first response has {found}, and not {wanted} s: its tail is too faint beside its direct sound and reflections"
        );
        Ok(Some(Finding::new(Code::DecayDiffers, message)))
    }

    fn sources(&self, speaker: Point, position: Position) -> Vec<(Point, f64)> {
        let direct = || vec![(speaker - position.point(), 1.0)];
        self.room
            .map_or_else(direct, |own| own.sources(speaker, position.point()))
    }

    /// Until the last image has rung out, and the tail has fallen by 70 dB.
    fn taps(&self, position: Position) -> usize {
        let farthest = |all: &[(Point, f64)]| {
            stats::max(all.iter().map(|own| own.0.length())) / SPEED_OF_SOUND
        };
        let end = |speaker: &Point| {
            let all = self.sources(*speaker, position);
            let tail = self.room.filter(|_| self.has_tail).map_or(0.0, |own| {
                own.mixing[0] + own.reverberation_time * 7.0 / 6.0
            });
            farthest(&all).max(farthest(&all[..1]) + tail)
        };
        let whole = samples(stats::max(self.speakers.iter().map(end)), self.rate)
            + self.head.extent(Air::usual(self.rate))[1];
        self.length.map_or(whole, |own| samples(own, self.rate))
    }

    /// A loudspeaker's tail is the same at every yaw, and has the same noise at every position.
    fn write(
        &self,
        path: &Path,
        (position, taps): (Position, usize),
        model: &Model,
        advance: impl Fn(usize) -> Result<()>,
    ) -> Result<()> {
        let numbered: Vec<(u64, Point)> = (0..).zip(self.speakers.iter().copied()).collect();
        let speakers = numbered
            .par_iter()
            .map(|(n, place)| {
                let tails = match self.room.filter(|_| self.has_tail) {
                    Some(room) => {
                        let noises = steady::pair(
                            taps,
                            self.rate,
                            &mut seeded(u64::from(model.seed.unwrap_or(1)) << 32 | n),
                        );
                        noises.map(|own| {
                            room.tail(own, (*place - position.point()).length(), self.rate)
                        })
                    }
                    None => [vec![0.0; taps], vec![0.0; taps]],
                };
                (self.sources(*place, position), tails)
            })
            .collect::<Vec<_>>();
        let now = provenance::date(Timestamp::now());
        let dataset = Dataset {
            rate: self.rate,
            samples: taps,
            listener: position.point(),
            yaws: self.yaws.clone(),
            receivers: 2,
            emitters: self.speakers.iter().map(|own| own.spherical()).collect(),
            binaural: true,
            attributes: [
                ("Title", "A synthesised room".into()),
                ("Origin", ORIGIN.into()),
                ("Comment", model.description()),
                ("DateCreated", now.clone()),
                ("DateModified", now),
            ]
            .into_iter()
            .chain(self.credits.clone())
            .collect(),
            columns: Vec::new(),
        };
        dataset.write(path, |yaw| {
            advance(yaw)?;
            let pairs = speakers
                .par_iter()
                .map(|(sources, tails)| {
                    let mut ears = tails.to_vec();
                    for (ear, side) in ears.iter_mut().zip([90.0, -90.0]) {
                        head::hear(
                            self.head.as_ref(),
                            ear,
                            (side, self.yaws[yaw].degrees()),
                            sources,
                            Air::usual(self.rate),
                        );
                    }
                    ears
                })
                .collect::<Vec<_>>();
            Ok(Responses::from_speakers(&pairs, self.rate))
        })
    }
}
