//! The signals that were recorded during one take.

pub struct Recording {
    pub microphones: Vec<Vec<f32>>,
    pub loopbacks: Vec<Vec<f32>>,
    /// Whether the driver reported a dropout during the recording.
    pub driver_dropout: bool,
}
