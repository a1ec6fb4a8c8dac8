//! The sound of each condition: its stimulus, its dataset, its loudspeakers and its level. All that
//! can be wrong with them is found here, before the first trial.

mod blocks;
mod condition_audio;
mod datasets;
mod levels;
mod models;
mod setup;
mod transfer;
mod virtual_speakers;
mod wording;

use std::collections::BTreeMap;

use jiff::Timestamp;

use self::condition_audio::ConditionAudio;
use self::datasets::DatasetFinder;
use super::design::Design;
use super::file::Row;
use super::journal::{Setup, SittingStart};
use super::stimulus::{Stimulus, StimulusSettings};
use super::trial::{Echo, Interval, Task};
use super::{SittingOptions, procedure};
use crate::dsp::biquad::Biquad;
use crate::dsp::{gain, samples, stimuli};
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::finding::Finding;
use crate::formats::sofa::BrirSet;
use crate::formats::sound;
use crate::geometry::speakers::{self, Loudspeaker};
use crate::playback::load::Equaliser;
use crate::playback::routes::RouteCalibration;
use crate::progress::Progress;
use crate::rig::{Rig, Route};
use crate::stats::rounded;
use crate::units::{DbSpl, Milliseconds, Seconds};

pub struct PreparedExperiment {
    pub design: Design,
    pub tasks: Vec<Task>,
    pub rate: u32,
    pub stimuli: Vec<Stimulus>,
    pub datasets: Vec<BrirSet>,
    /// One for each condition of the design.
    pub audio: Vec<ConditionAudio>,
    /// The A-weighted level at the ears, if the calibrations tell it.
    pub level: Option<DbSpl>,
    pub setup: Setup,
    /// The checksum of each dataset's first responses, by its path.
    checksums: BTreeMap<String, String>,
}

impl PreparedExperiment {
    pub fn new(
        mut design: Design,
        rig: &Rig,
        options: &SittingOptions,
        file_access: &FileAccess,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let rate = rig.audio.sample_rate;
        let stimuli = read_stimuli(&design, rate, file_access, progress)?;
        let model_folders = models::synthesise(&design, options.out, rate, file_access, progress)?;

        let wanted = virtual_speakers::wanted(&design, &stimuli, rig)?;
        let mut finder = DatasetFinder::new(
            &design,
            wanted,
            options.datasets,
            model_folders,
            file_access,
        );
        let mut audio = Vec::new();
        for condition in &design.conditions {
            progress.control().check()?;
            audio.push(ConditionAudio::new(
                &design,
                condition,
                &stimuli,
                rig,
                &mut finder,
                progress,
            )?);
        }
        let datasets = finder.datasets;
        for (condition, audio) in design.conditions.iter_mut().zip(&audio) {
            audio.describe(condition, &design.rows[condition.row]);
        }

        let equaliser = Equaliser::of_rig(rig, None)?;
        let routes = RouteCalibration::load(rig, &datasets, equaliser.as_ref(), progress)?;
        let mut experiment = Self {
            tasks: procedure::of(&design).tasks(&design)?,
            design,
            rate,
            stimuli,
            datasets,
            audio,
            level: None,
            setup: Setup::default(),
            checksums: BTreeMap::new(),
        };
        experiment.setup = setup::find(&experiment, rig, &routes, equaliser.as_ref(), progress)?;
        experiment.checksums = setup::checksums(&experiment)?;
        levels::set(&mut experiment, rig, &routes, progress)?;
        Ok(experiment)
    }

    /// The index of the dataset that a condition is rendered with. Real loudspeakers have none.
    pub fn rendered_dataset(&self, condition: usize) -> Option<usize> {
        match self.design.conditions[condition].route {
            Route::Headphones => self.audio[condition].dataset,
            Route::Speakers => None,
        }
    }

    /// All loudspeakers that these conditions use, each once.
    pub fn loudspeakers(&self, conditions: &[usize]) -> Vec<Loudspeaker> {
        let mut loudspeakers = Vec::new();
        for speaker in conditions
            .iter()
            .flat_map(|condition| &self.audio[*condition].loudspeakers)
        {
            if speakers::counterpart(speaker, &loudspeakers).is_none() {
                loudspeakers.push(speaker.clone());
            }
        }
        loudspeakers
    }

    /// The channels of an interval at their final level, ready for the gains of the condition's mix.
    pub fn signal(&self, interval: &Interval) -> Vec<Vec<f32>> {
        let audio = &self.audio[interval.condition];
        let row = self
            .design
            .row_of(&self.design.conditions[interval.condition]);
        let factor = gain(audio.gain_db) as f32;
        let mut channels = self.stimuli[audio.stimulus].signal(interval.seed);
        for channel in &mut channels {
            self.filter(channel, row);
            for sample in channel {
                *sample *= factor;
            }
        }

        if self.design.echo_azimuth().is_some() {
            return self.source_and_echo(&channels[0], interval.echo);
        }
        if let Some(echo) = interval.echo {
            for channel in &mut channels {
                self.add_echo(channel, echo);
            }
        }
        audio.mix.filter(channels)
    }

    /// Applies the comb, the low-pass and the high-pass of a row, as far as it has them.
    fn filter(&self, channel: &mut Vec<f32>, row: &Row) {
        if let Some([delay, level_db]) = row.comb {
            *channel = stimuli::comb(channel, self.delay_samples(Milliseconds(delay)), level_db);
        }
        let low_pass = row
            .low_pass
            .map(|hertz| Biquad::steep_low_pass(hertz, self.rate));
        let high_pass = row
            .high_pass
            .map(|hertz| Biquad::steep_high_pass(hertz, self.rate));
        for mut section in low_pass.into_iter().chain(high_pass).flatten() {
            section.filter(channel);
        }
    }

    fn add_echo(&self, channel: &mut Vec<f32>, echo: Echo) {
        let length = channel.len();
        *channel = stimuli::comb(channel, self.delay_samples(echo.delay), echo.gain.0);
        if echo.cut {
            channel.truncate(length);
        }
    }

    /// Two channels that are panned apart: the source, and its echo or silence.
    fn source_and_echo(&self, source: &[f32], echo: Option<Echo>) -> Vec<Vec<f32>> {
        let delay = echo.map_or(Milliseconds(0.0), |echo| echo.delay);
        let gain_db = echo.map_or(f64::NEG_INFINITY, |echo| echo.gain.0);
        stimuli::comb_terms(source, self.delay_samples(delay), gain_db).into()
    }

    fn delay_samples(&self, delay: Milliseconds) -> usize {
        samples(Seconds::from(delay).0, self.rate).max(1)
    }

    /// What the journal notes when a sitting starts now, after these `warnings`.
    pub fn sitting_start(&self, warnings: Vec<Finding>) -> SittingStart {
        SittingStart {
            time: Timestamp::now(),
            datasets: self.checksums.clone(),
            gains_db: self
                .audio
                .iter()
                .map(|audio| rounded(audio.gain_db, 2))
                .collect(),
            level_db_spl: self.level,
            setup: Some(self.setup.clone()),
            warnings,
        }
    }
}

fn read_stimuli(
    design: &Design,
    rate: u32,
    file_access: &FileAccess,
    progress: &dyn Progress,
) -> Result<Vec<Stimulus>> {
    let mut total_samples = 0;
    let mut read = |settings: &StimulusSettings| {
        let path = settings.file.as_ref().map(|file| design.resolve(file));
        if let Some(path) = &path {
            file_access.check(path)?;
        }
        let stimulus = Stimulus::load(settings, path.as_deref(), rate)?;
        total_samples += stimulus.channels.iter().map(Vec::len).sum::<usize>();
        sound::check_size(total_samples)
            .map_err(|why| Error::input(format!("with the stimuli before it, {why}")))?;
        Ok(stimulus)
    };

    let mut stimuli = Vec::new();
    for (index, settings) in design.file.stimuli.iter().enumerate() {
        progress.control().check()?;
        let key = format!("stimulus.{index}.file");
        stimuli.push(read(settings).map_err(|error| design.source.locate(&key, error))?);
    }
    Ok(stimuli)
}
