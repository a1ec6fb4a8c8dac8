//! What a front can see of the room while jobs come and go, and its switch for silence.
//!
//! The audio thread uses the [`Meters`] and [`Monitor::is_muted`], neither of which waits.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::geometry::Pose;

/// No card has more inputs, or more outputs, that a rig can name.
pub const MOST_CHANNELS: usize = 1024;

#[derive(Default)]
pub struct Monitor {
    pub inputs: Meters,
    pub outputs: Meters,
    /// How many times faster than the wall's clock a simulated room may run. `None` is no limit.
    pub simulation_speed: Option<f64>,
    muted: AtomicBool,
    bearings: Mutex<Bearings>,
}

#[derive(Clone, Copy, Default)]
pub struct Bearings {
    /// The yaw that the turntable last reported.
    pub table: Option<f64>,
    /// While a tracker gives poses.
    pub head: Option<Pose>,
}

impl Monitor {
    pub fn new(simulation_speed: Option<f64>) -> Self {
        Self {
            simulation_speed,
            ..Self::default()
        }
    }

    /// Cancel the job first: one that finds its sound cut short then also finds why.
    pub fn mute(&self, muted: bool) {
        self.muted.store(muted, Ordering::Release);
    }

    pub fn is_muted(&self) -> bool {
        self.muted.load(Ordering::Acquire)
    }

    pub fn bearings(&self) -> MutexGuard<'_, Bearings> {
        self.bearings.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// For each channel, by its index: one more than the bits of its peak, or 0 before any sample.
/// The bits of magnitudes are ordered as the magnitudes are.
pub struct Meters(Vec<AtomicU32>);

impl Default for Meters {
    fn default() -> Self {
        Self((0..MOST_CHANNELS).map(|_| AtomicU32::new(0)).collect())
    }
}

impl Meters {
    pub fn note(&self, index: usize, samples: &[f32]) {
        let peak = samples.iter().map(|x| x.abs().to_bits()).fold(0, u32::max);
        if let Some(meter) = self.0.get(index) {
            meter.fetch_max(peak.min(1f32.to_bits()) + 1, Ordering::Relaxed);
        }
    }

    /// The peak since the last call, up to 1, unless no sample has passed.
    pub fn take(&self, index: usize) -> Option<f32> {
        let bits = self.0.get(index)?.swap(0, Ordering::Relaxed);
        bits.checked_sub(1).map(f32::from_bits)
    }
}
