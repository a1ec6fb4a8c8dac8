//! For HeSuVi: the seven loudspeakers of 7.1 at yaw 0, in one WAV file of 14 channels.

use super::speaker_set::SpeakerSet;
use super::{Export, WrittenFiles};
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::Catalogue;
use crate::formats::sound::Sound;
use crate::geometry::speakers::SAME_DIRECTION;
use crate::geometry::{Point, wrap};
use crate::progress::Progress;

/// A loudspeaker of 7.1, and the channels of its two ears in the file, counted from 1.
struct SurroundSpeaker {
    azimuth: f64,
    left_ear: usize,
    right_ear: usize,
}

#[rustfmt::skip]
const SURROUND: [SurroundSpeaker; 7] = [
    SurroundSpeaker { azimuth: 30.0, left_ear: 1, right_ear: 2 },
    SurroundSpeaker { azimuth: 90.0, left_ear: 3, right_ear: 4 },
    SurroundSpeaker { azimuth: 150.0, left_ear: 5, right_ear: 6 },
    SurroundSpeaker { azimuth: 0.0, left_ear: 7, right_ear: 14 },
    SurroundSpeaker { azimuth: -30.0, left_ear: 9, right_ear: 8 },
    SurroundSpeaker { azimuth: -90.0, left_ear: 11, right_ear: 10 },
    SurroundSpeaker { azimuth: -150.0, left_ear: 13, right_ear: 12 },
];

/// How many degrees a loudspeaker may be from the direction that it stands in for. This lets 110°
/// serve for the sides, and 135° for the back.
const FARTHEST_STAND_IN: f64 = 25.0;

pub fn write(
    catalogue: Catalogue,
    export: &Export,
    note: &str,
    progress: &dyn Progress,
) -> Result<WrittenFiles> {
    let azimuths = SURROUND.map(|surround| surround.azimuth);
    let set = SpeakerSet::select(catalogue, export.selection, &azimuths)?;
    files::require_writable(export.out)?;
    let mut transform = set.transform(export.transform)?;
    let row = set.yaws.nearest(0.0);
    let yaw = set.yaws.yaws()[row];

    let mut channels = vec![vec![0.0; transform.taps]; 2 * SURROUND.len()];
    let mut used_places = Vec::new();
    for surround in SURROUND {
        let Some(speaker) = find_speaker(&set.places, yaw, surround.azimuth, progress) else {
            continue;
        };
        let ears = transform.responses(set.rows[row][speaker])?;
        for (channel, response) in [surround.left_ear, surround.right_ear]
            .into_iter()
            .zip(ears)
        {
            channels[channel - 1] = response;
        }
        used_places.push(set.places[speaker]);
    }
    if used_places.is_empty() {
        return Err(Error::input("no loudspeaker is near any of those of 7.1"));
    }

    let sound = Sound {
        rate: transform.rate,
        channels,
    };
    sound.write_with_comment(export.out, note)?;
    Ok(WrittenFiles::report(1, &transform, &used_places, progress))
}

/// The loudspeaker that a head at `yaw` hears nearest to `azimuth`. Warns unless it is right there.
fn find_speaker(
    places: &[Point],
    yaw: f64,
    azimuth: f64,
    progress: &dyn Progress,
) -> Option<usize> {
    let wanted = Point::from_spherical(azimuth, 0.0, 1.0);
    let degrees_off = |speaker: &usize| places[*speaker].seen_at(yaw).degrees_from(wanted);
    let nearest = (0..places.len()).min_by(|a, b| degrees_off(a).total_cmp(&degrees_off(b)));

    let Some(speaker) = nearest.filter(|speaker| degrees_off(speaker) <= FARTHEST_STAND_IN) else {
        progress.warn(
            Code::SpeakerMissing,
            format!("no loudspeaker is near azimuth {azimuth}, so its channels are silent"),
        );
        return None;
    };
    if degrees_off(&speaker) > SAME_DIRECTION {
        let actual = wrap(places[speaker].azimuth());
        progress.warn(
            Code::SpeakerStandsIn,
            format!("the loudspeaker at {actual:.0}° stands in for {azimuth}°"),
        );
    }
    Some(speaker)
}
