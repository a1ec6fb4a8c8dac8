//! Wrong rig files and options are refused before anything happens; oddly saved ones are read.

use crate::fixtures::sandbox::{RIG, Sandbox};

const DRY_RUN: &str = "measure rig.toml --out run --dry-run";

#[test]
fn a_wrong_line_gets_status_2_and_is_pointed_at() {
    for (old, new, words) in [
        (
            "seconds = 0.25",
            "secnods = 0.25",
            "did you mean `seconds`?",
        ),
        ("[receiver]", "[reciever]", "did you mean `receiver`?"),
        ("host = \"sim\"", "host = \"jakc\"", "did you mean `jack`?"),
        ("output = 2", "output = 33", "the card has no output 33"),
        ("output = 2", "output = 0", "from 1 to 1024"),
        ("output = 2", "output = -1", "whole number"),
        (
            "output = 2",
            "output = 3 # again",
            "used twice, here and on line 9",
        ),
        ("inputs = [1, 2]", "inputs = [1, 1]", "used twice"),
        ("inputs = [1, 2]", "inputs = []", "1 to 64 inputs"),
        ("band = [40, 20000]", "band = [40, 24001]", "Nyquist"),
        ("band = [40, 20000]", "band = [2000, 40]", "rise"),
        (
            "band = [40, 20000]",
            "band = [40,5, 20000]",
            "decimals with a point",
        ),
        ("level = -12", "level = 0.1", "from -100 to 0 dBFS"),
        ("level = -12", "level = nan", "not NaN"),
        ("level = -12", "level = \"-12\"", "expected a number"),
        ("azimuth = -30", "azimuth = inf", "from -360 to 360"),
        ("seconds = 0.25", "seconds = 7200", "from 0.1 to 120 s"),
        ("sample_rate = 48000", "sample_rate = 48,000", "ambiguous"),
        ("name = \"Test\"", "name = “Test”", "straight quotes"),
        (
            "name = \"Right\"",
            "name = \"Left\" # again",
            "two loudspeakers",
        ),
        ("format = 1", "format = 2", "later aurig"),
        ("[[loopback]]", "[loopback]", "double brackets"),
    ] {
        let rig = RIG.replace(old, new);
        let line = rig.lines().position(|line| line == new).unwrap() + 1;
        let sandbox = Sandbox::with_rig(&rig);
        let finished = sandbox
            .run("measure rig.toml --out run --json")
            .assert_exit(2, words)
            .assert_exit(2, &format!("rig.toml:{line}:"));
        assert_eq!(finished.json()["error"]["place"]["line"], line);
        assert!(!sandbox.path("run").exists());
    }
}

#[test]
fn files_that_are_no_rig_are_refused() {
    let nested = format!("a = {}", "[".repeat(100_000));
    for (bytes, words) in [
        (&b""[..], "missing key"),
        (b"\x89HDF\r\n\x1a\n\0\0\0", "not text"),
        (&vec![b'#'; 300_000], "limit of 256 KiB"),
        (nested.as_bytes(), "rig.toml:1:"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("rig.toml", bytes);
        sandbox.run(DRY_RUN).assert_exit(2, words);
    }
}

#[test]
fn a_rig_reads_alike_however_it_was_saved() {
    let plan = |bytes: Vec<u8>| {
        let sandbox = Sandbox::new();
        sandbox.write("rig.toml", bytes);
        let plan = sandbox.run_json(DRY_RUN);
        [plan["take_seconds"].clone(), plan["disk_bytes"].clone()]
    };
    let windows = format!("\u{feff}{}", RIG.replace('\n', "\r\n"));
    for bytes in [
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        RIG.to_uppercase().into_bytes(),
        RIG.replace('.', ",").replace('-', "\u{2212}").into_bytes(),
    ] {
        assert_eq!(plan(bytes), plan(RIG.into()));
    }
}

#[test]
fn wrong_options_get_status_2() {
    let sandbox = Sandbox::with_rig(&format!(
        "{RIG}[turntable]\nkind = 'sim'\nlimits = [-90, 90]"
    ));
    for (options, words) in [
        ("--yaw 0:0:10", "never lead"),
        ("--yaw -100", "beyond the turntable's limits"),
        ("--yaw 0 --redo 2", "not part of this run"),
        ("--position 1", "X,Y"),
        ("--position 1.82,1.05", "inside loudspeaker Left"),
    ] {
        let finished = sandbox
            .run(&format!("measure rig.toml --out run --json {options}"))
            .assert_exit(2, words);
        assert_eq!(finished.json()["error"]["cause"], "input");
    }
    Sandbox::with_rig(RIG)
        .run("measure rig.toml --out run --yaw 0,30")
        .assert_exit(2, "has no turntable");
}

#[test]
fn every_example_rig_makes_a_plan() {
    for template in ["simulated", "salford", "minimal", "carlsson"] {
        let sandbox = Sandbox::new();
        sandbox
            .run(&format!("init rig.toml --template {template}"))
            .assert_success();
        assert!(sandbox.run_json(DRY_RUN)["takes"].as_u64().unwrap() > 0);
    }
}

#[test]
fn init_writes_a_rig_whose_commented_keys_all_exist_and_overwrites_nothing() {
    let sandbox = Sandbox::new();
    sandbox.run("init rig.toml").assert_success();
    sandbox
        .run("init rig.toml --template minimal")
        .assert_exit(2, "exists");

    let is_setting = |line: &&str| line.starts_with('[') || line.split(' ').nth(1) == Some("=");
    let text = sandbox.read("rig.toml");
    let lines: Vec<&str> = text
        .lines()
        .map(|line| line.strip_prefix("# ").filter(is_setting).unwrap_or(line))
        .collect();
    sandbox.write("rig.toml", lines.join("\n"));
    assert_eq!(sandbox.run_json(DRY_RUN)["takes"], 181);
}
