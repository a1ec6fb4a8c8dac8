//! Chooses among sounds, and pauses them, on the audio thread.
//!
//! One sound fades out before the next fades in, at the place that the first had reached. A
//! cross-fade between two versions of one recording would be heard as a comb filter.

#![deny(clippy::disallowed_types)]

use crate::render::Feeds;

pub struct Selector {
    /// They all have the same feeds.
    sounds: Vec<Feeds>,
    playing: usize,
    pub wanted: usize,
    paused: bool,
    /// How many steps it has come down the fade.
    lowered: usize,
    steps: usize,
}

impl Selector {
    pub fn new(sounds: Vec<Feeds>, steps: usize) -> Self {
        Self {
            sounds,
            playing: 0,
            wanted: 0,
            paused: false,
            lowered: 0,
            steps,
        }
    }

    /// `audible` tells whether there is anything to fade out yet.
    pub fn pause(&mut self, paused: bool, audible: bool) {
        self.paused = paused;
        if paused && !audible {
            self.lowered = self.steps;
        }
    }

    /// Whether a pause has faded out, so that its time stands still.
    pub fn rests(&self) -> bool {
        self.paused && self.lowered == self.steps
    }

    /// Overwrites `feeds` with what comes from `frame` on. `fade` rises in its number of steps.
    pub fn fill(&mut self, feeds: &mut [Vec<f32>], frame: u64, fade: &[f32]) {
        if self.rests() {
            return feeds.iter_mut().for_each(|feed| feed.fill(0.0));
        } else if self.lowered == self.steps && self.playing != self.wanted {
            self.playing = self.wanted;
            self.sounds[self.playing].source.seek(frame);
        }
        self.sounds[self.playing].fill(feeds);

        let (falls, from, steps) = (
            self.paused || self.playing != self.wanted,
            self.lowered,
            self.steps,
        );
        let after = |frames: usize| match falls {
            true => (from + frames).min(steps),
            false => from.saturating_sub(frames),
        };
        self.lowered = after(feeds[0].len());
        for feed in feeds.iter_mut().filter(|_| falls || from > 0) {
            for (n, sample) in feed.iter_mut().enumerate() {
                *sample *= fade[steps - after(n + 1)];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use assert_no_alloc::assert_no_alloc;

    use super::*;
    use crate::render::StoredSound;

    fn ramps() -> Selector {
        let ramp = |from: u8, to: u8| (from..to).map(f32::from).collect();
        let sound = |samples| Feeds::new(StoredSound::new(vec![samples], true), Vec::new(), 48000);
        Selector::new(vec![sound(ramp(10, 30)), sound(ramp(100, 104))], 2)
    }

    fn block(selector: &mut Selector, frame: u64) -> Vec<f32> {
        let mut feeds = [vec![9.0; 3]];
        assert_no_alloc(|| selector.fill(&mut feeds, frame, &[0.0, 0.5, 1.0]));
        feeds[0].clone()
    }

    #[test]
    fn the_next_sound_comes_in_after_a_dip_at_the_same_place_of_its_loop() {
        let mut selector = ramps();
        assert_eq!(block(&mut selector, 0), [10.0, 11.0, 12.0]);
        selector.wanted = 1;
        assert_eq!(block(&mut selector, 3), [6.5, 0.0, 0.0]);
        assert_eq!(block(&mut selector, 6), [51.0, 103.0, 100.0]);
    }

    #[test]
    fn a_pause_keeps_the_place() {
        let mut selector = ramps();
        selector.pause(true, true);
        assert_eq!(block(&mut selector, 0), [5.0, 0.0, 0.0]);
        assert!(selector.rests());
        assert_eq!(block(&mut selector, 3), [0.0; 3]);
        selector.pause(false, true);
        assert_eq!(block(&mut selector, 3), [6.5, 14.0, 15.0]);
    }
}
