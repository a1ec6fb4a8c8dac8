//! Plays signals, and records every input from the same sample on.
//!
//! [`PlayRecord`] stays on the caller's thread. It allocates the buffers for one recording and sends
//! them to the audio thread, which sends them back when they are full.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rtrb::{Consumer, Producer, PushError, RingBuffer};

use super::{Block, Card, ChannelMap, Processor, Stream};
use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::memory_lock::AudioMemory;

/// A signal to play on one output.
#[derive(Clone)]
pub struct ChannelSignal {
    /// An index into the outputs of the [`ChannelMap`].
    pub output: usize,
    /// The sample of the recording at which the signal begins.
    pub start: usize,
    pub signal: Arc<[f32]>,
}

pub struct Recorded {
    /// The inputs, in the order of the [`ChannelMap`].
    pub inputs: Vec<Vec<f32>>,
    /// Whether the driver reported a dropout during the recording.
    pub had_dropout: bool,
}

/// All the memory that one recording needs.
struct Buffers {
    signals: Vec<ChannelSignal>,
    inputs: Vec<Vec<f32>>,
    /// The length of the recording in samples.
    length: usize,
    /// How many samples have been recorded.
    position: usize,
}

pub struct PlayRecord {
    stream: Box<dyn Stream>,
    empty_buffers: Producer<Buffers>,
    full_buffers: Consumer<Buffers>,
    muted: Arc<AtomicBool>,
    input_count: usize,
}

impl PlayRecord {
    /// Starts the card, which stays silent until [`PlayRecord::run`] is called.
    pub fn start(card: Box<dyn Card>, channel_map: &ChannelMap) -> Result<Self> {
        let (empty_sender, empty_receiver) = RingBuffer::new(1);
        let (full_sender, full_receiver) = RingBuffer::new(1);
        let muted = Arc::new(AtomicBool::new(false));
        let processor = PlayRecordProcessor {
            empty_buffers: empty_receiver,
            full_buffers: full_sender,
            current: None,
            muted: Arc::clone(&muted),
        };
        Ok(Self {
            stream: card.start(channel_map, Box::new(processor))?,
            empty_buffers: empty_sender,
            full_buffers: full_receiver,
            muted,
            input_count: channel_map.inputs.len(),
        })
    }

    /// The period that a real card has now.
    pub fn period(&self) -> Option<usize> {
        self.stream.driver_state().period
    }

    /// Plays `signals` and records `length` samples. After an error the outputs stay silent for good.
    pub fn run(
        &mut self,
        signals: &[ChannelSignal],
        length: usize,
        control: &JobControl,
    ) -> Result<Recorded> {
        control.check()?;
        // The inputs are filled with ones. Zeroed memory would only be mapped when the audio thread
        // first touches it.
        let buffers = Buffers {
            signals: signals.to_vec(),
            inputs: vec![vec![1.0; length]; self.input_count],
            length,
            position: 0,
        };
        let _marks = buffers.mark();
        let dropouts_before = self.stream.dropouts();
        if self.muted.load(Ordering::Relaxed) || self.empty_buffers.push(buffers).is_err() {
            return Err(Error::audio("the audio stream has been stopped"));
        }

        loop {
            // After a request to stop, the end of the signal may have been muted, so even a
            // complete recording is discarded.
            if let Ok(buffers) = self.full_buffers.pop()
                && !control.is_cancelled()
            {
                return Ok(Recorded {
                    inputs: buffers.inputs,
                    had_dropout: self.stream.dropouts() != dropouts_before,
                });
            }
            if let Err(error) = control.check().and_then(|()| self.stream.wait()) {
                self.muted.store(true, Ordering::Relaxed);
                return Err(error);
            }
        }
    }
}

/// The half of a [`PlayRecord`] that runs on the audio thread.
struct PlayRecordProcessor {
    empty_buffers: Consumer<Buffers>,
    full_buffers: Producer<Buffers>,
    /// The recording in progress.
    current: Option<Buffers>,
    muted: Arc<AtomicBool>,
}

impl Processor for PlayRecordProcessor {
    fn process(&mut self, block: &mut Block) {
        if self.muted.load(Ordering::Relaxed) {
            return;
        }
        let Some(mut buffers) = self
            .current
            .take()
            .or_else(|| self.empty_buffers.pop().ok())
        else {
            return;
        };

        buffers.advance(block);
        if buffers.position < buffers.length {
            self.current = Some(buffers);
        } else if let Err(PushError::Full(buffers)) = self.full_buffers.push(buffers) {
            // Dropping the buffers here would free memory on the audio thread.
            self.current = Some(buffers);
        }
    }
}

impl Buffers {
    /// Marks the buffers for locking. Several outputs may play the same signal.
    fn mark(&self) -> Vec<AudioMemory> {
        let signals = self.signals.iter().map(|played| &played.signal[..]);
        let mut buffers: Vec<&[f32]> = self.inputs.iter().map(Vec::as_slice).collect();
        buffers.extend(signals);
        buffers.sort_by_key(|buffer| buffer.as_ptr());
        buffers.dedup_by_key(|buffer| buffer.as_ptr());
        buffers.into_iter().map(AudioMemory::mark).collect()
    }

    /// Records the block's inputs, and fills its outputs from the signals.
    fn advance(&mut self, block: &mut Block) {
        let frames = block.frames.min(self.length - self.position);
        for (recording, input) in self.inputs.iter_mut().zip(&block.inputs) {
            recording[self.position..][..frames].copy_from_slice(&input[..frames]);
        }
        for played in &self.signals {
            let frames_until_start = played.start.saturating_sub(self.position);
            let frames_played = self.position.saturating_sub(played.start);
            let output = block.outputs[played.output]
                .iter_mut()
                .skip(frames_until_start);
            let remaining = played.signal.get(frames_played..).unwrap_or_default();
            for (sample, x) in output.zip(remaining) {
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
    /// Its callbacks have integer samples and uneven lengths, and must not allocate or free. It
    /// cancels the job at the hundredth callback.
    struct Wire(JobControl);

    struct WireStream {
        capture: bridge::Capture,
        playback: bridge::Playback,
        calls: usize,
        control: JobControl,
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
            channel_map: &ChannelMap,
            processor: Box<dyn Processor>,
        ) -> Result<Box<dyn Stream>> {
            let widths = bridge::FrameWidths {
                input: 2,
                output: 3,
            };
            let (capture, playback) =
                bridge::new(channel_map, widths, 6000, processor, Arc::default());
            Ok(Box::new(WireStream {
                capture,
                playback,
                calls: 0,
                control: self.0,
            }))
        }
    }

    impl Stream for WireStream {
        fn wait(&mut self) -> Result<()> {
            self.calls += 1;
            let frames = [1, 5000, 333, 64][self.calls % 4];
            let mut played = vec![7i32; 3 * frames];
            assert_no_alloc(|| self.playback.fill(&mut played));
            assert!(played.chunks(3).all(|frame| frame[..2] == [0, 0]));

            let recorded: Vec<i32> = played.chunks(3).flat_map(|frame| [0, frame[2]]).collect();
            assert_no_alloc(|| self.capture.accept(&recorded));
            if self.calls == 100 {
                self.control.cancel();
            }
            Ok(())
        }

        fn dropouts(&self) -> u64 {
            0
        }
    }

    fn start_on_wire(control: &JobControl) -> PlayRecord {
        let channel_map = ChannelMap {
            inputs: vec![Channel(2)],
            outputs: vec![Channel(3)],
        };
        PlayRecord::start(Box::new(Wire(control.clone())), &channel_map).unwrap()
    }

    #[test]
    fn the_audio_thread_neither_allocates_nor_frees_and_loses_no_sample() {
        let control = JobControl::default();
        let mut play_record = start_on_wire(&control);
        let signal: Arc<[f32]> = (1..9000).map(|n| n as f32 / 16384.0).collect();
        let signals = [ChannelSignal {
            output: 0,
            start: 777,
            signal: signal.clone(),
        }];

        let mut latencies = Vec::new();
        for _ in 0..2 {
            let recorded = play_record
                .run(&signals, 30000, &control)
                .unwrap()
                .inputs
                .remove(0);
            let first = recorded.iter().position(|x| *x != 0.0).unwrap();
            assert_eq!(recorded[first..][..signal.len()], signal[..]);
            latencies.push(first - 777);
        }
        assert_eq!(latencies[0], latencies[1]);
    }

    #[test]
    fn nothing_is_played_after_a_cancelled_run() {
        let control = JobControl::default();
        let mut play_record = start_on_wire(&control);
        assert!(play_record.run(&[], 1_000_000, &control).is_err());
        assert!(play_record.run(&[], 10, &JobControl::default()).is_err());
    }
}
