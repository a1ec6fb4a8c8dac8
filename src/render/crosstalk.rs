//! Crosstalk cancellation for a stereo dipole (Wiggins, Paterson-Stephens and Schillebeeckx 2001). The
//! paper gives no canceller, so this is the regularised inverse of Kirkeby et al. (1998):
//!
//! ```text
//! C = (HᴴH + βI)⁻¹ Hᴴ, half its length late        H: ears by loudspeakers, with a largest gain of 1
//! ```

use nalgebra::Matrix2;
use realfft::num_complex::{Complex32, Complex64};

use crate::dsp::fft::Fft;
use crate::dsp::{Responses, onset, samples};

/// β. It cancels by more than 20 dB above 700 Hz, at a gain of 33 dB in the bass.
pub const REGULARISATION: f64 = 1e-4;

/// 4096 taps at 44.1 and 48 kHz.
const SECONDS: f64 = 0.085;

/// From each ear's signal to each of the two loudspeakers whose `responses` these are. They are
/// turned down until their largest gain is 1, so that they cannot overload anything.
pub fn canceller(responses: &Responses, regularisation: f64) -> Responses {
    let rate = responses.rate();
    let mut fft = Fft::new(samples(SECONDS, rate).next_power_of_two());
    let size = fft.size();
    // The flight would move the inverse off its middle.
    let start = responses
        .all()
        .map(onset)
        .fold(usize::MAX, usize::min)
        .saturating_sub(size / 16);
    let spectra = [0, 1].map(|speaker| {
        [0, 1].map(|ear| {
            let own: &[f32] = &responses.get(speaker, ear)[start..];
            fft.forward(&own[..own.len().min(size)]).to_vec()
        })
    });
    let largest = spectra
        .iter()
        .flatten()
        .flatten()
        .fold(f32::MIN_POSITIVE, |most, own| own.norm().max(most));

    let inverse = |bin: usize| {
        let gain = |ear: usize, speaker: usize| {
            let own: Complex32 = spectra[speaker][ear][bin] / largest;
            Complex64::new(own.re.into(), own.im.into())
        };
        let paths = Matrix2::from_fn(gain);
        let normal =
            paths.adjoint() * paths + Matrix2::from_diagonal_element(regularisation.into());
        normal.try_inverse().unwrap_or_default() * paths.adjoint()
    };
    let inverses: Vec<Matrix2<Complex64>> = (0..=size / 2).map(inverse).collect();
    let largest = inverses
        .iter()
        .flatten()
        .fold(f64::MIN_POSITIVE, |most, own| own.norm().max(most));
    let mut filter = |ear: usize, speaker: usize| {
        for (bin, (value, own)) in fft.spectrum.iter_mut().zip(&inverses).enumerate() {
            let late = own[(speaker, ear)] * [1.0, -1.0][bin % 2] / (largest * size as f64);
            *value = Complex32::new(late.re as f32, late.im as f32);
        }
        fft.backward().to_vec()
    };
    let filters = [0, 1].map(|ear| vec![filter(ear, 0), filter(ear, 1)]);
    Responses::from_speakers(&filters, rate)
}
