//! One job at a time: waiting, pausing, cancelling, confirming and stopping.

use serde_json::json;

use super::{Daemon, MANUAL_TABLE, SIMULATED_TABLE, each, errand, motorised, start_and_hold};

#[test]
fn jobs_run_in_the_order_of_their_coming_unless_they_are_cancelled() {
    let (stand, daemon) = motorised();
    stand.table.machine().platter.obstacle = Some(5.0);
    let ids = [10, 40, 20, 30].map(|yaw| daemon.submit(json!({"job": "turn", "yaw": yaw})));
    daemon.wait_for(ids[0], "running");
    assert_eq!(each(&daemon.get("status")["queue"], "id"), json!(ids[1..]));
    assert_eq!(daemon.steer(ids[2], "cancel")["state"], "cancelled");

    stand.table.machine().platter.obstacle = None;
    daemon.wait_for(ids[3], "done");
    assert_eq!(stand.table.goals(), [10.0, 40.0, 30.0]);
}

#[test]
fn the_queue_takes_as_many_jobs_as_it_states() {
    let (_shell, daemon) = Daemon::with_rig(MANUAL_TABLE);
    daemon.prompt(daemon.submit(json!({"job": "turn", "yaw": 30})));
    let limit = daemon.get("status")["limits"]["queue"].as_u64().unwrap();
    let ids: Vec<u64> = (0..limit).map(|_| daemon.submit(errand())).collect();
    daemon.post("jobs", errand()).expect(429, "queue is full");

    daemon.steer(ids[0], "cancel");
    daemon.submit(errand());
}

#[test]
fn a_pause_lets_the_move_end_and_holds_the_run_until_it_is_resumed() {
    let (stand, daemon) = motorised();
    let id = start_and_hold(&stand, &daemon);
    assert_eq!(daemon.steer(id, "pause")["state"], "pausing");
    stand.table.machine().platter.obstacle = None;
    daemon.wait_for(id, "paused");

    assert_eq!(stand.table.machine().platter.angle, 40.0);
    assert_eq!(
        each(&daemon.get("runs/map?folder=run")["yaws"], "state"),
        json!(["measured", "measured", "pending", "pending"])
    );

    daemon.steer(id, "resume");
    assert_eq!(
        daemon.wait_for(id, "done")["ending"]["result"]["accepted"],
        4
    );
    let again = daemon.post(&format!("jobs/{id}/resume"), json!({}));
    again.expect(409, "is done");
}

#[test]
fn a_cancelled_run_makes_way_for_the_next_job_and_can_be_resumed() {
    let (stand, daemon) = motorised();
    let id = start_and_hold(&stand, &daemon);
    let next = daemon.submit(errand());
    daemon.steer(id, "cancel");
    daemon.wait_for(next, "done");
    assert_eq!(daemon.job(id)["state"], "cancelled");
    assert_eq!(stand.table.machine().platter.goal, 30.0);

    stand.table.machine().platter.obstacle = None;
    daemon.steer(id, "resume");
    assert_eq!(
        daemon.wait_for(id, "done")["ending"]["result"]["accepted"],
        2
    );
}

#[test]
fn a_prompt_is_confirmed_by_its_own_number_only() {
    let (_shell, daemon) = Daemon::with_rig(MANUAL_TABLE);
    let id = daemon.submit(json!({"job": "measure", "out": "run", "yaw": [30, -30]}));
    let confirm = |number| daemon.post(&format!("jobs/{id}/confirm"), json!({"number": number}));

    let first = daemon.prompt(id);
    assert_eq!(first["text"], "Turn the head to 30° left of the front");
    confirm(&first["number"]).expect(200, "");

    let second = daemon.prompt(id);
    assert_eq!(second["text"], "Turn the head to 30° right of the front");
    confirm(&first["number"]).expect(409, "does not wait for prompt");
    assert_eq!(daemon.job(id)["prompt"], second);
}

#[test]
fn the_table_turns_on_request_but_never_behind_another_job() {
    let (stand, daemon) = motorised();
    stand.table.machine().platter.obstacle = Some(10.0);
    daemon.post("table", json!({"yaw": 40})).expect(202, "");
    let refused = daemon.post("table", json!({"yaw": 90}));
    refused.expect(409, "job 1 has the rig");

    stand.table.machine().platter.obstacle = None;
    daemon.wait_for(1, "done");
    daemon.post("table", json!({"by": -15})).expect(202, "");
    assert_eq!(daemon.wait_for(2, "done")["ending"]["result"]["yaw"], 25.0);
    assert_eq!(stand.table.goals(), [40.0, 25.0]);
}

#[test]
fn a_simulated_table_stays_where_the_last_job_left_it() {
    let (_shell, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    for yaw in [25.0, 50.0] {
        assert_eq!(daemon.run(json!({"job": "turn", "by": 25}))["yaw"], yaw);
    }
}

#[test]
fn the_demo_does_not_turn_the_daemons_table() {
    let (_shell, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    daemon.run(json!({"job": "turn", "yaw": -7}));
    let id = daemon.submit(json!({"job": "demo", "out": "demo"}));
    daemon.job_when(id, |job| {
        job["progress"]["done"].as_u64() > Some(0) || job["state"] == "done"
    });
    daemon.steer(id, "cancel");
    assert_eq!(daemon.run(json!({"job": "turn"}))["yaw"], -7.0);
}

#[test]
fn stop_halts_the_table_and_empties_the_queue_and_the_next_job_sounds_again() {
    let (stand, daemon) = motorised();
    let ids = [
        start_and_hold(&stand, &daemon),
        daemon.submit(json!({"job": "turn", "yaw": -90})),
    ];
    let stopped = stand.shell.json(&format!("stop {}", daemon.option()));
    assert_eq!(stopped["cancelled"], json!(ids));
    for id in ids {
        daemon.wait_for(id, "cancelled");
    }
    assert_eq!(stand.table.machine().platter.goal, 30.0);
    assert!(stand.table.goals().is_empty());

    daemon.run(json!({"job": "calibrate latency"}));
}
