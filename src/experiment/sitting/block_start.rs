//! What happens before the first trial of a block: the operator seats the listener, the listener
//! starts, and the tracker is zeroed.

use super::input::InputEvent;
use super::{PAUSE_BEFORE_TRIAL, Sitting};
use crate::error::Result;
use crate::experiment::block_playback::BlockPlayback;
use crate::experiment::screen::{Field, Phase};
use crate::geometry::{Point, Position};
use crate::rig::Route;
use crate::sim::PersonAction;
use crate::sim::tracker::LONGEST_TURN;

/// How the listener sits.
#[derive(Clone, Copy, PartialEq)]
pub struct Seating {
    /// `None` until a block with real loudspeakers has asked for a position.
    position: Option<Position>,
    headphones_on: bool,
}

impl Sitting<'_> {
    pub(super) fn start_block(
        &mut self,
        playback: &mut BlockPlayback,
        conditions: &[usize],
    ) -> Result<()> {
        let design = &self.experiment.design;
        let conditions = || conditions.iter().map(|index| &design.conditions[*index]);
        let real = conditions().find(|condition| condition.route == Route::Speakers);
        let position = real.map(|condition| condition.position);
        let headphones_on = conditions().any(|condition| condition.worn);

        self.seat_listener(playback, position, headphones_on)?;
        self.wait_for_start(playback)?;
        self.align_tracker(position.unwrap_or_default())?;
        self.rest(playback, PAUSE_BEFORE_TRIAL)
    }

    /// Asks the operator, unless the listener already sits as needed. A block without real
    /// loudspeakers has no `position`, and can be heard anywhere.
    fn seat_listener(
        &mut self,
        playback: &mut BlockPlayback,
        position: Option<Position>,
        headphones_on: bool,
    ) -> Result<()> {
        let earlier = self.seating;
        self.seating = Some(Seating {
            position: position.or(earlier.and_then(|seating| seating.position)),
            headphones_on,
        });
        if self.seating == earlier || !self.has_real_listener() {
            return Ok(());
        }

        let place = match position.map(<[f64; 2]>::from) {
            Some([x, y]) => format!(" {x} m forward and {y} m to the left,"),
            None => String::new(),
        };
        let headphones = if headphones_on { "on" } else { "off" };
        self.report_step("waiting for the operator");
        self.interface.progress.instruct(format!(
            "Seat the listener{place} with the headphones {headphones}, and then go on."
        ));
        self.wait_for(playback, |event| matches!(event, InputEvent::GoOn))
    }

    fn wait_for_start(&mut self, playback: &mut BlockPlayback) -> Result<()> {
        self.report_step("waiting for the listener");
        let question = "Face the mark straight ahead, and start.";
        self.next_screen(Phase::Ready, question, vec![Field::choice("", &["Start"])]);
        let instructions = &self.experiment.design.file.instructions;
        self.screen.instructions = instructions.clone().unwrap_or_default();

        self.screen.open = true;
        if self.has_real_listener() {
            self.wait_for(playback, |event| matches!(event, InputEvent::Answer(_)))?;
        } else {
            self.devices.simulate(PersonAction::TurnHead(0.0));
            self.rest(playback, LONGEST_TURN)?;
        }
        self.screen.open = false;
        Ok(())
    }

    /// Takes the present pose as that of a listener who sits at `position` and faces the front.
    ///
    /// A tracker that is aligned with the room keeps its origin. It is zeroed only if the head's yaw
    /// is the answer.
    fn align_tracker(&mut self, position: Position) -> Result<()> {
        let Some(session) = &self.tracking else {
            return Ok(());
        };
        if !session.has_poses() {
            return Err(session.no_pose_error());
        }
        let is_room_aligned = self
            .rig
            .tracker
            .as_ref()
            .is_some_and(|settings| settings.is_room_aligned());
        if self.experiment.design.rules.answered_by_head || !is_room_aligned {
            session.tracker.input.zero();
        }
        self.tracker_origin = match self.pose.place {
            Some(place) if !is_room_aligned => position.point() - place,
            _ => Point::ORIGIN,
        };
        Ok(())
    }

    /// Waiting for a person counts as a pause, if one has been asked for.
    fn wait_for(
        &mut self,
        playback: &mut BlockPlayback,
        is_awaited: impl Fn(&InputEvent) -> bool,
    ) -> Result<()> {
        while !self.tick(playback)?.events.iter().any(&is_awaited) {
            self.interface.progress.control().acknowledge_pause();
        }
        Ok(())
    }
}
