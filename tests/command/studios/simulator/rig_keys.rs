//! The keys and templates for studios in rig files.

use serde_json::json;

use crate::daemon::Daemon;
use crate::fixtures::sandbox::{RIG, Sandbox};

const DRY_RUN: &str = "measure rig.toml --out run --dry-run";

fn with_receiver_keys(keys: &str) -> Sandbox {
    Sandbox::with_rig(&RIG.replace("inputs = [1, 2]", &format!("inputs = [1, 2]\n{keys}")))
}

#[test]
fn wrong_positions_of_microphones_are_refused() {
    for (positions, words) in [
        ("[[0, 0.09, 0]]", "one position for each input"),
        ("[[0, 0.09], [0, -0.09]]", "3"),
        ("[[0, 0,9, 0], [0, -0.09, 0]]", "decimals with a point"),
        ("[[0, nan, 0], [0, -0.09, 0]]", "within 10 m"),
        ("[[0, 87, 0], [0, -87, 0]]", "in metres"),
        ("[[0, 8.7, 0], [0, -8.7, 0]]", "an ear lies within"),
        ("[[0, -0.09, 0], [0, 0.09, 0]]", "the left ear comes first"),
    ] {
        with_receiver_keys(&format!("positions = {positions}"))
            .run(DRY_RUN)
            .assert_exit(2, words)
            .assert_exit(2, "rig.toml:26:");
    }
}

#[test]
fn microphones_that_are_not_ears_may_be_spaced_or_coincident() {
    for positions in ["[[0, -1, 0], [0, 1, 0]]", "[[0, 0, 0], [0, 0, 0]]"] {
        with_receiver_keys(&format!("binaural = false\npositions = {positions}")).run_json(DRY_RUN);
    }
}

#[test]
fn a_wrong_truth_is_refused() {
    for (keys, words) in [
        ("which = 3", "the rig has 2"),
        ("which = 0", "counted from 1"),
        ("which = 1\n[[sim.speaker]]\nwhich = 1", "already has"),
        ("which = 1\ndelay = -1", "from 0 to 1000 ms"),
        ("which = 1\nband = [100, 50]", "must rise"),
        ("which = 1\nband = [0, 50]", "from 1 to 24000 Hz"),
    ] {
        let sandbox = Sandbox::with_rig(&format!("{RIG}[[sim.speaker]]\n{keys}"));
        sandbox.run(DRY_RUN).assert_exit(2, words);
    }
}

#[test]
fn a_run_does_not_resume_with_another_role_band_or_delay() {
    let sandbox = Sandbox::with_rig(RIG);
    sandbox.run_json("measure rig.toml --out run");
    for (key, value) in [
        ("subwoofer", "true"),
        ("band", "[80, 9000]"),
        ("delay", "1"),
    ] {
        let changed = RIG.replace("azimuth = -30", &format!("azimuth = -30\n{key} = {value}"));
        sandbox.write("rig.toml", changed);
        sandbox
            .run("measure rig.toml --out run")
            .assert_exit(2, &format!("speaker 2 {key} was absent"));
    }
}

/// Removes the `#` before each key and table of the rig file.
fn uncomment_settings(sandbox: &Sandbox) {
    let is_setting = |line: &&str| line.starts_with('[') || line.split(' ').nth(1) == Some("=");
    let text = sandbox.read("rig.toml");
    let lines: Vec<&str> = text
        .lines()
        .map(|line| line.strip_prefix("# ").filter(is_setting).unwrap_or(line))
        .collect();
    sandbox.write("rig.toml", lines.join("\n"));
}

#[test]
fn the_commented_keys_of_the_templates_all_exist() {
    let studio = Sandbox::new();
    studio.run_json("init rig.toml --template studio");
    uncomment_settings(&studio);
    studio.run_json(DRY_RUN);

    let headphones = Sandbox::new();
    headphones.run_json("init rig.toml --template headphones");
    uncomment_settings(&headphones);
    headphones
        .run(DRY_RUN)
        .assert_exit(2, "no loudspeakers and no receiver");
}

#[test]
fn the_daemon_describes_roles_and_bands() {
    let sandbox = Sandbox::new();
    sandbox.run_json("init rig.toml --template studio");
    let rig = Daemon::start(&sandbox, "rig.toml").get("rig");
    for (index, subwoofer, band) in [
        (0, false, json!(null)),
        (3, true, json!([25.0, 120.0])),
        (11, false, json!([80.0, 20000.0])),
    ] {
        assert_eq!(rig["speakers"][index]["subwoofer"], subwoofer);
        assert_eq!(rig["speakers"][index]["band"], band);
    }
}
