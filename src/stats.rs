//! Statistics as pure functions.

/// The middle value, or the upper of the two middle ones; 0 of nothing.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    if values.is_empty() {
        return 0.0;
    }
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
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
    /// The least-squares line through points of at least two different x.
    pub fn fit(points: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let count = points.clone().count() as f64;
        let mean = |term: &dyn Fn(f64, f64) -> f64| {
            points.clone().map(|(x, y)| term(x, y)).sum::<f64>() / count
        };
        let (mean_x, mean_y) = (mean(&|x, _| x), mean(&|_, y| y));
        let slope = mean(&|x, y| (x - mean_x) * (y - mean_y)) / mean(&|x, _| (x - mean_x).powi(2));
        Self {
            at_zero: mean_y - slope * mean_x,
            slope,
        }
    }
}
