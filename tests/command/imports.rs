//! Datasets from sound files.

use crate::pulses::{assert_same, ears, heard, room};
use crate::shell::{Shell, codes};

fn write_ears(shell: &Shell, name: &str, degrees: f64) {
    let [left, right] = ears(degrees);
    shell.write_sound(name, &[&left, &right]);
}

#[test]
fn exported_folders_come_back_as_they_were() {
    let shell = room(&[30, 250]);
    for format in ["ssr", "wav"] {
        shell.json(&format!(
            "export room.sofa --format {format} --out {format}"
        ));
        assert!(codes(&shell.json(&format!("import {format} --out back.sofa"))).is_empty());
        assert_same(
            &heard(&shell, "back.sofa", "--speakers 250 --yaw -40"),
            &ears(290.0),
        );
        shell.python("sofa.py verify back.sofa");
    }
    shell.json("import ssr/speaker30.wav --out one.sofa");
    assert_same(&heard(&shell, "one.sofa", "--yaw 100"), &ears(-70.0));
}

#[test]
fn a_scene_reads_as_editors_save_it() {
    let shell = room(&[90]);
    shell.json("export room.sofa --format ssr --out ssr");
    let text = format!("\u{feff}\n{}", shell.read("ssr/scene.asd")).replace('\n', "\r\n");
    shell.write(
        "ssr/saved.ASD",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    shell.json("import ssr/saved.ASD --out back.sofa");
    assert_eq!(
        shell.variable("back.sofa", "EmitterPosition"),
        [90.0, 0.0, 2.0]
    );

    for (text, words) in [
        ("<asdf><source/></asdf>".to_owned(), "properties_file"),
        ("<asdf>".to_owned(), "not XML"),
        ("<a>".repeat(1500) + &"</a>".repeat(1500), "deep"),
    ] {
        shell.write("bad.asd", text);
        shell.run("import bad.asd --out bad.sofa").expect(2, words);
    }
}

#[test]
fn names_that_leave_a_doubt_are_refused_until_an_option_settles_it() {
    let shell = Shell::new();
    write_ears(&shell, "spk1.wav", 30.0);
    write_ears(&shell, "spk2.wav", -30.0);
    shell
        .run("import . --out a.sofa")
        .expect(2, "seem to number 2 loudspeakers");
    shell.json("import . --speakers 30,-30 --out a.sofa");
    assert_same(&heard(&shell, "a.sofa", "--speakers=-30"), &ears(-30.0));

    write_ears(&shell, "brir+40.wav", -40.0);
    write_ears(&shell, "brir-40.wav", 40.0);
    shell
        .run("import brir*.wav --out b.sofa")
        .expect(2, "--pattern");
    assert!(codes(&shell.json("import . --pattern 'brir{yaw}' --out b.sofa")).is_empty());
    assert_eq!(
        codes(&shell.json("import . --pattern 'brir{-yaw}' --out b.sofa")),
        ["mirrored"]
    );

    write_ears(&shell, "LS0_yaw0.wav", 0.0);
    write_ears(&shell, "LS30_yaw10.wav", 20.0);
    shell
        .run("import LS* --out c.sofa")
        .expect(2, "no file has azimuth 30 at yaw 0");
    shell
        .run("import LS0* LS0* --out c.sofa")
        .expect(2, "are both");
    assert!(!shell.path("c.sofa").exists());
}
