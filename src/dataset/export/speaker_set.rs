//! The selected loudspeakers and yaws, for the formats that play fixed loudspeakers to a turning head.

use std::collections::HashSet;
use std::rc::Rc;

use super::transform::ExportTransform;
use super::{Export, names};
use crate::dataset::selection::Selection;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::{BrirSet, Catalogue, LayoutHint};
use crate::geometry::speakers::{Loudspeaker, SpeakerChoice, SpeakerGroup};
use crate::geometry::{Direction, Yaw, Yaws};
use crate::progress::Progress;
use crate::render::YawGrid;

pub struct SpeakerSet {
    pub catalogue: Rc<Catalogue>,
    /// If the user chooses loudspeakers, they are in the order of the choices.
    pub speakers: Vec<Loudspeaker>,
    pub yaws: YawGrid,
    /// One row for each of the `yaws`, with the entry of each loudspeaker.
    pub rows: Vec<Vec<usize>>,
    /// The number of selected entries that no row has, since they repeat others or tilt the head.
    pub unused_entries: usize,
    /// The subwoofers, and the loudspeakers off the horizontal layer, that a mere azimuth has chosen.
    unexpected: Vec<Loudspeaker>,
}

impl SpeakerSet {
    /// A free-field set has no loudspeakers. It gets virtual ones in the selected directions, or at
    /// `default_azimuths` if none are selected.
    pub fn select(
        catalogue: Catalogue,
        selection: &Selection,
        default_azimuths: &[f64],
    ) -> Result<Self> {
        catalogue.require_ears()?;
        if !catalogue.has_circling_source(None) {
            let brirs = BrirSet::of(catalogue, &LayoutHint::default())?;
            return Self::of_room(brirs, selection);
        }
        if selection.yaw.is_some() {
            let why = "is a free-field set, whose loudspeakers follow every yaw";
            return Err(catalogue.reader.error(why).help("leave out --yaw"));
        }
        let hint = LayoutHint {
            directions: virtual_directions(&catalogue, selection, default_azimuths)?,
            ..LayoutHint::default()
        };
        let brirs = BrirSet::of(catalogue, &hint)?;
        let rows: Vec<usize> = (0..brirs.rows.len()).collect();
        let speakers: Vec<usize> = (0..brirs.speakers.len()).collect();
        for row in &rows {
            brirs.warn_of_stand_ins(*row, &speakers);
        }
        Ok(Self::part_of(brirs, &rows, &speakers))
    }

    fn of_room(brirs: BrirSet, selection: &Selection) -> Result<Self> {
        let entries: HashSet<usize> = selection.entries(&brirs.catalogue)?.into_iter().collect();
        let (rows, mut speakers) = brirs.rows_and_speakers_of(&entries);
        if rows.is_empty() {
            return Err(Error::input("no response with a level head is selected"));
        }
        let by_choice = selection.entries_by_choice(&brirs.catalogue)?;
        let choice_of = |speaker: &usize| {
            let has_speaker = |chosen: &Vec<usize>| {
                let mut own = brirs.rows.iter().map(|row| row[*speaker]);
                own.any(|entry| chosen.contains(&entry))
            };
            by_choice.iter().position(has_speaker)
        };
        speakers.sort_by_cached_key(choice_of);

        let all = brirs.loudspeakers();
        let level_mains = SpeakerGroup::Horizontal.members(&all);
        let is_by_azimuth = |speaker: &usize| {
            let choice = choice_of(speaker).map(|index| &selection.choices()[index]);
            selection.elevation.is_none() && matches!(choice, Some(SpeakerChoice::Azimuth(_)))
        };
        let unexpected = speakers
            .iter()
            .filter(|speaker| !level_mains.contains(speaker) && is_by_azimuth(speaker))
            .map(|speaker| all[*speaker].clone())
            .collect();
        Ok(Self {
            unused_entries: entries.len().saturating_sub(rows.len() * speakers.len()),
            unexpected,
            ..Self::part_of(brirs, &rows, &speakers)
        })
    }

    fn part_of(brirs: BrirSet, rows: &[usize], speakers: &[usize]) -> Self {
        let all = brirs.loudspeakers();
        let entries_in = |row: &usize| {
            let entries = &brirs.rows[*row];
            speakers.iter().map(|speaker| entries[*speaker]).collect()
        };
        Self {
            speakers: speakers.iter().map(|index| all[*index].clone()).collect(),
            yaws: YawGrid::new(rows.iter().map(|row| brirs.yaws[*row].degrees()).collect()),
            rows: rows.iter().map(entries_in).collect(),
            unused_entries: 0,
            unexpected: Vec::new(),
            catalogue: brirs.catalogue,
        }
    }

    /// The transform for all entries of the set.
    pub fn transform<'a>(
        &'a self,
        export: &Export<'a>,
        progress: &dyn Progress,
    ) -> Result<ExportTransform<'a>> {
        ExportTransform::new(&self.catalogue, &self.rows.concat(), export, progress)
    }

    /// For a renderer with an input for each loudspeaker, whose user expects an azimuth to give one
    /// input, and that to be a level main.
    pub fn warn_of_unexpected_inputs(&self, progress: &dyn Progress) {
        if self.unexpected.is_empty() {
            return;
        }
        let message = format!(
            "the azimuths in --speakers select {}, so the inputs are {}. A name, or a direction such as 30@0, selects one loudspeaker",
            names::list_in_words(&self.unexpected),
            names::list_in_words(&self.speakers)
        );
        progress.warn(Code::NotLevelMain, message);
    }

    /// The nearest row for each yaw from 0° to 359°. Warns of the yaws that were not measured.
    pub fn row_for_each_degree(&self, progress: &dyn Progress) -> Vec<usize> {
        let whole_degrees = (0..360).map(f64::from);
        let unmeasured: Yaws = whole_degrees
            .clone()
            .filter(|yaw| !self.yaws.covers(*yaw))
            .map(Yaw::from)
            .collect();
        if !unmeasured.0.is_empty() {
            progress.warn(
                Code::YawNotMeasured,
                format!("the nearest measured yaw stands in for yaws {unmeasured}"),
            );
        }
        whole_degrees.map(|yaw| self.yaws.nearest(yaw)).collect()
    }
}

/// Where a free-field set gets its loudspeakers. A mere azimuth gets one at each selected elevation.
fn virtual_directions(
    catalogue: &Catalogue,
    selection: &Selection,
    default_azimuths: &[f64],
) -> Result<Vec<Direction>> {
    let mut choices = selection.choices().to_vec();
    if choices.is_empty() {
        choices.extend(default_azimuths.iter().copied().map(SpeakerChoice::Azimuth));
    }
    let elevations = match selection.elevations() {
        [] => &[0.0],
        selected => selected,
    };

    let mut directions = Vec::new();
    for choice in choices {
        match choice {
            SpeakerChoice::Azimuth(azimuth) => {
                let at_azimuth = |elevation: &f64| Direction::new(azimuth, *elevation);
                directions.extend(elevations.iter().map(at_azimuth));
            }
            SpeakerChoice::Direction(direction) => directions.push(direction),
            SpeakerChoice::Name(name) => {
                let why = format!("is a free-field set, and has no loudspeaker named `{name:.64}`");
                let help = "give azimuths such as 30, or directions such as 30@45";
                return Err(catalogue.reader.error(why).help(help));
            }
        }
    }
    Ok(directions)
}
