//! The experiment file, as it is written.

mod one_or_many;
mod row;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use one_or_many::{OneOrMany, listed};
pub use row::{Role, Row};

use super::stimulus::StimulusSettings;
use crate::dataset::synth::SceneModel;
use crate::units::{DbSpl, Milliseconds};

/// Two files describe the same experiment if they are equal as values of this type.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ExperimentFile {
    #[serde(default, rename = "format")]
    _format: Option<i64>,
    #[serde(default)]
    pub name: String,
    pub procedure: ProcedureName,
    pub instructions: Option<String>,
    pub question: Option<String>,
    pub repeats: Option<u32>,
    #[serde(default)]
    pub training: u32,
    #[serde(default)]
    pub seed: u32,
    /// How often a trial may be heard.
    pub plays: Option<u32>,
    /// The A-weighted level at the ears.
    pub level: Option<DbSpl>,
    /// The loudness of the signal, in LKFS.
    pub loudness: Option<f64>,
    pub match_loudness: Option<bool>,
    pub dataset: Option<String>,
    #[serde(default)]
    pub interpolate: bool,
    pub mixing_time: Option<Milliseconds>,
    /// The bound of the equivalence tests, in degrees or dB.
    pub equivalence: Option<f64>,
    #[serde(default)]
    pub marker: MarkerSettings,
    #[serde(default)]
    pub threshold: ThresholdSettings,
    #[serde(default)]
    pub rating: RatingSettings,
    #[serde(default)]
    pub paired: PairedSettings,
    #[serde(default)]
    pub simulation: SimulationSettings,
    #[serde(default, rename = "stimulus")]
    pub stimuli: Vec<StimulusSettings>,
    #[serde(default, rename = "model")]
    pub models: Vec<SceneModel>,
    #[serde(default)]
    pub defaults: Row,
    #[serde(default, rename = "condition")]
    pub conditions: Vec<Row>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ProcedureName {
    Pointing,
    Marker,
    ThresholdYesNo,
    #[serde(rename = "threshold-2afc")]
    ThresholdForced,
    ImageShift,
    Rating,
    Paired,
    Abx,
    YesNo,
    Choice,
}

impl fmt::Display for ProcedureName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// The table `[marker]`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MarkerSettings {
    pub step: f64,
    /// The arc that can be marked, in degrees to the left.
    pub range: [f64; 2],
    pub confidence: bool,
}

impl Default for MarkerSettings {
    fn default() -> Self {
        Self {
            step: 1.0,
            range: [-180.0, 180.0],
            confidence: false,
        }
    }
}

/// The table `[threshold]`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ThresholdSettings {
    /// The delay of the echo.
    pub delay: Option<Milliseconds>,
    /// The azimuth from which the echo of an image shift comes.
    pub from: Option<f64>,
}

/// The table `[rating]`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RatingSettings {
    pub scale: [f64; 2],
    pub step: f64,
    /// The words at the two ends of the scale.
    pub ends: [String; 2],
    /// Each attribute is rated in separate trials.
    pub attributes: Vec<String>,
    pub hidden_reference: bool,
    /// The rating that the hidden reference should get. The default is the scale's first end.
    pub reference_rating: Option<f64>,
}

impl Default for RatingSettings {
    fn default() -> Self {
        Self {
            scale: [0.0, 100.0],
            step: 1.0,
            ends: ["no difference", "very different"].map(String::from),
            attributes: Vec::new(),
            hidden_reference: true,
            reference_rating: None,
        }
    }
}

/// The table `[paired]`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PairedSettings {
    /// The words for the size of the difference, from small to large. Without any, each pick counts in full.
    pub grades: Vec<String>,
}

impl Default for PairedSettings {
    fn default() -> Self {
        let grades = ["almost none", "moderate", "reasonable", "large"];
        Self {
            grades: grades.map(String::from).into(),
        }
    }
}

/// The table `[simulation]`: the laws by which a simulated listener errs.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SimulationSettings {
    /// The standard deviation of a heard direction, in degrees.
    pub spread: f64,
    /// Added on headphones: to a direction in degrees, and to the threshold in dB.
    pub bias: f64,
    /// The share of front/back confusions while the head does not turn.
    pub confusions: f64,
    /// An echo at L dB is heard with the probability 1 / (1 + exp((threshold − L) / slope)).
    pub threshold: f64,
    pub slope: f64,
    /// d′ between the two routes, or between the options of a choice.
    pub sensitivity: f64,
}

impl Default for SimulationSettings {
    fn default() -> Self {
        Self {
            spread: 3.0,
            bias: 0.0,
            confusions: 0.05,
            threshold: -25.0,
            slope: 1.5,
            sensitivity: 0.0,
        }
    }
}
