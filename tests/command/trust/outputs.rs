//! No output replaces an input, or a file that a run or an experiment keeps.

use std::fs;

use crate::fixtures::sandbox::{RIG, Sandbox};

/// Asserts that the command is refused with these words, and that `kept` is as it was.
#[track_caller]
fn assert_spared(sandbox: &Sandbox, command: &str, kept: &str, words: &str) {
    let before = fs::read(sandbox.path(kept)).unwrap();
    sandbox.run(command).assert_exit(2, words);
    assert_eq!(fs::read(sandbox.path(kept)).unwrap(), before, "{command}");
}

fn measured() -> Sandbox {
    let sandbox = Sandbox::with_rig(&format!("{RIG}\n[headphones]\noutputs = [5, 6]\n"));
    sandbox.run_json("measure rig.toml --out night --yaw 0");
    sandbox.run_json("derive night/x0y0.sofa --out copy.sofa");
    sandbox.write_sound("click.wav", &[&[0.1, 0.0]]);
    sandbox
}

#[test]
fn no_command_writes_over_a_file_of_a_run() {
    let sandbox = measured();
    std::os::unix::fs::symlink(sandbox.path("night"), sandbox.path("link")).unwrap();
    let commands = [
        "render copy.sofa click.wav --azimuth 0 --out",
        "play rig.toml copy.sofa click.wav --azimuth 0 --yaw 0 --record",
        "analyse copy.sofa --csv",
        "derive copy.sofa --out",
        "export copy.sofa --format hrir --out",
        "report copy.sofa --out",
        "deconvolve --sweep click.wav click.wav --out",
        "calibrate headphones rig.toml --out",
        "verify latency rig.toml --plot",
        "track rig.toml --out",
        "synth --out",
    ];
    let kept = [
        "night/x0y0.sofa",
        "night/journal.jsonl",
        "night/run.json",
        "night/takes/x0y0/yaw0-1.wav",
        "link/../night/sweep.wav",
        "link/x0y0.sofa",
    ];
    for command in commands {
        for file in kept {
            assert_spared(
                &sandbox,
                &format!("{command} {file}"),
                file,
                "belongs to the run",
            );
        }
    }
    assert_spared(
        &sandbox,
        "synth --out night",
        "night/x0y0.sofa",
        "belongs to the run",
    );
    sandbox
        .run("derive copy.sofa --out night/x0.5y-1.sofa")
        .assert_exit(2, "belongs to the run");

    sandbox
        .run("derive copy.sofa --out night/x0y0.copy2.earlier.sofa")
        .assert_exit(2, "belongs to the run");

    // Other names in a run's folder are free, and an earlier output may be replaced.
    for _ in 0..2 {
        sandbox.run_json("derive night/x0y0.sofa --out night/short.sofa");
        sandbox.run_json("render night/x0y0.sofa click.wav --azimuth 0 --out night/ears.wav");
    }
}

#[test]
fn no_command_writes_over_its_input_a_dataset_or_a_rig_file() {
    let sandbox = measured();
    fs::create_dir(sandbox.path("set")).unwrap();
    fs::copy(sandbox.path("copy.sofa"), sandbox.path("set/x0y0.sofa")).unwrap();
    let play = "play rig.toml set click.wav --azimuth 0 --yaw 0";
    for (command, kept, words) in [
        (
            format!("{play} --record"),
            "set/x0y0.sofa",
            "is also an input",
        ),
        (format!("{play} --record"), "click.wav", "is also an input"),
        (format!("{play} --record"), "copy.sofa", "is a dataset"),
        (
            "analyse copy.sofa --csv".into(),
            "rig.toml",
            "is a rig file",
        ),
        ("derive copy.sofa --out".into(), "rig.toml", "is a rig file"),
    ] {
        assert_spared(&sandbox, &format!("{command} {kept}"), kept, words);
    }
}

#[test]
fn no_command_writes_over_the_answers_of_an_experiment() {
    let sandbox = measured();
    sandbox.write(
        "abx.toml",
        "procedure = 'abx'\n[[condition]]\nazimuth = 0\n",
    );
    sandbox.run_json(
        "experiment run rig.toml abx.toml --dataset night --listener 1 --out answers --simulate",
    );
    for kept in ["answers/experiment.json", "answers/listeners/0001.jsonl"] {
        let command = format!("analyse copy.sofa --csv {kept}");
        assert_spared(&sandbox, &command, kept, "belongs to the experiment");
    }
}
