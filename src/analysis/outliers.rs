//! What does not fit in a dataset: a step of the table, a level, an arrival, or left and right.

use super::figures::Figures;
use crate::geometry::Point;
use crate::model::head::Sphere;
use crate::stats;

/// Only so near the median plane, as a sine, does the time difference follow a turn well.
const NEAR_MEDIAN: f64 = 0.82;

/// In degrees. Over a longer step a head is too unlike the sphere that it is compared with.
const LONGEST_STEP: f64 = 30.5;

/// A step is wrong if it is off by this share of itself, by so many times the usual scatter, and by
/// so many degrees: with one loudspeaker to tell, and with three or more.
const SHARE: f64 = 0.4;
const SCATTERS: f64 = 8.0;
const LEAST_DEGREES: [f64; 2] = [3.0, 1.2];

/// A value is compared with the median of so many. It may differ by the first figure, and by the
/// second for each degree between yaws.
const NEIGHBOURS: usize = 5;
const LEVEL_DB: [f64; 2] = [2.0, 0.3];
const ONSET_SECONDS: [f64; 2] = [2e-4, 1e-5];

/// In seconds: a time difference that says beyond doubt on which side a source is.
const CLEAR_ITD: f64 = 1.5e-4;

/// One loudspeaker's responses at one yaw.
#[derive(Clone, Copy)]
pub struct Heard<'a> {
    /// Where the file says that it was, as the head sees it.
    pub bearing: Point,
    pub figures: &'a Figures,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outlier {
    /// The angle of this step seems to be so many degrees higher.
    Angle { step: usize, degrees: f64 },
    /// From the step before to this one, the angle seems to have risen by so many degrees more.
    Slip { step: usize, degrees: f64 },
    Level {
        step: usize,
        series: usize,
        decibels: f64,
    },
    Onset {
        step: usize,
        series: usize,
        seconds: f64,
    },
}

impl Heard<'_> {
    fn itd(&self) -> Option<f64> {
        self.figures.ears.first()?.itd
    }

    fn sphere_itd(&self) -> f64 {
        let [left, right] = Sphere::AVERAGE.ear_delays(self.bearing);
        right - left
    }

    /// The time difference over a sphere's, for a source to one side.
    fn ratio(&self) -> Option<f64> {
        let sphere = Some(self.sphere_itd()).filter(|own| own.abs() > CLEAR_ITD)?;
        Some(self.itd()? / sphere)
    }
}

/// If nearly all sources to one side reach the far ear first: how many do, and of how many.
pub fn mirrored(all: &[Heard]) -> Option<[usize; 2]> {
    let ratios: Vec<f64> = all.iter().filter_map(Heard::ratio).collect();
    let wrong = ratios.iter().filter(|own| **own < -0.3).count();
    (5 * wrong > 4 * ratios.len()).then_some([wrong, ratios.len()])
}

/// Each of the `series` has a response at each of the rising `angles`.
pub fn find(angles: &[f64], series: &[Vec<Heard>]) -> Vec<Outlier> {
    let mut found = slips(angles, series);
    for (series, own) in series.iter().enumerate() {
        let level = |receiver: usize| {
            strays(angles, LEVEL_DB, |step| {
                Some(own[step].figures.receivers[receiver].level_db)
            })
        };
        let levels = (0..own[0].figures.receivers.len()).flat_map(level);
        found.extend(levels.map(|(step, decibels)| Outlier::Level {
            step,
            series,
            decibels,
        }));

        let onsets = |step: usize| {
            own[step]
                .figures
                .receivers
                .iter()
                .filter_map(|own| own.onset)
        };
        let onsets = strays(angles, ONSET_SECONDS, |step| {
            onsets(step).min_by(f64::total_cmp)
        });
        found.extend(onsets.into_iter().map(|(step, seconds)| Outlier::Onset {
            step,
            series,
            seconds,
        }));
    }
    found
}

/// The steps whose value stands out from their neighbours', and by how much.
fn strays(
    angles: &[f64],
    [base, per_degree]: [f64; 2],
    value: impl Fn(usize) -> Option<f64>,
) -> Vec<(usize, f64)> {
    let Some(last) = angles.len().checked_sub(NEIGHBOURS) else {
        return Vec::new();
    };
    let stray = |step: usize| {
        let first = step.saturating_sub(NEIGHBOURS / 2).min(last);
        // At an end, the neighbours all lie on one side.
        let middle = angles[first + NEIGHBOURS / 2];
        let reach = (angles[first + NEIGHBOURS - 1] - angles[first]) / 4.0
            + (angles[step] - middle).abs() / 2.0;
        let off = value(step)? - stats::median((first..first + NEIGHBOURS).filter_map(&value));
        (off.abs() > base + per_degree * reach).then_some((step, off))
    };
    (0..angles.len()).filter_map(stray).collect()
}

/// From each step to the next, the change of the time differences tells how far the head has turned.
fn slips(angles: &[f64], series: &[Vec<Heard>]) -> Vec<Outlier> {
    let scale = stats::median(series.iter().flatten().filter_map(Heard::ratio));
    // A head that never turned has no ratio to speak of.
    let scale = if scale.abs() < 0.5 { 1.0 } else { scale };
    let count = angles.len();
    let before = |step: usize| (step + count - 1) % count;
    let width = |step: usize| (angles[step] - angles[before(step)]).rem_euclid(360.0);
    // A BRS file fills the steps between its yaws with copies, and those have no angle of their own.
    let is_copy = |step: &usize| {
        series
            .iter()
            .all(|own| own[*step].itd() == own[before(*step)].itd())
    };
    if 10 * (0..count).filter(is_copy).count() > count.max(30) {
        return Vec::new();
    }

    let error = |step: usize| {
        let witness = |own: &Vec<Heard>| {
            let [from, to] = [own[before(step)], own[step]];
            let is_near = |own: Heard| {
                let [x, y, _] = own.bearing.0.map(|part| part / own.bearing.length());
                x.abs() > 0.4 && y.abs() < NEAR_MEDIAN
            };
            let expected = scale * (to.sphere_itd() - from.sphere_itd());
            let error = width(step) * ((to.itd()? - from.itd()?) / expected - 1.0);
            Some(error).filter(|own| is_near(from) && is_near(to) && own.is_finite())
        };
        let errors: Vec<f64> = series.iter().filter_map(witness).collect();
        let least = LEAST_DEGREES[usize::from(errors.len() >= 3)];
        (!errors.is_empty() && width(step) <= LONGEST_STEP).then(|| (stats::middle(errors), least))
    };
    let errors: Vec<Option<(f64, f64)>> = (0..count).map(error).collect();
    let all = || errors.iter().flatten().map(|own| own.0);
    let usual = stats::median(all());
    // Among a few steps, the scatter would be that of the very fault.
    let scatter = if all().count() < 8 {
        0.0
    } else {
        stats::median(all().map(|own| (own - usual).abs()))
    };
    let wrong = |step: usize| {
        let (error, least) = errors[step % count]?;
        Some(error).filter(|own| {
            own.abs()
                > least
                    .max(SHARE * width(step % count))
                    .max(SCATTERS * scatter)
        })
    };

    let is_undone = |step: usize| {
        wrong(step)
            .zip(wrong(step + 1))
            .is_some_and(|(a, b)| (a + b).abs() < a.abs() / 2.0)
    };
    let outlier = |step: usize| match wrong(step)? {
        degrees if is_undone(step) => Some(Outlier::Angle { step, degrees }),
        _ if is_undone(before(step)) => None,
        degrees => Some(Outlier::Slip { step, degrees }),
    };
    (0..count).filter_map(outlier).collect()
}
