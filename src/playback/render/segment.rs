//! A sound is rendered in segments. Each comes with the frames before it that are still heard in it,
//! so that any core can render it without the others.

use super::sound_feeds::{self, FileSource};
use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::render::{Feeds, Floats};

/// The feeds are made in blocks of this many frames, which stay in the processor's cache meanwhile.
const BLOCK_FRAMES: usize = 2048;

/// How a sound is cut into segments. All lengths are in frames.
#[derive(Clone, Copy, Debug)]
pub struct Segmentation {
    /// The length of all segments together.
    pub total: usize,
    /// The length of each segment but the last.
    pub length: usize,
    /// The frames before a segment that come with it.
    pub history: usize,
}

impl Segmentation {
    pub fn count(&self) -> usize {
        self.total.div_ceil(self.length)
    }

    /// The memory that a segment takes with this many feeds, together with its result.
    pub fn bytes(&self, feed_count: usize) -> usize {
        size_of::<f32>() * (feed_count * self.span() + 2 * self.length)
    }

    fn span(&self) -> usize {
        self.history + self.length
    }
}

pub struct Segment {
    /// The frame of the sound at which the segment begins.
    pub start: usize,
    /// The length of the segment, without its history.
    pub frames: usize,
    segmentation: Segmentation,
    /// For each feed, the history and room for a whole segment.
    samples: Floats,
}

impl Segment {
    /// Each feed's history, followed by its frames of the segment. Silence precedes the sound.
    pub fn feeds(&self) -> Vec<&[f32]> {
        let filled = self.segmentation.history + self.frames;
        let feeds = self.samples.chunks(self.segmentation.span());
        feeds.map(|feed| &feed[..filled]).collect()
    }
}

/// Reads the segments of a sound in their order.
pub struct SegmentReader {
    feeds: Feeds<FileSource>,
    pub segmentation: Segmentation,
    /// The frame at which the next segment begins.
    position: usize,
    /// The history of the next segment, by feed.
    history: Vec<Vec<f32>>,
    block: Vec<Vec<f32>>,
}

impl SegmentReader {
    pub fn new(feeds: Feeds<FileSource>, segmentation: Segmentation) -> Self {
        Self {
            position: 0,
            history: vec![vec![0.0; segmentation.history]; feeds.count()],
            block: vec![Vec::new(); feeds.count()],
            feeds,
            segmentation,
        }
    }

    /// Reads the next segment, into the memory of a `used` one if there is any.
    pub fn read(&mut self, used: Option<Segment>, control: &JobControl) -> Result<Segment> {
        let segmentation = self.segmentation;
        let span = segmentation.span();
        let mut samples = match used {
            Some(segment) => segment.samples,
            None => Floats::reserve(self.feeds.count() * span)
                .map_err(|why| Error::input(format!("there is no memory for the sound: {why}")))?,
        };
        let start = self.position;
        let frames = segmentation.length.min(segmentation.total - start);

        for done in (0..frames).step_by(BLOCK_FRAMES) {
            control.check()?;
            for channel in &mut self.block {
                channel.resize(BLOCK_FRAMES.min(frames - done), 0.0);
            }
            sound_feeds::read(&mut self.feeds, &mut self.block)?;
            for (feed, channel) in samples.chunks_mut(span).zip(&self.block) {
                feed[segmentation.history + done..][..channel.len()].copy_from_slice(channel);
            }
        }
        for (feed, history) in samples.chunks_mut(span).zip(&mut self.history) {
            feed[..segmentation.history].copy_from_slice(history);
            history.copy_from_slice(&feed[frames..][..segmentation.history]);
        }
        self.position += frames;
        Ok(Segment {
            start,
            frames,
            segmentation,
            samples,
        })
    }
}
