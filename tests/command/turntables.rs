//! Runs with the simulated card and an emulated table. Each run finds it on a port of a new name.

use std::process::Child;

use nix::sys::signal::Signal;

use crate::emulator::grbl::Grbl;
use crate::emulator::lt360::Lt360;
use crate::emulator::{Controller, Emulator};
use crate::shell::{Ended, RIG, Shell, finish, signal, wait_until};

pub const YAWS: &str = "--yaw 0,20,40,60";

pub struct Stand {
    pub shell: Shell,
    pub table: Emulator,
    pub keys: String,
}

impl Stand {
    pub fn new(controller: impl Controller + 'static, keys: &str) -> Self {
        Self {
            shell: Shell::new(),
            table: Emulator::new(controller),
            keys: keys.replace(';', "\n"),
        }
    }

    /// Writes the rig file, with the table on a new port.
    pub fn connect(&self) {
        let connection = match self.keys.contains("et250") {
            true => self.table.put_on_network(),
            false => format!("port = '{}'", self.table.plug_in()),
        };
        let rig = format!("{RIG}[turntable]\n{connection}\n{}", self.keys);
        self.shell.write("rig.toml", rig);
    }

    pub fn spawn(&self, words: &str) -> Child {
        self.connect();
        self.shell.spawn(words)
    }

    pub fn start(&self, options: &str) -> Child {
        self.spawn(&format!("measure rig.toml --out run {options}"))
    }

    pub fn measure(&self, options: &str) -> Ended {
        finish(self.start(options))
    }

    /// Starts a run, and returns when the table is half-way from yaw 20 to 40.
    pub fn start_and_hold(&self) -> Child {
        self.table.machine().platter.obstacle = Some(30.0);
        let run = self.start(YAWS);
        wait_until(|| self.table.machine().platter.angle == 30.0);
        run
    }

    /// Leaves a run that was killed at rest at yaw 40, before that take was stored.
    fn kill_at_rest(&self) {
        self.measure("--yaw 0").expect(0, "");
        // Writing to a pipe that nobody reads holds the run there.
        let pipe = self.shell.path("run/takes/x0y0/yaw40-3.wav.partial");
        nix::unistd::mkfifo(&pipe, nix::sys::stat::Mode::S_IRWXU).unwrap();
        let run = self.start(YAWS);
        wait_until(|| {
            self.shell
                .read("run/journal.jsonl")
                .contains(r#""table","yaw":40.0"#)
        });
        self.kill(run);
        std::fs::remove_file(pipe).unwrap();
    }

    fn kill(&self, run: Child) {
        signal(&run, Signal::SIGKILL);
        assert_eq!(finish(run).status, None);
        self.table.goals();
    }

    /// Resumes with two yaws left, and returns where the platter really went.
    pub fn resume(&self, options: &str) -> Vec<f64> {
        self.table.machine().platter.obstacle = None;
        self.table.goals();
        let summary = self
            .measure(&format!("{YAWS} --json {options}"))
            .expect(0, "")
            .json();
        assert_eq!(
            (
                &summary["accepted"],
                summary["yaws"].as_array().unwrap().len()
            ),
            (&2.into(), 4)
        );
        self.table.goals()
    }
}

pub fn grbl() -> Stand {
    Stand::new(Grbl::default(), "kind = 'grbl'")
}

pub fn lt360() -> Stand {
    Stand::new(Lt360::default(), "kind = 'lt360'")
}

#[test]
fn the_cables_are_never_wound_past_the_limits_and_the_table_returns() {
    let leonardo = Stand::new(
        Grbl {
            leonardo: true,
            ..Grbl::default()
        },
        "kind = 'grbl'; speed = 20",
    );
    for stand in [grbl(), leonardo, lt360()] {
        stand.measure("--yaw 100,170,190,340").expect(0, "");
        assert_eq!(
            stand.table.goals(),
            [100.0, 170.0, 0.0, -170.0, -20.0, 100.0, 0.0]
        );
    }
}

#[test]
fn a_table_that_counts_to_the_right_is_turned_the_other_way() {
    let stand = Stand::new(Lt360::default(), "kind = 'lt360'; positive = 'right'");
    stand.measure("--yaw 30,-12.5").expect(0, "");
    assert_eq!(stand.table.goals(), [-30.0, 12.5, -30.0, 0.0]);
}

#[test]
fn ctrl_c_stops_the_table_at_once_and_the_zero_survives() {
    for (stand, goals) in [
        (grbl(), &[20.0, 40.0, 60.0, 0.0][..]),
        (lt360(), &[40.0, 60.0, 0.0]),
    ] {
        let run = stand.start_and_hold();
        signal(&run, Signal::SIGINT);
        finish(run).expect(1, "2 takes are safe");
        assert_eq!(stand.table.machine().platter.goal, 30.0);
        assert_eq!(stand.resume(""), goals);
    }
}

#[test]
fn after_a_kill_at_rest_a_restarted_controller_gets_its_zero_back_and_a_take_confirms_it() {
    for stand in [grbl(), lt360()] {
        stand.kill_at_rest();
        stand.table.power_cycle();
        assert_eq!(stand.resume(""), [20.0, 40.0, 60.0, 0.0]);
    }
}

#[test]
fn a_head_that_was_moved_meanwhile_is_not_measured() {
    let mut stand = grbl();
    stand.kill_at_rest();
    stand.keys += "\n[[sim.fault]]\nkind = 'head-moved'";
    stand.measure(YAWS).expect(1, "no longer sounds as it did");
    assert_eq!(stand.table.goals(), [20.0]);
}

#[test]
fn after_a_kill_in_motion_the_angle_is_not_guessed() {
    let stand = grbl();
    stand.kill(stand.start_and_hold());

    stand.measure(YAWS).expect(1, "angle is unknown");
    assert!(stand.table.goals().is_empty());
    assert_eq!(stand.resume("--table-at 30"), [20.0, 40.0, 60.0, 0.0]);
}

#[test]
fn after_a_kill_in_motion_homing_or_a_controller_that_kept_counting_gives_the_angle() {
    let homing = Stand::new(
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
    let stand = lt360();
    stand.table.machine().mischief = Some(Box::new(|reply, platter| {
        if platter.goal == 40.0 {
            vec![]
        } else {
            vec![reply]
        }
    }));
    stand.measure(YAWS).expect(1, "does not answer");

    stand.table.machine().mischief = None;
    assert_eq!(stand.resume(""), [60.0, 0.0]);
}

#[test]
fn grbls_move_needs_no_ok_when_its_reports_show_the_arrival() {
    let stand = grbl();
    stand.table.machine().mischief = Some(Box::new(|reply, _| {
        Vec::from_iter((reply != b"ok\r\n").then_some(reply))
    }));
    finish(stand.spawn("turn rig.toml 20")).expect(0, "");
    assert_eq!(stand.table.goals(), [20.0]);
    assert_eq!(stand.table.machine().platter.angle, 20.0);
}

#[test]
fn a_table_that_does_not_arrive_is_stopped_and_nothing_is_measured_there() {
    let stand = Stand::new(Grbl::default(), "kind = 'grbl'; timeout = 3");
    finish(stand.start_and_hold()).expect(1, "is stuck at yaw 30.0");
    assert_eq!(stand.table.machine().platter.goal, 30.0);
    stand.resume("");
}

#[test]
fn a_controller_that_restarts_in_motion_leaves_the_angle_unknown() {
    let stand = grbl();
    let run = stand.start_and_hold();
    stand.table.power_cycle();
    finish(run).expect(1, "has restarted");
    stand.measure(YAWS).expect(1, "angle is unknown");
}

#[test]
fn alarms_and_locks_are_reported_and_never_cleared() {
    let limited = Stand::new(
        Grbl {
            limit: Some(30.0),
            ..Grbl::default()
        },
        "kind = 'grbl'",
    );
    limited.measure(YAWS).expect(1, "a limit switch was hit");

    let locked = Stand::new(
        Grbl {
            homing: true,
            ..Grbl::default()
        },
        "kind = 'grbl'",
    );
    locked.measure(YAWS).expect(1, "is locked");
    assert!(locked.table.goals().is_empty());
}

#[test]
fn a_second_process_on_the_folder_is_refused_before_it_touches_the_table() {
    let stand = Stand::new(Grbl::default(), "kind = 'grbl'; timeout = 300");
    let first = stand.start_and_hold();
    stand
        .shell
        .run("measure rig.toml --out run")
        .expect(1, "in use by another aurig process");

    stand.table.machine().platter.obstacle = None;
    finish(first).expect(0, "");
}

#[test]
fn a_person_confirms_on_standard_input_and_its_end_confirms_nothing() {
    let shell = Shell::with_rig(&format!("{RIG}[turntable]\nkind = 'manual'"));
    finish(shell.script("echo | \"$AURIG\" measure rig.toml --out run --yaw 0,30"))
        .expect(1, "1 take is safe");
    finish(shell.script("yes | \"$AURIG\" measure rig.toml --out run --yaw 0,30"))
        .expect(0, "30° left");
}
