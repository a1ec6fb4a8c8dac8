//! `deconvolve` says when a recording does not hold its whole sweep, and `analyse` does not take the
//! fading noise of a deconvolved response for the decay of a room.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::fixtures::assertions::assert_near;
use crate::fixtures::sandbox::Sandbox;

const RATE: usize = 48000;
const DECONVOLVE: &str = "deconvolve --sweep sweep.wav recording.wav --out response.wav";

/// An exponential sweep from 20 Hz up to `top` Hz.
fn sweep(seconds: f64, top: f64) -> Vec<f32> {
    let time_constant = seconds / (top / 20.0).ln();
    let sample = |n: usize| {
        let time = n as f64 / RATE as f64;
        0.3 * (TAU * 20.0 * time_constant * (time / time_constant).exp_m1()).sin() as f32
    };
    (0..(seconds * RATE as f64) as usize).map(sample).collect()
}

/// White noise between ±`peak`.
fn noise(seed: u64, peak: f32, length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..length)
        .map(|_| peak * (2.0 * random.f32() - 1.0))
        .collect()
}

/// A recording of 1.5 s with a little noise, in which `played` arrives with each delay and gain.
fn recording(played: &[f32], paths: &[(isize, f32)]) -> Vec<f32> {
    let mut recorded = noise(1, 1e-4, RATE * 3 / 2);
    for (delay, gain) in paths {
        for (n, sample) in recorded.iter_mut().enumerate() {
            *sample += gain * played.get(n.wrapping_add_signed(-delay)).unwrap_or(&0.0);
        }
    }
    recorded
}

/// The warnings of `deconvolve` as JSON text, or nothing if it has none.
fn warnings(sweep: &[f32], recording: &[f32]) -> String {
    let sandbox = Sandbox::new();
    sandbox.write_sound("sweep.wav", &[sweep]);
    sandbox.write_sound("recording.wav", &[recording]);
    let result = sandbox.run_json(DECONVOLVE);
    let warnings = result["warnings"].as_array().unwrap();
    warnings.iter().map(Value::to_string).collect()
}

#[track_caller]
fn assert_says(warnings: &str, words: &str) {
    assert!(warnings.contains(words), "no `{words}` in: {warnings}");
}

#[test]
fn a_late_recording_is_named_with_the_time_that_it_lacks() {
    let sweep = sweep(1.0, 20000.0);
    let cases: [(&[(isize, f32)], &str); 4] = [
        (&[(-960, 1.0)], "20.00 ms before sample 0"),
        (&[(-3, -1.0)], "0.06 ms before sample 0"),
        (&[(-19200, 1.0), (-18000, 0.5)], "400.00 ms before sample 0"),
        // Only the direct sound is lost, and a louder reflection is kept.
        (&[(-96, 0.6), (300, 1.0)], "2.00 ms before sample 0"),
    ];
    for (paths, words) in cases {
        let warnings = warnings(&sweep, &recording(&sweep, paths));
        assert_says(&warnings, "recording-late");
        assert_says(&warnings, words);
    }
}

#[test]
fn distortion_and_ringing_before_sample_0_are_no_late_recording() {
    for top in [200.0, 4000.0, 20000.0] {
        let sweep = sweep(1.0, top);
        let clipped: Vec<f32> = sweep.iter().map(|x| x.clamp(-0.03, 0.1)).collect();
        for played in [&sweep, &clipped] {
            for delay in [0, 2, 24000] {
                let warnings = warnings(&sweep, &recording(played, &[(delay, 1.0)]));
                assert_eq!(warnings, "", "up to {top} Hz, {delay} samples late");
            }
        }
    }
}

#[test]
fn a_recording_that_stops_within_the_sweep_is_named() {
    let sweep = sweep(1.0, 20000.0);
    let warnings = warnings(&sweep, &recording(&sweep, &[(28800, 1.0)]));
    assert_says(&warnings, "recording-cut");
    assert_says(&warnings, "stops 100.00 ms before");
}

#[test]
fn a_recording_of_something_else_is_named() {
    let given = sweep(1.0, 20000.0);
    let hum = |n: usize| 0.1 * (TAU * 50.0 * n as f64 / RATE as f64).sin() as f32;
    let slowed = 44100.0 / 48000.0;
    let others = [
        noise(2, 0.1, RATE * 3 / 2),
        (0..RATE * 3 / 2).map(hum).collect(),
        sweep(0.5, 20000.0),
        sweep(1.0, 10000.0),
        sweep(1.0 / slowed, 20000.0),
    ];
    for (index, other) in others.iter().enumerate() {
        let warnings = warnings(&given, &recording(other, &[(0, 1.0)]));
        assert!(warnings.contains("not-a-response"), "{index}: {warnings}");
        assert!(!warnings.contains("recording-late"), "{index}: {warnings}");
    }
}

/// Asserts that every T20 and T30 of the first response is missing or lies in `range`.
#[track_caller]
fn assert_right_or_missing(result: &Value, range: std::ops::Range<f64>) {
    for figure in ["t20_s", "t30_s"] {
        let bands = &result["responses"][0][figure];
        let receivers = bands.as_object().unwrap().values();
        let mut times = receivers.flat_map(|times| times.as_array().unwrap());
        let is_right = |time: &Value| time.as_f64().is_none_or(|time| range.contains(&time));
        assert!(times.all(is_right), "{figure}: {bands}");
    }
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn a_real_recording_of_a_small_room_has_no_long_decay() {
    let sandbox = Sandbox::new();
    let line = "deconvolve --sweep \"$AURIG_DATA\"/sweeps/sweep-*.wav \"$AURIG_DATA\"/sweeps/FC.wav --out ir.wav";
    assert_eq!(sandbox.run_json(line)["warnings"], serde_json::json!([]));
    let result = sandbox.run_json("analyse ir.wav");
    assert_right_or_missing(&result, 0.2..1.0);
    // These times were computed independently, from the first second of the response.
    for (ear, time) in [0.340, 0.337].into_iter().enumerate() {
        let found = &result["responses"][0]["broadband"]["t30_s"][ear];
        assert_near(found, time, 0.05 * time);
    }
}
