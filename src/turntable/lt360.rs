//! The LinearX LT360. Its reading wraps, and a move names the direction that it takes.

use serialport::StopBits;

use super::serial::{REPLY_TIMEOUT, SerialLink};
use super::{DeviceAngle, Driver, Scale, Settings, Status};
use crate::clock::JobControl;
use crate::error::Result;

const BAUD: u32 = 9600;

/// Replies end with a zero byte.
const TERMINATOR: u8 = 0;

/// The range of the table's speed, in revolutions per minute.
const LOWEST_RPM: f64 = 0.01;
const HIGHEST_RPM: f64 = 3.0;

/// One revolution per minute, in degrees per second.
const ONE_RPM: f64 = 6.0;

pub struct Lt360 {
    link: SerialLink,
}

impl Lt360 {
    pub fn open(settings: &Settings) -> Result<Self> {
        let mut link = SerialLink::open(settings, BAUD, StopBits::Two, TERMINATOR)?;
        link.ask("Set DisplayPolarity UNIPOLAR\r", parse_ok)?;
        if let Some(speed) = settings.speed {
            let rpm = (speed / ONE_RPM).clamp(LOWEST_RPM, HIGHEST_RPM);
            link.ask(&format!("Set Velocity {rpm:.2}\r"), parse_ok)?;
        }
        Ok(Self { link })
    }
}

impl Driver for Lt360 {
    fn scale(&self) -> Scale {
        Scale::Wrapping
    }

    fn status(&mut self) -> Result<Status> {
        // Motion is asked for first, so that the angle of a table that reports rest is final.
        let moving = self.link.ask("Get Moving\r", parse_moving)?;
        let angle = self.link.ask("Get Position\r", parse_position)?;
        Ok(Status::read(angle, moving))
    }

    /// The command is sent only once, because repeating it after arrival might cause a full turn. If
    /// the reply is lost, the position shows whether the command has arrived.
    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, _: &JobControl) -> Result<()> {
        let command = goto_command(from, to) + "\r";
        self.link.exchange(&command, REPLY_TIMEOUT, parse_ok)?;
        Ok(())
    }

    fn stop(&mut self) -> Result<()> {
        self.link.ask("Set MoveAbort\r", parse_ok)
    }
}

fn goto_command(from: DeviceAngle, to: DeviceAngle) -> String {
    let direction = if to.0 > from.0 { "CCW" } else { "CW" };
    let tenths = ((10.0 * to.0).round() as i64).rem_euclid(3600);
    format!("Goto {direction} {}.{}", tenths / 10, tenths % 10)
}

fn parse_ok(reply: &str) -> Option<()> {
    reply.eq_ignore_ascii_case("ok").then_some(())
}

fn parse_moving(reply: &str) -> Option<bool> {
    match reply.to_ascii_uppercase().as_str() {
        "NO" => Some(false),
        "CW" | "CCW" => Some(true),
        _ => None,
    }
}

/// A reply without its tenths of a degree has been cut short, and is refused.
fn parse_position(reply: &str) -> Option<DeviceAngle> {
    let degrees: f64 = reply.parse().ok()?;
    let has_tenths = reply.contains('.') && !reply.ends_with('.');
    (has_tenths && degrees.abs() <= 360.0).then_some(DeviceAngle(degrees))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_move_names_its_direction_and_a_target_within_one_turn() {
        assert_eq!(
            goto_command(DeviceAngle(100.0), DeviceAngle(-20.0)),
            "Goto CW 340.0"
        );
        assert_eq!(
            goto_command(DeviceAngle(-20.0), DeviceAngle(-0.01)),
            "Goto CCW 0.0"
        );
    }

    #[test]
    fn only_whole_positions_are_believed() {
        assert_eq!(parse_position("+030.5"), Some(DeviceAngle(30.5)));
        for reply in ["+03", "+030.", "Ok", "nan", "+930.0"] {
            assert_eq!(parse_position(reply), None);
        }
    }
}
