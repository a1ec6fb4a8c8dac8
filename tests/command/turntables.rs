//! Runs on an emulated GRBL or LT360 turntable: its limits, its zero, interruptions and faults.

use nix::sys::signal::Signal;

use crate::emulator::grbl::Grbl;
use crate::emulator::lt360::Lt360;
use crate::fixtures::sandbox::{RIG, Sandbox, finish, signal};
use crate::fixtures::table_rig::{TableRig, YAWS, grbl, lt360};

#[test]
fn the_cables_are_never_wound_past_the_limits_and_the_table_returns() {
    let leonardo = TableRig::new(
        Grbl {
            leonardo: true,
            ..Grbl::default()
        },
        "kind = 'grbl'; speed = 20",
    );
    for rig in [grbl(), leonardo, lt360()] {
        rig.measure("--yaw 100,170,190,340").assert_success();
        assert_eq!(
            rig.table.take_goals(),
            [100.0, 170.0, 0.0, -170.0, -20.0, 100.0, 0.0]
        );
    }
}

#[test]
fn a_table_that_counts_to_the_right_is_turned_the_other_way() {
    let rig = TableRig::new(Lt360::default(), "kind = 'lt360'; positive = 'right'");
    rig.measure("--yaw 30,-12.5").assert_success();
    assert_eq!(rig.table.take_goals(), [-30.0, 12.5, -30.0, 0.0]);
}

#[test]
fn ctrl_c_stops_the_table_at_once_and_the_zero_survives() {
    for (rig, goals) in [
        (grbl(), &[20.0, 40.0, 60.0, 0.0][..]),
        (lt360(), &[40.0, 60.0, 0.0]),
    ] {
        let run = rig.start_and_hold();
        signal(&run, Signal::SIGINT);
        finish(run).assert_exit(1, "2 takes are safe");
        assert_eq!(rig.table.machine().platter.goal, 30.0);
        assert_eq!(rig.resume(""), goals);
    }
}

#[test]
fn after_a_kill_at_rest_a_restarted_controller_gets_its_zero_back_and_a_take_confirms_it() {
    for rig in [grbl(), lt360()] {
        rig.kill_at_rest();
        rig.table.power_cycle();
        assert_eq!(rig.resume(""), [20.0, 40.0, 60.0, 0.0]);
    }
}

#[test]
fn a_head_that_was_moved_meanwhile_is_not_measured() {
    let mut rig = grbl();
    rig.kill_at_rest();
    rig.keys += "\n[[sim.fault]]\nkind = 'head-moved'";
    rig.measure(YAWS)
        .assert_exit(1, "no longer sounds as it did");
    assert_eq!(rig.table.take_goals(), [20.0]);
}

#[test]
fn after_a_kill_in_motion_the_angle_is_not_guessed() {
    let rig = grbl();
    rig.kill(rig.start_and_hold());

    rig.measure(YAWS).assert_exit(1, "angle is unknown");
    assert!(rig.table.take_goals().is_empty());
    assert_eq!(rig.resume("--table-at 30"), [20.0, 40.0, 60.0, 0.0]);
}

#[test]
fn after_a_kill_in_motion_homing_or_a_controller_that_kept_counting_gives_the_angle() {
    let homing = TableRig::new(
        Grbl {
            homing: true,
            ..Grbl::default()
        },
        "kind = 'grbl'; home = true",
    );
    homing.kill(homing.start_and_hold());
    assert_eq!(homing.resume(""), [0.0, 40.0, 60.0, 0.0]);

    let counting = lt360();
    counting.kill(counting.start_and_hold());
    assert!(counting.resume("").ends_with(&[60.0, 0.0]));
}

#[test]
fn a_table_that_falls_silent_ends_the_run_with_no_take_lost() {
    let rig = lt360();
    rig.fall_silent_at(40.0);
    rig.measure(YAWS).assert_exit(1, "does not answer");

    rig.table.machine().reply_fault = None;
    assert_eq!(rig.resume(""), [60.0, 0.0]);
}

#[test]
fn grbls_move_needs_no_ok_when_its_reports_show_the_arrival() {
    let rig = grbl();
    rig.table.machine().reply_fault = Some(Box::new(|reply, _| {
        if reply == b"ok\r\n" {
            vec![]
        } else {
            vec![reply]
        }
    }));
    finish(rig.spawn("turn rig.toml 20")).assert_success();
    assert_eq!(rig.table.take_goals(), [20.0]);
    assert_eq!(rig.table.machine().platter.angle, 20.0);
}

#[test]
fn a_table_that_does_not_arrive_is_stopped_and_nothing_is_measured_there() {
    let rig = TableRig::new(Grbl::default(), "kind = 'grbl'; timeout = 3");
    finish(rig.start_and_hold()).assert_exit(1, "is stuck at yaw 30.0");
    assert_eq!(rig.table.machine().platter.goal, 30.0);
    rig.resume("");
}

#[test]
fn a_controller_that_restarts_in_motion_leaves_the_angle_unknown() {
    let rig = grbl();
    let run = rig.start_and_hold();
    rig.table.power_cycle();
    finish(run).assert_exit(1, "has restarted");
    rig.measure(YAWS).assert_exit(1, "angle is unknown");
}

#[test]
fn alarms_and_locks_are_reported_and_never_cleared() {
    let limited = TableRig::new(
        Grbl {
            limit: Some(30.0),
            ..Grbl::default()
        },
        "kind = 'grbl'",
    );
    limited
        .measure(YAWS)
        .assert_exit(1, "a limit switch was hit");

    let locked = TableRig::new(
        Grbl {
            homing: true,
            ..Grbl::default()
        },
        "kind = 'grbl'",
    );
    locked.measure(YAWS).assert_exit(1, "is locked");
    assert!(locked.table.take_goals().is_empty());
}

#[test]
fn a_second_process_on_the_folder_is_refused_before_it_touches_the_table() {
    let rig = TableRig::new(Grbl::default(), "kind = 'grbl'; timeout = 300");
    let first = rig.start_and_hold();
    rig.sandbox
        .run("measure rig.toml --out run")
        .assert_exit(1, "in use by another aurig process");

    rig.table.machine().platter.obstacle = None;
    finish(first).assert_success();
}

#[test]
fn a_person_confirms_on_standard_input_and_its_end_confirms_nothing() {
    let sandbox = Sandbox::with_rig(&format!("{RIG}[turntable]\nkind = 'manual'"));
    sandbox
        .run_script("echo | \"$AURIG\" measure rig.toml --out run --yaw 0,30")
        .assert_exit(1, "1 take is safe");
    sandbox
        .run_script("yes | \"$AURIG\" measure rig.toml --out run --yaw 0,30")
        .assert_exit(0, "30° left");
}
