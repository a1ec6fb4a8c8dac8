//! Impulse responses from several loudspeakers to several receivers.

use ndarray::{Array3, Axis};
use rayon::prelude::*;

const SPEAKER_AXIS: Axis = Axis(0);
const RECEIVER_AXIS: Axis = Axis(1);
const SAMPLE_AXIS: Axis = Axis(2);

/// One impulse response from each loudspeaker to each receiver, which is a microphone or an ear.
///
/// All responses have the same length and sample rate. A matrix of filters is the same thing, with
/// its inputs in the place of the loudspeakers, and its outputs in the place of the receivers.
#[derive(Clone, Debug, PartialEq)]
pub struct Responses {
    /// Indexed by loudspeaker, receiver and sample. It is always in that order in memory too, so
    /// that each response is a slice.
    samples: Array3<f32>,
    /// In Hz.
    rate: u32,
}

impl Responses {
    /// Silent responses of `length` samples.
    pub fn zeros(speakers: usize, receivers: usize, length: usize, rate: u32) -> Self {
        let samples = Array3::zeros((speakers, receivers, length));
        Self { samples, rate }
    }

    /// Responses from no loudspeaker at all.
    pub fn empty(rate: u32) -> Self {
        Self::zeros(0, 0, 0, rate)
    }

    /// Takes each loudspeaker's list of responses. Zeros fill those that are shorter than the
    /// longest.
    pub fn from_speakers(speakers: &[Vec<Vec<f32>>], rate: u32) -> Self {
        let receivers = speakers.iter().map(Vec::len).max().unwrap_or(0);
        let length = speakers.iter().flatten().map(Vec::len).max().unwrap_or(0);
        let mut all = Self::zeros(speakers.len(), receivers, length, rate);
        for (speaker, responses) in speakers.iter().enumerate() {
            for (receiver, response) in responses.iter().enumerate() {
                all.get_mut(speaker, receiver)[..response.len()].copy_from_slice(response);
            }
        }
        all
    }

    /// Makes the responses on all cores. `response` is called with a loudspeaker and a receiver.
    pub fn from_fn(
        speakers: usize,
        receivers: usize,
        rate: u32,
        response: impl Fn(usize, usize) -> Vec<f32> + Sync,
    ) -> Self {
        let of_speaker = |speaker| {
            let receivers = 0..receivers;
            receivers.map(|ear| response(speaker, ear)).collect()
        };
        let all: Vec<Vec<Vec<f32>>> = (0..speakers).into_par_iter().map(of_speaker).collect();
        Self::from_speakers(&all, rate)
    }

    /// The number of loudspeakers.
    pub fn speakers(&self) -> usize {
        self.samples.len_of(SPEAKER_AXIS)
    }

    /// The number of receivers.
    pub fn receivers(&self) -> usize {
        self.samples.len_of(RECEIVER_AXIS)
    }

    /// The number of samples in each response.
    pub fn length(&self) -> usize {
        self.samples.len_of(SAMPLE_AXIS)
    }

    /// The sample rate in Hz.
    pub fn rate(&self) -> u32 {
        self.rate
    }

    /// The response from one loudspeaker to one receiver.
    pub fn get(&self, speaker: usize, receiver: usize) -> &[f32] {
        let of_speaker = self.samples.index_axis(SPEAKER_AXIS, speaker);
        let response = of_speaker.index_axis_move(Axis(0), receiver);
        response.to_slice().expect("a response is contiguous")
    }

    pub fn get_mut(&mut self, speaker: usize, receiver: usize) -> &mut [f32] {
        let of_speaker = self.samples.index_axis_mut(SPEAKER_AXIS, speaker);
        let response = of_speaker.index_axis_move(Axis(0), receiver);
        response.into_slice().expect("a response is contiguous")
    }

    /// The responses from one loudspeaker to each receiver.
    pub fn of_speaker(&self, speaker: usize) -> Vec<&[f32]> {
        (0..self.receivers())
            .map(|receiver| self.get(speaker, receiver))
            .collect()
    }

    /// Copies of the responses from one loudspeaker.
    pub fn to_channels(&self, speaker: usize) -> Vec<Vec<f32>> {
        self.of_speaker(speaker)
            .into_iter()
            .map(<[f32]>::to_vec)
            .collect()
    }

    /// [`Responses::of_speaker`] for each loudspeaker in turn.
    pub fn by_speaker(&self) -> impl ExactSizeIterator<Item = Vec<&[f32]>> + Clone {
        (0..self.speakers()).map(|speaker| self.of_speaker(speaker))
    }

    /// Every response: first those of the first loudspeaker, then those of the second, and so on.
    pub fn all(&self) -> impl Iterator<Item = &[f32]> + Clone {
        (0..self.speakers()).flat_map(move |speaker| {
            (0..self.receivers()).map(move |receiver| self.get(speaker, receiver))
        })
    }

    /// Applies `change` to each response. The results have the sample rate `rate`.
    pub fn map(&self, rate: u32, mut change: impl FnMut(&[f32]) -> Vec<f32>) -> Self {
        let changed: Vec<Vec<Vec<f32>>> = self
            .by_speaker()
            .map(|responses| responses.into_iter().map(&mut change).collect())
            .collect();
        Self::from_speakers(&changed, rate)
    }

    /// The same responses without their first `count` samples.
    pub fn without_first(&self, count: usize) -> Self {
        let rest = self.samples.slice_axis(SAMPLE_AXIS, (count..).into());
        Self {
            samples: rest.as_standard_layout().into_owned(),
            rate: self.rate,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn two_by_two() -> Responses {
        let first = vec![vec![1.0, 2.0, 3.0], vec![4.0]];
        let second = vec![vec![5.0, 6.0], vec![7.0, 8.0, 9.0]];
        Responses::from_speakers(&[first, second], 48000)
    }

    #[test]
    fn shorter_responses_are_filled_with_zeros() {
        let responses = two_by_two();
        assert_eq!(responses.length(), 3);
        assert_eq!(responses.get(0, 1), [4.0, 0.0, 0.0]);
        assert_eq!(responses.get(1, 0), [5.0, 6.0, 0.0]);
    }

    #[test]
    fn responses_come_in_the_order_of_their_loudspeakers() {
        let firsts: Vec<f32> = two_by_two().all().map(|response| response[0]).collect();
        assert_eq!(firsts, [1.0, 4.0, 5.0, 7.0]);
    }

    #[test]
    fn the_first_samples_can_be_dropped() {
        let rest = two_by_two().without_first(2);
        assert_eq!(rest.of_speaker(1), [[0.0], [9.0]]);
        assert_eq!(rest.rate(), 48000);
    }
}
