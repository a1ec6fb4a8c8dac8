//! Statistics as pure functions.

pub mod inference;
pub mod staircase;
pub mod thurstone;

/// The value that the given share of all values lie below; 0 of nothing.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    let rank = last.min((share * values.len() as f64) as usize);
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// The middle value, or the upper of the two middle ones; 0 of nothing.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The middle value, or the mean of the two middle ones.
pub fn middle(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    (median(values.iter().copied()) - median(values.iter().map(|value| -value))) / 2.0
}

/// 0 of nothing.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f64::max(count, 1.0)
}

/// The sample standard deviation, with n − 1; 0 of one value.
pub fn deviation(values: &[f64]) -> f64 {
    let centre = mean(values.iter().copied());
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    (squares / (values.len().max(2) - 1) as f64).sqrt()
}

/// To so many decimals, and never −0.
pub fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    (value * scale).round() / scale + 0.0
}

/// For a table: with so many decimals, or a dash.
pub fn fixed(value: impl Into<Option<f64>>, decimals: usize) -> String {
    let text = |own: f64| format!("{:.decimals$}", rounded(own, decimals as i32));
    value.into().map_or("-".into(), text)
}

/// The root of the mean square; 0 of nothing.
pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|own| own * own)).sqrt()
}

/// The largest value; minus infinity of nothing.
pub fn max(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

/// The smallest value; infinity of nothing.
pub fn min(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

/// y = `at_zero` + `slope` x.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub at_zero: f64,
    pub slope: f64,
}

impl Line {
    /// The line of least squares through values at x = `first`, `first` + `step`, and so on.
    pub fn regression(values: &[f64], first: f64, step: f64) -> Self {
        let (count, centre) = (values.len() as f64, (values.len() as f64 - 1.0) / 2.0);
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
        let pairs = points
            .iter()
            .enumerate()
            .flat_map(|(n, a)| points[..n].iter().map(move |b| (a, b)));
        let slope = middle(pairs.map(|(a, b)| (a.1 - b.1) / (a.0 - b.0)));
        Self {
            at_zero: middle(points.iter().map(|(x, y)| y - slope * x)),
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
            (mean(values), middle(values), median(values)),
            (5.0, 4.5, 5.0)
        );
        assert!((deviation(&values) - (32.0f64 / 7.0).sqrt()).abs() < 1e-12);
    }
}
