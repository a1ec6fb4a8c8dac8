//! Rendering along a track, with the chain of live playback and the same blocks.
//!
//! Each core has a chain of its own. Between its segments a chain follows the head without sound,
//! and then hears the next segment's history. It is then in the very state of a chain that has heard
//! everything, so the samples do not depend on where the segments end, or on the number of cores.

use super::head::HeadMotion;
use super::pipeline::{self, Ears, Output, SegmentRenderer, Written};
use super::segment::{Segment, SegmentReader, Segmentation};
use super::sound_feeds::{self, FileSource};
use super::{PERIOD, seconds};
use crate::clock::JobControl;
use crate::error::Result;
use crate::playback::chain::{Chain, ChainBuilder, Routing};
use crate::playback::load::RendererFilters;
use crate::progress::Progress;
use crate::render::Feeds;
use crate::rig::Route;

/// A segment's history is rendered twice. So that this adds little work, a segment is this many
/// times as long, if that fits into [`USUAL_SEGMENT_BYTES`].
const USUAL_HISTORIES: usize = 24;
const USUAL_SEGMENT_BYTES: usize = 32 << 20;

/// A segment is at least this many times as long as its history, unless the sound is shorter.
const FEWEST_HISTORIES: usize = 4;

/// With short responses, this many frames are still worth handing to a core.
const SHORTEST_USUAL_SEGMENT: usize = 1 << 16;

/// The segments of all cores together get this much memory.
const MOST_BYTES: usize = 1 << 30;

/// Renders until the sound has died away, and takes the chain's own delay off the start.
pub fn render(
    feeds: Feeds<FileSource>,
    builder: ChainBuilder,
    filters: RendererFilters,
    head: &HeadMotion,
    output: Output,
    progress: &dyn Progress,
) -> Result<Written> {
    let build = builder.build_many(filters);
    let first = build()?;
    let kept = first.lead..sound_feeds::length(&feeds) + first.taps - 1;
    let segmentation = segmentation(kept.end, first.chain.memory(), feeds.count());

    let tracked = |chain| TrackedChain {
        chain,
        head,
        rate: output.rate,
        control: progress.control(),
        position: 0,
    };
    let mut chains = vec![tracked(first.chain)];
    let bytes_each = segmentation.bytes(feeds.count());
    for _ in 1..pipeline::renderer_count(&segmentation, bytes_each, MOST_BYTES) {
        chains.push(tracked(build()?.chain));
    }
    let reader = SegmentReader::new(feeds, segmentation);
    pipeline::run(reader, chains, kept, output, progress)
}

/// Cuts at least `total` frames of output into segments of whole blocks, so that all cores get the
/// same number of them. `memory` is that of the chain.
fn segmentation(total: usize, memory: usize, feed_count: usize) -> Segmentation {
    let history = memory.next_multiple_of(PERIOD);
    let fitting = USUAL_SEGMENT_BYTES / (size_of::<f32>() * feed_count);
    let usual = (USUAL_HISTORIES * history).max(SHORTEST_USUAL_SEGMENT);
    let shortest = FEWEST_HISTORIES * history;
    let longest = usual.min(fitting).max(shortest);

    let cores = rayon::current_num_threads();
    let count = total.div_ceil(longest).next_multiple_of(cores);
    let length = total.div_ceil(count).max(shortest).min(total);
    Segmentation {
        total: total.next_multiple_of(PERIOD),
        length: length.next_multiple_of(PERIOD),
        history,
    }
}

/// A chain whose listener follows a track.
struct TrackedChain<'a> {
    chain: Chain,
    head: &'a HeadMotion,
    rate: u32,
    control: &'a JobControl,
    /// The frame of the sound at which the chain's next block begins.
    position: usize,
}

impl TrackedChain<'_> {
    fn take_pose(&mut self) {
        let now = seconds(self.position, self.rate);
        self.chain.face(self.head.yaw_at(now));
        if let Some(place) = self.head.place_at(now) {
            self.chain.stand_at(place);
        }
    }
}

impl SegmentRenderer for TrackedChain<'_> {
    fn render(&mut self, segment: &Segment, ears: &mut Ears) -> Result<()> {
        let feeds = segment.feeds();
        let history = feeds[0].len() - segment.frames;
        while self.position + history < segment.start {
            self.take_pose();
            self.chain.skip(PERIOD);
            self.position += PERIOD;
        }

        for ear in ears.iter_mut() {
            ear.clear();
            ear.reserve(segment.frames);
        }
        let mut block = [vec![0.0; PERIOD], vec![0.0; PERIOD]];
        while self.position < segment.start + segment.frames {
            self.control.check()?;
            let index = self.position + history - segment.start;
            for (input, feed) in self.chain.begin_block(PERIOD).iter_mut().zip(&feeds) {
                input.copy_from_slice(&feed[index..][..PERIOD]);
            }
            self.take_pose();
            self.chain
                .process(Routing::Only(Route::Headphones), &mut block);
            if self.position >= segment.start {
                for (ear, samples) in ears.iter_mut().zip(&block) {
                    ear.extend(samples);
                }
            }
            self.position += PERIOD;
        }
        Ok(())
    }
}
