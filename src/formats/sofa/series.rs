//! A file's responses in rows that can be followed: over yaw, else over azimuth, else as they come.

use super::{Catalogue, LayoutHint};
use crate::geometry::{Point, wrap};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Along {
    Yaw,
    /// Of one source that circles the head.
    Azimuth,
    Number,
}

pub struct Arranged {
    pub along: Along,
    /// Rising. Angles begin after the widest gap, and so run on through 0 or 360.
    pub steps: Vec<f64>,
    pub series: Vec<Series>,
}

pub struct Series {
    /// Where its loudspeaker is, if it has one that stays.
    pub speaker: Option<Point>,
    /// One for each step.
    pub entries: Vec<usize>,
}

impl Catalogue {
    pub fn arranged(&self) -> Arranged {
        let ring = self.arrange(&LayoutHint::default()).ok();
        let (along, rows, speakers): (_, Vec<(f64, Vec<usize>)>, Vec<_>) = match ring {
            Some(_) if self.circles(None) => {
                let rows = self
                    .horizon()
                    .into_iter()
                    .map(|(own, entry)| (own.degrees(), vec![entry]));
                (Along::Azimuth, rows.collect(), vec![None])
            }
            Some((rows, speakers)) if rows.len() > 1 => {
                let rows = rows.into_iter().map(|(yaw, own)| (yaw.degrees(), own));
                (
                    Along::Yaw,
                    rows.collect(),
                    speakers.into_iter().map(Some).collect(),
                )
            }
            _ => {
                let rows = (0..self.entries.len()).map(|n| (n as f64 + 1.0, vec![n]));
                (Along::Number, rows.collect(), vec![None])
            }
        };
        let rows = if along == Along::Number {
            rows
        } else {
            unwound(rows)
        };
        let series = |(n, speaker)| Series {
            entries: rows
                .iter()
                .map(|row: &(f64, Vec<usize>)| row.1[n])
                .collect(),
            speaker,
        };
        Arranged {
            steps: rows.iter().map(|row| row.0).collect(),
            series: (0usize..).zip(speakers).map(series).collect(),
            along,
        }
    }
}

/// `rows` rise within [0, 360).
fn unwound<T>(mut rows: Vec<(f64, T)>) -> Vec<(f64, T)> {
    let count = rows.len();
    let gap = |n: usize| (rows[n].0 - rows[(n + count - 1) % count].0).rem_euclid(360.0);
    // On a whole circle that is not quite even, 0 stays the first.
    let widest = (0..count).fold(0, |best, n| if gap(n) > 1.5 * gap(best) { n } else { best });
    rows.rotate_left(widest);
    let (first, start) = (rows[0].0, wrap(rows[0].0));
    for row in &mut rows {
        row.0 = start + (row.0 - first).rem_euclid(360.0);
    }
    rows
}
