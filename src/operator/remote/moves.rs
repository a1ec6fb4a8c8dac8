//! Reads the OSC messages that move a source: aurig's own, and those of ADM-OSC 1.0 for object 1.
//!
//! ADM-OSC counts its angles as aurig does. Its x points to the right, its y ahead and its z up.
//! Distances are ignored.

use std::cell::Cell;

use rosc::OscMessage;

use crate::finding::Code;
use crate::geometry::Point;
use crate::operator::Angles;
use crate::{input_warnings, osc};

const ADM_OBJECTS: &str = "/adm/obj/";

#[derive(Default)]
pub struct MoveParser {
    /// The x, y and z of ADM-OSC, which may arrive one at a time.
    place: Cell<[f64; 3]>,
    has_warned_of_arguments: Cell<bool>,
    has_warned_of_objects: Cell<bool>,
}

impl MoveParser {
    /// Whether a message with this `address` is for [`Self::parse`].
    pub fn is_for(address: &str) -> bool {
        let own = ["/aurig/azimuth", "/aurig/elevation", "/aurig/direction"];
        own.contains(&address) || address.starts_with(ADM_OBJECTS)
    }

    /// The angles that a message asks for. They have not been checked against their limits.
    pub fn parse(&self, message: &OscMessage) -> Option<Angles> {
        let name = self.name_of(message)?;
        let numbers: Vec<f64> = message.args.iter().map_while(osc::number).collect();
        let [x, y, z] = self.place.get();
        match (name, &numbers[..]) {
            ("azimuth" | "azim", &[azimuth, ..]) => Some(Angles::azimuth(azimuth)),
            ("elevation" | "elev", &[elevation, ..]) => Some(Angles::elevation(elevation)),
            ("direction" | "aed", &[azimuth, elevation, ..]) => {
                Some(Angles::both(azimuth, elevation))
            }
            ("x", &[x, ..]) => self.towards([x, y, z]),
            ("y", &[y, ..]) => self.towards([x, y, z]),
            ("z", &[z, ..]) => self.towards([x, y, z]),
            ("xyz", &[x, y, z, ..]) => self.towards([x, y, z]),
            _ => self.refuse_arguments(format!("{} has too few numbers", message.addr)),
        }
    }

    /// The last part of the address, if the message sets a direction of the source.
    fn name_of<'a>(&self, message: &'a OscMessage) -> Option<&'a str> {
        let Some(address) = message.addr.strip_prefix(ADM_OBJECTS) else {
            return message.addr.strip_prefix("/aurig/");
        };
        let (object, name) = address.split_once('/')?;
        let is_direction = matches!(name, "azim" | "elev" | "aed" | "x" | "y" | "z" | "xyz");
        // A message without arguments is a query.
        if !is_direction || message.args.is_empty() {
            return None;
        }
        if !matches!(object, "1" | "*") {
            let why = format!(
                "the source is object 1 of ADM-OSC, so object {object:.20} and any others are ignored"
            );
            warn_once(&self.has_warned_of_objects, why);
            return None;
        }
        Some(name)
    }

    /// The listener's own place has no direction, and a place straight above or below no azimuth.
    fn towards(&self, place: [f64; 3]) -> Option<Angles> {
        if !place.iter().all(|coordinate| coordinate.is_finite()) {
            return self.refuse_arguments("a coordinate of a move is not a number".to_owned());
        }
        self.place.set(place);
        let [right, ahead, up] = place;
        let point = Point([ahead, -right, up]);
        if right != 0.0 || ahead != 0.0 {
            Some(Angles::both(point.azimuth(), point.elevation()))
        } else {
            (up != 0.0).then(|| Angles::elevation(90_f64.copysign(up)))
        }
    }

    fn refuse_arguments(&self, why: String) -> Option<Angles> {
        warn_once(&self.has_warned_of_arguments, why);
        None
    }
}

/// A sender may repeat its mistake many times a second.
fn warn_once(has_warned: &Cell<bool>, why: String) {
    if !has_warned.replace(true) {
        input_warnings::warn(Code::ControlRefused, why);
    }
}
