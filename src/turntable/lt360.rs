//! The LinearX LT360. Its reading wraps, and a move names the direction that it takes.

use serialport::StopBits;

use super::serial::{Link, REPLY};
use super::{DeviceAngle, Driver, Scale, Settings, Status};
use crate::clock::JobControl;
use crate::error::Result;

/// In revolutions per minute.
const VELOCITIES: [f64; 2] = [0.01, 3.0];

pub struct Lt360 {
    link: Link,
}

impl Lt360 {
    pub fn open(settings: &Settings) -> Result<Self> {
        let mut table = Self {
            link: Link::open(settings, 9600, StopBits::Two, 0)?,
        };
        table
            .link
            .ask("Set DisplayPolarity UNIPOLAR\r", acknowledged)?;
        if let Some(speed) = settings.speed {
            let rpm = (speed / 6.0).clamp(VELOCITIES[0], VELOCITIES[1]);
            table
                .link
                .ask(&format!("Set Velocity {rpm:.2}\r"), acknowledged)?;
        }
        Ok(table)
    }
}

impl Driver for Lt360 {
    fn scale(&self) -> Scale {
        Scale::Wrapping
    }

    fn status(&mut self) -> Result<Status> {
        // In this order, the angle of a table at rest is its final one.
        let moving = self.link.ask("Get Moving\r", moving)?;
        let angle = self.link.ask("Get Position\r", position)?;
        Ok(Status::read(angle, moving))
    }

    /// Sent once: repeated after arrival, it might cause a full turn. If the reply is lost, the
    /// position shows whether the command was.
    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, _: &JobControl) -> Result<()> {
        self.link
            .exchange(&(goto(from, to) + "\r"), REPLY, acknowledged)
            .map(drop)
    }

    fn stop(&mut self) -> Result<()> {
        self.link.ask("Set MoveAbort\r", acknowledged)
    }
}

fn goto(from: DeviceAngle, to: DeviceAngle) -> String {
    let direction = if to.0 > from.0 { "CCW" } else { "CW" };
    let tenths = ((10.0 * to.0).round() as i64).rem_euclid(3600);
    format!("Goto {direction} {}.{}", tenths / 10, tenths % 10)
}

fn acknowledged(reply: &str) -> Option<()> {
    reply.eq_ignore_ascii_case("ok").then_some(())
}

fn moving(reply: &str) -> Option<bool> {
    match reply.to_ascii_uppercase().as_str() {
        "NO" => Some(false),
        "CW" | "CCW" => Some(true),
        _ => None,
    }
}

/// The tenths must be there, or the reply has been cut.
fn position(reply: &str) -> Option<DeviceAngle> {
    let degrees: f64 = reply.parse().ok()?;
    (reply.contains('.') && !reply.ends_with('.') && degrees.abs() <= 360.0)
        .then_some(DeviceAngle(degrees))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_move_names_its_direction_and_a_target_within_one_turn() {
        assert_eq!(
            goto(DeviceAngle(100.0), DeviceAngle(-20.0)),
            "Goto CW 340.0"
        );
        assert_eq!(goto(DeviceAngle(-20.0), DeviceAngle(-0.01)), "Goto CCW 0.0");
    }

    #[test]
    fn only_whole_positions_are_believed() {
        assert_eq!(position("+030.5"), Some(DeviceAngle(30.5)));
        for reply in ["+03", "+030.", "Ok", "nan", "+930.0"] {
            assert_eq!(position(reply), None);
        }
    }
}
