//! Measures `aurig render` at a fixed yaw: its speed beside scipy's `oaconvolve`, and its memory with
//! a two-hour film.
//!
//! `scripts/bench` runs this. It needs Linux, and 7 GB of disk for a minute. `AURIG` in the
//! environment names another build of the program to measure.

#[path = "common/cost.rs"]
mod cost;
#[path = "common/goal.rs"]
mod goal;

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufReader, Write};
use std::path::Path;
use std::process::{Command, ExitCode};

use cost::Cost;
use hound::{SampleFormat, WavReader, WavSpec, WavWriter};

const SCIPY_SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/offline.py");
const RATE: u32 = 48000;

/// Makes responses of 0.5 s.
const SYNTH: &str = "synth --reverberation-time 0.5 --length 0.5 --yaw 0:30:330";
const TAPS: u32 = RATE / 2;

/// The programs run in turn this many times, because a shared machine's speed varies.
const ROUNDS: usize = 7;
const SPEED_GOAL: f64 = 5.0;
const MEMORY_LIMIT_MIB: f64 = 200.0;

/// Two signals count as the same if their difference is this far below them.
const AGREEMENT_DB: f64 = -100.0;

const FILM_SECONDS: u32 = 7200;
const FILM_CHANNELS: u16 = 6;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn run_aurig(arguments: &str, folder: &Path) -> Result<Cost> {
    let program = std::env::var("AURIG").unwrap_or(env!("CARGO_BIN_EXE_aurig").into());
    let mut command = Command::new(program);
    Cost::of(command.args(arguments.split(' ')).current_dir(folder))
}

fn run_scipy(folder: &Path) -> Result<Cost> {
    let python = std::env::var("PYTHON").unwrap_or("python3".into());
    let arguments = [SCIPY_SCRIPT, "ring.sofa", "noise.wav", "scipy.wav"];
    Cost::of(Command::new(python).args(arguments).current_dir(folder))
}

/// Writes two minutes of noise in 12 channels of floats.
fn write_noise(path: &Path) -> Result<()> {
    let spec = WavSpec {
        channels: 12,
        sample_rate: RATE,
        bits_per_sample: 32,
        sample_format: SampleFormat::Float,
    };
    let mut writer = WavWriter::create(path, spec)?;
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..120 * RATE * u32::from(spec.channels) {
        writer.write_sample(0.05 * (random.f32() - 0.5))?;
    }
    writer.finalize()?;
    flush(path)
}

/// Writes a 5.1 sound of 16 bits, in which one second of noise repeats.
fn write_film(path: &Path) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(2);
    let second: Vec<u8> = (0..RATE * u32::from(FILM_CHANNELS))
        .flat_map(|_| random.i16(-1000..1000).to_le_bytes())
        .collect();
    let data_bytes = FILM_SECONDS * second.len() as u32;
    let spec = WavSpec {
        channels: FILM_CHANNELS,
        sample_rate: RATE,
        bits_per_sample: 16,
        sample_format: SampleFormat::Int,
    };
    // This header lacks its two lengths, which follow its first name and its last.
    let mut header = spec.into_header_for_infinite_file();
    let end = header.len();
    header[4..8].copy_from_slice(&(data_bytes + end as u32 - 8).to_le_bytes());
    header[end - 4..].copy_from_slice(&data_bytes.to_le_bytes());

    let mut file = File::create(path)?;
    file.write_all(&header)?;
    for _ in 0..FILM_SECONDS {
        file.write_all(&second)?;
    }
    flush(path)
}

/// Keeps the system from writing a file to the disk during a later measurement.
fn flush(path: &Path) -> Result<()> {
    Ok(File::open(path)?.sync_all()?)
}

type Reader = WavReader<BufReader<File>>;

/// The energy of the difference between the next `frames` of two stereo files, relative to the second.
fn difference_db(first: &mut Reader, second: &mut Reader, frames: u32) -> Result<f64> {
    let mut error = 0.0;
    let mut energy = 0.0;
    let pairs = first.samples::<f32>().zip(second.samples::<f32>());
    for (a, b) in pairs.take(2 * frames as usize) {
        let reference = f64::from(b?);
        error += (f64::from(a?) - reference).powi(2);
        energy += reference.powi(2);
    }
    Ok(10.0 * (error / energy).log10())
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn print_medians(program: &str, costs: &[Cost]) {
    println!(
        "       {program}: {:.2} s, {:.2} s of CPU time, {:.0} MiB",
        median(costs.iter().map(|cost| cost.seconds)),
        median(costs.iter().map(|cost| cost.cpu_seconds)),
        median(costs.iter().map(|cost| cost.peak_mib))
    );
}

fn is_faster_than_scipy(folder: &Path) -> Result<bool> {
    let mut aurig = Vec::new();
    let mut scipy = Vec::new();
    for _ in 0..ROUNDS {
        for name in ["aurig.wav", "scipy.wav"] {
            let _ = fs::remove_file(folder.join(name));
        }
        let command = "render ring.sofa noise.wav --yaw 0 --out aurig.wav";
        aurig.push(run_aurig(command, folder)?);
        scipy.push(run_scipy(folder)?);
        flush(&folder.join("scipy.wav"))?;
    }
    print_medians("aurig", &aurig);
    print_medians("scipy", &scipy);

    let rounds = aurig.iter().zip(&scipy);
    let ratios: Vec<f64> = rounds.map(|(a, b)| b.seconds / a.seconds).collect();
    let ratio = median(ratios.iter().copied());
    let line = format!(
        "two minutes of 12 channels: {ratio:.1} times as fast as scipy; by round {ratios:.1?}"
    );
    Ok(goal::report(ratio >= SPEED_GOAL, &line))
}

fn agrees_with_scipy(folder: &Path) -> Result<bool> {
    let mut aurig = WavReader::open(folder.join("aurig.wav"))?;
    let mut scipy = WavReader::open(folder.join("scipy.wav"))?;
    let frames = scipy.duration();
    let is_as_long = aurig.duration() == frames;
    let difference = difference_db(&mut aurig, &mut scipy, frames)?;
    let line = format!("the two results differ by {difference:.0} dB");
    Ok(goal::report(is_as_long && difference < AGREEMENT_DB, &line))
}

/// The film repeats every second, so the result must do so too, up to its end.
fn film_fits_in_memory(folder: &Path) -> Result<bool> {
    let speakers = "--speakers 30,-30,0,110,-110";
    run_aurig(&format!("{SYNTH} {speakers} --out cinema.sofa"), folder)?;
    write_film(&folder.join("film.wav"))?;
    let command = "render cinema.sofa film.wav --layout 5.1 --yaw 0 --out ears.wav";
    let cost = run_aurig(command, folder)?;

    let mut early = WavReader::open(folder.join("ears.wav"))?;
    let mut late = WavReader::open(folder.join("ears.wav"))?;
    let is_whole = late.duration() == FILM_SECONDS * RATE + TAPS - 1;
    early.seek(RATE)?;
    late.seek((FILM_SECONDS - 1) * RATE)?;
    let difference = difference_db(&mut late, &mut early, RATE)?;

    let line = format!(
        "two hours of 5.1, {:.0} MB: {:.1} s, {:.0} MiB; the last second differs from the second one by {difference:.0} dB",
        cost.read_mb, cost.seconds, cost.peak_mib
    );
    let met = cost.peak_mib < MEMORY_LIMIT_MIB && is_whole && difference < AGREEMENT_DB;
    Ok(goal::report(met, &line))
}

fn main() -> Result<ExitCode> {
    let temporary = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let folder = temporary.path();
    run_aurig(&format!("{SYNTH} --out ring.sofa"), folder)?;
    write_noise(&folder.join("noise.wav"))?;
    let met = [
        is_faster_than_scipy(folder)?,
        agrees_with_scipy(folder)?,
        film_fits_in_memory(folder)?,
    ];
    Ok(goal::exit_code(&met))
}
