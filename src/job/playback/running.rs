//! What goes on beside the audio thread while sound plays.

use std::time::Duration;

use super::Pace;
use super::desk::Desk;
use super::load::Coverage;
use super::player::Order;
use crate::audio::live::Live;
use crate::clock::Clock;
use crate::error::Result;
use crate::job::Context;
use crate::job::following::Following;
use crate::job::operator::{Control, Remote};
use crate::tracker::Gaze;

pub struct Running<'a> {
    pub live: Live,
    pub clock: &'a dyn Clock,
    pub pace: Pace,
    pub margin: Duration,
    pub coverages: Vec<Coverage>,
    pub gaze: Gaze,
}

impl Running<'_> {
    fn wait(&mut self) -> Result<()> {
        self.pace.keep(self.clock);
        self.live.wait()
    }

    fn idle(&mut self) -> Result<()> {
        let end = self.clock.now() + self.margin;
        while self.clock.now() < end {
            self.wait()?;
        }
        Ok(())
    }

    /// A request to stop is the usual end of a loop, and so is no error.
    pub fn perform(
        &mut self,
        desk: &mut Desk,
        mut following: Option<&mut Following>,
        remote: Option<&Remote>,
        context: &Context,
    ) -> Result<()> {
        self.idle()?;
        context.cancel.check()?;
        desk.order(Order::Start);
        while !desk.catch_up(context) {
            following
                .iter_mut()
                .try_for_each(|own| own.update(context).map(drop))?;
            self.coverages
                .iter_mut()
                .for_each(|own| own.visit(self.gaze.yaw(), context));
            let keys = std::iter::from_fn(|| context.operator.control());
            let cancelled = context.cancel.check().err().map(|_| Control::Stop);
            for control in keys
                .chain(remote.map_or(Vec::new(), Remote::controls))
                .chain(cancelled)
            {
                match (control, &following) {
                    (Control::Zero, Some(own)) => own.tracker.inlet.zero(),
                    _ => desk.apply(control, context),
                }
            }
            self.wait()?;
        }
        self.idle()
    }
}
