//! Makes sure that the head faces yaw 0, since the routes are compared with the dataset's yaw 0.
//!
//! A motorised table leaves a note when it stops elsewhere. Any other turn, such as of a manual
//! table, shows in the times between the ears.

use crate::analysis::wiring::arrivals;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::geometry::Point;
use crate::model::head::Sphere;
use crate::progress::Progress;
use crate::rig::{Rig, TableNote};
use crate::stats;

/// Times between the ears that differ from the dataset's by less than this, as an RMS value, show no
/// turn. For a loudspeaker in front, it is the effect of 3°.
const LEAST_CHANGE_SECONDS: f64 = 25e-6;

/// Two yaws fit equally well within this time, which is the effect of half a degree.
const EQUAL_FIT_SECONDS: f64 = 4.5e-6;

/// A turn counts as the cause of the change if it leaves no more than this share of it unexplained.
const MOST_UNEXPLAINED: f64 = 0.5;

/// A head that is turned by this many degrees spoils the match. A smaller turn may also be the
/// effect of the headphones that the head now wears.
const SPOILING_DEGREES: u32 = 10;

/// How the time between the ears for one loudspeaker differs from that in the dataset.
pub struct TimeChange {
    /// Where the loudspeaker is, seen from a head at yaw 0.
    place: Point,
    seconds: f64,
}

impl TimeChange {
    /// This is `None` if an ear has no direct sound.
    pub fn of(place: Point, real: &[&[f32]], stored: &[&[f32]], rate: u32) -> Option<Self> {
        let seconds = time_between_ears(real, rate)? - time_between_ears(stored, rate)?;
        Some(Self { place, seconds })
    }

    /// What remains of the change if a spherical head is turned to `yaw`.
    fn unexplained_at(&self, yaw: f64) -> f64 {
        let modelled = |yaw: f64| {
            let [left, right] = Sphere::AVERAGE.ear_delays(self.place.seen_at(yaw));
            right - left
        };
        self.seconds - (modelled(yaw) - modelled(0.0))
    }
}

fn time_between_ears(ears: &[&[f32]], rate: u32) -> Option<f64> {
    match &arrivals(ears, rate, |_| true)[..] {
        [Some(left), Some(right)] => Some(right.seconds - left.seconds),
        _ => None,
    }
}

/// Fails if an earlier command has left the table away from yaw 0. The table is not driven back
/// unasked, because somebody may have turned it by hand since.
pub fn require_parked_table(rig: &Rig) -> Result<()> {
    if rig.turntable.home || !rig.turntable.kind.has_motor() {
        return Ok(());
    }
    let Some(state) = TableNote::of(rig).read()? else {
        return Ok(());
    };
    let message = format!(
        "an earlier command left the table near yaw {:.0}, and the routes are matched at yaw 0",
        state.heading_for.unwrap_or(state.yaw)
    );
    let path = rig.source.path.display();
    Err(Error::check(message).help(format!(
        "run `aurig turn {path} 0`, or `aurig turn {path} --zero` if the head already faces the front"
    )))
}

/// Warns or fails if the `changes` show a turned head. Another program's dataset may be of another
/// head, so it gives no more than a warning.
pub fn check_head(
    changes: &[TimeChange],
    dataset: &BrirSet,
    progress: &dyn Progress,
) -> Result<()> {
    let Some(yaw) = apparent_yaw(changes) else {
        return Ok(());
    };
    let message = format!(
        "the head seems to stand near yaw {yaw}, and not as at yaw 0 of {}",
        dataset.path().display()
    );
    let advice = "turn the table until the head faces the front, and calibrate again";
    let was_measured = dataset.catalogue.reader.text("RigFile").is_some();
    if was_measured && yaw.unsigned_abs() >= SPOILING_DEGREES {
        return Err(Error::check(message).help(advice));
    }
    progress.warn(Code::TableOffZero, format!("{message}: {advice}"));
    Ok(())
}

/// The yaw in whole degrees that explains the `changes` best, if a turn explains them at all.
fn apparent_yaw(changes: &[TimeChange]) -> Option<i32> {
    let unexplained = |yaw: i32| {
        stats::rms(
            changes
                .iter()
                .map(|change| change.unexplained_at(yaw.into())),
        )
    };
    if changes.is_empty() || unexplained(0) < LEAST_CHANGE_SECONDS {
        return None;
    }
    // A single loudspeaker fits two yaws that mirror each other, so the search begins at the front
    // and takes the first yaw that is nearly as good as the best.
    let yaws = || (1..=180).flat_map(|degrees| [degrees, -degrees]);
    let least = stats::min(yaws().map(unexplained));
    let yaw = yaws().find(|yaw| unexplained(*yaw) <= least + EQUAL_FIT_SECONDS)?;
    (least <= MOST_UNEXPLAINED * unexplained(0)).then_some(yaw)
}
