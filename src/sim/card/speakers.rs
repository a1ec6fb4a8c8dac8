//! From the outputs to the ears: converters, distorting loudspeakers, the room, and headphones.

use crate::audio::Channel;
use crate::dsp::biquad::Biquad;
use crate::dsp::convolve::{Matrix, Partitioned, convolve};
use crate::dsp::gain;
use crate::sim::fault::{Fault, Kind};
use crate::sim::{Acoustics, Layout, Settings};

/// Only what lies below this share of the sample rate distorts, so that no harmonic aliases.
const DISTORTING_BAND: f64 = 0.1;

pub struct Speakers {
    layout: Layout,
    acoustics: Acoustics,
    converters: Vec<Vec<f32>>,
    matrix: Matrix,
    /// Per microphone, and then per loudspeaker and earphone.
    paths: Vec<Vec<Partitioned>>,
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
            paths: Vec::new(),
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

        self.paths.clear();
        for microphone in 0..self.layout.microphones.len() {
            let paths = sources.iter().enumerate().map(|(n, source)| {
                let response = match n.checked_sub(speakers) {
                    None => self.acoustics.response(n, microphone, yaw, warming),
                    Some(side) if side == microphone => self.acoustics.earphone(side, seating),
                    Some(_) => return self.matrix.partition(&[]),
                };
                self.matrix
                    .partition(&convolve(&response, &self.converters[source.converter]))
            });
            self.paths.push(paths.collect());
        }
    }

    /// The next block at each microphone, given that of any output.
    pub fn play<'a>(&mut self, played: impl Fn(Channel) -> &'a [f32]) -> Vec<Vec<f32>> {
        for (source, ((output, gain), cone)) in self.feeds.iter().zip(&mut self.cones).enumerate() {
            let feed = played(*output);
            let mut sound = vec![0.0; feed.len()];
            if feed.iter().any(|x| *x != 0.0) {
                for (sample, x) in sound.iter_mut().zip(feed) {
                    let low = cone.iter_mut().fold(*x, |x, stage| stage.step(x));
                    *sample = gain * (x + self.curvature * low * low * (1.0 + low / 3.0));
                }
            }
            self.matrix.push(source, &sound);
        }
        self.paths
            .iter()
            .map(|paths| self.matrix.pull(paths).to_vec())
            .collect()
    }
}
