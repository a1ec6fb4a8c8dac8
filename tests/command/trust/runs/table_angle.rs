//! A run resumes at the right angles after other commands have used its table. The angles that these
//! tests assert are those of the emulator's platter, which no controller can reset.

use nix::sys::signal::Signal;

use super::info;
use crate::emulator::grbl::Grbl;
use crate::fixtures::sandbox::{Finished, finish, signal, wait_until};
use crate::fixtures::table_rig::{TableRig, YAWS, bk9640, et250, grbl, lt360, nor265};

/// The latest take is repeated to confirm the zero. The last goal is that of the closing check.
const RIGHT_GOALS: [f64; 4] = [20.0, 40.0, 60.0, 0.0];

/// Stops a run at yaw 30, on its way from yaw 20 to 40.
fn stopped_in_motion(rig: TableRig) -> TableRig {
    let run = rig.start_and_hold();
    signal(&run, Signal::SIGINT);
    finish(run).assert_exit(1, "2 takes are safe");
    wait_until(|| !rig.table.machine().platter.is_moving());
    rig.table.machine().platter.obstacle = None;
    rig
}

fn run(rig: &TableRig, arguments: &str) -> Finished {
    finish(rig.spawn(arguments))
}

#[track_caller]
fn assert_resumes_after_turning_to_zero(rig: &TableRig, options: &str) {
    run(rig, &format!("turn rig.toml 0 {options}")).assert_success();
    assert_eq!(rig.table.machine().platter.angle, 0.0);
    assert_eq!(rig.resume(""), RIGHT_GOALS, "{}", rig.keys);
}

#[test]
fn a_stopped_run_resumes_after_a_turn_to_zero_on_grbl() {
    assert_resumes_after_turning_to_zero(&stopped_in_motion(grbl()), "");
}

#[test]
fn a_stopped_run_resumes_after_a_turn_to_zero_on_every_other_table() {
    let leonardo = Grbl {
        leonardo: true,
        ..Grbl::default()
    };
    let rigs = [
        (TableRig::new(leonardo, "kind = 'grbl'"), ""),
        (lt360(), ""),
        (nor265(), ""),
        (et250(), ""),
        (bk9640(), "--table-at 30"),
    ];
    std::thread::scope(|scope| {
        for (rig, options) in rigs {
            scope.spawn(|| assert_resumes_after_turning_to_zero(&stopped_in_motion(rig), options));
        }
    });
}

#[test]
fn a_controller_may_restart_before_the_turn_to_zero() {
    let rig = stopped_in_motion(lt360());
    rig.table.power_cycle();
    assert_resumes_after_turning_to_zero(&rig, "");
}

#[test]
fn a_run_keeps_its_zero_when_other_commands_make_their_own() {
    let commands = [
        "turn rig.toml -50",
        "turn rig.toml --by 15 --zero",
        "turn rig.toml --zero",
        "check rig.toml",
        "measure rig.toml --out other --yaw 10",
    ];
    std::thread::scope(|scope| {
        for command in commands {
            scope.spawn(move || {
                let rig = stopped_in_motion(grbl());
                run(&rig, command);
                assert_eq!(rig.resume(""), RIGHT_GOALS, "{command}");
            });
        }
    });
}

#[test]
fn a_finished_run_gets_more_yaws_while_the_table_is_turned() {
    let rig = grbl();
    rig.measure("--yaw 0,20").assert_success();
    run(&rig, "turn rig.toml 90").assert_success();
    assert_eq!(rig.resume(""), RIGHT_GOALS);
}

#[test]
fn a_turn_that_was_killed_in_motion_leaves_the_angle_unknown_to_a_run() {
    let rig = stopped_in_motion(grbl());
    rig.table.machine().platter.obstacle = Some(50.0);
    let turn = rig.spawn("turn rig.toml 90");
    wait_until(|| rig.table.machine().platter.angle == 50.0);
    rig.kill(turn);

    rig.measure(YAWS).assert_exit(1, "angle is unknown");
    assert!(rig.table.take_goals().is_empty());
    assert_eq!(rig.resume("--table-at 50"), RIGHT_GOALS);
}

#[test]
fn the_simulated_head_follows_the_table_and_not_a_wrong_belief() {
    let rig = stopped_in_motion(grbl());
    rig.measure(&format!("{YAWS} --table-at 10"))
        .assert_exit(1, "no longer sounds as it did");
    assert_eq!(rig.table.machine().platter.angle, 40.0);
    assert_eq!(rig.resume("--table-at 40"), RIGHT_GOALS);
}

#[test]
fn a_new_run_finds_the_simulated_head_aligned_after_a_new_zero() {
    let rig = grbl();
    run(&rig, "turn rig.toml 90 --zero").assert_success();
    rig.measure("--yaw 0,30").assert_success();
    assert_eq!(rig.table.take_goals(), [90.0, 120.0, 90.0]);
}

#[test]
fn a_dataset_says_that_its_run_began_on_a_turned_table() {
    let rig = grbl();
    run(&rig, "turn rig.toml 2").assert_success();
    rig.measure("--yaw 0").assert_exit(0, "near yaw 2");
    let warnings = info(&rig.sandbox)["warnings"].to_string();
    assert!(warnings.contains("near yaw 2"), "{warnings}");
}
