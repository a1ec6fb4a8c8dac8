//! The goals for speed and memory, on the Salford rig: 12 loudspeakers, a 3 s sweep from 20 Hz to
//! 20 kHz, 0.5 s responses, harmonics up to the fifth. `scripts/bench` runs this.

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};

const RIG: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/rigs/simulated.toml");
const PEER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/division.py");
const REPEATS: usize = 15;

fn output(command: &mut Command) -> String {
    let output = command
        .stderr(Stdio::null())
        .output()
        .expect("the program starts");
    assert!(output.status.success(), "{command:?} failed");
    String::from_utf8(output.stdout).expect("it prints text")
}

fn measure(out: &Path, options: &[&str]) -> serde_json::Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aurig"));
    command
        .args(["measure", RIG, "--json", "--out"])
        .arg(out)
        .args(options);
    serde_json::from_str(&output(&mut command)).expect("it prints JSON")
}

fn goal(met: bool, line: &str) -> bool {
    println!("{} {line}", if met { "met   " } else { "MISSED" });
    met
}

fn overlap(folder: &Path) -> bool {
    let seconds = |options| {
        measure(&folder.join("plan"), options)["take_seconds"]
            .as_f64()
            .expect("a duration")
    };
    let (overlapped, sequential) = (
        seconds(&["--dry-run"][..]),
        seconds(&["--dry-run", "--sequential"]),
    );
    let ratio = sequential / overlapped;
    goal(
        ratio >= 2.4,
        &format!(
            "a take lasts {overlapped:.2} s against {sequential:.2} s in sequence: {ratio:.2} times shorter"
        ),
    )
}

/// The system reports the largest of all children so far, so this comes before the peer runs.
fn memory(folder: &Path) -> bool {
    let peak_mib = |name: &str, yaws: &str| {
        let start = Instant::now();
        measure(&folder.join(name), &["--yaw", yaws]);
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN).expect("the system counts");
        (
            usage.max_rss() as f64 / 1024.0,
            start.elapsed().as_secs_f64(),
        )
    };
    let ((few, _), (all, seconds)) = (peak_mib("few", "0:30:330"), peak_mib("all", "0:2:358"));
    let line = format!(
        "180 yaws peak at {all:.0} MiB and take {seconds:.0} s; 12 yaws peak at {few:.0} MiB"
    );
    goal(all < 300.0 && all < 1.1 * few, &line)
}

fn deconvolution(run: &Path) -> bool {
    let read = |name: &str| -> Vec<f32> {
        hound::WavReader::open(run.join(name))
            .expect("the run has it")
            .samples()
            .flatten()
            .collect()
    };
    let (sweep, ears) = (read("sweep.wav"), read("takes/x0y0/yaw0-1.wav"));
    let channels = [0, 1, 0].map(|ear| {
        ears.iter()
            .copied()
            .skip(ear)
            .step_by(2)
            .collect::<Vec<f32>>()
    });

    let mut deconvolver =
        aurig::Deconvolver::new(&sweep, 48000, [20.0, 20000.0], channels[0].len());
    let once = |_| {
        let start = Instant::now();
        for channel in &channels {
            black_box(deconvolver.response(channel));
        }
        start.elapsed().as_secs_f64()
    };
    let ours = (0..REPEATS).map(once).fold(f64::MAX, f64::min);

    let files =
        [("sweep.raw", sweep), ("recording.raw", channels.concat())].map(|(name, samples)| {
            let bytes: Vec<u8> = samples.into_iter().flat_map(f32::to_le_bytes).collect();
            fs::write(run.join(name), bytes).expect("the disk has space");
            run.join(name)
        });
    let python = std::env::var("PYTHON").unwrap_or("python3".into());
    let printed = output(Command::new(python).arg(PEER).args(files).arg("3"));
    let theirs: Vec<f64> = printed
        .split_whitespace()
        .map(|time| time.parse().expect("a time"))
        .collect();

    let [double, single] = [theirs[0] / ours, theirs[1] / ours];
    let line = format!(
        "3 channels deconvolve in {:.1} ms: {double:.2} times as fast as scipy, and {single:.2} times as fast as scipy in single precision",
        1e3 * ours
    );
    goal(double >= 2.0, &line)
}

fn main() -> ExitCode {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a folder");
    let folder = folder.path();
    let met = [
        overlap(folder),
        memory(folder),
        deconvolution(&folder.join("few")),
    ];
    ExitCode::from(u8::from(met.contains(&false)))
}
