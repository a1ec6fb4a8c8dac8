//! Charts and maps as SVG.

mod chart;
mod map;

use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

pub use chart::{Chart, Line, Panel};
pub use map::Map;

use crate::error::{Error, Result};
use crate::{files, stats};

pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const RED: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const GREY: RGBColor = RGBColor(150, 150, 150);
pub const PALE_BLUE: RGBColor = RGBColor(190, 220, 238);
pub const PALE_RED: RGBColor = RGBColor(246, 214, 190);

const MORE_COLOURS: [RGBColor; 9] = [
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(51, 34, 136),
    RGBColor(153, 153, 51),
    RGBColor(136, 34, 85),
    RGBColor(17, 119, 51),
    RGBColor(30, 30, 30),
    GREY,
];

const TITLE: (&str, u32) = ("sans-serif", 20);
const LABEL: (&str, u32) = ("sans-serif", 15);

type Drawn<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// For the `n`th of several lines.
pub fn colour(n: usize) -> RGBColor {
    let all = [BLUE, RED, GREEN].into_iter().chain(MORE_COLOURS);
    all.cycle().nth(n).unwrap_or(GREY)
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

    /// With a margin around all `values`, and at least `least` long.
    pub fn around(label: &'static str, values: impl IntoIterator<Item = f64>, least: f64) -> Self {
        let values: Vec<f64> = values.into_iter().filter(|own| own.is_finite()).collect();
        let [low, high] = match values.is_empty() {
            true => [0.0; 2],
            false => [stats::min(values.clone()), stats::max(values)],
        };
        let (middle, half) = ((low + high) / 2.0, (0.54 * (high - low)).max(least / 2.0));
        Self::new(label, middle - half..middle + half)
    }
}

pub enum Cell {
    Chart(Chart),
    Map(Map),
}

pub struct Figure {
    pub cells: Vec<Cell>,
    pub columns: usize,
    /// Of one cell.
    pub pixels: (u32, u32),
}

impl Figure {
    /// One above the other.
    pub fn stack(cells: impl IntoIterator<Item = Cell>) -> Self {
        Self {
            cells: cells.into_iter().collect(),
            columns: 1,
            pixels: (900, 380),
        }
    }

    /// Two abreast.
    pub fn pairs(cells: impl IntoIterator<Item = Cell>) -> Self {
        Self {
            columns: 2,
            pixels: (540, 380),
            ..Self::stack(cells)
        }
    }

    /// For a plan, whose axes have one scale.
    pub fn square(cell: Cell) -> Self {
        let width = if matches!(cell, Cell::Map(_)) {
            690
        } else {
            600
        };
        Self {
            pixels: (width, 608),
            ..Self::stack([cell])
        }
    }

    pub fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        let images = self.draw(&mut svg);
        let images =
            images.map_err(|why| Error::storage(format!("cannot draw a figure: {why}")))?;
        svg.insert_str(svg.rfind("</svg>").unwrap_or(0), &images);
        Ok(svg)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        files::replace(path, self.svg()?.as_bytes())
    }

    /// Returns the elements of the maps' pixels, which plotters would draw one by one.
    fn draw(&self, svg: &mut String) -> Drawn<String> {
        let ((width, height), rows) = (self.pixels, self.cells.len().div_ceil(self.columns).max(1));
        let size = (width * self.columns as u32, height * rows as u32);
        let page = SVGBackend::with_string(svg, size).into_drawing_area();
        page.fill(&WHITE)?;

        let mut images = String::new();
        for (cell, area) in self
            .cells
            .iter()
            .zip(page.split_evenly((rows, self.columns)))
        {
            match cell {
                Cell::Chart(chart) => chart.draw(&area)?,
                Cell::Map(map) => images += &map.draw(&area)?,
            }
        }
        page.present()?;
        Ok(images)
    }
}

pub fn write(path: &Path, panels: &[Panel]) -> Result<()> {
    Figure::stack(panels.iter().cloned().map(|own| Cell::Chart(own.into()))).write(path)
}

fn number(value: &f64) -> String {
    stats::rounded(*value, 6).to_string()
}
