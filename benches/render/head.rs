//! A Razor AHRS in binary mode on a pseudo-terminal, on a head that turns steadily.

use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use nix::fcntl::OFlag;
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};

const DEGREES_PER_SECOND: f32 = 120.0;
const INTERVAL: Duration = Duration::from_millis(10);

pub struct Razor {
    pub port: String,
    streaming: Arc<AtomicBool>,
}

impl Razor {
    /// It runs until it is dropped.
    pub fn plug_in() -> Self {
        let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK;
        let mut line = posix_openpt(flags).expect("a pseudo-terminal");
        grantpt(&line)
            .and_then(|()| unlockpt(&line))
            .expect("it is ours");
        let razor = Self {
            port: ptsname_r(&line).expect("it has a name"),
            streaming: Arc::default(),
        };

        let (streaming, start) = (Arc::downgrade(&razor.streaming), Instant::now());
        std::thread::spawn(move || {
            let (mut commands, mut ticks) = (Vec::new(), 0);
            while let Some(streaming) = streaming.upgrade() {
                let _ = line.read_to_end(&mut commands);
                while let Some(at) = commands.windows(4).position(|own| own.starts_with(b"#s")) {
                    let done: Vec<u8> = commands.drain(..at + 4).collect();
                    streaming.fetch_or(done.windows(3).any(|own| own == b"#o1"), Ordering::Relaxed);
                    let _ = line.write_all(&[b"#SYNCH", &done[at + 2..], b"\r\n"].concat());
                }
                if streaming.load(Ordering::Relaxed) {
                    let yaw = (DEGREES_PER_SECOND * start.elapsed().as_secs_f32()) % 360.0 - 180.0;
                    let _ = line.write_all(&[yaw, 0.0, 0.0].map(f32::to_le_bytes).concat());
                }
                ticks += 1;
                std::thread::sleep((INTERVAL * ticks).saturating_sub(start.elapsed()));
            }
        });
        razor
    }

    /// Whether a program has asked for its poses.
    pub fn is_read(&self) -> bool {
        self.streaming.load(Ordering::Relaxed)
    }
}
