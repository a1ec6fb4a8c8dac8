//! Cuts the impulse responses of one take out of its deconvolved recording.

use super::loopback::Timing;
use super::schedule::Schedule;
use crate::dsp::band_limit::{self, BandLimiter};
use crate::dsp::deconvolve::Deconvolver;
use crate::dsp::{Responses, samples};
use crate::stats::{self, Line};

/// The swell before a response (see [`cut_response`]) is nearly straight for this many periods of
/// the sweep's lowest frequency.
const STRAIGHT_PERIODS: f64 = 0.15;

/// A sweep that starts lower is treated as if it started here. Following a slower swell would only
/// extrapolate noise.
const LOWEST_HERTZ: f64 = 20.0;

/// The swell is averaged in this number of blocks. A spike of crosstalk spoils only one or two.
const SWELL_BLOCKS: usize = 12;

/// After this number of time constants, the continued swell is too small to matter.
const SWELL_TIME_CONSTANTS: f64 = 20.0;

/// The sweep of a loudspeaker with a band of its own fades in around this share of the lower edge.
const FADE_IN_SHARE: f64 = 0.5;

/// A response is filtered together with this much of what follows it, so that its end stays whole.
const FILTER_MARGIN_SECONDS: f64 = 0.05;

pub struct Extractor {
    pub schedule: Schedule,
    pub deconvolver: Deconvolver,
    /// For each loudspeaker, the converter that feeds it, as an index into a take's timings.
    converters: Vec<usize>,
    /// For each loudspeaker whose sweep ends early, a filter that removes the noise above it.
    noise_filters: Vec<Option<BandLimiter>>,
}

impl Extractor {
    /// Prepares for recordings of at most `longest` samples, in which `sweep` played to `schedule`.
    pub fn new(schedule: Schedule, sweep: &[f32], converters: Vec<usize>, longest: usize) -> Self {
        let noise_filter = |speaker: usize| {
            let highest = highest_swept(&schedule, speaker)?;
            let length = filtered_length(&schedule);
            Some(BandLimiter::new([0.0, highest], length, schedule.rate))
        };
        Self {
            noise_filters: (0..schedule.speakers).map(noise_filter).collect(),
            deconvolver: Deconvolver::new(sweep, schedule.rate, schedule.sweep.band, longest),
            schedule,
            converters,
        }
    }

    /// The timing of the converter that feeds a loudspeaker.
    pub fn timing(&self, speaker: usize, timings: &[Timing]) -> Timing {
        timings[self.converters[speaker]]
    }

    /// Deconvolves each microphone, and removes each converter's latency and gain.
    pub fn extract(&mut self, microphones: &[Vec<f32>], timings: &[Timing]) -> Responses {
        self.extract_with_prelude(microphones, timings, 0)
    }

    /// Like [`Self::extract`], but each response begins with the `prelude` samples that precede it.
    /// The prelude must not be longer than the lead-in.
    pub fn extract_with_prelude(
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
                let deconvolved = self.deconvolver.response_from(recording, timing.latency);
                for speaker in 0..schedule.speakers {
                    if self.converters[speaker] != converter {
                        continue;
                    }
                    // From here on the response begins at the sample `lead_in`.
                    let mut part = &deconvolved[schedule.start(speaker) - schedule.lead_in..];
                    let filtered;
                    if let Some(filter) = &mut self.noise_filters[speaker] {
                        filtered =
                            filter.filter(&part[..part.len().min(filtered_length(schedule))]);
                        part = &filtered;
                    }
                    let start = schedule.lead_in;
                    let before = &part[start - prelude..start];
                    let response = cut_response(part, start, schedule, speaker);
                    let stored = responses.get_mut(speaker, microphone);
                    for (sample, x) in stored.iter_mut().zip(before.iter().chain(&response)) {
                        *sample = x * scale;
                    }
                }
            }
        }
        responses
    }
}

/// The frequency in Hz above which a loudspeaker's sweep is silent, if the others go on there.
pub fn highest_swept(schedule: &Schedule, speaker: usize) -> Option<f64> {
    let highest = band_limit::silent_above(schedule.profiles[speaker].band);
    (highest < schedule.sweep.band[1]).then_some(highest)
}

/// The length of a response with the margins that filtering it needs.
fn filtered_length(schedule: &Schedule) -> usize {
    schedule.lead_in + schedule.response + samples(FILTER_MARGIN_SECONDS, schedule.rate)
}

/// The response that begins at sample `start` of a deconvolved recording.
///
/// What the sweep lacks below its band leaves a slow swell around every arrival, which begins
/// before time zero. Cutting through it would make a step, whose spectrum reaches into the band.
/// So the swell's value a and slope b at the cut are continued and taken away, as
/// (a + (b + a/τ) t) exp(−t/τ) with τ = 1 / (π f1). That changes the response below the band only.
fn cut_response(
    deconvolved: &[f32],
    start: usize,
    schedule: &Schedule,
    speaker: usize,
) -> Vec<f32> {
    let fade_in_hertz = FADE_IN_SHARE * schedule.profiles[speaker].band[0];
    let lowest_hertz = schedule.sweep.band[0].max(fade_in_hertz).max(LOWEST_HERTZ);
    let straight_samples = samples(STRAIGHT_PERIODS / lowest_hertz, schedule.rate);
    let swell = fit_swell(deconvolved, start, straight_samples);

    let tau = f64::from(schedule.rate) / (std::f64::consts::PI * lowest_hertz);
    let slope = swell.slope + swell.at_zero / tau;
    let decay_per_sample = (-1.0 / tau).exp();
    let swell_length = (SWELL_TIME_CONSTANTS * tau) as usize;
    let mut response = deconvolved[start..][..schedule.response].to_vec();
    let mut envelope = 1.0;
    for (n, sample) in response.iter_mut().enumerate().take(swell_length) {
        *sample -= ((swell.at_zero + slope * n as f64) * envelope) as f32;
        envelope *= decay_per_sample;
    }
    response
}

/// Fits a line to about `length` samples before `start`. The line's x counts samples from `start`.
fn fit_swell(deconvolved: &[f32], start: usize, length: usize) -> Line {
    let block = (length / SWELL_BLOCKS).max(2);
    let mut points = Vec::new();
    for blocks_back in 1..=SWELL_BLOCKS {
        let samples = &deconvolved[start - blocks_back * block..][..block];
        let centre = (block - 1) as f64 / 2.0 - (blocks_back * block) as f64;
        points.push((centre, stats::mean(samples.iter().copied().map(f64::from))));
    }
    Line::fit(&points)
}
