//! Finds the loudspeakers of a file, and which response belongs to each of them at each yaw.
//!
//! In most files the head turns, and the loudspeakers are the emitters or the distinct sources. In
//! a free-field set the head is still, and one source circles it. Such a file can simulate a
//! loudspeaker at any azimuth, since a source that moves left equals a head that turns right.

use std::collections::BTreeMap;

use super::Catalogue;
use super::entry::{Entry, SAME_PLACE};
use crate::error::Result;
use crate::geometry::{Point, Yaw, wrap};
use crate::stats;

const MOST_SPEAKERS: usize = 256;

/// Angles that differ by less than this many degrees count as equal.
const SAME_ANGLE: f64 = 0.5;

/// Sources count as lying on the outermost sphere down to this share of the largest distance.
const OUTER_SPHERE_SHARE: f64 = 0.9;

/// With at least this many azimuths, whose median gap in degrees is at most this, a file holds one
/// source that circles the head. An array of loudspeakers is sparser.
const FEWEST_CIRCLING_AZIMUTHS: usize = 7;
const WIDEST_CIRCLING_GAP: f64 = 10.5;

/// A circling source must have passed within this many degrees of each wanted loudspeaker.
const FARTHEST_STAND_IN: f64 = 25.0;

/// Describes what is to be played, for a file that leaves open where its loudspeakers are.
#[derive(Clone, Default)]
pub struct LayoutHint {
    /// The azimuths of the wanted loudspeakers. An empty list means one loudspeaker ahead.
    pub azimuths: Vec<f64>,
    /// The number of channels in the sound, unless the sound is panned or its loudspeakers are
    /// named.
    pub channels: Option<usize>,
}

pub(super) struct Arrangement {
    /// For each yaw, the index of each loudspeaker's entry in the catalogue.
    pub rows: BTreeMap<Yaw, Vec<usize>>,
    /// Where each loudspeaker is.
    pub speakers: Vec<Point>,
}

impl Catalogue {
    pub(super) fn arrange(&self, hint: &LayoutHint) -> Result<Arrangement> {
        let listener = self.entries[0].listener;
        let is_elsewhere = |entry: &Entry| (entry.listener - listener).length() > SAME_PLACE;
        if self.entries.iter().any(is_elsewhere) {
            let error = self.reader.error("holds several listening positions");
            return Err(error.help("give one file for each"));
        }
        if self.has_circling_source(hint.channels) {
            self.place_speakers(&hint.azimuths)
        } else {
            self.find_speakers()
        }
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
            .horizontal_entries()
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

    /// The indices of the entries whose sources are farthest from the head. A free-field set may
    /// have been measured at several distances.
    pub(super) fn outer_sphere(&self) -> Vec<usize> {
        let distance = |index: usize| self.entries[index].from_listener.length();
        let all = 0..self.entries.len();
        let farthest = stats::max(all.clone().map(distance));
        all.filter(|index| distance(*index) >= OUTER_SPHERE_SHARE * farthest)
            .collect()
    }

    /// The indices of the entries nearest to the horizontal plane, by their azimuth from the head.
    /// Only the outermost sphere counts. Of two entries in one direction, the first is kept.
    pub fn horizontal_entries(&self) -> BTreeMap<Yaw, usize> {
        let outer = self.outer_sphere();
        let off_horizon = |index: usize| self.entries[index].from_listener.elevation().abs();
        let least = stats::min(outer.iter().copied().map(off_horizon));

        let mut horizon = BTreeMap::new();
        for index in outer {
            if off_horizon(index) <= least + SAME_ANGLE {
                let azimuth = Yaw::from(self.entries[index].direction_from_head().azimuth());
                horizon.entry(azimuth).or_insert(index);
            }
        }
        horizon
    }

    /// Simulates loudspeakers at `azimuths` with the responses of a circling source.
    fn place_speakers(&self, azimuths: &[f64]) -> Result<Arrangement> {
        let azimuths = if azimuths.is_empty() {
            &[0.0]
        } else {
            azimuths
        };
        self.reader
            .within_limit(azimuths.len(), MOST_SPEAKERS, "loudspeakers")?;
        let horizon = self.horizontal_entries();

        // A single loudspeaker gets the yaws at which its response was measured exactly. Several
        // loudspeakers share the yaws of a loudspeaker ahead.
        let reference_azimuth = if let [single] = azimuths {
            *single
        } else {
            self.require_sources_near(&horizon, azimuths)?;
            0.0
        };
        let mut rows = BTreeMap::new();
        for measured in horizon.keys() {
            let yaw = reference_azimuth - measured.degrees();
            let entries = azimuths
                .iter()
                .map(|azimuth| nearest_source(&horizon, azimuth - yaw).entry);
            rows.insert(Yaw::from(yaw), entries.collect());
        }

        let ahead = &self.entries[nearest_source(&horizon, 0.0).entry];
        let distance = ahead.from_listener.length().max(SAME_PLACE);
        let speakers = azimuths
            .iter()
            .map(|azimuth| Point::from_spherical(*azimuth, 0.0, distance))
            .collect();
        Ok(Arrangement { rows, speakers })
    }

    fn require_sources_near(&self, horizon: &BTreeMap<Yaw, usize>, azimuths: &[f64]) -> Result<()> {
        for &azimuth in azimuths {
            if nearest_source(horizon, azimuth).degrees_off > FARTHEST_STAND_IN {
                let why = format!("has nothing near azimuth {azimuth}");
                return Err(self.reader.error(why));
            }
        }
        Ok(())
    }

    /// Finds the fixed loudspeakers around a head that turns. If the head also tilts, only its most
    /// level views are used.
    fn find_speakers(&self) -> Result<Arrangement> {
        let tilt = |entry: &Entry| entry.view.elevation().abs();
        let least_tilt = stats::min(self.entries.iter().map(tilt));
        let level_entries = self
            .entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| tilt(entry) <= least_tilt + SAME_ANGLE);

        // Each loudspeaker is known by the first entry in which it appears.
        let mut speakers: Vec<&Entry> = Vec::new();
        let mut entries_by_yaw: BTreeMap<Yaw, BTreeMap<usize, usize>> = BTreeMap::new();
        for (index, entry) in level_entries {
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
        })
    }
}

#[derive(Default)]
struct NearestSource {
    /// An index into the catalogue.
    entry: usize,
    degrees_off: f64,
}

/// The entry of `horizon` that is nearest to `azimuth`, in either direction around the circle.
fn nearest_source(horizon: &BTreeMap<Yaw, usize>, azimuth: f64) -> NearestSource {
    let wanted = Yaw::from(azimuth);
    let after = horizon.range(wanted..).next().or(horizon.first_key_value());
    let before = horizon
        .range(..wanted)
        .next_back()
        .or(horizon.last_key_value());
    after
        .into_iter()
        .chain(before)
        .map(|(measured, entry)| NearestSource {
            entry: *entry,
            degrees_off: wrap(measured.degrees() - azimuth).abs(),
        })
        .min_by(|a, b| a.degrees_off.total_cmp(&b.degrees_off))
        .unwrap_or_default()
}
