//! Files that released versions stored must still work. The files in `tests/stored` are never
//! regenerated.

use serde_json::Value;

use crate::daemon::Daemon;
use crate::fixtures::assertions::{assert_near, codes};
use crate::fixtures::sandbox::Sandbox;

/// A sandbox with a copy of the files in format 1.
fn format_1() -> Sandbox {
    copy_of("format-1")
}

fn copy_of(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let root = env!("CARGO_MANIFEST_DIR");
    sandbox.run_other(&format!("cp -R '{root}/tests/stored/{folder}/.' ."));
    sandbox
}

#[test]
fn a_run_of_format_1_gives_the_dataset_that_it_gave_then() {
    assert_assembles_as_then(&format_1());
}

/// This run has the optional keys of format 1: roles, bands, delays and the room's size.
#[test]
fn a_stored_studio_keeps_its_loudspeakers_and_resumes() {
    let sandbox = copy_of("format-1-studio");
    let info = sandbox.run_json("info run/x0y0.sofa");
    assert_eq!(info["loudspeakers"][1]["name"], "Top, left");
    assert_eq!(info["loudspeakers"][2]["subwoofer"], true);
    assert_near(&info["loudspeakers"][2]["band"][1], 150.0, 0.0);
    assert_near(&info["room_size"][0], 6.0, 0.0);
    assert_near(&info["microphones"][0][1], 0.09, 1e-9);

    assert_assembles_as_then(&sandbox);
    let resumed = sandbox.run_json("measure rig.toml --out run --yaw 0,30,60");
    assert_eq!(resumed["accepted"], 1);
}

fn assert_assembles_as_then(sandbox: &Sandbox) {
    assert_eq!(sandbox.run_json("info run/x0y0.sofa")["measurements"], 2);
    let then = sandbox.sofa_variable("run/x0y0.sofa", "Data.IR");

    sandbox.run("assemble run").assert_success();
    let now = sandbox.sofa_variable("run/x0y0.sofa", "Data.IR");
    assert!(now.len() == then.len());
    assert!(
        now.iter()
            .zip(then)
            .all(|(now, then)| (now - then).abs() < 1e-5)
    );
}

#[test]
fn a_run_of_format_1_resumes_with_its_rig_file_and_calibrations() {
    let sandbox = format_1();
    let finished = sandbox
        .run("measure rig.toml --out run --yaw 0,30,60 --json")
        .assert_success();
    assert_eq!(finished.json()["accepted"], 1, "{}", finished.stderr);
    assert!(
        !finished.stderr.contains("calibration"),
        "{}",
        finished.stderr
    );
    assert_eq!(
        sandbox.run_json("hpeq rig.headphones.sofa --out eq.wav")["seatings"],
        2
    );
}

#[test]
fn a_match_of_routes_and_a_head_track_of_format_1_still_hold() {
    let sandbox = format_1();
    let played = sandbox.run_json("play playback.toml run/x0y0.sofa eq.wav");
    assert_eq!(played["matched"], true, "{played}");
    assert_eq!(played["tracker"]["yaw"], 30.0, "{played}");
}

#[test]
fn answers_of_format_1_are_evaluated_and_their_sitting_resumes() {
    let sandbox = format_1();
    let report = sandbox.run_json("experiment report answers");
    assert_near(&report["tables"]["runs"][0]["threshold_db"], -25.714, 0.006);
    assert_eq!(codes(&report), ["unfinished"]);

    let resumed = sandbox.run_json(
        "experiment run playback.toml threshold.toml --dataset run --listener a --out answers --simulate",
    );
    assert_eq!(resumed["earlier_trials"], 37);
    let report = sandbox.run_json("experiment report answers");
    assert_eq!(codes(&report), ["max-spl-inactive"]);
}

/// Whether `now` has every value that `then` had. `now` may have gained fields.
fn keeps_fields(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (_, Value::Object(then)) => then
            .iter()
            .all(|(key, value)| keeps_fields(&now[key], value)),
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(a, b)| keeps_fields(a, b))
        }
        _ => now == then,
    }
}

#[test]
fn a_daemon_shows_job_records_of_format_1_whole_and_resumes_the_unfinished_one() {
    let sandbox = format_1();
    let daemon = Daemon::start(&sandbox, "rig.toml");
    for id in [1, 2] {
        let text = sandbox.read(&format!(".aurig/jobs/{id}.json"));
        let then: Value = serde_json::from_str(&text).unwrap();
        let now = daemon.get(&format!("jobs/{id}"));
        assert!(then["job"].is_object(), "{now}");
        assert!(keeps_fields(&now, &then["job"]), "{now}");
    }

    daemon.wait_for(3, "interrupted");
    daemon.act_on(3, "resume");
    assert_eq!(
        daemon.wait_for(3, "done")["ending"]["result"]["accepted"],
        1
    );
}

#[test]
fn a_job_record_of_a_later_format_is_left_alone_and_keeps_its_id() {
    let sandbox = format_1();
    let file = ".aurig/jobs/3.json";
    let later = sandbox.read(file).replace("\"format\":1", "\"format\":2");
    sandbox.write(file, &later);

    let daemon = Daemon::start(&sandbox, "rig.toml");
    assert_eq!(daemon.get("jobs")[0]["id"], 2);
    assert_eq!(daemon.submit(serde_json::json!({"job": "check"})), 4);
    assert_eq!(sandbox.read(file), later);
}

#[test]
fn a_later_format_is_refused() {
    for (file, old, new) in [
        ("run/run.json", "\"format\": 1", "\"format\": 2"),
        ("rig.ears.toml", "format = 1", "format = 2"),
    ] {
        let sandbox = format_1();
        sandbox.write(file, sandbox.read(file).replace(old, new));
        sandbox
            .run("measure rig.toml --out run")
            .assert_exit(2, "reads format 1");
    }
}
