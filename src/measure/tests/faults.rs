//! Every take is judged, and so is the run as a whole.

use crate::analysis::drift::Verdict;
use crate::measure::{Redo, RunOptions};
use crate::testing::lab::{
    Lab, RIG, codes, faulty, open_dataset, rig_without_loopback, with_faults,
};

/// The fault strikes the first take at yaw 30, and must spoil that take alone.
fn assert_caught(keys: &str, code: &str) {
    let lab = Lab::new();
    let summary = lab.measure(&faulty(&[&format!("{keys}; yaw = 30; times = 1")]), "0,30");
    assert_eq!(lab.refusals(), [(30.0, code.to_owned())], "{keys}");
    assert!(summary.passed);
    lab.assert_true_to_life(RIG, &summary);
}

#[test]
fn a_click_spoils_only_its_own_take_wherever_it_falls() {
    for at in [0.42, 0.55, 0.7, 0.83, 1.0, 1.17, 1.3, 1.42] {
        assert_caught(
            &format!("kind = 'click'; level = -30; at = {at}"),
            "disturbance",
        );
    }
}

#[test]
fn a_slammed_door_spoils_only_its_own_take() {
    for at in [0.45, 0.8, 1.2] {
        assert_caught(
            &format!("kind = 'door'; level = -30; at = {at}"),
            "disturbance",
        );
    }
}

#[test]
fn samples_lost_repeated_or_zeroed_are_caught_anywhere_in_the_take() {
    for kind in ["lost-samples", "repeated-samples", "dropout"] {
        for (at, samples) in [(0.1, 1024), (0.36, 2), (0.9, 64), (1.45, 3)] {
            assert_caught(
                &format!("kind = '{kind}'; at = {at}; samples = {samples}"),
                "samples-lost",
            );
        }
    }
}

#[test]
fn clipping_silence_and_noise_are_named() {
    assert_caught("kind = 'clipping'", "clipping");
    assert_caught("kind = 'speaker-silent'; which = 2", "speaker-silent");
    assert_caught("kind = 'microphone-dead'; which = 2", "microphone-silent");
    assert_caught("kind = 'no-loopback'", "no-loopback");
    assert_caught("kind = 'noise'; level = -50", "low-snr");
}

#[test]
fn without_a_loopback_a_dropout_that_the_driver_reports_refuses_a_take() {
    let lab = Lab::new();
    lab.measure(
        &(rig_without_loopback() + "[[sim.fault]]\nkind = 'dropout'\ntimes = 1"),
        "0",
    );
    assert_eq!(lab.refusals(), [(0.0, "samples-lost".to_owned())]);
}

#[test]
fn a_yaw_that_stays_bad_is_left_out_and_named_and_tried_again_on_resume() {
    let lab = Lab::new();
    let first = lab.measure(&faulty(&["kind = 'click'; yaw = 30"]), "0,30,60");
    assert_eq!(lab.refusals().len(), 4);
    assert!(!first.passed);
    assert_eq!(first.missing[0].yaw.degrees(), 30.0);
    assert_eq!(first.missing[0].finding.code, "disturbance");
    let info = open_dataset(&lab.path("run/x0y0.sofa")).info().unwrap();
    assert_eq!(info.yaws.to_string(), "0,60");
    assert_eq!(info.missing_yaws.unwrap(), "30");

    let second = lab.measure(RIG, "0,30,60");
    assert!(second.passed && second.accepted == 1 && second.yaws.to_string() == "0,30,60");
    lab.assert_true_to_life(RIG, &second);
}

#[test]
fn a_rig_that_never_gives_a_good_take_is_given_up_early() {
    let lab = Lab::new();
    let summary = lab.measure(&faulty(&["kind = 'clipping'"]), "0:10:90");
    assert_eq!(summary.refused, 12);
    assert_eq!(summary.missing.len(), 10);
    assert_eq!(summary.dataset, None);
}

#[test]
fn a_slipped_table_puts_the_takes_in_doubt_until_they_are_redone() {
    let lab = Lab::new();
    let slipped = lab.measure(
        &faulty(&["kind = 'table-slip'; yaw = 40; degrees = 3"]),
        "0,20,40",
    );
    let closing = slipped.closing_check.unwrap();
    assert_eq!(closing.verdict, Verdict::Slipped);
    assert!((closing.drift.turned_degrees.unwrap() - 3.0).abs() < 1.0);
    assert!(!slipped.passed && codes(&slipped.warnings) == ["table-slipped"]);
    let info = open_dataset(&lab.path("run/x0y0.sofa")).info().unwrap();
    assert_eq!(info.doubtful_yaws.unwrap(), "20,40");
    assert!(!lab.measure(RIG, "0,20,40").passed);

    let options = RunOptions {
        redo: Some(Redo::These(slipped.doubtful)),
        ..lab.options("0,20,40")
    };
    let redone = lab.run(RIG, &options).unwrap();
    assert!(redone.passed && redone.accepted == 2);
    lab.assert_true_to_life(RIG, &redone);
}

#[test]
fn a_room_that_warms_is_told_from_a_slip_and_fails_only_when_it_matters() {
    for (kelvin, code, passed) in [(0.2, "slight-drift", true), (8.0, "room-drifted", false)] {
        let summary = Lab::new().measure(
            &faulty(&[&format!("kind = 'drift'; after = 2; degrees = {kelvin}")]),
            "0,20",
        );
        assert_eq!(codes(&summary.warnings), [code]);
        assert_eq!(summary.passed, passed);
    }
}

#[test]
fn a_closing_check_that_cannot_be_made_does_not_pass_and_is_made_on_resume() {
    let lab = Lab::new();
    let first = lab.measure(&faulty(&["kind = 'click'; after = 2"]), "0,20");
    assert!(!first.passed && codes(&first.warnings) == ["unchecked"]);

    let second = lab.measure(RIG, "0,20");
    assert!(second.passed && second.accepted == 0 && second.closing_check.is_some());
}

#[test]
fn a_first_yaw_that_is_measured_later_is_not_the_reference_of_the_closing_check() {
    let lab = Lab::new();
    lab.measure(&faulty(&["kind = 'clipping'; yaw = 0"]), "0,30,60");
    let resumed = lab.measure(&faulty(&["kind = 'head-moved'; degrees = 8"]), "0,30,60");
    assert_eq!(resumed.doubtful.to_string(), "0");
}

#[test]
fn a_first_take_that_differs_is_in_doubt_alone() {
    let summary = Lab::new().measure(&faulty(&["kind = 'speaker-gain'; times = 1"]), "0,30,60");
    assert_eq!(summary.doubtful.to_string(), "0");
    assert_eq!(codes(&summary.warnings), ["first-take-differs"]);
}

/// With so short a sweep, the door coincides with the end of one sweep and the start of the next.
#[test]
fn a_door_that_hides_under_the_sweeps_shows_in_the_gap_before_a_response() {
    let rig = RIG
        .replace("seconds = 0.5", "seconds = 0.25")
        .replace("response = 0.15", "response = 0.1");
    for yaw in [0, 30] {
        let lab = Lab::new();
        let door = format!("kind = 'door'; at = 0.6; yaw = {yaw}; times = 1");
        lab.measure(&with_faults(&rig, &[&door]), "0,30");
        assert_eq!(lab.refusals(), [(f64::from(yaw), "disturbance".to_owned())]);
    }
}
