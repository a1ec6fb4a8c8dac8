//! When each loudspeaker's sweep starts within a take (Majdak et al. 2007).
//!
//! After deconvolution, response i occupies D seconds from i·w, and its harmonic k lies R ln k
//! earlier. With K the highest harmonic that matters, nothing collides when
//!
//! ```text
//! w = D + R ln K   (overlapped)        w = T + D   (sequential)
//! ```
//!
//! Linear sweeps are always sequential, since their harmonics do not gather in one place.

use serde::{Deserialize, Serialize};

use crate::dsp::samples;
use crate::dsp::sweep::Sweep;

/// Silence before the first sweep, in which the background noise is measured.
const LEAD_IN_SECONDS: f64 = 0.3;

/// Signal-to-noise ratios and comparisons use this part of the sweep's band. Outside it
/// loudspeakers roll off, and rumble would condemn takes that are good for listening.
const JUDGED_BAND: [f64; 2] = [100.0, 16000.0];

/// The least band, in Hz, that gives the direct sound a clear edge. With a narrower band, an arrival
/// rings for longer than sound needs to cross a head.
pub const EDGE_BAND: [f64; 2] = [200.0, 3500.0];

/// Whether a sweep may start while the previous loudspeaker's sweep still plays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Overlapped,
    Sequential,
}

/// The times of the sweeps in one take. All lengths are in samples.
#[derive(Clone, Debug)]
pub struct Schedule {
    pub rate: u32,
    pub sweep: Sweep,
    pub speakers: usize,
    /// The silence before the first sweep.
    pub lead_in: usize,
    /// The time w from the start of one sweep to the start of the next.
    pub spacing: usize,
    /// The length D of each response.
    pub response: usize,
}

impl Schedule {
    pub fn new(
        rate: u32,
        sweep: Sweep,
        speakers: usize,
        response_seconds: f64,
        harmonics: u32,
        mode: Mode,
    ) -> Self {
        let response = samples(response_seconds, rate);
        let gap = match mode {
            Mode::Overlapped => sweep.lead(harmonics).min(sweep.seconds),
            Mode::Sequential => sweep.seconds,
        };
        Self {
            rate,
            sweep,
            speakers,
            lead_in: samples(LEAD_IN_SECONDS, rate),
            spacing: response + (gap * f64::from(rate)).ceil() as usize,
            response,
        }
    }

    /// The sample at which a loudspeaker's sweep starts.
    pub fn start(&self, speaker: usize) -> usize {
        self.lead_in + speaker * self.spacing
    }

    /// The sample at which the last loudspeaker's sweep has died away.
    pub fn end(&self) -> usize {
        self.start(self.speakers.saturating_sub(1))
            + samples(self.sweep.seconds, self.rate)
            + self.response
    }

    pub fn seconds(&self, samples: usize) -> f64 {
        samples as f64 / f64::from(self.rate)
    }

    /// Whether the band is wide enough for the direct sound to have one clear edge.
    pub fn shows_direct_sound(&self) -> bool {
        self.sweep.band[0] <= EDGE_BAND[0] && self.sweep.band[1] >= EDGE_BAND[1]
    }

    /// The part of the sweep's band, in Hz, that lies within [`JUDGED_BAND`]. If that is less than
    /// an octave, the whole of the sweep's band is judged.
    pub fn judged_band(&self) -> [f64; 2] {
        let [low, high] = self.sweep.band;
        let common = [low.max(JUDGED_BAND[0]), high.min(JUDGED_BAND[1])];
        if common[1] >= 2.0 * common[0] {
            common
        } else {
            self.sweep.band
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// (N − 1) w + T + D with w = 0.5 s + 0.699 s, against N (T + D).
    #[test]
    fn twelve_overlapped_sweeps_take_16_69_seconds_in_place_of_42() {
        let sweep = Sweep {
            law: crate::dsp::sweep::Law::Exponential,
            seconds: 3.0,
            band: [20.0, 20000.0],
            amplitude: 1.0,
        };
        for (mode, seconds) in [(Mode::Overlapped, 16.69), (Mode::Sequential, 42.0)] {
            let schedule = Schedule::new(48000, sweep, 12, 0.5, 5, mode);
            assert!((schedule.seconds(schedule.end() - schedule.lead_in) - seconds).abs() < 0.005);
        }
    }
}
