//! Finds the loudspeaker that can best stand in for one that a room lacks.

use super::{Loudspeaker, SpeakerGroup};
use crate::geometry::Point;

/// The main loudspeaker whose direction is nearest to that of `wanted`, if it is at most
/// `most_degrees` off. The first wins a tie.
pub fn nearest_main(wanted: Point, most_degrees: f64, speakers: &[Loudspeaker]) -> Option<usize> {
    let degrees_off = |index: &usize| speakers[*index].place.degrees_from(wanted);
    SpeakerGroup::Mains
        .members(speakers)
        .into_iter()
        .min_by(|a, b| degrees_off(a).total_cmp(&degrees_off(b)))
        .filter(|index| degrees_off(index) <= most_degrees)
}
