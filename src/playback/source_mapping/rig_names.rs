//! Lets the names of a rig's loudspeakers serve for a dataset that lacks them.

use super::SourceMapping;
use crate::geometry::Direction;
use crate::geometry::speakers::{self, Loudspeaker, SpeakerChoice};

impl SourceMapping {
    /// The same mapping, with a direction in place of each name that only the `rig` knows.
    pub fn with_rig_names(&self, rig: &[Loudspeaker], dataset: &[Loudspeaker]) -> Self {
        let mut mapping = self.clone();
        for choice in &mut mapping.panning.speakers {
            if matches!(choice, SpeakerChoice::Name(_))
                && speakers::find_choice(choice, dataset).is_none()
                && let Some(index) = speakers::find_choice(choice, rig)
            {
                let direction = Direction::of(rig[index].place).rounded(6);
                *choice = SpeakerChoice::Direction(direction);
            }
        }
        mapping
    }
}

/// Gives each of a dataset's `loudspeakers` that has no name that of the `rig`'s loudspeaker in its
/// direction, if both have the same role.
pub fn named_after_rig(
    mut loudspeakers: Vec<Loudspeaker>,
    rig: &[Loudspeaker],
) -> Vec<Loudspeaker> {
    for speaker in &mut loudspeakers {
        let direction = SpeakerChoice::Direction(Direction::of(speaker.place));
        if speaker.description.name.is_empty()
            && let Some(index) = speakers::find_choice(&direction, rig)
            && rig[index].description.is_subwoofer == speaker.description.is_subwoofer
        {
            speaker
                .description
                .name
                .clone_from(&rig[index].description.name);
        }
    }
    loudspeakers
}
