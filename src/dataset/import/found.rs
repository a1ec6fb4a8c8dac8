//! A sound file to import, with what its name or its scene says about it.

use std::path::{Path, PathBuf};

use crate::formats::naming::NameFields;
use crate::formats::sound::Sound;
use crate::formats::surround::SurroundSpeaker;
use crate::geometry::speakers::SpeakerDescription;

/// A loudspeaker's distance in metres, where neither the user nor a scene gives one.
pub const DEFAULT_DISTANCE: f64 = 2.0;

pub struct FoundFile {
    pub path: PathBuf,
    /// The angles and the position that the file's name or its scene gives.
    pub named: NameFields,
    pub description: SpeakerDescription,
    /// Which item of `--speakers` is the file's loudspeaker, if the option lists them all.
    pub index_in_option: Option<usize>,
    pub scene: Option<SceneFields>,
    /// The responses of this loudspeaker, if the file holds several loudspeakers or a recording.
    pub ears: Option<Sound>,
}

/// What only a scene can say about a file.
#[derive(Clone, Copy)]
pub struct SceneFields {
    /// The loudspeaker's distance in metres.
    pub distance: f64,
    /// The factor for the file's samples.
    pub gain: f32,
    /// The yaw of the file's first pair of channels, in degrees.
    pub first_yaw: f64,
}

impl FoundFile {
    /// One loudspeaker from a file of HeSuVi or Impulcifer, in its nominal direction.
    pub fn of_surround(path: &Path, speaker: SurroundSpeaker, ears: Sound) -> Self {
        Self {
            path: path.to_owned(),
            named: NameFields {
                azimuth: Some(speaker.direction.azimuth),
                elevation: Some(speaker.direction.elevation),
                ..NameFields::default()
            },
            description: speaker.description(),
            index_in_option: None,
            scene: None,
            ears: Some(ears),
        }
    }

    /// Whether a scene or a surround layout gives the loudspeaker its place in the dataset's order.
    pub fn has_fixed_order(&self) -> bool {
        self.scene.is_some() || self.ears.is_some()
    }
}
