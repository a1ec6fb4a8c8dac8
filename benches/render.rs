//! Compares the CPU time and memory of `aurig play` with those of the SoundScape Renderer (SSR).
//!
//! Both play 12 loudspeakers with 360 yaws and 16384 taps on a private JACK server, and follow a
//! Razor AHRS head tracker that turns at 120°/s. `scripts/bench` runs this.

#[path = "common/goal.rs"]
mod goal;
#[path = "common/programs.rs"]
mod programs;
#[path = "common/razor.rs"]
mod razor;
#[path = "common/scene.rs"]
mod scene;

use std::path::Path;
use std::process::ExitCode;
use std::thread::sleep;
use std::time::{Duration, Instant};

use jack::{AudioOut, Control, PortFlags};
use programs::{Process, connect_to_jack, sorted, wait_for_ports};
use razor::Razor;
use serde_json::Value;

const SETTLING_TIME: Duration = Duration::from_secs(1);
const MEASURED_TIME: Duration = Duration::from_secs(8);

/// The programs run in turn this many times, because a shared machine's speed varies.
const ROUNDS: usize = 3;

/// What one run of a program used.
struct Cost {
    /// The time until its JACK ports appeared.
    loading_seconds: f64,
    /// The share of one core that all its threads used.
    cpu_share: f64,
    peak_mib: f64,
}

impl Cost {
    fn measure(process: &Process, loading: Duration) -> Self {
        sleep(SETTLING_TIME);
        let cpu_before = process.cpu_time();
        let start = Instant::now();
        sleep(MEASURED_TIME);
        Self {
            loading_seconds: loading.as_secs_f64(),
            cpu_share: (process.cpu_time() - cpu_before).div_duration_f64(start.elapsed()),
            peak_mib: process.memory_mib("VmHWM"),
        }
    }
}

/// What a program used over all rounds.
struct Summary {
    median_cpu_percent: f64,
    peak_mib: f64,
    line: String,
}

impl Summary {
    fn new(program: &str, costs: &[&Cost]) -> Self {
        let cpu_percent = sorted(costs.iter().map(|cost| 100.0 * cost.cpu_share));
        let peak_mib = sorted(costs.iter().map(|cost| cost.peak_mib))[ROUNDS - 1];
        let loading = sorted(costs.iter().map(|cost| cost.loading_seconds))[ROUNDS / 2];
        Self {
            median_cpu_percent: cpu_percent[ROUNDS / 2],
            peak_mib,
            line: format!(
                "{program}: {cpu_percent:.2?}% of a core, {peak_mib:.0} MiB, loaded in {loading:.1} s"
            ),
        }
    }
}

struct AurigRun {
    cost: Cost,
    /// The callback times that `aurig play` reported.
    load: Value,
}

struct Goal {
    /// How many times less CPU time than SSR aurig must use.
    cpu_ratio: f64,
    memory_limit_mib: f64,
}

fn run_ssr(folder: &Path) -> Cost {
    let client = connect_to_jack();
    let razor = Razor::plug_in();
    let command_line = format!(
        "ssr-brs.nox --threads=1 -t razor --tracker-port={} scene.asd",
        razor.port
    );
    let ssr = Process::start(&command_line, folder);
    let start = Instant::now();
    let inputs = wait_for_ports(&client, "Renderer:in", PortFlags::IS_INPUT, scene::SPEAKERS);
    let loading = start.elapsed();

    let mut noise_port = client
        .register_port("noise", AudioOut::default())
        .expect("JACK gives a port");
    let noise_port_name = noise_port.name().expect("the port has a name");
    let mut random = fastrand::Rng::with_seed(0);
    let play_noise = jack::contrib::ClosureProcessHandler::new(move |_, scope| {
        noise_port
            .as_mut_slice(scope)
            .fill_with(|| 0.1 * (random.f32() - 0.5));
        Control::Continue
    });
    let active_client = client
        .activate_async((), play_noise)
        .expect("the client starts");
    sleep(SETTLING_TIME);
    for input in inputs {
        active_client
            .as_client()
            .connect_ports_by_name(&noise_port_name, &input)
            .expect("the ports connect");
    }
    let cost = Cost::measure(&ssr, loading);
    assert!(razor.is_streaming(), "SSR did not start the tracker");
    cost
}

fn run_aurig(folder: &Path, options: &str) -> AurigRun {
    let client = connect_to_jack();
    let razor = Razor::plug_in();
    scene::write_rig(folder, &razor.port);
    let command_line = format!("aurig play rig.toml room.sofa noise.wav --loop --json {options}");
    let mut aurig = Process::start(command_line.trim(), folder);
    let start = Instant::now();
    wait_for_ports(&client, "aurig:out", PortFlags::IS_OUTPUT, 2);
    let loading = start.elapsed();
    drop(client);

    let cost = Cost::measure(&aurig, loading);
    let stdout = aurig.take_stdout();
    drop(aurig);
    let mut result: Value = serde_json::from_reader(stdout).expect("aurig prints JSON");
    let pose_rate = result["tracker"]["rate_hz"].as_f64();
    assert!(
        pose_rate.is_some_and(|hertz| hertz > 90.0),
        "the head did not turn: {result}"
    );
    let load = result["load"].take();
    AurigRun { cost, load }
}

/// Prints aurig's figures beside SSR's, and returns whether they meet the goal.
fn report(period: usize, options: &str, runs: &[AurigRun], ssr: &Summary, goal: &Goal) -> bool {
    let costs: Vec<&Cost> = runs.iter().map(|run| &run.cost).collect();
    let aurig = Summary::new(format!("aurig {options}").trim(), &costs);
    let ratio = ssr.median_cpu_percent / aurig.median_cpu_percent;
    let met = ratio >= goal.cpu_ratio && aurig.peak_mib < goal.memory_limit_mib;
    let line = format!(
        "period {period}, {}; {ratio:.1} times less CPU than SSR",
        aurig.line
    );
    goal::report(met, &line);

    let loads: Vec<&Value> = runs.iter().map(|run| &run.load).collect();
    programs::print_callback_times(&loads);
    met
}

fn compare_at_period(folder: &Path, period: usize) -> bool {
    const MIXING_TIME: &str = "--mixing-time 50";

    let _server = programs::start_jack_server(period, folder);
    let mut ssr_costs = Vec::new();
    let mut whole_runs = Vec::new();
    let mut mixing_runs = Vec::new();
    for _ in 0..ROUNDS {
        ssr_costs.push(run_ssr(folder));
        whole_runs.push(run_aurig(folder, ""));
        mixing_runs.push(run_aurig(folder, MIXING_TIME));
    }

    let ssr = Summary::new("SSR", &Vec::from_iter(&ssr_costs));
    println!("       period {period}, {}", ssr.line);
    let whole_goal = Goal {
        cpu_ratio: 5.0,
        memory_limit_mib: ssr.peak_mib,
    };
    let mixing_goal = Goal {
        cpu_ratio: 10.0,
        memory_limit_mib: 300.0,
    };
    let whole_met = report(period, "", &whole_runs, &ssr, &whole_goal);
    let mixing_met = report(period, MIXING_TIME, &mixing_runs, &ssr, &mixing_goal);
    whole_met && mixing_met
}

fn main() -> ExitCode {
    programs::name_jack_server();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a temporary folder");
    scene::write(folder.path()).expect("the disk has space");
    let met = [128, 64].map(|period| compare_at_period(folder.path(), period));
    goal::exit_code(&met)
}
