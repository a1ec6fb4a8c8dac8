//! Finds steps at which the head did not turn as far as the dataset says.
//!
//! From each step to the next, the change of the interaural time difference tells how far the head
//! has turned. It is compared with the change that a sphere would show.

use super::{MeasuredSource, Outlier};
use crate::stats;

/// The time difference follows a turn well only near the median plane. The unit vector to the
/// source must have at most this part to the side, and at least this part to the front or back.
const MOST_SIDEWAYS: f64 = 0.82;
const LEAST_LENGTHWAYS: f64 = 0.4;

/// Over a longer step, in degrees, a head is too unlike the sphere that it is compared with.
const LONGEST_STEP: f64 = 30.5;

// A step is wrong only if its error exceeds each of the following limits.

/// The least error as a share of the stated turn.
const LEAST_SHARE: f64 = 0.4;

/// The least error as a multiple of the errors' usual scatter.
const LEAST_SCATTERS: f64 = 8.0;

/// The least error in degrees. It is smaller if at least [`MANY_SPEAKERS`] show the error.
const LEAST_DEGREES_FROM_FEW: f64 = 3.0;
const LEAST_DEGREES_FROM_MANY: f64 = 1.2;
const MANY_SPEAKERS: usize = 3;

/// Among fewer steps than this, the scatter would be that of the very fault that is looked for.
const LEAST_STEPS_FOR_SCATTER: usize = 8;

/// A head's time differences are at least this share of a sphere's, unless the head never turned.
const LEAST_HEAD_SCALE: f64 = 0.5;

/// By how much the turn to one step seems to exceed the stated turn.
#[derive(Clone, Copy)]
struct TurnError {
    degrees: f64,
    /// The number of loudspeakers from which the error was estimated.
    speakers: usize,
}

/// The steps of a dataset around the circle, in which the last step comes before the first.
struct Steps<'a> {
    angles: &'a [f64],
    series: &'a [Vec<MeasuredSource<'a>>],
}

/// Finds the steps with a wrong angle, and those at which the table slipped.
pub fn find(angles: &[f64], series: &[Vec<MeasuredSource>]) -> Vec<Outlier> {
    let steps = Steps { angles, series };
    if steps.has_many_copies() {
        return Vec::new();
    }
    let errors = steps.significant_errors();
    // One step at a wrong angle shows as an error that the next turn undoes.
    let is_undone = |step: usize| match (errors[step], errors[steps.after(step)]) {
        (Some(error), Some(next_error)) => (error + next_error).abs() < error.abs() / 2.0,
        _ => false,
    };

    let mut outliers = Vec::new();
    for (step, error) in errors.iter().enumerate() {
        let Some(degrees) = *error else {
            continue;
        };
        if is_undone(step) {
            outliers.push(Outlier::Angle { step, degrees });
        } else if !is_undone(steps.before(step)) {
            outliers.push(Outlier::Slip { step, degrees });
        }
    }
    outliers
}

impl Steps<'_> {
    fn count(&self) -> usize {
        self.angles.len()
    }

    fn before(&self, step: usize) -> usize {
        (step + self.count() - 1) % self.count()
    }

    fn after(&self, step: usize) -> usize {
        (step + 1) % self.count()
    }

    /// The stated turn from the step before to `step`, in degrees.
    fn turn_to(&self, step: usize) -> f64 {
        (self.angles[step] - self.angles[self.before(step)]).rem_euclid(360.0)
    }

    /// Whether more than three steps, and more than a tenth of all, repeat the step before. A BRS
    /// file fills the steps between its measured yaws with such copies.
    fn has_many_copies(&self) -> bool {
        let is_copy = |step: &usize| {
            let before = self.before(*step);
            self.series
                .iter()
                .all(|responses| responses[*step].itd() == responses[before].itd())
        };
        10 * (0..self.count()).filter(is_copy).count() > self.count().max(30)
    }

    /// The head's time differences as a multiple of a sphere's.
    fn head_scale(&self) -> f64 {
        let scale = stats::upper_median(
            self.series
                .iter()
                .flatten()
                .filter_map(MeasuredSource::itd_over_sphere),
        );
        if scale.abs() < LEAST_HEAD_SCALE {
            1.0
        } else {
            scale
        }
    }

    /// The error of the turn to each step in degrees, where it is large enough to be a fault.
    fn significant_errors(&self) -> Vec<Option<f64>> {
        let head_scale = self.head_scale();
        let errors: Vec<Option<TurnError>> = (0..self.count())
            .map(|step| self.turn_error(step, head_scale))
            .collect();
        let scatter = scatter(&errors);
        let significant_error = |step: usize| {
            let error = errors[step]?;
            let least_degrees = if error.speakers >= MANY_SPEAKERS {
                LEAST_DEGREES_FROM_MANY
            } else {
                LEAST_DEGREES_FROM_FEW
            };
            let limit = least_degrees
                .max(LEAST_SHARE * self.turn_to(step))
                .max(LEAST_SCATTERS * scatter);
            (error.degrees.abs() > limit).then_some(error.degrees)
        };
        (0..self.count()).map(significant_error).collect()
    }

    /// The median of the errors that the loudspeakers near the median plane show.
    fn turn_error(&self, step: usize, head_scale: f64) -> Option<TurnError> {
        let turn = self.turn_to(step);
        let error_shown_by = |responses: &Vec<MeasuredSource>| {
            let from = responses[self.before(step)];
            let to = responses[step];
            let expected_change = head_scale * (to.sphere_itd() - from.sphere_itd());
            let error = turn * ((to.itd()? - from.itd()?) / expected_change - 1.0);
            let is_usable =
                is_near_median_plane(from) && is_near_median_plane(to) && error.is_finite();
            is_usable.then_some(error)
        };
        let errors: Vec<f64> = self.series.iter().filter_map(error_shown_by).collect();
        (!errors.is_empty() && turn <= LONGEST_STEP).then(|| TurnError {
            speakers: errors.len(),
            degrees: stats::median(errors),
        })
    }
}

fn is_near_median_plane(source: MeasuredSource) -> bool {
    let [x, y, _] = source.bearing.0.map(|part| part / source.bearing.length());
    x.abs() > LEAST_LENGTHWAYS && y.abs() < MOST_SIDEWAYS
}

/// The median absolute deviation of the errors, or 0 if there are too few of them.
fn scatter(errors: &[Option<TurnError>]) -> f64 {
    let degrees: Vec<f64> = errors.iter().flatten().map(|error| error.degrees).collect();
    if degrees.len() < LEAST_STEPS_FOR_SCATTER {
        return 0.0;
    }
    let usual = stats::upper_median(degrees.iter().copied());
    stats::upper_median(degrees.iter().map(|error| (error - usual).abs()))
}
