//! The goals for `info`, `analyse` and `export`, on a tenth of a full position, a full one (180 yaws,
//! 12 loudspeakers, 0.5 s) and one of ten times its size. `scripts/bench` runs this. It needs Linux.

use std::error::Error;
use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use nix::sys::wait::{Id, WaitPidFlag, waitid};
use nix::unistd::Pid;

const PEER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/reverberation.py");
const SPEAKERS: usize = 12;
const TAPS: usize = 24000;
const YAWS: [usize; 3] = [18, 180, 1800];

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Noise that decays by 60 dB in 0.3 s, down to a floor 70 dB below its start.
fn response(seed: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed as u64).fork();
    let level = |n: usize| {
        n.checked_sub(300)
            .map_or(0.0, |age| (-6.9 * age as f32 / 14400.0).exp())
            + 3e-4
    };
    (0..TAPS).map(|n| level(n) * (random.f32() - 0.5)).collect()
}

fn write(path: &Path, yaws: usize) -> Outcome<()> {
    let mut file = netcdf::create(path)?;
    file.add_attribute("SOFAConventions", "SingleRoomMIMOSRIR")?;
    for (name, length) in ["M", "R", "N", "E", "C", "I"]
        .into_iter()
        .zip([yaws, 2, TAPS, SPEAKERS, 3, 1])
    {
        file.add_dimension(name, length)?;
    }
    let circle = |count: usize| {
        (0..count)
            .flat_map(|n| [360.0 * n as f64 / count as f64, 0.0, 2.1])
            .collect()
    };
    let variables: [(_, &[_], Vec<f64>); 3] = [
        ("ListenerView", &["M", "C"], circle(yaws)),
        ("EmitterPosition", &["E", "C", "I"], circle(SPEAKERS)),
        ("Data.SamplingRate", &["I"], vec![48000.0]),
    ];
    for (name, axes, values) in variables {
        let mut variable = file.add_variable::<f64>(name, axes)?;
        variable.put_attribute("Type", "spherical")?;
        variable.put_values(&values, ..)?;
    }

    let all: Vec<Vec<f32>> = (0..2 * SPEAKERS).map(response).collect();
    let row: Vec<f64> = (0..2 * TAPS * SPEAKERS)
        .map(|n| all[n / TAPS / SPEAKERS * SPEAKERS + n % SPEAKERS][n / SPEAKERS % TAPS].into())
        .collect();
    let mut data = file.add_variable::<f64>("Data.IR", &["M", "R", "N", "E"])?;
    // SAFETY: every element is written below.
    unsafe { data.set_nofill() }?;
    (0..yaws).try_for_each(|yaw| data.put_values(&row, (yaw, .., .., ..)))?;
    file.close()?;
    Ok(fs::File::open(path)?.sync_all()?)
}

struct Cost {
    seconds: f64,
    cpu_seconds: f64,
    peak_mib: f64,
    read_mb: f64,
}

fn run(words: &str, folder: &Path) -> Outcome<Cost> {
    let start = Instant::now();
    let mut command = Command::new(env!("CARGO_BIN_EXE_aurig"));
    let mut child = command
        .args(words.split(' '))
        .current_dir(folder)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    std::io::copy(
        &mut child.stdout.take().ok_or("no output")?.by_ref(),
        &mut std::io::sink(),
    )?;
    // It is left unreaped, so that the system still tells what it has read.
    waitid(
        Id::Pid(Pid::from_raw(child.id() as i32)),
        WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT,
    )?;
    let seconds = start.elapsed().as_secs_f64();
    let counts = fs::read_to_string(format!("/proc/{}/io", child.id()))?;

    // SAFETY: all zeros is a valid `rusage`, and both pointers are to locals.
    let (status, usage) = unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
        libc::wait4(child.id() as i32, &mut status, 0, &mut usage);
        (status, usage)
    };
    if status != 0 {
        return Err(format!("`aurig {words}` failed").into());
    }
    Ok(Cost {
        seconds,
        cpu_seconds: [usage.ru_utime, usage.ru_stime]
            .iter()
            .map(|own| own.tv_sec as f64 + own.tv_usec as f64 / 1e6)
            .sum(),
        peak_mib: usage.ru_maxrss as f64 / 1024.0,
        read_mb: counts
            .split_whitespace()
            .nth(1)
            .ok_or("no count")?
            .parse::<f64>()?
            / 1e6,
    })
}

fn peer_seconds(folder: &Path) -> Outcome<f64> {
    let bytes: Vec<u8> = (0..2 * SPEAKERS)
        .flat_map(response)
        .flat_map(f32::to_le_bytes)
        .collect();
    fs::write(folder.join("pairs.raw"), bytes)?;
    let mut command = Command::new(std::env::var("PYTHON").unwrap_or("python3".into()));
    let output = command
        .args([PEER, "pairs.raw", &TAPS.to_string()])
        .current_dir(folder)
        .stderr(Stdio::inherit())
        .output()?;
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}

fn main() -> Outcome<ExitCode> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let (folder, mut all_met) = (folder.path(), true);
    let mut goal = |met: bool, line: String| {
        println!("{} {line}", if met { "met   " } else { "MISSED" });
        all_met &= met;
    };

    let commands = [
        "analyse set.sofa --json",
        "export set.sofa --format wav --out out",
        "export set.sofa --format ssr --out out",
    ];
    let mut before = [f64::INFINITY; 3];
    for yaws in YAWS {
        write(&folder.join("set.sofa"), yaws)?;
        let (info, size) = (
            run("info set.sofa", folder)?,
            fs::metadata(folder.join("set.sofa"))?.len() as f64 / 1e6,
        );
        goal(
            info.read_mb < 5.0,
            format!(
                "{size:.0} MB: info takes {:.0} ms and reads {:.1} MB",
                1e3 * info.seconds,
                info.read_mb
            ),
        );

        for (words, before) in commands.into_iter().zip(&mut before) {
            let cost = run(words, folder)?;
            let [wall, cpu] =
                [cost.seconds, cost.cpu_seconds].map(|own| 1e3 * own / (yaws * SPEAKERS) as f64);
            let line = format!(
                "{words}: {:.1} s, {:.0} MiB; per response {wall:.2} ms, and {cpu:.2} ms of CPU",
                cost.seconds, cost.peak_mib
            );
            goal(
                cost.peak_mib < 300.0 && cpu < 1.5 * std::mem::replace(before, cpu),
                line,
            );
            let _ = fs::remove_dir_all(folder.join("out"));

            if yaws == YAWS[1] && words == commands[0] {
                let theirs = 1e3 * peer_seconds(folder)?;
                let line = format!(
                    "pyrato takes {theirs:.0} ms: {:.1} times as long, and {:.1} times aurig's CPU time",
                    theirs / wall,
                    theirs / cpu
                );
                goal(theirs / wall >= 10.0, line);
            }
        }
    }
    Ok(ExitCode::from(u8::from(!all_met)))
}
