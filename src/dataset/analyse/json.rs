//! The figures of one response as a JSON object.
//!
//! The object stays on one line even in indented JSON, which would otherwise be ten times as long.

use std::ops::Range;

use serde::ser::{Error, SerializeMap};
use serde::{Serialize, Serializer};
use serde_json::value::{RawValue, to_raw_value};

use super::quantity::{BROADBAND, OF_EARS, OF_RECEIVER, OF_ROOM, Quantity, band_name};
use super::response::AnalysedResponse;
use crate::analysis::figures::{Figures, ReceiverFigures, RoomFigures};

impl Serialize for AnalysedResponse {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let object = to_object(self).map_err(S::Error::custom)?;
        let one_line = to_raw_value(&object).map_err(S::Error::custom)?;
        one_line.serialize(serializer)
    }
}

fn to_object(response: &AnalysedResponse) -> serde_json::Result<OrderedObject> {
    let Figures { receivers, ears } = &response.figures;
    let octaves = BROADBAND + 1..response.bands();

    let mut object = OrderedObject::default();
    object.add("yaw", response.label.yaw)?;
    object.add("azimuth", response.label.azimuth)?;
    object.add("elevation", response.label.elevation)?;
    object.add("measurement", response.measurement)?;
    if response.file_has_roles {
        object.add("name", &response.speaker.name)?;
        object.add("subwoofer", response.speaker.is_subwoofer)?;
        object.add("band", response.speaker.band)?;
    }
    for quantity in &OF_EARS {
        object.add(quantity.key, quantity.value(ears.get(BROADBAND)))?;
    }
    for quantity in &OF_RECEIVER {
        let values: Vec<Option<f64>> = receivers
            .iter()
            .map(|receiver| quantity.value(Some(receiver)))
            .collect();
        object.add(quantity.key, values)?;
    }
    for quantity in &OF_ROOM {
        let values = by_band(octaves.clone(), |band| {
            room_values(receivers, quantity, band)
        })?;
        object.add(quantity.key, values)?;
    }
    for quantity in &OF_EARS {
        let values = by_band(octaves.clone(), |band| quantity.value(ears.get(band)))?;
        object.add(format!("octave_{}", quantity.key), values)?;
    }

    let mut broadband = OrderedObject::default();
    for quantity in &OF_ROOM {
        broadband.add(quantity.key, room_values(receivers, quantity, BROADBAND))?;
    }
    object.add("broadband", broadband)?;
    Ok(object)
}

/// The value of a room quantity in one band, at each receiver.
fn room_values(
    receivers: &[ReceiverFigures],
    quantity: &Quantity<RoomFigures>,
    band: usize,
) -> Vec<Option<f64>> {
    receivers
        .iter()
        .map(|receiver| quantity.value(receiver.rooms.get(band)))
        .collect()
}

/// An object whose keys are the names of the `bands`.
fn by_band<T: Serialize>(
    bands: Range<usize>,
    value_in: impl Fn(usize) -> T,
) -> serde_json::Result<OrderedObject> {
    let mut object = OrderedObject::default();
    for band in bands {
        object.add(band_name(band), value_in(band))?;
    }
    Ok(object)
}

/// A JSON object whose keys stay in the order in which they were added.
#[derive(Default)]
struct OrderedObject(Vec<(String, Box<RawValue>)>);

impl OrderedObject {
    fn add(&mut self, key: impl Into<String>, value: impl Serialize) -> serde_json::Result<()> {
        self.0.push((key.into(), to_raw_value(&value)?));
        Ok(())
    }
}

impl Serialize for OrderedObject {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        for (key, value) in &self.0 {
            map.serialize_entry(key, value)?;
        }
        map.end()
    }
}
