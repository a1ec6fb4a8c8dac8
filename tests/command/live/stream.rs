//! Streamed files: `play` reads its sounds, and writes its recording, while it plays.

use std::fs::{self, File};
use std::io::Write;
use std::net::UdpSocket;

use nix::sys::signal::Signal;

use crate::fixtures::jack_rig::JackRig;
use crate::fixtures::network::{free_port, osc};
use crate::fixtures::pulse_dataset::{import_responses, true_responses};
use crate::fixtures::sandbox::{RIG, Sandbox, finish, signal, wait_until};

const RATE: usize = 48000;

const PLAY: &str = "play rig.toml room.sofa --route speakers";

fn add_room(sandbox: &Sandbox) {
    import_responses(sandbox, "room", &[30, -30], &[0], true_responses);
}

fn simulated_room() -> Sandbox {
    let sandbox = Sandbox::with_rig(RIG);
    add_room(&sandbox);
    sandbox
}

fn noise(frames: usize, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..frames).map(|_| 0.2 * random.f32() - 0.1).collect()
}

/// A library that makes each read beyond the first 1.7 MB of `slow.wav` wait, for as long as the file
/// `hold` exists. That is 4.4 s into a stereo sound. It shows that it waits by making the file `held`.
const SLOW_DISK: &str = r#"
#define _GNU_SOURCE
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

ssize_t read(int file, void *bytes, size_t count) {
    struct stat open_file, slow_file;
    int is_slow = !fstat(file, &open_file) && !stat("slow.wav", &slow_file)
        && open_file.st_dev == slow_file.st_dev && open_file.st_ino == slow_file.st_ino;
    if (is_slow && count > 1000 && lseek(file, 0, SEEK_CUR) > 1700000) {
        while (!access("hold", F_OK)) {
            close(creat("held", 0600));
            usleep(5000);
        }
    }
    return syscall(SYS_read, file, bytes, count);
}
"#;

/// Lets the next commands meet a disk that hangs until the file `hold` is removed.
#[cfg(target_os = "linux")]
fn hold_the_disk(sandbox: &mut Sandbox) {
    sandbox.write("slow.c", SLOW_DISK);
    sandbox.run_other("cc -shared -fPIC -o slow.so slow.c");
    sandbox.write("hold", "");
    let library = sandbox.path("slow.so").display().to_string();
    sandbox.environment.push(("LD_PRELOAD", library));
}

/// A short sound is held in memory, so its loop is the reference for a streamed file.
#[test]
fn a_streamed_file_and_its_loop_sound_like_the_same_samples_from_memory() {
    let sandbox = simulated_room();
    let [left, right] = [1, 2].map(|seed| noise(30_011, seed));
    sandbox.write_sound("short.wav", &[&left, &right]);
    sandbox.write_sound("long.wav", &[&left.repeat(8), &right.repeat(8)]);
    for name in ["short", "long"] {
        let options = format!("--loop --seconds 12 --gain -3 --record {name}-heard.wav");
        let result = sandbox.run_json(&format!("{PLAY} {name}.wav {options}"));
        assert_eq!(result["disk_dropouts"], 0);
    }
    let heard = sandbox.read_sound("long-heard.wav");
    assert!(heard[0].len() > 12 * RATE);
    assert!(heard[0][11 * RATE..].iter().any(|sample| *sample > 1e-3));
    assert!(heard == sandbox.read_sound("short-heard.wav"));
}

#[cfg(target_os = "linux")]
#[test]
fn the_simulated_card_waits_for_a_slow_disk() {
    let mut sandbox = simulated_room();
    let sound = noise(10 * RATE, 1);
    sandbox.write_sound("slow.wav", &[&sound, &sound]);
    sandbox.run_json(&format!("{PLAY} slow.wav --record fast.wav"));

    hold_the_disk(&mut sandbox);
    let child = sandbox.spawn(&format!("{PLAY} slow.wav --record held.wav --json"));
    wait_until(|| sandbox.path("held").exists());
    std::thread::sleep(std::time::Duration::from_millis(500));
    fs::remove_file(sandbox.path("hold")).unwrap();
    assert_eq!(finish(child).assert_success().json()["dropouts"], 0);
    assert!(sandbox.read_sound("held.wav") == sandbox.read_sound("fast.wav"));
}

/// Both sounds are ramps, the second below zero, so each sample tells its sound and its frame.
#[cfg(target_os = "linux")]
#[test]
fn a_stalled_disk_is_a_counted_dropout_and_all_sounds_stay_in_time() {
    const STEP: f32 = 1.0 / (1 << 22) as f32;
    let mut jack = JackRig::new();
    jack.write_rig("jack", "card", "");
    add_room(&jack.sandbox);
    let frames = 20 * RATE;
    for (name, step) in [("slow.wav", STEP), ("other.wav", -STEP)] {
        let ramp: Vec<f32> = (1..=frames).map(|frame| frame as f32 * step).collect();
        jack.sandbox.write_sound(name, &[&ramp, &ramp]);
    }
    hold_the_disk(&mut jack.sandbox);
    let sandbox = &jack.sandbox;
    let play_on = |periods: usize| {
        let end = jack.sounding_periods() + periods;
        wait_until(|| jack.sounding_periods() > end);
    };

    jack.record_outputs();
    let port = free_port();
    let child = sandbox.spawn(&format!(
        "{PLAY} slow.wav --also-sound other.wav --loop --control {port} --json 2> log"
    ));
    wait_until(|| {
        sandbox
            .read("log")
            .contains("could not be read fast enough")
    });
    let recorded_frames = || jack.recorded_outputs()[0].len();
    let release = recorded_frames() + RATE / 2;
    wait_until(|| recorded_frames() > release);
    fs::remove_file(sandbox.path("hold")).unwrap();
    play_on(15);
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket
        .send_to(&osc("/aurig/next", &[]), ("127.0.0.1", port))
        .unwrap();
    wait_until(|| jack.recorded_outputs()[0].last() < Some(&0.0));
    play_on(15);
    signal(&child, Signal::SIGINT);
    let result = finish(child).assert_success().json();
    assert_eq!(result["disk_dropouts"], 1);
    assert!(result["dropouts"].as_u64().unwrap() >= 1);
    let mut warnings = result["warnings"].as_array().unwrap().iter();
    assert!(warnings.any(|warning| warning["code"] == "slow-disk"));

    // The last period may hold the fade at the end.
    let output = &jack.recorded_outputs()[0];
    let start = output.iter().position(|sample| *sample != 0.0).unwrap();
    let end = output.iter().rposition(|sample| *sample != 0.0).unwrap() - 1024;
    let gain = |(frame, sample): (usize, &f32)| sample / ((frame % frames + 1) as f32 * STEP);
    let gains: Vec<f32> = output[start..end].iter().enumerate().map(gain).collect();
    let runs: Vec<&[f32]> = gains
        .chunk_by(|a, b| a == b)
        .filter(|run| run.len() > 4096)
        .collect();
    let levels: Vec<f32> = runs.iter().map(|run| run[0]).collect();
    assert_eq!(levels, [1.0, 0.0, 1.0, -1.0]);
    let lost = result["disk_dropout_seconds"].as_f64().unwrap();
    assert!((runs[1].len() as f64 / RATE as f64 - lost).abs() < 1e-3);
    assert!(gains.windows(2).all(|two| (two[0] - two[1]).abs() < 0.01));
}

#[test]
fn a_file_that_turns_bad_plays_up_to_its_fault_and_ends_with_the_cause() {
    let sandbox = simulated_room();
    let good = noise(12 * RATE, 1);
    sandbox.write_sound("good.wav", &[&good, &good]);
    sandbox.run_json(&format!("{PLAY} good.wav --record good-heard.wav"));
    let good_heard = sandbox.read_sound("good-heard.wav");

    for (absurd, sounds) in [
        (f32::NAN, "bad.wav"),
        (1e20, "good.wav --also-sound bad.wav"),
    ] {
        let mut bad = good.clone();
        bad[9 * RATE] = absurd;
        sandbox.write_sound("bad.wav", &[&good, &bad]);
        sandbox
            .run(&format!("{PLAY} {sounds} --record heard.wav"))
            .assert_exit(2, "bad.wav: it holds samples that are not numbers")
            .assert_exit(2, "after 9.0 s");
        let heard = &sandbox.read_sound("heard.wav")[0];
        assert!((9 * RATE..10 * RATE).contains(&heard.len()));
        assert!(heard[..89 * RATE / 10] == good_heard[0][..89 * RATE / 10]);
    }
    sandbox.run_json(&format!("{PLAY} bad.wav --seconds 8"));
}

#[test]
fn a_fault_near_the_start_is_refused_before_anything_plays() {
    let sandbox = simulated_room();
    let mut sound = noise(6 * RATE, 1);
    sound[3 * RATE] = f32::INFINITY;
    sandbox.write_sound("bad.wav", &[&sound, &sound]);
    sandbox
        .run(&format!("{PLAY} bad.wav --record heard.wav"))
        .assert_exit(2, "not numbers");
    assert!(!sandbox.path("heard.wav").exists());
    assert!(!sandbox.path("heard.wav.partial").exists());
}

/// The limit on a file's size stands in for a full disk.
#[test]
fn a_recording_that_cannot_go_on_ends_playback_and_is_kept() {
    let sandbox = simulated_room();
    let sound = noise(RATE, 1);
    sandbox.write_sound("in.wav", &[&sound, &sound]);
    let command = format!("{PLAY} in.wav --loop --seconds 3 --record");
    sandbox.run_json(&format!("{command} whole.wav"));
    let failed = sandbox.run_script(&format!(
        "trap '' XFSZ; ulimit -f 1000; exec \"$AURIG\" {command} cut.wav --json"
    ));
    assert_eq!(failed.json()["error"]["cause"], "storage");
    assert!(failed.stdout.contains("cannot write cut.wav"));

    // The shell counts blocks of 512 or 1024 bytes.
    let cut = &sandbox.read_sound("cut.wav")[0];
    assert!([512_000, 1_024_000].contains(&(8 * cut.len() + 72)));
    assert!(sandbox.read_sound("whole.wav")[0].starts_with(cut));
}

/// Writes a sparse RF64 file with a day of stereo silence.
fn write_silent_day(sandbox: &Sandbox, name: &str) {
    let frames = 24 * 3600 * RATE as u64;
    let lengths = [4 * frames + 72, 4 * frames, frames].map(u64::to_le_bytes);
    let header = [
        &b"RF64\xFF\xFF\xFF\xFFWAVEds64\x1C\0\0\0"[..],
        lengths.as_flattened(),
        b"\0\0\0\0fmt \x10\0\0\0\x01\0\x02\0\x80\xBB\0\0\0\xEE\x02\0\x04\0\x10\0",
        b"data\xFF\xFF\xFF\xFF",
    ]
    .concat();
    let mut file = File::create(sandbox.path(name)).unwrap();
    file.write_all(&header).unwrap();
    file.set_len(header.len() as u64 + 4 * frames).unwrap();
}

/// The 100 s between the two runs are 37 MiB of sound, and as much of recording.
#[cfg(target_os = "linux")]
#[test]
fn memory_grows_neither_with_the_sound_nor_with_its_recording() {
    let sandbox = simulated_room();
    write_silent_day(&sandbox, "day.wav");
    let [short, long] = [25, 125].map(|seconds| {
        let options = format!("--seconds {seconds} --record heard.wav");
        sandbox.peak_memory(&format!("{PLAY} day.wav {options}"))
    });
    assert!(fs::metadata(sandbox.path("heard.wav")).unwrap().len() > 125 * 8 * RATE as u64);
    assert!(long < 200 * 1024, "{long} KiB");
    assert!(long < short + 10 * 1024, "{short} and {long} KiB");
}
