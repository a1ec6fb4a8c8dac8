//! Between jobs: keeps the input meters and the head's pose alive. Nothing sounds and nothing moves.

use std::time::Duration;

use crate::audio::{Block, ChannelMap, Host, Processor, Stream};
use crate::clock::{GLANCE, Throttle, uptime};
use crate::error::{Error, Result};
use crate::geometry::Position;
use crate::job::Context;
use crate::progress::Progress;
use crate::rig::{Devices, Rig};
use crate::tracker::session::TrackerSession;

/// A device that has failed is left alone for this long.
const RETRY: Duration = Duration::from_secs(3);

struct Silence;

impl Processor for Silence {
    fn process(&mut self, _: &mut Block) {}
}

/// Runs until it is cancelled. `complain` is told what is wrong with the devices when that changes.
pub fn run(rig: &Rig, context: &Context, complain: &dyn Fn(Vec<String>)) {
    let devices = context.devices(rig);
    let clock = devices.clock();
    let pace = Throttle::new(clock.as_ref(), rig.audio.host == Host::Sim);
    let (mut card, mut tracker) = (Kept::new(), Kept::new());
    let mut told = None;

    while !context.control().is_raised() {
        let has_waited = card.tend(|| listen(rig, &devices), |stream| stream.wait());
        if !has_waited {
            clock.sleep(GLANCE);
        }
        pace.keep(clock.as_ref());
        if rig.tracker.is_some() {
            tracker.tend(
                || TrackerSession::new(devices.require_tracker()?, None, devices.monitor()),
                |own| own.update(context).map(drop),
            );
        }

        let failures = card.failure.iter().chain(&tracker.failure);
        let problems: Vec<String> = failures.map(ToString::to_string).collect();
        if told.as_ref() != Some(&problems) {
            complain(problems.clone());
            told = Some(problems);
        }
    }
}

fn listen(rig: &Rig, devices: &Devices) -> Result<Box<dyn Stream>> {
    let patch = ChannelMap {
        inputs: rig.inputs().into_iter().map(|own| own.0).collect(),
        // Some drivers run only with an output.
        outputs: vec![rig.speakers[0].output],
    };
    devices
        .live_card(Position::default(), &patch)?
        .start(&patch, Box::new(Silence))
}

/// A device that is opened again after it fails.
struct Kept<T> {
    device: Option<T>,
    failure: Option<Error>,
    next_try: Duration,
}

impl<T> Kept<T> {
    fn new() -> Self {
        Self {
            device: None,
            failure: None,
            next_try: Duration::ZERO,
        }
    }

    /// Returns whether `work` was done.
    fn tend(&mut self, open: impl Fn() -> Result<T>, work: impl Fn(&mut T) -> Result<()>) -> bool {
        if uptime() < self.next_try {
            return false;
        }
        let device = self.device.take().map_or_else(open, Ok);
        match device.and_then(|mut own| work(&mut own).map(|()| own)) {
            Ok(own) => (self.device, self.failure) = (Some(own), None),
            Err(error) => (self.failure, self.next_try) = (Some(error), uptime() + RETRY),
        }
        self.device.is_some()
    }
}
