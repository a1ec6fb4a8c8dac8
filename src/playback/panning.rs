//! The gains that place a source among loudspeakers.

use serde::{Deserialize, Serialize};

use crate::dsp::energy_db;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::panning::{self, Gains, HIGHEST_ORDER, Weights};
use crate::stats::rounded;

const MOST_SPEAKERS: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// On the pair of loudspeakers around the source
    #[default]
    Vbap,
    /// Horizontal Ambisonics, on all of them
    Ambisonics,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "panning")]
pub struct Panning {
    /// The azimuths of the loudspeakers to use
    #[arg(
        long,
        value_name = "AZIMUTHS",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub speakers: Vec<f64>,

    /// Place a mono source at this azimuth, in degrees to the left
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    pub azimuth: Option<f64>,

    /// How to place it [default: vbap, or ambisonics with --order or --weights]
    #[arg(long, value_enum, ignore_case = true, requires = "azimuth")]
    pub method: Option<Method>,

    /// The Ambisonic order [default: the highest that suits the loudspeakers]
    #[arg(long, requires = "azimuth", value_parser = clap::value_parser!(u32).range(..=i64::from(HIGHEST_ORDER)))]
    pub order: Option<u32>,

    /// The Ambisonic decoder's weights [default: basic]
    #[arg(long, value_enum, ignore_case = true)]
    pub weights: Option<Weights>,
}

#[derive(Debug, Serialize)]
pub struct Panned {
    pub speakers: Vec<f64>,
    pub azimuth: f64,
    pub method: Method,
    pub order: Option<u32>,
    pub weights: Option<Weights>,
    /// In the order of the loudspeakers. With a dual band, those below the crossover.
    pub gains: Vec<f64>,
    pub high_gains: Option<Vec<f64>>,
}

impl Panning {
    /// Whether more than a direction is given.
    pub fn is_panned(&self) -> bool {
        !self.speakers.is_empty()
            || self.method.is_some()
            || self.order.is_some()
            || self.weights.is_some()
    }

    pub fn require_azimuth(&self) -> Result<f64> {
        in_range(
            "--azimuth",
            self.azimuth
                .ok_or_else(|| Error::input("--azimuth is missing"))?,
            -1e6..=1e6,
        )
    }

    fn method(&self) -> Method {
        match self.order.is_some() || self.weights.is_some() {
            true => self.method.unwrap_or(Method::Ambisonics),
            false => self.method.unwrap_or_default(),
        }
    }

    /// For loudspeakers at these azimuths, with the Ambisonic order if there is one.
    pub fn gains(
        &self,
        speakers: &[f64],
        azimuth: f64,
        progress: &dyn Progress,
    ) -> Result<(Gains, Option<u32>)> {
        self.gains_telling(speakers, azimuth, &|code, message| {
            progress.warn(code, message)
        })
    }

    /// The same, with the warnings' codes and messages going to `warn`.
    pub fn gains_telling(
        &self,
        speakers: &[f64],
        azimuth: f64,
        warn: &dyn Fn(Code, String),
    ) -> Result<(Gains, Option<u32>)> {
        let azimuth = in_range("--azimuth", azimuth, -1e6..=1e6)?;
        if !(1..=MOST_SPEAKERS).contains(&speakers.len()) {
            return Err(
                Error::input(format!("panning needs 1 to {MOST_SPEAKERS} loudspeakers"))
                    .help("give their azimuths, as in --speakers=-30,30"),
            );
        }
        for own in speakers {
            in_range("--speakers", *own, -1e6..=1e6)?;
        }

        if self.method() == Method::Ambisonics {
            let natural = || panning::natural_order(speakers);
            let order = self.order.unwrap_or_else(natural).min(HIGHEST_ORDER);
            if speakers.len() <= 2 * order as usize {
                let message = format!(
                    "order {order} needs {} loudspeakers, so these cannot reproduce all of it",
                    2 * order + 1
                );
                warn(Code::OrderTooHigh, message);
            }
            let gains =
                panning::ambisonics(speakers, azimuth, order, self.weights.unwrap_or_default())?;
            let energy: f64 = gains.low.iter().map(|gain| gain * gain).sum();
            if energy > panning::LOUD {
                let message = format!(
                    "these loudspeakers lie too unevenly for order {order}: together they play {:.0} dB above the source",
                    energy_db(energy)
                );
                warn(Code::LargeGains, message);
            }
            return Ok((gains, Some(order)));
        }
        if self.order.is_some() || self.weights.is_some() {
            warn(
                Code::OptionUnused,
                "VBAP has no --order and no --weights".into(),
            );
        }
        let (gains, enclosed) = panning::vbap(speakers, azimuth)?;
        if !enclosed {
            let message = format!(
                "no pair of loudspeakers less than 180° apart encloses azimuth {azimuth}, so the nearest one plays"
            );
            warn(Code::OutsideSpeakers, message);
        }
        Ok((gains, None))
    }
}

pub fn run(request: &Panning, progress: &dyn Progress) -> Result<Panned> {
    let azimuth = request.require_azimuth()?;
    let (gains, order) = request.gains(&request.speakers, azimuth, progress)?;
    let tidy = |gains: Vec<f64>| gains.iter().map(|gain| rounded(*gain, 12)).collect();
    Ok(Panned {
        speakers: request.speakers.clone(),
        method: request.method(),
        order,
        weights: order.map(|_| request.weights.unwrap_or_default()),
        gains: tidy(gains.low),
        high_gains: gains.high.map(tidy),
        azimuth,
    })
}
