//! Collects the imported responses by yaw and loudspeaker, and writes them as one SOFA file.
//!
//! The samples wait in a spool on disk, so an import may be larger than the memory.

use std::collections::BTreeMap;
use std::path::Path;

use super::placement::PlacedFile;
use super::plausibility;
use crate::dataset::remarks::Remarks;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::{Attributes, DatasetHeader, FreeFieldHeader};
use crate::formats::sound::Sound;
use crate::formats::spool::{Slot, Spool};
use crate::geometry::speakers::{self, Loudspeaker, SpeakerChoice, SpeakerGroup};
use crate::geometry::{Position, Yaw};
use crate::progress::Progress;

/// A file with at least this many channels, and no yaw in its name, is taken for a BRS file. Such a
/// file has a pair of ears for each yaw, evenly spaced around the circle.
const FEWEST_BRS_CHANNELS: usize = 24;

/// With more directions than this and only one yaw, the files are taken for a free-field set.
const MOST_SPEAKERS: usize = 64;

/// Files whose places are closer than this many metres belong to one loudspeaker.
const SAME_PLACE: f64 = 1e-6;

pub struct ResponseCollection<'a> {
    spool: Spool,
    speakers: Vec<Loudspeaker>,
    rows: BTreeMap<Yaw, YawRow<'a>>,
    /// The format of the first file, which all other files must have too.
    format: Option<FileFormat<'a>>,
}

/// The responses at one yaw, by the index of their loudspeaker.
type YawRow<'a> = BTreeMap<usize, SpooledResponses<'a>>;

/// The responses of one loudspeaker at one yaw.
struct SpooledResponses<'a> {
    file: &'a Path,
    /// One slot for each receiver.
    slots: Vec<Slot>,
}

#[derive(Clone, Copy)]
struct FileFormat<'a> {
    file: &'a Path,
    rate: u32,
    receivers: usize,
}

impl<'a> ResponseCollection<'a> {
    pub fn new(spool_folder: &Path) -> Result<Self> {
        Ok(Self {
            spool: Spool::new(spool_folder)?,
            speakers: Vec::new(),
            rows: BTreeMap::new(),
            format: None,
        })
    }

    /// Reads a file. Fails if it does not match the files before it, or repeats one of them.
    pub fn add(&mut self, file: &'a PlacedFile, remarks: &Remarks) -> Result<()> {
        let sound = match &file.ears {
            Some(ears) => Sound {
                rate: ears.rate,
                channels: ears.channels.clone(),
            },
            None => Sound::read(&file.path)?,
        };
        let receivers = receiver_count(file, sound.channels.len())?;
        plausibility::check_ears(file, remarks);
        // Every file of a set would get the same warning.
        if self.format.is_none()
            && let Some(message) = plausibility::other_reading(file, &sound, receivers)
        {
            remarks.warn(Code::FormatAssumed, message);
        }

        let Sound { rate, mut channels } = sound;
        if let Some(scene) = file.scene {
            for sample in channels.iter_mut().flatten() {
                *sample *= scene.gain;
            }
        }
        self.require_same_format(FileFormat {
            file: &file.path,
            rate,
            receivers,
        })?;

        let speaker = self.speaker_of(file);
        let first_yaw = file.scene.map_or(0.0, |scene| scene.first_yaw);
        for (index, responses) in channels.chunks(receivers).enumerate() {
            let yaw_by_channel = 360.0 * (index * receivers) as f64 / channels.len() as f64;
            let yaw = Yaw::from(file.yaw.unwrap_or(first_yaw + yaw_by_channel));
            let mut slots = Vec::new();
            for response in responses {
                slots.push(self.spool.put(response)?);
            }
            let spooled = SpooledResponses {
                file: &file.path,
                slots,
            };
            if let Some(earlier) = self.rows.entry(yaw).or_default().insert(speaker, spooled) {
                return Err(repeated(earlier.file, file, yaw));
            }
        }
        Ok(())
    }

    fn require_same_format(&mut self, format: FileFormat<'a>) -> Result<()> {
        let first = *self.format.get_or_insert(format);
        if format.rate != first.rate || format.receivers != first.receivers {
            return Err(Error::input(format!(
                "{} has {} receivers at {} Hz, and {} has {} at {} Hz",
                format.file.display(),
                format.receivers,
                format.rate,
                first.file.display(),
                first.receivers,
                first.rate
            )));
        }
        Ok(())
    }

    /// The index of the file's loudspeaker, which is added if it is new. A subwoofer may have the
    /// place of a main.
    fn speaker_of(&mut self, file: &PlacedFile) -> usize {
        let is_same = |speaker: &Loudspeaker| {
            (speaker.place - file.place).length() < SAME_PLACE
                && speaker.description.is_subwoofer == file.description.is_subwoofer
        };
        if let Some(known) = self.speakers.iter().position(is_same) {
            return known;
        }
        let mut description = file.description.clone();
        description.name = self.unused_name(&description.name);
        self.speakers.push(Loudspeaker {
            place: file.place,
            description,
        });
        self.speakers.len() - 1
    }

    /// The name, with a number after it if another loudspeaker has it already.
    fn unused_name(&self, name: &str) -> String {
        let is_used = |name: &str| {
            let mut names = self.speakers.iter().map(|other| &other.description.name);
            !name.is_empty() && names.any(|other| other.eq_ignore_ascii_case(name))
        };
        let mut unused = name.to_owned();
        let mut number = 1;
        while is_used(&unused) {
            number += 1;
            unused = format!("{name}-{number}");
        }
        unused
    }

    /// Makes subwoofers of the loudspeakers that the user has chosen.
    pub fn mark_subwoofers(&mut self, choices: &[SpeakerChoice]) -> Result<()> {
        for choice in choices.chunks(1) {
            for index in speakers::choose(choice, SpeakerGroup::All, &self.speakers)? {
                self.speakers[index].description.is_subwoofer = true;
            }
        }
        Ok(())
    }

    /// Fails unless every loudspeaker has responses at every yaw.
    pub fn require_complete(&self) -> Result<()> {
        for (yaw, row) in &self.rows {
            for (speaker, Loudspeaker { place, .. }) in self.speakers.iter().enumerate() {
                if !row.contains_key(&speaker) {
                    let azimuth = Yaw::from(place.azimuth());
                    let error = Error::input(format!("no file has azimuth {azimuth} at yaw {yaw}"));
                    return Err(error.help("a dataset has every loudspeaker at every yaw"));
                }
            }
        }
        Ok(())
    }

    /// Writes a complete collection, as a free-field set if it looks like one.
    pub fn write(
        &self,
        out: &Path,
        position: Position,
        attributes: Attributes,
        progress: &dyn Progress,
    ) -> Result<()> {
        let Some(FileFormat {
            rate, receivers, ..
        }) = self.format
        else {
            return Err(Error::input("there is nothing to import"));
        };
        let samples = self.padded_length(progress);
        let yaws: Vec<Yaw> = self.rows.keys().copied().collect();
        let rows: Vec<&YawRow> = self.rows.values().collect();

        if self.speakers.len() > MOST_SPEAKERS && yaws.len() == 1 && receivers == 2 {
            let yaw = yaws[0].degrees();
            let set = FreeFieldHeader {
                rate,
                samples,
                sources: self
                    .speakers
                    .iter()
                    .map(|speaker| speaker.place.seen_at(yaw))
                    .collect(),
                attributes,
            };
            return set.write(out, |speaker| self.read(&rows[0][&speaker], samples));
        }

        let dataset = DatasetHeader {
            rate,
            samples,
            listener: position.point(),
            yaws,
            receivers,
            emitters: self
                .speakers
                .iter()
                .map(|speaker| speaker.place.spherical())
                .collect(),
            descriptions: self
                .speakers
                .iter()
                .map(|speaker| speaker.description.clone())
                .collect(),
            binaural: receivers == 2,
            microphones: Vec::new(),
            room_corners: None,
            attributes,
            columns: Vec::new(),
        };
        dataset.write(out, |row| {
            progress.advance("writing", row, rows.len())?;
            let mut responses = Vec::new();
            for spooled in rows[row].values() {
                responses.push(self.read(spooled, samples)?);
            }
            Ok(Responses::from_speakers(&responses, rate))
        })
    }

    /// The length of the longest response. Warns if others are shorter.
    fn padded_length(&self, progress: &dyn Progress) -> usize {
        let lengths = self
            .rows
            .values()
            .flat_map(BTreeMap::values)
            .map(|spooled| spooled.slots[0].length);
        let longest = lengths.clone().max().unwrap_or(0);
        let shortest = lengths.min().unwrap_or(0);
        if shortest < longest {
            progress.warn(
                Code::Padded,
                format!("the files have {shortest} to {longest} samples, and zeros fill the shorter ones"),
            );
        }
        longest
    }

    fn read(&self, spooled: &SpooledResponses, samples: usize) -> Result<Vec<Vec<f32>>> {
        spooled
            .slots
            .iter()
            .map(|slot| self.spool.get(*slot, 0..samples))
            .collect()
    }
}

/// A BRS file has two receivers. Any other file has one receiver for each of its channels.
fn receiver_count(file: &PlacedFile, channels: usize) -> Result<usize> {
    let is_brs = file.scene.is_some() || (file.yaw.is_none() && channels >= FEWEST_BRS_CHANNELS);
    if !is_brs {
        return Ok(channels);
    }
    if channels % 2 == 1 {
        return Err(Error::input(format!(
            "{} has {channels} channels, and a BRS file has two for each yaw",
            file.path.display()
        )));
    }
    Ok(2)
}

/// The error for two files that hold the same loudspeaker at the same yaw.
fn repeated(earlier: &Path, file: &PlacedFile, yaw: Yaw) -> Error {
    let error = Error::input(format!(
        "{} and {} are both azimuth {} at yaw {yaw}",
        earlier.display(),
        file.path.display(),
        Yaw::from(file.place.azimuth())
    ));
    if file.ears.is_some() {
        return error.help("keep one of them; --speakers moves a loudspeaker, as FL=25 does");
    }
    error.help("say what their names mean with --pattern, or where they stood with --speakers")
}
