//! A `[[condition]]` of the experiment file, or its `[defaults]`.

use serde::{Deserialize, Serialize};

use super::one_or_many::{OneOrMany, listed};
use crate::geometry::speakers::SpeakerChoice;
use crate::playback::panning::{Panning, PanningMethod};
use crate::playback::source_mapping::{ChannelLayout, SourceMapping};
use crate::render::panning::Weights;
use crate::rig::Route;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    #[default]
    Test,
    Reference,
    Anchor,
}

/// Defines [`Row`] with every key optional, and [`Row::with_defaults`].
macro_rules! row {
    ($($(#[$doc:meta])* $key:ident: $kind:ty,)*) => {
        /// A row gives one condition for each combination of the values in its lists.
        #[derive(Clone, Debug, Default, PartialEq, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct Row {
            $($(#[$doc])* pub $key: Option<$kind>,)*
        }

        impl Row {
            /// Takes each key that this row leaves out from `defaults`.
            pub fn with_defaults(&self, defaults: &Self) -> Self {
                Self { $($key: self.$key.clone().or_else(|| defaults.$key.clone()),)* }
            }
        }
    };
}

row! {
    name: String,
    group: String,
    role: Role,
    stimulus: OneOrMany<String>,
    route: OneOrMany<Route>,
    /// Whether the listener wears the headphones.
    worn: OneOrMany<bool>,
    position: OneOrMany<OneOrMany<f64>>,
    azimuth: OneOrMany<f64>,
    elevation: f64,
    speakers: OneOrMany<SpeakerChoice>,
    method: PanningMethod,
    order: u32,
    weights: Weights,
    layout: ChannelLayout,
    lfe_gain: f64,
    dipole: bool,
    dataset: String,
    model: String,
    /// The x, y and yaw of each point of a walk. Each leg of the walk takes the same time.
    walk: OneOrMany<[f64; 3]>,
    anechoic: OneOrMany<bool>,
    tracked: bool,
    yaw_offset: f64,
    /// Turns the room until the source lies at its azimuth from this position too.
    keep_direction: bool,
    gain: f64,
    /// The delay of a comb filter in milliseconds, and the level of its echo in dB.
    comb: [f64; 2],
    low_pass: f64,
    high_pass: f64,
}

impl Row {
    /// The row's keys as the options of playback, for a source at `azimuth`.
    pub fn source_mapping(&self, azimuth: Option<f64>) -> SourceMapping {
        SourceMapping {
            panning: Panning {
                speakers: listed(&self.speakers),
                azimuth,
                elevation: self.elevation,
                method: self.method,
                order: self.order,
                weights: self.weights,
            },
            layout: self.layout,
            lfe_gain: self.lfe_gain,
            dipole: self.dipole == Some(true),
            regularisation: None,
        }
    }

    /// Whether the keys can tell a raised loudspeaker from a level one at the same azimuth.
    pub fn can_tell_heights(&self) -> bool {
        let is_azimuth = |choice: &SpeakerChoice| matches!(choice, SpeakerChoice::Azimuth(_));
        self.elevation.is_some()
            || self.method == Some(PanningMethod::Allrad)
            || !listed(&self.speakers).iter().all(is_azimuth)
    }

    /// Says in words what is done to the stimulus.
    pub fn processing(&self) -> String {
        let mut steps = Vec::new();
        if let Some([delay, level]) = self.comb {
            steps.push(format!("comb {delay} ms {level} dB"));
        }
        if let Some(hertz) = self.low_pass {
            steps.push(format!("low-pass {hertz} Hz"));
        }
        if let Some(hertz) = self.high_pass {
            steps.push(format!("high-pass {hertz} Hz"));
        }
        if let Some(gain) = self.gain
            && gain != 0.0
        {
            steps.push(format!("gain {gain} dB"));
        }
        steps.join(", ")
    }
}
