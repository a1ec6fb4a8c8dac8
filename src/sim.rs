//! A simulated rig: a sound card, loudspeakers, a room, a head, a turntable and a tracker.
//!
//! It is reached only through the traits that hardware has, so no procedure can read its truth.
//! Its time passes when somebody waits, which makes it faster than real time and repeatable.

mod acoustics;
mod card;
pub mod fault;
mod table;
pub mod tracker;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use acoustics::Acoustics;
pub use card::SimCard;
pub use table::{Platter, SimTable};

use crate::audio::Channel;
use crate::clock::{Clock, uptime};
use crate::geometry::Point;
use crate::model::head::{self, Head};

/// The rig file's `[sim]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub seed: u32,
    pub inputs: u16,
    pub outputs: u16,
    /// Samples in the converters, on top of the buffers.
    pub latency: f64,
    /// The microphones' background noise, in dBFS RMS.
    pub noise: f64,
    /// The loudspeakers' second harmonic at full scale, in percent.
    pub distortion: f64,
    /// Length, width and height in metres. The room grows if the loudspeakers do not fit.
    pub room: [f64; 3],
    pub reverberation_time: f64,
    pub head_radius: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub head: Option<head::Kind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub head_size: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ear_offset: Option<[f64; 2]>,
    /// A free-field set, in place of a head from a model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hrir: Option<String>,
    #[serde(rename = "fault", skip_serializing)]
    pub faults: Vec<fault::Fault>,
}

/// A quiet listening room of the size and reverberation time that ITU-R BS.1116 asks for.
impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 1,
            inputs: 16,
            outputs: 32,
            latency: 187.3,
            noise: -90.0,
            distortion: 3.0,
            room: [6.6, 5.8, 2.8],
            reverberation_time: 0.27,
            head_radius: head::RADIUS,
            head: None,
            head_size: None,
            ear_offset: None,
            hrir: None,
            faults: Vec::new(),
        }
    }
}

/// What stands in the room, and how it is wired.
#[derive(Clone)]
pub struct Layout {
    /// A sphere, unless it is given.
    pub head: Option<Arc<dyn Head>>,
    pub rate: u32,
    pub buffer: usize,
    pub listener: Point,
    pub speakers: Vec<Speaker>,
    /// The left and the right earphone, or none.
    pub headphones: Vec<Speaker>,
    pub microphones: Vec<Channel>,
    /// An output and the input that it is wired to, for each converter.
    pub wires: Vec<[Channel; 2]>,
}

#[derive(Clone, Copy, Debug)]
pub struct Speaker {
    pub output: Channel,
    pub place: Point,
    /// An index into the wires.
    pub converter: usize,
}

/// What the simulated devices share.
#[derive(Default)]
pub struct World {
    now: Cell<Duration>,
    pub platter: RefCell<Platter>,
    /// The microphone that has the calibrator on it.
    calibrator: Cell<Option<usize>>,
    /// How often the headphones have been put on.
    seating: Cell<u32>,
    taps: RefCell<tracker::Taps>,
    neck: Cell<tracker::Neck>,
    accelerometer: Cell<Option<Channel>>,
    /// Called whenever time has passed.
    tickers: RefCell<Vec<Ticker>>,
}

type Ticker = Box<dyn FnMut(&World)>;

/// What a simulated person can do in the room.
#[derive(Clone, Copy, Debug)]
pub enum Errand {
    /// Puts a calibrator of 94 dB SPL at 1 kHz on a microphone.
    Calibrator(usize),
    ReseatHeadphones,
    /// Fixes an accelerometer to the headphones, and plugs it into this input.
    Accelerometer(Channel),
    /// Knocks the headphones into a turn.
    Tap,
    /// A listener turns the head, and the headphones on it, to this yaw.
    TurnHead(f64),
}

impl World {
    pub fn new() -> Rc<Self> {
        Rc::default()
    }

    pub fn run(&self, errand: Errand) {
        match errand {
            Errand::Calibrator(microphone) => self.calibrator.set(Some(microphone)),
            Errand::ReseatHeadphones => self.seating.update(|count| count + 1),
            Errand::Accelerometer(input) => self.accelerometer.set(Some(input)),
            Errand::TurnHead(yaw) => self
                .neck
                .update(|own| own.turning(yaw, self.now().as_secs_f64())),
            Errand::Tap => self.taps.borrow_mut().add_after(self.now().as_secs_f64()),
        }
    }

    pub fn on_tick(&self, ticker: impl FnMut(&Self) + 'static) {
        self.tickers.borrow_mut().push(Box::new(ticker));
    }

    /// Lets its time pass at most `speed` times as fast as the wall's, for people to follow.
    pub fn slow_to(&self, speed: f64) {
        /// It makes up for no more lost time than this.
        const CREDIT: Duration = Duration::from_millis(20);
        let (mut last, mut due) = (self.now(), uptime());
        self.on_tick(move |world| {
            let passed = world.now() - std::mem::replace(&mut last, world.now());
            due = due.max(uptime().saturating_sub(CREDIT)) + passed.div_f64(speed);
            std::thread::sleep(due.saturating_sub(uptime()));
        });
    }
}

impl Clock for World {
    fn now(&self) -> Duration {
        self.now.get()
    }

    fn sleep(&self, time: Duration) {
        // Never nothing: the card knows a new take by the pause before it.
        self.now
            .set(self.now.get() + time.max(Duration::from_nanos(1)));
        self.tickers
            .borrow_mut()
            .iter_mut()
            .for_each(|own| own(self));
    }
}
