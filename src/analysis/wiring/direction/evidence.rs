//! The measured cues of direction, and the cues that a sphere would give under each hypothesis.

use crate::analysis::wiring::{StatedGeometry, TakeArrivals};
use crate::geometry::SPEED_OF_SOUND;
use crate::model::head::Sphere;
use crate::stats::{self, upper_median};

/// The limits of a head's time differences, as multiples of the sphere's.
const SMALLEST_HEAD: f64 = 0.65;
const LARGEST_HEAD: f64 = 1.4;

/// Only a larger cue than this says anything about the head's size, or about its having two ears.
const LATERAL_US: f64 = 200.0;

/// Cues in µs. There is a row for each loudspeaker of the evidence, with a cue for each take.
pub type Cues = Vec<Vec<f64>>;

/// What the turntable does when it is told to turn.
#[derive(Clone, Copy, PartialEq)]
pub enum Table {
    Normal,
    Reversed,
    Stuck,
}

impl Table {
    /// The true yaw as a multiple of the stated one.
    fn factor(self) -> f64 {
        match self {
            Self::Normal => 1.0,
            Self::Reversed => -1.0,
            Self::Stuck => 0.0,
        }
    }
}

/// One possible state of the ears and the table.
#[derive(Clone, Copy)]
pub struct Hypothesis {
    pub ears_swapped: bool,
    pub table: Table,
}

impl Hypothesis {
    /// All six hypotheses, starting with the one without a fault.
    pub fn all() -> impl Iterator<Item = Self> {
        [false, true].into_iter().flat_map(|ears_swapped| {
            [Table::Normal, Table::Reversed, Table::Stuck].map(|table| Self {
                ears_swapped,
                table,
            })
        })
    }
}

/// The cues of those loudspeakers that could be heard in every take.
pub struct Evidence<'a> {
    pub claim: &'a StatedGeometry,
    /// The stated yaw of each take.
    pub yaws: Vec<f64>,
    /// The loudspeaker of each row of `cues`.
    pub speakers: Vec<usize>,
    pub cues: Cues,
    /// Whether the left and the right ear work.
    live_ears: [bool; 2],
}

impl<'a> Evidence<'a> {
    /// Returns `None` if the microphones are not ears, or if nothing could be heard.
    pub fn gather(
        claim: &'a StatedGeometry,
        takes: &[TakeArrivals],
        at_wrong_distance: &[usize],
    ) -> Option<Self> {
        let first = takes.first()?;
        if !claim.binaural {
            return None;
        }
        let live_ears = [0, 1].map(|ear| first.arrivals.iter().any(|ears| ears[ear].is_some()));
        if live_ears == [false, false] {
            return None;
        }

        let mut evidence = Self {
            claim,
            yaws: takes.iter().map(|take| take.yaw).collect(),
            speakers: Vec::new(),
            cues: Vec::new(),
            live_ears,
        };
        for speaker in 0..claim.places.len() {
            // The cue of a single ear rests on the stated distance.
            if !evidence.has_both_ears() && at_wrong_distance.contains(&speaker) {
                continue;
            }
            let cues: Option<Vec<f64>> = takes
                .iter()
                .map(|take| evidence.measured_cue(speaker, take))
                .collect();
            if let Some(cues) = cues {
                evidence.speakers.push(speaker);
                evidence.cues.push(cues);
            }
        }
        (!evidence.speakers.is_empty()).then_some(evidence)
    }

    pub fn has_both_ears(&self) -> bool {
        self.live_ears == [true, true]
    }

    /// The factor of each ear's delay in the cue, which is right minus left. A dead ear gets 0.
    fn ear_weights(&self) -> [f64; 2] {
        let [left, right] = self.live_ears.map(f64::from);
        [-left, right]
    }

    fn measured_cue(&self, speaker: usize, take: &TakeArrivals) -> Option<f64> {
        let flight = self.claim.places[speaker].length() / SPEED_OF_SOUND;
        let weights = self.ear_weights();
        let weighted_delay = |ear: usize| {
            let arrival = take.arrivals[speaker][ear].as_ref()?;
            Some(1e6 * weights[ear] * (arrival.seconds - flight))
        };
        (0..2)
            .filter(|ear| self.live_ears[*ear])
            .map(weighted_delay)
            .sum()
    }

    /// The cues that the average sphere would give.
    fn sphere_prediction(&self, hypothesis: Hypothesis) -> Cues {
        let weights = self.ear_weights();
        let cue = |speaker: usize, yaw: f64| {
            let source = self.claim.places[speaker].seen_at(hypothesis.table.factor() * yaw);
            let mut delays = Sphere::AVERAGE.ear_delays(source);
            if hypothesis.ears_swapped {
                delays.reverse();
            }
            1e6 * (weights[0] * delays[0] + weights[1] * delays[1])
        };
        self.speakers
            .iter()
            .map(|speaker| self.yaws.iter().map(|yaw| cue(*speaker, *yaw)).collect())
            .collect()
    }

    /// Whether both ears hear every loudspeaker at the same time, although some lie to the side
    /// whether the table turns or not.
    pub fn lacks_time_differences(&self) -> bool {
        let expects_lateral_cue = |table: Table| {
            let predicted = self.sphere_prediction(Hypothesis {
                ears_swapped: false,
                table,
            });
            predicted.iter().flatten().any(|cue| cue.abs() > LATERAL_US)
        };
        let largest = stats::max(self.cues.iter().flatten().map(|cue| cue.abs()));
        self.has_both_ears()
            && expects_lateral_cue(Table::Normal)
            && expects_lateral_cue(Table::Stuck)
            && largest < LATERAL_US / 4.0
    }

    /// The sphere's cues, fitted to the measured ones. With two ears the head's size is fitted, and
    /// with one ear a delay that all loudspeakers share.
    pub fn fitted_prediction(&self, hypothesis: Hypothesis) -> Cues {
        let mut predicted = self.sphere_prediction(hypothesis);
        let mut size = 1.0;
        let mut shared_delay = 0.0;
        if self.has_both_ears() {
            size = self.head_size(&predicted);
        } else {
            let pairs = self.cues.iter().flatten().zip(predicted.iter().flatten());
            shared_delay = stats::median(pairs.map(|(measured, sphere)| measured - sphere));
        }
        for cue in predicted.iter_mut().flatten() {
            *cue = size * *cue + shared_delay;
        }
        predicted
    }

    /// The measured cues as a multiple of the sphere's, from those that lie on the same side.
    fn head_size(&self, sphere_cues: &Cues) -> f64 {
        let pairs = self.cues.iter().flatten().zip(sphere_cues.iter().flatten());
        let ratios: Vec<f64> = pairs
            .filter(|(_, sphere)| sphere.abs() > LATERAL_US)
            .map(|(measured, sphere)| measured / sphere)
            .filter(|ratio| *ratio > 0.0)
            .collect();
        if ratios.is_empty() {
            return 1.0;
        }
        upper_median(ratios).clamp(SMALLEST_HEAD, LARGEST_HEAD)
    }
}
