//! The way from a sound's channels to some loudspeakers: filters first, and then gains.

use super::layout::ChosenLayout;
use crate::dsp::convolve::convolve;
use crate::dsp::{Responses, add, samples};
use crate::geometry::speakers::Loudspeaker;
use crate::render::panning::Gains;
use crate::render::{Feeds, StoredSound};

/// A gain that is no larger than this is only a rounding error.
const SILENT_GAIN: f64 = 1e-9;

/// The crossover of a dual-band decoder has died away after this time.
const CROSSOVER_SECONDS: f64 = 0.02;

pub struct Mix {
    /// For each feed, the index of its loudspeaker.
    pub speakers: Vec<usize>,
    /// Filters from each channel of the sound to each of two new channels, which replace the sound's.
    pub filters: Option<Responses>,
    /// For each channel, its gain in each feed. If this is empty, each channel is one feed.
    pub gains: Vec<Gains>,
    /// The layout that the sound is played in, if there is one.
    pub layout: Option<ChosenLayout>,
}

impl Mix {
    /// A mix without filters.
    pub fn new(speakers: Vec<usize>, gains: Vec<Gains>) -> Self {
        Self {
            speakers,
            filters: None,
            gains,
            layout: None,
        }
    }

    /// The gains of a channel that goes to these `feeds` as it is, and to no other.
    pub fn unity_gains(feeds: &[usize], feed_count: usize) -> Gains {
        let unity = Gains {
            low: vec![1.0; feeds.len()],
            high: None,
        };
        unity.spread(feeds, feed_count)
    }

    /// Whether a channel is a layout's LFE, or else goes to a subwoofer among the `loudspeakers`.
    pub(super) fn has_lfe(&self, loudspeakers: &[Loudspeaker]) -> bool {
        let is_subwoofer = |speaker: &usize| loudspeakers[*speaker].description.is_subwoofer;
        match self.layout {
            Some(chosen) => chosen
                .layout
                .channels()
                .iter()
                .any(|channel| channel.range.is_none()),
            None => self.speakers.iter().any(is_subwoofer),
        }
    }

    /// Makes one feed for each of `speakers`, which must include those of the mix. The further feeds
    /// are silent.
    pub fn extend_to(&mut self, speakers: &[usize]) {
        if self.speakers == speakers {
            return;
        }
        self.fill_in_gains();
        let feed_of = |speaker: &usize| speakers.iter().position(|other| other == speaker);
        let feeds: Vec<usize> = self.speakers.iter().filter_map(feed_of).collect();
        for gains in &mut self.gains {
            *gains = gains.spread(&feeds, speakers.len());
        }
        self.speakers = speakers.to_vec();
    }

    /// Writes the gains out, if each channel is one feed.
    fn fill_in_gains(&mut self) {
        let feed_count = self.speakers.len();
        if self.gains.is_empty() {
            let own_feed = |feed| Self::unity_gains(&[feed], feed_count);
            self.gains = (0..feed_count).map(own_feed).collect();
        }
    }

    /// Applies the filters, if there are any. The gains apply to the channels that this returns.
    pub fn filter(&self, channels: Vec<Vec<f32>>) -> Vec<Vec<f32>> {
        match &self.filters {
            Some(filters) => filtered(&channels, filters),
            None => channels,
        }
    }

    /// What the ears hear of the filtered `channels`, given the loudspeakers' `responses`.
    pub fn at_ears(
        &self,
        channels: &[Vec<f32>],
        responses: &Responses,
        rate: u32,
    ) -> Vec<Vec<f32>> {
        let channel_responses: Vec<_> = self
            .gains
            .iter()
            .map(|gains| panned_responses(gains, responses, rate))
            .collect();
        filtered(
            channels,
            &Responses::from_speakers(&channel_responses, rate),
        )
    }

    /// The same mix without the loudspeakers that no channel reaches. It has gains for every
    /// channel, even if this mix has none.
    pub fn without_silent_speakers(mut self) -> Self {
        let feed_count = self.speakers.len();
        self.fill_in_gains();
        let kept_feeds: Vec<usize> = (0..feed_count).filter(|feed| self.sounds(*feed)).collect();
        let keep = |band: &Vec<f64>| kept_feeds.iter().map(|feed| band[*feed]).collect();
        for gains in &mut self.gains {
            gains.low = keep(&gains.low);
            gains.high = gains.high.as_ref().map(keep);
        }
        self.speakers = kept_feeds.iter().map(|feed| self.speakers[*feed]).collect();
        self
    }

    /// Whether any channel reaches this feed in either band.
    fn sounds(&self, feed: usize) -> bool {
        let is_audible = |band: &Vec<f64>| band[feed].abs() > SILENT_GAIN;
        let reaches =
            |gains: &Gains| is_audible(&gains.low) || gains.high.as_ref().is_some_and(is_audible);
        self.gains.iter().any(reaches)
    }
}

/// Passes each channel through its pair of `filters`, and sums the results into two channels.
pub fn filtered(channels: &[Vec<f32>], filters: &Responses) -> Vec<Vec<f32>> {
    let mut sums = vec![Vec::new(); 2];
    for (channel, pair) in channels.iter().zip(filters.by_speaker()) {
        for (sum, filter) in sums.iter_mut().zip(pair) {
            add(sum, &convolve(channel, filter));
        }
    }
    sums
}

/// The responses of the two ears to a source that is panned with these `gains`, given the
/// `responses` of its loudspeakers.
pub fn panned_responses(gains: &Gains, responses: &Responses, rate: u32) -> Vec<Vec<f32>> {
    if gains.high.is_some() {
        let impulse = StoredSound::new(vec![vec![1.0]], false);
        let mut feeds = vec![vec![0.0; samples(CROSSOVER_SECONDS, rate)]; responses.speakers()];
        Feeds::new(impulse, vec![gains.clone()], rate).fill(&mut feeds);
        return filtered(&feeds, responses);
    }
    let mut ears = vec![Vec::new(); 2];
    for (gain, pair) in gains.low.iter().zip(responses.by_speaker()) {
        for (ear, response) in ears.iter_mut().zip(pair) {
            let scaled: Vec<f32> = response
                .iter()
                .map(|sample| *gain as f32 * sample)
                .collect();
            add(ear, &scaled);
        }
    }
    ears
}
