//! A match of the routes holds for its dataset and its run, and for nothing else.

use std::fs;

use crate::fixtures::pulse_dataset::{import_responses, true_responses};
use crate::fixtures::sandbox::{RIG, Sandbox};

const TABLES: &str = "[headphones]\noutputs = [5, 6]\n[turntable]\nkind = 'sim'\n";
const LOUDER: &str = "[[sim.fault]]\nkind = 'speaker-gain'\nwhich = 1\ndecibels = 6\n";
const CENTRE: &str = "night/x0y0.sofa";
const ASIDE: &str = "night/x0y0.3.sofa";

fn measure_two_positions(sandbox: &Sandbox) {
    for position in ["0,0", "0,0.3"] {
        sandbox.run_json(&format!(
            "measure rig.toml --out night --yaw 0 --position {position}"
        ));
    }
}

/// The run `night`, with the routes matched at its centre.
fn matched_run() -> Sandbox {
    let sandbox = Sandbox::with_rig(&format!("{RIG}{TABLES}"));
    measure_two_positions(&sandbox);
    sandbox.run_json(&format!("calibrate routes rig.toml {CENTRE}"));
    sandbox
}

fn is_matched(sandbox: &Sandbox, dataset: &str) -> bool {
    sandbox.write_sound("click.wav", &[&[0.1]]);
    let played = sandbox.run_json(&format!(
        "play rig.toml {dataset} click.wav --azimuth 30 --yaw 0"
    ));
    played["matched"].as_bool().unwrap()
}

fn measure_again_louder(sandbox: &Sandbox) {
    fs::remove_dir_all(sandbox.path("night")).unwrap();
    sandbox.write("rig.toml", format!("{RIG}{TABLES}{LOUDER}"));
    measure_two_positions(sandbox);
}

#[test]
fn a_match_follows_its_run_and_not_the_folders_name() {
    let sandbox = matched_run();
    sandbox.run_json("measure rig.toml --out night --yaw 0,30");
    assert!(is_matched(&sandbox, CENTRE) && is_matched(&sandbox, ASIDE));

    sandbox.run_other("cp -R night moved");
    measure_again_louder(&sandbox);
    assert!(!is_matched(&sandbox, CENTRE) && !is_matched(&sandbox, ASIDE));
    assert!(is_matched(&sandbox, "moved/x0y0.3.sofa"));
}

#[test]
fn a_copy_keeps_the_match_and_a_derived_file_does_not_inherit_it() {
    let sandbox = matched_run();
    fs::copy(sandbox.path(CENTRE), sandbox.path("copy.sofa")).unwrap();
    assert!(is_matched(&sandbox, "copy.sofa"));

    fs::create_dir(sandbox.path("cut")).unwrap();
    sandbox.run_json(&format!("derive {CENTRE} --start 2 --out cut/x0y0.sofa"));
    assert!(!is_matched(&sandbox, "cut/x0y0.sofa"));
    sandbox.run_json("calibrate routes rig.toml cut/x0y0.sofa");
    assert!(is_matched(&sandbox, "cut/x0y0.sofa") && !is_matched(&sandbox, CENTRE));
}

#[test]
fn a_dataset_that_differs_in_only_one_loudspeaker_loses_the_match() {
    let sandbox = Sandbox::with_rig(&format!("{RIG}{TABLES}"));
    for (name, changed) in [("plain", 0), ("left", 30), ("right", 330)] {
        import_responses(&sandbox, name, &[30, 330], &[0], |speaker, yaw| {
            let gain = if speaker == changed { 0.25 } else { 1.0 };
            true_responses(speaker, yaw).map(|ear| ear.iter().map(|x| gain * x).collect())
        });
    }
    sandbox.run_json("calibrate routes rig.toml plain.sofa");
    assert!(is_matched(&sandbox, "plain.sofa"));
    assert!(!is_matched(&sandbox, "left.sofa") && !is_matched(&sandbox, "right.sofa"));
}

#[test]
fn a_match_without_an_id_holds_only_while_its_dataset_lies_in_the_run() {
    let sandbox = matched_run();
    let stored = sandbox.read("rig.routes.toml");
    let is_new =
        |line: &&str| line.starts_with("run_id") || line.starts_with("dataset_fingerprint");
    let (new_lines, old_lines): (Vec<&str>, Vec<&str>) = stored.lines().partition(is_new);
    assert_eq!(new_lines.len(), 2);
    sandbox.write("rig.routes.toml", old_lines.join("\n"));
    assert!(is_matched(&sandbox, CENTRE) && is_matched(&sandbox, ASIDE));

    fs::copy(sandbox.path(CENTRE), sandbox.path("kept.sofa")).unwrap();
    measure_again_louder(&sandbox);
    assert!(!is_matched(&sandbox, CENTRE) && !is_matched(&sandbox, ASIDE));
    assert!(is_matched(&sandbox, "kept.sofa"));
}
