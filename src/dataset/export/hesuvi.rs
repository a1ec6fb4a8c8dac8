//! For HeSuVi: the seven loudspeakers of 7.1 at yaw 0, in one WAV file.

use super::{Choice, Request, Written};
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sound::Sound;
use crate::geometry::speakers::SAME_DIRECTION;
use crate::geometry::{Point, wrap};
use crate::progress::Progress;

pub const AZIMUTHS: [f64; 7] = [30.0, 90.0, 150.0, 0.0, -30.0, -90.0, -150.0];

/// Per loudspeaker: the channels of the left and of the right ear, from 1.
const CHANNELS: [[usize; 2]; 7] = [[1, 2], [3, 4], [5, 6], [7, 14], [9, 8], [11, 10], [13, 12]];

/// In degrees. It lets 110° stand in for the sides, and 135° for the back.
const FARTHEST: f64 = 25.0;

pub fn write(choice: &Choice, request: &Request, progress: &dyn Progress) -> Result<Written> {
    files::require_writable(&request.out)?;
    let row = choice.grid.nearest(0.0);
    let (mut shaper, yaw) = (choice.shaper(request)?, choice.grid.yaws()[row]);
    let (mut channels, mut used) = (vec![vec![0.0; shaper.taps]; 14], Vec::new());
    for (azimuth, ears) in AZIMUTHS.into_iter().zip(CHANNELS) {
        let off = |own: &usize| {
            choice.places[*own]
                .seen_at(yaw)
                .degrees_from(Point::from_spherical(azimuth, 0.0, 1.0))
        };
        let nearest = (0..choice.places.len()).min_by(|a, b| off(a).total_cmp(&off(b)));
        let Some(speaker) = nearest.filter(|own| off(own) <= FARTHEST) else {
            progress.warn(
                Code::SpeakerMissing,
                format!("no loudspeaker is near azimuth {azimuth}, so its channels are silent"),
            );
            continue;
        };
        if off(&speaker) > SAME_DIRECTION {
            let own = wrap(choice.places[speaker].azimuth());
            progress.warn(
                Code::SpeakerStandsIn,
                format!("the loudspeaker at {own:.0}° stands in for {azimuth}°"),
            );
        }
        for (channel, response) in ears
            .into_iter()
            .zip(shaper.responses(choice.rows[row][speaker])?)
        {
            channels[channel - 1] = response;
        }
        used.push(choice.places[speaker]);
    }
    if used.is_empty() {
        return Err(Error::input("no loudspeaker is near any of those of 7.1"));
    }
    Sound {
        rate: shaper.rate,
        channels,
    }
    .write(&request.out)?;
    Ok(Written::new(1, &shaper, &used, progress))
}
