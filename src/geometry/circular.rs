//! Angles in degrees, as unit vectors: z = mean exp(iα).

use super::wrap;
use crate::stats;

fn resultant(degrees: &[f64]) -> (f64, f64) {
    let part = |of: fn(f64) -> f64| stats::mean(degrees.iter().map(|own| of(own.to_radians())));
    (part(f64::cos), part(f64::sin))
}

/// arg z, within ±180°.
pub fn mean(degrees: &[f64]) -> f64 {
    let (x, y) = resultant(degrees);
    y.atan2(x).to_degrees()
}

/// The circular standard deviation, √(−2 ln |z|).
pub fn spread(degrees: &[f64]) -> f64 {
    let (x, y) = resultant(degrees);
    let length = x.hypot(y).clamp(1e-12, 1.0);
    (-2.0 * length.ln()).sqrt().to_degrees() + 0.0
}

/// The same direction, within 180° of `centre`.
pub fn near(degrees: f64, centre: f64) -> f64 {
    centre + wrap(degrees - centre)
}

/// An answer in the other half than its target, front or back, is mirrored into the target's
/// (Bekkos 2012). Also returns whether it was. The sides belong to both halves.
pub fn unconfused(answer: f64, target: f64) -> (f64, bool) {
    let frontal = |degrees: f64| 90.0 - wrap(degrees).abs();
    match frontal(answer) * frontal(target) < -1e-9 {
        true => (wrap(180.0 - answer), true),
        false => (answer, false),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Satongar (2016) gives the mean and |z| = 0.99624.
    #[test]
    fn angles_around_the_seam_have_their_mean_there() {
        let angles = [-189.0, -175.0, 178.0, 179.0];
        assert!((mean(&angles) - 178.25).abs() < 0.005);
        let length = (-spread(&angles).to_radians().powi(2) / 2.0).exp();
        assert!((length - 0.99624).abs() < 5e-6);
    }

    #[test]
    fn only_an_answer_in_the_other_half_is_mirrored() {
        assert_eq!(unconfused(130.0, 30.0), (50.0, true));
        assert_eq!(unconfused(-20.0, 200.0), (-160.0, true));
        assert_eq!(unconfused(90.0, 30.0), (90.0, false));
        assert_eq!(unconfused(170.0, 90.0), (170.0, false));
    }
}
