//! Warns where a free-field set plays the response of another direction for a virtual loudspeaker.

use super::BrirSet;
use crate::finding::Code;
use crate::formats::sofa::horizon::{HIGHEST_HORIZONTAL, SAME_ANGLE};
use crate::geometry::{Direction, Yaw, wrap};
use crate::input_warnings;
use crate::stats::{self, rounded};

impl BrirSet {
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

    /// Names the stand-ins of the level loudspeakers, for a head that faces the front.
    pub(super) fn warn_of_level_stand_ins(&self) {
        let row = self.front_row();
        let mut replacements = Vec::new();
        for (speaker, place) in self.speakers.iter().enumerate() {
            if self.is_raised(speaker) {
                continue;
            }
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

    /// Names the stand-ins of the raised loudspeakers, for a head that faces the front.
    pub(super) fn warn_of_raised_stand_ins(&self) {
        let row = self.front_row();
        let mut replacements = Vec::new();
        for (speaker, place) in self.speakers.iter().enumerate() {
            let degrees_off = self.degrees_off(Yaw::ZERO, row, speaker);
            if !self.is_raised(speaker) || degrees_off < SAME_ANGLE {
                continue;
            }
            let played = self.catalogue.entries[self.rows[row][speaker]].direction_from_head();
            replacements.push(format!(
                "{} stands in for {} and is {}° off",
                Direction::of(played).rounded(1),
                Direction::of(*place).rounded(1),
                rounded(degrees_off, 1)
            ));
        }
        if !replacements.is_empty() {
            let message = format!(
                "{} lacks a direction off the horizontal plane that is wanted: for a head that faces the front, {}",
                self.path().display(),
                replacements.join("; ")
            );
            input_warnings::warn(Code::StandIn, message);
        }
    }

    /// Whether a virtual loudspeaker is above or below the horizontal plane.
    fn is_raised(&self, speaker: usize) -> bool {
        self.speakers[speaker].elevation() != 0.0
    }

    /// The index of the yaw that is nearest to 0.
    fn front_row(&self) -> usize {
        let turn = |row: &usize| wrap(self.yaws[*row].degrees()).abs();
        (0..self.yaws.len())
            .min_by(|a, b| turn(a).total_cmp(&turn(b)))
            .unwrap_or(0)
    }

    /// How far a loudspeaker's response in `row` is from what a head at `yaw` should hear. For a
    /// level loudspeaker only the azimuth counts.
    fn degrees_off(&self, yaw: Yaw, row: usize, speaker: usize) -> f64 {
        let place = self.speakers[speaker];
        let played = self.catalogue.entries[self.rows[row][speaker]].direction_from_head();
        if self.is_raised(speaker) {
            return played.degrees_from(place.seen_at(yaw.degrees()));
        }
        let wanted = place.azimuth() - yaw.degrees();
        wrap(played.azimuth() - wanted).abs()
    }
}
