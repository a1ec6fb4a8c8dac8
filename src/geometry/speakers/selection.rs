//! Finds the loudspeakers that a user has chosen, and words the errors that list the choices.

use super::{Loudspeaker, SpeakerChoice, best_in_direction};
use crate::error::{Error, Result};
use crate::geometry::{Direction, wrap};
use crate::stats;

/// The horizontal layer holds the main loudspeaker that is nearest to the horizontal plane, and
/// those that are at most this many degrees farther from the plane.
pub const LAYER_DEGREES: f64 = 10.0;

/// Which loudspeakers are taken if none is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpeakerGroup {
    /// Every loudspeaker. This is the only group for which a subwoofer may be chosen.
    All,
    /// All but the subwoofers.
    Mains,
    /// The main loudspeakers of the horizontal layer.
    Horizontal,
}

impl SpeakerGroup {
    /// The indices of those of the `speakers` that belong to the group.
    pub fn members(self, speakers: &[Loudspeaker]) -> Vec<usize> {
        let all = 0..speakers.len();
        let is_main = |index: &usize| !speakers[*index].description.is_subwoofer;
        let mains = all.clone().filter(is_main);
        match self {
            Self::All => all.collect(),
            Self::Mains => mains.collect(),
            Self::Horizontal => {
                let tilt = |index: usize| speakers[index].place.elevation().abs();
                let least_tilt = stats::min(mains.clone().map(tilt));
                mains
                    .filter(|index| tilt(*index) <= least_tilt + LAYER_DEGREES)
                    .collect()
            }
        }
    }
}

/// The indices of the `speakers` that the `choices` mean, in the order of the choices. Without
/// choices, the whole `group` is taken. The result is never empty.
pub fn choose(
    choices: &[SpeakerChoice],
    group: SpeakerGroup,
    speakers: &[Loudspeaker],
) -> Result<Vec<usize>> {
    if choices.is_empty() {
        let members = group.members(speakers);
        if members.is_empty() {
            return Err(Error::input("there is no main loudspeaker to play on"));
        }
        return Ok(members);
    }

    let mut chosen = Vec::new();
    for choice in choices {
        choice.direction()?;
        let found = find_choice(choice, speakers).ok_or_else(|| not_found(choice, speakers))?;
        if chosen.contains(&found) {
            let message = format!("--speakers names {} twice", in_words(choice));
            return Err(Error::input(message));
        }
        if group != SpeakerGroup::All && speakers[found].description.is_subwoofer {
            return Err(cannot_pan_on(choice, speakers));
        }
        chosen.push(found);
    }
    Ok(chosen)
}

/// The loudspeaker that a choice means. An azimuth or a direction means a subwoofer only if no main
/// loudspeaker is there. A name in the same letter case comes before one in another case.
pub fn find_choice(choice: &SpeakerChoice, speakers: &[Loudspeaker]) -> Option<usize> {
    match choice {
        SpeakerChoice::Azimuth(azimuth) => {
            let degrees_off = |index: usize| wrap(speakers[index].place.azimuth() - azimuth).abs();
            let cost = |index: usize| speakers[index].place.elevation().abs() + degrees_off(index);
            mains_first(speakers, degrees_off, cost)
        }
        SpeakerChoice::Direction(direction) => {
            let degrees_off = |index: usize| speakers[index].place.degrees_from(direction.unit());
            mains_first(speakers, degrees_off, degrees_off)
        }
        SpeakerChoice::Name(wanted) => {
            let names = || speakers.iter().map(name_of);
            let exact = names().position(|name| name == wanted);
            exact.or_else(|| names().position(|name| name.to_lowercase() == wanted.to_lowercase()))
        }
    }
}

fn mains_first(
    speakers: &[Loudspeaker],
    degrees_off: impl Fn(usize) -> f64 + Copy,
    cost: impl Fn(usize) -> f64 + Copy,
) -> Option<usize> {
    let mains = SpeakerGroup::Mains.members(speakers);
    best_in_direction(mains.into_iter(), degrees_off, cost)
        .or_else(|| best_in_direction(0..speakers.len(), degrees_off, cost))
}

fn name_of(speaker: &Loudspeaker) -> &str {
    &speaker.description.name
}

/// The directions and the names of these loudspeakers, written as `--speakers` takes them.
pub fn choice_list(speakers: &[Loudspeaker]) -> String {
    let directions: Vec<String> = speakers
        .iter()
        .map(|speaker| Direction::of(speaker.place).rounded(1).to_string())
        .collect();
    let mut names: Vec<&str> = speakers.iter().map(name_of).collect();
    names.retain(|name| !name.is_empty());
    if names.is_empty() {
        return directions.join(",");
    }
    format!("{} (by name: {})", directions.join(","), names.join(","))
}

fn in_words(choice: &SpeakerChoice) -> String {
    match choice {
        SpeakerChoice::Azimuth(azimuth) => format!("azimuth {azimuth}"),
        SpeakerChoice::Direction(Direction { azimuth, elevation }) => {
            format!("azimuth {azimuth} and elevation {elevation}")
        }
        SpeakerChoice::Name(name) => format!("`{name:.64}`"),
    }
}

fn not_found(choice: &SpeakerChoice, speakers: &[Loudspeaker]) -> Error {
    let mut help = format!("there are {}", choice_list(speakers));
    let mut relation = "at";
    if let SpeakerChoice::Name(_) = choice {
        relation = "named";
        if speakers.iter().all(|speaker| name_of(speaker).is_empty()) {
            help += ", and they have no names";
        }
    }
    let message = format!("there is no loudspeaker {relation} {}", in_words(choice));
    Error::input(message).help(help)
}

fn cannot_pan_on(choice: &SpeakerChoice, speakers: &[Loudspeaker]) -> Error {
    let mut mains = speakers.to_vec();
    mains.retain(|speaker| !speaker.description.is_subwoofer);
    let message = format!(
        "{} in --speakers is a subwoofer, which cannot place a source",
        in_words(choice)
    );
    Error::input(message).help(format!("the main loudspeakers are {}", choice_list(&mains)))
}
