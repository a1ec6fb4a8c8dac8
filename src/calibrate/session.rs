//! What every calibration works with, and the steps that several calibrations share.

use crate::analysis::schedule::EDGE_BAND;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::Position;
use crate::measure::positioner::HeadPositioner;
use crate::measure::recorder::TakeRecorder;
use crate::progress::Progress;
use crate::rig::calibration::Corrections;
use crate::rig::{Devices, Rig};
use crate::turntable::{Person, PriorState};

pub struct CalibrationSession<'a> {
    pub rig: &'a Rig,
    pub devices: Devices<'a>,
    /// Whoever confirms a step that is done by hand, such as putting the headphones on.
    pub person: &'a dyn Person,
    pub progress: &'a dyn Progress,
}

impl CalibrationSession<'_> {
    /// Starts a recorder with the head at the centre. `played` is the rig whose takes are wanted,
    /// which may be a variant of the session's rig.
    pub(super) fn recorder(&self, played: &Rig) -> Result<TakeRecorder> {
        self.recorder_at(Position::default(), played)
    }

    pub(super) fn recorder_at(&self, position: Position, played: &Rig) -> Result<TakeRecorder> {
        let card = self.devices.card(position)?;
        TakeRecorder::start(played, position, card, self.devices.clock())
    }

    /// Starts a recorder for a calibration that plays nothing on a loudspeaker or an earphone.
    pub(super) fn quiet_recorder(&self) -> Result<TakeRecorder> {
        let centre = Position::default();
        let card = self.devices.quiet_card(centre)?;
        TakeRecorder::start(self.rig, centre, card, self.devices.clock())
    }

    /// Opens the turntable. Unless it finds its home, the head must face the front.
    pub(super) fn positioner(&self) -> Result<HeadPositioner> {
        HeadPositioner::open(self.rig, &self.devices, PriorState::Fresh, self.progress)
    }

    /// Fails unless the sweep's band is wide enough to time the direct sound.
    pub(super) fn require_wide_band(&self) -> Result<()> {
        if self.rig.schedule().shows_direct_sound() {
            return Ok(());
        }
        let [low, high] = EDGE_BAND;
        let message = format!("this calibration needs a `band` that covers {low} to {high} Hz");
        Err(self.rig.source.error_at("sweep.band", message))
    }

    /// Reads the corrections of the microphones, and warns of each that is out of date.
    pub(super) fn microphone_corrections(&self) -> Result<Corrections> {
        let corrections = Corrections::of_microphones(self.rig)?;
        for message in &corrections.stale {
            self.progress.warn(Code::CalibrationStale, message.clone());
        }
        Ok(corrections)
    }
}
