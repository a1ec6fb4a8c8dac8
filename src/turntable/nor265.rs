//! The Norsonic Nor265. Only queries are answered, and a refused command shows in the next status.
//!
//! Whether its angle wraps is not documented. Moves are relative and readings count modulo 360,
//! which is right either way.

use std::time::{Duration, Instant};

use serialport::StopBits;

use super::serial::Link;
use super::{DeviceAngle, Driver, Scale, Settings, Status};
use crate::clock::{Clock, JobControl, WallClock};
use crate::error::Result;

const HOMING: Duration = Duration::from_secs(180);
const HOMING_POLL: Duration = Duration::from_millis(300);

/// The reply to `FS`.
#[derive(Debug, PartialEq)]
struct Flags {
    busy: bool,
    homed: bool,
    /// The newest. Asking clears it.
    error: Option<char>,
}

pub struct Nor265 {
    link: Link,
}

impl Nor265 {
    pub fn open(settings: &Settings) -> Result<Self> {
        let mut link = Link::open(settings, 9600, StopBits::One, b'\n')?;
        if settings.flow_control {
            link.use_handshake();
        }
        // Clears the errors of whoever used it before.
        link.ask("FS;", flags)?;
        if let Some(speed) = settings.speed {
            link.send(&format!("TR {:.1};", 360.0 / speed))?;
        }
        Ok(Self { link })
    }

    fn flags(&mut self) -> Result<Flags> {
        let flags = self.link.ask("FS;", flags)?;
        match flags.error {
            Some(code) => Err(self
                .link
                .error(format!("reports error {code}: {}", meaning(code)))),
            None => Ok(flags),
        }
    }
}

impl Driver for Nor265 {
    fn scale(&self) -> Scale {
        Scale::Wrapping
    }

    fn status(&mut self) -> Result<Status> {
        let moving = self.flags()?.busy;
        Ok(Status::read(self.link.ask("AN;", angle)?, moving))
    }

    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, _: &JobControl) -> Result<()> {
        self.link
            .send(&format!("GR {};", crate::stats::rounded(to.0 - from.0, 2)))
    }

    fn stop(&mut self) -> Result<()> {
        self.link.send("SP;")
    }

    fn home(&mut self, cancel: &JobControl) -> Result<()> {
        self.link.send("GH;")?;
        let deadline = Instant::now() + HOMING;
        let mut wait = || loop {
            WallClock.pause(HOMING_POLL, cancel)?;
            match self.flags()? {
                Flags {
                    busy: false,
                    homed: true,
                    ..
                } => return Ok(()),
                _ if Instant::now() > deadline => {
                    return Err(self.link.error("does not find its home"));
                }
                _ => {}
            }
        };
        wait().inspect_err(|_| drop(self.stop()))
    }
}

fn flags(reply: &str) -> Option<Flags> {
    match reply.as_bytes() {
        [
            b'L' | b'R',
            motion @ (b'B' | b'@'),
            home @ (b'H' | b'U'),
            _,
            error @ b'@'..=b'Z',
            _,
            _,
            _,
        ] => Some(Flags {
            busy: *motion == b'B',
            homed: *home == b'H',
            error: (*error != b'@').then_some((*error).into()),
        }),
        _ => None,
    }
}

fn angle(reply: &str) -> Option<DeviceAngle> {
    reply
        .parse()
        .ok()
        .filter(|degrees: &f64| degrees.abs() < 1e6)
        .map(DeviceAngle)
}

fn meaning(code: char) -> &'static str {
    match code {
        'A' | 'R' => "the angle is out of range",
        'S' => "`speed` is out of range",
        'C' => "the acceleration is out of range",
        'E' | 'P' => "it did not understand a command",
        'X' => "it is in local mode; switch it to remote",
        'N' => "it does not find its home",
        'I' => "it is homing",
        _ => "see its manual",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_are_read_only_from_a_whole_reply() {
        assert_eq!(
            flags("RBH?@@@@"),
            Some(Flags {
                busy: true,
                homed: true,
                error: None
            })
        );
        assert_eq!(
            flags("L@U X@@@"),
            Some(Flags {
                busy: false,
                homed: false,
                error: Some('X')
            })
        );
        assert!(
            ["R@H?@@@", "-120.000", "RxH?@@@@"]
                .iter()
                .all(|reply| flags(reply).is_none())
        );
    }
}
