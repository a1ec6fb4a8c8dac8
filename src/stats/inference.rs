//! Confidence intervals, significance tests, and the sensitivity d′ of signal detection theory.

use serde::Serialize;
use statrs::distribution::{Beta, Binomial, ContinuousCDF, DiscreteCDF, Normal, StudentsT};

use super::{deviation, mean};

/// The number of bootstrap samples. Satongar (2016) draws 1000. Drawing more makes the ends of the
/// interval steadier, and does not shift them.
const RESAMPLES: usize = 4000;

/// The d′ of an ABX test is searched from 0 up to this value, by this number of bisections.
const LARGEST_D_PRIME: f64 = 20.0;
const BISECTIONS: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// Whether the interval lies within ±`bound`. With a 90 % interval, this is the decision of two
    /// one-sided tests at 5 % (TOST).
    pub fn is_within(self, bound: f64) -> bool {
        self.low > -bound && self.high < bound
    }
}

/// The standard normal distribution function Φ.
pub fn normal(z: f64) -> f64 {
    Normal::standard().cdf(z)
}

/// The inverse Φ⁻¹ of the standard normal distribution function. It is finite even at 0 and 1.
pub fn probit(share: f64) -> f64 {
    Normal::standard().inverse_cdf(share.clamp(1e-12, 1.0 - 1e-12))
}

/// The interval of the mean from Student's t, at a `confidence` such as 0.95. It needs at least two
/// values.
pub fn mean_interval(values: &[f64], confidence: f64) -> Option<Interval> {
    let count = values.len() as f64;
    let t = StudentsT::new(0.0, 1.0, count - 1.0)
        .ok()?
        .inverse_cdf(0.5 + confidence / 2.0);
    let centre = mean(values.iter().copied());
    let half = t * deviation(values) / count.sqrt();
    Some(Interval {
        low: centre - half,
        high: centre + half,
    })
}

/// The 5th and the 95th percentile of a `statistic`, when the `values` are drawn with replacement.
/// It needs at least two values, and is too narrow unless they are many and independent.
pub fn bootstrap(
    values: &[f64],
    statistic: impl Fn(&[f64]) -> f64,
    random: &mut fastrand::Rng,
) -> Option<Interval> {
    if values.len() < 2 {
        return None;
    }
    let mut drawn = values.to_vec();
    let mut results = Vec::with_capacity(RESAMPLES);
    for _ in 0..RESAMPLES {
        drawn.fill_with(|| values[random.usize(..values.len())]);
        results.push(statistic(&drawn));
    }
    let [low, high] = [0.05, 0.95].map(|share| super::quantile(results.iter().copied(), share));
    Some(Interval { low, high })
}

/// The exact probability of at least this number of `correct` answers by guessing.
pub fn binomial_p(correct: usize, trials: usize, chance: f64) -> f64 {
    match Binomial::new(chance, trials as u64) {
        Ok(guessing) if correct > 0 => guessing.sf(correct as u64 - 1),
        _ => 1.0,
    }
}

/// The exact 95 % interval of a share (Clopper and Pearson 1934).
pub fn share_interval(correct: usize, trials: usize) -> Interval {
    let hits = correct as f64;
    let misses = (trials - correct) as f64;
    Interval {
        low: Beta::new(hits, misses + 1.0).map_or(0.0, |beta| beta.inverse_cdf(0.025)),
        high: Beta::new(hits + 1.0, misses).map_or(1.0, |beta| beta.inverse_cdf(0.975)),
    }
}

/// d′ = z(H) − z(F). `hits` is the number of "yes" answers and the number of trials with the signal,
/// and `false_alarms` is the same without the signal. Half an answer is added to each count, which
/// keeps d′ finite (Hautus 1995).
pub fn d_prime(hits: [usize; 2], false_alarms: [usize; 2]) -> f64 {
    let z = |[yes, trials]: [usize; 2]| probit((yes as f64 + 0.5) / (trials as f64 + 1.0));
    z(hits) - z(false_alarms)
}

/// The share of right answers in ABX, for independent observations (Macmillan and Creelman 2005).
pub fn abx_share(d_prime: f64) -> f64 {
    let pair = normal(d_prime / 2f64.sqrt());
    let single = normal(d_prime / 2.0);
    pair * single + (1.0 - pair) * (1.0 - single)
}

/// The d′ of an ABX test whose z(H) − z(F) is `apparent`. Below chance it is negative.
pub fn abx_d_prime(apparent: f64) -> f64 {
    let share = normal(apparent.abs() / 2.0);
    let mut low: f64 = 0.0;
    let mut high = LARGEST_D_PRIME;
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        if abx_share(middle) >= share {
            high = middle;
        } else {
            low = middle;
        }
    }
    low.copysign(apparent)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{noise, seeded};

    #[test]
    fn exact_tests_match_their_closed_forms() {
        // 1820 + 560 + 120 + 16 + 1 of the 65536 outcomes have 12 or more.
        assert!((binomial_p(12, 16, 0.5) - 2517.0 / 65536.0).abs() < 1e-12);
        assert_eq!(binomial_p(0, 16, 0.5), 1.0);
        let all = share_interval(10, 10);
        assert!((all.low - 0.025f64.powf(0.1)).abs() < 1e-4 && all.high == 1.0);
    }

    /// Molteni (2014) has t = 2.086 for 21 listeners.
    #[test]
    fn the_interval_of_a_mean_has_the_tabulated_t() {
        let values: Vec<f64> = (-10..=10).map(f64::from).collect();
        let error = deviation(&values) / 21f64.sqrt();
        assert!((mean_interval(&values, 0.95).unwrap().high / error - 2.086).abs() < 5e-4);
        assert_eq!(mean_interval(&[1.0], 0.95), None);
    }

    #[test]
    fn abx_needs_a_larger_difference_than_yes_and_no() {
        // Φ(0.7071) Φ(0.5) + Φ(−0.7071) Φ(−0.5) = 0.7602 · 0.6915 + 0.2398 · 0.3085.
        assert!((abx_share(1.0) - 0.5997).abs() < 1e-4);
        assert!((abx_d_prime(2.0 * probit(0.5997)) - 1.0).abs() < 1e-3);
        assert_eq!(d_prime([5, 10], [5, 10]), 0.0);
    }

    #[test]
    fn the_bootstrap_of_a_mean_has_the_width_of_its_standard_error() {
        let mut random = seeded(1);
        let values: Vec<f64> = (0..400).map(|_| noise(&mut random).into()).collect();
        let found = bootstrap(&values, |drawn| mean(drawn.iter().copied()), &mut random).unwrap();
        let expected = 2.0 * 1.645 * deviation(&values) / 20.0;
        assert!(((found.high - found.low) / expected - 1.0).abs() < 0.05);
    }
}
