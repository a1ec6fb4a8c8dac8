//! What is known of a loudspeaker, in a rig and in a dataset alike.

use crate::geometry::Point;

/// A loudspeaker's name and role. The default is a full-range main without a name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SpeakerDescription {
    /// This is empty if the loudspeaker has no name.
    pub name: String,
    /// A subwoofer plays the LFE channel, and takes no part in panning.
    pub is_subwoofer: bool,
    /// The lowest and the highest frequency that the loudspeaker plays, in Hz, if they are stated.
    pub band: Option<[f64; 2]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Loudspeaker {
    /// Where the loudspeaker is, relative to the centre of its array.
    pub place: Point,
    pub description: SpeakerDescription,
}
