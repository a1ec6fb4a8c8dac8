//! What a listener can do and see with the link that invites them to a sitting.

use serde_json::{Value, json};

use super::{Daemon, HttpResponse, send};
use crate::experiments::{SHORT_STIMULUS, measured_rig};
use crate::fixtures::sandbox::{Sandbox, wait_until};

/// The listener's device, which has only the token of an invitation.
struct ListenerDevice<'a> {
    daemon: &'a Daemon,
    token: String,
}

impl ListenerDevice<'_> {
    fn call(&self, method: &str, route: &str, body: &str) -> HttpResponse {
        let request = self.daemon.anonymous(method, &format!("/api/{route}"));
        send(
            request.header("Authorization", format!("Bearer {}", self.token)),
            body,
        )
    }

    fn screen_when(&self, condition: impl Fn(&Value) -> bool) -> Value {
        let mut screen = Value::Null;
        wait_until(|| {
            screen = self
                .call("GET", "listener/screen", "")
                .assert_status(200, "")["screen"]
                .take();
            condition(&screen)
        });
        screen
    }

    /// Answers the question on `screen`, and returns the HTTP status.
    fn answer(&self, screen: &Value, answer: Value) -> u16 {
        let body = json!({"number": screen["number"], "answer": answer});
        self.call("POST", "listener/reply", &body.to_string())
            .status
    }

    /// Lets the operator confirm that the headphones are on, and the listener that they are ready.
    fn start(&self, id: u64) {
        let prompt = self.daemon.prompt(id);
        assert!(prompt["text"].as_str().unwrap().contains("headphones on"));
        self.daemon
            .post(&format!("jobs/{id}/control"), json!({"control": "next"}))
            .assert_status(200, "");
        let ready = self.screen_when(|screen| screen["phase"] == "ready");
        assert_eq!(self.answer(&ready, json!([1])), 204);
    }
}

#[test]
fn the_link_answers_and_stops_and_learns_nothing_of_the_route() {
    let sandbox = measured_rig("");
    sandbox.write("test.toml", format!("name = 'Secret'\nprocedure = 'yes-no'\nrepeats = 2\n{SHORT_STIMULUS}[[condition]]\nname = 'Secret'\nazimuth = 30"));
    let daemon = Daemon::start(&sandbox, "rig.toml");
    let token = daemon.post("invitation", json!({})).assert_status(200, "")["token"]
        .as_str()
        .unwrap()
        .to_owned();
    let listener = ListenerDevice {
        daemon: &daemon,
        token,
    };
    for route in [
        "status",
        "stream",
        "jobs",
        "files/test.toml",
        "rig",
        "listener/../jobs/1",
    ] {
        assert!(
            [401, 404].contains(&listener.call("GET", route, "").status),
            "{route}"
        );
    }
    for route in ["stop", "jobs", "table", "invitation", "jobs/1/control"] {
        listener.call("POST", route, "{}").assert_status(401, "");
    }
    listener
        .call("POST", "listener/stop", "")
        .assert_status(409, "no sitting");
    let intruder = ListenerDevice {
        daemon: &daemon,
        token: "wrong".into(),
    };
    intruder
        .call("GET", "listener/screen", "")
        .assert_status(401, "");

    let id = daemon.submit(json!({"job": "experiment run", "file": "test.toml", "listener": "a", "out": "out", "dataset": "run"}));
    listener.start(id);
    let mut screens = Vec::new();
    for done in 0..4 {
        if done == 2 {
            listener.screen_when(|screen| screen["done"] == 2);
            assert_eq!(listener.call("POST", "listener/stop", "").status, 204);
            assert_eq!(daemon.wait_for(id, "cancelled")["resumable"], true);
            daemon.act_on(id, "resume");
            listener.start(id);
        }
        let mut screen = listener.screen_when(|screen| {
            screen["phase"] == "trial" && screen["done"] == done && screen["open"] == true
        });
        assert_eq!(listener.answer(&json!({"number": 0}), json!([1])), 409);
        for invalid in [json!([3]), json!([1.5]), json!([]), json!([1, 1])] {
            assert_eq!(listener.answer(&screen, invalid), 400);
        }
        assert_eq!(listener.answer(&screen, json!([1])), 204);
        screen["number"] = Value::Null;
        screen["done"] = Value::Null;
        screens.push(screen);
    }
    assert!(screens.iter().all(|screen| *screen == screens[0]));
    assert!(!screens[0].to_string().contains("Secret"));
    assert_eq!(
        daemon.wait_for(id, "done")["ending"]["result"]["earlier_trials"],
        2
    );
    let report = daemon.run(json!({"job": "experiment report", "folder": "out"}));
    assert_eq!(report["tables"]["overall"][0]["correct"], 2);
    assert_eq!(report["trials"], 4);
}

#[test]
fn an_experiment_file_cannot_reach_beyond_the_data_folder() {
    let sandbox = measured_rig("");
    let outside = Sandbox::new();
    outside.write_sound("a.wav", &[&[0.5; 100]]);
    let file = outside.path("a.wav");
    sandbox.write(
        "test.toml",
        format!(
            "procedure = 'marker'\n[[stimulus]]\nfile = '{}'\n[[condition]]\nazimuth = 30",
            file.display()
        ),
    );
    let daemon = Daemon::start(&sandbox, "rig.toml");
    let id = daemon.submit(json!({"job": "experiment run", "file": "test.toml", "listener": "a", "out": "out", "simulate": true}));
    let job = daemon.wait_for(id, "failed");
    let message = job["ending"]["error"]["message"].as_str().unwrap();
    assert!(message.contains("outside the daemon's data folder"));
}
