//! Calibrations through the second card. What one card gives, and the simulator's known delays, say
//! what two cards must give.

use serde_json::Value;

use super::{
    ON_MAIN_CARD, PLAY, ROUTES, SLOWER_MS, measured, rig, rms, two_cards, warnings,
    write_experiment,
};
use crate::fixtures::assertions::{assert_near, codes};
use crate::fixtures::sandbox::Sandbox;
use crate::fixtures::signals::power;

const UNCERTAIN: &str = "route-times-uncertain";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// What the right ear hears of a click that comes after the bridge has settled.
fn heard_click(sandbox: &Sandbox, route: &str) -> Vec<f32> {
    let mut click = vec![0.0; 150_000];
    click[144_000] = 0.1;
    sandbox.write_sound("click.wav", &[&click]);
    let play = PLAY.replace("tone", "click");
    let played = sandbox.run_json(&format!("{play} --route {route} --record ears.wav"));
    assert_eq!(played["matched"], true);
    sandbox.read_sound("ears.wav")[1][144_000..150_000].to_vec()
}

/// The whole samples by which `late` follows `early`.
fn lag(early: &[f32], late: &[f32]) -> i32 {
    let correlation = |lag: &i32| -> f32 {
        let shifted = &late[(300 + lag) as usize..];
        early[300..].iter().zip(shifted).map(|(a, b)| a * b).sum()
    };
    let lags = -300..=300;
    lags.max_by(|a, b| correlation(a).total_cmp(&correlation(b)))
        .unwrap()
}

#[test]
fn routes_are_matched_in_level_and_time_with_or_without_a_loopback() {
    for loopback in ["[[loopback]]\noutput = 3\ninput = 3\n", ""] {
        let wired = |rig: String| rig.replace("[[loopback]]\noutput = 3\ninput = 3\n", loopback);
        let sandbox = measured(&wired(rig(ON_MAIN_CARD)));
        let on_one = sandbox.run_json(ROUTES);
        assert!(on_one.get("second_card").is_none());
        sandbox.write("rig.toml", wired(two_cards("")));
        let on_two = sandbox.run_json(ROUTES);

        for speaker in 0..2 {
            let [one, two] = [&on_one, &on_two].map(|result| &result["speakers"][speaker]);
            assert_near(&two["gain_db"], number(&one["gain_db"]), 0.05);
            assert_near(&two["delay_ms"], number(&one["delay_ms"]) - SLOWER_MS, 0.15);
        }
        assert_near(&on_two["second_card"]["uncertainty_ms"], 0.05, 0.05);
        assert_eq!(warnings(&on_two, UNCERTAIN), "");

        let [real, simulated] =
            ["speakers", "headphones"].map(|route| heard_click(&sandbox, route));
        let lag = lag(&real, &simulated);
        assert!(lag.abs() <= 2, "{lag} samples");
        let blind = sandbox.run_json(&format!("{PLAY} --blind"));
        assert_eq!(warnings(&blind, UNCERTAIN), "");
    }
}

#[test]
fn a_card_whose_latency_varies_between_starts_is_named_wherever_the_routes_are_compared_blindly() {
    let sandbox = measured(&two_cards("start_spread = 3\n"));
    let calibrated = sandbox.run_json(ROUTES);
    let starts = calibrated["second_card"]["starts_ms"].as_array().unwrap();
    let starts: Vec<f64> = starts.iter().map(number).collect();
    assert!(starts.len() == 5 && starts.iter().all(|start| start.abs() < 3.0));
    // Student's t for 4 degrees of freedom is 2.776, and a sixth start adds its own variance.
    let variance = starts.iter().map(|start| start * start).sum::<f64>() / 4.0;
    let interval = 2.776 * (1.2 * variance).sqrt();
    assert_near(&calibrated["second_card"]["uncertainty_ms"], interval, 0.05);
    assert!(warnings(&calibrated, UNCERTAIN).contains("may be heard"));

    let blind = sandbox.run_json(&format!("{PLAY} --blind"));
    assert!(warnings(&blind, UNCERTAIN).contains("may be heard"));
    assert_eq!(warnings(&sandbox.run_json(PLAY), UNCERTAIN), "");

    let sitting = sandbox.run_json(&format!("{} --simulate", write_experiment(&sandbox)));
    assert!(warnings(&sitting, UNCERTAIN).contains("may be heard"));
    assert!(codes(&sandbox.run_json("experiment report out")).contains(&UNCERTAIN));
}

#[test]
fn the_match_and_the_limit_in_db_spl_hold_for_the_card_and_the_periods_that_were_calibrated() {
    let limit = "[playback]\nmax_spl = 70\n";
    let sandbox = measured(&two_cards(limit));
    sandbox.run_json("calibrate spl rig.toml");
    sandbox.run_json(ROUTES);
    let loud = sandbox.run_json(&format!("{PLAY} --gain 60 --record ears.wav"));
    assert!(number(&loud["limited_db"]) > 10.0);
    assert_eq!(warnings(&loud, "max-spl-inactive"), "");
    // A sine at the simulated microphones' full scale has 120 dB SPL.
    let amplitude = 2f32.sqrt() * rms(&sandbox.read_sound("ears.wav")[1][24000..43200]);
    let level = 120.0 + 20.0 * amplitude.log10();
    assert!((62.0..70.5).contains(&level), "{level} dB SPL");

    let blind_with = |rig: String| {
        sandbox.write("rig.toml", rig);
        sandbox.run_json(&format!("{PLAY} --blind"))
    };
    let own_period = blind_with(two_cards(&format!("period = 512\n{limit}")));
    assert!(warnings(&own_period, UNCERTAIN).contains("now have 256 and 512"));

    let other_buffer = blind_with(two_cards(limit).replace("buffer = 128", "buffer = 64"));
    assert!(warnings(&other_buffer, "calibration-stale").contains("headphones buffer was 128"));

    let renamed = two_cards(limit).replace("buffer = 128", "buffer = 128\ndevice = 'other'");
    for rig in [renamed, rig(&format!("{ON_MAIN_CARD}{limit}"))] {
        let played = blind_with(rig);
        assert_eq!(played["matched"], false);
        assert!(warnings(&played, "routes-unmatched").contains("on another card"));
        assert_ne!(warnings(&played, "calibration-stale"), "");
        assert_ne!(warnings(&played, "max-spl-inactive"), "");
    }
}

/// The responses of `rig.headphones.sofa`, by seating and ear.
fn seatings(sandbox: &Sandbox) -> Vec<Vec<f32>> {
    let data = sandbox.sofa_variable("rig.headphones.sofa", "Data.IR");
    let samples: Vec<f32> = data.iter().map(|sample| *sample as f32).collect();
    samples
        .chunks(samples.len() / 4)
        .map(<[f32]>::to_vec)
        .collect()
}

#[test]
fn headphones_have_the_same_sharp_responses_as_on_one_card() {
    let [on_one, on_two] = [rig(ON_MAIN_CARD), two_cards("")].map(|rig| {
        let sandbox = Sandbox::with_rig(&rig);
        sandbox.run_json("calibrate headphones rig.toml --seatings 2");
        seatings(&sandbox)
    });
    // Uncorrected, 200 ppm would spread each response over 10 samples, and halve its steepest part.
    let sharpness = |response: &[f32]| {
        let slopes: Vec<f32> = response.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let energy = |part: &[f32]| part.iter().map(|x| x * x).sum::<f32>();
        slopes.windows(6).map(energy).fold(0.0, f32::max) / energy(&slopes)
    };
    for (one, two) in on_one.iter().zip(&on_two) {
        for hertz in [100.0, 1000.0, 4000.0, 14000.0] {
            let ratio = power(two, hertz, 48000.0) / power(one, hertz, 48000.0);
            assert!((10.0 * ratio.log10()).abs() < 0.1, "{ratio} at {hertz} Hz");
        }
        let [one, two] = [one, two].map(|response| sharpness(response));
        assert!(two > 0.9 * one, "{two} and {one}");
    }
}

#[test]
fn no_headphone_response_is_stored_if_a_card_fails_or_the_input_has_its_own_clock() {
    let headphones = "calibrate headphones rig.toml --seatings 1";
    let lost = "[[sim.fault]]\nkind = 'headphones-unplugged'\nat = 3\n";
    let stalled = "[[sim.fault]]\nkind = 'headphones-stall'\nat = 2.6\nseconds = 0.01\n";
    let no_retry = "[quality]\nretries = 0\n";
    for (extra, status, words) in [
        (lost.to_owned(), 1, "the headphones' card"),
        (format!("{stalled}{no_retry}"), 3, "lost samples"),
        ("[[sim.fault]]\nkind = 'clock-drift'\n".to_owned(), 3, "ppm"),
    ] {
        let sandbox = Sandbox::with_rig(&two_cards(&extra));
        sandbox.run(headphones).assert_exit(status, words);
        assert!(!sandbox.path("rig.headphones.sofa").exists());
    }
    Sandbox::with_rig(&two_cards(stalled)).run_json(headphones);
}
