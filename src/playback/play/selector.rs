//! Chooses among sounds, and pauses them, on the audio thread.
//!
//! One sound fades out before the next fades in, at the place that the first had reached. A
//! cross-fade between two versions of one recording would be heard as a comb filter.

#![deny(clippy::disallowed_types)]

use crate::render::{AnySource, Feeds, SoundSource};

pub struct SoundSelector {
    /// All sounds have the same number of feeds.
    sounds: Vec<Feeds<AnySource>>,
    /// The index of the sound that is heard.
    playing: usize,
    /// The index of the sound that is to be heard.
    pub wanted: usize,
    paused: bool,
    /// How far the sound has faded out: 0 at full level, and `fade_steps` in silence.
    faded_steps: usize,
    fade_steps: usize,
}

impl SoundSelector {
    /// A fade takes `fade_steps` frames.
    pub fn new(sounds: Vec<Feeds<AnySource>>, fade_steps: usize) -> Self {
        Self {
            sounds,
            playing: 0,
            wanted: 0,
            paused: false,
            faded_steps: 0,
            fade_steps,
        }
    }

    /// A pause before playback `has_started` needs no fade.
    pub fn set_paused(&mut self, paused: bool, has_started: bool) {
        self.paused = paused;
        if paused && !has_started {
            self.faded_steps = self.fade_steps;
        }
    }

    /// Whether a pause has faded the sound out, so that its time stands still.
    pub fn is_resting(&self) -> bool {
        self.paused && self.has_faded_out()
    }

    fn has_faded_out(&self) -> bool {
        self.faded_steps == self.fade_steps
    }

    /// Shows the sound the card's inputs of the block that is filled next.
    pub fn receive(&mut self, card_inputs: &[Vec<f32>]) {
        self.sounds[self.playing].source.receive(card_inputs);
    }

    /// Overwrites `feeds` with the block that begins at `frame`. `fade` rises from 0 at its start
    /// to 1 at the index `fade_steps`.
    pub fn fill(&mut self, feeds: &mut [Vec<f32>], frame: u64, fade: &[f32]) {
        if self.is_resting() {
            // Live sound goes on during a pause, and its filters must keep up with it.
            if self.sounds[self.playing].source.is_live() {
                self.sounds[self.playing].fill(feeds);
            }
            silence(feeds);
            return;
        }
        if self.has_faded_out() && self.playing != self.wanted {
            self.playing = self.wanted;
            self.sounds[self.playing].source.seek(frame);
        }
        if self.has_faded_out() {
            self.sounds[self.playing].skip_ramps();
        }
        self.move_others_to(frame);
        self.sounds[self.playing].fill(feeds);

        if self.is_fading_out() || self.faded_steps > 0 {
            for feed in feeds.iter_mut() {
                for (index, sample) in feed.iter_mut().enumerate() {
                    *sample *= fade[self.fade_steps - self.faded_steps_after(index + 1)];
                }
            }
            self.faded_steps = self.faded_steps_after(feeds[0].len());
        }
    }

    /// Keeps the sounds that are not heard in time, since one that streams cannot jump at a switch.
    fn move_others_to(&mut self, frame: u64) {
        for (index, sound) in self.sounds.iter_mut().enumerate() {
            if index != self.playing {
                sound.source.seek(frame);
            }
        }
    }

    fn is_fading_out(&self) -> bool {
        self.paused || self.playing != self.wanted
    }

    fn faded_steps_after(&self, frames: usize) -> usize {
        if self.is_fading_out() {
            (self.faded_steps + frames).min(self.fade_steps)
        } else {
            self.faded_steps.saturating_sub(frames)
        }
    }
}

fn silence(feeds: &mut [Vec<f32>]) {
    for feed in feeds {
        feed.fill(0.0);
    }
}

#[cfg(test)]
mod tests {
    use assert_no_alloc::assert_no_alloc;

    use super::*;
    use crate::render::StoredSound;

    fn ramps() -> SoundSelector {
        let ramp = |from: u8, to: u8| (from..to).map(f32::from).collect();
        let sound = |samples| {
            let source: AnySource = Box::new(StoredSound::new(vec![samples], true));
            Feeds::new(source, Vec::new(), 48000)
        };
        SoundSelector::new(vec![sound(ramp(10, 30)), sound(ramp(100, 104))], 2)
    }

    fn block(selector: &mut SoundSelector, frame: u64) -> Vec<f32> {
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
        selector.set_paused(true, true);
        assert_eq!(block(&mut selector, 0), [5.0, 0.0, 0.0]);
        assert!(selector.is_resting());
        assert_eq!(block(&mut selector, 3), [0.0; 3]);
        selector.set_paused(false, true);
        assert_eq!(block(&mut selector, 3), [6.5, 14.0, 15.0]);
    }
}
