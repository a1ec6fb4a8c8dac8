//! A real JACK server, reached directly and through ALSA.

use nix::sys::signal::Signal;

use crate::shell::{RIG, finish, free_port, osc, signal, wait_until};
use crate::studio::{CONVERTER, Studio};

#[test]
fn jack_and_alsa_in_float_and_in_integers_measure_the_true_responses() {
    for (host, device) in [("jack", "card"), ("alsa", "card"), ("alsa", "integer")] {
        let studio = Studio::new();
        studio.write_rig(host, device, "");
        studio.shell.run("measure rig.toml --out run").expect(0, "");
        studio.assert_true_responses();
    }
}

#[test]
fn devices_lists_the_card_on_both_hosts() {
    let studio = Studio::new();
    let found = studio.shell.json("devices");
    for host in ["jack", "alsa"] {
        let listing = found["hosts"]
            .as_array()
            .unwrap()
            .iter()
            .find(|own| own["host"] == host)
            .unwrap();
        let card = listing["cards"]
            .as_array()
            .unwrap()
            .iter()
            .find(|card| card["device"] == "card")
            .unwrap();
        assert!(card["inputs"] == 3 && card["outputs"] == 3, "{card}");
    }
}

#[test]
fn a_channel_or_a_rate_that_the_card_lacks_is_refused_at_its_line() {
    let studio = Studio::new();
    for host in ["jack", "alsa"] {
        for (old, new) in [
            ("output = 2", "output = 4"),
            ("input = 3", "input = 9"),
            ("sample_rate = 48000", "sample_rate = 44100"),
        ] {
            studio.write_rig(host, "card", "");
            studio
                .shell
                .write("rig.toml", studio.shell.read("rig.toml").replace(old, new));
            studio
                .shell
                .run("measure rig.toml --out run")
                .expect(2, &format!("| {new}"));
        }
        studio.write_rig(host, "absent", "");
        studio
            .shell
            .run("measure rig.toml --out run")
            .expect(1, "`absent`");
    }
    assert!(!studio.shell.path("run").exists());
}

#[test]
fn a_card_that_is_unplugged_ends_the_run_and_it_resumes_when_the_card_is_back() {
    let mut studio = Studio::new();
    studio.write_rig("jack", "card", "[turntable]\nkind = 'manual'\nsettle = 0");
    let command = "\"$AURIG\" measure rig.toml --out run --yaw 0,2 --json";
    let run = studio.shell.script(&format!(
        "(echo; until [ -e go ]; do sleep 0.1; done; echo) | {command}"
    ));
    wait_until(|| {
        studio
            .shell
            .read("run/journal.jsonl")
            .contains(r#""entry":"take""#)
    });
    studio.unplug();
    studio.shell.write("go", "");
    finish(run).expect(1, "is no longer connected");

    studio.plug_in();
    let summary = finish(studio.shell.script(&format!("yes | {command}")))
        .expect(0, "")
        .json();
    assert_eq!(summary["accepted"], 1);
    studio.assert_true_responses();
}

/// The card's third output is wired to its third input, and is the left earphone here.
#[test]
fn play_follows_a_tracker_on_jack_and_on_alsa() {
    for host in ["jack", "alsa"] {
        let (studio, port) = (Studio::new(), free_port());
        let shell = &studio.shell;
        shell.write("rig.toml", format!("{RIG}[turntable]\nkind = 'sim'"));
        shell.json("measure rig.toml --out run --yaw 30,120");
        let audio = format!("[audio]\nhost = '{host}'\ndevice = 'card'\nbuffer = 4096\n");
        let speaker = "[[speaker]]\nname = 'Left'\noutput = 1\nazimuth = 30\ndistance = 2.1\n";
        let rest =
            "[receiver]\ninputs = [3]\n[headphones]\noutputs = [3, 2]\n[tracker]\nkind = 'osc'";
        shell.write(
            "rig.toml",
            format!("{audio}{speaker}{rest}\nlisten = '{port}'"),
        );
        let mut random = fastrand::Rng::with_seed(1);
        let noise: Vec<f32> = (0..4800).map(|_| random.f32() - 0.5).collect();
        shell.write_sound("in.wav", &[&noise]);

        let words = "run/x0y0.sofa in.wav --speakers 30";
        let (sender, control) = (
            std::net::UdpSocket::bind("127.0.0.1:0").unwrap(),
            free_port(),
        );
        for by_signal in [true, false] {
            shell.write("log", "");
            let child = shell.spawn(&format!(
                "play rig.toml {words} --route speakers --loop --control {control} 2> log"
            ));
            wait_until(|| shell.read("log").contains("0.00 s"));
            match by_signal {
                true => signal(&child, Signal::SIGINT),
                false => drop(sender.send_to(&osc("/aurig/stop", &[]), ("127.0.0.1", control))),
            }
            finish(child).expect(0, "");
        }
        let child = shell.spawn(&format!(
            "play rig.toml {words} --loop --seconds 3 --record ear.wav --json"
        ));
        wait_until(|| {
            sender
                .send_to(&osc("/yaw", &[110.0]), ("127.0.0.1", port))
                .unwrap();
            shell.path("ear.wav").exists()
        });
        assert_eq!(finish(child).expect(0, "").json()["seconds"], 3.0);

        // Once it is steady, the loop has the level of an offline rendering at the nearest yaw.
        shell.write_sound("in.wav", &[&noise.repeat(3)]);
        let level = |signal: &[f32]| signal.iter().map(|x| x * x).sum::<f32>().sqrt();
        let [ahead, turned] = [30, 120].map(|yaw| {
            shell.json(&format!("render {words} --yaw {yaw} --out out.wav"));
            CONVERTER.1 * level(&shell.read_sound("out.wav")[0][9600..14400])
        });
        let heard = shell.read_sound("ear.wav").remove(0);
        assert!(turned < 0.9 * ahead);
        assert!(
            heard
                .chunks(4800)
                .any(|own| (level(own) / turned - 1.0).abs() < 1e-3)
        );
    }
}

#[test]
fn the_softwares_share_of_the_latency_is_measured_on_a_real_card() {
    let studio = Studio::new();
    studio.write_rig("jack", "card", "");
    let verdict = studio
        .shell
        .json("verify latency rig.toml --repeats 20 --limit 10000");
    assert_eq!(verdict["method"], "software");
    // Half of the fade, less whatever a callback was interrupted by, is the least that it can be.
    assert!(verdict["mean_ms"].as_f64().unwrap() > 2.6);
}
