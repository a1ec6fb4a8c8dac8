//! The ports that carry a tracker's bytes: serial, UDP, TCP and MIDI.
//!
//! Reading any [`Port`] waits only briefly, so that the reading thread can be ended at any time.

use std::fmt;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs, UdpSocket};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use midir::{MidiIO, MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};

use super::midi::END_OF_EXCLUSIVE;
use crate::finding::Code;
use crate::input_warnings;

/// The longest that a read waits. A read returns at once when bytes arrive.
const READ_TIMEOUT: Duration = Duration::from_millis(50);

/// The longest that connecting or writing over TCP may take.
const TCP_TIMEOUT: Duration = Duration::from_secs(3);

/// How many MIDI messages may wait to be read.
const MIDI_BACKLOG: usize = 1024;

pub enum Address {
    Serial {
        path: String,
        baud: u32,
    },
    Udp(SocketAddr),
    /// `HOST:PORT`.
    Tcp(String),
    Midi {
        /// A part of the port's name.
        name: String,
        /// Whether the device must be sent commands.
        duplex: bool,
    },
}

pub trait Port: Send {
    /// The bytes that arrive within a short wait. There may be none.
    fn receive(&mut self) -> io::Result<Vec<u8>>;

    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial { path: name, .. } | Self::Tcp(name) => f.write_str(name),
            Self::Udp(address) => address.fmt(f),
            Self::Midi { name, .. } => write!(f, "the MIDI port `{name}`"),
        }
    }
}

impl Address {
    pub fn open(&self) -> io::Result<Box<dyn Port>> {
        Ok(match self {
            Self::Serial { path, baud } => {
                let port = serialport::new(path, *baud).timeout(READ_TIMEOUT).open()?;
                shorten_latency_timer(path);
                Box::new(StreamPort(port))
            }
            Self::Udp(address) => {
                let socket = UdpSocket::bind(address)?;
                socket.set_read_timeout(Some(READ_TIMEOUT))?;
                Box::new(socket)
            }
            Self::Tcp(address) => Box::new(StreamPort(connect_tcp(address)?)),
            Self::Midi { name, duplex } => Box::new(MidiPort::open(name, *duplex)?),
        })
    }

    /// What to tell the user when the port cannot be opened.
    pub fn advice(&self) -> &'static str {
        match self {
            Self::Serial { .. } => {
                "`aurig devices` lists the serial ports; on Linux, join the group `dialout`"
            }
            Self::Udp(_) => "`listen` must be an address of this computer that nothing else uses",
            Self::Tcp(_) => "check that the server runs, and that it streams VRPN",
            Self::Midi { .. } => "`aurig devices` lists the MIDI ports",
        }
    }
}

/// Connects to the first of the host's addresses that answers.
fn connect_tcp(address: &str) -> io::Result<TcpStream> {
    let mut last_error = io::Error::from(ErrorKind::NotFound);
    for candidate in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&candidate, TCP_TIMEOUT) {
            Ok(stream) => {
                stream.set_read_timeout(Some(READ_TIMEOUT))?;
                stream.set_write_timeout(Some(TCP_TIMEOUT))?;
                return Ok(stream);
            }
            Err(why) => last_error = why,
        }
    }
    Err(last_error)
}

/// An FTDI adapter holds bytes for 16 ms unless Linux is told otherwise.
fn shorten_latency_timer(path: &str) {
    let Some(name) = device_name(path) else {
        return;
    };
    let timer = format!("/sys/bus/usb-serial/devices/{name}/latency_timer");
    let Ok(milliseconds) = std::fs::read_to_string(&timer) else {
        return;
    };
    let milliseconds = milliseconds.trim();
    if milliseconds != "1" && std::fs::write(&timer, "1").is_err() {
        let message =
            format!("{path} holds the tracker's bytes for {milliseconds} ms: write 1 to {timer}");
        input_warnings::warn(Code::TrackerDelayed, message);
    }
}

/// The name of the device that `path` leads to, such as `ttyUSB0`.
fn device_name(path: &str) -> Option<String> {
    let device = std::fs::canonicalize(path).ok()?;
    Some(device.file_name()?.to_str()?.to_owned())
}

/// Whether an error only means that nothing was transferred this time.
fn is_harmless(why: &io::Error) -> bool {
    use ErrorKind::{Interrupted, TimedOut, WouldBlock};
    matches!(why.kind(), TimedOut | WouldBlock | Interrupted)
}

/// A serial port or a TCP connection.
struct StreamPort<T>(T);

impl<T: Read + Write + Send> Port for StreamPort<T> {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = [0; 4096];
        match self.0.read(&mut bytes) {
            Ok(0) => Err(io::Error::other("the other end has closed it")),
            Ok(count) => Ok(bytes[..count].to_vec()),
            Err(why) if is_harmless(&why) => Ok(Vec::new()),
            Err(why) => Err(why),
        }
    }

    /// A timeout is not an error, because a device that only sends may never read its input.
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self.0.write_all(bytes) {
            Err(why) if is_harmless(&why) => Ok(()),
            result => result,
        }
    }
}

impl Port for UdpSocket {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        match crate::osc::receive(self) {
            Err(why) if is_harmless(&why) => Ok(Vec::new()),
            result => result,
        }
    }

    fn send(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }
}

struct MidiPort {
    /// Messages arrive for as long as this connection is kept.
    _input: MidiInputConnection<()>,
    messages: Receiver<Vec<u8>>,
    output: Option<MidiOutputConnection>,
}

impl MidiPort {
    fn open(name: &str, duplex: bool) -> io::Result<Self> {
        crate::audio::cpal::silence_alsa_errors();
        let mut input = MidiInput::new("aurig").map_err(midi_error)?;
        input.ignore(midir::Ignore::TimeAndActiveSense);
        let port = find_midi_port(&input, name)?;

        let (sender, messages) = mpsc::sync_channel(MIDI_BACKLOG);
        let on_message = move |_, message: &[u8], (): &mut ()| {
            // A message is dropped if the backlog is full.
            let _ = sender.try_send(message.to_vec());
        };
        let input = input
            .connect(&port, "tracker", on_message, ())
            .map_err(midi_error)?;
        let output = if duplex {
            Some(connect_midi_output(name)?)
        } else {
            None
        };
        Ok(Self {
            _input: input,
            messages,
            output,
        })
    }
}

fn connect_midi_output(name: &str) -> io::Result<MidiOutputConnection> {
    let output = MidiOutput::new("aurig").map_err(midi_error)?;
    let port = find_midi_port(&output, name)?;
    output.connect(&port, "tracker").map_err(midi_error)
}

/// The first port whose name contains `name`, in upper or lower case.
fn find_midi_port<T: MidiIO>(client: &T, name: &str) -> io::Result<T::Port> {
    for port in client.ports() {
        let full_name = client.port_name(&port).unwrap_or_default();
        if full_name.to_lowercase().contains(&name.to_lowercase()) {
            return Ok(port);
        }
    }
    Err(midi_error("there is none of that name"))
}

fn midi_error(why: impl fmt::Display) -> io::Error {
    io::Error::other(why.to_string())
}

impl Port for MidiPort {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        Ok(self.messages.recv_timeout(READ_TIMEOUT).unwrap_or_default())
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Some(output) = &mut self.output else {
            return Ok(());
        };
        for message in bytes.split_inclusive(|byte| *byte == END_OF_EXCLUSIVE) {
            output.send(message).map_err(midi_error)?;
        }
        Ok(())
    }
}
