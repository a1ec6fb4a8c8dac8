//! The bridge between two clocks whose true times the tests know.

use std::f64::consts::TAU;
use std::time::Duration;

use assert_no_alloc::assert_no_alloc;

use super::*;
use crate::audio::{Block, ChannelMap};
use crate::dsp::{peak, seeded};

const RATE: f64 = 48000.0;

/// A card whose callbacks are late by up to `jitter` seconds.
#[derive(Clone, Copy)]
struct TestCard {
    /// The period that the bridge is told, and the one that the card has.
    stated_period: usize,
    period: usize,
    ppm: f64,
    jitter: f64,
    /// The card stands still at this time for these seconds.
    stall: [f64; 2],
    /// Whether the card makes up for the stall with a burst of callbacks.
    catches_up: bool,
}

impl TestCard {
    fn new(period: usize, ppm: f64, jitter: f64) -> Self {
        Self {
            stated_period: period,
            stall: [f64::INFINITY, 0.0],
            catches_up: false,
            period,
            ppm,
            jitter,
        }
    }

    fn true_time(&self, frame: usize) -> f64 {
        let time = frame as f64 / (RATE * (1.0 + 1e-6 * self.ppm));
        let [at, seconds] = self.stall;
        if time >= at && !self.catches_up {
            time + seconds
        } else {
            time
        }
    }

    fn callback_time(&self, frame: usize, random: &mut fastrand::Rng) -> f64 {
        let time = self.true_time(frame) + self.jitter * random.f64();
        let [at, seconds] = self.stall;
        let end_of_burst = at + seconds + 1e-3 * (time - at);
        if time >= at {
            time.max(end_of_burst)
        } else {
            time
        }
    }
}

struct Crossing {
    receiver: TestCard,
    /// The cosine and the sine of the sender's true time, as the receiver got them. The third
    /// channel is a tone that goes on where it was after a stall, as a file does.
    received: [Vec<f32>; 3],
    hertz: f64,
    timing: BridgeTiming,
    meters: Arc<BridgeMeters>,
}

impl Crossing {
    fn run(sender: TestCard, receiver: TestCard, hertz: f64, seconds: f64) -> Self {
        let timing = BridgeTiming {
            rate: RATE as u32,
            sender_period: sender.stated_period,
            receiver_period: receiver.stated_period,
            margin: DEFAULT_MARGIN,
        };
        let mut bridge = new::<()>(3, timing);
        let mut block = Block::new(&ChannelMap {
            inputs: Vec::new(),
            outputs: Vec::new(),
        });
        block.clear(sender.period);
        let mut sent = vec![vec![0.0; sender.period]; 3];
        let mut outputs = vec![vec![0.0; receiver.period]; 3];
        let mut received = [Vec::new(), Vec::new(), Vec::new()];
        let mut random = seeded(3);
        let mut frames_sent = 0;
        let mut sender_due = sender.callback_time(0, &mut random);
        loop {
            let receiver_due = receiver.callback_time(received[0].len(), &mut random);
            if receiver_due > seconds {
                break;
            }
            while sender_due <= receiver_due {
                sent.iter_mut().for_each(Vec::clear);
                for frame in frames_sent..frames_sent + sender.period {
                    let phase = TAU * hertz * sender.true_time(frame);
                    sent[0].push(phase.cos() as f32);
                    sent[1].push(phase.sin() as f32);
                    sent[2].push((TAU * hertz * frame as f64 / RATE).cos() as f32);
                }
                block.time = Duration::from_secs_f64(sender_due);
                assert_no_alloc(|| {
                    bridge.sender.send(&sent, ());
                    bridge.sender_clock.end_block(&block);
                });
                frames_sent += sender.period;
                sender_due = sender.callback_time(frames_sent, &mut random);
            }
            let time = Duration::from_secs_f64(receiver_due);
            assert_no_alloc(|| bridge.receiver.receive(time, &mut outputs));
            for (all, output) in received.iter_mut().zip(&outputs) {
                all.extend(output);
            }
        }
        Self {
            meters: bridge.meters,
            receiver,
            received,
            hertz,
            timing,
        }
    }

    /// The frames that the receiver got from this time on.
    fn frames_after(&self, seconds: f64) -> impl Iterator<Item = usize> {
        (0..self.received[0].len()).filter(move |frame| self.receiver.true_time(*frame) >= seconds)
    }

    /// The most seconds by which the true delay differs from `frames` after this time.
    fn worst_delay_error(&self, frames: usize, seconds: f64) -> f64 {
        let error = |frame: usize| {
            let [cosine, sine] = [0, 1].map(|channel| f64::from(self.received[channel][frame]));
            let sent_at = self.receiver.true_time(frame) - frames as f64 / RATE;
            let cycles = self.hertz * sent_at - sine.atan2(cosine) / TAU;
            (cycles - cycles.round()).abs() / self.hertz
        };
        self.frames_after(seconds).map(error).fold(0.0, f64::max)
    }

    fn assert_has_no_burst_or_click(&self) {
        let after_start = &self.received[2][RATE as usize / 2..];
        assert!(peak(after_start) < 1.001);
        // A fade of 5 ms from one peak to the other has steps of 0.013, and the tone adds 0.001.
        let is_smooth = |pair: &[f32]| (pair[1] - pair[0]).abs() < 0.02;
        assert!(after_start.windows(2).all(is_smooth));
    }
}

#[test]
fn the_delay_is_a_period_of_each_card_half_the_filter_and_the_margin() {
    for (sender_period, receiver_period) in [(128, 128), (64, 441), (1024, 32), (4096, 4096)] {
        let sender = TestCard::new(sender_period, 0.0, 0.0);
        let receiver = TestCard::new(receiver_period, 100.0, 0.0);
        let crossing = Crossing::run(sender, receiver, 3.0, 20.0);
        let delay = sender_period + receiver_period + 32 + 96;
        assert_eq!(crossing.meters.delay(), delay);
        let error = crossing.worst_delay_error(delay, 15.0) * RATE;
        assert!(error < 0.05, "{error} samples at {sender_period}");
        assert!((crossing.meters.drift_ppm() - 100.0).abs() < 0.1);
        assert_eq!(crossing.meters.lost_frames(), 0);
    }
}

#[test]
fn the_delay_settles_within_two_seconds_although_the_callbacks_jitter() {
    for (period, ppm) in [(64, 200.0), (128, -200.0), (256, 1000.0)] {
        let sender = TestCard::new(128, -30.0, 1e-3);
        let receiver = TestCard::new(period, ppm, 1e-3);
        let crossing = Crossing::run(sender, receiver, 3.0, 10.0);
        for (seconds, tolerance) in [(2.0, 2e-4), (4.0, 1e-4)] {
            let error = crossing.worst_delay_error(crossing.timing.delay(), seconds);
            assert!(error < tolerance, "{error} s at {period} after {seconds} s");
        }
        assert_eq!(crossing.meters.lost_frames(), 0);
    }
}

#[test]
fn the_level_is_flat_to_20_khz_at_every_fraction_of_a_sample() {
    for hertz in [20.0, 1000.0, 10_000.0, 20_000.0] {
        let sender = TestCard::new(128, 0.0, 0.0);
        let crossing = Crossing::run(sender, TestCard::new(128, 200.0, 0.0), hertz, 1.0);
        for frame in crossing.frames_after(0.1) {
            let level = crossing.received[0][frame].hypot(crossing.received[1][frame]);
            assert!((level - 1.0).abs() < 2e-5, "{level} at {hertz} Hz");
        }
    }
}

#[test]
fn a_stall_of_either_card_is_counted_makes_no_burst_and_leaves_the_delay_as_it_was() {
    for seconds in [128.0 / RATE, 0.02, 1.5] {
        for stalled in [0, 1] {
            let mut cards = [0.0, 200.0].map(|ppm| TestCard::new(128, ppm, 5e-4));
            cards[stalled].stall = [3.04, seconds];
            let crossing = Crossing::run(cards[0], cards[1], 3.0, 9.0);

            let case = format!("card {stalled} for {seconds} s");
            assert_eq!(crossing.meters.dropouts(), 1, "{case}");
            let lost = crossing.meters.lost_frames() as f64 / RATE;
            assert!((lost - seconds).abs() < 0.01, "{lost} s lost, {case}");
            let error = crossing.worst_delay_error(crossing.timing.delay(), 4.0 + seconds);
            assert!(error < 1e-4, "{error} s, {case}");
            crossing.assert_has_no_burst_or_click();
        }
    }
}

#[test]
fn callbacks_that_come_late_and_catch_up_do_not_move_the_delay() {
    for (stalled, dropouts) in [(0, 1), (1, 0)] {
        let mut cards = [0.0, 200.0].map(|ppm| TestCard::new(128, ppm, 0.0));
        cards[stalled].stall = [3.04, 0.03];
        cards[stalled].catches_up = true;
        let crossing = Crossing::run(cards[0], cards[1], 3.0, 5.0);
        assert_eq!(crossing.meters.dropouts(), dropouts);
        assert!(crossing.worst_delay_error(crossing.timing.delay(), 3.09) < 1e-5);
        crossing.assert_has_no_burst_or_click();
    }
}

#[test]
fn the_delay_grows_if_a_card_has_a_longer_period_than_it_stated() {
    let sender = TestCard::new(128, 0.0, 0.0);
    let receiver = TestCard {
        period: 1024,
        ..TestCard::new(128, 200.0, 0.0)
    };
    let crossing = Crossing::run(sender, receiver, 3.0, 6.0);
    let delay = 128 + 1024 + 32 + 96;
    assert_eq!(crossing.meters.delay(), delay);
    assert!(crossing.worst_delay_error(delay, 3.0) < 1e-4);
    assert_eq!(crossing.meters.dropouts(), 1);
}

#[test]
fn a_card_that_runs_far_from_its_rate_loses_samples_without_a_burst() {
    for ppm in [-81_250.0, 1e6] {
        let receiver = TestCard::new(128, ppm, 0.0);
        let crossing = Crossing::run(TestCard::new(128, 0.0, 0.0), receiver, 3.0, 4.0);
        assert!(crossing.meters.lost_frames() > 4800);
        crossing.assert_has_no_burst_or_click();
    }
}
