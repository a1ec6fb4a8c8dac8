//! One way of playing one stimulus.

use serde::{Deserialize, Serialize};

use crate::experiment::file::Role;
use crate::geometry::{Point, Position, wrap};
use crate::rig::Route;

/// The conditions are stored with the answers. The fields from `feeds` on are filled in once the
/// condition's loudspeakers are known.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Condition {
    /// The index of the `[[condition]]` that it comes from.
    pub row: usize,
    /// The name, followed by whatever tells this condition from the others of its row.
    pub label: String,
    pub name: String,
    pub group: String,
    pub role: Role,
    pub stimulus: String,
    pub route: Route,
    /// Whether the listener wears the headphones.
    pub worn: bool,
    pub position: Position,
    pub azimuth: Option<f64>,
    pub anechoic: bool,
    /// What is done to the stimulus, in words.
    pub processing: String,
    /// The azimuth and the gains of each loudspeaker that sounds, as text.
    pub feeds: String,
    /// The mean distance of those loudspeakers from the centre, in metres.
    pub radius: f64,
    /// The degrees that are added to the head's yaw.
    pub yaw_offset: f64,
    /// The level at the ears in auditory bands. It is empty if the condition has no dataset.
    #[serde(skip)]
    pub spectrum: Vec<f32>,
}

impl Condition {
    /// The azimuth at which a head at this place should hear the source. The source lies on the
    /// loudspeakers' circle.
    pub fn target(&self, head: Point) -> f64 {
        let source = Point::from_spherical(self.azimuth.unwrap_or(0.0), 0.0, self.radius);
        wrap((source - head).azimuth() - self.yaw_offset)
    }

    /// Whether both conditions play the same sound at the same position, by whichever route.
    pub fn is_twin_of(&self, other: &Self) -> bool {
        self.position == other.position
            && self.azimuth.map(wrap) == other.azimuth.map(wrap)
            && self.stimulus == other.stimulus
            && self.processing == other.processing
            && self.feeds == other.feeds
    }
}
