//! A minimum-phase filter from its magnitude, by folding the real cepstrum:
//!
//! ```text
//! q = IFFT(ln |H|)        q[n] doubled for 0 < n < N/2, and zero above        H = exp(FFT(q))
//! ```

use std::f64::consts::LN_10;

use super::fft::Fft;
use super::rise;

/// The transform is this many times longer than the filter, which keeps the cepstrum from aliasing.
const OVERSAMPLING: usize = 8;

/// The filter's length divided by this is the length of the fade at its end.
const FADED_PART: f64 = 4.0;

/// A filter of `taps` samples. `level_db` gives its gain in dB at each frequency in Hz.
pub fn minimum_phase(level_db: impl Fn(f64) -> f64, taps: usize, rate: u32) -> Vec<f32> {
    let size = (OVERSAMPLING * taps).next_power_of_two();
    let mut fft = Fft::new(size);
    for (bin, value) in fft.spectrum.iter_mut().enumerate() {
        let nepers = level_db(bin as f64 * f64::from(rate) / size as f64) * LN_10 / 20.0;
        *value = ((nepers / size as f64) as f32).into();
    }

    let mut cepstrum = fft.backward()[..=size / 2].to_vec();
    for q in &mut cepstrum[1..size / 2] {
        *q *= 2.0;
    }
    for bin in fft.forward(&cepstrum) {
        *bin = bin.exp() / size as f32;
    }

    let fade = |n: usize| rise(FADED_PART * (taps - n) as f64 / taps as f64) as f32;
    fft.backward()[..taps]
        .iter()
        .enumerate()
        .map(|(n, x)| x * fade(n))
        .collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    /// [0.5, 1] and [1, 0.5] have the same magnitude, and the second has its zero inside the circle.
    #[test]
    fn of_two_filters_with_one_magnitude_the_earlier_is_found() {
        let level_db = |hertz: f64| 10.0 * (1.25 + (TAU * hertz / 48000.0).cos()).log10();
        let filter = minimum_phase(level_db, 64, 48000);
        let expected = [1.0, 0.5].into_iter().chain(std::iter::repeat(0.0));
        assert!(
            filter
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found - expected).abs() < 1e-5)
        );
    }
}
