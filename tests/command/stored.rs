//! What released versions stored. The files in `tests/stored` are never regenerated.

use serde_json::Value;

use crate::daemon::Daemon;
use crate::shell::{Shell, assert_near, codes, finish};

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
fn answers_of_format_1_are_evaluated_and_their_sitting_resumes() {
    let shell = format_1();
    let report = shell.json("experiment report answers");
    assert_near(&report["tables"]["runs"][0]["threshold_db"], -25.714, 0.006);
    assert_eq!(codes(&report), ["unfinished"]);

    let resumed = shell.json(
        "experiment run playback.toml threshold.toml --dataset run --listener a --out answers --simulate",
    );
    assert_eq!(resumed["earlier_trials"], 37);
    assert!(codes(&shell.json("experiment report answers")).is_empty());
}

/// Whether `now` has all that `then` had. It may have gained fields.
fn keeps(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (_, Value::Object(then)) => then.iter().all(|(key, own)| keeps(&now[key], own)),
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(a, b)| keeps(a, b))
        }
        _ => now == then,
    }
}

#[test]
fn a_daemon_shows_job_records_of_format_1_whole_and_resumes_the_unfinished_one() {
    let shell = format_1();
    let daemon = Daemon::start(&shell, "rig.toml");
    for id in [1, 2] {
        let text = shell.read(&format!(".aurig/jobs/{id}.json"));
        let then: Value = serde_json::from_str(&text).unwrap();
        let now = daemon.get(&format!("jobs/{id}"));
        assert!(
            then["job"].is_object() && keeps(&now, &then["job"]),
            "{now}"
        );
    }

    daemon.wait_for(3, "interrupted");
    daemon.steer(3, "resume");
    assert_eq!(
        daemon.wait_for(3, "done")["ending"]["result"]["accepted"],
        1
    );
}

#[test]
fn a_job_record_of_a_later_format_is_left_alone_and_keeps_its_id() {
    let (shell, file) = (format_1(), ".aurig/jobs/3.json");
    let later = shell.read(file).replace("\"format\":1", "\"format\":2");
    shell.write(file, &later);

    let daemon = Daemon::start(&shell, "rig.toml");
    assert_eq!(daemon.get("jobs")[0]["id"], 2);
    assert_eq!(daemon.submit(serde_json::json!({"job": "check"})), 4);
    assert_eq!(shell.read(file), later);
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
