//! A file as a set of binaural room impulse responses (BRIRs): one for each loudspeaker at each yaw
//! of the head, at one listening position.

mod stand_ins;

use std::cell::Cell;
use std::collections::HashSet;
use std::path::Path;
use std::rc::Rc;

use super::{Catalogue, LayoutHint};
use crate::dsp::Responses;
use crate::error::Result;
use crate::geometry::speakers::Loudspeaker;
use crate::geometry::{Direction, Point, Position, Yaw};

pub struct BrirSet {
    pub catalogue: Rc<Catalogue>,
    /// The measured yaws, in ascending order.
    pub yaws: Vec<Yaw>,
    /// Where each loudspeaker is, relative to the centre of the loudspeaker array.
    pub speakers: Vec<Point>,
    pub position: Position,
    /// One row for each yaw, which holds the index of each loudspeaker's entry in the catalogue.
    pub rows: Vec<Vec<usize>>,
    /// Whether the loudspeakers are virtual, and it has not yet been said that other directions
    /// stand in for them when the head turns.
    watches_stand_ins: Cell<bool>,
}

impl BrirSet {
    /// Opens a file whose receivers are two ears.
    pub fn open(path: &Path, hint: &LayoutHint) -> Result<Self> {
        let catalogue = Catalogue::open(path)?;
        catalogue.require_ears()?;
        Self::of(catalogue, hint)
    }

    /// Sorts the responses of a catalogue, which may have any number of receivers.
    pub fn of(catalogue: impl Into<Rc<Catalogue>>, hint: &LayoutHint) -> Result<Self> {
        let catalogue: Rc<Catalogue> = catalogue.into();
        let reader = &catalogue.reader;
        if reader.is_of_headphones() {
            let error = reader.error("holds the responses of headphones, not of loudspeakers");
            return Err(error.help("`aurig hpeq` makes an equaliser of it"));
        }
        let [x, y, _] = catalogue.entries[0].listener.0;
        let arrangement = catalogue.arrange(hint)?;
        let brirs = Self {
            yaws: arrangement.rows.keys().copied().collect(),
            rows: arrangement.rows.into_values().collect(),
            speakers: arrangement.speakers,
            position: [x, y].into(),
            watches_stand_ins: Cell::new(arrangement.is_virtual),
            catalogue,
        };
        if arrangement.is_virtual {
            brirs
                .catalogue
                .warn_if_distances_differ(&brirs.rows.concat());
            brirs.warn_of_level_stand_ins();
            brirs.warn_of_raised_stand_ins();
        }
        Ok(brirs)
    }

    /// The same free-field set with one virtual loudspeaker in another `direction`. It does not
    /// warn of stand-ins, and fails if the set has no source near that direction.
    pub fn with_speaker_at(&self, direction: Direction) -> Result<Self> {
        let hint = LayoutHint {
            directions: vec![direction],
            channels: None,
        };
        let arrangement = self.catalogue.arrange(&hint)?;
        Ok(Self {
            catalogue: Rc::clone(&self.catalogue),
            yaws: arrangement.rows.keys().copied().collect(),
            rows: arrangement.rows.into_values().collect(),
            speakers: arrangement.speakers,
            position: self.position,
            watches_stand_ins: Cell::new(false),
        })
    }

    /// Where the listener sits, relative to the point from which the loudspeakers' places count. In
    /// a file that places its loudspeakers relative to the listener, this is the origin.
    pub fn seat(&self) -> Position {
        let entry = &self.catalogue.entries[self.rows[0][0]];
        let [x, y, _] = (entry.place - entry.from_listener).0;
        [x, y].into()
    }

    pub fn loudspeakers(&self) -> Vec<Loudspeaker> {
        let loudspeaker = |(place, entry): (&Point, &usize)| Loudspeaker {
            place: *place,
            description: self.catalogue.description(*entry).clone(),
        };
        self.speakers
            .iter()
            .zip(&self.rows[0])
            .map(loudspeaker)
            .collect()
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
        self.warn_of_stand_ins(row, speakers);
        let mut responses = Vec::new();
        for &speaker in speakers {
            responses.push(self.catalogue.response(self.rows[row][speaker], taps)?);
        }
        Ok(Responses::from_speakers(&responses, self.catalogue.rate()))
    }
}
