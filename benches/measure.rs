//! Measures the length of a take, the memory of a run and the speed of deconvolution.
//!
//! The rig is `rigs/simulated.toml`: 12 loudspeakers, a 3 s sweep from 20 Hz to 20 kHz, responses of
//! 0.5 s, and harmonics up to the fifth. `scripts/bench` runs this.

#[path = "common/goal.rs"]
mod goal;

use std::fs;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};

const RIG: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/rigs/simulated.toml");
const SCIPY_SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/division.py");

/// Deconvolution is timed this many times, and the fastest counts.
const REPEATS: usize = 15;

fn stdout_of(command: &mut Command) -> String {
    let output = command
        .stderr(Stdio::null())
        .output()
        .expect("the program starts");
    assert!(output.status.success(), "{command:?} failed");
    String::from_utf8(output.stdout).expect("the program prints text")
}

/// Runs `aurig measure` into the folder `out`, and returns its result.
fn measure(out: &Path, options: &[&str]) -> serde_json::Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aurig"));
    command
        .args(["measure", RIG, "--json", "--out"])
        .arg(out)
        .args(options);
    serde_json::from_str(&stdout_of(&mut command)).expect("aurig prints JSON")
}

fn overlap_meets_goal(folder: &Path) -> bool {
    let take_seconds = |options: &[&str]| {
        let plan = measure(&folder.join("plan"), options);
        plan["take_seconds"].as_f64().expect("a duration")
    };
    let overlapped = take_seconds(&["--dry-run"]);
    let sequential = take_seconds(&["--dry-run", "--sequential"]);
    let ratio = sequential / overlapped;
    let line = format!(
        "a take lasts {overlapped:.2} s against {sequential:.2} s in sequence: {ratio:.2} times shorter"
    );
    goal::report(ratio >= 2.4, &line)
}

/// The peak memory of the largest child process so far.
fn peak_child_mib() -> f64 {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).expect("the system reports the usage");
    usage.max_rss() as f64 / 1024.0
}

/// Call this before Python runs, since its memory would count too. It leaves a run in `few/`.
fn memory_meets_goal(folder: &Path) -> bool {
    measure(&folder.join("few"), &["--yaw", "0:30:330"]);
    let few_mib = peak_child_mib();

    let start = Instant::now();
    measure(&folder.join("all"), &["--yaw", "0:2:358"]);
    let seconds = start.elapsed().as_secs_f64();
    let all_mib = peak_child_mib();

    let line = format!(
        "180 yaws peak at {all_mib:.0} MiB and take {seconds:.0} s; 12 yaws peak at {few_mib:.0} MiB"
    );
    goal::report(all_mib < 300.0 && all_mib < 1.1 * few_mib, &line)
}

/// The interleaved samples of a WAV file.
fn read_wav(path: &Path) -> Vec<f32> {
    let mut reader = hound::WavReader::open(path).expect("the run has the file");
    reader.samples().flatten().collect()
}

/// Writes the samples as raw 32-bit floats, and returns the path.
fn write_raw(path: PathBuf, samples: &[f32]) -> PathBuf {
    let bytes: Vec<u8> = samples.iter().copied().flat_map(f32::to_le_bytes).collect();
    fs::write(&path, bytes).expect("the disk has space");
    path
}

fn aurig_seconds(sweep: &[f32], channels: &[Vec<f32>]) -> f64 {
    let mut deconvolver = aurig::Deconvolver::new(sweep, 48000, [20.0, 20000.0], channels[0].len());
    let mut fastest = f64::MAX;
    for _ in 0..REPEATS {
        let start = Instant::now();
        for channel in channels {
            black_box(deconvolver.response(channel));
        }
        fastest = fastest.min(start.elapsed().as_secs_f64());
    }
    fastest
}

struct ScipySeconds {
    double_precision: f64,
    single_precision: f64,
}

fn scipy_seconds(folder: &Path, sweep: &[f32], channels: &[Vec<f32>]) -> ScipySeconds {
    let mut command = Command::new(std::env::var("PYTHON").unwrap_or("python3".into()));
    command
        .arg(SCIPY_SCRIPT)
        .arg(write_raw(folder.join("sweep.raw"), sweep))
        .arg(write_raw(folder.join("recording.raw"), &channels.concat()))
        .arg(channels.len().to_string());
    let times: Vec<f64> = stdout_of(&mut command)
        .split_whitespace()
        .map(|time| time.parse().expect("a time"))
        .collect();
    ScipySeconds {
        double_precision: times[0],
        single_precision: times[1],
    }
}

fn deconvolution_meets_goal(run_folder: &Path) -> bool {
    let sweep = read_wav(&run_folder.join("sweep.wav"));
    let take = read_wav(&run_folder.join("takes/x0y0/yaw0-1.wav"));
    // A take has three channels. The loopback's is not stored, so the left ear stands in for it.
    let ear = |index: usize| -> Vec<f32> { take.iter().copied().skip(index).step_by(2).collect() };
    let channels = [ear(0), ear(1), ear(0)];

    let aurig = aurig_seconds(&sweep, &channels);
    let scipy = scipy_seconds(run_folder, &sweep, &channels);
    let double_ratio = scipy.double_precision / aurig;
    let single_ratio = scipy.single_precision / aurig;
    let line = format!(
        "3 channels deconvolve in {:.1} ms: {double_ratio:.2} times as fast as scipy, and {single_ratio:.2} times as fast as scipy in single precision",
        1e3 * aurig
    );
    goal::report(double_ratio >= 2.0, &line)
}

fn main() -> ExitCode {
    let temporary = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a temporary folder");
    let folder = temporary.path();
    goal::exit_code(&[
        overlap_meets_goal(folder),
        memory_meets_goal(folder),
        deconvolution_meets_goal(&folder.join("few")),
    ])
}
