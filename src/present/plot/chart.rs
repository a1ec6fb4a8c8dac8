//! A chart: lines, dots and notes between two axes, with a legend for the lines that have a label.

use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use super::notes::{CHARACTER_WIDTH, NotePlacer};
use super::{
    Area, Axis, DrawResult, LABEL_FONT, MARGIN, TITLE_FONT, X_LABEL_AREA, Y_LABEL_AREA, tick_number,
};

/// A legend with more entries than this would cover the lines, so it goes beside the plot.
const MOST_ENTRIES_INSIDE: usize = 3;

/// The least width of a legend beside the plot, and the room before its texts, in pixels.
const LEGEND_WIDTH: u32 = 130;
const LEGEND_INDENT: i32 = 22;

/// [`Chart::dotted`] marks the points of lines that have at most this many.
const MOST_MARKED_POINTS: usize = 24;

/// A set of more dots than this is drawn with smaller dots.
const MOST_LARGE_DOTS: usize = 100;

/// Lines between two axes.
#[derive(Clone)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    /// Whether the x axis is logarithmic. The legend then goes to the lower left, which a spectrum
    /// usually leaves free.
    pub logarithmic: bool,
    pub y: Axis,
    pub lines: Vec<Line>,
}

#[derive(Clone)]
pub struct Line {
    /// The line's name in the legend. A line without a label is not listed there.
    pub label: Option<String>,
    pub colour: RGBColor,
    pub points: Vec<(f64, f64)>,
}

impl Line {
    pub fn new(colour: RGBColor, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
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

/// A short text beside a point.
pub struct Note {
    pub at: (f64, f64),
    pub text: String,
}

/// A panel, with the dots and notes that are drawn on top of its lines.
pub struct Chart {
    pub panel: Panel,
    /// Sets of points that are drawn as dots, and are not joined.
    pub dots: Vec<Line>,
    pub notes: Vec<Note>,
    /// The names of categories, which replace the numbers 0, 1 and so on along the x axis.
    pub categories: Vec<String>,
    /// Whether the lines leave no room for a legend, so that even a short one goes beside them.
    pub is_crowded: bool,
}

struct LegendEntry<'a> {
    label: &'a str,
    colour: RGBColor,
}

impl From<Panel> for Chart {
    fn from(panel: Panel) -> Self {
        Self {
            panel,
            dots: Vec::new(),
            notes: Vec::new(),
            categories: Vec::new(),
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

    /// Marks each point with a dot, on the lines that have only a few points.
    pub fn dotted(mut self) -> Self {
        for line in &self.panel.lines {
            if line.points.len() <= MOST_MARKED_POINTS {
                self.dots.push(Line::new(line.colour, line.points.clone()));
            }
        }
        self
    }

    pub(super) fn draw(&self, area: &Area) -> DrawResult {
        let legend = self.legend();
        let has_room_inside =
            legend.len() <= MOST_ENTRIES_INSIDE && !self.is_crowded && self.dots.is_empty();
        let has_legend_inside = !legend.is_empty() && has_room_inside;
        let has_legend_beside = !legend.is_empty() && !has_room_inside;

        let (width, _) = area.dim_in_pixel();
        let legend_width = if has_legend_beside {
            legend_width(&legend).min(width / 3)
        } else {
            0
        };
        let (plot_area, legend_area) = area.split_horizontally(width - legend_width);
        if has_legend_beside {
            draw_legend_beside(&legend_area, &legend)?;
        }

        let x_range = self.panel.x.range.clone();
        if self.panel.logarithmic {
            self.draw_plot(&plot_area, x_range.log_scale(), has_legend_inside)
        } else {
            self.draw_plot(&plot_area, x_range, has_legend_inside)
        }
    }

    fn legend(&self) -> Vec<LegendEntry<'_>> {
        let mut entries = Vec::new();
        for line in self.panel.lines.iter().chain(&self.dots) {
            if let Some(label) = &line.label {
                entries.push(LegendEntry {
                    label,
                    colour: line.colour,
                });
            }
        }
        entries
    }

    /// The text at a tick of the x axis. With categories, only the ticks at whole numbers have one.
    fn x_tick(&self, x: f64) -> String {
        if self.categories.is_empty() {
            return tick_number(&x);
        }
        let is_category = (x - x.round()).abs() < 1e-6 && x > -0.5;
        match self.categories.get(x.round() as usize) {
            Some(name) if is_category => name.clone(),
            _ => String::new(),
        }
    }

    /// The points that lie within the x axis and have a finite y.
    fn visible_points(&self, line: &Line) -> Vec<(f64, f64)> {
        let mut points = line.points.clone();
        points.retain(|(x, y)| self.panel.x.range.contains(x) && y.is_finite());
        points
    }

    /// `X` is the type of the x axis, which plotters has one of for each kind of scale.
    fn draw_plot<X>(&self, area: &Area, x_range: X, has_legend: bool) -> DrawResult
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let panel = &self.panel;
        let mut plot = ChartBuilder::on(area)
            .caption(&panel.title, TITLE_FONT)
            .margin(MARGIN)
            .x_label_area_size(X_LABEL_AREA)
            .y_label_area_size(Y_LABEL_AREA)
            .build_cartesian_2d(x_range, panel.y.range.clone())?;
        plot.configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(LABEL_FONT)
            .x_labels((self.categories.len() + 1).max(10))
            .x_label_formatter(&|x| self.x_tick(*x))
            .y_label_formatter(&tick_number)
            .x_desc(panel.x.label)
            .y_desc(panel.y.label)
            .draw()?;

        for line in &panel.lines {
            let colour = line.colour;
            let series = plot.draw_series(LineSeries::new(self.visible_points(line), colour))?;
            if let Some(label) = &line.label {
                series.label(label).legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2))
                });
            }
        }
        for dots in &self.dots {
            let radius = if dots.points.len() > MOST_LARGE_DOTS {
                2
            } else {
                4
            };
            let circle = |centre| Circle::new(centre, radius, dots.colour.filled());
            plot.draw_series(self.visible_points(dots).into_iter().map(circle))?;
        }
        let (columns, _) = plot.plotting_area().get_pixel_range();
        let mut placer = NotePlacer::new(columns);
        for note in &self.notes {
            let offset = placer.place(plot.backend_coord(&note.at), &note.text);
            let text = Text::new(note.text.clone(), offset, LABEL_FONT);
            plot.draw_series([EmptyElement::at(note.at) + text])?;
        }

        if has_legend {
            let corner = if panel.logarithmic {
                SeriesLabelPosition::LowerLeft
            } else {
                SeriesLabelPosition::UpperRight
            };
            plot.configure_series_labels()
                .position(corner)
                .label_font(LABEL_FONT)
                .background_style(WHITE.mix(0.9))
                .draw()?;
        }
        Ok(())
    }
}

fn legend_width(legend: &[LegendEntry]) -> u32 {
    let longest = legend.iter().map(|entry| entry.label.chars().count()).max();
    let needed = LEGEND_INDENT + CHARACTER_WIDTH * longest.unwrap_or(0) as i32;
    LEGEND_WIDTH.max(needed as u32)
}

fn draw_legend_beside(area: &Area, legend: &[LegendEntry]) -> DrawResult {
    for (row, entry) in (0..).zip(legend) {
        let y = 60 + 20 * row;
        area.draw(&PathElement::new(
            [(0, y), (16, y)],
            entry.colour.stroke_width(3),
        ))?;
        area.draw(&Text::new(entry.label, (LEGEND_INDENT, y - 6), LABEL_FONT))?;
    }
    Ok(())
}
