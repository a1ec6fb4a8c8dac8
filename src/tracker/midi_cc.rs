//! Poses as MIDI control changes, as MrHeadTracker sends them. Controller c carries the upper
//! seven bits of a value, and c + 32 the lower ones.
//!
//! A value counts only when its second half has come: halves of two values would glitch by 2.8°.

use super::midi::Messages;
use super::settings::Complaint;
use super::{Connection, Protocol, Settings};
use crate::geometry::Pose;

const LOWER: u8 = 32;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// Yaw, pitch and roll, each with its lower half first.
    Angles,
    /// w, x, y and z, each with its lower half first.
    Quaternion,
    UpperFirst,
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

#[derive(Clone)]
struct MidiCc {
    mode: Mode,
    channel: Option<u8>,
    reach: f64,
    controllers: Vec<u8>,
    messages: Messages,
    /// Per controller: its upper and lower half, and its last whole value, within ±1.
    halves: [[u8; 2]; 4],
    values: [f64; 4],
}

pub fn connection(settings: &Settings) -> Result<Connection, Complaint> {
    let mode = *settings.choose(&PRESETS)?;
    let (counts, highest) = match mode {
        Mode::Quaternion => (4..=4, LOWER - 1),
        Mode::UpperAlone | Mode::Knobs => (1..=3, 119),
        _ => (1..=3, LOWER - 1),
    };
    let usual = (if mode == Mode::Knobs { 1 } else { 16 }..)
        .take(*counts.end())
        .collect();
    let controllers = settings.controllers.clone().unwrap_or(usual);
    if !counts.contains(&controllers.len()) || controllers.iter().any(|own| *own > highest) {
        let what = match mode {
            Mode::Quaternion => "w, x, y and z",
            Mode::Knobs => "yaw, and perhaps x and y",
            _ => "yaw, and perhaps pitch and roll",
        };
        return Err((
            "controllers",
            format!("list those of {what}, each up to {highest}"),
        ));
    } else if settings.channel.is_some_and(|own| !(1..=16).contains(&own)) {
        return Err(("channel", "a MIDI channel is 1 to 16".into()));
    } else if settings
        .reach
        .is_some_and(|own| !(0.01..=40.0).contains(&own))
    {
        return Err(("reach", "`reach` must be from 0.01 to 40 m".into()));
    }

    let protocol = MidiCc {
        channel: settings.channel,
        reach: settings.reach.unwrap_or(1.0),
        messages: Messages::default(),
        halves: [[64, 0]; 4],
        values: [0.0; 4],
        mode,
        controllers,
    };
    Ok(Connection::new(settings.midi(None, false)?, protocol))
}

impl MidiCc {
    fn read(&mut self, message: &[u8]) -> Option<Pose> {
        let &[status @ 0xB0..0xC0, controller, value] = message else {
            return None;
        };
        if self.channel.is_some_and(|own| own != status - 0xAF) {
            return None;
        }
        let half = usize::from(
            ![Mode::UpperAlone, Mode::Knobs].contains(&self.mode) && controller >= LOWER,
        );
        let upper = controller - LOWER * half as u8;
        let index = self.controllers.iter().position(|own| *own == upper)?;
        self.halves[index][half] = value;
        if half != usize::from(self.mode == Mode::UpperFirst) {
            return None;
        }

        let [upper, lower] = self.halves[index].map(f64::from);
        self.values[index] = (128.0 * upper + lower) / 8192.0 - 1.0;
        if self.mode == Mode::Quaternion {
            return Pose::from_quaternion(self.values).filter(|_| index == 3);
        } else if self.mode == Mode::Knobs {
            // Clockwise is to the right, and forward.
            let ([turn, forward, right, _], reach) = (self.values, self.reach);
            let pose = Pose::facing(-180.0 * turn);
            return if self.controllers.len() > 1 {
                pose.at([reach * forward, -reach * right, 0.0])
            } else {
                Some(pose)
            };
        }
        // Some send only what has changed, so the yaw does not wait for pitch and roll.
        let [yaw, pitch, roll, _] = self.values.map(|own| 180.0 * own);
        Pose::from_angles([yaw, pitch, roll]).filter(|_| index == 0)
    }
}

impl Protocol for MidiCc {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        let messages = self.messages.split(bytes);
        Ok(messages.iter().filter_map(|own| self.read(own)).collect())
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
            messages: Messages::default(),
            halves: [[64, 0]; 4],
            values: [0.0; 4],
        };
        let poses = knobs.receive(&[0xB0, 1, 72, 2, 96, 70, 0]).unwrap();
        assert!(poses.len() == 3 && (poses[2].yaw() + 8.0 * 2.8125).abs() < 1e-9);
        assert_eq!(poses[2].place.unwrap().0, [1.0, 2.0, 0.0]);
    }
}
