//! `check` and `measure` with subwoofers, small and raised loudspeakers, and delays.

use serde_json::{Value, json};

use crate::fixtures::assertions::codes;
use crate::fixtures::sandbox::{Finished, Sandbox};

const LOOPBACK: &str = "[[loopback]]\noutput = 13\ninput = 3\n";
const TURNTABLE: &str = "[turntable]\nkind = 'sim'\n";

/// Each loudspeaker's name, azimuth, elevation and further keys.
const SPEAKERS: [(&str, i32, i32, &str); 7] = [
    ("L", 30, 0, ""),
    ("R", -30, 0, ""),
    ("LFE", 10, -20, "subwoofer = true"),
    ("Side", 90, 0, "delay = 15"),
    ("Above", 90, 50, "band = [200, 19000]"),
    ("Rear", -135, 40, ""),
    ("Top", 0, 90, ""),
];

const CHECK: &str = "check rig.toml --json";
const MEASURE: &str = "measure rig.toml --out run --json";

/// The studio's rig file. `more` has further tables, with semicolons for line breaks.
fn studio(more: &str) -> String {
    let mut rig = format!(
        "[audio]\nhost = 'sim'\n{LOOPBACK}{TURNTABLE}[receiver]\ninputs = [1, 2]\n\
         [sweep]\nseconds = 0.6\nlevel = -12\nresponse = 0.25\n\
         [sim]\nreverberation_time = 0.15\nnoise = -100\n"
    );
    for (output, (name, azimuth, elevation, keys)) in (1..).zip(SPEAKERS) {
        rig += &format!(
            "[[speaker]]\nname = '{name}'\noutput = {output}\nazimuth = {azimuth}\n\
             elevation = {elevation}\ndistance = 1.6\n{keys}\n"
        );
    }
    rig + &more.replace(';', "\n")
}

fn fault(keys: &str) -> String {
    format!("[[sim.fault]];{keys};")
}

/// The result of a command that ends with this status.
#[track_caller]
fn result_of(rig: &str, command: &str, status: i32) -> Value {
    let finished: Finished = Sandbox::with_rig(rig).run(command);
    finished.assert_exit(status, "").json()
}

#[track_caller]
fn assert_mentions(value: &Value, words: &str) {
    assert!(value.to_string().contains(words), "no {words:?} in {value}");
}

#[test]
fn a_studio_is_checked_and_measured_without_an_option() {
    let late_and_inverted = "[[sim.speaker]];which = 3;delay = 12;inverted = true";
    for rig in [studio(""), studio(late_and_inverted)] {
        let report = result_of(&rig, CHECK, 0);
        assert_eq!(report["findings"], json!([]));
        assert_eq!(report["warnings"], json!([]));

        let summary = result_of(&rig, &format!("{MEASURE} --yaw 0,30"), 0);
        assert_eq!(summary["refused"], 0);
        assert_eq!(summary["warnings"], json!([]));
    }
}

/// 1.6 m and 15 ms are 944 samples. The near ear is 12 samples nearer.
#[test]
fn a_delay_stays_in_the_response_with_and_without_a_loopback() {
    for rig in [studio(""), studio("").replace(LOOPBACK, "")] {
        let sandbox = Sandbox::with_rig(&rig);
        sandbox.run_json("measure rig.toml --out run --yaw 0");
        let all = sandbox.sofa_variable("run/x0y0.sofa", "Data.IR");
        let of_side = all.iter().skip(3).step_by(SPEAKERS.len()).take(12000);
        let left_ear: Vec<f64> = of_side.map(|x| x.abs()).collect();
        let peak = left_ear.iter().copied().fold(0.0, f64::max);
        let onset = left_ear.iter().position(|x| *x > 0.3 * peak).unwrap();
        assert!(onset.abs_diff(932) <= 4, "{onset}");
    }
}

#[test]
fn time_zero_without_a_loopback_does_not_rest_on_subwoofers() {
    let mut rig = studio("").replace(LOOPBACK, "");
    for name in ["R", "Rear", "Top"] {
        let line = format!("name = '{name}'");
        rig = rig.replace(&line, &format!("{line}\nsubwoofer = true"));
    }
    let sandbox = Sandbox::with_rig(&format!("{rig}[[sim.speaker]]\nwhich = 3\ndelay = 9"));
    sandbox.run_json("measure rig.toml --out run --yaw 0");
    let latency = sandbox.sofa_variable("run/x0y0.sofa", "RemovedLatency")[0];
    let with_loopback = Sandbox::with_rig(&studio(""));
    with_loopback.run_json("measure rig.toml --out run --yaw 0");
    let true_latency = with_loopback.sofa_variable("run/x0y0.sofa", "RemovedLatency")[0];
    assert!(
        (latency - true_latency).abs() < 5.0,
        "{latency} for {true_latency}"
    );
}

#[test]
fn each_fault_of_a_studio_is_named() {
    for (keys, code, words) in [
        (
            "kind = 'speaker-silent'; which = 3",
            "speaker-silent",
            "LFE (output 3) is silent",
        ),
        (
            "kind = 'speaker-silent'; which = 5",
            "speaker-silent",
            "Above (output 5) is silent",
        ),
        (
            "kind = 'speaker-inverted'; which = 5",
            "speaker-inverted",
            "Above",
        ),
        (
            "kind = 'speaker-inverted'; which = 7",
            "speaker-inverted",
            "Top",
        ),
        (
            "kind = 'speaker-moved'; which = 7; metres = -0.4",
            "speaker-misplaced",
            "Top",
        ),
        (
            "kind = 'outputs-exchanged'; which = 6; other = 7",
            "speaker-misplaced",
            "are exchanged",
        ),
        (
            "kind = 'outputs-exchanged'; which = 1; other = 3",
            "speaker-misplaced",
            "L (output 1) plays only bass",
        ),
        ("kind = 'ears-swapped'", "ears-swapped", ""),
        ("kind = 'table-reversed'", "table-reversed", ""),
    ] {
        let report = result_of(&studio(&fault(keys)), CHECK, 3);
        assert_eq!(codes(&report), [code], "{keys}: {report}");
        assert_mentions(&report["findings"], words);
    }
}

#[test]
fn a_loudspeaker_that_is_exchanged_with_the_one_above_it_is_named() {
    let exchanged = fault("kind = 'outputs-exchanged'; which = 4; other = 5");
    let rig = studio(&exchanged)
        .replace("delay = 15", "")
        .replace("band = [200, 19000]", "");
    let report = result_of(&rig, CHECK, 3);
    assert_mentions(
        &report,
        "Side (output 4) and loudspeaker Above (output 5) are exchanged",
    );
}

#[test]
fn whatever_the_rig_file_leaves_out_is_named_with_its_key() {
    for (key, truth, status, words) in [
        (
            "subwoofer = true",
            "which = 3;subwoofer = true",
            3,
            "add `subwoofer = true`",
        ),
        (
            "band = [200, 19000]",
            "which = 5;band = [200, 19000]",
            0,
            "add `band = [",
        ),
        ("delay = 15", "which = 4;delay = 15", 3, "`delay`"),
    ] {
        let rig =
            studio("").replace(key, "") + &format!("[[sim.speaker]];{truth}").replace(';', "\n");
        assert_mentions(&result_of(&rig, CHECK, status), words);
        assert_mentions(
            &result_of(&rig, &format!("{MEASURE} --yaw 0"), status),
            words,
        );
    }
}

#[test]
fn the_closing_check_sees_a_subwoofer_change() {
    let quieter = fault("kind = 'speaker-gain'; which = 3; decibels = -3; after = 1");
    let summary = result_of(&studio(&quieter), &format!("{MEASURE} --yaw 0,30"), 3);
    assert_mentions(&summary["warnings"], "first-take-differs");
}

#[test]
fn a_subwoofer_that_rings_too_long_is_named() {
    let rig = studio("[[sim.speaker]];which = 3;band = [45, 90];delay = 110")
        .replace("response = 0.25", "response = 0.17");
    let rig = rig.replace("reverberation_time = 0.15", "reverberation_time = 0.1");
    assert_mentions(
        &result_of(&rig, CHECK, 0)["warnings"],
        "a subwoofer rings longer",
    );
}

#[test]
fn overruling_one_loudspeaker_excuses_no_other() {
    let faults = fault("kind = 'speaker-inverted'; which = 2")
        + &fault("kind = 'speaker-silent'; which = 3");
    let sandbox = Sandbox::with_rig(&studio(&faults));
    let measure =
        |overruled: &str| sandbox.run(&format!("{MEASURE} --yaw 0 --overrule {overruled}"));

    let refused = measure("speaker-silent:L,speaker-inverted").assert_exit(3, "");
    assert_mentions(&refused.json()["missing"], "LFE (output 3) is silent");
    let stopped = measure("speaker-silent:LFE,speaker-inverted:L").assert_exit(3, "");
    assert_eq!(codes(&stopped.json()), ["speaker-inverted"]);

    measure("speaker-silent:lfe,speaker-inverted:R").assert_success();
    let info = sandbox.run_json("info run/x0y0.sofa");
    assert_mentions(&info["overruled"], "speaker-silent: loudspeaker LFE");
    assert_mentions(&info["overruled"], "speaker-inverted: loudspeaker R ");
}

#[test]
fn the_dataset_names_each_loudspeaker_that_was_overruled_at_any_take() {
    let silent_at = |which: u32, yaw: u32| {
        fault(&format!(
            "kind = 'speaker-silent'; which = {which}; yaw = {yaw}"
        ))
    };
    let sandbox = Sandbox::with_rig(&studio(
        &(silent_at(1, 0) + &silent_at(2, 30) + &silent_at(3, 60)),
    ));
    sandbox
        .run("measure rig.toml --out run --yaw 0,30 --overrule speaker-silent:L,speaker-silent:R");
    sandbox.run("measure rig.toml --out run --yaw 60 --overrule speaker-silent");
    let info = sandbox.run_json("info run/x0y0.sofa");
    for name in ["L (output 1)", "R (output 2)", "LFE (output 3)"] {
        assert_mentions(&info["overruled"], name);
    }
}

#[test]
fn a_wrong_overrule_is_refused_with_the_choices() {
    let sandbox = Sandbox::with_rig(&studio(""));
    for (value, words) in [
        ("low-snr:Sub", "L, R, LFE, Side"),
        ("low-snr:", "no such loudspeaker"),
        ("hum:L", "not about one loudspeaker"),
        ("clipping:L", "possible values: ears-swapped"),
    ] {
        sandbox
            .run(&format!("measure rig.toml --out run --overrule {value}"))
            .assert_exit(2, words);
    }
    assert!(!sandbox.path("run").exists());
}

#[test]
fn wrong_bands_and_delays_are_refused() {
    for (old, new, words) in [
        ("[200, 19000]", "[19000, 200]", "must rise"),
        ("[200, 19000]", "[-1, 200]", "from 0 to"),
        ("[200, 19000]", "[nan, 200]", "from 0 to"),
        ("[200, 19000]", "[62,5, 19000]", "decimals with a point"),
        ("[200, 19000]", "[19000, 40000]", "less than half an octave"),
        (
            "subwoofer = true",
            "subwoofer = true\nband = [20, 2000]",
            "ends at 500 Hz",
        ),
        (
            "level = -12",
            "level = -12\nband = [200, 20000]",
            "loudspeaker `LFE`",
        ),
        ("delay = 15", "delay = -1", "from 0 to 500 ms"),
        ("delay = 15", "delay = 200", "raise `response`"),
    ] {
        let sandbox = Sandbox::with_rig(&studio("").replace(old, new));
        sandbox
            .run("check rig.toml")
            .assert_exit(2, words)
            .assert_exit(2, "rig.toml:");
    }
}
