//! Faults that a rig file can switch on, as `[[sim.fault]]`.

use serde::Deserialize;

use crate::geometry::wrap;

/// A fault's `yaw` matches a yaw that is closer than this, in degrees.
const YAW_TOLERANCE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FaultKind {
    /// A click of 0.2 ms on the microphones, with its peak at `level`.
    Click,
    /// A bang and its reverberation, starting at `level`.
    Door,
    /// Hiss at `level` for the whole take.
    Noise,
    /// The microphones are 40 dB too sensitive.
    Clipping,
    LostSamples,
    RepeatedSamples,
    /// Samples are replaced by zeros.
    Dropout,
    SpeakerSilent,
    SpeakerInverted,
    /// A loudspeaker is `decibels` louder.
    SpeakerGain,
    /// A loudspeaker stands `metres` farther from the centre.
    SpeakerMoved,
    /// Loudspeakers `which` and `other` are on each other's outputs.
    OutputsExchanged,
    MicrophoneDead,
    MicrophoneInverted,
    /// A microphone is `decibels` more sensitive.
    MicrophoneGain,
    EarsSwapped,
    /// Mains hum of 50 Hz at `level`, with a weaker third harmonic.
    Hum,
    /// The card mixes its inputs into its outputs at `level`.
    Monitoring,
    /// The card mixes its outputs into the microphones' inputs at `level`.
    Leak,
    /// The inputs' clock is `ppm` faster than the outputs'.
    ClockDrift,
    NoLoopback,
    /// The card vanishes.
    Unplugged,
    /// The card makes no callback for `seconds`, and reports a dropout.
    Stall,
    /// The same two faults on the headphones' own card.
    HeadphonesUnplugged,
    HeadphonesStall,
    /// The room has warmed by `degrees`.
    Drift,
    /// The head is `degrees` off from what the table says.
    HeadMoved,
    /// The head turns the other way.
    TableReversed,
    /// The table reports its moves, and the head stays.
    TableLoose,
    /// The table stops answering.
    TableSilent,
    /// The table does not move.
    TableStuck,
    /// The head ends up `degrees` from where the table says, and stays off.
    TableSlip,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    pub kind: FaultKind,
    /// The fault occurs only at this yaw.
    pub yaw: Option<f64>,
    /// The fault spares this many takes, or moves of the table, before it first occurs.
    #[serde(default)]
    pub after: u32,
    /// How often the fault occurs. Without this, it occurs every time.
    pub times: Option<u32>,
    /// When the fault occurs, in seconds from the start of the take.
    pub at: Option<f64>,
    /// How long a stall lasts.
    pub seconds: Option<f64>,
    /// The level of the disturbance in dBFS.
    pub level: Option<f64>,
    /// How many samples are lost, repeated or zeroed.
    pub samples: Option<u16>,
    pub degrees: Option<f64>,
    /// The loudspeaker or microphone, counted from 1.
    pub which: Option<u16>,
    /// The second loudspeaker of an exchange, counted from 1.
    pub other: Option<u16>,
    pub decibels: Option<f64>,
    pub metres: Option<f64>,
    pub ppm: Option<f64>,
}

/// These methods give the fault's parameters, with defaults for those that the rig file leaves out.
impl Fault {
    pub fn at(&self) -> f64 {
        self.at.unwrap_or(0.6)
    }

    /// Whether a stall is under way this many seconds into the take.
    pub fn lasts_at(&self, seconds: f64) -> bool {
        (self.at()..self.at() + self.seconds.unwrap_or(0.1)).contains(&seconds)
    }

    pub fn amplitude(&self) -> f32 {
        crate::dsp::gain(self.level.unwrap_or(-25.0)) as f32
    }

    pub fn samples(&self) -> usize {
        self.samples.unwrap_or(64).into()
    }

    pub fn degrees(&self) -> f64 {
        self.degrees.unwrap_or(5.0)
    }

    pub fn decibels(&self) -> f64 {
        self.decibels.unwrap_or(-3.0)
    }

    pub fn metres(&self) -> f64 {
        self.metres.unwrap_or(0.5)
    }

    pub fn ppm(&self) -> f64 {
        self.ppm.unwrap_or(50.0)
    }

    pub fn other_index(&self) -> usize {
        usize::from(self.other.unwrap_or(2)) - 1
    }

    pub fn index(&self) -> usize {
        usize::from(self.which.unwrap_or(1)) - 1
    }
}

/// Decides which faults occur in each take, or in each move of the table.
pub struct FaultSchedule(Vec<ScheduledFault>);

struct ScheduledFault {
    fault: Fault,
    /// How many takes or moves at the fault's yaw there have been.
    occasions: u32,
}

impl ScheduledFault {
    fn is_due(&self) -> bool {
        let Some(occurrences) = self.occasions.checked_sub(self.fault.after) else {
            return false;
        };
        self.fault.times.is_none_or(|times| occurrences < times)
    }
}

impl FaultSchedule {
    pub fn new(faults: &[Fault]) -> Self {
        let scheduled = faults.iter().map(|fault| ScheduledFault {
            fault: fault.clone(),
            occasions: 0,
        });
        Self(scheduled.collect())
    }

    /// The faults of the take at `yaw`, or of the move to `yaw`, that now begins.
    pub fn next_faults(&mut self, yaw: f64) -> Vec<Fault> {
        let is_here = |fault_yaw: f64| wrap(fault_yaw - yaw).abs() < YAW_TOLERANCE;
        let mut faults = Vec::new();
        for scheduled in &mut self.0 {
            if scheduled.fault.yaw.is_none_or(is_here) {
                if scheduled.is_due() {
                    faults.push(scheduled.fault.clone());
                }
                scheduled.occasions += 1;
            }
        }
        faults
    }
}
