//! Samples a sound field on a square grid around the loudspeakers.

use rayon::prelude::*;

use super::colouration::Colouration;
use crate::error::Result;
use crate::geometry::Point;
use crate::model::field::SoundField;
use crate::progress::Progress;

/// The cells along each side of a map. The colouration needs hundreds of frequencies in each cell,
/// so its map is coarser.
const FINE_CELLS: usize = 220;
const COARSE_CELLS: usize = 60;

/// A map reaches this multiple of the source's distance to each side of the centre.
const REACH: f64 = 1.05;

#[derive(Debug)]
pub struct FieldMaps {
    pub frequencies: Vec<FrequencyMaps>,
    pub colouration_db: AreaMap,
    pub arrival_spread_ms: AreaMap,
}

/// The field at one frequency. Pressures are real parts, relative to the source's at the centre.
#[derive(Debug)]
pub struct FrequencyMaps {
    pub hertz: f64,
    pub source_pressure: AreaMap,
    pub speaker_pressure: AreaMap,
    pub error_db: AreaMap,
}

/// One value in each cell of a square whose middle is the centre of the loudspeakers.
#[derive(Debug)]
pub struct AreaMap {
    /// Half the side of the square, in metres.
    pub reach: f64,
    /// The centres of the cells along each side, in metres and rising.
    pub cell_centres: Vec<f64>,
    /// The rows from back to front, each with its values from left to right.
    pub rows: Vec<Vec<f32>>,
}

impl FieldMaps {
    pub(super) fn compute(
        field: &SoundField,
        colouration: &Colouration,
        frequencies: &[f64],
        progress: &dyn Progress,
    ) -> Result<Self> {
        let reach = REACH * field.source.length();
        let advance = |done| progress.advance("drawing the maps", done, frequencies.len() + 1);

        let mut maps = Vec::new();
        for (done, hertz) in frequencies.iter().copied().enumerate() {
            advance(done)?;
            maps.push(FrequencyMaps {
                hertz,
                source_pressure: AreaMap::of(reach, FINE_CELLS, |point| {
                    field.wanted(point, hertz).re
                }),
                speaker_pressure: AreaMap::of(reach, FINE_CELLS, |point| {
                    field.pressure(point, hertz).re
                }),
                error_db: AreaMap::of(reach, FINE_CELLS, |point| field.error_db(point, hertz)),
            });
        }

        advance(frequencies.len())?;
        Ok(Self {
            frequencies: maps,
            colouration_db: AreaMap::of(reach, COARSE_CELLS, |point| colouration.at(point)),
            arrival_spread_ms: AreaMap::of(reach, FINE_CELLS, |point| {
                1e3 * field.arrival_spread(point)
            }),
        })
    }
}

impl AreaMap {
    fn of(reach: f64, cells: usize, value_at: impl Fn(Point) -> f64 + Sync) -> Self {
        let cell_centres: Vec<f64> = (0..cells)
            .map(|cell| reach * ((2 * cell + 1) as f64 / cells as f64 - 1.0))
            .collect();
        let row = |forward: &f64| {
            cell_centres
                .iter()
                .map(|right| value_at(Point([*forward, -right, 0.0])) as f32)
                .collect()
        };
        let rows = cell_centres.par_iter().map(row).collect();
        Self {
            reach,
            cell_centres,
            rows,
        }
    }
}
