//! The tables of a rig file. Those of the turntable and the simulator are with their devices.

use serde::Deserialize;

use crate::analysis::schedule::Mode;
use crate::audio::{Channel, Host};
use crate::dsp::sweep::Law;
use crate::geometry::Point;
use crate::units::{DbSpl, Dbfs};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Audio {
    pub host: Host,
    pub device: Option<String>,
    /// For hosts that list a card's inputs as a device of their own.
    pub input_device: Option<String>,
    #[serde(default = "constant::<48000>")]
    pub sample_rate: u32,
    #[serde(default = "constant::<1024>")]
    pub buffer: u32,
    /// The longest round trip that a take allows for, in seconds.
    pub max_latency: Option<f64>,
}

fn constant<const VALUE: u32>() -> u32 {
    VALUE
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Loopback {
    pub output: Channel,
    pub input: Channel,
    /// The outputs on the same converter.
    #[serde(default)]
    pub serves: Vec<Channel>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Speaker {
    pub name: String,
    pub output: Channel,
    pub azimuth: f64,
    #[serde(default)]
    pub elevation: f64,
    pub distance: f64,
}

impl Speaker {
    pub fn place(&self) -> Point {
        Point::from_spherical(self.azimuth, self.elevation, self.distance)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Receiver {
    #[serde(default)]
    pub name: String,
    pub inputs: Vec<Channel>,
    /// Whether two microphones are a left and a right ear. They are, unless this says no.
    pub binaural: Option<bool>,
    /// The files of the microphones' curves: one each, or one for all. An empty name is none.
    #[serde(default)]
    pub corrections: Vec<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Headphones {
    pub outputs: Vec<Channel>,
    /// Of their sweeps, in dBFS. They are never louder than the loudspeakers' by default.
    pub level: Option<f64>,
    /// The file of the filter that playback uses.
    pub equaliser: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CalibrationSettings {
    pub folder: String,
    pub apply: bool,
}

impl Default for CalibrationSettings {
    fn default() -> Self {
        Self {
            folder: String::new(),
            apply: true,
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Playback {
    /// No sample of playback exceeds these, in dBFS.
    pub speaker_limit: Dbfs,
    pub headphone_limit: Dbfs,
    /// Nor this sound level at the ears, where the calibrations tell it.
    pub max_spl: DbSpl,
}

impl Default for Playback {
    fn default() -> Self {
        Self {
            speaker_limit: Dbfs(-3.0),
            headphone_limit: Dbfs(-3.0),
            max_spl: DbSpl(105.0),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SweepSettings {
    pub kind: Law,
    pub seconds: f64,
    pub band: Option<[f64; 2]>,
    pub level: f64,
    /// Seconds kept of each response.
    pub response: f64,
    /// The highest harmonic that is kept out of the preceding loudspeaker's response.
    pub harmonics: u32,
    pub mode: Mode,
    /// How many takes are averaged at each yaw.
    pub averages: u32,
}

impl Default for SweepSettings {
    fn default() -> Self {
        Self {
            kind: Law::Exponential,
            averages: 1,
            seconds: 3.0,
            band: None,
            level: -20.0,
            response: 0.5,
            harmonics: 5,
            mode: Mode::Overlapped,
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Quality {
    /// How often a bad take is repeated.
    pub retries: u32,
    pub min_snr: f64,
    /// The largest difference below 1 kHz, in dB, that the closing check lets pass.
    pub max_drift: f64,
}

impl Default for Quality {
    fn default() -> Self {
        Self {
            retries: 3,
            min_snr: 40.0,
            max_drift: -15.0,
        }
    }
}

/// The rig file's `[dataset]`: text for the SOFA file's attributes.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Credits {
    pub author: String,
    pub organization: String,
    pub license: Option<String>,
    pub room: Option<String>,
}
