//! Refuses work that needs equipment which the rig does not have, and says what to add.
//!
//! Every rig has loudspeakers or headphones. A rig that only plays has no receiver.

use super::{Headphones, Receiver, Rig};
use crate::error::{Error, Result};

const ADD_SPEAKERS: &str =
    "a [[speaker]] for each loudspeaker, with its `name`, `output`, `azimuth` and `distance`";
const ADD_RECEIVER: &str = "[receiver] with the `inputs` of its microphones";

impl Rig {
    pub fn require_headphones(&self) -> Result<&Headphones> {
        self.headphones.as_ref().ok_or_else(|| {
            Error::input("this rig has no headphones").help("add [headphones] with their `outputs`")
        })
    }

    pub fn require_speakers(&self) -> Result<()> {
        if self.speakers.is_empty() {
            let error = Error::input("this rig has no loudspeakers");
            return Err(error.help(format!("add {ADD_SPEAKERS}")));
        }
        Ok(())
    }

    /// The receiver, which then has at least one input.
    pub fn require_receiver(&self) -> Result<&Receiver> {
        if self.receiver.inputs.is_empty() {
            let error = Error::input("this rig has no receiver");
            return Err(error.help(format!("add {ADD_RECEIVER}")));
        }
        Ok(&self.receiver)
    }

    /// Fails unless the rig can record a take of its loudspeakers.
    pub fn require_speakers_and_receiver(&self) -> Result<()> {
        if self.speakers.is_empty() && self.receiver.inputs.is_empty() {
            let error = Error::input("this rig has no loudspeakers and no receiver");
            return Err(error.help(format!("add {ADD_SPEAKERS}, and {ADD_RECEIVER}")));
        }
        self.require_speakers()?;
        self.require_receiver()?;
        Ok(())
    }
}
