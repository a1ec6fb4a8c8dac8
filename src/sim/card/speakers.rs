//! From the outputs to the ears: converters, distorting loudspeakers, the room, and headphones.

use std::collections::HashMap;

use crate::audio::Channel;
use crate::dsp::biquad::Biquad;
use crate::dsp::convolve::{Matrix, Partitioned, convolve};
use crate::dsp::gain;
use crate::sim::fault::{Fault, Kind};
use crate::sim::{Acoustics, Layout, Settings, Speaker};

/// Only what lies below this share of the sample rate distorts, so that no harmonic aliases.
const DISTORTING_BAND: f64 = 0.1;

/// A head that turns while sound plays is heard as a blend of yaws that lie this far apart.
const DEGREES_PER_NODE: f64 = 0.5;
const MOST_NODES: usize = 128;

/// Per microphone, and then per loudspeaker and earphone.
type Paths = Vec<Vec<Partitioned>>;

pub struct Speakers {
    layout: Layout,
    acoustics: Acoustics,
    converters: Vec<Vec<f32>>,
    matrix: Matrix,
    /// The yaw, the seating and the warming of this take, and its paths.
    state: (f64, u32, f64),
    paths: Paths,
    /// The paths at other yaws, for the sources that have sounded.
    nodes: HashMap<i64, Paths>,
    sounded: Vec<bool>,
    cones: Vec<[Biquad; 3]>,
    /// Per loudspeaker and earphone: the output that feeds it, and the gain on the way.
    feeds: Vec<(Channel, f32)>,
    /// The coefficient of the squared term. That of the cubed term is a third of it.
    curvature: f32,
}

impl Speakers {
    pub fn new(
        layout: &Layout,
        settings: &Settings,
        converters: Vec<Vec<f32>>,
        frames: usize,
    ) -> Self {
        let acoustics = Acoustics::new(layout, settings);
        let longest = acoustics.length() + converters.iter().map(Vec::len).max().unwrap_or(0);
        let cone = Biquad::low_pass(DISTORTING_BAND * f64::from(layout.rate), layout.rate);
        let sources = layout.speakers.len() + layout.headphones.len();
        Self {
            layout: layout.clone(),
            matrix: Matrix::new(sources, frames, longest),
            state: Default::default(),
            paths: Vec::new(),
            nodes: HashMap::new(),
            sounded: vec![false; sources],
            cones: vec![[cone; 3]; sources],
            feeds: Vec::new(),
            // x + k x² has a second harmonic of k/2 at full scale.
            curvature: (2.0 * settings.distortion / 100.0) as f32,
            acoustics,
            converters,
        }
    }

    /// Sets the head, the room and the headphones for the next take.
    pub fn prepare(&mut self, yaw: f64, seating: u32, faults: &[Fault]) {
        let sources: Vec<_> = self
            .layout
            .speakers
            .iter()
            .chain(&self.layout.headphones)
            .collect();
        let speakers = self.layout.speakers.len();
        self.feeds = sources.iter().map(|source| (source.output, 1.0)).collect();
        self.acoustics.displacements = vec![0.0; speakers];
        let mut warming = 0.0;
        for fault in faults {
            let (which, other) = (fault.index(), fault.other_index());
            match fault.kind {
                Kind::Drift => warming += fault.degrees(),
                _ if which >= speakers => {}
                Kind::SpeakerSilent => self.feeds[which].1 = 0.0,
                Kind::SpeakerInverted => self.feeds[which].1 *= -1.0,
                Kind::SpeakerGain => self.feeds[which].1 *= gain(fault.decibels()) as f32,
                Kind::SpeakerMoved => self.acoustics.displacements[which] += fault.metres(),
                Kind::OutputsExchanged if other < speakers => {
                    (self.feeds[which].0, self.feeds[other].0) =
                        (self.feeds[other].0, self.feeds[which].0);
                }
                _ => {}
            }
        }

        self.state = (yaw, seating, warming);
        self.paths.clear();
        self.nodes.clear();
        self.paths = self.paths_at(yaw, &vec![true; self.sounded.len()]);
    }

    fn paths_at(&mut self, yaw: f64, wanted: &[bool]) -> Paths {
        let (layout, (_, seating, warming)) = (&self.layout, self.state);
        let mut path = |microphone: usize, n: usize, source: &Speaker| {
            let response = match n.checked_sub(layout.speakers.len()) {
                None if wanted[n] => self.acoustics.response(n, microphone, yaw, warming),
                Some(side) if side == microphone => self.acoustics.earphone(side, seating),
                _ => return self.matrix.partition(&[]),
            };
            self.matrix
                .partition(&convolve(&response, &self.converters[source.converter]))
        };
        let paths = |microphone: usize| {
            let sources = layout.speakers.iter().chain(&layout.headphones);
            sources
                .enumerate()
                .map(|(n, own)| path(microphone, n, own))
                .collect()
        };
        (0..layout.microphones.len()).map(paths).collect()
    }

    /// The block at each microphone while the head turns between two yaws.
    fn pull_turning(&mut self, yaws: [f64; 2], frames: usize) -> Vec<Vec<f32>> {
        let [from, to] = yaws.map(|yaw| yaw / DEGREES_PER_NODE);
        let mut ears = vec![vec![0.0; frames]; self.paths.len()];
        for node in from.min(to).floor() as i64..=from.max(to).ceil() as i64 {
            if !self.nodes.contains_key(&node) {
                if self.nodes.len() == MOST_NODES {
                    self.nodes.clear();
                }
                let paths = self.paths_at(node as f64 * DEGREES_PER_NODE, &self.sounded.clone());
                self.nodes.insert(node, paths);
            }
            for (ear, paths) in ears.iter_mut().zip(&self.nodes[&node]) {
                for (n, (sum, x)) in ear.iter_mut().zip(self.matrix.pull(paths)).enumerate() {
                    let here = from + (to - from) * n as f64 / frames as f64;
                    *sum += (1.0 - (here - node as f64).abs()).max(0.0) as f32 * x;
                }
            }
        }
        ears
    }

    /// The next block at each microphone, given that of any output. `yaws` are the head's at the
    /// start and the end of the block, if it may have left that of the take.
    pub fn play<'a>(
        &mut self,
        played: impl Fn(Channel) -> &'a [f32],
        yaws: Option<[f64; 2]>,
    ) -> Vec<Vec<f32>> {
        for (source, ((output, gain), cone)) in self.feeds.iter().zip(&mut self.cones).enumerate() {
            let feed = played(*output);
            let mut sound = vec![0.0; feed.len()];
            if feed.iter().any(|x| *x != 0.0) {
                if !std::mem::replace(&mut self.sounded[source], true) {
                    self.nodes.clear();
                }
                for (sample, x) in sound.iter_mut().zip(feed) {
                    let low = cone.iter_mut().fold(*x, |x, stage| stage.step(x));
                    *sample = gain * (x + self.curvature * low * low * (1.0 + low / 3.0));
                }
            }
            self.matrix.push(source, &sound);
        }
        if let Some(yaws) = yaws.filter(|own| *own != [self.state.0; 2]) {
            return self.pull_turning(yaws, played(self.feeds[0].0).len());
        }
        self.paths
            .iter()
            .map(|paths| self.matrix.pull(paths).to_vec())
            .collect()
    }
}
