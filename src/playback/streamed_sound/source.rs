//! The audio thread's side of a streamed sound.

#![deny(clippy::disallowed_types)]

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::queue::{Chunk, Positions, QueueEnd};
use crate::render::SoundSource;

pub struct StreamedSound {
    queue: QueueEnd,
    positions: Arc<Positions>,
    channel_count: usize,
    /// The oldest chunk that has not been played to its end.
    current: Option<Chunk>,
    /// The next frame to be played.
    position: u64,
    fade: GapFade,
    /// Whether the present gap has been counted.
    is_in_dropout: bool,
}

impl StreamedSound {
    /// The fades on both sides of a gap take `fade_steps` frames.
    pub(super) fn new(
        queue: QueueEnd,
        positions: Arc<Positions>,
        channel_count: usize,
        fade_steps: usize,
    ) -> Self {
        Self {
            queue,
            positions,
            channel_count,
            current: None,
            position: 0,
            fade: GapFade {
                steps: fade_steps as u64,
                level: fade_steps as u64,
            },
            is_in_dropout: false,
        }
    }

    /// Moves to `position`, and gives the chunks before it back to the reader.
    fn advance_to(&mut self, position: u64) {
        self.position = position;
        self.positions.set_played(position);
        loop {
            if self.current.is_none() {
                self.current = self.queue.incoming.pop().ok();
            }
            match self.current.take_if(|chunk| chunk.end() <= position) {
                Some(played) => self.queue.pass_on(played),
                None => return,
            }
        }
    }

    /// Overwrites the start of this `part` of the `channels`, as far as one chunk or one gap reaches.
    /// Returns the number of frames.
    fn read_piece(&mut self, channels: &mut [Vec<f32>], part: Range<usize>) -> usize {
        let position = self.position;
        let piece_until = |frame: u64| {
            let count = (frame - position).min(part.len() as u64) as usize;
            part.start..part.start + count
        };
        let Some(chunk) = &self.current else {
            return self.read_gap(channels, part);
        };
        if chunk.start > position {
            let piece = piece_until(chunk.start);
            return self.read_gap(channels, piece);
        }

        let piece = piece_until(chunk.end());
        let offset = (position - chunk.start) as usize;
        for (output, queued) in channels.iter_mut().zip(&chunk.channels) {
            output[piece.clone()].copy_from_slice(&queued[offset..][..piece.len()]);
        }
        let frames_to_gap = if self.gap_follows(chunk) {
            chunk.end() - position
        } else {
            u64::MAX
        };
        self.fade.apply(channels, piece.clone(), frames_to_gap);
        self.is_in_dropout = false;
        piece.len()
    }

    fn gap_follows(&self, chunk: &Chunk) -> bool {
        match self.queue.incoming.peek() {
            Ok(next) => next.start > chunk.end(),
            Err(_) => chunk.end() < self.positions.end(),
        }
    }

    /// Silences a `piece` that no chunk covers. It is a dropout unless the sound has ended.
    fn read_gap(&mut self, channels: &mut [Vec<f32>], piece: Range<usize>) -> usize {
        for output in channels {
            output[piece.clone()].fill(0.0);
        }
        self.fade.level = 0;
        let frames_left = self.positions.end().saturating_sub(self.position);
        let lost = frames_left.min(piece.len() as u64);
        if lost > 0 {
            self.positions.lost_frames.fetch_add(lost, Relaxed);
            if !self.is_in_dropout {
                self.positions.dropouts.fetch_add(1, Relaxed);
            }
            self.is_in_dropout = true;
        }
        piece.len()
    }
}

impl SoundSource for StreamedSound {
    fn channel_count(&self) -> usize {
        self.channel_count
    }

    fn read(&mut self, channels: &mut [Vec<f32>]) {
        let frames = channels[0].len();
        // A chunk may have arrived since the last call.
        self.advance_to(self.position);
        let mut done = 0;
        while done < frames {
            let count = self.read_piece(channels, done..frames);
            done += count;
            self.advance_to(self.position + count as u64);
        }
    }

    /// A streamed sound only moves forwards. While another sound plays, it must be moved along with
    /// that one, so that its queue holds the right frames at a switch.
    fn seek(&mut self, frames: u64) {
        self.advance_to(frames.max(self.position));
    }
}

/// Fades the sound out before a gap and in after it, so that a dropout makes no click.
struct GapFade {
    steps: u64,
    /// The gain of the last frame, from 0 to `steps`.
    level: u64,
}

impl GapFade {
    /// `frames_to_gap` counts from the start of the `piece`.
    fn apply(&mut self, channels: &mut [Vec<f32>], piece: Range<usize>, frames_to_gap: u64) {
        if self.level == self.steps && frames_to_gap >= piece.len() as u64 + self.steps {
            return;
        }
        for (frame, passed) in piece.zip(1..) {
            self.level = (self.level + 1).min(self.steps).min(frames_to_gap - passed);
            let gain = self.level as f32 / self.steps as f32;
            for channel in channels.iter_mut() {
                channel[frame] *= gain;
            }
        }
    }
}
