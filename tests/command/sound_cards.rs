//! Measuring and playing on a real JACK server, which is reached directly and through ALSA.

use nix::sys::signal::Signal;

use crate::fixtures::jack_rig::{CONVERTER_GAIN, JackRig};
use crate::fixtures::network::{free_port, osc};
use crate::fixtures::sandbox::{RIG, finish, signal, wait_until};

#[test]
fn jack_and_alsa_in_float_and_in_integers_measure_the_true_responses() {
    for (host, device) in [("jack", "card"), ("alsa", "card"), ("alsa", "integer")] {
        let jack_rig = JackRig::new();
        jack_rig.write_rig(host, device, "");
        jack_rig
            .sandbox
            .run("measure rig.toml --out run")
            .assert_success();
        jack_rig.assert_true_responses();
    }
}

#[test]
fn devices_lists_the_card_on_both_hosts() {
    let jack_rig = JackRig::new();
    let found = jack_rig.sandbox.run_json("devices");
    for host in ["jack", "alsa"] {
        let hosts = found["hosts"].as_array().unwrap();
        let listing = hosts
            .iter()
            .find(|listing| listing["host"] == host)
            .unwrap();
        let cards = listing["cards"].as_array().unwrap();
        let card = cards.iter().find(|card| card["device"] == "card").unwrap();
        assert_eq!(card["inputs"], 3, "{card}");
        assert_eq!(card["outputs"], 3, "{card}");
    }
}

#[test]
fn a_channel_or_a_rate_that_the_card_lacks_is_refused_at_its_line() {
    let jack_rig = JackRig::new();
    for host in ["jack", "alsa"] {
        for (old, new) in [
            ("output = 2", "output = 4"),
            ("input = 3", "input = 9"),
            ("sample_rate = 48000", "sample_rate = 44100"),
        ] {
            jack_rig.write_rig(host, "card", "");
            jack_rig.sandbox.write(
                "rig.toml",
                jack_rig.sandbox.read("rig.toml").replace(old, new),
            );
            jack_rig
                .sandbox
                .run("measure rig.toml --out run")
                .assert_exit(2, &format!("| {new}"));
        }
        jack_rig.write_rig(host, "absent", "");
        jack_rig
            .sandbox
            .run("measure rig.toml --out run")
            .assert_exit(1, "`absent`");
    }
    assert!(!jack_rig.sandbox.path("run").exists());
}

#[test]
fn a_card_that_is_unplugged_ends_the_run_and_it_resumes_when_the_card_is_back() {
    let mut jack_rig = JackRig::new();
    jack_rig.write_rig("jack", "card", "[turntable]\nkind = 'manual'\nsettle = 0");
    let command = "\"$AURIG\" measure rig.toml --out run --yaw 0,2 --json";
    let run = jack_rig.sandbox.spawn_script(&format!(
        "(echo; until [ -e go ]; do sleep 0.1; done; echo) | {command}"
    ));
    wait_until(|| {
        jack_rig
            .sandbox
            .read("run/journal.jsonl")
            .contains(r#""entry":"take""#)
    });
    jack_rig.unplug();
    jack_rig.sandbox.write("go", "");
    finish(run).assert_exit(1, "is no longer connected");

    jack_rig.plug_in();
    let summary = jack_rig
        .sandbox
        .run_script(&format!("yes | {command}"))
        .assert_success()
        .json();
    assert_eq!(summary["accepted"], 1);
    jack_rig.assert_true_responses();
}

/// The card's third output is wired to its third input, and is the left earphone here.
#[test]
fn play_follows_a_tracker_on_jack_and_on_alsa() {
    for host in ["jack", "alsa"] {
        let jack_rig = JackRig::new();
        let port = free_port();
        let sandbox = &jack_rig.sandbox;
        sandbox.write("rig.toml", format!("{RIG}[turntable]\nkind = 'sim'"));
        sandbox.run_json("measure rig.toml --out run --yaw 30,120");
        let audio = format!("[audio]\nhost = '{host}'\ndevice = 'card'\nbuffer = 4096\n");
        let speaker = "[[speaker]]\nname = 'Left'\noutput = 1\nazimuth = 30\ndistance = 2.1\n";
        let rest =
            "[receiver]\ninputs = [3]\n[headphones]\noutputs = [3, 2]\n[tracker]\nkind = 'osc'";
        sandbox.write(
            "rig.toml",
            format!("{audio}{speaker}{rest}\nlisten = '{port}'"),
        );
        let mut random = fastrand::Rng::with_seed(1);
        let noise: Vec<f32> = (0..4800).map(|_| random.f32() - 0.5).collect();
        sandbox.write_sound("in.wav", &[&noise]);

        let inputs = "run/x0y0.sofa in.wav --speakers 30";
        let sender = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        let control = free_port();
        for by_signal in [true, false] {
            sandbox.write("log", "");
            let child = sandbox.spawn(&format!(
                "play rig.toml {inputs} --route speakers --loop --control {control} 2> log"
            ));
            wait_until(|| sandbox.read("log").contains("0.00 s"));
            if by_signal {
                signal(&child, Signal::SIGINT);
            } else {
                let _ = sender.send_to(&osc("/aurig/stop", &[]), ("127.0.0.1", control));
            }
            finish(child).assert_success();
        }
        let child = sandbox.spawn(&format!(
            "play rig.toml {inputs} --loop --seconds 3 --record ear.wav --json"
        ));
        wait_until(|| {
            sender
                .send_to(&osc("/yaw", &[110.0]), ("127.0.0.1", port))
                .unwrap();
            sandbox.path("ear.wav").exists()
        });
        assert_eq!(finish(child).assert_success().json()["seconds"], 3.0);

        // Once it is steady, the loop has the level of an offline rendering at the nearest yaw.
        sandbox.write_sound("in.wav", &[&noise.repeat(3)]);
        let level = |signal: &[f32]| signal.iter().map(|x| x * x).sum::<f32>().sqrt();
        let [ahead, turned] = [30, 120].map(|yaw| {
            sandbox.run_json(&format!("render {inputs} --yaw {yaw} --out out.wav"));
            CONVERTER_GAIN * level(&sandbox.read_sound("out.wav")[0][9600..14400])
        });
        let recorded = sandbox.read_sound("ear.wav").remove(0);
        assert!(turned < 0.9 * ahead);
        assert!(
            recorded
                .chunks(4800)
                .any(|period| (level(period) / turned - 1.0).abs() < 1e-3)
        );
    }
}

#[test]
fn the_softwares_share_of_the_latency_is_measured_on_a_real_card() {
    let jack_rig = JackRig::new();
    jack_rig.write_rig("jack", "card", "");
    let verdict = jack_rig
        .sandbox
        .run_json("verify latency rig.toml --repeats 20 --limit 10000");
    assert_eq!(verdict["method"], "software");
    // The latency is at least half of the crossfade, less any time for which a callback was
    // interrupted.
    assert!(verdict["mean_ms"].as_f64().unwrap() > 2.6);
}
