//! Where the head points when a run starts or resumes. Most controllers forget it.

use serde::{Deserialize, Serialize};

use super::{DeviceAngle, Scale, Settings};
use crate::error::{Error, Result};
use crate::geometry::wrap;

/// What is known of the table. It is written to the journal before and after every move.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TableState {
    /// Not wrapped, so it also tells how far the cables are wound.
    pub yaw: f64,
    /// What the device reads at that yaw.
    pub angle: DeviceAngle,
    /// The yaw for which it has set off from there.
    pub heading_for: Option<f64>,
    /// Whether this rests on nobody having touched the table, and no take has confirmed it yet.
    pub assumed: bool,
}

impl TableState {
    /// Whether it rests at yaw 0, with its cables unwound.
    pub fn is_parked(&self) -> bool {
        self.yaw.abs() < 0.1 && self.heading_for.is_none()
    }
}

/// What a run knows before it looks at the table.
#[derive(Clone, Copy, Debug)]
pub enum Start {
    /// Nothing: where the table stands is yaw 0.
    Fresh,
    Journal(TableState),
    /// The user has read off this yaw.
    Told(f64),
}

/// The whereabouts of a table that is at rest and reads `angle`.
pub fn find(
    start: Start,
    angle: DeviceAngle,
    scale: Scale,
    settings: &Settings,
) -> Result<TableState> {
    let at = |yaw: f64, assumed: bool| TableState {
        yaw,
        angle,
        heading_for: None,
        assumed,
    };
    let last = match start {
        _ if scale == Scale::Absolute => return Ok(at(angle.0, false)),
        Start::Fresh => return Ok(at(0.0, false)),
        Start::Told(yaw) => return Ok(at(yaw, true)),
        Start::Journal(last) => last,
    };

    let goal = last.heading_for.unwrap_or(last.yaw);
    let midway = (last.yaw + goal) / 2.0;
    let mut counted = last.yaw + settings.sign() * (angle.0 - last.angle.0);
    if scale == Scale::Wrapping {
        counted = midway + wrap(counted - midway);
    }
    let on_its_way = (counted - midway).abs() <= (goal - last.yaw).abs() / 2.0 + settings.slack();
    let arrived = (counted - goal).abs() <= settings.slack();
    // A controller reads zero after a power cut.
    let fresh = scale == Scale::Restarted || wrap(angle.0).abs() <= settings.slack();

    match last.heading_for {
        _ if on_its_way && !fresh => Ok(at(counted, last.assumed)),
        None if fresh => Ok(at(last.yaw, true)),
        Some(_) if arrived && scale != Scale::Restarted => Ok(at(counted, true)),
        Some(goal) if fresh => Err(unknown(format!(
            "it was turning from yaw {:.1} to {goal:.1} when the run ended, and its controller may have restarted since",
            last.yaw
        ))),
        _ => Err(unknown(format!(
            "it was left at yaw {goal:.1} and has been moved or zeroed since; if its controller kept the zero, it is at {counted:.1}"
        ))),
    }
}

fn unknown(why: String) -> Error {
    Error::turntable(format!("the turntable's angle is unknown: {why}")).help(
        "read the yaw off the table, or turn it to a known one, and give it with `--table-at YAW`",
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::turntable::{Kind, Sense};

    /// Left at yaw 40 with a reading of 10, on a table whose reading falls to the left.
    fn found(heading_for: Option<f64>, reading: f64, scale: Scale) -> Option<(f64, bool)> {
        let last = TableState {
            yaw: 40.0,
            angle: DeviceAngle(10.0),
            heading_for,
            assumed: false,
        };
        let settings = Settings {
            kind: Kind::Lt360,
            positive: Sense::Right,
            ..Settings::default()
        };
        let now = find(Start::Journal(last), DeviceAngle(reading), scale, &settings).ok()?;
        Some((now.yaw, now.assumed))
    }

    #[test]
    fn a_controller_that_kept_counting_is_believed() {
        assert_eq!(found(None, 10.0, Scale::Counted), Some((40.0, false)));
        assert_eq!(
            found(Some(100.0), 330.0, Scale::Wrapping),
            Some((80.0, false))
        );
    }

    #[test]
    fn after_a_restart_at_rest_the_journal_is_believed_until_a_take_can_tell() {
        assert_eq!(found(None, 0.0, Scale::Restarted), Some((40.0, true)));
        assert_eq!(found(None, 360.0, Scale::Wrapping), Some((40.0, true)));
    }

    #[test]
    fn a_restart_in_motion_or_a_foreign_move_leaves_the_angle_unknown() {
        assert_eq!(found(Some(100.0), 0.0, Scale::Restarted), None);
        assert_eq!(found(Some(100.0), 0.0, Scale::Wrapping), None);
        assert_eq!(found(None, 25.0, Scale::Counted), None);
    }
}
