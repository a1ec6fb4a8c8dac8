//! The three methods of measuring latency, and the choice among them.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::analysis::latency::turning::TONES;
use crate::audio::Channel;
use crate::geometry::speakers::SpeakerChoice;
use crate::rig::{Rig, Speaker};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum LatencyMethod {
    /// A person taps the headphones, which carry an accelerometer (Satongar 2016)
    Tap,
    /// The turntable swings the manikin, which wears the tracker and the headphones
    #[value(alias = "turntable")]
    HandsFree,
    /// Only aurig's own share, from a pose's arrival to the output; silent
    Software,
}

impl LatencyMethod {
    /// The parts of the latency that the method measures.
    pub(super) fn includes(self) -> &'static str {
        match self {
            Self::Tap => {
                "the time to turn by 0.6°, the tracker and its link, aurig, the card's output and the headphones"
            }
            Self::HandsFree => {
                "the tracker and its link, aurig, the card's output and the headphones, in a steady turn"
            }
            Self::Software => {
                "the wait for the next block, and half of the fade; not the tracker, the card's output or the headphones"
            }
        }
    }

    /// What to check if tries gave no latency.
    pub(super) fn advice(self) -> &'static str {
        match self {
            Self::Tap => {
                "tap briskly, and make the noise 20 dB louder than the room and louder than the tap"
            }
            Self::HandsFree => {
                "check that the ears hear both the headphones and the frontal loudspeaker well above the table's motor"
            }
            Self::Software => "the computer is too busy",
        }
    }

    /// The error that the method itself may have, in milliseconds.
    pub(super) fn possible_bias_ms(self) -> f64 {
        match self {
            Self::Tap | Self::HandsFree => 1.0,
            Self::Software => 0.1,
        }
    }

    /// The number of repeats that each observation counts in. A hands-free repeat is made of two
    /// neighbouring swings, so each swing counts in two repeats.
    pub(super) fn repeats_per_observation(self) -> f64 {
        match self {
            Self::Tap | Self::Software => 1.0,
            Self::HandsFree => 2.0,
        }
    }
}

/// How to measure. Whatever is `None` has a default.
pub struct MethodOptions<'a> {
    pub method: Option<LatencyMethod>,
    pub repeats: Option<usize>,
    /// Whether the playback chain interpolates between yaws.
    pub interpolate: bool,
    /// The loudspeaker of the hands-free method.
    pub speaker: Option<&'a SpeakerChoice>,
    /// The channels of the tap method.
    pub accelerometer: Option<Channel>,
    pub microphone: Option<Channel>,
    /// The WAV file that keeps what was recorded.
    pub record: Option<&'a Path>,
}

impl MethodOptions<'_> {
    pub(super) fn method_for(&self, rig: &Rig) -> LatencyMethod {
        if let Some(method) = self.method {
            return method;
        }
        if self.speaker.is_some() {
            return LatencyMethod::HandsFree;
        }
        let rig_accelerometer = rig
            .tracker
            .as_ref()
            .and_then(|tracker| tracker.accelerometer);
        let can_swing = rig.turntable.kind.has_motor()
            && rig.is_binaural()
            && rig.headphones.is_some()
            && rig.speakers.iter().any(plays_tones);
        if self.accelerometer.is_some() || rig_accelerometer.is_some() {
            LatencyMethod::Tap
        } else if rig.tracker.is_some() && can_swing {
            LatencyMethod::HandsFree
        } else {
            LatencyMethod::Software
        }
    }
}

/// Whether a loudspeaker can play the tones of the hands-free method.
pub(super) fn plays_tones(speaker: &Speaker) -> bool {
    let holds_tones = |[low, high]: [f64; 2]| TONES.iter().all(|tone| (low..=high).contains(tone));
    !speaker.subwoofer && speaker.band.is_none_or(holds_tones)
}
