//! Each tracker over a pseudo-terminal or a loopback socket: its greeting, its loss and its return.

use std::io::{Read, Write};
use std::net::{TcpListener, UdpSocket};
use std::process::Child;

use nix::fcntl::OFlag;
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::signal::Signal;
use serde_json::Value;

use crate::shell::{RIG, Shell, finish, free_port, osc, signal, wait_until};

/// `aurig track`, running.
struct Tracking<'a> {
    shell: &'a Shell,
    child: Child,
}

impl<'a> Tracking<'a> {
    fn start(shell: &'a Shell, keys: &str) -> Self {
        shell.write(
            "rig.toml",
            format!("{RIG}[tracker]\n{}\n", keys.replace(';', "\n")),
        );
        let child = shell.spawn("track rig.toml --out head.csv --json 2> log");
        Self { shell, child }
    }

    /// Calls `send` until the recorded track ends at `yaw`.
    fn expect_yaw(&self, yaw: f64, mut send: impl FnMut()) {
        wait_until(|| {
            send();
            let track = self.shell.read("head.csv");
            let found = track
                .lines()
                .last()
                .and_then(|line| line.split(',').nth(1)?.parse().ok());
            found.is_some_and(|found: f64| (found - yaw).abs() < 0.05)
        });
    }

    fn expect_log(&self, words: &str, mut send: impl FnMut()) {
        wait_until(|| {
            send();
            self.shell.read("log").contains(words)
        });
    }

    /// The result, after a loss and a return.
    fn end(self) -> Value {
        self.expect_log("gives poses again", || ());
        signal(&self.child, Signal::SIGINT);
        let result = finish(self.child).expect(0, "").json();
        assert!(result["losses"].as_u64().unwrap() >= 1);
        result
    }
}

/// A device on a serial port, which says nothing before it has heard its greeting.
struct Serial {
    line: PtyMaster,
    heard: Vec<u8>,
}

impl Serial {
    fn plug_in(shell: &Shell) -> Self {
        let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK;
        let line = posix_openpt(flags).unwrap();
        grantpt(&line).and_then(|()| unlockpt(&line)).unwrap();
        std::os::unix::fs::symlink(ptsname_r(&line).unwrap(), shell.path("port")).unwrap();
        Self {
            line,
            heard: Vec::new(),
        }
    }

    fn has_heard(&mut self, bytes: &[u8]) -> bool {
        let _ = self.line.read_to_end(&mut self.heard);
        bytes.is_empty() || self.heard.windows(bytes.len()).any(|own| own == bytes)
    }

    fn answer(&mut self, greeting: &[u8], pose: &[u8]) {
        if self.has_heard(greeting) {
            let _ = self.line.write_all(pose);
        }
    }
}

#[test]
fn serial_trackers_are_greeted_read_lost_found_again_and_stopped() {
    type Encode = fn(f64) -> Vec<u8>;
    let text: Encode = |yaw| format!("#YPR={:.2},0.00,0.00\r\n", -yaw).into();
    let binary: Encode =
        |yaw| [&b"#SYNCH00\r\n"[..], &(-yaw as f32).to_le_bytes(), &[0; 8]].concat();
    let fastrak: Encode =
        |yaw| format!("01    1.00   2.00   3.00{:7.2}   0.00   0.00\r\n", -yaw).into();
    let patriot: Encode = |yaw| {
        format!(
            "01  {0:9.3}{0:9.3}{0:9.3}{1:9.3}{0:9.3}{0:9.3}\r\n",
            0.0, -yaw
        )
        .into()
    };
    let supperware: Encode = |yaw| {
        let n = (yaw.to_radians() * 2048.0).round() as i16 as u16;
        vec![
            0xF0,
            0,
            0x21,
            0x42,
            0x40,
            0,
            (n >> 7) as u8 & 127,
            n as u8 & 127,
            0,
            0,
            0,
            0,
            0xF7,
        ]
    };
    let control: Encode = |yaw| {
        let n = ((yaw + 180.0) / 360.0 * 16384.0).round() as u16;
        vec![0xB0, 48, n as u8 & 127, 16, (n >> 7) as u8]
    };
    #[rustfmt::skip]
    let devices: [(_, &[u8], _, &[u8]); 6] = [
        ("kind = 'razor';zero = false", b"#ot#o1", text, b""),
        ("kind = 'razor';zero = false;preset = 'binary'", b"#ob#o1#oe0#s00", binary, b""),
        ("kind = 'polhemus'", b"C", fastrak, b"c"),
        ("kind = 'polhemus';preset = 'patriot'", b"C\r", patriot, b"P"),
        ("kind = 'supperware'", b"\xF0\0\x21\x42\0\0\x28\x01\x05\xF7", supperware, b"\xF0\0\x21\x42\0\0\x40\xF7"),
        ("kind = 'midi-cc'", b"", control, b""),
    ];

    for (keys, greeting, encode, farewell) in devices {
        let shell = Shell::new();
        let mut device = Serial::plug_in(&shell);
        let tracking = Tracking::start(
            &shell,
            &format!("{keys};port = '{}'", shell.path("port").display()),
        );
        tracking.expect_yaw(30.0, || device.answer(greeting, &encode(30.0)));

        std::fs::remove_file(shell.path("port")).unwrap();
        drop(device);
        tracking.expect_log("is held", || ());
        let mut device = Serial::plug_in(&shell);
        tracking.expect_yaw(-135.5, || device.answer(greeting, &encode(-135.5)));
        tracking.end();
        wait_until(|| device.has_heard(farewell));
    }
}

#[test]
fn osc_and_opentrack_are_read_over_udp_and_other_datagrams_are_named() {
    let sparta = |yaw: f64| osc("/ypr", &[yaw as f32, 10.0, 0.0]);
    let opentrack = |yaw: f64| {
        [0.0, 0.0, 0.0, -yaw, -10.0, 0.0]
            .map(f64::to_le_bytes)
            .concat()
    };
    let kinds: [(_, &dyn Fn(f64) -> Vec<u8>, _); 2] = [
        ("osc", &sparta, "saw /other with 1"),
        ("opentrack", &opentrack, "UDP over network"),
    ];

    for (kind, encode, advice) in kinds {
        let (shell, port, socket) = (
            Shell::new(),
            free_port(),
            UdpSocket::bind("127.0.0.1:0").unwrap(),
        );
        let send = |bytes: &[u8]| drop(socket.send_to(bytes, ("127.0.0.1", port)));
        let tracking = Tracking::start(&shell, &format!("kind = '{kind}';listen = '{port}'"));
        tracking.expect_log(advice, || send(&osc("/other", &[1.0])));
        tracking.expect_yaw(-170.0, || send(&encode(190.0)));
        shell.run("track rig.toml").expect(1, "cannot open");

        let result = tracking.end();
        assert_eq!(
            (&result["yaw"], &result["pitch"]),
            (&(-170.0).into(), &10.0.into())
        );
    }
}

fn vrpn_message(sender: i32, kind: i32, body: &[u8]) -> Vec<u8> {
    let header = [24 + body.len() as i32, 0, 0, sender, kind, 0].map(i32::to_be_bytes);
    let mut message = [header.as_flattened(), body].concat();
    message.resize(message.len().next_multiple_of(8), 0xEE);
    message
}

#[test]
fn vrpn_connects_again_and_learns_the_new_ids() {
    let (shell, server) = (Shell::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let keys = format!(
        "kind = 'vrpn';address = 'Head@{}'",
        server.local_addr().unwrap()
    );
    let tracking = Tracking::start(&shell, &keys);

    for (id, yaw) in [(1, 30f64), (7, -100.0)] {
        let (mut client, mut cookie) = (server.accept().unwrap().0, [0; 24]);
        client.read_exact(&mut cookie).unwrap();
        assert!(cookie.starts_with(b"vrpn: ver. 07."));
        let name = |text: &str| {
            [
                &(text.len() as u32 + 1).to_be_bytes(),
                text.as_bytes(),
                &[0],
            ]
            .concat()
        };
        let (sin, cos) = (yaw / 2.0).to_radians().sin_cos();
        let pose = [0.0, 1.0, 2.0, 1.5, 0.0, 0.0, sin, cos]
            .map(f64::to_be_bytes)
            .concat();
        let stream = [
            b"vrpn: ver. 07.38  0\0\0\0\0\0".to_vec(),
            vrpn_message(id, -1, &name("Head")),
            vrpn_message(id + 3, -2, &name("vrpn_Tracker Pos_Quat")),
            vrpn_message(id, id + 3, &pose),
        ];
        client.write_all(&stream.concat()).unwrap();
        tracking.expect_yaw(yaw, || ());
        drop(client);
        tracking.expect_log("is held", || ());
    }
    assert_eq!(tracking.end()["place"], serde_json::json!([1.0, 2.0, 1.5]));
}

#[test]
fn a_recorded_track_replays_on_the_wall_clock_and_on_the_simulators() {
    let track: String = (0..50)
        .map(|n| format!("{};{n},5;1\n", 10 * n + 2 * (n % 2)))
        .collect();
    for host in ["host = 'sim'", "host = 'jack'\ndevice = 'unused'"] {
        let rig = RIG.replace("host = \"sim\"", host)
            + "[tracker]\nkind = 'replay'\nfile = 'in.csv'\ninvert = ['yaw']";
        let shell = Shell::with_rig(&rig);
        shell.write("in.csv", format!("Time (ms);Yaw;X\n{track}"));
        let result = shell.json("track rig.toml --out out.csv");
        assert_eq!(
            (&result["poses"], &result["yaw"]),
            (&50.into(), &(-49.5).into())
        );
        assert!(shell.read("out.csv").ends_with(",-49.5,0,0,1,0,0\n"));
        shell
            .run("track rig.toml --out in.csv")
            .expect(2, "also an input");
        if host.contains("sim") {
            // 49 intervals of 12 and 8 ms in turn.
            assert_eq!(
                (&result["rate_hz"], &result["jitter_ms"]),
                (&99.6.into(), &2.02.into())
            );
        }
    }
}

#[test]
fn a_wrong_tracker_is_refused_at_its_line_and_does_not_keep_the_rig_from_measuring() {
    let shell = Shell::with_rig(&format!("{RIG}[tracker]\nkind = 'osc'\npreset = 'spartan'"));
    shell
        .run("track rig.toml")
        .expect(2, "| preset = 'spartan'");
    shell.json("measure rig.toml --out run --dry-run");

    shell.write(
        "rig.toml",
        format!("{RIG}[tracker]\nkind = 'osc'\nlisten = '{}'", free_port()),
    );
    shell
        .run("track rig.toml --seconds 0.1")
        .expect(1, "gave no pose");
}
