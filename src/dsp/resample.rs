//! Changes the sample rate of a signal or a response, with no change of level or timing. A signal
//! gives the same samples whether it is converted whole or block by block.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// The filter has at least this number of taps at the lower rate, and is then flat to 0.48 of that
/// rate.
const TAPS: usize = 1024;

pub struct Resampler {
    /// There is no converter if the rates are equal.
    converter: Option<Fft<f32>>,
    from: u32,
    to: u32,
}

/// The number of samples at the rate `to` that last as long as `length` samples at the rate `from`.
pub fn resampled_length(length: u64, from: u32, to: u32) -> u64 {
    (length * u64::from(to)).div_ceil(u64::from(from))
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}

/// A converter for one channel, from one sample rate to another.
fn converter(from: usize, to: usize) -> Fft<f32> {
    // A chunk is an even number of the shortest periods that hold whole samples of both rates. That
    // puts the filter's centre on a sample of both.
    let periods_per_second = greatest_common_divisor(from, to);
    let periods = TAPS
        .div_ceil(from.min(to) / periods_per_second)
        .next_multiple_of(2);
    let chunk = periods * from / periods_per_second;
    let window = WindowFunction::BlackmanHarris2;
    Fft::new_custom(from, to, chunk, 1, 1, window, FixedSync::Both)
        .expect("the rates and the chunk are above zero")
}

fn convert_chunk(converter: &mut Fft<f32>, from: &[f32], to: &mut [f32]) {
    const FITS: &str = "the chunks have the sizes that the converter asks for";
    let output_frames = to.len();
    let from = InterleavedSlice::new(from, 1, from.len()).expect(FITS);
    let mut to = InterleavedSlice::new_mut(to, 1, output_frames).expect(FITS);
    converter
        .process_into_buffer(&from, &mut to, None)
        .expect(FITS);
}

impl Resampler {
    /// Converts between two sample rates in Hz, both of which must be above zero.
    pub fn new(from: u32, to: u32) -> Self {
        Self {
            converter: (from != to).then(|| converter(from as usize, to as usize)),
            from,
            to,
        }
    }

    /// The number of samples at the new rate that last as long as `length` samples at the old rate.
    pub fn length(&self, length: usize) -> usize {
        resampled_length(length as u64, self.from, self.to) as usize
    }

    /// Resamples a signal, so that a tone in it keeps its amplitude.
    pub fn signal(&mut self, signal: Vec<f32>) -> Vec<f32> {
        self.convert(signal, 0)
    }

    /// Resamples an impulse response, so that it keeps its gain as a filter. The response grows by
    /// `margin` samples at each end, which hold the ringing of taps near that end. It therefore
    /// becomes `margin` samples later.
    pub fn response(&mut self, response: Vec<f32>, margin: usize) -> Vec<f32> {
        let scale = self.from as f32 / self.to as f32;
        let mut response = self.convert(response, margin);
        if self.converter.is_some() {
            for tap in &mut response {
                *tap *= scale;
            }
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
        let input_chunk = converter.input_frames_next();
        let output_chunk = converter.output_frames_next();
        let skipped = converter.output_delay() - margin;

        let mut output = vec![0.0; (skipped + length).next_multiple_of(output_chunk)];
        signal.resize(output.len() / output_chunk * input_chunk, 0.0);
        for (from, to) in signal
            .chunks(input_chunk)
            .zip(output.chunks_mut(output_chunk))
        {
            convert_chunk(converter, from, to);
        }
        output.drain(..skipped);
        output.truncate(length);
        output
    }
}

/// Resamples one channel block by block.
pub struct BlockResampler {
    converter: Fft<f32>,
    /// The samples that have been converted, but not yet handed out.
    ready: Vec<f32>,
    /// This many of the next converted samples lie before the place that is wanted.
    unwanted: usize,
}

impl BlockResampler {
    /// Converts between two different sample rates in Hz, both of which must be above zero.
    pub fn new(from: u32, to: u32) -> Self {
        let converter = converter(from as usize, to as usize);
        Self {
            unwanted: converter.output_delay(),
            ready: Vec::new(),
            converter,
        }
    }

    /// Makes `frame` the next sample of the output. Returns the sample at which the input must go on.
    pub fn seek(&mut self, frame: u64) -> u64 {
        let output_chunk = self.converter.output_frames_next() as u64;
        let delayed = frame + self.converter.output_delay() as u64;
        // A chunk of the output also depends on the chunk of input before its own.
        let first_chunk = (delayed / output_chunk).saturating_sub(1);
        self.converter.reset();
        self.ready.clear();
        self.unwanted = (delayed - first_chunk * output_chunk) as usize;
        first_chunk * self.converter.input_frames_next() as u64
    }

    /// The number of input samples that the next `frames` of the output need.
    pub fn input_for(&self, frames: usize) -> usize {
        let missing = (self.unwanted + frames).saturating_sub(self.ready.len());
        missing.div_ceil(self.converter.output_frames_next()) * self.converter.input_frames_next()
    }

    /// Appends `frames` to the `output`. The `input` is as long as [`Self::input_for`] says, and is
    /// silent beyond the end of the signal.
    pub fn append(&mut self, input: &[f32], frames: usize, output: &mut Vec<f32>) {
        let output_chunk = self.converter.output_frames_next();
        for chunk in input.chunks(self.converter.input_frames_next()) {
            let start = self.ready.len();
            self.ready.resize(start + output_chunk, 0.0);
            convert_chunk(&mut self.converter, chunk, &mut self.ready[start..]);
        }
        output.extend_from_slice(&self.ready[self.unwanted..][..frames]);
        self.ready.drain(..self.unwanted + frames);
        self.unwanted = 0;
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
