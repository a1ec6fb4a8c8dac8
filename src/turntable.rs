//! Turntables.
//!
//! Each make has one file with a [`Driver`], which speaks the device's protocol in the device's
//! angles. [`Turntable`] does the rest: it converts yaws, keeps to the travel limits, notices a move that
//! fails, and knows where the head points.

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
pub use table::{TableLog, Turntable};
pub use zero::{PriorState, TableState};

use crate::clock::JobControl;
use crate::error::{Error, Result};

/// A stop can leave a table between two of its steps, so a reading may be off by a little more than
/// half a step.
const SLACK_IN_STEPS: f64 = 0.51;

/// A yaw that is closer to a step than this, in degrees, counts as on that step.
const ON_STEP: f64 = 0.001;

/// The `kind` in the rig file's `[turntable]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TurntableKind {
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

impl TurntableKind {
    pub fn is_serial(self) -> bool {
        matches!(self, Self::Grbl | Self::Lt360 | Self::Nor265 | Self::Bk9640)
    }

    /// Whether the table has a real controller, which has its own zero and direction of counting.
    pub fn is_hardware(self) -> bool {
        self.has_motor() && self != Self::Sim
    }

    pub fn can_home(self) -> bool {
        matches!(self, Self::Grbl | Self::Nor265 | Self::Sim)
    }

    /// The table's smallest move, in degrees.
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

impl fmt::Display for TurntableKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// The way that the head turns when the device's angle grows.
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
    pub kind: TurntableKind,
    pub port: Option<String>,
    pub baud: Option<u32>,
    pub positive: Sense,
    /// The seconds to wait between the table's arrival and a take.
    pub settle: f64,
    /// The lowest and the highest yaw to which the table may turn.
    pub limits: [f64; 2],
    /// Whether the table drives to its home switch when it is opened.
    pub home: bool,
    /// The speed in degrees per second. Without it, the controller keeps its setting.
    pub speed: Option<f64>,
    /// The seconds for which a move may make no progress.
    pub timeout: f64,
    /// The degrees by which the reading may miss its target.
    pub tolerance: f64,
    /// For the Nor265: whether to use RTS/CTS.
    pub flow_control: bool,
    /// For the 9640: its address on the bus.
    pub gpib_address: u8,
    /// For the 9640: whether to poll it before each move.
    pub serial_poll: bool,
    /// For the 9640: whether a move that signals no arrival counts as ended when its time is up.
    pub timed_wait: bool,
    /// For the ET250: the IP address and port for commands.
    pub address: Option<String>,
    /// For the ET250: the port for asking its position, if that is not the port for commands.
    pub position_port: Option<u16>,
    /// For the ET250: the port on this computer that receives its replies.
    pub local_port: Option<u16>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            kind: TurntableKind::None,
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
    /// The degrees of yaw per degree of the device's angle: 1 or −1.
    pub fn sign(&self) -> f64 {
        match self.positive {
            Sense::Right if self.kind.is_hardware() => -1.0,
            _ => 1.0,
        }
    }

    /// The table's network address, if a usable one is given. `port` may stand for `address`.
    pub fn socket_address(&self) -> Option<SocketAddr> {
        let text = self.address.as_ref().or(self.port.as_ref())?;
        let address: SocketAddr = text.trim().parse().ok()?;
        let is_one_host = !address.ip().is_unspecified() && !address.ip().is_multicast();
        (is_one_host && address.port() != 0).then_some(address)
    }

    /// The degrees by which a reading may miss: the `tolerance`, or more on a table with coarse steps.
    pub fn reading_tolerance(&self) -> f64 {
        self.tolerance.max(SLACK_IN_STEPS * self.kind.step())
    }

    /// Whether `yaw` is a whole number of the table's steps.
    pub fn has_step(&self, yaw: f64) -> bool {
        let steps = yaw / self.kind.step();
        (steps - steps.round()).abs() * self.kind.step() < ON_STEP
    }

    /// The angle within the limits that equals `yaw` modulo 360 and is nearest to `from`. Of two
    /// angles that are equally near, the higher one is chosen.
    pub fn nearest_angle(&self, yaw: f64, from: f64) -> Option<f64> {
        let [low, high] = self.limits;
        // The small margins, and rounding to a millionth of a degree, keep a yaw that lies exactly
        // on a limit within the limits.
        let lowest = low + (yaw - low + 1e-9).rem_euclid(360.0) - 1e-9;
        let after_turns = |turns: i32| ((lowest + 360.0 * f64::from(turns)) * 1e6).round() / 1e6;
        let distance = |angle: &f64| (angle - from).abs();
        (0..)
            .map(after_turns)
            .take_while(|angle| *angle <= high + 1e-6)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)).then(b.total_cmp(a)))
    }
}

/// An angle in degrees as the device counts it, from the device's zero and in its direction.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeviceAngle(pub f64);

#[derive(Clone, Copy, Debug)]
pub struct Status {
    pub angle: DeviceAngle,
    pub moving: bool,
    /// This is false if the end of the last move was only inferred from the time that has passed.
    pub confirmed: bool,
}

impl Status {
    /// A status that the device itself has reported.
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
    /// Degrees since the controller started, which it did at some unknown time.
    Counted,
    /// Like [`Scale::Counted`], but modulo 360.
    Wrapping,
}

/// The protocol of one make of table. Every call has a timeout, unless it waits for a person.
pub trait Driver {
    fn scale(&self) -> Scale;

    fn status(&mut self) -> Result<Status>;

    /// Begins a move of less than a full turn, and may return before it ends.
    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, control: &JobControl) -> Result<()>;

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

/// Opens the driver that `settings` ask for. Returns `None` if there is no table or a simulated one.
pub fn connect(
    settings: &Settings,
    person: &Rc<dyn Person>,
    control: &JobControl,
) -> Result<Option<Box<dyn Driver>>> {
    Ok(Some(match settings.kind {
        TurntableKind::None | TurntableKind::Sim => return Ok(None),
        TurntableKind::Manual => Box::new(manual::Manual::new(Rc::clone(person))),
        TurntableKind::Grbl => Box::new(grbl::Grbl::open(settings, control)?),
        TurntableKind::Nor265 => Box::new(nor265::Nor265::open(settings)?),
        TurntableKind::Bk9640 => Box::new(bk9640::Bk9640::open(settings)?),
        TurntableKind::Et250 => Box::new(et250::Et250::open(settings)?),
        TurntableKind::Lt360 => Box::new(lt360::Lt360::open(settings)?),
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
        assert_eq!(settings.nearest_angle(250.0, 170.0), Some(-110.0));
        assert_eq!(settings.nearest_angle(180.0, 178.0), Some(180.0));
        assert_eq!(settings.nearest_angle(180.0, -10.0), Some(-180.0));

        let narrow = Settings {
            limits: [-90.0, 90.0],
            ..settings
        };
        assert_eq!(narrow.nearest_angle(270.0, 0.0), Some(-90.0));
        assert_eq!(narrow.nearest_angle(91.0, 0.0), None);
    }

    proptest! {
        #![proptest_config(crate::testing::proptest_config())]

        #[test]
        fn a_full_turn_of_travel_reaches_every_yaw(low in -400.0..0.0, yaw in 0.0..360.0, from in -400.0..400.0) {
            let settings = Settings { limits: [low, low + 360.0], ..Settings::default() };
            let angle = settings.nearest_angle(yaw, from).unwrap();
            prop_assert!(wrap(angle - yaw).abs() < 1e-5 && (low - 1e-5..low + 360.00001).contains(&angle));
        }
    }
}
