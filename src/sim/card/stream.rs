//! The running simulated card. It carries each block from the outputs through the room and the
//! loopbacks to the inputs, and applies the faults of the present take on the way.

use std::collections::VecDeque;
use std::iter::repeat_n;
use std::rc::Rc;
use std::time::Duration;

use super::SimCard;
use super::converters::{self, Loopback};
use super::headphone_cable::{BLOCKS_HELD_BACK, EARPHONE_OUTPUTS, HeadphoneCable};
use super::microphones::Microphones;
use super::mixer::{self, FastClock};
use super::speakers::{Speakers, YawSpan};
use crate::audio::{Block, Card, Channel, ChannelMap, Processor, Stream};
use crate::clock::Clock;
use crate::dsp::{noise, samples, seeded};
use crate::error::{Error, Result};
use crate::sim::fault::{Fault, FaultKind, FaultSchedule};
use crate::sim::jitter::Jitter;
use crate::sim::{SimLayout, World};

/// The RMS noise of an input, which is −120 dBFS.
const INPUT_NOISE: f32 = 1e-6;

/// One block of whatever is plugged into an input.
struct InputSignal {
    input: Channel,
    samples: Vec<f32>,
}

pub struct SimStream {
    world: Rc<World>,
    layout: SimLayout,
    channel_map: ChannelMap,
    processor: Box<dyn Processor>,
    block: Block,
    /// The length of every block.
    frames: usize,
    /// A block of zeros, for the channels that carry nothing.
    silence: Vec<f32>,
    live: bool,
    speakers: Speakers,
    microphones: Microphones,
    loopbacks: Vec<Loopback>,
    /// This is present if the headphones are on a second card.
    headphone_cable: Option<HeadphoneCable>,
    /// For each input, the samples that are on their way to the processor.
    queues: Vec<VecDeque<f32>>,
    /// For each input, the clock that samples it if the clocks drift.
    input_clocks: Vec<FastClock>,
    fault_schedule: FaultSchedule,
    /// The faults of the present take.
    faults: Vec<Fault>,
    /// How many samples of the present take have been recorded.
    position: usize,
    /// When the last block ended. If time has passed since then, a new take begins.
    last_block_end: Option<Duration>,
    /// When the block that goes through the room was due for its callback, in seconds.
    block_time: f64,
    jitter: Jitter,
    is_stalled: bool,
    dropouts: u64,
    random: fastrand::Rng,
}

impl Stream for SimStream {
    fn wait(&mut self) -> Result<()> {
        if self.last_block_end != Some(self.world.now()) {
            self.begin_take();
        }
        if self.is_unplugged() {
            return Err(Error::audio("the simulated card is gone"));
        }

        let seconds = self.frames as f64 / f64::from(self.layout.rate);
        let end = self.world.now() + Duration::from_secs_f64(seconds);
        self.block_time = self.world.seconds();
        let lateness = self.jitter.next_lateness();
        if lateness > 0.0 {
            self.world.sleep(Duration::from_secs_f64(lateness));
        }

        if let Some(cable) = &mut self.headphone_cable {
            cable.exchange(&mut self.block);
            self.block_time -= BLOCKS_HELD_BACK as f64 * seconds;
            self.propagate();
            self.call_back();
        } else {
            self.call_back();
            self.propagate();
        }

        self.world.sleep(end - self.world.now());
        self.last_block_end = Some(self.world.now());
        Ok(())
    }

    fn dropouts(&self) -> u64 {
        self.dropouts
    }
}

impl SimStream {
    pub fn new(card: SimCard, channel_map: &ChannelMap, processor: Box<dyn Processor>) -> Self {
        let frames = card.period();
        let SimCard {
            world,
            mut layout,
            settings,
            live,
        } = card;
        let mut converters = converters::responses(&layout, &settings);
        let headphone_cable = layout
            .has_second_card
            .then(|| HeadphoneCable::plug_in(&mut layout, &mut converters, &settings, channel_map));
        let period = frames as f64 / f64::from(layout.rate);
        let jitter_seed = u64::from(settings.seed) << 16;
        Self {
            jitter: Jitter::new(settings.jitter.unwrap_or(0.0), period, jitter_seed),
            loopbacks: Loopback::all(&layout, &converters, frames),
            speakers: Speakers::new(&layout, &settings, converters, frames),
            microphones: Microphones::new(&layout, &settings),
            queues: vec![VecDeque::new(); channel_map.inputs.len()],
            input_clocks: Vec::new(),
            block: Block::new(channel_map),
            silence: vec![0.0; frames],
            channel_map: channel_map.clone(),
            fault_schedule: FaultSchedule::new(&settings.faults),
            faults: Vec::new(),
            random: seeded(u64::from(settings.seed) << 32),
            last_block_end: None,
            position: 0,
            block_time: 0.0,
            is_stalled: false,
            headphone_cable,
            dropouts: 0,
            frames,
            live,
            processor,
            world,
            layout,
        }
    }

    fn begin_take(&mut self) {
        let now = self.world.seconds();
        let table_angle = self.world.platter.borrow().angle(now);
        self.faults = self.fault_schedule.next_faults(table_angle);
        self.speakers
            .prepare(self.head_yaw(now), self.world.seating.get(), &self.faults);

        for queue in &mut self.queues {
            queue.clear();
        }
        self.input_clocks = vec![FastClock::default(); self.queues.len()];
        self.position = 0;

        // Two blocks of the quiet room are already under way when the take begins.
        self.block.clear(self.frames);
        self.block_time = now;
        if let Some(cable) = &mut self.headphone_cable {
            cable.clear(self.frames);
        } else {
            self.propagate();
            self.propagate();
        }
    }

    /// Gives the processor the next block of the inputs, unless the card has stalled.
    fn call_back(&mut self) {
        self.block.clear(self.frames);
        for (input, queue) in self.block.inputs.iter_mut().zip(&mut self.queues) {
            input.fill_with(|| queue.pop_front().unwrap_or(0.0));
        }
        let age = self.position as f64 / f64::from(self.layout.rate);
        let stalls = |fault: &Fault| fault.kind == FaultKind::Stall && fault.lasts_at(age);
        let is_stalled = self.faults.iter().any(stalls);
        self.dropouts += u64::from(is_stalled && !self.is_stalled);
        self.is_stalled = is_stalled;
        if !is_stalled {
            self.block.time = self.world.now();
            self.processor.process(&mut self.block);
        }
    }

    /// Where the head really points at this time.
    fn head_yaw(&self, seconds: f64) -> f64 {
        let platter = self.world.platter.borrow();
        let mut yaw = platter.angle(seconds) + platter.slip;
        for fault in &self.faults {
            match fault.kind {
                FaultKind::HeadMoved => yaw += fault.degrees(),
                FaultKind::TableReversed => yaw = -yaw,
                FaultKind::TableLoose => yaw = 0.0,
                _ => {}
            }
        }
        yaw
    }

    /// The time in seconds at which a frame of the present block sounds.
    fn time_of(&self, frame: usize) -> f64 {
        self.block_time + (self.frames + frame) as f64 / f64::from(self.layout.rate)
    }

    fn fault(&self, kind: FaultKind) -> Option<&Fault> {
        self.faults.iter().find(|fault| fault.kind == kind)
    }

    fn is_unplugged(&self) -> bool {
        self.faults.iter().any(|fault| {
            fault.kind == FaultKind::Unplugged
                && samples(fault.at(), self.layout.rate) <= self.position
        })
    }

    /// The frame of the present block at which a fault occurs, if it occurs in this block.
    fn frame_of(&self, fault: &Fault) -> Option<usize> {
        let frame = samples(fault.at(), self.layout.rate).checked_sub(self.position)?;
        (frame < self.frames).then_some(frame)
    }

    /// Carries the block's outputs to the inputs' queues.
    fn propagate(&mut self) {
        // The room need not be computed if no input listens to it.
        if !self.queues.is_empty() {
            self.mix_in_direct_monitoring();
            let mut at_microphones = self.sound_at_microphones();
            let mut signals = Vec::new();
            if let Some(input) = self.world.accelerometer.get() {
                signals.push(InputSignal {
                    input,
                    samples: self.acceleration(),
                });
                self.add_sound_of_taps(&mut at_microphones);
            }
            for (&input, samples) in self.layout.microphones.iter().zip(at_microphones) {
                signals.push(InputSignal { input, samples });
            }
            signals.extend(self.loopback_signals());
            self.digitise(&signals);
        }
        self.apply_sample_faults();
        self.position += self.frames;
    }

    fn mix_in_direct_monitoring(&mut self) {
        if let Some(fault) = self.fault(FaultKind::Monitoring) {
            let monitored = mixer::mix(&self.block.inputs, fault.amplitude(), self.frames);
            for output in &mut self.block.outputs {
                mixer::add(output, &monitored, 1.0);
            }
        }
    }

    /// One block for each microphone, with the loudspeakers, the noise and any leak in the card.
    fn sound_at_microphones(&mut self) -> Vec<Vec<f32>> {
        let yaws = self.live.then(|| YawSpan {
            start: self.head_yaw(self.time_of(0)),
            end: self.head_yaw(self.time_of(self.frames)),
        });
        let cable = self.headphone_cable.as_ref();
        let earphones =
            cable.and_then(|cable| cable.signals(&self.world, self.time_of(0), self.frames));
        let played = |output: Channel| {
            let side = EARPHONE_OUTPUTS
                .iter()
                .position(|earphone| *earphone == output);
            match (side, &earphones) {
                (Some(side), Some(signals)) => &signals[side][..],
                _ => played_on(output, &self.channel_map, &self.block).unwrap_or(&self.silence),
            }
        };
        let mut signals = self.speakers.play(played, yaws);

        let is_turning = self.world.platter.borrow().is_moving(self.world.seconds());
        let calibrator = self.world.calibrator.get();
        self.microphones.pick_up(
            &mut signals,
            self.position,
            is_turning,
            calibrator,
            &self.faults,
        );

        if let Some(fault) = self.fault(FaultKind::Leak) {
            let leak = mixer::mix(&self.block.outputs, fault.amplitude(), self.frames);
            for signal in &mut signals {
                mixer::add(signal, &leak, 1.0);
            }
        }
        signals
    }

    fn acceleration(&self) -> Vec<f32> {
        let taps = self.world.taps.borrow();
        (0..self.frames)
            .map(|frame| taps.acceleration(self.time_of(frame)))
            .collect()
    }

    fn add_sound_of_taps(&mut self, at_microphones: &mut [Vec<f32>]) {
        let taps = self.world.taps.borrow();
        for signal in at_microphones {
            for (frame, sample) in signal.iter_mut().enumerate() {
                *sample += taps.sound(self.time_of(frame), &mut self.random);
            }
        }
    }

    fn loopback_signals(&mut self) -> Vec<InputSignal> {
        let is_cut = self.fault(FaultKind::NoLoopback).is_some();
        let mut signals = Vec::new();
        for loopback in &mut self.loopbacks {
            let played = match played_on(loopback.output, &self.channel_map, &self.block) {
                Some(played) if !is_cut => played,
                _ => &self.silence,
            };
            signals.push(InputSignal {
                input: loopback.input,
                samples: loopback.carry(played),
            });
        }
        signals
    }

    /// Queues a block for each input in use, with the converter's noise, clipping and clock.
    fn digitise(&mut self, signals: &[InputSignal]) {
        let drift_ppm = self.fault(FaultKind::ClockDrift).map(Fault::ppm);
        for (index, input) in self.channel_map.inputs.iter().enumerate() {
            let mut block = match signals.iter().find(|signal| signal.input == *input) {
                Some(signal) => signal.samples.clone(),
                None => self.silence.clone(),
            };
            if let Some(ppm) = drift_ppm {
                self.input_clocks[index].resample(&mut block, ppm);
            }
            for sample in &mut block {
                *sample = (*sample + INPUT_NOISE * noise(&mut self.random)).clamp(-1.0, 1.0);
            }
            self.queues[index].extend(block);
        }
    }

    /// Loses, repeats or zeroes samples on every input. As with real drivers, only a dropout is
    /// reported.
    fn apply_sample_faults(&mut self) {
        for fault in &self.faults {
            let Some(frame) = self.frame_of(fault) else {
                continue;
            };
            if fault.kind == FaultKind::Dropout {
                self.dropouts += 1;
            }
            for queue in &mut self.queues {
                let end = (queue.len() + frame).saturating_sub(self.frames);
                damage_samples(queue, end, fault);
            }
        }
    }
}

/// The block's samples on an output, if the stream uses that output.
fn played_on<'a>(output: Channel, channel_map: &ChannelMap, block: &'a Block) -> Option<&'a [f32]> {
    let index = channel_map
        .outputs
        .iter()
        .position(|used| *used == output)?;
    Some(&block.outputs[index])
}

/// Applies a fault to the samples just before the index `end`.
fn damage_samples(queue: &mut VecDeque<f32>, end: usize, fault: &Fault) {
    let start = end.saturating_sub(fault.samples());
    let later = queue.split_off(end);
    match fault.kind {
        FaultKind::LostSamples => queue.truncate(start),
        FaultKind::RepeatedSamples => {
            let repeated: Vec<f32> = queue.range(start..).copied().collect();
            queue.extend(repeated);
        }
        FaultKind::Dropout => {
            queue.truncate(start);
            queue.extend(repeat_n(0.0, end - start));
        }
        _ => {}
    }
    queue.extend(later);
}
