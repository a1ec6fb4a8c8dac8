//! A dataset's head without its room: the responses to a source in each level direction.
//!
//! A room dataset has a direction for each loudspeaker at each yaw, and is made anechoic.

use std::collections::BTreeMap;

use crate::analysis::anechoic;
use crate::analysis::interaural::ROOMLESS;
use crate::dsp::{onset, peak, samples};
use crate::error::Result;
use crate::formats::sofa::Catalogue;
use crate::formats::sound::resampler;
use crate::geometry::{Yaw, wrap};
use crate::stats;

/// In seconds: the direct sound has come and gone by then, after a flight of 40 m.
const DIRECT: f64 = 0.15;

/// In degrees: how much farther from level than the most level a direction may be.
const LEVEL: f64 = 3.0;

pub struct Directions<'a> {
    catalogue: &'a Catalogue,
    /// Each azimuth from the nose, rising, with its entry.
    pub known: Vec<(f64, usize)>,
}

impl<'a> Directions<'a> {
    pub fn of(catalogue: &'a Catalogue) -> Self {
        let known = if catalogue.circles(None) {
            catalogue.horizon()
        } else {
            Self::of_room(catalogue)
        };
        Self {
            known: known
                .into_iter()
                .map(|(own, entry)| (own.degrees(), entry))
                .collect(),
            catalogue,
        }
    }

    /// Of several loudspeakers that give one direction, the most frontal serves.
    fn of_room(catalogue: &Catalogue) -> BTreeMap<Yaw, usize> {
        let entries = &catalogue.entries;
        let least = stats::min(entries.iter().map(|own| own.bearing().elevation().abs()));
        let mut level: Vec<usize> = (0..entries.len())
            .filter(|n| entries[*n].bearing().elevation().abs() <= least + LEVEL)
            .collect();
        level.sort_by(|a, b| {
            entries[*b]
                .place
                .azimuth()
                .abs()
                .total_cmp(&entries[*a].place.azimuth().abs())
        });
        let by_degree: BTreeMap<Yaw, usize> = level
            .into_iter()
            .map(|n| (entries[n].bearing().azimuth().round().into(), n))
            .collect();
        by_degree
            .into_values()
            .map(|n| (entries[n].bearing().azimuth().into(), n))
            .collect()
    }

    pub fn nearest(&self, azimuth: f64) -> (f64, usize) {
        let off = |own: &(f64, usize)| wrap(own.0 - azimuth).abs();
        self.known
            .iter()
            .copied()
            .min_by(|a, b| off(a).total_cmp(&off(b)))
            .unwrap_or_default()
    }

    /// The left and the right ear of each entry, at this rate.
    pub fn ears(
        &self,
        entries: impl IntoIterator<Item = usize>,
        rate: u32,
    ) -> Result<Vec<Vec<Vec<f32>>>> {
        let (catalogue, own_rate) = (self.catalogue, self.catalogue.rate());
        let mut resampler = resampler(catalogue.reader.path(), catalogue.reader.rate, rate)?;
        let margin = if rate == own_rate { 0 } else { 64 };
        let read = |entry: usize| {
            let mut ears = catalogue.response(entry, samples(DIRECT, own_rate))?;
            if ears.iter().any(|own| peak(own) == 0.0) {
                let azimuth = stats::rounded(catalogue.entries[entry].bearing().azimuth(), 1);
                return Err(catalogue
                    .reader
                    .refusal(format!("is silent for a source at {azimuth}°")));
            }
            let first = onset(&ears[0]).min(onset(&ears[1]));
            if !catalogue.reader.is_free_field()
                && catalogue.taps - first > samples(ROOMLESS / 2.0, own_rate)
            {
                for ear in &mut ears {
                    *ear = anechoic::approximate(ear, own_rate);
                    ear.truncate(first + samples(ROOMLESS / 2.0, own_rate));
                }
            }
            Ok(ears
                .into_iter()
                .map(|own| resampler.response(own, margin))
                .collect())
        };
        entries.into_iter().map(read).collect()
    }
}
