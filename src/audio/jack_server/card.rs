//! A card's outputs, reached through the private copy of JACK's library. It behaves like
//! [`crate::audio::jack::JackCard`].

#![deny(clippy::disallowed_types)]

use std::collections::BTreeSet;
use std::ffi::{CStr, CString, c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::Arc;

use jack::{ClientOptions, PortFlags};

use super::library::{self, Library, RawClient, RawPort};
use crate::audio::jack::POLLS_PER_CONNECTION_CHECK;
use crate::audio::watchdog::{Heartbeat, Watchdog};
use crate::audio::{
    Block, Capabilities, Card, ChannelMap, DriverState, LONGEST_BLOCK, Processor, Stream,
};
use crate::clock::{POLL_INTERVAL, uptime};
use crate::error::{Error, Result};

const AUDIO_PORT: &CStr = c"32 bit float mono audio";

/// An open client, and what its callbacks use. That is freed only after the client has closed.
struct Client {
    jack: &'static Library,
    raw: *mut RawClient,
    heartbeat: Arc<Heartbeat>,
    /// This is null until the card starts. From then on only the audio thread may use it.
    callback: *mut Callback,
}

// SAFETY: JACK lets any thread close a client, and the callback holds nothing that is bound to a thread.
unsafe impl Send for Client {}

impl Client {
    fn open(server: &str) -> Result<Self> {
        let fail =
            |why: &str| Error::audio(format!("cannot reach the JACK server `{server}`: {why}"));
        let jack = library::private_copy().map_err(fail)?;
        let name = CString::new(server).map_err(|_| fail("that is no name"))?;
        let options = ClientOptions::NO_START_SERVER | ClientOptions::SERVER_NAME;
        let mut status = 0;
        // SAFETY: with the option `SERVER_NAME`, the one further argument is the server's name.
        let raw = unsafe {
            (jack.client_open)(
                c"aurig".as_ptr(),
                options.bits(),
                &raw mut status,
                name.as_ptr(),
            )
        };
        if raw.is_null() {
            let advice = format!("start it with `jackd -n {server}`");
            return Err(fail("it does not answer").help(advice));
        }
        Ok(Self {
            heartbeat: Arc::default(),
            callback: null_mut(),
            jack,
            raw,
        })
    }

    /// The full names of all audio ports that take sound.
    fn playback_ports(&self) -> Vec<CString> {
        let flags = PortFlags::IS_INPUT.bits().into();
        let mut names = Vec::new();
        // SAFETY: the result is null, or a list of names that ends with null and is ours to free.
        unsafe {
            let list = (self.jack.get_ports)(self.raw, null(), AUDIO_PORT.as_ptr(), flags);
            if !list.is_null() {
                while !list.add(names.len()).read().is_null() {
                    names.push(CStr::from_ptr(list.add(names.len()).read()).to_owned());
                }
                (self.jack.free)(list.cast());
            }
        }
        names
    }

    fn register_output(&self, name: &str) -> Option<*mut RawPort> {
        let name = CString::new(name).ok()?;
        let flags = PortFlags::IS_OUTPUT.bits().into();
        // SAFETY: the client is open, and both texts end with a zero.
        let port = unsafe {
            (self.jack.port_register)(self.raw, name.as_ptr(), AUDIO_PORT.as_ptr(), flags, 0)
        };
        (!port.is_null()).then_some(port)
    }

    /// Returns whether the client runs. Call this only once.
    fn activate(&mut self, callback: Callback) -> bool {
        self.heartbeat = Arc::clone(&callback.heartbeat);
        self.callback = Box::into_raw(Box::new(callback));
        let heartbeat = Arc::as_ptr(&self.heartbeat).cast_mut().cast();
        // SAFETY: each function gets the argument that it expects, which outlives the client.
        unsafe {
            (self.jack.on_shutdown)(self.raw, note_shutdown, heartbeat);
            (self.jack.set_xrun_callback)(self.raw, note_xrun, heartbeat) == 0
                && (self.jack.set_process_callback)(self.raw, process, self.callback.cast()) == 0
                && (self.jack.activate)(self.raw) == 0
        }
    }

    fn connect(&self, (port, card_port): &Connection) -> bool {
        // SAFETY: the port is one of this open client.
        let result = unsafe {
            (self.jack.connect)(self.raw, (self.jack.port_name)(*port), card_port.as_ptr())
        };
        result == 0 || result == libc::EEXIST
    }

    fn is_connected(&self, (port, card_port): &Connection) -> bool {
        // SAFETY: the port is one of this open client.
        unsafe { (self.jack.port_connected_to)(*port, card_port.as_ptr()) != 0 }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // SAFETY: closing ends the client's threads, so nothing uses the callback afterwards.
        unsafe {
            (self.jack.client_close)(self.raw);
            if !self.callback.is_null() {
                drop(Box::from_raw(self.callback));
            }
        }
    }
}

/// One of aurig's ports, and the name of the card's port that it must be connected to.
type Connection = (*mut RawPort, CString);

/// What runs on the server's audio thread.
struct Callback {
    jack: &'static Library,
    ports: Vec<*mut RawPort>,
    block: Block,
    processor: Box<dyn Processor>,
    heartbeat: Arc<Heartbeat>,
}

unsafe extern "C" fn process(frames: u32, callback: *mut c_void) -> c_int {
    // SAFETY: `Client::activate` has given this pointer to the audio thread alone.
    let callback = unsafe { &mut *callback.cast::<Callback>() };
    let block = &mut callback.block;
    block.time = uptime();
    for start in (0..frames as usize).step_by(LONGEST_BLOCK) {
        block.clear(LONGEST_BLOCK.min(frames as usize - start));
        callback.processor.process(block);
        for (output, port) in block.outputs.iter().zip(&callback.ports) {
            // SAFETY: during this call, an audio port's buffer holds `frames` floats.
            unsafe {
                let buffer = (callback.jack.port_get_buffer)(*port, frames).cast::<f32>();
                if !buffer.is_null() {
                    buffer.add(start).copy_from(output.as_ptr(), block.frames);
                }
            }
        }
    }
    callback.heartbeat.note_server_callback(frames as usize);
    0
}

unsafe extern "C" fn note_xrun(heartbeat: *mut c_void) -> c_int {
    // SAFETY: the client keeps its heartbeat until it has closed.
    unsafe { &*heartbeat.cast::<Heartbeat>() }.note_dropout();
    0
}

unsafe extern "C" fn note_shutdown(heartbeat: *mut c_void) {
    // SAFETY: the client keeps its heartbeat until it has closed.
    unsafe { &*heartbeat.cast::<Heartbeat>() }.note_gone();
}

pub struct ServerCard {
    client: Client,
    /// What messages call the card.
    name: String,
    /// The full names of the card's outputs.
    ports: Vec<CString>,
}

impl ServerCard {
    pub fn open(server: &str, device: &str) -> Result<Self> {
        let client = Client::open(server)?;
        let mut ports = client.playback_ports();
        let devices: BTreeSet<String> = ports.iter().map(|port| device_of(port)).collect();
        if !devices.contains(device) {
            let message =
                format!("the JACK server `{server}` has no client `{device}` with outputs");
            let others = Vec::from_iter(devices).join(", ");
            return Err(Error::audio(message).help(format!("it has these: {others}")));
        }
        ports.retain(|port| device_of(port) == device);
        Ok(Self {
            name: format!("the device `{device}` of the JACK server `{server}`"),
            client,
            ports,
        })
    }
}

/// A port's full name is `CLIENT:PORT`.
fn device_of(port: &CStr) -> String {
    let name = port.to_string_lossy();
    name.split(':').next().unwrap_or_default().to_owned()
}

impl Card for ServerCard {
    fn offer(&self) -> Capabilities {
        // SAFETY: the client is open.
        let rate = unsafe { (self.client.jack.get_sample_rate)(self.client.raw) };
        Capabilities {
            inputs: 0,
            outputs: self.ports.len(),
            sample_rates: vec![[rate; 2]],
        }
    }

    fn period(&self) -> usize {
        // SAFETY: the client is open.
        unsafe { (self.client.jack.get_buffer_size)(self.client.raw) as usize }
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let mut client = self.client;
        let watchdog = Watchdog::new(self.name);
        let mut connections = Vec::new();
        for channel in &channel_map.outputs {
            let port = client.register_output(&format!("out_{channel}"));
            let port = port.ok_or_else(|| watchdog.error("gets no port"))?;
            connections.push((port, self.ports[channel.index()].clone()));
        }
        let callback = Callback {
            jack: client.jack,
            ports: connections.iter().map(|(port, _)| *port).collect(),
            block: Block::new(channel_map),
            heartbeat: Arc::clone(&watchdog.heartbeat),
            processor,
        };
        let is_running = client.activate(callback)
            && connections
                .iter()
                .all(|connection| client.connect(connection));
        let failure = (!is_running).then(|| watchdog.error("does not start"));
        let stream = Box::new(ServerStream {
            client: Some(client),
            connections,
            polls: 0,
            watchdog,
        });
        match failure {
            Some(error) => Err(error),
            None => Ok(stream),
        }
    }
}

struct ServerStream {
    /// This is `None` only while the stream is being dropped.
    client: Option<Client>,
    connections: Vec<Connection>,
    polls: u64,
    watchdog: Watchdog,
}

impl Stream for ServerStream {
    fn wait(&mut self) -> Result<()> {
        std::thread::sleep(POLL_INTERVAL);
        self.look()
    }

    fn look(&mut self) -> Result<()> {
        self.watchdog.check()?;
        let Some(client) = &self.client else {
            return Ok(());
        };
        self.polls += 1;
        if !self.polls.is_multiple_of(POLLS_PER_CONNECTION_CHECK) {
            return Ok(());
        }
        let mut connections = self.connections.iter();
        match connections.find(|connection| !client.is_connected(connection)) {
            Some((_, port)) => {
                let what = format!("is no longer connected at {}", port.to_string_lossy());
                Err(self.watchdog.error(&what))
            }
            None => Ok(()),
        }
    }

    fn dropouts(&self) -> u64 {
        self.watchdog.heartbeat.dropouts()
    }

    fn driver_state(&self) -> DriverState {
        self.watchdog.heartbeat.server_state()
    }
}

impl Drop for ServerStream {
    fn drop(&mut self) {
        self.watchdog.close(self.client.take());
    }
}
