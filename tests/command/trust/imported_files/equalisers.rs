//! `hpeq` takes only impulse responses, and keeps to the largest boost.

use std::f64::consts::TAU;

use crate::fixtures::sandbox::Sandbox;
use crate::fixtures::signals::power;

#[test]
fn a_recording_is_refused_with_the_command_that_makes_a_response_of_it() {
    let sandbox = Sandbox::new();
    let time_constant = 0.5 / 1000f64.ln();
    let phase =
        |n: u32| TAU * 20.0 * time_constant * (f64::from(n) / 48000.0 / time_constant).exp_m1();
    let mut sweep: Vec<f32> = (0..24000).map(|n| 0.5 * phase(n).sin() as f32).collect();
    sweep.resize(48000, 0.0);
    let mut random = fastrand::Rng::with_seed(1);
    let noise: Vec<f32> = (0..48000).map(|_| random.f32() - 0.5).collect();
    for recording in [sweep, noise] {
        sandbox.write_sound("recording.wav", &[&recording, &recording]);
        sandbox
            .run("hpeq recording.wav --out eq.wav")
            .assert_exit(2, "`aurig deconvolve`");
        assert!(!sandbox.path("eq.wav").exists());
    }
}

/// A decaying noise has more notches than a short filter can follow, so the filter ripples.
#[test]
fn the_written_filter_reaches_the_largest_boost_and_never_exceeds_it() {
    let sandbox = Sandbox::new();
    let mut random = fastrand::Rng::with_seed(2);
    let decay = |n: u16| (random.f32() - 0.5) * (-f32::from(n) / 300.0).exp();
    let response: Vec<f32> = (0..2400).map(decay).collect();
    sandbox.write_sound("notched.wav", &[&response]);
    for (boost, taps) in [(0.0, 256), (3.0, 256), (6.0, 512)] {
        let result = sandbox.run_json(&format!(
            "hpeq notched.wav --max-boost {boost} --taps {taps} --out eq.wav"
        ));
        let filter = &sandbox.read_sound("eq.wav")[0];
        let powers = (0..=24000)
            .step_by(2)
            .map(|hertz| power(filter, hertz.into(), 48000.0));
        let highest = 10.0 * powers.fold(0.0, f64::max).log10();
        assert!(
            (boost - 0.5..=boost).contains(&highest),
            "{highest} dB for {boost}"
        );
        assert!((result["boost_db"].as_f64().unwrap() - highest).abs() < 0.06);
    }
}
