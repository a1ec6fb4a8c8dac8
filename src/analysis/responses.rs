//! The impulse responses of one take, and how they are cut from its recording.

use super::loopback::Timing;
use super::schedule::Schedule;
use crate::dsp::deconvolve::Deconvolver;

/// Indexed by loudspeaker, then microphone, then sample.
pub type Responses = Vec<Vec<Vec<f32>>>;

pub struct Extractor {
    pub schedule: Schedule,
    pub deconvolver: Deconvolver,
    /// Per loudspeaker: the converter that feeds it, as an index into a take's timings.
    converters: Vec<usize>,
}

impl Extractor {
    /// For recordings of at most `longest` samples in which `sweep` played to this schedule.
    pub fn new(schedule: Schedule, sweep: &[f32], converters: Vec<usize>, longest: usize) -> Self {
        Self {
            deconvolver: Deconvolver::new(sweep, schedule.rate, schedule.sweep.band, longest),
            schedule,
            converters,
        }
    }

    pub fn timing(&self, speaker: usize, timings: &[Timing]) -> Timing {
        timings[self.converters[speaker]]
    }

    /// Deconvolves each microphone, and removes each converter's latency and gain.
    pub fn extract(&mut self, microphones: &[Vec<f32>], timings: &[Timing]) -> Responses {
        let mut responses = vec![Vec::new(); self.schedule.speakers];
        for (converter, timing) in timings.iter().enumerate() {
            let scale = (1.0 / timing.gain) as f32;
            for recording in microphones {
                let all = self.deconvolver.response_from(recording, timing.latency);
                for (speaker, responses) in responses.iter_mut().enumerate() {
                    if self.converters[speaker] == converter {
                        let own = &all[self.schedule.start(speaker)..][..self.schedule.response];
                        responses.push(own.iter().map(|x| x * scale).collect());
                    }
                }
            }
        }
        responses
    }
}
