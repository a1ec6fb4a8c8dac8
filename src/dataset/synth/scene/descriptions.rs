//! What the loudspeakers of a model are called, and which of them are subwoofers.

use super::SceneModel;
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::geometry::speakers::{
    self, Loudspeaker, SpeakerChoice, SpeakerDescription, SpeakerGroup,
};
use crate::model::loudspeaker::SUBWOOFER_BAND;

/// The limit for a name in bytes, as in a rig file.
const LONGEST_NAME: usize = 200;

/// A description for the loudspeaker at each of the `places`.
pub fn all(model: &SceneModel, places: &[Point]) -> Result<Vec<SpeakerDescription>> {
    let mut loudspeakers = Vec::new();
    for (place, name) in places.iter().zip(names(model, places.len())?) {
        loudspeakers.push(Loudspeaker {
            place: *place,
            description: SpeakerDescription {
                name,
                ..SpeakerDescription::default()
            },
        });
    }
    for index in subwoofers(model, &loudspeakers)? {
        let description = &mut loudspeakers[index].description;
        description.is_subwoofer = true;
        description.band = Some(SUBWOOFER_BAND);
    }
    let descriptions = loudspeakers.into_iter().map(|speaker| speaker.description);
    Ok(descriptions.collect())
}

/// A name for each of `count` loudspeakers. All are empty if the model gives none.
fn names(model: &SceneModel, count: usize) -> Result<Vec<String>> {
    if model.names.is_empty() {
        return Ok(vec![String::new(); count]);
    }
    if model.names.len() != count {
        return Err(Error::input(format!(
            "--names takes one name for each of {count} loudspeakers, not {}",
            model.names.len()
        )));
    }
    let mut names: Vec<String> = Vec::new();
    for text in &model.names {
        let name = checked_name(text)?;
        let is_alike = |other: &String| other.to_lowercase() == name.to_lowercase();
        if names.iter().any(is_alike) {
            return Err(Error::input(format!("two loudspeakers are named `{name}`")));
        }
        names.push(name);
    }
    Ok(names)
}

/// The name without the spaces around it, if a loudspeaker can be chosen by that name.
fn checked_name(text: &str) -> Result<String> {
    match text.parse() {
        Ok(SpeakerChoice::Name(name))
            if name.len() <= LONGEST_NAME && !name.contains(char::is_control) =>
        {
            Ok(name)
        }
        _ => {
            let shown = text.escape_debug().to_string();
            let error = Error::input(format!("`{shown:.64}` in --names is not a name"));
            Err(error.help(format!(
                "a name has 1 to {LONGEST_NAME} bytes on one line, and is not a number or a direction"
            )))
        }
    }
}

/// The indices of the `loudspeakers` that the model makes subwoofers.
fn subwoofers(model: &SceneModel, loudspeakers: &[Loudspeaker]) -> Result<Vec<usize>> {
    if model.subwoofers.is_empty() {
        return Ok(Vec::new());
    }
    speakers::choose(&model.subwoofers, SpeakerGroup::All, loudspeakers).map_err(|error| Error {
        message: error.message.replace("--speakers", "--subwoofers"),
        ..error
    })
}
