//! Finds what does not fit in a dataset: a step of the table, a level, an onset, or left and right.
//!
//! A step is the index of one measured angle. A series is one loudspeaker's responses at all steps.

mod turns;

use super::figures::Figures;
use crate::geometry::Point;
use crate::model::head::Sphere;
use crate::stats;

/// A level or an onset is compared with the median of this number of steps around it.
const NEIGHBOURS: usize = 5;

/// How far a value may lie from the median of its neighbours.
#[derive(Clone, Copy)]
struct Tolerance {
    base: f64,
    /// The addition for each degree between the steps.
    per_degree: f64,
}

const LEVEL_DB: Tolerance = Tolerance {
    base: 2.0,
    per_degree: 0.3,
};
const ONSET_SECONDS: Tolerance = Tolerance {
    base: 2e-4,
    per_degree: 1e-5,
};

/// A loudspeaker that plays nothing below this frequency, in Hz, lies deeper in the head's shadow.
/// Its level may change with the yaw this many times as fast.
const TREBLE_HERTZ: f64 = 1000.0;
const TREBLE_FACTOR: f64 = 2.0;

/// A time difference of more than this, in seconds, says beyond doubt on which side a source is.
const CLEAR_ITD: f64 = 1.5e-4;

/// A source is on the wrong side if its time difference over a sphere's is below this.
const MIRRORED_RATIO: f64 = -0.3;

/// One loudspeaker's responses at one yaw.
#[derive(Clone, Copy)]
pub struct MeasuredSource<'a> {
    /// Where the file says that the loudspeaker was, relative to the head.
    pub bearing: Point,
    /// The lowest and the highest frequency that the loudspeaker plays, in Hz.
    pub band: [f64; 2],
    pub figures: &'a Figures,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outlier {
    /// The angle of this step seems to be `degrees` higher than stated.
    Angle { step: usize, degrees: f64 },
    /// From the step before to this one, the angle seems to have risen by `degrees` more than stated.
    Slip { step: usize, degrees: f64 },
    /// A response is `decibels` louder than its neighbours.
    Level {
        step: usize,
        series: usize,
        decibels: f64,
    },
    /// The sound arrives `seconds` later than at the neighbouring steps.
    Onset {
        step: usize,
        series: usize,
        seconds: f64,
    },
}

impl MeasuredSource<'_> {
    fn level_tolerance(&self) -> Tolerance {
        let [low, _] = self.band;
        let factor = if low >= TREBLE_HERTZ {
            TREBLE_FACTOR
        } else {
            1.0
        };
        Tolerance {
            per_degree: factor * LEVEL_DB.per_degree,
            ..LEVEL_DB
        }
    }

    /// A response rises the more slowly the narrower its band is. Its onset is then uncertain by
    /// about the inverse of the bandwidth, which is 10 ms for a subwoofer.
    fn onset_tolerance(&self) -> Tolerance {
        let [low, high] = self.band;
        Tolerance {
            base: ONSET_SECONDS.base.max(1.0 / (high - low)),
            ..ONSET_SECONDS
        }
    }

    /// The measured broadband time difference in seconds.
    fn itd(&self) -> Option<f64> {
        self.figures.ears.first()?.itd
    }

    /// The time difference that a sphere would have for the stated direction.
    fn sphere_itd(&self) -> f64 {
        let [left, right] = Sphere::AVERAGE.ear_delays(self.bearing);
        right - left
    }

    /// The time difference over a sphere's, if the source is clearly to one side.
    fn itd_over_sphere(&self) -> Option<f64> {
        let sphere_itd = self.sphere_itd();
        let itd = self.itd()?;
        (sphere_itd.abs() > CLEAR_ITD).then(|| itd / sphere_itd)
    }
}

/// Checks whether more than four fifths of the sources to one side reach the far ear first. If so,
/// returns the number that do, and the number of sources to one side.
pub fn mirrored(all: &[MeasuredSource]) -> Option<[usize; 2]> {
    let ratios: Vec<f64> = all
        .iter()
        .filter_map(MeasuredSource::itd_over_sphere)
        .collect();
    let wrong = ratios
        .iter()
        .filter(|ratio| **ratio < MIRRORED_RATIO)
        .count();
    (5 * wrong > 4 * ratios.len()).then_some([wrong, ratios.len()])
}

/// Finds all outliers. The `angles` must ascend, and each of the `series` has an entry for each
/// angle.
pub fn find(angles: &[f64], series: &[Vec<MeasuredSource>]) -> Vec<Outlier> {
    let mut outliers = turns::find(angles, series);
    for (series, responses) in series.iter().enumerate() {
        let receivers_at = |step: usize| &responses[step].figures.receivers;
        for receiver in 0..receivers_at(0).len() {
            let level_at = |step: usize| Some(receivers_at(step)[receiver].level_db);
            for (step, decibels) in stray_values(angles, responses[0].level_tolerance(), level_at) {
                outliers.push(Outlier::Level {
                    step,
                    series,
                    decibels,
                });
            }
        }

        let first_onset_at = |step: usize| {
            let onsets = receivers_at(step)
                .iter()
                .filter_map(|receiver| receiver.onset);
            onsets.min_by(f64::total_cmp)
        };
        for (step, seconds) in stray_values(angles, responses[0].onset_tolerance(), first_onset_at)
        {
            outliers.push(Outlier::Onset {
                step,
                series,
                seconds,
            });
        }
    }
    outliers
}

/// The steps whose value stands out from their neighbours', each with the difference.
fn stray_values(
    angles: &[f64],
    tolerance: Tolerance,
    value_at: impl Fn(usize) -> Option<f64>,
) -> Vec<(usize, f64)> {
    let Some(last_window) = angles.len().checked_sub(NEIGHBOURS) else {
        return Vec::new();
    };
    let stray = |step: usize| {
        let first = step.saturating_sub(NEIGHBOURS / 2).min(last_window);
        let spacing = (angles[first + NEIGHBOURS - 1] - angles[first]) / 4.0;
        // At either end of the angles, the neighbours all lie on one side of the step.
        let off_centre = (angles[step] - angles[first + NEIGHBOURS / 2]).abs();
        let limit = tolerance.base + tolerance.per_degree * (spacing + off_centre / 2.0);
        let neighbours = (first..first + NEIGHBOURS).filter_map(&value_at);
        let difference = value_at(step)? - stats::upper_median(neighbours);
        (difference.abs() > limit).then_some((step, difference))
    };
    (0..angles.len()).filter_map(stray).collect()
}
