//! What a run leaves on the disk.

use crate::shell::{RIG, Shell, finish};

fn turning() -> Shell {
    Shell::with_rig(&format!("{RIG}[turntable]\nkind = 'sim'\n"))
}

#[test]
fn the_dataset_has_the_geometry_and_the_quality_of_its_responses() {
    let shell = turning();
    shell
        .run("measure rig.toml --out run --yaw -90,0 --position -0.5,1")
        .expect(0, "");
    let variable = |name| shell.variable("run/x-0.5y1.sofa", name);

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
    assert!(
        variable("SignalToNoise")
            .iter()
            .filter(|snr| (50.0..90.0).contains(*snr))
            .count()
            == 8
    );

    let info = shell.json("info run/x-0.5y1.sofa");
    assert_eq!(info["convention"], "SingleRoomMIMOSRIR");
    let figures = [
        "sample_rate",
        "measurements",
        "receivers",
        "emitters",
        "samples",
    ]
    .map(|key| info[key].as_u64().unwrap());
    assert_eq!(figures, [48000, 2, 2, 2, 4800]);
}

#[test]
fn libmysofa_reads_the_same_samples() {
    let shell = Shell::with_rig(&format!("{RIG}# {}\n", "a long remark, ".repeat(600)));
    shell.run("measure rig.toml --out run").expect(0, "");

    let theirs = finish(shell.script("mysofa2json run/x0y0.sofa"))
        .expect(0, "")
        .out;
    let values = theirs
        .split("\"Data.IR\"")
        .nth(1)
        .unwrap()
        .split("\"Values\": [")
        .nth(1)
        .unwrap();
    let values = values
        .split(']')
        .next()
        .unwrap()
        .split(',')
        .map(|x| x.trim().parse::<f64>().unwrap());
    let ours = shell.variable("run/x0y0.sofa", "Data.IR");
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
    let shell = turning();
    shell.write(
        "rig.toml",
        shell.read("rig.toml") + "[[sim.fault]]\nkind = 'clipping'\nyaw = 30",
    );
    let ended = shell
        .run("measure rig.toml --out run --yaw 0,30")
        .expect(3, "giving up");
    assert!(
        ended
            .out
            .contains("MISSING         yaw 30: clipping on the left ear (input 1)")
    );
}

/// Ten takes are 0.5 MB each, and their dataset is 1.5 MB. The shell counts in blocks of 512 bytes.
#[test]
fn a_disk_that_fills_while_the_dataset_is_written_leaves_the_takes_and_no_half_file() {
    let shell = turning();
    let command = "measure rig.toml --out run --yaw 0:10:90";
    finish(shell.script(&format!("ulimit -f 2000; exec \"$AURIG\" {command}")))
        .expect(1, "10 takes are safe");
    assert!(!shell.path("run/x0y0.sofa").exists() && !shell.path("run/x0y0.sofa.partial").exists());

    assert_eq!(shell.json(command)["accepted"], 0);
    assert_eq!(shell.json("info run/x0y0.sofa")["measurements"], 10);
}

#[test]
fn a_run_goes_on_when_nobody_reads_its_output() {
    let shell = turning();
    let mut run = shell.spawn("measure rig.toml --out run --yaw 0,10 -vv");
    drop((run.stdout.take(), run.stderr.take()));
    assert!(run.wait().unwrap().success());
}

#[test]
fn info_refuses_what_is_not_a_whole_sofa_file() {
    let shell = turning();
    shell
        .run("measure rig.toml --out run --yaw 0")
        .expect(0, "");
    shell.write(
        "cut.sofa",
        &std::fs::read(shell.path("run/x0y0.sofa")).unwrap()[..50_000],
    );
    for (file, words) in [
        ("cut.sofa", "cut short"),
        ("rig.toml", "not a SOFA file"),
        ("run", "not a file"),
        ("absent", "cannot read"),
    ] {
        shell.run(&format!("info {file}")).expect(2, words);
    }
}

#[test]
fn the_demo_leaves_a_dataset_a_picture_and_a_sound_that_goes_around_the_head() {
    let shell = Shell::new();
    shell.run("demo --out demo").expect(0, "");
    assert_eq!(shell.json("info demo/x0y0.sofa")["emitters"], 12);
    assert!(
        shell
            .read("demo/responses.svg")
            .matches("<polyline")
            .count()
            > 24
    );

    // The fourth loudspeaker is on the left, and the tenth on the right.
    let samples: Vec<f32> = hound::WavReader::open(shell.path("demo/binaural.wav"))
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
    assert!(energy(3, 0) > 2.0 * energy(3, 1) && energy(9, 1) > 2.0 * energy(9, 0));
}
