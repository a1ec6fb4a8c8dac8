//! The controls that steer a job while it runs. They come from a key, over OSC or through the daemon.

mod remote;

use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use remote::OscControls;

use crate::rig::Route;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "control", content = "to", rename_all = "kebab-case")]
pub enum Control {
    /// Changes to the other route.
    Switch,
    Route(Route),
    /// Changes to the route that is called A.
    A,
    /// Changes to the route that is called B.
    B,
    /// Changes to a listening position, counted from 1.
    Position(usize),
    /// Changes to one of the sounds, counted from 1.
    Source(usize),
    /// Changes to the next sound. In an experiment, goes on to the next block.
    Next,
    /// Gives a listener's next value: the number of an option, an angle or a rating.
    Answer(f64),
    /// Takes the tracker's pose as level and straight ahead.
    Zero,
    /// Ends the job in good order.
    Stop,
}

impl Control {
    /// Whether a job that has `offered` these controls takes this one. A job that offers an answer
    /// takes any answer and any sound.
    pub fn is_among(self, offered: &[Self]) -> bool {
        let takes_answers = offered
            .iter()
            .any(|control| matches!(control, Self::Answer(_)));
        offered.contains(&self)
            || (takes_answers && matches!(self, Self::Answer(_) | Self::Source(_)))
    }
}

/// Whoever steers a job from the terminal or through the daemon.
pub trait Operator {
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
