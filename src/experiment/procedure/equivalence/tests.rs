//! The level and the power of the verdict by listeners, over many seeded studies.

use super::{ListenerValues, Quantity, by_listeners};
use crate::dsp::{noise, seeded};
use crate::geometry::wrap;

const BOUND: f64 = 7.0;

/// Over this many studies, a share of 5 % has a standard deviation of 0.34 %.
const STUDIES: usize = 4000;

/// Listeners whose values are normally distributed.
#[derive(Clone, Copy)]
struct Population {
    quantity: Quantity,
    /// The mean of the other condition.
    centre: f64,
    /// The standard deviation of the listeners' true differences.
    between_listeners: f64,
    between_trials: f64,
    /// A listener's number of trials of a condition is drawn from these.
    trials: &'static [usize],
}

const ALIKE: Population = Population {
    quantity: Quantity::Level,
    centre: -25.0,
    between_listeners: 0.0,
    between_trials: 1.0,
    trials: &[2],
};

impl Population {
    fn listener(&self, difference: f64, random: &mut fastrand::Rng) -> ListenerValues {
        let own_difference = difference + self.between_listeners * f64::from(noise(random));
        let mut trials = |mean: f64| -> Vec<f64> {
            let count = self.trials[random.usize(..self.trials.len())];
            let values = (0..count).map(|_| mean + self.between_trials * f64::from(noise(random)));
            match self.quantity {
                Quantity::Angle => values.map(wrap).collect(),
                Quantity::Level => values.collect(),
            }
        };
        ListenerValues {
            real: trials(self.centre + own_difference),
            other: trials(self.centre),
        }
    }

    /// The share of the studies that find the conditions equivalent, at this true `difference`.
    fn share_equivalent(&self, listeners: usize, difference: f64) -> f64 {
        let mut random = seeded(listeners as u64);
        let passes = |_: &usize| {
            let values: Vec<ListenerValues> = (0..listeners)
                .map(|_| self.listener(difference, &mut random))
                .collect();
            let interval = by_listeners(&values, self.quantity).interval;
            interval.is_some_and(|interval| interval.is_within(BOUND))
        };
        (0..STUDIES).filter(passes).count() as f64 / STUDIES as f64
    }
}

#[test]
fn on_the_bound_five_percent_pass_with_any_number_of_listeners() {
    let unlike = Population {
        between_listeners: 2.0,
        ..ALIKE
    };
    let unequal_trials = Population {
        between_trials: 3.0,
        trials: &[1, 2, 20],
        ..ALIKE
    };
    let around_the_seam = Population {
        quantity: Quantity::Angle,
        centre: 177.0,
        between_listeners: 1.0,
        between_trials: 3.0,
        trials: &[1, 3, 6],
    };
    for (name, population, difference) in [
        ("alike", ALIKE, BOUND),
        ("unlike", unlike, -BOUND),
        ("unequal trials", unequal_trials, BOUND),
        ("around the seam", around_the_seam, BOUND),
    ] {
        let shares: Vec<f64> = (2..=15)
            .map(|listeners| population.share_equivalent(listeners, difference))
            .collect();
        // Each limit is 3.5 standard deviations above 5 %. The mean is over 14 times as many studies.
        let mean = shares.iter().sum::<f64>() / 14.0;
        assert!(
            shares.iter().all(|share| *share < 0.062),
            "{name}: {shares:?}"
        );
        assert!((0.04..0.0533).contains(&mean), "{name}: {shares:?}");
    }
}

/// Each listener's difference has a standard deviation of 5. The powers are integrals over the χ²
/// distribution of the sample's variance, computed with scipy.
#[test]
fn without_a_difference_the_verdict_has_the_power_of_two_t_tests() {
    let population = Population {
        between_trials: 5.0,
        ..ALIKE
    };
    for (listeners, power) in [(2, 0.15), (3, 0.283), (5, 0.659), (8, 0.942), (15, 1.0)] {
        let share = population.share_equivalent(listeners, 0.0);
        assert!((share - power).abs() < 0.03, "{listeners}: {share}");
    }
}

fn listener(real: &[f64], other: &[f64]) -> ListenerValues {
    ListenerValues {
        real: real.to_vec(),
        other: other.to_vec(),
    }
}

/// The differences are 1 and 3, so their standard error is 1. With one degree of freedom, the 95th
/// percentile of t is tan(0.45 π).
#[test]
fn each_listener_with_both_conditions_counts_once() {
    let listeners = [
        listener(&[179.0, -177.0, -179.0], &[180.0]),
        listener(&[3.0], &[-1.0, 1.0]),
        listener(&[90.0], &[]),
    ];
    let estimate = by_listeners(&listeners, Quantity::Angle);
    let interval = estimate.interval.unwrap();
    let t = (0.45 * std::f64::consts::PI).tan();
    assert!((estimate.mean - 2.0).abs() < 1e-9);
    assert!((interval.low - (2.0 - t)).abs() < 1e-6);
    assert!((interval.high - (2.0 + t)).abs() < 1e-6);
}

#[test]
fn differences_on_both_sides_of_180_degrees_do_not_cancel() {
    let listeners = [179.0, -179.0, 178.0, -178.0].map(|real| listener(&[real], &[0.0]));
    let estimate = by_listeners(&listeners, Quantity::Angle);
    let interval = estimate.interval.unwrap();
    assert!((estimate.mean.abs() - 180.0).abs() < 1e-9);
    assert!(interval.high - interval.low < 5.0);
}

#[test]
fn one_listener_or_equal_differences_give_no_verdict() {
    let one = [listener(&[1.0, 2.0, 3.0], &[1.5, 2.0, 2.0])];
    let equal = [listener(&[15.0], &[15.0]), listener(&[-30.0], &[-30.0])];
    for quantity in [Quantity::Angle, Quantity::Level] {
        assert_eq!(by_listeners(&one, quantity).interval, None);
        assert_eq!(by_listeners(&equal, quantity).interval, None);
    }
}
