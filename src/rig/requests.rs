//! Checks a command's options against the rig.

use super::Rig;
use crate::error::{Error, Result};
use crate::geometry::Position;

/// A head this close to a loudspeaker, in metres, is a typing error.
const NEAREST_SPEAKER: f64 = 0.099;

impl Rig {
    pub fn check_position(&self, position: Position) -> Result<()> {
        match self
            .speakers
            .iter()
            .find(|speaker| (speaker.place() - position.point()).length() < NEAREST_SPEAKER)
        {
            Some(speaker) => Err(Error::input(format!(
                "position {position} is inside loudspeaker {}",
                speaker.name
            ))),
            None => Ok(()),
        }
    }

    pub fn beyond_limits(&self, yaw: f64) -> Error {
        let [low, high] = self.turntable.limits;
        self.source.blame(
            "turntable.limits",
            format!("yaw {yaw} is beyond the turntable's limits of {low} to {high}"),
        )
    }

    pub fn check_step(&self, degrees: f64) -> Result<()> {
        let table = &self.turntable;
        if !degrees.is_finite() || degrees.abs() > 1e6 {
            return Err(Error::input(format!("{degrees} is not an angle")));
        } else if !table.has_step(degrees) {
            let message = format!(
                "a {} turntable moves in steps of {}°, so not to {degrees}",
                table.kind,
                table.kind.step()
            );
            return Err(self.source.blame("turntable.kind", message));
        }
        Ok(())
    }

    pub fn check_table_at(&self, table_at: Option<f64>) -> Result<()> {
        let (table, [low, high]) = (&self.turntable, self.turntable.limits);
        match table_at {
            Some(_) if table.home || !table.kind.is_hardware() => Err(Error::input(
                "--table-at is only for a motorised turntable that does not home",
            )),
            Some(yaw) if !(low..=high).contains(&yaw) => {
                let error = Error::input(format!(
                    "--table-at {yaw} is beyond the turntable's limits of {low} to {high}"
                ));
                Err(error.help(
                    "give it as the cables are wound: negative if the head has turned to the right",
                ))
            }
            Some(yaw) => self.check_step(yaw),
            None => Ok(()),
        }
    }
}
