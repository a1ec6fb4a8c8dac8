//! The sound field of a panned source, and its comb filtering across the listening area.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::Serialize;

use super::{ACROSS, ALONG};

use crate::dsp::{auditory, energy_db};
use crate::error::{Error, Result};
use crate::formats::sofa::{BrirSet, LayoutHint};
use crate::geometry::{Point, Position, speakers};
use crate::model::field::Field;
use crate::playback::panning::Panning;
use crate::present::html::Page;
use crate::present::plot::{Axis, Cell, Chart, Figure, Line, Map, colour};
use crate::progress::Progress;
use crate::range::in_range;
use crate::stats::{self, fixed, rounded};

/// The ring of Satongar (2016), and the right ear at its centre and at the next seat, in metres.
const DISTANCE: f64 = 2.1;
const EARS: [[f64; 2]; 2] = [[0.0, -0.08], [0.0, -0.58]];

/// The cells along each side of a map of one frequency, and of a map over all frequencies.
const CELLS: [usize; 2] = [220, 60];

/// Comb filtering is judged in this band, in steps of one ERB with so many frequencies each.
const COMB: ([f64; 2], usize) = ([100.0, 10000.0], 8);

const MOST: usize = 16;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "field")]
pub struct Request {
    /// A dataset whose loudspeakers are used [default: those of --speakers]
    #[arg(value_name = "SOFA")]
    pub dataset: Option<PathBuf>,

    #[command(flatten)]
    pub panning: Panning,

    /// Of the loudspeakers, without a dataset [default: 2.1]
    #[arg(
        long,
        value_name = "METRES",
        conflicts_with = "dataset",
        allow_hyphen_values = true
    )]
    pub distance: Option<f64>,

    /// The frequencies of the maps
    #[arg(long, value_name = "HZ", value_delimiter = ',', default_values_t = [100.0, 300.0, 500.0, 1000.0], allow_hyphen_values = true)]
    pub frequency: Vec<f64>,

    /// Where the frequency response is taken; may be repeated [default: 0,-0.08 and 0,-0.58]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub position: Vec<Position>,

    /// The page with the pictures
    #[arg(long, value_name = "FILE.html", default_value = "field.html")]
    pub out: PathBuf,
}

#[derive(Debug, Serialize)]
pub struct Mapped {
    pub frequencies: Vec<f64>,
    pub positions: Vec<Probe>,
    pub page: PathBuf,
    pub figures: Vec<PathBuf>,
}

#[derive(Debug, Serialize)]
pub struct Probe {
    pub position: Position,
    /// From the first loudspeaker's sound to the last one's.
    pub arrival_spread_ms: f64,
    /// The standard deviation of the level over auditory bands.
    pub colouration_db: f64,
    /// At each frequency.
    pub response_db: Vec<f64>,
    pub error_db: Vec<f64>,
}

fn places(request: &Request) -> Result<Vec<Point>> {
    let azimuths = speakers::checked(&request.panning.speakers)?;
    let Some(path) = &request.dataset else {
        let distance = in_range(
            "--distance",
            request.distance.unwrap_or(DISTANCE),
            0.3..=100.0,
        )?;
        return Ok(azimuths
            .iter()
            .map(|own| Point::from_spherical(*own, 0.0, distance))
            .collect());
    };
    let ring = BrirSet::open(
        path,
        &LayoutHint {
            azimuths: azimuths.clone(),
            channels: None,
        },
    )?;
    Ok(speakers::choose(&azimuths, true, &ring.speakers)?
        .iter()
        .map(|own| ring.speakers[*own])
        .collect())
}

fn colouration(field: &Field, point: Point, frequencies: &[f64]) -> f64 {
    let level = |band: &[f64]| {
        energy_db(stats::mean(
            band.iter()
                .map(|own| field.pressure(point, *own).norm_sqr()),
        ))
    };
    stats::deviation(&frequencies.chunks(COMB.1).map(level).collect::<Vec<_>>())
}

pub fn run(request: &Request, progress: &dyn Progress) -> Result<Mapped> {
    let (azimuth, frequencies) = (request.panning.require_azimuth()?, &request.frequency);
    if frequencies.len().max(request.position.len()) > MOST {
        return Err(Error::input(format!(
            "the limit is {MOST} frequencies and {MOST} positions"
        )));
    }
    for hertz in frequencies {
        in_range("--frequency", *hertz, 10.0..=24000.0)?;
    }
    super::require_page(Some(&request.out), &request.dataset)?;
    let speakers = places(request)?;
    let azimuths: Vec<f64> = speakers.iter().map(|own| own.azimuth()).collect();
    let (gains, _) = request.panning.gains(&azimuths, azimuth, progress)?;
    let source = Point::from_spherical(
        azimuth,
        0.0,
        stats::mean(speakers.iter().map(|own| own.length())),
    );
    let field = Field {
        speakers: &speakers,
        gains: &|n, hertz| gains.at(n, hertz),
        source,
    };

    let comb = auditory::centres(COMB.0, 1.0 / COMB.1 as f64);
    let probe = |position: &Position| {
        let point = position.point();
        let each =
            |of: &dyn Fn(f64) -> f64| frequencies.iter().map(|own| rounded(of(*own), 2)).collect();
        Probe {
            position: *position,
            arrival_spread_ms: rounded(1e3 * field.arrival_spread(point), 3),
            colouration_db: rounded(colouration(&field, point, &comb), 2),
            response_db: each(&|hertz| field.response_db(point, hertz)),
            error_db: each(&|hertz| field.error_db(point, hertz)),
        }
    };
    let positions = if request.position.is_empty() {
        EARS.map(Position::from).to_vec()
    } else {
        request.position.clone()
    };
    let mut mapped = Mapped {
        frequencies: frequencies.clone(),
        positions: positions.iter().map(probe).collect(),
        page: request.out.clone(),
        figures: Vec::new(),
    };
    mapped.figures = mapped.write(&request.out, (&field, &comb), progress)?;
    Ok(mapped)
}

/// Over the square around the loudspeakers.
fn map(
    field: &Field,
    title: String,
    (cells, colours): (usize, Axis),
    value: impl Fn(Point) -> f64 + Sync,
) -> Cell {
    let reach = 1.05 * field.source.length();
    let steps: Vec<f64> = (0..cells)
        .map(|n| reach * ((2 * n + 1) as f64 / cells as f64 - 1.0))
        .collect();
    let row = |x: &f64| {
        (
            *x,
            steps
                .iter()
                .map(|right| value(Point([*x, -right, 0.0])) as f32)
                .collect(),
        )
    };
    Cell::Map(Map {
        x: Axis::new(ACROSS, -reach..reach),
        logarithmic: false,
        y_label: ALONG,
        rows: steps.par_iter().map(row).collect::<Vec<_>>(),
        title,
        colours,
    })
}

/// Maps whose axes have one scale, so many abreast.
fn squares(cells: Vec<Cell>) -> Figure {
    Figure {
        columns: cells.len(),
        pixels: (520, 438),
        cells,
    }
}

impl Mapped {
    pub fn table(&self) -> Vec<Vec<String>> {
        let first = ["Position", "Arrivals (ms)", "Colouration (dB)"].map(String::from);
        let head = first
            .into_iter()
            .chain(self.frequencies.iter().map(|own| format!("{own} Hz (dB)")))
            .collect();
        let row = |own: &Probe| {
            let first = [
                own.position.to_string(),
                fixed(own.arrival_spread_ms, 3),
                fixed(own.colouration_db, 2),
            ];
            first
                .into_iter()
                .chain(own.response_db.iter().map(|own| fixed(*own, 2)))
                .collect()
        };
        [head]
            .into_iter()
            .chain(self.positions.iter().map(row))
            .collect()
    }

    fn write(
        &self,
        path: &Path,
        (field, comb): (&Field, &[f64]),
        progress: &dyn Progress,
    ) -> Result<Vec<PathBuf>> {
        let mut page = Page::new(&format!(
            "The sound field of a source at {}°",
            rounded(field.source.azimuth(), 1)
        ));
        page.facts([("Loudspeakers", speakers::list(field.speakers))]);
        page.text("Monopoles in free field, with no head and no room. Levels are relative to the source itself at the centre.");

        page.heading("The field, and its error");
        for (n, hertz) in self.frequencies.iter().copied().enumerate() {
            progress.advance("drawing the maps", n, self.frequencies.len() + 1)?;
            let pressure = || (CELLS[0], Axis::new("Pressure", -2.0..2.0));
            let cells = vec![
                map(
                    field,
                    format!("The source, {hertz} Hz"),
                    pressure(),
                    |own| field.wanted(own, hertz).re,
                ),
                map(
                    field,
                    format!("The loudspeakers, {hertz} Hz"),
                    pressure(),
                    |own| field.pressure(own, hertz).re,
                ),
                map(
                    field,
                    format!("The error, {hertz} Hz"),
                    (CELLS[0], Axis::new("dB", -40.0..10.0)),
                    |own| field.error_db(own, hertz),
                ),
            ];
            page.figure(&format!("field-{}", n + 1), &squares(cells))?;
        }

        progress.advance(
            "drawing the maps",
            self.frequencies.len(),
            self.frequencies.len() + 1,
        )?;
        page.heading("Comb filtering").text("Colouration is the standard deviation of the level over auditory bands from 100 Hz to 10 kHz.");
        let longest = 2e3 * field.source.length() / crate::geometry::SPEED_OF_SOUND;
        let cells = vec![
            map(
                field,
                "Colouration".into(),
                (CELLS[1], Axis::new("dB", 0.0..8.0)),
                |own| colouration(field, own, comb),
            ),
            map(
                field,
                "From the first arrival to the last".into(),
                (CELLS[0], Axis::new("ms", 0.0..longest)),
                |own| 1e3 * field.arrival_spread(own),
            ),
        ];
        page.figure("comb", &squares(cells))?;
        let response = |(n, own): (usize, &Probe)| {
            let points = (0..2400).map(|n| 50.0 * 400f64.powf(f64::from(n) / 2400.0));
            Line::plain(
                colour(n),
                points.map(|hertz| {
                    (
                        hertz,
                        field
                            .response_db(own.position.point(), hertz)
                            .clamp(-30.0, 15.0),
                    )
                }),
            )
            .named(own.position.to_string())
        };
        let lines = self.positions.iter().enumerate().map(response).collect();
        let chart = Chart::new(
            "Frequency responses",
            Axis::new("Hz", 50.0..20000.0),
            Axis::new("dB", -30.0..15.0),
            lines,
        )
        .logarithmic();
        page.figure("responses", &Figure::stack([Cell::Chart(chart)]))?;
        page.table(self.table()).write(path)
    }
}
