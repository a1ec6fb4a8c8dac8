//! Collects the imported responses by yaw and loudspeaker, and writes them as one SOFA file.
//!
//! The samples wait in a spool on disk, so an import may be larger than the memory.

use std::collections::BTreeMap;
use std::path::Path;

use super::placement::PlacedFile;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::{Attributes, DatasetHeader, FreeFieldHeader};
use crate::formats::sound::Sound;
use crate::formats::spool::{Slot, Spool};
use crate::geometry::{Point, Position, Yaw};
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
    speakers: Vec<Point>,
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
    pub fn add(&mut self, file: &'a PlacedFile) -> Result<()> {
        let Sound { rate, mut channels } = Sound::read(&file.path)?;
        if let Some(scene) = file.scene {
            for sample in channels.iter_mut().flatten() {
                *sample *= scene.gain;
            }
        }
        let receivers = receiver_count(file, channels.len())?;
        self.require_same_format(FileFormat {
            file: &file.path,
            rate,
            receivers,
        })?;

        let speaker = self.speaker_at(file.place);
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

    /// The index of the loudspeaker at `place`, which is added if it is new.
    fn speaker_at(&mut self, place: Point) -> usize {
        let is_there = |speaker: &Point| (*speaker - place).length() < SAME_PLACE;
        if let Some(known) = self.speakers.iter().position(is_there) {
            return known;
        }
        self.speakers.push(place);
        self.speakers.len() - 1
    }

    /// Fails unless every loudspeaker has responses at every yaw.
    pub fn require_complete(&self) -> Result<()> {
        for (yaw, row) in &self.rows {
            for (speaker, place) in self.speakers.iter().enumerate() {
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
                    .map(|place| place.seen_at(yaw))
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
                .map(|place| place.spherical())
                .collect(),
            descriptions: Vec::new(),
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
    error.help("say what their names mean with --pattern, or where they stood with --speakers")
}
