//! `import`, which makes datasets from sound files.

use crate::fixtures::assertions::{assert_same, codes};
use crate::fixtures::pulse_dataset::{pulse_responses, pulse_room, render_impulse};
use crate::fixtures::sandbox::Sandbox;

fn write_ears(sandbox: &Sandbox, name: &str, degrees: f64) {
    let [left, right] = pulse_responses(degrees);
    sandbox.write_sound(name, &[&left, &right]);
}

#[test]
fn exported_folders_come_back_as_they_were() {
    let sandbox = pulse_room(&[30, 250]);
    for format in ["ssr", "wav"] {
        sandbox.run_json(&format!(
            "export room.sofa --format {format} --out {format}"
        ));
        assert!(codes(&sandbox.run_json(&format!("import {format} --out back.sofa"))).is_empty());
        assert_same(
            &render_impulse(&sandbox, "back.sofa", "--speakers 250 --yaw -40"),
            &pulse_responses(290.0),
        );
        sandbox.run_python("sofa.py verify back.sofa");
    }
    sandbox.run_json("import ssr/speaker30.wav --out one.sofa");
    assert_same(
        &render_impulse(&sandbox, "one.sofa", "--yaw 100"),
        &pulse_responses(-70.0),
    );
}

#[test]
fn a_scene_reads_as_editors_save_it() {
    let sandbox = pulse_room(&[90]);
    sandbox.run_json("export room.sofa --format ssr --out ssr");
    let text = format!("\u{feff}\n{}", sandbox.read("ssr/scene.asd")).replace('\n', "\r\n");
    sandbox.write(
        "ssr/saved.ASD",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    sandbox.run_json("import ssr/saved.ASD --out back.sofa");
    assert_eq!(
        sandbox.sofa_variable("back.sofa", "EmitterPosition"),
        [90.0, 0.0, 2.0]
    );

    for (text, words) in [
        ("<asdf><source/></asdf>".to_owned(), "properties_file"),
        ("<asdf>".to_owned(), "not XML"),
        ("<a>".repeat(1500) + &"</a>".repeat(1500), "deep"),
    ] {
        sandbox.write("bad.asd", text);
        sandbox
            .run("import bad.asd --out bad.sofa")
            .assert_exit(2, words);
    }
}

#[test]
fn names_that_leave_a_doubt_are_refused_until_an_option_settles_it() {
    let sandbox = Sandbox::new();
    write_ears(&sandbox, "spk1.wav", 30.0);
    write_ears(&sandbox, "spk2.wav", -30.0);
    sandbox
        .run("import . --out a.sofa")
        .assert_exit(2, "seem to number 2 loudspeakers");
    sandbox.run_json("import . --speakers 30,-30 --out a.sofa");
    assert_same(
        &render_impulse(&sandbox, "a.sofa", "--speakers=-30"),
        &pulse_responses(-30.0),
    );

    write_ears(&sandbox, "brir+40.wav", -40.0);
    write_ears(&sandbox, "brir-40.wav", 40.0);
    sandbox
        .run("import brir*.wav --out b.sofa")
        .assert_exit(2, "--pattern");
    assert!(codes(&sandbox.run_json("import . --pattern 'brir{yaw}' --out b.sofa")).is_empty());
    assert_eq!(
        codes(&sandbox.run_json("import . --pattern 'brir{-yaw}' --out b.sofa")),
        ["mirrored"]
    );

    write_ears(&sandbox, "LS0_yaw0.wav", 0.0);
    write_ears(&sandbox, "LS30_yaw10.wav", 20.0);
    sandbox
        .run("import LS* --out c.sofa")
        .assert_exit(2, "no file has azimuth 30 at yaw 0");
    sandbox
        .run("import LS0* LS0* --out c.sofa")
        .assert_exit(2, "are both");
    assert!(!sandbox.path("c.sofa").exists());
}
