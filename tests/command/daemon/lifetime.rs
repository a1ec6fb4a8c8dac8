//! What becomes of a job when its client or its daemon ends.

use std::fs;

use nix::sys::signal::Signal;
use serde_json::json;

use super::{Daemon, each, errand, motorised, start_and_hold};
use crate::shell::{Shell, finish, signal, wait_until};

#[test]
fn a_job_outlives_its_client_and_another_can_watch_it_end() {
    let (stand, daemon) = motorised();
    let (shell, option) = (&stand.shell, daemon.option());
    stand.table.machine().platter.obstacle = Some(10.0);
    let client = shell.spawn(&format!("measure rig.toml --out run --yaw 0,20 {option}"));
    wait_until(|| stand.table.machine().platter.angle == 10.0);
    signal(&client, Signal::SIGKILL);
    assert_eq!(finish(client).status, None);

    stand.table.machine().platter.obstacle = None;
    let summary = shell.json(&format!("jobs watch 1 {option}"));
    assert!(summary["passed"] == true && summary["accepted"] == 2);
}

#[test]
fn ctrl_c_in_the_client_cancels_its_job() {
    let (stand, daemon) = motorised();
    stand.table.machine().platter.obstacle = Some(10.0);
    let words = format!("turn rig.toml 20 {}", daemon.option());
    let client = stand.shell.spawn(&words);
    wait_until(|| stand.table.machine().platter.angle == 10.0);

    signal(&client, Signal::SIGINT);
    finish(client).expect(1, "stopped on request");
    assert_eq!(stand.table.machine().platter.goal, 10.0);
}

#[test]
fn after_a_kill_a_run_resumes_only_on_request_and_has_lost_nothing() {
    let (stand, mut daemon) = motorised();
    let id = start_and_hold(&stand, &daemon);
    let waiting = daemon.submit(errand());
    let takes = || {
        ["yaw0-1.wav", "yaw20-2.wav"]
            .map(|name| fs::read(stand.shell.path("run/takes/x0y0").join(name)).unwrap())
    };
    let before = takes();
    daemon.end(Signal::SIGKILL);

    stand.table.machine().platter.obstacle = None;
    stand.connect();
    let daemon = Daemon::start(&stand.shell, "rig.toml");
    // Whatever the daemon had queued by itself would have run before this.
    daemon.run(errand());
    let interrupted = &daemon.get("status")["interrupted"];
    assert_eq!(each(interrupted, "id"), json!([id, waiting]));
    assert!(stand.table.goals().is_empty());

    daemon.steer(waiting, "cancel");
    daemon.steer(id, "resume");
    let summary = &daemon.wait_for(id, "done")["ending"]["result"];
    assert!(summary["passed"] == true && summary["accepted"] == 2);
    assert_eq!(stand.shell.json("info run/x0y0.sofa")["measurements"], 4);
    assert!(takes() == before);
    assert_eq!(daemon.get("status")["interrupted"], json!([]));
}

#[test]
fn sigterm_halts_the_table_and_leaves_the_run_interrupted() {
    let (stand, mut daemon) = motorised();
    let id = start_and_hold(&stand, &daemon);
    daemon.end(Signal::SIGTERM).expect(0, "");
    assert_eq!(stand.table.machine().platter.goal, 30.0);

    let job = Daemon::start(&stand.shell, "rig.toml").job(id);
    assert!(job["state"] == "interrupted" && job["resumable"] == true);
}

#[test]
fn a_second_daemon_on_the_folder_is_refused() {
    let (shell, daemon) = Daemon::with_rig("");
    let second = shell.script("timeout 120 \"$AURIG\" serve rig.toml --listen 127.0.0.1:0");
    finish(second).expect(1, "another daemon serves");
    daemon.run(errand());
}

#[test]
fn without_a_rig_file_it_serves_the_simulated_rig_with_sounds_to_play() {
    let shell = Shell::new();
    let daemon = Daemon::start(&shell, "");
    let rig = daemon.get("rig");
    assert!(rig["host"] == "sim" && rig["speakers"].as_array().unwrap().len() == 12);

    daemon.run(json!({"job": "measure", "out": "run", "yaw": 0}));
    let (dataset, sound) = ("run/x0y0.sofa", "sounds/chimes.wav");
    let played = daemon.run(
        json!({"job": "play", "dataset": dataset, "sound": sound, "azimuth": 30, "seconds": 0.2}),
    );
    assert_eq!(played["limited_db"], 0.0);
    assert!(shell.path("aurig-data").join(dataset).exists());
}
