//! Tells from a deconvolved response whether the recording holds the sweep, and all of it.
//!
//! The right sweep collapses into one arrival, at which every octave starts at once. Noise stays
//! noise, and another sweep, or the same one at another speed, stays a sweep.

use std::array::from_fn;

use crate::dsp::octaves::{BANDS, CENTRES, Lanes, Octaves};
use crate::dsp::{energy, peak, peak_index, samples};
use crate::stats;

/// A response's peak is at least this many times its RMS value. Noise reaches 5.5, or 7.5 if it
/// fills only half of the delays.
const LEAST_CREST_FACTOR: f64 = 8.0;

/// Sound has arrived when it reaches this share of its peak. The share lies above the side lobes of
/// a band-limited impulse (0.22), and above the third harmonic of a square wave (0.33).
const ARRIVAL_SHARE: f64 = 0.35;

/// The loudest reflection comes at most this long after the direct sound.
const LATEST_REFLECTION_SECONDS: f64 = 0.05;

/// The second harmonic of an exponential sweep comes one octave's time early. That is more than
/// this share of the sweep's length.
const HARMONIC_LEAD_SHARE: f64 = 0.05;

/// The direct sound of a wide band rises to its peak within this time.
const RISE_SECONDS: f64 = 0.0005;

/// The octaves' arrivals are found in blocks of this length.
const BLOCK_SECONDS: f64 = 0.0005;

/// A loudspeaker and a room can part the arrivals of two neighbouring octaves by this time, plus
/// this number of periods of the lower octave.
const SPREAD_SECONDS: f64 = 0.002;
const SPREAD_PERIODS: f64 = 3.0;

/// Only this number of the highest octaves is compared, since their arrivals are the sharpest.
const COMPARED_OCTAVES: usize = 5;

/// The arrivals are those of another sweep if this number of neighbouring pairs lies too far apart.
const LEAST_PARTED_PAIRS: usize = 3;

/// How a recording fails to hold its sweep.
#[derive(Clone, Copy, Debug)]
pub enum Misfit {
    /// Nothing stands out from the noise.
    NoSweep,
    /// The octaves arrive one after another.
    OtherSweep,
    /// The direct sound lies this long before sample 0.
    StartsLate { seconds: f64 },
    /// The sweep went on for this long after the recording's end.
    StopsEarly { seconds: f64 },
}

struct OctaveArrival {
    hertz: f64,
    seconds: f64,
}

pub struct ArrivalCheck {
    /// The length of the sweep in samples.
    sweep_length: usize,
    rate: u32,
    /// The band of the response in Hz.
    band: [f64; 2],
    bank: Octaves,
}

impl ArrivalCheck {
    pub fn new(sweep_length: usize, rate: u32, band: [f64; 2]) -> Self {
        Self {
            sweep_length,
            rate,
            band,
            bank: Octaves::new(rate),
        }
    }

    /// `response` runs from one sweep's length before sample 0 to the recording's length. A silent
    /// response is not judged.
    pub fn misfit(&self, response: &[f32]) -> Option<Misfit> {
        let highest = f64::from(peak(response));
        if highest == 0.0 {
            return None;
        }
        let arrivals = self.octave_arrivals(response);
        if arrivals.is_empty() && !stands_out(highest.powi(2), energy(response), response.len()) {
            return Some(Misfit::NoSweep);
        }
        if are_parted(&arrivals) {
            return Some(Misfit::OtherSweep);
        }

        let rate = f64::from(self.rate);
        let sweep_length = self.sweep_length as f64;
        let recording_length = response.len() as f64 - sweep_length;
        let delay = self.direct_sound(response) as f64 - sweep_length;
        let overhang = delay + sweep_length - recording_length;
        // A peak cannot be placed more exactly than within a part of the shortest period.
        let tolerance = rate / self.band[1] / 4.0;
        if delay < -tolerance {
            let seconds = -delay / rate;
            Some(Misfit::StartsLate { seconds })
        } else if overhang > tolerance {
            let seconds = overhang / rate;
            Some(Misfit::StopsEarly { seconds })
        } else {
            None
        }
    }

    /// The sample at which the direct sound has its peak. A reflection may be louder.
    fn direct_sound(&self, response: &[f32]) -> usize {
        let loudest = peak_index(response);
        let harmonic_lead = (HARMONIC_LEAD_SHARE * self.sweep_length as f64) as usize;
        let reach = samples(LATEST_REFLECTION_SECONDS, self.rate).min(harmonic_lead);
        let threshold = ARRIVAL_SHARE as f32 * response[loudest].abs();
        let mut direct = (loudest.saturating_sub(reach)..loudest)
            .find(|sample| response[*sample].abs() >= threshold)
            .unwrap_or(loudest);

        // A narrow band rises slowly, so climb until nothing higher follows.
        let [low, high] = self.band;
        let rise = samples(RISE_SECONDS.max(1.0 / (high - low)), self.rate);
        loop {
            let end = loudest.min(direct.saturating_add(rise));
            match peak_index(&response[direct..=end]) {
                0 => return direct,
                step => direct += step,
            }
        }
    }

    /// The arrival in each octave of the band that stands out from its noise, from low to high.
    fn octave_arrivals(&self, response: &[f32]) -> Vec<OctaveArrival> {
        let block = samples(BLOCK_SECONDS, self.rate).max(1);
        let mut block_peaks: Vec<Lanes> = Vec::with_capacity(response.len() / block);
        let mut peaks: Lanes = [0.0; BANDS];
        let mut energies: Lanes = [0.0; BANDS];
        let mut filled = 0;
        self.bank.filter(
            response.iter().copied(),
            #[inline(always)]
            |y| {
                peaks = from_fn(|n| peaks[n].max(y[n] * y[n]));
                energies = from_fn(|n| energies[n] + y[n] * y[n]);
                filled += 1;
                if filled == block {
                    block_peaks.push(std::mem::take(&mut peaks));
                    filled = 0;
                }
            },
        );

        let [low, high] = self.band;
        let filter_delays = self.bank.delays();
        let arrival = |octave: usize| {
            let hertz = f64::from(CENTRES[octave]);
            let mut powers = block_peaks.iter().map(|peaks| peaks[octave]);
            let highest = stats::max(powers.clone());
            let is_excited = (low..=high).contains(&hertz);
            if !is_excited || !stands_out(highest, energies[octave], response.len()) {
                return None;
            }
            let first = powers.position(|power| power >= ARRIVAL_SHARE.powi(2) * highest)?;
            let seconds = (first * block) as f64 / f64::from(self.rate) - filter_delays[octave];
            Some(OctaveArrival { hertz, seconds })
        };
        (0..self.bank.count).filter_map(arrival).collect()
    }
}

/// Whether the peak of a signal of this `energy` and `length` is too high for noise.
fn stands_out(peak_power: f64, energy: f64, length: usize) -> bool {
    peak_power >= LEAST_CREST_FACTOR.powi(2) * energy / length as f64
}

/// Whether the highest octaves arrive further apart than a loudspeaker and a room can explain.
fn are_parted(arrivals: &[OctaveArrival]) -> bool {
    let compared = &arrivals[arrivals.len().saturating_sub(COMPARED_OCTAVES)..];
    let is_parted = |pair: &&[OctaveArrival]| {
        let allowed = SPREAD_SECONDS + SPREAD_PERIODS / pair[0].hertz;
        (pair[1].seconds - pair[0].seconds).abs() > allowed
    };
    compared.windows(2).filter(is_parted).count() >= LEAST_PARTED_PAIRS
}
