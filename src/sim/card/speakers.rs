//! The way from the outputs to the microphones: converters, loudspeakers that distort, the room,
//! and headphones.
//!
//! A source is a loudspeaker or an earphone. Sources are counted with the loudspeakers first.

use std::collections::HashMap;

use crate::audio::Channel;
use crate::dsp::biquad::Biquad;
use crate::dsp::convolve::{Matrix, Partitioned, convolve};
use crate::dsp::gain;
use crate::sim::fault::{Fault, FaultKind};
use crate::sim::{Acoustics, Settings, SimLayout, SimSpeaker};

/// Only what lies below this share of the sample rate distorts, so that no harmonic aliases.
const DISTORTING_BAND: f64 = 0.1;

/// If the head turns while sound plays, the sound is interpolated on a grid of yaws with this step
/// in degrees.
const GRID_STEP: f64 = 0.5;

/// The paths of at most this many yaws of the grid are kept.
const MOST_CACHED_YAWS: usize = 128;

/// The responses at one yaw, by microphone and then by source.
type Paths = Vec<Vec<Partitioned>>;

/// The head's yaw at the start and at the end of a block.
#[derive(Clone, Copy)]
pub struct YawSpan {
    pub start: f64,
    pub end: f64,
}

/// The state of the room during one take.
#[derive(Clone, Copy, Default)]
struct Conditions {
    yaw: f64,
    /// How often the headphones have been reseated.
    seating: u32,
    /// The kelvin by which the air has warmed.
    warming: f64,
}

/// How a source is connected in the present take.
struct Feed {
    output: Channel,
    gain: f32,
}

pub struct Speakers {
    sources: Vec<SimSpeaker>,
    /// How many of the sources are loudspeakers.
    speaker_count: usize,
    microphone_count: usize,
    acoustics: Acoustics,
    /// The impulse response of each converter.
    converters: Vec<Vec<f32>>,
    convolver: Matrix,
    conditions: Conditions,
    /// The paths at the yaw of the present take.
    paths: Paths,
    /// The paths at other yaws, by their index on the grid. They leave out the loudspeakers that
    /// have never sounded.
    grid_paths: HashMap<i64, Paths>,
    /// For each source, whether it has sounded.
    has_sounded: Vec<bool>,
    /// For each source, the low-pass filters that select the band which distorts.
    distortion_filters: Vec<[Biquad; 3]>,
    /// For each source, its connection.
    feeds: Vec<Feed>,
    /// The coefficient of the distortion's squared term. That of the cubed term is a third of it.
    curvature: f32,
}

impl Speakers {
    pub fn new(
        layout: &SimLayout,
        settings: &Settings,
        converters: Vec<Vec<f32>>,
        frames: usize,
    ) -> Self {
        let acoustics = Acoustics::new(layout, settings);
        let longest = acoustics.length() + converters.iter().map(Vec::len).max().unwrap_or(0);
        let low_pass = Biquad::low_pass(DISTORTING_BAND * f64::from(layout.rate), layout.rate);
        let sources = [&layout.speakers[..], &layout.headphones[..]].concat();
        Self {
            speaker_count: layout.speakers.len(),
            microphone_count: layout.microphones.len(),
            convolver: Matrix::new(sources.len(), frames, longest),
            conditions: Conditions::default(),
            paths: Vec::new(),
            grid_paths: HashMap::new(),
            has_sounded: vec![false; sources.len()],
            distortion_filters: vec![[low_pass; 3]; sources.len()],
            feeds: Vec::new(),
            // x + k x² has a second harmonic of k/2 at full scale.
            curvature: (2.0 * settings.distortion / 100.0) as f32,
            sources,
            acoustics,
            converters,
        }
    }

    /// Sets up the head, the room and the headphones for the next take.
    pub fn prepare(&mut self, yaw: f64, seating: u32, faults: &[Fault]) {
        self.conditions = Conditions {
            yaw,
            seating,
            warming: 0.0,
        };
        let faultless = |source: &SimSpeaker| Feed {
            output: source.output,
            gain: 1.0,
        };
        self.feeds = self.sources.iter().map(faultless).collect();
        self.acoustics.displacements = vec![0.0; self.speaker_count];
        for fault in faults {
            self.apply_fault(fault);
        }

        // The old paths are large, so they are freed before the new ones are computed.
        self.paths.clear();
        self.grid_paths.clear();
        self.paths = self.paths_at(yaw, &vec![true; self.sources.len()]);
    }

    fn apply_fault(&mut self, fault: &Fault) {
        let speaker = fault.index();
        let other = fault.other_index();
        match fault.kind {
            FaultKind::Drift => self.conditions.warming += fault.degrees(),
            _ if speaker >= self.speaker_count => {}
            FaultKind::SpeakerSilent => self.feeds[speaker].gain = 0.0,
            FaultKind::SpeakerInverted => self.feeds[speaker].gain *= -1.0,
            FaultKind::SpeakerGain => self.feeds[speaker].gain *= gain(fault.decibels()) as f32,
            FaultKind::SpeakerMoved => self.acoustics.displacements[speaker] += fault.metres(),
            FaultKind::OutputsExchanged if other < self.speaker_count => {
                let output = self.feeds[speaker].output;
                self.feeds[speaker].output = self.feeds[other].output;
                self.feeds[other].output = output;
            }
            _ => {}
        }
    }

    /// Computes all paths at `yaw`. A loudspeaker that is not `wanted` gets empty responses.
    fn paths_at(&mut self, yaw: f64, wanted: &[bool]) -> Paths {
        let mut paths = Vec::new();
        for microphone in 0..self.microphone_count {
            let mut to_microphone = Vec::new();
            for (source, &is_wanted) in wanted.iter().enumerate() {
                let response = self.response(source, microphone, yaw, is_wanted);
                to_microphone.push(self.convolver.partition(&response));
            }
            paths.push(to_microphone);
        }
        paths
    }

    /// The response from a source's output to a microphone. An earphone reaches only its own ear.
    fn response(&self, source: usize, microphone: usize, yaw: f64, is_wanted: bool) -> Vec<f32> {
        let Conditions {
            seating, warming, ..
        } = self.conditions;
        let earphone = source.checked_sub(self.speaker_count);
        let acoustic = match earphone {
            None if is_wanted => self.acoustics.response(source, microphone, yaw, warming),
            Some(side) if side == microphone => self.acoustics.earphone(side, seating),
            _ => return Vec::new(),
        };
        convolve(&acoustic, &self.converters[self.sources[source].converter])
    }

    /// Returns the next block at each microphone. `played` gives the next block of any output.
    /// `yaws` is given if the head may have turned since the take began.
    pub fn play<'a>(
        &mut self,
        played: impl Fn(Channel) -> &'a [f32],
        yaws: Option<YawSpan>,
    ) -> Vec<Vec<f32>> {
        for source in 0..self.feeds.len() {
            let sound = self.radiate(source, played(self.feeds[source].output));
            self.convolver.push(source, &sound);
        }
        if let Some(yaws) = yaws
            && (yaws.start != self.conditions.yaw || yaws.end != self.conditions.yaw)
        {
            let frames = played(self.feeds[0].output).len();
            return self.convolve_while_turning(yaws, frames);
        }
        self.paths
            .iter()
            .map(|paths| self.convolver.pull(paths).to_vec())
            .collect()
    }

    /// The sound that a source makes of one block of its signal, with its gain and distortion.
    fn radiate(&mut self, source: usize, signal: &[f32]) -> Vec<f32> {
        let mut sound = vec![0.0; signal.len()];
        if signal.iter().all(|x| *x == 0.0) {
            return sound;
        }
        if !self.has_sounded[source] {
            self.has_sounded[source] = true;
            // The cached paths lack this source.
            self.grid_paths.clear();
        }
        let gain = self.feeds[source].gain;
        let filters = &mut self.distortion_filters[source];
        for (sample, &x) in sound.iter_mut().zip(signal) {
            let mut low = x;
            for filter in filters.iter_mut() {
                low = filter.step(low);
            }
            *sample = gain * (x + self.curvature * low * low * (1.0 + low / 3.0));
        }
        sound
    }

    /// The block at each microphone while the head turns. Each sample is interpolated linearly
    /// between the two nearest yaws of the grid.
    fn convolve_while_turning(&mut self, yaws: YawSpan, frames: usize) -> Vec<Vec<f32>> {
        let from = yaws.start / GRID_STEP;
        let to = yaws.end / GRID_STEP;
        let mut signals = vec![vec![0.0; frames]; self.paths.len()];
        for index in from.min(to).floor() as i64..=from.max(to).ceil() as i64 {
            self.cache_grid_paths(index);
            for (signal, paths) in signals.iter_mut().zip(&self.grid_paths[&index]) {
                let at_grid_yaw = self.convolver.pull(paths);
                for (n, (sum, x)) in signal.iter_mut().zip(at_grid_yaw).enumerate() {
                    let here = from + (to - from) * n as f64 / frames as f64;
                    let weight = (1.0 - (here - index as f64).abs()).max(0.0);
                    *sum += weight as f32 * x;
                }
            }
        }
        signals
    }

    fn cache_grid_paths(&mut self, index: i64) {
        if self.grid_paths.contains_key(&index) {
            return;
        }
        if self.grid_paths.len() == MOST_CACHED_YAWS {
            self.grid_paths.clear();
        }
        let paths = self.paths_at(index as f64 * GRID_STEP, &self.has_sounded.clone());
        self.grid_paths.insert(index, paths);
    }
}
