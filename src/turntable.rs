//! Turntables. A [`Driver`] speaks one protocol in the device's own angles, and [`Table`] does
//! the rest: yaws, travel limits, deadlines, and knowing where the head points.

mod bk9640;
mod et250;
mod grbl;
mod lt360;
mod manual;
mod nor265;
mod serial;
mod table;
mod zero;

use std::fmt;
use std::net::SocketAddr;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

pub use manual::Person;
pub use table::{Table, TableLog};
pub use zero::{Start, TableState};

use crate::clock::JobControl;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    #[default]
    None,
    Sim,
    Manual,
    Grbl,
    Lt360,
    Nor265,
    Bk9640,
    Et250,
}

impl Kind {
    pub fn is_serial(self) -> bool {
        matches!(self, Self::Grbl | Self::Lt360 | Self::Nor265 | Self::Bk9640)
    }

    /// Whether it has a controller, with a zero and a sense of its own.
    pub fn is_hardware(self) -> bool {
        self.has_motor() && self != Self::Sim
    }

    pub fn can_home(self) -> bool {
        matches!(self, Self::Grbl | Self::Nor265 | Self::Sim)
    }

    /// The degrees of its smallest move.
    pub fn step(self) -> f64 {
        match self {
            Self::Bk9640 => 1.0,
            Self::Et250 => 0.5,
            _ => 0.001,
        }
    }

    pub fn has_motor(self) -> bool {
        !matches!(self, Self::None | Self::Manual)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// Where a growing device angle turns the head.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    #[default]
    Left,
    Right,
}

/// The rig file's `[turntable]`.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub kind: Kind,
    pub port: Option<String>,
    pub baud: Option<u32>,
    pub positive: Sense,
    /// Seconds between arrival and the take.
    pub settle: f64,
    /// The travel in yaw.
    pub limits: [f64; 2],
    pub home: bool,
    /// In degrees per second; the controller's own setting without it.
    pub speed: Option<f64>,
    /// Seconds that a move may make no progress.
    pub timeout: f64,
    /// Degrees by which the reading may miss its target.
    pub tolerance: f64,
    /// For the Nor265: RTS/CTS.
    pub flow_control: bool,
    /// For the 9640: its place on the bus, whether to poll it before each move, and whether a move
    /// that signals no arrival counts as ended when its time is up.
    pub gpib_address: u8,
    pub serial_poll: bool,
    pub timed_wait: bool,
    /// For the ET250: the IP address and port for commands, and two further ports.
    pub address: Option<String>,
    pub position_port: Option<u16>,
    pub local_port: Option<u16>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            kind: Kind::None,
            port: None,
            baud: None,
            positive: Sense::Left,
            settle: 0.5,
            limits: [-180.0, 180.0],
            home: false,
            speed: None,
            timeout: 10.0,
            tolerance: 0.2,
            flow_control: true,
            gpib_address: 10,
            serial_poll: true,
            timed_wait: false,
            address: None,
            position_port: None,
            local_port: None,
        }
    }
}

impl Settings {
    /// Degrees of yaw per degree of the device.
    pub fn sign(&self) -> f64 {
        match self.positive {
            Sense::Right if self.kind.is_hardware() => -1.0,
            _ => 1.0,
        }
    }

    /// `port` may stand for `address`.
    pub fn socket_address(&self) -> Option<SocketAddr> {
        let address: SocketAddr = self
            .address
            .as_ref()
            .or(self.port.as_ref())?
            .trim()
            .parse()
            .ok()?;
        (address.port() != 0 && !address.ip().is_unspecified() && !address.ip().is_multicast())
            .then_some(address)
    }

    /// The degrees by which a reading may miss. A stop can leave a table between its steps.
    pub fn slack(&self) -> f64 {
        self.tolerance.max(0.51 * self.kind.step())
    }

    /// Whether the table's steps lead to `yaw`.
    pub fn has_step(&self, yaw: f64) -> bool {
        let steps = yaw / self.kind.step();
        (steps - steps.round()).abs() * self.kind.step() < 0.001
    }

    /// The angle within the limits that equals `yaw` modulo 360 and is nearest to `from`.
    pub fn reach(&self, yaw: f64, from: f64) -> Option<f64> {
        let [low, high] = self.limits;
        let lowest = low + (yaw - low + 1e-9).rem_euclid(360.0) - 1e-9;
        let turns = (0..).map(|turn| ((lowest + 360.0 * f64::from(turn)) * 1e6).round() / 1e6);
        turns
            .take_while(|angle| *angle <= high + 1e-6)
            .min_by(|a, b| {
                (a - from)
                    .abs()
                    .total_cmp(&(b - from).abs())
                    .then(b.total_cmp(a))
            })
    }
}

/// Degrees on the device's own scale, with its own zero and sense.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeviceAngle(pub f64);

#[derive(Clone, Copy, Debug)]
pub struct Status {
    pub angle: DeviceAngle,
    pub moving: bool,
    /// False where only the clock says that the last move has ended.
    pub confirmed: bool,
}

impl Status {
    /// As the device itself reports it.
    pub fn read(angle: DeviceAngle, moving: bool) -> Self {
        Self {
            angle,
            moving,
            confirmed: true,
        }
    }
}

/// What a device's angle means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// The yaw itself, whatever happened before.
    Absolute,
    /// Degrees since the controller started, which it did when its port was opened.
    Restarted,
    /// Degrees since the controller started, at some time.
    Counted,
    /// The same, modulo 360.
    Wrapping,
}

/// One protocol. Every call has a deadline of its own, except where it waits for a person.
pub trait Driver {
    fn scale(&self) -> Scale;

    fn status(&mut self) -> Result<Status>;

    /// Begins a move of less than a full turn, and may return before it ends.
    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, cancel: &JobControl) -> Result<()>;

    /// Brakes without losing the angle.
    fn stop(&mut self) -> Result<()>;

    /// Drives to the home switch, and returns on arrival.
    fn home(&mut self, _cancel: &JobControl) -> Result<()> {
        Err(Error::input("this turntable has no home switch"))
    }

    /// What to tell the user when a move does not end.
    fn stuck_advice(&self) -> &'static str {
        "check that it can turn freely, or raise `timeout` or `tolerance`"
    }
}

/// Opens the driver of a table that is not simulated.
pub fn connect(
    settings: &Settings,
    person: &Rc<dyn Person>,
    cancel: &JobControl,
) -> Result<Option<Box<dyn Driver>>> {
    Ok(Some(match settings.kind {
        Kind::None | Kind::Sim => return Ok(None),
        Kind::Manual => Box::new(manual::Manual::new(Rc::clone(person))),
        Kind::Grbl => Box::new(grbl::Grbl::open(settings, cancel)?),
        Kind::Nor265 => Box::new(nor265::Nor265::open(settings)?),
        Kind::Bk9640 => Box::new(bk9640::Bk9640::open(settings)?),
        Kind::Et250 => Box::new(et250::Et250::open(settings)?),
        Kind::Lt360 => Box::new(lt360::Lt360::open(settings)?),
    }))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::geometry::wrap;

    #[test]
    fn the_nearest_way_within_the_limits_is_taken() {
        let settings = Settings::default();
        assert_eq!(settings.reach(250.0, 170.0), Some(-110.0));
        assert_eq!(settings.reach(180.0, 178.0), Some(180.0));
        assert_eq!(settings.reach(180.0, -10.0), Some(-180.0));

        let narrow = Settings {
            limits: [-90.0, 90.0],
            ..settings
        };
        assert_eq!(narrow.reach(270.0, 0.0), Some(-90.0));
        assert_eq!(narrow.reach(91.0, 0.0), None);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn a_full_turn_of_travel_reaches_every_yaw(low in -400.0..0.0, yaw in 0.0..360.0, from in -400.0..400.0) {
            let settings = Settings { limits: [low, low + 360.0], ..Settings::default() };
            let angle = settings.reach(yaw, from).unwrap();
            prop_assert!(wrap(angle - yaw).abs() < 1e-5 && (low - 1e-5..low + 360.00001).contains(&angle));
        }
    }
}
