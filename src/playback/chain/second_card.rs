//! The route to headphones on a second card. The feeds cross the clock bridge, and the rest of the
//! route runs in that card's callback, so that no buffer lies between the head's pose and the ears.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::FADE_SECONDS;
use super::listener::{HeadSource, Listener};
use super::route::HeadphoneRoute;
use crate::audio::clock_bridge::{Receiver, Sender};
use crate::audio::{Block, LONGEST_BLOCK, Processor};
use crate::dsp::{rise, samples};

/// Makes the route's two halves from the two ends of a bridge.
pub fn split<H>(
    route: HeadphoneRoute,
    sender: Sender<Listener>,
    receiver: Receiver<Listener>,
    head: H,
    rate: u32,
) -> (FeedSender, HeadphoneProcessor<H>) {
    let lowest_gain = Arc::new(AtomicU32::new(1f32.to_bits()));
    let fade_frames = samples(FADE_SECONDS, rate);
    let fade_gain = |frame: usize| rise(1.0 - frame as f64 / fade_frames as f64) as f32;
    let feed_sender = FeedSender {
        listener: Listener::default(),
        lowest_gain: Arc::clone(&lowest_gain),
        sender,
    };
    let processor = HeadphoneProcessor {
        feeds: vec![vec![1.0; LONGEST_BLOCK]; route.feed_count()],
        fade_out: (0..fade_frames).map(fade_gain).collect(),
        faded: 0,
        receiver,
        route,
        head,
        lowest_gain,
    };
    (feed_sender, processor)
}

/// The half that runs in the main card's callback.
pub struct FeedSender {
    pub listener: Listener,
    pub sender: Sender<Listener>,
    /// The bits of the lowest gain of the headphones' limiter since this half last looked.
    lowest_gain: Arc<AtomicU32>,
}

impl FeedSender {
    /// Returns the lowest gain to which the headphones' limiter has fallen since the last call.
    pub fn process(&mut self, feeds: &[Vec<f32>]) -> f32 {
        self.sender.send(feeds, self.listener);
        f32::from_bits(self.lowest_gain.swap(1f32.to_bits(), Relaxed))
    }
}

/// The half that runs in the second card's callback. Its outputs are the two earphones.
pub struct HeadphoneProcessor<H> {
    receiver: Receiver<Listener>,
    feeds: Vec<Vec<f32>>,
    route: HeadphoneRoute,
    head: H,
    lowest_gain: Arc<AtomicU32>,
    fade_out: Vec<f32>,
    /// The frames for which the outputs have been fading out.
    faded: usize,
}

impl<H: HeadSource> Processor for HeadphoneProcessor<H> {
    fn process(&mut self, block: &mut Block) {
        if block.frames == 0 {
            return;
        }
        for feed in &mut self.feeds {
            feed.resize(block.frames, 0.0);
        }
        let Some(listener) = self.receiver.receive(block.time, &mut self.feeds) else {
            return;
        };
        listener.apply(&mut self.route.renderer, &mut self.head);
        let gain = self.route.process(&mut self.feeds, &mut block.outputs);
        // The bits of positive numbers have the same order as the numbers.
        self.lowest_gain.fetch_min(gain.to_bits(), Relaxed);
        self.fade_at_end(block);
    }
}

impl<H> HeadphoneProcessor<H> {
    /// The fade always has its full length, even if the news of the end comes late.
    fn fade_at_end(&mut self, block: &mut Block) {
        let frames_to_fade = self.receiver.frames_to_end() - self.fade_out.len() as f64;
        let first = match self.faded {
            0 => frames_to_fade.clamp(0.0, block.frames as f64) as usize,
            _ => 0,
        };
        for output in &mut block.outputs {
            for (sample, step) in output[first..].iter_mut().zip(self.faded..) {
                *sample *= self.fade_out.get(step).unwrap_or(&0.0);
            }
        }
        self.faded = self.fade_out.len().min(self.faded + block.frames - first);
    }
}
