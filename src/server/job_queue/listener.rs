//! What a listener's page sees of the board, and what it can do there.

use std::collections::VecDeque;

use serde::Serialize;
use utoipa::ToSchema;

use super::{JobQueue, Jobs};
use crate::error::Error;
use crate::experiment::{Phase, Screen};
use crate::operator::Reply;
use crate::server::error::{Answer, ApiError};
use crate::server::record::State;

const WAITING_REPLIES: usize = 16;

#[derive(Clone, Default, Serialize, ToSchema)]
pub struct Shown {
    /// It rises with each change of the screen, and with nothing else.
    pub version: u64,
    pub screen: Screen,
}

#[derive(Default)]
pub struct Tablet {
    shown: Shown,
    replies: VecDeque<Reply>,
}

impl Tablet {
    pub fn show(&mut self, screen: Screen) {
        self.shown = Shown {
            version: self.shown.version + 1,
            screen,
        };
    }

    /// At a job's end. Thanks stay until the next sitting.
    pub fn clear(&mut self) {
        self.replies.clear();
        if self.shown.screen.phase != Phase::Finished && self.shown.screen != Screen::default() {
            self.show(Screen::default());
        }
    }
}

impl Jobs {
    /// It tells nothing of what else may be running.
    fn require_sitting(&self) -> Answer<()> {
        let running = self
            .active
            .as_ref()
            .and_then(|own| self.running(own.id).ok());
        match running.is_some_and(|(_, record)| record.form.is_sitting()) {
            true => Ok(()),
            false => Err(ApiError::conflict("no sitting is running")),
        }
    }
}

impl JobQueue {
    pub fn shown(&self) -> Shown {
        self.jobs().tablet.shown.clone()
    }

    pub fn reply(&self, reply: Reply) -> Answer<()> {
        let mut jobs = self.jobs();
        jobs.require_sitting()?;
        let Tablet {
            shown: Shown { screen, .. },
            replies,
        } = &mut jobs.tablet;
        match (reply.play, &reply.answer) {
            _ if reply.number != screen.number => {
                return Err(ApiError::conflict("that question is over"));
            }
            (Some(sound), None) if (1..=screen.sounds.len()).contains(&sound) => {}
            (Some(_), None) => return Err(ApiError::conflict("that sound cannot be played now")),
            (None, Some(answer)) if screen.open => drop(screen.take(answer)?),
            (None, Some(_)) => return Err(ApiError::conflict("no answer is taken now")),
            _ => return Err(Error::input("a reply has either `play` or `answer`").into()),
        }
        if replies.len() == WAITING_REPLIES {
            return Err(ApiError::too_many(
                "replies come faster than they are taken",
            ));
        }
        replies.push_back(reply);
        Ok(())
    }

    pub fn next_reply(&self) -> Option<Reply> {
        self.jobs().tablet.replies.pop_front()
    }

    /// The queue goes too, since somebody is in the room.
    pub fn stop_sitting(&self) -> Answer<()> {
        let mut jobs = self.jobs();
        jobs.require_sitting()?;
        self.halt(&mut jobs, State::Cancelled);
        Ok(())
    }
}
