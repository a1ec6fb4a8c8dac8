//! Designs a headphone equaliser from stored responses, and says how flat it makes them.
//!
//! The filters themselves are computed in [`crate::analysis::equaliser`]. Nothing is written here.

mod seatings;

use std::path::PathBuf;

use serde::Serialize;

use crate::analysis::equaliser::{self, EqualiserMethod, EqualiserSettings, LevelCurve};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sound::Sound;
use crate::progress::Progress;
use crate::range::in_range;
use crate::stats::{self, rounded};

/// The band in Hz that is equalised unless the user gives one. Satongar (2016) leaves the edges open.
const DEFAULT_BAND: [f64; 2] = [50.0, 16000.0];

/// At low sample rates, the default band ends at this share of the Nyquist frequency.
const HIGHEST_SHARE_OF_NYQUIST: f64 = 0.8;

/// The filter's default length, for each 48 kHz or part thereof in the sample rate.
const TAPS_PER_48_KHZ: usize = 2048;

/// No working pair of earphones and microphones differs by this much.
const MOST_IMBALANCE_DB: f64 = 20.0;

/// The levels of single seatings are kept for this number of them, which is enough for a picture.
const SHOWN_SEATINGS: usize = 20;

/// The design that the user asks for. It is checked once the sample rate is known.
pub struct EqualiserOptions {
    pub method: EqualiserMethod,
    /// The lower and the upper edge in Hz, or nothing for the default band.
    pub band: Vec<f64>,
    pub max_boost_db: f64,
    pub taps: Option<u32>,
}

/// An equaliser, with the levels that show what it does.
pub struct Equalisation {
    /// One filter for each ear.
    pub filters: Sound,
    pub ears: Vec<EarLevels>,
    /// The level that counts as flat.
    pub reference_db: f64,
    design: EqualiserSettings,
    seatings: usize,
}

/// Levels over frequency at one ear.
pub struct EarLevels {
    pub first_seatings: Vec<LevelCurve>,
    /// The mean level of all seatings.
    pub mean: LevelCurve,
    /// The gain of the ear's filter.
    pub filter: LevelCurve,
}

#[derive(Debug, Serialize)]
pub struct EqualiserSummary {
    pub out: PathBuf,
    pub plot: PathBuf,
    pub method: EqualiserMethod,
    pub seatings: usize,
    pub sample_rate: u32,
    pub taps: usize,
    pub band: [f64; 2],
    /// The filter's largest gain, which is the headroom that it needs.
    pub boost_db: f64,
    /// How far the seatings' mean level strays from flat, in third octaves within the band.
    pub before_db: f64,
    /// The same deviation with the equaliser.
    pub after_db: f64,
}

/// Designs the equaliser for the seatings in `files`, which are SOFA files or sound files.
pub fn design(
    files: &[PathBuf],
    options: &EqualiserOptions,
    progress: &dyn Progress,
) -> Result<Equalisation> {
    let seatings = seatings::read_all(files, progress)?;
    let rate = seatings.rate;
    let design = options.to_design(rate)?;
    if seatings.count() == 1 {
        let message =
            "one seating has notches that the next will not have, and the equaliser fills them";
        progress.warn(Code::OneSeating, message.to_owned());
    }

    let by_ear = seatings.by_ear();
    let filters = equaliser::design(&by_ear, &design);

    let mean_levels =
        |responses: &[&[f32]]| LevelCurve::of(responses, EqualiserMethod::LogMean, rate);
    let means: Vec<LevelCurve> = by_ear.iter().map(|ear| mean_levels(ear)).collect();
    let reference_db = equaliser::reference_db(&means);
    require_both_ears_alive(&means, reference_db)?;

    let mut ears = Vec::new();
    for (ear, mean) in means.into_iter().enumerate() {
        let shown = by_ear[ear].iter().take(SHOWN_SEATINGS);
        ears.push(EarLevels {
            first_seatings: shown.map(|response| mean_levels(&[response])).collect(),
            mean,
            filter: mean_levels(&[&filters[ear]]),
        });
    }
    Ok(Equalisation {
        filters: Sound {
            rate,
            channels: filters,
        },
        ears,
        reference_db,
        design,
        seatings: seatings.count(),
    })
}

fn require_both_ears_alive(ears: &[LevelCurve], reference_db: f64) -> Result<()> {
    // The reference lies halfway between the ears.
    let imbalance_db = 2.0 * (equaliser::reference_db(&ears[..1]) - reference_db).abs();
    if imbalance_db > MOST_IMBALANCE_DB {
        return Err(Error::input(format!(
            "the two ears of these responses are {imbalance_db:.0} dB apart, so one is dead"
        )));
    }
    Ok(())
}

impl EqualiserOptions {
    fn to_design(&self, rate: u32) -> Result<EqualiserSettings> {
        let nyquist = f64::from(rate) / 2.0;
        let band = match self.band[..] {
            [] => {
                let [low, high] = DEFAULT_BAND;
                [low, high.min(HIGHEST_SHARE_OF_NYQUIST * nyquist)]
            }
            [low, high] if low >= 1.0 && 2.0 * low <= high && high <= nyquist => [low, high],
            _ => {
                return Err(Error::input(format!(
                    "--band needs LOW,HIGH: an octave or more between 1 and {nyquist} Hz"
                )));
            }
        };
        let taps = match self.taps {
            Some(taps) => taps as usize,
            None => TAPS_PER_48_KHZ * rate.div_ceil(48000) as usize,
        };
        Ok(EqualiserSettings {
            method: self.method,
            band,
            max_boost_db: in_range("--max-boost", self.max_boost_db, 0.0..=40.0)?,
            taps,
            rate,
        })
    }
}

impl Equalisation {
    /// The figures of an equaliser that has been written to `out`, with its picture in `plot`.
    pub fn summary(&self, out: PathBuf, plot: PathBuf) -> EqualiserSummary {
        let mut before = Vec::new();
        let mut after = Vec::new();
        for ear in &self.ears {
            for third in third_octave_bands(self.design.band) {
                let level_db = ear.mean.mean(third);
                before.push((level_db - self.reference_db).abs());
                after.push((level_db + ear.filter.mean(third) - self.reference_db).abs());
            }
        }
        let boost_db = equaliser::highest_gain_db(&self.filters.channels);
        EqualiserSummary {
            out,
            plot,
            method: self.design.method,
            seatings: self.seatings,
            sample_rate: self.filters.rate,
            taps: self.design.taps,
            band: self.design.band,
            boost_db: rounded(boost_db, 1),
            before_db: rounded(stats::max(before), 2),
            after_db: rounded(stats::max(after), 2),
        }
    }
}

/// The edges of the third octaves that fit into `band`, from its lower edge upwards.
fn third_octave_bands(band: [f64; 2]) -> impl Iterator<Item = [f64; 2]> {
    let [lowest, highest] = band;
    (0..)
        .map(move |index| lowest * (f64::from(index) / 3.0).exp2())
        .map(|low| [low, low * 2f64.cbrt()])
        .take_while(move |[_, high]| *high <= highest)
}
