//! A source that moves, over OSC and on a real JACK server.

use std::f64::consts::{PI, TAU};
use std::process::Child;

use serde_json::Value;

use crate::fixtures::jack_rig::JackRig;
use crate::fixtures::network::{free_port, osc_sender};
use crate::fixtures::pulse_dataset::{import_responses, true_responses};
use crate::fixtures::sandbox::{RIG, Sandbox, finish, wait_until};

const HEADPHONES: &str = "[headphones]\noutputs = [5, 6]\n";

/// Starts `play` with these `arguments`. Returns it, and a function that sends it OSC.
fn start(sandbox: &Sandbox, arguments: &str) -> (Child, impl Fn(&str, &[f32]) + use<>) {
    let port = free_port();
    let player = sandbox.spawn(&format!(
        "play rig.toml {arguments} --control {port} --json 2>log"
    ));
    wait_until(|| sandbox.read("log").contains("0.00 s") || sandbox.read("log").contains("error"));
    (player, osc_sender(port))
}

/// The result of playback on the simulator that gets these `messages`, and is then stopped.
fn result_after(arguments: &str, messages: &[(&str, &[f32])]) -> Value {
    let sandbox = Sandbox::with_rig(&format!("{RIG}{HEADPHONES}"));
    import_responses(&sandbox, "room", &[30, -30], &[0], true_responses);
    sandbox.write_sound("mono.wav", &[&[0.01; 100]]);
    sandbox.write_sound("stereo.wav", &[&[0.01; 100], &[0.0; 100]]);
    let (player, send) = start(&sandbox, &format!("room.sofa {arguments} --yaw 0"));
    for (address, values) in messages {
        send(address, values);
    }
    send("/aurig/stop", &[]);
    finish(player).assert_success().json()
}

fn warnings<'a>(result: &'a Value, code: &str) -> Vec<&'a str> {
    let all = result["warnings"].as_array().unwrap().iter();
    all.filter(|warning| warning["code"] == code)
        .map(|warning| warning["message"].as_str().unwrap())
        .collect()
}

fn direction(result: &Value) -> [f64; 2] {
    ["azimuth", "elevation"].map(|angle| result["direction"][angle].as_f64().unwrap())
}

#[test]
fn each_address_sets_its_angles_and_zero_is_a_direction() {
    type Messages<'a> = &'a [(&'a str, &'a [f32])];
    let cases: [(Messages, [f64; 2]); 7] = [
        (&[("/aurig/azimuth", &[0.0])], [0.0, 2.0]),
        (
            &[("/aurig/azimuth", &[350.0]), ("/aurig/elevation", &[0.0])],
            [-10.0, 0.0],
        ),
        (&[("/aurig/direction", &[-22.5, 12.7])], [-22.5, 12.7]),
        (
            &[("/adm/obj/1/azim", &[25.0]), ("/adm/obj/1/elev", &[-3.0])],
            [25.0, -3.0],
        ),
        (
            &[
                ("/adm/obj/1/aed", &[5.0, 6.0, 0.9]),
                ("/adm/obj/2/azim", &[90.0]),
            ],
            [5.0, 6.0],
        ),
        // The corner of the cube that is to the right, ahead and above is atan(1 / √2) up.
        (&[("/adm/obj/1/xyz", &[1.0, 1.0, 1.0])], [-45.0, 35.2644]),
        (
            &[("/adm/obj/1/x", &[-0.5]), ("/adm/obj/1/y", &[-0.5])],
            [135.0, 0.0],
        ),
    ];
    for (messages, expected) in cases {
        let result = result_after("mono.wav --loop --azimuth 10 --elevation 2", messages);
        assert_eq!(direction(&result), expected, "{messages:?}");
    }
}

#[test]
fn bad_moves_are_refused_once_and_change_nothing() {
    let bad: [(&str, &[f32]); 7] = [
        ("/aurig/azimuth", &[f32::NAN]),
        ("/aurig/azimuth", &[1e30]),
        ("/aurig/direction", &[20.0, 91.0]),
        ("/adm/obj/1/elev", &[f32::INFINITY]),
        ("/aurig/direction", &[20.0]),
        ("/adm/obj/1/xyz", &[f32::NAN, 0.0, 0.0]),
        ("/adm/obj/1/azim", &[]),
    ];
    let result = result_after("--live --inputs 4 --azimuth 10", &bad);
    assert_eq!(direction(&result), [10.0, 0.0]);
    assert!(result["moves"].is_null());
    let mut refusals = warnings(&result, "control-refused");
    refusals.sort_unstable();
    assert_eq!(refusals.len(), 2, "{refusals:?}");
    assert!(refusals[0].contains("too few numbers") && refusals[1].contains("not NaN"));
}

#[test]
fn a_sound_that_cannot_follow_a_move_says_why() {
    for (arguments, why) in [
        ("stereo.wav", "started with --azimuth"),
        ("mono.wav --azimuth 10 --dipole", "--dipole"),
        ("mono.wav --azimuth 10", "--elevation 0"),
    ] {
        let moves = [("/aurig/direction", &[20.0, 30.0][..]); 3];
        let result = result_after(&format!("{arguments} --loop"), &moves);
        let refusals = warnings(&result, "control-refused");
        assert!(
            refusals.len() == 1 && refusals[0].contains(why),
            "{refusals:?}"
        );
    }
}

#[test]
fn a_stream_of_moves_floods_neither_the_log_nor_the_result() {
    let sandbox = Sandbox::with_rig(&format!("{RIG}{HEADPHONES}"));
    import_responses(&sandbox, "room", &[30, -30], &[0], true_responses);
    let (player, send) = start(&sandbox, "room.sofa --live --inputs 4 --azimuth 0 --yaw 0");
    let began = std::time::Instant::now();
    for step in 0..1000_u16 {
        send("/aurig/azimuth", &[f32::from(step) / 10.0]);
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    // A busy machine may drop datagrams, so the last ones are repeated.
    let mut player = player;
    wait_until(|| {
        send("/aurig/azimuth", &[-12.0]);
        send("/aurig/stop", &[]);
        player.try_wait().unwrap().is_some()
    });
    let result = finish(player).assert_success().json();
    assert_eq!(direction(&result), [-12.0, 0.0]);
    assert!(result["moves"].as_u64().unwrap() > 200);
    assert_eq!(result["switches"].as_array().unwrap().len(), 1);
    assert_eq!(warnings(&result, "outside-speakers").len(), 1);
    let lines = sandbox.read("log").matches("the source is at").count() as u64;
    assert!((1..=began.elapsed().as_secs() + 2).contains(&lines));
}

/// Waits until the newest samples of the card's first two outputs have these peaks.
fn wait_for_peaks(jack_rig: &JackRig, expected: [f64; 2]) {
    wait_until(|| {
        let outputs = jack_rig.recorded_outputs();
        outputs.iter().zip(expected).all(|(output, expected)| {
            let newest = output.iter().rev().take(480);
            let peak = newest.fold(0.0_f32, |peak, sample| peak.max(sample.abs()));
            (f64::from(peak) - expected).abs() < 2e-6
        })
    });
}

/// The largest second difference of an output, from 0.1 s after its sound began.
fn sharpest_bend(output: &[f32]) -> f64 {
    let start = output
        .iter()
        .position(|sample| sample.abs() > 1e-4)
        .unwrap();
    let bends = output[start + 4800..].windows(3);
    bends
        .map(|three| f64::from(three[0] - 2.0 * three[1] + three[2]).abs())
        .fold(0.0, f64::max)
}

/// The amplitude and the radians per sample of `tone.wav`, which has 100 Hz.
const AMPLITUDE: f64 = 0.05;
const OMEGA: f64 = TAU / 480.0;

fn write_tone(sandbox: &Sandbox) {
    let tone: Vec<f32> = (0..480)
        .map(|n| (AMPLITUDE * (OMEGA * f64::from(n)).sin()) as f32)
        .collect();
    sandbox.write_sound("tone.wav", &[&tone]);
}

fn wait_for_frames(jack_rig: &JackRig, frames: usize) {
    let before = jack_rig.recorded_outputs()[0].len();
    wait_until(|| jack_rig.recorded_outputs()[0].len() > before + frames);
}

/// By Pulkki's law, a source at θ between loudspeakers at ±30° has gains in the ratio of
/// sin(30° + θ) to sin(30° − θ), at unit energy.
#[test]
fn real_loudspeakers_get_the_gains_of_vbap_without_a_click() {
    let jack_rig = JackRig::new();
    jack_rig.write_rig("jack", "card", "");
    let sandbox = &jack_rig.sandbox;
    import_responses(sandbox, "room", &[30, -30], &[0], true_responses);
    write_tone(sandbox);
    jack_rig.record_outputs();
    let (player, send) = start(
        sandbox,
        "room.sofa tone.wav --loop --azimuth 30 --route speakers",
    );
    wait_for_peaks(&jack_rig, [AMPLITUDE, 0.0]);
    wait_for_frames(&jack_rig, 9600);
    for azimuth in [-30.0_f64, 30.0, -10.0, 17.0] {
        send("/aurig/azimuth", &[azimuth as f32]);
        let [left, right] = [30.0 + azimuth, 30.0 - azimuth].map(|angle| angle.to_radians().sin());
        wait_for_peaks(
            &jack_rig,
            [left, right].map(|gain| AMPLITUDE * gain / left.hypot(right)),
        );
    }
    // A ramp of 960 samples adds its slope and its curvature to the tone's own second difference.
    let ramp = PI / 960.0;
    let bound = AMPLITUDE * (OMEGA * OMEGA + OMEGA * ramp + ramp * ramp);
    assert!(sharpest_bend(&jack_rig.recorded_outputs()[0]) < bound);
    send("/aurig/stop", &[]);
    assert_eq!(finish(player).assert_success().json()["moves"], 4);
}

/// The gain of each ear for a source in this direction from the head.
fn ear_gains(azimuth: f64, elevation: f64) -> [f64; 2] {
    [1.0, -1.0].map(|side| 0.5 + side * azimuth / 1000.0 + elevation / 200.0)
}

#[test]
fn on_a_free_field_set_the_source_gets_the_responses_of_its_new_direction() {
    let jack_rig = JackRig::new();
    let sandbox = &jack_rig.sandbox;
    let rig = "[audio]\nhost = 'jack'\ndevice = 'card'\n[headphones]\noutputs = [1, 2]\n";
    sandbox.write("rig.toml", rig);
    std::fs::create_dir(sandbox.path("set")).unwrap();
    // Three rings, and a single source high behind the head.
    let ring = |elevation: i32| {
        (-170..=180)
            .step_by(10)
            .map(move |azimuth: i32| (azimuth, elevation))
    };
    for (azimuth, elevation) in [-30, 0, 30].into_iter().flat_map(ring).chain([(180, 60)]) {
        let gains = ear_gains(azimuth.into(), elevation.into());
        let [left, right] = gains.map(|gain| [vec![gain as f32], vec![0.0; 63]].concat());
        sandbox.write_sound(
            &format!("set/az{azimuth}_el{elevation}.wav"),
            &[&left, &right],
        );
    }
    sandbox.run_json("import set --out set.sofa");
    write_tone(sandbox);
    jack_rig.record_outputs();
    let (player, send) = start(
        sandbox,
        "set.sofa tone.wav --loop --azimuth 40 --elevation 0 --yaw 20",
    );
    let wait_for = |azimuth: f64, elevation: f64| {
        wait_for_peaks(
            &jack_rig,
            ear_gains(azimuth - 20.0, elevation).map(|gain| AMPLITUDE * gain),
        );
    };
    wait_for(40.0, 0.0);
    wait_for_frames(&jack_rig, 9600);
    for [azimuth, elevation] in [[-100.0, 0.0], [150.0, 30.0], [200.0, 60.0], [0.0, -30.0]] {
        send("/aurig/direction", &[azimuth, elevation]);
        wait_for(azimuth.into(), elevation.into());
    }
    // The renderer fades over at least 128 samples, and all gains lie between 0 and 1.
    let fade = PI / 128.0;
    let bound = AMPLITUDE * (OMEGA * OMEGA + OMEGA * fade + fade * fade / 2.0);
    assert!(sharpest_bend(&jack_rig.recorded_outputs()[0]) < bound);

    send("/aurig/elevation", &[80.0]);
    wait_for(0.0, 30.0);
    send("/aurig/stop", &[]);
    let result = finish(player).assert_success().json();
    let stand_ins = warnings(&result, "stand-in");
    assert!(
        stand_ins.len() == 1 && stand_ins[0].contains("nothing near 0@80"),
        "{stand_ins:?}"
    );
}
