//! The simulator's true responses, from each loudspeaker to each microphone at any yaw.
//!
//! The simulated card convolves with these responses, and tests compare measurements with them.

use std::sync::Arc;

use super::{Settings, SimLayout};
use crate::dsp::biquad::Biquad;
use crate::dsp::{delay, noise, samples, seeded};
use crate::geometry::{Point, SPEED_OF_SOUND};
use crate::model::head::{self, Air, Head, Sphere};
use crate::model::room::{MIXING, Room};

/// A microphone's signal per loudspeaker signal at one metre.
const SENSITIVITY: f64 = 0.35;

/// The pressure that a loudspeaker sends to the walls, as a share of its pressure on axis.
const OFF_AXIS: f64 = 0.55;

/// The height of the ears above the floor, in metres.
const EAR_HEIGHT: f64 = 1.06;

/// The least distance between a wall and anything in the room, in metres.
const CLEARANCE: f64 = 0.3;

/// The tail is cut where it has fallen by 80 dB.
const TAIL_IN_REVERBERATION_TIMES: f64 = 4.0 / 3.0;

/// The speed of sound grows by this many m/s per kelvin.
const SPEED_OF_SOUND_PER_KELVIN: f64 = 0.6;

/// Two independent reverberant tails. The yaw mixes them by its cosine and its sine, so that the
/// reverberation changes smoothly as the head turns.
struct TailPair {
    cosine: Vec<f32>,
    sine: Vec<f32>,
}

impl TailPair {
    fn at(&self, yaw: f64) -> Vec<f32> {
        let (sin, cos) = (yaw.to_radians() as f32).sin_cos();
        let pairs = self.cosine.iter().zip(&self.sine);
        pairs.map(|(a, b)| cos * a + sin * b).collect()
    }
}

pub struct Acoustics {
    /// For each loudspeaker, the metres by which it stands farther out than the layout says.
    pub displacements: Vec<f64>,
    layout: SimLayout,
    room: Room,
    head: Arc<dyn Head>,
    /// The tails, by loudspeaker and then by microphone.
    tails: Vec<Vec<TailPair>>,
    length: usize,
}

impl Acoustics {
    pub fn new(layout: &SimLayout, settings: &Settings) -> Self {
        let room = enclosing_room(layout, settings);
        let seconds = response_seconds(&room, layout);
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
            let mut tails = Vec::new();
            for _ in &layout.microphones {
                tails.push(TailPair {
                    cosine: acoustics.random_tail(distance, &mut random),
                    sine: acoustics.random_tail(distance, &mut random),
                });
            }
            acoustics.tails.push(tails);
        }
        acoustics
    }

    /// The length of every response in samples.
    pub fn length(&self) -> usize {
        self.length
    }

    fn random_tail(&self, distance: f64, random: &mut fastrand::Rng) -> Vec<f32> {
        let noise = (0..self.length).map(|_| noise(random)).collect();
        let mut tail = self.room.tail(noise, distance, self.layout.rate);
        // Reverberation has less treble than the direct sound.
        Biquad::shelf(5000.0, 0.5, self.layout.rate).filter(&mut tail);
        tail
    }

    /// The response from a loudspeaker to a microphone. Sample 0 is when the signal leaves the
    /// converter. `warming` is in kelvin above 20 °C.
    pub fn response(&self, speaker: usize, microphone: usize, yaw: f64, warming: f64) -> Vec<f32> {
        let layout = &self.layout;
        let air = Air {
            speed_of_sound: SPEED_OF_SOUND + SPEED_OF_SOUND_PER_KELVIN * warming,
            rate: layout.rate,
        };
        // The microphones are spread evenly around the head from its left, so two are its ears.
        let azimuth = 90.0 - 360.0 * microphone as f64 / layout.microphones.len() as f64;

        let mut response = self.tails[speaker][microphone].at(yaw);
        let sources = self.room.sources(self.true_place(speaker), layout.listener);
        head::add_sources(
            self.head.as_ref(),
            &mut response,
            azimuth,
            yaw,
            &sources,
            air,
        );

        let model = layout.speakers[speaker].model;
        model.apply(&mut response, layout.rate);
        response.iter().map(|x| x * SENSITIVITY as f32).collect()
    }

    /// Where a loudspeaker stands, including its displacement.
    fn true_place(&self, speaker: usize) -> Point {
        let stated = self.layout.speakers[speaker].place;
        let stretch = 1.0 + self.displacements[speaker] / stated.length();
        Point(stated.0.map(|coordinate| coordinate * stretch))
    }

    /// The response from an earphone to its ear.
    ///
    /// Each seating of the headphones leaks the bass a little differently, and moves the notch that
    /// the cushion's echo makes near 9 kHz. Seating 0, before the headphones are first reseated,
    /// lies in the middle of both ranges.
    pub fn earphone(&self, side: usize, seating: u32) -> Vec<f32> {
        let rate = self.layout.rate;
        let mut random = seeded(u64::from(seating) << 8 | side as u64);
        let mut variation = || if seating == 0 { 0.5 } else { random.f64() };
        let echo_microseconds = 50.0 + 10.0 * variation();
        let leak_hertz = 40.0 + 20.0 * variation();

        let arrival = 0.0007 * f64::from(rate);
        let echo_delay = echo_microseconds * 1e-6 * f64::from(rate);
        let mut response = vec![0.0; samples(0.05, rate).min(self.length)];
        delay::add_impulse(&mut response, arrival, 0.4);
        delay::add_impulse(&mut response, arrival + echo_delay, 0.25);
        Biquad::high_pass(leak_hertz, rate).filter(&mut response);
        Biquad::shelf(2500.0, 1.8, rate).filter(&mut response);
        response
    }
}

/// The seconds after which the room and every loudspeaker have died away.
fn response_seconds(room: &Room, layout: &SimLayout) -> f64 {
    let diagonal = (room.high - room.low).length();
    let [_, mixing_end] = MIXING;
    let mut decay = TAIL_IN_REVERBERATION_TIMES * room.reverberation_time;
    let mut delay: f64 = 0.0;
    for speaker in &layout.speakers {
        decay = decay.max(speaker.model.ringing_seconds());
        delay = delay.max(speaker.model.delay_seconds());
    }
    diagonal / SPEED_OF_SOUND + mixing_end + decay + delay
}

/// The room of the settings around the origin, enlarged to hold the loudspeakers and the listener.
fn enclosing_room(layout: &SimLayout, settings: &Settings) -> Room {
    let room = Room::new(settings.room, EAR_HEIGHT, settings.reverberation_time);
    let Point(mut low) = room.low;
    let Point(mut high) = room.high;
    let speakers = layout.speakers.iter().map(|speaker| speaker.place);
    for Point(place) in speakers.chain([layout.listener]) {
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
