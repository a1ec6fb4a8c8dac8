//! A value over two axes, as colours. The pixels are a PNG within the SVG.

use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use super::{Area, Axis, BLUE, Drawn, LABEL, RED, TITLE, number};
use crate::stats;

/// One more colour stands for no value.
const SHADES: u8 = 127;
const NOTHING: [u8; 3] = [225; 3];

const PIXEL_ROWS: usize = 360;
const BAR_PIXELS: u32 = 90;

pub struct Map {
    pub title: String,
    /// The values of a row divide it evenly.
    pub x: Axis,
    pub logarithmic: bool,
    pub y_label: &'static str,
    /// Each at its y, which rises. A value that is no number is left grey.
    pub rows: Vec<(f64, Vec<f32>)>,
    /// A range with zero in its middle goes from blue through white to red.
    pub colours: Axis,
}

type Pixels = (Range<i32>, Range<i32>);

impl Map {
    /// How far rows usually lie apart.
    fn step(&self) -> f64 {
        let step = stats::median(self.rows.windows(2).map(|pair| pair[1].0 - pair[0].0));
        if step > 0.0 { step } else { 1.0 }
    }

    fn y_range(&self) -> Range<f64> {
        let [first, last] =
            [self.rows.first(), self.rows.last()].map(|own| own.map_or(0.0, |own| own.0));
        first - self.step() / 2.0..last + self.step() / 2.0
    }

    /// Returns the elements that hold the pixels.
    pub(super) fn draw(&self, area: &Area) -> Drawn<String> {
        let (main, side) = area.split_horizontally(area.dim_in_pixel().0 - BAR_PIXELS);
        let place = match self.x.range.clone() {
            range if self.logarithmic => self.frame(&main, range.log_scale())?,
            range => self.frame(&main, range)?,
        };
        let mut bar = ChartBuilder::on(&side)
            .margin_top(place.1.start - side.get_base_pixel().1)
            .margin_bottom(60)
            .margin_right(18)
            .right_y_label_area_size(58)
            .build_cartesian_2d(0.0..1.0, self.colours.range.clone())?;
        bar.configure_mesh()
            .disable_mesh()
            .label_style(LABEL)
            .y_labels(7)
            .y_label_formatter(&number)
            .y_desc(self.colours.label)
            .draw()?;

        let scale: Vec<u8> = (0..SHADES).rev().collect();
        let (width, shades) = self.shades();
        Ok(self.image(&place, width, &shades)?
            + &self.image(&bar.plotting_area().get_pixel_range(), 1, &scale)?)
    }

    fn frame<X>(&self, area: &Area, x: X) -> Drawn<Pixels>
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, TITLE)
            .margin(18)
            .x_label_area_size(42)
            .y_label_area_size(60)
            .build_cartesian_2d(x, self.y_range())?;
        chart
            .configure_mesh()
            .disable_mesh()
            .label_style(LABEL)
            .x_labels(8)
            .x_label_formatter(&number)
            .y_label_formatter(&number)
            .x_desc(self.x.label)
            .y_desc(self.y_label)
            .draw()?;
        Ok(chart.plotting_area().get_pixel_range())
    }

    /// The pixels from the top, and how many there are in a row.
    fn shades(&self) -> (usize, Vec<u8>) {
        let width = self.rows.first().map_or(1, |own| own.1.len().max(1));
        let (Range { start, end }, colours, reach) =
            (self.y_range(), &self.colours.range, 0.75 * self.step());
        let shade = |value: &f32| {
            let share = (f64::from(*value) - colours.start) / (colours.end - colours.start);
            (!share.is_nan()).then(|| (share.clamp(0.0, 1.0) * f64::from(SHADES - 1)).round() as u8)
        };
        let line = |n: usize| {
            let y = end - (end - start) * (n as f64 + 0.5) / PIXEL_ROWS as f64;
            let off = |row: &(f64, Vec<f32>)| (row.0 - y).abs();
            let row = self.rows.iter().min_by(|a, b| off(a).total_cmp(&off(b)));
            let row = row.filter(|own| off(own) <= reach);
            (0..width).map(move |x| row.and_then(|own| shade(own.1.get(x)?)).unwrap_or(SHADES))
        };
        (width, (0..PIXEL_ROWS).flat_map(line).collect())
    }

    fn palette(&self) -> Vec<u8> {
        let is_signed = self.colours.range.start == -self.colours.range.end;
        let colour = |shade: u8| {
            let share = f64::from(shade) / f64::from(SHADES - 1);
            let RGBColor(red, green, blue) = match is_signed {
                true => DerivedColorMap::new(&[BLUE, WHITE, RED]).get_color(share),
                false => ViridisRGB::get_color(share),
            };
            [red, green, blue]
        };
        (0..SHADES).flat_map(colour).chain(NOTHING).collect()
    }

    fn image(&self, (x, y): &Pixels, width: usize, shades: &[u8]) -> Drawn<String> {
        let mut bytes = Vec::new();
        let mut encoder =
            png::Encoder::new(&mut bytes, width as u32, (shades.len() / width) as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(self.palette());
        encoder.write_header()?.write_image_data(shades)?;
        Ok(format!(
            "<image x=\"{}\" y=\"{}\" width=\"{}\" height=\"{}\" preserveAspectRatio=\"none\" \
             style=\"image-rendering:pixelated\" href=\"data:image/png;base64,{}\"/>\n",
            x.start,
            y.start,
            x.len(),
            y.len(),
            BASE64_STANDARD.encode(bytes)
        ))
    }
}
