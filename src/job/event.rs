//! What a running job tells its front, which is the command line or the daemon.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::finding::Finding;
use crate::geometry::Yaw;
use crate::progress::Notice;
use crate::tracker::session::Reading;
use crate::{experiment, playback};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(tag = "event", content = "data", rename_all = "kebab-case")]
pub enum Event {
    /// Step `done` + 1 of `total` begins.
    Progress {
        step: String,
        done: usize,
        total: usize,
        seconds_left: Option<f64>,
    },
    /// A take was not good enough. `again` says whether it is repeated.
    Refused {
        #[schema(value_type = f64)]
        yaw: Yaw,
        attempt: u32,
        again: bool,
        finding: Finding,
    },
    Warning(Finding),
    /// Something for the person to do, which needs no answer.
    Request(String),
    /// The head tracker's latest reading.
    Pose(Reading),
    /// What playback has switched to.
    Playing(playback::Playing),
    /// What the listener of an experiment sees now.
    Screen(Box<experiment::Screen>),
}

impl From<Notice> for Event {
    fn from(notice: Notice) -> Self {
        match notice {
            Notice::Step {
                step,
                done,
                total,
                seconds_left,
            } => Self::Progress {
                step,
                done,
                total,
                seconds_left,
            },
            Notice::Refused {
                yaw,
                attempt,
                again,
                finding,
            } => Self::Refused {
                yaw,
                attempt,
                again,
                finding,
            },
            Notice::Warning(finding) => Self::Warning(finding),
            Notice::Instruction(text) => Self::Request(text),
        }
    }
}
