//! Takes the segments of a sound through all cores, and their results to the file.
//!
//! The job's thread reads, rayon's pool renders, and one more thread writes. Each renderer has one
//! segment at a time and the reader has one more, so memory does not depend on the sound's length.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

use super::segment::{Segment, SegmentReader, Segmentation};
use crate::dsp::peak;
use crate::error::Result;
use crate::formats::sound::{self, SoundWriter};
use crate::progress::Progress;

const STEP: &str = "rendering";

/// This many rendered segments may wait for the disk.
const WAITING_RESULTS: usize = 2;

/// The disk gets the result in pieces of 2 MiB, so that little is left to wait for at the end.
const FRAMES_PER_FLUSH: usize = 1 << 18;

/// The signals at the left and the right ear.
pub type Ears = [Vec<f32>; 2];

/// Renders segments on one core.
pub trait SegmentRenderer: Send {
    /// Overwrites the `ears` with as many frames as the `segment` has. Segments come in their order,
    /// but other renderers get those between them.
    fn render(&mut self, segment: &Segment, ears: &mut Ears) -> Result<()>;
}

/// The number of renderers to use: one for each core, as far as there are segments for them, and as
/// they fit into `most_bytes`. Two are allowed in any case.
pub fn renderer_count(segmentation: &Segmentation, bytes_each: usize, most_bytes: usize) -> usize {
    let fitting = (most_bytes / bytes_each).max(2);
    let cores = rayon::current_num_threads();
    cores.min(fitting).min(segmentation.count())
}

/// The file to write.
#[derive(Clone, Copy)]
pub struct Output<'a> {
    pub path: &'a Path,
    pub rate: u32,
}

pub struct Written {
    pub frames: usize,
    /// The largest magnitude of any sample.
    pub peak: f32,
}

/// Renders all segments, and writes the frames `kept` of the result. A failure leaves no file.
pub fn run(
    reader: SegmentReader,
    renderers: Vec<impl SegmentRenderer>,
    kept: Range<usize>,
    output: Output,
    progress: &dyn Progress,
) -> Result<Written> {
    let frames = kept.len();
    let peak = sound::write_stream(output.path, output.rate, 2, frames as u64, "", |writer| {
        render_into(EarFile::new(writer, kept), reader, renderers, progress)
    })?;
    Ok(Written { frames, peak })
}

/// Returns the peak of what was written.
fn render_into(
    mut file: EarFile,
    reader: SegmentReader,
    renderers: Vec<impl SegmentRenderer>,
    progress: &dyn Progress,
) -> Result<f32> {
    let (to_writer, results) = mpsc::sync_channel(WAITING_RESULTS);
    let (to_reuse, written) = mpsc::channel();
    thread::scope(|scope| {
        let writing = scope.spawn(move || {
            for ears in results {
                file.append(&ears)?;
                let _ = to_reuse.send(ears);
            }
            Ok(file.peak)
        });
        let rendering = render_segments(reader, renderers, to_writer, &written, progress);
        let peak = writing
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        rendering.and(peak)
    })
}

/// What a core hands back once it has rendered a segment.
struct Finished<R> {
    renderer: R,
    segment: Segment,
    ears: Result<Ears>,
}

/// Sends the results `to_writer` in their order. It ends early if the writer does, which then has
/// the error. The memory of `written` results is used again.
fn render_segments<R: SegmentRenderer>(
    mut reader: SegmentReader,
    mut unused_renderers: Vec<R>,
    to_writer: SyncSender<Ears>,
    written: &Receiver<Ears>,
    progress: &dyn Progress,
) -> Result<()> {
    let count = reader.segmentation.count();
    rayon::in_place_scope(|scope| {
        let start = |mut renderer: R, segment: Segment| {
            let mut ears = written.try_recv().unwrap_or_default();
            let (hand_back, finished) = mpsc::sync_channel(1);
            scope.spawn(move |_| {
                let outcome = renderer.render(&segment, &mut ears);
                let _ = hand_back.send(Finished {
                    renderer,
                    segment,
                    ears: outcome.map(|()| ears),
                });
            });
            finished
        };

        let mut running = VecDeque::new();
        let mut used_segment = None;
        let mut done = 0;
        progress.advance(STEP, done, count)?;
        while done < count {
            let is_all_read = done + running.len() == count;
            let mut next = None;
            if !is_all_read {
                next = Some(reader.read(used_segment.take(), progress.control())?);
            }
            if let Some(renderer) = unused_renderers.pop() {
                running.extend(next.map(|segment| start(renderer, segment)));
                continue;
            }

            let oldest = running.pop_front().and_then(|work| work.recv().ok());
            let finished: Finished<R> = oldest.expect("a renderer hands its segment back");
            let ears = finished.ears?;
            running.extend(next.map(|segment| start(finished.renderer, segment)));
            used_segment = Some(finished.segment);
            if to_writer.send(ears).is_err() {
                break;
            }
            done += 1;
            if done < count {
                progress.advance(STEP, done, count)?;
            }
        }
        Ok(())
    })
}

/// Writes a range of the rendered frames.
struct EarFile<'a> {
    writer: &'a mut SoundWriter,
    kept: Range<usize>,
    /// The number of rendered frames so far.
    position: usize,
    /// The position at which the disk was last set to work.
    flushed: usize,
    peak: f32,
}

impl<'a> EarFile<'a> {
    fn new(writer: &'a mut SoundWriter, kept: Range<usize>) -> Self {
        Self {
            writer,
            kept,
            position: 0,
            flushed: 0,
            peak: 0.0,
        }
    }

    fn append(&mut self, ears: &Ears) -> Result<()> {
        let frames = ears[0].len();
        let within = |frame: usize| frame.saturating_sub(self.position).min(frames);
        let part = within(self.kept.start)..within(self.kept.end);
        let ears = ears.each_ref().map(|ear| &ear[part.clone()]);
        self.position += frames;
        for ear in ears {
            self.peak = self.peak.max(peak(ear));
        }
        self.writer.write(&ears)?;
        if self.position - self.flushed >= FRAMES_PER_FLUSH {
            self.writer.begin_flush();
            self.flushed = self.position;
        }
        Ok(())
    }
}
