//! The plots of a comparison.

use std::collections::HashMap;

use super::dataset_page::plots::over_steps;
use super::dataset_page::{name, place_name, receiver_name, step_label};
use super::html::Page;
use super::plot::{Axis, BLUE, Cell, Chart, Figure, Line, Map, PALE_BLUE, PALE_RED, RED};
use crate::dataset::compare::{Compared, Direction};
use crate::error::Result;
use crate::formats::sofa::Catalogue;
use crate::stats;

const MAP_COLUMNS: usize = 240;
const MOST_MAPS: usize = 32;
const MOST_TABLE_ROWS: usize = 4000;

pub fn page(compared: &Compared, [a, b]: &[Catalogue; 2]) -> Result<Page> {
    let paths = [a, b].map(|own| own.reader.path());
    let mut page = Page::new(&format!("{} against {}", name(paths[1]), name(paths[0])));
    let [first, second] = paths.map(|own| own.display().to_string());
    page.facts([
        ("A", first),
        ("B", second),
        ("Directions", compared.directions.len().to_string()),
    ]);
    page.table(compared.summary())
        .text("Levels are taken behind gammatone filters, as by Satongar (2016).");

    let bands = &compared.bands_hz;
    let hertz = Axis::new("Frequency (Hz)", bands[0]..1.001 * bands[bands.len() - 1]);
    page.heading("Spectral ratio")
        .figure("ratio", &Figure::stack([ratio(compared, a, &hertz)]))?;

    let by_entry: HashMap<usize, &Direction> = compared
        .directions
        .iter()
        .map(|own| (own.entry, own))
        .collect();
    let mut arranged = a.arranged();
    arranged
        .series
        .retain(|own| own.entries.iter().any(|own| by_entry.contains_key(own)));
    arranged.series.truncate(MOST_MAPS);
    let reach = stats::quantile(
        compared
            .directions
            .iter()
            .filter_map(|own| Some(own.ratio_db?.max)),
        0.9,
    )
    .ceil()
    .max(1.0);
    for (n, series) in arranged.series.iter().enumerate() {
        let map = |title: String, values: &dyn Fn(&Direction) -> Vec<f32>| {
            let row = |(step, entry): (&f64, &usize)| {
                Some((*step, even_in_octaves(bands, &values(by_entry.get(entry)?))))
            };
            Cell::Map(Map {
                x: hertz.clone(),
                logarithmic: true,
                y_label: step_label(arranged.along),
                rows: arranged
                    .steps
                    .iter()
                    .zip(&series.entries)
                    .filter_map(row)
                    .collect(),
                colours: Axis::new("B less A (dB)", -reach..reach),
                title,
            })
        };
        let ears = (0..a.receivers().min(2))
            .map(|ear| map(receiver_name(a, ear), &|own| own.ratios[ear].clone()));
        let ild = compared.ild_change_db.map(|_| {
            map("Change of ILD".into(), &|own| {
                own.ild_changes().map(|own| own as f32).collect()
            })
        });
        let (figure, file) = (Figure::pairs(ears.chain(ild)), format!("ratio-{}", n + 1));
        match series
            .speaker
            .map(|own| format!("Loudspeaker at {}", place_name(own)))
        {
            Some(title) if n > 0 => page.folded(&title, |own| own.figure(&file, &figure))?,
            title => page
                .text(&title.unwrap_or_default())
                .figure(&file, &figure)?,
        }
    }

    if compared.ild_change_db.is_some() {
        let charts = [
            over_steps(
                &arranged,
                "Change of the time difference",
                ("ΔITD (µs)", 20.0),
                |own| by_entry.get(&own)?.itd_change_us,
            ),
            over_steps(
                &arranged,
                "Change of the level difference, RMS over the bands",
                ("ΔILD (dB)", 1.0),
                |own| Some(by_entry.get(&own)?.ild_change_db?.rms),
            ),
        ];
        page.heading("Interaural differences")
            .figure("interaural", &Figure::stack(charts))?;
    }
    if compared.directions.len() <= MOST_TABLE_ROWS {
        page.folded("Each direction", |page| {
            page.table(compared.table());
            Ok(())
        })?;
    }
    Ok(page)
}

/// From a value per band to the columns of a logarithmic map.
fn even_in_octaves(bands: &[f64], values: &[f32]) -> Vec<f32> {
    let hertz = |n: usize| {
        bands[0] * (bands[bands.len() - 1] / bands[0]).powf((n as f64 + 0.5) / MAP_COLUMNS as f64)
    };
    (0..MAP_COLUMNS)
        .map(|n| {
            values[bands
                .partition_point(|own| *own < hertz(n))
                .min(bands.len() - 1)]
        })
        .collect()
}

fn ratio(compared: &Compared, catalogue: &Catalogue, hertz: &Axis) -> Cell {
    let (bands, mut lines) = (&compared.bands_hz, Vec::new());
    for (ear, (means, [strong, pale])) in compared
        .mean_ratio_db
        .iter()
        .zip([[BLUE, PALE_BLUE], [RED, PALE_RED]])
        .enumerate()
    {
        for share in [0.05, 0.95] {
            let edge = |band: usize| {
                stats::quantile(
                    compared
                        .directions
                        .iter()
                        .map(|own| own.ratios[ear][band].into()),
                    share,
                )
            };
            lines.insert(
                0,
                Line::plain(
                    pale,
                    bands
                        .iter()
                        .enumerate()
                        .map(|(band, hertz)| (*hertz, edge(band))),
                ),
            );
        }
        lines.push(
            Line::plain(strong, bands.iter().copied().zip(means.iter().copied()))
                .named(receiver_name(catalogue, ear)),
        );
    }
    let y = Axis::around(
        "B less A (dB)",
        lines.iter().flat_map(|own| &own.points).map(|own| own.1),
        2.0,
    );
    Cell::Chart(
        Chart::new(
            "The mean over the directions, and the range of 90% of them",
            hertz.clone(),
            y,
            lines,
        )
        .logarithmic(),
    )
}
