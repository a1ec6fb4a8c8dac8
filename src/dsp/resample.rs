//! Changes the sample rate of a whole signal or response, with no change of level or timing.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// The filter has at least so many taps at the lower rate, and is then flat to 0.48 of that rate.
const TAPS: usize = 1024;

pub struct Resampler {
    /// None where the rates are equal.
    converter: Option<Fft<f32>>,
    rates: [u32; 2],
}

impl Resampler {
    /// Both rates are above zero.
    pub fn new(from: u32, to: u32) -> Self {
        let (mut common, mut rest) = (from as usize, to as usize);
        while rest != 0 {
            (common, rest) = (rest, common % rest);
        }
        // An even count of the shortest common period puts the filter's centre on a sample of both.
        let periods = TAPS
            .div_ceil(from.min(to) as usize / common)
            .next_multiple_of(2);
        let converter = || {
            let (chunk, window) = (
                periods * from as usize / common,
                WindowFunction::BlackmanHarris2,
            );
            Fft::new_custom(
                from as usize,
                to as usize,
                chunk,
                1,
                1,
                window,
                FixedSync::Both,
            )
            .expect("the rates and the chunk are above zero")
        };
        Self {
            converter: (from != to).then(converter),
            rates: [from, to],
        }
    }

    /// The samples that last as long as `length` did.
    pub fn length(&self, length: usize) -> usize {
        let [from, to] = self.rates.map(u64::from);
        (length as u64 * to).div_ceil(from) as usize
    }

    /// A tone keeps its amplitude.
    pub fn signal(&mut self, signal: Vec<f32>) -> Vec<f32> {
        self.convert(signal, 0)
    }

    /// The filter keeps its gain. It grows by `margin` samples at each end, for the ringing of taps
    /// near an end, and so becomes that much later.
    pub fn response(&mut self, response: Vec<f32>, margin: usize) -> Vec<f32> {
        let scale = self.rates[0] as f32 / self.rates[1] as f32;
        let mut response = self.convert(response, margin);
        if self.converter.is_some() {
            response.iter_mut().for_each(|x| *x *= scale);
        }
        response
    }

    fn convert(&mut self, mut signal: Vec<f32>, margin: usize) -> Vec<f32> {
        let length = self.length(signal.len()) + 2 * margin;
        let Some(converter) = &mut self.converter else {
            signal.resize(length, 0.0);
            signal.rotate_right(margin);
            return signal;
        };
        converter.reset();
        let (taken, given) = (
            converter.input_frames_next(),
            converter.output_frames_next(),
        );
        let early = converter.output_delay() - margin;

        let mut output = vec![0.0; (early + length).next_multiple_of(given)];
        signal.resize(output.len() / given * taken, 0.0);
        for (from, to) in signal.chunks(taken).zip(output.chunks_mut(given)) {
            const FITS: &str = "the chunks have the converter's own sizes";
            let from = InterleavedSlice::new(from, 1, taken).expect(FITS);
            let mut to = InterleavedSlice::new_mut(to, 1, given).expect(FITS);
            converter
                .process_into_buffer(&from, &mut to, None)
                .expect(FITS);
        }
        output.drain(..early);
        output.truncate(length);
        output
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use realfft::num_complex::Complex64;

    use super::*;

    const PAIRS: [(u32, u32); 6] = [
        (44100, 48000),
        (48000, 44100),
        (96000, 48000),
        (16000, 48000),
        (48000, 48000),
        (44101, 48000),
    ];

    #[test]
    fn a_tone_keeps_its_level_and_its_phase() {
        for (from, to) in PAIRS {
            let hertz = 0.45 * f64::from(from.min(to));
            let tone =
                |n: usize, rate: u32| (TAU * hertz * n as f64 / f64::from(rate)).sin() as f32;
            let signal = (0..from as usize).map(|n| tone(n, from)).collect();
            let result = Resampler::new(from, to).signal(signal);
            assert_eq!(result.len(), to as usize);
            for (n, x) in result
                .iter()
                .enumerate()
                .skip(result.len() * 2 / 5)
                .take(5000)
            {
                assert!((x - tone(n, to)).abs() < 1e-3, "{from} {to} {n}");
            }
        }
    }

    #[test]
    fn an_impulse_at_the_very_start_keeps_its_gain() {
        for (from, to) in PAIRS {
            let result = Resampler::new(from, to).response(vec![0.5], 64);
            for hertz in [100.0, 1000.0, 5000.0] {
                let term = |(n, x): (usize, &f32)| {
                    f64::from(*x) * Complex64::cis(TAU * hertz * (64.0 - n as f64) / f64::from(to))
                };
                let gain: Complex64 = result.iter().enumerate().map(term).sum();
                assert!((gain / 0.5 - 1.0).norm() < 0.03, "{from} {to} {gain}");
            }
        }
    }
}
