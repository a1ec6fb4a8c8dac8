//! What becomes of a job when its client or its daemon ends.

use std::fs;

use nix::sys::signal::Signal;
use serde_json::json;

use super::{Daemon, field_of_each, quick_job, start_and_hold, with_emulated_table};
use crate::fixtures::sandbox::{Sandbox, finish, signal, wait_until};

#[test]
fn a_job_outlives_its_client_and_another_can_watch_it_end() {
    let (rig, daemon) = with_emulated_table();
    let sandbox = &rig.sandbox;
    let option = daemon.option();
    rig.table.machine().platter.obstacle = Some(10.0);
    let client = sandbox.spawn(&format!("measure rig.toml --out run --yaw 0,20 {option}"));
    wait_until(|| rig.table.machine().platter.angle == 10.0);
    signal(&client, Signal::SIGKILL);
    assert_eq!(finish(client).status, None);

    rig.table.machine().platter.obstacle = None;
    let summary = sandbox.run_json(&format!("jobs watch 1 {option}"));
    assert_eq!(summary["passed"], true);
    assert_eq!(summary["accepted"], 2);
}

#[test]
fn ctrl_c_in_the_client_cancels_its_job() {
    let (rig, daemon) = with_emulated_table();
    rig.table.machine().platter.obstacle = Some(10.0);
    let words = format!("turn rig.toml 20 {}", daemon.option());
    let client = rig.sandbox.spawn(&words);
    wait_until(|| rig.table.machine().platter.angle == 10.0);

    signal(&client, Signal::SIGINT);
    finish(client).assert_exit(1, "stopped on request");
    assert_eq!(rig.table.machine().platter.goal, 10.0);
}

#[test]
fn after_a_kill_a_run_resumes_only_on_request_and_has_lost_nothing() {
    let (rig, mut daemon) = with_emulated_table();
    let id = start_and_hold(&rig, &daemon);
    let waiting = daemon.submit(quick_job());
    let takes = || {
        ["yaw0-1.wav", "yaw20-2.wav"]
            .map(|name| fs::read(rig.sandbox.path("run/takes/x0y0").join(name)).unwrap())
    };
    let before = takes();
    daemon.end(Signal::SIGKILL);

    rig.table.machine().platter.obstacle = None;
    rig.connect();
    let daemon = Daemon::start(&rig.sandbox, "rig.toml");
    // If the daemon had queued an interrupted job by itself, that job would run before this one.
    daemon.run(quick_job());
    let interrupted = &daemon.get("status")["interrupted"];
    assert_eq!(field_of_each(interrupted, "id"), json!([id, waiting]));
    assert!(rig.table.take_goals().is_empty());

    daemon.act_on(waiting, "cancel");
    daemon.act_on(id, "resume");
    let summary = &daemon.wait_for(id, "done")["ending"]["result"];
    assert_eq!(summary["passed"], true);
    assert_eq!(summary["accepted"], 2);
    assert_eq!(
        rig.sandbox.run_json("info run/x0y0.sofa")["measurements"],
        4
    );
    assert!(takes() == before);
    assert_eq!(daemon.get("status")["interrupted"], json!([]));
}

#[test]
fn sigterm_halts_the_table_and_leaves_the_run_interrupted() {
    let (rig, mut daemon) = with_emulated_table();
    let id = start_and_hold(&rig, &daemon);
    daemon.end(Signal::SIGTERM).assert_success();
    assert_eq!(rig.table.machine().platter.goal, 30.0);

    let job = Daemon::start(&rig.sandbox, "rig.toml").job(id);
    assert_eq!(job["state"], "interrupted");
    assert_eq!(job["resumable"], true);
}

#[test]
fn a_second_daemon_on_the_folder_is_refused() {
    let (sandbox, daemon) = Daemon::with_rig("");
    let second = sandbox.spawn_script("timeout 120 \"$AURIG\" serve rig.toml --listen 127.0.0.1:0");
    finish(second).assert_exit(1, "another daemon serves");
    daemon.run(quick_job());
}

#[test]
fn without_a_rig_file_it_serves_the_simulated_rig_with_sounds_to_play() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    let rig = daemon.get("rig");
    assert_eq!(rig["host"], "sim");
    assert_eq!(rig["speakers"].as_array().unwrap().len(), 12);

    daemon.run(json!({"job": "measure", "out": "run", "yaw": 0}));
    let dataset = "run/x0y0.sofa";
    let sound = "sounds/chimes.wav";
    let played = daemon.run(
        json!({"job": "play", "dataset": dataset, "sound": sound, "azimuth": 30, "seconds": 0.2}),
    );
    assert_eq!(played["limited_db"], 0.0);
    assert!(sandbox.path("aurig-data").join(dataset).exists());
}
