//! Orders a file's responses into series that can be plotted or compared step by step.
//!
//! A series runs over the yaws if the head turns, and over the azimuths if one source circles the
//! head. The responses of any other file are numbered in the order of the file.

use super::{Catalogue, LayoutHint};
use crate::geometry::speakers::Loudspeaker;
use crate::geometry::wrap;

/// A gap counts as the widest only if it exceeds earlier gaps by this factor. So a full circle with
/// slightly uneven steps still begins at 0°.
const CLEARLY_WIDER: f64 = 1.5;

/// What changes from one step of a series to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeriesAxis {
    Yaw,
    /// The azimuth of one source that circles the head.
    Azimuth,
    /// The number of the response in the file, counted from 1.
    Number,
}

/// All series of a file. They share their steps.
pub struct SeriesSet {
    pub along: SeriesAxis,
    /// The steps ascend. Angles begin after the widest gap, so they may be negative or exceed 360.
    pub steps: Vec<f64>,
    pub series: Vec<Series>,
}

pub struct Series {
    /// The loudspeaker, if the series belongs to a fixed one.
    pub speaker: Option<Loudspeaker>,
    /// The index of the catalogue's entry at each step.
    pub entries: Vec<usize>,
}

/// One step, with the entry that each series has there.
struct Row {
    step: f64,
    entries: Vec<usize>,
}

impl Catalogue {
    pub fn series(&self) -> SeriesSet {
        match self.arrange(&LayoutHint::default()) {
            Ok(_) if self.has_circling_source(None) => {
                let rows = self
                    .horizontal_entries()
                    .into_iter()
                    .map(|(azimuth, entry)| Row {
                        step: azimuth.degrees(),
                        entries: vec![entry],
                    });
                SeriesSet::from_rows(SeriesAxis::Azimuth, &unwrap_angles(rows.collect()), &[None])
            }
            Ok(arrangement) if arrangement.rows.len() > 1 => {
                let rows = arrangement.rows.into_iter().map(|(yaw, entries)| Row {
                    step: yaw.degrees(),
                    entries,
                });
                let rows = unwrap_angles(rows.collect());
                let mut speakers = Vec::new();
                for (place, entry) in arrangement.speakers.into_iter().zip(&rows[0].entries) {
                    let description = self.description(*entry).clone();
                    speakers.push(Some(Loudspeaker { place, description }));
                }
                SeriesSet::from_rows(SeriesAxis::Yaw, &rows, &speakers)
            }
            _ => {
                let rows = (0..self.entries.len()).map(|entry| Row {
                    step: entry as f64 + 1.0,
                    entries: vec![entry],
                });
                SeriesSet::from_rows(SeriesAxis::Number, &rows.collect::<Vec<_>>(), &[None])
            }
        }
    }
}

impl SeriesSet {
    /// Makes one series for each item of `speakers`.
    fn from_rows(along: SeriesAxis, rows: &[Row], speakers: &[Option<Loudspeaker>]) -> Self {
        let series = speakers.iter().enumerate().map(|(index, speaker)| Series {
            speaker: speaker.clone(),
            entries: rows.iter().map(|row| row.entries[index]).collect(),
        });
        Self {
            along,
            steps: rows.iter().map(|row| row.step).collect(),
            series: series.collect(),
        }
    }
}

/// Makes rows whose angles ascend within [0, 360) begin after their widest gap. For example, the
/// angles 0, 10 and 350 become −10, 0 and 10.
fn unwrap_angles(mut rows: Vec<Row>) -> Vec<Row> {
    let count = rows.len();
    let gap_before = |index: usize| {
        let previous = &rows[(index + count - 1) % count];
        (rows[index].step - previous.step).rem_euclid(360.0)
    };
    let mut widest = 0;
    for index in 0..count {
        if gap_before(index) > CLEARLY_WIDER * gap_before(widest) {
            widest = index;
        }
    }
    rows.rotate_left(widest);

    let first = rows[0].step;
    let start = wrap(first);
    for row in &mut rows {
        row.step = start + (row.step - first).rem_euclid(360.0);
    }
    rows
}
