//! The Nor265, the 9640 and the ET250, bad lines to every table, and `aurig turn`.

use nix::sys::signal::Signal;

use crate::emulator::bk9640::Bk9640;
use crate::emulator::et250::Et250;
use crate::emulator::nor265::Nor265;
use crate::emulator::{Mischief, Platter};
use crate::shell::{finish, signal};
use crate::turntables::{Stand, YAWS, grbl, lt360};

fn nor265() -> Stand {
    Stand::new(Nor265::default(), "kind = 'nor265'")
}

fn bk9640() -> Stand {
    Stand::new(Bk9640::default(), "kind = 'bk9640'")
}

fn et250() -> Stand {
    Stand::new(Et250::default(), "kind = 'et250'")
}

/// Every fifth reply is spoilt.
fn every_fifth(spoil: fn(Vec<u8>, &mut Vec<u8>) -> Vec<u8>) -> Mischief {
    let (mut count, mut held) = (0, Vec::new());
    Box::new(move |reply, _: &Platter| {
        count += 1;
        let late = std::mem::take(&mut held);
        vec![
            late,
            if count % 5 == 0 {
                spoil(reply, &mut held)
            } else {
                reply
            },
        ]
    })
}

fn assert_bad_line_is_harmless(spoil: fn(Vec<u8>, &mut Vec<u8>) -> Vec<u8>) {
    let stands = [nor265(), bk9640(), et250(), lt360(), grbl()];
    let runs = stands.each_ref().map(|stand| {
        stand.table.machine().mischief = Some(every_fifth(spoil));
        stand.start("--yaw 20,-100")
    });
    for (stand, run) in stands.iter().zip(runs) {
        finish(run).expect(0, "");
        assert_eq!(
            stand.table.goals(),
            [20.0, -100.0, 20.0, 0.0],
            "{}",
            stand.keys
        );
    }
}

#[test]
fn garbled_replies_do_no_harm() {
    assert_bad_line_is_harmless(|mut reply, _| {
        reply[0] ^= 0x80;
        reply
    });
}

#[test]
fn missing_replies_do_no_harm() {
    assert_bad_line_is_harmless(|_, _| Vec::new());
}

/// Each comes only when the next question has been asked.
#[test]
fn late_replies_do_no_harm() {
    assert_bad_line_is_harmless(|reply, held| std::mem::replace(held, reply));
}

#[test]
fn each_keeps_within_the_limits_and_returns() {
    for stand in [nor265(), bk9640(), et250()] {
        stand.measure("--yaw 100,170,190").expect(0, "");
        assert_eq!(stand.table.goals(), [100.0, 170.0, 0.0, -170.0, 100.0, 0.0]);
    }
}

#[test]
fn each_ends_the_run_when_it_falls_silent() {
    for stand in [nor265(), bk9640(), et250()] {
        stand.table.machine().mischief = Some(Box::new(|reply, platter| {
            if platter.goal == 40.0 {
                vec![]
            } else {
                vec![reply]
            }
        }));
        stand
            .measure(YAWS)
            .expect(1, "does not answer")
            .expect(1, "2 takes are safe");
    }
}

#[test]
fn ctrl_c_stops_each_and_only_the_one_that_cannot_tell_its_angle_must_be_told() {
    for (stand, blind) in [(nor265(), false), (et250(), false), (bk9640(), true)] {
        let run = stand.start_and_hold();
        signal(&run, Signal::SIGINT);
        finish(run).expect(1, "stopped on request");
        crate::shell::wait_until(|| !stand.table.machine().platter.is_moving());

        if blind {
            stand.measure(YAWS).expect(1, "angle is unknown");
        }
        assert!(
            stand
                .resume(if blind { "--table-at 30" } else { "" })
                .ends_with(&[40.0, 60.0, 0.0])
        );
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
        let mut stand = Stand::new(table, "kind = 'bk9640'; speed = 100; timeout = 2");
        stand
            .measure("--yaw 0,20,40")
            .expect(1, "timed_wait = true");

        stand.table.power_cycle();
        stand.keys += "\ntimed_wait = true";
        finish(stand.spawn("measure rig.toml --out timed --yaw 0,20,40"))
            .expect(0, "only a timed wait");
        assert_eq!(
            stand.shell.variable("timed/x0y0.sofa", "Unconfirmed"),
            expected
        );
    }
}

#[test]
fn a_move_that_never_reached_the_et250_is_sent_again_and_one_whose_reply_was_lost_is_not() {
    let stand = Stand::new(
        Et250 {
            deaf_moves: 1,
            ..Et250::default()
        },
        "kind = 'et250'",
    );
    stand.table.machine().mischief = Some(Box::new(|reply, _| {
        if reply.len() == 2 {
            vec![]
        } else {
            vec![reply]
        }
    }));
    stand.measure("--yaw 12.5").expect(0, "");
    assert_eq!(stand.table.goals(), [12.5, 0.0]);
}

#[test]
fn yaws_between_a_tables_steps_and_an_et250_without_an_address_are_refused() {
    bk9640().measure("--yaw 2.5").expect(2, "steps of 1°");
    et250().measure("--yaw 2.2").expect(2, "steps of 0.5°");
    crate::shell::Shell::with_rig(&format!("{}[turntable]\nkind = 'et250'", crate::shell::RIG))
        .run("turn rig.toml")
        .expect(2, "needs an `address`");
}

#[test]
fn a_nor265_homes_and_its_silent_refusals_are_reported() {
    let homing = Stand::new(
        Nor265::default(),
        "kind = 'nor265'; home = true; speed = 20",
    );
    homing.table.machine().platter.turn_to(8.0);
    homing.measure("--yaw 20").expect(0, "");
    assert_eq!(homing.table.goals(), [8.0, 0.0, 20.0, 0.0]);

    Stand::new(
        Nor265 {
            local: true,
            ..Nor265::default()
        },
        "kind = 'nor265'",
    )
    .measure("--yaw 20")
    .expect(1, "local mode");
}

#[test]
fn turn_remembers_the_yaw_from_one_call_to_the_next_and_keeps_the_limits() {
    for stand in [grbl(), bk9640(), et250()] {
        let turn = |words: &str| finish(stand.spawn(&format!("turn rig.toml --json {words}")));
        assert_eq!(turn("--yaw 250").expect(0, "").json()["yaw"], -110.0);
        turn("--by -80").expect(2, "beyond the turntable's limits");
        assert_eq!(turn("--by 113 --zero").expect(0, "").json()["yaw"], 0.0);
        turn("-10").expect(0, "");
        turn("0").expect(0, "");
        assert_eq!(stand.table.goals(), [-110.0, 3.0, -7.0, 3.0]);
        assert!(!stand.shell.path("rig.table.json").exists());
    }
}

#[test]
fn check_turns_the_table_a_little_and_back() {
    let stand = nor265();
    assert_eq!(
        finish(stand.spawn("check rig.toml --json"))
            .expect(0, "")
            .json()["findings"],
        serde_json::json!([])
    );
    assert_eq!(stand.table.goals(), [25.0, -25.0, 0.0]);
}
