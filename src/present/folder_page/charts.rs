//! The charts of a folder's overview: the floor plan, and the decay times of all positions.

use plotters::style::BLACK;

use crate::dataset::folder::PositionResult;
use crate::dsp::octaves::CENTRES;
use crate::formats::sofa::SpeakerInfo;
use crate::geometry::{Point, Position};
use crate::present::floor_plan::from_above;
use crate::present::layout_charts;
use crate::present::plot::{Axis, Chart, Figure, Line, Note, RED, Subplot, colour};

/// With more positions than this, their names would not fit into a chart.
const MOST_NAMED: usize = 16;

/// The axis of the decay times spans at least this many seconds, so that small differences look small.
const LEAST_SECONDS: f64 = 0.1;

pub fn floor_plan<T>(speakers: &[SpeakerInfo], positions: &[PositionResult<T>]) -> Figure {
    let heads: Vec<Point> = positions
        .iter()
        .map(|result| result.position.point())
        .collect();
    let mut chart = layout_charts::plan("From above: loudspeakers and positions", speakers, &heads);
    let mut complete = Line::new(BLACK, []);
    let mut remarked = Line::new(RED, []);
    for result in positions {
        let at = from_above(result.position.point());
        let dots = if result.remarks.is_empty() {
            &mut complete
        } else {
            &mut remarked
        };
        dots.points.push(at);
        if positions.len() <= MOST_NAMED {
            let text = result.position.to_string();
            chart.notes.push(Note { at, text });
        }
    }
    chart.dots.extend([complete, remarked]);
    Figure::square(Subplot::Chart(chart))
}

/// Each position has a broadband time and then one for each octave. Gives `None` if no octave has one.
pub fn decay_times<'a>(
    positions: impl Iterator<Item = (Position, &'a [Option<f64>])>,
) -> Option<Figure> {
    let mut lines = Vec::new();
    for (index, (position, times)) in positions.enumerate() {
        let octaves = (0..).zip(times.iter().skip(1));
        let points = octaves.filter_map(|(octave, time)| Some((f64::from(octave), (*time)?)));
        lines.push(Line::new(colour(index), points).named(position.to_string()));
    }
    if lines.iter().all(|line| line.points.is_empty()) {
        return None;
    }
    if lines.len() > MOST_NAMED {
        for line in &mut lines {
            line.label = None;
        }
    }

    let x = Axis::new("Octave (Hz)", -0.5..CENTRES.len() as f64 - 0.5);
    let y = Axis::around_lines("T30 (s)", &lines, LEAST_SECONDS);
    let mut chart = Chart::new("Reverberation time at each position", x, y, lines).dotted();
    chart.categories = CENTRES.map(|hertz| hertz.to_string()).to_vec();
    Some(Figure::stack([Subplot::Chart(chart)]))
}
