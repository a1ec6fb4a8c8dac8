//! The way from a sound's channels to some loudspeakers: filters first, and then gains.

use crate::dsp::convolve::convolve;
use crate::dsp::{Responses, add};
use crate::render::panning::Gains;
use crate::render::{Feeds, StoredSound};

/// A smaller gain is the residue of rounding.
const SILENT: f64 = 1e-9;

/// The crossover of a dual-band decoder has died away after so many seconds.
const CROSSOVER_SECONDS: f64 = 0.02;

pub struct Mix {
    /// For each feed: its loudspeaker's index.
    pub speakers: Vec<usize>,
    /// From each channel to each of two new ones, if there are any.
    pub filters: Option<Responses>,
    /// For each channel: its gain in each feed. Without any, each channel is one feed.
    pub gains: Vec<Gains>,
}

/// The sums of all `channels`, each through its own pair of `filters`.
pub fn filtered(channels: &[Vec<f32>], filters: &Responses) -> Vec<Vec<f32>> {
    let mut sums = vec![Vec::new(); 2];
    for (channel, pair) in channels.iter().zip(filters.by_speaker()) {
        sums.iter_mut()
            .zip(pair)
            .for_each(|(sum, own)| add(sum, &convolve(channel, own)));
    }
    sums
}

/// The responses at the ears of a source with these `gains`, from those of its loudspeakers.
pub fn through(gains: &Gains, responses: &Responses, rate: u32) -> Vec<Vec<f32>> {
    if gains.high.is_some() {
        let mut pulses =
            vec![vec![0.0; crate::dsp::samples(CROSSOVER_SECONDS, rate)]; responses.speakers()];
        Feeds::new(
            StoredSound::new(vec![vec![1.0]], false),
            vec![gains.clone()],
            rate,
        )
        .fill(&mut pulses);
        return filtered(&pulses, responses);
    }
    let mut ears = vec![Vec::new(); 2];
    for (gain, pair) in gains.low.iter().zip(responses.by_speaker()) {
        for (ear, own) in ears.iter_mut().zip(pair) {
            add(
                ear,
                &own.iter().map(|x| *gain as f32 * x).collect::<Vec<_>>(),
            );
        }
    }
    ears
}

impl Mix {
    /// The channels that the gains apply to.
    pub fn filter(&self, channels: Vec<Vec<f32>>) -> Vec<Vec<f32>> {
        match &self.filters {
            Some(filters) => filtered(&channels, filters),
            None => channels,
        }
    }

    /// What the ears hear of those channels, given the loudspeakers' `responses`.
    pub fn at_ears(
        &self,
        channels: &[Vec<f32>],
        responses: &Responses,
        rate: u32,
    ) -> Vec<Vec<f32>> {
        let of_channels: Vec<_> = self
            .gains
            .iter()
            .map(|gains| through(gains, responses, rate))
            .collect();
        filtered(channels, &Responses::from_speakers(&of_channels, rate))
    }

    /// It then has gains for every channel.
    pub fn without_silent_speakers(mut self) -> Self {
        let count = self.speakers.len();
        if self.gains.is_empty() {
            let one = Gains {
                low: vec![1.0],
                high: None,
            };
            self.gains = (0..count).map(|n| one.spread(&[n], count)).collect();
        }
        let sounds = |n: &usize| {
            let mut bands = self
                .gains
                .iter()
                .flat_map(|own| own.high.iter().chain([&own.low]));
            bands.any(|own| own[*n].abs() > SILENT)
        };
        let sounding: Vec<usize> = (0..count).filter(sounds).collect();
        let kept = |all: &Vec<f64>| sounding.iter().map(|n| all[*n]).collect();
        self.gains = self
            .gains
            .iter()
            .map(|own| Gains {
                low: kept(&own.low),
                high: own.high.as_ref().map(kept),
            })
            .collect();
        self.speakers = sounding.iter().map(|n| self.speakers[*n]).collect();
        self
    }
}
