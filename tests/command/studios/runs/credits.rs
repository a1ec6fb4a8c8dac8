//! What the rig file says about a dataset reaches every position, and the files made from them.

use serde_json::json;

use super::{attribute, measure, turning_rig};
use crate::fixtures::sandbox::Sandbox;

const CENTRE: &str = "run/x0y0.sofa";
const FRONT: &str = "run/x0.5y0.sofa";

const ROOM: &str =
    "[dataset]\nreferences = 'doi:10.1000/182'\nroom_size = [3, 5, 2.5]\near_height = 1.2";

fn write_author(sandbox: &Sandbox, author: &str) {
    sandbox.write(
        "rig.toml",
        turning_rig(&format!("[dataset]\nauthor = '{author}'")),
    );
}

fn run_by(author: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    write_author(&sandbox, author);
    measure(&sandbox, "--yaw 0");
    measure(&sandbox, "--position 0.5,0");
    sandbox
}

/// A run off centre with every key about the room and the receiver, and `part.sofa` made from it.
fn described_run() -> Sandbox {
    let positions = "inputs = [1, 2]\npositions = [[0.01, 0.07, 0], [0.01, -0.07, 0.02]]";
    let subwoofer = "[[speaker]]\nname = 'Sub'\noutput = 4\nazimuth = 0\ndistance = 1.5\nsubwoofer = true\nband = [40, 150]\n";
    let rig = turning_rig(&format!("{subwoofer}{ROOM}")).replace("inputs = [1, 2]", positions);
    let sandbox = Sandbox::with_rig(&rig);
    measure(&sandbox, "--yaw 0 --position 0.5,0");
    sandbox.run_json(&format!("derive {FRONT} --azimuth 30 --out part.sofa"));
    sandbox
}

#[track_caller]
fn assert_values(found: Vec<f64>, expected: &[f64]) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-6;
    let is_same = found.len() == expected.len() && found.iter().zip(expected).all(is_near);
    assert!(is_same, "{found:?} is not {expected:?}");
}

#[test]
fn measuring_brings_corrected_credits_to_every_position() {
    let sandbox = run_by("Wrong");
    let samples = sandbox.sofa_variable(FRONT, "Data.IR");
    write_author(&sandbox, "Right");
    assert_eq!(measure(&sandbox, "")["accepted"], 0);
    for dataset in [CENTRE, FRONT] {
        assert_eq!(attribute(&sandbox, dataset, "AuthorContact"), "Right");
    }
    assert!(!sandbox.read("run/x0.5y0.html").contains("Wrong"));
    assert_eq!(sandbox.sofa_variable(FRONT, "Data.IR"), samples);
}

#[test]
fn a_dataset_whose_takes_are_gone_gets_the_credits_and_keeps_its_responses() {
    let sandbox = run_by("Wrong");
    let fingerprint = attribute(&sandbox, FRONT, "AurigFingerprint");
    sandbox.run_other("rm -r run/takes/x0.5y0");
    write_author(&sandbox, "Right");
    measure(&sandbox, "");
    assert_eq!(attribute(&sandbox, FRONT, "AuthorContact"), "Right");
    assert_eq!(attribute(&sandbox, FRONT, "AurigFingerprint"), fingerprint);
    sandbox.run_json(&format!("analyse {FRONT}"));
}

#[test]
fn assemble_takes_credits_from_a_rig_file_that_fits_the_run() {
    let sandbox = run_by("Wrong");
    write_author(&sandbox, "Right");
    sandbox.write("other.toml", sandbox.read("rig.toml").replace("-12", "-18"));
    sandbox
        .run("assemble run --credits other.toml")
        .assert_exit(2, "sweep level");
    assert!(sandbox.read("run/rig-copy.toml").contains("Wrong"));

    sandbox.run_json("assemble run --credits rig.toml");
    sandbox.run_json("assemble run");
    for dataset in [CENTRE, FRONT] {
        assert_eq!(attribute(&sandbox, dataset, "AuthorContact"), "Right");
    }
}

#[test]
fn the_room_and_the_microphones_are_stored_in_sofas_terms_and_inherited() {
    let sandbox = described_run();
    // The loudspeakers stand farther ahead than half the room's length, so the front wall is there.
    let front = 2.1 * 30f64.to_radians().cos();
    for file in [FRONT, "part.sofa"] {
        assert_eq!(attribute(&sandbox, file, "References"), "doi:10.1000/182");
        assert_eq!(attribute(&sandbox, file, "RoomType"), "shoebox");
        assert_values(
            sandbox.sofa_variable(file, "RoomCornerA"),
            &[front - 3.0, -2.5, -1.2],
        );
        assert_values(
            sandbox.sofa_variable(file, "RoomCornerB"),
            &[front, 2.5, 1.3],
        );
        assert_values(sandbox.sofa_variable(file, "RoomVolume"), &[37.5]);
        let first_microphone = sandbox.sofa_variable(file, "ReceiverPosition")[..3].to_vec();
        assert_values(
            first_microphone,
            &[7f64.atan().to_degrees(), 0.0, 0.01f64.hypot(0.07)],
        );

        let info = sandbox.run_json(&format!("info {file}"));
        assert_eq!(info["room_size"], json!([3.0, 5.0, 2.5]));
        assert_eq!(info["ear_height"], 1.2);
        assert_eq!(
            info["microphones"],
            json!([[0.01, 0.07, 0.0], [0.01, -0.07, 0.02]])
        );
        assert_eq!(info["notices"], json!([]));
        let response = &sandbox.run_json(&format!("analyse {file}"))["responses"][0];
        assert_eq!([&response["azimuth"], &response["elevation"]], [30.0, 0.0]);
    }
    assert!(sandbox.run("info part.sofa").stdout.contains("-0.0700"));
}

#[test]
#[ignore = "needs sofar and libmysofa"]
fn other_programs_read_a_dataset_with_a_room() {
    let sandbox = described_run();
    sandbox.run_python(&format!("sofa.py verify {FRONT} part.sofa"));
    for file in [FRONT, "part.sofa"] {
        assert!(
            sandbox
                .run_other(&format!("mysofa2json {file}"))
                .contains("\"Data.IR\"")
        );
    }
}

#[test]
fn a_room_that_cannot_be_is_refused() {
    for (keys, words) in [
        ("room_size = [700, 500, 300]", "150"),
        ("room_size = [7, 5, 2, 5]", "3 numbers"),
        ("room_size = [7, 1, 3]", "width of 1 m"),
        ("room_size = [7, 5, nan]", "room_size"),
        ("ear_height = 120", "ear_height"),
        (
            "ear_height = 3.5\nroom_size = [7, 5, 3]",
            "below the ceiling",
        ),
        ("references = \"a\\nb\"", "line break"),
    ] {
        let sandbox = Sandbox::with_rig(&turning_rig(&format!("[dataset]\n{keys}")));
        sandbox
            .run("measure rig.toml --out run --dry-run")
            .assert_exit(2, words);
    }
}
