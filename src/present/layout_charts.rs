//! Shows where the loudspeakers are: from above, and by their directions if they are not all level.

use super::floor_plan::from_above;
use super::labels::chart_name;
use super::plot::{Axis, BLUE, Chart, Figure, GREEN, Line, Note, Subplot, colour};
use crate::formats::sofa::SpeakerInfo;
use crate::geometry::{Point, wrap};
use crate::stats;

/// With more loudspeakers than this, a chart does not label them.
const MOST_LABELS: usize = 32;

/// A loudspeaker within this many degrees of the horizon counts as level.
const LEVEL_DEGREES: f64 = 5.0;

/// A plan reaches this many times as far as its farthest point.
const MARGIN_FACTOR: f64 = 1.3;

/// The index of the subwoofers' colour among the colours of lines.
const PINK: usize = 3;

fn is_level(speaker: &SpeakerInfo) -> bool {
    speaker.elevation.abs() <= LEVEL_DEGREES
}

/// What the colours of the loudspeakers mean, if they have several.
pub fn colour_key(speakers: &[SpeakerInfo]) -> Option<&'static str> {
    let is_plain = |speaker: &SpeakerInfo| is_level(speaker) && !speaker.subwoofer;
    let key = "Loudspeakers at the height of the ears are blue, those above or below it are green, and subwoofers are pink.";
    (!speakers.iter().all(is_plain)).then_some(key)
}

/// The loudspeakers from above, in a plan that also has room for the `heads`.
pub fn plan(title: &str, speakers: &[SpeakerInfo], heads: &[Point]) -> Chart {
    let places = speakers.iter().map(SpeakerInfo::place);
    let farthest = stats::max(places.chain(heads.iter().copied()).map(Point::length));
    let reach = if farthest > 0.0 {
        MARGIN_FACTOR * farthest
    } else {
        1.0
    };
    let x = Axis::new("To the right (m)", -reach..reach);
    let y = Axis::new("To the front (m)", -reach..reach);
    let mut chart = Chart::new(title, x, y, Vec::new());
    add_speakers(&mut chart, speakers, |speaker| from_above(speaker.place()));
    chart
}

/// The loudspeakers as seen from the centre, which keeps those above each other apart. A level
/// layout needs no such figure.
pub fn directions(speakers: &[SpeakerInfo]) -> Option<Figure> {
    if speakers.iter().all(is_level) {
        return None;
    }
    let elevations = speakers.iter().map(|speaker| speaker.elevation);
    let with_room_for_labels = elevations.flat_map(|degrees| [degrees - 10.0, degrees + 10.0]);
    let x = Axis::new("Degrees to the right", -190.0..190.0);
    let y = Axis::around("Elevation (degrees)", with_room_for_labels, 0.0);
    let mut chart = Chart::new(
        "From the centre: the loudspeakers' directions",
        x,
        y,
        Vec::new(),
    );
    add_speakers(&mut chart, speakers, |speaker| {
        (-wrap(speaker.azimuth), speaker.elevation)
    });
    Some(Figure::stack([Subplot::Chart(chart)]))
}

fn add_speakers(chart: &mut Chart, speakers: &[SpeakerInfo], at: fn(&SpeakerInfo) -> (f64, f64)) {
    let mut level = Line::new(BLUE, []);
    let mut raised = Line::new(GREEN, []);
    let mut subwoofers = Line::new(colour(PINK), []);
    for speaker in speakers {
        let dots = if speaker.subwoofer {
            &mut subwoofers
        } else if is_level(speaker) {
            &mut level
        } else {
            &mut raised
        };
        dots.points.push(at(speaker));
        if speakers.len() <= MOST_LABELS {
            chart.notes.push(Note {
                at: at(speaker),
                text: chart_name(speaker.place(), &speaker.name),
            });
        }
    }
    chart.dots.extend([subwoofers, raised, level]);
}
