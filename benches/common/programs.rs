//! Starts programs on a JACK server that only this benchmark uses, and reads their CPU time and memory.

use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use jack::{Client, ClientOptions, PortFlags};
use nix::sys::signal::{Signal, kill};
use nix::time::{clock_getcpuclockid, clock_gettime};
use nix::unistd::Pid;
use serde_json::Value;

use crate::scene::SPEAKERS;

const LONGEST_WAIT: Duration = Duration::from_secs(120);

/// A child process, which is ended when this is dropped.
pub struct Process(Child);

impl Process {
    /// Runs the command line in `folder`. The name `aurig` stands for the program under test.
    pub fn start(command_line: &str, folder: &Path) -> Self {
        Self::start_with(command_line, folder, &[])
    }

    /// Like [`Process::start`], with further environment variables.
    pub fn start_with(command_line: &str, folder: &Path, variables: &[(&str, &str)]) -> Self {
        let mut words = command_line.split(' ');
        let name = words.next().expect("the line names a program");
        let program = name.replace("aurig", &program_under_test());
        let stdout = if command_line.contains("--json") {
            Stdio::piped()
        } else {
            Stdio::null()
        };
        let child = Command::new(&program)
            .args(words)
            .current_dir(folder)
            .env("JACK_NO_AUDIO_RESERVATION", "1")
            .env_remove("AURIG_TOKEN")
            .env_remove("AURIG_CPU_CLOCK")
            .envs(variables.iter().copied())
            .stdin(Stdio::piped())
            .stdout(stdout)
            .stderr(Stdio::null())
            .spawn();
        Self(child.unwrap_or_else(|error| panic!("{program}: {error}")))
    }

    fn pid(&self) -> Pid {
        Pid::from_raw(self.0.id() as i32)
    }

    /// The standard output of a process that was started with `--json`.
    pub fn take_stdout(&mut self) -> ChildStdout {
        self.0.stdout.take().expect("the process prints JSON")
    }

    /// The CPU time that all its threads have used so far.
    pub fn cpu_time(&self) -> Duration {
        let clock = clock_getcpuclockid(self.pid()).expect("the process runs");
        clock_gettime(clock).expect("the process runs").into()
    }

    /// Resident memory. `field` is `VmRSS` for the present size, or `VmHWM` for the peak.
    pub fn memory_mib(&self, field: &str) -> f64 {
        let path = format!("/proc/{}/status", self.pid());
        let status = std::fs::read_to_string(path).expect("the process runs");
        let line = status.lines().find(|line| line.starts_with(field));
        let number = line.and_then(|line| line.split_whitespace().nth(1));
        let kib: f64 = number
            .and_then(|number| number.parse().ok())
            .expect("the status gives the memory");
        kib / 1024.0
    }
}

impl Drop for Process {
    /// The process gets a second to end in good order before it is killed.
    fn drop(&mut self) {
        let _ = kill(self.pid(), Signal::SIGTERM);
        let deadline = Instant::now() + Duration::from_secs(1);
        while Instant::now() < deadline && matches!(self.0.try_wait(), Ok(None)) {
            sleep(Duration::from_millis(20));
        }
        if self.0.kill().is_ok() {
            let _ = self.0.wait();
        }
    }
}

/// The program that was built with the benchmark, unless `AURIG` gives the full path of another.
fn program_under_test() -> String {
    std::env::var("AURIG").unwrap_or(env!("CARGO_BIN_EXE_aurig").to_owned())
}

/// Calls `poll` until it gives a value. `what` names the value in the panic after a timeout.
pub fn wait_for<T>(what: &str, mut poll: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = poll() {
            return found;
        }
        assert!(start.elapsed() < LONGEST_WAIT, "{what} did not come");
        sleep(Duration::from_millis(50));
    }
}

/// Gives the JACK server a name that is unique to this process. Call it before any thread starts.
pub fn name_jack_server() {
    let name = format!("aurig-bench-{}", std::process::id());
    // SAFETY: no other thread runs yet.
    unsafe { std::env::set_var("JACK_DEFAULT_SERVER", name) };
    jack::set_logger(jack::LoggerType::None);
}

/// The server has an output for each loudspeaker and two for the headphones.
pub fn start_jack_server(period: usize, folder: &Path) -> Process {
    let outputs = SPEAKERS + 2;
    let command_line = format!("jackd -r -S -d dummy -r 48000 -p {period} -C 2 -P {outputs}");
    Process::start(&command_line, folder)
}

/// Waits until the JACK server accepts a client.
pub fn connect_to_jack() -> Client {
    let (client, _status) = wait_for("JACK", || {
        Client::new("bench", ClientOptions::NO_START_SERVER).ok()
    });
    client
}

/// Waits until at least `count` JACK ports match, and returns their names.
pub fn wait_for_ports(
    client: &Client,
    pattern: &str,
    flags: PortFlags,
    count: usize,
) -> Vec<String> {
    wait_for(pattern, || {
        let names = client.ports(Some(pattern), None, flags);
        (names.len() >= count).then_some(names)
    })
}

/// Prints the callback times of several runs, given the `load` in each result of `aurig play`.
/// `clock` names the clock that gave them.
pub fn print_callback_times(clock: &str, loads: &[&Value]) {
    let mean = sorted_field(loads, "mean_percent");
    let high = sorted_field(loads, "p999_percent");
    let worst = sorted_field(loads, "worst_percent");
    println!(
        "         callbacks by the {clock}, in % of the period: mean {mean:?}, 99.9th percentile {high:?}, worst {worst:?}"
    );
}

/// The numbers that these JSON objects have in `field`, in rising order.
pub fn sorted_field(objects: &[&Value], field: &str) -> Vec<f64> {
    sorted(objects.iter().filter_map(|object| object[field].as_f64()))
}

pub fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}
