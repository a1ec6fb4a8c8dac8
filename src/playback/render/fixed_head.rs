//! Rendering for a head that follows no track, in transforms that are made for throughput.

use super::head::HeadMotion;
use super::pipeline::{self, Ears, Output, SegmentRenderer, Written};
use super::segment::{Segment, SegmentReader, Segmentation};
use super::sound_feeds::{self, FileSource};
use crate::error::Result;
use crate::playback::chain::ChainBuilder;
use crate::playback::load::FixedHeadResponses;
use crate::progress::Progress;
use crate::render::{Feeds, ThroughputConvolver, ThroughputFilters};

/// The segments and the work of all cores together get this much memory. It is enough for more
/// cores than the one reader can keep busy.
const MOST_BYTES: usize = 96 << 20;

/// Renders until the sound has died away, and takes the chain's own delay off the start.
pub fn render(
    feeds: Feeds<FileSource>,
    builder: ChainBuilder,
    room: FixedHeadResponses,
    head: &HeadMotion,
    output: Output,
    progress: &dyn Progress,
) -> Result<Written> {
    let route = builder.build_responses(room, head.place_at(0.0));
    let filters = ThroughputFilters::new(&route.responses)?;
    drop(route.responses);

    // A segment is what one transform yields.
    let segmentation = Segmentation {
        total: sound_feeds::length(&feeds) + filters.history(),
        length: filters.hop(),
        history: filters.history(),
    };
    let bytes_each = segmentation.bytes(feeds.count()) + filters.work_bytes();
    let mut convolvers = Vec::new();
    for _ in 0..pipeline::renderer_count(&segmentation, bytes_each, MOST_BYTES) {
        convolvers.push(ThroughputConvolver::new(&filters)?);
    }
    let reader = SegmentReader::new(feeds, segmentation);
    let kept = route.lead..segmentation.total;
    pipeline::run(reader, convolvers, kept, output, progress)
}

impl SegmentRenderer for ThroughputConvolver<'_> {
    fn render(&mut self, segment: &Segment, ears: &mut Ears) -> Result<()> {
        self.process(&segment.feeds(), ears);
        Ok(())
    }
}
