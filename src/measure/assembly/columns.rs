//! The figures that a dataset stores beside its responses, as SOFA variables.
//!
//! SOFA names a variable's dimensions by letters. M counts the measurements, which are the takes.
//! R counts the receivers, which are the microphones. E counts the emitters, or loudspeakers.

use crate::dsp::amplitude_db;
use crate::formats::sofa::ExtraVariable;
use crate::geometry::Yaws;
use crate::measure::journal::StoredTake;
use crate::rig::Rig;
use crate::rig::calibration::Corrections;

/// Stands for a tail that has sunk into the noise.
const NOTHING_DB: f64 = -200.0;

pub fn all(
    rig: &Rig,
    takes: &[&StoredTake],
    doubtful: &Yaws,
    corrections: &Corrections,
) -> Vec<ExtraVariable> {
    let columns = ColumnBuilder { rig, takes };
    let converter = |speaker: usize| rig.converter(rig.speakers[speaker].output);
    let schedule = rig.schedule();
    let snr_unit = if (0..schedule.speakers).any(|speaker| schedule.is_band_limited(speaker)) {
        "dB, from 100 Hz to 16 kHz or in the loudspeaker's own band"
    } else {
        "dB, from 100 Hz to 16 kHz"
    };
    vec![
        columns.per_take(
            "MeasurementDate",
            "seconds since 1970-01-01 00:00:00 UTC",
            |take| take.time.as_second() as f64,
        ),
        columns.per_response("SignalToNoise", snr_unit, |take, speaker, microphone| {
            take.quality.snr_db[speaker][microphone]
        }),
        columns.per_response(
            "LostTail",
            "dB of energy beyond the end; -200 where that is only noise",
            |take, speaker, microphone| {
                take.quality.lost_tail_db[speaker][microphone].unwrap_or(NOTHING_DB)
            },
        ),
        columns.build("RecordingPeak", "MR", "dBFS", |take| {
            take.quality.peak_db.clone()
        }),
        columns.per_speaker("RemovedLatency", "samples", |take, speaker| {
            take.timings[converter(speaker)].latency
        }),
        columns.per_speaker("RemovedGain", "dB", |take, speaker| {
            amplitude_db(take.timings[converter(speaker)].gain)
        }),
        columns.per_take("Attempts", "takes until one was accepted", |take| {
            take.attempts.into()
        }),
        columns.per_take("Doubtful", "1 where the closing check failed", |take| {
            doubtful.0.contains(&take.yaw).into()
        }),
        columns.per_take(
            "Unconfirmed",
            "1 where only a timed wait says that the table arrived",
            |take| take.unconfirmed.into(),
        ),
        columns.per_response(
            "AppliedGain",
            "dB, from the calibrations",
            |_, speaker, microphone| {
                let correction = corrections.microphones.get(microphone);
                let balance_db = correction.map_or(0.0, |correction| correction.gain_db);
                corrections.trim(speaker).gain_db + balance_db
            },
        ),
        columns.per_speaker(
            "AppliedDelay",
            "samples, from the calibrations",
            |_, speaker| corrections.trim(speaker).delay_samples as f64,
        ),
    ]
}

struct ColumnBuilder<'a> {
    rig: &'a Rig,
    takes: &'a [&'a StoredTake],
}

impl ColumnBuilder<'_> {
    fn per_take(
        &self,
        name: &str,
        meaning: &str,
        value: impl Fn(&StoredTake) -> f64,
    ) -> ExtraVariable {
        self.build(name, "M", meaning, |take| vec![value(take)])
    }

    /// `value` is given a take and a loudspeaker's index.
    fn per_speaker(
        &self,
        name: &str,
        meaning: &str,
        value: impl Fn(&StoredTake, usize) -> f64,
    ) -> ExtraVariable {
        self.build(name, "ME", meaning, |take| {
            let speakers = 0..self.rig.speakers.len();
            speakers.map(|speaker| value(take, speaker)).collect()
        })
    }

    /// `value` is given a take, a loudspeaker's index and a microphone's index.
    fn per_response(
        &self,
        name: &str,
        meaning: &str,
        value: impl Fn(&StoredTake, usize, usize) -> f64,
    ) -> ExtraVariable {
        self.build(name, "MRE", meaning, |take| {
            let mut values = Vec::new();
            for microphone in 0..self.rig.receiver.inputs.len() {
                for speaker in 0..self.rig.speakers.len() {
                    values.push(value(take, speaker, microphone));
                }
            }
            values
        })
    }

    /// `values` gives all values of one take, with the last dimension changing fastest.
    fn build(
        &self,
        name: &str,
        dimensions: &str,
        meaning: &str,
        values: impl Fn(&StoredTake) -> Vec<f64>,
    ) -> ExtraVariable {
        ExtraVariable {
            name: name.into(),
            dimensions: dimensions.into(),
            description: meaning.into(),
            values: self.takes.iter().flat_map(|take| values(take)).collect(),
        }
    }
}
