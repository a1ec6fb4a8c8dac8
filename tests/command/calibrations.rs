//! Calibrating, checking and equalising from the command line.

use crate::fixtures::sandbox::{RIG, Sandbox};
use crate::fixtures::signals::{power, read_stereo};

/// The number of calibrations that the dataset in the folder `run` records.
fn recorded_calibrations(sandbox: &Sandbox) -> usize {
    let info = sandbox.run_json("info run/x0y0.sofa");
    info["calibration"].as_str().unwrap().lines().count()
}

#[test]
fn every_calibration_leaves_a_file_beside_the_rig_and_the_dataset_records_them() {
    let sandbox = Sandbox::with_rig(&format!("{RIG}[turntable]\nkind = 'sim'\n"));
    let latency = sandbox.run_json("calibrate latency rig.toml");
    assert!((latency["round_trip_samples"].as_f64().unwrap() - 2235.3).abs() < 0.001);
    for (kind, words) in [
        ("spl", "120.00 dB SPL"),
        ("ears", "loudspeaker"),
        ("levels", "dBA"),
        ("noise", "dBA"),
    ] {
        let finished = sandbox
            .run(&format!("calibrate {kind} rig.toml"))
            .assert_success();
        assert!(finished.stdout.contains(words), "{kind}");
        let stored = sandbox.read(&format!("rig.{kind}.toml"));
        assert!(stored.contains("rig = \"Test\""));
    }
    sandbox
        .run("measure rig.toml --out run --yaw 0")
        .assert_success();
    assert_eq!(recorded_calibrations(&sandbox), 5);
}

#[test]
fn the_example_calibrations_and_curves_are_read_and_fit_the_simulated_rig() {
    let sandbox = Sandbox::new();
    let root = env!("CARGO_MANIFEST_DIR");
    let rig = std::fs::read_to_string(format!("{root}/rigs/simulated.toml")).unwrap()
        + &format!("[calibration]\nfolder = '{root}/calibration'\n");
    sandbox.write("simulated.toml", &rig);
    assert_eq!(
        sandbox.run_json("measure simulated.toml --out run --yaw 0")["warnings"],
        serde_json::json!([])
    );
    assert_eq!(recorded_calibrations(&sandbox), 5);

    for curve in ["microphone.txt", "microphone.frd", "microphone.csv"] {
        sandbox.write(
            "curved.toml",
            rig.replace(
                "[receiver]",
                &format!("[receiver]\ncorrections = ['{root}/calibration/{curve}']"),
            ),
        );
        sandbox
            .run("measure curved.toml --out other --dry-run")
            .assert_success();
    }
}

#[test]
fn a_fault_gives_status_3_from_check_calibrate_and_measure() {
    let sandbox = Sandbox::with_rig(&format!(
        "{RIG}[turntable]\nkind = 'sim'\n[[sim.fault]]\nkind = 'table-reversed'"
    ));
    assert_eq!(
        sandbox
            .run("check rig.toml --json")
            .assert_exit(3, "")
            .json()["findings"][0]["code"],
        "table-reversed"
    );
    sandbox
        .run("calibrate levels rig.toml")
        .assert_exit(3, "untouched");
    let stopped = sandbox.run("measure rig.toml --out run").assert_exit(3, "");
    assert!(stopped.stdout.contains("STOPPED         table-reversed"));
    sandbox
        .run("measure rig.toml --out run --yaw 0,30 --overrule table-reversed")
        .assert_success();
}

#[test]
fn wrong_requests_are_refused_before_any_sound() {
    let sandbox = Sandbox::with_rig(RIG);
    sandbox.write(
        "curved.toml",
        RIG.replace("[receiver]", "[receiver]\ncorrections = ['absent.txt']"),
    );
    sandbox.write("text.wav", "text");
    for (command, words) in [
        ("calibrate spl rig.toml --level nan", "from 40 to 160"),
        ("calibrate noise rig.toml --seconds 9000", "from 1 to 120"),
        ("calibrate headphones rig.toml", "no headphones"),
        ("check curved.toml", "| corrections = ['absent.txt']"),
        ("turn rig.toml 10", "no turntable"),
        (
            "measure rig.toml --out run --overrule clipping",
            "possible values",
        ),
        ("hpeq text.wav --out eq.wav", "text.wav"),
    ] {
        sandbox.run(command).assert_exit(2, words);
    }
}

#[test]
fn the_equaliser_flattens_the_headphones_that_were_calibrated() {
    let sandbox = Sandbox::with_rig(&format!("{RIG}[headphones]\noutputs = [5, 6]\n"));
    sandbox
        .run("calibrate headphones rig.toml --seatings 4")
        .assert_success();
    sandbox
        .run("hpeq rig.headphones.sofa --out eq.wav")
        .assert_success();
    assert!(sandbox.read("eq.svg").contains("Right ear"));

    let responses: Vec<f32> = sandbox
        .sofa_variable("rig.headphones.sofa", "Data.IR")
        .iter()
        .map(|x| *x as f32)
        .collect();
    let filter = &read_stereo(&sandbox.path("eq.wav"))[0];
    let level = |hertz: f64| {
        let left = responses.chunks(responses.len() / 8).step_by(2);
        left.map(|seating| {
            10.0 * (power(seating, hertz, 48000.0) * power(filter, hertz, 48000.0)).log10()
        })
        .sum::<f64>()
            / 4.0
    };
    for hertz in [100.0, 3000.0, 9000.0, 15000.0] {
        assert!((level(hertz) - level(1000.0)).abs() < 0.1, "{hertz} Hz");
    }

    sandbox.run("measure rig.toml --out run").assert_success();
    sandbox
        .run("hpeq run/x0y0.sofa --out eq.wav")
        .assert_exit(2, "does not hold headphone responses");
    sandbox
        .run("hpeq rig.headphones.sofa run/sweep.wav --out eq.wav")
        .assert_exit(2, "has 1 channels");
}
