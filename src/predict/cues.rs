//! A panned source's interaural differences beside a real one's (Wiggins et al. 2001, Carlsson 2004).

use std::cmp::Ordering;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::analysis::cues::{BANDS, Cues};
use crate::dataset::directions::Directions;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::formats::sofa::{BrirSet, LayoutHint};
use crate::geometry::{Position, Yaw, circular, speakers, wrap};
use crate::playback::panning::Panning;
use crate::playback::source_mapping::{OCTAGON, through};
use crate::present::html::Page;
use crate::present::plot::{Axis, BLUE, Cell, Chart, Figure, GREY, Line, RED};
use crate::progress::Progress;
use crate::range::in_range;
use crate::stats::{self, fixed, rounded};

#[derive(Clone, Debug, clap::Args)]
#[group(id = "cues")]
#[command(mut_arg("method", |own| own.requires(clap::builder::Resettable::Reset)))]
#[command(mut_arg("order", |own| own.requires(clap::builder::Resettable::Reset)))]
#[command(mut_arg("azimuth", |own| own.help("Only this direction [default: all]")))]
pub struct Request {
    /// A set of free-field responses, or a room dataset, which is made anechoic
    #[arg(value_name = "SOFA")]
    pub dataset: PathBuf,

    #[command(flatten)]
    pub panning: Panning,

    /// The least distance between two directions
    #[arg(
        long,
        value_name = "DEGREES",
        default_value_t = 5.0,
        allow_hyphen_values = true
    )]
    pub step: f64,

    /// Write a page with the plots
    #[arg(long, value_name = "FILE.html")]
    pub out: Option<PathBuf>,
}

#[derive(Debug, Serialize)]
pub struct Compared {
    pub speakers: Vec<f64>,
    pub bands_hz: [[f64; 2]; 3],
    pub directions: Vec<Direction>,
    /// Of the estimated directions in each band, without the sign.
    pub mean_error_by_level: [f64; 3],
    pub mean_error_by_time: [f64; 3],
    pub page: Option<PathBuf>,
}

#[derive(Debug, Serialize)]
pub struct Direction {
    pub azimuth: f64,
    pub real: Cues,
    pub panned: Cues,
    /// In each band: the real source in the same half, front or back, whose cue is nearest.
    pub azimuth_by_level: [f64; 3],
    pub azimuth_by_time: [f64; 3],
}

pub fn run(request: &Request, progress: &dyn Progress) -> Result<Compared> {
    let (panning, step) = (
        &request.panning,
        in_range("--step", request.step, 0.5..=90.0)?,
    );
    super::require_page(request.out.as_deref(), [&request.dataset])?;
    let azimuths = if panning.speakers.is_empty() {
        OCTAGON.into()
    } else {
        speakers::checked(&panning.speakers)?
    };
    let ring = BrirSet::open(
        &request.dataset,
        &LayoutHint {
            azimuths,
            channels: None,
        },
    )?;
    if ring.position != Position::default() {
        let error = ring.catalogue.reader.refusal(format!(
            "is of the position {}, and cues are compared at the centre",
            ring.position
        ));
        return Err(error.help("`aurig predict localisation` serves every seat"));
    }
    let chosen = speakers::choose(&panning.speakers, true, &ring.speakers)?;
    let azimuths: Vec<f64> = chosen
        .iter()
        .map(|own| ring.speakers[*own].spherical()[0])
        .collect();
    let ahead = ring
        .yaws
        .iter()
        .position(|own| *own == Yaw::ZERO)
        .or((chosen.len() == 1).then_some(0));
    let ahead = ahead.ok_or_else(|| ring.catalogue.reader.refusal("has no responses for yaw 0"))?;

    let (head, rate) = (Directions::of(&ring.catalogue), ring.catalogue.rate());
    let only = only_direction(panning, &head)?;
    let mut known = head.known.clone();
    known.dedup_by(|next, kept| next.0 - kept.0 < step - 0.01);
    known.extend(only.filter(|own| !known.contains(own)));
    let ears = head.ears(known.iter().map(|own| own.1), rate)?;
    let mut real: Vec<(f64, Cues)> = known
        .iter()
        .zip(&ears)
        .map(|(own, ears)| (rounded(-wrap(-own.0), 2), Cues::of(ears, rate)))
        .collect();
    real.sort_by(|a, b| a.0.total_cmp(&b.0));

    let responses = head.ears(chosen.iter().map(|own| ring.rows[ahead][*own]), rate)?;
    let responses = Responses::from_speakers(&responses, rate);
    let mut directions = Vec::new();
    for (azimuth, cues) in real
        .iter()
        .filter(|own| only.is_none_or(|nearest| wrap(own.0 - nearest.0).abs() < 0.01))
    {
        progress.control().check()?;
        let (gains, _) = panning.gains_telling(&azimuths, *azimuth, &|code, message| {
            directions.is_empty().then(|| progress.warn(code, message));
        })?;
        let panned = Cues::of(&through(&gains, &responses, rate), rate);
        directions.push(Direction {
            azimuth: *azimuth,
            azimuth_by_level: estimate(&real, (*azimuth, &panned), |own| own.level_db),
            azimuth_by_time: estimate(&real, (*azimuth, &panned), |own| own.time_us),
            real: cues.clone(),
            panned,
        });
    }

    let mean_error = |of: fn(&Direction) -> [f64; 3]| {
        [0, 1, 2].map(|band| {
            rounded(
                stats::mean(
                    directions
                        .iter()
                        .map(|own| wrap(of(own)[band] - own.azimuth).abs()),
                ),
                1,
            )
        })
    };
    let compared = Compared {
        mean_error_by_level: mean_error(|own| own.azimuth_by_level),
        mean_error_by_time: mean_error(|own| own.azimuth_by_time),
        speakers: azimuths,
        bands_hz: BANDS,
        page: request.out.clone(),
        directions,
    };
    request.out.iter().try_for_each(|own| compared.write(own))?;
    Ok(compared)
}

/// The real source that `--azimuth` names, if it is given.
fn only_direction(panning: &Panning, head: &Directions) -> Result<Option<(f64, usize)>> {
    if panning.azimuth.is_none() {
        return Ok(None);
    }
    let wanted = panning.require_azimuth()?;
    let nearest = head.nearest(wanted);
    if wrap(nearest.0 - wanted).abs() > speakers::SAME_DIRECTION {
        return Err(
            Error::input(format!("the dataset has no real source at {wanted}°"))
                .help(format!("the nearest is at {}°", nearest.0)),
        );
    }
    Ok(Some(nearest))
}

/// In each band: the real source in the target's half, front or back, whose `cue` is nearest to the
/// panned source's. Of equals, the one nearest the target counts.
fn estimate(
    real: &[(f64, Cues)],
    (target, panned): (f64, &Cues),
    cue: fn(&Cues) -> [f64; 3],
) -> [f64; 3] {
    [0, 1, 2].map(|band| {
        let off = |own: &(f64, Cues)| {
            (
                (cue(&own.1)[band] - cue(panned)[band]).abs(),
                wrap(own.0 - target).abs(),
            )
        };
        real.iter()
            .filter(|own| !circular::unconfused(own.0, target).1)
            .min_by(|a, b| off(a).partial_cmp(&off(b)).unwrap_or(Ordering::Equal))
            .map_or(target, |own| own.0)
    })
}

/// A name, and the value at each direction.
type Curve<'a> = (&'a str, &'a dyn Fn(&Direction) -> f64);

impl Compared {
    /// With the two cues that the papers trust most: the low band's time and the middle one's level.
    pub fn table(&self) -> Vec<Vec<String>> {
        let head = [
            "Azimuth",
            "ITD real (µs)",
            "panned",
            "ILD real (dB)",
            "panned",
            "By time (°)",
            "By level (°)",
        ];
        let row = |own: &Direction| {
            let [real, panned] = [&own.real, &own.panned];
            let cells = [
                (own.azimuth, 0),
                (real.itd_us, 0),
                (panned.itd_us, 0),
                (real.level_db[1], 1),
                (panned.level_db[1], 1),
                (own.azimuth_by_time[0], 0),
                (own.azimuth_by_level[1], 0),
            ];
            cells
                .map(|(value, decimals)| fixed(value, decimals))
                .to_vec()
        };
        [head.map(String::from).to_vec()]
            .into_iter()
            .chain(self.directions.iter().map(row))
            .collect()
    }

    fn chart(&self, title: String, unit: &'static str, lines: &[Curve]) -> Cell {
        let line = |(n, (name, of)): (usize, &Curve)| {
            Line::plain(
                [GREY, BLUE, RED][n],
                self.directions.iter().map(|own| (own.azimuth, of(own))),
            )
            .named(*name)
        };
        let lines: Vec<Line> = lines.iter().enumerate().map(line).collect();
        let y = Axis::around(
            unit,
            lines.iter().flat_map(|own| &own.points).map(|own| own.1),
            1.0,
        );
        let x = Axis::new("Azimuth (degrees to the left)", -185.0..185.0);
        Cell::Chart(Chart {
            is_crowded: true,
            ..Chart::new(title, x, y, lines).dotted()
        })
    }

    fn write(&self, path: &Path) -> Result<()> {
        let mut page = Page::new("Interaural cues of a panned source");
        let azimuths: Vec<String> = self
            .speakers
            .iter()
            .map(|own| rounded(*own, 1).to_string())
            .collect();
        page.facts([("Loudspeakers", azimuths.join(", "))]);
        let beside = |title: String, unit, cue: &dyn Fn(&Cues) -> f64| {
            self.chart(
                title,
                unit,
                &[
                    ("real", &|own| cue(&own.real)),
                    ("panned", &|own| cue(&own.panned)),
                ],
            )
        };
        let name = |band: usize| format!("{} to {} Hz", BANDS[band][0], BANDS[band][1]);

        let whole = [
            beside("Time difference below 700 Hz".into(), "µs", &|own| {
                own.itd_us
            }),
            beside("Level difference of the peaks".into(), "dB", &|own| {
                own.peak_ild_db
            }),
        ];
        page.heading("As Carlsson (2004) takes them")
            .figure("whole", &Figure::pairs(whole))?;
        let bands = (0..3).flat_map(|n| {
            [
                beside(format!("Time, {}", name(n)), "µs", &|own| own.time_us[n]),
                beside(format!("Level, {}", name(n)), "dB", &|own| own.level_db[n]),
            ]
        });
        page.heading("As Wiggins et al. (2001) take them")
            .text("Times are group delays, which leap at the notches of the upper bands.");
        page.figure("bands", &Figure::pairs(bands))?;
        let estimates = (0..3).map(|n| {
            let near = |estimate: f64, own: &Direction| circular::near(estimate, own.azimuth);
            self.chart(
                name(n),
                "Degrees",
                &[
                    ("target", &|own| own.azimuth),
                    ("by time", &|own| near(own.azimuth_by_time[n], own)),
                    ("by level", &|own| near(own.azimuth_by_level[n], own)),
                ],
            )
        });
        page.heading("The estimated direction")
            .text("That of the real source with the nearest cue, in the target's own half.");
        page.figure("directions", &Figure::pairs(estimates))?;
        page.table(self.table()).write(path).map(drop)
    }
}
