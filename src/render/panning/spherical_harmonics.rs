//! The real spherical harmonics of AmbiX: in ACN order, with SN3D normalisation, and without the
//! Condon-Shortley phase. For azimuth θ and elevation φ, channel n² + n + m holds
//!
//! ```text
//! √((2 − δ(m)) (n − |m|)! / (n + |m|)!) · P(n, |m|, sin φ) · (cos mθ if m ≥ 0, else sin |m|θ)
//! ```

use std::f64::consts::SQRT_2;

use crate::geometry::Point;

/// The number of channels of an AmbiX sound of this `order`.
pub fn channel_count(order: u32) -> usize {
    (order as usize + 1).pow(2)
}

/// The order n of the harmonic in a `channel`, which counts from 0.
pub fn order_of_channel(channel: usize) -> usize {
    channel.isqrt()
}

/// The harmonics up to `order`. They are the AmbiX gains of a source in this `direction`.
pub fn spherical_harmonics(direction: Point, order: u32) -> Vec<f64> {
    let azimuth = direction.azimuth().to_radians();
    let (height, width) = direction.elevation().to_radians().sin_cos();
    let mut harmonics = vec![0.0; channel_count(order)];

    // The recurrences run on P(n, m) √((n − m)! / (n + m)!), which stays within ±1 at any order.
    let mut sectoral = 1.0;
    for m in 0..=order as usize {
        let (sin, cos) = (m as f64 * azimuth).sin_cos();
        let scale = |n: usize| ((n * n - m * m) as f64).sqrt();
        let mut previous = 0.0;
        let mut legendre = sectoral;
        for n in m..=order as usize {
            let zonal_channel = n * n + n;
            if m == 0 {
                harmonics[zonal_channel] = legendre;
            } else {
                harmonics[zonal_channel + m] = SQRT_2 * legendre * cos;
                harmonics[zonal_channel - m] = SQRT_2 * legendre * sin;
            }
            let next = (2 * n + 1) as f64 * height * legendre - scale(n) * previous;
            previous = legendre;
            legendre = next / scale(n + 1);
        }
        sectoral *= width * ((2 * m + 1) as f64 / (2 * m + 2) as f64).sqrt();
    }
    harmonics
}
