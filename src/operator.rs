//! The controls that steer a job while it runs. They come from a key, over OSC or through the daemon.

mod control;
mod remote;

use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use control::{Angles, Control};
pub use remote::OscControls;

/// One call takes at most this many controls, so that a flood does not hold up the job.
const CONTROLS_AT_ONCE: usize = 256;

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

    /// The controls that have been given. If there are none, this may wait for `patience`.
    fn controls(&self, patience: Duration) -> Vec<Control> {
        let mut controls = Vec::from_iter(self.control(patience));
        while (1..CONTROLS_AT_ONCE).contains(&controls.len())
            && let Some(control) = self.control(Duration::ZERO)
        {
            controls.push(control);
        }
        controls
    }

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
