//! Plays signals and records every input from the same sample on.
//!
//! [`PlayRecord`] stays with the caller. A reel, with all its memory, is handed to the audio thread
//! and handed back when it is full.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rtrb::{Consumer, Producer, RingBuffer};

use super::{Block, Card, ChannelMap, Processor, Stream};
use crate::clock::JobControl;
use crate::error::{Error, Result};

/// A signal for one output, which is an index into the patch.
#[derive(Clone)]
pub struct Cue {
    pub output: usize,
    pub start: usize,
    pub signal: Arc<[f32]>,
}

pub struct Recorded {
    /// In the order of the patch.
    pub inputs: Vec<Vec<f32>>,
    /// Whether the driver reported a dropout meanwhile.
    pub flagged: bool,
}

struct Buffers {
    cues: Vec<Cue>,
    inputs: Vec<Vec<f32>>,
    length: usize,
    position: usize,
}

pub struct PlayRecord {
    stream: Box<dyn Stream>,
    empty: Producer<Buffers>,
    full: Consumer<Buffers>,
    muted: Arc<AtomicBool>,
    inputs: usize,
}

impl PlayRecord {
    pub fn start(card: Box<dyn Card>, patch: &ChannelMap) -> Result<Self> {
        let (empty, waiting) = RingBuffer::new(1);
        let (done, full) = RingBuffer::new(1);
        let muted = Arc::new(AtomicBool::new(false));
        let transport = Transport {
            waiting,
            done,
            reel: None,
            muted: Arc::clone(&muted),
        };
        Ok(Self {
            stream: card.start(patch, Box::new(transport))?,
            empty,
            full,
            muted,
            inputs: patch.inputs.len(),
        })
    }

    /// Plays `cues` and records `length` samples. After an error the deck stays silent for good.
    pub fn run(&mut self, cues: &[Cue], length: usize, cancel: &JobControl) -> Result<Recorded> {
        cancel.check()?;
        // Filled with ones, since zeroed memory is only mapped when the audio thread touches it.
        let reel = Buffers {
            cues: cues.to_vec(),
            inputs: vec![vec![1.0; length]; self.inputs],
            length,
            position: 0,
        };
        let dropouts = self.stream.dropouts();
        if self.muted.load(Ordering::Relaxed) || self.empty.push(reel).is_err() {
            return Err(Error::audio("the audio stream has been stopped"));
        }

        loop {
            // A stop may have silenced the end of it.
            if let Ok(reel) = self.full.pop()
                && !cancel.is_raised()
            {
                return Ok(Recorded {
                    inputs: reel.inputs,
                    flagged: self.stream.dropouts() != dropouts,
                });
            }
            if let Err(error) = cancel.check().and_then(|()| self.stream.wait()) {
                self.muted.store(true, Ordering::Relaxed);
                return Err(error);
            }
        }
    }
}

/// The audio thread's half.
struct Transport {
    waiting: Consumer<Buffers>,
    done: Producer<Buffers>,
    reel: Option<Buffers>,
    muted: Arc<AtomicBool>,
}

impl Processor for Transport {
    fn process(&mut self, block: &mut Block) {
        if self.muted.load(Ordering::Relaxed) {
            return;
        }
        let Some(mut reel) = self.reel.take().or_else(|| self.waiting.pop().ok()) else {
            return;
        };

        reel.advance(block);
        self.reel = if reel.position < reel.length {
            Some(reel)
        } else {
            self.done
                .push(reel)
                .err()
                .map(|rtrb::PushError::Full(reel)| reel)
        };
    }
}

impl Buffers {
    fn advance(&mut self, block: &mut Block) {
        let frames = block.frames.min(self.length - self.position);
        for (track, input) in self.inputs.iter_mut().zip(&block.inputs) {
            track[self.position..][..frames].copy_from_slice(&input[..frames]);
        }
        for cue in &self.cues {
            let output = block.outputs[cue.output].iter_mut();
            let due = output.skip(cue.start.saturating_sub(self.position));
            let rest = cue.signal.get(self.position.saturating_sub(cue.start)..);
            for (sample, x) in due.zip(rest.unwrap_or_default()) {
                *sample = x.clamp(-1.0, 1.0);
            }
        }
        self.position += frames;
    }
}

#[cfg(test)]
mod tests {
    use assert_no_alloc::assert_no_alloc;

    use super::*;
    use crate::audio::{Capabilities, Channel, bridge};

    /// A card with a wire from output 3 to input 2, reached through the bridge that cpal uses.
    /// Its callbacks are integer, uneven in length, and forbidden to allocate or free.
    struct Wire(JobControl);

    struct Running {
        capture: bridge::Capture,
        playback: bridge::Playback,
        calls: usize,
        cancel: JobControl,
    }

    impl Card for Wire {
        fn offer(&self) -> Capabilities {
            unimplemented!()
        }

        fn period(&self) -> usize {
            64
        }

        fn start(
            self: Box<Self>,
            patch: &ChannelMap,
            processor: Box<dyn Processor>,
        ) -> Result<Box<dyn Stream>> {
            let (capture, playback) = bridge::new(patch, [2, 3], 6000, processor, Arc::default());
            Ok(Box::new(Running {
                capture,
                playback,
                calls: 0,
                cancel: self.0,
            }))
        }
    }

    impl Stream for Running {
        fn wait(&mut self) -> Result<()> {
            self.calls += 1;
            let frames = [1, 5000, 333, 64][self.calls % 4];
            let mut played = vec![7i32; 3 * frames];
            assert_no_alloc(|| self.playback.fill(&mut played));
            assert!(played.chunks(3).all(|frame| frame[..2] == [0, 0]));

            let heard: Vec<i32> = played.chunks(3).flat_map(|frame| [0, frame[2]]).collect();
            assert_no_alloc(|| self.capture.accept(&heard));
            if self.calls == 100 {
                self.cancel.raise();
            }
            Ok(())
        }

        fn dropouts(&self) -> u64 {
            0
        }
    }

    fn deck(cancel: &JobControl) -> PlayRecord {
        let patch = ChannelMap {
            inputs: vec![Channel(2)],
            outputs: vec![Channel(3)],
        };
        PlayRecord::start(Box::new(Wire(cancel.clone())), &patch).unwrap()
    }

    #[test]
    fn the_audio_thread_neither_allocates_nor_frees_and_loses_no_sample() {
        let cancel = JobControl::default();
        let mut deck = deck(&cancel);
        let signal: Arc<[f32]> = (1..9000).map(|n| n as f32 / 16384.0).collect();
        let cues = [Cue {
            output: 0,
            start: 777,
            signal: signal.clone(),
        }];

        let mut latencies = Vec::new();
        for _ in 0..2 {
            let heard = deck.run(&cues, 30000, &cancel).unwrap().inputs.remove(0);
            let first = heard.iter().position(|x| *x != 0.0).unwrap();
            assert_eq!(heard[first..][..signal.len()], signal[..]);
            latencies.push(first - 777);
        }
        assert_eq!(latencies[0], latencies[1]);
    }

    #[test]
    fn a_cancelled_deck_plays_nothing_more() {
        let cancel = JobControl::default();
        let mut deck = deck(&cancel);
        assert!(deck.run(&[], 1_000_000, &cancel).is_err());
        assert!(deck.run(&[], 10, &JobControl::default()).is_err());
    }
}
