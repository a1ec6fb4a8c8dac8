//! The difference between two datasets in one direction.

use serde::Serialize;

use crate::analysis::figures::usable;
use crate::analysis::interaural::arrival;
use crate::dataset::parallel;
use crate::dsp::auditory::Auditory;
use crate::dsp::fft::Fft;
use crate::dsp::{energy, energy_db, onset};
use crate::error::Result;
use crate::formats::sofa::{Catalogue, Label};
use crate::geometry::speakers::SpeakerDescription;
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
    /// Leaves out values that are NaN, and gives `None` if no value is left.
    pub(super) fn of(values: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let values = values.filter(|value| !value.is_nan());
        let max = values.clone().map(f64::abs).max_by(f64::total_cmp)?;
        Some(Self {
            rms: rounded(stats::rms(values), 2),
            max: rounded(max, 2),
        })
    }
}

/// The features of one entry that are compared. Only a pair of ears has an ILD and an ITD.
pub(super) struct ResponseFeatures {
    /// The level in dB at each receiver, in each auditory band. It is NaN where the loudspeaker does
    /// not play.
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
        let mut all_features = parallel::map_responses(
            catalogue,
            entries,
            progress,
            || filters.transform(),
            |fft, _, responses| Self::of(responses, rate, &filters, fft),
        )?;
        for (features, entry) in all_features.iter_mut().zip(entries) {
            features.keep_meaningful(catalogue.description(*entry), bands_hz);
        }
        Ok(all_features)
    }

    /// Outside a loudspeaker's band, only the noise of two measurements would be compared.
    fn keep_meaningful(&mut self, speaker: &SpeakerDescription, bands_hz: &[f64]) {
        for levels in &mut self.levels {
            for (level, hertz) in levels.iter_mut().zip(bands_hz) {
                if !usable::plays(speaker, *hertz) {
                    *level = f32::NAN;
                }
            }
        }
        if !usable::shows_time_difference(speaker) {
            self.itd = None;
        }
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
    /// The loudspeaker's name, if dataset A has a loudspeaker with a role or a band.
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip)]
    pub speaker: SpeakerDescription,
    /// The spectral ratio over all receivers and bands.
    pub ratio_db: Option<Spread>,
    /// The change of the level difference over all bands.
    pub ild_change_db: Option<Spread>,
    pub broadband_ild_change_db: Option<f64>,
    pub itd_change_us: Option<f64>,
    /// The entry in dataset A.
    #[serde(skip)]
    pub entry: usize,
    /// The spectral ratio in dB at each receiver, in each band. It is NaN where the loudspeaker
    /// does not play.
    #[serde(skip)]
    pub ratios: Vec<Vec<f32>>,
}

impl DirectionDifference {
    pub(super) fn new(
        reference: &Catalogue,
        entry: usize,
        a: ResponseFeatures,
        b: ResponseFeatures,
    ) -> Self {
        let mut ratios = b.levels;
        for (ratio, level_a) in ratios.iter_mut().flatten().zip(a.levels.iter().flatten()) {
            *ratio -= level_a;
        }
        let ild_change = a.ild.zip(b.ild).map(|(a, b)| b.0 - a.0);
        let itd_change = a.itd.zip(b.itd).map(|(a, b)| b.0 - a.0);

        let speaker = reference.description(entry).clone();
        let mut difference = Self {
            label: reference.label(entry),
            name: reference.has_roles().then(|| speaker.name.clone()),
            speaker,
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

    /// Whether the results state the loudspeaker's name and role.
    pub(super) fn names_speaker(&self) -> bool {
        self.name.is_some()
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
