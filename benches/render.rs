//! Compares the CPU time and memory of `aurig play --live` with those of the SoundScape Renderer (SSR).
//!
//! Both render 12 loudspeakers with 360 yaws and 16384 taps on a private JACK server. The same client
//! feeds them with noise, and they follow a Razor AHRS head tracker that turns at 120°/s.
//! `scripts/bench` runs this.

#[path = "common/goal.rs"]
mod goal;
#[path = "common/live_sound.rs"]
mod live_sound;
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

use jack::PortFlags;
use live_sound::{NoiseSource, wait_for_sound};
use programs::{Process, connect_to_jack, sorted, wait_for_ports};
use razor::Razor;
use serde_json::Value;

const SETTLING_TIME: Duration = Duration::from_millis(500);

/// A shared machine's speed varies, so the programs take short turns. In 3 s the head turns once.
const TURN_TIME: Duration = Duration::from_secs(3);

/// A run for the callbacks' times is longer, so that the slowest thousandth is several callbacks.
const TIMING_RUN_TIME: Duration = Duration::from_secs(12);

/// The callbacks' 99.9th percentile by the CPU clock must stay below this percentage of the period.
const HIGHEST_CALLBACK_PERCENT: f64 = 25.0;

const MIXING_TIME: &str = "--mixing-time 50";
const MIXING_TIME_MEMORY_MIB: f64 = 300.0;

struct Comparison {
    period: usize,
    /// The number of turns of each program. It is odd, so that one of them is the median.
    turns: usize,
    /// How many times less CPU time than SSR aurig must use.
    least_cpu_ratio: f64,
}

const COMPARISONS: [Comparison; 2] = [
    Comparison {
        period: 128,
        turns: 9,
        least_cpu_ratio: 15.0,
    },
    Comparison {
        period: 64,
        turns: 3,
        least_cpu_ratio: 10.0,
    },
];

/// What one run of a program used.
struct Cost {
    /// The time until its JACK ports appeared.
    loading_seconds: f64,
    /// The percentage of one core that all its threads used.
    cpu_percent: f64,
    peak_mib: f64,
}

/// Patterns for the names of a renderer's JACK ports.
struct RendererPorts<'a> {
    feeds: &'a str,
    left_ear: &'a str,
}

impl Cost {
    /// Feeds a renderer that has just been started, and measures it for `time` once it sounds.
    fn measure(process: &Process, ports: &RendererPorts, time: Duration) -> Self {
        let started = Instant::now();
        let client = connect_to_jack();
        let feeds = wait_for_ports(&client, ports.feeds, PortFlags::IS_INPUT, scene::SPEAKERS);
        let ears = wait_for_ports(&client, ports.left_ear, PortFlags::IS_OUTPUT, 1);
        let loading = started.elapsed();
        drop(client);

        let _source = NoiseSource::feed(&feeds);
        wait_for_sound(&ears[0]);
        sleep(SETTLING_TIME);
        let cpu_before = process.cpu_time();
        let start = Instant::now();
        sleep(time);
        let cpu_time = process.cpu_time() - cpu_before;
        Self {
            loading_seconds: loading.as_secs_f64(),
            cpu_percent: 100.0 * cpu_time.div_duration_f64(start.elapsed()),
            peak_mib: process.memory_mib("VmHWM"),
        }
    }
}

struct AurigRun {
    cost: Cost,
    /// The callback times that `aurig play` reported.
    load: Value,
}

fn run_ssr(folder: &Path) -> Cost {
    let razor = Razor::plug_in();
    let command_line = format!(
        "ssr-brs.nox --threads=1 -t razor --tracker-port={} scene.asd",
        razor.port
    );
    let ssr = Process::start(&command_line, folder);
    let ports = RendererPorts {
        feeds: "Renderer:in",
        left_ear: "Renderer:out_1",
    };
    let cost = Cost::measure(&ssr, &ports, TURN_TIME);
    assert!(razor.is_streaming(), "SSR did not start the tracker");
    cost
}

fn run_aurig(folder: &Path, options: &str, variables: &[(&str, &str)], time: Duration) -> AurigRun {
    let razor = Razor::plug_in();
    scene::write_rig(folder, &razor.port);
    let command_line = format!("aurig play rig.toml room.sofa --live --json {options}");
    let mut aurig = Process::start_with(command_line.trim(), folder, variables);
    let ports = RendererPorts {
        feeds: "aurig:feed_",
        left_ear: &format!("aurig:out_{}", scene::SPEAKERS + 1),
    };
    let cost = Cost::measure(&aurig, &ports, time);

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

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let values = sorted(values);
    values[values.len() / 2]
}

fn peak_mib(costs: &[Cost]) -> f64 {
    costs.iter().map(|cost| cost.peak_mib).fold(0.0, f64::max)
}

/// One line about what a program used in all its turns.
fn describe(costs: &[Cost]) -> String {
    let cpu_percents: Vec<f64> = costs.iter().map(|cost| cost.cpu_percent).collect();
    format!(
        "{:.2}% of a core, the median of {cpu_percents:.2?}; {:.0} MiB; loaded in {:.1} s",
        median(cpu_percents.iter().copied()),
        peak_mib(costs),
        median(costs.iter().map(|cost| cost.loading_seconds)),
    )
}

/// Lets the programs take turns. Returns whether aurig meets the goals for CPU time and memory.
fn compare_with_ssr(folder: &Path, comparison: &Comparison) -> [bool; 2] {
    let mut ssr = Vec::new();
    let mut aurig = Vec::new();
    let mut loads = Vec::new();
    for _ in 0..comparison.turns {
        ssr.push(run_ssr(folder));
        let run = run_aurig(folder, "", &[], TURN_TIME);
        aurig.push(run.cost);
        loads.push(run.load);
    }
    println!("       SSR: {}", describe(&ssr));
    println!("       aurig: {}", describe(&aurig));
    programs::print_callback_times("wall clock", &Vec::from_iter(&loads));

    // Each turn is compared with its neighbour in time, which met the machine in a similar state.
    let turns = ssr.iter().zip(&aurig);
    let ratios = sorted(turns.map(|(ssr, aurig)| ssr.cpu_percent / aurig.cpu_percent));
    let ratio = median(ratios.iter().copied());
    let least = comparison.least_cpu_ratio;
    let cpu_line = format!(
        "{ratio:.1} times less CPU than SSR, the median of {ratios:.1?}; the goal is {least}"
    );
    [
        goal::report(ratio >= least, &cpu_line),
        goal::report(peak_mib(&aurig) < peak_mib(&ssr), "less memory than SSR"),
    ]
}

/// Reading the CPU clock costs some time itself, so this is a run of its own.
fn check_callback_times(folder: &Path) -> bool {
    let run = run_aurig(folder, "", &[("AURIG_CPU_CLOCK", "1")], TIMING_RUN_TIME);
    let by_cpu_clock = &run.load["cpu_clock"];
    let percent = by_cpu_clock["p999_percent"]
        .as_f64()
        .expect("aurig reads the CPU clock");
    let line = format!(
        "99.9% of {} callbacks take at most {percent}% of the period; the goal is under {HIGHEST_CALLBACK_PERCENT}%",
        by_cpu_clock["callbacks"]
    );
    let met = goal::report(percent < HIGHEST_CALLBACK_PERCENT, &line);
    programs::print_callback_times("thread's CPU clock", &[by_cpu_clock]);
    programs::print_callback_times("wall clock", &[&run.load]);
    met
}

fn check_mixing_time(folder: &Path) -> bool {
    let cost = run_aurig(folder, MIXING_TIME, &[], TURN_TIME).cost;
    let line = format!(
        "with {MIXING_TIME}: {:.2}% of a core, {:.0} MiB; the goal is under {MIXING_TIME_MEMORY_MIB} MiB",
        cost.cpu_percent, cost.peak_mib
    );
    goal::report(cost.peak_mib < MIXING_TIME_MEMORY_MIB, &line)
}

fn main() -> ExitCode {
    programs::name_jack_server();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a temporary folder");
    let folder = folder.path();
    scene::write(folder).expect("the disk has space");

    let mut met = Vec::new();
    for comparison in &COMPARISONS {
        println!("Period {}", comparison.period);
        let _server = programs::start_jack_server(comparison.period, folder);
        // A renderer that starts before the server would fail.
        drop(connect_to_jack());
        met.extend(compare_with_ssr(folder, comparison));
        met.push(check_callback_times(folder));
        met.push(check_mixing_time(folder));
    }
    goal::exit_code(&met)
}
