//! Works out where the head points when a run starts or resumes.
//!
//! Most controllers forget their angle when they restart, so the reading is compared with the latest
//! known state. That is the last entry in the run's journal, unless another command has used the table
//! since. If state and reading cannot be reconciled, that is an error and never a guess.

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
    /// The zero from which the yaw counts.
    #[serde(default)]
    pub zero: Zero,
    /// A number that rises with each state, from one command to the next. It tells which of two
    /// states is the later one, and needs no clock for that.
    #[serde(default)]
    pub serial: u64,
}

/// Where yaw 0 lies. Commands may put it at different angles of the table. As long as aurig follows
/// the table without a break, these zeros form a series, within which yaws can be converted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Zero {
    /// A random number that names the series. It is 0 in states that were stored without a zero.
    series: u32,
    /// The degrees by which this zero lies to the left of the first zero of the series.
    offset: f64,
}

impl Zero {
    fn of_new_series() -> Self {
        Self {
            series: fastrand::u32(1..),
            offset: 0.0,
        }
    }
}

impl TableState {
    /// Whether the table rests at yaw 0, with its cables unwound.
    pub fn is_parked(&self) -> bool {
        self.yaw.abs() < PARKED_TOLERANCE && self.heading_for.is_none()
    }

    /// The state after the present angle has been made yaw 0.
    pub(super) fn zeroed_here(self) -> Self {
        let zero = Zero {
            offset: self.zero.offset + self.yaw,
            ..self.zero
        };
        Self {
            yaw: 0.0,
            assumed: false,
            zero,
            ..self
        }
    }

    /// The same state, with its yaws counted from another zero of its series.
    fn counted_from(self, zero: Zero) -> Self {
        let shift = self.zero.offset - zero.offset;
        Self {
            yaw: self.yaw + shift,
            heading_for: self.heading_for.map(|goal| goal + shift),
            zero,
            ..self
        }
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

/// What the controller of a table at rest reports.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub angle: DeviceAngle,
    pub scale: Scale,
}

/// The state of a table that is at rest. `noted` is the state in which the last command left it.
pub fn locate(
    start: PriorState,
    noted: Option<TableState>,
    reading: Reading,
    settings: &Settings,
) -> Result<TableState> {
    let known_at = |yaw: f64| TableState {
        yaw,
        angle: reading.angle,
        heading_for: None,
        assumed: false,
        zero: Zero::of_new_series(),
        serial: noted.map_or(0, |noted| noted.serial),
    };
    if reading.scale == Scale::Absolute {
        return Ok(known_at(reading.angle.0));
    }
    match start {
        PriorState::Fresh => {
            // An interrupted run may need to know how far the new zero lies from its own.
            let followed = noted.and_then(|noted| follow(noted, reading, settings).ok());
            Ok(followed.map_or(known_at(0.0), TableState::zeroed_here))
        }
        PriorState::Told(yaw) => Ok(TableState {
            assumed: true,
            ..known_at(yaw)
        }),
        PriorState::Journal(journal) => resume(journal, noted, reading, settings),
    }
}

/// Locates the table for a run whose journal ends with the state `journal`.
fn resume(
    journal: TableState,
    noted: Option<TableState>,
    reading: Reading,
    settings: &Settings,
) -> Result<TableState> {
    let Some(later) = later_state(journal, noted, settings) else {
        return follow(journal, reading, settings);
    };
    let is_related = later.zero.series == journal.zero.series;
    let located = if is_related {
        follow(later.counted_from(journal.zero), reading, settings)
    } else {
        // Nothing relates the two zeros, but each was meant to be the front.
        follow(later, reading, settings)
    };
    // A controller that has kept counting may show that the journal is right after all.
    let is_later_state_certain = is_related && noted.is_some();
    let state = if is_later_state_certain || may_have_restarted(reading, settings) {
        located?
    } else {
        located.or_else(|_| follow(journal, reading, settings))?
    };
    // The other command may have been told a wrong yaw, so a take must confirm this one.
    Ok(TableState {
        assumed: true,
        serial: later.serial,
        ..state
    })
}

/// The state in which another command has left the table since the last entry in the journal.
fn later_state(
    journal: TableState,
    noted: Option<TableState>,
    settings: &Settings,
) -> Option<TableState> {
    if let Some(noted) = noted {
        return (noted.serial >= journal.serial && noted != journal).then_some(noted);
    }
    // A state without a serial was noted only while the table was away from yaw 0. If the note is
    // gone, another command has parked the table.
    let has_been_parked = journal.serial == 0 && !journal.is_parked();
    has_been_parked.then(|| TableState {
        yaw: 0.0,
        angle: DeviceAngle(journal.angle.0 - settings.sign() * journal.yaw),
        heading_for: None,
        ..journal
    })
}

/// A controller reads zero after a power cut.
fn may_have_restarted(reading: Reading, settings: &Settings) -> bool {
    reading.scale == Scale::Restarted || wrap(reading.angle.0).abs() <= settings.reading_tolerance()
}

/// Works out the present state from the `last` state that the table had, and its reading.
fn follow(last: TableState, reading: Reading, settings: &Settings) -> Result<TableState> {
    let Reading { angle, scale } = reading;
    let at_rest = |yaw: f64, assumed: bool| TableState {
        yaw,
        angle,
        heading_for: None,
        assumed,
        ..last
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
    let may_have_restarted = may_have_restarted(reading, settings);

    if is_on_path && !may_have_restarted {
        Ok(at_rest(counted, last.assumed))
    } else if !was_moving && may_have_restarted {
        Ok(at_rest(last.yaw, true))
    } else if was_moving && is_at_goal && scale != Scale::Restarted {
        Ok(at_rest(counted, true))
    } else if may_have_restarted {
        Err(angle_unknown(format!(
            "it was turning from yaw {:.1} to {goal:.1} when the last command ended, and its controller may have restarted since",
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

    /// A table at yaw 40 with a reading of 10.
    const LEFT_AT_40: TableState = TableState {
        yaw: 40.0,
        angle: DeviceAngle(10.0),
        heading_for: None,
        assumed: false,
        zero: Zero {
            series: 1,
            offset: 0.0,
        },
        serial: 7,
    };

    /// Locates a table whose reading falls as it turns to the left.
    fn locate_at(
        start: PriorState,
        noted: Option<TableState>,
        degrees: f64,
        scale: Scale,
    ) -> Option<TableState> {
        let settings = Settings {
            kind: TurntableKind::Lt360,
            positive: Sense::Right,
            ..Settings::default()
        };
        let angle = DeviceAngle(degrees);
        locate(start, noted, Reading { angle, scale }, &settings).ok()
    }

    /// The yaw with which a run goes on, and whether that is only assumed.
    fn resume_from(
        journal: TableState,
        noted: Option<TableState>,
        reading: f64,
        scale: Scale,
    ) -> Option<(f64, bool)> {
        let now = locate_at(PriorState::Journal(journal), noted, reading, scale)?;
        Some((now.yaw, now.assumed))
    }

    /// Resumes from [`LEFT_AT_40`], when no other command has used the table.
    fn resume(heading_for: Option<f64>, reading: f64, scale: Scale) -> Option<(f64, bool)> {
        let last = TableState {
            heading_for,
            ..LEFT_AT_40
        };
        resume_from(last, Some(last), reading, scale)
    }

    #[test]
    fn the_later_of_journal_and_note_counts() {
        let at_15 = |serial: u64| TableState {
            yaw: 15.0,
            serial,
            ..LEFT_AT_40
        };
        for (serial, yaw) in [(9, 15.0), (5, 40.0)] {
            let now = resume_from(LEFT_AT_40, Some(at_15(serial)), 0.0, Scale::Restarted);
            assert_eq!(now, Some((yaw, true)));
        }
    }

    #[test]
    fn a_run_keeps_its_zero_when_another_command_has_made_a_new_one() {
        let fresh = locate_at(PriorState::Fresh, Some(LEFT_AT_40), 0.0, Scale::Restarted).unwrap();
        assert_eq!(fresh.yaw, 0.0);
        let turned = TableState {
            yaw: -15.0,
            serial: 9,
            ..fresh
        };
        let now = resume_from(LEFT_AT_40, Some(turned), 0.0, Scale::Restarted);
        assert_eq!(now, Some((25.0, true)));
    }

    #[test]
    fn another_command_that_ended_in_motion_leaves_the_angle_unknown() {
        let under_way = TableState {
            heading_for: Some(0.0),
            serial: 9,
            ..LEFT_AT_40
        };
        let now = resume_from(LEFT_AT_40, Some(under_way), 0.0, Scale::Restarted);
        assert_eq!(now, None);
    }

    #[test]
    fn a_journal_without_serials_whose_note_is_gone_means_a_parked_table() {
        let stored = r#"{"yaw": 40.0, "angle": 10.0, "heading_for": null, "assumed": false}"#;
        let journal: TableState = serde_json::from_str(stored).unwrap();
        for (noted, reading, scale, yaw) in [
            (None, 0.0, Scale::Restarted, 0.0),
            (None, 50.0, Scale::Wrapping, 0.0),
            (None, 10.0, Scale::Wrapping, 40.0),
            (Some(journal), 0.0, Scale::Restarted, 40.0),
        ] {
            assert_eq!(
                resume_from(journal, noted, reading, scale),
                Some((yaw, true))
            );
        }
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
