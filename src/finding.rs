//! What aurig has found and the user should know: a code for programs, and a message for people.

use std::fmt;

use serde::de::value::{self, StrDeserializer};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Something that the user should know.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Finding {
    /// A stable name for scripts.
    #[schema(value_type = String)]
    pub code: Code,
    pub message: String,
}

impl Finding {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
        }
    }
}

/// The kind of a finding. Users see a code in kebab case, such as `low-snr`.
///
/// These names are stored in journals and read by scripts, so a variant is never renamed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Code {
    // A take is refused
    Clipping,
    ClockDrift,
    Disturbance,
    LatencyTooLong,
    LowSnr,
    MicrophoneSilent,
    NoLoopback,
    NotANumber,
    SamplesLost,
    SpeakerSilent,

    // Wiring and placement
    BandUndeclared,
    DirectMonitoring,
    DirectionsUnchecked,
    EarInverted,
    EarsSwapped,
    Hum,
    SpeakerInverted,
    SpeakerMisplaced,
    SpeakersLate,
    TableAngle,
    TableReversed,
    TableStuck,
    TableUnchecked,

    // A run
    ArrivalUnconfirmed,
    CalibrationChanged,
    DatasetKept,
    FirstTakeDiffers,
    GainChanged,
    GaveUp,
    HeadMoved,
    JournalDamaged,
    LoopbackInverted,
    ModestSnr,
    NoReport,
    NotMeasured,
    RecordingCut,
    RedoResumed,
    RoomDrifted,
    RoomRings,
    SlightDrift,
    TableSimulated,
    TakeDamaged,
    TurnBack,
    Unchecked,
    YawsAbandoned,
    ZeroAssumed,
    ZeroMoved,

    // Calibrations
    CalibrationStale,
    DatasetUnlike,
    HeadDirectivity,
    LatencyUnsteady,
    OneSeating,
    PoorSeating,
    RouteInverted,
    RoutesDiffer,

    // Playback, tracking and latency
    AboveFullScale,
    ControlRefused,
    ConvertersUnmatched,
    Dropouts,
    LargeGains,
    Limited,
    NoTracker,
    OptionUnused,
    OrderTooHigh,
    OutsideSpeakers,
    RoutesUnmatched,
    SoftwareOnly,
    SpeakerMissing,
    SpeakerStandsIn,
    TrackTooLate,
    TrackerBack,
    TrackerDelayed,
    TrackerLost,
    TriesDiscarded,
    YawNotMeasured,

    // Listening tests
    AnswerRefused,
    Dropout,
    FlaggedTrials,
    KeyUnused,
    LevelUncalibrated,
    NotConverged,
    ReferenceMissed,
    Unfinished,

    // Datasets and predictions
    DecayDiffers,
    Delayed,
    FewYaws,
    LeftOut,
    LevelOutlier,
    Mirrored,
    OneDirection,
    OnsetOutlier,
    Padded,
    Silent,
    SparseTemplates,
    StandIn,
    TableSlipped,
    WrongAngle,

    // Limits, identities and doubts
    DatasetDoubtful,
    DatasetOverruled,
    MaxSplInactive,
    SittingsDiffer,
    TooFewListeners,
    TableOffZero,

    // Input files
    CoordinatesAssumed,
    DistanceAssumed,
    DistancesDiffer,
    EarOrderAssumed,
    EncodingAssumed,
    RecordingLate,
    RowSkipped,
    SettingIgnored,
    NotAResponse,

    // Calibrating a studio
    LargeTrim,
    SnrOutOfReach,
    SpeakerUntrimmed,

    // Layouts
    ChannelOrder,
    LayoutAssumed,

    // Exports
    AlreadyEqualised,
    EqualisedTwice,
    NotLevelMain,

    // Imports and derived files
    ArrivalsDiffer,
    FormatAssumed,
    ReferenceUnlike,
    SphereUncovered,

    // Runs of several positions
    CreditsDiffer,
    DatasetOutdated,
    PositionUnusable,
    PositionsDiffer,

    // Live input
    FeedNotFinite,
    FeedTooLoud,
    Feedback,
    FeedbackPossible,

    // Two cards with two clocks
    BridgeDelayGrew,
    BridgeLostSamples,

    // Headphones on a second card
    RouteTimesUncertain,

    // Streamed files
    SlowDisk,

    // Priority, locked memory and the true period
    MemoryNotLocked,
    PeriodChanged,
    PriorityDenied,
    PriorityWithdrawn,

    /// A code from a later version of aurig, such as one that a newer daemon reports.
    #[serde(other)]
    Unknown,
}

impl Code {
    /// The code that users know by this name, or [`Code::Unknown`].
    pub fn named(name: &str) -> Self {
        Self::deserialize(StrDeserializer::<value::Error>::new(name)).unwrap_or(Self::Unknown)
    }

    /// Whether the turntable did not put the head where it was told to. Takes that were recorded
    /// with such a fault are at unknown yaws.
    pub fn is_table_fault(self) -> bool {
        matches!(
            self,
            Self::TableAngle | Self::TableReversed | Self::TableStuck
        )
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Lets a test state a code by the name that users see.
#[cfg(test)]
impl PartialEq<&str> for Code {
    fn eq(&self, name: &&str) -> bool {
        self.to_string().as_str() == *name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_shown_and_stored_in_kebab_case() {
        assert_eq!(Code::LowSnr.to_string(), "low-snr");
        assert_eq!(
            serde_json::to_string(&Code::NotANumber).unwrap(),
            r#""not-a-number""#
        );
    }

    #[test]
    fn a_finding_from_a_later_version_keeps_its_message() {
        let text = r#"{"code": "roof-leaks", "message": "it drips"}"#;
        let finding: Finding = serde_json::from_str(text).unwrap();
        assert_eq!(finding, Finding::new(Code::Unknown, "it drips"));
    }
}
