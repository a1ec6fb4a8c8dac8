//! One page that shows whether a dataset is right.

mod maps;
pub(super) mod plots;
mod record;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::Serialize;

use self::maps::Maps;
use super::html::{self, Page};
use crate::analysis::figures::Analyser;
use crate::dataset::analyse::{self, Row};
use crate::dataset::selection;
use crate::error::Result;
use crate::finding::Finding;
use crate::formats::sofa::{Along, Arranged, Catalogue, Series};
use crate::geometry::{Point, Yaw, wrap};
use crate::job::Context;
use crate::stats::rounded;

/// The figures show so many loudspeakers, and their maps so many rows.
const MOST_SERIES: usize = 32;
const MOST_ROWS: usize = 360;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "report")]
pub struct Request {
    /// The dataset
    pub file: PathBuf,

    /// The page to write [default: the dataset's name, with .html]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

#[derive(Debug, Serialize)]
pub struct Reported {
    pub out: PathBuf,
    pub figures: Vec<PathBuf>,
    pub findings: Vec<Finding>,
}

pub fn run(request: &Request, context: &Context) -> Result<Reported> {
    let out = request
        .out
        .clone()
        .unwrap_or(request.file.with_extension("html"));
    let catalogue = analyse::open(&request.file)?;
    html::require_place(&out)?;
    context.file_access.check(&out.with_extension("figures"))?;

    let mut arranged = catalogue.arranged();
    let all_series = arranged.series.len();
    arranged.series.truncate(MOST_SERIES);
    let stride = arranged.steps.len().div_ceil(MOST_ROWS);
    let drawn: HashSet<usize> = arranged
        .series
        .iter()
        .flat_map(|own| own.entries.iter().step_by(stride))
        .copied()
        .collect();

    let maps = Maps::new(&catalogue, &arranged)?;
    let (entries, rate, taps) = (
        (0..catalogue.entries.len()).collect::<Vec<_>>(),
        catalogue.rate(),
        catalogue.taps,
    );
    let results = selection::each(
        (&catalogue, &entries),
        context,
        || (Analyser::new(rate, taps, None), maps.transform()),
        |(analyser, fft), entry, responses| {
            (
                analyser.figures(responses),
                drawn.contains(&entry).then(|| maps.strips(responses, fft)),
            )
        },
    )?;
    let (rows, strips): (Vec<Row>, Vec<_>) = results
        .into_iter()
        .enumerate()
        .map(|(entry, (figures, strips))| (Row::new(&catalogue, entry, figures), strips))
        .unzip();
    let findings = analyse::findings(&catalogue, &rows);

    let mut page = Page::new(
        &catalogue
            .reader
            .text("Title")
            .unwrap_or(name(&request.file)),
    );
    record::summary(&mut page, &catalogue, &findings)?;
    if catalogue.is_directed {
        page.heading("Layout")
            .figure("layout", &plots::layout(&catalogue, &arranged))?;
    }

    page.heading("Responses and spectra");
    if all_series > MOST_SERIES {
        page.text(&format!(
            "The figures show the first {MOST_SERIES} of {all_series} loudspeakers."
        ));
    }
    let frontal = frontal(&arranged);
    let others = (0..arranged.series.len()).filter(|own| *own != frontal);
    for n in [frontal].into_iter().chain(others) {
        let (series, file) = (&arranged.series[n], format!("responses-{}", n + 1));
        let figure = maps.figure(&arranged, series, &strips);
        match series
            .speaker
            .map(|_| format!("Loudspeaker at {}", series_name(series)))
        {
            Some(title) if n != frontal => page.folded(&title, |own| own.figure(&file, &figure))?,
            Some(title) => page.text(&title).figure(&file, &figure)?,
            None => page.figure(&file, &figure)?,
        }
    }
    if catalogue.receivers() == 2 {
        page.heading("Interaural differences")
            .text("Positive values point to the left.");
        page.figure("interaural", &plots::interaural(&arranged, &rows))?;
    }

    let off = |own: &usize| wrap(arranged.steps[*own]).abs();
    let ahead = (0..arranged.steps.len())
        .min_by(|a, b| off(a).total_cmp(&off(b)))
        .unwrap_or(0);
    if let Some(figure) = plots::decay(&catalogue, arranged.series[frontal].entries[ahead])? {
        page.heading("Decay").figure("decay", &figure)?;
        page.text("Medians over all responses. A dash stands where most decays are too short for a number.");
        page.table(analyse::octave_table(&rows));
    }
    record::quality(&mut page, &catalogue, &arranged, &rows)?;
    record::provenance(&mut page, &catalogue.reader)?;
    Ok(Reported {
        figures: page.write(&out)?,
        out,
        findings,
    })
}

pub(super) fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

fn frontal(arranged: &Arranged) -> usize {
    let off = |own: &usize| {
        arranged.series[*own]
            .speaker
            .map_or(0.0, |own| own.degrees_from(Point([1.0, 0.0, 0.0])))
    };
    (0..arranged.series.len())
        .min_by(|a, b| off(a).total_cmp(&off(b)))
        .unwrap_or(0)
}

pub(super) fn place_name(place: Point) -> String {
    let azimuth = Yaw::from(rounded(place.azimuth(), 1));
    match rounded(place.elevation(), 0) {
        0.0 => format!("{azimuth}°"),
        up => format!("{azimuth}°, {up}° up"),
    }
}

fn series_name(series: &Series) -> String {
    series.speaker.map(place_name).unwrap_or_default()
}

pub(super) fn step_label(along: Along) -> &'static str {
    match along {
        Along::Yaw => "Yaw (degrees to the left)",
        Along::Azimuth => "Azimuth (degrees to the left)",
        Along::Number => "Response",
    }
}

/// Of the first two receivers.
pub(super) fn receiver_name(catalogue: &Catalogue, receiver: usize) -> String {
    match (catalogue.receivers(), receiver) {
        (2, 0) => "Left ear".into(),
        (2, _) => "Right ear".into(),
        _ => format!("Receiver {}", receiver + 1),
    }
}
