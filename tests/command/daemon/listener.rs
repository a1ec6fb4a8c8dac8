//! What the listener's link can do, and what it is told.

use serde_json::{Value, json};

use super::{Answer, Daemon, send};
use crate::experiments::{SHORT, lab};
use crate::shell::wait_until;

struct Tablet<'a>(&'a Daemon, String);

impl Tablet<'_> {
    fn call(&self, method: &str, route: &str, body: &str) -> Answer {
        let request = self.0.anonymous(method, &format!("/api/{route}"));
        send(
            request.header("Authorization", format!("Bearer {}", self.1)),
            body,
        )
    }

    fn screen_when(&self, is_so: impl Fn(&Value) -> bool) -> Value {
        let mut screen = Value::Null;
        wait_until(|| {
            screen = self.call("GET", "listener/screen", "").expect(200, "")["screen"].take();
            is_so(&screen)
        });
        screen
    }

    fn answer(&self, screen: &Value, answer: Value) -> u16 {
        let body = json!({"number": screen["number"], "answer": answer});
        self.call("POST", "listener/reply", &body.to_string())
            .status
    }

    fn start(&self, id: u64) {
        assert!(
            self.0.prompt(id)["text"]
                .as_str()
                .unwrap()
                .contains("headphones on")
        );
        self.0
            .post(&format!("jobs/{id}/control"), json!({"control": "next"}))
            .expect(200, "");
        assert_eq!(
            self.answer(&self.screen_when(|own| own["phase"] == "ready"), json!([1])),
            204
        );
    }
}

#[test]
fn the_link_answers_and_stops_and_learns_nothing_of_the_route() {
    let shell = lab("");
    shell.write("test.toml", format!("name = 'Secret'\nprocedure = 'yes-no'\nrepeats = 2\n{SHORT}[[condition]]\nname = 'Secret'\nazimuth = 30"));
    let daemon = Daemon::start(&shell, "rig.toml");
    let token = daemon.post("invitation", json!({})).expect(200, "")["token"]
        .as_str()
        .unwrap()
        .to_owned();
    let tablet = Tablet(&daemon, token);
    for route in [
        "status",
        "stream",
        "jobs",
        "files/test.toml",
        "rig",
        "listener/../jobs/1",
    ] {
        assert!(
            [401, 404].contains(&tablet.call("GET", route, "").status),
            "{route}"
        );
    }
    for route in ["stop", "jobs", "table", "invitation", "jobs/1/control"] {
        tablet.call("POST", route, "{}").expect(401, "");
    }
    tablet
        .call("POST", "listener/stop", "")
        .expect(409, "no sitting");
    Tablet(&daemon, "wrong".into())
        .call("GET", "listener/screen", "")
        .expect(401, "");

    let id = daemon.submit(json!({"job": "experiment run", "file": "test.toml", "listener": "a", "out": "out", "dataset": "run"}));
    tablet.start(id);
    let mut screens = Vec::new();
    for done in 0..4 {
        if done == 2 {
            tablet.screen_when(|own| own["done"] == 2);
            assert_eq!(tablet.call("POST", "listener/stop", "").status, 204);
            assert_eq!(daemon.wait_for(id, "cancelled")["resumable"], true);
            daemon.steer(id, "resume");
            tablet.start(id);
        }
        let mut screen = tablet.screen_when(|own| {
            own["phase"] == "trial" && own["done"] == done && own["open"] == true
        });
        assert_eq!(tablet.answer(&json!({"number": 0}), json!([1])), 409);
        assert_eq!(
            [json!([3]), json!([1.5]), json!([]), json!([1, 1])]
                .map(|own| tablet.answer(&screen, own)),
            [400; 4]
        );
        assert_eq!(tablet.answer(&screen, json!([1])), 204);
        (screen["number"], screen["done"]) = (Value::Null, Value::Null);
        screens.push(screen);
    }
    assert!(
        screens.iter().all(|own| *own == screens[0]) && !screens[0].to_string().contains("Secret")
    );
    assert_eq!(
        daemon.wait_for(id, "done")["ending"]["result"]["earlier_trials"],
        2
    );
    let report = daemon.run(json!({"job": "experiment report", "folder": "out"}));
    assert!(report["tables"]["overall"][0]["correct"] == 2 && report["trials"] == 4);
}

#[test]
fn an_experiment_file_cannot_reach_beyond_the_data_folder() {
    let (shell, outside) = (lab(""), crate::shell::Shell::new());
    outside.write_sound("a.wav", &[&[0.5; 100]]);
    let file = outside.path("a.wav");
    shell.write(
        "test.toml",
        format!(
            "procedure = 'marker'\n[[stimulus]]\nfile = '{}'\n[[condition]]\nazimuth = 30",
            file.display()
        ),
    );
    let daemon = Daemon::start(&shell, "rig.toml");
    let id = daemon.submit(json!({"job": "experiment run", "file": "test.toml", "listener": "a", "out": "out", "simulate": true}));
    assert!(
        daemon.wait_for(id, "failed")["ending"]["error"]["message"]
            .as_str()
            .unwrap()
            .contains("outside the daemon's data folder")
    );
}
