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
//! The longest delay of any loudspeaker's own signal processing is added to w.
//!
//! A loudspeaker with a band of its own gets the same sweep at the same time, but faded out beyond
//! that band. So one deconvolution serves all, and the fade stays in that loudspeaker's response.

use serde::{Deserialize, Serialize};

use crate::dsp::sweep::Sweep;
use crate::dsp::{band_limit, samples};

/// Silence before the first sweep, in which the background noise is measured.
const LEAD_IN_SECONDS: f64 = 0.3;

/// Signal-to-noise ratios and comparisons use this part of the sweep's band. Outside it
/// loudspeakers roll off, and rumble would condemn takes that are good for listening.
const JUDGED_BAND: [f64; 2] = [100.0, 16000.0];

/// The least band, in Hz, that gives the direct sound a clear edge. With a narrower band, an arrival
/// rings for longer than sound needs to cross a head.
pub const EDGE_BAND: [f64; 2] = [200.0, 3500.0];

/// A loudspeaker that plays this band, in Hz, is like the others. Its direct sound still has a
/// clear edge, since its sweep and its own roll-off reach lower.
const MAIN_BAND: [f64; 2] = [300.0, 3500.0];

/// What a take must know of one loudspeaker.
#[derive(Clone, Copy, Debug)]
pub struct SpeakerProfile {
    /// The part of the sweep's band that the loudspeaker plays, in Hz.
    pub band: [f64; 2],
    pub is_subwoofer: bool,
    /// The time that the loudspeaker's own signal processing takes.
    pub delay_seconds: f64,
}

impl SpeakerProfile {
    /// Whether the loudspeaker plays all of `band`.
    pub fn covers(&self, band: [f64; 2]) -> bool {
        self.band[0] <= band[0] && self.band[1] >= band[1]
    }
}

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
    /// One profile for each loudspeaker.
    pub profiles: Vec<SpeakerProfile>,
    /// The silence before the first sweep.
    pub lead_in: usize,
    /// The time w from the start of one sweep to the start of the next.
    pub spacing: usize,
    /// The length D of each response.
    pub response: usize,
    /// The longest delay of any loudspeaker's own signal processing.
    longest_delay: usize,
}

impl Schedule {
    pub fn new(
        rate: u32,
        sweep: Sweep,
        profiles: Vec<SpeakerProfile>,
        response_seconds: f64,
        harmonics: u32,
        mode: Mode,
    ) -> Self {
        let response = samples(response_seconds, rate);
        let gap = match mode {
            Mode::Overlapped => sweep.lead(harmonics).min(sweep.seconds),
            Mode::Sequential => sweep.seconds,
        };
        let delays = profiles
            .iter()
            .map(|profile| samples(profile.delay_seconds, rate));
        let longest_delay = delays.max().unwrap_or(0);
        Self {
            rate,
            sweep,
            speakers: profiles.len(),
            profiles,
            lead_in: samples(LEAD_IN_SECONDS, rate),
            spacing: longest_delay + response + (gap * f64::from(rate)).ceil() as usize,
            response,
            longest_delay,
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
            + self.longest_delay
            + self.response
    }

    pub fn seconds(&self, samples: usize) -> f64 {
        samples as f64 / f64::from(self.rate)
    }

    /// Whether the band is wide enough for the direct sound to have one clear edge.
    pub fn shows_direct_sound(&self) -> bool {
        self.sweep.band[0] <= EDGE_BAND[0] && self.sweep.band[1] >= EDGE_BAND[1]
    }

    /// Whether a loudspeaker plays less than the sweep's band.
    pub fn is_band_limited(&self, speaker: usize) -> bool {
        self.profiles[speaker].band != self.sweep.band
    }

    /// Whether a loudspeaker is a subwoofer, or lacks so much of the sweep's band that its response
    /// cannot be compared with those of the others.
    pub fn is_narrow(&self, speaker: usize) -> bool {
        let profile = &self.profiles[speaker];
        let needed = common_band(self.sweep.band, MAIN_BAND);
        profile.is_subwoofer || !profile.covers(needed)
    }

    /// The loudspeakers that are not narrow, or all if there are no others.
    pub fn reference_speakers(&self) -> Vec<usize> {
        let all = 0..self.speakers;
        let mains: Vec<usize> = all
            .clone()
            .filter(|speaker| !self.is_narrow(*speaker))
            .collect();
        if mains.is_empty() {
            all.collect()
        } else {
            mains
        }
    }

    /// The width of the sweep's band as a multiple of that of a loudspeaker's band. Energies can be
    /// compared between loudspeakers after they are multiplied by this.
    pub fn bandwidth_ratio(&self, speaker: usize) -> f64 {
        let width = |[low, high]: [f64; 2]| high - low;
        width(self.sweep.band) / width(self.profiles[speaker].band)
    }

    /// What a loudspeaker plays in place of the samples of the whole `sweep`, if it has a band of
    /// its own.
    pub fn limited_sweep(&self, speaker: usize, sweep: &[f32]) -> Option<Vec<f32>> {
        if !self.is_band_limited(speaker) {
            return None;
        }
        // An envelope, unlike a filter, cannot overshoot the level that the user has set.
        let faded = sweep.iter().enumerate().map(|(n, x)| {
            let hertz = self.sweep.frequency_at(self.seconds(n));
            x * band_limit::gain_at(self.profiles[speaker].band, hertz) as f32
        });
        Some(faded.collect())
    }

    /// The band in Hz in which a loudspeaker that plays the whole sweep is judged.
    pub fn judged_band(&self) -> [f64; 2] {
        judged_part(self.sweep.band)
    }

    /// The band in Hz in which one loudspeaker is judged. For a subwoofer that is all of its band.
    pub fn judged_band_of(&self, speaker: usize) -> [f64; 2] {
        let profile = &self.profiles[speaker];
        if profile.is_subwoofer {
            profile.band
        } else {
            judged_part(profile.band)
        }
    }
}

fn common_band(one: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    [one[0].max(other[0]), one[1].min(other[1])]
}

/// The part of `band` that lies within [`JUDGED_BAND`], or all of it if that is less than an octave.
fn judged_part(band: [f64; 2]) -> [f64; 2] {
    let common = common_band(band, JUDGED_BAND);
    if common[1] >= 2.0 * common[0] {
        common
    } else {
        band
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
        let profile = SpeakerProfile {
            band: sweep.band,
            is_subwoofer: false,
            delay_seconds: 0.0,
        };
        for (mode, seconds) in [(Mode::Overlapped, 16.69), (Mode::Sequential, 42.0)] {
            let schedule = Schedule::new(48000, sweep, vec![profile; 12], 0.5, 5, mode);
            assert!((schedule.seconds(schedule.end() - schedule.lead_in) - seconds).abs() < 0.005);
        }
    }
}
