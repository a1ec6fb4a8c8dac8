//! What released versions stored. The files in `tests/stored` are never regenerated.

use crate::shell::{Shell, finish};

fn format_1() -> Shell {
    let shell = Shell::new();
    finish(shell.script(concat!(
        "cp -R '",
        env!("CARGO_MANIFEST_DIR"),
        "/tests/stored/format-1/.' ."
    )))
    .expect(0, "");
    shell
}

#[test]
fn a_run_of_format_1_gives_the_dataset_that_it_gave_then() {
    let shell = format_1();
    assert_eq!(shell.json("info run/x0y0.sofa")["measurements"], 2);
    let then = shell.variable("run/x0y0.sofa", "Data.IR");

    shell.run("assemble run").expect(0, "");
    let now = shell.variable("run/x0y0.sofa", "Data.IR");
    assert!(
        now.len() == then.len()
            && now
                .iter()
                .zip(then)
                .all(|(now, then)| (now - then).abs() < 1e-5)
    );
}

#[test]
fn a_run_of_format_1_resumes_with_its_rig_file_and_calibrations() {
    let shell = format_1();
    let ended = shell
        .run("measure rig.toml --out run --yaw 0,30,60 --json")
        .expect(0, "");
    assert!(
        ended.json()["accepted"] == 1 && !ended.err.contains("calibration"),
        "{}",
        ended.err
    );
    assert_eq!(
        shell.json("hpeq rig.headphones.sofa --out eq.wav")["seatings"],
        2
    );
}

#[test]
fn a_match_of_routes_and_a_head_track_of_format_1_still_hold() {
    let shell = format_1();
    let played = shell.json("play playback.toml run/x0y0.sofa eq.wav");
    assert!(
        played["matched"] == true && played["tracker"]["yaw"] == 30.0,
        "{played}"
    );
}

#[test]
fn a_later_format_is_refused() {
    for (file, old, new) in [
        ("run/run.json", "\"format\": 1", "\"format\": 2"),
        ("rig.ears.toml", "format = 1", "format = 2"),
    ] {
        let shell = format_1();
        shell.write(file, shell.read(file).replace(old, new));
        shell
            .run("measure rig.toml --out run")
            .expect(2, "reads format 1");
    }
}
