//! Reads the datasets, and decides how the sounds that are to be played reach their loudspeakers.

use super::feed_options::LIVE_SOUND;
use super::file_streams::FileStreams;
use super::live_input::LiveInput;
use super::{PlayEnvironment, PlaySettings};
use crate::error::Result;
use crate::formats::sofa::BrirSet;
use crate::geometry::speakers::Loudspeaker;
use crate::playback::mapped_sound::{SoundFile, SoundMapping};
use crate::playback::source_mapping::{LayoutReport, SoundInfo, named_after_rig};
use crate::render::{AnySource, Feeds};

pub struct Material {
    /// One dataset for each position. There is at least one, and all have the same loudspeakers.
    pub datasets: Vec<BrirSet>,
    /// For each feed, the index of its loudspeaker in the datasets.
    pub speakers: Vec<usize>,
    /// The layout of each sound, if it has one.
    pub layouts: Vec<Option<LayoutReport>>,
    /// This is present if the sound is live.
    pub live_input: Option<LiveInput>,
    /// The files that stream from the disk, once the sounds have been handed over.
    pub file_streams: FileStreams,
    sounds: Vec<MappedSound>,
}

/// Where a sound's samples come from.
enum Origin {
    File(SoundFile),
    Live(AnySource),
}

struct MappedSound {
    origin: Origin,
    mapping: SoundMapping,
}

/// The sounds as the player takes them.
pub struct Sounds {
    pub feeds: Vec<Feeds<AnySource>>,
    /// The length of the longest sound in frames, not counting loops. Live sound has none.
    pub frames: Option<usize>,
}

impl Material {
    pub fn open(settings: &PlaySettings, environment: &PlayEnvironment) -> Result<Self> {
        if settings.feed.live {
            Self::open_live(settings, environment)
        } else {
            Self::open_files(settings, environment)
        }
    }

    fn open_files(settings: &PlaySettings, environment: &PlayEnvironment) -> Result<Self> {
        let PlayEnvironment { rig, progress, .. } = *environment;
        let source = settings.source;
        let first_file = SoundFile::open(source.require_sound()?)?;
        let rig_speakers = rig.loudspeakers();
        let wanted = source.wanted_speakers(&first_file.info(), &rig_speakers)?;
        let datasets =
            source.open_datasets(&settings.sequence.also, &wanted, environment.file_access)?;

        progress.control().check()?;
        let map = |file: SoundFile| -> Result<MappedSound> {
            let signal = file.info();
            Ok(MappedSound {
                mapping: SoundMapping::new(&signal, source, &datasets[0], &rig_speakers, progress)?,
                origin: Origin::File(file),
            })
        };
        let mut sounds = vec![map(first_file)?];
        for path in &settings.sequence.also_sound {
            progress.control().check()?;
            sounds.push(map(SoundFile::open(path)?)?);
        }
        Ok(Self::new(datasets, sounds, None))
    }

    fn open_live(settings: &PlaySettings, environment: &PlayEnvironment) -> Result<Self> {
        let PlayEnvironment { rig, progress, .. } = *environment;
        let source = settings.source;
        let rate = rig.audio.sample_rate;
        let rig_speakers = rig.loudspeakers();
        let signal_of = |channels| SoundInfo {
            name: LIVE_SOUND,
            channels,
            rate,
            mask: None,
        };

        // Unless the options say more, a free-field set gets the rig's loudspeakers or a stereo pair.
        let asked = settings.feed.channel_count(&source.mapping);
        let expected = asked.unwrap_or(rig_speakers.len().max(2));
        let wanted = source.wanted_speakers(&signal_of(expected), &rig_speakers)?;
        let datasets =
            source.open_datasets(&settings.sequence.also, &wanted, environment.file_access)?;
        progress.control().check()?;

        let loudspeakers = named_after_rig(datasets[0].loudspeakers(), &rig_speakers);
        let channels = asked.unwrap_or(loudspeakers.len());
        let signal = signal_of(channels);
        let mapping = SoundMapping::new(&signal, source, &datasets[0], &rig_speakers, progress)?;
        let labels = source
            .mapping
            .channel_labels(channels, &mapping.mix, &loudspeakers);
        let live_input = LiveInput::new(labels, settings, environment);
        let recorded_inputs = settings.recorded_inputs(rig)?.len();
        let origin = Origin::Live(Box::new(live_input.source(recorded_inputs, rate)));
        let sounds = vec![MappedSound { origin, mapping }];
        Ok(Self::new(datasets, sounds, Some(live_input)))
    }

    fn new(
        datasets: Vec<BrirSet>,
        mut sounds: Vec<MappedSound>,
        live_input: Option<LiveInput>,
    ) -> Self {
        let layout = |sound: &MappedSound| sound.mapping.report.clone();
        Self {
            datasets,
            speakers: share_feeds(&mut sounds),
            layouts: sounds.iter().map(layout).collect(),
            live_input,
            file_streams: FileStreams::default(),
            sounds,
        }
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

    /// Hands the sounds over, at the rig's sample rate and for a card with this `period`.
    pub fn take_sounds(
        &mut self,
        period: usize,
        settings: &PlaySettings,
        environment: &PlayEnvironment,
    ) -> Result<Sounds> {
        let rate = environment.rig.audio.sample_rate;
        let mut sounds = Sounds {
            feeds: Vec::new(),
            frames: None,
        };
        let looped = settings.sequence.looped;
        let control = environment.progress.control();
        for MappedSound {
            origin,
            mut mapping,
        } in self.sounds.drain(..)
        {
            let (source, frames) = match origin {
                Origin::File(file) => {
                    let reader = file.into_reader(&mut mapping, rate)?;
                    let frames = reader.frames() as usize;
                    (
                        self.file_streams.open(reader, looped, control)?,
                        Some(frames),
                    )
                }
                Origin::Live(source) => (source, None),
            };
            let feeds = mapping.into_feeds(source, rate, period)?;

            sounds.frames = sounds.frames.max(frames);
            sounds.feeds.push(feeds);
        }
        Ok(sounds)
    }
}

/// Sounds of different layouts use different loudspeakers. This gives all `sounds` the same feeds, and
/// returns the loudspeaker of each feed.
fn share_feeds(sounds: &mut [MappedSound]) -> Vec<usize> {
    let mut speakers = Vec::new();
    for speaker in sounds.iter().flat_map(|sound| &sound.mapping.mix.speakers) {
        if !speakers.contains(speaker) {
            speakers.push(*speaker);
        }
    }
    for sound in sounds {
        sound.mapping.mix.extend_to(&speakers);
    }
    speakers
}
