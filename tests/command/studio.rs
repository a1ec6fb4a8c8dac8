//! A real JACK server with its dummy driver, and a card on it that ALSA can reach too.
//!
//! The card is a JACK client whose paths are plain delays and gains, so the responses are known.

use std::collections::VecDeque;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use jack::{AsyncClient, AudioIn, AudioOut, Client, ClientOptions, Control, Port, ProcessScope};
use nix::sys::signal::Signal;

use crate::shell::{RIG, Shell, signal, wait_until};

/// The converter's delay in samples, and its gain.
pub const CONVERTER: (usize, f32) = (137, 0.5);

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
    sounding: Arc<AtomicUsize>,
    tape: Tape,
}

/// Each output, once somebody has put in a reel for it.
type Tape = Arc<Mutex<Vec<Vec<f32>>>>;

impl jack::ProcessHandler for Room {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let mut played = self.playback.iter().flat_map(|port| port.as_slice(scope));
        if played.any(|sample| *sample != 0.0) {
            self.sounding.fetch_add(1, Ordering::SeqCst);
        }
        for (reel, port) in self.tape.lock().unwrap().iter_mut().zip(&self.playback) {
            reel.extend(port.as_slice(scope));
        }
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

pub struct Studio {
    pub shell: Shell,
    pub tape: Tape,
    sounding: Arc<AtomicUsize>,
    card: Option<AsyncClient<(), Room>>,
    server: Child,
    _turn: MutexGuard<'static, ()>,
}

impl Studio {
    pub fn new() -> Self {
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
            sounding: Arc::default(),
            tape: Tape::default(),
            card: None,
            server,
            _turn: turn,
        };
        studio.plug_in();
        studio
    }

    /// The periods so far in which any output was not silent.
    pub fn sounding_periods(&self) -> usize {
        self.sounding.load(Ordering::SeqCst)
    }

    pub fn unplug(&mut self) {
        self.card = None;
    }

    pub fn plug_in(&mut self) {
        jack::set_logger(jack::LoggerType::None);
        let mut client = None;
        wait_until(|| {
            client = Client::new("card", ClientOptions::NO_START_SERVER).ok();
            client.is_some()
        });
        let client = client.unwrap().0;
        let room = Room {
            sounding: Arc::clone(&self.sounding),
            tape: Arc::clone(&self.tape),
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
    pub fn write_rig(&self, host: &str, device: &str, more: &str) {
        let audio = format!("host = '{host}'\ndevice = '{device}'\nbuffer = 4096");
        self.shell.write(
            "rig.toml",
            RIG.replace("host = \"sim\"", &audio) + "[quality]\nretries = 20\n" + more,
        );
    }

    /// At 1 kHz and 5 kHz, each response must be that of its delay and gain alone.
    pub fn assert_true_responses(&self) {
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
