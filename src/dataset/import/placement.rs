//! Decides where the loudspeaker and the head of each file were, from the file's name and the user's
//! options. Names that leave this open are refused.

use std::path::PathBuf;

use super::found::{DEFAULT_DISTANCE, FoundFile, SceneFields};
use crate::error::{Error, Result};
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
    pub scene: Option<SceneFields>,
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

/// Gives each file its loudspeaker's place, and sorts the files by loudspeaker. `azimuths` and
/// `distance` are the values of `--speakers` and `--distance`.
pub fn place(
    mut found: Vec<FoundFile>,
    azimuths: &[f64],
    distance: Option<f64>,
) -> Result<Vec<PlacedFile>> {
    if azimuths.is_empty() {
        refuse_numbered_speakers(&found)?;
    } else {
        assign_azimuths(&mut found, &speakers::checked_azimuths(azimuths)?)?;
    }
    refuse_vague_names(&found)?;
    found.sort_by_key(|file| SpeakerOrder::of(file, azimuths));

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
            scene: file.scene,
            path: file.path,
        });
    }
    Ok(placed)
}

/// The key that orders the loudspeakers: as in a scene, else as in `--speakers`, else by direction.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum SpeakerOrder {
    /// All files of a scene are equal, so a stable sort keeps the scene's order.
    Scene,
    Named {
        index_in_option: Option<usize>,
        elevation: Yaw,
        azimuth: Yaw,
    },
}

impl SpeakerOrder {
    fn of(file: &FoundFile, given_azimuths: &[f64]) -> Self {
        if file.is_from_scene() {
            return Self::Scene;
        }
        let azimuth = file.named.azimuth.unwrap_or(0.0);
        Self::Named {
            index_in_option: given_azimuths.iter().position(|given| *given == azimuth),
            elevation: file.named.elevation.unwrap_or(0.0).into(),
            azimuth: azimuth.into(),
        }
    }
}

/// The distinct numbers that the names give to loudspeakers, rising. They may or may not be azimuths.
fn speaker_numbers(found: &[FoundFile]) -> Vec<f64> {
    let mut numbers: Vec<f64> = found.iter().filter_map(|file| file.named.azimuth).collect();
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    numbers
}

/// Gives the user's `azimuths` to the files in the first of three ways that fits: one to each
/// numbered loudspeaker in rising order, a single one to all files, or one to each file.
fn assign_azimuths(found: &mut [FoundFile], azimuths: &[f64]) -> Result<()> {
    let numbers = speaker_numbers(found);
    let file_count = found.len();
    for (file_index, file) in found.iter_mut().enumerate() {
        let index = match file.named.azimuth {
            Some(number) if numbers.len() == azimuths.len() && !file.is_from_scene() => {
                numbers.partition_point(|other| *other < number)
            }
            None if azimuths.len() == 1 => 0,
            _ if azimuths.len() == file_count => file_index,
            _ => {
                let speaker_count = if numbers.is_empty() {
                    file_count
                } else {
                    numbers.len()
                };
                return Err(Error::input(format!(
                    "--speakers names {}, and the files are of {speaker_count}",
                    azimuths.len()
                )));
            }
        };
        file.named.azimuth = Some(azimuths[index]);
    }
    Ok(())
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
