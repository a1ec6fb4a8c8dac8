//! The limit in dB SPL holds or is named, and a calibration does not pass a fault in silence.
//!
//! The simulator's microphones have their full scale at 120 dB SPL, unless a fault changes their gain.

use std::f32::consts::TAU;

use serde_json::Value;

use crate::fixtures::pulse_dataset::{full_circle, import_responses, true_responses};
use crate::fixtures::sandbox::{RIG, Sandbox};
use crate::fixtures::table_rig;

const HEADPHONES: &str = "[headphones]\noutputs = [5, 6]\n";
const MAX_SPL: &str = "[playback]\nmax_spl = 70\n";
const ROUTES: &str = "calibrate routes rig.toml run/x0y0.sofa";
const PLAY: &str = "play rig.toml run/x0y0.sofa tone.wav --azimuth -30 --yaw 0";

/// A semicolon in `keys` starts a new line.
fn fault(keys: &str) -> String {
    format!("[[sim.fault]]\n{}\n", keys.replace(';', "\n"))
}

/// A rig with headphones and these further tables, a run at yaw 0, and a loud tone of 3 kHz.
fn measured(tables: &str) -> Sandbox {
    let sandbox = Sandbox::with_rig(&format!("{RIG}{HEADPHONES}{tables}"));
    let tone: Vec<f32> = (0..14400)
        .map(|n| 0.9 * (TAU * n as f32 / 16.0).sin())
        .collect();
    sandbox.write_sound("tone.wav", &[&tone]);
    sandbox.run_json("measure rig.toml --out run --yaw 0");
    sandbox
}

/// The messages of a result's warnings that have this code.
fn warnings(result: &Value, code: &str) -> Vec<String> {
    let all = result["warnings"].as_array().unwrap().iter();
    all.filter(|warning| warning["code"] == code)
        .map(|warning| warning["message"].as_str().unwrap().to_owned())
        .collect()
}

fn inactive(sandbox: &Sandbox, command: &str) -> Vec<String> {
    warnings(&sandbox.run_json(command), "max-spl-inactive")
}

fn peak_db(signal: &[f32]) -> f32 {
    20.0 * signal
        .iter()
        .fold(0f32, |peak, x| peak.max(x.abs()))
        .log10()
}

/// The sound level at the right ear while the tone plays much too loudly on the right.
fn right_ear_db_spl(sandbox: &Sandbox, options: &str, microphone_gain_db: f32) -> f32 {
    let played = sandbox.run_json(&format!("{PLAY} --gain 40 --record ears.wav {options}"));
    assert!(played["limited_db"].as_f64().unwrap() > 10.0, "{played}");
    120.0 - microphone_gain_db + peak_db(&sandbox.read_sound("ears.wav")[1][14400..19200])
}

#[test]
fn max_spl_holds_at_the_ear_that_had_no_calibrator_whatever_its_microphones_gain() {
    // A microphone that is more sensitive than the calibrated one makes the limit stricter by as much.
    for (gain_db, lowest) in [(0.0, 60.0), (-15.0, 60.0), (6.0, 54.0)] {
        let microphone = fault(&format!(
            "kind = 'microphone-gain';which = 2;decibels = {gain_db}"
        ));
        let sandbox = measured(MAX_SPL);
        sandbox.write(
            "rig.toml",
            format!("{RIG}{HEADPHONES}{MAX_SPL}{microphone}"),
        );
        sandbox.run_json("calibrate spl rig.toml");
        sandbox.run_json(ROUTES);
        for route in ["headphones", "speakers"] {
            let level = right_ear_db_spl(&sandbox, &format!("--route {route}"), gain_db);
            assert!(
                (lowest..72.0).contains(&level),
                "{gain_db} {route}: {level}"
            );
        }
        assert!(inactive(&sandbox, PLAY).is_empty());
    }
}

/// Only the right ear is near the louder loudspeaker, and its microphone hides 15 dB.
#[test]
fn a_weak_microphone_without_a_calibrator_does_not_hide_the_loudest_source() {
    let louder = fault("kind = 'speaker-gain';which = 2;decibels = 6");
    let weak = fault("kind = 'microphone-gain';which = 2;decibels = -15");
    let sandbox = measured(&louder);
    let full_scale = || {
        sandbox.run_json(ROUTES)["speakers_full_scale_db_spl"]
            .as_f64()
            .unwrap()
    };
    sandbox.write("rig.toml", format!("{RIG}{HEADPHONES}{louder}{weak}"));
    sandbox.run_json("calibrate spl rig.toml");
    let assumed = full_scale();
    sandbox.run_json("calibrate ears rig.toml --method calibrator");
    let exact = full_scale();
    assert!((assumed - exact).abs() < 1.5, "{assumed} and {exact}");
}

#[test]
fn max_spl_holds_with_another_equaliser_and_another_run() {
    let sandbox = measured(MAX_SPL);
    sandbox.run_json("calibrate spl rig.toml");
    sandbox.run_json(ROUTES);
    sandbox.write_sound("boost.wav", &[&[8.0]]);
    std::fs::remove_dir_all(sandbox.path("run")).unwrap();
    sandbox.run_json("measure rig.toml --out run --yaw 0 --sequential");

    let options = "--equaliser boost.wav";
    let level = right_ear_db_spl(&sandbox, options, 0.0);
    assert!((60.0..72.0).contains(&level), "{level}");
    let played = sandbox.run_json(&format!("{PLAY} {options}"));
    assert_eq!(played["matched"], false);
    assert!(warnings(&played, "max-spl-inactive").is_empty());
}

#[test]
fn playback_without_max_spl_names_the_step_that_is_missing() {
    let sandbox = measured("");
    let assert_advice = |words: &str| {
        let messages = inactive(&sandbox, PLAY);
        assert_eq!(messages.len(), 1, "{messages:?}");
        assert!(
            messages[0].contains("either route") && messages[0].contains(words),
            "{messages:?}"
        );
    };
    assert_advice("run `aurig calibrate spl`, and then");
    // These routes lack the levels, like all that earlier versions stored without `calibrate ears`.
    sandbox.run_json(ROUTES);
    sandbox.run_json("calibrate spl rig.toml");
    assert_advice("has no sound levels, so run `aurig calibrate routes` again");
    sandbox.run_json(ROUTES);
    assert!(inactive(&sandbox, PLAY).is_empty());

    let rig = sandbox.read("rig.toml");
    sandbox.write("rig.toml", rig.replace("[5, 6]", "[7, 8]"));
    assert_advice("the rig has changed");
    sandbox.write("rig.toml", format!("{rig}[calibration]\napply = false"));
    assert_advice("apply = false");
}

#[test]
fn a_corrected_calibrator_level_lowers_the_limit_at_once() {
    let sandbox = measured(MAX_SPL);
    sandbox.run_json("calibrate spl rig.toml --level 74");
    sandbox.run_json(ROUTES);
    sandbox.run_json("calibrate spl rig.toml --level 94");
    let level = right_ear_db_spl(&sandbox, "", 0.0);
    assert!((60.0..72.0).contains(&level), "{level}");
    assert!(inactive(&sandbox, PLAY)[0].contains("another result"));
}

#[test]
fn a_sitting_and_the_latency_probe_name_the_routes_that_they_sound_on() {
    let sandbox = measured("[turntable]\nkind = 'sim'\n[tracker]\nkind = 'sim'\n");
    sandbox.write(
        "abx.toml",
        "procedure = 'abx'\nrepeats = 1\n[[condition]]\nazimuth = [30]\n",
    );
    let sitting =
        "experiment run rig.toml abx.toml --dataset run --listener 1 --out answers --simulate";
    assert!(inactive(&sandbox, sitting)[0].contains("either route"));

    // So few repeats give no verdict, and the status does not matter here.
    for (method, routes) in [("hands-free", 2), ("software", 0)] {
        let finished = sandbox.run(&format!(
            "verify latency rig.toml --method {method} --repeats 3"
        ));
        let named = finished.stderr.matches("`max_spl`").count();
        assert!(
            finished.status != Some(2) && named == routes,
            "{}",
            finished.stderr
        );
    }
}

#[test]
fn commands_that_play_sweeps_say_that_a_stated_max_spl_does_not_bind_them() {
    let sandbox = measured(&format!("[turntable]\nkind = 'sim'\n{MAX_SPL}"));
    for (command, count) in [
        ("measure rig.toml --out other --yaw 0", 1),
        ("check rig.toml", 1),
        ("calibrate ears rig.toml --method loudspeaker", 1),
        ("calibrate headphones rig.toml --seatings 1", 1),
        ("calibrate spl rig.toml", 0),
        ("calibrate latency rig.toml --repeats 2", 0),
    ] {
        assert_eq!(inactive(&sandbox, command).len(), count, "{command}");
    }
    sandbox.write("rig.toml", RIG);
    assert!(inactive(&sandbox, "measure rig.toml --out third --yaw 0").is_empty());
}

/// The simulator's second converter is 41.6 samples later and 1.4 dB quieter than the first.
#[test]
fn earphones_on_two_converters_sound_like_earphones_on_one() {
    let differences_between_ears = |tables: &str, calibration: &str| {
        let sandbox = measured(tables);
        sandbox.run_json(calibration);
        sandbox.write_sound("tone.wav", &[&[0.25, 0.5, 0.5, 0.25]]);
        sandbox.run_json(&format!("{PLAY} --record ears.wav"));
        let ears = sandbox.read_sound("ears.wav");
        let arrival = |ear: &[f32]| {
            let threshold = peak_db(ear) - 6.0;
            ear.iter().position(|x| peak_db(&[*x]) > threshold).unwrap() as f32
        };
        let energy = |ear: &[f32]| ear.iter().map(|x| x * x).sum::<f32>();
        let level_db = 10.0 * (energy(&ears[0]) / energy(&ears[1])).log10();
        (arrival(&ears[0]) - arrival(&ears[1]), level_db)
    };
    let (samples, level_db) = differences_between_ears("", ROUTES);
    for (output, calibration) in [(5, ROUTES), (6, ROUTES), (6, "calibrate latency rig.toml")] {
        let second = format!("[[loopback]]\noutput = 4\ninput = 4\nserves = [{output}]\n");
        let found = differences_between_ears(&second, calibration);
        assert!(
            (found.0 - samples).abs() <= 1.0 && (found.1 - level_db).abs() < 0.2,
            "{output}, {calibration}: {found:?}, not {samples} and {level_db}"
        );
    }
}

#[test]
fn a_calibration_finds_that_it_cannot_be_stored_before_it_measures() {
    // The card would fail at the first sound. A folder is in the way of each temporary file.
    let sandbox = measured("");
    sandbox.write(
        "rig.toml",
        format!("{RIG}{HEADPHONES}{}", fault("kind = 'unplugged'")),
    );
    for (command, file) in [
        ("calibrate headphones rig.toml", "rig.headphones.sofa"),
        ("calibrate latency rig.toml", "rig.latency.toml"),
        ("calibrate levels rig.toml", "rig.levels.toml"),
        ("calibrate noise rig.toml", "rig.noise.toml"),
        (ROUTES, "rig.routes.toml"),
    ] {
        std::fs::create_dir(sandbox.path(&format!("{file}.partial"))).unwrap();
        sandbox
            .run(command)
            .assert_exit(1, &format!("cannot write {file}"));
    }
}

#[test]
fn the_routes_are_not_matched_on_a_table_that_was_left_turned() {
    let rig = table_rig::lt360();
    rig.measure("--yaw 0").assert_success();
    let run = |arguments: &str| {
        rig.connect();
        let text = rig.sandbox.read("rig.toml");
        rig.sandbox
            .write("rig.toml", format!("{text}\n{HEADPHONES}"));
        rig.sandbox.run(arguments)
    };
    run("turn rig.toml 20").assert_success();
    run(ROUTES).assert_exit(3, "left the table near yaw 20");
    assert!(!rig.sandbox.path("rig.routes.toml").exists());
    run("turn rig.toml 0").assert_success();
    run(ROUTES).assert_success();
}

#[test]
fn a_head_that_was_turned_without_a_note_is_heard() {
    let sandbox = measured("");
    assert!(warnings(&sandbox.run_json(ROUTES), "table-off-zero").is_empty());
    let stored = sandbox.read("rig.routes.toml");
    let turn_head = |degrees: i32| {
        let moved = fault(&format!("kind = 'head-moved';degrees = {degrees}"));
        sandbox.write("rig.toml", format!("{RIG}{HEADPHONES}{moved}"));
    };
    for degrees in [15, -40, 90] {
        turn_head(degrees);
        let refused = sandbox
            .run(ROUTES)
            .assert_exit(3, "seems to stand near yaw ");
        let (_, rest) = refused.stderr.split_once("near yaw ").unwrap();
        let found: i32 = rest.split(',').next().unwrap().parse().unwrap();
        assert!((found - degrees).abs() <= 4, "{found} is not {degrees}");
        assert_eq!(sandbox.read("rig.routes.toml"), stored);
    }
    turn_head(6);
    assert_eq!(
        warnings(&sandbox.run_json(ROUTES), "table-off-zero").len(),
        1
    );
}

#[test]
fn silence_in_a_take_of_one_loudspeaker_is_laid_to_its_cause() {
    let sandbox = Sandbox::new();
    let first = fault("kind = 'speaker-silent';which = 1");
    let second = fault("kind = 'speaker-silent';which = 2");
    for (faults, command, words) in [
        (
            first.clone(),
            "levels",
            "loudspeaker Left (output 1) is silent",
        ),
        (
            second.clone(),
            "levels",
            "loudspeaker Right (output 2) is silent",
        ),
        (
            first.clone(),
            "ears",
            "loudspeaker Left (output 1) is silent",
        ),
        (first + &second, "levels", "no microphone hears loudspeaker"),
        (
            fault("kind = 'microphone-dead';which = 2"),
            "levels",
            "the right ear (input 2) is silent",
        ),
    ] {
        sandbox.write(
            "rig.toml",
            format!("{RIG}[turntable]\nkind = 'sim'\n{faults}"),
        );
        let refused = sandbox
            .run(&format!("calibrate {command} rig.toml"))
            .assert_exit(3, words);
        assert!(!refused.stderr.contains("left ear"), "{}", refused.stderr);
    }
}

#[test]
fn a_yaw_or_a_place_that_stands_in_for_another_is_named() {
    let sandbox = Sandbox::with_rig(&format!("{RIG}{HEADPHONES}"));
    let mut yaws = full_circle(10);
    yaws.retain(|yaw| *yaw != 90);
    import_responses(&sandbox, "room", &[30], &yaws, true_responses);
    sandbox.write_sound("tone.wav", &[&[0.1; 480]]);
    for (name, pose) in [
        ("between", "14,0,0,0"),
        ("gap", "90,0,0,0"),
        ("away", "0,0.5,0,0"),
    ] {
        sandbox.write(
            &format!("{name}.csv"),
            format!("seconds,yaw,x,y,z\n0,{pose}\n"),
        );
    }

    let render = "render room.sofa tone.wav --out ears.wav";
    for (command, options, code, count) in [
        (render, "--yaw 10", "yaw-not-measured", 0),
        (render, "--yaw 14", "yaw-not-measured", 1),
        (render, "--yaw 14 --interpolate", "yaw-not-measured", 0),
        (render, "--track between.csv", "yaw-not-measured", 0),
        (render, "--track gap.csv", "yaw-not-measured", 1),
        (render, "--track gap.csv", "stand-in", 0),
        (render, "--track away.csv", "stand-in", 1),
        (
            "play rig.toml room.sofa tone.wav",
            "--yaw 14",
            "yaw-not-measured",
            1,
        ),
    ] {
        let result = sandbox.run_json(&format!("{command} {options}"));
        assert_eq!(warnings(&result, code).len(), count, "{options}: {result}");
    }
}

#[test]
fn an_elevated_loudspeaker_that_plays_a_panned_source_is_named() {
    let sandbox = measured("");
    let raised = RIG.replace("azimuth = -30", "azimuth = -30\nelevation = 40");
    sandbox.write("raised.toml", raised);
    sandbox.run_json("measure raised.toml --out raised --yaw 0");
    for (azimuth, count) in [(30, 0), (-30, 1)] {
        let result = sandbox.run_json(&format!(
            "render raised/x0y0.sofa tone.wav --speakers=30,-30 --azimuth {azimuth} --out ears.wav"
        ));
        assert_eq!(warnings(&result, "speaker-stands-in").len(), count);
    }
}
