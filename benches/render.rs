//! Playback beside the SoundScape Renderer (SSR), on a JACK server of their own: 12 loudspeakers,
//! 360 yaws and 16384 taps, with a Razor AHRS that turns at 120°/s. `scripts/bench` runs this.

#[path = "render/head.rs"]
mod head;
#[path = "render/scene.rs"]
mod scene;

use std::path::Path;
use std::process::{Child, Command, ExitCode, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use jack::{AudioOut, Client, ClientOptions, Control, PortFlags};
use nix::sys::signal::{Signal, kill};
use nix::time::{clock_getcpuclockid, clock_gettime};
use nix::unistd::Pid;
use serde_json::Value;

const SETTLING: Duration = Duration::from_secs(1);
const MEASURED: Duration = Duration::from_secs(8);

/// The programs take turns so many times, since a shared machine's speed wanders. Medians count.
const ROUNDS: usize = 3;

/// A process that ends with the benchmark.
struct Running(Option<Child>);

struct Cost {
    loading: f64,
    /// Of one core, over all its threads.
    share: f64,
    mib: f64,
}

impl Running {
    fn start(line: &str, folder: &Path) -> Self {
        let mut words = line.split(' ');
        let program = words
            .next()
            .expect("a program")
            .replace("aurig", env!("CARGO_BIN_EXE_aurig"));
        let child = Command::new(&program)
            .args(words)
            .current_dir(folder)
            .env("JACK_NO_AUDIO_RESERVATION", "1")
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

    fn cost(&self, loading: f64) -> Cost {
        let clock = clock_getcpuclockid(self.pid()).expect("it runs");
        let used = || Duration::from(clock_gettime(clock).expect("it runs"));
        sleep(SETTLING);
        let (before, start) = (used(), Instant::now());
        sleep(MEASURED);
        let share = (used() - before).div_duration_f64(start.elapsed());

        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.pid())).expect("it runs");
        let kib = status
            .split_once("VmHWM:")
            .and_then(|(_, rest)| rest.split_whitespace().next());
        let kib: f64 = kib.and_then(|own| own.parse().ok()).expect("it has memory");
        Cost {
            loading,
            share,
            mib: kib / 1024.0,
        }
    }

    fn result(mut self) -> Value {
        kill(self.pid(), Signal::SIGTERM).expect("it runs");
        let output = self.0.take().expect("it runs").wait_with_output();
        serde_json::from_slice(&output.expect("it ends").stdout).expect("it prints JSON")
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.0.is_some() {
            let _ = kill(self.pid(), Signal::SIGTERM);
            sleep(SETTLING);
        }
        if let Some(mut child) = self.0.take() {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> (T, f64) {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return (found, start.elapsed().as_secs_f64());
        }
        assert!(start.elapsed().as_secs() < 120, "{what} did not come");
        sleep(Duration::from_millis(50));
    }
}

fn connect() -> Client {
    wait_for("JACK", || {
        Client::new("bench", ClientOptions::NO_START_SERVER).ok()
    })
    .0
    .0
}

fn ports(client: &Client, pattern: &str, flags: PortFlags, count: usize) -> (Vec<String>, f64) {
    let look = || Some(client.ports(Some(pattern), None, flags)).filter(|own| own.len() >= count);
    wait_for(pattern, look)
}

fn ssr(folder: &Path) -> Cost {
    let (client, razor) = (connect(), head::Razor::plug_in());
    let line = format!(
        "ssr-brs.nox --threads=1 -t razor --tracker-port={} scene.asd",
        razor.port
    );
    let ssr = Running::start(&line, folder);
    let (inputs, loading) = ports(&client, "Renderer:in", PortFlags::IS_INPUT, scene::SPEAKERS);

    let mut port = client
        .register_port("noise", AudioOut::default())
        .expect("a port");
    let (name, mut random) = (port.name().expect("a name"), fastrand::Rng::with_seed(0));
    let hiss = jack::contrib::ClosureProcessHandler::new(move |_, scope| {
        port.as_mut_slice(scope)
            .fill_with(|| 0.1 * (random.f32() - 0.5));
        Control::Continue
    });
    let active = client.activate_async((), hiss).expect("it starts");
    sleep(SETTLING);
    for input in inputs {
        active
            .as_client()
            .connect_ports_by_name(&name, &input)
            .expect("it connects");
    }
    let cost = ssr.cost(loading);
    assert!(razor.is_read(), "SSR did not start the tracker");
    cost
}

fn aurig(folder: &Path, options: &str) -> (Cost, Value) {
    let (client, razor) = (connect(), head::Razor::plug_in());
    scene::write_rig(folder, &razor.port);
    let line = format!("aurig play rig.toml room.sofa noise.wav --loop --json {options}");
    let aurig = Running::start(line.trim(), folder);
    let (_, loading) = ports(&client, "aurig:out", PortFlags::IS_OUTPUT, 2);
    drop(client);
    let (cost, result) = (aurig.cost(loading), aurig.result());
    let rate = result["tracker"]["rate_hz"].as_f64();
    assert!(
        rate.is_some_and(|own| own > 90.0),
        "the head did not turn: {result}"
    );
    (cost, result)
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}

/// The median CPU share and the largest memory, with a line about them.
fn describe<'a>(name: &str, costs: impl Iterator<Item = &'a Cost> + Clone) -> (f64, f64, String) {
    let shares = sorted(costs.clone().map(|own| 100.0 * own.share));
    let mib = sorted(costs.clone().map(|own| own.mib))[ROUNDS - 1];
    let loading = sorted(costs.map(|own| own.loading))[ROUNDS / 2];
    let line = format!("{name}: {shares:.2?}% of a core, {mib:.0} MiB, loaded in {loading:.1} s");
    (shares[ROUNDS / 2], mib, line)
}

fn compare(folder: &Path, period: usize, server: &str) -> bool {
    let outputs = scene::SPEAKERS + 2;
    let line = format!("jackd -n {server} -r -S -d dummy -r 48000 -p {period} -C 2 -P {outputs}");
    let _server = Running::start(&line, folder);
    let options = ["", "--mixing-time 50"];
    let round = |_| (ssr(folder), options.map(|own| aurig(folder, own)));
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    let (peer, peer_mib, line) = describe("SSR", rounds.iter().map(|own| &own.0));
    println!("       period {period}, {line}");

    let met = [(0, 5.0, peer_mib), (1, 10.0, 300.0)].map(|(n, times, most_mib)| {
        let runs = || rounds.iter().map(|own| &own.1[n]);
        let (share, mib, line) = describe(format!("aurig {}", options[n]).trim(), runs().map(|own| &own.0));
        let (ratio, met) = (peer / share, peer / share >= times && mib < most_mib);
        let verdict = if met { "met   " } else { "MISSED" };
        println!("{verdict} period {period}, {line}; {ratio:.1} times less CPU than SSR");

        let [mean, high, worst] = ["mean_percent", "p999_percent", "worst_percent"]
            .map(|field| sorted(runs().filter_map(|own| own.1["load"][field].as_f64())));
        println!("         callbacks in % of the period: mean {mean:?}, 99.9th percentile {high:?}, worst {worst:?}");
        met
    });
    !met.contains(&false)
}

fn main() -> ExitCode {
    let server = format!("aurig-bench-{}", std::process::id());
    // SAFETY: no other thread runs yet.
    unsafe { std::env::set_var("JACK_DEFAULT_SERVER", &server) };
    jack::set_logger(jack::LoggerType::None);

    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a folder");
    scene::write(folder.path()).expect("the disk has space");
    let met = [128, 64].map(|period| compare(folder.path(), period, &server));
    ExitCode::from(u8::from(met.contains(&false)))
}
