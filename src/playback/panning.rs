//! The options that place a source among loudspeakers, and the checks and warnings around the
//! panning laws of `render::panning`.

use serde::{Deserialize, Serialize};

use crate::dsp::energy_db;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::geometry::speakers::{self, SpeakerChoice};
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::panning::{self, Gains, HIGHEST_ORDER, Weights};
use crate::stats::rounded;

const MOST_SPEAKERS: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum PanningMethod {
    /// On the pair of loudspeakers around the source
    #[default]
    Vbap,
    /// Horizontal Ambisonics, on all of them
    Ambisonics,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "panning")]
pub struct Panning {
    /// The loudspeakers to use: azimuths (30), azimuths at elevations (30@45), or names
    #[arg(
        long,
        value_name = "SPEAKERS",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub speakers: Vec<SpeakerChoice>,

    /// Place a mono source at this azimuth, in degrees to the left
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    pub azimuth: Option<f64>,

    /// Place it at this elevation, in degrees above the horizontal plane [default: 0]
    #[arg(
        long,
        value_name = "DEGREES",
        allow_hyphen_values = true,
        requires = "azimuth"
    )]
    pub elevation: Option<f64>,

    /// How to place it [default: vbap, or ambisonics with --order or --weights]
    #[arg(long, value_enum, ignore_case = true, requires = "azimuth")]
    pub method: Option<PanningMethod>,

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
    pub method: PanningMethod,
    pub order: Option<u32>,
    pub weights: Option<Weights>,
    /// One gain for each loudspeaker. With a dual-band decoder, these apply below the crossover.
    pub gains: Vec<f64>,
    /// The gains above the crossover of a dual-band decoder.
    pub high_gains: Option<Vec<f64>>,
}

impl Panning {
    /// Whether the options ask for panning, by giving more than a direction.
    pub fn is_panned(&self) -> bool {
        !self.speakers.is_empty() || self.names_a_method()
    }

    /// Whether the options name a method, or one of a method's settings.
    pub(super) fn names_a_method(&self) -> bool {
        self.method.is_some() || self.has_ambisonic_options()
    }

    fn has_ambisonic_options(&self) -> bool {
        self.order.is_some() || self.weights.is_some()
    }

    pub fn require_azimuth(&self) -> Result<f64> {
        let azimuth = self
            .azimuth
            .ok_or_else(|| Error::input("--azimuth is missing"))?;
        in_range("--azimuth", azimuth, -1e6..=1e6)
    }

    fn method(&self) -> PanningMethod {
        match self.method {
            Some(method) => method,
            None if self.has_ambisonic_options() => PanningMethod::Ambisonics,
            None => PanningMethod::default(),
        }
    }

    /// The gains of a source at `azimuth` for loudspeakers at the azimuths `speakers`, and the order
    /// if the method is Ambisonics.
    pub fn gains(
        &self,
        speakers: &[f64],
        azimuth: f64,
        progress: &dyn Progress,
    ) -> Result<(Gains, Option<u32>)> {
        self.gains_with_warnings(speakers, azimuth, &|code, message| {
            progress.warn(code, message)
        })
    }

    /// Like [`Panning::gains`], but the code and the message of each warning go to `warn`.
    pub fn gains_with_warnings(
        &self,
        speakers: &[f64],
        azimuth: f64,
        warn: &dyn Fn(Code, String),
    ) -> Result<(Gains, Option<u32>)> {
        in_range("--azimuth", azimuth, -1e6..=1e6)?;
        if !(1..=MOST_SPEAKERS).contains(&speakers.len()) {
            return Err(
                Error::input(format!("panning needs 1 to {MOST_SPEAKERS} loudspeakers"))
                    .help("give their azimuths, as in --speakers=-30,30"),
            );
        }
        for speaker in speakers {
            in_range("--speakers", *speaker, -1e6..=1e6)?;
        }

        match self.method() {
            PanningMethod::Vbap => Ok((self.vbap(speakers, azimuth, warn)?, None)),
            PanningMethod::Ambisonics => {
                let order = self
                    .order
                    .unwrap_or_else(|| panning::natural_order(speakers));
                let order = order.min(HIGHEST_ORDER);
                let gains = self.ambisonics(speakers, azimuth, order, warn)?;
                Ok((gains, Some(order)))
            }
        }
    }

    fn vbap(&self, speakers: &[f64], azimuth: f64, warn: &dyn Fn(Code, String)) -> Result<Gains> {
        if self.has_ambisonic_options() {
            warn(
                Code::OptionUnused,
                "VBAP has no --order and no --weights".into(),
            );
        }
        let (gains, is_enclosed) = panning::vbap(speakers, azimuth)?;
        if !is_enclosed {
            let message = format!(
                "no pair of loudspeakers less than 180° apart encloses azimuth {azimuth}, so the nearest one plays"
            );
            warn(Code::OutsideSpeakers, message);
        }
        Ok(gains)
    }

    fn ambisonics(
        &self,
        speakers: &[f64],
        azimuth: f64,
        order: u32,
        warn: &dyn Fn(Code, String),
    ) -> Result<Gains> {
        let needed_speakers = 2 * order as usize + 1;
        if speakers.len() < needed_speakers {
            let message = format!(
                "order {order} needs {needed_speakers} loudspeakers, so these cannot reproduce all of it"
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
        Ok(gains)
    }
}

/// The gains for the loudspeakers and the azimuth that the `options` give.
pub fn run(options: &Panning, progress: &dyn Progress) -> Result<Panned> {
    let azimuth = options.require_azimuth()?;
    let directions = speakers::require_directions(&options.speakers)?;
    let speakers: Vec<f64> = directions.iter().map(|speaker| speaker.azimuth).collect();
    let (gains, order) = options.gains(&speakers, azimuth, progress)?;
    let without_rounding_errors =
        |gains: Vec<f64>| gains.iter().map(|gain| rounded(*gain, 12)).collect();
    Ok(Panned {
        speakers,
        azimuth,
        method: options.method(),
        order,
        weights: order.map(|_| options.weights.unwrap_or_default()),
        gains: without_rounding_errors(gains.low),
        high_gains: gains.high.map(without_rounding_errors),
    })
}
