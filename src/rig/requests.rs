//! Checks a command's options against the rig.

use super::Rig;
use crate::error::{Error, Result};
use crate::geometry::Position;

/// A listening position within this many metres of a loudspeaker is a typing error.
const NEAREST_SPEAKER: f64 = 0.099;

/// An angle of more than this many degrees is a typing error.
const LARGEST_ANGLE: f64 = 1e6;

impl Rig {
    /// Fails if the listener would be inside a loudspeaker.
    pub fn check_position(&self, position: Position) -> Result<()> {
        for speaker in &self.speakers {
            if (speaker.place() - position.point()).length() < NEAREST_SPEAKER {
                let name = &speaker.name;
                return Err(Error::input(format!(
                    "position {position} is inside loudspeaker {name}"
                )));
            }
        }
        Ok(())
    }

    /// The error for a yaw that the turntable may not reach.
    pub fn beyond_limits(&self, yaw: f64) -> Error {
        let [low, high] = self.turntable.limits;
        self.source.error_at(
            "turntable.limits",
            format!("yaw {yaw} is beyond the turntable's limits of {low} to {high}"),
        )
    }

    /// Fails unless the turntable can stop at this angle, given the size of its steps.
    pub fn check_step(&self, degrees: f64) -> Result<()> {
        let table = &self.turntable;
        if !degrees.is_finite() || degrees.abs() > LARGEST_ANGLE {
            return Err(Error::input(format!("{degrees} is not an angle")));
        }
        if !table.has_step(degrees) {
            let message = format!(
                "a {} turntable moves in steps of {}°, so not to {degrees}",
                table.kind,
                table.kind.step()
            );
            return Err(self.source.error_at("turntable.kind", message));
        }
        Ok(())
    }

    /// Checks `--table-at`, by which the user says where a turntable stands that cannot tell.
    pub fn check_table_at(&self, table_at: Option<f64>) -> Result<()> {
        let Some(yaw) = table_at else {
            return Ok(());
        };
        let table = &self.turntable;
        if table.home || !table.kind.is_hardware() {
            return Err(Error::input(
                "--table-at is only for a motorised turntable that does not home",
            ));
        }
        let [low, high] = table.limits;
        if !(low..=high).contains(&yaw) {
            let error = Error::input(format!(
                "--table-at {yaw} is beyond the turntable's limits of {low} to {high}"
            ));
            return Err(error.help(
                "give it as the cables are wound: negative if the head has turned to the right",
            ));
        }
        self.check_step(yaw)
    }
}
