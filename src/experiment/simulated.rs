//! A simulated listener. It does not hear: it is told what was played, and errs by known laws. That
//! tries out an experiment file, and shows whether the statistics find those laws again.

use super::design::{Condition, Design};
use super::file::SimulationSettings;
use crate::dsp::noise;
use crate::geometry::wrap;
use crate::rig::Route;
use crate::stats;

/// The standard deviation of a judged difference between two spectra, in dB.
const JUDGEMENT_NOISE_DB: f64 = 0.3;

pub struct SimulatedListener<'a> {
    settings: &'a SimulationSettings,
    pub random: fastrand::Rng,
}

impl<'a> SimulatedListener<'a> {
    pub fn new(design: &'a Design, random: fastrand::Rng) -> Self {
        Self {
            settings: &design.file.simulation,
            random,
        }
    }

    fn gaussian(&mut self) -> f64 {
        noise(&mut self.random).into()
    }

    /// The bias applies on the headphones only.
    fn bias(&self, condition: &Condition) -> f64 {
        self.settings.bias * f64::from(condition.route == Route::Headphones)
    }

    /// The direction that is heard, in degrees. A listener who may turn never confuses front and back.
    pub fn direction(&mut self, condition: &Condition, may_turn: bool) -> f64 {
        let target = condition.target(condition.position.point());
        let heard = target + self.bias(condition) + self.settings.spread * self.gaussian();
        let is_confused = !may_turn && self.random.f64() < self.settings.confusions;
        wrap(if is_confused { 180.0 - heard } else { heard })
    }

    pub fn hears_echo(&mut self, condition: &Condition, level_db: f64) -> bool {
        let margin = level_db - self.settings.threshold - self.bias(condition);
        let probability = 1.0 / (1.0 + (-margin / self.settings.slope).exp());
        self.random.f64() < probability
    }

    /// How much a condition sounds like a real loudspeaker, in standard deviations from the middle
    /// between the two routes.
    pub fn realness(&mut self, condition: &Condition) -> f64 {
        let side = match condition.route {
            Route::Speakers => 0.5,
            Route::Headphones => -0.5,
        };
        side * self.settings.sensitivity + self.gaussian()
    }

    /// The option that seems most like the one that was played. Options count from 1.
    pub fn recognise(&mut self, played: usize, options: usize) -> usize {
        let mut best = 1;
        let mut best_likeness = f64::NEG_INFINITY;
        for option in 1..=options {
            let likeness =
                self.settings.sensitivity * f64::from(option == played) + self.gaussian();
            if likeness >= best_likeness {
                best = option;
                best_likeness = likeness;
            }
        }
        best
    }

    /// How much the difference from the reference's spectrum varies over the auditory bands, in dB.
    /// Without a reference, the spectrum is compared with a flat one.
    pub fn colouration(&mut self, condition: &Condition, reference: Option<&Condition>) -> f64 {
        let reference = reference.map_or(&[][..], |reference| &reference.spectrum);
        let mut differences = Vec::new();
        for (band, level) in condition.spectrum.iter().enumerate() {
            differences.push(f64::from(level - reference.get(band).unwrap_or(&0.0)));
        }
        stats::deviation(&differences) + JUDGEMENT_NOISE_DB * self.gaussian()
    }
}
