//! Checks the room's size and the ears' height in `[dataset]`, and that the loudspeakers fit them.

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::rig::Rig;
use crate::stats;

const SIZE: &str = "dataset.room_size";
const EAR_HEIGHT: &str = "dataset.ear_height";

/// These ranges in metres hold a booth and a concert hall, and keep out figures in centimetres.
const SIDES: RangeInclusive<f64> = 0.5..=150.0;
const EAR_HEIGHTS: RangeInclusive<f64> = 0.05..=20.0;

/// A loudspeaker may seem to stand this many metres outside the room, since its angles and its
/// distance are often nominal.
const TOLERANCE_METRES: f64 = 0.5;

pub fn check(rig: &Rig) -> Result<()> {
    let credits = &rig.dataset;
    rig.within_if_set(EAR_HEIGHT, credits.ear_height, EAR_HEIGHTS, " m")?;
    if let Some(size) = credits.room_size {
        check_size(rig, size)?;
    }
    if let Some(ear_height) = credits.ear_height {
        check_heights(rig, ear_height)?;
    }
    Ok(())
}

fn check_size(rig: &Rig, size: [f64; 3]) -> Result<()> {
    // The TOML parser silently drops the surplus items of a list with a fixed length.
    let has_surplus = rig.source.has(&format!("{SIZE}.3"));
    let why = "this list takes 3 numbers: commas separate them, so write decimals with a point";
    rig.require(SIZE, !has_surplus, why)?;

    for (axis, side) in ["length", "width", "height"].into_iter().enumerate() {
        let metres = size[axis];
        rig.within(SIZE, metres, SIDES, " m")?;
        let places = || {
            let speakers = rig.speakers.iter();
            let centre = 0.0;
            speakers
                .map(|speaker| speaker.place().0[axis])
                .chain([centre])
        };
        let span = stats::max(places()) - stats::min(places());
        let why = format!(
            "the room's {side} of {metres} m cannot hold the listener and the loudspeakers, which span {span:.1} m: \
             the order is length (to the front), width, height"
        );
        rig.require(SIZE, span <= metres + TOLERANCE_METRES, why)?;
    }
    Ok(())
}

fn check_heights(rig: &Rig, ear_height: f64) -> Result<()> {
    let ceiling = rig.dataset.room_size.map_or(f64::INFINITY, |size| size[2]);
    let why = format!("the ears must be below the ceiling, which is {ceiling} m high");
    rig.require(EAR_HEIGHT, ear_height < ceiling, why)?;

    for speaker in &rig.speakers {
        let height = ear_height + speaker.place().0[2];
        let is_inside = (-TOLERANCE_METRES..=ceiling + TOLERANCE_METRES).contains(&height);
        let why = format!(
            "with the ears at {ear_height} m, the loudspeaker `{}` would be at a height of {height:.1} m, outside the room",
            speaker.name
        );
        rig.require(EAR_HEIGHT, is_inside, why)?;
    }
    Ok(())
}
