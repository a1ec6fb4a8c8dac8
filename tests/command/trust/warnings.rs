//! Whatever a command warns of is also in its JSON result.

use serde_json::{Value, json};

use crate::fixtures::sandbox::{RIG, Sandbox};

fn codes(list: &Value) -> Vec<&str> {
    let warnings = list.as_array().expect("a list of warnings");
    warnings
        .iter()
        .map(|warning| warning["code"].as_str().unwrap())
        .collect()
}

#[test]
fn a_result_without_warnings_has_an_empty_list() {
    let sandbox = Sandbox::with_rig(RIG);
    for command in [
        "init",
        "pan --azimuth 10 --speakers 30,-30",
        "measure rig.toml --out run --yaw 0 --dry-run",
    ] {
        assert_eq!(
            sandbox.run_json(command)["warnings"],
            json!([]),
            "{command}"
        );
    }
    for command in [
        "synth --out model.sofa",
        "info model.sofa",
        "derive model.sofa --out derived.sofa",
    ] {
        let result = sandbox.run_json(command);
        assert_eq!(result["notices"], json!([]), "{command}");
        assert!(!result["warnings"].is_array(), "{command}");
    }
}

#[test]
fn a_warning_of_the_work_is_in_the_result_with_its_message() {
    let sandbox = Sandbox::new();
    let finished = sandbox.run("pan --azimuth 170 --speakers 30,-30 --json");
    let warnings = finished.json()["warnings"].clone();
    assert_eq!(codes(&warnings), ["outside-speakers"]);
    finished.assert_exit(0, warnings[0]["message"].as_str().unwrap());
}

#[test]
fn a_warning_of_a_file_reader_is_in_the_result_once_beside_the_runs_warnings() {
    let sandbox = Sandbox::new();
    let without_loopback = RIG.replace("[[loopback]]\noutput = 3\ninput = 3\n", "");
    assert_ne!(without_loopback, RIG);
    sandbox.write(
        "rig.toml",
        [b"# 30\xb0\n", without_loopback.as_bytes()].concat(),
    );
    let result = sandbox.run_json("measure rig.toml --out run --yaw 0");
    let found = codes(&result["warnings"]);
    for code in ["encoding-assumed", "no-loopback"] {
        assert_eq!(
            found.iter().filter(|other| **other == code).count(),
            1,
            "{found:?}"
        );
    }
}

#[test]
fn an_exported_response_of_an_overruled_dataset_is_named_when_it_is_used() {
    let fault = "[[sim.fault]]\nkind = 'speaker-silent'\nwhich = 2\n";
    let sandbox = Sandbox::with_rig(&format!("{RIG}\n{fault}"));
    sandbox.run("measure rig.toml --out run --yaw 0 --overrule speaker-silent,low-snr");
    sandbox.run_json("export run/x0y0.sofa --format wav --azimuth 30 --out wav");
    let result = sandbox.run_json("analyse wav/*.wav");
    assert!(
        codes(&result["warnings"]).contains(&"dataset-overruled"),
        "{}",
        result["warnings"]
    );
}
