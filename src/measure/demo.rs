//! What the demo measures on the simulated rig, and the sound that it makes from the dataset.

use std::path::Path;

use super::plan::RunOptions;
use super::summary::RunSummary;
use crate::dsp::biquad::Biquad;
use crate::dsp::convolve::convolve;
use crate::dsp::{Responses, gain, noise, peak, rise, samples, seeded};
use crate::error::{Error, Result};
use crate::formats::sofa::SofaReader;
use crate::formats::sound::Sound;
use crate::geometry::Yaw;

/// The demo measures a full circle in these steps.
pub const STEP_DEGREES: usize = 15;

/// Each loudspeaker in turn plays two bursts of noise within this time.
const SECONDS_PER_SPEAKER: f64 = 0.6;

/// The envelope of a burst, in shares of the time from one burst to the next: how long it rises, how
/// long it falls, and when it has ended.
const BURST_RISE: f64 = 0.02;
const BURST_FALL: f64 = 0.3;
const BURST_END: f64 = 0.5;

/// A shelving filter makes the noise less harsh.
const SHELF_HERTZ: f64 = 800.0;
const SHELF_GAIN: f64 = 0.25;

const PEAK_DBFS: f64 = -12.0;

/// The responses that the demo shows and plays, as read back from the stored dataset.
pub struct DemoResponses {
    /// The responses of every loudspeaker at yaw 0.
    pub facing_front: Responses,
    /// The first loudspeaker's responses at every second yaw.
    pub turning: Vec<EarsAtYaw>,
}

pub struct EarsAtYaw {
    pub yaw: Yaw,
    /// The responses at the left and at the right ear.
    pub ears: Vec<Vec<f32>>,
}

pub fn run_options(out: &Path) -> RunOptions {
    let circle = (0..360).step_by(STEP_DEGREES).map(f64::from);
    RunOptions {
        out: out.to_owned(),
        yaws: Some(circle.map(Yaw::from).collect()),
        ..RunOptions::default()
    }
}

impl DemoResponses {
    pub fn read(summary: &RunSummary) -> Result<Self> {
        let Some(dataset) = &summary.dataset else {
            return Err(Error::audio("the simulated rig gave no good take"));
        };
        let reader = SofaReader::open(dataset)?;
        let facing_front = reader.measurement(0)?;
        let mut turning = Vec::new();
        for (index, yaw) in summary.yaws.0.iter().enumerate().step_by(2) {
            turning.push(EarsAtYaw {
                yaw: *yaw,
                ears: reader.measurement(index)?.to_channels(0),
            });
        }
        Ok(Self {
            facing_front,
            turning,
        })
    }
}

/// A sound for headphones, in which bursts of noise go once around the loudspeakers.
pub fn bursts_around_head(responses: &Responses) -> Sound {
    let rate = responses.rate();
    let bursts = two_bursts(rate);
    let length = bursts.len() * responses.speakers() + responses.length();

    let mut channels = vec![vec![0.0; length]; 2];
    for (speaker, ears) in responses.by_speaker().enumerate() {
        let start = speaker * bursts.len();
        for (channel, response) in channels.iter_mut().zip(ears) {
            let at_ear = convolve(&bursts, response);
            for (sum, sample) in channel[start..].iter_mut().zip(at_ear) {
                *sum += sample;
            }
        }
    }

    let scale = gain(PEAK_DBFS) as f32 / peak(&channels.concat());
    for sample in channels.iter_mut().flatten() {
        *sample *= scale;
    }
    Sound { rate, channels }
}

/// What each loudspeaker plays.
fn two_bursts(rate: u32) -> Vec<f32> {
    let length = samples(SECONDS_PER_SPEAKER, rate);
    let period = length / 2;
    let mut random = seeded(0);
    let mut bursts = Vec::new();
    for index in 0..length {
        let phase = (index % period) as f64 / period as f64;
        let envelope = rise(phase / BURST_RISE) * rise((BURST_END - phase) / BURST_FALL);
        bursts.push(envelope as f32 * noise(&mut random));
    }
    Biquad::shelf(SHELF_HERTZ, SHELF_GAIN, rate).filter(&mut bursts);
    bursts
}
