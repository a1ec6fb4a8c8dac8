//! The live stream.

use std::collections::BTreeSet;
use std::net::UdpSocket;

use serde_json::{Value, json};

use super::{Daemon, MANUAL_TABLE, SIMULATED_TABLE};
use crate::shell::{free_port, osc};

#[test]
fn it_carries_the_status_each_event_and_the_meters() {
    let (_shell, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    let mut stream = daemon.watch();
    let (name, status) = stream.next().unwrap();
    assert!(name == "status" && status["rig"] == "Test");

    let id = daemon.submit(json!({"job": "measure", "out": "run", "yaw": [0, 30]}));
    daemon.wait_for(id, "done");
    let events = daemon.get(&format!("jobs/{id}/events"))["events"].take();
    let events = events.as_array().unwrap();
    assert!(events.iter().any(|own| own["data"]["step"] == "yaw 30"));
    let streamed = stream.by_ref().filter(|own| own.0 == "event");
    assert!(
        streamed
            .map(|own| own.1)
            .take(events.len())
            .eq(events.clone())
    );

    // Between jobs the microphones hear the room's noise, of -90 dBFS RMS.
    let is_noise = |db: f64| (-90.0..-70.0).contains(&db);
    assert!(stream.any(|(_, data)| data["inputs"]["1"].as_f64().is_some_and(is_noise)));

    daemon.run(json!({"job": "turn", "yaw": -40}));
    assert!(stream.any(|(name, data)| name == "meters" && data["table"] == -40.0));
}

#[test]
fn it_follows_the_head_between_jobs_and_during_one() {
    let (port, sender) = (free_port(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let (_shell, daemon) = Daemon::with_rig(&format!("[tracker]\nkind = 'osc'\nlisten = '{port}'"));
    let mut stream = daemon.watch();
    let mut see = |yaw: f32| {
        assert!(stream.any(|(_, data)| {
            let pose = osc("/yaw", &[yaw]);
            sender.send_to(&pose, ("127.0.0.1", port)).unwrap();
            data["head"]["yaw"] == yaw
        }));
    };

    see(25.0);
    let id = daemon.submit(json!({"job": "track"}));
    daemon.wait_for(id, "running");
    see(-70.0);
    assert_eq!(daemon.job(id)["state"], "running");
}

#[test]
fn a_client_that_does_not_read_holds_up_neither_a_job_nor_another_client() {
    const JOBS: usize = 30;
    let (_shell, daemon) = Daemon::with_rig(MANUAL_TABLE);
    let waiting = |(_, data): (String, Value)| data["queue"].as_array().map(Vec::len);
    let stalled = daemon.watch();
    let mut attentive = daemon.watch().filter_map(waiting);
    let id = daemon.submit(json!({"job": "measure", "out": "run", "yaw": 0}));
    let prompt = daemon.prompt(id);

    // Each status lists the queue, so these add up to 25 MB: more than sockets hold.
    let large = json!({"job": "measure", "out": "run", "overrule": vec!["ears-swapped"; 3600]});
    for count in 1..=JOBS {
        daemon.submit(large.clone());
        assert!(attentive.any(|own| own == count));
    }
    let confirmation = json!({"number": prompt["number"]});
    daemon
        .post(&format!("jobs/{id}/confirm"), confirmation)
        .expect(200, "");
    daemon.wait_for(id, "done");
    daemon.wait_for(id + JOBS as u64, "done");

    // It has skipped some lengths of the queue, so nothing piled up for it.
    let latest = daemon.get("status")["revision"].as_u64();
    let statuses = stalled.filter(|own| own.0 == "status");
    let before = statuses.take_while(|own| own.1["revision"].as_u64() < latest);
    assert!(before.filter_map(waiting).collect::<BTreeSet<_>>().len() < JOBS);
}
