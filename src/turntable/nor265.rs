//! The Norsonic Nor265. Only queries are answered, and a refused command shows in the next status.
//!
//! The manual does not say whether the angle wraps. Moves are relative and readings count modulo 360,
//! which is right either way.

use std::time::{Duration, Instant};

use serialport::StopBits;

use super::serial::SerialLink;
use super::{DeviceAngle, Driver, Scale, Settings, Status};
use crate::clock::{Clock, JobControl, WallClock};
use crate::error::Result;
use crate::stats::rounded;

const BAUD: u32 = 9600;

const HOMING_TIMEOUT: Duration = Duration::from_secs(180);
const HOMING_POLL: Duration = Duration::from_millis(300);

/// A reading of this many degrees is a garbled reply.
const IMPOSSIBLE_ANGLE: f64 = 1e6;

/// The reply to the status query `FS`.
#[derive(Debug, PartialEq)]
struct Flags {
    busy: bool,
    homed: bool,
    /// The code of the latest error. Asking for the flags clears it.
    error: Option<char>,
}

pub struct Nor265 {
    link: SerialLink,
}

impl Nor265 {
    pub fn open(settings: &Settings) -> Result<Self> {
        let mut link = SerialLink::open(settings, BAUD, StopBits::One, b'\n')?;
        if settings.flow_control {
            link.use_handshake();
        }
        // This clears any error that an earlier program has left.
        link.ask("FS;", parse_flags)?;
        if let Some(speed) = settings.speed {
            let seconds_per_turn = 360.0 / speed;
            link.send(&format!("TR {seconds_per_turn:.1};"))?;
        }
        Ok(Self { link })
    }

    /// Fails if the controller reports an error.
    fn read_flags(&mut self) -> Result<Flags> {
        let flags = self.link.ask("FS;", parse_flags)?;
        if let Some(code) = flags.error {
            let why = describe_error(code);
            return Err(self.link.error(format!("reports error {code}: {why}")));
        }
        Ok(flags)
    }

    fn wait_until_homed(&mut self, control: &JobControl) -> Result<()> {
        let deadline = Instant::now() + HOMING_TIMEOUT;
        loop {
            WallClock.sleep_unless_cancelled(HOMING_POLL, control)?;
            let flags = self.read_flags()?;
            if flags.homed && !flags.busy {
                return Ok(());
            }
            if Instant::now() > deadline {
                return Err(self.link.error("does not find its home"));
            }
        }
    }
}

impl Driver for Nor265 {
    fn scale(&self) -> Scale {
        Scale::Wrapping
    }

    fn status(&mut self) -> Result<Status> {
        let moving = self.read_flags()?.busy;
        let angle = self.link.ask("AN;", parse_angle)?;
        Ok(Status::read(angle, moving))
    }

    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, _: &JobControl) -> Result<()> {
        let degrees = rounded(to.0 - from.0, 2);
        self.link.send(&format!("GR {degrees};"))
    }

    fn stop(&mut self) -> Result<()> {
        self.link.send("SP;")
    }

    fn home(&mut self, control: &JobControl) -> Result<()> {
        self.link.send("GH;")?;
        let result = self.wait_until_homed(control);
        if result.is_err() {
            let _ = self.stop();
        }
        result
    }
}

/// The reply has eight characters. `@` stands for a flag that is not set.
fn parse_flags(reply: &str) -> Option<Flags> {
    let &[mode, motion, home, _, error, _, _, _] = reply.as_bytes() else {
        return None;
    };
    let is_valid = matches!(mode, b'L' | b'R')
        && matches!(motion, b'B' | b'@')
        && matches!(home, b'H' | b'U')
        && matches!(error, b'@'..=b'Z');
    is_valid.then_some(Flags {
        busy: motion == b'B',
        homed: home == b'H',
        error: (error != b'@').then_some(error.into()),
    })
}

fn parse_angle(reply: &str) -> Option<DeviceAngle> {
    let degrees: f64 = reply.parse().ok()?;
    (degrees.abs() < IMPOSSIBLE_ANGLE).then_some(DeviceAngle(degrees))
}

fn describe_error(code: char) -> &'static str {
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
            parse_flags("RBH?@@@@"),
            Some(Flags {
                busy: true,
                homed: true,
                error: None
            })
        );
        assert_eq!(
            parse_flags("L@U X@@@"),
            Some(Flags {
                busy: false,
                homed: false,
                error: Some('X')
            })
        );
        assert!(
            ["R@H?@@@", "-120.000", "RxH?@@@@"]
                .iter()
                .all(|reply| parse_flags(reply).is_none())
        );
    }
}
