//! A miswired run stops in its first takes, and none of them reaches a dataset unmarked.

use crate::measure::{Redo, RunOptions};
use crate::testing::lab::{Lab, RIG, codes, faulty, open_dataset};

const YAWS: &str = "0:2:20";

#[test]
fn a_miswired_run_stops_early_and_is_true_once_the_rig_is_set_right() {
    for (keys, code) in [
        ("kind = 'ears-swapped'", "ears-swapped"),
        ("kind = 'table-reversed'", "table-reversed"),
        ("kind = 'table-loose'", "table-stuck"),
        ("kind = 'speaker-inverted'; which = 2", "speaker-inverted"),
        ("kind = 'speaker-moved'", "speaker-misplaced"),
    ] {
        let lab = Lab::new();
        let stopped = lab.measure(&faulty(&[keys]), YAWS);
        assert_eq!(codes(&stopped.findings), [code]);
        assert!(!stopped.passed);
        assert!(stopped.dataset.is_none());
        assert!(!lab.path("run/x0y0.sofa").exists());
        assert!(!lab.has_reported("yaw 16"));

        let cured = lab.measure(RIG, YAWS);
        assert!(cured.passed && cured.accepted == 11 && cured.findings.is_empty());
        lab.assert_true_to_life(RIG, &cured);
    }
}

#[test]
fn the_rig_file_may_be_corrected_after_a_stop() {
    let lab = Lab::new();
    let stopped = lab.measure(&faulty(&["kind = 'table-reversed'"]), YAWS);
    assert!(!stopped.passed);
    let corrected = RIG.replace("distance = 2.4", "distance = 2.3");
    assert!(lab.measure(&corrected, "0").passed);
}

#[test]
fn a_stop_withdraws_what_an_interrupted_run_left_unchecked_and_keeps_what_was_checked() {
    let lab = Lab::new();
    let reversed = "kind = 'table-reversed'";
    lab.run(
        &faulty(&[reversed, "kind = 'unplugged'; yaw = 4"]),
        &lab.options(YAWS),
    )
    .unwrap_err();
    assert_eq!(
        lab.measure(&faulty(&[reversed]), YAWS).yaws.to_string(),
        "0"
    );

    lab.measure(RIG, "0,30");
    let rewired = lab.measure(&faulty(&["kind = 'ears-swapped'"]), "0,30,60,90");
    assert!(
        !rewired.passed && rewired.yaws.to_string() == "0,30",
        "{rewired:?}"
    );
    lab.assert_true_to_life(RIG, &rewired);
}

#[test]
fn swapped_ears_and_a_reversed_table_are_told_apart_from_any_first_yaw() {
    for code in ["ears-swapped", "table-reversed"] {
        let summary = Lab::new().measure(&faulty(&[&format!("kind = '{code}'")]), "90:10:150");
        assert_eq!(codes(&summary.findings), [code]);
    }
}

#[test]
fn an_overruled_finding_lets_the_run_go_on_and_is_in_the_dataset() {
    for code in ["speaker-inverted", "speaker-silent"] {
        let lab = Lab::new();
        let options = RunOptions {
            overrule: vec![code.parse().unwrap()],
            ..lab.options("0,30")
        };
        let summary = lab
            .run(&faulty(&[&format!("kind = '{code}'; which = 2")]), &options)
            .unwrap();
        assert!(
            summary.passed && codes(&summary.overruled) == [code],
            "{summary:?}"
        );
        let info = open_dataset(&lab.path("run/x0y0.sofa")).info().unwrap();
        let expected = format!("{code}: loudspeaker Left");
        assert!(info.overruled.unwrap().starts_with(&expected));

        let redo_all = RunOptions {
            redo: Some(Redo::All),
            ..lab.options("0,30")
        };
        let redone = lab.run(RIG, &redo_all).unwrap();
        assert!(redone.passed && redone.overruled.is_empty());

        // Overruling one fault does not excuse another.
        let other_lab = Lab::new();
        let options = RunOptions {
            out: other_lab.path("run"),
            ..options
        };
        let swapped = faulty(&["kind = 'ears-swapped'"]);
        assert!(!other_lab.run(&swapped, &options).unwrap().passed);
    }
}

#[test]
fn two_clocks_give_no_dataset_and_their_drift() {
    let summary = Lab::new().measure(&faulty(&["kind = 'clock-drift'; ppm = 40"]), "0");
    assert!(
        summary.dataset.is_none() && summary.missing[0].finding.message.contains(" ppm"),
        "{summary:?}"
    );
}

#[test]
fn a_finished_dataset_outlives_a_later_run_that_is_miswired() {
    let lab = Lab::new();
    lab.measure(RIG, "0");
    let later = lab.measure(&faulty(&["kind = 'ears-swapped'"]), "0,30,60");
    assert!(!later.passed && later.yaws.to_string() == "0");
    lab.assert_true_to_life(RIG, &later);
}

#[test]
fn takes_that_were_under_suspicion_when_a_run_ended_are_measured_again() {
    let lab = Lab::new();
    let rig = faulty(&["kind = 'ears-swapped'", "kind = 'unplugged'; yaw = 92"]);
    lab.run(&rig, &lab.options("90,92,120")).unwrap_err();
    let cured = lab.measure(RIG, "90,92,120");
    assert!(cured.passed && cured.accepted == 3);
    lab.assert_true_to_life(RIG, &cured);
}
