//! Programs on a JACK server of the benchmark's own.

use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use jack::{Client, ClientOptions, PortFlags};
use nix::sys::signal::{Signal, kill};
use nix::time::{clock_getcpuclockid, clock_gettime};
use nix::unistd::Pid;

use crate::scene::SPEAKERS;

/// A process that ends with the benchmark.
pub struct Running(Option<Child>);

impl Running {
    pub fn start(line: &str, folder: &Path) -> Self {
        let mut words = line.split(' ');
        let program = words
            .next()
            .expect("a program")
            .replace("aurig", env!("CARGO_BIN_EXE_aurig"));
        let child = Command::new(&program)
            .args(words)
            .current_dir(folder)
            .env("JACK_NO_AUDIO_RESERVATION", "1")
            .env_remove("AURIG_TOKEN")
            .stdin(Stdio::piped())
            .stdout(if line.contains("--json") {
                Stdio::piped()
            } else {
                Stdio::null()
            })
            .stderr(Stdio::null())
            .spawn();
        Self(Some(child.unwrap_or_else(|why| panic!("{program}: {why}"))))
    }

    fn pid(&self) -> Pid {
        Pid::from_raw(self.0.as_ref().expect("it runs").id() as i32)
    }

    /// What it prints, if it was started with `--json`.
    pub fn output(&mut self) -> ChildStdout {
        let child = self.0.as_mut().expect("it runs");
        child.stdout.take().expect("it prints JSON")
    }

    /// Over all its threads.
    pub fn cpu_time(&self) -> Duration {
        let clock = clock_getcpuclockid(self.pid()).expect("it runs");
        clock_gettime(clock).expect("it runs").into()
    }

    /// `field` is `VmRSS` for now, or `VmHWM` for the peak.
    pub fn mib(&self, field: &str) -> f64 {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.pid())).expect("it runs");
        let kib = status
            .split_once(field)
            .and_then(|(_, rest)| rest.split_whitespace().nth(1));
        kib.and_then(|own| own.parse::<f64>().ok())
            .expect("it has memory")
            / 1024.0
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.0.is_some() {
            let _ = kill(self.pid(), Signal::SIGTERM);
            sleep(Duration::from_secs(1));
        }
        if let Some(mut child) = self.0.take() {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> (T, f64) {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return (found, start.elapsed().as_secs_f64());
        }
        assert!(start.elapsed().as_secs() < 120, "{what} did not come");
        sleep(Duration::from_millis(50));
    }
}

pub fn connect() -> Client {
    wait_for("JACK", || {
        Client::new("bench", ClientOptions::NO_START_SERVER).ok()
    })
    .0
    .0
}

pub fn ports(client: &Client, pattern: &str, flags: PortFlags, count: usize) -> (Vec<String>, f64) {
    let look = || Some(client.ports(Some(pattern), None, flags)).filter(|own| own.len() >= count);
    wait_for(pattern, look)
}

/// Names the server for this process and its children. To be called before any thread starts.
pub fn prepare() {
    let name = format!("aurig-bench-{}", std::process::id());
    // SAFETY: no other thread runs yet.
    unsafe { std::env::set_var("JACK_DEFAULT_SERVER", name) };
    jack::set_logger(jack::LoggerType::None);
}

pub fn jackd(period: usize, folder: &Path) -> Running {
    let outputs = SPEAKERS + 2;
    let line = format!("jackd -r -S -d dummy -r 48000 -p {period} -C 2 -P {outputs}");
    Running::start(&line, folder)
}

pub fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}
