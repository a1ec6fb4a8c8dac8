//! Reads the datasets and the sounds that are to be played.

use super::{PlayEnvironment, PlaySettings};
use crate::error::{Error, Result};
use crate::formats::sofa::BrirSet;
use crate::formats::sound::{self, Sound};
use crate::geometry::speakers::Loudspeaker;
use crate::playback::mapped_sound::MappedSound;
use crate::progress::Progress;
use crate::render::Feeds;

pub struct Material {
    /// One dataset for each position. There is at least one, and all have the same loudspeakers.
    pub datasets: Vec<BrirSet>,
    /// For each feed, the index of its loudspeaker in the datasets.
    pub speakers: Vec<usize>,
    sounds: Vec<MappedSound>,
}

impl Material {
    /// All sounds together must stay within the limit of size for one sound.
    pub fn open(settings: &PlaySettings, environment: &PlayEnvironment) -> Result<Self> {
        let PlayEnvironment { rig, progress, .. } = *environment;
        let source = settings.source;
        let first_sound = Sound::read(&source.sound)?;
        let rig_azimuths: Vec<f64> = rig.speakers.iter().map(|speaker| speaker.azimuth).collect();
        let hint = source.layout_hint(first_sound.channels.len(), &rig_azimuths)?;
        let datasets =
            source.open_datasets(&settings.sequence.also, &hint, environment.file_access)?;

        progress.control().check()?;
        let first = MappedSound::new(&source.sound, first_sound, source, &datasets[0], progress)?;
        let mut total_samples = first.samples_at(rig.audio.sample_rate);
        let speakers = first.speakers.clone();
        let mut sounds = vec![first];
        for path in &settings.sequence.also_sound {
            progress.control().check()?;
            let further =
                MappedSound::new(path, Sound::read(path)?, source, &datasets[0], progress)?;
            total_samples += further.samples_at(rig.audio.sample_rate);
            sound::check_size(total_samples).map_err(|why| {
                Error::unreadable(path, format!("with the sounds before it, {why}"))
            })?;
            sounds.push(further);
        }
        Ok(Self {
            datasets,
            speakers,
            sounds,
        })
    }

    /// The loudspeaker of each feed.
    pub fn loudspeakers(&self) -> Vec<Loudspeaker> {
        let all = self.datasets[0].loudspeakers();
        self.speakers
            .iter()
            .map(|speaker| all[*speaker].clone())
            .collect()
    }

    pub fn dataset_names(&self) -> Vec<String> {
        let name = |dataset: &BrirSet| dataset.path().display().to_string();
        self.datasets.iter().map(name).collect()
    }

    /// Converts the sounds to `rate`, and hands them over.
    pub fn take_feeds(
        &mut self,
        rate: u32,
        looped: bool,
        progress: &dyn Progress,
    ) -> Result<Vec<Feeds>> {
        let sounds = self.sounds.drain(..);
        sounds
            .map(|sound| sound.into_feeds(rate, looped, progress))
            .collect()
    }
}
