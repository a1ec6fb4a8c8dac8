//! Charts and maps as SVG, drawn with plotters.
//!
//! A [`Figure`] is a grid of cells. Each cell is a [`Chart`] of lines and dots, or a [`Map`] of colours.

mod chart;
mod map;
mod notes;

use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

pub use chart::{Chart, Line, Note, Panel};
pub use map::{Map, MapRow};

use crate::error::{Error, Result};
use crate::{files, stats};

pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const RED: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const GREY: RGBColor = RGBColor(150, 150, 150);
pub const PALE_BLUE: RGBColor = RGBColor(190, 220, 238);
pub const PALE_RED: RGBColor = RGBColor(246, 214, 190);

/// The colours of further lines, after blue, red and green.
const MORE_COLOURS: [RGBColor; 13] = [
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(51, 34, 136),
    RGBColor(153, 153, 51),
    RGBColor(136, 34, 85),
    RGBColor(17, 119, 51),
    RGBColor(30, 30, 30),
    GREY,
    RGBColor(220, 30, 60),
    RGBColor(120, 200, 60),
    RGBColor(140, 90, 40),
    RGBColor(160, 60, 220),
];

const TITLE_FONT: (&str, u32) = ("sans-serif", 20);
const LABEL_FONT: (&str, u32) = ("sans-serif", 15);

/// The pixels around a plot, and those for the numbers and the label of each axis.
const MARGIN: u32 = 18;
const X_LABEL_AREA: u32 = 42;
const Y_LABEL_AREA: u32 = 60;

/// An automatic axis reaches this share of its values' span to each side of their middle.
const HALF_SPAN_WITH_MARGIN: f64 = 0.54;

type DrawResult<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// The colour of the line with this index. The colours repeat after sixteen lines.
pub fn colour(index: usize) -> RGBColor {
    let all = [BLUE, RED, GREEN].into_iter().chain(MORE_COLOURS);
    all.cycle().nth(index).unwrap_or(GREY)
}

#[derive(Clone)]
pub struct Axis {
    pub label: &'static str,
    pub range: Range<f64>,
}

impl Axis {
    pub fn new(label: &'static str, range: Range<f64>) -> Self {
        Self { label, range }
    }

    /// An axis that holds all finite `values` with a margin, and spans at least `least_span`.
    pub fn around(
        label: &'static str,
        values: impl IntoIterator<Item = f64>,
        least_span: f64,
    ) -> Self {
        let mut values: Vec<f64> = values
            .into_iter()
            .filter(|value| value.is_finite())
            .collect();
        if values.is_empty() {
            values.push(0.0);
        }
        let low = stats::min(values.iter().copied());
        let high = stats::max(values);
        let middle = (low + high) / 2.0;
        let half_span = (HALF_SPAN_WITH_MARGIN * (high - low)).max(least_span / 2.0);
        Self::new(label, middle - half_span..middle + half_span)
    }

    /// Like [`Axis::around`], for the y values of these lines.
    pub fn around_lines(label: &'static str, lines: &[Line], least_span: f64) -> Self {
        let points = lines.iter().flat_map(|line| &line.points);
        Self::around(label, points.map(|(_, y)| *y), least_span)
    }
}

pub enum Subplot {
    Chart(Chart),
    Map(Map),
}

/// Cells of one size, which fill a grid row by row.
pub struct Figure {
    pub cells: Vec<Subplot>,
    columns: usize,
    /// The width of one cell in pixels.
    cell_width: u32,
    /// The height of one cell in pixels.
    cell_height: u32,
}

impl Figure {
    /// Wide cells, one above the other.
    pub fn stack(cells: impl IntoIterator<Item = Subplot>) -> Self {
        Self {
            cells: cells.into_iter().collect(),
            columns: 1,
            cell_width: 900,
            cell_height: 380,
        }
    }

    /// Two cells in each row.
    pub fn pairs(cells: impl IntoIterator<Item = Subplot>) -> Self {
        Self {
            cells: cells.into_iter().collect(),
            columns: 2,
            cell_width: 540,
            cell_height: 380,
        }
    }

    /// One large cell whose plotting area is square, for axes that have the same scale.
    pub fn square(cell: Subplot) -> Self {
        let cell_width = match cell {
            Subplot::Chart(_) => 600,
            // A map also needs room for its colour bar.
            Subplot::Map(_) => 690,
        };
        Self {
            cells: vec![cell],
            columns: 1,
            cell_width,
            cell_height: 608,
        }
    }

    /// One row of smaller maps whose plotting areas are square.
    pub fn square_maps(maps: Vec<Subplot>) -> Self {
        Self {
            columns: maps.len(),
            cells: maps,
            cell_width: 520,
            cell_height: 438,
        }
    }

    pub fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        let images = self
            .draw(&mut svg)
            .map_err(|why| Error::storage(format!("cannot draw a figure: {why}")))?;
        svg.insert_str(svg.rfind("</svg>").unwrap_or(0), &images);
        Ok(svg)
    }

    pub fn write_panels(&self, path: &Path) -> Result<()> {
        files::replace(path, self.svg()?.as_bytes())
    }

    /// Draws everything but the maps' pixels into `svg`. Those are returned as `<image>` elements,
    /// because plotters would draw each pixel as a rectangle.
    fn draw(&self, svg: &mut String) -> DrawResult<String> {
        let rows = self.cells.len().div_ceil(self.columns).max(1);
        let width = self.cell_width * self.columns as u32;
        let height = self.cell_height * rows as u32;
        let whole = SVGBackend::with_string(svg, (width, height)).into_drawing_area();
        whole.fill(&WHITE)?;

        let areas = whole.split_evenly((rows, self.columns));
        let mut images = String::new();
        for (cell, area) in self.cells.iter().zip(areas) {
            match cell {
                Subplot::Chart(chart) => chart.draw(&area)?,
                Subplot::Map(map) => images += &map.draw(&area)?,
            }
        }
        whole.present()?;
        Ok(images)
    }
}

/// Writes these panels, one above the other, as an SVG file.
pub fn write(path: &Path, panels: &[Panel]) -> Result<()> {
    let charts = panels
        .iter()
        .map(|panel| Subplot::Chart(panel.clone().into()));
    Figure::stack(charts).write_panels(path)
}

/// The number at a tick of an axis, without the noise of floating point.
fn tick_number(value: &f64) -> String {
    stats::rounded(*value, 6).to_string()
}
