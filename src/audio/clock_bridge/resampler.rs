//! rubato's asynchronous resampler, with a count of where in its input it is.

use rubato::audioadapter_buffers::direct::SequentialSliceOfVecs;
use rubato::{
    Adjustable, Async, FixedAsync, Resampler as _, Resizable, SincInterpolationParameters,
    SincInterpolationType, WindowFunction,
};

use crate::audio::LONGEST_BLOCK;

/// Half the length of the filter. The window's main lobe then spans ±1/16 of the sample rate around
/// half the sample rate, so at 48 kHz the filter is flat to 21 kHz.
pub const HALF_FILTER: usize = 32;

/// The filter is tabulated at this many fractions of a sample. Linear interpolation between them
/// then errs by less than −105 dB at any frequency.
const FRACTIONS: usize = 512;

/// The speed stays within this factor of 1. Real clocks differ by a hundredth of that.
const WIDEST_RATIO: f64 = 1.02;

pub struct Resampler {
    inner: Async<f32>,
    input: Vec<Vec<f32>>,
    /// The next frame that the resampler takes in.
    next_input: i64,
    /// The frames by which the next output lies before `next_input`.
    lookahead: f64,
}

impl Resampler {
    pub fn new(channels: usize) -> Self {
        // The rates are nearly equal, so no band needs to be given up against aliasing.
        let filter =
            SincInterpolationParameters::new(2 * HALF_FILTER, WindowFunction::BlackmanHarris)
                .f_cutoff(1.0)
                .oversampling_factor(FRACTIONS)
                .interpolation(SincInterpolationType::Linear);
        let fixed = FixedAsync::Output;
        let inner = Async::new_sinc(1.0, WIDEST_RATIO, &filter, LONGEST_BLOCK, channels, fixed)
            .expect("the ratios and the block's length are valid constants");
        Self {
            // Buffers start non-zero, so that their memory is mapped before the audio thread needs it.
            input: vec![vec![1.0; inner.input_frames_max()]; channels],
            next_input: 0,
            lookahead: (HALF_FILTER - 1) as f64,
            inner,
        }
    }

    /// The place in the input, in frames, that the next output frame will have.
    pub fn position(&self) -> f64 {
        self.next_input as f64 - self.lookahead
    }

    pub fn jump(&mut self, frames: i64) {
        self.next_input += frames;
    }

    /// Fills the `outputs`, which hold from 1 to [`LONGEST_BLOCK`] frames, and moves on by `speed`
    /// input frames for each. `read` must fill the buffers that it gets, from the given frame on.
    pub fn process(
        &mut self,
        speed: f64,
        outputs: &mut [Vec<f32>],
        read: impl FnOnce(i64, &mut [Vec<f32>]),
    ) {
        let channels = outputs.len();
        let frames = outputs[0].len();
        // A speed that is out of range is refused, and the last one stays.
        let _ = self.inner.set_resample_ratio(1.0 / speed, false);
        let _ = self.inner.set_chunk_size(frames);

        let needed = self.inner.input_frames_next();
        for channel in &mut self.input {
            channel.resize(needed, 0.0);
        }
        read(self.next_input, &mut self.input);
        self.next_input += needed as i64;
        self.lookahead += needed as f64 - frames as f64 / self.inner.resample_ratio();

        // None of these can fail, since all buffers have just the length that is stated.
        if let Ok(input) = SequentialSliceOfVecs::new(&self.input, channels, needed)
            && let Ok(mut output) = SequentialSliceOfVecs::new_mut(outputs, channels, frames)
        {
            let _ = self.inner.process_into_buffer(&input, &mut output, None);
        }
    }
}
