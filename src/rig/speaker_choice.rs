//! Finds the loudspeakers that a procedure may use, which the user may narrow to one.

use super::{Rig, Speaker};
use crate::error::{Error, Result};
use crate::geometry::speakers::{self, Loudspeaker, SpeakerChoice, SpeakerGroup};

impl Rig {
    /// The indices of the loudspeakers that are suitable, or else only that of the user's `choice`.
    /// `need` says in words what is suitable.
    pub fn suitable_speakers(
        &self,
        choice: Option<&SpeakerChoice>,
        is_suitable: fn(&Speaker) -> bool,
        need: &str,
    ) -> Result<Vec<usize>> {
        let suitable: Vec<usize> = (0..self.speakers.len())
            .filter(|index| is_suitable(&self.speakers[*index]))
            .collect();
        let Some(choice) = choice else {
            return Ok(suitable);
        };
        self.require_speakers()?;
        let all = self.loudspeakers();
        let chosen = speakers::choose(std::slice::from_ref(choice), SpeakerGroup::All, &all)?;
        if suitable.contains(&chosen[0]) {
            return Ok(chosen);
        }

        let name = &self.speakers[chosen[0]].name;
        let error = Error::input(format!("--speaker must be {need}, and {name} is not"));
        let others: Vec<Loudspeaker> = suitable.iter().map(|index| all[*index].clone()).collect();
        Err(if others.is_empty() {
            error.help("this rig has no such loudspeaker")
        } else {
            error.help(format!("there are {}", speakers::choice_list(&others)))
        })
    }
}
