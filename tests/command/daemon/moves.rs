//! Live playback through the daemon, and a source that is moved through the API.

use serde_json::{Value, json};

use super::{Daemon, HttpResponse};
use crate::fixtures::pulse_dataset::{import_responses, true_responses};
use crate::fixtures::sandbox::Sandbox;

/// Loudspeakers along the axes, on the outputs 1 to 5: ahead, left, behind, right and above.
const SPEAKERS: [[i32; 2]; 5] = [[0, 0], [90, 0], [180, 0], [270, 0], [0, 90]];

fn studio() -> (Sandbox, Daemon) {
    let sandbox = Sandbox::new();
    let mut rig =
        "[audio]\nhost = 'sim'\n[headphones]\noutputs = [7, 8]\n[sim]\nreverberation_time = 0.08\n"
            .to_owned();
    std::fs::create_dir(sandbox.path("room")).unwrap();
    for (output, [azimuth, elevation]) in (1..).zip(SPEAKERS) {
        rig += &format!(
            "[[speaker]]\nname = 'S{output}'\noutput = {output}\nazimuth = {azimuth}\nelevation = {elevation}\ndistance = 2\n"
        );
        let [left, right] = true_responses(azimuth, 0);
        sandbox.write_sound(
            &format!("room/az{azimuth}_el{elevation}_yaw0.wav"),
            &[&left, &right],
        );
    }
    sandbox.write("rig.toml", rig);
    sandbox.run_json("import room --out room.sofa");
    sandbox.write_sound("mono.wav", &[&[0.01; 100]]);
    let daemon = Daemon::start(&sandbox, "rig.toml");
    (sandbox, daemon)
}

/// Starts `play` on `room.sofa` with these further `options`, and returns its id once it plays.
fn play(daemon: &Daemon, mut options: Value) -> u64 {
    options["job"] = json!("play");
    options["dataset"] = json!("room.sofa");
    let id = daemon.submit(options);
    daemon.job_when(id, |job| job["playing"].is_object());
    id
}

fn send(daemon: &Daemon, id: u64, control: &str, to: Value) -> HttpResponse {
    daemon.post(
        &format!("jobs/{id}/control"),
        json!({"control": control, "to": to}),
    )
}

/// Waits until the first outputs play `mono.wav` with these `gains`. The meters show 0.1 dB.
fn wait_for_gains(daemon: &Daemon, gains: &[f64]) {
    let is_reached = |outputs: &Value| {
        (1..).zip(gains).all(|(output, gain): (u8, &f64)| {
            let level = outputs[output.to_string()].as_f64().unwrap_or(0.0);
            let expected = (20.0 * (0.01 * gain.abs()).log10()).max(-140.0);
            (level - expected).abs() < 0.06
        })
    };
    assert!(
        daemon
            .watch()
            .any(|message| is_reached(&message.data["outputs"]))
    );
}

/// Among loudspeakers along the axes, the gains of VBAP are the source's coordinates.
#[test]
fn a_source_moves_with_height_and_the_state_and_the_result_follow() {
    let (_sandbox, daemon) = studio();
    let options = json!({"sound": "mono.wav", "loop": true, "route": "speakers", "azimuth": 0, "elevation": 0});
    let id = play(&daemon, options);
    let offered = json!({"control": "move", "to": {"azimuth": 0.0, "elevation": 0.0}});
    assert_eq!(daemon.job(id)["moves"][0], offered);

    send(&daemon, id, "move", json!({"azimuth": 150})).assert_status(200, "");
    send(
        &daemon,
        id,
        "move-by",
        json!({"azimuth": 90, "elevation": 20}),
    )
    .assert_status(200, "");
    let (up, level) = 20_f64.to_radians().sin_cos();
    wait_for_gains(
        &daemon,
        &[0.0, 0.0, 0.5 * level, 0.75_f64.sqrt() * level, up],
    );
    let direction = json!({"azimuth": -120.0, "elevation": 20.0});
    daemon.job_when(id, |job| job["playing"]["direction"] == direction);

    send(&daemon, id, "move", json!({"elevation": 91})).assert_status(400, "from -90 to 90");
    send(&daemon, id, "move", json!({"azimut": 1})).assert_status(400, "azimut");
    send(&daemon, id, "move", json!({})).assert_status(400, "needs an azimuth");
    daemon.act_on(id, "cancel");
    let result = &daemon.wait_for(id, "done")["ending"]["result"];
    assert_eq!(result["direction"], direction);
    assert_eq!(result["moves"], 2);
}

/// On a square, the basic decoder of first order has the gains (1 + 2 cos(θ − φ)) / 4. A constant
/// lies in the low band of a dual-band decoder.
#[test]
fn an_ambisonic_source_moves_also_while_another_sound_plays() {
    let (_sandbox, daemon) = studio();
    let options = json!({
        "sound": "mono.wav", "also_sound": ["mono.wav"], "loop": true, "route": "speakers",
        "azimuth": 0, "order": 1, "weights": "dual-band",
    });
    let id = play(&daemon, options);
    send(&daemon, id, "move", json!({"azimuth": 70})).assert_status(200, "");
    let gains = [0.0_f64, 90.0, 180.0, 270.0]
        .map(|speaker| (1.0 + 2.0 * (70.0 - speaker).to_radians().cos()) / 4.0);
    wait_for_gains(&daemon, &gains);
    send(&daemon, id, "source", json!(2)).assert_status(200, "");
    daemon.job_when(id, |job| job["playing"]["source"] == 2);
    wait_for_gains(&daemon, &gains);
}

#[test]
fn live_playback_holds_the_rig_until_it_is_stopped_and_its_moves_do_not_fill_the_log() {
    let (_sandbox, daemon) = studio();
    let id = play(&daemon, json!({"live": true, "inputs": [4], "azimuth": 0}));
    let waiting = daemon.submit(super::quick_job());
    for azimuth in 1..=8 {
        send(&daemon, id, "move", json!({ "azimuth": azimuth })).assert_status(200, "");
        daemon.job_when(id, |job| {
            job["playing"]["direction"]["azimuth"] == f64::from(azimuth)
        });
    }
    let events = daemon.get(&format!("jobs/{id}/events"))["events"].take();
    let is_playing = |event: &&Value| event["event"] == "playing";
    assert!(events.as_array().unwrap().iter().filter(is_playing).count() <= 3);

    daemon.act_on(id, "pause");
    daemon.wait_for(id, "paused");
    daemon.act_on(id, "resume");
    assert_eq!(daemon.job(waiting)["state"], "queued");
    send(&daemon, id, "stop", Value::Null).assert_status(200, "");
    assert!(daemon.wait_for(id, "done")["ending"]["result"]["live"].is_object());
    daemon.wait_for(waiting, "done");
}

#[test]
fn a_sound_without_an_azimuth_is_not_moved() {
    let (sandbox, daemon) = Daemon::with_rig("");
    import_responses(&sandbox, "room", &[30, -30], &[0], true_responses);
    let id = play(
        &daemon,
        json!({"live": true, "inputs": [4, 5], "route": "speakers"}),
    );
    assert!(daemon.job(id)["moves"].is_null());
    send(&daemon, id, "move", json!({"azimuth": 5})).assert_status(409, "only a mono sound");
}
