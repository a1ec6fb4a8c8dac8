//! Makes takes on a running sound card: it plays, records, judges, repeats and averages.
//!
//! Each take of an average is judged by itself, so a click costs one of them and not all.

use std::rc::Rc;
use std::time::Duration;

use super::take::{self, OutputSignal};
use crate::analysis::fault::Fault;
use crate::analysis::judge::{Judge, Judged, Recording};
use crate::analysis::screening;
use crate::audio::play_record::{ChannelSignal, PlayRecord};
use crate::audio::{Card, Channel, ChannelMap};
use crate::clock::{Clock, JobControl};
use crate::dsp::samples;
use crate::error::{Error, Result};
use crate::finding::{Code, Finding};
use crate::geometry::{Position, Yaw};
use crate::progress::{Notice, Progress};
use crate::rig::Rig;

/// The first repeat waits this long for the disturbance to pass, and the second twice as long.
const BACK_OFF: Duration = Duration::from_millis(500);

/// Takes are averaged only if their latencies agree within this number of samples. Such a
/// difference costs less than 0.01 dB at 20 kHz.
const SYNCHRONOUS_SAMPLES: f64 = 0.03;

/// What was wanted from a take, or the reason why the last attempt at the take was refused.
pub type OrRefused<T> = std::result::Result<T, Finding>;

pub struct AcceptedTake {
    /// If takes were averaged, the microphones hold the mean.
    pub recording: Recording,
    pub judged: Judged,
    /// One more than the number of takes that were refused on the way.
    pub attempts: u32,
}

pub struct TakeRecorder {
    pub judge: Judge,
    /// The number of takes that have been refused so far.
    pub refused: usize,
    rig: Rig,
    position: Position,
    stream: PlayRecord,
    /// The outputs that the stream was opened with.
    outputs: Vec<Channel>,
    /// What a take plays.
    signals: Vec<OutputSignal>,
    clock: Rc<dyn Clock>,
    /// This is present if the stream must run for this long before a take is worth recording.
    settling_time: Option<Duration>,
}

impl TakeRecorder {
    /// Starts a stream with all the inputs and outputs that a take of `rig` needs.
    pub fn start(
        rig: &Rig,
        position: Position,
        card: Box<dyn Card>,
        clock: Rc<dyn Clock>,
    ) -> Result<Self> {
        let signals = take::signals(rig);
        let inputs = rig.inputs().into_iter().map(|(channel, _)| channel);
        let channels = ChannelMap {
            inputs: inputs.collect(),
            outputs: signals.iter().map(|signal| signal.output).collect(),
        };
        Ok(Self {
            judge: take::judge(rig, position),
            stream: PlayRecord::start(card, &channels)?,
            refused: 0,
            rig: rig.clone(),
            outputs: channels.outputs,
            position,
            signals,
            clock,
            settling_time: None,
        })
    }

    /// Lets the stream run for `time` in silence, as a clock bridge needs after its start. From then
    /// on, the stream gets this time again after each refused take.
    pub fn settle(&mut self, time: Duration, control: &JobControl) -> Result<()> {
        self.settling_time = Some(time);
        self.listen(time.as_secs_f64(), control).map(drop)
    }

    /// Goes on with another sweep, or with fewer loudspeakers, on the same stream.
    pub fn switch_rig(&mut self, rig: Rig) {
        self.signals = take::signals(&rig);
        self.judge = take::judge(&rig, self.position);
        self.rig = rig;
    }

    /// Plays `signals`, and records `length` samples of every input.
    pub fn play_and_record(
        &mut self,
        signals: &[OutputSignal],
        length: usize,
        control: &JobControl,
    ) -> Result<Recording> {
        let channel_signals: Vec<ChannelSignal> = signals
            .iter()
            .filter_map(|signal| self.channel_signal(signal))
            .collect();

        control.wait_while_paused()?;
        self.clock.sleep_unless_cancelled(Duration::ZERO, control)?;
        let mut recorded = self.stream.run(&channel_signals, length, control)?;
        let mut loopbacks = recorded.inputs.split_off(self.rig.receiver.inputs.len());
        loopbacks.truncate(self.rig.loopbacks.len());
        Ok(Recording {
            loopbacks,
            microphones: recorded.inputs,
            driver_dropout: recorded.had_dropout,
        })
    }

    /// The stream's cue for a signal, or `None` if the stream does not have the signal's output.
    fn channel_signal(&self, signal: &OutputSignal) -> Option<ChannelSignal> {
        let mut outputs = self.outputs.iter();
        Some(ChannelSignal {
            output: outputs.position(|output| *output == signal.output)?,
            start: signal.start,
            signal: signal.samples.clone(),
        })
    }

    /// Records the microphones and plays nothing.
    pub fn listen(&mut self, seconds: f64, control: &JobControl) -> Result<Vec<Vec<f32>>> {
        let length = samples(seconds, self.rig.audio.sample_rate);
        let microphones = self.play_and_record(&[], length, control)?.microphones;
        if !screening::are_numbers(&microphones) {
            return Err(Error::check(Fault::NotANumber.describe(&self.rig.names())));
        }
        Ok(microphones)
    }

    /// The number of samples to record for pilots that cover `span` samples.
    pub fn length_for_pilots(&mut self, span: usize) -> usize {
        self.allow_for_period();
        take::length_for_pilots(&self.rig, span)
    }

    /// A take allows for a round trip of some buffers. If the card's true period is longer than the
    /// rig's `buffer`, takes are lengthened for that period.
    fn allow_for_period(&mut self) {
        let period = self.stream.period().unwrap_or(0) as u32;
        if period <= self.rig.audio.buffer {
            return;
        }
        self.rig.audio.buffer = period;
        let earlier = std::mem::replace(&mut self.judge, take::judge(&self.rig, self.position));
        self.judge.excuses = earlier.excuses;
        self.judge.held_latency = earlier.held_latency;
        self.judge.min_snr_db = earlier.min_snr_db;
    }

    /// Records one take, and does not judge it.
    pub fn record_unjudged(&mut self, control: &JobControl) -> Result<Recording> {
        self.allow_for_period();
        self.play_and_record(&self.signals.clone(), take::length(&self.rig), control)
    }

    /// Reports a refused take, and returns whether another attempt is allowed. If one is, this
    /// first waits for the disturbance to pass.
    pub fn refuse(
        &mut self,
        yaw: Yaw,
        attempt: u32,
        finding: &Finding,
        progress: &dyn Progress,
    ) -> Result<bool> {
        self.refused += 1;
        let again = attempt <= self.rig.quality.retries;
        progress.notify(Notice::Refused {
            yaw,
            attempt,
            again,
            finding: finding.clone(),
        });
        if again {
            let control = progress.control();
            match self.settling_time {
                Some(time) => self.settle(time, control)?,
                None => self
                    .clock
                    .sleep_unless_cancelled(BACK_OFF * attempt, control)?,
            }
        }
        Ok(again)
    }

    /// A fault in words, with the names that the rig file gives.
    pub fn finding(&self, fault: &Fault) -> Finding {
        Finding::new(fault.code(), fault.describe(&self.rig.names()))
    }

    /// A fault of `take` in words, with what else the take shows of its cause.
    pub fn finding_in(&self, take: &Judged, fault: &Fault) -> Finding {
        Finding::new(fault.code(), take.describe(fault, &self.rig.names()))
    }

    /// Records until there are as many good takes as the rig averages, or until no attempt is left.
    /// `yaw` only names the take in messages, and nothing is turned here.
    pub fn take(&mut self, yaw: Yaw, progress: &dyn Progress) -> Result<OrRefused<AcceptedTake>> {
        let mut attempts = 1;
        let mut average = None;
        loop {
            let recording = self.record_unjudged(progress.control())?;
            if let Err(finding) = self.judge_and_add(recording, &mut average) {
                if !self.refuse(yaw, attempts, &finding, progress)? {
                    return Ok(Err(finding));
                }
                attempts += 1;
            } else if let Some(complete) =
                average.take_if(|average| average.count == self.rig.sweep.averages)
            {
                return Ok(Ok(self.accept(complete, attempts)));
            }
        }
    }

    /// Like [`TakeRecorder::take`], for procedures that must fail without this take.
    pub fn require_take(&mut self, yaw: Yaw, progress: &dyn Progress) -> Result<AcceptedTake> {
        self.take(yaw, progress)?
            .map_err(|finding| Error::check(finding.message))
    }

    /// Adds a good recording to the average. If the latency has changed, the average starts afresh
    /// with this recording, and that counts as a refusal.
    fn judge_and_add(
        &mut self,
        recording: Recording,
        average: &mut Option<Average>,
    ) -> OrRefused<()> {
        let judged = self.judge.judge(&recording);
        let judged = judged.map_err(|fault| self.finding(&fault))?;
        if let Some(fault) = judged.faults.first() {
            return Err(self.finding_in(&judged, fault));
        }
        match average {
            None => *average = Some(Average::of_one(recording, judged)),
            Some(average) if average.is_synchronous_with(&recording, &judged) => {
                average.add(&recording)
            }
            Some(average) => {
                *average = Average::of_one(recording, judged);
                let message = "the latency changed between the takes of an average: raise `buffer` if it recurs";
                return Err(Finding::new(Code::SamplesLost, message));
            }
        }
        Ok(())
    }

    fn accept(&mut self, average: Average, attempts: u32) -> AcceptedTake {
        let recording = average.mean;
        let mut judged = average.first;
        if average.count > 1 {
            let (responses, quality) = self.judge.grade(&recording.microphones, &judged.timings);
            judged.responses = responses;
            judged.quality = quality;
        }
        AcceptedTake {
            recording,
            judged,
            attempts,
        }
    }
}

/// The running mean of the microphones over several good takes.
struct Average {
    mean: Recording,
    /// The judgement of the first take, whose timings all others must share.
    first: Judged,
    count: u32,
}

impl Average {
    fn of_one(recording: Recording, judged: Judged) -> Self {
        Self {
            mean: recording,
            first: judged,
            count: 1,
        }
    }

    fn is_synchronous_with(&self, recording: &Recording, take: &Judged) -> bool {
        let length = |recording: &Recording| recording.microphones.first().map(Vec::len);
        let mut timings = self.first.timings.iter().zip(&take.timings);
        length(&self.mean) == length(recording)
            && timings
                .all(|(first, later)| (first.latency - later.latency).abs() < SYNCHRONOUS_SAMPLES)
    }

    fn add(&mut self, recording: &Recording) {
        self.count += 1;
        let means = self.mean.microphones.iter_mut().flatten();
        for (mean, sample) in means.zip(recording.microphones.iter().flatten()) {
            *mean += (sample - *mean) / self.count as f32;
        }
    }
}
