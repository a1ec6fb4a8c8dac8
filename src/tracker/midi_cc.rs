//! Poses as MIDI control changes, as MrHeadTracker sends them. Controller c carries the upper
//! seven bits of a value, and controller c + 32 the lower seven.
//!
//! A value counts only when its second half has come, because halves of two different values would
//! make the angle jump by 2.8°.

use std::ops::RangeInclusive;

use super::midi::{self, CONTROL_CHANGE, MessageSplitter};
use super::{Connection, Protocol, SettingError, Settings};
use crate::geometry::Pose;

/// The lower half of a value comes on the controller whose number is greater by this much.
const LOWER_HALF_OFFSET: u8 = 32;

/// Higher numbers are channel mode messages, and not controllers.
const HIGHEST_CONTROLLER: u8 = 119;

/// A quaternion has the most values of all modes.
const MOST_VALUES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// Yaw, pitch and roll, each with its lower half first.
    Angles,
    /// w, x, y and z, each with its lower half first.
    Quaternion,
    /// Yaw, pitch and roll, each with its upper half first.
    UpperFirst,
    /// Yaw, pitch and roll, without lower halves.
    UpperAlone,
    /// Yaw, x and y, from knobs that a hand turns (Molteni 2014).
    Knobs,
}

const PRESETS: [(&str, Mode); 5] = [
    ("mrheadtracker", Mode::Angles),
    ("mrheadtracker-quaternion", Mode::Quaternion),
    ("14-bit", Mode::UpperFirst),
    ("7-bit", Mode::UpperAlone),
    ("knobs", Mode::Knobs),
];

impl Mode {
    fn has_lower_halves(self) -> bool {
        !matches!(self, Self::UpperAlone | Self::Knobs)
    }

    /// How many controllers the rig file may list.
    fn controller_counts(self) -> RangeInclusive<usize> {
        match self {
            Self::Quaternion => 4..=4,
            _ => 1..=3,
        }
    }

    fn highest_controller(self) -> u8 {
        if self.has_lower_halves() {
            LOWER_HALF_OFFSET - 1
        } else {
            HIGHEST_CONTROLLER
        }
    }

    fn default_controllers(self) -> Vec<u8> {
        match self {
            Self::Quaternion => vec![16, 17, 18, 19],
            Self::Knobs => vec![1, 2, 3],
            _ => vec![16, 17, 18],
        }
    }

    /// What the controllers mean, for an error message.
    fn describe_values(self) -> &'static str {
        match self {
            Self::Quaternion => "w, x, y and z",
            Self::Knobs => "yaw, and perhaps x and y",
            _ => "yaw, and perhaps pitch and roll",
        }
    }
}

/// The latest upper and lower seven bits of a value.
#[derive(Clone, Copy)]
struct Halves {
    upper: u8,
    lower: u8,
}

impl Halves {
    const CENTRE: Self = Self {
        upper: 64,
        lower: 0,
    };

    /// The value, scaled to the range from −1 to 1.
    fn value(self) -> f64 {
        (128.0 * f64::from(self.upper) + f64::from(self.lower)) / 8192.0 - 1.0
    }
}

#[derive(Clone)]
struct MidiCc {
    mode: Mode,
    channel: Option<u8>,
    /// How far a knob moves the listener to either side, in metres.
    reach: f64,
    controllers: Vec<u8>,
    messages: MessageSplitter,
    /// The halves that have come, for each of the controllers.
    halves: [Halves; MOST_VALUES],
    /// The last complete value of each of the controllers, from −1 to 1.
    values: [f64; MOST_VALUES],
}

pub fn connection(settings: &Settings) -> Result<Connection, SettingError> {
    let mode = *settings.choose_preset(&PRESETS)?;
    let controllers = checked_controllers(settings, mode)?;
    if let Some(channel) = settings.channel
        && !(1..=16).contains(&channel)
    {
        return Err(SettingError::new("channel", "a MIDI channel is 1 to 16"));
    }
    let reach = settings.reach.unwrap_or(1.0);
    if !(0.01..=40.0).contains(&reach) {
        return Err(SettingError::new(
            "reach",
            "`reach` must be from 0.01 to 40 m",
        ));
    }

    let protocol = MidiCc {
        mode,
        channel: settings.channel,
        reach,
        controllers,
        messages: MessageSplitter::default(),
        halves: [Halves::CENTRE; MOST_VALUES],
        values: [0.0; MOST_VALUES],
    };
    Ok(Connection::new(
        settings.midi_address(None, false)?,
        protocol,
    ))
}

fn checked_controllers(settings: &Settings, mode: Mode) -> Result<Vec<u8>, SettingError> {
    let controllers = settings
        .controllers
        .clone()
        .unwrap_or(mode.default_controllers());
    let highest = mode.highest_controller();
    if !mode.controller_counts().contains(&controllers.len())
        || controllers.iter().any(|controller| *controller > highest)
    {
        let values = mode.describe_values();
        let message = format!("list those of {values}, each up to {highest}");
        return Err(SettingError::new("controllers", message));
    }
    Ok(controllers)
}

impl MidiCc {
    /// Returns the pose that this message completes.
    fn read(&mut self, message: &[u8]) -> Option<Pose> {
        let &[status, controller, bits] = message else {
            return None;
        };
        let is_our_channel = self
            .channel
            .is_none_or(|ours| ours == midi::channel(status));
        if midi::message_type(status) != CONTROL_CHANGE || !is_our_channel {
            return None;
        }
        let completed = self.store_half(controller, bits)?;
        match self.mode {
            Mode::Knobs => self.knob_pose(),
            // z is the last part of a quaternion to come.
            Mode::Quaternion if completed == 3 => Pose::from_quaternion(self.values),
            // Some devices send only what has changed, so the yaw does not wait for pitch and roll.
            Mode::Angles | Mode::UpperFirst | Mode::UpperAlone if completed == 0 => {
                let [yaw, pitch, roll, _] = self.values.map(|value| 180.0 * value);
                Pose::from_angles([yaw, pitch, roll])
            }
            _ => None,
        }
    }

    /// Stores one half of a value. Returns the value's index if this half completes the value.
    fn store_half(&mut self, controller: u8, bits: u8) -> Option<usize> {
        let is_lower = self.mode.has_lower_halves() && controller >= LOWER_HALF_OFFSET;
        let upper_controller = if is_lower {
            controller - LOWER_HALF_OFFSET
        } else {
            controller
        };
        let index = self
            .controllers
            .iter()
            .position(|listed| *listed == upper_controller)?;
        if is_lower {
            self.halves[index].lower = bits;
        } else {
            self.halves[index].upper = bits;
        }

        let lower_comes_last = self.mode == Mode::UpperFirst;
        if is_lower != lower_comes_last {
            return None;
        }
        self.values[index] = self.halves[index].value();
        Some(index)
    }

    /// Turning the three knobs clockwise turns the head to the right, moves it forward, and moves
    /// it to the right.
    fn knob_pose(&self) -> Option<Pose> {
        let [turn, forward, right, _] = self.values;
        let pose = Pose::facing(-180.0 * turn);
        if self.controllers.len() > 1 {
            pose.at([self.reach * forward, -self.reach * right, 0.0])
        } else {
            Some(pose)
        }
    }
}

impl Protocol for MidiCc {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        let messages = self.messages.split(bytes);
        Ok(messages
            .iter()
            .filter_map(|message| self.read(message))
            .collect())
    }

    fn advice(&self) -> String {
        "check `preset`, `channel` and `controllers`".into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn knobs_turn_the_head_and_move_it() {
        let mut knobs = MidiCc {
            mode: Mode::Knobs,
            channel: None,
            reach: 2.0,
            controllers: vec![1, 2, 70],
            messages: MessageSplitter::default(),
            halves: [Halves::CENTRE; MOST_VALUES],
            values: [0.0; MOST_VALUES],
        };
        let poses = knobs.receive(&[0xB0, 1, 72, 2, 96, 70, 0]).unwrap();
        assert_eq!(poses.len(), 3);
        assert!((poses[2].yaw() + 8.0 * 2.8125).abs() < 1e-9);
        assert_eq!(poses[2].place.unwrap().0, [1.0, 2.0, 0.0]);
    }
}
