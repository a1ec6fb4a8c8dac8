//! What the daemon shows of the room while jobs come and go: levels, the table's yaw and the head's
//! pose. It also holds the switch that mutes all outputs.
//!
//! The audio thread uses only the [`Meters`] and [`Monitor::is_muted`], neither of which blocks.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;

use crate::geometry::Pose;

/// The highest number of an input or an output that a rig can name.
pub const MOST_CHANNELS: usize = 1024;

#[derive(Default)]
pub struct Monitor {
    pub inputs: PeakMeters,
    pub outputs: PeakMeters,
    /// The outputs of the headphones' own card, if they have one.
    pub headphone_outputs: PeakMeters,
    /// How many times faster than real time a simulated room may run. `None` means no limit.
    pub simulation_speed: Option<f64>,
    muted: AtomicBool,
    /// For each [`CardRole`], the period in frames, or 0 unless a real card runs.
    periods: [AtomicUsize; 2],
    bearings: Mutex<Orientations>,
}

/// Which of a rig's sound cards something is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum CardRole {
    Main,
    Headphones,
}

/// Where the turntable and the tracked head point.
#[derive(Clone, Copy, Default)]
pub struct Orientations {
    /// The yaw that the turntable last reported.
    pub table: Option<f64>,
    /// The head's latest pose, for as long as a tracker gives poses.
    pub head: Option<Pose>,
}

impl Monitor {
    pub fn new(simulation_speed: Option<f64>) -> Self {
        Self {
            simulation_speed,
            ..Self::default()
        }
    }

    /// Mutes or unmutes all outputs. Cancel the job before muting, so that a job which finds its
    /// sound cut short also finds that it has been cancelled.
    pub fn mute(&self, muted: bool) {
        self.muted.store(muted, Ordering::Release);
    }

    pub fn outputs_of(&self, card: CardRole) -> &PeakMeters {
        match card {
            CardRole::Main => &self.outputs,
            CardRole::Headphones => &self.headphone_outputs,
        }
    }

    pub fn is_muted(&self) -> bool {
        self.muted.load(Ordering::Acquire)
    }

    pub fn set_period(&self, card: CardRole, period: Option<usize>) {
        self.periods[card as usize].store(period.unwrap_or(0), Ordering::Relaxed);
    }

    /// The true period of a real card that runs.
    pub fn period(&self, card: CardRole) -> Option<usize> {
        let period = self.periods[card as usize].load(Ordering::Relaxed);
        (period > 0).then_some(period)
    }

    pub fn bearings(&self) -> MutexGuard<'_, Orientations> {
        self.bearings.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A peak meter for each channel, counted from 0.
///
/// A meter holds the bits of the peak plus one, so that 0 can mean that no sample has passed. The
/// bits of positive floats are ordered as the floats are, so an integer maximum finds the peak.
pub struct PeakMeters(Vec<AtomicU32>);

impl Default for PeakMeters {
    fn default() -> Self {
        Self((0..MOST_CHANNELS).map(|_| AtomicU32::new(0)).collect())
    }
}

impl PeakMeters {
    /// Raises the meter of a channel to the peak of `samples`.
    pub fn note(&self, index: usize, samples: &[f32]) {
        let peak = samples.iter().map(|x| x.abs().to_bits()).fold(0, u32::max);
        if let Some(meter) = self.0.get(index) {
            meter.fetch_max(peak.min(1f32.to_bits()) + 1, Ordering::Relaxed);
        }
    }

    /// The peak since the last call, limited to 1. It is `None` if no sample has passed.
    pub fn take(&self, index: usize) -> Option<f32> {
        let bits = self.0.get(index)?.swap(0, Ordering::Relaxed);
        bits.checked_sub(1).map(f32::from_bits)
    }
}
