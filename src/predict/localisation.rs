//! Where a source is heard from each listening position, by the model of Satongar (2016).

use crate::finding::Code;
use crate::present::localisation_page as page;
use crate::progress::Progress;

use std::path::PathBuf;

use rayon::prelude::*;
use serde::Serialize;

use crate::analysis::localisation::{self, BURST, Histograms, Model, RATE};

use crate::dataset::directions::Directions;
use crate::dsp::{energy, samples};
use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::formats::sofa::{BrirSet, Catalogue, LayoutHint};
use crate::geometry::{Point, Position, circular, speakers, wrap};
use crate::job::Context;
use crate::playback::load::{self, ResponseLoader};
use crate::playback::panning::Panning;
use crate::playback::source_mapping::{Mix, Signal, SourceMapping, through};
use crate::render::panning::Gains;
use crate::stats::{self, rounded};

/// In degrees: between the yaws that are tried, and the least between two templates.
const YAW_STEP: usize = 10;
const TEMPLATE_STEP: f64 = 1.9;

/// In degrees. With wider gaps between the templates the direction is a guess.
const WIDEST_GAP: f64 = 20.0;

/// With fewer yaws, front and back are not told apart.
const FEWEST_YAWS: usize = 3;

/// In seconds: the burst has ended by then, after a flight of 40 m.
const HEARD: f64 = 0.18;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "localise")]
pub struct Request {
    /// The datasets, or a folder with one for each position
    #[arg(value_name = "SOFA", required = true)]
    pub dataset: Vec<PathBuf>,

    #[command(flatten)]
    pub panning: Panning,

    /// The dataset whose head the model knows [default: the one nearest the centre]
    #[arg(long, value_name = "SOFA")]
    pub templates: Option<PathBuf>,

    /// For the stimuli's noise
    #[arg(long, default_value_t = 1)]
    pub seed: u16,

    /// Write a page with the map of the listening area
    #[arg(long, value_name = "FILE.html")]
    pub out: Option<PathBuf>,
}

#[derive(Debug, Serialize)]
pub struct Predicted {
    pub azimuth: f64,
    /// Otherwise it is one real loudspeaker.
    pub panned: bool,
    /// At the position nearest the centre.
    pub heard_azimuth: f64,
    pub spread: f64,
    /// Over all positions, without the sign.
    pub mean_error: f64,
    pub positions: Vec<Seat>,
    /// The directions that the model knows.
    pub templates: usize,
    pub page: Option<PathBuf>,
    pub findings: Vec<Finding>,
}

#[derive(Debug, Serialize)]
pub struct Seat {
    pub position: Position,
    /// Where the source lies from there.
    pub target_azimuth: f64,
    pub heard_azimuth: f64,
    /// The target less the heard one, as in the pointing test.
    pub error: f64,
    pub spread: f64,
    pub yaws: usize,
    /// Of the noise that was listened to.
    pub stimulus_seconds: f64,
    #[serde(skip)]
    pub curve: Vec<f64>,
}

/// A source among a dataset's loudspeakers, which are turned by `turn` degrees.
struct Source {
    mix: Mix,
    turn: f64,
}

pub fn run(request: &Request, context: &Context) -> Result<Predicted> {
    let placing = SourceMapping {
        panning: request.panning.clone(),
        ..SourceMapping::default()
    };
    let azimuth = request.panning.require_azimuth()?;
    super::require_page(
        request.out.as_deref(),
        request.dataset.iter().chain(&request.templates),
    )?;
    let wish = LayoutHint {
        azimuths: placing.azimuths()?.unwrap_or_default(),
        channels: None,
    };
    let mut rings =
        crate::formats::sofa::open_positions(&request.dataset, &wish, &context.file_access)?;
    rings.sort_by(|a, b| {
        a.position
            .point()
            .length()
            .total_cmp(&b.position.point().length())
    });
    load::require_alike(&rings)?;

    let mut findings = Vec::new();
    let source = source(&placing, &rings, &mut findings, context)?;
    context.step("making the templates", 0, rings.len() + 1);
    let other = request
        .templates
        .as_deref()
        .map(Catalogue::open)
        .transpose()?;
    let model = Model::new();
    let templates = templates(other.as_ref().unwrap_or(&rings[0].catalogue), &model)?;
    let next = templates.iter().cycle().skip(1);
    let gaps: Vec<f64> = templates
        .iter()
        .zip(next)
        .map(|(a, b)| 360.0 - (a.0 - b.0).rem_euclid(360.0))
        .collect();
    if stats::max(gaps.clone()) > WIDEST_GAP {
        let message = format!(
            "the known directions lie up to {:.0}° apart, so the result is rough: give --templates",
            stats::max(gaps.clone())
        );
        findings.push(Finding::new(Code::SparseTemplates, message));
    }

    let mut positions = Vec::new();
    for (n, ring) in rings.iter().enumerate() {
        context.control().check()?;
        context.step(
            &format!("listening at {}", ring.position),
            n + 1,
            rings.len() + 1,
        );
        let likenesses = listen(ring, &source, (&model, &templates), request.seed)?;
        let heard = localisation::heard(&likenesses, stats::median(gaps.clone()).min(WIDEST_GAP));
        let radius = stats::mean(
            source
                .mix
                .speakers
                .iter()
                .map(|own| ring.speakers[*own].length()),
        );
        let target = circular::near(
            (Point::from_spherical(azimuth, 0.0, radius) - ring.position.point()).azimuth(),
            azimuth,
        );
        positions.push(Seat {
            position: ring.position,
            target_azimuth: rounded(target, 2),
            heard_azimuth: rounded(circular::near(heard.azimuth, target), 2),
            error: rounded(wrap(target - heard.azimuth), 2),
            spread: rounded(heard.spread, 2),
            yaws: likenesses.len(),
            stimulus_seconds: (likenesses.len() * BURST) as f64 / f64::from(RATE),
            curve: heard.curve,
        });
    }
    if positions.iter().any(|own| own.yaws < FEWEST_YAWS) {
        findings.push(Finding::new(
            Code::FewYaws,
            "the head cannot turn in this dataset, so front and back may be confused",
        ));
    }

    let predicted = Predicted {
        panned: request.panning.is_panned(),
        heard_azimuth: positions[0].heard_azimuth,
        spread: positions[0].spread,
        mean_error: rounded(stats::mean(positions.iter().map(|own| own.error.abs())), 2),
        templates: templates.len(),
        page: request.out.clone(),
        azimuth,
        positions,
        findings,
    };
    let sounding: Vec<Point> = source
        .mix
        .speakers
        .iter()
        .map(|own| rings[0].speakers[*own].seen_at(-source.turn))
        .collect();
    request
        .out
        .iter()
        .try_for_each(|own| page::write(own, &predicted, &sounding))?;
    Ok(predicted)
}

/// At the centre, any loudspeaker can stand for a real source: the room is then turned with it.
fn source(
    placing: &SourceMapping,
    rings: &[BrirSet],
    findings: &mut Vec<Finding>,
    context: &Context,
) -> Result<Source> {
    let (ring, azimuth) = (&rings[0], placing.panning.require_azimuth()?);
    if placing.panning.is_panned() {
        if placing.panning.speakers.is_empty() && ring.catalogue.circles(None) {
            return Err(
                Error::input("a free-field set has no loudspeakers of its own")
                    .help("name them with --speakers"),
            );
        }
        let mix = placing.mix(
            &Signal {
                name: "",
                channels: 1,
                rate: RATE,
            },
            &ring.speakers,
            None,
            context,
        )?;
        return Ok(Source {
            mix: mix.without_silent_speakers(),
            turn: 0.0,
        });
    }

    let off = |n: &usize| wrap(azimuth - ring.speakers[*n].azimuth());
    let level = speakers::choose(&[], true, &ring.speakers)?;
    let nearest = level
        .into_iter()
        .min_by(|a, b| off(a).abs().total_cmp(&off(b).abs()))
        .unwrap_or(0);
    let is_central = rings.iter().all(|own| own.position == Position::default());
    if off(&nearest).abs() > speakers::SAME_DIRECTION {
        if !is_central {
            let error = Error::input(format!("there is no loudspeaker at azimuth {azimuth}"));
            return Err(error.help(format!(
                "there are {}; --method pans between them",
                speakers::list(&ring.speakers)
            )));
        }
        let message = format!(
            "there is no loudspeaker at {azimuth}°, so the room is turned until that at {}° is there",
            speakers::list(&[ring.speakers[nearest]])
        );
        findings.push(Finding::new(Code::StandIn, message));
    }
    let gains = vec![Gains {
        low: vec![1.0],
        high: None,
    }];
    Ok(Source {
        mix: Mix {
            speakers: vec![nearest],
            filters: None,
            gains,
        },
        turn: if is_central { off(&nearest) } else { 0.0 },
    })
}

/// Rising in azimuth. Of a set in steps of one degree, every second direction serves.
fn templates(catalogue: &Catalogue, model: &Model) -> Result<Vec<(f64, Histograms)>> {
    catalogue.require_ears()?;
    let directions = Directions::of(catalogue);
    let mut known = directions.known.clone();
    known.dedup_by(|next, kept| next.0 - kept.0 < TEMPLATE_STEP);
    if known.len() < 2 {
        return Err(catalogue
            .reader
            .refusal("has only one direction for the model to know")
            .help("give --templates"));
    }
    let responses = directions.ears(known.iter().map(|own| own.1), RATE)?;
    Ok(known
        .iter()
        .map(|own| own.0)
        .zip(
            responses
                .par_iter()
                .map(|own| model.template(own))
                .collect::<Vec<_>>(),
        )
        .collect())
}

/// Each yaw that is tried, with its likeness.
fn listen(
    ring: &BrirSet,
    source: &Source,
    (model, templates): (&Model, &[(f64, Histograms)]),
    seed: u16,
) -> Result<Vec<(f64, Vec<f64>)>> {
    let grid = load::grid(ring);
    let mut rows: Vec<usize> = (0..360)
        .step_by(YAW_STEP)
        .map(|own| grid.nearest(own as f64))
        .collect();
    rows.sort_unstable();
    rows.dedup();

    let mut supply = ResponseLoader::new(ring, &source.mix.speakers, RATE)?;
    let mut heard = Vec::new();
    for row in rows {
        let ears = through(
            &source.mix.gains[0],
            &supply.beginning(row, samples(HEARD, RATE))?,
            RATE,
        );
        if ears.iter().any(|own| energy(own) == 0.0) {
            return Err(ring.catalogue.reader.refusal(format!(
                "is silent for this source at yaw {}",
                ring.yaws[row]
            )));
        }
        heard.push((row, ears));
    }
    let seed = |row: usize| u32::from(seed) << 16 | row as u32;
    let yaws = grid.yaws();
    Ok(heard
        .par_iter()
        .map(|(row, ears)| {
            (
                yaws[*row] + source.turn,
                model.likeness(ears, seed(*row), templates),
            )
        })
        .collect::<Vec<_>>())
}

impl Predicted {
    pub fn table(&self) -> Vec<Vec<String>> {
        let row = |own: &Seat| {
            let angles = [own.target_azimuth, own.heard_azimuth, own.error, own.spread]
                .map(|own| stats::fixed(own, 1));
            [own.position.to_string()]
                .into_iter()
                .chain(angles)
                .collect()
        };
        let head = [
            "Position",
            "Target (°)",
            "Heard (°)",
            "Error (°)",
            "Spread (°)",
        ]
        .map(String::from)
        .to_vec();
        [head]
            .into_iter()
            .chain(self.positions.iter().map(row))
            .collect()
    }
}
