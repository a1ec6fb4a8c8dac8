//! The impulse responses of one take, and how they are cut from its recording.

use super::loopback::Timing;
use super::schedule::Schedule;
use crate::dsp::deconvolve::Deconvolver;
use crate::dsp::{Responses, samples};
use crate::stats::{self, Line};

/// The swell before a response is nearly straight for this many periods of the sweep's lowest
/// frequency. Following it below this frequency would only extrapolate noise.
const STRAIGHT_PERIODS: f64 = 0.15;
const LOWEST_HERTZ: f64 = 20.0;

/// It is averaged in so many blocks, of which a spike of crosstalk spoils only one or two.
const SWELL_BLOCKS: usize = 12;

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
        self.extract_with(microphones, timings, 0)
    }

    /// The same, with the `prelude` samples before each response put in front of it. They must fit
    /// into the lead-in.
    pub fn extract_with(
        &mut self,
        microphones: &[Vec<f32>],
        timings: &[Timing],
        prelude: usize,
    ) -> Responses {
        let schedule = &self.schedule;
        let length = prelude + schedule.response;
        let mut responses =
            Responses::zeros(schedule.speakers, microphones.len(), length, schedule.rate);
        for (converter, timing) in timings.iter().enumerate() {
            let scale = (1.0 / timing.gain) as f32;
            for (microphone, recording) in microphones.iter().enumerate() {
                let all = self.deconvolver.response_from(recording, timing.latency);
                for speaker in 0..schedule.speakers {
                    if self.converters[speaker] == converter {
                        let start = self.schedule.start(speaker);
                        let own = all[start - prelude..start].iter().copied().chain(cut(
                            all,
                            start,
                            &self.schedule,
                        ));
                        for (sample, x) in
                            responses.get_mut(speaker, microphone).iter_mut().zip(own)
                        {
                            *sample = x * scale;
                        }
                    }
                }
            }
        }
        responses
    }
}

/// The response that begins at sample `start` of a deconvolved recording.
///
/// What the sweep lacks below its band leaves a slow swell around every arrival, which begins
/// before time zero. Cutting through it would make a step, whose spectrum reaches into the band.
/// So the swell's value a and slope b at the cut are continued and taken away, as
/// (a + (b + a/τ) t) exp(−t/τ) with τ = 1 / (π f1). That changes the response below the band only.
fn cut(all: &[f32], start: usize, schedule: &Schedule) -> Vec<f32> {
    let lowest = schedule.sweep.band[0].max(LOWEST_HERTZ);
    let block = (samples(STRAIGHT_PERIODS / lowest, schedule.rate) / SWELL_BLOCKS).max(2);
    let mean = |n: usize| {
        let level = stats::mean(
            all[start - n * block..][..block]
                .iter()
                .copied()
                .map(f64::from),
        );
        ((block - 1) as f64 / 2.0 - (n * block) as f64, level)
    };
    let swell = Line::fit(&(1..=SWELL_BLOCKS).map(mean).collect::<Vec<_>>());

    let tau = f64::from(schedule.rate) / (std::f64::consts::PI * lowest);
    let (slope, decay) = (swell.slope + swell.at_zero / tau, (-1.0 / tau).exp());
    let mut response = all[start..][..schedule.response].to_vec();
    let mut envelope = 1.0;
    for (n, sample) in response.iter_mut().enumerate().take((20.0 * tau) as usize) {
        *sample -= ((swell.at_zero + slope * n as f64) * envelope) as f32;
        envelope *= decay;
    }
    response
}
