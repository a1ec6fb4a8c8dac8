//! Calibrating, checking and equalising from the command line.

use std::f64::consts::TAU;

use crate::shell::{RIG, Shell};

/// The power gain of `signal` at a frequency.
pub fn power(signal: &[f32], hertz: f64, rate: f64) -> f64 {
    let part = |wave: fn(f64) -> f64| {
        signal
            .iter()
            .zip(0..)
            .map(|(x, n)| f64::from(*x) * wave(TAU * hertz * f64::from(n) / rate))
            .sum::<f64>()
    };
    part(f64::cos).powi(2) + part(f64::sin).powi(2)
}

pub fn channels(path: &std::path::Path) -> [Vec<f32>; 2] {
    let samples: Vec<f32> = hound::WavReader::open(path)
        .unwrap()
        .samples()
        .flatten()
        .collect();
    [0, 1].map(|ear| samples.iter().copied().skip(ear).step_by(2).collect())
}

#[test]
fn every_calibration_leaves_a_file_beside_the_rig_and_the_dataset_records_them() {
    let shell = Shell::with_rig(&format!("{RIG}[turntable]\nkind = 'sim'\n"));
    assert!(
        (shell.json("calibrate latency rig.toml")["round_trip_samples"]
            .as_f64()
            .unwrap()
            - 2235.3)
            .abs()
            < 0.001
    );
    for (kind, words) in [
        ("spl", "120.00 dB SPL"),
        ("ears", "loudspeaker"),
        ("levels", "dBA"),
        ("noise", "dBA"),
    ] {
        assert!(
            shell
                .run(&format!("calibrate {kind} rig.toml"))
                .expect(0, "")
                .out
                .contains(words),
            "{kind}"
        );
        assert!(
            shell
                .read(&format!("rig.{kind}.toml"))
                .contains("rig = \"Test\"")
        );
    }
    shell
        .run("measure rig.toml --out run --yaw 0")
        .expect(0, "");
    assert_eq!(
        shell.json("info run/x0y0.sofa")["calibration"]
            .as_str()
            .unwrap()
            .lines()
            .count(),
        5
    );
}

#[test]
fn the_example_calibrations_and_curves_are_read_and_fit_the_simulated_rig() {
    let (shell, root) = (Shell::new(), env!("CARGO_MANIFEST_DIR"));
    let rig = std::fs::read_to_string(format!("{root}/rigs/simulated.toml")).unwrap()
        + &format!("[calibration]\nfolder = '{root}/calibration'\n");
    shell.write("simulated.toml", &rig);
    assert_eq!(
        shell.json("measure simulated.toml --out run --yaw 0")["warnings"],
        serde_json::json!([])
    );
    assert_eq!(
        shell.json("info run/x0y0.sofa")["calibration"]
            .as_str()
            .unwrap()
            .lines()
            .count(),
        5
    );

    for curve in ["microphone.txt", "microphone.frd", "microphone.csv"] {
        shell.write(
            "curved.toml",
            rig.replace(
                "[receiver]",
                &format!("[receiver]\ncorrections = ['{root}/calibration/{curve}']"),
            ),
        );
        shell
            .run("measure curved.toml --out other --dry-run")
            .expect(0, "");
    }
}

#[test]
fn a_fault_gives_status_3_from_check_calibrate_and_measure() {
    let shell = Shell::with_rig(&format!(
        "{RIG}[turntable]\nkind = 'sim'\n[[sim.fault]]\nkind = 'table-reversed'"
    ));
    assert_eq!(
        shell.run("check rig.toml --json").expect(3, "").json()["findings"][0]["code"],
        "table-reversed"
    );
    shell
        .run("calibrate levels rig.toml")
        .expect(3, "untouched");
    assert!(
        shell
            .run("measure rig.toml --out run")
            .expect(3, "")
            .out
            .contains("STOPPED         table-reversed")
    );
    shell
        .run("measure rig.toml --out run --yaw 0,30 --overrule table-reversed")
        .expect(0, "");
}

#[test]
fn wrong_requests_are_refused_before_any_sound() {
    let shell = Shell::with_rig(RIG);
    shell.write(
        "curved.toml",
        RIG.replace("[receiver]", "[receiver]\ncorrections = ['absent.txt']"),
    );
    shell.write("text.wav", "text");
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
        shell.run(command).expect(2, words);
    }
}

#[test]
fn the_equaliser_flattens_the_headphones_that_were_calibrated() {
    let shell = Shell::with_rig(&format!("{RIG}[headphones]\noutputs = [5, 6]\n"));
    shell
        .run("calibrate headphones rig.toml --seatings 4")
        .expect(0, "");
    shell
        .run("hpeq rig.headphones.sofa --out eq.wav")
        .expect(0, "");
    assert!(shell.read("eq.svg").contains("Right ear"));

    let responses: Vec<f32> = shell
        .variable("rig.headphones.sofa", "Data.IR")
        .iter()
        .map(|x| *x as f32)
        .collect();
    let filter = &channels(&shell.path("eq.wav"))[0];
    let level = |hertz: f64| {
        let left = responses.chunks(responses.len() / 8).step_by(2);
        left.map(|own| 10.0 * (power(own, hertz, 48000.0) * power(filter, hertz, 48000.0)).log10())
            .sum::<f64>()
            / 4.0
    };
    assert!(
        [100.0, 3000.0, 9000.0, 15000.0]
            .iter()
            .all(|hertz| (level(*hertz) - level(1000.0)).abs() < 0.1)
    );

    shell.run("measure rig.toml --out run").expect(0, "");
    shell
        .run("hpeq run/x0y0.sofa --out eq.wav")
        .expect(2, "does not hold headphone responses");
    shell
        .run("hpeq rig.headphones.sofa run/sweep.wav --out eq.wav")
        .expect(2, "has 1 channels");
}
