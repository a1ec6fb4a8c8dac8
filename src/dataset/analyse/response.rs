//! The figures of one loudspeaker at one yaw.

use super::quantity::{BROADBAND, ILD, ITD};
use crate::analysis::figures::{Figures, RoomFigures, usable};
use crate::formats::sofa::{Catalogue, Label};
use crate::geometry::speakers::SpeakerDescription;
use crate::stats;
use crate::units::Seconds;

#[derive(Debug)]
pub struct AnalysedResponse {
    pub entry: usize,
    /// The number of the SOFA measurement that holds the entry, from 1.
    pub measurement: usize,
    pub label: Label,
    pub speaker: SpeakerDescription,
    /// Whether any loudspeaker of the file has a role or a band. The JSON then states them.
    pub(super) file_has_roles: bool,
    pub figures: Figures,
}

impl AnalysedResponse {
    /// The catalogue delays all responses by its `lead`, and that is taken off the onsets here.
    pub fn new(catalogue: &Catalogue, entry: usize, mut figures: Figures) -> Self {
        let lead_seconds = catalogue.lead as f64 / catalogue.reader.rate;
        for receiver in &mut figures.receivers {
            if let Some(onset) = &mut receiver.onset {
                *onset -= lead_seconds;
            }
        }
        let speaker = catalogue.description(entry).clone();
        usable::keep_meaningful(&mut figures, &speaker);
        Self {
            speaker,
            file_has_roles: catalogue.has_roles(),
            entry,
            measurement: catalogue.entries[entry].measurement + 1,
            label: catalogue.label(entry),
            figures,
        }
    }

    /// The number of bands: the broadband one, and the octaves.
    pub(super) fn bands(&self) -> usize {
        self.figures.receivers[0].rooms.len()
    }

    pub fn itd_us(&self) -> Option<f64> {
        ITD.value(self.figures.ears.get(BROADBAND))
    }

    pub fn ild_db(&self) -> Option<f64> {
        ILD.value(self.figures.ears.get(BROADBAND))
    }

    pub fn iacc(&self) -> Option<f64> {
        self.figures.ears.get(BROADBAND)?.iacc
    }

    /// The signal-to-noise ratio of the worst receiver.
    pub fn snr_db(&self) -> Option<f64> {
        self.figures
            .receivers
            .iter()
            .filter_map(|receiver| receiver.snr_db)
            .min_by(f64::total_cmp)
    }

    /// The onset at the earliest receiver.
    pub fn onset(&self) -> Option<Seconds> {
        self.figures
            .receivers
            .iter()
            .filter_map(|receiver| receiver.onset)
            .min_by(f64::total_cmp)
            .map(Seconds)
    }

    /// The mean of a broadband room figure over the receivers, if every receiver has that figure.
    pub fn mean_over_receivers(&self, figure: fn(&RoomFigures) -> Option<f64>) -> Option<f64> {
        let mut values = Vec::new();
        for receiver in &self.figures.receivers {
            values.push(figure(&receiver.rooms[BROADBAND])?);
        }
        Some(stats::mean(values))
    }
}
