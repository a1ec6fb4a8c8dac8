//! From the outputs to the ears: converters, distorting loudspeakers and the room.

use crate::dsp::biquad::Biquad;
use crate::dsp::convolve::{Matrix, Partitioned, convolve};
use crate::sim::fault::{Fault, Kind};
use crate::sim::{Acoustics, Layout, Settings};

/// Only what lies below this share of the sample rate distorts, so that no harmonic aliases.
const DISTORTING_BAND: f64 = 0.1;

pub struct Speakers {
    layout: Layout,
    acoustics: Acoustics,
    converters: Vec<Vec<f32>>,
    matrix: Matrix,
    /// Per microphone and loudspeaker.
    paths: Vec<Vec<Partitioned>>,
    cones: Vec<[Biquad; 3]>,
    silent: Vec<usize>,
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
        Self {
            layout: layout.clone(),
            matrix: Matrix::new(layout.speakers.len(), frames, longest),
            paths: Vec::new(),
            cones: vec![[cone; 3]; layout.speakers.len()],
            silent: Vec::new(),
            // x + k x² has a second harmonic of k/2 at full scale.
            curvature: (2.0 * settings.distortion / 100.0) as f32,
            acoustics,
            converters,
        }
    }

    /// Sets the head and the room for the next take.
    pub fn prepare(&mut self, yaw: f64, faults: &[Fault]) {
        let of = |kind: Kind| faults.iter().filter(move |fault| fault.kind == kind);
        let warming = of(Kind::Drift).map(Fault::degrees).sum();
        self.silent = of(Kind::SpeakerSilent).map(Fault::index).collect();

        self.paths.clear();
        for microphone in 0..self.layout.microphones.len() {
            let paths = self.layout.speakers.iter().enumerate().map(|(n, speaker)| {
                let response = self.acoustics.response(n, microphone, yaw, warming);
                self.matrix
                    .partition(&convolve(&response, &self.converters[speaker.converter]))
            });
            self.paths.push(paths.collect());
        }
    }

    /// The next block at each microphone, given that of each loudspeaker.
    pub fn play<'a>(&mut self, feeds: impl Iterator<Item = &'a [f32]>) -> Vec<Vec<f32>> {
        for (speaker, (feed, cone)) in feeds.zip(&mut self.cones).enumerate() {
            let mut sound = vec![0.0; feed.len()];
            if !self.silent.contains(&speaker) && feed.iter().any(|x| *x != 0.0) {
                for (sample, x) in sound.iter_mut().zip(feed) {
                    let low = cone.iter_mut().fold(*x, |x, stage| stage.step(x));
                    *sample = x + self.curvature * low * low * (1.0 + low / 3.0);
                }
            }
            self.matrix.push(speaker, &sound);
        }
        self.paths
            .iter()
            .map(|paths| self.matrix.pull(paths).to_vec())
            .collect()
    }
}
