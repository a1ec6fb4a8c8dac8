//! Checks the renderer against the definition of convolution, and while the head turns and moves.

use proptest::prelude::*;

use super::multiply_add::Vectors;
use super::*;
use crate::dsp::{Responses, energy, energy_db, noise, seeded};

const RATE: u32 = 48000;

fn noises(count: usize, length: usize, random: &mut fastrand::Rng) -> Vec<Vec<f32>> {
    let signal = |_| (0..length).map(|_| noise(random)).collect();
    (0..count).map(signal).collect()
}

/// One listening position with rows at yaws 0, 10, 20 and so on.
fn position(
    plan: &PartitionPlan,
    rows: &[Responses],
    moving: usize,
    precision: Precision,
) -> PositionFilters {
    let mut filters = Filters::new(plan, rows.len(), moving, precision).unwrap();
    filters.store_fixed(&rows[0]);
    for (row, responses) in rows.iter().enumerate() {
        filters.store(row, responses);
    }
    let grid = YawGrid::new((0..rows.len()).map(|n| 10.0 * n as f64).collect());
    PositionFilters { grid, filters }
}

/// Renders `feeds` in calls whose lengths cycle through `calls`, and returns the ears' signals.
/// `before` runs ahead of each call, and gets the index of the call's first frame.
fn run(
    mut renderer: Renderer,
    feeds: &[Vec<f32>],
    calls: &[usize],
    mut before: impl FnMut(&mut Renderer, usize),
) -> Vec<Vec<f32>> {
    let mut heard = vec![Vec::new(); 2];
    for frames in calls.iter().cycle() {
        let part = heard[0].len()..feeds[0].len().min(heard[0].len() + frames);
        if part.is_empty() {
            break;
        }
        let block: Vec<_> = feeds
            .iter()
            .map(|feed| feed[part.clone()].to_vec())
            .collect();
        let mut ears = vec![vec![9.0; part.len()]; 2];
        before(&mut renderer, part.start);
        assert_no_alloc::assert_no_alloc(|| renderer.process(&block, &mut ears));
        for (signal, ear) in heard.iter_mut().zip(ears) {
            signal.extend(ear);
        }
    }
    heard
}

/// The error of `heard` relative to a convolution that is summed term by term, at every 97th sample.
fn error_db(heard: &[f32], feeds: &[Vec<f32>], responses: &[&[f32]]) -> f64 {
    let direct = |n: usize| -> f64 {
        let terms = feeds
            .iter()
            .zip(responses)
            .flat_map(|(x, h)| x[..=n].iter().rev().zip(*h));
        terms.map(|(x, h)| f64::from(*x) * f64::from(*h)).sum()
    };
    let mut errors = Vec::new();
    let mut truth = Vec::new();
    for n in (0..heard.len()).step_by(97) {
        let expected = direct(n);
        errors.push((f64::from(heard[n]) - expected) as f32);
        truth.push(expected as f32);
    }
    energy_db(energy(&errors) / energy(&truth))
}

fn every_width() -> Vec<Vectors> {
    let mut all = vec![pulp::Arch::Scalar, pulp::Arch::new()];
    #[cfg(target_arch = "x86_64")]
    all.extend(pulp::x86::V3::try_new().map(pulp::Arch::V3));
    all.into_iter().map(Vectors::of).collect()
}

proptest! {
    #![proptest_config(crate::testing::proptest_config())]

    #[test]
    fn any_response_in_any_calls_is_convolved_with_no_delay(
        inputs in 1..6usize,
        taps in prop_oneof![1..600usize, 600..30000usize],
        moving in 0..20000usize,
        period in prop::sample::select(vec![16, 48, 64, 128, 441, 1024]),
        rate in prop::sample::select(vec![8000, 48000, 192_000]),
        calls in prop::collection::vec(1..700usize, 1..5),
        (precision, bound) in prop::sample::select(vec![(Precision::Exact, -120.0), (Precision::Compact, -90.0)]),
        vectors in prop::sample::select(every_width()),
    ) {
        let mut random = seeded(taps as u64);
        let pairs: Vec<_> = (0..inputs).map(|_| noises(2, taps, &mut random)).collect();
        let responses = Responses::from_speakers(&pairs, rate);
        let feeds = noises(inputs, 2 * taps + 3000, &mut random);
        let plan = PartitionPlan { vectors, ..PartitionPlan::new(inputs, taps, moving, period, rate) };
        let positions = vec![position(&plan, std::slice::from_ref(&responses), moving, precision)];

        let heard = run(Renderer::new(&plan, positions, 0.0), &feeds, &calls, |_, _| ());
        for (ear, heard) in heard.iter().enumerate() {
            let to_ear: Vec<&[f32]> = responses.by_speaker().map(|pair| pair[ear]).collect();
            let error = error_db(heard, &feeds, &to_ear);
            prop_assert!(error < bound, "{error} dB with {plan:?}");
        }
    }
}

/// Two positions whose responses are one tap in the left ear. At the first position the tap is 1 in
/// the first row and −1 in the second. At the second position the signs are reversed.
fn flipping(plan: &PartitionPlan, tap: usize) -> [PositionFilters; 2] {
    let row = |value: f32| {
        Responses::from_speakers(
            &[vec![[vec![0.0; tap], vec![value]].concat(), Vec::new()]],
            RATE,
        )
    };
    [[1.0, -1.0], [-1.0, 1.0]]
        .map(|rows| position(plan, &rows.map(row), usize::MAX, Precision::Exact))
}

#[test]
fn a_tap_follows_a_turn_or_a_move_smoothly_and_within_its_own_time() {
    for period in [64, 128, 256] {
        let plan = PartitionPlan::new(12, 16384, 16384, period, RATE);
        assert!(plan.stages.len() > 2);
        let plan = PartitionPlan { inputs: 1, ..plan };
        let edges = plan.stages.iter().map(|stage| stage.offset);
        for (tap, blocks) in edges.flat_map(|tap| (0..40).map(move |blocks| (tap, blocks))) {
            let change = 16384 + blocks * period;
            let renderer = Renderer::new(&plan, flipping(&plan, tap).into(), 0.0);
            let feeds = [vec![1.0; change + tap + 1000]];
            let heard = run(renderer, &feeds, &[period], |renderer, now| {
                if now != change {
                    return;
                }
                if blocks % 2 == 0 {
                    renderer.set_yaw(10.0);
                } else {
                    renderer.move_to(1);
                }
            });

            let left = &heard[0];
            let due = change + tap.max(plan.fade);
            assert!(left[tap..change].iter().all(|x| (x - 1.0).abs() < 1e-4));
            assert!(left[due..].iter().all(|x| (x + 1.0).abs() < 1e-4), "{tap}");
            // The steepest part of half a cosine from 1 to −1.
            let steepest = std::f32::consts::PI / plan.fade as f32 + 1e-4;
            assert!(
                left[tap..]
                    .windows(2)
                    .all(|x| (x[0] - x[1]).abs() < steepest)
            );
        }
    }
}

#[test]
fn a_head_that_never_rests_makes_no_step() {
    let plan = PartitionPlan::new(1, 1, 1, 32, RATE);
    let renderer = Renderer::new(&plan, flipping(&plan, 0).into(), 0.0);
    let mut random = seeded(1);
    let heard = run(
        renderer,
        &[vec![1.0; 20000]],
        &[32, 5, 70],
        |renderer, _| {
            renderer.set_yaw([0.0, 10.0, f64::NAN][random.usize(..3)]);
            renderer.move_to(random.usize(..3));
        },
    );
    assert!(heard[0].iter().any(|x| *x < -0.99));
    assert!(heard[0].windows(2).all(|x| (x[0] - x[1]).abs() < 0.025));
}

#[test]
fn the_equaliser_filters_each_ear_by_itself() {
    let mut random = seeded(2);
    let filters = noises(2, 3000, &mut random);
    let feeds = noises(1, 9000, &mut random);
    let plan = PartitionPlan::new(1, 1, 1, 128, RATE);
    let pulses = Responses::from_speakers(&[vec![vec![1.0]; 2]], RATE);
    let positions = vec![position(&plan, &[pulses], 1, Precision::Exact)];
    let mut renderer = Renderer::new(&plan, positions, 0.0);
    renderer
        .equalise(&filters.clone().try_into().unwrap(), 300)
        .unwrap();

    let heard = run(renderer, &feeds, &[100, 300], |_, _| ());
    for (heard, filter) in heard.iter().zip(&filters) {
        assert!(error_db(heard, &feeds, &[filter]) < -120.0);
    }
}

#[test]
fn a_sample_that_is_no_number_or_subnormal_counts_as_silence() {
    let plan = PartitionPlan::new(1, 5000, 5000, 128, RATE);
    let renderer = Renderer::new(&plan, flipping(&plan, 4000).into(), 0.0);
    let mut feed = vec![1e-40; 9000];
    feed[..3].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::MAX]);
    let heard = run(renderer, &[feed], &[128], |_, _| ());
    assert!(heard[0].iter().all(|x| *x == 0.0));
}

/// An interpolating renderer with two positions 0.15 m apart, and 16 yaws at each. A response is a
/// pulse whose height tells its yaw, and whose delay tells its position.
fn interpolating(delays: [usize; 2]) -> Renderer {
    let plan = PartitionPlan::new(1, 600, 600, 128, 44100);
    let delayed_position = |delay: usize| {
        let pulse = |n: u8| {
            Responses::from_speakers(
                &[vec![[vec![0.0; delay], vec![f32::from(1 + n)]].concat(); 2]],
                44100,
            )
        };
        let rows: Vec<Responses> = (0..16).map(pulse).collect();
        PositionFilters {
            grid: YawGrid::new((0..16).map(|n| 22.5 * f64::from(n)).collect()),
            ..position(&plan, &rows, 600, Precision::Exact)
        }
    };
    let mut renderer = Renderer::new(&plan, delays.map(delayed_position).into(), 0.0);
    let position_grid = PositionGrid::new(&[[0.0, 0.0], [0.15, 0.0]]);
    let latency = renderer.interpolate(position_grid, 44100, 128).unwrap();
    assert_eq!(latency, 127);
    renderer
}

/// The left ear's gain at each whole frequency in Hz, for a head at `yaw` that is `x` metres forward.
fn gains(renderer: Renderer, yaw: f64, x: f64) -> Vec<f32> {
    let heard = run(
        renderer,
        &[[vec![1.0], vec![0.0; 4409]].concat()],
        &[128],
        |renderer, _| {
            renderer.set_yaw(yaw);
            renderer.set_place([x, 0.0]);
        },
    );
    crate::dsp::fft::Fft::new(44100)
        .forward(&heard[0])
        .iter()
        .map(|bin| bin.norm())
        .collect()
}

#[test]
fn between_yaws_the_low_band_is_mixed_and_the_high_one_is_the_nearest() {
    assert!((interpolator::crossover_hertz(22.5) - 1985.0).abs() < 0.5);
    for (yaw, low, high) in [
        (0.0, 1.0, 1.0),
        (31.5, 2.4, 2.0),
        (36.0, 2.6, 3.0),
        (-4.5, 4.0, 1.0),
    ] {
        let found = gains(interpolating([400, 400]), yaw, 0.0);
        for (hertz, expected) in [(200, low), (1985, (low + high) / 2.0), (6000, high)] {
            assert!(
                (found[hertz] - expected).abs() < 2e-3,
                "{yaw} {hertz} {}",
                found[hertz]
            );
        }
    }
}

/// 0.15 m are 19 samples, which put the notch at 1160 Hz.
#[test]
fn midway_between_two_positions_their_mix_has_its_notch() {
    let found = gains(interpolating([100, 119]), 0.0, 0.075);
    assert!((found[1] - 1.0).abs() < 1e-3 && found[1160] < 2e-3);
    assert!((gains(interpolating([100, 119]), 0.0, 0.03)[1160] - 0.6).abs() < 1e-3);
}

#[test]
fn a_head_that_turns_and_walks_hears_no_step() {
    let turn = |frame: usize| frame as f64 / 400.0;
    let heard = run(
        interpolating([0, 0]),
        &[vec![1.0; 40000]],
        &[128, 50],
        |renderer, frame| {
            renderer.set_yaw(turn(frame));
            renderer.set_place([frame as f64 / 2e5, 0.0]);
        },
    );
    for (frame, found) in heard[0].iter().enumerate().skip(400) {
        assert!(
            (f64::from(*found) - 1.0 - turn(frame - 127) / 22.5).abs() < 0.06,
            "{frame}"
        );
    }
    assert!(
        heard[0][400..]
            .windows(2)
            .all(|pair| (pair[1] - pair[0]).abs() < 2e-3)
    );
}
