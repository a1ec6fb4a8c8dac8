//! Reads the datasets and the sounds that are to be played.

use super::{PlayEnvironment, PlaySettings};
use crate::error::{Error, Result};
use crate::formats::sofa::BrirSet;
use crate::formats::sound;
use crate::geometry::speakers::Loudspeaker;
use crate::playback::mapped_sound::{MappedSound, SoundFile};
use crate::playback::source_mapping::LayoutReport;
use crate::progress::Progress;
use crate::render::Feeds;

pub struct Material {
    /// One dataset for each position. There is at least one, and all have the same loudspeakers.
    pub datasets: Vec<BrirSet>,
    /// For each feed, the index of its loudspeaker in the datasets.
    pub speakers: Vec<usize>,
    /// The layout of each sound, if it has one.
    pub layouts: Vec<Option<LayoutReport>>,
    sounds: Vec<MappedSound>,
}

impl Material {
    /// All sounds together must stay within the limit of size for one sound.
    pub fn open(settings: &PlaySettings, environment: &PlayEnvironment) -> Result<Self> {
        let PlayEnvironment { rig, progress, .. } = *environment;
        let source = settings.source;
        let first_file = SoundFile::read(&source.sound)?;
        let rig_speakers = rig.loudspeakers();
        let wanted = source.wanted_speakers(&first_file.info(), &rig_speakers)?;
        let datasets =
            source.open_datasets(&settings.sequence.also, &wanted, environment.file_access)?;

        progress.control().check()?;
        let map = |file| MappedSound::new(file, source, &datasets[0], &rig_speakers, progress);
        let first = map(first_file)?;
        let mut total_samples = first.samples_at(rig.audio.sample_rate);
        let mut sounds = vec![first];
        for path in &settings.sequence.also_sound {
            progress.control().check()?;
            let further = map(SoundFile::read(path)?)?;
            total_samples += further.samples_at(rig.audio.sample_rate);
            sound::check_size(total_samples).map_err(|why| {
                Error::unreadable(path, format!("with the sounds before it, {why}"))
            })?;
            sounds.push(further);
        }
        let speakers = share_feeds(&mut sounds);
        Ok(Self {
            datasets,
            speakers,
            layouts: sounds.iter().map(|sound| sound.report.clone()).collect(),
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

/// Sounds of different layouts use different loudspeakers. This gives all `sounds` the same feeds, and
/// returns the loudspeaker of each feed.
fn share_feeds(sounds: &mut [MappedSound]) -> Vec<usize> {
    let mut speakers = Vec::new();
    for speaker in sounds.iter().flat_map(|sound| &sound.mix.speakers) {
        if !speakers.contains(speaker) {
            speakers.push(*speaker);
        }
    }
    for sound in sounds {
        sound.mix.extend_to(&speakers);
    }
    speakers
}
