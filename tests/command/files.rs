//! What a run leaves on the disk.

use crate::fixtures::sandbox::{RIG, Sandbox};

/// A sandbox whose rig has a simulated turntable.
fn with_turntable() -> Sandbox {
    Sandbox::with_rig(&format!("{RIG}[turntable]\nkind = 'sim'\n"))
}

#[test]
fn the_dataset_has_the_geometry_and_the_quality_of_its_responses() {
    let sandbox = with_turntable();
    sandbox
        .run("measure rig.toml --out run --yaw -90,0 --position -0.5,1")
        .assert_success();
    let variable = |name| sandbox.sofa_variable("run/x-0.5y1.sofa", name);

    let views = variable("ListenerView");
    assert!(
        views
            .iter()
            .zip([0.0, -1.0, 0.0, 1.0, 0.0, 0.0])
            .all(|(a, b)| (a - b).abs() < 1e-12)
    );
    assert_eq!(
        variable("ListenerPosition"),
        [-0.5, 1.0, 0.0, -0.5, 1.0, 0.0]
    );
    assert_eq!(
        variable("EmitterPosition"),
        [30.0, 0.0, 2.1, 330.0, 0.0, 2.1]
    );
    let snrs = variable("SignalToNoise");
    assert_eq!(
        snrs.iter()
            .filter(|snr| (50.0..90.0).contains(*snr))
            .count(),
        8
    );

    let info = sandbox.run_json("info run/x-0.5y1.sofa");
    assert_eq!(info["convention"], "SingleRoomMIMOSRIR");
    assert_eq!(info["sample_rate"], 48000);
    assert_eq!(info["measurements"], 2);
    assert_eq!(info["receivers"], 2);
    assert_eq!(info["emitters"], 2);
    assert_eq!(info["samples"], 4800);
}

#[test]
fn libmysofa_reads_the_same_samples() {
    let sandbox = Sandbox::with_rig(&format!("{RIG}# {}\n", "a long remark, ".repeat(600)));
    sandbox.run("measure rig.toml --out run").assert_success();

    let printed = sandbox.run_other("mysofa2json run/x0y0.sofa");
    let (_, variable) = printed.split_once("\"Data.IR\"").unwrap();
    let (_, list) = variable.split_once("\"Values\": [").unwrap();
    let (list, _) = list.split_once(']').unwrap();
    let values = list
        .split(',')
        .map(|text| text.trim().parse::<f64>().unwrap());
    let ours = sandbox.sofa_variable("run/x0y0.sofa", "Data.IR");
    assert_eq!(
        values
            .zip(&ours)
            .filter(|(a, b)| (a - *b).abs() < 1e-6)
            .count(),
        ours.len()
    );
}

#[test]
fn a_missing_yaw_gives_status_3_and_is_named() {
    let sandbox = with_turntable();
    sandbox.write(
        "rig.toml",
        sandbox.read("rig.toml") + "[[sim.fault]]\nkind = 'clipping'\nyaw = 30",
    );
    let finished = sandbox
        .run("measure rig.toml --out run --yaw 0,30")
        .assert_exit(3, "giving up");
    assert!(
        finished
            .stdout
            .contains("MISSING         yaw 30: clipping on the left ear (input 1)")
    );
}

/// Ten takes are 0.5 MB each, and their dataset is 1.5 MB. `ulimit` counts in blocks of 512 bytes.
#[test]
fn a_disk_that_fills_while_the_dataset_is_written_leaves_the_takes_and_no_half_file() {
    let sandbox = with_turntable();
    let command = "measure rig.toml --out run --yaw 0:10:90";
    sandbox
        .run_script(&format!("ulimit -f 2000; exec \"$AURIG\" {command}"))
        .assert_exit(1, "10 takes are safe");
    assert!(!sandbox.path("run/x0y0.sofa").exists());
    assert!(!sandbox.path("run/x0y0.sofa.partial").exists());

    assert_eq!(sandbox.run_json(command)["accepted"], 0);
    assert_eq!(sandbox.run_json("info run/x0y0.sofa")["measurements"], 10);
}

#[test]
fn a_run_goes_on_when_nobody_reads_its_output() {
    let sandbox = with_turntable();
    let mut run = sandbox.spawn("measure rig.toml --out run --yaw 0,10 -vv");
    drop(run.stdout.take());
    drop(run.stderr.take());
    assert!(run.wait().unwrap().success());
}

#[test]
fn info_refuses_what_is_not_a_whole_sofa_file() {
    let sandbox = with_turntable();
    sandbox
        .run("measure rig.toml --out run --yaw 0")
        .assert_success();
    sandbox.write(
        "cut.sofa",
        &std::fs::read(sandbox.path("run/x0y0.sofa")).unwrap()[..50_000],
    );
    for (file, words) in [
        ("cut.sofa", "cut short"),
        ("rig.toml", "not a SOFA file"),
        ("run/takes", "without a dataset"),
        ("absent", "cannot read"),
    ] {
        sandbox.run(&format!("info {file}")).assert_exit(2, words);
    }
}

#[test]
fn the_demo_leaves_a_dataset_a_picture_and_a_sound_that_goes_around_the_head() {
    let sandbox = Sandbox::new();
    sandbox.run("demo --out demo").assert_success();
    assert_eq!(sandbox.run_json("info demo/x0y0.sofa")["emitters"], 12);
    let picture = sandbox.read("demo/responses.svg");
    assert!(picture.matches("<polyline").count() > 24);

    // The fourth loudspeaker is on the left, and the tenth on the right.
    let samples: Vec<f32> = hound::WavReader::open(sandbox.path("demo/binaural.wav"))
        .unwrap()
        .samples()
        .flatten()
        .collect();
    let energy = |speaker: usize, ear: usize| {
        samples[speaker * 57600 + ear..]
            .iter()
            .step_by(2)
            .take(28800)
            .map(|x| x * x)
            .sum::<f32>()
    };
    assert!(energy(3, 0) > 2.0 * energy(3, 1));
    assert!(energy(9, 1) > 2.0 * energy(9, 0));
}
