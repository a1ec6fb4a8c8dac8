//! The warning for loudspeakers that play a horizontal source and do not lie in that plane.

use crate::finding::Code;
use crate::geometry::Direction;
use crate::geometry::speakers::Loudspeaker;
use crate::progress::Progress;
use crate::render::panning::Gains;

/// A loudspeaker within this many degrees of the horizontal plane counts as lying in it.
const HORIZONTAL_DEGREES: f64 = 3.0;

/// A panning gain below this is only a rounding error.
const SILENT_GAIN: f64 = 1e-6;

/// Warns if one of the `chosen` loudspeakers plays, and lies outside the horizontal plane.
pub fn warn_of_elevated_speakers(
    chosen: &[usize],
    gains: &[Gains],
    loudspeakers: &[Loudspeaker],
    progress: &dyn Progress,
) {
    let mut elevated = Vec::new();
    for (feed, speaker) in chosen.iter().enumerate() {
        let Direction { azimuth, elevation } =
            Direction::of(loudspeakers[*speaker].place).rounded(1);
        let plays = gains
            .iter()
            .any(|channel| channel.low[feed].abs() > SILENT_GAIN);
        if plays && elevation.abs() > HORIZONTAL_DEGREES {
            elevated.push(format!("azimuth {azimuth} at elevation {elevation}"));
        }
    }
    if !elevated.is_empty() {
        let message = format!(
            "loudspeakers outside the horizontal plane stand in for ones in it: {}",
            elevated.join(", ")
        );
        progress.warn(Code::SpeakerStandsIn, message);
    }
}
