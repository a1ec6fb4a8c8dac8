//! A scale from paired comparisons, by Thurstone's case V:
//!
//! ```text
//! z_i = mean_j Φ⁻¹(P_ij)        P_ij: how far i was picked over j, with P_ii = 0.5
//! ```

use super::inference::probit;
use super::mean;

/// Shares are limited to this range, since a unanimous pair would lie infinitely far apart.
const LEAST_SHARE: f64 = 0.01;
const GREATEST_SHARE: f64 = 0.99;

/// How far each item was picked over each other item. A pair that nobody has judged counts as even.
pub struct Preferences {
    /// The matrix P.
    shares: Vec<Vec<f64>>,
}

impl Preferences {
    /// The preferences among `count` items. Each judgement is the item that was picked, the other
    /// item, and the strength of the preference, which is at most 1.
    pub fn of(count: usize, judgements: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let mut votes = vec![vec![Vec::new(); count]; count];
        for (picked, other, strength) in judgements {
            votes[picked][other].push(strength / 2.0);
            votes[other][picked].push(-strength / 2.0);
        }
        let shares_of_item =
            |row: Vec<Vec<f64>>| row.into_iter().map(|votes| 0.5 + mean(votes)).collect();
        Self {
            shares: votes.into_iter().map(shares_of_item).collect(),
        }
    }

    /// Each item's value z on the scale.
    pub fn scale(&self) -> Vec<f64> {
        let z = |share: &f64| probit(share.clamp(LEAST_SHARE, GREATEST_SHARE));
        self.shares
            .iter()
            .map(|row| mean(row.iter().map(z)))
            .collect()
    }

    /// The number of triads that break weak stochastic transitivity, and the number of all triads.
    pub fn circular_triads(&self) -> [usize; 2] {
        let wins = |i: usize, j: usize| self.shares[i][j] > 0.5 + 1e-9;
        let is_circle = |i, j, k| wins(i, j) && wins(j, k) && wins(k, i);
        let mut circular = 0;
        let mut all = 0;
        for i in 0..self.shares.len() {
            for j in 0..i {
                for k in 0..j {
                    all += 1;
                    if is_circle(i, j, k) || is_circle(k, j, i) {
                        circular += 1;
                    }
                }
            }
        }
        [circular, all]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// P₁₂ = 0.7, P₁₃ = 0.9 and P₂₃ = 0.6, whose z are 0.524, 1.282 and 0.253.
    #[test]
    fn a_worked_example_gives_its_scale() {
        let preferences = Preferences::of(3, [(0, 1, 0.4), (0, 2, 0.8), (1, 2, 0.2)]);
        for (found, expected) in preferences.scale().iter().zip([0.602, -0.090, -0.512]) {
            assert!((found - expected).abs() < 5e-4);
        }
        assert_eq!(preferences.circular_triads(), [0, 1]);
    }

    #[test]
    fn a_circle_among_six_is_one_of_twenty_triads() {
        let circle = [(0, 1, 1.0), (1, 2, 0.25), (2, 0, 0.5)];
        assert_eq!(Preferences::of(6, circle).circular_triads(), [1, 20]);
    }
}
