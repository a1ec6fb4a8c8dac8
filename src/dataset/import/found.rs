//! A sound file to import, with what its name or its scene says about it.

use std::path::PathBuf;

use crate::formats::naming::NameFields;

/// A loudspeaker's distance in metres, where neither the user nor a scene gives one.
pub const DEFAULT_DISTANCE: f64 = 2.0;

pub struct FoundFile {
    pub path: PathBuf,
    /// The angles and the position that the file's name or its scene gives.
    pub named: NameFields,
    pub scene: Option<SceneFields>,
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
    pub fn is_from_scene(&self) -> bool {
        self.scene.is_some()
    }
}
