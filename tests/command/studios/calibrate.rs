//! Calibrating a studio.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::fixtures::assertions::assert_near;
use crate::fixtures::sandbox::Sandbox;

/// A dead room. The subwoofer stands in the very place of the left loudspeaker, and a small
/// loudspeaker hangs above them. The subwoofer and the headphones are on a second converter.
const STUDIO: &str = r#"
[audio]
host = "sim"

[[loopback]]
output = 13
input = 3

[[loopback]]
output = 14
input = 4
serves = [4, 15, 16]

[[speaker]]
name = "Sub"
output = 4
azimuth = 10
distance = 2.1
subwoofer = true
band = [30, 120]
delay = 8

[[speaker]]
name = "Top"
output = 3
azimuth = 10
elevation = 40
distance = 1.8
band = [400, 20000]

[[speaker]]
name = "Left"
output = 1
azimuth = 10
distance = 2.1
delay = 3

[[speaker]]
name = "Right"
output = 2
azimuth = -30
distance = 2.4

[receiver]
inputs = [1, 2]

[headphones]
outputs = [15, 16]

[turntable]
kind = "sim"

[tracker]
kind = "sim"

[sweep]
seconds = 0.5
level = -12
response = 0.25

[sim]
reverberation_time = 0.01
noise = -105
"#;

const SUBWOOFER_KEYS: &str = "subwoofer = true\nband = [30, 120]\n";

fn studio_with(tables: &str) -> Sandbox {
    Sandbox::with_rig(&format!("{STUDIO}{}\n", tables.replace(';', "\n")))
}

/// The studio with a subwoofer that its rig file takes for a main.
fn studio_with_undeclared_subwoofer() -> Sandbox {
    let truth = "[[sim.speaker]]\nwhich = 1\nsubwoofer = true\n";
    let louder = "[[sim.fault]]\nkind = 'speaker-gain'\nwhich = 1\ndecibels = 10\n";
    Sandbox::with_rig(&(STUDIO.replace(SUBWOOFER_KEYS, "") + truth + louder))
}

fn codes_in(findings: &Value) -> Vec<&str> {
    let findings = findings.as_array().unwrap().iter();
    findings
        .map(|finding| finding["code"].as_str().unwrap())
        .collect()
}

fn decibels(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

fn flight_ms(metres: f64) -> f64 {
    metres / 0.343
}

/// Levels go as 1/r. The left loudspeaker is the latest main by its DSP, though the subwoofer is later.
#[test]
fn the_mains_are_trimmed_in_their_shared_band_and_the_subwoofer_is_left_alone() {
    let loopbacks = STUDIO.find("[[loopback]]").unwrap()..STUDIO.find("[[speaker]]").unwrap();
    for rig in [STUDIO.to_owned(), STUDIO.replace(&STUDIO[loopbacks], "")] {
        let levels = Sandbox::with_rig(&rig).run_json("calibrate levels rig.toml");
        let trims = levels["speakers"].as_array().unwrap();
        assert_eq!(trims[0]["gain_db"], 0.0);
        assert_eq!(trims[0]["delay_ms"], 0.0);

        let latest_ms = flight_ms(2.1) + 3.0;
        for (trim, (metres, dsp_ms)) in trims[1..].iter().zip([(1.8, 0.0), (2.1, 3.0), (2.4, 0.0)])
        {
            let delay_ms = latest_ms - flight_ms(metres) - dsp_ms;
            assert_near(&trim["gain_db"], decibels(metres / 2.4), 0.2);
            assert_near(&trim["delay_ms"], delay_ms, 0.1);
        }
        assert_eq!(codes_in(&levels["warnings"]), ["head-directivity"]);
    }
}

#[test]
fn a_raised_loudspeaker_is_named_in_the_result_the_file_and_the_dataset() {
    let sandbox = studio_with("");
    let levels = sandbox.run_json("calibrate levels rig.toml");
    let message = levels["warnings"][0]["message"].as_str().unwrap();
    assert!(message.ends_with("the trims of Top"), "{message}");
    assert!(sandbox.read("rig.levels.toml").contains(message));

    sandbox.run_json("measure rig.toml --out run --yaw 0");
    let info = sandbox.run_json("info run/x0y0.sofa");
    assert!(info["calibration"].as_str().unwrap().contains(message));
}

#[test]
fn an_absurd_trim_is_not_stored_and_a_large_one_is_doubted() {
    let quiet_right = |db: i32| {
        studio_with(&format!(
            "[[sim.fault]];kind = 'speaker-gain';which = 4;decibels = {db}"
        ))
    };
    let dead_subwoofer = studio_with("[[sim.fault]];kind = 'speaker-silent';which = 1");
    for (sandbox, words) in [
        (quiet_right(-20), "loudspeaker Right (output 2) is 2"),
        (studio_with_undeclared_subwoofer(), "`subwoofer = true`"),
        (dead_subwoofer, "Sub (output 4)"),
    ] {
        sandbox
            .run("calibrate levels rig.toml")
            .assert_exit(3, words);
        assert!(!sandbox.path("rig.levels.toml").exists());
    }

    let sandbox = quiet_right(-12);
    let levels = sandbox.run_json("calibrate levels rig.toml");
    assert_near(
        &levels["speakers"][2]["gain_db"],
        decibels(2.1 / 2.4) - 12.0,
        0.2,
    );
    assert_eq!(
        codes_in(&levels["doubts"]),
        ["head-directivity", "large-trim"]
    );
    let measured = sandbox.run_json("measure rig.toml --out run");
    assert!(codes_in(&measured["warnings"]).contains(&"large-trim"));
}

#[test]
fn a_delay_that_is_not_stated_is_trimmed_and_named() {
    let sandbox = studio_with("[[sim.speaker]];which = 4;delay = 5");
    let levels = sandbox.run_json("calibrate levels rig.toml");
    let delay_ms = flight_ms(2.4 - 2.1) + 5.0 - 3.0;
    assert_near(&levels["speakers"][2]["delay_ms"], delay_ms, 0.03);
    let doubt = &levels["doubts"][1];
    assert_eq!(doubt["code"], "speaker-misplaced");
    let message = doubt["message"].as_str().unwrap();
    assert!(
        message.contains("Right (output 2) sounds 5.0 ms later"),
        "{message}"
    );
}

#[test]
fn bands_that_cannot_be_compared_are_left_out_or_refused() {
    let woofer = Sandbox::with_rig(&STUDIO.replace("subwoofer = true\n", ""));
    let levels = woofer.run_json("calibrate levels rig.toml");
    assert_eq!(levels["speakers"][0]["gain_db"], 0.0);
    assert!(codes_in(&levels["doubts"]).contains(&"speaker-untrimmed"));

    Sandbox::with_rig(&STUDIO.replace("delay = 3", "band = [50, 700]"))
        .run("calibrate levels rig.toml")
        .assert_exit(2, "Left and Top overlap too little");
}

#[test]
fn a_calibration_goes_stale_when_a_role_or_a_band_changes() {
    let sandbox = studio_with("");
    sandbox.run_json("calibrate levels rig.toml");
    let check = |rig: &str| {
        sandbox.write("rig.toml", rig);
        sandbox.run("check rig.toml --json").json()["warnings"].to_string()
    };
    assert!(!check(STUDIO).contains("calibration-stale"));
    assert!(check(&STUDIO.replace("[400,", "[300,")).contains("speaker 2 band was"));
    assert!(check(&STUDIO.replace("subwoofer = true", "")).contains("speaker 1 subwoofer was"));
}

/// The subwoofer and the small loudspeaker do not play the octaves up to 250 Hz that decide, so
/// there the studio is as good as its two full-range loudspeakers.
#[test]
fn the_noise_is_judged_in_the_band_of_each_loudspeaker() {
    let noisy = STUDIO.replace("noise = -105", "noise = -80");
    let limited =
        noisy.find("[[speaker]]").unwrap()..noisy.find("[[speaker]]\nname = \"Left").unwrap();
    let pair = noisy
        .replace(&noisy[limited], "")
        .replace("[4, 15,", "[15,");
    let [studio, pair] =
        [noisy, pair].map(|rig| Sandbox::with_rig(&rig).run_json("calibrate noise rig.toml"));

    for (index, hertz) in [(2, 125.0), (3, 250.0), (7, 4000.0)] {
        assert_eq!(studio["octaves"][index]["hertz"], hertz);
        let of_pair = pair["octaves"][index]["snr_db"].as_f64().unwrap();
        assert_near(&studio["octaves"][index]["snr_db"], of_pair, 1.0);
    }
    let needed = pair["needed_seconds"].as_f64().unwrap();
    assert_near(&studio["needed_seconds"], needed, 0.3 * needed);
    assert_eq!(studio["subwoofers"][0]["name"], "Sub");
    assert_eq!(studio["warnings"], serde_json::json!([]));
}

#[test]
fn no_sweep_is_advised_that_a_rig_file_would_refuse() {
    let noise = studio_with("").run_json("calibrate noise rig.toml --snr 140");
    assert_eq!(noise["needed_seconds"], 120.0);
    assert_eq!(codes_in(&noise["warnings"]), ["snr-out-of-reach"]);
    let decisive = noise["octaves"].as_array().unwrap()[2..9].iter();
    let lowest_db = decisive
        .map(|octave| octave["snr_db"].as_f64().unwrap())
        .fold(f64::MAX, f64::min);
    assert_near(
        &noise["reachable_snr_db"],
        lowest_db + 10.0 * 240f64.log10(),
        0.11,
    );

    studio_with_undeclared_subwoofer()
        .run("calibrate noise rig.toml")
        .assert_exit(3, "Sub (output 4)");
}

/// The amplitude and the phase in radians of the 70 Hz at the left ear, while `speakers` play it.
fn bass_at_ear(sandbox: &Sandbox, speakers: &str, route: &str) -> (f64, f64) {
    let played = sandbox.run_json(&format!(
        "play rig.toml run/x0y0.sofa bass.wav --speakers {speakers} --route {route} --yaw 0 --record ears.wav"
    ));
    assert_eq!(played["matched"], true);
    let ear = &sandbox.read_sound("ears.wav")[0];
    let part = |wave: fn(f64) -> f64| {
        let products = (24000..48000).map(|n| f64::from(ear[n]) * wave(bass_phase(n)));
        products.sum::<f64>() / 12000.0
    };
    let [sine, cosine] = [f64::sin, f64::cos].map(part);
    (sine.hypot(cosine), cosine.atan2(sine))
}

fn bass_phase(sample: usize) -> f64 {
    TAU * 70.0 * sample as f64 / 48000.0
}

/// A studio that has been calibrated, measured and matched, with a tone in `bass.wav`.
fn matched_studio(tables: &str, amplitude: f64) -> (Sandbox, Value) {
    let sandbox = studio_with(tables);
    for command in [
        "calibrate latency rig.toml",
        "calibrate spl rig.toml",
        "calibrate levels rig.toml",
        "measure rig.toml --out run --yaw 0",
        "calibrate headphones rig.toml --seatings 2",
        "hpeq rig.headphones.sofa --band 30,16000 --out eq.wav",
    ] {
        sandbox.run(command).assert_success();
    }
    let rig = sandbox.read("rig.toml");
    sandbox.write(
        "rig.toml",
        rig.replace("[headphones]", "[headphones]\nequaliser = 'eq.wav'"),
    );
    let routes = sandbox.run_json("calibrate routes rig.toml run/x0y0.sofa");
    let bass: Vec<f32> = (0..60000)
        .map(|n| (amplitude * bass_phase(n).sin()) as f32)
        .collect();
    sandbox.write_sound("bass.wav", &[&bass]);
    (sandbox, routes)
}

/// The mains have trims of 6 dB and more, and another converter, which the subwoofer must not inherit.
#[test]
fn the_subwoofer_is_not_compared_and_yet_is_as_loud_and_as_late_on_both_routes() {
    let quiet_right = "[[sim.fault]];kind = 'speaker-gain';which = 4;decibels = -6";
    let (sandbox, routes) = matched_studio(quiet_right, 0.02);
    let compared = routes["speakers"].as_array().unwrap().iter();
    let names: Vec<&Value> = compared.map(|speaker| &speaker["name"]).collect();
    assert_eq!(names, ["Top", "Left", "Right"]);
    assert_eq!(routes["warnings"], serde_json::json!([]));

    // The equalised headphones turn the phase of the bass alike for every loudspeaker.
    let [subwoofer, main] = ["Sub", "Left"].map(|name| {
        let (real, real_phase) = bass_at_ear(&sandbox, name, "speakers");
        let (simulated, simulated_phase) = bass_at_ear(&sandbox, name, "headphones");
        let difference_db = decibels(simulated / real);
        assert!(difference_db.abs() < 1.0, "{name}: {difference_db} dB");
        simulated_phase - real_phase
    });
    assert!(
        (subwoofer - main).cos() > 0.1f64.cos(),
        "{subwoofer} and {main}"
    );

    // A main in the subwoofer's place does not stand in for it.
    let rig = sandbox.read("rig.toml");
    sandbox.write("rig.toml", rig.replace(SUBWOOFER_KEYS, ""));
    sandbox
        .run("play rig.toml run/x0y0.sofa bass.wav --speakers Sub --route speakers")
        .assert_exit(2, "the rig has no subwoofer");
}

/// The simulator's full scale is 120 dB SPL.
#[test]
fn a_loud_subwoofer_stays_under_the_limit_in_db_spl() {
    let tables =
        "[[sim.fault]];kind = 'speaker-gain';which = 1;decibels = 15;[playback];max_spl = 80";
    let (sandbox, _) = matched_studio(tables, 0.5);
    for route in ["speakers", "headphones"] {
        let level = 120.0 + decibels(bass_at_ear(&sandbox, "Sub", route).0);
        assert!((70.0..=80.5).contains(&level), "{route}: {level}");
    }
}

#[test]
fn the_ears_are_balanced_with_a_main_that_can_be_named() {
    let sandbox = studio_with("[[sim.fault]];kind = 'microphone-gain';which = 2;decibels = -2.5");
    for (option, name) in [
        ("", "Left"),
        ("--speaker right", "Right"),
        ("--speaker 10@40", "Top"),
    ] {
        let finished = sandbox.run(&format!("calibrate ears rig.toml {option}"));
        let finished = finished.assert_exit(0, &format!("loudspeaker {name} at yaw"));
        assert!(finished.stdout.contains("loudspeaker"));
        let stored: toml::Table = sandbox.read("rig.ears.toml").parse().unwrap();
        let gain_db = stored["result"]["microphones"][1]["gain_db"].as_float();
        assert_near(&gain_db.into(), 2.5, 0.1);
    }
}

/// The subwoofer comes first and is as frontal as any, and it could not play the tones.
#[test]
fn the_latency_is_verified_with_a_main() {
    let sandbox = studio_with("");
    for option in ["", "--speaker Right"] {
        let verdict = sandbox.run_json(&format!(
            "verify latency rig.toml --repeats 3 --limit 200 {option}"
        ));
        assert_eq!(verdict["method"], "hands-free");
    }
}

#[test]
fn a_loudspeaker_that_cannot_serve_is_refused_with_the_choices() {
    let sandbox = studio_with("");
    for command in ["calibrate ears", "verify latency"] {
        sandbox
            .run(&format!("{command} rig.toml --speaker Sub"))
            .assert_exit(2, "by name: Top,Left,Right");
        sandbox
            .run(&format!("{command} rig.toml --speaker Centre"))
            .assert_exit(2, "Left,Right");
    }

    let mains =
        STUDIO.find("[[speaker]]\nname = \"Top").unwrap()..STUDIO.find("[receiver]").unwrap();
    sandbox.write("rig.toml", STUDIO.replace(&STUDIO[mains], ""));
    for (command, words) in [
        ("calibrate levels rig.toml", "no subwoofer"),
        (
            "calibrate ears rig.toml --method loudspeaker",
            "no loudspeaker",
        ),
        (
            "verify latency rig.toml --method hands-free",
            "a main loudspeaker",
        ),
    ] {
        sandbox.run(command).assert_exit(2, words);
    }
}

#[test]
fn a_rig_that_only_plays_is_told_what_it_lacks() {
    let speakers = STUDIO.find("[[speaker]]").unwrap()..STUDIO.find("[receiver]").unwrap();
    let without_speakers = STUDIO
        .replace(&STUDIO[speakers], "")
        .replace("[4, 15,", "[15,");
    let sandbox = Sandbox::with_rig(&without_speakers);
    for command in [
        "calibrate levels rig.toml",
        "calibrate noise rig.toml",
        "calibrate routes rig.toml any.sofa",
        "verify latency rig.toml --method hands-free",
    ] {
        sandbox.run(command).assert_exit(2, "[[speaker]]");
    }
    for kind in ["latency", "spl", "ears", "headphones --seatings 2"] {
        sandbox
            .run(&format!("calibrate {kind} rig.toml"))
            .assert_success();
    }

    sandbox.write(
        "rig.toml",
        without_speakers.replace("[receiver]\ninputs = [1, 2]", ""),
    );
    for kind in ["spl", "ears", "headphones"] {
        sandbox
            .run(&format!("calibrate {kind} rig.toml"))
            .assert_exit(2, "[receiver]");
    }
    sandbox.run("calibrate latency rig.toml").assert_success();
}
