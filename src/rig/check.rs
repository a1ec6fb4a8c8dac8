//! Checks everything about a rig that can be checked without a device. The first fault is reported,
//! with an error that points at its line.

mod headphone_card;
mod playback;
mod receiver;
mod room;
mod simulator;
mod speakers;
mod sweep;
mod texts;
mod turntable;
mod wiring;

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::Rig;
use crate::error::Result;

const HIGHEST_CHANNEL: f64 = crate::monitor::MOST_CHANNELS as f64;

/// The frames that a card's buffer may have.
const BUFFER_SIZES: RangeInclusive<f64> = 16.0..=16384.0;

/// A take is held in memory several times over. This many frames are 11 minutes at 48 kHz.
const LONGEST_TAKE: usize = 1 << 25;

pub fn check(rig: &Rig) -> Result<()> {
    check_list_lengths(rig)?;
    receiver::check(rig)?;
    headphone_card::check(rig)?;
    wiring::check(rig)?;
    sweep::check(rig)?;
    speakers::check(rig)?;
    sweep::check_take_length(rig)?;
    turntable::check(rig)?;
    simulator::check(rig)?;
    texts::check(rig)?;
    room::check(rig)?;
    check_quality(rig)?;
    playback::check(rig)
}

fn check_list_lengths(rig: &Rig) -> Result<()> {
    for (key, count) in [("sweep.band", 2), ("turntable.limits", 2), ("sim.room", 3)] {
        rig.require_list_length(key, count)?;
    }
    Ok(())
}

fn check_quality(rig: &Rig) -> Result<()> {
    let quality = &rig.quality;
    rig.within("quality.retries", quality.retries, 0.0..=20.0, "")?;
    rig.within("quality.min_snr", quality.min_snr, 0.0..=150.0, " dB")?;
    rig.within("quality.max_drift", quality.max_drift, -100.0..=20.0, " dB")
}

impl Rig {
    /// Fails with the message `otherwise` at the line of `key`, unless the condition `holds`.
    fn require(&self, key: &str, holds: bool, otherwise: impl Display) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.source.error_at(key, otherwise))
        }
    }

    /// Fails if the list at `key` has more than `count` numbers. The TOML parser silently drops the
    /// surplus items of a list with a fixed length.
    fn require_list_length(&self, key: &str, count: usize) -> Result<()> {
        let has_surplus = self.source.has(&format!("{key}.{count}"));
        let why = format!(
            "this list takes {count} numbers: commas separate them, so write decimals with a point"
        );
        self.require(key, !has_surplus, why)
    }

    /// Fails unless the `value` of `key` lies in `range`.
    fn within(
        &self,
        key: &str,
        value: impl Into<f64>,
        range: RangeInclusive<f64>,
        unit: &str,
    ) -> Result<()> {
        self.source.within(key, value, range, unit)
    }

    /// Like [`Rig::within`], for a key that may be left out.
    fn within_if_set(
        &self,
        key: &str,
        value: Option<impl Into<f64>>,
        range: RangeInclusive<f64>,
        unit: &str,
    ) -> Result<()> {
        match value {
            Some(value) => self.within(key, value, range, unit),
            None => Ok(()),
        }
    }
}
