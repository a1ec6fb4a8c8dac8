//! A simulated rig: one or two sound cards, loudspeakers, a room, a head, a turntable and a tracker.
//!
//! The simulator is reached through the same traits as hardware, so no procedure can read its true
//! responses. Simulated time passes only when somebody waits, which makes a run faster than real
//! time and repeatable.

mod acoustics;
mod card;
mod earphones;
pub mod fault;
mod jitter;
mod mounted_head;
mod second_card;
mod table;
pub mod tracker;
mod true_speaker;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use acoustics::Acoustics;
pub use card::SimCard;
pub use mounted_head::MountedHead;
pub use second_card::{SecondCardSettings, SimSecondCard};
pub use table::{Platter, SimTable};
pub use true_speaker::TrueSpeaker;

use crate::audio::Channel;
use crate::clock::{Clock, uptime};
use crate::geometry::Point;
use crate::model::head::{self, Head};
use crate::model::loudspeaker::LoudspeakerModel;

/// When the simulation is slowed down, it makes up for at most this much lost time.
const LONGEST_CATCH_UP: Duration = Duration::from_millis(20);

/// The rig file's `[sim]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub seed: u32,
    /// The number of inputs on the card.
    pub inputs: u16,
    /// The number of outputs on the card.
    pub outputs: u16,
    /// The converters' delay in samples, on top of that of the buffers.
    pub latency: f64,
    /// Each callback of the main card is late by up to this many milliseconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jitter: Option<f64>,
    /// The microphones' background noise, in dBFS RMS.
    pub noise: f64,
    /// The loudspeakers' second harmonic at full scale, in percent.
    pub distortion: f64,
    /// Length, width and height in metres. The room grows if the loudspeakers do not fit.
    pub room: [f64; 3],
    /// The reverberation time in seconds.
    pub reverberation_time: f64,
    /// The radius of the head in metres.
    pub head_radius: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub head: Option<head::HeadModel>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub head_size: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ear_offset: Option<[f64; 2]>,
    /// A SOFA file of free-field responses, which replaces the model of the head.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hrir: Option<String>,
    /// The card that the headphones are on, if the rig gives them one of their own.
    #[serde(skip_serializing_if = "SecondCardSettings::is_default")]
    pub headphone_card: SecondCardSettings,
    /// The loudspeakers that are not what the rest of the rig file says.
    #[serde(rename = "speaker", skip_serializing_if = "Vec::is_empty")]
    pub speakers: Vec<TrueSpeaker>,
    #[serde(rename = "fault", skip_serializing)]
    pub faults: Vec<fault::Fault>,
}

/// The default is a quiet listening room of the size and reverberation time that ITU-R BS.1116 asks
/// for.
impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 1,
            inputs: 16,
            outputs: 32,
            latency: 187.3,
            jitter: None,
            noise: -90.0,
            distortion: 3.0,
            room: [6.6, 5.8, 2.8],
            reverberation_time: 0.27,
            head_radius: head::RADIUS,
            head: None,
            head_size: None,
            ear_offset: None,
            hrir: None,
            headphone_card: SecondCardSettings::default(),
            speakers: Vec::new(),
            faults: Vec::new(),
        }
    }
}

/// What stands in the room, and how it is wired.
#[derive(Clone)]
pub struct SimLayout {
    /// The listener's head. `None` means a sphere.
    pub head: Option<Arc<dyn Head>>,
    pub rate: u32,
    pub buffer: usize,
    pub listener: Point,
    pub speakers: Vec<SimSpeaker>,
    /// The left and the right earphone, or none.
    pub headphones: Vec<SimSpeaker>,
    /// Whether the earphones are plugged into a [`SimSecondCard`].
    pub has_second_card: bool,
    pub microphones: Vec<Channel>,
    /// The loopback of each converter: an output, and the input that the output is wired to.
    pub loopbacks: Vec<[Channel; 2]>,
}

#[derive(Clone, Copy, Debug)]
pub struct SimSpeaker {
    pub output: Channel,
    pub place: Point,
    /// The converter that has this output, as an index into the layout's `wires`.
    pub converter: usize,
    /// What a loudspeaker does to its signal. An earphone does not use it.
    pub model: LoudspeakerModel,
}

/// What the simulated devices share: a clock, and the state of everything in the room that moves.
#[derive(Default)]
pub struct World {
    now: Cell<Duration>,
    pub platter: RefCell<Platter>,
    /// The microphone that has the calibrator on it.
    calibrator: Cell<Option<usize>>,
    /// How often the headphones have been put on.
    seating: Cell<u32>,
    taps: RefCell<tracker::Taps>,
    head_turn: Cell<tracker::HeadTurn>,
    /// The input that the accelerometer is plugged into.
    accelerometer: Cell<Option<Channel>>,
    /// The headphones' own card, while it runs.
    second_card: RefCell<Option<second_card::RunningCard>>,
    /// These are called whenever time has passed.
    tick_handlers: RefCell<Vec<TickHandler>>,
}

type TickHandler = Box<dyn FnMut(&World)>;

/// What a simulated person can do in the room.
#[derive(Clone, Copy, Debug)]
pub enum PersonAction {
    /// Puts a calibrator of 94 dB SPL at 1 kHz on a microphone.
    Calibrator(usize),
    ReseatHeadphones,
    /// Fixes an accelerometer to the headphones, and plugs it into this input.
    Accelerometer(Channel),
    /// Taps the headphones, which turns them a little.
    Tap,
    /// A listener turns the head, and the headphones on it, to this yaw.
    TurnHead(f64),
}

impl World {
    pub fn new() -> Rc<Self> {
        Rc::default()
    }

    /// Does what a person in a real room would be asked to do.
    pub fn perform(&self, action: PersonAction) {
        let now = self.seconds();
        match action {
            PersonAction::Calibrator(microphone) => self.calibrator.set(Some(microphone)),
            PersonAction::ReseatHeadphones => self.seating.update(|count| count + 1),
            PersonAction::Accelerometer(input) => self.accelerometer.set(Some(input)),
            PersonAction::TurnHead(yaw) => self.head_turn.update(|turn| turn.followed_by(yaw, now)),
            PersonAction::Tap => self.taps.borrow_mut().add_after(now),
        }
    }

    /// The simulated time in seconds.
    fn seconds(&self) -> f64 {
        self.now().as_secs_f64()
    }

    fn advance_to(&self, time: Duration) {
        self.now.set(time);
        for handler in self.tick_handlers.borrow_mut().iter_mut() {
            handler(self);
        }
    }

    /// Calls `handler` whenever simulated time has passed.
    pub fn on_tick(&self, handler: impl FnMut(&Self) + 'static) {
        self.tick_handlers.borrow_mut().push(Box::new(handler));
    }

    /// Lets simulated time pass at most `speed` times as fast as real time, so that people can follow.
    pub fn slow_to(&self, speed: f64) {
        let mut last_tick = self.now();
        let mut due = uptime();
        self.on_tick(move |world| {
            let passed = world.now() - last_tick;
            last_tick = world.now();
            due = due.max(uptime().saturating_sub(LONGEST_CATCH_UP)) + passed.div_f64(speed);
            std::thread::sleep(due.saturating_sub(uptime()));
        });
    }
}

impl Clock for World {
    fn now(&self) -> Duration {
        self.now.get()
    }

    fn sleep(&self, time: Duration) {
        // Some time always passes, because the card recognises a new take by the pause before it.
        let end = self.now() + time.max(Duration::from_nanos(1));
        if let Some(card) = self.second_card.borrow_mut().as_mut() {
            while card.next_callback() <= end {
                self.advance_to(card.next_callback().max(self.now()));
                card.call_back(self.now());
            }
        }
        self.advance_to(end);
    }
}
