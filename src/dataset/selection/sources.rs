//! Finds the entries of the loudspeakers or sources that one item of `--speakers` means.

use std::collections::HashMap;

use super::angles::{self, Angle, TOLERANCE_DEGREES};
use crate::error::{Error, Result};
use crate::formats::sofa::Catalogue;
use crate::geometry::speakers::{self, Loudspeaker, SpeakerChoice};
use crate::geometry::{Direction, Yaw, Yaws, wrap};
use crate::stats::{self, rounded};

/// Directions that differ by less than this many degrees differ only by rounding.
const ROUNDING_DEGREES: f64 = 1e-3;

/// The distinct loudspeakers or sources among some entries of a file.
pub struct Sources<'a> {
    catalogue: &'a Catalogue,
    speakers: Vec<Loudspeaker>,
    /// The azimuth of each of the `speakers`, if the file has directions.
    azimuths: Vec<Option<Yaw>>,
    /// The entries of each of the `speakers`.
    entries: Vec<Vec<usize>>,
}

impl<'a> Sources<'a> {
    pub fn of(catalogue: &'a Catalogue, entries: &[usize]) -> Self {
        let mut sources = Self {
            catalogue,
            speakers: Vec::new(),
            azimuths: Vec::new(),
            entries: Vec::new(),
        };
        let mut known = HashMap::new();
        for &entry in entries {
            let label = catalogue.label(entry);
            let azimuth = Angle::Azimuth.of(label);
            let emitter = catalogue.entries[entry].emitter;
            let key = (emitter, azimuth, Angle::Elevation.of(label));
            let source = *known.entry(key).or_insert(sources.speakers.len());
            if source == sources.speakers.len() {
                sources.speakers.push(catalogue.loudspeaker(entry));
                sources.azimuths.push(azimuth);
                sources.entries.push(Vec::new());
            }
            sources.entries[source].push(entry);
        }
        sources
    }

    /// An azimuth means the loudspeakers at every elevation there. An azimuth or a direction means a
    /// subwoofer only if no main loudspeaker is there.
    pub fn entries_of(&self, choice: &SpeakerChoice) -> Result<Vec<usize>> {
        let sources = match choice {
            SpeakerChoice::Azimuth(azimuth) => self.mains_if_any(self.at_azimuth(*azimuth)?),
            SpeakerChoice::Direction(direction) => self.in_direction(*direction)?,
            SpeakerChoice::Name(name) => self.named(name)?,
        };
        let entries = sources.into_iter().flat_map(|source| &self.entries[source]);
        Ok(entries.copied().collect())
    }

    fn at_azimuth(&self, wanted: f64) -> Result<Vec<usize>> {
        let available: Yaws = self.azimuths.iter().flatten().copied().collect();
        let azimuth = angles::nearest(self.catalogue, Angle::Azimuth, wanted, &available)?;
        Ok(self.matching(|source| self.azimuths[source] == Some(azimuth)))
    }

    fn in_direction(&self, wanted: Direction) -> Result<Vec<usize>> {
        let degrees_off = |source: usize| self.speakers[source].place.degrees_from(wanted.unit());
        let near = self.matching(|source| degrees_off(source) <= TOLERANCE_DEGREES);
        if near.is_empty() || !self.catalogue.has_directions {
            let azimuth = rounded(wrap(wanted.azimuth), 3);
            let what = format!("at azimuth {azimuth} and elevation {}", wanted.elevation);
            return Err(self.nothing(&what));
        }
        let mut nearest = self.mains_if_any(near);
        let least = stats::min(nearest.iter().copied().map(degrees_off));
        nearest.retain(|source| degrees_off(*source) <= least + ROUNDING_DEGREES);
        Ok(nearest)
    }

    fn named(&self, wanted: &str) -> Result<Vec<usize>> {
        let name_of = |source: usize| &self.speakers[source].description.name;
        let choice = SpeakerChoice::Name(wanted.to_owned());
        let Some(found) = speakers::find_choice(&choice, &self.speakers) else {
            return Err(self.nothing(&format!("named `{wanted:.64}`")));
        };
        Ok(self.matching(|source| name_of(source) == name_of(found)))
    }

    fn matching(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.speakers.len())
            .filter(|source| is_wanted(*source))
            .collect()
    }

    fn mains_if_any(&self, mut sources: Vec<usize>) -> Vec<usize> {
        let is_main = |source: &usize| !self.speakers[*source].description.is_subwoofer;
        if sources.iter().any(is_main) {
            sources.retain(is_main);
        }
        sources
    }

    fn nothing(&self, what: &str) -> Error {
        let catalogue = self.catalogue;
        if !catalogue.has_directions {
            return angles::nothing(catalogue, what, "");
        }
        let is_whole_file = self.entries.concat().len() == catalogue.entries.len();
        let what = if is_whole_file {
            what.to_owned()
        } else {
            format!("{what} among the selected elevations")
        };
        let choices = speakers::choice_list(&self.speakers);
        let error = angles::nothing(catalogue, &what, &choices);
        let has_name = |speaker: &Loudspeaker| !speaker.description.name.is_empty();
        if self.speakers.iter().any(has_name) {
            // The names come last in the list, so it is not cut short.
            return error.help(format!("it has {choices}"));
        }
        error
    }
}
