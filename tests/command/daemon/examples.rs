//! The scripts in `examples`, run as their users run them.

use std::fs;

use super::{Daemon, MANUAL_TABLE, SIMULATED_TABLE};
use crate::shell::{RIG, Shell, finish};

/// `command` finds the daemon in `$URL`, and the scripts in `$EXAMPLES`.
fn measures_and_downloads_or_says_why_not(command: &str) {
    let (served, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    let mut laptop = Shell::new();
    laptop.environment = vec![
        ("URL", daemon.url.clone()),
        (
            "EXAMPLES",
            concat!(env!("CARGO_MANIFEST_DIR"), "/examples").into(),
        ),
    ];
    let run =
        |token: &str| finish(laptop.script(&format!("yes '' | AURIG_TOKEN={token} {command}")));

    let shown = run(&daemon.token).expect(0, "").out;
    assert!(shown.contains("[3/3] yaw"), "{shown}");
    let [copy, original] = [laptop.path("x0y0.sofa"), served.path("example/x0y0.sofa")];
    assert!(fs::read(copy).unwrap() == fs::read(original).unwrap());
    assert_eq!(laptop.json("info x0y0.sofa")["measurements"], 3);

    run("other").expect(1, "the token is wrong");
    for (fault, id) in [("ears-swapped", 3), ("unplugged", 4)] {
        served.write("rig.toml", format!("{RIG}[[sim.fault]]\nkind = '{fault}'"));
        let ended = run(&daemon.token);
        let ending = &daemon.job(id)["ending"];
        let message = ending["text"]
            .as_str()
            .or(ending["error"]["message"].as_str());
        ended.expect(1, message.unwrap().trim());
    }

    fs::remove_dir_all(served.path("example")).unwrap();
    served.write("rig.toml", format!("{RIG}{MANUAL_TABLE}"));
    let shown = run(&daemon.token).expect(0, "").out;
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
