//! The reasons for which a take is refused, with their codes and their messages.

use std::fmt;

use crate::finding::Code;

/// Something that spoils a take.
///
/// Microphones, loudspeakers and loopbacks are indices in the order of the rig file. Times are
/// seconds from the start of the recording.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    NotANumber,
    MicrophoneClipped {
        microphone: usize,
    },
    MicrophoneZero {
        microphone: usize,
    },
    MicrophoneSilent {
        microphone: usize,
    },
    SpeakerSilent {
        speaker: usize,
    },
    Loopback {
        loopback: usize,
        fault: WireFault,
    },
    /// The driver reported a dropout. This counts only on a rig without a loopback, since a
    /// loopback shows lost samples more reliably.
    DriverDropout,
    /// A click or a bang.
    Transient {
        microphone: usize,
        at: f64,
    },
    /// A passing noise without a sharp edge, such as a voice.
    Intrusion {
        speaker: usize,
    },
    Noisy {
        speaker: usize,
        microphone: usize,
        snr_db: f64,
        limit_db: f64,
    },
}

/// What is wrong with the signal that a loopback wire returns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WireFault {
    Silent,
    Clipped,
    Noisy,
    /// Samples were lost or repeated.
    Slip {
        at: f64,
    },
    ClockDrift {
        ppm: f64,
    },
    /// The recording ended before the whole signal had returned.
    Late,
}

/// What the user calls the parts of the rig.
pub struct PartNames {
    pub speakers: Vec<String>,
    pub microphones: Vec<String>,
    pub loopbacks: Vec<String>,
}

impl Fault {
    pub fn code(&self) -> Code {
        match self {
            Self::NotANumber => Code::NotANumber,
            Self::MicrophoneClipped { .. } => Code::Clipping,
            Self::MicrophoneZero { .. } | Self::MicrophoneSilent { .. } => Code::MicrophoneSilent,
            Self::SpeakerSilent { .. } => Code::SpeakerSilent,
            Self::DriverDropout => Code::SamplesLost,
            Self::Transient { .. } | Self::Intrusion { .. } => Code::Disturbance,
            Self::Noisy { .. } => Code::LowSnr,
            Self::Loopback { fault, .. } => match fault {
                WireFault::Silent | WireFault::Noisy => Code::NoLoopback,
                WireFault::Clipped => Code::Clipping,
                WireFault::Slip { .. } => Code::SamplesLost,
                WireFault::ClockDrift { .. } => Code::ClockDrift,
                WireFault::Late => Code::LatencyTooLong,
            },
        }
    }

    /// The loudspeaker that the fault is about, if it is about one.
    pub fn speaker(&self) -> Option<usize> {
        match *self {
            Self::SpeakerSilent { speaker }
            | Self::Intrusion { speaker }
            | Self::Noisy { speaker, .. } => Some(speaker),
            _ => None,
        }
    }

    /// Whether the fault is of a kind that comes and goes, so that another try may succeed.
    pub fn is_temporary(&self) -> bool {
        [Code::Disturbance, Code::SamplesLost].contains(&self.code())
    }

    /// A message that says what happened, and what to do if it happens again.
    pub fn describe(&self, names: &PartNames) -> String {
        match *self {
            Self::NotANumber => "the card delivered samples that are not numbers".into(),
            Self::MicrophoneClipped { microphone } => format!(
                "clipping on {}: lower its gain or the sweep's level",
                names.microphones[microphone]
            ),
            Self::MicrophoneZero { microphone } => format!(
                "{} is silent, every sample zero: check the card's routing and, on macOS, \
                 the permission to use the microphone",
                names.microphones[microphone]
            ),
            Self::MicrophoneSilent { microphone } => format!(
                "{} is silent, with no sweep above its noise: check its cable and power, \
                 and that the loudspeakers are on",
                names.microphones[microphone]
            ),
            Self::SpeakerSilent { speaker } => {
                format!(
                    "{} is silent: check its cable and power",
                    names.speakers[speaker]
                )
            }
            Self::Loopback { loopback, fault } => format!("{} {fault}", names.loopbacks[loopback]),
            Self::DriverDropout => "the driver reported lost samples: raise `buffer`".into(),
            Self::Transient { microphone, at } => format!(
                "a click or bang on {}, {at:.2} s into the take",
                names.microphones[microphone]
            ),
            Self::Intrusion { speaker } => {
                format!(
                    "a passing noise during the sweep of {}",
                    names.speakers[speaker]
                )
            }
            Self::Noisy {
                speaker,
                microphone,
                snr_db,
                limit_db,
            } => format!(
                "the signal-to-noise ratio from {} to {} is {snr_db:.1} dB, under {limit_db:.1} dB: \
                 quieten the room, use a longer or louder sweep, or lower `min_snr`",
                names.speakers[speaker], names.microphones[microphone]
            ),
        }
    }
}

impl fmt::Display for WireFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Silent => write!(f, "does not return its signal: check the wire"),
            Self::Clipped => write!(f, "is clipping: lower the gain of its input"),
            Self::Noisy => write!(f, "is too noisy to show lost samples: check wire and gain"),
            Self::Slip { at } => write!(
                f,
                "shows samples lost or repeated {at:.2} s into the take: raise `buffer` if it recurs"
            ),
            Self::ClockDrift { ppm } => write!(
                f,
                "drifts by {ppm:.1} ppm: input and output must run on one clock"
            ),
            Self::Late => write!(f, "returns later than `max_latency` allows: raise it"),
        }
    }
}
