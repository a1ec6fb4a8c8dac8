//! Files of other programs are read as they are meant or with a warning, and doubts survive an export.

mod doubts;
mod equalisers;
mod scenes;

use serde_json::Value;

use crate::fixtures::pulse_dataset::pulse_room;
use crate::fixtures::sandbox::{RIG, Sandbox};

/// The messages with this code among a result's warnings.
fn warned<'a>(result: &'a Value, code: &str) -> Vec<&'a str> {
    let list = result.get("notices").unwrap_or(&result["warnings"]);
    let warnings = list.as_array().unwrap().iter();
    warnings
        .filter(|warning| warning["code"] == code)
        .map(|warning| warning["message"].as_str().unwrap())
        .collect()
}

#[test]
fn a_row_that_a_microphone_curve_loses_is_named() {
    let rig = RIG.replace("[receiver]\n", "[receiver]\ncorrections = ['mic.csv']\n");
    let sandbox = Sandbox::with_rig(&rig);
    sandbox.write("mic.csv", "Hz,dB\n20,#N/A\n100,0\n#N/A,#N/A\n20000,1\n");
    let result = sandbox.run_json("measure rig.toml --out run");
    let messages = warned(&result, "row-skipped");
    assert_eq!(messages.len(), 2);
    assert!(messages[0].contains("mic.csv, line 2") && messages[1].contains("mic.csv, line 4"));
}

#[test]
fn a_track_that_is_cut_short_and_a_misleading_file_name_are_warned_of() {
    let sandbox = pulse_room(&[0]);
    sandbox.write_sound("in.wav", &[&[1.0]]);
    sandbox.write("head.csv", "seconds,yaw,pitch\n0,10,0\n1,2");
    let result = sandbox.run_json("render room.sofa in.wav --track head.csv --out ears.flac");
    assert!(warned(&result, "row-skipped")[0].contains("line 3"));
    assert!(warned(&result, "setting-ignored")[0].contains("ears.flac is a WAV file"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_head_whose_file_name_is_not_unicode_does_not_end_in_a_panic() {
    let sandbox = pulse_room(&[0]);
    sandbox.run_json("export room.sofa --format hrir --out head.sofa");
    sandbox.run_other("ln -s head.sofa \"$(printf 'k\\366pf.sofa')\"");
    sandbox.run_json("synth --hrir k*pf.sofa --speakers 30 --yaw 0 --out model.sofa");
}
