//! The thread that reads a device, and opens its port again whenever that fails.

use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::port::{Address, Port};
use super::{PoseInput, Protocol, Settings, Tracker};
use crate::clock::{GLANCE, WallClock, uptime};
use crate::error::{Error, Result};

/// How often a protocol may speak, and a lost port is tried.
const BEAT: Duration = Duration::from_millis(250);

/// A port can die without an error, so one that is mute for this long is opened anew. It outlasts
/// the slowest bootloader, which opening starts again.
const MUTE: Duration = Duration::from_secs(12);

/// Where a device is, and a new protocol for each time that it is reached.
pub struct Connection {
    pub(super) address: Address,
    pub(super) protocol: Box<dyn Fn() -> Box<dyn Protocol> + Send>,
}

impl Connection {
    pub(super) fn new<P: Protocol + Clone + 'static>(address: Address, protocol: P) -> Self {
        Self {
            address,
            protocol: Box::new(move || Box::new(protocol.clone())),
        }
    }

    /// Fails if the port cannot be opened now. Later failures are mended.
    pub fn open(self, settings: &Settings) -> Result<Tracker> {
        let name = format!("the {} tracker on {}", settings.kind, self.address);
        let port = self.address.open().map_err(|why| {
            Error::tracker(format!("cannot open {name}: {why}")).help(self.address.advice())
        })?;
        let tracker = Tracker::new(name, settings, Rc::new(WallClock));
        Ok(tracker.fed_by(move |inlet, closing| self.serve(port, &inlet, closing)))
    }

    fn serve(&self, first: Box<dyn Port>, inlet: &PoseInput, closing: &AtomicBool) {
        let (mut port, mut retry) = (Some(first), uptime());
        while !closing.load(Ordering::Relaxed) {
            if let Some(port) = port.take() {
                if let Err(why) = self.read(port, inlet, closing) {
                    inlet.complain(why);
                }
                retry = uptime() + BEAT;
            } else if uptime() < retry {
                std::thread::sleep(GLANCE);
            } else {
                port = self.address.open().ok();
                retry = uptime() + BEAT;
            }
        }
    }

    fn read(
        &self,
        mut port: Box<dyn Port>,
        inlet: &PoseInput,
        closing: &AtomicBool,
    ) -> std::result::Result<(), String> {
        let mut protocol = (self.protocol)();
        let gone = |why: std::io::Error| format!("its connection has failed: {why}");
        let (mut next_beat, mut last_bytes) = (uptime(), uptime());
        let (mut flowing, mut heard) = (false, false);

        while !closing.load(Ordering::Relaxed) {
            if uptime() >= next_beat {
                if heard && !flowing {
                    inlet.complain(format!("what arrives holds no pose: {}", protocol.advice()));
                }
                port.send(&protocol.speak(flowing)).map_err(gone)?;
                (next_beat, flowing, heard) = (uptime() + BEAT, false, false);
            }

            let bytes = port.receive().map_err(gone)?;
            let now = uptime();
            if !bytes.is_empty() {
                (last_bytes, heard) = (now, true);
                for pose in protocol.receive(&bytes)? {
                    inlet.accept(now, pose);
                    flowing = true;
                }
            } else if now > last_bytes + MUTE && !matches!(self.address, Address::Udp(_)) {
                return Err("nothing arrives".into());
            }
        }
        port.send(protocol.farewell()).map_err(gone)
    }
}
