//! The difference between two datasets in one direction.

use serde::Serialize;

use crate::analysis::interaural::arrival;
use crate::dataset::parallel;
use crate::dsp::auditory::Auditory;
use crate::dsp::fft::Fft;
use crate::dsp::{energy, energy_db, onset};
use crate::error::Result;
use crate::formats::sofa::{Catalogue, Label};
use crate::progress::Progress;
use crate::stats::{self, rounded};
use crate::units::{Decibels, Seconds};

/// How large a set of differences is.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Spread {
    pub rms: f64,
    /// The largest magnitude.
    pub max: f64,
}

impl Spread {
    /// Gives `None` if there are no values.
    pub(super) fn of(values: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let max = values.clone().map(f64::abs).max_by(f64::total_cmp)?;
        Some(Self {
            rms: rounded(stats::rms(values), 2),
            max: rounded(max, 2),
        })
    }
}

/// The features of one entry that are compared. Only a pair of ears has an ILD and an ITD.
pub(super) struct ResponseFeatures {
    /// The level in dB at each receiver, in each auditory band.
    levels: Vec<Vec<f32>>,
    ild: Option<Decibels>,
    itd: Option<Seconds>,
}

impl ResponseFeatures {
    pub fn of_each(
        catalogue: &Catalogue,
        entries: &[usize],
        bands_hz: &[f64],
        progress: &dyn Progress,
    ) -> Result<Vec<Self>> {
        let rate = catalogue.rate();
        let filters = Auditory::new(bands_hz, catalogue.taps, rate);
        parallel::map_responses(
            catalogue,
            entries,
            progress,
            || filters.transform(),
            |fft, _, responses| Self::of(responses, rate, &filters, fft),
        )
    }

    fn of(responses: &[Vec<f32>], rate: u32, filters: &Auditory, fft: &mut Fft) -> Self {
        let levels = responses
            .iter()
            .map(|response| filters.levels(response, fft))
            .collect();
        match responses {
            [left, right] => Self {
                levels,
                ild: Some(Decibels(energy_db(energy(left)) - energy_db(energy(right)))),
                itd: time_difference(left, right, rate),
            },
            _ => Self {
                levels,
                ild: None,
                itd: None,
            },
        }
    }
}

fn time_difference(left: &[f32], right: &[f32], rate: u32) -> Option<Seconds> {
    let first_onset = onset(left).min(onset(right));
    let at_right = arrival(right, first_onset, rate)?;
    let at_left = arrival(left, first_onset, rate)?;
    Some(Seconds(at_right - at_left))
}

#[derive(Debug, Serialize)]
pub struct DirectionDifference {
    #[serde(flatten)]
    pub label: Label,
    /// The spectral ratio over all receivers and bands.
    pub ratio_db: Option<Spread>,
    /// The change of the level difference over all bands.
    pub ild_change_db: Option<Spread>,
    pub broadband_ild_change_db: Option<f64>,
    pub itd_change_us: Option<f64>,
    /// The entry in dataset A.
    #[serde(skip)]
    pub entry: usize,
    /// The spectral ratio in dB at each receiver, in each band.
    #[serde(skip)]
    pub ratios: Vec<Vec<f32>>,
}

impl DirectionDifference {
    pub(super) fn new(
        entry: usize,
        label: Label,
        a: ResponseFeatures,
        b: ResponseFeatures,
    ) -> Self {
        let mut ratios = b.levels;
        for (ratio, level_a) in ratios.iter_mut().flatten().zip(a.levels.iter().flatten()) {
            *ratio -= level_a;
        }
        let ild_change = a.ild.zip(b.ild).map(|(a, b)| b.0 - a.0);
        let itd_change = a.itd.zip(b.itd).map(|(a, b)| b.0 - a.0);

        let mut difference = Self {
            label,
            ratio_db: None,
            ild_change_db: None,
            broadband_ild_change_db: ild_change.map(|decibels| rounded(decibels, 2)),
            itd_change_us: itd_change.map(|seconds| rounded(1e6 * seconds, 1)),
            entry,
            ratios,
        };
        difference.ratio_db = Spread::of(difference.all_ratios());
        difference.ild_change_db = Spread::of(difference.ild_changes());
        difference
    }

    pub(super) fn all_ratios(&self) -> impl Iterator<Item = f64> + Clone {
        self.ratios.iter().flatten().copied().map(f64::from)
    }

    /// The change of the level difference in each band. There are none unless there are two ears.
    pub fn ild_changes(&self) -> impl Iterator<Item = f64> + Clone {
        let (left, right): (&[f32], &[f32]) = match &self.ratios[..] {
            [left, right] => (left, right),
            _ => (&[], &[]),
        };
        left.iter()
            .zip(right)
            .map(|(left, right)| f64::from(left - right))
    }
}
