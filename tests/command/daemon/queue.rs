//! The daemon runs one job at a time. These tests cover waiting, pausing, cancelling, confirming
//! and stopping.

use serde_json::json;

use super::{
    Daemon, MANUAL_TABLE, SIMULATED_TABLE, field_of_each, quick_job, start_and_hold,
    with_emulated_table,
};

#[test]
fn jobs_run_in_the_order_of_submission_unless_they_are_cancelled() {
    let (rig, daemon) = with_emulated_table();
    rig.table.machine().platter.obstacle = Some(5.0);
    let ids = [10, 40, 20, 30].map(|yaw| daemon.submit(json!({"job": "turn", "yaw": yaw})));
    daemon.wait_for(ids[0], "running");
    assert_eq!(
        field_of_each(&daemon.get("status")["queue"], "id"),
        json!(ids[1..])
    );
    assert_eq!(daemon.act_on(ids[2], "cancel")["state"], "cancelled");

    rig.table.machine().platter.obstacle = None;
    daemon.wait_for(ids[3], "done");
    assert_eq!(rig.table.take_goals(), [10.0, 40.0, 30.0]);
}

#[test]
fn the_queue_takes_as_many_jobs_as_it_states() {
    let (_sandbox, daemon) = Daemon::with_rig(MANUAL_TABLE);
    daemon.prompt(daemon.submit(json!({"job": "turn", "yaw": 30})));
    let limit = daemon.get("status")["limits"]["queue"].as_u64().unwrap();
    let ids: Vec<u64> = (0..limit).map(|_| daemon.submit(quick_job())).collect();
    daemon
        .post("jobs", quick_job())
        .assert_status(429, "queue is full");

    daemon.act_on(ids[0], "cancel");
    daemon.submit(quick_job());
}

#[test]
fn a_pause_lets_the_move_end_and_holds_the_run_until_it_is_resumed() {
    let (rig, daemon) = with_emulated_table();
    let id = start_and_hold(&rig, &daemon);
    assert_eq!(daemon.act_on(id, "pause")["state"], "pausing");
    rig.table.machine().platter.obstacle = None;
    daemon.wait_for(id, "paused");

    assert_eq!(rig.table.machine().platter.angle, 40.0);
    assert_eq!(
        field_of_each(&daemon.get("runs/map?folder=run")["yaws"], "state"),
        json!(["measured", "measured", "pending", "pending"])
    );

    daemon.act_on(id, "resume");
    assert_eq!(
        daemon.wait_for(id, "done")["ending"]["result"]["accepted"],
        4
    );
    let again = daemon.post(&format!("jobs/{id}/resume"), json!({}));
    again.assert_status(409, "is done");
}

#[test]
fn a_cancelled_run_makes_way_for_the_next_job_and_can_be_resumed() {
    let (rig, daemon) = with_emulated_table();
    let id = start_and_hold(&rig, &daemon);
    let next = daemon.submit(quick_job());
    daemon.act_on(id, "cancel");
    daemon.wait_for(next, "done");
    assert_eq!(daemon.job(id)["state"], "cancelled");
    assert_eq!(rig.table.machine().platter.goal, 30.0);

    rig.table.machine().platter.obstacle = None;
    daemon.act_on(id, "resume");
    assert_eq!(
        daemon.wait_for(id, "done")["ending"]["result"]["accepted"],
        2
    );
}

#[test]
fn a_prompt_is_confirmed_by_its_own_number_only() {
    let (_sandbox, daemon) = Daemon::with_rig(MANUAL_TABLE);
    let id = daemon.submit(json!({"job": "measure", "out": "run", "yaw": [30, -30]}));
    let confirm = |number| daemon.post(&format!("jobs/{id}/confirm"), json!({"number": number}));

    let first = daemon.prompt(id);
    assert_eq!(first["text"], "Turn the head to 30° left of the front");
    confirm(&first["number"]).assert_status(200, "");

    let second = daemon.prompt(id);
    assert_eq!(second["text"], "Turn the head to 30° right of the front");
    confirm(&first["number"]).assert_status(409, "does not wait for prompt");
    assert_eq!(daemon.job(id)["prompt"], second);
}

#[test]
fn the_table_turns_on_request_but_never_behind_another_job() {
    let (rig, daemon) = with_emulated_table();
    rig.table.machine().platter.obstacle = Some(10.0);
    daemon
        .post("table", json!({"yaw": 40}))
        .assert_status(202, "");
    let refused = daemon.post("table", json!({"yaw": 90}));
    refused.assert_status(409, "job 1 has the rig");

    rig.table.machine().platter.obstacle = None;
    daemon.wait_for(1, "done");
    daemon
        .post("table", json!({"by": -15}))
        .assert_status(202, "");
    assert_eq!(daemon.wait_for(2, "done")["ending"]["result"]["yaw"], 25.0);
    assert_eq!(rig.table.take_goals(), [40.0, 25.0]);
}

#[test]
fn a_simulated_table_stays_where_the_last_job_left_it() {
    let (_sandbox, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    for yaw in [25.0, 50.0] {
        assert_eq!(daemon.run(json!({"job": "turn", "by": 25}))["yaw"], yaw);
    }
}

#[test]
fn the_demo_does_not_turn_the_daemons_table() {
    let (_sandbox, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    daemon.run(json!({"job": "turn", "yaw": -7}));
    let id = daemon.submit(json!({"job": "demo", "out": "demo"}));
    daemon.job_when(id, |job| {
        job["progress"]["done"].as_u64() > Some(0) || job["state"] == "done"
    });
    daemon.act_on(id, "cancel");
    assert_eq!(daemon.run(json!({"job": "turn"}))["yaw"], -7.0);
}

#[test]
fn stop_halts_the_table_and_empties_the_queue_and_the_next_job_sounds_again() {
    let (rig, daemon) = with_emulated_table();
    let ids = [
        start_and_hold(&rig, &daemon),
        daemon.submit(json!({"job": "turn", "yaw": -90})),
    ];
    let stopped = rig.sandbox.run_json(&format!("stop {}", daemon.option()));
    assert_eq!(stopped["cancelled"], json!(ids));
    for id in ids {
        daemon.wait_for(id, "cancelled");
    }
    assert_eq!(rig.table.machine().platter.goal, 30.0);
    assert!(rig.table.take_goals().is_empty());

    daemon.run(json!({"job": "calibrate latency"}));
}
