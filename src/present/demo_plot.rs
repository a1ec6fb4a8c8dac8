//! The picture of `aurig demo`: the frontal loudspeaker's direct sound at each yaw, and its decay.

use std::path::Path;

use super::plot::{self, Axis, BLUE, Line, Panel, RED};
use crate::dsp::{Responses, energy, energy_db, peak, samples};
use crate::error::Result;
use crate::measure::demo::{DemoResponses, STEP_DEGREES};

/// The peak of the first trace is drawn this high, as a share of the step between two yaws.
const TRACE_HEIGHT: f64 = 0.7;

/// The decay is drawn down to this level, which is below the simulator's noise.
const FLOOR_DB: f64 = -110.0;

pub fn write(path: &Path, responses: &DemoResponses) -> Result<()> {
    plot::write(path, &[arrivals(responses), decay(&responses.facing_front)])
}

/// The first loudspeaker's direct sound, as one trace for each ear and yaw.
fn arrivals(responses: &DemoResponses) -> Panel {
    let rate = f64::from(responses.facing_front.rate());
    let first_peak = f64::from(peak(responses.facing_front.get(0, 0)));
    let degrees_per_unit = TRACE_HEIGHT * (STEP_DEGREES as f64 / first_peak);

    let mut lines = Vec::new();
    for (row, at_yaw) in responses.turning.iter().enumerate() {
        for (ear, response) in at_yaw.ears.iter().enumerate() {
            let points = response.iter().enumerate().map(|(index, sample)| {
                let milliseconds = 1e3 * index as f64 / rate;
                let height = at_yaw.yaw.degrees() + degrees_per_unit * f64::from(*sample);
                (milliseconds, height)
            });
            let mut line = ear_line(ear, points.collect());
            // The legend names each ear once.
            if row > 0 {
                line.label = None;
            }
            lines.push(line);
        }
    }
    Panel {
        logarithmic: false,
        title: "The frontal loudspeaker as the head turns".into(),
        x: Axis::new("Time (ms)", 5.0..9.0),
        y: Axis::new("Yaw (degrees to the left)", -20.0..380.0),
        lines,
    }
}

/// The energy in each millisecond of the first loudspeaker's responses.
fn decay(responses: &Responses) -> Panel {
    let millisecond = samples(0.001, responses.rate());
    let mut lines = Vec::new();
    for (ear, response) in responses.of_speaker(0).into_iter().enumerate() {
        let total = energy(response);
        let mut points = Vec::new();
        for (index, block) in response.chunks(millisecond).enumerate() {
            let level_db = energy_db(energy(block) / total).max(FLOOR_DB);
            points.push((index as f64, level_db));
        }
        lines.push(ear_line(ear, points));
    }
    Panel {
        logarithmic: false,
        title: "Its decay at yaw 0, down to the noise".into(),
        x: Axis::new("Time (ms)", 0.0..(responses.length() / millisecond) as f64),
        y: Axis::new("Energy per ms (dB)", FLOOR_DB..0.0),
        lines,
    }
}

fn ear_line(ear: usize, points: Vec<(f64, f64)>) -> Line {
    if ear == 0 {
        Line::new(BLUE, points).named("left ear")
    } else {
        Line::new(RED, points).named("right ear")
    }
}
