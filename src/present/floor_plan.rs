//! Views of the room from above. The front is at the top, so the listener's left is on the left.

use super::plot::{Axis, Chart, GREY, Line};
use crate::geometry::Point;

pub const RIGHT_AXIS: &str = "Metres to the right";
pub const FORWARD_AXIS: &str = "Metres forward";

/// A point of the room as the x and y of a chart.
pub fn from_above(point: Point) -> (f64, f64) {
    let Point([forward, left, _]) = point;
    (-left, forward)
}

/// A plan that shows only the loudspeakers, and reaches `reach` metres to each side of the centre.
pub fn with_speakers(title: &str, speakers: &[Point], reach: f64) -> Chart {
    let x = Axis::new(RIGHT_AXIS, -reach..reach);
    let y = Axis::new(FORWARD_AXIS, -reach..reach);
    let mut chart = Chart::new(title, x, y, Vec::new());
    chart
        .dots
        .push(Line::new(GREY, speakers.iter().copied().map(from_above)));
    chart
}
