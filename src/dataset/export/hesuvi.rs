//! For HeSuVi: the seven loudspeakers of 7.1 at yaw 0, in one WAV file of 14 channels.

use super::speaker_set::SpeakerSet;
use super::{Export, WrittenFiles, names};
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::Catalogue;
use crate::formats::sound::Sound;
use crate::geometry::speakers::{self, Loudspeaker, SAME_DIRECTION, SpeakerGroup};
use crate::geometry::{Direction, wrap};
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
    let mut transform = set.transform(export, progress)?;
    let row = set.yaws.nearest(0.0);
    let yaw = set.yaws.yaws()[row];

    let mut channels = vec![vec![0.0; transform.taps]; 2 * SURROUND.len()];
    let mut used = Vec::new();
    for surround in SURROUND {
        let Some(speaker) = find_speaker(&set.speakers, yaw, surround.azimuth, progress) else {
            continue;
        };
        let ears = transform.responses(set.rows[row][speaker])?;
        for (channel, response) in [surround.left_ear, surround.right_ear]
            .into_iter()
            .zip(ears)
        {
            channels[channel - 1] = response;
        }
        used.push(speaker);
    }
    if used.is_empty() {
        let error = Error::input("no loudspeaker is near any of those of 7.1");
        return Err(error.help(format!("there are {}", names::list_in_words(&set.speakers))));
    }
    warn_of_unused(&set.speakers, &used, progress);

    let sound = Sound {
        rate: transform.rate,
        channels,
    };
    sound.write_with_comment(export.out, note)?;
    let used: Vec<Loudspeaker> = used
        .iter()
        .map(|speaker| set.speakers[*speaker].clone())
        .collect();
    Ok(WrittenFiles::new(1, &transform, &used))
}

/// The main loudspeaker that a head at `yaw` hears nearest to `azimuth`. Warns unless it is right
/// there.
fn find_speaker(
    all: &[Loudspeaker],
    yaw: f64,
    azimuth: f64,
    progress: &dyn Progress,
) -> Option<usize> {
    let wanted = Direction::level(azimuth + yaw).unit();
    let Some(speaker) = speakers::nearest_main(wanted, FARTHEST_STAND_IN, all) else {
        progress.warn(
            Code::SpeakerMissing,
            format!("no loudspeaker is near azimuth {azimuth}, so its channels are silent"),
        );
        return None;
    };
    let place = all[speaker].place;
    if place.degrees_from(wanted) > SAME_DIRECTION {
        let mut actual = format!("{:.0}°", wrap(place.azimuth()));
        if place.elevation().round() != 0.0 {
            actual += &format!(" and elevation {:.0}°", place.elevation());
        }
        progress.warn(
            Code::SpeakerStandsIn,
            format!("the loudspeaker at {actual} stands in for {azimuth}°"),
        );
    }
    Some(speaker)
}

/// Warns of the subwoofers and the loudspeakers off the horizontal layer that are not `used`.
fn warn_of_unused(all: &[Loudspeaker], used: &[usize], progress: &dyn Progress) {
    let level_mains = SpeakerGroup::Horizontal.members(all);
    let unused: Vec<Loudspeaker> = (0..all.len())
        .filter(|speaker| !level_mains.contains(speaker) && !used.contains(speaker))
        .map(|speaker| all[speaker].clone())
        .collect();
    if !unused.is_empty() {
        let message = format!(
            "HeSuVi has no channels for heights or subwoofers, so the file leaves out {}",
            names::list_in_words(&unused)
        );
        progress.warn(Code::LeftOut, message);
    }
}
