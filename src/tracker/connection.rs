//! Reads a tracker on a thread, and reopens its port whenever the connection fails.

use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::port::{Address, Port};
use super::{PoseInput, Protocol, Settings, Tracker};
use crate::clock::{POLL_INTERVAL, WallClock, uptime};
use crate::error::{Error, Result};

/// How often a protocol may send a command.
const COMMAND_INTERVAL: Duration = Duration::from_millis(250);

/// How often a lost port is tried again.
const REOPEN_INTERVAL: Duration = Duration::from_millis(250);

/// A port can die without an error, so a port that is silent for this long is reopened. Opening a
/// port restarts many devices, so this time must outlast the slowest bootloader.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(12);

/// Where a device is, and how to understand it.
pub struct Connection {
    address: Address,
    /// Makes a protocol in its initial state, for each time that the port is opened.
    pub(super) new_protocol: Box<dyn Fn() -> Box<dyn Protocol> + Send>,
}

impl Connection {
    pub(super) fn new<P: Protocol + Clone + 'static>(address: Address, protocol: P) -> Self {
        Self {
            address,
            new_protocol: Box::new(move || Box::new(protocol.clone())),
        }
    }

    /// Fails if the port cannot be opened now. After a later failure the port is reopened.
    pub fn open(self, settings: &Settings) -> Result<Tracker> {
        let name = format!("the {} tracker on {}", settings.kind, self.address);
        let port = self.address.open().map_err(|why| {
            Error::tracker(format!("cannot open {name}: {why}")).help(self.address.advice())
        })?;
        let tracker = Tracker::new(name, settings, Rc::new(WallClock));
        Ok(tracker.fed_by(move |input, closing| self.read_and_reopen(port, &input, closing)))
    }

    /// The body of the tracker's thread. It returns when `closing` is set.
    fn read_and_reopen(&self, first_port: Box<dyn Port>, input: &PoseInput, closing: &AtomicBool) {
        let mut port = Some(first_port);
        let mut next_try = uptime();
        while !closing.load(Ordering::Relaxed) {
            if let Some(port) = port.take() {
                if let Err(why) = self.read(port, input, closing) {
                    input.set_trouble(why);
                }
                next_try = uptime() + REOPEN_INTERVAL;
            } else if uptime() < next_try {
                std::thread::sleep(POLL_INTERVAL);
            } else {
                port = self.address.open().ok();
                next_try = uptime() + REOPEN_INTERVAL;
            }
        }
    }

    /// Passes the port's poses to `input`, until the connection fails or `closing` is set.
    fn read(
        &self,
        mut port: Box<dyn Port>,
        input: &PoseInput,
        closing: &AtomicBool,
    ) -> std::result::Result<(), String> {
        let mut protocol = (self.new_protocol)();
        let failed = |why: std::io::Error| format!("its connection has failed: {why}");
        let mut next_command = uptime();
        let mut last_arrival = uptime();
        // Both tell what has arrived since the last command.
        let mut got_bytes = false;
        let mut got_pose = false;

        while !closing.load(Ordering::Relaxed) {
            if uptime() >= next_command {
                if got_bytes && !got_pose {
                    input.set_trouble(format!("what arrives holds no pose: {}", protocol.advice()));
                }
                port.send(&protocol.periodic_command(got_pose))
                    .map_err(failed)?;
                next_command = uptime() + COMMAND_INTERVAL;
                got_bytes = false;
                got_pose = false;
            }

            let bytes = port.receive().map_err(failed)?;
            let now = uptime();
            if !bytes.is_empty() {
                last_arrival = now;
                got_bytes = true;
                for pose in protocol.receive(&bytes)? {
                    input.accept(now, pose);
                    got_pose = true;
                }
            } else if now > last_arrival + SILENCE_TIMEOUT
                && !matches!(self.address, Address::Udp(_))
            {
                return Err("nothing arrives".into());
            }
        }
        port.send(protocol.stop_command()).map_err(failed)
    }
}
