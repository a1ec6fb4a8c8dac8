//! A run keeps its identity, its zero and its good responses, whatever happens between its calls.

mod journals;
mod table_angle;

use std::fs;

use serde_json::Value;

use crate::fixtures::sandbox::{RIG, Sandbox};

const DATASET: &str = "run/x0y0.sofa";

/// Gives the rig a simulated turntable, and one fault per item. A semicolon starts a new line.
fn write_rig(sandbox: &Sandbox, faults: &[&str]) {
    let mut rig = format!("{RIG}[turntable]\nkind = 'sim'\n");
    for keys in faults {
        rig += &format!("[[sim.fault]]\n{}\n", keys.replace(';', "\n"));
    }
    sandbox.write("rig.toml", rig);
}

/// Measures into the folder `run`, and asserts the exit status.
#[track_caller]
fn measure(sandbox: &Sandbox, faults: &[&str], options: &str, status: i32) {
    write_rig(sandbox, faults);
    let command = format!("measure rig.toml --out run {options}");
    sandbox.run(&command).assert_exit(status, "");
}

fn info(sandbox: &Sandbox) -> Value {
    sandbox.run_json(&format!("info {DATASET}"))
}

fn run_id(sandbox: &Sandbox, file: &str) -> String {
    let _lock = hdf5_metno_sys::LOCK.lock();
    let file = netcdf::open(sandbox.path(file)).unwrap();
    let value = file.attribute("RunId").unwrap().value().unwrap();
    value.try_into().unwrap()
}

fn datasets(sandbox: &Sandbox) -> String {
    sandbox.run_other("cd run; LC_ALL=C; echo *.sofa")
}

#[test]
fn a_run_keeps_its_id_and_a_new_run_at_the_same_path_gets_another() {
    let sandbox = Sandbox::new();
    measure(&sandbox, &[], "--yaw 0", 0);
    let id = run_id(&sandbox, DATASET);
    assert_eq!(id.len(), 32);
    assert!(sandbox.read("run/run.json").contains(&id));

    measure(&sandbox, &[], "--yaw 0 --position 0.5,0", 0);
    sandbox.run_other("mv run moved");
    sandbox.run("assemble moved").assert_success();
    assert_eq!(run_id(&sandbox, "moved/x0y0.sofa"), id);
    assert_eq!(run_id(&sandbox, "moved/x0.5y0.sofa"), id);

    measure(&sandbox, &[], "--yaw 0", 0);
    assert_ne!(run_id(&sandbox, DATASET), id);
}

#[test]
fn a_run_that_was_stored_without_an_id_gets_one_from_its_first_take() {
    let sandbox = Sandbox::new();
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/format-1");
    sandbox.run_other(&format!("cp -R '{stored}/.' ."));
    // The journal dates the first take 2026-12-21T09:09:00.680934412Z, and gives this checksum.
    let expected = format!(
        "{:024x}{:08x}",
        1_797_844_140_680_934_412_u64, 2_469_314_511_u32
    );

    sandbox.run("assemble run").assert_success();
    assert_eq!(run_id(&sandbox, DATASET), expected);
    sandbox
        .run("measure rig.toml --out run --redo 0")
        .assert_success();
    assert_eq!(run_id(&sandbox, DATASET), expected);
}

#[test]
fn each_loss_of_takes_leaves_one_copy_of_the_dataset_as_it_was() {
    let sandbox = Sandbox::new();
    measure(&sandbox, &[], "--yaw 0,30,60,90", 0);
    for (yaw, copy) in [
        (30, "x0y0.earlier.sofa"),
        (60, "x0y0.copy2.earlier.sofa"),
        (90, "x0y0.copy3.earlier.sofa"),
        (0, "x0y0.copy4.earlier.sofa"),
    ] {
        let before = fs::read(sandbox.path(DATASET)).unwrap();
        sandbox.run_other(&format!("rm run/takes/x0y0/yaw{yaw}-*"));
        sandbox.run("assemble run").assert_exit(3, copy);
        sandbox.run("assemble run").assert_exit(3, "");
        assert!(fs::read(sandbox.path("run").join(copy)).unwrap() == before);
    }
    assert_eq!(datasets(&sandbox).split_whitespace().count(), 4);
}

#[test]
fn a_dataset_is_kept_when_the_journal_loses_its_takes_and_not_when_they_are_redone() {
    let sandbox = Sandbox::new();
    measure(&sandbox, &[], "--yaw 0,30,60", 0);
    let journal = sandbox.read("run/journal.jsonl");
    measure(&sandbox, &[], "--yaw 0,30,60,90 --redo 30", 0);
    assert_eq!(datasets(&sandbox), "x0y0.sofa\n");

    let before = fs::read(sandbox.path(DATASET)).unwrap();
    sandbox.write("run/journal.jsonl", journal);
    sandbox.run("assemble run").assert_exit(0, "is kept in");
    assert!(fs::read(sandbox.path("run/x0y0.earlier.sofa")).unwrap() == before);
}

#[test]
fn a_foreign_file_with_the_name_of_a_new_positions_dataset_is_kept() {
    let sandbox = Sandbox::new();
    measure(&sandbox, &[], "--yaw 0", 0);
    sandbox.write("run/x0.5y0.sofa", "theirs");
    measure(&sandbox, &[], "--yaw 0 --position 0.5,0", 0);
    assert_eq!(sandbox.read("run/x0.5y0.earlier.sofa"), "theirs");
}

#[test]
fn a_doubtful_take_that_comes_back_after_a_miswired_redo_is_still_doubtful() {
    let sandbox = Sandbox::new();
    let slip = "kind = 'table-slip'; yaw = 20";
    measure(&sandbox, &[slip], "--yaw 0:2:20", 3);
    measure(&sandbox, &["kind = 'table-reversed'"], "--redo 2:2:20", 3);
    sandbox.run_other("ls run/takes/x0y0/yaw2-*.withdrawn.wav");

    let info = info(&sandbox);
    assert_eq!(info["doubtful_yaws"], "2:2:20");
    let closing_check = info["closing_check"].as_str().unwrap();
    assert!(closing_check.starts_with("slipped"), "{info}");
    let warnings = info["warnings"].as_str().unwrap();
    assert!(warnings.contains("2:2:20 was to be measured"), "{info}");
}

#[test]
fn the_dataset_of_an_interrupted_run_names_its_suspected_takes_and_its_missing_check() {
    let sandbox = Sandbox::new();
    let faults = ["kind = 'ears-swapped'", "kind = 'unplugged'; yaw = 92"];
    measure(&sandbox, &faults, "--yaw 90,92,120", 1);
    sandbox.run("assemble run").assert_exit(3, "");
    assert_eq!(info(&sandbox)["doubtful_yaws"], "90");
    assert_eq!(info(&sandbox)["closing_check"], "not made");
}
