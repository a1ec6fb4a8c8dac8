//! Crosstalk cancellation for a stereo dipole (Wiggins, Paterson-Stephens and Schillebeeckx 2001).
//! The paper gives no canceller, so this is the regularised inverse of Kirkeby et al. (1998):
//!
//! ```text
//! C = (HᴴH + βI)⁻¹ Hᴴ, half its length late        H: ears by loudspeakers, with a largest gain of 1
//! ```

use nalgebra::Matrix2;
use realfft::num_complex::{Complex32, Complex64};

use crate::dsp::fft::Fft;
use crate::dsp::{Responses, onset, samples};

/// The usual β. With it, crosstalk falls by more than 20 dB above 700 Hz, and the bass needs a gain
/// of 33 dB.
pub const REGULARISATION: f64 = 1e-4;

/// The least length of the filters, which gives 4096 taps at 44.1 and 48 kHz.
const FILTER_SECONDS: f64 = 0.085;

/// The filters from each ear's signal to each of two loudspeakers, given those loudspeakers'
/// `responses`. The filters are scaled to a largest gain of 1, so that they cannot overload anything.
pub fn canceller(responses: &Responses, regularisation: f64) -> Responses {
    let rate = responses.rate();
    let mut fft = Fft::new(samples(FILTER_SECONDS, rate).next_power_of_two());
    let inverses: Vec<Matrix2<Complex64>> = acoustic_paths(responses, &mut fft)
        .into_iter()
        .map(|paths| regularised_inverse(paths, regularisation))
        .collect();

    let largest_gain = inverses
        .iter()
        .flatten()
        .fold(f64::MIN_POSITIVE, |largest, gain| gain.norm().max(largest));
    let scale = largest_gain * fft.size() as f64;
    let mut filter = |ear: usize, speaker: usize| {
        for (bin, (value, inverse)) in fft.spectrum.iter_mut().zip(&inverses).enumerate() {
            // Alternating signs delay the filter by half its length.
            let sign = if bin.is_multiple_of(2) { 1.0 } else { -1.0 };
            let delayed = inverse[(speaker, ear)] * sign / scale;
            *value = Complex32::new(delayed.re as f32, delayed.im as f32);
        }
        fft.backward().to_vec()
    };
    let filters = [0, 1].map(|ear| vec![filter(ear, 0), filter(ear, 1)]);
    Responses::from_speakers(&filters, rate)
}

/// The matrix H at each bin, with a row for each ear and a column for each loudspeaker.
fn acoustic_paths(responses: &Responses, fft: &mut Fft) -> Vec<Matrix2<Complex64>> {
    let size = fft.size();
    // Most of the time of flight is cut off, since it would move the inverse away from the middle.
    let first_onset = responses.all().map(onset).fold(usize::MAX, usize::min);
    let start = first_onset.saturating_sub(size / 16);
    let mut spectrum = |speaker: usize, ear: usize| {
        let response = &responses.get(speaker, ear)[start..];
        fft.forward(&response[..response.len().min(size)]).to_vec()
    };
    let spectra = [0, 1].map(|speaker| [spectrum(speaker, 0), spectrum(speaker, 1)]);

    let gains = spectra.iter().flatten().flatten();
    let largest_gain = gains.fold(f32::MIN_POSITIVE, |largest, gain| gain.norm().max(largest));
    let paths_at = |bin: usize| {
        Matrix2::from_fn(|ear, speaker| {
            let gain: Complex32 = spectra[speaker][ear][bin] / largest_gain;
            Complex64::new(gain.re.into(), gain.im.into())
        })
    };
    (0..=size / 2).map(paths_at).collect()
}

/// (HᴴH + βI)⁻¹ Hᴴ, or zero if there is no such inverse.
fn regularised_inverse(paths: Matrix2<Complex64>, regularisation: f64) -> Matrix2<Complex64> {
    let normal = paths.adjoint() * paths + Matrix2::from_diagonal_element(regularisation.into());
    normal.try_inverse().unwrap_or_default() * paths.adjoint()
}
