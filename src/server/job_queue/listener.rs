//! The listener's side of the queue: the screen that the listener's page shows, and its replies.
//!
//! The page learns nothing here about the conditions of a test, or about any other job.

use std::collections::VecDeque;

use serde::Serialize;
use utoipa::ToSchema;

use super::{JobQueue, QueueState};
use crate::error::Error;
use crate::experiment::{Phase, Screen};
use crate::job::Job;
use crate::operator::Reply;
use crate::server::error::{ApiError, ApiResult};
use crate::server::record::JobState;

/// The most replies that may wait for the sitting to take them.
const MAX_PENDING_REPLIES: usize = 16;

#[derive(Clone, Default, Serialize, ToSchema)]
#[schema(as = Shown)]
pub struct VersionedScreen {
    /// The version rises with each change of the screen, and at no other time.
    pub version: u64,
    pub screen: Screen,
}

#[derive(Default)]
pub struct ListenerPage {
    current: VersionedScreen,
    replies: VecDeque<Reply>,
}

impl ListenerPage {
    pub fn show(&mut self, screen: Screen) {
        self.current = VersionedScreen {
            version: self.current.version + 1,
            screen,
        };
    }

    /// Empties the page when a job ends. The screen that thanks a listener stays until the next
    /// sitting.
    pub fn reset(&mut self) {
        self.replies.clear();
        let screen = &self.current.screen;
        if screen.phase != Phase::Finished && *screen != Screen::default() {
            self.show(Screen::default());
        }
    }

    fn add_reply(&mut self, reply: Reply) -> ApiResult<()> {
        check_reply(&reply, &self.current.screen)?;
        if self.replies.len() == MAX_PENDING_REPLIES {
            return Err(ApiError::too_many(
                "replies come faster than they are taken",
            ));
        }
        self.replies.push_back(reply);
        Ok(())
    }
}

/// A reply must belong to the current screen, and must ask for something that the screen allows.
fn check_reply(reply: &Reply, screen: &Screen) -> ApiResult<()> {
    if reply.number != screen.number {
        return Err(ApiError::conflict("that question is over"));
    }
    match (reply.play, &reply.answer) {
        (Some(sound), None) => {
            if !(1..=screen.sounds.len()).contains(&sound) {
                return Err(ApiError::conflict("that sound cannot be played now"));
            }
        }
        (None, Some(answer)) => {
            if !screen.open {
                return Err(ApiError::conflict("no answer is taken now"));
            }
            // This fails if the values do not fit the screen's fields.
            screen.parse_answer(answer)?;
        }
        _ => return Err(Error::input("a reply has either `play` or `answer`").into()),
    }
    Ok(())
}

impl QueueState {
    /// The error is the same whatever else is running, so that it tells the listener nothing.
    fn require_sitting(&self) -> ApiResult<()> {
        if let Some(active) = &self.active
            && !active.control.is_cancelled()
            && active.outline.as_ref().is_some_and(Job::is_sitting)
        {
            return Ok(());
        }
        Err(ApiError::conflict("no sitting is running"))
    }
}

impl JobQueue {
    pub fn listener_screen(&self) -> VersionedScreen {
        self.lock().listener_page.current.clone()
    }

    /// Keeps a listener's reply until the sitting takes it with [`JobQueue::next_reply`].
    pub fn add_reply(&self, reply: Reply) -> ApiResult<()> {
        let mut state = self.lock();
        state.require_sitting()?;
        state.listener_page.add_reply(reply)
    }

    pub fn next_reply(&self) -> Option<Reply> {
        self.lock().listener_page.replies.pop_front()
    }

    /// Cancels the sitting. The queued jobs are cancelled too, because somebody is in the room.
    pub fn stop_sitting(&self) -> ApiResult<()> {
        let mut state = self.lock();
        state.require_sitting()?;
        self.stop_all(&mut state, JobState::Cancelled);
        Ok(())
    }
}
