//! Measures the time and memory of `info`, `analyse` and `export` on datasets of three sizes.
//!
//! The middle size is a full position: 180 yaws, 12 loudspeakers and responses of 0.5 s. The others
//! are a tenth of that and ten times that. `scripts/bench` runs this. It needs Linux.

#[path = "common/cost.rs"]
mod cost;
#[path = "common/goal.rs"]
mod goal;

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};

use cost::Cost;

const PYRATO_SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/reverberation.py");
const SPEAKERS: usize = 12;
const TAPS: usize = 24000;
const FULL_POSITION_YAWS: usize = 180;
const YAW_COUNTS: [usize; 3] = [18, FULL_POSITION_YAWS, 1800];

const ANALYSE: &str = "analyse set.sofa --json";
const COMMANDS: [&str; 3] = [
    ANALYSE,
    "export set.sofa --format wav --out out",
    "export set.sofa --format ssr --out out",
];

/// `info` must read less than this, which shows that it reads no samples.
const INFO_READ_LIMIT_MB: f64 = 5.0;
const MEMORY_LIMIT_MIB: f64 = 300.0;

/// Time counts as linear while the CPU time per response grows by less than this from size to size.
const GROWTH_LIMIT: f64 = 1.5;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Noise that decays by 60 dB in 0.3 s, down to a floor 70 dB below its start.
fn response(seed: usize) -> Vec<f32> {
    const ONSET: usize = 300;
    const FLOOR: f32 = 3e-4;

    let mut random = fastrand::Rng::with_seed(seed as u64).fork();
    let decay = |tap: usize| match tap.checked_sub(ONSET) {
        Some(age) => (-6.9 * age as f32 / 14400.0).exp(),
        None => 0.0,
    };
    (0..TAPS)
        .map(|tap| (decay(tap) + FLOOR) * (random.f32() - 0.5))
        .collect()
}

/// Azimuth, elevation and distance of `count` points that are evenly spaced on a circle.
fn circle(count: usize) -> Vec<f64> {
    (0..count)
        .flat_map(|point| [360.0 * point as f64 / count as f64, 0.0, 2.1])
        .collect()
}

/// The responses of one yaw in the order of `Data.IR`: by ear, then by tap, then by loudspeaker.
fn samples_of_one_yaw() -> Vec<f64> {
    let responses: Vec<Vec<f32>> = (0..2 * SPEAKERS).map(response).collect();
    let mut samples = Vec::new();
    for ear in responses.chunks(SPEAKERS) {
        for tap in 0..TAPS {
            samples.extend(ear.iter().map(|response| f64::from(response[tap])));
        }
    }
    samples
}

/// Writes a dataset that has the same responses at every yaw.
fn write_dataset(path: &Path, yaws: usize) -> Result<()> {
    let mut file = netcdf::create(path)?;
    file.add_attribute("SOFAConventions", "SingleRoomMIMOSRIR")?;
    for (name, length) in [
        ("M", yaws),
        ("R", 2),
        ("N", TAPS),
        ("E", SPEAKERS),
        ("C", 3),
        ("I", 1),
    ] {
        file.add_dimension(name, length)?;
    }
    for (name, dimensions, values) in [
        ("ListenerView", &["M", "C"][..], circle(yaws)),
        ("EmitterPosition", &["E", "C", "I"], circle(SPEAKERS)),
        ("Data.SamplingRate", &["I"], vec![48000.0]),
    ] {
        let mut variable = file.add_variable::<f64>(name, dimensions)?;
        variable.put_attribute("Type", "spherical")?;
        variable.put_values(&values, ..)?;
    }

    let samples = samples_of_one_yaw();
    let mut responses = file.add_variable::<f64>("Data.IR", &["M", "R", "N", "E"])?;
    // SAFETY: every element is written below.
    unsafe { responses.set_nofill() }?;
    for yaw in 0..yaws {
        responses.put_values(&samples, (yaw, .., .., ..))?;
    }
    file.close()?;
    Ok(fs::File::open(path)?.sync_all()?)
}

fn run_aurig(arguments: &str, folder: &Path) -> Result<Cost> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aurig"));
    Cost::of(command.args(arguments.split(' ')).current_dir(folder))
}

/// The seconds that pyfar and pyrato take to analyse the responses of one pair of ears.
fn pyrato_seconds(folder: &Path) -> Result<f64> {
    let bytes: Vec<u8> = (0..2 * SPEAKERS)
        .flat_map(response)
        .flat_map(f32::to_le_bytes)
        .collect();
    fs::write(folder.join("pairs.raw"), bytes)?;
    let python = std::env::var("PYTHON").unwrap_or("python3".into());
    let output = Command::new(python)
        .args([PYRATO_SCRIPT, "pairs.raw", &TAPS.to_string()])
        .current_dir(folder)
        .stderr(Stdio::inherit())
        .output()?;
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}

fn info_meets_goal(folder: &Path) -> Result<bool> {
    let cost = run_aurig("info set.sofa", folder)?;
    let size_mb = fs::metadata(folder.join("set.sofa"))?.len() as f64 / 1e6;
    let line = format!(
        "{size_mb:.0} MB: info takes {:.0} ms and reads {:.1} MB",
        1e3 * cost.seconds,
        cost.read_mb
    );
    Ok(goal::report(cost.read_mb < INFO_READ_LIMIT_MB, &line))
}

/// `wall_ms` and `cpu_ms` are the times that `analyse` took for one response.
fn analyse_beats_pyrato(folder: &Path, wall_ms: f64, cpu_ms: f64) -> Result<bool> {
    let pyrato_ms = 1e3 * pyrato_seconds(folder)?;
    let wall_ratio = pyrato_ms / wall_ms;
    let cpu_ratio = pyrato_ms / cpu_ms;
    let line = format!(
        "pyrato takes {pyrato_ms:.0} ms: {wall_ratio:.1} times as long, and {cpu_ratio:.1} times aurig's CPU time"
    );
    Ok(goal::report(wall_ratio >= 10.0, &line))
}

fn main() -> Result<ExitCode> {
    let temporary = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let folder = temporary.path();
    let mut met = Vec::new();

    // For each command, its CPU time per response at the size before.
    let mut previous_cpu_ms = [f64::INFINITY; COMMANDS.len()];
    for yaws in YAW_COUNTS {
        write_dataset(&folder.join("set.sofa"), yaws)?;
        met.push(info_meets_goal(folder)?);

        let responses = (yaws * SPEAKERS) as f64;
        for (index, command) in COMMANDS.into_iter().enumerate() {
            let cost = run_aurig(command, folder)?;
            let wall_ms = 1e3 * cost.seconds / responses;
            let cpu_ms = 1e3 * cost.cpu_seconds / responses;
            let is_linear = cpu_ms < GROWTH_LIMIT * previous_cpu_ms[index];
            previous_cpu_ms[index] = cpu_ms;
            let line = format!(
                "{command}: {:.1} s, {:.0} MiB; per response {wall_ms:.2} ms, and {cpu_ms:.2} ms of CPU",
                cost.seconds, cost.peak_mib
            );
            let fits_in_memory = cost.peak_mib < MEMORY_LIMIT_MIB;
            met.push(goal::report(fits_in_memory && is_linear, &line));
            let _ = fs::remove_dir_all(folder.join("out"));

            if yaws == FULL_POSITION_YAWS && command == ANALYSE {
                met.push(analyse_beats_pyrato(folder, wall_ms, cpu_ms)?);
            }
        }
    }
    Ok(goal::exit_code(&met))
}
