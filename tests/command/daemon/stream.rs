//! The daemon's live stream of its status, its jobs' events and its meters.

use std::collections::BTreeSet;
use std::net::UdpSocket;

use serde_json::json;

use super::{Daemon, MANUAL_TABLE, SIMULATED_TABLE, StreamMessage};
use crate::fixtures::network::{free_port, osc};

#[test]
fn the_stream_carries_the_status_each_event_and_the_meters() {
    let (_sandbox, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    let mut stream = daemon.watch();
    let first = stream.next().unwrap();
    assert_eq!(first.name, "status");
    assert_eq!(first.data["rig"], "Test");

    let id = daemon.submit(json!({"job": "measure", "out": "run", "yaw": [0, 30]}));
    daemon.wait_for(id, "done");
    let events = daemon.get(&format!("jobs/{id}/events"))["events"].take();
    let events = events.as_array().unwrap();
    assert!(events.iter().any(|event| event["data"]["step"] == "yaw 30"));
    let streamed = stream.by_ref().filter(|message| message.name == "event");
    assert!(
        streamed
            .map(|message| message.data)
            .take(events.len())
            .eq(events.clone())
    );

    // Between jobs the microphones hear the room's noise, of -90 dBFS RMS.
    let is_noise = |db: f64| (-90.0..-70.0).contains(&db);
    assert!(stream.any(|message| message.data["inputs"]["1"].as_f64().is_some_and(is_noise)));

    daemon.run(json!({"job": "turn", "yaw": -40}));
    assert!(stream.any(|message| message.name == "meters" && message.data["table"] == -40.0));
}

#[test]
fn the_stream_follows_the_head_between_jobs_and_during_one() {
    let port = free_port();
    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    let (_sandbox, daemon) =
        Daemon::with_rig(&format!("[tracker]\nkind = 'osc'\nlisten = '{port}'"));
    let mut stream = daemon.watch();
    let mut wait_for_yaw = |yaw: f32| {
        assert!(stream.any(|message| {
            let pose = osc("/yaw", &[yaw]);
            sender.send_to(&pose, ("127.0.0.1", port)).unwrap();
            message.data["head"]["yaw"] == yaw
        }));
    };

    wait_for_yaw(25.0);
    let id = daemon.submit(json!({"job": "track"}));
    daemon.wait_for(id, "running");
    wait_for_yaw(-70.0);
    assert_eq!(daemon.job(id)["state"], "running");
}

#[test]
fn a_client_that_does_not_read_holds_up_neither_a_job_nor_another_client() {
    const JOBS: usize = 30;
    let (_sandbox, daemon) = Daemon::with_rig(MANUAL_TABLE);
    let queue_length = |message: StreamMessage| message.data["queue"].as_array().map(Vec::len);
    let stalled = daemon.watch();
    let mut attentive = daemon.watch().filter_map(queue_length);
    let id = daemon.submit(json!({"job": "measure", "out": "run", "yaw": 0}));
    let prompt = daemon.prompt(id);

    // Each status lists the queue, so these add up to 25 MB, which is more than sockets hold.
    let large = json!({"job": "measure", "out": "run", "overrule": vec!["ears-swapped"; 3600]});
    for count in 1..=JOBS {
        daemon.submit(large.clone());
        assert!(attentive.any(|length| length == count));
    }
    let confirmation = json!({"number": prompt["number"]});
    daemon
        .post(&format!("jobs/{id}/confirm"), confirmation)
        .assert_status(200, "");
    daemon.wait_for(id, "done");
    daemon.wait_for(id + JOBS as u64, "done");

    // The stalled client has missed some lengths of the queue, so no messages piled up for it.
    let latest = daemon.get("status")["revision"].as_u64();
    let statuses = stalled.filter(|message| message.name == "status");
    let before = statuses.take_while(|message| message.data["revision"].as_u64() < latest);
    assert!(
        before
            .filter_map(queue_length)
            .collect::<BTreeSet<_>>()
            .len()
            < JOBS
    );
}
