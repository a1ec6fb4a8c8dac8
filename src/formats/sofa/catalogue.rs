//! Lists every response of a file with its geometry, and reads each with the file's delays applied.
//!
//! Opening a catalogue checks the file's sizes, sample rate and delays. The samples are checked
//! when they are read. Opening also warns of all that is known against the file.

use std::cell::RefCell;
use std::path::Path;

use super::delays::Delays;
use super::descriptions;
use super::entry::{Entry, Label, SAME_PLACE, read_entries};
use super::mirror_check::EarResponses;
use super::{SofaReader, doubts};
use crate::analysis::figures::usable;
use crate::dsp::Responses;
use crate::dsp::delay::HALF_WIDTH;
use crate::error::Result;
use crate::finding::{Code, Finding};
use crate::geometry::speakers::{Loudspeaker, SpeakerDescription};
use crate::geometry::{Point, Yaw};
use crate::input_warnings;
use crate::stats::rounded;

const MOST_ENTRIES: usize = 1 << 20;
const MOST_RECEIVERS: usize = 256;

/// The limit for a response and for its delay, in samples. This is 87 s at 48 kHz.
const LONGEST_RESPONSE: usize = 1 << 22;

/// A sample of this size is not sound. Samples that were never written read as about 1e37.
const ABSURD_SAMPLE: f32 = 1e10;

pub struct Catalogue {
    pub reader: SofaReader,
    /// The entries are in the order of the file.
    pub entries: Vec<Entry>,
    /// Whether the file says where its sound came from. Headphone and sound files do not.
    pub has_directions: bool,
    /// The length of a response in samples, including its delay.
    pub taps: usize,
    /// The number of samples by which all responses are delayed, to make room for a negative delay
    /// and for the pre-ringing of a short fractional delay.
    pub lead: usize,
    delays: Delays,
    /// One for each emitter.
    descriptions: Vec<SpeakerDescription>,
    doubts: Vec<Finding>,
    /// A measurement holds the responses of all emitters, so the last one that was read is kept.
    cached: RefCell<CachedMeasurement>,
}

struct CachedMeasurement {
    measurement: usize,
    /// The number of samples that were asked for. It is 0 until something has been read.
    taps: usize,
    responses: Responses,
}

impl Catalogue {
    pub fn open(path: &Path) -> Result<Self> {
        Self::of(SofaReader::open(path)?)
    }

    pub(super) fn of(reader: SofaReader) -> Result<Self> {
        check_dimensions(&reader)?;
        let rates = reader.values("Data.SamplingRate")?;
        if rates.iter().any(|rate| *rate != reader.rate) {
            return Err(reader.error("has several sample rates"));
        }

        let entries = read_entries(&reader)?;
        let delays = Delays::read(&reader, &entries, LONGEST_RESPONSE)?;
        let has_positions = entries
            .iter()
            .any(|entry| entry.from_listener.length() > 0.0);
        let mut catalogue = Self {
            descriptions: descriptions::read(&reader)?,
            doubts: reader.stored_doubts(),
            has_directions: has_positions && !reader.is_of_headphones(),
            taps: reader.length("N") + delays.added_length,
            cached: RefCell::new(CachedMeasurement {
                measurement: 0,
                taps: 0,
                responses: Responses::empty(0),
            }),
            reader,
            entries,
            lead: delays.lead,
            delays,
        };
        catalogue.doubts.extend(catalogue.mirrored_look());
        for doubt in catalogue.doubts() {
            input_warnings::warn(doubt.code, doubt.message);
        }
        Ok(catalogue)
    }

    /// What is known against the file: doubtful or unconfirmed yaws, overruled faults, and a
    /// mirrored look. Each message names the file. Opening the catalogue has warned of them.
    pub fn doubts(&self) -> Vec<Finding> {
        self.doubts.clone()
    }

    fn mirrored_look(&self) -> Option<Finding> {
        if !self.has_directions || self.receivers() != 2 {
            return None;
        }
        // The straight-ahead bearing keeps a loudspeaker out of the check.
        let bearing = |(index, entry): (usize, &Entry)| {
            if usable::shows_time_difference(self.description(index)) {
                entry.direction_from_head()
            } else {
                Point::AHEAD
            }
        };
        let responses = EarResponses {
            rate: self.rate(),
            taps: self.taps,
            bearings: self.entries.iter().enumerate().map(bearing).collect(),
            read: &|entry, taps| self.response(entry, taps).ok(),
        };
        Some(doubts::mirrored(self.reader.path(), responses.mirrored()?))
    }

    pub fn receivers(&self) -> usize {
        self.reader.length("R")
    }

    /// The sample rate, rounded to the nearest hertz.
    pub fn rate(&self) -> u32 {
        self.reader.rate.round() as u32
    }

    /// Fails unless the file has two receivers. The first is taken as the left ear.
    pub fn require_ears(&self) -> Result<()> {
        let reader = &self.reader;
        let receivers = self.receivers();
        if receivers != 2 {
            return Err(reader.error(format!("has {receivers} receivers, and not two ears")));
        }
        // Early tools wrote the ears' positions the wrong way round, so their order is what counts.
        if let Ok([first, second]) = reader.points("ReceiverPosition").as_deref()
            && first.0[1] < second.0[1] - SAME_PLACE
        {
            let message = format!(
                "{} places its first ear on the right; it is taken as the left",
                reader.path().display()
            );
            input_warnings::warn(Code::EarOrderAssumed, message);
        }
        Ok(())
    }

    /// The name and the role of an entry's loudspeaker.
    pub fn description(&self, entry: usize) -> &SpeakerDescription {
        &self.descriptions[self.entries[entry].emitter]
    }

    /// An entry's loudspeaker, with its place.
    pub fn loudspeaker(&self, entry: usize) -> Loudspeaker {
        Loudspeaker {
            place: self.entries[entry].place,
            description: self.description(entry).clone(),
        }
    }

    /// Whether any loudspeaker is a subwoofer or has a band of its own.
    pub fn has_roles(&self) -> bool {
        let mut speakers = self.descriptions.iter();
        speakers.any(|speaker| speaker.is_subwoofer || speaker.band.is_some())
    }

    /// The loudspeakers that the file stores as emitters, in its order.
    pub fn emitters(&self) -> Vec<Loudspeaker> {
        let first_entries = 0..self.descriptions.len();
        first_entries.map(|entry| self.loudspeaker(entry)).collect()
    }

    pub fn label(&self, entry: usize) -> Label {
        let entry = &self.entries[entry];
        let azimuth = Yaw::from(entry.place.azimuth()).degrees();
        let elevation = rounded(entry.place.elevation(), 3);
        Label {
            yaw: entry.yaw().degrees(),
            azimuth: self.has_directions.then_some(azimuth),
            elevation: self.has_directions.then_some(elevation),
        }
    }

    /// The first `taps` samples of an entry's response at each receiver, with the file's delays.
    pub fn response(&self, entry: usize, taps: usize) -> Result<Vec<Vec<f32>>> {
        let entry = &self.entries[entry];
        let taps = taps.min(self.taps);
        // A fractional delay lets later samples ring back into the first `taps`.
        let mut responses = self.stored_response(entry, taps + HALF_WIDTH)?;

        let is_complete = responses.len() == self.receivers();
        if !is_complete || !responses.iter().all(|response| is_sound(response)) {
            let azimuth = rounded(entry.place.azimuth(), 1);
            return Err(self.reader.error(format!(
                "has samples that are missing or not numbers, for the loudspeaker at {azimuth}° at yaw {}",
                entry.yaw()
            )));
        }
        for (receiver, response) in responses.iter_mut().enumerate() {
            self.delays.apply(response, entry, receiver);
            response.resize(taps, 0.0);
        }
        Ok(responses)
    }

    /// The first `taps` samples as they are stored. The list is empty if the file lacks the
    /// emitter.
    fn stored_response(&self, entry: &Entry, taps: usize) -> Result<Vec<Vec<f32>>> {
        let mut cached = self.cached.borrow_mut();
        if cached.measurement != entry.measurement || cached.taps != taps {
            *cached = CachedMeasurement {
                measurement: entry.measurement,
                taps,
                responses: self.reader.first_samples(entry.measurement, taps)?,
            };
        }
        if entry.emitter >= cached.responses.speakers() {
            return Ok(Vec::new());
        }
        Ok(cached.responses.to_channels(entry.emitter))
    }
}

fn check_dimensions(reader: &SofaReader) -> Result<()> {
    let entries = reader.length("M").saturating_mul(reader.emitters());
    reader.within_limit(entries, MOST_ENTRIES, "responses")?;
    reader.within_limit(
        reader.length("N"),
        LONGEST_RESPONSE,
        "samples in a response",
    )?;
    reader
        .within_limit(reader.length("R"), MOST_RECEIVERS, "receivers")
        .map_err(|error| error.help("`aurig import` reads the BRS files of SSR"))
}

/// Whether every sample is a number of a plausible size.
fn is_sound(response: &[f32]) -> bool {
    // The loop has no early exit, so that the compiler can vectorise it.
    let mut is_plausible = true;
    for sample in response {
        is_plausible &= sample.abs() < ABSURD_SAMPLE;
    }
    is_plausible
}
