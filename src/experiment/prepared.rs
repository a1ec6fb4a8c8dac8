//! Each condition's sound: its stimulus, its dataset, its loudspeakers and its level. All that can
//! be wrong with them is found here, before the first trial.

mod blocks;
mod condition_audio;
mod datasets;

use std::collections::BTreeMap;

use jiff::Timestamp;

use self::condition_audio::{ConditionAudio, describe, voice};
use self::datasets::Datasets;
use super::design::Design;
use super::folder::Start;
use super::procedure::Kind;
use super::stimulus::Stimulus;
use super::trial::{Interval, Task};
use super::{Request, levels};
use crate::dsp::biquad::Biquad;
use crate::dsp::{gain, samples, stimuli};
use crate::error::{Error, Result};
use crate::formats::sofa::BrirSet;
use crate::formats::sound;
use crate::geometry::{Point, speakers};
use crate::job::Context;
use crate::playback::routes;
use crate::progress::Progress;
use crate::rig::{Rig, Route};
use crate::stats::rounded;

pub struct PreparedExperiment {
    pub design: Design,
    pub rate: u32,
    pub stimuli: Vec<Stimulus>,
    pub rings: Vec<BrirSet>,
    /// One for each condition.
    pub voices: Vec<ConditionAudio>,
    pub level_db_spl: Option<f64>,
    checksums: BTreeMap<String, String>,
}

impl PreparedExperiment {
    pub fn of(mut design: Design, rig: &Rig, request: &Request, context: &Context) -> Result<Self> {
        let rate = rig.audio.sample_rate;
        let stimuli = read_stimuli(&design, rate, context)?;
        let mut datasets = Datasets::new(&design, rig, request, context)?;
        let mut voices = Vec::new();
        for condition in &design.conditions {
            context.control().check()?;
            voices.push(voice(
                &design,
                condition,
                (&stimuli, rig),
                &mut datasets,
                context,
            )?);
        }
        let rings = datasets.rings;
        for (condition, voice) in design.conditions.iter_mut().zip(&voices) {
            describe(condition, &design.rows[condition.row], voice);
        }

        let mark = |own: &BrirSet| {
            Ok((
                own.path().display().to_string(),
                routes::dataset_marks(own)?.0,
            ))
        };
        let mut cast = Self {
            checksums: rings.iter().map(mark).collect::<Result<_>>()?,
            level_db_spl: None,
            design,
            rate,
            stimuli,
            rings,
            voices,
        };
        levels::set(&mut cast, rig, context)?;
        Ok(cast)
    }

    /// The dataset that a condition is heard through.
    pub fn rendered(&self, condition: usize) -> Option<usize> {
        self.voices[condition]
            .ring
            .filter(|_| self.design.conditions[condition].route == Route::Headphones)
    }

    /// Of all loudspeakers that these conditions use.
    pub fn places(&self, conditions: &[usize]) -> Vec<Point> {
        let mut all = Vec::new();
        for place in conditions.iter().flat_map(|own| &self.voices[*own].places) {
            if speakers::find(&[*place], &all).is_err() {
                all.push(*place);
            }
        }
        all
    }

    /// The channels that a voice's mix takes, at their level.
    pub fn signal(&self, interval: &Interval) -> Vec<Vec<f32>> {
        let voice = &self.voices[interval.condition];
        let row = &self.design.rows[self.design.conditions[interval.condition].row];
        let delay = |milliseconds: f64| samples(milliseconds / 1e3, self.rate).max(1);
        let mut channels = self.stimuli[voice.stimulus].signal(interval.seed);
        for channel in &mut channels {
            if let Some([milliseconds, level]) = row.comb {
                *channel = stimuli::comb(channel, delay(milliseconds), level);
            }
            let low = row
                .low_pass
                .map(|own| Biquad::steep_low_pass(own, self.rate));
            let high = row
                .high_pass
                .map(|own| Biquad::steep_high_pass(own, self.rate));
            low.into_iter()
                .chain(high)
                .flatten()
                .for_each(|mut own| own.filter(channel));
            let factor = gain(voice.gain_db) as f32;
            channel.iter_mut().for_each(|x| *x *= factor);
        }

        if self.design.file.procedure == Kind::ImageShift {
            let (milliseconds, level) = interval.echo.map_or((0.0, f64::NEG_INFINITY), |own| {
                (own.milliseconds, own.level_db)
            });
            return stimuli::comb_terms(&channels[0], delay(milliseconds), level).into();
        } else if let Some(echo) = interval.echo {
            for channel in &mut channels {
                let length = channel.len();
                *channel = stimuli::comb(channel, delay(echo.milliseconds), echo.level_db);
                channel.truncate(if echo.cut { length } else { usize::MAX });
            }
        }
        voice.mix.filter(channels)
    }

    pub fn start(&self) -> Start {
        Start {
            time: Timestamp::now(),
            datasets: self.checksums.clone(),
            gains_db: self
                .voices
                .iter()
                .map(|own| rounded(own.gain_db, 2))
                .collect(),
            level_db_spl: self.level_db_spl,
        }
    }
}

/// The conditions of these tasks, each once.
pub fn members<'a>(tasks: impl IntoIterator<Item = &'a Task>) -> Vec<usize> {
    let mut all: Vec<usize> = tasks
        .into_iter()
        .flat_map(|own| own.conditions.clone())
        .collect();
    all.sort_unstable();
    all.dedup();
    all
}

fn read_stimuli(design: &Design, rate: u32, context: &Context) -> Result<Vec<Stimulus>> {
    let (mut all, mut samples) = (Vec::new(), 0);
    for (n, settings) in design.file.stimuli.iter().enumerate() {
        context.control().check()?;
        let path = settings.file.as_ref().map(|own| design.resolve(own));
        let mut read = || {
            path.iter()
                .try_for_each(|own| context.file_access.check(own))?;
            let stimulus = Stimulus::load(settings, path.as_deref(), rate)?;
            samples += stimulus.example.iter().map(Vec::len).sum::<usize>();
            sound::check_size(samples)
                .map_err(|why| Error::input(format!("with the stimuli before it, {why}")))?;
            Ok(stimulus)
        };
        all.push(
            read().map_err(|error| design.source.point(&format!("stimulus.{n}.file"), error))?,
        );
    }
    Ok(all)
}
