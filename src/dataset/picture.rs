//! Line charts, one above the other, as an SVG file.

use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use crate::error::{Error, Result};
use crate::files;

pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const RED: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const PALE_BLUE: RGBColor = RGBColor(190, 220, 238);
pub const PALE_RED: RGBColor = RGBColor(246, 214, 190);

const PANEL_PIXELS: (u32, u32) = (900, 380);

type Drawn = std::result::Result<(), Box<dyn std::error::Error>>;

pub struct Panel {
    pub title: String,
    pub x: Axis,
    /// Whether the x axis is. Its legend then goes to the lower left, where spectra are calm.
    pub logarithmic: bool,
    pub y: Axis,
    pub lines: Vec<Line>,
}

pub struct Axis {
    pub label: &'static str,
    pub range: Range<f64>,
}

pub struct Line {
    /// Lines without one stay out of the legend.
    pub label: Option<String>,
    pub colour: RGBColor,
    pub points: Vec<(f64, f64)>,
}

pub fn write(path: &Path, panels: &[Panel]) -> Result<()> {
    let mut svg = String::new();
    draw(&mut svg, panels)
        .map_err(|why| Error::storage(format!("cannot draw {}: {why}", path.display())))?;
    files::replace(path, svg.as_bytes())
}

fn draw(svg: &mut String, panels: &[Panel]) -> Drawn {
    let (width, height) = PANEL_PIXELS;
    let page =
        SVGBackend::with_string(svg, (width, height * panels.len() as u32)).into_drawing_area();
    page.fill(&WHITE)?;

    for (panel, area) in panels.iter().zip(page.split_evenly((panels.len(), 1))) {
        match panel.x.range.clone() {
            range if panel.logarithmic => draw_panel(&area, panel, range.log_scale())?,
            range => draw_panel(&area, panel, range)?,
        }
    }
    Ok(page.present()?)
}

fn draw_panel<X>(area: &DrawingArea<SVGBackend, Shift>, panel: &Panel, x: X) -> Drawn
where
    X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
{
    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, ("sans-serif", 20))
        .margin(18)
        .x_label_area_size(42)
        .y_label_area_size(60)
        .build_cartesian_2d(x, panel.y.range.clone())?;
    let number = |value: &f64| format!("{}", (value * 1e6).round() / 1e6 + 0.0);
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .label_style(("sans-serif", 15))
        .x_label_formatter(&number)
        .y_label_formatter(&number)
        .x_desc(panel.x.label)
        .y_desc(panel.y.label)
        .draw()?;

    for line in &panel.lines {
        let colour = line.colour;
        let points = line
            .points
            .iter()
            .copied()
            .filter(|(x, _)| panel.x.range.contains(x));
        let drawn = chart.draw_series(LineSeries::new(points, colour))?;
        if let Some(label) = &line.label {
            drawn.label(label).legend(move |(x, y)| {
                PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2))
            });
        }
    }
    chart
        .configure_series_labels()
        .position(if panel.logarithmic {
            SeriesLabelPosition::LowerLeft
        } else {
            SeriesLabelPosition::UpperRight
        })
        .label_font(("sans-serif", 15))
        .background_style(WHITE.mix(0.9))
        .draw()?;
    Ok(())
}
