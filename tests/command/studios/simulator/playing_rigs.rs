//! Rigs that lack loudspeakers, a receiver, or both.

use serde_json::json;

use crate::daemon::Daemon;
use crate::experiments::SHORT_STIMULUS;
use crate::fixtures::pulse_dataset::pulse_room;
use crate::fixtures::sandbox::Sandbox;

const HEADPHONES: &str =
    "[audio]\nhost = 'sim'\n[headphones]\noutputs = [5, 6]\n[tracker]\nkind = 'sim'\n";
const RECEIVER: &str = "[receiver]\ninputs = [1, 2]\n";
const SPEAKER: &str = "[[speaker]]\nname = 'L'\noutput = 1\nazimuth = 30\ndistance = 2\n";
const LOOPBACK: &str = "[[loopback]]\noutput = 3\ninput = 3\n";

const PLAY: &str = "play rig.toml room.sofa click.wav --speakers 30";
const SITTING: &str =
    "experiment run rig.toml test.toml --out out --dataset room.sofa --listener 1 --simulate";

/// A dataset, a click, and a rig of headphones with this further equipment.
fn headphones_with(equipment: &str) -> Sandbox {
    let sandbox = pulse_room(&[30, 330]);
    sandbox.write("rig.toml", format!("{HEADPHONES}{equipment}"));
    sandbox.write_sound("click.wav", &[&[0.5]]);
    sandbox
}

fn write_experiment(sandbox: &Sandbox, route: &str) {
    let conditions = format!("[[condition]]\nazimuth = [30, -30]\nroute = '{route}'\n");
    let text = format!("procedure = 'pointing'\nrepeats = 1\n{SHORT_STIMULUS}{conditions}");
    sandbox.write("test.toml", text);
}

#[test]
fn headphones_alone_play_track_and_hold_a_sitting() {
    let sandbox = headphones_with("[sim]\nhead = 'snowman'\n");
    assert_eq!(sandbox.run_json(PLAY)["switches"][0]["route"], "headphones");
    sandbox.run_json("track rig.toml --seconds 0.2");
    sandbox.run_json("verify latency rig.toml --repeats 5");
    write_experiment(&sandbox, "headphones");
    sandbox.run_json(SITTING);
    sandbox.run_json("experiment report out");
}

#[test]
fn whatever_needs_missing_equipment_says_what_to_add() {
    let needs_both = [
        "check rig.toml",
        "measure rig.toml --out run",
        "measure rig.toml --out run --dry-run",
        "calibrate levels rig.toml",
        "calibrate noise rig.toml",
        "calibrate ears rig.toml --method loudspeaker",
        "calibrate routes rig.toml room.sofa",
    ];
    let needs_speakers = [
        &format!("{PLAY} --route speakers"),
        &format!("{PLAY} --blind"),
        SITTING,
    ];
    let needs_receiver = [
        "calibrate ears rig.toml",
        "calibrate spl rig.toml",
        "calibrate headphones rig.toml",
        "verify latency rig.toml --method hands-free",
        "verify latency rig.toml --accelerometer 4",
        &format!("{PLAY} --record ears.wav"),
    ];
    for (equipment, commands, advice) in [
        ("", &needs_speakers[..], "a [[speaker]] for each"),
        (RECEIVER, &needs_speakers[..], "a [[speaker]] for each"),
        ("", &needs_receiver[..], "[receiver] with the `inputs`"),
        (SPEAKER, &needs_receiver[..], "[receiver] with the `inputs`"),
    ] {
        let sandbox = headphones_with(equipment);
        write_experiment(&sandbox, "speakers");
        for command in needs_both.iter().chain(commands) {
            sandbox.run(command).assert_exit(2, advice);
        }
        assert!(!sandbox.path("run").exists());
    }
}

#[test]
fn whatever_has_its_equipment_works() {
    let with_receiver = headphones_with(RECEIVER);
    with_receiver.run_json("calibrate spl rig.toml");
    with_receiver.run_json("calibrate ears rig.toml");
    with_receiver.run_json("calibrate headphones rig.toml --seatings 2 --pause 0");
    with_receiver.run_json(&format!("{PLAY} --record ears.wav"));
    let ears = with_receiver.read_sound("ears.wav");
    assert!(ears[0].iter().any(|sample| sample.abs() > 0.05));

    headphones_with(LOOPBACK).run_json("calibrate latency rig.toml");
    headphones_with(SPEAKER).run_json(&format!("{PLAY} --route speakers"));
}

#[test]
fn a_rig_with_nothing_to_play_on_is_refused() {
    Sandbox::with_rig("[audio]\nhost = 'sim'\n")
        .run("track rig.toml")
        .assert_exit(2, "neither loudspeakers nor headphones");
}

#[test]
fn the_daemon_serves_headphones_alone() {
    let sandbox = headphones_with("");
    let daemon = Daemon::start(&sandbox, "rig.toml");
    let rig = daemon.get("rig");
    assert_eq!(rig["speakers"], json!([]));
    assert_eq!(rig["microphones"], json!([]));
    daemon.get("calibrations");

    let check = daemon.submit(json!({"job": "check"}));
    let failed = daemon.wait_for(check, "failed");
    assert!(
        failed
            .to_string()
            .contains("no loudspeakers and no receiver")
    );
    let play =
        json!({"job": "play", "dataset": "room.sofa", "sound": "click.wav", "speakers": [30]});
    daemon.wait_for(daemon.submit(play), "done");
}
