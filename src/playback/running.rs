//! What goes on beside the audio thread while sound plays.

use std::time::Duration;

use super::controller::Controller;
use super::load::YawCoverage;
use super::player::Order;
use crate::audio::live::Live;
use crate::clock::{Clock, GLANCE, Throttle};
use crate::error::Result;
use crate::finding::Code;
use crate::job::Context;
use crate::operator::{Control, Remote};
use crate::progress::Progress;
use crate::tracker::SharedPose;
use crate::tracker::session::TrackerSession;

/// Controls end a nap at once, and the audio thread sees a cancellation for itself. Waking more
/// often would cost a tenth of all that playback takes.
const NAP: Duration = Duration::from_millis(50);

pub struct Running<'a> {
    /// Whether time passes only when the stream is asked.
    pub simulated: bool,
    /// Whether the operator may give controls.
    pub attended: bool,
    pub live: Live,
    pub clock: &'a dyn Clock,
    pub pace: Throttle,
    pub margin: Duration,
    pub coverages: Vec<YawCoverage>,
    pub gaze: SharedPose,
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
        desk: &mut Controller,
        mut following: Option<&mut TrackerSession>,
        remote: Option<&Remote>,
        context: &Context,
    ) -> Result<()> {
        self.idle()?;
        context.control().check()?;
        desk.order(Order::Start);
        while !desk.catch_up(context) {
            context.control().heed_pause();
            following
                .iter_mut()
                .try_for_each(|own| own.update(context).map(drop))?;
            self.coverages
                .iter_mut()
                .for_each(|own| own.warn_if_uncovered(self.gaze.yaw(), context));
            for control in self.nap(remote, context) {
                match (control, &following) {
                    (Control::Zero, Some(own)) => own.tracker.inlet.zero(),
                    _ => desk.apply(control, context),
                }
            }
            self.pace.keep(self.clock);
            self.live.look()?;
        }
        self.idle()
    }

    /// Closes the card, and returns what the microphones heard.
    pub fn into_recording(mut self, context: &Context) -> Vec<Vec<f32>> {
        if self.live.recording.is_full() {
            context.warn(
                Code::RecordingCut,
                "the recording reached its limit of size, and ends early".to_owned(),
            );
        }
        std::mem::take(&mut self.live.recording.channels)
    }

    /// The controls that have come meanwhile.
    fn nap(&self, remote: Option<&Remote>, context: &Context) -> Vec<Control> {
        let nap = if self.simulated { Duration::ZERO } else { NAP };
        let key = |patience| context.operator.control(patience);
        match (remote, self.attended) {
            (Some(remote), true) => key(Duration::ZERO)
                .into_iter()
                .chain(remote.controls(nap.min(GLANCE)))
                .collect(),
            (Some(remote), false) => remote.controls(nap),
            (None, true) => key(nap).into_iter().collect(),
            (None, false) => {
                std::thread::sleep(nap);
                Vec::new()
            }
        }
    }
}
