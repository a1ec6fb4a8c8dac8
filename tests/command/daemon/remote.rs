//! The command line with `--daemon`, beside the same without.

use std::net::TcpListener;

use serde_json::json;

use super::{Daemon, MANUAL_TABLE, SIMULATED_TABLE, errand};
use crate::shell::{Shell, finish};

const TRACKED: &str =
    "[headphones]\noutputs = [5, 6]\n[tracker]\nkind = 'sim'\naccelerometer = 4\n";

#[test]
fn a_dataset_measured_through_the_daemon_equals_a_local_one() {
    let (served, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    let local = Shell::with_rig(&served.read("rig.toml"));
    local.json("measure rig.toml --out run --yaw 0,30,-100");

    // Standing by for a watcher must leave no trace in the run.
    let mut stream = daemon.watch();
    let is_metering = stream.any(|(_, data)| data["inputs"]["1"].is_number());
    assert!(is_metering);
    daemon.run(json!({"job": "measure", "out": "run", "yaw": [0, 30, -100]}));

    for name in ["Data.IR", "Data.Delay", "ListenerView", "EmitterPosition"] {
        let [ours, theirs] = [&served, &local].map(|own| own.variable("run/x0y0.sofa", name));
        assert!(!ours.is_empty() && ours == theirs, "{name}");
    }
}

/// The lines of an output, but for the free disk space, which anything may change.
fn lasting(out: &str) -> Vec<&str> {
    out.lines().filter(|own| !own.contains("free")).collect()
}

#[test]
fn commands_print_and_end_as_they_do_without_a_daemon() {
    for format in ["", "--json"] {
        let (served, daemon) = Daemon::with_rig(&format!("{SIMULATED_TABLE}{TRACKED}"));
        let local = Shell::with_rig(&served.read("rig.toml"));
        let compare = |words: &str, status: i32| {
            let words = format!("{words} {format}");
            let here = local.run(&words).expect(status, "");
            let complaint = here.err.find("error: ").map_or("", |at| &here.err[at..]);
            let there = served.run(&format!("{words} {}", daemon.option()));
            let there = there.expect(status, complaint);
            assert_eq!(lasting(&there.out), lasting(&here.out), "{words}");
        };

        compare("check rig.toml", 0);
        compare("calibrate latency rig.toml", 0);
        compare("measure rig.toml --out run --yaw -30:30:30 --dry-run", 0);
        compare("measure rig.toml --out run --yaw -30:30:30", 0);
        compare("assemble run", 0);
        compare("verify latency rig.toml --repeats 3 --limit 1", 3);
        compare("turn rig.toml --by 500", 2);
        compare("measure rig.toml --out run --table-at 900 --dry-run", 2);
        compare("play rig.toml run/x0y0.sofa absent.wav", 2);
        // Only a daemon's simulated table stays where it is left.
        compare("turn rig.toml -30", 0);
        compare("turn rig.toml 0", 0);

        for (fault, status) in [("ears-swapped", 3), ("unplugged", 1)] {
            for shell in [&served, &local] {
                let rig = shell.read("rig.toml");
                shell.write(
                    "rig.toml",
                    format!("{rig}[[sim.fault]]\nkind = '{fault}'\n"),
                );
            }
            compare("check rig.toml", status);
        }
    }
}

#[test]
fn paths_are_the_users_own_inside_the_data_folder_and_the_daemons_elsewhere() {
    let (served, daemon) = Daemon::with_rig(TRACKED);
    let option = daemon.option();
    let below = format!("mkdir a; cd a; \"$AURIG\" measure ../rig.toml --out run {option}");
    finish(served.script(&below)).expect(0, "");
    assert!(served.path("a/run/x0y0.sofa").exists());
    let by_default =
        format!("cd a; \"$AURIG\" verify latency ../rig.toml --repeats 3 --limit 1 {option}");
    finish(served.script(&by_default)).expect(3, "");
    assert!(served.path("a/latency.svg").exists());

    let laptop = Shell::new();
    let words = format!("measure rig.toml --out far {option}");
    laptop.run(&words).expect(0, "the daemon's data folder");
    assert!(served.path("far/x0y0.sofa").exists() && !laptop.path("far").exists());

    laptop.write("rig.toml", served.read("rig.toml").replace("-12", "-6"));
    laptop.run(&words).expect(2, "differs from it");
}

#[test]
fn enter_confirms_a_prompt_and_the_end_of_input_cancels_the_job() {
    let (shell, daemon) = Daemon::with_rig(MANUAL_TABLE);
    let option = daemon.option();
    let command = format!("\"$AURIG\" measure rig.toml --out run --yaw 0,30 {option}");
    finish(shell.script(&format!("echo | {command}"))).expect(1, "standard input has ended");
    assert_eq!(daemon.job(1)["state"], "cancelled");

    let resume = format!("yes | \"$AURIG\" jobs resume 1 --json {option}");
    let summary = finish(shell.script(&resume)).expect(0, "30° left").json();
    assert_eq!(summary["accepted"], 1);
}

#[test]
fn a_wrong_token_and_a_daemon_that_does_not_answer_are_named_as_such() {
    let (shell, daemon) = Daemon::with_rig("");
    daemon.run(errand());
    let list = |token: &str, url: &str| {
        finish(shell.script(&format!(
            "AURIG_TOKEN={token} \"$AURIG\" jobs --daemon {url}"
        )))
    };
    let listed = list(&daemon.token, &daemon.url).expect(0, "").out;
    assert!(listed.split_whitespace().eq(["1", "done", "pan"]));
    list("other", &daemon.url).expect(2, "the token is wrong");
    list("", &daemon.url).expect(2, "set AURIG_TOKEN");

    // A port that is merely free might be another test's by now.
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", mute.local_addr().unwrap());
    std::thread::spawn(move || drop(mute.accept()));
    list("other", &url).expect(1, &format!("cannot reach a daemon at {url}"));
}
