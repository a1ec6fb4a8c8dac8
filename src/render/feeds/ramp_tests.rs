//! A source that moves, sample by sample.

use std::f64::consts::{PI, TAU};

use super::{Feeds, GainSender, StoredSound};
use crate::render::panning::Gains;

/// A ramp lasts 20 ms, at 48 kHz.
const RAMP: usize = 960;

fn plain(low: [f64; 2]) -> Gains {
    Gains {
        low: low.to_vec(),
        high: None,
    }
}

fn tone(hertz: f64) -> Vec<f32> {
    (0..48000)
        .map(|n| (TAU * hertz * f64::from(n) / 48000.0).sin() as f32)
        .collect()
}

fn still(sound: Vec<f32>, gains: &Gains) -> Feeds {
    Feeds::new(
        StoredSound::new(vec![sound], true),
        vec![gains.clone()],
        48000,
    )
}

fn movable(sound: Vec<f32>, gains: &Gains) -> (Feeds, GainSender) {
    let sender = GainSender::new(gains);
    let mut feeds = still(sound, gains);
    feeds.follow(sender.receiver(), 48000);
    (feeds, sender)
}

fn play(feeds: &mut Feeds, frames: usize) -> Vec<Vec<f32>> {
    let mut block = vec![vec![9.0; frames]; 2];
    assert_no_alloc::assert_no_alloc(|| feeds.fill(&mut block));
    block
}

#[test]
fn a_jump_is_half_a_cosine_whatever_the_length_of_the_blocks() {
    for frames in [1, 64, 333, 4096] {
        let (mut feeds, mut sender) = movable(vec![1.0], &plain([1.0, 0.0]));
        sender.send(&plain([0.0, 1.0]));
        let blocks = (0..2 * RAMP / frames + 1).flat_map(|_| play(&mut feeds, frames).remove(1));
        for (frame, gain) in blocks.enumerate() {
            let expected = 0.5 - 0.5 * (PI * frame.min(RAMP) as f64 / RAMP as f64).cos();
            assert!((f64::from(gain) - expected).abs() < 1e-6, "{frame}");
        }
    }
}

#[test]
fn after_a_ramp_the_samples_are_those_of_a_still_source_in_both_bands() {
    let dual = |low: [f64; 2], high: [f64; 2]| Gains {
        high: Some(high.to_vec()),
        ..plain(low)
    };
    let start = dual([0.9, -0.1], [0.7, 0.2]);
    let goal = dual([0.2, 0.6], [0.1, 0.8]);
    let (mut moved, mut sender) = movable(tone(380.0), &start);
    let mut stayed = still(tone(380.0), &start);
    let mut there = still(tone(380.0), &goal);
    play(&mut there, 500);
    assert_eq!(play(&mut moved, 500), play(&mut stayed, 500));

    sender.send(&goal);
    let [during, old, new] =
        [&mut moved, &mut stayed, &mut there].map(|feeds| play(feeds, RAMP).remove(0));
    for frame in 0..RAMP {
        let share = 0.5 - 0.5 * (PI * frame as f64 / RAMP as f64).cos() as f32;
        let expected = old[frame] + share * (new[frame] - old[frame]);
        assert!((during[frame] - expected).abs() < 1e-6, "{frame}");
    }
    assert_eq!(play(&mut moved, 500), play(&mut there, 500));
}

/// The gain is a mean of its targets, weighted with half a sine of the length T. With targets from 0
/// to 1, its slope is therefore at most π / 2T, and its curvature at most π² / T². A tone of ω
/// radians per sample then has a second difference of at most ω² + 2ω π / 2T + π² / T².
#[test]
fn a_flood_of_jumps_neither_clicks_nor_overshoots_nor_lags() {
    let omega = TAU * 100.0 / 48000.0;
    let rate_of_ramp = PI / RAMP as f64;
    let bound = omega * omega + omega * rate_of_ramp + rate_of_ramp * rate_of_ramp;
    let (mut feeds, mut sender) = movable(tone(100.0), &plain([1.0, 0.0]));
    let mut random = crate::dsp::seeded(16);
    let mut played = Vec::new();
    while played.len() < 40000 {
        let gain = f64::from(random.bool());
        sender.send(&plain([gain, 1.0 - gain]));
        played.extend(play(&mut feeds, random.usize(1..200)).remove(0));
    }
    for three in played.windows(3) {
        let second_difference = f64::from(three[0] - 2.0 * three[1] + three[2]);
        assert!(second_difference.abs() < bound, "{second_difference}");
    }
    let input = tone(100.0);
    let is_within =
        |(sample, input): (&f32, &f32)| (-1e-6..input * input + 1e-6).contains(&(sample * input));
    assert!(played.iter().zip(&input).all(is_within));

    // The last gains wait for an eighth of a ramp at the most.
    sender.send(&plain([0.5, 0.5]));
    play(&mut feeds, RAMP / 8);
    play(&mut feeds, RAMP);
    let expected = input[played.len() + RAMP / 8 + RAMP..]
        .iter()
        .map(|sample| 0.5 * sample);
    assert!(
        play(&mut feeds, 100)[0]
            .iter()
            .copied()
            .eq(expected.take(100))
    );
}

#[test]
fn a_sound_that_was_not_heard_begins_at_the_newest_direction() {
    let (mut feeds, mut sender) = movable(vec![1.0], &plain([1.0, 0.0]));
    sender.send(&plain([0.6, 0.8]));
    feeds.skip_ramps();
    assert_eq!(play(&mut feeds, 2), [[0.6; 2], [0.8; 2]]);
}
