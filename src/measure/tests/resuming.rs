//! No accepted take is lost, and no take joins a run that it does not belong to.

use std::fs;

use crate::error::Cause;
use crate::measure::folder::RunFolder;
use crate::measure::{Redo, RunOptions};
use crate::testing::lab::{Lab, RIG, codes, faulty, open_dataset};

const YAWS: &str = "0,20,40,60";

/// Resumes with a rig without faults, which must have exactly `left` yaws to measure.
fn assert_resumes(lab: &Lab, left: usize) {
    let summary = lab.measure(RIG, YAWS);
    assert!(summary.passed && summary.yaws.to_string() == YAWS);
    assert_eq!(summary.accepted, left);
    lab.assert_true_to_life(RIG, &summary);
}

#[test]
fn an_unplugged_card_or_a_dead_table_loses_no_take() {
    for (kind, cause) in [
        ("unplugged", Cause::Audio),
        ("table-silent", Cause::Turntable),
        ("table-stuck", Cause::Turntable),
    ] {
        let lab = Lab::new();
        let error = lab
            .run(
                &faulty(&[&format!("kind = '{kind}'; yaw = 40")]),
                &lab.options(YAWS),
            )
            .unwrap_err();
        assert_eq!(error.cause, cause);
        assert!(error.help.unwrap().contains("2 takes are safe"));
        assert_resumes(&lab, 2);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_loses_no_take() {
    let lab = Lab::new();
    lab.measure(RIG, "0");
    std::os::unix::fs::symlink("/dev/full", lab.path("run/takes/x0y0/yaw40-3.wav.partial"))
        .unwrap();

    let error = lab.run(RIG, &lab.options(YAWS)).unwrap_err();
    assert!(error.cause == Cause::Storage && error.help.unwrap().contains("the disk is full"));
    assert_resumes(&lab, 2);
}

#[test]
fn a_journal_cut_anywhere_resumes_with_the_takes_before_the_cut() {
    let lab = Lab::new();
    lab.measure(RIG, YAWS);
    let path = lab.path("run/journal.jsonl");
    for eighths in [7, 5, 3, 0] {
        let journal = fs::read_to_string(&path).unwrap();
        let kept = &journal[..journal.len() * eighths / 8];
        let whole_takes = kept
            .lines()
            .filter(|line| line.contains("\"take\"") && line.contains("crc") && line.ends_with('}'))
            .count();
        fs::write(&path, kept).unwrap();
        assert_resumes(&lab, 4 - whole_takes);
    }
}

#[test]
fn a_damaged_or_deleted_take_is_measured_again() {
    let lab = Lab::new();
    lab.measure(RIG, YAWS);
    fs::remove_file(lab.path("run/takes/x0y0/yaw60-4.wav")).unwrap();
    let path = lab.path("run/takes/x0y0/yaw20-2.wav");
    let mut bytes = fs::read(&path).unwrap();
    bytes[200_000] ^= 1;
    fs::write(&path, bytes).unwrap();

    let complete_dataset = fs::read(lab.path("run/x0y0.sofa")).unwrap();
    lab.assemble();
    assert_resumes(&lab, 2);
    assert!(fs::read(lab.path("run/x0y0.earlier.sofa")).unwrap() == complete_dataset);
}

#[test]
fn a_finished_run_needs_no_device_and_gets_its_dataset_back() {
    let lab = Lab::new();
    lab.measure(RIG, YAWS);
    fs::remove_file(lab.path("run/x0y0.sofa")).unwrap();
    let summary = lab.measure(&faulty(&["kind = 'unplugged'"]), YAWS);
    lab.assert_true_to_life(RIG, &summary);
}

#[test]
fn an_interrupted_run_can_be_assembled_as_it_is() {
    let lab = Lab::new();
    lab.run(
        &faulty(&["kind = 'unplugged'; yaw = 40"]),
        &lab.options(YAWS),
    )
    .unwrap_err();
    let summary = lab.assemble().remove(0);
    assert!(!summary.passed && summary.missing.len() == 2);
    lab.assert_true_to_life(RIG, &summary);
}

#[test]
fn a_redo_keeps_the_old_take_until_it_has_a_new_one_and_resumes_too() {
    let lab = Lab::new();
    lab.measure(RIG, YAWS);
    let options = RunOptions {
        redo: Some(Redo::These("20,40".parse().unwrap())),
        ..lab.options(YAWS)
    };

    let failed = lab
        .run(&faulty(&["kind = 'click'; yaw = 40"]), &options)
        .unwrap();
    assert!(!failed.passed && failed.missing[0].kept && failed.yaws.to_string() == YAWS);
    let resumed = lab.run(RIG, &options).unwrap();
    assert!(resumed.passed && resumed.accepted == 1);
}

#[test]
fn a_change_that_would_alter_the_responses_is_refused_at_its_line() {
    let lab = Lab::new();
    lab.measure(RIG, "0");
    for (old, new) in [
        ("level = -12", "level = -13"),
        ("response = 0.15", "response = 0.2"),
        ("azimuth = 60", "azimuth = 61"),
        ("output = 7", "output = 8"),
        ("inputs = [1, 2]", "inputs = [2, 1]"),
        ("input = 3", "input = 4"),
    ] {
        let error = lab
            .run(&RIG.replace(old, new), &lab.options(YAWS))
            .unwrap_err();
        assert_eq!(error.cause, Cause::Input);
        assert_eq!(error.place.unwrap().text, new);
    }

    let harmless = RIG
        .replace("kind = \"sim\"", "kind = \"sim\"\nsettle = 2")
        .replace("Front", "Centre");
    let other_buffer = harmless.replace("host = \"sim\"", "host = \"sim\"\nbuffer = 2048");
    lab.assert_true_to_life(RIG, &lab.measure(&other_buffer, YAWS));
}

#[test]
fn the_rig_may_change_until_a_take_has_been_accepted() {
    let lab = Lab::new();
    let too_quiet = RIG.replace("level = -12", "level = -90");
    assert!(lab.measure(&too_quiet, "0").dataset.is_none());
    assert!(lab.measure(RIG, "0").passed);
}

#[test]
fn a_folder_in_use_is_refused() {
    let lab = Lab::new();
    lab.measure(RIG, "0");
    let _held = RunFolder::open(&lab.path("run")).unwrap();
    let error = lab.run(RIG, &lab.options(YAWS)).unwrap_err();
    assert!(error.message.contains("in use"));
}

#[test]
fn somebody_elses_dataset_is_not_overwritten() {
    let lab = Lab::new();
    fs::create_dir(lab.path("run")).unwrap();
    fs::write(lab.path("run/x0y0.sofa"), "theirs").unwrap();
    assert_eq!(
        lab.run(RIG, &lab.options("0")).unwrap_err().cause,
        Cause::Input
    );
    assert_eq!(
        fs::read_to_string(lab.path("run/x0y0.sofa")).unwrap(),
        "theirs"
    );
}

#[test]
fn several_positions_share_a_folder() {
    let lab = Lab::new();
    let centre = lab.measure(RIG, "0,20");
    let options = RunOptions {
        position: [-0.5, 1.0].into(),
        ..lab.options("20")
    };
    let aside = lab.run(RIG, &options).unwrap();
    assert_eq!(aside.dataset, Some(lab.path("run/x-0.5y1.sofa")));
    lab.assert_true_to_life(RIG, &centre);
    lab.assert_true_to_life(RIG, &aside);
}

#[test]
fn an_altered_line_of_the_journal_is_not_believed_and_no_file_is_overwritten() {
    let lab = Lab::new();
    lab.measure(RIG, YAWS);
    let journal = lab.path("run/journal.jsonl");
    let last = lab.path("run/takes/x0y0/yaw60-4.wav");

    // The last take's latency is altered, and every line gets another line ending.
    let mut edited = String::new();
    for line in fs::read_to_string(&journal).unwrap().lines() {
        if line.contains("\"serial\":4") {
            edited += &line.replace("\"latency\":2", "\"latency\":3");
        } else {
            edited += line;
        }
        edited += "\r\n";
    }
    fs::write(&journal, edited).unwrap();

    let recording = fs::read(&last).unwrap();
    assert_resumes(&lab, 1);
    assert!(fs::read(&last).unwrap() == recording);
}

#[test]
fn other_yaws_do_not_hide_those_that_are_lost_or_were_never_measured() {
    let lab = Lab::new();
    lab.measure(&faulty(&["kind = 'clipping'; yaw = 60"]), YAWS);
    fs::remove_file(lab.path("run/takes/x0y0/yaw20-2.wav")).unwrap();

    let summary = lab.measure(RIG, "90");
    assert_eq!(summary.yaws.to_string(), "0,20,40,90");
    assert_eq!(codes(&summary.warnings), ["yaws-abandoned"]);
    let info = open_dataset(&lab.path("run/x0y0.sofa")).info().unwrap();
    assert_eq!(info.missing_yaws.unwrap(), "60");
}
