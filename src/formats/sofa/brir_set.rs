//! A file as a set of binaural room impulse responses (BRIRs): one for each loudspeaker at each yaw
//! of the head, at one listening position.

use std::cell::Cell;
use std::collections::HashSet;
use std::path::Path;

use super::horizon::{HIGHEST_HORIZONTAL, SAME_ANGLE};
use super::{Catalogue, LayoutHint};
use crate::dsp::Responses;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::speakers::Loudspeaker;
use crate::geometry::{Point, Position, Yaw, wrap};
use crate::input_warnings;
use crate::stats::{self, rounded};

pub struct BrirSet {
    pub catalogue: Catalogue,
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
    pub fn of(catalogue: Catalogue, hint: &LayoutHint) -> Result<Self> {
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
            brirs.warn_of_stand_ins_facing_front();
        }
        Ok(brirs)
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

    /// Warns, once, if other directions stand in for these virtual loudspeakers at the yaw of index
    /// `row`. Opening the set has done so for a head that faces the front.
    pub fn warn_of_stand_ins(&self, row: usize, speakers: &[usize]) {
        let is_off =
            |speaker: &usize| self.degrees_off(self.yaws[row], row, *speaker) >= SAME_ANGLE;
        if !self.watches_stand_ins.get() || !speakers.iter().any(is_off) || row == self.front_row()
        {
            return;
        }
        self.watches_stand_ins.set(false);
        let mut worst: f64 = 0.0;
        for (row, yaw) in self.yaws.iter().enumerate() {
            let errors = speakers
                .iter()
                .map(|speaker| self.degrees_off(*yaw, row, *speaker));
            worst = worst.max(stats::max(errors));
        }
        let message = format!(
            "{} lacks some directions in which a turned head has the loudspeakers: the nearest stand in, which are up to {}° off",
            self.path().display(),
            rounded(worst, 1)
        );
        input_warnings::warn(Code::StandIn, message);
    }

    fn warn_of_stand_ins_facing_front(&self) {
        let row = self.front_row();
        let mut replacements = Vec::new();
        for (speaker, place) in self.speakers.iter().enumerate() {
            let entry = &self.catalogue.entries[self.rows[row][speaker]];
            let elevation = entry.from_listener.elevation();
            let is_horizontal = elevation.abs() <= HIGHEST_HORIZONTAL;
            if is_horizontal && self.degrees_off(Yaw::ZERO, row, speaker) < SAME_ANGLE {
                continue;
            }
            let mut played = format!("{}°", rounded(entry.direction_from_head().azimuth(), 1));
            if !is_horizontal {
                played += &format!(" at elevation {}°", rounded(elevation, 1));
            }
            let wanted = rounded(place.azimuth(), 1);
            replacements.push(format!("{played} stands in for {wanted}°"));
        }
        if !replacements.is_empty() {
            let message = format!(
                "{} lacks a horizontal direction that is wanted: for a head that faces the front, {}",
                self.path().display(),
                replacements.join(", and ")
            );
            input_warnings::warn(Code::StandIn, message);
        }
    }

    /// The index of the yaw that is nearest to 0.
    fn front_row(&self) -> usize {
        let turn = |row: &usize| wrap(self.yaws[*row].degrees()).abs();
        (0..self.yaws.len())
            .min_by(|a, b| turn(a).total_cmp(&turn(b)))
            .unwrap_or(0)
    }

    /// How far in azimuth a loudspeaker's response in `row` is from what a head at `yaw` should hear.
    fn degrees_off(&self, yaw: Yaw, row: usize, speaker: usize) -> f64 {
        let wanted = self.speakers[speaker].azimuth() - yaw.degrees();
        let played = self.catalogue.entries[self.rows[row][speaker]].direction_from_head();
        wrap(played.azimuth() - wanted).abs()
    }
}
