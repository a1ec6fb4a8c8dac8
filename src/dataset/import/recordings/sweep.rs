//! The sweep that was played for Impulcifer's recordings.

use std::path::Path;

use crate::dsp::deconvolve::band_of;
use crate::dsp::{peak, samples};
use crate::error::{Error, Result};
use crate::formats::sound::Sound;

/// Samples count as silence below this share of the peak, which is a step or two of dither in 16 bits.
const SILENCE: f32 = 1e-4;

/// A silence of this length ends the first sweep of a sequence.
const PAUSE_SECONDS: f64 = 0.5;

/// A shorter sound is not a sweep for a room.
const SHORTEST_SECONDS: f64 = 0.1;

/// Impulcifer plays this much silence before each sweep, and after the last.
pub const GAP_SECONDS: f64 = 2.0;

pub struct PlayedSweep {
    pub rate: u32,
    pub samples: Vec<f32>,
    /// The band that the sweep covers, in Hz.
    pub band: [f64; 2],
    /// The samples from the start of one sweep to the start of the next, as Impulcifer plays them.
    pub period: usize,
}

impl PlayedSweep {
    /// Reads a bare sweep, or the first sweep of a sequence such as Impulcifer plays.
    pub fn read(path: &Path) -> Result<Self> {
        let Sound { rate, channels } = Sound::read(path)?;
        let floor = SILENCE * channels.iter().map(|all| peak(all)).fold(0.0, f32::max);
        let is_sound = |sample: &f32| sample.abs() > floor;
        let start_of = |channel: &[f32]| channel.iter().position(is_sound);
        let earliest = channels
            .iter()
            .filter_map(|channel| Some((start_of(channel)?, channel)))
            .min_by_key(|(start, _)| *start);
        let no_sweep = || {
            Error::input(format!(
                "{} is silent, or too short for a sweep",
                path.display()
            ))
        };
        let (start, channel) = earliest.ok_or_else(no_sweep)?;

        let pause = samples(PAUSE_SECONDS, rate);
        let mut end = start + 1;
        for (index, sample) in channel.iter().enumerate().skip(start) {
            if is_sound(sample) && index <= end + pause {
                end = index + 1;
            }
        }
        if end - start < samples(SHORTEST_SECONDS, rate).max(64) {
            return Err(no_sweep());
        }

        let gap = samples(GAP_SECONDS, rate);
        let frames = channel.len();
        let (kept, period) = if start < pause && frames - end < pause {
            (0..frames, Some(frames + gap))
        } else {
            (start..end, period_of_sequence(frames, end - start, gap))
        };
        let samples = channel[kept].to_vec();
        Ok(Self {
            rate,
            band: band_of(&samples, rate),
            samples,
            period: period.unwrap_or(end - start + gap),
        })
    }
}

/// A sequence of Impulcifer is a gap and a whole number of periods. `audible` is the length of its
/// sweep without the faintest part of the fades.
fn period_of_sequence(frames: usize, audible: usize, gap: usize) -> Option<usize> {
    let after_first_gap = frames.checked_sub(gap)?;
    let period = after_first_gap.checked_div(after_first_gap / (audible + gap))?;
    let faint = period - audible - gap;
    (faint < gap / 4).then_some(period)
}
