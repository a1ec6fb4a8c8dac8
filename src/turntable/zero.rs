//! Works out where the head points when a run starts or resumes.
//!
//! Most controllers forget their angle when they restart, so the reading is compared with the last
//! entry in the journal. If the two cannot be reconciled, that is an error and never a guess.

use serde::{Deserialize, Serialize};

use super::{DeviceAngle, Scale, Settings};
use crate::error::{Error, Result};
use crate::geometry::wrap;

/// A table within this many degrees of yaw 0 counts as parked.
const PARKED_TOLERANCE: f64 = 0.1;

/// What is known of the table. The state is written to the journal before and after every move.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TableState {
    /// The yaw in degrees. It is not wrapped, so it also tells how far the cables are wound.
    pub yaw: f64,
    /// What the device reads at that yaw.
    pub angle: DeviceAngle,
    /// The goal of a move that has begun at that yaw, and is not known to have ended.
    pub heading_for: Option<f64>,
    /// Whether the yaw is right only if nobody has touched the table, and no take has confirmed it yet.
    pub assumed: bool,
}

impl TableState {
    /// Whether the table rests at yaw 0, with its cables unwound.
    pub fn is_parked(&self) -> bool {
        self.yaw.abs() < PARKED_TOLERANCE && self.heading_for.is_none()
    }
}

/// What a run knows before it looks at the table.
#[derive(Clone, Copy, Debug)]
pub enum PriorState {
    /// Nothing is known, so where the table stands becomes yaw 0.
    Fresh,
    /// The last state in the run's journal.
    Journal(TableState),
    /// The user has read this yaw off the table.
    Told(f64),
}

/// The state of a table that is at rest and reads `angle`.
pub fn locate(
    start: PriorState,
    angle: DeviceAngle,
    scale: Scale,
    settings: &Settings,
) -> Result<TableState> {
    let known_at = |yaw: f64| TableState {
        yaw,
        angle,
        heading_for: None,
        assumed: false,
    };
    let assumed_at = |yaw: f64| TableState {
        assumed: true,
        ..known_at(yaw)
    };
    if scale == Scale::Absolute {
        return Ok(known_at(angle.0));
    }
    let last = match start {
        PriorState::Fresh => return Ok(known_at(0.0)),
        PriorState::Told(yaw) => return Ok(assumed_at(yaw)),
        PriorState::Journal(last) => last,
    };

    // This is the yaw if the controller has kept counting since the last entry.
    let mut counted = last.yaw + settings.sign() * (angle.0 - last.angle.0);
    let goal = last.heading_for.unwrap_or(last.yaw);
    let midway = (last.yaw + goal) / 2.0;
    if scale == Scale::Wrapping {
        counted = midway + wrap(counted - midway);
    }
    let slack = settings.reading_tolerance();
    let is_on_path = (counted - midway).abs() <= (goal - last.yaw).abs() / 2.0 + slack;
    let is_at_goal = (counted - goal).abs() <= slack;
    let was_moving = last.heading_for.is_some();
    // A controller reads zero after a power cut.
    let may_have_restarted = scale == Scale::Restarted || wrap(angle.0).abs() <= slack;

    if is_on_path && !may_have_restarted {
        Ok(TableState {
            assumed: last.assumed,
            ..known_at(counted)
        })
    } else if !was_moving && may_have_restarted {
        Ok(assumed_at(last.yaw))
    } else if was_moving && is_at_goal && scale != Scale::Restarted {
        Ok(assumed_at(counted))
    } else if may_have_restarted {
        Err(angle_unknown(format!(
            "it was turning from yaw {:.1} to {goal:.1} when the run ended, and its controller may have restarted since",
            last.yaw
        )))
    } else {
        Err(angle_unknown(format!(
            "it was left at yaw {goal:.1} and has been moved or zeroed since; if its controller kept the zero, it is at {counted:.1}"
        )))
    }
}

fn angle_unknown(why: String) -> Error {
    Error::turntable(format!("the turntable's angle is unknown: {why}")).help(
        "read the yaw off the table, or turn it to a known one, and give it with `--table-at YAW`",
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::turntable::{Sense, TurntableKind};

    /// Locates a table that was left at yaw 40 with a reading of 10, and whose reading falls as it
    /// turns to the left. Returns the yaw, and whether that is only assumed.
    fn resume(heading_for: Option<f64>, reading: f64, scale: Scale) -> Option<(f64, bool)> {
        let last = TableState {
            yaw: 40.0,
            angle: DeviceAngle(10.0),
            heading_for,
            assumed: false,
        };
        let settings = Settings {
            kind: TurntableKind::Lt360,
            positive: Sense::Right,
            ..Settings::default()
        };
        let now = locate(
            PriorState::Journal(last),
            DeviceAngle(reading),
            scale,
            &settings,
        )
        .ok()?;
        Some((now.yaw, now.assumed))
    }

    #[test]
    fn a_controller_that_kept_counting_is_believed() {
        assert_eq!(resume(None, 10.0, Scale::Counted), Some((40.0, false)));
        assert_eq!(
            resume(Some(100.0), 330.0, Scale::Wrapping),
            Some((80.0, false))
        );
    }

    #[test]
    fn after_a_restart_at_rest_the_journal_is_believed_until_a_take_can_tell() {
        assert_eq!(resume(None, 0.0, Scale::Restarted), Some((40.0, true)));
        assert_eq!(resume(None, 360.0, Scale::Wrapping), Some((40.0, true)));
    }

    #[test]
    fn a_restart_in_motion_or_a_foreign_move_leaves_the_angle_unknown() {
        assert_eq!(resume(Some(100.0), 0.0, Scale::Restarted), None);
        assert_eq!(resume(Some(100.0), 0.0, Scale::Wrapping), None);
        assert_eq!(resume(None, 25.0, Scale::Counted), None);
    }
}
