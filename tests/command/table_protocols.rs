//! Runs on an emulated Nor265, 9640 and ET250, faulty connections to every table, and `aurig turn`.

use nix::sys::signal::Signal;

use crate::emulator::bk9640::Bk9640;
use crate::emulator::et250::Et250;
use crate::emulator::nor265::Nor265;
use crate::emulator::{Platter, ReplyFault};
use crate::fixtures::sandbox::{RIG, Sandbox, finish, signal, wait_until};
use crate::fixtures::table_rig::{TableRig, YAWS, bk9640, et250, grbl, lt360, nor265};
/// What goes wrong with a reply on its way from the table.
#[derive(Clone, Copy)]
enum Damage {
    Garbled,
    Lost,
    /// The reply arrives only together with the next one.
    Late,
}

fn every_fifth_reply(damage: Damage) -> ReplyFault {
    let mut count = 0;
    let mut held_back = None;
    Box::new(move |mut reply: Vec<u8>, _: &Platter| {
        count += 1;
        let mut arriving = Vec::from_iter(held_back.take());
        if count % 5 != 0 {
            arriving.push(reply);
            return arriving;
        }
        match damage {
            Damage::Garbled => {
                reply[0] ^= 0x80;
                arriving.push(reply);
            }
            Damage::Lost => {}
            Damage::Late => held_back = Some(reply),
        }
        arriving
    })
}

fn assert_bad_line_is_harmless(damage: Damage) {
    let rigs = [nor265(), bk9640(), et250(), lt360(), grbl()];
    let mut runs = Vec::new();
    for rig in &rigs {
        rig.table.machine().reply_fault = Some(every_fifth_reply(damage));
        runs.push(rig.start("--yaw 20,-100"));
    }
    for (rig, run) in rigs.iter().zip(runs) {
        finish(run).assert_success();
        assert_eq!(
            rig.table.take_goals(),
            [20.0, -100.0, 20.0, 0.0],
            "{}",
            rig.keys
        );
    }
}

#[test]
fn garbled_replies_do_no_harm() {
    assert_bad_line_is_harmless(Damage::Garbled);
}

#[test]
fn missing_replies_do_no_harm() {
    assert_bad_line_is_harmless(Damage::Lost);
}

#[test]
fn late_replies_do_no_harm() {
    assert_bad_line_is_harmless(Damage::Late);
}

#[test]
fn each_table_keeps_within_the_limits_and_returns() {
    for rig in [nor265(), bk9640(), et250()] {
        rig.measure("--yaw 100,170,190").assert_success();
        assert_eq!(
            rig.table.take_goals(),
            [100.0, 170.0, 0.0, -170.0, 100.0, 0.0]
        );
    }
}

#[test]
fn each_table_ends_the_run_when_it_falls_silent() {
    for rig in [nor265(), bk9640(), et250()] {
        rig.fall_silent_at(40.0);
        rig.measure(YAWS)
            .assert_exit(1, "does not answer")
            .assert_exit(1, "2 takes are safe");
    }
}

#[test]
fn ctrl_c_stops_each_table_and_only_the_one_that_cannot_tell_its_angle_must_be_told() {
    for (rig, cannot_tell_angle) in [(nor265(), false), (et250(), false), (bk9640(), true)] {
        let run = rig.start_and_hold();
        signal(&run, Signal::SIGINT);
        finish(run).assert_exit(1, "stopped on request");
        wait_until(|| !rig.table.machine().platter.is_moving());

        if cannot_tell_angle {
            rig.measure(YAWS).assert_exit(1, "angle is unknown");
        }
        let options = if cannot_tell_angle {
            "--table-at 30"
        } else {
            ""
        };
        assert!(rig.resume(options).ends_with(&[40.0, 60.0, 0.0]));
    }
}

#[test]
fn a_9640_that_signals_no_arrival_needs_a_timed_wait_and_its_yaws_are_marked() {
    for table in [
        Bk9640 {
            mute: true,
            ..Bk9640::default()
        },
        Bk9640 {
            sticky: true,
            ..Bk9640::default()
        },
    ] {
        let expected = if table.mute {
            [0.0, 1.0, 1.0]
        } else {
            [0.0, 0.0, 1.0]
        };
        let mut rig = TableRig::new(table, "kind = 'bk9640'; speed = 100; timeout = 2");
        rig.measure("--yaw 0,20,40")
            .assert_exit(1, "timed_wait = true");

        rig.table.power_cycle();
        rig.keys += "\ntimed_wait = true";
        finish(rig.spawn("measure rig.toml --out timed --yaw 0,20,40"))
            .assert_exit(0, "only a timed wait");
        assert_eq!(
            rig.sandbox.sofa_variable("timed/x0y0.sofa", "Unconfirmed"),
            expected
        );
    }
}

#[test]
fn a_move_that_never_reached_the_et250_is_sent_again_and_one_whose_reply_was_lost_is_not() {
    let rig = TableRig::new(
        Et250 {
            deaf_moves: 1,
            ..Et250::default()
        },
        "kind = 'et250'",
    );
    rig.table.machine().reply_fault = Some(Box::new(|reply, _| {
        // The replies to moves have two bytes.
        if reply.len() == 2 {
            vec![]
        } else {
            vec![reply]
        }
    }));
    rig.measure("--yaw 12.5").assert_success();
    assert_eq!(rig.table.take_goals(), [12.5, 0.0]);
}

#[test]
fn yaws_between_a_tables_steps_and_an_et250_without_an_address_are_refused() {
    bk9640().measure("--yaw 2.5").assert_exit(2, "steps of 1°");
    et250().measure("--yaw 2.2").assert_exit(2, "steps of 0.5°");
    Sandbox::with_rig(&format!("{RIG}[turntable]\nkind = 'et250'"))
        .run("turn rig.toml")
        .assert_exit(2, "needs an `address`");
}

#[test]
fn a_nor265_homes_and_its_silent_refusals_are_reported() {
    let homing = TableRig::new(
        Nor265::default(),
        "kind = 'nor265'; home = true; speed = 20",
    );
    homing.table.machine().platter.turn_to(8.0);
    homing.measure("--yaw 20").assert_success();
    assert_eq!(homing.table.take_goals(), [8.0, 0.0, 20.0, 0.0]);

    TableRig::new(
        Nor265 {
            local: true,
            ..Nor265::default()
        },
        "kind = 'nor265'",
    )
    .measure("--yaw 20")
    .assert_exit(1, "local mode");
}

#[test]
fn turn_remembers_the_yaw_from_one_call_to_the_next_and_keeps_the_limits() {
    for rig in [grbl(), bk9640(), et250()] {
        let turn = |words: &str| finish(rig.spawn(&format!("turn rig.toml --json {words}")));
        assert_eq!(turn("--yaw 250").assert_success().json()["yaw"], -110.0);
        turn("--by -80").assert_exit(2, "beyond the turntable's limits");
        assert_eq!(turn("--by 113 --zero").assert_success().json()["yaw"], 0.0);
        turn("-10").assert_success();
        turn("0").assert_success();
        assert_eq!(rig.table.take_goals(), [-110.0, 3.0, -7.0, 3.0]);
        assert!(!rig.sandbox.path("rig.table.json").exists());
    }
}

#[test]
fn check_turns_the_table_a_little_and_back() {
    let rig = nor265();
    let result = finish(rig.spawn("check rig.toml --json"))
        .assert_success()
        .json();
    assert_eq!(result["findings"], serde_json::json!([]));
    assert_eq!(rig.table.take_goals(), [25.0, -25.0, 0.0]);
}
