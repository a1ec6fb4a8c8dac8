//! Faults that a rig file can switch on, as `[[sim.fault]]`.

use serde::Deserialize;

use crate::geometry::wrap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// A fifth of a millisecond on the microphones, peaking at `level`.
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
    /// 50 Hz at `level`, with weaker harmonics.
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
    pub kind: Kind,
    /// Strikes only at this yaw.
    pub yaw: Option<f64>,
    /// Spares this many takes, or moves of the table, that it would otherwise strike.
    #[serde(default)]
    pub after: u32,
    /// Then strikes so many; without it, all.
    pub times: Option<u32>,
    /// Seconds into the take.
    pub at: Option<f64>,
    /// In dBFS.
    pub level: Option<f64>,
    pub samples: Option<u16>,
    pub degrees: Option<f64>,
    /// The loudspeaker or microphone, counted from 1.
    pub which: Option<u16>,
    pub other: Option<u16>,
    pub decibels: Option<f64>,
    pub metres: Option<f64>,
    pub ppm: Option<f64>,
}

impl Fault {
    pub fn at(&self) -> f64 {
        self.at.unwrap_or(0.6)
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

/// Counts the chances that each fault has had.
pub struct Fate(Vec<(Fault, u32)>);

impl Fate {
    pub fn new(faults: &[Fault]) -> Self {
        Self(faults.iter().map(|fault| (fault.clone(), 0)).collect())
    }

    /// The faults that strike the take, or the move, that now begins.
    pub fn strike(&mut self, yaw: f64) -> Vec<Fault> {
        let mut striking = Vec::new();
        for (fault, chances) in &mut self.0 {
            if fault.yaw.is_none_or(|own| wrap(own - yaw).abs() < 0.01) {
                let turn = chances.checked_sub(fault.after);
                if turn.is_some_and(|turn| fault.times.is_none_or(|times| turn < times)) {
                    striking.push(fault.clone());
                }
                *chances += 1;
            }
        }
        striking
    }
}
