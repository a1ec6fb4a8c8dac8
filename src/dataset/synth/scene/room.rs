//! The room of a model. A model has one if it gives a size or a reverberation time.

use super::{SceneModel, exactly};
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::model::room::{MIXING, Room};
use crate::range::in_range;
use crate::units::{Milliseconds, Seconds};

/// The room of Satongar (2016): its length, width and height in metres, and its reverberation time.
const DEFAULT_SIZE: [f64; 3] = [6.6, 5.8, 2.8];
const DEFAULT_REVERBERATION_TIME: Seconds = Seconds(0.27);

/// The default order of the image sources.
const DEFAULT_ORDER: u32 = 3;

/// The height of a seated listener's ears, in metres.
const EAR_HEIGHT: f64 = 1.2;

pub fn build(model: &SceneModel) -> Result<Option<Room>> {
    let size = exactly("--room", &model.room)?;
    let centre = exactly("--centre", &model.centre)?;
    if size.is_none() && model.reverberation_time.is_none() {
        if has_room_details(model) {
            return Err(Error::input("these options need a --room"));
        }
        return Ok(None);
    }

    let size = size.unwrap_or(DEFAULT_SIZE);
    for side in size {
        in_range("each side of --room, in metres,", side, 1.0..=200.0)?;
    }
    let reverberation_time = model
        .reverberation_time
        .unwrap_or(DEFAULT_REVERBERATION_TIME.0);
    in_range("--reverberation-time", reverberation_time, 0.05..=20.0)?;
    if let Some(walls) = model.walls {
        in_range("--walls", walls, 0.0..=1.0)?;
    }
    let order = model.reflections.unwrap_or(DEFAULT_ORDER);
    in_range("--reflections", order.into(), 0.0..=10.0)?;

    let [_, _, height] = size;
    let mut room = Room {
        walls: model.walls,
        order: order as i32,
        is_floor_plan: model.plan,
        mixing: tail_fade_in(model)?,
        ..Room::new(size, EAR_HEIGHT.min(height / 2.0), reverberation_time)
    };
    if let Some(centre) = centre {
        room.low = Point::ORIGIN - Point(centre);
        room.high = Point(size) - Point(centre);
    }
    Ok(Some(room))
}

/// Whether the model gives an option that means nothing without a room.
fn has_room_details(model: &SceneModel) -> bool {
    !model.centre.is_empty()
        || model.reflections.is_some()
        || model.walls.is_some()
        || model.tail_after.is_some()
        || model.plan
}

/// When the tail's fade-in starts and ends, in seconds after the direct sound.
fn tail_fade_in(model: &SceneModel) -> Result<[f64; 2]> {
    let Some(tail_after) = model.tail_after else {
        return Ok(MIXING);
    };
    let delay = Milliseconds(in_range("--tail-after", tail_after, 0.0..=500.0)?);
    let Seconds(start) = delay.into();
    Ok([start, start])
}
