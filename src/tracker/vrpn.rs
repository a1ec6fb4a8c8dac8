//! VRPN over TCP alone, as Vicon Tracker and OptiTrack Motive serve it. Numbers are big-endian.
//!
//! After an exchange of cookies, the server gives the names and ids of its senders and of its types
//! of message, and then streams. A message is a header of 24 bytes, and a body that is padded to a
//! multiple of 8 bytes.

use std::collections::BTreeSet;

use nalgebra::{Matrix3, Vector3};

use super::port::Address;
use super::settings::normalised;
use super::{Connection, Protocol, SettingError, Settings};
use crate::geometry::Pose;

const DEFAULT_PORT: u16 = 3883;

/// The first bytes that each side sends.
const COOKIE: &[u8; 24] = b"vrpn: ver. 07.35  0\0\0\0\0\0";

/// The server's cookie must match ours for this many bytes, which end with the major version.
const MAJOR_VERSION_END: usize = 14;

const HEADER_BYTES: usize = 24;
const LONGEST_MESSAGE: usize = 64000;

/// Where the header has the message's length, its sender's id and its type's id.
const LENGTH_OFFSET: usize = 0;
const SENDER_OFFSET: usize = 12;
const TYPE_OFFSET: usize = 16;

/// The types of the messages that give a name to an id.
const SENDER_DESCRIPTION: i32 = -1;
const TYPE_DESCRIPTION: i32 = -2;

const POSE_TYPE_NAME: &str = "vrpn_Tracker Pos_Quat";

/// The advice lists at most this many other senders.
const MOST_OTHER_SENDERS: usize = 20;

/// Where the server's x, y and z point.
const PRESETS: [(&str, [&str; 3]); 2] = [
    ("vicon", ["forward", "left", "up"]),
    ("optitrack", ["left", "up", "forward"]),
];

#[derive(Clone, Default)]
struct Vrpn {
    sender_name: String,
    sensor: i32,
    /// The rotation from the server's axes to the project's.
    axes: Matrix3<f64>,
    cookie_sent: bool,
    cookie_received: bool,
    /// The start of a message whose end has not yet come.
    pending: Vec<u8>,
    /// The id that the server has given to our sender, for this connection.
    sender_id: Option<i32>,
    /// The id that the server has given to messages with a pose, for this connection.
    pose_type_id: Option<i32>,
    other_senders: BTreeSet<String>,
}

pub fn connection(settings: &Settings) -> Result<Connection, SettingError> {
    let address = settings.address.as_ref().or(settings.port.as_ref());
    let address = address.ok_or_else(|| settings.missing_key("address"))?;
    let (sender_name, host) = address.trim().rsplit_once('@').unwrap_or_default();
    let host = host.trim_start_matches("tcp://");
    if sender_name.is_empty() || host.is_empty() {
        return Err(SettingError::new(
            "address",
            "write NAME@HOST or NAME@HOST:PORT",
        ));
    }

    let preset_axes = settings
        .choose_preset(&PRESETS)?
        .map(str::to_owned)
        .to_vec();
    let protocol = Vrpn {
        sender_name: sender_name.to_owned(),
        sensor: settings.sensor.unwrap_or(0).into(),
        axes: rotation(settings.axes.as_ref().unwrap_or(&preset_axes))?,
        ..Vrpn::default()
    };
    Ok(Connection::new(Address::Tcp(with_port(host)), protocol))
}

/// Adds the default port to a host that has none.
fn with_port(host: &str) -> String {
    // An IPv6 address has colons too, but it stands in brackets.
    if host.contains(':') && !host.ends_with(']') {
        host.to_owned()
    } else {
        format!("{host}:{DEFAULT_PORT}")
    }
}

/// The rotation from a frame whose x, y and z point in these directions to the project's frame.
fn rotation(directions: &[String]) -> Result<Matrix3<f64>, SettingError> {
    let columns: Option<Vec<Vector3<f64>>> =
        directions.iter().map(|name| unit_vector(name)).collect();
    if let Some(columns) = columns
        && columns.len() == 3
    {
        let matrix = Matrix3::from_columns(&columns);
        if matrix.determinant() > 0.0 {
            return Ok(matrix);
        }
    }
    Err(SettingError::new(
        "axes",
        "say where x, y and z of a right-handed frame point, each one of: \
         forward, back, left, right, up, down",
    ))
}

fn unit_vector(direction: &str) -> Option<Vector3<f64>> {
    match normalised(direction).as_str() {
        "forward" => Some(Vector3::new(1.0, 0.0, 0.0)),
        "back" => Some(Vector3::new(-1.0, 0.0, 0.0)),
        "left" => Some(Vector3::new(0.0, 1.0, 0.0)),
        "right" => Some(Vector3::new(0.0, -1.0, 0.0)),
        "up" => Some(Vector3::new(0.0, 0.0, 1.0)),
        "down" => Some(Vector3::new(0.0, 0.0, -1.0)),
        _ => None,
    }
}

fn integer_at(bytes: &[u8], offset: usize) -> Option<i32> {
    Some(i32::from_be_bytes(*bytes.get(offset..)?.first_chunk()?))
}

/// The body of a description is a length of 4 bytes, and a name that ends with a zero byte.
fn described_name(body: &[u8]) -> Option<String> {
    let name = body.get(4..)?.split(|byte| *byte == 0).next()?;
    Some(String::from_utf8_lossy(name).into_owned())
}

impl Vrpn {
    /// Reads one whole message, and returns its pose if it holds one of our sensor.
    fn read(&mut self, message: &[u8]) -> Option<Pose> {
        // In a description, the sender's field holds the id that is being named.
        let id = integer_at(message, SENDER_OFFSET)?;
        let message_type = integer_at(message, TYPE_OFFSET)?;
        let body = &message[HEADER_BYTES..];
        match message_type {
            SENDER_DESCRIPTION => self.note_sender(id, &described_name(body)?),
            TYPE_DESCRIPTION => self.note_type(id, &described_name(body)?),
            _ if Some(id) == self.sender_id && Some(message_type) == self.pose_type_id => {
                return self.parse_pose(body);
            }
            _ => {}
        }
        None
    }

    fn note_sender(&mut self, id: i32, name: &str) {
        if name == self.sender_name {
            self.sender_id = Some(id);
        } else if self.other_senders.len() < MOST_OTHER_SENDERS {
            self.other_senders.insert(format!("{name:.60}"));
        }
    }

    fn note_type(&mut self, id: i32, name: &str) {
        if name == POSE_TYPE_NAME {
            self.pose_type_id = Some(id);
        }
    }

    /// The body is the sensor's number, 4 bytes of padding, a position and a quaternion.
    fn parse_pose(&self, body: &[u8]) -> Option<Pose> {
        if integer_at(body, 0)? != self.sensor {
            return None;
        }
        let (doubles, _) = body.get(8..)?.as_chunks::<8>();
        let [x, y, z, qx, qy, qz, qw] = doubles.first_chunk::<7>()?.map(f64::from_be_bytes);
        let axis = self.axes * Vector3::new(qx, qy, qz);
        let place = self.axes * Vector3::new(x, y, z);
        Pose::from_quaternion([qw, axis.x, axis.y, axis.z])?.at(place.into())
    }
}

impl Protocol for Vrpn {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        let mut received = std::mem::take(&mut self.pending);
        received.extend_from_slice(bytes);
        let mut rest = &received[..];

        if !self.cookie_received && rest.len() >= COOKIE.len() {
            if rest[..MAJOR_VERSION_END] != COOKIE[..MAJOR_VERSION_END] {
                return Err("the server does not speak VRPN 07".into());
            }
            self.cookie_received = true;
            rest = &rest[COOKIE.len()..];
        }

        let mut poses = Vec::new();
        while self.cookie_received
            && let Some(length) = integer_at(rest, LENGTH_OFFSET)
        {
            let length = length as usize;
            if !(HEADER_BYTES..=LONGEST_MESSAGE).contains(&length) {
                return Err("the server's stream is garbled".into());
            }
            let Some((padded, later)) = rest.split_at_checked(length.next_multiple_of(8)) else {
                break;
            };
            poses.extend(self.read(&padded[..length]));
            rest = later;
        }
        self.pending = rest.to_vec();
        Ok(poses)
    }

    fn periodic_command(&mut self, _: bool) -> Vec<u8> {
        if self.cookie_sent {
            return Vec::new();
        }
        self.cookie_sent = true;
        COOKIE.to_vec()
    }

    fn advice(&self) -> String {
        let name = &self.sender_name;
        if self.sender_id.is_some() {
            return format!("sensor {} of `{name}` is not seen", self.sensor);
        }
        let others: Vec<&str> = self.other_senders.iter().map(String::as_str).collect();
        format!("the server has no `{name}`, only: {}", others.join(", "))
    }
}
