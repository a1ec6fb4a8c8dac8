//! The audio thread's side of playback: sounds, and the switch between the routes.
//!
//! A switch fades the feeds, not the outputs. The real room then dies away just as the simulated
//! one builds up, and a perfect simulation would leave no trace of it at the ears.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use rtrb::{Consumer, Producer, RingBuffer};

use super::chain::{Chain, FADE_SECONDS, Routing};
use super::selector::Selector;
use crate::audio::{Block, LONGEST_BLOCK, Processor};
use crate::clock::JobControl;
use crate::dsp::{rise, samples};
use crate::render::Feeds;
use crate::rig::Route;
use crate::tracker::SharedPose;

/// Orders and reports that may be under way.
const QUEUE: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub enum Order {
    Start,
    Route(Route),
    Switch,
    Seat(usize),
    Source(usize),
    Stop,
}

#[derive(Clone, Copy, Debug)]
pub enum Report {
    /// What plays from this frame on.
    Changed {
        frame: u64,
        route: Route,
        seat: usize,
        source: usize,
    },
    Ended,
}

pub struct Setup {
    pub rate: u32,
    /// At least one.
    pub sounds: Vec<Feeds>,
    pub gaze: SharedPose,
    /// Between the seats, whatever the tracker says.
    pub place: Option<[f64; 2]>,
    /// Stops or pauses it from the next block on.
    pub cancel: JobControl,
    pub chain: Chain,
    pub route: Route,
    /// The frames at which the route changes by itself: these, rising, and every so many.
    pub switches: (Vec<u64>, Option<u64>),
    /// It has fallen silent by this frame.
    pub end: u64,
}

/// The other thread's half.
pub struct Handle {
    pub orders: Producer<Order>,
    pub reports: Consumer<Report>,
    meters: Arc<Meters>,
}

#[derive(Default)]
struct Meters {
    frames: AtomicU64,
    /// The bits of the lowest gain of either limiter.
    deepest: AtomicU32,
}

impl Handle {
    pub fn frames(&self) -> u64 {
        self.meters.frames.load(Relaxed)
    }

    /// The lowest gain that a limiter has applied.
    pub fn deepest(&self) -> f32 {
        f32::from_bits(self.meters.deepest.load(Relaxed))
    }
}

pub struct Player {
    selector: Selector,
    gaze: SharedPose,
    place: Option<[f64; 2]>,
    cancel: JobControl,
    chain: Chain,
    /// The headphones' share of each frame of the block.
    shares: Vec<f32>,
    /// Rises from exactly 0 to exactly 1, and where along it the route stands.
    fade: Vec<f32>,
    faded: usize,
    route: Route,
    seat: usize,
    switches: (Vec<u64>, Option<u64>),
    next_switch: u64,
    /// None until it is started.
    frame: Option<u64>,
    end: u64,
    orders: Consumer<Order>,
    reports: Producer<Report>,
    meters: Arc<Meters>,
}

impl Player {
    /// It is silent until it gets [`Order::Start`].
    pub fn new(setup: Setup) -> (Self, Handle) {
        let ((order_sink, orders), (reports, report_source)) =
            (RingBuffer::new(QUEUE), RingBuffer::new(QUEUE));
        let meters = Arc::new(Meters::default());
        meters.deepest.store(1f32.to_bits(), Relaxed);
        let steps = samples(FADE_SECONDS, setup.rate);
        let mut player = Self {
            shares: vec![1.0; LONGEST_BLOCK],
            fade: (0..=steps)
                .map(|n| rise(n as f64 / steps as f64) as f32)
                .collect(),
            faded: if setup.route == Route::Headphones {
                steps
            } else {
                0
            },
            chain: setup.chain,
            selector: Selector::new(setup.sounds, steps),
            gaze: setup.gaze,
            place: setup.place,
            cancel: setup.cancel,
            route: setup.route,
            seat: 0,
            switches: setup.switches,
            next_switch: 0,
            frame: None,
            end: setup.end,
            meters: Arc::clone(&meters),
            orders,
            reports,
        };
        player.next_switch = player.switch_after(0);
        let handle = Handle {
            orders: order_sink,
            reports: report_source,
            meters,
        };
        (player, handle)
    }

    fn switch_after(&self, frame: u64) -> u64 {
        let (listed, every) = &self.switches;
        let listed = listed
            .get(listed.partition_point(|own| *own <= frame))
            .copied();
        let regular = every.map(|own| (frame / own + 1) * own);
        listed.into_iter().chain(regular).min().unwrap_or(u64::MAX)
    }

    fn report_change(&mut self, frame: u64) {
        let (route, seat, source) = self.choice();
        let _ = self.reports.push(Report::Changed {
            frame,
            route,
            seat,
            source,
        });
    }

    fn choice(&self) -> (Route, usize, usize) {
        (self.route, self.seat, self.selector.wanted)
    }

    fn obey(&mut self, order: Order) {
        let (now, before) = (self.frame.unwrap_or(0), self.choice());
        match order {
            Order::Start => self.frame = Some(now),
            Order::Route(route) => self.route = route,
            Order::Switch => self.route = self.route.other(),
            Order::Seat(seat) => self.seat = seat,
            Order::Source(source) => self.selector.wanted = source,
            Order::Stop => self.end = self.end.min(now + self.fade.len() as u64),
        }
        if self.choice() != before || matches!(order, Order::Start) {
            self.report_change(now);
        }
    }

    fn share_out(&mut self, start: u64, frames: usize) {
        self.shares.clear();
        for frame in (start..).take(frames) {
            if frame == self.next_switch && frame < self.end && !self.selector.rests() {
                (self.route, self.next_switch) = (self.route.other(), self.switch_after(frame));
                self.report_change(frame);
            }
            self.faded = match self.route {
                Route::Headphones => (self.faded + 1).min(self.fade.len() - 1),
                Route::Speakers => self.faded.saturating_sub(1),
            };
            self.shares.push(self.fade[self.faded]);
        }
    }

    fn sound(&mut self, start: u64, outputs: &mut [Vec<f32>]) {
        let feeds = self.chain.begin_block(self.shares.len());
        self.selector.fill(feeds, start, &self.fade);
        self.chain.face(self.gaze.yaw());
        self.chain.select_position(self.seat);
        if let Some(place) = self.place.or(self.gaze.place()) {
            self.chain.stand_at(place);
        }
        let deepest = self
            .chain
            .process(Routing::HeadphoneShares(&self.shares), outputs);
        let deepest = deepest.min(f32::from_bits(self.meters.deepest.load(Relaxed)));
        self.meters.deepest.store(deepest.to_bits(), Relaxed);
    }
}

impl Processor for Player {
    fn process(&mut self, block: &mut Block) {
        let audible = self.frame.is_some();
        self.selector.pause(self.cancel.wants_pause(), audible);
        while let Ok(order) = self.orders.pop() {
            self.obey(order);
        }
        if self.cancel.is_raised() {
            self.obey(Order::Stop);
        }
        let Some(start) = self.frame else {
            return;
        };
        // In a pause, an end that is less than a fade away would never come.
        let grace = if self.selector.rests() {
            self.fade.len()
        } else {
            0
        };
        if start + grace as u64 >= self.end {
            // Said until it is heard, in case the queue was full.
            let _ = self.reports.push(Report::Ended);
            return;
        }

        self.share_out(start, block.frames);
        let passing = if self.selector.rests() {
            0
        } else {
            block.frames
        };
        self.sound(start, &mut block.outputs);
        let next = start + passing as u64;
        if next + self.fade.len() as u64 > self.end {
            for output in &mut block.outputs {
                for (sample, frame) in output.iter_mut().zip(start..) {
                    let left = self.end.saturating_sub(frame + 1) as usize;
                    *sample *= self.fade.get(left).unwrap_or(&1.0);
                }
            }
        }
        self.frame = Some(next);
        self.meters.frames.store(next.min(self.end), Relaxed);
    }
}
