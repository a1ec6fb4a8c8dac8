//! The TOML tables of a rig file, with their defaults.
//!
//! The settings of the turntable, the tracker and the simulator are defined in those modules.

use serde::Deserialize;

use crate::analysis::schedule::Mode;
use crate::audio::{Channel, Host};
use crate::dsp::sweep::Law;
use crate::geometry::Point;
use crate::geometry::speakers::SpeakerDescription;
use crate::units::{DbSpl, Dbfs, Milliseconds};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Audio {
    pub host: Host,
    pub device: Option<String>,
    /// The device that records, for hosts that list a card's inputs as a separate device.
    pub input_device: Option<String>,
    #[serde(default = "constant::<48000>")]
    pub sample_rate: u32,
    /// The size of the card's buffer, in frames.
    #[serde(default = "constant::<1024>")]
    pub buffer: u32,
    /// The longest round trip that a take allows for, in seconds.
    pub max_latency: Option<f64>,
}

/// serde takes a default only from a function.
fn constant<const VALUE: u32>() -> u32 {
    VALUE
}

/// A cable from an output straight to an input, which shows when the signal left the output.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Loopback {
    pub output: Channel,
    pub input: Channel,
    /// The outputs that are on the same converter as this loopback, and so share its latency.
    #[serde(default)]
    pub serves: Vec<Channel>,
}

/// A loudspeaker. Its angles in degrees and its distance in metres are from the centre of the
/// array.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Speaker {
    pub name: String,
    pub output: Channel,
    pub azimuth: f64,
    #[serde(default)]
    pub elevation: f64,
    pub distance: f64,
    #[serde(default)]
    pub subwoofer: bool,
    /// The lowest and the highest frequency that the loudspeaker plays, in Hz.
    pub band: Option<[f64; 2]>,
    /// The time that the loudspeaker's own signal processing takes.
    #[serde(default)]
    pub delay: Milliseconds,
}

impl Speaker {
    pub fn description(&self) -> SpeakerDescription {
        SpeakerDescription {
            name: self.name.clone(),
            is_subwoofer: self.subwoofer,
            band: self.band,
        }
    }

    pub fn place(&self) -> Point {
        Point::from_spherical(self.azimuth, self.elevation, self.distance)
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Receiver {
    #[serde(default)]
    pub name: String,
    pub inputs: Vec<Channel>,
    /// Whether two microphones are a left and a right ear. By default they are.
    pub binaural: Option<bool>,
    /// The files of the microphones' frequency responses: one for each microphone, or one for all.
    /// An empty name means that a microphone has no such file.
    #[serde(default)]
    pub corrections: Vec<String>,
    /// Where each microphone is, as x, y and z in metres from the receiver's centre at yaw 0.
    #[serde(default)]
    pub positions: Vec<[f64; 3]>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Headphones {
    pub outputs: Vec<Channel>,
    /// The level of the headphones' sweeps, in dBFS. The default never exceeds the loudspeakers'
    /// level.
    pub level: Option<f64>,
    /// The file of the filter that playback uses.
    pub equaliser: Option<String>,
    // The remaining keys name a card for the headphones. `Rig::headphone_card` has their result.
    pub(super) host: Option<Host>,
    pub(super) device: Option<String>,
    pub(super) server: Option<String>,
    pub(super) buffer: Option<u32>,
    pub(super) margin: Option<Milliseconds>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CalibrationSettings {
    /// The folder of the calibration files, relative to the rig file.
    pub folder: String,
    /// Whether stored calibrations are used.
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
    /// No sample that is played on a loudspeaker exceeds this level.
    pub speaker_limit: Dbfs,
    /// No sample that is played on the headphones exceeds this level.
    pub headphone_limit: Dbfs,
    /// The highest sound level at the ears. Playback warns if the calibrations cannot enforce it.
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
    /// The lowest and the highest frequency, in Hz.
    pub band: Option<[f64; 2]>,
    /// The peak level in dBFS.
    pub level: f64,
    /// The length of each stored response, in seconds.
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
    /// The lowest signal-to-noise ratio that a take may have, in dB.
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
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Credits {
    pub author: String,
    pub organization: String,
    pub license: Option<String>,
    pub room: Option<String>,
    /// A publication or a DOI that describes the dataset.
    pub references: Option<String>,
    /// The room's length, width and height in metres, along x, y and z.
    pub room_size: Option<[f64; 3]>,
    /// The height of the ears above the floor, in metres.
    pub ear_height: Option<f64>,
}
