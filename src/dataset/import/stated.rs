//! What the user states about the loudspeakers: their directions, their names and their roles.

use std::str::FromStr;

use super::found::FoundFile;
use crate::error::{Error, Result};
use crate::formats::naming;
use crate::geometry::speakers::SpeakerChoice;

/// One item of `--speakers`: `30`, `30@45`, or either after a name, as in `left=30`.
#[derive(Clone, Debug)]
pub struct StatedSpeaker {
    name: Option<String>,
    pub azimuth: f64,
    /// Without this, the file's name gives the elevation.
    elevation: Option<f64>,
}

impl FromStr for StatedSpeaker {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (name, direction) = match text.rsplit_once('=') {
            Some((name, direction)) => (Some(name.parse()?), direction),
            None => (None, text),
        };
        let name = match name {
            None => None,
            Some(SpeakerChoice::Name(name)) => Some(name),
            Some(_) => return Err("a name must not read like a direction".into()),
        };
        let (azimuth, elevation) = match direction.parse()? {
            SpeakerChoice::Azimuth(azimuth) => (azimuth, None),
            SpeakerChoice::Direction(direction) => (direction.azimuth, Some(direction.elevation)),
            SpeakerChoice::Name(_) => {
                return Err("give a direction, such as 30, 30@45 or left=30".into());
            }
        };
        Ok(Self {
            name,
            azimuth,
            elevation,
        })
    }
}

impl StatedSpeaker {
    fn names(&self, file: &FoundFile) -> bool {
        let is_of_file = |name: &String| name.eq_ignore_ascii_case(&file.description.name);
        self.name.as_ref().is_some_and(is_of_file)
    }

    fn place(&self, file: &mut FoundFile) {
        file.named.azimuth = Some(self.azimuth);
        file.named.elevation = self.elevation.or(file.named.elevation);
    }

    fn place_and_name(&self, file: &mut FoundFile) {
        self.place(file);
        if let Some(name) = &self.name {
            file.description.name.clone_from(name);
            file.description.is_subwoofer |= is_of_subwoofer(name);
        }
    }
}

/// A name that the user gives may have any number, as `sub2` has.
fn is_of_subwoofer(name: &str) -> bool {
    let word = name.trim_end_matches(|letter: char| !letter.is_alphabetic());
    naming::speaker_in(word).is_subwoofer
}

/// Whether each of the `stated` loudspeakers has the name of one in the files.
pub fn are_known_by_name(stated: &[StatedSpeaker], found: &[FoundFile]) -> bool {
    let is_known = |speaker: &StatedSpeaker| found.iter().any(|file| speaker.names(file));
    stated.iter().all(is_known)
}

/// Whether a subwoofer is among the `stated` loudspeakers.
pub fn names_subwoofer(stated: &[StatedSpeaker]) -> bool {
    let mut names = stated.iter().filter_map(|speaker| speaker.name.as_ref());
    names.any(|name| is_of_subwoofer(name))
}

/// Moves the loudspeakers that are `stated` by name, and leaves the others where they are.
pub fn move_by_name(found: &mut [FoundFile], stated: &[StatedSpeaker]) {
    for file in found {
        if let Some(speaker) = stated.iter().find(|speaker| speaker.names(file)) {
            speaker.place(file);
        }
    }
}

/// The distinct numbers that the names give to loudspeakers, rising. They may or may not be azimuths.
pub fn speaker_numbers(found: &[FoundFile]) -> Vec<f64> {
    let mut numbers: Vec<f64> = found.iter().filter_map(|file| file.named.azimuth).collect();
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    numbers
}

/// Gives the `stated` loudspeakers to the files in the first of three ways that fits: one to each
/// numbered loudspeaker in rising order, a single one to all files, or one to each file.
pub fn assign_in_order(found: &mut [FoundFile], stated: &[StatedSpeaker]) -> Result<()> {
    let numbers = speaker_numbers(found);
    let mut indices = Vec::new();
    for (file_index, file) in found.iter().enumerate() {
        indices.push(match file.named.azimuth {
            Some(number) if numbers.len() == stated.len() && !file.has_fixed_order() => {
                numbers.partition_point(|other| *other < number)
            }
            None if stated.len() == 1 => 0,
            _ if stated.len() == found.len() => file_index,
            _ => return Err(miscounted(found, stated.len(), numbers.len())),
        });
    }
    refuse_unknown_names(found, stated)?;
    for (file, index) in found.iter_mut().zip(indices) {
        stated[index].place_and_name(file);
        file.index_in_option = Some(index);
    }
    Ok(())
}

/// Fails if some names are those of the files and others are not. That is a slip, and going by the
/// order would give the known names to other loudspeakers.
fn refuse_unknown_names(found: &[FoundFile], stated: &[StatedSpeaker]) -> Result<()> {
    let is_known = |speaker: &StatedSpeaker| found.iter().any(|file| speaker.names(file));
    let all_have_names = found.iter().all(|file| !file.description.name.is_empty());
    if all_have_names && stated.iter().any(is_known) {
        let error =
            Error::input("--speakers has names of the files' loudspeakers, and other items");
        return Err(error.help(names_help(found)));
    }
    Ok(())
}

fn miscounted(found: &[FoundFile], stated: usize, numbered: usize) -> Error {
    let is_one_each = numbered == 0 || found.iter().all(FoundFile::has_fixed_order);
    let count = if is_one_each { found.len() } else { numbered };
    let error = Error::input(format!(
        "--speakers names {stated}, and the files are of {count}"
    ));
    if found.iter().all(|file| file.description.name.is_empty()) {
        return error;
    }
    error.help(names_help(found))
}

fn names_help(found: &[FoundFile]) -> String {
    let mut names = Vec::new();
    for file in found {
        let name = file.description.name.as_str();
        if !name.is_empty() && !names.contains(&name) {
            names.push(name);
        }
    }
    format!(
        "NAME=DIRECTION moves one loudspeaker, and the names are {:.300}",
        names.join(",")
    )
}
