//! The page that shows how dataset B differs from dataset A.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::dataset_tables;
use super::html::Page;
use super::labels::{file_name, receiver_name, speaker_title, step_axis};
use super::plot::{
    Axis, BLUE, Chart, Figure, Line, Map, MapRow, PALE_BLUE, PALE_RED, RED, Subplot,
};
use super::series_chart::SeriesChart;
use crate::dataset::compare::{Comparison, DatasetPair, DirectionDifference};
use crate::error::Result;
use crate::formats::sofa::{Catalogue, Series, SeriesSet};
use crate::stats;

/// These limits keep the page small enough for a browser.
const MAP_COLUMNS: usize = 240;
const MOST_SPEAKERS: usize = 32;
const MOST_TABLE_ROWS: usize = 4000;

/// The colours of the maps cover the largest ratio of this share of the directions.
const COLOUR_SCALE_SHARE: f64 = 0.9;

/// Writes the page to `path`, and returns the files of its figures.
pub fn write(path: &Path, comparison: &Comparison, pair: &DatasetPair) -> Result<Vec<PathBuf>> {
    let path_a = pair.a.reader.path();
    let path_b = pair.b.reader.path();
    let plots = ComparisonPlots::new(comparison, &pair.a);

    let mut page = Page::new(&format!(
        "{} against {}",
        file_name(path_b),
        file_name(path_a)
    ));
    page.facts([
        ("A", path_a.display().to_string()),
        ("B", path_b.display().to_string()),
        ("Directions", comparison.directions.len().to_string()),
    ]);
    page.table(dataset_tables::comparison_summary(comparison));
    page.text("Levels are taken behind gammatone filters, as by Satongar (2016).");

    page.heading("Spectral ratio");
    page.figure("ratio", &plots.mean_ratio())?;
    for (index, series) in plots.arranged.series.iter().enumerate() {
        let name = format!("ratio-{}", index + 1);
        let figure = plots.maps(series);
        match series.speaker.as_ref().map(speaker_title) {
            Some(title) if index > 0 => page.folded(&title, |page| page.figure(&name, &figure))?,
            title => page
                .text(&title.unwrap_or_default())
                .figure(&name, &figure)?,
        }
    }

    if comparison.ild_change_db.is_some() {
        page.heading("Interaural differences");
        page.figure("interaural", &plots.interaural())?;
    }
    if comparison.directions.len() <= MOST_TABLE_ROWS {
        page.folded("Each direction", |page| {
            page.table(dataset_tables::comparison_directions(comparison));
            Ok(())
        })?;
    }
    page.write(path)
}

struct ComparisonPlots<'a> {
    comparison: &'a Comparison,
    /// Dataset A, whose entries the directions refer to.
    reference: &'a Catalogue,
    /// The loudspeakers of dataset A that have been compared.
    arranged: SeriesSet,
    by_entry: HashMap<usize, &'a DirectionDifference>,
    frequency_axis: Axis,
    /// The colour scale that all maps share.
    colours: Axis,
}

impl<'a> ComparisonPlots<'a> {
    fn new(comparison: &'a Comparison, reference: &'a Catalogue) -> Self {
        let directions = &comparison.directions;
        let by_entry: HashMap<usize, &DirectionDifference> = directions
            .iter()
            .map(|direction| (direction.entry, direction))
            .collect();
        let is_compared = |entry: &usize| by_entry.contains_key(entry);
        let mut arranged = reference.series();
        arranged
            .series
            .retain(|series| series.entries.iter().any(is_compared));
        arranged.series.truncate(MOST_SPEAKERS);

        let largest_ratios = directions
            .iter()
            .filter_map(|direction| Some(direction.ratio_db?.max));
        let limit_db = stats::quantile(largest_ratios, COLOUR_SCALE_SHARE)
            .ceil()
            .max(1.0);
        // An axis excludes its end, so it reaches a little beyond the last band.
        let bands = &comparison.bands_hz;
        let frequencies = bands[0]..1.001 * bands[bands.len() - 1];
        Self {
            comparison,
            reference,
            arranged,
            by_entry,
            frequency_axis: Axis::new("Frequency (Hz)", frequencies),
            colours: Axis::new("B less A (dB)", -limit_db..limit_db),
        }
    }

    /// For the first two receivers: the mean ratio, and its 5 % and 95 % quantiles in a pale colour.
    fn mean_ratio(&self) -> Figure {
        let comparison = self.comparison;
        let bands = comparison.bands_hz.iter().copied();
        let colours = [(BLUE, PALE_BLUE), (RED, PALE_RED)];

        let mut lines = Vec::new();
        for (receiver, (means, (strong, pale))) in
            comparison.mean_ratio_db.iter().zip(colours).enumerate()
        {
            for share in [0.05, 0.95] {
                let quantiles = comparison.ratio_quantiles(receiver, share);
                // The pale lines come first, so that they are drawn behind the means.
                lines.insert(0, Line::new(pale, bands.clone().zip(quantiles)));
            }
            let mean = Line::new(strong, bands.clone().zip(means.iter().copied()));
            lines.push(mean.named(receiver_name(self.reference, receiver)));
        }

        let title = "The mean over the directions, and the range of 90% of them";
        let y = Axis::around_lines("B less A (dB)", &lines, 2.0);
        let chart = Chart::new(title, self.frequency_axis.clone(), y, lines);
        Figure::stack([Subplot::Chart(chart.logarithmic())])
    }

    /// For one loudspeaker: the ratio at the first two receivers, and the change of the ILD.
    fn maps(&self, series: &Series) -> Figure {
        let mut maps = Vec::new();
        for receiver in 0..self.reference.receivers().min(2) {
            let title = receiver_name(self.reference, receiver);
            maps.push(self.map(title, series, |direction| {
                direction.ratios[receiver].clone()
            }));
        }
        if self.comparison.ild_change_db.is_some() {
            maps.push(self.map("Change of ILD".into(), series, |direction| {
                direction
                    .ild_changes()
                    .map(|change| change as f32)
                    .collect()
            }));
        }
        Figure::pairs(maps)
    }

    fn map(
        &self,
        title: String,
        series: &Series,
        value_in_each_band: impl Fn(&DirectionDifference) -> Vec<f32>,
    ) -> Subplot {
        let mut rows = Vec::new();
        for (step, entry) in self.arranged.steps.iter().zip(&series.entries) {
            if let Some(direction) = self.by_entry.get(entry) {
                let values =
                    to_map_columns(&self.comparison.bands_hz, &value_in_each_band(direction));
                rows.push(MapRow { y: *step, values });
            }
        }
        Subplot::Map(Map {
            title,
            x: self.frequency_axis.clone(),
            logarithmic: true,
            y_label: step_axis(self.arranged.along),
            rows,
            colours: self.colours.clone(),
        })
    }

    fn interaural(&self) -> Figure {
        let time = SeriesChart {
            title: "Change of the time difference",
            y_label: "ΔITD (µs)",
            least_y_span: 20.0,
        };
        let level = SeriesChart {
            title: "Change of the level difference, RMS over the bands",
            y_label: "ΔILD (dB)",
            least_y_span: 1.0,
        };
        Figure::stack([
            time.draw(&self.arranged, |entry| {
                self.by_entry.get(&entry)?.itd_change_us
            }),
            level.draw(&self.arranged, |entry| {
                Some(self.by_entry.get(&entry)?.ild_change_db?.rms)
            }),
        ])
    }
}

/// The bands are evenly spaced in ERB numbers, but a map's columns are evenly spaced in octaves.
/// Each column takes the value of the first band at or above the column's centre.
fn to_map_columns(bands_hz: &[f64], values: &[f32]) -> Vec<f32> {
    let last_band = bands_hz.len() - 1;
    let ratio = bands_hz[last_band] / bands_hz[0];
    let mut columns = Vec::new();
    for column in 0..MAP_COLUMNS {
        let centre = bands_hz[0] * ratio.powf((column as f64 + 0.5) / MAP_COLUMNS as f64);
        let band = bands_hz.partition_point(|hertz| *hertz < centre);
        columns.push(values[band.min(last_band)]);
    }
    columns
}
