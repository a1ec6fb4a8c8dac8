//! People's answers: over OSC, with MIDI buttons and by key, and with a tracker that they move.

use std::fs::File;
use std::io::{Read, Write};
use std::net::UdpSocket;
use std::process::Child;

use nix::pty::openpty;
use nix::unistd::ttyname;

use super::{RUN, SHORT, lab, sheet};
use crate::shell::{Shell, finish, free_port, osc, wait_until};

/// Nothing tells when the sitting listens, so they `act` until it has ended.
pub fn keep_answering(mut child: Child, mut act: impl FnMut()) {
    wait_until(|| {
        act();
        std::thread::sleep(std::time::Duration::from_millis(20));
        child.try_wait().unwrap().is_some()
    });
    finish(child).expect(0, "");
}

pub fn column(shell: &Shell, name: &str) -> Vec<String> {
    shell.json("experiment report out");
    sheet(shell, "out/trials.csv")
        .iter()
        .map(|own| own[name].clone())
        .collect()
}

pub fn sender(port: u16) -> impl Fn(&str, &[f32]) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    move |address, values| drop(socket.send_to(&osc(address, values), ("127.0.0.1", port)))
}

/// Satongar (2016): from (-0.5, -0.5), a source at 190° on the ring of 2.1 m lies at 175.07°.
#[test]
fn a_head_that_has_moved_aside_gets_its_target_from_where_it_is() {
    let (shell, control, tracker) = (lab(""), free_port(), free_port());
    let tracked = format!(
        "[tracker]\nkind = 'osc'\nlisten = '{tracker}'\nroom_aligned = true\naddress = '/head'\narguments = ['yaw', 'x', 'y', 'z']"
    );
    shell.write(
        "rig.toml",
        shell
            .read("rig.toml")
            .replace("[tracker]\nkind = 'sim'", &tracked)
            .replace("azimuth = -30", "azimuth = 190"),
    );
    shell.write(
        "test.toml",
        format!("procedure = 'pointing'\n{SHORT}[[condition]]\nazimuth = 190\nroute = 'speakers'"),
    );
    let child = shell.spawn(&format!("{RUN} --listener a --control {control} 2>log"));
    let (send, head, mut moved) = (sender(control), sender(tracker), 0);
    keep_answering(child, || {
        moved += usize::from(shell.read("log").contains("Turn to face"));
        head(
            "/head",
            if moved > 0 {
                &[170.0, -0.5, -0.5, 1.2]
            } else {
                &[0.0, 0.0, 0.0, 1.2]
            },
        );
        send("/aurig/next", &[]);
        if moved > 10
            || (moved == 0
                && !shell.read("out/listeners/0001.jsonl").is_empty()
                && !shell.path("started").exists()
                && shell.read("log").contains("Face the mark"))
        {
            std::thread::sleep(std::time::Duration::from_millis(if moved == 0 {
                300
            } else {
                0
            }));
            shell.write("started", "");
            send("/aurig/answer/1", &[1.0]);
        }
    });
    let number = |name| column(&shell, name)[0].parse::<f64>().unwrap();
    assert!((number("target") - 175.07).abs() < 0.005 && (number("error") - 5.07).abs() < 0.005);
    assert_eq!(number("head_x"), -0.5);
    assert_eq!(sheet(&shell, "out/tracks.csv").last().unwrap()["z"], "1.2");
}

#[test]
fn midi_buttons_answer() {
    let (pty, control) = (openpty(None, None).unwrap(), free_port());
    let shell = lab(&format!(
        "[buttons]\nport = '{}'\nanswers = [36, 38]",
        ttyname(&pty.slave).unwrap().display()
    ));
    shell.write(
        "test.toml",
        format!("procedure = 'abx'\nrepeats = 2\n{SHORT}[[condition]]\nazimuth = 30"),
    );
    let child = shell.spawn(&format!("{RUN} --listener a --control {control} 2>log"));
    let (send, mut pads) = (sender(control), File::from(pty.master));
    keep_answering(child, || {
        send("/aurig/next", &[]);
        let note = if shell.read("log").contains("Was X") {
            38
        } else {
            36
        };
        pads.write_all(&[0x90, note, 100, 0x80, note, 0]).unwrap();
    });
    assert_eq!(column(&shell, "answer"), ["2", "2"]);
}

#[test]
fn an_angle_is_typed_in_a_terminal() {
    let (shell, pty) = (lab(""), openpty(None, None).unwrap());
    shell.write(
        "test.toml",
        format!("procedure = 'marker'\n{SHORT}[[condition]]\nazimuth = -30"),
    );
    let terminal = ttyname(&pty.slave).unwrap();
    let child = shell.script(&format!(
        "exec setsid -cw \"$AURIG\" {RUN} --listener a <{} 2>log",
        terminal.display()
    ));
    let mut keyboard = File::from(pty.master);
    let mut echo = keyboard.try_clone().unwrap();
    std::thread::spawn(move || echo.read_to_end(&mut Vec::new()));
    keep_answering(child, || {
        let is_asked = shell.read("log").contains("degrees to the left");
        keyboard
            .write_all(if is_asked {
                b"\x7f\x7f\x7f\x7f-1400\x7f\n"
            } else {
                b"n "
            })
            .unwrap();
    });
    assert_eq!(
        [
            column(&shell, "heard"),
            column(&shell, "confused"),
            column(&shell, "error")
        ]
        .concat(),
        ["-140", "1", "-10"]
    );
}
