//! The simulated sound card. Each wait runs one block on the caller's thread, and a take is
//! whatever is played between two pauses.
//!
//! A block is processed when its inputs are complete, and its outputs begin to sound one block later.

mod microphones;
mod mixer;
mod speakers;

use std::collections::VecDeque;
use std::iter::repeat_n;
use std::rc::Rc;
use std::time::Duration;

use self::microphones::Microphones;
use self::mixer::FastClock;
use self::speakers::Speakers;
use super::fault::{Fate, Fault, Kind};
use super::{Layout, Settings, World};
use crate::audio::{
    Block, Capabilities, Card, Channel, ChannelMap, LONGEST_BLOCK, Processor, Stream,
};
use crate::clock::Clock;
use crate::dsp::convolve::{Matrix, Partitioned};
use crate::dsp::{delay, noise, samples, seeded};
use crate::error::{Error, Result};

/// Shorter blocks would only make the simulation slower.
const SHORTEST_BLOCK: usize = 1024;

/// Each further converter is so many samples later and so much quieter than the one before.
const CONVERTER_STEP: (f64, f64) = (41.6, 0.85);

/// The RMS noise of an input: −120 dBFS.
const INPUT_NOISE: f32 = 1e-6;

pub struct SimCard {
    pub world: Rc<World>,
    pub layout: Layout,
    pub settings: Settings,
    /// Whether it keeps the rig's own buffer, and the head may turn while sound plays.
    pub live: bool,
}

impl Card for SimCard {
    fn offer(&self) -> Capabilities {
        Capabilities {
            inputs: self.settings.inputs.into(),
            outputs: self.settings.outputs.into(),
            sample_rates: vec![[self.layout.rate; 2]],
        }
    }

    fn period(&self) -> usize {
        let shortest = if self.live { 1 } else { SHORTEST_BLOCK };
        self.layout.buffer.clamp(shortest, LONGEST_BLOCK)
    }

    fn start(
        self: Box<Self>,
        patch: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let frames = self.period();
        let Self {
            world,
            layout,
            settings,
            live,
        } = *self;
        let converter = |n: usize| {
            let latency = settings.latency + CONVERTER_STEP.0 * n as f64;
            let mut response = vec![0.0; latency as usize + delay::HALF_WIDTH + 1];
            delay::add_impulse(&mut response, latency, CONVERTER_STEP.1.powi(n as i32));
            response
        };
        let converters: Vec<Vec<f32>> = (0..layout.wires.len().max(1)).map(converter).collect();
        let wire = |response: &Vec<f32>| {
            let mut matrix = Matrix::new(1, frames, response.len());
            let response = [matrix.partition(response)];
            (matrix, response)
        };

        Ok(Box::new(SimStream {
            wires: converters
                .iter()
                .take(layout.wires.len())
                .map(wire)
                .collect(),
            speakers: Speakers::new(&layout, &settings, converters, frames),
            microphones: Microphones::new(&layout, &settings),
            queues: vec![VecDeque::new(); patch.inputs.len()],
            clocks: Vec::new(),
            block: Block::new(patch),
            patch: patch.clone(),
            fate: Fate::new(&settings.faults),
            faults: Vec::new(),
            random: seeded(u64::from(settings.seed) << 32),
            last_block: None,
            position: 0,
            dropouts: 0,
            frames,
            live,
            processor,
            world,
            layout,
        }))
    }
}

struct SimStream {
    world: Rc<World>,
    layout: Layout,
    patch: ChannelMap,
    processor: Box<dyn Processor>,
    block: Block,
    frames: usize,
    live: bool,
    speakers: Speakers,
    microphones: Microphones,
    wires: Vec<(Matrix, [Partitioned; 1])>,
    /// Per input: samples on their way to the processor.
    queues: Vec<VecDeque<f32>>,
    clocks: Vec<FastClock>,
    fate: Fate,
    /// Those that strike this take.
    faults: Vec<Fault>,
    /// Samples into the take's recording.
    position: usize,
    last_block: Option<Duration>,
    dropouts: u64,
    random: fastrand::Rng,
}

impl Stream for SimStream {
    fn wait(&mut self) -> Result<()> {
        if self.last_block != Some(self.world.now()) {
            self.begin_take();
        }
        if self.faults.iter().any(|fault| {
            fault.kind == Kind::Unplugged && samples(fault.at(), self.layout.rate) <= self.position
        }) {
            return Err(Error::audio("the simulated card is gone"));
        }

        self.block.clear(self.frames);
        for (input, queue) in self.block.inputs.iter_mut().zip(&mut self.queues) {
            input.fill_with(|| queue.pop_front().unwrap_or(0.0));
        }
        self.block.time = self.world.now();
        self.processor.process(&mut self.block);
        self.propagate();

        self.world.sleep(Duration::from_secs_f64(
            self.frames as f64 / f64::from(self.layout.rate),
        ));
        self.last_block = Some(self.world.now());
        Ok(())
    }

    fn dropouts(&self) -> u64 {
        self.dropouts
    }
}

impl SimStream {
    fn begin_take(&mut self) {
        let now = self.world.now().as_secs_f64();
        self.faults = self.fate.strike(self.world.platter.borrow().angle(now));
        self.speakers
            .prepare(self.yaw(now), self.world.seating.get(), &self.faults);

        // Two buffers of the quiet room are under way when the take begins.
        self.queues.iter_mut().for_each(VecDeque::clear);
        self.clocks = vec![FastClock::default(); self.queues.len()];
        self.block.clear(self.frames);
        self.position = 0;
        self.propagate();
        self.propagate();
    }

    /// Where the head points at this time.
    fn yaw(&self, seconds: f64) -> f64 {
        let platter = self.world.platter.borrow();
        let struck = |yaw: f64, fault: &Fault| match fault.kind {
            Kind::HeadMoved => yaw + fault.degrees(),
            Kind::TableReversed => -yaw,
            Kind::TableLoose => 0.0,
            _ => yaw,
        };
        self.faults
            .iter()
            .fold(platter.angle(seconds) + platter.slip, struck)
    }

    fn fault(&self, kind: Kind) -> Option<&Fault> {
        self.faults.iter().find(|fault| fault.kind == kind)
    }

    /// Where within this block a fault strikes.
    fn due(&self, fault: &Fault) -> Option<usize> {
        let sample = samples(fault.at(), self.layout.rate).checked_sub(self.position)?;
        (sample < self.frames).then_some(sample)
    }

    /// Carries the block's outputs to the inputs' queues.
    fn propagate(&mut self) {
        let frames = self.frames;
        // What no input listens to needs no room.
        if self.queues.is_empty() {
            self.stumble();
            self.position += frames;
            return;
        }
        if let Some(level) = self.fault(Kind::Monitoring).map(Fault::amplitude) {
            let monitor = mixer::mix(self.block.inputs.iter(), level, frames);
            self.block
                .outputs
                .iter_mut()
                .for_each(|output| mixer::add(output, &monitor, 1.0));
        }
        let leak = self
            .fault(Kind::Leak)
            .map(|fault| mixer::mix(self.block.outputs.iter(), fault.amplitude(), frames));
        let (cut, ppm) = (
            self.fault(Kind::NoLoopback).is_some(),
            self.fault(Kind::ClockDrift).map(Fault::ppm),
        );

        let silence = vec![0.0; frames];
        let played = |channel: Channel| {
            let output = self.patch.outputs.iter().position(|own| *own == channel);
            output.map_or(&silence[..], |n| &self.block.outputs[n])
        };
        let (now, rate) = (self.world.now().as_secs_f64(), f64::from(self.layout.rate));
        let time = |n: usize| now + (frames + n) as f64 / rate;
        let yaws = self.live.then(|| [0, frames].map(|n| self.yaw(time(n))));
        let mut ears = self.speakers.play(played, yaws);
        let turning = self
            .world
            .platter
            .borrow()
            .is_moving(self.world.now().as_secs_f64());
        self.microphones.pick_up(
            &mut ears,
            self.position,
            turning,
            self.world.calibrator.get(),
            &self.faults,
        );
        if let Some(leak) = leak {
            ears.iter_mut().for_each(|ear| mixer::add(ear, &leak, 1.0));
        }

        let mut heard: Vec<(Channel, Vec<f32>)> = Vec::new();
        if let Some(input) = self.world.accelerometer.get() {
            let taps = self.world.taps.borrow();
            heard.push((
                input,
                (0..frames).map(|n| taps.acceleration(time(n))).collect(),
            ));
            for (n, sample) in ears.iter_mut().flat_map(|ear| ear.iter_mut().enumerate()) {
                *sample += taps.sound(time(n), &mut self.random);
            }
        }
        heard.extend(self.layout.microphones.iter().copied().zip(ears));
        for ((matrix, response), [output, input]) in self.wires.iter_mut().zip(&self.layout.wires) {
            matrix.push(0, if cut { &silence } else { played(*output) });
            heard.push((*input, matrix.pull(response).to_vec()));
        }

        for ((channel, queue), clock) in self
            .patch
            .inputs
            .iter()
            .zip(&mut self.queues)
            .zip(&mut self.clocks)
        {
            let mut signal = heard
                .iter()
                .find(|(own, _)| own == channel)
                .map_or(&silence, |(_, signal)| signal)
                .clone();
            if let Some(ppm) = ppm {
                clock.resample(&mut signal, ppm);
            }
            queue.extend(
                signal
                    .iter()
                    .map(|x| (x + INPUT_NOISE * noise(&mut self.random)).clamp(-1.0, 1.0)),
            );
        }
        self.stumble();
        self.position += frames;
    }

    /// Loses or repeats samples on every input. Only a dropout is reported, as by real drivers.
    fn stumble(&mut self) {
        for fault in &self.faults {
            let Some(offset) = self.due(fault) else {
                continue;
            };
            self.dropouts += u64::from(fault.kind == Kind::Dropout);
            for queue in &mut self.queues {
                let end = (queue.len() + offset).saturating_sub(self.frames);
                let rest = queue.split_off(end);
                let start = end.saturating_sub(fault.samples());
                match fault.kind {
                    Kind::LostSamples => queue.truncate(start),
                    Kind::RepeatedSamples => {
                        queue.extend(queue.range(start..).copied().collect::<Vec<_>>())
                    }
                    Kind::Dropout => {
                        queue.truncate(start);
                        queue.extend(repeat_n(0.0, end - start));
                    }
                    _ => {}
                }
                queue.extend(rest);
            }
        }
    }
}
