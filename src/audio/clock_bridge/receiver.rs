//! The part of a bridge that runs in the receiving card's callback.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rtrb::Consumer;

use super::card_clock::CardClock;
use super::meters::BridgeMeters;
use super::queue::Reader;
use super::resampler::Resampler;
use super::sender::{SenderReport, SharedState};
use super::steering::Steering;
use super::timing::{BridgeTiming, SETTLING_TIME};

/// When a card has lost more than these seconds, a jump restores the delay. Steering removes less
/// than that within a quarter of a second.
const SMALLEST_JUMP: f64 = 5e-4;

/// A card's first callbacks can be uneven, so that the first jump misses. Steering would take longer
/// than the settling time to remove more than these seconds.
const LARGEST_STARTING_ERROR: f64 = 3e-3;

/// Losses that are less than these seconds apart belong to the same dropout.
const DROPOUT_SPACING: f64 = 0.25;

pub struct Receiver<T> {
    timing: BridgeTiming,
    reader: Reader<T>,
    reports: Consumer<SenderReport>,
    sender: Option<SenderReport>,
    shared: Arc<SharedState>,
    meters: Arc<BridgeMeters>,
    clock: CardClock,
    /// The number of frames that the receiving card has processed.
    frames: u64,
    /// How often the two cards had lost time by the last block, or `None` before the first one.
    clock_steps: Option<u64>,
    steering: Steering,
    resampler: Resampler,
    /// The frame at which the sending card is when the present block begins.
    sender_frame: f64,
    /// The seconds of sound since the last jump or loss, and since the last loss that was counted.
    undisturbed: f64,
    since_loss: f64,
}

impl<T: Copy> Receiver<T> {
    pub(super) fn new(
        timing: BridgeTiming,
        reader: Reader<T>,
        reports: Consumer<SenderReport>,
        shared: Arc<SharedState>,
        meters: Arc<BridgeMeters>,
    ) -> Self {
        Self {
            clock: CardClock::new(timing.rate, timing.receiver_period),
            resampler: Resampler::new(reader.channels()),
            steering: Steering::new(),
            sender: None,
            frames: 0,
            clock_steps: None,
            sender_frame: 0.0,
            undisturbed: 0.0,
            since_loss: f64::INFINITY,
            timing,
            reader,
            reports,
            shared,
            meters,
        }
    }

    /// Fills the `outputs`, which hold at least one frame, for the card's callback at `time`. Call
    /// this for every block. Returns the tag of the latest sound that has arrived, if any has.
    pub fn receive(&mut self, time: Duration, outputs: &mut [Vec<f32>]) -> Option<T> {
        let first_frame = self.frames;
        let frames = outputs[0].len();
        self.frames += frames as u64;
        let clock = self.clock.note_block(first_frame, time.as_secs_f64());
        while let Ok(report) = self.reports.pop() {
            self.sender = Some(report);
        }
        let Some(sender) = self.sender else {
            outputs.iter_mut().for_each(|output| output.fill(0.0));
            return None;
        };

        self.timing.sender_period = sender.clock.period;
        self.timing.receiver_period = clock.period;
        self.sender_frame = sender.clock.frame_at(clock.time_of(first_frame as f64));
        let skipped = self.jump_if_far_off(sender.clock.steps + clock.steps);

        let seconds = self.seconds(frames as f64);
        let error = self.seconds(self.frames_behind());
        let clock_ratio = clock.seconds_per_frame / sender.clock.seconds_per_frame;
        let speed = self.steering.next_speed(clock_ratio, error, seconds);
        let mut missing = 0;
        self.resampler.process(speed, outputs, |start, input| {
            missing = self.reader.read(start, sender.frames, input);
        });

        let drift_ppm = 1e6 * (1.0 / clock_ratio - 1.0);
        self.meters.note_clocks(self.timing.delay(), drift_ppm);
        self.count(skipped + missing, error, seconds);
        self.reader.tag()
    }

    /// The frames from the start of the block just received to the end that the sender has set.
    pub fn frames_to_end(&self) -> f64 {
        // After a stall of the receiving card, the estimate lags for a few blocks.
        let reported = |sender: SenderReport| sender.frames - self.timing.delay() as i64;
        let now = self
            .sender_frame
            .max(self.sender.map_or(0, reported) as f64);
        self.shared.end.load(Relaxed) as f64 - now
    }

    /// The frames by which the resampler is behind the frame that is due.
    fn frames_behind(&self) -> f64 {
        self.sender_frame - self.timing.delay() as f64 - self.resampler.position()
    }

    /// Jumps to the frame that is due, if steering would take too long. Returns the frames skipped.
    fn jump_if_far_off(&mut self, clock_steps: u64) -> usize {
        let behind = self.frames_behind();
        let earlier_steps = self.clock_steps.replace(clock_steps);
        let is_starting = self.seconds(self.frames as f64) < SETTLING_TIME.as_secs_f64();
        let is_far_off = match earlier_steps {
            None => true,
            Some(steps) if steps != clock_steps => self.seconds(behind.abs()) > SMALLEST_JUMP,
            Some(_) if is_starting && self.seconds(behind.abs()) > LARGEST_STARTING_ERROR => true,
            Some(_) => behind.abs() > self.timing.slack() as f64,
        };
        if is_far_off || earlier_steps != Some(clock_steps) {
            self.undisturbed = 0.0;
        }
        if !is_far_off {
            return 0;
        }
        self.resampler.jump(behind.round() as i64);
        match earlier_steps {
            Some(_) => behind.round().max(0.0) as usize,
            None => 0,
        }
    }

    /// Cards often start unevenly, so nothing counts as lost before the first sound.
    fn count(&mut self, lost: usize, error: f64, seconds: f64) {
        self.undisturbed += seconds;
        self.since_loss += seconds;
        if lost > 0 {
            self.undisturbed = 0.0;
        }
        if lost > 0 && self.shared.has_sounded.load(Relaxed) {
            let is_new_dropout = self.since_loss > DROPOUT_SPACING;
            self.meters.note_loss(lost, is_new_dropout);
            self.since_loss = 0.0;
        }
        if self.undisturbed > SETTLING_TIME.as_secs_f64() {
            self.meters.note_error(error);
        }
    }

    fn seconds(&self, frames: f64) -> f64 {
        frames / f64::from(self.timing.rate)
    }
}
