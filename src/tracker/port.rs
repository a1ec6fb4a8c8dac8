//! What carries a tracker's bytes: a serial port, UDP, TCP or MIDI.

use std::fmt;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs, UdpSocket};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use midir::{MidiIO, MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};

/// The longest that a read waits. Bytes end the wait at once.
const WAIT: Duration = Duration::from_millis(50);
const CONNECTING: Duration = Duration::from_secs(3);

/// MIDI messages that may wait to be read.
const MIDI_BACKLOG: usize = 1024;

pub enum Address {
    Serial {
        path: String,
        baud: u32,
    },
    Udp(SocketAddr),
    /// `HOST:PORT`.
    Tcp(String),
    /// A part of the port's name, and whether the device must be spoken to.
    Midi {
        name: String,
        duplex: bool,
    },
}

pub trait Port: Send {
    /// What has arrived within a short wait, which may be nothing.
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
                let port = serialport::new(path, *baud).timeout(WAIT).open()?;
                hurry_adapter(path);
                Box::new(Stream(port))
            }
            Self::Udp(address) => {
                let socket = UdpSocket::bind(address)?;
                socket.set_read_timeout(Some(WAIT))?;
                Box::new(socket)
            }
            Self::Tcp(address) => Box::new(Stream(connect(address)?)),
            Self::Midi { name, duplex } => Box::new(Midi::open(name, *duplex)?),
        })
    }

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

fn connect(address: &str) -> io::Result<TcpStream> {
    let mut result = Err(ErrorKind::NotFound.into());
    for candidate in address.to_socket_addrs()? {
        result = result.or_else(|_| TcpStream::connect_timeout(&candidate, CONNECTING));
    }
    let stream: TcpStream = result?;
    stream.set_read_timeout(Some(WAIT))?;
    stream.set_write_timeout(Some(CONNECTING))?;
    Ok(stream)
}

/// An FTDI adapter holds bytes for 16 ms unless Linux is told otherwise.
fn hurry_adapter(path: &str) {
    let Some(name) = std::fs::canonicalize(path)
        .ok()
        .and_then(|real| Some(real.file_name()?.to_str()?.to_owned()))
    else {
        return;
    };
    let timer = format!("/sys/bus/usb-serial/devices/{name}/latency_timer");
    if let Ok(held) = std::fs::read_to_string(&timer)
        && held.trim() != "1"
        && std::fs::write(&timer, "1").is_err()
    {
        let held = held.trim();
        tracing::warn!("{path} holds the tracker's bytes for {held} ms: write 1 to {timer}");
    }
}

fn is_harmless(why: &io::Error) -> bool {
    use ErrorKind::{Interrupted, TimedOut, WouldBlock};
    matches!(why.kind(), TimedOut | WouldBlock | Interrupted)
}

struct Stream<T>(T);

impl<T: Read + Write + Send> Port for Stream<T> {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = [0; 4096];
        match self.0.read(&mut bytes) {
            Ok(0) => Err(io::Error::other("the other end has closed it")),
            Ok(count) => Ok(bytes[..count].to_vec()),
            Err(why) if is_harmless(&why) => Ok(Vec::new()),
            Err(why) => Err(why),
        }
    }

    /// A device that only talks may never read, and then takes no more.
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let sent = self.0.write_all(bytes);
        sent.or_else(|why| if is_harmless(&why) { Ok(()) } else { Err(why) })
    }
}

impl Port for UdpSocket {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        let received = crate::osc::receive(self);
        received.or_else(|why| {
            if is_harmless(&why) {
                Ok(Vec::new())
            } else {
                Err(why)
            }
        })
    }

    fn send(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }
}

struct Midi {
    _input: MidiInputConnection<()>,
    messages: Receiver<Vec<u8>>,
    output: Option<MidiOutputConnection>,
}

fn failure(why: impl fmt::Display) -> io::Error {
    io::Error::other(why.to_string())
}

fn find<T: MidiIO>(side: &T, name: &str) -> io::Result<T::Port> {
    let is_it = |port: &T::Port| {
        let own = side.port_name(port).unwrap_or_default();
        own.to_lowercase().contains(&name.to_lowercase())
    };
    let found = side.ports().into_iter().find(is_it);
    found.ok_or_else(|| failure("there is none of that name"))
}

impl Midi {
    fn open(name: &str, duplex: bool) -> io::Result<Self> {
        crate::audio::cpal::hush();
        let mut input = MidiInput::new("aurig").map_err(failure)?;
        input.ignore(midir::Ignore::TimeAndActiveSense);
        let (sender, messages) = mpsc::sync_channel(MIDI_BACKLOG);
        let pass_on = move |_, message: &[u8], (): &mut ()| drop(sender.try_send(message.to_vec()));
        let port = find(&input, name)?;

        let connect_output = || {
            let output = MidiOutput::new("aurig").map_err(failure)?;
            let port = find(&output, name)?;
            output.connect(&port, "tracker").map_err(failure)
        };
        Ok(Self {
            _input: input
                .connect(&port, "tracker", pass_on, ())
                .map_err(failure)?,
            output: duplex.then(connect_output).transpose()?,
            messages,
        })
    }
}

impl Port for Midi {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        Ok(self.messages.recv_timeout(WAIT).unwrap_or_default())
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Some(output) = &mut self.output else {
            return Ok(());
        };
        let mut messages = bytes.split_inclusive(|byte| *byte == super::midi::END);
        messages.try_for_each(|message| output.send(message).map_err(failure))
    }
}
