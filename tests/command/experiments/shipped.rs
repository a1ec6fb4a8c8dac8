//! The experiment files that aurig ships in the folder `experiments`.

use crate::fixtures::assertions::codes;
use crate::fixtures::sandbox::Sandbox;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The simulated rig, with short takes and a dry room.
fn simulated_rig() -> Sandbox {
    let rig = std::fs::read_to_string(format!("{ROOT}/rigs/simulated.toml")).unwrap();
    let rig = rig
        .replace("seconds = 3", "seconds = 0.25")
        .replace("response = 0.5", "response = 0.07")
        .replace("[20, 20000]", "[50, 20000]");
    Sandbox::with_rig(&format!(
        "{rig}\n[sim]\nreverberation_time = 0.05\ndistortion = 0"
    ))
}

fn sitting_command(name: &str) -> String {
    format!(
        "experiment run rig.toml '{ROOT}/experiments/{name}' --simulate --listener a --out {name} --dataset run"
    )
}

#[test]
fn each_experiment_runs_to_its_report_once_its_positions_are_measured() {
    let sandbox = simulated_rig();
    sandbox.run_json("measure rig.toml --out run");
    let entries = std::fs::read_dir(format!("{ROOT}/experiments")).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let needs_more_positions = |name: &String| {
        ["localisation", "paired", "rating"]
            .iter()
            .any(|study| *name == format!("satongar-{study}.toml"))
    };
    let (off_centre, at_centre): (Vec<String>, Vec<String>) = names.partition(needs_more_positions);
    let run_and_count_trials = |name: &String| {
        let summary = sandbox.run_json(&sitting_command(name));
        let report = sandbox.run_json(&format!("experiment report {name}"));
        assert_eq!(summary["flagged_trials"], 0, "{name}");
        assert!(!codes(&report).contains(&"unfinished"), "{name}");
        report["trials"].as_u64().unwrap()
    };
    assert!(
        at_centre
            .iter()
            .map(run_and_count_trials)
            .all(|trials| trials > 1)
    );

    for name in &off_centre {
        sandbox
            .run(&sitting_command(name))
            .assert_exit(2, "lacks the position");
    }
    for x in [-1.0, -0.5, 0.0, 0.5, 1.0] {
        for y in [-1.0, -0.5, 0.0] {
            sandbox.run_json(&format!("measure rig.toml --out run --position {x},{y}"));
        }
    }
    let mut trials: Vec<u64> = off_centre.iter().map(run_and_count_trials).collect();
    trials.sort_unstable();
    assert_eq!(trials, [8, 60, 120]);
}
