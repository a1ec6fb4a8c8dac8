//! The files in `experiments`.

use crate::shell::{Shell, codes};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The simulated rig, with short takes and a dry room.
fn shell() -> Shell {
    let rig = std::fs::read_to_string(format!("{ROOT}/rigs/simulated.toml")).unwrap();
    let rig = rig
        .replace("seconds = 3", "seconds = 0.25")
        .replace("response = 0.5", "response = 0.07")
        .replace("[20, 20000]", "[50, 20000]");
    Shell::with_rig(&format!(
        "{rig}\n[sim]\nreverberation_time = 0.05\ndistortion = 0"
    ))
}

fn sitting(name: &str) -> String {
    format!(
        "experiment run rig.toml '{ROOT}/experiments/{name}' --simulate --listener a --out {name} --dataset run"
    )
}

#[test]
fn each_runs_to_its_report_once_its_positions_are_measured() {
    let shell = shell();
    shell.json("measure rig.toml --out run");
    let entries = std::fs::read_dir(format!("{ROOT}/experiments")).unwrap();
    let names = entries.map(|own| own.unwrap().file_name().into_string().unwrap());
    let needs_more = |name: &String| {
        ["localisation", "paired", "rating"]
            .iter()
            .any(|own| *name == format!("satongar-{own}.toml"))
    };
    let (later, first): (Vec<String>, Vec<String>) = names.partition(needs_more);
    let complete = |name: &String| {
        let sat = shell.json(&sitting(name));
        let report = shell.json(&format!("experiment report {name}"));
        assert!(
            sat["flagged_trials"] == 0 && !codes(&report).contains(&"unfinished"),
            "{name}"
        );
        report["trials"].as_u64().unwrap()
    };
    assert!(first.iter().map(complete).all(|own| own > 1));

    for name in &later {
        shell.run(&sitting(name)).expect(2, "lacks the position");
    }
    for (x, y) in
        (-2..=2).flat_map(|x| (-2..=0).map(move |y| (f64::from(x) / 2.0, f64::from(y) / 2.0)))
    {
        shell.json(&format!("measure rig.toml --out run --position {x},{y}"));
    }
    let mut trials: Vec<u64> = later.iter().map(complete).collect();
    trials.sort_unstable();
    assert_eq!(trials, [8, 60, 120]);
}
