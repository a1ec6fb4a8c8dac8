//! A map: a value over two axes, shown as colours. The pixels are a PNG image within the SVG.

use std::iter::repeat_n;
use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use super::{
    Area, Axis, BLUE, DrawResult, LABEL_FONT, MARGIN, RED, TITLE_FONT, X_LABEL_AREA, Y_LABEL_AREA,
    tick_number,
};
use crate::stats;

/// The number of colours on the scale. A shade is an index into the image's palette.
const SHADES: u8 = 127;

/// The palette has one more colour, a light grey, for pixels that have no value.
const NO_VALUE: u8 = SHADES;
const NO_VALUE_RGB: [u8; 3] = [225; 3];

/// The height of the image in pixels, which the SVG then stretches.
const IMAGE_HEIGHT: usize = 360;

/// The width in pixels of the colour bar with its labels.
const BAR_WIDTH: u32 = 90;

/// A row colours the pixels within this share of the usual row spacing. Wider gaps stay grey.
const ROW_REACH: f64 = 0.75;

pub struct Map {
    pub title: String,
    /// The values of each row are spread evenly over this axis.
    pub x: Axis,
    /// Whether the x axis is logarithmic.
    pub logarithmic: bool,
    pub y_label: &'static str,
    /// In order of rising y.
    pub rows: Vec<MapRow>,
    /// The colour scale. A range with zero in its middle goes from blue through white to red.
    pub colours: Axis,
}

pub struct MapRow {
    pub y: f64,
    /// A value that is not a number is left grey.
    pub values: Vec<f32>,
}

/// A rectangle of the figure, in pixels from its top left corner.
struct PixelRect {
    x: Range<i32>,
    y: Range<i32>,
}

/// An image as shades, row by row from the top.
struct Image {
    width: usize,
    shades: Vec<u8>,
}

impl Map {
    /// Draws the axes and the labels. Returns the `<image>` elements of the map and its colour bar.
    pub(super) fn draw(&self, area: &Area) -> DrawResult<String> {
        let (width, _) = area.dim_in_pixel();
        let (map_area, bar_area) = area.split_horizontally(width - BAR_WIDTH);
        let x_range = self.x.range.clone();
        let map_rect = if self.logarithmic {
            self.draw_axes(&map_area, x_range.log_scale())?
        } else {
            self.draw_axes(&map_area, x_range)?
        };
        let bar_rect = self.draw_bar_axis(&bar_area, map_rect.y.start)?;

        let bar = Image {
            width: 1,
            shades: (0..SHADES).rev().collect(),
        };
        let palette = self.palette();
        let map_element = self.image().to_svg(&map_rect, &palette)?;
        let bar_element = bar.to_svg(&bar_rect, &palette)?;
        Ok(map_element + &bar_element)
    }

    /// Returns the rectangle between the axes.
    fn draw_axes<X>(&self, area: &Area, x_range: X) -> DrawResult<PixelRect>
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let mut plot = ChartBuilder::on(area)
            .caption(&self.title, TITLE_FONT)
            .margin(MARGIN)
            .x_label_area_size(X_LABEL_AREA)
            .y_label_area_size(Y_LABEL_AREA)
            .build_cartesian_2d(x_range, self.y_range())?;
        plot.configure_mesh()
            .disable_mesh()
            .label_style(LABEL_FONT)
            .x_labels(8)
            .x_label_formatter(&tick_number)
            .y_label_formatter(&tick_number)
            .x_desc(self.x.label)
            .y_desc(self.y_label)
            .draw()?;
        let (x, y) = plot.plotting_area().get_pixel_range();
        Ok(PixelRect { x, y })
    }

    /// Returns the rectangle of the colour bar, whose upper edge is the pixel row `top`.
    fn draw_bar_axis(&self, area: &Area, top: i32) -> DrawResult<PixelRect> {
        let (_, area_top) = area.get_base_pixel();
        let mut bar = ChartBuilder::on(area)
            .margin_top(top - area_top)
            .margin_bottom(MARGIN + X_LABEL_AREA)
            .margin_right(MARGIN)
            .right_y_label_area_size(58)
            .build_cartesian_2d(0.0..1.0, self.colours.range.clone())?;
        bar.configure_mesh()
            .disable_mesh()
            .label_style(LABEL_FONT)
            .y_labels(7)
            .y_label_formatter(&tick_number)
            .y_desc(self.colours.label)
            .draw()?;
        let (x, y) = bar.plotting_area().get_pixel_range();
        Ok(PixelRect { x, y })
    }

    /// The usual distance between two rows, or 1 if there is only one row.
    fn row_spacing(&self) -> f64 {
        let spacing = stats::upper_median(self.rows.windows(2).map(|pair| pair[1].y - pair[0].y));
        if spacing > 0.0 { spacing } else { 1.0 }
    }

    fn y_range(&self) -> Range<f64> {
        let first = self.rows.first().map_or(0.0, |row| row.y);
        let last = self.rows.last().map_or(0.0, |row| row.y);
        let half_row = self.row_spacing() / 2.0;
        first - half_row..last + half_row
    }

    /// Each line of the image shows the row that is nearest to it.
    fn image(&self) -> Image {
        let width = self.rows.first().map_or(1, |row| row.values.len().max(1));
        let Range {
            start: bottom,
            end: top,
        } = self.y_range();
        let reach = ROW_REACH * self.row_spacing();

        let mut shades = Vec::new();
        for line in 0..IMAGE_HEIGHT {
            let y = top - (top - bottom) * (line as f64 + 0.5) / IMAGE_HEIGHT as f64;
            let distance = |row: &MapRow| (row.y - y).abs();
            match self
                .rows
                .iter()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            {
                Some(row) if distance(row) <= reach => {
                    shades.extend((0..width).map(|column| self.shade(row, column)));
                }
                _ => shades.extend(repeat_n(NO_VALUE, width)),
            }
        }
        Image { width, shades }
    }

    fn shade(&self, row: &MapRow, column: usize) -> u8 {
        let Some(value) = row.values.get(column) else {
            return NO_VALUE;
        };
        let scale = &self.colours.range;
        let share = (f64::from(*value) - scale.start) / (scale.end - scale.start);
        if share.is_nan() {
            return NO_VALUE;
        }
        (share.clamp(0.0, 1.0) * f64::from(SHADES - 1)).round() as u8
    }

    /// The red, green and blue of each shade in turn.
    fn palette(&self) -> Vec<u8> {
        let is_signed = self.colours.range.start == -self.colours.range.end;
        let mut palette = Vec::new();
        for shade in 0..SHADES {
            let share = f64::from(shade) / f64::from(SHADES - 1);
            let RGBColor(red, green, blue) = if is_signed {
                DerivedColorMap::new(&[BLUE, WHITE, RED]).get_color(share)
            } else {
                ViridisRGB::get_color(share)
            };
            palette.extend([red, green, blue]);
        }
        palette.extend(NO_VALUE_RGB);
        palette
    }
}

impl Image {
    /// An `<image>` element that stretches this image over `rect`.
    fn to_svg(&self, rect: &PixelRect, palette: &[u8]) -> DrawResult<String> {
        let height = self.shades.len() / self.width;
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, height as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette);
        encoder.write_header()?.write_image_data(&self.shades)?;
        Ok(format!(
            "<image x=\"{}\" y=\"{}\" width=\"{}\" height=\"{}\" preserveAspectRatio=\"none\" \
             style=\"image-rendering:pixelated\" href=\"data:image/png;base64,{}\"/>\n",
            rect.x.start,
            rect.y.start,
            rect.x.len(),
            rect.y.len(),
            BASE64_STANDARD.encode(bytes)
        ))
    }
}
