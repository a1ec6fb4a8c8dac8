//! The scripts in `examples`, run as their users run them.

use std::fs;

use super::{Daemon, MANUAL_TABLE, SIMULATED_TABLE};
use crate::fixtures::sandbox::{RIG, Sandbox};

/// Runs an example with `command`, in which `$URL` is the daemon's address and `$EXAMPLES` is the
/// folder of the scripts.
fn measures_and_downloads_or_says_why_not(command: &str) {
    let (server, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    let mut laptop = Sandbox::new();
    laptop.environment = vec![
        ("URL", daemon.url.clone()),
        (
            "EXAMPLES",
            concat!(env!("CARGO_MANIFEST_DIR"), "/examples").into(),
        ),
    ];
    let run = |token: &str| laptop.run_script(&format!("yes '' | AURIG_TOKEN={token} {command}"));

    let shown = run(&daemon.token).assert_success().stdout;
    assert!(shown.contains("[3/3] yaw"), "{shown}");
    let copy = laptop.path("x0y0.sofa");
    let original = server.path("example/x0y0.sofa");
    assert!(fs::read(copy).unwrap() == fs::read(original).unwrap());
    assert_eq!(laptop.run_json("info x0y0.sofa")["measurements"], 3);

    run("other").assert_exit(1, "the token is wrong");
    for (fault, id) in [("ears-swapped", 3), ("unplugged", 4)] {
        server.write("rig.toml", format!("{RIG}[[sim.fault]]\nkind = '{fault}'"));
        let finished = run(&daemon.token);
        let ending = &daemon.job(id)["ending"];
        let message = ending["text"]
            .as_str()
            .or(ending["error"]["message"].as_str());
        finished.assert_exit(1, message.unwrap().trim());
    }

    fs::remove_dir_all(server.path("example")).unwrap();
    server.write("rig.toml", format!("{RIG}{MANUAL_TABLE}"));
    let shown = run(&daemon.token).assert_success().stdout;
    assert!(shown.contains("30° left of the front"), "{shown}");
}

#[test]
fn the_python_example_measures_and_downloads_or_says_why_not() {
    measures_and_downloads_or_says_why_not(r#"python3 "$EXAMPLES/measure.py" "$URL""#);
}

#[test]
fn the_octave_example_measures_and_downloads_or_says_why_not() {
    measures_and_downloads_or_says_why_not(
        r#"octave-cli --norc --no-history --path "$EXAMPLES" --eval "measure('$URL');""#,
    );
}
