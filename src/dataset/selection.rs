//! Selects the entries of a file by yaw, by elevation, and by their loudspeaker's direction or name.

mod angles;
mod lists;
mod sources;

use std::collections::HashSet;

use self::angles::{Angle, keep_at};
use self::lists::{Elevations, SpeakerChoices};
use self::sources::Sources;
use crate::error::Result;
use crate::formats::sofa::Catalogue;
use crate::geometry::Yaws;
use crate::geometry::speakers::SpeakerChoice;

/// What the user asks for. An option that is not given selects everything.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Selection {
    /// Only these yaws, as 0,30,-40 or FIRST:STEP:LAST
    #[arg(long, value_name = "YAWS", allow_hyphen_values = true)]
    pub yaw: Option<Yaws>,

    /// Only these loudspeakers or sources: azimuths, AZIMUTH@ELEVATION or names, as 0,30@45,Left
    #[arg(
        long,
        value_name = "SPEAKERS",
        allow_hyphen_values = true,
        visible_alias = "speakers",
        alias = "speaker"
    )]
    pub azimuth: Option<SpeakerChoices>,

    /// Only the loudspeakers or sources at these elevations, as 0,45 or FIRST:STEP:LAST
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    pub elevation: Option<Elevations>,
}

impl Selection {
    /// The selected entries, in the file's order. Fails if the file lacks an angle or a name that is
    /// asked for.
    pub fn entries(&self, catalogue: &Catalogue) -> Result<Vec<usize>> {
        let mut entries = self.entries_at_elevations(catalogue)?;
        if self.azimuth.is_some() {
            let by_choice = self.entries_by_choice(catalogue)?;
            let chosen: HashSet<usize> = by_choice.into_iter().flatten().collect();
            entries.retain(|entry| chosen.contains(entry));
        }
        let yaws = self.yaw.iter().flat_map(|yaws| &yaws.0);
        let yaws: Vec<f64> = yaws.map(|yaw| yaw.degrees()).collect();
        keep_at(&mut entries, catalogue, Angle::Yaw, &yaws)?;
        Ok(entries)
    }

    /// For each of the [`Self::choices`], its entries at the selected elevations and at all yaws.
    pub fn entries_by_choice(&self, catalogue: &Catalogue) -> Result<Vec<Vec<usize>>> {
        let entries = self.entries_at_elevations(catalogue)?;
        let sources = Sources::of(catalogue, &entries);
        self.choices()
            .iter()
            .map(|choice| sources.entries_of(choice))
            .collect()
    }

    fn entries_at_elevations(&self, catalogue: &Catalogue) -> Result<Vec<usize>> {
        let mut entries: Vec<usize> = (0..catalogue.entries.len()).collect();
        keep_at(&mut entries, catalogue, Angle::Elevation, self.elevations())?;
        Ok(entries)
    }

    /// The loudspeakers that are asked for, in the user's order.
    pub fn choices(&self) -> &[SpeakerChoice] {
        self.azimuth.as_ref().map_or(&[], |choices| &choices.0)
    }

    /// The elevations that are asked for, in degrees and in the user's order.
    pub fn elevations(&self) -> &[f64] {
        self.elevation.as_ref().map_or(&[], |degrees| &degrees.0)
    }

    /// Whether no option is given, so that the whole file is selected.
    pub fn is_all(&self) -> bool {
        self.yaw.is_none() && self.azimuth.is_none() && self.elevation.is_none()
    }
}
