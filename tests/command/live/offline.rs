//! Rendering long files: in segments, on several cores, and without holding the sound in memory.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use nix::sys::signal::Signal;

use crate::fixtures::pulse_dataset::{import_responses, true_responses};
use crate::fixtures::sandbox::{Sandbox, finish, signal, wait_until};

const RATE: usize = 48000;

fn noise(frames: usize, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..frames).map(|_| 0.2 * random.f32() - 0.1).collect()
}

/// Writes `noise.wav`, and returns its channels.
fn write_noise(sandbox: &Sandbox, channel_count: u64, frames: usize) -> Vec<Vec<f32>> {
    let channels: Vec<Vec<f32>> = (0..channel_count).map(|seed| noise(frames, seed)).collect();
    let slices: Vec<&[f32]> = channels.iter().map(Vec::as_slice).collect();
    sandbox.write_sound("noise.wav", &slices);
    channels
}

/// A filter with few taps that are not zero, so that direct convolution is quick. The first and the
/// last tap are among them.
fn sparse_filter(length: usize, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut taps = vec![0.0; length];
    for _ in 0..10 {
        taps[random.usize(..length)] = 0.4 * random.f32() - 0.2;
    }
    taps[0] = 0.5;
    taps[length - 1] = 0.1;
    taps
}

/// Adds the direct convolution of the `signal` with the `filter` to the `sum`.
fn add_convolution(sum: &mut Vec<f64>, signal: &[f64], filter: &[f32]) {
    sum.resize(signal.len() + filter.len() - 1, 0.0);
    for (delay, tap) in filter.iter().enumerate().filter(|(_, tap)| **tap != 0.0) {
        for (sum, x) in sum[delay..].iter_mut().zip(signal) {
            *sum += f64::from(*tap) * x;
        }
    }
}

fn doubles(signal: &[f32]) -> Vec<f64> {
    signal.iter().copied().map(f64::from).collect()
}

/// The energy of the difference, relative to that of the `expected` signal.
#[track_caller]
fn error_db(found: &[f32], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let pairs = doubles(found).into_iter().zip(expected);
    let error: f64 = pairs.map(|(a, b)| (a - b).powi(2)).sum();
    let energy: f64 = expected.iter().map(|x| x * x).sum();
    10.0 * (error / energy).log10()
}

/// Renders with this many threads in rayon's pool, and returns the ears' signals.
fn render_on(sandbox: &Sandbox, cores: usize, arguments: &str) -> Vec<Vec<f32>> {
    let line = format!("RAYON_NUM_THREADS={cores} \"$AURIG\" render {arguments} --out ears.wav");
    sandbox.run_script(&line).assert_success();
    sandbox.read_sound("ears.wav")
}

/// The lengths give several segments with the smallest transform, one with a long transform, and a
/// sound that is shorter than the responses.
#[test]
fn a_fixed_yaw_is_direct_convolution_on_any_number_of_cores() {
    const SPEAKERS: [i32; 3] = [0, 30, 60];
    let response = |taps: usize, speaker: i32, yaw: i32| {
        [0, 1].map(|ear| sparse_filter(taps, (speaker + 10 * yaw + ear) as u64))
    };
    for (taps, frames) in [(9000, 300_001), (140_000, 400_000), (9000, 100)] {
        let sandbox = Sandbox::new();
        import_responses(&sandbox, "room", &SPEAKERS, &[0, 90], |speaker, yaw| {
            response(taps, speaker, yaw)
        });
        let feeds = write_noise(&sandbox, 3, frames);
        let equaliser = [1, 2].map(|seed| sparse_filter(700, seed));
        sandbox.write_sound("eq.wav", &[&equaliser[0], &equaliser[1]]);

        let arguments = "room.sofa noise.wav --speakers 0,30,60 --yaw 90 --equaliser eq.wav";
        let ears = render_on(&sandbox, 1, arguments);
        assert!(ears == render_on(&sandbox, 5, arguments));
        for (ear, heard) in ears.iter().enumerate() {
            let mut in_room = Vec::new();
            for (speaker, feed) in SPEAKERS.into_iter().zip(&feeds) {
                let filter = &response(taps, speaker, 90)[ear];
                add_convolution(&mut in_room, &doubles(feed), filter);
            }
            let mut expected = Vec::new();
            add_convolution(&mut expected, &in_room, &equaliser[ear]);
            let error = error_db(heard, &expected);
            assert!(error < -120.0, "{taps} taps: {error} dB");
        }
    }
}

/// A sandbox with the folder `room`, which has four positions, and with `eq.wav`.
fn room_with_positions() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run_json(
        "synth --out room --speakers 30,-30,110 --yaw 0:30:330 --area 0,0,0.5,0.5 \
         --reverberation-time 0.2 --length 0.15 --reflections 1",
    );
    sandbox.write_sound("eq.wav", &[&sparse_filter(900, 1), &sparse_filter(900, 2)]);
    sandbox
}

/// Along a track, the sound goes through the chain of live playback.
#[test]
fn a_fixed_yaw_sounds_like_a_track_that_holds_still() {
    let sandbox = room_with_positions();
    write_noise(&sandbox, 3, 70_000);
    sandbox.write("still.csv", "seconds,yaw\n0,71\n");
    for options in [
        "--mixing-time 20",
        "--interpolate",
        "--rate 44100 --equaliser eq.wav",
        "--interpolate --position 0.1,0.35 --mixing-time 20 --equaliser eq.wav --rate 96000",
    ] {
        let fixed = render_on(&sandbox, 2, &format!("room noise.wav {options} --yaw 71"));
        let arguments = format!("room noise.wav {options} --track still.csv");
        for (found, expected) in fixed.iter().zip(render_on(&sandbox, 2, &arguments)) {
            let error = error_db(found, &doubles(&expected));
            assert!(error < -110.0, "{options}: {error} dB");
        }
    }
}

/// One core renders every block in turn, as a sound card would. The head jumps in nearly every
/// block, so that segments begin within fades and ramps. At 96 kHz a fade lasts two blocks.
#[test]
fn a_track_gives_the_same_bits_on_any_number_of_cores() {
    let sandbox = room_with_positions();
    write_noise(&sandbox, 3, 6 * RATE);
    let mut random = fastrand::Rng::with_seed(1);
    let mut track = String::from("seconds,yaw,x,y\n");
    for step in 0..6000 {
        let seconds = f64::from(step) / 1000.0;
        let yaw = 360.0 * random.f64();
        let [x, y] = [0.5 * random.f64(), 0.5 * random.f64()];
        track += &format!("{seconds},{yaw},{x},{y}\n");
    }
    sandbox.write("jumps.csv", track);
    // This head turns a little past the middle between two yaws, where only hysteresis decides.
    sandbox.write("middle.csv", "seconds,yaw\n0,0\n0.1,50\n0.2,44.8\n");

    for options in [
        "--track middle.csv",
        "--track jumps.csv --rate 96000 --mixing-time 20",
        "--track jumps.csv --interpolate --equaliser eq.wav",
    ] {
        let arguments = format!("room noise.wav {options}");
        let in_turn = render_on(&sandbox, 1, &arguments);
        for cores in [2, 7] {
            let is_same = in_turn == render_on(&sandbox, cores, &arguments);
            assert!(is_same, "{options} on {cores} cores");
        }
    }
}

/// A sandbox with a stereo `room.sofa`, and the track `turn.csv`.
fn stereo_room() -> Sandbox {
    let sandbox = Sandbox::new();
    import_responses(&sandbox, "room", &[30, -30], &[0, 30], true_responses);
    sandbox.write("turn.csv", "seconds,yaw\n0,0\n1,30\n");
    sandbox
}

const HEADS: [&str; 2] = ["--yaw 0", "--track turn.csv"];

const HEADER_BYTES: u32 = 44;

/// Writes `long.wav`, a sparse file of stereo silence in floats.
fn write_silence(sandbox: &Sandbox, seconds: u32) -> File {
    let data_bytes = 8 * RATE as u32 * seconds;
    let header = [
        &b"RIFF"[..],
        &(data_bytes + HEADER_BYTES - 8).to_le_bytes(),
        b"WAVEfmt \x10\0\0\0\x03\0\x02\0\x80\xBB\0\0\0\xDC\x05\0\x08\0\x20\0data",
        &data_bytes.to_le_bytes(),
    ];
    let file = File::create(sandbox.path("long.wav")).unwrap();
    file.write_all_at(&header.concat(), 0).unwrap();
    file.set_len((HEADER_BYTES + data_bytes).into()).unwrap();
    file
}

#[track_caller]
fn assert_only_the_old_result_is_left(sandbox: &Sandbox) {
    assert_eq!(sandbox.read("ears.wav"), "old");
    assert!(!sandbox.path("ears.wav.partial").exists());
}

#[test]
fn a_fault_half_way_leaves_no_new_file() {
    let sandbox = stereo_room();
    sandbox.write("ears.wav", "old");
    for head in HEADS {
        let command = format!("render room.sofa long.wav {head} --out ears.wav");
        let sound = write_silence(&sandbox, 30);
        // `ulimit` counts in blocks of 512 bytes, so the disk is full after 3 MB of 11.
        sandbox
            .run_script(&format!("ulimit -f 6000; exec \"$AURIG\" {command}"))
            .assert_exit(1, "ears.wav");
        assert_only_the_old_result_is_left(&sandbox);

        let after_20_seconds = u64::from(HEADER_BYTES) + 20 * 8 * RATE as u64;
        sound
            .write_all_at(&f32::NAN.to_le_bytes(), after_20_seconds)
            .unwrap();
        sandbox.run(&command).assert_exit(2, "not numbers");
        assert_only_the_old_result_is_left(&sandbox);
    }
}

/// The sound is longer than any that aurig could hold in memory.
#[test]
fn a_long_rendering_can_be_stopped() {
    let sandbox = stereo_room();
    sandbox.write("ears.wav", "old");
    write_silence(&sandbox, 3600);
    for head in HEADS {
        let child = sandbox.spawn(&format!("render room.sofa long.wav {head} --out ears.wav"));
        let partial = sandbox.path("ears.wav.partial");
        wait_until(|| fs::metadata(&partial).is_ok_and(|file| file.len() > 1 << 20));
        signal(&child, Signal::SIGINT);
        finish(child).assert_exit(1, "stopped on request");
        assert_only_the_old_result_is_left(&sandbox);
    }
}

/// The 150 s between the two sounds are 55 MiB, and as much again of result.
#[cfg(target_os = "linux")]
#[test]
fn memory_does_not_grow_with_the_rendered_sound() {
    let sandbox = stereo_room();
    for head in HEADS {
        let [short, long] = [50, 200].map(|seconds| {
            write_silence(&sandbox, seconds);
            let command = format!("render room.sofa long.wav {head} --out ears.wav");
            sandbox.peak_memory(&command)
        });
        assert!(fs::metadata(sandbox.path("ears.wav")).unwrap().len() > 200 * 8 * RATE as u64);
        assert!(long < short + 20 * 1024, "{head}: {short} and {long} KiB");
    }
}
