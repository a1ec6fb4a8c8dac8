//! Deconvolves both ears of a recording as a whole, and finds its sweeps.
//!
//! Each sweep collapses into one response. Its harmonics lie less than one sweep's length before it,
//! and no other sweep can begin within that length.

use std::ops::Range;
use std::path::Path;

use super::sweep::{GAP_SECONDS, PlayedSweep};
use crate::dsp::deconvolve::Deconvolver;
use crate::dsp::{energy, onset, peak, peak_index, samples};
use crate::error::{Error, Result};
use crate::formats::sound::Sound;

/// A response's peak is at least this many times the RMS value around it. Noise reaches 5.5.
const LEAST_CREST_FACTOR: f64 = 8.0;

/// A peak below this share of the track's highest is crosstalk, and not a loudspeaker.
const FAINTEST_SHARE: f32 = 0.01;

/// Two sweeps begin at least this share of their length apart. It is less than 1, since the loudest
/// sample of a response is not always its first.
const CLOSEST_SHARE: f64 = 0.9;

/// The loudest reflection comes at most this long after the direct sound.
const LATEST_REFLECTION_SECONDS: f64 = 0.05;

/// The second harmonic of an exponential sweep comes more than this share of its length early.
const HARMONIC_LEAD_SHARE: f64 = 0.05;

/// No head delays a sound by more than this from ear to ear.
const LONGEST_INTERAURAL_SECONDS: f64 = 0.001;

pub struct Track<'a> {
    pub recorded: &'a [Vec<f32>; 2],
    pub sweep: &'a PlayedSweep,
    /// The response at each ear. It begins one sweep's length before the recording does, so the
    /// index of an arrival is the frame of the recording at which its sweep ends.
    pub deconvolved: [Vec<f32>; 2],
}

/// Where one sweep was found. All values are in samples.
#[derive(Clone, Copy)]
pub struct Arrival {
    /// The index at which the direct sound reaches the centre of the head.
    pub index: usize,
    /// How much later that is than Impulcifer has played the sweep.
    pub latency: isize,
    /// How much of the response follows before the next sweep disturbs it.
    undisturbed: usize,
}

impl<'a> Track<'a> {
    pub fn new(recorded: &'a [Vec<f32>; 2], sweep: &'a PlayedSweep) -> Self {
        let frames = recorded[0].len();
        let lead = sweep.samples.len();
        let mut deconvolver = Deconvolver::new(&sweep.samples, sweep.rate, sweep.band, frames);
        let deconvolved = recorded
            .each_ref()
            .map(|ear| deconvolver.response_with_lead(ear, lead));
        Self {
            recorded,
            sweep,
            deconvolved,
        }
    }

    pub fn rate(&self) -> u32 {
        self.sweep.rate
    }

    /// The arrival of each of the `count` sweeps that the name lists, or `None` where there is none.
    pub fn arrival_of_each(&self, count: usize, path: &Path) -> Result<Vec<Option<Arrival>>> {
        let indices: Vec<usize> = self
            .peaks()
            .into_iter()
            .map(|at| self.direct_sound(at))
            .collect();
        let miscounted = || {
            Error::input(format!(
                "{} holds {} sweeps in a pair of channels for which its name lists {count}",
                path.display(),
                indices.len()
            ))
        };
        if indices.len() > count {
            let help = "list every sweep in the name, with X for one that is not wanted: FC,X.wav";
            return Err(miscounted().help(help));
        }

        let mut arrivals = vec![None; count];
        for (order, index) in indices.iter().copied().enumerate() {
            let slot = if indices.len() == count {
                Some(order)
            } else {
                self.slot_by_time(index)
            };
            let Some(slot) = slot.filter(|slot| *slot < count && arrivals[*slot].is_none()) else {
                return Err(miscounted().help(
                    "their times do not tell which is missing, so list only the recorded loudspeakers",
                ));
            };
            arrivals[slot] = Some(Arrival {
                index,
                latency: index as isize - self.played_index(slot) as isize,
                undisturbed: self.undisturbed(index, indices.get(order + 1).copied()),
            });
        }
        Ok(arrivals)
    }

    /// The index of the arrival of the sweep in this `slot`, if there were no latency.
    fn played_index(&self, slot: usize) -> usize {
        let gap = samples(GAP_SECONDS, self.rate());
        self.sweep.samples.len() + gap + slot * self.sweep.period
    }

    /// Which sweep of Impulcifer's sequence arrives at `index`, if the latency is less than its gap.
    fn slot_by_time(&self, index: usize) -> Option<usize> {
        let period = self.sweep.period;
        let slot = (index + period / 2).checked_sub(self.played_index(0))? / period;
        let tolerance = samples(GAP_SECONDS, self.rate()).min(period / 3);
        (index.abs_diff(self.played_index(slot)) <= tolerance).then_some(slot)
    }

    fn undisturbed(&self, index: usize, next: Option<usize>) -> usize {
        let length = self.sweep.samples.len();
        // Only harmonics of a very high order come earlier than half a sweep.
        next.map_or(usize::MAX, |next| (next - index).saturating_sub(length / 2))
    }

    /// The loudest sample of each response, in the order of time.
    fn peaks(&self) -> Vec<usize> {
        let [left, right] = &self.deconvolved;
        let louder = |(left, right): (&f32, &f32)| left.abs().max(right.abs());
        let envelope: Vec<f32> = left.iter().zip(right).map(louder).collect();
        let faintest = FAINTEST_SHARE * peak(&envelope);
        let closest = (CLOSEST_SHARE * self.sweep.samples.len() as f64) as usize;

        let mut unsearched = envelope.clone();
        let mut peaks = Vec::new();
        loop {
            let index = peak_index(&unsearched);
            if unsearched[index] <= faintest {
                break;
            }
            // The reverberation of a louder peak is not the highest in its surroundings.
            let is_highest = envelope[index] >= peak(&envelope[self.surroundings(index)]);
            if is_highest && (0..2).any(|ear| self.stands_out(ear, index)) {
                peaks.push(index);
            }
            unsearched[self.within(index, closest)].fill(0.0);
        }
        peaks.sort_unstable();
        peaks
    }

    /// Whether this ear has a peak near `index` that noise does not explain.
    pub fn stands_out(&self, ear: usize, index: usize) -> bool {
        let around = &self.deconvolved[ear][self.surroundings(index)];
        let rms = (energy(around) / around.len() as f64).sqrt();
        f64::from(self.peak_near(ear, index)) > LEAST_CREST_FACTOR * rms
    }

    pub fn peak_near(&self, ear: usize, index: usize) -> f32 {
        peak(&self.deconvolved[ear][self.within(index, self.reach())])
    }

    /// Half a sweep's length to both sides of `index`.
    pub fn surroundings(&self, index: usize) -> Range<usize> {
        self.within(index, self.sweep.samples.len() / 2)
    }

    fn within(&self, index: usize, distance: usize) -> Range<usize> {
        index.saturating_sub(distance)..(index + distance + 1).min(self.deconvolved[0].len())
    }

    /// How far the direct sound can be from the loudest sample, without being taken for a harmonic.
    fn reach(&self) -> usize {
        let harmonic_lead = (HARMONIC_LEAD_SHARE * self.sweep.samples.len() as f64) as usize;
        samples(LATEST_REFLECTION_SECONDS, self.rate()).min(harmonic_lead)
    }

    /// When the sound whose peak is at `loudest` reaches the centre of the head. That is halfway
    /// between the ears' onsets, unless noise has hidden the onset at the fainter ear.
    fn direct_sound(&self, loudest: usize) -> usize {
        let near = self.within(loudest, self.reach());
        let [left, right] = self.deconvolved.each_ref().map(|ear| &ear[near.clone()]);
        let longest = samples(LONGEST_INTERAURAL_SECONDS, self.rate());
        let centre = if onset(left).abs_diff(onset(right)) <= longest {
            onset(left).midpoint(onset(right))
        } else if peak(left) > peak(right) {
            onset(left)
        } else {
            onset(right)
        };
        near.start + centre
    }

    /// Both ears' responses, with the direct sound after `flight` samples. They last as long as
    /// Impulcifer's gap.
    pub fn responses(&self, arrival: Arrival, flight: usize) -> Sound {
        let length = samples(GAP_SECONDS, self.rate());
        let cut = |ear: &Vec<f32>| {
            let missing = flight.saturating_sub(arrival.index);
            let start = arrival.index.saturating_sub(flight);
            let end = arrival.index.saturating_add(arrival.undisturbed);
            let mut response = vec![0.0; missing];
            response.extend(ear[start..end.min(ear.len())].iter().take(length));
            response.resize(length, 0.0);
            response
        };
        Sound {
            rate: self.rate(),
            channels: self.deconvolved.iter().map(cut).collect(),
        }
    }
}
