//! Statistics as pure functions.

pub mod inference;
pub mod staircase;
pub mod thurstone;

/// The value below which the given `share` of all values lie, or 0 if there are no values.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    let rank = last.min((share * values.len() as f64) as usize);
    let (_, value, _) = values.select_nth_unstable_by(rank, f64::total_cmp);
    *value
}

/// The middle value, or the upper of the two middle ones. It is 0 if there are no values.
pub fn upper_median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The middle value, or the mean of the two middle ones. It is 0 if there are no values.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    let upper = upper_median(values.iter().copied());
    let lower = -upper_median(values.iter().map(|value| -value));
    (upper + lower) / 2.0
}

/// The arithmetic mean, or 0 if there are no values.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut count = 0.0;
    for value in values {
        sum += value;
        count += 1.0;
    }
    sum / f64::max(count, 1.0)
}

/// The sample standard deviation, with n − 1. It is 0 for a single value.
pub fn deviation(values: &[f64]) -> f64 {
    let centre = mean(values.iter().copied());
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    (squares / (values.len().max(2) - 1) as f64).sqrt()
}

/// Rounds to this number of `decimals`. The result is never −0.
pub fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    (value * scale).round() / scale + 0.0
}

/// Formats a value for a table with this number of `decimals`. A missing value becomes a dash.
pub fn fixed(value: impl Into<Option<f64>>, decimals: usize) -> String {
    match value.into() {
        Some(value) => format!("{:.decimals$}", rounded(value, decimals as i32)),
        None => "-".into(),
    }
}

/// The root of the mean square, or 0 if there are no values.
pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

/// The largest value, or minus infinity if there are no values.
pub fn max(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

/// The smallest value, or infinity if there are no values.
pub fn min(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

/// The straight line y = `at_zero` + `slope` x.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub at_zero: f64,
    pub slope: f64,
}

impl Line {
    /// The line of least squares through values at x = `first`, `first` + `step`, and so on.
    pub fn regression(values: &[f64], first: f64, step: f64) -> Self {
        let count = values.len() as f64;
        let centre = (count - 1.0) / 2.0;
        let moment: f64 = (0..)
            .zip(values)
            .map(|(n, y)| (f64::from(n) - centre) * y)
            .sum();
        let slope = 12.0 * moment / (count * (count * count - 1.0)) / step;
        Self {
            at_zero: mean(values.iter().copied()) - slope * (first + centre * step),
            slope,
        }
    }

    /// The line of Theil and Sen through two points or more, all at different x: the median of
    /// the slopes between them, so that a few stray points do not move it.
    pub fn fit(points: &[(f64, f64)]) -> Self {
        let mut slopes = Vec::new();
        for (n, (x, y)) in points.iter().enumerate() {
            for (earlier_x, earlier_y) in &points[..n] {
                slopes.push((y - earlier_y) / (x - earlier_x));
            }
        }
        let slope = median(slopes);
        Self {
            at_zero: median(points.iter().map(|(x, y)| y - slope * x)),
            slope,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_point_does_not_move_a_line() {
        let line = Line::fit(&[
            (1.0, 5.0),
            (2.0, 7.0),
            (3.0, 90.0),
            (4.0, 11.0),
            (5.0, 13.0),
        ]);
        assert_eq!((line.at_zero, line.slope), (3.0, 2.0));
    }

    #[test]
    fn summaries_match_a_worked_example() {
        let values = [2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0];
        assert_eq!(
            (mean(values), median(values), upper_median(values)),
            (5.0, 4.5, 5.0)
        );
        assert!((deviation(&values) - (32.0f64 / 7.0).sqrt()).abs() < 1e-12);
    }
}
