//! Loudspeakers and headphones on two real JACK servers, each with its own clock and period.

use std::process::Child;

use nix::sys::signal::Signal;
use serde_json::json;

use super::{rms, tone};
use crate::daemon::Daemon;
use crate::fixtures::assertions::assert_near;
use crate::fixtures::jack_rig::JackRig;
use crate::fixtures::pulse_dataset::{import_responses, true_responses};
use crate::fixtures::sandbox::{finish, signal, wait_until};

const PLAY: &str = "play rig.toml room.sofa tone.wav --azimuth 30 --yaw 0 --loop --switch-every 1";

/// A program that is ended when this is dropped. After SIGKILL, JACK would wait long for a client.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        signal(&self.0, Signal::SIGTERM);
        let _ = self.0.wait();
    }
}

/// The second server's card is ffmpeg, which writes all that it gets into `ears.raw`.
struct TwoServers {
    /// The second server, with its card first.
    second: Vec<Running>,
    main: JackRig,
}

impl TwoServers {
    fn new() -> Self {
        let main = JackRig::new();
        let sandbox = &main.sandbox;
        let name = format!("aurig-test-{}-second", std::process::id());
        let server = Running(sandbox.spawn_script(&format!(
            "JACK_NO_AUDIO_RESERVATION=1 exec jackd -n {name} -S -t 5000 -d dummy -r 48000 -p 512 >/dev/null 2>&1"
        )));
        sandbox.run_other(&format!("jack_wait -s {name} -w -t 100"));
        let card = Running(sandbox.spawn_script(&format!(
            "JACK_DEFAULT_SERVER={name} exec ffmpeg -nostdin -f jack -channels 2 -i ears \
             -f f32le -flush_packets 1 ears.raw >/dev/null 2>&1"
        )));
        wait_until(|| sandbox.path("ears.raw").exists());

        let headphones = format!(
            "[headphones]\noutputs = [1, 2]\nhost = 'jack'\ndevice = 'ears'\nserver = '{name}'\nmargin = 30\n"
        );
        main.write_rig("jack", "card", &headphones);
        import_responses(sandbox, "room", &[30, 330], &[0], true_responses);
        sandbox.write_sound("tone.wav", &[&tone(1)]);
        Self {
            second: vec![card, server],
            main,
        }
    }

    /// The amplitude in each 10 ms in which an earphone has sounded.
    fn earphone_amplitudes(&self, side: usize) -> Vec<f32> {
        let bytes = std::fs::read(self.main.sandbox.path("ears.raw")).unwrap();
        let samples = bytes.as_chunks().0.iter().skip(side).step_by(2);
        amplitudes(
            &samples
                .map(|bytes| f32::from_le_bytes(*bytes))
                .collect::<Vec<_>>(),
        )
    }

    /// Starts playback, and returns when each route has sounded for a second.
    fn play(&self) -> Child {
        self.main.record_outputs();
        let earlier = self.earphone_amplitudes(0).len();
        let mut child = self.main.sandbox.spawn(&format!("{PLAY} --json"));
        wait_until(|| {
            std::thread::sleep(std::time::Duration::from_millis(200));
            let has_sounded = self.earphone_amplitudes(0).len() > earlier + 100
                && amplitudes(&self.main.recorded_outputs()[0]).len() > 100;
            has_sounded || child.try_wait().unwrap().is_some()
        });
        child
    }

    fn kill_second_server(&mut self) {
        signal(&self.second[1].0, Signal::SIGTERM);
    }
}

fn amplitudes(signal: &[f32]) -> Vec<f32> {
    let all = signal.chunks_exact(480).map(|part| 2f32.sqrt() * rms(part));
    all.filter(|amplitude| *amplitude > 1e-3).collect()
}

/// A busy machine loses samples, which the median does not show.
#[track_caller]
fn assert_median(mut amplitudes: Vec<f32>, expected: f32) {
    amplitudes.sort_by(f32::total_cmp);
    let median = amplitudes[amplitudes.len() / 2];
    assert!((median / expected - 1.0).abs() < 0.01, "{median}");
}

#[test]
fn each_route_sounds_on_its_own_server() {
    let servers = TwoServers::new();
    let child = servers.play();
    signal(&child, Signal::SIGINT);
    let played = finish(child).assert_success().json();

    assert_eq!(played["period"], 1024);
    assert_eq!(played["bridge"]["period"], 512);
    assert_near(
        &played["bridge"]["delay_ms"],
        (1024.0 + 512.0 + 32.0) / 48.0 + 30.0,
        0.01,
    );
    let outputs = servers.main.recorded_outputs();
    assert_median(amplitudes(&outputs[0]), 0.1);
    assert!(amplitudes(&outputs[1]).is_empty());
    // The dataset's gains for a source at 30° are 0.6 on the left and 0.4 on the right.
    assert_median(servers.earphone_amplitudes(0), 0.06);
    assert_median(servers.earphone_amplitudes(1), 0.04);
}

#[test]
fn the_server_that_is_killed_is_named() {
    let mut servers = TwoServers::new();
    let child = servers.play();
    servers.kill_second_server();
    finish(child).assert_exit(1, "the headphones' card: the device `ears`");
    let again = servers.main.sandbox.run(PLAY);
    again.assert_exit(1, "the headphones' card: cannot reach");
    drop(servers);

    let servers = TwoServers::new();
    let child = servers.play();
    servers.main.kill_server();
    finish(child).assert_exit(1, "the main card: the JACK device `card`");
}

#[test]
fn the_daemon_names_the_headphones_card_when_it_is_unplugged() {
    let mut servers = TwoServers::new();
    let daemon = Daemon::start(&servers.main.sandbox, "rig.toml");
    let id = daemon.submit(json!({
        "job": "play", "dataset": "room.sofa", "sound": "tone.wav", "azimuth": 30, "loop": true,
    }));
    wait_until(|| !servers.earphone_amplitudes(0).is_empty());

    servers.second.remove(0);
    let job = daemon.wait_for(id, "failed");
    assert!(
        job["ending"].to_string().contains("the headphones' card"),
        "{job}"
    );
    // Between jobs, the daemon opens the cards only while a client watches.
    let _stream = daemon.watch();
    wait_until(|| {
        daemon.get("status")["problems"]
            .to_string()
            .contains("the headphones' card")
    });
}
