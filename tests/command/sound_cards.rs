//! A real JACK server with its dummy driver, reached directly and through ALSA.
//!
//! The card is a JACK client whose paths are plain delays and gains, so the responses are known.

use std::collections::VecDeque;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

use jack::{AsyncClient, AudioIn, AudioOut, Client, ClientOptions, Control, Port, ProcessScope};
use nix::sys::signal::Signal;

use crate::shell::{RIG, Shell, finish, free_port, osc, signal, wait_until};

/// The converter's delay in samples, and its gain.
const CONVERTER: (usize, f32) = (137, 0.5);

/// Output, input, and the delay and gain between them after the converter.
const PATHS: [(usize, usize, usize, f32); 5] = [
    (0, 0, 288, 0.8),
    (0, 1, 300, 0.4),
    (1, 0, 300, 0.4),
    (1, 1, 288, 0.8),
    (2, 2, 0, 1.0),
];

/// JACK allows few servers on a machine.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

struct Room {
    playback: Vec<Port<AudioIn>>,
    capture: Vec<Port<AudioOut>>,
    lines: Vec<VecDeque<f32>>,
}

impl jack::ProcessHandler for Room {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        self.capture
            .iter_mut()
            .for_each(|port| port.as_mut_slice(scope).fill(0.0));
        for ((output, input, _, gain), line) in PATHS.iter().zip(&mut self.lines) {
            line.extend(self.playback[*output].as_slice(scope));
            for sample in self.capture[*input].as_mut_slice(scope) {
                *sample += CONVERTER.1 * gain * line.pop_front().unwrap();
            }
        }
        Control::Continue
    }
}

struct Studio {
    shell: Shell,
    card: Option<AsyncClient<(), Room>>,
    server: Child,
    _turn: MutexGuard<'static, ()>,
}

impl Studio {
    fn new() -> Self {
        let turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
        let name = format!("aurig-test-{}", std::process::id());
        // In synchronous mode a busy machine slows the server down, and loses no samples.
        let server = Command::new("jackd")
            .args([
                "-n", &name, "-S", "-t", "5000", "-d", "dummy", "-r", "48000", "-p", "1024",
            ])
            .env("JACK_NO_AUDIO_RESERVATION", "1")
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("jackd is installed by scripts/setup");
        // SAFETY: the jack crate can name a server in no other way. Only JACK's C code reads the
        // environment without Rust's lock, and the mutex keeps it from running now.
        unsafe { std::env::set_var("JACK_DEFAULT_SERVER", &name) };

        let mut shell = Shell::new();
        let ports = |kind: &str| {
            (0..3)
                .map(|n| format!("{n} \"card:{kind}_{}\"", n + 1))
                .collect::<Vec<_>>()
                .join(" ")
        };
        shell.write("asound.conf", format!(
            "pcm.card {{ type jack playback_ports {{ {} }} capture_ports {{ {} }} hint.description card }}\n\
             pcm.integer {{ type lfloat slave {{ pcm card format FLOAT_LE }} hint.description integer }}",
            ports("playback"),
            ports("capture")
        ));
        let configuration = format!(
            "/usr/share/alsa/alsa.conf:{}",
            shell.path("asound.conf").display()
        );
        shell.environment = vec![
            ("ALSA_CONFIG_PATH", configuration),
            ("JACK_NO_START_SERVER", "1".into()),
        ];

        let mut studio = Self {
            shell,
            card: None,
            server,
            _turn: turn,
        };
        studio.plug_in();
        studio
    }

    fn plug_in(&mut self) {
        jack::set_logger(jack::LoggerType::None);
        let mut client = None;
        wait_until(|| {
            client = Client::new("card", ClientOptions::NO_START_SERVER).ok();
            client.is_some()
        });
        let client = client.unwrap().0;
        let room = Room {
            playback: (1..=3)
                .map(|n| {
                    client
                        .register_port(&format!("playback_{n}"), AudioIn::default())
                        .unwrap()
                })
                .collect(),
            capture: (1..=3)
                .map(|n| {
                    client
                        .register_port(&format!("capture_{n}"), AudioOut::default())
                        .unwrap()
                })
                .collect(),
            lines: PATHS
                .iter()
                .map(|path| vec![0.0; CONVERTER.0 + path.2].into())
                .collect(),
        };
        self.card = Some(client.activate_async((), room).unwrap());
    }

    /// Takes may be repeated many times, since a busy machine makes ALSA lose samples.
    fn write_rig(&self, host: &str, device: &str, more: &str) {
        let audio = format!("host = '{host}'\ndevice = '{device}'\nbuffer = 4096");
        self.shell.write(
            "rig.toml",
            RIG.replace("host = \"sim\"", &audio) + "[quality]\nretries = 20\n" + more,
        );
    }

    /// At 1 kHz and 5 kHz, each response must be that of its delay and gain alone.
    fn assert_true_responses(&self) {
        let data = self.shell.variable("run/x0y0.sofa", "Data.IR");
        for (speaker, ear, delay, gain) in &PATHS[..4] {
            for hertz in [1000.0, 5000.0] {
                let response = data[ear * 9600 + speaker..]
                    .iter()
                    .step_by(2)
                    .take(4800)
                    .enumerate();
                let (re, im) = response.fold((0.0, 0.0), |(re, im), (n, x)| {
                    let phase =
                        std::f64::consts::TAU * hertz * (n as f64 - *delay as f64) / 48000.0;
                    (re + x * phase.cos(), im + x * phase.sin())
                });
                assert!(
                    (re / f64::from(*gain) - 1.0).hypot(im) < 3e-3,
                    "{re} {im} at {hertz} Hz"
                );
            }
        }
    }
}

impl Drop for Studio {
    fn drop(&mut self) {
        self.card = None;
        signal(&self.server, Signal::SIGTERM);
        let _ = self.server.wait();
    }
}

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
    studio.card = None;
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
