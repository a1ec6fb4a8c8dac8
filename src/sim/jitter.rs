//! How late a simulated card's callbacks are.

use crate::dsp::seeded;

/// A callback is late by at most this share of a period. A later one would be a dropout.
const LARGEST_SHARE: f64 = 0.95;

pub struct Jitter {
    /// The greatest lateness in seconds.
    greatest: f64,
    random: fastrand::Rng,
}

impl Jitter {
    /// The `period` is in seconds.
    pub fn new(milliseconds: f64, period: f64, seed: u64) -> Self {
        Self {
            greatest: (1e-3 * milliseconds).min(LARGEST_SHARE * period),
            random: seeded(seed),
        }
    }

    /// The seconds by which the next callback is late. All values up to the greatest are equally likely.
    pub fn next_lateness(&mut self) -> f64 {
        self.greatest * self.random.f64()
    }
}
