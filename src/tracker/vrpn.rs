//! VRPN over TCP alone, as Vicon Tracker and OptiTrack Motive serve it. Numbers are big-endian.
//!
//! After an exchange of cookies the server names its senders and types, and then streams. A message
//! is a header of 24 bytes, and a body that is padded to a multiple of 8.

use std::collections::BTreeSet;

use nalgebra::{Matrix3, Vector3};

use super::port::Address;
use super::settings::{Complaint, word};
use super::{Connection, Protocol, Settings};
use crate::geometry::Pose;

const PORT: u16 = 3883;

/// Only its major version must match.
const COOKIE: &[u8; 24] = b"vrpn: ver. 07.35  0\0\0\0\0\0";
const MAJOR: usize = 14;

const HEADER: usize = 24;
const LONGEST_MESSAGE: usize = 64000;

const SENDER_DESCRIPTION: i32 = -1;
const TYPE_DESCRIPTION: i32 = -2;
const POSE: &str = "vrpn_Tracker Pos_Quat";

/// So many other senders are remembered, for the advice.
const REMEMBERED: usize = 20;

const PRESETS: [(&str, [&str; 3]); 2] = [
    ("vicon", ["forward", "left", "up"]),
    ("optitrack", ["left", "up", "forward"]),
];

#[derive(Clone, Default)]
struct Vrpn {
    name: String,
    sensor: i32,
    /// From the server's axes to the project's.
    axes: Matrix3<f64>,
    spoken: bool,
    greeted: bool,
    received: Vec<u8>,
    /// The ids of our sender and of poses, which hold for one connection.
    sender: Option<i32>,
    kind: Option<i32>,
    others: BTreeSet<String>,
}

pub fn connection(settings: &Settings) -> Result<Connection, Complaint> {
    let stated = settings.address.as_ref().or(settings.port.as_ref());
    let stated = stated.ok_or_else(|| settings.missing("address"))?;
    let (name, host) = stated
        .trim()
        .rsplit_once('@')
        .map(|(name, host)| (name, host.trim_start_matches("tcp://")))
        .filter(|(name, host)| !name.is_empty() && !host.is_empty())
        .ok_or(("address", "write NAME@HOST or NAME@HOST:PORT".to_owned()))?;
    let has_port = host.contains(':') && !host.ends_with(']');
    let address = if has_port {
        host.to_owned()
    } else {
        format!("{host}:{PORT}")
    };

    let preset = settings.choose(&PRESETS)?.map(str::to_owned).to_vec();
    let protocol = Vrpn {
        name: name.to_owned(),
        sensor: settings.sensor.unwrap_or(0).into(),
        axes: axes(settings.axes.as_ref().unwrap_or(&preset))?,
        ..Vrpn::default()
    };
    Ok(Connection::new(Address::Tcp(address), protocol))
}

fn axes(names: &[String]) -> Result<Matrix3<f64>, Complaint> {
    const DIRECTIONS: [&str; 6] = ["forward", "back", "left", "right", "up", "down"];
    let column = |name: &String| {
        let n = DIRECTIONS.iter().position(|own| *own == word(name))?;
        Some(Vector3::ith(n / 2, [1.0, -1.0][n % 2]))
    };
    let columns: Option<Vec<Vector3<f64>>> = names.iter().map(column).collect();
    columns
        .filter(|columns| columns.len() == 3)
        .map(|columns| Matrix3::from_columns(&columns))
        .filter(|axes| axes.determinant() > 0.0)
        .ok_or_else(|| {
            let why = "say where x, y and z of a right-handed frame point, each one of";
            ("axes", format!("{why}: {}", DIRECTIONS.join(", ")))
        })
}

fn integer(bytes: &[u8], at: usize) -> Option<i32> {
    Some(i32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

impl Vrpn {
    fn read(&mut self, message: &[u8]) -> Option<Pose> {
        let (sender, kind, body) = (
            integer(message, 12)?,
            integer(message, 16)?,
            &message[HEADER..],
        );
        if [SENDER_DESCRIPTION, TYPE_DESCRIPTION].contains(&kind) {
            let name = body.get(4..)?.split(|byte| *byte == 0).next()?;
            match (kind, String::from_utf8_lossy(name)) {
                (TYPE_DESCRIPTION, name) if name == POSE => self.kind = Some(sender),
                (SENDER_DESCRIPTION, name) if name == self.name => self.sender = Some(sender),
                (SENDER_DESCRIPTION, name) if self.others.len() < REMEMBERED => {
                    self.others.insert(format!("{name:.60}"));
                }
                _ => {}
            }
            return None;
        }
        if (Some(sender), Some(kind)) != (self.sender, self.kind)
            || integer(body, 0)? != self.sensor
        {
            return None;
        }

        let numbers: &[[u8; 8]; 7] = body.get(8..)?.as_chunks().0.first_chunk()?;
        let [x, y, z, qx, qy, qz, qw] = numbers.map(f64::from_be_bytes);
        let (turn, place) = (
            self.axes * Vector3::new(qx, qy, qz),
            self.axes * Vector3::new(x, y, z),
        );
        Pose::from_quaternion([qw, turn.x, turn.y, turn.z])?.at(place.into())
    }
}

impl Protocol for Vrpn {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        let received = [&std::mem::take(&mut self.received), bytes].concat();
        let (mut rest, mut poses) = (&received[..], Vec::new());
        if !self.greeted && rest.len() >= COOKIE.len() {
            if rest[..MAJOR] != COOKIE[..MAJOR] {
                return Err("the server does not speak VRPN 07".into());
            }
            (rest, self.greeted) = (&rest[COOKIE.len()..], true);
        }

        while let Some(length) = integer(rest, 0).filter(|_| self.greeted) {
            let length = length as usize;
            if !(HEADER..=LONGEST_MESSAGE).contains(&length) {
                return Err("the server's stream is garbled".into());
            }
            let Some((message, later)) = rest.split_at_checked(length.next_multiple_of(8)) else {
                break;
            };
            poses.extend(self.read(&message[..length]));
            rest = later;
        }
        self.received = rest.to_vec();
        Ok(poses)
    }

    fn speak(&mut self, _: bool) -> Vec<u8> {
        match std::mem::replace(&mut self.spoken, true) {
            false => COOKIE.to_vec(),
            true => Vec::new(),
        }
    }

    fn advice(&self) -> String {
        let others: Vec<&str> = self.others.iter().map(String::as_str).collect();
        match self.sender {
            Some(_) => format!("sensor {} of `{}` is not seen", self.sensor, self.name),
            None => format!(
                "the server has no `{}`, only: {}",
                self.name,
                others.join(", ")
            ),
        }
    }
}
