//! Playback on datasets whose responses are single taps, and on the simulated rig.

mod audio_thread;
mod live_input;
mod offline;
mod routes;
mod two_cards;

use std::path::PathBuf;

use super::SourceOptions;
use crate::dsp::Responses;
use crate::formats::sofa::DatasetHeader;
use crate::formats::sound::Sound;
use crate::geometry::{Point, Yaw};
use crate::job::Event;
use crate::testing::lab::Lab;

impl Lab {
    /// Writes a dataset. `response` gets the indices of the yaw, the loudspeaker and the ear.
    fn dataset(
        &self,
        name: &str,
        rate: u32,
        yaws: &[f64],
        azimuths: &[f64],
        response: impl Fn(usize, usize, usize) -> Vec<f32>,
    ) -> PathBuf {
        let dataset = DatasetHeader {
            rate,
            samples: response(0, 0, 0).len(),
            listener: Point::ORIGIN,
            yaws: yaws.iter().copied().map(Yaw::from).collect(),
            receivers: 2,
            emitters: azimuths
                .iter()
                .map(|azimuth| [*azimuth, 0.0, 2.0])
                .collect(),
            descriptions: Vec::new(),
            binaural: true,
            microphones: Vec::new(),
            room_corners: None,
            attributes: Vec::new(),
            columns: Vec::new(),
        };
        let pair = |yaw, speaker| (0..2).map(|ear| response(yaw, speaker, ear)).collect();
        let responses = |yaw| {
            let pairs: Vec<_> = (0..azimuths.len())
                .map(|speaker| pair(yaw, speaker))
                .collect();
            Ok(Responses::from_speakers(&pairs, dataset.rate))
        };
        dataset.write(&self.path(name), responses).unwrap();
        self.path(name)
    }

    /// Writes the `channels` to a sound file, and returns the options that play it through `dataset`.
    fn source(&self, dataset: PathBuf, rate: u32, channels: Vec<Vec<f32>>) -> SourceOptions {
        let sound = self.path("in.wav");
        Sound { rate, channels }.write(&sound).unwrap();
        SourceOptions {
            dataset,
            sound: Some(sound),
            ..SourceOptions::default()
        }
    }

    /// The codes of the warnings since the last call.
    fn warnings(&self) -> Vec<String> {
        let code = |event| match event {
            Event::Warning(finding) => Some(finding.code.to_string()),
            _ => None,
        };
        self.events.take().into_iter().filter_map(code).collect()
    }
}

/// `length` samples that are zero, except for `value` at the index `at`.
fn tap(length: usize, at: usize, value: f32) -> Vec<f32> {
    (0..length)
        .map(|n| if n == at { value } else { 0.0 })
        .collect()
}

fn tone(hertz: f64, rate: u32, length: usize) -> Vec<f32> {
    let phase = |n: usize| std::f64::consts::TAU * hertz * n as f64 / f64::from(rate);
    (0..length).map(|n| 0.25 * phase(n).sin() as f32).collect()
}

#[track_caller]
fn assert_alike(found: &[f32], expected: &[f32], tolerance: f32) {
    assert_eq!(found.len(), expected.len());
    for (n, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= tolerance, "sample {n} is {a}, not {b}");
    }
}
