//! What the loudspeakers are given: a sound's channels as they are, or each one panned.

use super::panning::{CROSSOVER, Gains};
use crate::dsp::biquad::Biquad;

#[derive(Default)]
pub struct Feeds {
    channels: Vec<Vec<f32>>,
    looped: bool,
    position: usize,
    /// For each channel, with its crossover. Without any, each channel is one feed.
    panned: Vec<(Gains, [Biquad; 2])>,
}

impl Feeds {
    pub fn new(channels: Vec<Vec<f32>>, gains: Vec<Gains>, looped: bool, rate: u32) -> Self {
        let bands = Biquad::linkwitz_riley(CROSSOVER, rate);
        Self {
            channels,
            looped,
            position: 0,
            panned: gains.into_iter().map(|own| (own, bands)).collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.panned
            .first()
            .map_or(self.channels.len(), |own| own.0.low.len())
    }

    /// Of one pass through the sound.
    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    /// Goes to where it would be after so many frames.
    pub fn seek(&mut self, frames: u64) {
        let length = self.frames() as u64;
        self.position = match self.looped {
            true => frames.checked_rem(length).unwrap_or(0),
            false => frames.min(length),
        } as usize;
    }

    /// Overwrites `feeds` with what comes next, which is silence after the end.
    pub fn fill(&mut self, feeds: &mut [Vec<f32>]) {
        let (frames, mut done) = (feeds[0].len(), 0);
        feeds.iter_mut().for_each(|feed| feed.fill(0.0));
        while done < frames && self.position < self.frames() {
            let count = (frames - done).min(self.frames() - self.position);
            for (n, channel) in self.channels.iter().enumerate() {
                let part = &channel[self.position..][..count];
                match self.panned.get_mut(n) {
                    Some(panned) => pan(part.iter().copied(), panned, feeds, done),
                    None => feeds[n][done..][..count].copy_from_slice(part),
                }
            }
            (done, self.position) = (done + count, self.position + count);
            if self.looped {
                self.position %= self.frames();
            }
        }
        // A crossover rings on.
        for panned in self.panned.iter_mut().filter(|own| own.0.high.is_some()) {
            pan(std::iter::repeat_n(0.0, frames - done), panned, feeds, done);
        }
    }
}

/// Adds a signal to the feeds, from the frame `start` on.
fn pan(
    signal: impl Iterator<Item = f32> + Clone,
    (gains, bands): &mut (Gains, [Biquad; 2]),
    feeds: &mut [Vec<f32>],
    start: usize,
) {
    let Some(high) = &gains.high else {
        for (feed, gain) in feeds.iter_mut().zip(&gains.low) {
            feed[start..]
                .iter_mut()
                .zip(signal.clone())
                .for_each(|(sum, x)| *sum += *gain as f32 * x);
        }
        return;
    };
    // The two bands are in opposite phase, so their difference is an all-pass.
    for (frame, x) in (start..).zip(signal) {
        let [below, above] = bands.each_mut().map(|band| band.step(x));
        for ((feed, low), high) in feeds.iter_mut().zip(&gains.low).zip(high) {
            feed[frame] += *low as f32 * below - *high as f32 * above;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::fft::Fft;

    #[test]
    fn a_loop_has_no_gap_and_a_single_pass_ends_in_silence() {
        for (looped, expected) in [(true, [3., 1., 2., 3., 1.]), (false, [3., 0., 0., 0., 0.])] {
            let mut feeds = Feeds::new(vec![vec![1.0, 2.0, 3.0]], Vec::new(), looped, 48000);
            feeds.fill(&mut [vec![9.0; 2]]);
            let mut block = [vec![9.0; 5]];
            feeds.fill(&mut block);
            assert_eq!(block[0], expected);
        }
    }

    /// For LR2, |LP| = 1 / (1 + r²) and |HP| = r² / (1 + r²), in opposite phase.
    #[test]
    fn dual_band_gains_meet_half_way_at_the_crossover() {
        let gains = Gains {
            low: vec![0.8, 0.5],
            high: Some(vec![0.2, 0.5]),
        };
        let mut block = vec![vec![0.0; 4800]; 2];
        Feeds::new(vec![vec![1.0]], vec![gains], false, 48000).fill(&mut block);
        let mut fft = Fft::new(4800);
        for (bin, expected) in [(0, 0.8), (19, 0.68), (38, 0.5), (2400, 0.2)] {
            assert!((fft.forward(&block[0])[bin].norm() - expected).abs() < 1e-3);
            assert!((fft.forward(&block[1])[bin].norm() - 0.5).abs() < 1e-4);
        }
    }
}
