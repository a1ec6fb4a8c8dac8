//! The simulator's truth: the response from each loudspeaker to each microphone, at any yaw.

use std::sync::Arc;

use super::{Layout, Settings};
use crate::dsp::biquad::Biquad;
use crate::dsp::{delay, noise, samples, seeded};
use crate::geometry::{Point, SPEED_OF_SOUND};
use crate::model::head::{self, Air, Head, Sphere};
use crate::model::room::{MIXING, Room};

/// A microphone's signal per loudspeaker signal at one metre.
const SENSITIVITY: f64 = 0.35;

/// A small monitor's band in Hz, and the share of its pressure on axis that goes to the walls.
const SPEAKER_BAND: [f64; 2] = [55.0, 19000.0];
const OFF_AXIS: f64 = 0.55;

const EAR_HEIGHT: f64 = 1.06;

/// Metres that the walls keep from anything in the room.
const CLEARANCE: f64 = 0.3;

/// The tail is cut where it has fallen by 80 dB.
const TAIL_IN_REVERBERATION_TIMES: f64 = 4.0 / 3.0;

/// The speed of sound grows by this many m/s per kelvin.
const PER_KELVIN: f64 = 0.6;

pub struct Acoustics {
    /// Per loudspeaker: the metres by which it stands farther out than the layout says.
    pub displacements: Vec<f64>,
    layout: Layout,
    room: Room,
    head: Arc<dyn Head>,
    /// Per loudspeaker and microphone: two tails, which the yaw mixes by its cosine and its sine.
    tails: Vec<Vec<[Vec<f32>; 2]>>,
    length: usize,
}

impl Acoustics {
    pub fn new(layout: &Layout, settings: &Settings) -> Self {
        let room = enclose(layout, settings);
        let seconds = (room.high - room.low).length() / SPEED_OF_SOUND
            + MIXING[1]
            + TAIL_IN_REVERBERATION_TIMES * room.reverberation_time;
        let mut acoustics = Self {
            displacements: vec![0.0; layout.speakers.len()],
            layout: layout.clone(),
            room,
            head: layout.head.clone().unwrap_or(Arc::new(Sphere {
                radius: settings.head_radius,
            })),
            tails: Vec::new(),
            length: samples(seconds, layout.rate),
        };

        let mut random = seeded(settings.seed.into());
        for speaker in &layout.speakers {
            let distance = (speaker.place - layout.listener).length();
            let pair = |_| [(); 2].map(|()| acoustics.tail(distance, &mut random));
            let tails = layout.microphones.iter().map(pair).collect();
            acoustics.tails.push(tails);
        }
        acoustics
    }

    /// Samples in every response.
    pub fn length(&self) -> usize {
        self.length
    }

    fn tail(&self, distance: f64, random: &mut fastrand::Rng) -> Vec<f32> {
        let noise = (0..self.length).map(|_| noise(random)).collect();
        let mut tail = self.room.tail(noise, distance, self.layout.rate);
        Biquad::shelf(5000.0, 0.5, self.layout.rate).filter(&mut tail);
        tail
    }

    /// Sample 0 is when the signal leaves the converter. `warming` is in kelvin above 20 °C.
    pub fn response(&self, speaker: usize, microphone: usize, yaw: f64, warming: f64) -> Vec<f32> {
        let layout = &self.layout;
        let air = Air {
            speed_of_sound: SPEED_OF_SOUND + PER_KELVIN * warming,
            rate: layout.rate,
        };
        // Evenly around the head from its left, so that two are its ears.
        let azimuth = 90.0 - 360.0 * microphone as f64 / layout.microphones.len() as f64;

        let (sin, cos) = (yaw.to_radians() as f32).sin_cos();
        let [first, second] = &self.tails[speaker][microphone];
        let mut response: Vec<f32> = first
            .iter()
            .zip(second)
            .map(|(a, b)| cos * a + sin * b)
            .collect();

        let stated = layout.speakers[speaker].place;
        let place = Point(
            stated
                .0
                .map(|part| part * (1.0 + self.displacements[speaker] / stated.length())),
        );
        let sources = self.room.sources(place, layout.listener);
        head::hear(
            self.head.as_ref(),
            &mut response,
            (azimuth, yaw),
            &sources,
            air,
        );

        Biquad::high_pass(SPEAKER_BAND[0], layout.rate).filter(&mut response);
        Biquad::low_pass(SPEAKER_BAND[1], layout.rate).filter(&mut response);
        response.iter().map(|x| x * SENSITIVITY as f32).collect()
    }

    /// From an earphone to its ear. Each seating leaks the bass a little differently, and moves
    /// the notch that the cushion's echo makes near 9 kHz. Seating 0, in which they are found, is
    /// the middle of that range.
    pub fn earphone(&self, side: usize, seating: u32) -> Vec<f32> {
        let rate = self.layout.rate;
        let mut random = seeded(u64::from(seating) << 8 | side as u64);
        let mut chance = || if seating == 0 { 0.5 } else { random.f64() };
        let (arrival, echo) = (
            0.0007 * f64::from(rate),
            (50.0 + 10.0 * chance()) * 1e-6 * f64::from(rate),
        );
        let mut response = vec![0.0; samples(0.05, rate).min(self.length)];
        delay::add_impulse(&mut response, arrival, 0.4);
        delay::add_impulse(&mut response, arrival + echo, 0.25);
        Biquad::high_pass(40.0 + 20.0 * chance(), rate).filter(&mut response);
        Biquad::shelf(2500.0, 1.8, rate).filter(&mut response);
        response
    }
}

/// The room of the settings around the origin, grown to hold the loudspeakers and the listener.
fn enclose(layout: &Layout, settings: &Settings) -> Room {
    let room = Room::new(settings.room, EAR_HEIGHT, settings.reverberation_time);
    let (Point(mut low), Point(mut high)) = (room.low, room.high);
    for Point(place) in layout
        .speakers
        .iter()
        .map(|speaker| speaker.place)
        .chain([layout.listener])
    {
        for axis in 0..3 {
            low[axis] = low[axis].min(place[axis] - CLEARANCE);
            high[axis] = high[axis].max(place[axis] + CLEARANCE);
        }
    }
    Room {
        low: Point(low),
        high: Point(high),
        off_axis: OFF_AXIS,
        ..room
    }
}
