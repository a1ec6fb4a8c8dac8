//! Playback, steered and stopped through the daemon.

use serde_json::{Value, json};

use super::{Daemon, field_of_each};
use crate::fixtures::jack_rig::JackRig;
use crate::fixtures::sandbox::Sandbox;

/// Starts looped playback with two positions and two sounds, of which the second has half the
/// amplitude. Returns the job's id too.
fn play(blind: bool) -> (Sandbox, Daemon, u64) {
    let (sandbox, daemon) = Daemon::with_rig("[headphones]\noutputs = [5, 6]");
    for position in ["0,0", "0.5,0"] {
        daemon.run(json!({"job": "measure", "out": "run", "position": position}));
    }
    sandbox.write_sound("a.wav", &[&[0.01; 100], &[0.0; 100]]);
    sandbox.write_sound("b.wav", &[&[0.005; 100], &[0.0; 100]]);
    let id = daemon.submit(json!({
        "job": "play",
        "dataset": "run/x0y0.sofa",
        "also": ["run/x0.5y0.sofa"],
        "sound": "a.wav",
        "also_sound": ["b.wav"],
        "loop": true,
        "blind": blind,
    }));
    daemon.job_when(id, |job| job["playing"].is_object());
    (sandbox, daemon, id)
}

/// Sends a control to the playing job, and asserts the HTTP status.
#[track_caller]
fn control(daemon: &Daemon, id: u64, control: Value, status: u16) {
    let route = format!("jobs/{id}/control");
    daemon.post(&route, control).assert_status(status, "");
}

#[test]
fn route_source_and_position_switch_while_it_plays() {
    let (_sandbox, daemon, id) = play(false);
    let mut stream = daemon.watch();
    let mut wait_for_level = |db: f64| {
        assert!(stream.any(|message| message.data["outputs"]["1"] == db));
    };
    let switch = |what: &str, to: Value| {
        control(&daemon, id, json!({"control": what, "to": to}), 200);
        daemon.job_when(id, |job| job["playing"][what] == to);
    };

    switch("route", json!("speakers"));
    wait_for_level(-40.0);
    switch("source", json!(2));
    wait_for_level(-46.0);
    switch("position", json!(2));
    control(&daemon, id, json!({"control": "position", "to": 3}), 409);

    daemon.act_on(id, "pause");
    daemon.wait_for(id, "paused");
    wait_for_level(-140.0);
    daemon.act_on(id, "resume");
    wait_for_level(-46.0);

    control(&daemon, id, json!({"control": "stop"}), 200);
    let log = &daemon.wait_for(id, "done")["ending"]["result"]["switches"];
    assert_eq!(field_of_each(log, "source"), json!([1, 1, 2, 2]));
    assert_eq!(field_of_each(log, "position"), json!([1, 1, 1, 2]));
}

#[test]
fn headphones_on_a_second_card_have_meters_of_their_own() {
    let (sandbox, daemon) = Daemon::with_rig("[headphones]\noutputs = [1, 2]\nhost = 'sim'");
    assert_eq!(daemon.get("rig")["headphone_host"], "sim");
    daemon.run(json!({"job": "measure", "out": "run"}));
    sandbox.write_sound("a.wav", &[&[0.1, -0.1, 0.0, 0.0], &[0.0; 4]]);
    daemon
        .submit(json!({"job": "play", "dataset": "run/x0y0.sofa", "sound": "a.wav", "loop": true}));

    let is_sounding = |level: &Value| level.as_f64().is_some_and(|level| level > -100.0);
    let mut readings = daemon.watch().map(|message| message.data);
    let reading = readings.find(|data| is_sounding(&data["headphone_outputs"]["1"]));
    assert!(!is_sounding(&reading.unwrap()["outputs"]["1"]));
}

#[test]
fn blind_playback_shows_neither_the_route_nor_the_meters_until_it_ends() {
    let (_sandbox, daemon, id) = play(true);
    let mut stream = daemon.watch();
    control(
        &daemon,
        id,
        json!({"control": "route", "to": "speakers"}),
        409,
    );
    control(&daemon, id, json!({"control": "b"}), 200);
    daemon.job_when(id, |job| job["playing"]["route"] == "B");

    let events = daemon.get(&format!("jobs/{id}/events"));
    let messages: Vec<_> = stream.by_ref().take(10).collect();
    for meters in messages.iter().filter(|message| message.name == "meters") {
        assert_eq!(meters.data["inputs"], json!({}));
        assert_eq!(meters.data["outputs"], json!({}));
    }
    let shown = format!("{events} {messages:?}");
    assert!(!shown.contains("speakers"));
    assert!(!shown.contains("headphones"));

    control(&daemon, id, json!({"control": "stop"}), 200);
    let played = &daemon.wait_for(id, "done")["ending"]["result"];
    assert_eq!(played["blind_a"], played["switches"][0]["route"]);
}

#[test]
fn stop_silences_a_real_card_within_two_periods() {
    let jack_rig = JackRig::new();
    jack_rig.write_rig("jack", "card", "");
    let sandbox = &jack_rig.sandbox;
    let daemon = Daemon::start(sandbox, "rig.toml");
    daemon.run(json!({"job": "measure", "out": "run"}));

    sandbox.write_sound("in.wav", &[&[0.01; 100], &[0.0; 100]]);
    let long_sweeps = sandbox.read("rig.toml").replace("0.25", "20");
    sandbox.write("rig.toml", long_sweeps);
    for form in [
        json!({"job": "measure", "out": "long"}),
        json!({"job": "play", "dataset": "run/x0y0.sofa", "sound": "in.wav", "route": "speakers", "loop": true}),
    ] {
        let before = jack_rig.sounding_periods();
        let id = daemon.submit(form);
        daemon.job_when(id, |_| jack_rig.sounding_periods() > before + 4);

        daemon.post("stop", json!({})).assert_status(200, "");
        let at_the_stop = jack_rig.sounding_periods();
        daemon.job_when(id, |job| job["ending"].is_object());
        // One period was under way and one fades out. This card also gets every period one period
        // late.
        let further = jack_rig.sounding_periods() - at_the_stop;
        assert!(further <= 3, "{further} periods");
    }
}
