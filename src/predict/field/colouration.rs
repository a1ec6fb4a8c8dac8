//! A measure of comb filtering: the standard deviation of the level over auditory bands.

use crate::dsp::{auditory, energy_db};
use crate::geometry::Point;
use crate::model::field::SoundField;
use crate::stats;

/// The bands are one ERB wide, and lie between these frequencies in Hz.
const RANGE_HZ: [f64; 2] = [100.0, 10000.0];

/// A band's level is the mean energy at this many frequencies.
const FREQUENCIES_PER_BAND: usize = 8;

pub struct Colouration<'a> {
    field: &'a SoundField<'a>,
    frequencies: Vec<f64>,
}

impl<'a> Colouration<'a> {
    pub fn of(field: &'a SoundField<'a>) -> Self {
        let frequencies = auditory::centres(RANGE_HZ, 1.0 / FREQUENCIES_PER_BAND as f64);
        Self { field, frequencies }
    }

    /// The colouration at one point, in dB.
    pub fn at(&self, point: Point) -> f64 {
        let mut levels = Vec::new();
        for band in self.frequencies.chunks(FREQUENCIES_PER_BAND) {
            let energies = band
                .iter()
                .map(|hertz| self.field.pressure(point, *hertz).norm_sqr());
            levels.push(energy_db(stats::mean(energies)));
        }
        stats::deviation(&levels)
    }
}
