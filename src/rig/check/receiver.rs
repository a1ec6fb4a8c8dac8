//! Checks `[receiver]`, which a rig that only plays leaves out.

use crate::error::Result;
use crate::geometry::Point;
use crate::rig::Rig;

const MOST_MICROPHONES: usize = 64;

/// No ear lies farther from the centre of a head, and no microphone farther from the centre of an
/// array, in metres. A larger number is most likely in centimetres or millimetres.
const FARTHEST_EAR: f64 = 0.3;
const FARTHEST_MICROPHONE: f64 = 10.0;

pub fn check(rig: &Rig) -> Result<()> {
    if !rig.source.has("receiver") {
        return Ok(());
    }
    let microphones = rig.receiver.inputs.len();
    let curves = rig.receiver.corrections.len();
    rig.require(
        "receiver.inputs",
        (1..=MOST_MICROPHONES).contains(&microphones),
        format!("a receiver has 1 to {MOST_MICROPHONES} inputs"),
    )?;
    rig.require(
        "receiver.corrections",
        curves <= 1 || curves == microphones,
        "give one curve for each input, or one for all",
    )?;
    rig.require(
        "receiver.binaural",
        !rig.is_binaural() || microphones == 2,
        "a binaural receiver has two inputs",
    )?;
    check_positions(rig)
}

fn check_positions(rig: &Rig) -> Result<()> {
    let positions = &rig.receiver.positions;
    if positions.is_empty() {
        return Ok(());
    }
    let microphones = rig.receiver.inputs.len();
    rig.require(
        "receiver.positions",
        positions.len() == microphones,
        format!(
            "give one position for each input: there are {microphones}, not {}",
            positions.len()
        ),
    )?;
    for (index, position) in positions.iter().enumerate() {
        let key = format!("receiver.positions.{index}");
        rig.require_list_length(&key, 3)?;
        rig.require(
            &key,
            Point(*position).length() <= FARTHEST_MICROPHONE,
            format!(
                "microphone {} must lie within {FARTHEST_MICROPHONE} m of the receiver's centre: give x, y and z in metres",
                index + 1
            ),
        )?;
    }
    if let [left, right] = positions[..]
        && rig.is_binaural()
    {
        check_ears(rig, Point(left), Point(right))?;
    }
    Ok(())
}

fn check_ears(rig: &Rig, left: Point, right: Point) -> Result<()> {
    let why = if left.length().max(right.length()) > FARTHEST_EAR {
        format!(
            "an ear lies within {FARTHEST_EAR} m of the head's centre: give x, y and z in metres"
        )
    } else if left.0[1] <= right.0[1] {
        "the left ear comes first, and has the larger y, since y points to the left".to_owned()
    } else {
        return Ok(());
    };
    let error = rig.source.error_at("receiver.positions", why);
    Err(error.help("if the two microphones are not ears, set `binaural = false`"))
}
