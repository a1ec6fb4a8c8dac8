//! Decides from which point the angles of a file's loudspeakers count.
//!
//! Some writers put the origin at the centre of the loudspeakers, and let the listener sit off
//! centre. Others put it in a corner of the room, at a wall or on the floor. SOFA does not say
//! which, so the geometry has to show it.

use crate::geometry::Point;
use crate::stats;

/// Distances that differ by less than this many metres count as equal.
const SAME_DISTANCE: f64 = 0.05;

/// Loudspeakers stand on a circle if their distances differ by no more than this share.
const ROUNDNESS: f64 = 0.1;

/// A head this many metres above the origin shows that the origin is on the floor.
const LOWEST_EARS: f64 = 0.5;

/// A seat in front of loudspeakers is no farther than this many metres from their centre.
const FARTHEST_SEAT: f64 = 1.5;

#[derive(Debug, PartialEq)]
pub(super) enum ArrayCentre {
    /// The listener is at the origin, or the loudspeakers stand on a circle around the origin.
    Origin,
    /// Nothing speaks against the origin, and nothing proves it.
    PresumablyOrigin,
    /// The origin is on the floor below this centre.
    AboveOrigin(Point),
    Listener,
}

/// There is at least one loudspeaker.
pub(super) fn find(speakers: &[Point], listener: Point) -> ArrayCentre {
    let [_, _, ear_height] = listener.0;
    let nearest_in_height =
        |height: f64| stats::min(speakers.iter().map(|speaker| (speaker.0[2] - height).abs()));
    let is_origin_below = nearest_in_height(ear_height) + SAME_DISTANCE < nearest_in_height(0.0);
    let plan = FloorPlan {
        speakers: speakers.iter().copied().map(on_floor).collect(),
        seat: on_floor(listener),
    };

    let is_off_centre = plan.seat.length() > SAME_DISTANCE;
    if is_off_centre && plan.is_arranged_around_seat(is_origin_below && ear_height > LOWEST_EARS) {
        ArrayCentre::Listener
    } else if is_origin_below {
        ArrayCentre::AboveOrigin(Point([0.0, 0.0, ear_height]))
    } else if !is_off_centre || is_sphere_around_origin(speakers) {
        ArrayCentre::Origin
    } else {
        ArrayCentre::PresumablyOrigin
    }
}

/// The loudspeakers and the listener, seen from above.
struct FloorPlan {
    speakers: Vec<Point>,
    seat: Point,
}

impl FloorPlan {
    fn is_arranged_around_seat(&self, is_origin_on_floor: bool) -> bool {
        let from_origin = self.distances_from(Point::ORIGIN);
        let from_seat = self.distances_from(self.seat);
        let seat_distance = self.seat.length();
        let is_rounder_from_seat = 2.0 * span(&from_seat) + SAME_DISTANCE < span(&from_origin);
        let is_far_outside = seat_distance > 2.0 * stats::max(from_origin.iter().copied());
        if is_rounder_from_seat || is_far_outside {
            return true;
        }
        if surround_origin(&self.speakers) {
            return false;
        }

        // The loudspeakers are all to one side, as a stereo pair is, and fit many centres.
        let is_origin_at_speakers = stats::min(from_origin.iter().copied()) <= seat_distance;
        let is_origin_far_behind =
            seat_distance >= FARTHEST_SEAT && stats::mean(from_seat) < stats::mean(from_origin);
        is_origin_on_floor || is_origin_at_speakers || is_origin_far_behind
    }

    fn distances_from(&self, centre: Point) -> Vec<f64> {
        let distance = |speaker: &Point| (*speaker - centre).length();
        self.speakers.iter().map(distance).collect()
    }
}

fn on_floor(point: Point) -> Point {
    let [x, y, _] = point.0;
    Point([x, y, 0.0])
}

fn span(values: &[f64]) -> f64 {
    stats::max(values.iter().copied()) - stats::min(values.iter().copied())
}

/// Whether no half of the circle around the origin is without a loudspeaker.
fn surround_origin(speakers: &[Point]) -> bool {
    let mut azimuths: Vec<f64> = speakers.iter().map(|speaker| speaker.azimuth()).collect();
    azimuths.sort_by(f64::total_cmp);
    azimuths.push(azimuths[0] + 360.0);
    azimuths.windows(2).all(|pair| pair[1] - pair[0] < 180.0)
}

fn is_sphere_around_origin(speakers: &[Point]) -> bool {
    let distances: Vec<f64> = speakers.iter().map(|speaker| speaker.length()).collect();
    surround_origin(speakers) && span(&distances) <= ROUNDNESS * stats::max(distances)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIVE: [f64; 5] = [0.0, 30.0, -30.0, 110.0, -110.0];
    const STEREO: [f64; 2] = [30.0, -30.0];

    fn ring(azimuths: &[f64], centre: Point) -> Vec<Point> {
        let place = |azimuth: &f64| centre + Point::from_spherical(*azimuth, 0.0, 2.0);
        azimuths.iter().map(place).collect()
    }

    #[test]
    fn loudspeakers_count_from_the_listener_wherever_the_room_has_its_origin() {
        let corner = [3.0, 2.0, 1.2];
        let corner_at_ear_height = [3.0, -2.0, 0.0];
        let rear_wall = [3.0, 0.0, 0.0];
        let front_wall = [-2.5, 0.0, 0.0];
        let middle_of_floor = [-0.6, 0.0, 1.2];
        for seat in [
            corner,
            corner_at_ear_height,
            rear_wall,
            front_wall,
            middle_of_floor,
        ] {
            for azimuths in [&FIVE[..], &STEREO, &[30.0]] {
                let found = find(&ring(azimuths, Point(seat)), Point(seat));
                assert_eq!(found, ArrayCentre::Listener, "{seat:?} {azimuths:?}");
            }
        }
    }

    #[test]
    fn a_seat_off_centre_leaves_the_centre_where_it_is() {
        for [x, y] in [[0.5, 0.0], [-0.5, -0.5], [1.0, -1.0], [-1.5, 0.0]] {
            let seat = Point([x, y, 0.0]);
            assert_eq!(find(&ring(&FIVE, Point::ORIGIN), seat), ArrayCentre::Origin);
            let stereo = find(&ring(&STEREO, Point::ORIGIN), seat);
            assert_eq!(stereo, ArrayCentre::PresumablyOrigin);

            let centre = Point([0.0, 0.0, 1.2]);
            let raised = find(&ring(&FIVE, centre), centre + seat);
            assert_eq!(raised, ArrayCentre::AboveOrigin(centre));
        }
    }
}
