//! Decides where the loudspeaker and the head of each file were, from the file's name and the user's
//! options. Names that leave this open are refused.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::found::{DEFAULT_DISTANCE, FoundFile, SceneFields};
use super::stated::{self, StatedSpeaker, speaker_numbers};
use crate::dataset::remarks::Remarks;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sound::Sound;
use crate::formats::surround::SUBWOOFER;
use crate::geometry::speakers::SpeakerDescription;
use crate::geometry::{Point, Position, Yaw, speakers};
use crate::range::in_range;

/// Up to this many directions, one degree apart, are more likely loudspeaker numbers than azimuths.
const MOST_NUMBERED_SPEAKERS: usize = 64;

pub struct PlacedFile {
    pub path: PathBuf,
    /// Where the loudspeaker was.
    pub place: Point,
    /// The head's yaw in degrees, if the name gives it.
    pub yaw: Option<f64>,
    pub description: SpeakerDescription,
    pub scene: Option<SceneFields>,
    /// The responses, if they are not simply the channels of the file.
    pub ears: Option<Sound>,
}

/// Returns the position of the head. If the names give several positions, only the files of the
/// `wanted` one are kept.
pub fn keep_one_position(found: &mut Vec<FoundFile>, wanted: Option<Position>) -> Result<Position> {
    let mut positions: Vec<Position> = found
        .iter()
        .filter_map(|file| file.named.position)
        .collect();
    positions.sort();
    positions.dedup();
    if positions.len() <= 1 {
        return Ok(wanted.or(positions.first().copied()).unwrap_or_default());
    }
    if let Some(wanted) = wanted
        && positions.contains(&wanted)
    {
        found.retain(|file| file.named.position == Some(wanted));
        return Ok(wanted);
    }
    let names: Vec<String> = positions.iter().map(Position::to_string).collect();
    let error = Error::input(format!(
        "the files are of several positions: {:.300}",
        names.join(", ")
    ));
    Err(error.help("choose one with --position X,Y"))
}

/// Gives each file its loudspeaker's place, and sorts the files by loudspeaker. `stated` and
/// `distance` are the values of `--speakers` and `--distance`.
pub fn place(
    mut found: Vec<FoundFile>,
    stated: &[StatedSpeaker],
    distance: Option<f64>,
    remarks: &Remarks,
) -> Result<Vec<PlacedFile>> {
    let azimuths: Vec<f64> = stated.iter().map(|speaker| speaker.azimuth).collect();
    speakers::checked_azimuths(&azimuths)?;
    forget_sub_as_subject(&mut found);
    let mut is_subwoofer_placed = true;
    if stated::are_known_by_name(stated, &found) {
        refuse_numbered_speakers(&found)?;
        is_subwoofer_placed = stated::names_subwoofer(stated);
        stated::move_by_name(&mut found, stated);
    } else {
        stated::assign_in_order(&mut found, stated)?;
    }
    place_subwoofers(&mut found, is_subwoofer_placed, remarks);
    refuse_vague_names(&found)?;
    found.sort_by_key(SpeakerOrder::of);

    let mut placed = Vec::new();
    for file in found {
        let azimuth = file.named.azimuth.unwrap_or(0.0);
        let elevation = in_range(
            &format!("the elevation of {}", file.path.display()),
            file.named.elevation.unwrap_or(0.0),
            -90.0..=90.0,
        )?;
        let scene_distance = file.scene.map(|scene| scene.distance);
        let distance = distance.or(scene_distance).unwrap_or(DEFAULT_DISTANCE);
        placed.push(PlacedFile {
            place: Point::from_spherical(azimuth, elevation, distance),
            yaw: file.named.yaw,
            description: file.description,
            scene: file.scene,
            ears: file.ears,
            path: file.path,
        });
    }
    Ok(placed)
}

/// If every loudspeaker of several has `sub` in its name, the word stands for a subject.
fn forget_sub_as_subject(found: &mut [FoundFile]) {
    let is_sub = |file: &FoundFile| file.description.name.eq_ignore_ascii_case("sub");
    if found.iter().all(is_sub) && speaker_numbers(found).len() > 1 {
        for file in found {
            file.description = SpeakerDescription::default();
        }
    }
}

/// Gives a subwoofer among mains its nominal direction if no name gives one, and warns where a
/// subwoofer's direction is only nominal. `is_stated` says whether the user has given it.
fn place_subwoofers(found: &mut [FoundFile], is_stated: bool, remarks: &Remarks) {
    let any_has_azimuth = found.iter().any(|file| file.named.azimuth.is_some());
    let nominal = SUBWOOFER.direction;
    let mut assumed = BTreeSet::new();
    for file in found
        .iter_mut()
        .filter(|file| file.description.is_subwoofer)
    {
        let name = &file.description.name;
        if file.named.azimuth.is_none() && any_has_azimuth {
            // ITU-R BS.2051 has its second subwoofer on the right.
            let side = if name.ends_with('2') { -1.0 } else { 1.0 };
            file.named.azimuth = Some(side * nominal.azimuth);
            file.named.elevation.get_or_insert(nominal.elevation);
            assumed.insert(name.clone());
        } else if file.ears.is_some() && !is_stated {
            assumed.insert(name.clone());
        }
    }
    for name in assumed {
        let message = format!(
            "nothing says where the subwoofer {name} stood, so it is put low at the front; \
             --speakers {name}=AZIMUTH@ELEVATION gives its direction"
        );
        remarks.warn(Code::CoordinatesAssumed, message);
    }
}

/// The key that orders the loudspeakers: as in a scene or a layout, else as in `--speakers`, else by direction.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum SpeakerOrder {
    /// All such files are equal, so a stable sort keeps their order.
    Fixed,
    Named {
        index_in_option: Option<usize>,
        elevation: Yaw,
        azimuth: Yaw,
    },
}

impl SpeakerOrder {
    fn of(file: &FoundFile) -> Self {
        if file.has_fixed_order() {
            return Self::Fixed;
        }
        let azimuth = file.named.azimuth.unwrap_or(0.0);
        Self::Named {
            index_in_option: file.index_in_option,
            elevation: file.named.elevation.unwrap_or(0.0).into(),
            azimuth: azimuth.into(),
        }
    }
}

/// Fails if the names count the loudspeakers from 0 or 1, which must not be taken for azimuths.
fn refuse_numbered_speakers(found: &[FoundFile]) -> Result<()> {
    let numbers = speaker_numbers(found);
    let are_numbered = (2..=MOST_NUMBERED_SPEAKERS).contains(&numbers.len())
        && [0.0, 1.0].contains(&numbers[0])
        && numbers.windows(2).all(|pair| pair[1] - pair[0] == 1.0);
    if are_numbered {
        let error = Error::input(format!(
            "the names seem to number {} loudspeakers, and not to give their azimuths",
            numbers.len()
        ));
        return Err(error.help("give the azimuths in that order with --speakers"));
    }
    Ok(())
}

/// Fails if one of several files cannot be told from the others. A yaw alone is enough only where
/// no file names a loudspeaker.
fn refuse_vague_names(found: &[FoundFile]) -> Result<()> {
    if found.len() <= 1 {
        return Ok(());
    }
    let any_has_azimuth = found.iter().any(|file| file.named.azimuth.is_some());
    for file in found {
        if file.named.azimuth.is_none() && (file.named.yaw.is_none() || any_has_azimuth) {
            let error = Error::input(format!(
                "the name of {} does not say which loudspeaker or yaw it is",
                file.path.display()
            ));
            return Err(error.help(
                "say what its numbers mean, as with --pattern 'brir{yaw}.wav', or give the azimuths with --speakers",
            ));
        }
    }
    Ok(())
}
