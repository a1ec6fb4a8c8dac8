//! Lines and dots between two axes.

use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use super::{Area, Axis, Drawn, LABEL, TITLE, number};

/// A longer legend would cover the lines, and goes beside them.
const MOST_INSIDE: usize = 3;
const LEGEND_PIXELS: u32 = 130;

#[derive(Clone)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    /// Whether the x axis is. Its legend then goes to the lower left, where spectra are calm.
    pub logarithmic: bool,
    pub y: Axis,
    pub lines: Vec<Line>,
}

#[derive(Clone)]
pub struct Line {
    /// Lines without one stay out of the legend.
    pub label: Option<String>,
    pub colour: RGBColor,
    pub points: Vec<(f64, f64)>,
}

impl Line {
    pub fn plain(colour: RGBColor, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: None,
            points: points.into_iter().collect(),
            colour,
        }
    }

    pub fn named(self, label: impl Into<String>) -> Self {
        Self {
            label: Some(label.into()),
            ..self
        }
    }
}

/// A panel, and what else is drawn on it.
pub struct Chart {
    pub panel: Panel,
    pub dots: Vec<Line>,
    pub notes: Vec<((f64, f64), String)>,
    /// In place of the numbers 0, 1 and so on along x.
    pub names: Vec<String>,
    /// Whether even a short legend goes beside the lines.
    pub is_crowded: bool,
}

impl From<Panel> for Chart {
    fn from(panel: Panel) -> Self {
        Self {
            panel,
            dots: Vec::new(),
            notes: Vec::new(),
            names: Vec::new(),
            is_crowded: false,
        }
    }
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis, lines: Vec<Line>) -> Self {
        Panel {
            title: title.into(),
            logarithmic: false,
            x,
            y,
            lines,
        }
        .into()
    }

    pub fn logarithmic(mut self) -> Self {
        self.panel.logarithmic = true;
        self
    }

    /// Marks the points of lines that have few.
    pub fn dotted(mut self) -> Self {
        let few = self.panel.lines.iter().filter(|own| own.points.len() <= 24);
        self.dots
            .extend(few.map(|own| Line::plain(own.colour, own.points.clone())));
        self
    }

    pub(super) fn draw(&self, area: &Area) -> Drawn {
        let all = self.panel.lines.iter().chain(&self.dots);
        let legend: Vec<(&str, RGBColor)> = all
            .filter_map(|own| Some((own.label.as_deref()?, own.colour)))
            .collect();
        let is_beside = legend.len() > MOST_INSIDE
            || (!legend.is_empty() && (self.is_crowded || !self.dots.is_empty()));
        let (area, side) =
            area.split_horizontally(area.dim_in_pixel().0 - u32::from(is_beside) * LEGEND_PIXELS);
        for (row, (label, colour)) in (0..).zip(&legend).filter(|_| is_beside) {
            let y = 60 + 20 * row;
            side.draw(&PathElement::new([(0, y), (16, y)], colour.stroke_width(3)))?;
            side.draw(&Text::new(*label, (22, y - 6), LABEL))?;
        }

        let is_inside = !is_beside && !legend.is_empty();
        match self.panel.x.range.clone() {
            range if self.panel.logarithmic => self.draw_along(&area, range.log_scale(), is_inside),
            range => self.draw_along(&area, range, is_inside),
        }
    }

    fn tick(&self, x: &f64) -> String {
        match self.names.get(x.round() as usize) {
            _ if self.names.is_empty() => number(x),
            Some(name) if (x - x.round()).abs() < 1e-6 && *x > -0.5 => name.clone(),
            _ => String::new(),
        }
    }

    fn draw_along<X>(&self, area: &Area, x: X, has_legend: bool) -> Drawn
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let panel = &self.panel;
        let mut chart = ChartBuilder::on(area)
            .caption(&panel.title, TITLE)
            .margin(18)
            .x_label_area_size(42)
            .y_label_area_size(60)
            .build_cartesian_2d(x, panel.y.range.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(LABEL)
            .x_labels((self.names.len() + 1).max(10))
            .x_label_formatter(&|x| self.tick(x))
            .y_label_formatter(&number)
            .x_desc(panel.x.label)
            .y_desc(panel.y.label)
            .draw()?;

        let shown = |line: &Line| -> Vec<(f64, f64)> {
            let all = line.points.iter().copied();
            all.filter(|(x, y)| panel.x.range.contains(x) && y.is_finite())
                .collect()
        };
        for line in &panel.lines {
            let colour = line.colour;
            let drawn = chart.draw_series(LineSeries::new(shown(line), colour))?;
            if let Some(label) = &line.label {
                drawn.label(label).legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2))
                });
            }
        }
        for dots in &self.dots {
            let radius = if dots.points.len() > 100 { 2 } else { 4 };
            chart.draw_series(
                shown(dots)
                    .into_iter()
                    .map(|own| Circle::new(own, radius, dots.colour.filled())),
            )?;
        }
        let note = |(place, text): &((f64, f64), String)| {
            EmptyElement::at(*place) + Text::new(text.clone(), (7, -16), LABEL)
        };
        chart.draw_series(self.notes.iter().map(note))?;

        if has_legend {
            let corner = match panel.logarithmic {
                true => SeriesLabelPosition::LowerLeft,
                false => SeriesLabelPosition::UpperRight,
            };
            chart
                .configure_series_labels()
                .position(corner)
                .label_font(LABEL)
                .background_style(WHITE.mix(0.9))
                .draw()?;
        }
        Ok(())
    }
}
