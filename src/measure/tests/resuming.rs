//! No accepted take is lost, and no take joins a run that it does not belong to.

use std::fs;

use crate::error::Cause;
use crate::measure::folder::Folder;
use crate::measure::{self, Redo, Request};
use crate::testing::lab::{Lab, RIG, codes, faulty, open};

const YAWS: &str = "0,20,40,60";

/// Resumes with a sound rig, which must have exactly `left` yaws to measure.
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
                &lab.request(YAWS),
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

    let error = lab.run(RIG, &lab.request(YAWS)).unwrap_err();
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
        let whole = kept
            .lines()
            .filter(|line| line.contains("\"take\"") && line.contains("crc") && line.ends_with('}'))
            .count();
        fs::write(&path, kept).unwrap();
        assert_resumes(&lab, 4 - whole);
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

    let whole = fs::read(lab.path("run/x0y0.sofa")).unwrap();
    measure::assemble(&lab.path("run"), &lab.context()).unwrap();
    assert_resumes(&lab, 2);
    assert!(fs::read(lab.path("run/x0y0.earlier.sofa")).unwrap() == whole);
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
        &lab.request(YAWS),
    )
    .unwrap_err();
    let summary = measure::assemble(&lab.path("run"), &lab.context())
        .unwrap()
        .remove(0);
    assert!(!summary.passed && summary.missing.len() == 2);
    lab.assert_true_to_life(RIG, &summary);
}

#[test]
fn a_redo_keeps_the_old_take_until_it_has_a_new_one_and_resumes_too() {
    let lab = Lab::new();
    lab.measure(RIG, YAWS);
    let request = Request {
        redo: Some(Redo::These("20,40".parse().unwrap())),
        ..lab.request(YAWS)
    };

    let failed = lab
        .run(&faulty(&["kind = 'click'; yaw = 40"]), &request)
        .unwrap();
    assert!(!failed.passed && failed.missing[0].kept && failed.yaws.to_string() == YAWS);
    let resumed = lab.run(RIG, &request).unwrap();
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
            .run(&RIG.replace(old, new), &lab.request(YAWS))
            .unwrap_err();
        assert_eq!(
            (error.cause, error.place.unwrap().text),
            (Cause::Input, new.to_owned())
        );
    }

    let harmless = RIG
        .replace("kind = \"sim\"", "kind = \"sim\"\nsettle = 2")
        .replace("Front", "Centre");
    let buffer = harmless.replace("host = \"sim\"", "host = \"sim\"\nbuffer = 2048");
    lab.assert_true_to_life(RIG, &lab.measure(&buffer, YAWS));
}

#[test]
fn the_rig_may_change_until_a_take_has_been_accepted() {
    let lab = Lab::new();
    assert!(
        lab.measure(&RIG.replace("level = -12", "level = -90"), "0")
            .dataset
            .is_none()
    );
    assert!(lab.measure(RIG, "0").passed);
}

#[test]
fn a_folder_in_use_is_refused() {
    let lab = Lab::new();
    lab.measure(RIG, "0");
    let _held = Folder::open(&lab.path("run")).unwrap();
    assert!(
        lab.run(RIG, &lab.request(YAWS))
            .unwrap_err()
            .message
            .contains("in use")
    );
}

#[test]
fn somebody_elses_dataset_is_not_overwritten() {
    let lab = Lab::new();
    fs::create_dir(lab.path("run")).unwrap();
    fs::write(lab.path("run/x0y0.sofa"), "theirs").unwrap();
    assert_eq!(
        lab.run(RIG, &lab.request("0")).unwrap_err().cause,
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
    let aside = lab
        .run(
            RIG,
            &Request {
                position: [-0.5, 1.0].into(),
                ..lab.request("20")
            },
        )
        .unwrap();
    assert_eq!(aside.dataset, Some(lab.path("run/x-0.5y1.sofa")));
    lab.assert_true_to_life(RIG, &centre);
    lab.assert_true_to_life(RIG, &aside);
}

#[test]
fn an_altered_line_of_the_journal_is_not_believed_and_no_file_is_overwritten() {
    let lab = Lab::new();
    lab.measure(RIG, YAWS);
    let (journal, last) = (
        lab.path("run/journal.jsonl"),
        lab.path("run/takes/x0y0/yaw60-4.wav"),
    );
    let edit = |line: &str| {
        if line.contains("\"serial\":4") {
            line.replace("\"latency\":2", "\"latency\":3")
        } else {
            line.to_owned()
        }
    };
    fs::write(
        &journal,
        fs::read_to_string(&journal)
            .unwrap()
            .lines()
            .map(|line| edit(line) + "\r\n")
            .collect::<String>(),
    )
    .unwrap();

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
    assert_eq!(
        (summary.yaws.to_string(), codes(&summary.warnings)),
        ("0,20,40,90".into(), vec!["yaws-abandoned".to_owned()])
    );
    assert_eq!(
        open(&lab.path("run/x0y0.sofa"))
            .info()
            .unwrap()
            .missing_yaws
            .unwrap(),
        "60"
    );
}
