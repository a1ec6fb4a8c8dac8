//! What a loudspeaker does to its signal before the sound enters the room. `synth` and the
//! simulated rig use the same model.
//!
//! A loudspeaker is a studio monitor unless it has a band or is a subwoofer. The filters are causal,
//! so a subwoofer's crossover makes it late as a real one does.

use std::f64::consts::{FRAC_PI_8, LN_10, TAU};

use crate::dsp::biquad::Biquad;
use crate::dsp::convolve::convolve;
use crate::dsp::delay::{HALF_WIDTH, add_impulse};

/// The band of a small studio monitor, in Hz.
const MONITOR_BAND: [f64; 2] = [55.0, 19000.0];

/// The tuning and the crossover of a subwoofer that has no band, in Hz.
pub const SUBWOOFER_BAND: [f64; 2] = [25.0, 100.0];

/// A filter's ringing is kept until its amplitude has fallen by e to this power, which is 80 dB.
const RINGING_DECAY: f64 = 4.0 * LN_10;

/// No ringing is kept for longer than this many seconds, which a band from 8 Hz needs.
const LONGEST_RINGING: f64 = 0.5;

#[derive(Clone, Copy, Debug, Default)]
pub struct LoudspeakerModel {
    pub is_subwoofer: bool,
    /// The lowest and the highest frequency, in Hz.
    pub band: Option<[f64; 2]>,
    /// The delay of the loudspeaker's own DSP, in milliseconds.
    pub delay: f64,
    pub is_inverted: bool,
}

impl LoudspeakerModel {
    pub fn delay_seconds(&self) -> f64 {
        self.delay / 1000.0
    }

    /// The seconds for which the loudspeaker rings after an impulse. A monitor's ringing is shorter
    /// than any room's response, and counts as none.
    pub fn ringing_seconds(&self) -> f64 {
        let Some([low, _]) = self.limited_band() else {
            return 0.0;
        };
        // The slowest poles of a fourth-order Butterworth filter decay at the rate ω sin(π/8).
        let decay_rate = TAU * low * FRAC_PI_8.sin();
        (RINGING_DECAY / decay_rate).min(LONGEST_RINGING)
    }

    /// Passes `response` through the loudspeaker. The response keeps its length.
    pub fn apply(&self, response: &mut [f32], rate: u32) {
        for mut filter in self.filters(rate) {
            filter.filter(response);
        }
        if self.delay > 0.0 {
            delay_in_place(response, self.delay_seconds() * f64::from(rate));
        }
        if self.is_inverted {
            for sample in response {
                *sample = -*sample;
            }
        }
    }

    /// The band of any loudspeaker but a monitor.
    fn limited_band(&self) -> Option<[f64; 2]> {
        self.band.or(self.is_subwoofer.then_some(SUBWOOFER_BAND))
    }

    /// A monitor falls by 12 dB per octave beyond its band, and any other loudspeaker by 24 dB, as
    /// a vented box does. A subwoofer's upper edge is a fourth-order Linkwitz-Riley crossover.
    fn filters(&self, rate: u32) -> Vec<Biquad> {
        let Some([low, high]) = self.limited_band() else {
            let [low, high] = MONITOR_BAND;
            return vec![Biquad::high_pass(low, rate), Biquad::low_pass(high, rate)];
        };
        let upper_edge = if self.is_subwoofer {
            [Biquad::low_pass(high, rate); 2]
        } else {
            Biquad::steep_low_pass(high, rate)
        };
        [Biquad::steep_high_pass(low, rate), upper_edge].concat()
    }
}

/// Delays `signal` by a number of samples that need not be whole.
fn delay_in_place(signal: &mut [f32], samples: f64) {
    // The impulse starts `HALF_WIDTH` late, so that its first taps are not cut off.
    let mut impulse = vec![0.0; samples as usize + 2 * HALF_WIDTH + 1];
    add_impulse(&mut impulse, samples + HALF_WIDTH as f64, 1.0);
    let delayed = convolve(signal, &impulse);
    signal.copy_from_slice(&delayed[HALF_WIDTH..][..signal.len()]);
}

#[cfg(test)]
mod tests {
    use realfft::num_complex::Complex32;

    use super::*;
    use crate::dsp::fft::Fft;
    use crate::dsp::{amplitude_db, energy, samples};

    const RATE: u32 = 48000;

    const SUBWOOFER: LoudspeakerModel = LoudspeakerModel {
        is_subwoofer: true,
        band: Some([20.0, 80.0]),
        delay: 0.0,
        is_inverted: false,
    };

    /// One second of the response to an impulse at sample 100.
    fn response(model: LoudspeakerModel) -> Vec<f32> {
        let mut response = vec![0.0; RATE as usize];
        response[100] = 1.0;
        model.apply(&mut response, RATE);
        response
    }

    /// The spectrum by whole hertz.
    fn spectrum(model: LoudspeakerModel) -> Vec<Complex32> {
        Fft::new(RATE as usize).forward(&response(model)).to_vec()
    }

    /// A Butterworth filter of order n passes the power 1 / (1 + x²ⁿ), and a Linkwitz-Riley filter
    /// is two of half the order.
    #[test]
    fn the_edges_of_a_band_have_their_textbook_levels() {
        let small = LoudspeakerModel {
            band: Some([120.0, 2000.0]),
            ..LoudspeakerModel::default()
        };
        for (model, hertz, level) in [
            (SUBWOOFER, 10, -24.10),
            (SUBWOOFER, 80, -6.02),
            (SUBWOOFER, 320, -48.20),
            (small, 60, -24.10),
            (small, 120, -3.01),
            (small, 500, 0.0),
            (small, 2000, -3.01),
        ] {
            let found = amplitude_db(spectrum(model)[hertz].norm().into());
            assert!((found - level).abs() < 0.02, "{found} dB at {hertz} Hz");
        }
    }

    /// At its corner ω, a section with the damping d has the group delay 2 / (d ω), and at x ω it
    /// has d (1 + x²) / (ω ((1 − x²)² + d² x²)). At 80 Hz, that is 5.63 ms for the crossover and
    /// 1.34 ms for the box.
    #[test]
    fn the_crossover_makes_a_subwoofer_late() {
        let spectrum = spectrum(SUBWOOFER);
        let radians = f64::from((spectrum[79] / spectrum[81]).arg());
        let milliseconds = 1000.0 * (radians / (2.0 * TAU) - 100.0 / f64::from(RATE));
        assert!((milliseconds - 6.97).abs() < 0.02, "{milliseconds} ms");
    }

    #[test]
    fn a_delay_and_an_inversion_change_only_the_phase() {
        let plain = spectrum(LoudspeakerModel::default());
        let changed = spectrum(LoudspeakerModel {
            delay: 0.26,
            is_inverted: true,
            ..LoudspeakerModel::default()
        });
        for hertz in [100, 1000, 15000] {
            let expected = -Complex32::cis((-TAU * hertz as f64 * 0.00026) as f32);
            assert!((changed[hertz] / plain[hertz] - expected).norm() < 1e-3);
        }
    }

    #[test]
    fn a_subwoofer_has_died_away_after_its_ringing() {
        let response = response(SUBWOOFER);
        let (ringing, rest) = response.split_at(samples(SUBWOOFER.ringing_seconds(), RATE));
        // The envelope has fallen by 80 dB. The phase of the ringing moves its energy by under 3 dB.
        let share = energy(rest) / energy(ringing);
        assert!((0.5e-8..2e-8).contains(&share), "{share}");
    }
}
