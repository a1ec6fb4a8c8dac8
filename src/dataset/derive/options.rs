//! The options by which `derive` equalises the responses.

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::range::in_range;

/// The range of hearing, in Hz.
const DEFAULT_BAND: [f64; 2] = [20.0, 20_000.0];

/// Converters and resamplers cut off above this share of the sample rate.
const HIGHEST_SHARE_OF_RATE: f64 = 0.45;

/// This undoes a loudspeaker's ripple and a head's mean response, and leaves their noise alone.
const DEFAULT_BOOST_DB: f64 = 20.0;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct EqualisationOptions {
    /// Divide by this dataset, which one microphone measured at the head's centre without the head
    #[arg(long, value_name = "FILE")]
    pub reference: Option<PathBuf>,

    /// Make the mean response over all directions flat
    #[arg(long)]
    pub diffuse_field: bool,

    /// The band in Hz for --reference and --diffuse-field [default: 20,20000]
    #[arg(
        long,
        value_name = "LOW,HIGH",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub band: Vec<f64>,

    /// The most that --reference and --diffuse-field may each raise a frequency [default: 20]
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    pub max_boost: Option<f64>,
}

/// How far an inversion may go.
#[derive(Clone, Copy)]
pub struct InversionLimits {
    /// In Hz.
    pub band: [f64; 2],
    pub max_boost_db: f64,
}

impl EqualisationOptions {
    pub fn is_wanted(&self) -> bool {
        self.reference.is_some() || self.diffuse_field
    }

    /// Checks the options. `rate` is the lowest sample rate that the responses have had.
    pub fn limits(&self, rate: u32) -> Result<InversionLimits> {
        if !self.is_wanted() && (!self.band.is_empty() || self.max_boost.is_some()) {
            let message = "--band and --max-boost need --reference or --diffuse-field";
            return Err(Error::input(message));
        }
        let rate = f64::from(rate);
        let [lowest, highest] = DEFAULT_BAND;
        let band = match *self.band {
            [] => [lowest, highest.min(HIGHEST_SHARE_OF_RATE * rate)],
            [low, high] if 1.0 <= low && low < high && high <= rate / 2.0 => [low, high],
            _ => {
                return Err(Error::input(format!(
                    "--band needs LOW,HIGH, rising from at least 1 to at most {} Hz",
                    rate / 2.0
                )));
            }
        };
        let boost_db = self.max_boost.unwrap_or(DEFAULT_BOOST_DB);
        Ok(InversionLimits {
            band,
            max_boost_db: in_range("--max-boost", boost_db, 0.0..=60.0)?,
        })
    }
}

impl std::fmt::Display for InversionLimits {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [low, high] = self.band;
        let boost_db = self.max_boost_db;
        write!(
            f,
            "from {low:.0} to {high:.0} Hz, with at most {boost_db} dB of boost"
        )
    }
}
