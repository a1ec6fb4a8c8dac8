//! Doubtful yaws, overruled faults and a mirrored look are named by every command that uses the file.

use super::foreign_file::{Ears, ForeignFile, heads, render_click};
use super::{message, warning_codes};
use crate::fixtures::pulse_dataset::{full_circle, import_responses, true_responses};
use crate::fixtures::sandbox::{RIG, Sandbox};

const TABLE_AND_HEADPHONES: &str = "[turntable]\nkind = 'sim'\n[headphones]\noutputs = [5, 6]\n";

/// Measures into `run`, with a fault of the simulated rig.
fn measured(fault: &str, options: &str, status: i32) -> Sandbox {
    let sandbox = Sandbox::with_rig(&format!(
        "{RIG}{TABLE_AND_HEADPHONES}[[sim.fault]]\n{fault}\n"
    ));
    sandbox
        .run(&format!(
            "measure rig.toml --out run --yaw 0,20,40 {options}"
        ))
        .assert_exit(status, "");
    sandbox
}

#[track_caller]
fn assert_every_use_warns(sandbox: &Sandbox, file: &str, code: &str) {
    sandbox.write("rig.toml", format!("{RIG}{TABLE_AND_HEADPHONES}"));
    sandbox.write(
        "abx.toml",
        "procedure = 'abx'\n[[condition]]\nazimuth = [30]\n",
    );
    sandbox.write_sound("click.wav", &[&[0.1]]);
    for command in [
        "info FILE",
        "analyse FILE --yaw 0",
        "report FILE --out page.html",
        "compare FILE FILE --yaw 0",
        "render FILE click.wav --azimuth 30 --out heard.wav",
        "play rig.toml FILE click.wav --azimuth 30 --yaw 0",
        "export FILE --format wav --out exported",
        "export FILE --format hrir --out head.sofa",
        "derive FILE --length 20 --out derived.sofa",
        "predict field FILE --azimuth 10",
        "predict cues FILE --azimuth 30",
        "experiment run rig.toml abx.toml --dataset FILE --listener a --out answers --simulate",
        "calibrate routes rig.toml FILE",
    ] {
        let result = sandbox.run(&format!("{} --json", command.replace("FILE", file)));
        assert!(
            matches!(result.status, Some(0 | 3)),
            "{command}: {}",
            result.stderr
        );
        assert!(message(&result.json(), code).contains(file), "{command}");
    }
    for copy in ["derived.sofa", "head.sofa"] {
        let result = render_click(sandbox, copy, "--azimuth 30");
        assert!(message(&result, code).contains(copy));
    }
}

#[test]
fn every_use_of_a_dataset_with_doubtful_yaws_names_them() {
    let sandbox = measured("kind = 'table-slip'\nyaw = 40\ndegrees = 3", "", 3);
    assert_every_use_warns(&sandbox, "run/x0y0.sofa", "dataset-doubtful");
    let info = sandbox.run_json("info run/x0y0.sofa");
    assert!(message(&info, "dataset-doubtful").contains("yaw 20,40"));

    sandbox.run_json("derive run/x0y0.sofa --yaw 0 --out good.sofa");
    assert!(warning_codes(&sandbox.run_json("info good.sofa")).is_empty());
}

#[test]
fn every_use_of_a_dataset_with_an_overruled_fault_names_it() {
    let sandbox = measured(
        "kind = 'speaker-inverted'\nwhich = 1",
        "--overrule speaker-inverted",
        0,
    );
    assert_every_use_warns(&sandbox, "run/x0y0.sofa", "dataset-overruled");
    let info = sandbox.run_json("info run/x0y0.sofa");
    assert!(message(&info, "dataset-overruled").contains("speaker-inverted"));
}

#[test]
fn every_use_of_a_mirrored_dataset_says_so() {
    let sandbox = Sandbox::new();
    let clockwise = |speaker: i32, yaw: i32| true_responses(-speaker, -yaw);
    import_responses(&sandbox, "room", &[30, 330], &full_circle(30), clockwise);
    let derive = "derive room.sofa --out mirrored.sofa";
    assert!(warning_codes(&sandbox.run_json(derive)).contains(&"mirrored"));
    assert_every_use_warns(&sandbox, "mirrored.sofa", "mirrored");
}

/// Whether `info` calls a set mirrored whose source at each azimuth has these responses.
fn is_called_mirrored(azimuths: &[f64], responses: &[Ears]) -> bool {
    let places: Vec<[f64; 3]> = azimuths
        .iter()
        .map(|azimuth| [*azimuth, 0.0, 2.0])
        .collect();
    let sandbox = ForeignFile::of_sources("SimpleFreeFieldHRIR", responses)
        .spherical("SourcePosition", "MC", &places)
        .write();
    warning_codes(&sandbox.run_json("info set.sofa")).contains(&"mirrored")
}

#[test]
fn a_file_is_called_mirrored_if_most_sources_are_and_not_for_a_few() {
    let azimuths: Vec<f64> = (0..180).map(|step| 2.0 * f64::from(step)).collect();
    let mut random = fastrand::Rng::with_seed(1);
    for (share, is_mirrored) in [
        (0.0, false),
        (0.1, false),
        (0.5, false),
        (0.95, true),
        (1.0, true),
    ] {
        let heard: Vec<f64> = azimuths
            .iter()
            .map(|azimuth| {
                if random.f64() < share {
                    -azimuth
                } else {
                    *azimuth
                }
            })
            .collect();
        assert_eq!(
            is_called_mirrored(&azimuths, &heads(&heard)),
            is_mirrored,
            "{share}"
        );
    }
}

#[test]
fn a_mirrored_look_is_found_behind_a_long_latency() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut responses = heads(&[-60.0, 60.0]);
    for response in responses.iter_mut().flatten() {
        response.splice(..0, (0..12000).map(|_| 1e-3 * (random.f32() - 0.5)));
    }
    assert!(is_called_mirrored(&[60.0, -60.0], &responses));
    assert!(!is_called_mirrored(&[-60.0, 60.0], &responses));
}
