//! The flaws that a wiring check can find, with their codes and their messages.

use crate::analysis::fault::PartNames;
use crate::analysis::passband::Shortfall;
use crate::finding::Code;
use crate::geometry::SPEED_OF_SOUND;

/// Hum above this level, relative to a recorded sweep, leaves an audible tone in the responses.
const HARMFUL_HUM_DB: f64 = -35.0;

/// A fault of wiring or placement. Loudspeakers and microphones are indices in the order of the rig
/// file.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    EarsSwapped,
    EarInverted,
    TableReversed,
    TableStuck,
    /// The table turns by another angle than it is told.
    WrongAngle,
    SpeakerInverted {
        speaker: usize,
    },
    /// Each of two loudspeakers sounds from the other's place.
    Exchanged {
        speakers: [usize; 2],
    },
    WrongDirection {
        speaker: usize,
    },
    /// A loudspeaker sounds `metres` farther than stated, or nearer if that is negative.
    WrongDistance {
        speaker: usize,
        metres: f64,
    },
    /// All loudspeakers sound `metres` farther than stated.
    AllLate {
        metres: f64,
    },
    /// A loudspeaker plays a much narrower band than stated.
    NarrowBand {
        speaker: usize,
        shortfall: Shortfall,
    },
    Hum {
        microphone: usize,
        hertz: f64,
        level_db: f64,
    },
    InputsReachOutputs,
    OutputsReachInputs,
    /// Both ears hear every loudspeaker at the same time.
    NoTimeDifference,
}

impl Flaw {
    pub fn code(&self) -> Code {
        match self {
            Self::EarsSwapped => Code::EarsSwapped,
            Self::EarInverted => Code::EarInverted,
            Self::TableReversed => Code::TableReversed,
            Self::TableStuck => Code::TableStuck,
            Self::WrongAngle => Code::TableAngle,
            Self::SpeakerInverted { .. } => Code::SpeakerInverted,
            Self::Exchanged { .. } | Self::WrongDirection { .. } | Self::WrongDistance { .. } => {
                Code::SpeakerMisplaced
            }
            // Bass alone is what a main loudspeaker gives whose output feeds the subwoofer.
            Self::NarrowBand { shortfall, .. } => match shortfall {
                Shortfall::OnlyBass => Code::SpeakerMisplaced,
                Shortfall::Band(_) => Code::BandUndeclared,
            },
            Self::AllLate { .. } => Code::SpeakersLate,
            Self::Hum { .. } => Code::Hum,
            Self::InputsReachOutputs | Self::OutputsReachInputs | Self::NoTimeDifference => {
                Code::DirectMonitoring
            }
        }
    }

    /// The loudspeakers that the flaw is about.
    pub fn speakers(&self) -> Vec<usize> {
        match *self {
            Self::SpeakerInverted { speaker }
            | Self::WrongDirection { speaker }
            | Self::WrongDistance { speaker, .. }
            | Self::NarrowBand { speaker, .. } => vec![speaker],
            Self::Exchanged { speakers } => speakers.into(),
            _ => Vec::new(),
        }
    }

    /// Whether a dataset that is measured with this flaw is wrong.
    pub fn spoils(&self) -> bool {
        match *self {
            Self::AllLate { .. } => false,
            Self::NarrowBand { shortfall, .. } => shortfall == Shortfall::OnlyBass,
            Self::Hum { level_db, .. } => level_db > HARMFUL_HUM_DB,
            _ => true,
        }
    }

    /// A message that says what is wrong, and what to do about it.
    pub fn describe(&self, names: &PartNames) -> String {
        let name_of = |speaker: usize| &names.speakers[speaker];
        match *self {
            Self::EarsSwapped => "the ears are swapped: exchange the microphones' cables, or the two `inputs`".into(),
            Self::EarInverted => "one ear is inverted against the other: check the polarity switches and the cables".into(),
            Self::TableReversed => "the turntable turns the other way: change `positive` in [turntable]".into(),
            Self::TableStuck => {
                "the head does not turn when the turntable says so: check the motor's power, its belt, and the head's mount".into()
            }
            Self::WrongAngle => {
                "the head turns by another angle than it is told: check the controller's steps per degree, and for slip".into()
            }
            Self::SpeakerInverted { speaker } => {
                format!("{} is inverted against the others: check its cable and polarity switch", name_of(speaker))
            }
            Self::Exchanged { speakers: [a, b] } => {
                format!("{} and {} are exchanged: swap their cables, or their `output`s", name_of(a), name_of(b))
            }
            Self::WrongDirection { speaker } => format!(
                "{} is heard from another direction than stated: check its `output`, `azimuth` and `elevation`, \
                 --position, and that the head faces the front at yaw 0",
                name_of(speaker)
            ),
            Self::WrongDistance { speaker, metres } => format!(
                "{} sounds {:.2} m {} than stated: check its `distance`, `delay` and `output`, --position, \
                 and whether it needs a loopback of its own",
                name_of(speaker),
                metres.abs(),
                if metres > 0.0 { "farther" } else { "nearer" }
            ),
            Self::NarrowBand { speaker, shortfall } => shortfall.describe(name_of(speaker)),
            Self::AllLate { metres } => format!(
                "the loudspeakers sound {metres:.2} m farther than stated: that is right if they delay their \
                 signal by {:.1} ms, and otherwise check `distance`",
                1e3 * metres / SPEED_OF_SOUND
            ),
            Self::Hum { microphone, hertz, level_db } => format!(
                "{} hums at {hertz} Hz, {:.0} dB below the sweeps: look for a ground loop, or a transformer near its cable",
                names.microphones[microphone], -level_db
            ),
            Self::InputsReachOutputs => "the card sends its inputs to its outputs: turn direct monitoring off in its mixer".into(),
            Self::OutputsReachInputs => {
                "the card's outputs reach its inputs without passing the room: turn monitoring and internal loopback off in its mixer".into()
            }
            Self::NoTimeDifference => "both ears hear every loudspeaker at once: turn monitoring and mono mixing off in the \
                                       card's mixer, or set `binaural = false` if the microphones are not ears"
                .into(),
        }
    }
}
