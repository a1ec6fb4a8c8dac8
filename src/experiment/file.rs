//! The experiment file, as it is written.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, IntoDeserializer, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::procedure::Kind;
use super::simulated::Traits;
use super::stimulus;
use crate::dataset::synth::Model;
use crate::playback::panning::Method;
use crate::playback::source_mapping::Layout;
use crate::render::panning::Weights;
use crate::rig::Route;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    #[serde(default, rename = "format")]
    _format: Option<i64>,
    #[serde(default)]
    pub name: String,
    pub procedure: Kind,
    pub instructions: Option<String>,
    pub question: Option<String>,
    pub repeats: Option<u32>,
    #[serde(default)]
    pub training: u32,
    #[serde(default)]
    pub seed: u32,
    /// How often a trial may be heard.
    pub plays: Option<u32>,
    /// In dB SPL, A-weighted.
    pub level: Option<f64>,
    /// In LKFS, of the signal.
    pub loudness: Option<f64>,
    pub match_loudness: Option<bool>,
    pub dataset: Option<String>,
    #[serde(default)]
    pub interpolate: bool,
    /// In milliseconds.
    pub mixing_time: Option<f64>,
    /// The bound of the equivalence tests, in degrees or dB.
    pub equivalence: Option<f64>,
    #[serde(default)]
    pub marker: Marker,
    #[serde(default)]
    pub threshold: Threshold,
    #[serde(default)]
    pub rating: Rating,
    #[serde(default)]
    pub paired: Paired,
    #[serde(default)]
    pub simulation: Traits,
    #[serde(default, rename = "stimulus")]
    pub stimuli: Vec<stimulus::Settings>,
    #[serde(default, rename = "model")]
    pub models: Vec<Model>,
    #[serde(default)]
    pub defaults: Row,
    #[serde(default, rename = "condition")]
    pub conditions: Vec<Row>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Marker {
    pub step: f64,
    /// The arc that can be marked, in degrees to the left.
    pub range: [f64; 2],
    pub confidence: bool,
}

impl Default for Marker {
    fn default() -> Self {
        Self {
            step: 1.0,
            range: [-180.0, 180.0],
            confidence: false,
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Threshold {
    /// Of the comb filter, in milliseconds.
    pub delay: Option<f64>,
    /// Where the delayed part of an image shift comes from.
    pub from: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rating {
    pub scale: [f64; 2],
    pub step: f64,
    /// What stands at the scale's ends.
    pub ends: [String; 2],
    /// Each is asked for in trials of its own.
    pub attributes: Vec<String>,
    pub hidden_reference: bool,
    /// What the hidden reference deserves [default: the scale's first end].
    pub reference_rating: Option<f64>,
}

impl Default for Rating {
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

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Paired {
    /// Of the difference, rising. Without any, each pick counts in full.
    pub grades: Vec<String>,
}

impl Default for Paired {
    fn default() -> Self {
        Self {
            grades: ["almost none", "moderate", "reasonable", "large"]
                .map(String::from)
                .into(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    #[default]
    Test,
    Reference,
    Anchor,
}

/// Defines [`Row`] with every key optional, and how one falls back on another.
macro_rules! row {
    ($($(#[$note:meta])* $key:ident: $kind:ty,)*) => {
        /// A `[[condition]]`, or the `[defaults]`. Its lists multiply.
        #[derive(Clone, Debug, Default, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct Row {
            $($(#[$note])* pub $key: Option<$kind>,)*
        }

        impl Row {
            pub fn or(&self, defaults: &Self) -> Self {
                Self { $($key: self.$key.clone().or_else(|| defaults.$key.clone()),)* }
            }
        }
    };
}

row! {
    name: String,
    group: String,
    role: Role,
    stimulus: Several<String>,
    route: Several<Route>,
    /// Whether the headphones are on.
    worn: Several<bool>,
    position: Several<Several<f64>>,
    azimuth: Several<f64>,
    speakers: Several<f64>,
    method: Method,
    order: u32,
    weights: Weights,
    layout: Layout,
    dipole: bool,
    dataset: String,
    model: String,
    /// The x, y and yaw of places that are passed in equal times.
    walk: Several<[f64; 3]>,
    anechoic: Several<bool>,
    tracked: bool,
    yaw_offset: f64,
    /// Turns the room until the source lies at its azimuth from this position too.
    keep_direction: bool,
    gain: f64,
    /// Milliseconds and dB.
    comb: [f64; 2],
    low_pass: f64,
    high_pass: f64,
}

impl Row {
    pub fn processing(&self) -> String {
        let steps = [
            self.comb
                .map(|[delay, level]| format!("comb {delay} ms {level} dB")),
            self.low_pass.map(|own| format!("low-pass {own} Hz")),
            self.high_pass.map(|own| format!("high-pass {own} Hz")),
            self.gain
                .filter(|own| *own != 0.0)
                .map(|own| format!("gain {own} dB")),
        ];
        steps.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

/// One value, or a list of them.
#[derive(Clone, Debug)]
pub struct Several<T>(pub Vec<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Several<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer
            .deserialize_any(Collector(PhantomData))
            .map(Self)
    }
}

struct Collector<T>(PhantomData<T>);

fn single<'de, T: Deserialize<'de>, E: de::Error>(
    value: impl IntoDeserializer<'de, E>,
) -> Result<Vec<T>, E> {
    T::deserialize(value.into_deserializer()).map(|own| vec![own])
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Collector<T> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value, or a list of them")
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Vec<T>, E> {
        single(value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Vec<T>, E> {
        single(value)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Vec<T>, E> {
        single(value)
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Vec<T>, E> {
        single(value)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Vec<T>, A::Error> {
        let all = std::iter::from_fn(|| items.next_element().transpose());
        match all.collect::<Result<Vec<T>, _>>()? {
            none if none.is_empty() => Err(de::Error::custom("this list is empty")),
            all => Ok(all),
        }
    }
}
