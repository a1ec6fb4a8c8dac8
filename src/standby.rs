//! Keeps the input meters and the head's pose up to date between the daemon's jobs.
//!
//! Nothing sounds and nothing moves. A device that fails is opened again a little later.

use std::time::Duration;

use crate::audio::cards::of_second_card;
use crate::audio::{Block, ChannelMap, Host, Processor, Stream};
use crate::clock::{POLL_INTERVAL, Throttle, uptime};
use crate::error::{Error, Result};
use crate::geometry::Position;
use crate::progress::Progress;
use crate::rig::{Devices, Rig};
use crate::tracker::session::TrackerSession;

/// A device that has failed is left alone for this long.
const RETRY_DELAY: Duration = Duration::from_secs(3);

/// Reads the rig's inputs and its tracker until `progress` is cancelled.
///
/// `on_problems` gets the list of what is wrong with the devices: once at the start, and then
/// whenever the list changes.
pub fn watch_devices(
    rig: &Rig,
    devices: &Devices,
    progress: &dyn Progress,
    on_problems: &dyn Fn(Vec<String>),
) {
    let clock = devices.clock();
    let throttle = Throttle::new(clock.as_ref(), rig.audio.host == Host::Sim);
    let mut card = Reopening::new();
    let mut headphone_card = Reopening::new();
    let mut tracker = Reopening::new();
    let mut reported = None;

    while !progress.control().is_cancelled() {
        card.poll(|| start_silent_stream(rig, devices), |stream| stream.wait());
        if !card.is_open() {
            // Without a stream to wait for, this loop would spin.
            clock.sleep(POLL_INTERVAL);
        }
        headphone_card.poll(
            || start_silent_headphones(devices),
            |stream| match stream {
                Some(stream) => stream.look().map_err(of_second_card),
                None => Ok(()),
            },
        );
        throttle.wait_for_real_time(clock.as_ref());
        if rig.tracker.is_some() {
            tracker.poll(
                || TrackerSession::new(devices.require_tracker()?, None, devices.monitor()),
                |session| session.update(progress).map(drop),
            );
        }

        let failures = [&card.failure, &headphone_card.failure, &tracker.failure];
        let problems: Vec<String> = failures
            .into_iter()
            .flatten()
            .map(ToString::to_string)
            .collect();
        if reported.as_ref() != Some(&problems) {
            on_problems(problems.clone());
            reported = Some(problems);
        }
    }
}

/// Starts a stream that reads all of the rig's inputs and plays nothing.
fn start_silent_stream(rig: &Rig, devices: &Devices) -> Result<Box<dyn Stream>> {
    let outputs = rig.outputs().into_iter().map(|(output, _)| output);
    let channels = ChannelMap {
        inputs: rig.inputs().into_iter().map(|(input, _)| input).collect(),
        // Some drivers run only with an output.
        outputs: outputs.take(1).collect(),
    };
    let card = devices.live_card(Position::default(), &channels)?;
    card.start(&channels, Box::new(Silence))
}

/// Starts the headphones' own card if they have one, so that its loss shows before a job needs it.
fn start_silent_headphones(devices: &Devices) -> Result<Option<Box<dyn Stream>>> {
    let Some(second) = devices.headphone_card()? else {
        return Ok(None);
    };
    let channels = ChannelMap {
        inputs: Vec::new(),
        outputs: second.outputs,
    };
    let stream = second.card.start(&channels, Box::new(Silence));
    stream.map(Some).map_err(of_second_card)
}

struct Silence;

impl Processor for Silence {
    fn process(&mut self, _: &mut Block) {}
}

/// A device that is opened again after it fails.
struct Reopening<T> {
    device: Option<T>,
    /// Why the device is closed.
    failure: Option<Error>,
    /// The uptime before which the device is not opened again.
    next_try: Duration,
}

impl<T> Reopening<T> {
    fn new() -> Self {
        Self {
            device: None,
            failure: None,
            next_try: Duration::ZERO,
        }
    }

    fn is_open(&self) -> bool {
        self.device.is_some()
    }

    /// Calls `work` with the device, unless the device has failed a short time ago.
    fn poll(&mut self, open: impl Fn() -> Result<T>, work: impl Fn(&mut T) -> Result<()>) {
        if uptime() < self.next_try {
            return;
        }
        self.failure = self.open_and_use(open, work).err();
        if self.failure.is_some() {
            self.next_try = uptime() + RETRY_DELAY;
        }
    }

    /// The device stays open only if `work` succeeds.
    fn open_and_use(
        &mut self,
        open: impl Fn() -> Result<T>,
        work: impl Fn(&mut T) -> Result<()>,
    ) -> Result<()> {
        let mut device = match self.device.take() {
            Some(device) => device,
            None => open()?,
        };
        work(&mut device)?;
        self.device = Some(device);
        Ok(())
    }
}
