//! A damaged line of the journal lets no wrong take count, and costs no good one without need.

use super::{DATASET, info, measure, write_rig};
use crate::fixtures::sandbox::Sandbox;

const JOURNAL: &str = "run/journal.jsonl";

/// Gives what is left of a line, which includes its line break.
type Damage = fn(&str) -> String;

const ALTERED: Damage = |line| line.replace("\"crc\":", "\"crc\":1");
const UNQUOTED: Damage = |line| line.replace("\"position\"", "\"position");
const ZEROED: Damage = |line| "\0".repeat(line.len() - 1) + "\n";
const HALVED: Damage = |line| format!("{}\n", &line[..line.len() / 2]);
const DELETED: Damage = |_| String::new();

/// Stores `journal` with damage to the last line that has these words.
fn store_damaged(sandbox: &Sandbox, journal: &str, words: &str, damage: Damage) {
    let mut lines = journal.split_inclusive('\n');
    let line = lines.rfind(|line| line.contains(words)).unwrap();
    sandbox.write(JOURNAL, journal.replace(line, &damage(line)));
}

/// Gives the files of withdrawn takes the names that they had when they were stored.
fn restore_take_names(sandbox: &Sandbox) {
    sandbox.run_other(
        "for take in run/takes/x0y0/*.withdrawn.wav; do mv $take ${take%.withdrawn.wav}.wav; done",
    );
}

#[test]
fn withdrawn_takes_stay_withdrawn_without_the_line_that_says_so() {
    let sandbox = Sandbox::new();
    measure(&sandbox, &["kind = 'table-reversed'"], "--yaw 0:2:20", 3);
    let journal = sandbox.read(JOURNAL);
    assert!(journal.contains("\"take\""));

    store_damaged(&sandbox, &journal, "table-reversed", DELETED);
    sandbox.run("assemble run").assert_exit(3, "");
    assert!(!sandbox.path(DATASET).exists());

    restore_take_names(&sandbox);
    for damage in [ALTERED, UNQUOTED, ZEROED, HALVED] {
        store_damaged(&sandbox, &journal, "table-reversed", damage);
        sandbox
            .run("assemble run")
            .assert_exit(3, "cut off or altered");
        assert!(!sandbox.path(DATASET).exists());
    }
    write_rig(&sandbox, &[]);
    let cured = sandbox.run_json("measure rig.toml --out run");
    assert_eq!(cured["accepted"], 11);
}

#[test]
fn a_stop_withdraws_its_takes_although_their_plan_is_damaged() {
    let sandbox = Sandbox::new();
    measure(&sandbox, &[], "--yaw 0,30", 0);
    measure(&sandbox, &["kind = 'table-reversed'"], "--yaw 2:2:20", 3);
    let journal = sandbox.read(JOURNAL);
    restore_take_names(&sandbox);
    for damage in [ALTERED, ZEROED, HALVED] {
        store_damaged(&sandbox, &journal, "\"plan\"", damage);
        sandbox.run("assemble run");
        assert_eq!(info(&sandbox)["yaws"], serde_json::json!([0.0, 30.0]));
    }
}

#[test]
fn takes_stay_doubtful_without_the_line_of_their_closing_check() {
    let sandbox = Sandbox::new();
    measure(
        &sandbox,
        &["kind = 'table-slip'; yaw = 60"],
        "--yaw 30,0,60",
        3,
    );
    let journal = sandbox.read(JOURNAL);
    for damage in [ALTERED, UNQUOTED, ZEROED, HALVED] {
        store_damaged(&sandbox, &journal, "\"closing\"", damage);
        measure(&sandbox, &[], "", 3);
        assert_eq!(sandbox.sofa_variable(DATASET, "Doubtful")[1..], [1.0, 1.0]);
    }
}

#[test]
fn a_dataset_stays_overruled_without_the_line_that_names_the_fault() {
    let sandbox = Sandbox::new();
    let options = "--yaw 0,30,60 --overrule speaker-inverted";
    measure(&sandbox, &["kind = 'speaker-inverted'"], options, 0);
    let journal = sandbox.read(JOURNAL);
    for damage in [ALTERED, ZEROED, HALVED] {
        store_damaged(&sandbox, &journal, "speaker-inverted", damage);
        sandbox.run("assemble run");
        let overruled = info(&sandbox)["overruled"].to_string();
        assert!(overruled.contains("journal-damaged"), "{overruled}");
    }
}

#[test]
fn harmless_damage_puts_no_take_in_doubt() {
    let sandbox = Sandbox::new();
    measure(&sandbox, &[], "--yaw 0,30,60,90,120", 0);
    let journal = sandbox.read(JOURNAL);
    for (words, damage, takes) in [
        ("\"inspection\"", ALTERED, 0),
        ("\"closing\"", ALTERED, 0),
        ("\"closing\"", HALVED, 0),
        ("\"yaw\":60.0,\"serial\"", ZEROED, 1),
        ("\"yaw\":120.0,\"serial\"", UNQUOTED, 1),
    ] {
        store_damaged(&sandbox, &journal, words, damage);
        let summary = sandbox.run_json("measure rig.toml --out run");
        assert_eq!(summary["accepted"], takes, "{words}");
        assert_eq!(summary["overruled"], serde_json::json!([]), "{words}");
    }
}
