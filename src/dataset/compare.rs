//! How dataset B differs from dataset A, direction by direction, as in the headphone transparency
//! study of Satongar (2016). Every difference is B minus A, and a time difference is positive to the
//! left.
//!
//! ```text
//! ratio = L_B − L_A        ΔILD = ratio_left − ratio_right        L: the level in an auditory band
//! ```

mod csv_table;
mod direction;
mod pairing;

use std::path::Path;

use serde::Serialize;

pub use direction::{DirectionDifference, Spread};

use self::direction::ResponseFeatures;
use super::analyse;
use super::selection::Selection;
use crate::dsp::auditory;
use crate::error::{Error, Result};
use crate::formats::sofa::Catalogue;
use crate::progress::Progress;
use crate::stats::{self, rounded};

/// The lowest and the highest frequency that are compared by default, in Hz.
const DEFAULT_BAND: [f64; 2] = [100.0, 20000.0];

/// The lowest frequency that may be asked for, in Hz.
const LOWEST_HZ: f64 = 20.0;

/// No band lies higher than this share of the lower of the two sample rates.
const HIGHEST_SHARE: f64 = 0.46;

/// The distance between two bands, on the scale of ERB numbers.
const BAND_STEP: f64 = 0.1;

/// Two datasets that can be compared.
pub struct DatasetPair {
    /// The reference.
    pub a: Catalogue,
    pub b: Catalogue,
    /// The centre frequencies of the auditory bands.
    bands_hz: Vec<f64>,
}

#[derive(Debug, Serialize)]
pub struct Comparison {
    /// The spectral ratio over all directions, receivers and bands.
    pub ratio_db: Option<Spread>,
    pub ild_change_db: Option<Spread>,
    pub itd_change_us: Option<Spread>,
    pub bands_hz: Vec<f64>,
    /// For each receiver and band, the mean ratio over the directions. It is NaN, which JSON writes
    /// as null, where no loudspeaker plays.
    pub mean_ratio_db: Vec<Vec<f64>>,
    pub directions: Vec<DirectionDifference>,
}

impl DatasetPair {
    /// `band_option` is the value of `--band`, and is empty for the default band.
    pub fn open(path_a: &Path, path_b: &Path, band_option: &[f64]) -> Result<Self> {
        let a = analyse::open(path_a)?;
        let b = analyse::open(path_b)?;
        if a.receivers() != b.receivers() {
            return Err(a.reader.error(format!(
                "has {} receivers, and the other file {}",
                a.receivers(),
                b.receivers()
            )));
        }
        let bands_hz = band_centres(band_option, a.rate().min(b.rate()))?;
        Ok(Self { a, b, bands_hz })
    }

    /// Compares each selected entry of A with the entry of B that has the same angles.
    pub fn compare(&self, selection: &Selection, progress: &dyn Progress) -> Result<Comparison> {
        let paired = pairing::pair_entries(&self.a, &self.b, selection, progress)?;
        let features_a = ResponseFeatures::of_each(&self.a, &paired.a, &self.bands_hz, progress)?;
        let features_b = ResponseFeatures::of_each(&self.b, &paired.b, &self.bands_hz, progress)?;

        let mut directions = Vec::new();
        for (entry, (a, b)) in paired
            .a
            .into_iter()
            .zip(features_a.into_iter().zip(features_b))
        {
            directions.push(DirectionDifference::new(&self.a, entry, a, b));
        }

        let ratios = directions.iter().flat_map(DirectionDifference::all_ratios);
        let ild_changes = directions.iter().flat_map(DirectionDifference::ild_changes);
        let itd_changes = directions
            .iter()
            .filter_map(|direction| direction.itd_change_us);
        Ok(Comparison {
            ratio_db: Spread::of(ratios),
            ild_change_db: Spread::of(ild_changes),
            itd_change_us: Spread::of(itd_changes),
            bands_hz: self.bands_hz.clone(),
            mean_ratio_db: (0..self.a.receivers())
                .map(|receiver| self.mean_ratios(&directions, receiver))
                .collect(),
            directions,
        })
    }

    /// The mean ratio over the directions, in each band.
    fn mean_ratios(&self, directions: &[DirectionDifference], receiver: usize) -> Vec<f64> {
        let mean = |ratios| rounded(stats::mean(ratios), 2);
        (0..self.bands_hz.len())
            .map(|band| ratios_in(directions, receiver, band).map_or(f64::NAN, mean))
            .collect()
    }
}

impl Comparison {
    /// For each band, the ratio below which this share of the directions lie.
    pub fn ratio_quantiles(&self, receiver: usize, share: f64) -> Vec<f64> {
        let quantile = |ratios| stats::quantile(ratios, share);
        (0..self.bands_hz.len())
            .map(|band| ratios_in(&self.directions, receiver, band).map_or(f64::NAN, quantile))
            .collect()
    }

    /// Writes a table with one row for each direction, receiver and band.
    pub fn write_csv(&self, path: &Path) -> Result<()> {
        csv_table::write(path, &self.directions, &self.bands_hz)
    }
}

/// The ratio of each direction, at one receiver and in one band, unless no loudspeaker plays there.
fn ratios_in(directions: &[DirectionDifference], receiver: usize, band: usize) -> Option<Vec<f64>> {
    let ratios: Vec<f64> = directions
        .iter()
        .map(|direction| f64::from(direction.ratios[receiver][band]))
        .filter(|ratio| !ratio.is_nan())
        .collect();
    (!ratios.is_empty()).then_some(ratios)
}

fn band_centres(band_option: &[f64], rate: u32) -> Result<Vec<f64>> {
    let highest = HIGHEST_SHARE * f64::from(rate);
    let [low, high] = match *band_option {
        [] => DEFAULT_BAND,
        [low, high] if LOWEST_HZ <= low && low < high.min(highest) => [low, high],
        _ => {
            return Err(Error::input(format!(
                "--band must be LOW,HIGH in Hz, from {LOWEST_HZ} to {highest}"
            )));
        }
    };
    let centres = auditory::centres([low, high.min(highest)], BAND_STEP);
    Ok(centres.iter().map(|hertz| rounded(*hertz, 1)).collect())
}
