//! Finds the headphone equaliser of a rig.

use std::path::Path;

use crate::error::Result;
pub use crate::formats::equaliser::Equaliser;
use crate::rig::Rig;

impl Equaliser {
    /// The equaliser that the rig names, if any, at the rig's sample rate. A `replacement` file
    /// is read in its place.
    pub fn of_rig(rig: &Rig, replacement: Option<&Path>) -> Result<Option<Self>> {
        let path = rig.equaliser(replacement);
        path.map(|path| Self::read(&path, rig.audio.sample_rate))
            .transpose()
    }
}
