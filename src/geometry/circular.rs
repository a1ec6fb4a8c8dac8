//! Statistics of angles in degrees. The angles α are taken as unit vectors, whose mean is the
//! resultant z = mean exp(iα).

use super::wrap;
use crate::stats;

/// The real and the imaginary part of z.
struct Resultant {
    x: f64,
    y: f64,
}

fn resultant(degrees: &[f64]) -> Resultant {
    let radians = || degrees.iter().map(|angle| angle.to_radians());
    Resultant {
        x: stats::mean(radians().map(f64::cos)),
        y: stats::mean(radians().map(f64::sin)),
    }
}

/// The circular mean arg z, within ±180°.
pub fn mean(degrees: &[f64]) -> f64 {
    let Resultant { x, y } = resultant(degrees);
    y.atan2(x).to_degrees()
}

/// The circular standard deviation, √(−2 ln |z|).
pub fn spread(degrees: &[f64]) -> f64 {
    let Resultant { x, y } = resultant(degrees);
    let length = x.hypot(y).clamp(1e-12, 1.0);
    // Adding zero turns −0 into 0.
    (-2.0 * length.ln()).sqrt().to_degrees() + 0.0
}

/// The same direction, within 180° of `centre`.
pub fn near(degrees: f64, centre: f64) -> f64 {
    centre + wrap(degrees - centre)
}

/// Undoes a front/back confusion (Bekkos 2012). If `answer` is in front and `target` is behind, or
/// the other way round, the answer is mirrored into the target's half. Directions at ±90° belong to
/// both halves. Returns the answer, and whether it was mirrored.
pub fn unconfused(answer: f64, target: f64) -> (f64, bool) {
    let towards_front = |degrees: f64| 90.0 - wrap(degrees).abs();
    if towards_front(answer) * towards_front(target) < -1e-9 {
        (wrap(180.0 - answer), true)
    } else {
        (answer, false)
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
