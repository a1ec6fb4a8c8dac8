//! A scale from paired comparisons, by Thurstone's case V:
//!
//! ```text
//! z_i = mean_j Φ⁻¹(P_ij)        P_ij: how far i was picked over j, with P_ii = 0.5
//! ```

use super::inference::probit;
use super::mean;

/// A unanimous pair would lie infinitely far apart.
const SHARES: [f64; 2] = [0.01, 0.99];

/// A pair that nobody has judged counts as even.
pub struct Preferences(Vec<Vec<f64>>);

impl Preferences {
    /// Each judgement has the one that was picked, the other, and its strength up to 1.
    pub fn of(count: usize, judgements: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let mut votes = vec![vec![Vec::new(); count]; count];
        for (picked, other, strength) in judgements {
            votes[picked][other].push(strength / 2.0);
            votes[other][picked].push(-strength / 2.0);
        }
        let row = |own: Vec<Vec<f64>>| own.into_iter().map(|own| 0.5 + mean(own)).collect();
        Self(votes.into_iter().map(row).collect())
    }

    pub fn scale(&self) -> Vec<f64> {
        let z = |share: &f64| probit(share.clamp(SHARES[0], SHARES[1]));
        self.0.iter().map(|row| mean(row.iter().map(z))).collect()
    }

    /// The triads that break weak stochastic transitivity, and all triads.
    pub fn circular_triads(&self) -> [usize; 2] {
        let (count, wins) = (self.0.len(), |i: usize, j: usize| self.0[i][j] > 0.5 + 1e-9);
        let circles = |i, j, k| wins(i, j) && wins(j, k) && wins(k, i);
        let triads =
            (0..count).flat_map(|i| (0..i).flat_map(move |j| (0..j).map(move |k| (i, j, k))));
        triads.fold([0, 0], |[broken, all], (i, j, k)| {
            [
                broken + usize::from(circles(i, j, k) || circles(k, j, i)),
                all + 1,
            ]
        })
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
