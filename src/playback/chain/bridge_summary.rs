//! What a result says about the bridge to the headphones' own card.

use std::cell::Ref;
use std::sync::Arc;

use serde::Serialize;

use crate::audio::cards::SecondCardHandle;
use crate::audio::clock_bridge::{BridgeMeters, BridgeTiming};
use crate::audio::live::{CpuLoad, TimedRecording};
use crate::finding::Code;
use crate::progress::Progress;
use crate::stats::rounded;

/// Lets the job's thread read about the bridge, while the cards run and afterwards.
pub struct BridgeHandle {
    pub(super) timing: BridgeTiming,
    pub(super) meters: Arc<BridgeMeters>,
    pub(super) second_card: SecondCardHandle,
    /// See [`BridgeSummary::speaker_wait_ms`]. This is in frames.
    pub(super) speaker_wait: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct BridgeSummary {
    /// The period of the headphones' card.
    pub period: usize,
    /// The time from the main card's callback to that of the headphones' card. It delays the
    /// sound, but not the answer to a turn of the head.
    pub delay_ms: f64,
    /// How much longer than planned the delay had to be, because a card's period grew.
    pub added_delay_ms: f64,
    /// The most that the settled delay was off, as far as the callbacks' times tell.
    pub worst_delay_error_ms: f64,
    /// The shortest delay of a loudspeaker, with which it waits for the headphones.
    pub speaker_wait_ms: Option<f64>,
    /// How much faster the clock of the headphones' card is than the main card's.
    pub drift_ppm: f64,
    /// The samples of each feed that were skipped, or replaced by silence.
    pub lost_samples: u64,
    /// How often samples were lost.
    pub dropouts: u64,
    /// The load of the callback of the headphones' card, which renders.
    pub load: Option<CpuLoad>,
}

impl BridgeHandle {
    pub fn summary(&self) -> BridgeSummary {
        let milliseconds = |frames: f64| rounded(1e3 * frames / f64::from(self.timing.rate), 3);
        let delay = self.meters.delay();
        BridgeSummary {
            period: self.timing.receiver_period,
            delay_ms: milliseconds(delay as f64),
            added_delay_ms: milliseconds((delay - self.timing.delay()) as f64),
            worst_delay_error_ms: rounded(1e3 * self.meters.worst_error(), 3),
            speaker_wait_ms: self.speaker_wait.map(milliseconds),
            drift_ppm: rounded(self.meters.drift_ppm(), 1),
            lost_samples: self.meters.lost_frames(),
            dropouts: self.meters.dropouts(),
            load: self.second_card.load(),
        }
    }

    /// What the headphones' card has recorded. Drop it before the next wait on the stream.
    pub fn recording(&self) -> Ref<'_, TimedRecording> {
        self.second_card.recording()
    }
}

impl BridgeSummary {
    pub fn warn(&self, progress: &dyn Progress) {
        if self.dropouts > 0 {
            let message = format!(
                "{} samples were lost between the main card and the headphones' card, with a \
                 dropout count of {}: raise `buffer` or the headphones' `margin` in the rig file",
                self.lost_samples, self.dropouts
            );
            progress.warn(Code::BridgeLostSamples, message);
        }
        self.warn_of_added_delay(progress);
    }

    pub fn warn_of_added_delay(&self, progress: &dyn Progress) {
        if self.added_delay_ms > 0.0 {
            let message = format!(
                "a card's period grew, so the headphones came {} ms later than planned and did not \
                 match the loudspeakers in time: start again with the period that the card has now",
                self.added_delay_ms
            );
            progress.warn(Code::BridgeDelayGrew, message);
        }
    }
}
