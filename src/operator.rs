//! The controls that steer a job while it runs. They come from a key, over OSC or through the daemon.

mod control;
mod remote;

use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use control::{Angles, Control};
pub use remote::OscControls;

/// Whoever steers a job from the terminal or through the daemon.
pub trait Operator {
    /// Whether somebody may be there to give controls. It can be asked before anything is offered.
    fn is_present(&self) -> bool {
        false
    }

    /// Offers these controls from now on. Returns false if nobody is there to use them.
    fn attend(&self, offered: &[Control]) -> bool;

    /// The next control that has been given. This may wait for one, for `patience` at most.
    fn control(&self, patience: Duration) -> Option<Control>;

    /// The next reply that has come from a listener's web page.
    fn reply(&self) -> Option<Reply> {
        None
    }
}

/// What a listening test takes from its operator or its listener.
pub enum OperatorInput {
    Control(Control),
    /// A whole answer, with a value for each of its fields.
    WholeAnswer(Vec<f64>),
}

/// What a listener's web page sends: either a sound to play, counted from 1, or an answer.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Reply {
    /// The number of the screen that the listener replies to.
    pub number: u32,
    pub play: Option<usize>,
    pub answer: Option<Vec<f64>>,
}
