//! Finds the loudspeakers of a file, and which response belongs to each of them at each yaw.
//!
//! In most files the head turns, and the loudspeakers are the emitters or the distinct sources. In
//! a free-field set the head is still, and one source circles it. Such a file can simulate a
//! loudspeaker in any direction, since a source that moves left equals a head that turns right.

use std::collections::BTreeMap;

use super::Catalogue;
use super::entry::{Entry, SAME_PLACE};
use super::horizon::SAME_ANGLE;
use super::virtual_speakers::VirtualSpeakers;
use crate::error::Result;
use crate::geometry::{Direction, Point, Yaw};
use crate::stats;

const MOST_SPEAKERS: usize = 256;

/// With at least this many azimuths, whose median gap in degrees is at most this, a file holds one
/// source that circles the head. An array of loudspeakers is sparser.
const FEWEST_CIRCLING_AZIMUTHS: usize = 7;
const WIDEST_CIRCLING_GAP: f64 = 10.5;

/// Describes what is to be played, for a file that leaves open where its loudspeakers are.
#[derive(Clone, Default)]
pub struct LayoutHint {
    /// The directions of the wanted loudspeakers. An empty list means one loudspeaker ahead.
    pub directions: Vec<Direction>,
    /// The number of channels in the sound, unless the sound is panned or its loudspeakers are
    /// named.
    pub channels: Option<usize>,
}

pub(super) struct Arrangement {
    /// For each yaw, the index of each loudspeaker's entry in the catalogue.
    pub rows: BTreeMap<Yaw, Vec<usize>>,
    /// Where each loudspeaker is.
    pub speakers: Vec<Point>,
    /// Whether the loudspeakers are simulated with the responses of a circling source.
    pub is_virtual: bool,
}

impl Catalogue {
    pub(super) fn arrange(&self, hint: &LayoutHint) -> Result<Arrangement> {
        self.require_one_position()?;
        if !self.has_circling_source(hint.channels) {
            return self.find_speakers();
        }
        // An empty list means one loudspeaker ahead.
        let count = hint.directions.len().max(1);
        self.reader
            .within_limit(count, MOST_SPEAKERS, "loudspeakers")?;
        let speakers = VirtualSpeakers::new(self, &hint.directions)?;
        Ok(Arrangement {
            rows: speakers.rows(),
            speakers: speakers.places(),
            is_virtual: true,
        })
    }

    /// Fails unless the head is in the same place for all responses.
    pub fn require_one_position(&self) -> Result<()> {
        let listener = self.entries[0].listener;
        let is_elsewhere = |entry: &Entry| (entry.listener - listener).length() > SAME_PLACE;
        if self.entries.iter().any(is_elsewhere) {
            let error = self.reader.error("holds several listening positions");
            return Err(error.help("give one file for each"));
        }
        Ok(())
    }

    /// Whether one source circles a head that is still. A few sources could as well be
    /// loudspeakers, and then the number of `channels` in the sound decides.
    pub fn has_circling_source(&self, channels: Option<usize>) -> bool {
        if self.reader.is_free_field() {
            return true;
        }
        let view = self.entries[0].view;
        let is_still = self
            .entries
            .iter()
            .all(|entry| entry.view.degrees_from(view) < SAME_ANGLE);
        if !is_still || self.reader.emitters() > 1 || self.entries.len() == 1 {
            return false;
        }

        let azimuths: Vec<f64> = self
            .main_ring()
            .keys()
            .map(|azimuth| azimuth.degrees())
            .collect();
        let gap = stats::upper_median(azimuths.windows(2).map(|pair| pair[1] - pair[0]));
        match channels {
            Some(count) if count == self.entries.len() => false,
            Some(1) => azimuths.len() > 1,
            _ => azimuths.len() >= FEWEST_CIRCLING_AZIMUTHS && gap <= WIDEST_CIRCLING_GAP,
        }
    }

    /// Finds the fixed loudspeakers around a head that turns. If the head also tilts, only its most
    /// level views are used.
    fn find_speakers(&self) -> Result<Arrangement> {
        // Each loudspeaker is known by the first entry in which it appears.
        let mut speakers: Vec<&Entry> = Vec::new();
        let mut entries_by_yaw: BTreeMap<Yaw, BTreeMap<usize, usize>> = BTreeMap::new();
        for index in self.entries_with_level_head() {
            let entry = &self.entries[index];
            let known = speakers
                .iter()
                .position(|first| first.has_same_speaker(entry));
            let speaker = known.unwrap_or(speakers.len());
            if known.is_none() {
                speakers.push(entry);
            }
            self.reader
                .within_limit(speakers.len(), MOST_SPEAKERS, "loudspeakers")?;
            let row = entries_by_yaw.entry(entry.yaw()).or_default();
            row.entry(speaker).or_insert(index);
        }

        let count = speakers.len();
        let mut rows = BTreeMap::new();
        for (yaw, row) in entries_by_yaw {
            if row.len() < count {
                let why = format!("lacks some of its {count} sources at yaw {yaw}");
                return Err(self.reader.error(why));
            }
            rows.insert(yaw, row.into_values().collect());
        }
        Ok(Arrangement {
            rows,
            speakers: speakers.iter().map(|first| first.place).collect(),
            is_virtual: false,
        })
    }
}
