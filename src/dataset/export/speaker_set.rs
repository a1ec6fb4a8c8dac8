//! The selected loudspeakers and yaws, for the formats that play fixed loudspeakers to a turning head.

use std::collections::HashSet;

use crate::dataset::response_transform::{ResponseTransform, TransformOptions};
use crate::dataset::selection::Selection;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::{BrirSet, Catalogue, LayoutHint};
use crate::geometry::Direction;
use crate::geometry::{Point, Yaw, Yaws, wrap};
use crate::progress::Progress;
use crate::render::YawGrid;

pub struct SpeakerSet {
    pub catalogue: Catalogue,
    /// Where each loudspeaker is. If the user names azimuths, the loudspeakers are in that order.
    pub places: Vec<Point>,
    pub yaws: YawGrid,
    /// One row for each of the `yaws`, with the entry of each loudspeaker.
    pub rows: Vec<Vec<usize>>,
}

impl SpeakerSet {
    /// A free-field set has no loudspeakers. It gets virtual ones at the selected azimuths, or at
    /// `default_azimuths` if none are selected.
    pub fn select(
        catalogue: Catalogue,
        selection: &Selection,
        default_azimuths: &[f64],
    ) -> Result<Self> {
        catalogue.require_ears()?;
        let is_free_field = catalogue.has_circling_source(None);
        if is_free_field && (selection.yaw.is_some() || selection.elevation.is_some()) {
            let error = catalogue.reader.error(
                "is a free-field set, whose loudspeakers stand on the horizon and follow every yaw",
            );
            return Err(error.help("leave out --yaw and --elevation"));
        }

        let named_azimuths = selection.azimuths();
        let azimuths = if named_azimuths.is_empty() {
            default_azimuths
        } else {
            &named_azimuths
        };
        let hint = LayoutHint {
            directions: azimuths.iter().copied().map(Direction::level).collect(),
            channels: None,
        };
        let brirs = BrirSet::of(catalogue, &hint)?;
        let entries: HashSet<usize> = if is_free_field {
            brirs.rows.iter().flatten().copied().collect()
        } else {
            selection.entries(&brirs.catalogue)?.into_iter().collect()
        };
        let (rows, mut speakers) = brirs.rows_and_speakers_of(&entries);
        if rows.is_empty() {
            return Err(Error::input("no response with a level head is selected"));
        }
        for row in &rows {
            brirs.warn_of_stand_ins(*row, &speakers);
        }
        speakers.sort_by_key(|speaker| nearest_azimuth(&named_azimuths, brirs.speakers[*speaker]));

        let entries_in = |row: &usize| {
            let all = &brirs.rows[*row];
            speakers.iter().map(|speaker| all[*speaker]).collect()
        };
        Ok(Self {
            places: speakers
                .iter()
                .map(|speaker| brirs.speakers[*speaker])
                .collect(),
            yaws: YawGrid::new(rows.iter().map(|row| brirs.yaws[*row].degrees()).collect()),
            rows: rows.iter().map(entries_in).collect(),
            catalogue: brirs.catalogue,
        })
    }

    /// The transform for all entries of the set.
    pub fn transform(&self, options: &TransformOptions) -> Result<ResponseTransform<'_>> {
        ResponseTransform::new(&self.catalogue, &self.rows.concat(), options)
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

/// The index of the azimuth that is nearest to a loudspeaker's, or `None` if there are no azimuths.
fn nearest_azimuth(azimuths: &[f64], place: Point) -> Option<usize> {
    let distance = |index: &usize| wrap(place.azimuth() - azimuths[*index]).abs();
    (0..azimuths.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
}
