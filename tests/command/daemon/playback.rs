//! Playback, steered and stopped through the daemon.

use serde_json::{Value, json};

use super::{Daemon, each};
use crate::shell::Shell;
use crate::studio::Studio;

/// Starts a loop of two positions and two sounds, of which the second is half as strong.
fn play(blind: bool) -> (Shell, Daemon, u64) {
    let (shell, daemon) = Daemon::with_rig("[headphones]\noutputs = [5, 6]");
    for position in ["0,0", "0.5,0"] {
        daemon.run(json!({"job": "measure", "out": "run", "position": position}));
    }
    shell.write_sound("a.wav", &[&[0.01; 100], &[0.0; 100]]);
    shell.write_sound("b.wav", &[&[0.005; 100], &[0.0; 100]]);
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
    (shell, daemon, id)
}

#[track_caller]
fn control(daemon: &Daemon, id: u64, control: Value, status: u16) {
    let route = format!("jobs/{id}/control");
    daemon.post(&route, control).expect(status, "");
}

#[test]
fn route_source_and_position_switch_while_it_plays() {
    let (_shell, daemon, id) = play(false);
    let mut stream = daemon.watch();
    let mut hear = |db: f64| {
        assert!(stream.any(|(_, data)| data["outputs"]["1"] == db));
    };
    let switch = |what: &str, to: Value| {
        control(&daemon, id, json!({"control": what, "to": to}), 200);
        daemon.job_when(id, |job| job["playing"][what] == to);
    };

    switch("route", json!("speakers"));
    hear(-40.0);
    switch("source", json!(2));
    hear(-46.0);
    switch("position", json!(2));
    control(&daemon, id, json!({"control": "position", "to": 3}), 409);

    daemon.steer(id, "pause");
    daemon.wait_for(id, "paused");
    hear(-140.0);
    daemon.steer(id, "resume");
    hear(-46.0);

    control(&daemon, id, json!({"control": "stop"}), 200);
    let log = &daemon.wait_for(id, "done")["ending"]["result"]["switches"];
    assert_eq!(each(log, "source"), json!([1, 1, 2, 2]));
    assert_eq!(each(log, "position"), json!([1, 1, 1, 2]));
}

#[test]
fn blind_playback_shows_neither_the_route_nor_the_meters_until_it_ends() {
    let (_shell, daemon, id) = play(true);
    let mut stream = daemon.watch();
    control(
        &daemon,
        id,
        json!({"control": "route", "to": "speakers"}),
        409,
    );
    control(&daemon, id, json!({"control": "b"}), 200);
    daemon.job_when(id, |job| job["playing"]["route"] == "B");

    let news = daemon.get(&format!("jobs/{id}/events"));
    let messages: Vec<_> = stream.by_ref().take(10).collect();
    for (_, data) in messages.iter().filter(|own| own.0 == "meters") {
        assert!(data["inputs"] == json!({}) && data["outputs"] == json!({}));
    }
    let shown = format!("{news} {messages:?}");
    assert!(!shown.contains("speakers") && !shown.contains("headphones"));

    control(&daemon, id, json!({"control": "stop"}), 200);
    let played = &daemon.wait_for(id, "done")["ending"]["result"];
    assert_eq!(played["blind_a"], played["switches"][0]["route"]);
}

#[test]
fn stop_silences_a_real_card_within_two_periods() {
    let studio = Studio::new();
    studio.write_rig("jack", "card", "");
    let shell = &studio.shell;
    let daemon = Daemon::start(shell, "rig.toml");
    daemon.run(json!({"job": "measure", "out": "run"}));

    shell.write_sound("in.wav", &[&[0.01; 100], &[0.0; 100]]);
    let long_sweeps = shell.read("rig.toml").replace("0.25", "20");
    shell.write("rig.toml", long_sweeps);
    for form in [
        json!({"job": "measure", "out": "long"}),
        json!({"job": "play", "dataset": "run/x0y0.sofa", "sound": "in.wav", "route": "speakers", "loop": true}),
    ] {
        let (before, id) = (studio.sounding_periods(), daemon.submit(form));
        daemon.job_when(id, |_| studio.sounding_periods() > before + 4);

        daemon.post("stop", json!({})).expect(200, "");
        let at_the_stop = studio.sounding_periods();
        daemon.job_when(id, |job| job["ending"].is_object());
        // One was under way, one fades, and this card gets each a period late.
        let further = studio.sounding_periods() - at_the_stop;
        assert!(further <= 3, "{further} periods");
    }
}
