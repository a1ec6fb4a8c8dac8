//! A file as a set of binaural room impulse responses (BRIRs): one for each loudspeaker at each yaw
//! of the head, at one listening position.

use std::collections::HashSet;
use std::path::Path;

use super::{Catalogue, LayoutHint};
use crate::dsp::Responses;
use crate::error::Result;
use crate::geometry::{Point, Position, Yaw};

pub struct BrirSet {
    pub catalogue: Catalogue,
    /// The measured yaws, in ascending order.
    pub yaws: Vec<Yaw>,
    /// Where each loudspeaker is, relative to the centre of the loudspeaker array.
    pub speakers: Vec<Point>,
    pub position: Position,
    /// One row for each yaw, which holds the index of each loudspeaker's entry in the catalogue.
    pub rows: Vec<Vec<usize>>,
}

impl BrirSet {
    /// Opens a file whose receivers are two ears.
    pub fn open(path: &Path, hint: &LayoutHint) -> Result<Self> {
        let catalogue = Catalogue::open(path)?;
        catalogue.require_ears()?;
        Self::of(catalogue, hint)
    }

    /// Sorts the responses of a catalogue, which may have any number of receivers.
    pub fn of(catalogue: Catalogue, hint: &LayoutHint) -> Result<Self> {
        let reader = &catalogue.reader;
        if reader.is_of_headphones() {
            let error = reader.error("holds the responses of headphones, not of loudspeakers");
            return Err(error.help("`aurig hpeq` makes an equaliser of it"));
        }
        let [x, y, _] = catalogue.entries[0].listener.0;
        let arrangement = catalogue.arrange(hint)?;
        Ok(Self {
            yaws: arrangement.rows.keys().copied().collect(),
            rows: arrangement.rows.into_values().collect(),
            speakers: arrangement.speakers,
            position: [x, y].into(),
            catalogue,
        })
    }

    pub fn path(&self) -> &Path {
        self.catalogue.reader.path()
    }

    /// The indices of the rows, and those of the loudspeakers, that have any of these entries.
    pub fn rows_and_speakers_of(&self, entries: &HashSet<usize>) -> (Vec<usize>, Vec<usize>) {
        let rows = (0..self.rows.len())
            .filter(|row| self.rows[*row].iter().any(|entry| entries.contains(entry)))
            .collect();
        let speakers = (0..self.speakers.len())
            .filter(|speaker| self.rows.iter().any(|row| entries.contains(&row[*speaker])))
            .collect();
        (rows, speakers)
    }

    /// The first `taps` samples of the responses from these loudspeakers, at the yaw of index
    /// `row`.
    pub fn responses(&self, row: usize, speakers: &[usize], taps: usize) -> Result<Responses> {
        let mut responses = Vec::new();
        for &speaker in speakers {
            responses.push(self.catalogue.response(self.rows[row][speaker], taps)?);
        }
        Ok(Responses::from_speakers(&responses, self.catalogue.rate()))
    }
}
