//! A simulated listener. It does not hear: it is told what was played, and errs by known laws. That
//! tries out a file, and shows whether the statistics find those laws again.

use serde::Deserialize;

use super::design::{Condition, Design};
use crate::dsp::noise;
use crate::error::Result;
use crate::geometry::wrap;
use crate::rig::{Route, Source};
use crate::stats;

/// The file's `[simulation]`.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Traits {
    /// The standard deviation of a heard direction, in degrees.
    spread: f64,
    /// Added on headphones: to a direction in degrees, and to the threshold in dB.
    bias: f64,
    /// The share of front/back confusions with a head that stays.
    confusions: f64,
    /// An echo at L dB is heard with the probability 1 / (1 + exp((threshold − L) / slope)).
    threshold: f64,
    slope: f64,
    /// d′ between the two routes, or between the options of a choice.
    sensitivity: f64,
}

impl Default for Traits {
    fn default() -> Self {
        Self {
            spread: 3.0,
            bias: 0.0,
            confusions: 0.05,
            threshold: -25.0,
            slope: 1.5,
            sensitivity: 0.0,
        }
    }
}

impl Traits {
    pub fn check(&self, source: &Source) -> Result<()> {
        source.within("simulation.spread", self.spread, 0.0..=180.0, "°")?;
        source.within("simulation.bias", self.bias, -180.0..=180.0, "")?;
        source.within("simulation.confusions", self.confusions, 0.0..=1.0, "")?;
        source.within("simulation.threshold", self.threshold, -90.0..=40.0, " dB")?;
        source.within("simulation.slope", self.slope, 0.01..=40.0, " dB")?;
        source.within("simulation.sensitivity", self.sensitivity, 0.0..=20.0, "")
    }
}

/// In dB: how unsure it is of a difference between two spectra.
const JUDGEMENT_DB: f64 = 0.3;

pub struct Listener<'a> {
    traits: &'a Traits,
    pub random: fastrand::Rng,
}

impl<'a> Listener<'a> {
    pub fn new(design: &'a Design, random: fastrand::Rng) -> Self {
        Self {
            traits: &design.file.simulation,
            random,
        }
    }

    fn gauss(&mut self) -> f64 {
        noise(&mut self.random).into()
    }

    fn bias(&self, condition: &Condition) -> f64 {
        self.traits.bias * f64::from(condition.route == Route::Headphones)
    }

    pub fn direction(&mut self, condition: &Condition, may_turn: bool) -> f64 {
        let target = condition.target(condition.position.point());
        let heard = target + self.bias(condition) + self.traits.spread * self.gauss();
        let is_confused = !may_turn && self.random.f64() < self.traits.confusions;
        wrap(if is_confused { 180.0 - heard } else { heard })
    }

    pub fn hears_echo(&mut self, condition: &Condition, level_db: f64) -> bool {
        let margin = level_db - self.traits.threshold - self.bias(condition);
        self.random.f64() < 1.0 / (1.0 + (-margin / self.traits.slope).exp())
    }

    /// How much it sounds like a loudspeaker, in standard deviations from the middle between the routes.
    pub fn realness(&mut self, condition: &Condition) -> f64 {
        let side = if condition.route == Route::Speakers {
            0.5
        } else {
            -0.5
        };
        side * self.traits.sensitivity + self.gauss()
    }

    /// Of so many options, the one that seems most like the `heard` one. They count from 1.
    pub fn recognise(&mut self, heard: usize, options: usize) -> usize {
        let likeness = |own: usize| {
            (
                self.traits.sensitivity * f64::from(own == heard) + self.gauss(),
                own,
            )
        };
        (1..=options)
            .map(likeness)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(1, |own| own.1)
    }

    /// In dB: how much the difference between two spectra varies over the auditory bands.
    pub fn colouration(&mut self, condition: &Condition, reference: Option<&Condition>) -> f64 {
        let other = |n: usize| {
            reference
                .and_then(|own| own.spectrum.get(n))
                .unwrap_or(&0.0)
        };
        let differences: Vec<f64> = condition
            .spectrum
            .iter()
            .enumerate()
            .map(|(n, own)| (own - other(n)).into())
            .collect();
        stats::deviation(&differences) + JUDGEMENT_DB * self.gauss()
    }
}
