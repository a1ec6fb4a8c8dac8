//! Summarises what a file says about itself, and warns of what is known against it.

use serde::Serialize;

use super::{Catalogue, SofaReader, is_sofa};
use crate::error::Result;
use crate::geometry::{Yaw, Yaws};
use crate::{input_warnings, stats};

#[derive(Clone, Debug, Serialize)]
pub struct Info {
    pub convention: String,
    pub sample_rate: serde_json::Number,
    pub measurements: usize,
    pub receivers: usize,
    pub emitters: usize,
    pub samples: usize,
    pub title: Option<String>,
    pub created: Option<String>,
    /// The distinct directions of the listener's view.
    pub yaws: Yaws,
    /// Only datasets that aurig measured have this field and the following ones.
    pub time_zero: Option<String>,
    pub closing_check: Option<String>,
    pub missing_yaws: Option<String>,
    pub doubtful_yaws: Option<String>,
    pub unconfirmed_yaws: Option<String>,
    pub overruled: Option<String>,
    pub calibration: Option<String>,
    pub warnings: Option<String>,
    pub lowest_snr_db: Option<f64>,
}

impl SofaReader {
    pub fn info(&self) -> Result<Info> {
        self.warn_of_doubts();
        let snrs = self.values("SignalToNoise")?;
        Ok(Info {
            convention: self.convention(),
            sample_rate: self.rate_as_json(),
            measurements: self.length("M"),
            receivers: self.length("R"),
            emitters: self.length("E"),
            samples: self.length("N"),
            title: self.text("Title"),
            created: self.text("DateCreated"),
            yaws: self.yaws()?,
            time_zero: self.text("TimeZero"),
            closing_check: self.text("ClosingCheck"),
            missing_yaws: self.text("MissingYaws"),
            doubtful_yaws: self.text("DoubtfulYaws"),
            unconfirmed_yaws: self.text("UnconfirmedYaws"),
            overruled: self.text("Overruled"),
            calibration: self.text("Calibration"),
            warnings: self.text("Warnings"),
            lowest_snr_db: (!snrs.is_empty()).then(|| stats::min(snrs)),
        })
    }

    /// A file that is unfit to be played can still be described, with the doubts that it stores.
    fn warn_of_doubts(&self) {
        // Opening a catalogue gives the warnings.
        if is_sofa(self.path()) && Catalogue::open(self.path()).is_err() {
            for doubt in self.stored_doubts() {
                input_warnings::warn(doubt.code, doubt.message);
            }
        }
    }

    /// A whole sample rate is written without a decimal point.
    fn rate_as_json(&self) -> serde_json::Number {
        if self.rate.fract() == 0.0 {
            return (self.rate as u64).into();
        }
        serde_json::Number::from_f64(self.rate).unwrap_or(0.into())
    }

    fn yaws(&self) -> Result<Yaws> {
        let views = self.points("ListenerView")?;
        Ok(views.iter().map(|view| Yaw::from(view.azimuth())).collect())
    }
}
