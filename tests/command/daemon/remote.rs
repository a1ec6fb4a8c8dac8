//! Commands that are sent to a daemon with `--daemon`, compared with the same commands run locally.

use std::net::TcpListener;

use serde_json::json;

use super::{Daemon, MANUAL_TABLE, SIMULATED_TABLE, quick_job};
use crate::fixtures::sandbox::Sandbox;

const TRACKED: &str =
    "[headphones]\noutputs = [5, 6]\n[tracker]\nkind = 'sim'\naccelerometer = 4\n";

#[test]
fn a_dataset_measured_through_the_daemon_equals_a_local_one() {
    let (server, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    let local = Sandbox::with_rig(&server.read("rig.toml"));
    local.run_json("measure rig.toml --out run --yaw 0,30,-100");

    // The daemon opens the card to meter it for a watcher, which must leave no trace in the run.
    let mut stream = daemon.watch();
    let is_metering = stream.any(|message| message.data["inputs"]["1"].is_number());
    assert!(is_metering);
    daemon.run(json!({"job": "measure", "out": "run", "yaw": [0, 30, -100]}));

    for name in ["Data.IR", "Data.Delay", "ListenerView", "EmitterPosition"] {
        let through_daemon = server.sofa_variable("run/x0y0.sofa", name);
        let direct = local.sofa_variable("run/x0y0.sofa", name);
        assert!(!through_daemon.is_empty(), "{name}");
        assert!(through_daemon == direct, "{name}");
    }
}

/// The lines of an output, except those about free disk space, which other programs may change.
fn comparable_lines(out: &str) -> Vec<&str> {
    out.lines().filter(|line| !line.contains("free")).collect()
}

#[test]
fn commands_print_and_end_as_they_do_without_a_daemon() {
    for format in ["", "--json"] {
        let (server, daemon) = Daemon::with_rig(&format!("{SIMULATED_TABLE}{TRACKED}"));
        let local = Sandbox::with_rig(&server.read("rig.toml"));
        let compare = |arguments: &str, status: i32| {
            let arguments = format!("{arguments} {format}");
            let direct = local.run(&arguments).assert_exit(status, "");
            let error_text = direct
                .stderr
                .find("error: ")
                .map_or("", |at| &direct.stderr[at..]);
            let through_daemon = server.run(&format!("{arguments} {}", daemon.option()));
            let through_daemon = through_daemon.assert_exit(status, error_text);
            assert_eq!(
                comparable_lines(&through_daemon.stdout),
                comparable_lines(&direct.stdout),
                "{arguments}"
            );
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
            for sandbox in [&server, &local] {
                let rig = sandbox.read("rig.toml");
                sandbox.write(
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
    let (server, daemon) = Daemon::with_rig(TRACKED);
    let option = daemon.option();
    let below = format!("mkdir a; cd a; \"$AURIG\" measure ../rig.toml --out run {option}");
    server.run_script(&below).assert_success();
    assert!(server.path("a/run/x0y0.sofa").exists());
    let by_default =
        format!("cd a; \"$AURIG\" verify latency ../rig.toml --repeats 3 --limit 1 {option}");
    server.run_script(&by_default).assert_exit(3, "");
    assert!(server.path("a/latency.svg").exists());

    let laptop = Sandbox::new();
    let arguments = format!("measure rig.toml --out far {option}");
    laptop
        .run(&arguments)
        .assert_exit(0, "the daemon's data folder");
    assert!(server.path("far/x0y0.sofa").exists());
    assert!(!laptop.path("far").exists());

    laptop.write("rig.toml", server.read("rig.toml").replace("-12", "-6"));
    laptop.run(&arguments).assert_exit(2, "differs from it");
}

#[test]
fn enter_confirms_a_prompt_and_the_end_of_input_cancels_the_job() {
    let (sandbox, daemon) = Daemon::with_rig(MANUAL_TABLE);
    let option = daemon.option();
    let command = format!("\"$AURIG\" measure rig.toml --out run --yaw 0,30 {option}");
    sandbox
        .run_script(&format!("echo | {command}"))
        .assert_exit(1, "standard input has ended");
    assert_eq!(daemon.job(1)["state"], "cancelled");

    let resume = format!("yes | \"$AURIG\" jobs resume 1 --json {option}");
    let summary = sandbox
        .run_script(&resume)
        .assert_exit(0, "30° left")
        .json();
    assert_eq!(summary["accepted"], 1);
}

#[test]
fn a_wrong_token_and_a_daemon_that_does_not_answer_are_named_as_such() {
    let (sandbox, daemon) = Daemon::with_rig("");
    daemon.run(quick_job());
    let list = |token: &str, url: &str| {
        sandbox.run_script(&format!(
            "AURIG_TOKEN={token} \"$AURIG\" jobs --daemon {url}"
        ))
    };
    let listed = list(&daemon.token, &daemon.url).assert_success().stdout;
    assert!(listed.split_whitespace().eq(["1", "done", "pan"]));
    list("other", &daemon.url).assert_exit(2, "the token is wrong");
    list("", &daemon.url).assert_exit(2, "set AURIG_TOKEN");

    // A port that is merely free might be another test's by now.
    let silent_server = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", silent_server.local_addr().unwrap());
    std::thread::spawn(move || drop(silent_server.accept()));
    list("other", &url).assert_exit(1, &format!("cannot reach a daemon at {url}"));
}
