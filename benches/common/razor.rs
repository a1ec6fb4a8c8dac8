//! An emulated Razor AHRS head tracker, in binary mode on a pseudo-terminal. Its head turns steadily.

use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use nix::fcntl::OFlag;
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};

const DEGREES_PER_SECOND: f32 = 120.0;
const POSE_INTERVAL: Duration = Duration::from_millis(10);

/// The command that starts the stream of poses.
const START_STREAM: &[u8] = b"#o1";

/// The command that asks for a synchronisation token. Two bytes follow, which the token repeats.
const SYNCHRONISE: &[u8] = b"#s";
const SYNCHRONISE_LENGTH: usize = SYNCHRONISE.len() + 2;

pub struct Razor {
    /// The path of the serial port.
    pub port: String,
    streaming: Arc<AtomicBool>,
}

impl Razor {
    /// Starts the emulator, which runs until it is dropped.
    pub fn plug_in() -> Self {
        let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK;
        let mut terminal = posix_openpt(flags).expect("a pseudo-terminal");
        grantpt(&terminal).expect("the pseudo-terminal is granted");
        unlockpt(&terminal).expect("the pseudo-terminal unlocks");
        let razor = Self {
            port: ptsname_r(&terminal).expect("the pseudo-terminal has a name"),
            streaming: Arc::default(),
        };

        let streaming = Arc::downgrade(&razor.streaming);
        let start = Instant::now();
        std::thread::spawn(move || {
            let mut received = Vec::new();
            let mut ticks = 0;
            while let Some(streaming) = streaming.upgrade() {
                let _ = terminal.read_to_end(&mut received);
                answer_commands(&mut received, &mut terminal, &streaming);
                if streaming.load(Ordering::Relaxed) {
                    let _ = terminal.write_all(&pose_message(start.elapsed()));
                }
                ticks += 1;
                std::thread::sleep((POSE_INTERVAL * ticks).saturating_sub(start.elapsed()));
            }
        });
        razor
    }

    /// Whether a program has asked for the poses.
    pub fn is_streaming(&self) -> bool {
        self.streaming.load(Ordering::Relaxed)
    }
}

/// Obeys and removes the received commands, up to the last complete request to synchronise.
fn answer_commands(received: &mut Vec<u8>, terminal: &mut impl Write, streaming: &AtomicBool) {
    while let Some(start) = received
        .windows(SYNCHRONISE_LENGTH)
        .position(|bytes| bytes.starts_with(SYNCHRONISE))
    {
        let commands: Vec<u8> = received.drain(..start + SYNCHRONISE_LENGTH).collect();
        let starts_stream = commands
            .windows(START_STREAM.len())
            .any(|bytes| bytes == START_STREAM);
        streaming.fetch_or(starts_stream, Ordering::Relaxed);
        let token = &commands[start + SYNCHRONISE.len()..];
        let _ = terminal.write_all(&[b"#SYNCH", token, b"\r\n"].concat());
    }
}

/// Yaw, pitch and roll in degrees, as 32-bit floats.
fn pose_message(elapsed: Duration) -> Vec<u8> {
    let yaw = (DEGREES_PER_SECOND * elapsed.as_secs_f32()) % 360.0 - 180.0;
    [yaw, 0.0, 0.0].map(f32::to_le_bytes).concat()
}
