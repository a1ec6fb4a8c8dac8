//! Live sound on the audio thread: it takes some of a block's inputs, and guards the chain against
//! what another program may send.
//!
//! A sample that is NaN or infinite becomes zero. A channel that is far too loud is silenced as a
//! whole, since its small samples are no better than its large ones. Both are counted.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::audio::LONGEST_BLOCK;
use crate::dsp::{gain, samples};
use crate::playback::chain::FADE_SECONDS;
use crate::render::SoundSource;
use crate::units::Dbfs;

/// A mix in floating point may peak some decibels above full scale. What exceeds this level is a
/// fault, such as an unstable filter or integers that were not scaled.
pub const LOUDEST_FEED: Dbfs = Dbfs(20.0);

/// A channel stays silent for this long after it was too loud. That is more than a cycle of the
/// lowest audible tone.
const HOLD_SECONDS: f64 = 0.1;

/// The samples of one channel that were refused. Only the audio thread writes these.
#[derive(Default)]
pub struct RefusedSamples {
    pub not_finite: AtomicU64,
    pub too_loud: AtomicU64,
}

pub struct LiveSource {
    /// The index of the first channel among a block's inputs.
    first_input: usize,
    channels: Vec<GuardedChannel>,
    /// The frames of the present block that have been read.
    position: usize,
    /// One entry for each channel.
    refused: Arc<[RefusedSamples]>,
    /// All channels are silent while this is set.
    muted: Arc<AtomicBool>,
}

impl LiveSource {
    /// The source has one channel for each entry of `refused`.
    pub fn new(
        first_input: usize,
        refused: Arc<[RefusedSamples]>,
        muted: Arc<AtomicBool>,
        rate: u32,
    ) -> Self {
        Self {
            first_input,
            channels: refused.iter().map(|_| GuardedChannel::new(rate)).collect(),
            position: 0,
            refused,
            muted,
        }
    }
}

impl SoundSource for LiveSource {
    fn channel_count(&self) -> usize {
        self.channels.len()
    }

    fn is_live(&self) -> bool {
        true
    }

    fn receive(&mut self, card_inputs: &[Vec<f32>]) {
        let muted = self.muted.load(Relaxed);
        let inputs = &card_inputs[self.first_input..];
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.receive(&inputs[index], &self.refused[index]);
            channel.fade(muted);
        }
        self.position = 0;
    }

    fn read(&mut self, channels: &mut [Vec<f32>]) {
        let frames = channels[0].len();
        for (output, channel) in channels.iter_mut().zip(&self.channels) {
            match channel.block.get(self.position..self.position + frames) {
                Some(received) => output.copy_from_slice(received),
                None => output.fill(0.0),
            }
        }
        self.position += frames;
    }
}

struct GuardedChannel {
    /// The samples of the present block.
    block: Vec<f32>,
    loudest: f32,
    hold_frames: usize,
    /// The frames for which the channel is still to be silent.
    held: usize,
    fade_steps: usize,
    /// The channel's gain in steps, from 0 to `fade_steps`.
    step: usize,
}

impl GuardedChannel {
    fn new(rate: u32) -> Self {
        let fade_steps = samples(FADE_SECONDS, rate);
        // Ones, since zeroed memory may lack its pages until the audio thread writes to it.
        let mut block = vec![1.0; LONGEST_BLOCK];
        block.clear();
        Self {
            block,
            loudest: gain(LOUDEST_FEED.0) as f32,
            hold_frames: samples(HOLD_SECONDS, rate),
            held: 0,
            fade_steps,
            step: fade_steps,
        }
    }

    fn receive(&mut self, input: &[f32], refused: &RefusedSamples) {
        self.held = self.held.saturating_sub(self.block.len());
        self.block.clear();
        self.block.extend_from_slice(input);
        // NaN fails this comparison too. Unlike `all`, a fold is compiled to vector instructions.
        let is_usable = |usable: bool, sample: &f32| usable & (sample.abs() <= self.loudest);
        if !input.iter().fold(true, is_usable) {
            self.refuse_samples(refused);
        }
    }

    fn refuse_samples(&mut self, refused: &RefusedSamples) {
        let mut not_finite = 0;
        let mut too_loud = 0;
        for sample in &mut self.block {
            if !sample.is_finite() {
                not_finite += 1;
                *sample = 0.0;
            } else if sample.abs() > self.loudest {
                too_loud += 1;
            }
        }
        refused.not_finite.fetch_add(not_finite, Relaxed);
        refused.too_loud.fetch_add(too_loud, Relaxed);
        if too_loud > 0 {
            self.held = self.block.len() + self.hold_frames;
            self.step = 0;
            self.block.fill(0.0);
        }
    }

    /// Fades the block out if the channel is `muted` or held, and in again afterwards.
    fn fade(&mut self, muted: bool) {
        let is_closed = muted || self.held > 0;
        if !is_closed && self.step == self.fade_steps {
            return;
        }
        for sample in &mut self.block {
            self.step = if is_closed {
                self.step.saturating_sub(1)
            } else {
                (self.step + 1).min(self.fade_steps)
            };
            *sample *= self.step as f32 / self.fade_steps as f32;
        }
    }
}
