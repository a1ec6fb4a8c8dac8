//! How a real listener answers: over OSC, with MIDI buttons, by key, and by turning a tracked head.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;
use std::time::Duration;

use nix::pty::openpty;
use nix::unistd::ttyname;

use super::{RUN_SITTING, SHORT_STIMULUS, measured_rig, read_csv};
use crate::fixtures::network::{free_port, osc_sender};
use crate::fixtures::sandbox::{Sandbox, finish, wait_until};

/// Calls `act` again and again until the sitting has ended, since nothing tells when a sitting is
/// ready for an answer. Asserts that the sitting succeeds.
pub fn keep_answering(mut child: Child, mut act: impl FnMut()) {
    wait_until(|| {
        act();
        std::thread::sleep(Duration::from_millis(20));
        child.try_wait().unwrap().is_some()
    });
    finish(child).assert_success();
}

/// Makes the report, and returns one column of its table of trials.
pub fn column(sandbox: &Sandbox, name: &str) -> Vec<String> {
    sandbox.run_json("experiment report out");
    read_csv(sandbox, "out/trials.csv")
        .iter()
        .map(|row| row[name].clone())
        .collect()
}

/// Satongar (2016): from (-0.5, -0.5), a source at 190° on the ring of 2.1 m lies at 175.07°.
#[test]
fn a_head_that_has_moved_aside_gets_its_target_from_where_it_is() {
    let sandbox = measured_rig("");
    let control = free_port();
    let tracker = free_port();
    let tracked = format!(
        "[tracker]\nkind = 'osc'\nlisten = '{tracker}'\nroom_aligned = true\naddress = '/head'\narguments = ['yaw', 'x', 'y', 'z']"
    );
    sandbox.write(
        "rig.toml",
        sandbox
            .read("rig.toml")
            .replace("[tracker]\nkind = 'sim'", &tracked)
            .replace("azimuth = -30", "azimuth = 190"),
    );
    sandbox.write(
        "test.toml",
        format!("procedure = 'pointing'\n{SHORT_STIMULUS}[[condition]]\nazimuth = 190\nroute = 'speakers'"),
    );
    let child = sandbox.spawn(&format!(
        "{RUN_SITTING} --listener a --control {control} 2>log"
    ));
    let send = osc_sender(control);
    let send_pose = osc_sender(tracker);
    let mut rounds_since_turning = 0;
    let mut has_started = false;
    keep_answering(child, || {
        if sandbox.read("log").contains("Turn to face") {
            rounds_since_turning += 1;
        }
        if rounds_since_turning > 0 {
            send_pose("/head", &[170.0, -0.5, -0.5, 1.2]);
        } else {
            send_pose("/head", &[0.0, 0.0, 0.0, 1.2]);
        }
        send("/aurig/next", &[]);

        // The button is pressed once to start the trial, and again when the head has turned.
        let is_asked_to_start = rounds_since_turning == 0
            && !has_started
            && !sandbox.read("out/listeners/0001.jsonl").is_empty()
            && sandbox.read("log").contains("Face the mark");
        if is_asked_to_start {
            std::thread::sleep(Duration::from_millis(300));
            has_started = true;
        }
        if is_asked_to_start || rounds_since_turning > 10 {
            send("/aurig/answer/1", &[1.0]);
        }
    });
    let number = |name| column(&sandbox, name)[0].parse::<f64>().unwrap();
    assert!((number("target") - 175.07).abs() < 0.005);
    assert!((number("error") - 5.07).abs() < 0.005);
    assert_eq!(number("head_x"), -0.5);
    assert_eq!(
        read_csv(&sandbox, "out/tracks.csv").last().unwrap()["z"],
        "1.2"
    );
}

#[test]
fn midi_buttons_answer() {
    let pty = openpty(None, None).unwrap();
    let control = free_port();
    let sandbox = measured_rig(&format!(
        "[buttons]\nport = '{}'\nanswers = [36, 38]",
        ttyname(&pty.slave).unwrap().display()
    ));
    sandbox.write(
        "test.toml",
        format!("procedure = 'abx'\nrepeats = 2\n{SHORT_STIMULUS}[[condition]]\nazimuth = 30"),
    );
    let child = sandbox.spawn(&format!(
        "{RUN_SITTING} --listener a --control {control} 2>log"
    ));
    let send = osc_sender(control);
    let mut pads = File::from(pty.master);
    keep_answering(child, || {
        send("/aurig/next", &[]);
        let note = if sandbox.read("log").contains("Was X") {
            38
        } else {
            36
        };
        pads.write_all(&[0x90, note, 100, 0x80, note, 0]).unwrap();
    });
    assert_eq!(column(&sandbox, "answer"), ["2", "2"]);
}

#[test]
fn an_angle_is_typed_in_a_terminal() {
    let sandbox = measured_rig("");
    let pty = openpty(None, None).unwrap();
    sandbox.write(
        "test.toml",
        format!("procedure = 'marker'\n{SHORT_STIMULUS}[[condition]]\nazimuth = -30"),
    );
    let terminal = ttyname(&pty.slave).unwrap();
    let child = sandbox.spawn_script(&format!(
        "exec setsid -cw \"$AURIG\" {RUN_SITTING} --listener a <{} 2>log",
        terminal.display()
    ));
    let mut keyboard = File::from(pty.master);
    let mut echo = keyboard.try_clone().unwrap();
    std::thread::spawn(move || echo.read_to_end(&mut Vec::new()));
    keep_answering(child, || {
        let is_asked = sandbox.read("log").contains("degrees to the left");
        // 0x7f is the backspace key.
        let keys: &[u8] = if is_asked {
            b"\x7f\x7f\x7f\x7f-1400\x7f\n"
        } else {
            b"n "
        };
        keyboard.write_all(keys).unwrap();
    });
    assert_eq!(column(&sandbox, "heard"), ["-140"]);
    assert_eq!(column(&sandbox, "confused"), ["1"]);
    assert_eq!(column(&sandbox, "error"), ["-10"]);
}
