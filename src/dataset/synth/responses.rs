//! Computes the responses of a scene at one position, and writes them as a SOFA file.
//!
//! A response is the direct sound and the image sources as the head model hears them, added to a
//! diffuse tail of noise. A loudspeaker's tail is the same at every yaw, and is made from the same
//! noise at every position.

use std::path::Path;

use jiff::Timestamp;
use rayon::prelude::*;

use super::ORIGIN;
use super::scene::Scene;
use crate::dsp::{Responses, samples, seeded};
use crate::error::Result;
use crate::formats::sofa::{Attributes, DatasetHeader, provenance};
use crate::geometry::{Point, Position, SPEED_OF_SOUND};
use crate::model::head::{self, Air};
use crate::model::loudspeaker::LoudspeakerModel;
use crate::model::room::steady;
use crate::stats;

/// The azimuths of the left and the right ear on the head, in degrees.
const EAR_AZIMUTHS: [f64; 2] = [90.0, -90.0];

/// What reaches one position from one loudspeaker, whichever way the head is turned.
struct SpeakerSound {
    /// The loudspeaker and then its images, as seen from the head, each with its amplitude at 1 m.
    sources: Vec<(Point, f64)>,
    /// The diffuse tail at the left and at the right ear.
    tails: [Vec<f32>; 2],
    subwoofer: Option<LoudspeakerModel>,
}

/// The length in samples that all responses of the scene get. Unless the user gives a length, they
/// last until the last image source and any subwoofer have rung out, and the tail has fallen by 70 dB.
pub fn length(scene: &Scene) -> usize {
    if let Some(length) = scene.length {
        return samples(length.0, scene.rate);
    }
    let [_, head_ringing] = scene.head.extent(Air::usual(scene.rate));
    let length_at = |position: &Position| {
        let ends = (0..scene.speakers.len()).map(|speaker| end_seconds(scene, speaker, *position));
        samples(stats::max(ends), scene.rate) + head_ringing
    };
    scene.positions.iter().map(length_at).max().unwrap_or(0)
}

/// When the last sound of one loudspeaker arrives at a position.
fn end_seconds(scene: &Scene, speaker: usize, position: Position) -> f64 {
    let distances: Vec<f64> = sources(scene, scene.speakers[speaker], position)
        .iter()
        .map(|(place, _)| place.length())
        .collect();
    let direct_arrival = distances[0] / SPEED_OF_SOUND;
    let last_arrival = stats::max(distances) / SPEED_OF_SOUND;
    let tail_duration = match scene.room_with_tail() {
        Some(room) => {
            let [tail_start, _] = room.mixing;
            tail_start + room.reverberation_time * 7.0 / 6.0
        }
        None => 0.0,
    };
    let ringing = scene
        .subwoofer(speaker)
        .map_or(0.0, |model| model.ringing_seconds());
    (last_arrival + ringing).max(direct_arrival + tail_duration)
}

fn sources(scene: &Scene, speaker: Point, position: Position) -> Vec<(Point, f64)> {
    match scene.room {
        Some(room) => room.sources(speaker, position.point()),
        None => vec![(speaker - position.point(), 1.0)],
    }
}

/// Writes the dataset of one position, with responses of `taps` samples. `advance` is called with
/// the index of each yaw, before that yaw is computed.
pub fn write(
    path: &Path,
    scene: &Scene,
    position: Position,
    taps: usize,
    advance: impl Fn(usize) -> Result<()>,
) -> Result<()> {
    let sounds: Vec<SpeakerSound> = (0..scene.speakers.len())
        .into_par_iter()
        .map(|speaker| SpeakerSound::new(scene, speaker, position, taps))
        .collect();
    let dataset = DatasetHeader {
        rate: scene.rate,
        samples: taps,
        listener: position.point(),
        yaws: scene.yaws.clone(),
        receivers: 2,
        emitters: scene
            .speakers
            .iter()
            .map(|place| place.spherical())
            .collect(),
        descriptions: scene.speaker_descriptions.clone(),
        binaural: true,
        microphones: Vec::new(),
        room_corners: None,
        attributes: attributes(scene),
        columns: Vec::new(),
    };
    dataset.write(path, |row| {
        advance(row)?;
        let yaw = scene.yaws[row].degrees();
        let responses: Vec<_> = sounds
            .par_iter()
            .map(|sound| sound.at_ears(scene, yaw))
            .collect();
        Ok(Responses::from_speakers(&responses, scene.rate))
    })
}

impl SpeakerSound {
    fn new(scene: &Scene, speaker: usize, position: Position, taps: usize) -> Self {
        let place = scene.speakers[speaker];
        let tails = match scene.room_with_tail() {
            Some(room) => {
                let mut random = seeded(u64::from(scene.seed) << 32 | speaker as u64);
                let noises = steady::pair(taps, scene.rate, &mut random);
                let distance = (place - position.point()).length();
                noises.map(|noise| room.tail(noise, distance, scene.rate))
            }
            None => [vec![0.0; taps], vec![0.0; taps]],
        };
        Self {
            sources: sources(scene, place, position),
            tails,
            subwoofer: scene.subwoofer(speaker),
        }
    }

    /// The responses of the left and the right ear, with the head turned by `yaw` degrees.
    fn at_ears(&self, scene: &Scene, yaw: f64) -> Vec<Vec<f32>> {
        let air = Air::usual(scene.rate);
        let mut ears = self.tails.to_vec();
        for (ear, azimuth) in ears.iter_mut().zip(EAR_AZIMUTHS) {
            head::add_sources(scene.head.as_ref(), ear, azimuth, yaw, &self.sources, air);
            if let Some(subwoofer) = &self.subwoofer {
                subwoofer.apply(ear, scene.rate);
            }
        }
        ears
    }
}

fn attributes(scene: &Scene) -> Attributes {
    let now = provenance::date(Timestamp::now());
    let mut attributes = vec![
        ("Title", "A synthesised room".into()),
        ("Origin", ORIGIN.into()),
        ("Comment", scene.description.clone()),
        ("DateCreated", now.clone()),
        ("DateModified", now),
    ];
    attributes.extend(scene.head_attributes.clone());
    attributes
}
