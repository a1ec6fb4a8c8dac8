//! A running card that makes takes: it plays, records, judges, repeats and averages.
//!
//! Each take of an average is judged by itself, so a click costs one of them and not all.

use std::rc::Rc;
use std::time::Duration;

use super::take::{self, Part};
use crate::analysis::fault::Fault;
use crate::analysis::judge::{Judge, Judged, Recording};
use crate::analysis::screening;
use crate::audio::play_record::{Cue, PlayRecord};
use crate::audio::{Card, Channel, ChannelMap};
use crate::clock::{Clock, JobControl};
use crate::dsp::samples;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::finding::Finding;
use crate::geometry::{Position, Yaw};
use crate::progress::Progress;
use crate::rig::Rig;

/// The first repeat waits this long for the disturbance to pass, the second twice as long.
const BACK_OFF: Duration = Duration::from_millis(500);

/// Takes are averaged only if their latencies agree within so many samples, which costs less
/// than 0.01 dB at 20 kHz.
const SYNCHRONOUS: f64 = 0.03;

pub struct Accepted {
    /// The mean, if takes were averaged.
    pub recording: Recording,
    pub take: Judged,
    /// One more than the takes that were refused on the way.
    pub attempts: u32,
}

pub struct TakeRecorder {
    pub judge: Judge,
    /// How many takes it has refused.
    pub refused: usize,
    rig: Rig,
    position: Position,
    deck: PlayRecord,
    outputs: Vec<Channel>,
    parts: Vec<Part>,
    clock: Rc<dyn Clock>,
}

impl TakeRecorder {
    pub fn start(
        rig: &Rig,
        position: Position,
        card: Box<dyn Card>,
        clock: Rc<dyn Clock>,
    ) -> Result<Self> {
        let parts = take::parts(rig);
        let patch = ChannelMap {
            inputs: rig
                .inputs()
                .into_iter()
                .map(|(channel, _)| channel)
                .collect(),
            outputs: parts.iter().map(|(output, ..)| *output).collect(),
        };
        Ok(Self {
            judge: take::judge(rig, position),
            deck: PlayRecord::start(card, &patch)?,
            refused: 0,
            rig: rig.clone(),
            outputs: patch.outputs,
            position,
            parts,
            clock,
        })
    }

    /// Goes on with another sweep, or with fewer loudspeakers, on the same stream.
    pub fn retune(&mut self, rig: Rig) {
        self.parts = take::parts(&rig);
        self.judge = take::judge(&rig, self.position);
        self.rig = rig;
    }

    pub fn play(
        &mut self,
        parts: &[Part],
        length: usize,
        cancel: &JobControl,
    ) -> Result<Recording> {
        let cue = |(channel, start, signal): &Part| {
            let output = self.outputs.iter().position(|own| own == channel)?;
            Some(Cue {
                output,
                start: *start,
                signal: signal.clone(),
            })
        };
        let cues: Vec<Cue> = parts.iter().filter_map(cue).collect();

        cancel.hold()?;
        self.clock.pause(Duration::ZERO, cancel)?;
        let mut recorded = self.deck.run(&cues, length, cancel)?;
        Ok(Recording {
            loopbacks: recorded.inputs.split_off(self.rig.receiver.inputs.len()),
            microphones: recorded.inputs,
            flagged: recorded.flagged,
        })
    }

    /// Records the microphones and plays nothing.
    pub fn listen(&mut self, seconds: f64, cancel: &JobControl) -> Result<Vec<Vec<f32>>> {
        let microphones = self
            .play(&[], samples(seconds, self.rig.audio.sample_rate), cancel)?
            .microphones;
        if !screening::are_numbers(&microphones) {
            return Err(Error::check(Fault::NotANumber.describe(&self.rig.names())));
        }
        Ok(microphones)
    }

    /// One take, not judged.
    pub fn record(&mut self, cancel: &JobControl) -> Result<Recording> {
        self.play(&self.parts.clone(), take::length(&self.rig), cancel)
    }

    /// Tells of a refused take, and returns whether to try again, after a pause.
    pub fn refuse(
        &mut self,
        yaw: Yaw,
        attempt: u32,
        finding: &Finding,
        progress: &dyn Progress,
    ) -> Result<bool> {
        self.refused += 1;
        let again = attempt <= self.rig.quality.retries;
        progress.notify(crate::progress::Notice::Refused {
            yaw,
            attempt,
            again,
            finding: finding.clone(),
        });
        if again {
            self.clock.pause(BACK_OFF * attempt, progress.control())?;
        }
        Ok(again)
    }

    pub fn finding(&self, fault: &Fault) -> Finding {
        Finding::new(fault.code(), fault.describe(&self.rig.names()))
    }

    /// A good take, or why the last try at one was refused. `yaw` only names it.
    pub fn take(
        &mut self,
        yaw: Yaw,
        progress: &dyn Progress,
    ) -> Result<std::result::Result<Accepted, Finding>> {
        let (mut attempts, mut count) = (1, 0);
        let mut mean: Option<(Recording, Judged)> = None;
        loop {
            let recording = self.record(progress.control())?;
            let judged = self
                .judge
                .judge(&recording)
                .and_then(|take| take.faults.first().cloned().map_or(Ok(take), Err));
            let finding = match (judged, mean.take()) {
                (Err(fault), kept) => {
                    mean = kept;
                    Some(self.finding(&fault))
                }
                (Ok(take), Some((mut sum, first))) if is_synchronous(&first, &take) => {
                    count += 1;
                    blend(&mut sum, &recording, count);
                    mean = Some((sum, first));
                    None
                }
                (Ok(take), earlier) => {
                    (mean, count) = (Some((recording, take)), 1);
                    let message = "the latency changed between the takes of an average: raise `buffer` if it recurs";
                    earlier.map(|_| Finding::new(Code::SamplesLost, message))
                }
            };

            if let Some(finding) = finding {
                if !self.refuse(yaw, attempts, &finding, progress)? {
                    return Ok(Err(finding));
                }
                attempts += 1;
            } else if let Some((recording, mut take)) =
                mean.take_if(|_| count == self.rig.sweep.averages)
            {
                if count > 1 {
                    (take.responses, take.quality) =
                        self.judge.grade(&recording.microphones, &take.timings);
                }
                return Ok(Ok(Accepted {
                    recording,
                    take,
                    attempts,
                }));
            }
        }
    }

    /// For procedures that cannot do without this take.
    pub fn require(&mut self, yaw: Yaw, progress: &dyn Progress) -> Result<Accepted> {
        self.take(yaw, progress)?
            .map_err(|finding| Error::check(finding.message))
    }
}

fn is_synchronous(first: &Judged, other: &Judged) -> bool {
    first
        .timings
        .iter()
        .zip(&other.timings)
        .all(|(a, b)| (a.latency - b.latency).abs() < SYNCHRONOUS)
}

/// Makes `mean` the mean of `count` recordings, of which `latest` is the last.
fn blend(mean: &mut Recording, latest: &Recording, count: u32) {
    let samples = mean
        .microphones
        .iter_mut()
        .flatten()
        .zip(latest.microphones.iter().flatten());
    samples.for_each(|(mean, x)| *mean += (x - *mean) / count as f32);
}
