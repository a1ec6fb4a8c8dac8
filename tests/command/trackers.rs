//! Each kind of tracker, over a pseudo-terminal or a loopback socket: how aurig starts it, notices
//! its loss, and finds it again.

use std::io::{Read, Write};
use std::net::{TcpListener, UdpSocket};
use std::process::Child;

use nix::fcntl::OFlag;
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::signal::Signal;
use serde_json::Value;

use crate::fixtures::network::{free_port, osc};
use crate::fixtures::sandbox::{RIG, Sandbox, finish, signal, wait_until};

/// A running `aurig track`.
struct Tracking<'a> {
    sandbox: &'a Sandbox,
    child: Child,
}

impl<'a> Tracking<'a> {
    /// `keys` are the lines of the rig file's `[tracker]`, separated by semicolons.
    fn start(sandbox: &'a Sandbox, keys: &str) -> Self {
        sandbox.write(
            "rig.toml",
            format!("{RIG}[tracker]\n{}\n", keys.replace(';', "\n")),
        );
        let child = sandbox.spawn("track rig.toml --out head.csv --json 2> log");
        Self { sandbox, child }
    }

    /// Calls `send` until the recorded track ends at `yaw`.
    fn wait_for_yaw(&self, yaw: f64, mut send: impl FnMut()) {
        wait_until(|| {
            send();
            let track = self.sandbox.read("head.csv");
            let found = track
                .lines()
                .last()
                .and_then(|line| line.split(',').nth(1)?.parse().ok());
            found.is_some_and(|found: f64| (found - yaw).abs() < 0.05)
        });
    }

    /// Calls `send` until aurig has printed `words` on standard error.
    fn wait_for_log(&self, words: &str, mut send: impl FnMut()) {
        wait_until(|| {
            send();
            self.sandbox.read("log").contains(words)
        });
    }

    /// Stops aurig and returns its result. The tracker must have been lost and found again.
    fn end(self) -> Value {
        self.wait_for_log("gives poses again", || ());
        signal(&self.child, Signal::SIGINT);
        let result = finish(self.child).assert_success().json();
        assert!(result["losses"].as_u64().unwrap() >= 1);
        result
    }
}

/// A tracker on a serial port, which sends nothing until it has received its start command.
struct SerialTracker {
    line: PtyMaster,
    received: Vec<u8>,
}

impl SerialTracker {
    fn plug_in(sandbox: &Sandbox) -> Self {
        let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK;
        let line = posix_openpt(flags).unwrap();
        grantpt(&line).unwrap();
        unlockpt(&line).unwrap();
        std::os::unix::fs::symlink(ptsname_r(&line).unwrap(), sandbox.path("port")).unwrap();
        Self {
            line,
            received: Vec::new(),
        }
    }

    fn has_received(&mut self, bytes: &[u8]) -> bool {
        let _ = self.line.read_to_end(&mut self.received);
        bytes.is_empty()
            || self
                .received
                .windows(bytes.len())
                .any(|window| window == bytes)
    }

    fn answer(&mut self, start_command: &[u8], pose: &[u8]) {
        if self.has_received(start_command) {
            let _ = self.line.write_all(pose);
        }
    }
}

/// How one kind of serial tracker is set up, and what is sent to it and by it.
struct SerialProtocol {
    keys: &'static str,
    start_command: &'static [u8],
    /// Gives the message for a head at this yaw.
    encode: fn(f64) -> Vec<u8>,
    stop_command: &'static [u8],
}

const SERIAL_PROTOCOLS: [SerialProtocol; 6] = [
    SerialProtocol {
        keys: "kind = 'razor';zero = false",
        start_command: b"#ot#o1",
        encode: razor_text,
        stop_command: b"",
    },
    SerialProtocol {
        keys: "kind = 'razor';zero = false;preset = 'binary'",
        start_command: b"#ob#o1#oe0#s00",
        encode: razor_binary,
        stop_command: b"",
    },
    SerialProtocol {
        keys: "kind = 'polhemus'",
        start_command: b"C",
        encode: fastrak,
        stop_command: b"c",
    },
    SerialProtocol {
        keys: "kind = 'polhemus';preset = 'patriot'",
        start_command: b"C\r",
        encode: patriot,
        stop_command: b"P",
    },
    SerialProtocol {
        keys: "kind = 'supperware'",
        start_command: b"\xF0\0\x21\x42\0\0\x28\x01\x05\xF7",
        encode: supperware,
        stop_command: b"\xF0\0\x21\x42\0\0\x40\xF7",
    },
    SerialProtocol {
        keys: "kind = 'midi-cc'",
        start_command: b"",
        encode: midi_control_change,
        stop_command: b"",
    },
];

fn razor_text(yaw: f64) -> Vec<u8> {
    format!("#YPR={:.2},0.00,0.00\r\n", -yaw).into()
}

fn razor_binary(yaw: f64) -> Vec<u8> {
    [&b"#SYNCH00\r\n"[..], &(-yaw as f32).to_le_bytes(), &[0; 8]].concat()
}

fn fastrak(yaw: f64) -> Vec<u8> {
    format!("01    1.00   2.00   3.00{:7.2}   0.00   0.00\r\n", -yaw).into()
}

fn patriot(yaw: f64) -> Vec<u8> {
    format!(
        "01  {0:9.3}{0:9.3}{0:9.3}{1:9.3}{0:9.3}{0:9.3}\r\n",
        0.0, -yaw
    )
    .into()
}

fn supperware(yaw: f64) -> Vec<u8> {
    let value = (yaw.to_radians() * 2048.0).round() as i16 as u16;
    let high = (value >> 7) as u8 & 127;
    let low = value as u8 & 127;
    vec![0xF0, 0, 0x21, 0x42, 0x40, 0, high, low, 0, 0, 0, 0, 0xF7]
}

fn midi_control_change(yaw: f64) -> Vec<u8> {
    let value = ((yaw + 180.0) / 360.0 * 16384.0).round() as u16;
    vec![0xB0, 48, value as u8 & 127, 16, (value >> 7) as u8]
}

#[test]
fn serial_trackers_are_started_read_lost_found_again_and_stopped() {
    for protocol in SERIAL_PROTOCOLS {
        let SerialProtocol {
            keys,
            start_command,
            encode,
            stop_command,
        } = protocol;
        let sandbox = Sandbox::new();
        let mut device = SerialTracker::plug_in(&sandbox);
        let tracking = Tracking::start(
            &sandbox,
            &format!("{keys};port = '{}'", sandbox.path("port").display()),
        );
        tracking.wait_for_yaw(30.0, || device.answer(start_command, &encode(30.0)));

        std::fs::remove_file(sandbox.path("port")).unwrap();
        drop(device);
        tracking.wait_for_log("is held", || ());
        let mut device = SerialTracker::plug_in(&sandbox);
        tracking.wait_for_yaw(-135.5, || device.answer(start_command, &encode(-135.5)));
        tracking.end();
        wait_until(|| device.has_received(stop_command));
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
        let sandbox = Sandbox::new();
        let port = free_port();
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let send = |bytes: &[u8]| {
            let _ = socket.send_to(bytes, ("127.0.0.1", port));
        };
        let tracking = Tracking::start(&sandbox, &format!("kind = '{kind}';listen = '{port}'"));
        tracking.wait_for_log(advice, || send(&osc("/other", &[1.0])));
        tracking.wait_for_yaw(-170.0, || send(&encode(190.0)));
        sandbox.run("track rig.toml").assert_exit(1, "cannot open");

        let result = tracking.end();
        assert_eq!(result["yaw"], -170.0);
        assert_eq!(result["pitch"], 10.0);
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
    let sandbox = Sandbox::new();
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let keys = format!(
        "kind = 'vrpn';address = 'Head@{}'",
        server.local_addr().unwrap()
    );
    let tracking = Tracking::start(&sandbox, &keys);

    for (id, yaw) in [(1, 30f64), (7, -100.0)] {
        let mut client = server.accept().unwrap().0;
        let mut cookie = [0; 24];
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
        tracking.wait_for_yaw(yaw, || ());
        drop(client);
        tracking.wait_for_log("is held", || ());
    }
    assert_eq!(tracking.end()["place"], serde_json::json!([1.0, 2.0, 1.5]));
}

#[test]
fn a_recorded_track_replays_on_the_wall_clock_and_on_the_simulators() {
    let track: String = (0..50)
        .map(|index| format!("{};{index},5;1\n", 10 * index + 2 * (index % 2)))
        .collect();
    for host in ["host = 'sim'", "host = 'jack'\ndevice = 'unused'"] {
        let rig = RIG.replace("host = \"sim\"", host)
            + "[tracker]\nkind = 'replay'\nfile = 'in.csv'\ninvert = ['yaw']";
        let sandbox = Sandbox::with_rig(&rig);
        sandbox.write("in.csv", format!("Time (ms);Yaw;X\n{track}"));
        let result = sandbox.run_json("track rig.toml --out out.csv");
        assert_eq!(result["poses"], 50);
        assert_eq!(result["yaw"], -49.5);
        assert!(sandbox.read("out.csv").ends_with(",-49.5,0,0,1,0,0\n"));
        sandbox
            .run("track rig.toml --out in.csv")
            .assert_exit(2, "also an input");
        if host.contains("sim") {
            // The track has 49 intervals, of 12 and 8 ms in turn.
            assert_eq!(result["rate_hz"], 99.6);
            assert_eq!(result["jitter_ms"], 2.02);
        }
    }
}

#[test]
fn a_wrong_tracker_is_refused_at_its_line_and_does_not_keep_the_rig_from_measuring() {
    let sandbox = Sandbox::with_rig(&format!("{RIG}[tracker]\nkind = 'osc'\npreset = 'spartan'"));
    sandbox
        .run("track rig.toml")
        .assert_exit(2, "| preset = 'spartan'");
    sandbox.run_json("measure rig.toml --out run --dry-run");

    sandbox.write(
        "rig.toml",
        format!("{RIG}[tracker]\nkind = 'osc'\nlisten = '{}'", free_port()),
    );
    sandbox
        .run("track rig.toml --seconds 0.1")
        .assert_exit(1, "gave no pose");
}
