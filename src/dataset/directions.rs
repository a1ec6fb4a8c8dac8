//! A dataset's head without its room: the responses to a source in each horizontal direction.
//!
//! A free-field set holds such responses already. A room dataset gives one direction for each
//! loudspeaker at each yaw, and its responses are made anechoic.

use std::collections::BTreeMap;

use crate::analysis::anechoic;
use crate::analysis::interaural::ANECHOIC_SECONDS;
use crate::dsp::{onset, peak, samples};
use crate::error::Result;
use crate::formats::sofa::Catalogue;
use crate::formats::sound;
use crate::geometry::{Yaw, wrap};
use crate::stats;
use crate::units::Seconds;

/// How much of each response is read. By then the direct sound is over, even from 40 m away.
const DIRECT_SOUND_END: Seconds = Seconds(0.15);

/// A direction counts as horizontal if its elevation is within this many degrees of the smallest.
const ELEVATION_TOLERANCE: f64 = 3.0;

/// Samples that are added at each end of a resampled response, to hold the resampler's ringing.
const RESAMPLING_MARGIN: usize = 64;

/// A direction for which the dataset has responses.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct KnownDirection {
    /// In degrees to the left of the nose, from 0 to 360.
    pub azimuth: f64,
    pub entry: usize,
}

pub struct Directions<'a> {
    catalogue: &'a Catalogue,
    /// In order of rising azimuth.
    known: Vec<KnownDirection>,
}

impl<'a> Directions<'a> {
    pub fn of(catalogue: &'a Catalogue) -> Self {
        let entries_by_azimuth = if catalogue.has_circling_source(None) {
            catalogue.horizontal_entries()
        } else {
            horizon_of_room(catalogue)
        };
        let known = entries_by_azimuth
            .into_iter()
            .map(|(azimuth, entry)| KnownDirection {
                azimuth: azimuth.degrees(),
                entry,
            })
            .collect();
        Self { catalogue, known }
    }

    /// The known directions in rising order, thinned out to be at least `least_step` degrees apart.
    pub fn thinned(&self, least_step: f64) -> Vec<KnownDirection> {
        let mut directions = self.known.clone();
        directions.dedup_by(|next, kept| next.azimuth - kept.azimuth < least_step);
        directions
    }

    pub fn nearest(&self, azimuth: f64) -> KnownDirection {
        let distance = |direction: &KnownDirection| wrap(direction.azimuth - azimuth).abs();
        self.known
            .iter()
            .copied()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or_default()
    }

    /// For each entry, the anechoic responses of the left and the right ear, resampled to `rate`.
    pub fn ears(
        &self,
        entries: impl IntoIterator<Item = usize>,
        rate: u32,
    ) -> Result<Vec<Vec<Vec<f32>>>> {
        let reader = &self.catalogue.reader;
        let mut resampler = sound::resampler(reader.path(), reader.rate, rate)?;
        let margin = if rate == self.catalogue.rate() {
            0
        } else {
            RESAMPLING_MARGIN
        };

        let mut all = Vec::new();
        for entry in entries {
            let ears = self.direct_sound(entry)?.into_iter();
            all.push(ears.map(|ear| resampler.response(ear, margin)).collect());
        }
        Ok(all)
    }

    /// The responses of both ears without the room, at the file's rate.
    fn direct_sound(&self, entry: usize) -> Result<Vec<Vec<f32>>> {
        let catalogue = self.catalogue;
        let rate = catalogue.rate();
        let mut ears = catalogue.response(entry, samples(DIRECT_SOUND_END.0, rate))?;
        if ears.iter().any(|ear| peak(ear) == 0.0) {
            let azimuth =
                stats::rounded(catalogue.entries[entry].direction_from_head().azimuth(), 1);
            let reason = format!("is silent for a source at {azimuth}°");
            return Err(catalogue.reader.error(reason));
        }

        let first_onset = onset(&ears[0]).min(onset(&ears[1]));
        let anechoic_length = samples(ANECHOIC_SECONDS / 2.0, rate);
        if !catalogue.reader.is_free_field() && catalogue.taps - first_onset > anechoic_length {
            for ear in &mut ears {
                *ear = anechoic::approximate(ear, rate);
                ear.truncate(first_onset + anechoic_length);
            }
        }
        Ok(ears)
    }
}

/// The entry for each horizontal direction from the head. Where several loudspeakers give the same
/// direction, to a whole degree, the most frontal loudspeaker is taken. Subwoofers are left out.
fn horizon_of_room(catalogue: &Catalogue) -> BTreeMap<Yaw, usize> {
    let entries = &catalogue.entries;
    let elevation = |entry: usize| entries[entry].direction_from_head().elevation().abs();
    let azimuth_from_nose = |entry: usize| entries[entry].direction_from_head().azimuth();
    let angle_from_front = |entry: usize| entries[entry].place.azimuth().abs();

    let mut horizontal: Vec<usize> = (0..entries.len()).collect();
    let is_main = |entry: &usize| !catalogue.description(*entry).is_subwoofer;
    if horizontal.iter().any(is_main) {
        horizontal.retain(is_main);
    }
    let least_elevation = stats::min(horizontal.iter().copied().map(elevation));
    horizontal.retain(|entry| elevation(*entry) <= least_elevation + ELEVATION_TOLERANCE);

    // The most frontal loudspeakers come last, and so replace the others in the map.
    horizontal.sort_by(|a, b| angle_from_front(*b).total_cmp(&angle_from_front(*a)));
    let by_whole_degree: BTreeMap<Yaw, usize> = horizontal
        .into_iter()
        .map(|entry| (azimuth_from_nose(entry).round().into(), entry))
        .collect();
    by_whole_degree
        .into_values()
        .map(|entry| (azimuth_from_nose(entry).into(), entry))
        .collect()
}
