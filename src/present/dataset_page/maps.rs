//! One loudspeaker's responses and spectra over yaw, as maps in which each response is one row.

use crate::dataset::overview::{LevelRows, Overview};
use crate::formats::sofa::Series;
use crate::present::labels::{receiver_name, step_axis};
use crate::present::plot::{Axis, Figure, Map, MapRow, Subplot};
use crate::stats;

/// One of the two ways to look at a response.
struct View {
    name: &'static str,
    x: Axis,
    logarithmic: bool,
    /// How many dB below the highest level the colour scale ends.
    depth_db: f64,
    levels: fn(&LevelRows) -> &[f32],
}

/// A map over time and a map over frequency, for each of the first two receivers.
pub fn figure(overview: &Overview, series: &Series) -> Figure {
    let scales = &overview.level_scales;
    let over_time = View {
        name: "response",
        x: Axis::new("Time (ms)", scales.time_ms.clone()),
        logarithmic: false,
        depth_db: 50.0,
        levels: |rows| &rows.over_time,
    };
    let over_frequency = View {
        name: "spectrum in auditory bands",
        x: Axis::new("Frequency (Hz)", scales.frequency_hz.clone()),
        logarithmic: true,
        depth_db: 40.0,
        levels: |rows| &rows.over_frequency,
    };

    // The first entry of a loudspeaker always has its rows.
    let receivers = overview.levels[series.entries[0]].len();
    let mut maps = Vec::new();
    for view in [over_time, over_frequency] {
        let colours = view.colour_scale(overview);
        for receiver in 0..receivers {
            maps.push(Subplot::Map(Map {
                title: format!(
                    "{}: {}",
                    receiver_name(&overview.catalogue, receiver),
                    view.name
                ),
                x: view.x.clone(),
                logarithmic: view.logarithmic,
                y_label: step_axis(overview.arranged.along),
                rows: view.rows(overview, series, receiver),
                colours: colours.clone(),
            }));
        }
    }
    Figure::pairs(maps)
}

impl View {
    /// The scale is the same for all loudspeakers, so that their maps can be compared.
    fn colour_scale(&self, overview: &Overview) -> Axis {
        let all_levels = overview.levels.iter().flatten().flat_map(self.levels);
        let top = stats::max(all_levels.copied().map(f64::from)).ceil();
        // The extra half decibel keeps zero out of the middle, which would give the signed colours.
        Axis::new("Level (dB)", top - self.depth_db..top + 0.5)
    }

    fn rows(&self, overview: &Overview, series: &Series, receiver: usize) -> Vec<MapRow> {
        let mut rows = Vec::new();
        for (step, entry) in overview.arranged.steps.iter().zip(&series.entries) {
            if let Some(level_rows) = overview.levels[*entry].get(receiver) {
                let values = (self.levels)(level_rows).to_vec();
                rows.push(MapRow { y: *step, values });
            }
        }
        rows
    }
}
