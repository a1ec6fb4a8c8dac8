//! The Outline ET250-3D, over UDP.
//!
//! Moves are relative and datagrams are not numbered, so a move that is sent twice may run twice.
//! One that gets no reply is sent again only after the table has been seen to stand still.

mod protocol;

use std::io;
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use self::protocol::{Reply, Request};
use super::serial::TRIES;
use super::{DeviceAngle, Driver, Kind, Scale, Settings, Status};
use crate::clock::{Clock, GLANCE, JobControl, WallClock};
use crate::error::{Error, Result};
use crate::geometry::wrap;

const REPLY: Duration = Duration::from_millis(700);

/// A move that has been received shows within so many looks, this far apart.
const LOOKS: usize = 5;
const LOOK_INTERVAL: Duration = Duration::from_millis(300);

pub struct Et250 {
    /// Not connected, since older units answer from another port.
    socket: UdpSocket,
    commands: SocketAddr,
    positions: SocketAddr,
}

impl Et250 {
    pub fn open(settings: &Settings) -> Result<Self> {
        let commands = settings
            .socket_address()
            .ok_or_else(|| Error::input("the turntable needs an `address`"))?;
        let socket = bind(commands, settings.local_port.unwrap_or(0)).map_err(|why| {
            Error::turntable(format!(
                "cannot reach the et250 turntable at {commands}: {why}"
            ))
            .help("check `address` and `local_port`")
        })?;
        Ok(Self {
            socket,
            commands,
            positions: SocketAddr::new(
                commands.ip(),
                settings.position_port.unwrap_or(commands.port()),
            ),
        })
    }

    fn error(&self, what: &str) -> Error {
        Error::turntable(format!("the et250 turntable at {} {what}", self.commands))
    }

    fn receive(&self) -> Option<(IpAddr, Option<Reply>)> {
        let mut datagram = [0; 16];
        let (length, sender) = self.socket.recv_from(&mut datagram).ok()?;
        Some((sender.ip(), protocol::parse(&datagram[..length])))
    }

    fn exchange(&self, request: Request) -> Result<Option<Reply>> {
        // Drops late replies, and leaves the unit the pause that it needs between datagrams.
        let drained = Instant::now() + REPLY;
        while self.receive().is_some() && Instant::now() < drained {}

        let asks_position = matches!(request, Request::Position);
        let address = if asks_position {
            self.positions
        } else {
            self.commands
        };
        self.socket
            .send_to(&request.bytes(), address)
            .map_err(|why| self.error(&format!("cannot be reached: {why}")))?;

        let deadline = Instant::now() + REPLY;
        while Instant::now() < deadline {
            if let Some((sender, Some(reply))) = self.receive()
                && sender == address.ip()
                && matches!(reply, Reply::Position { .. }) == asks_position
            {
                return Ok(Some(reply));
            }
        }
        Ok(None)
    }

    /// For requests that do no harm when they are sent again.
    fn ask(&self, request: Request) -> Result<Reply> {
        for _ in 0..2 * TRIES {
            if let Some(reply) = self.exchange(request)? {
                return Ok(reply);
            }
        }
        Err(self.error("does not answer").help(
            "check its power, `address` and `position_port`, and that no other program talks to it",
        ))
    }

    fn has_left(&mut self, angle: DeviceAngle, cancel: &JobControl) -> Result<bool> {
        for _ in 0..LOOKS {
            WallClock.pause(LOOK_INTERVAL, cancel)?;
            let status = self.status()?;
            if status.moving || status.angle != angle {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Listens only on the interface that leads to the table.
fn bind(table: SocketAddr, port: u16) -> io::Result<UdpSocket> {
    let local = if table.ip().is_loopback() {
        table.ip()
    } else {
        // Connecting sends nothing, and makes the system choose the interface.
        let any: IpAddr = if table.is_ipv4() {
            [0u8; 4].into()
        } else {
            [0u8; 16].into()
        };
        let probe = UdpSocket::bind((any, 0))?;
        probe.connect(table)?;
        probe.local_addr()?.ip()
    };
    let socket = UdpSocket::bind((local, port))?;
    socket.set_read_timeout(Some(GLANCE))?;
    Ok(socket)
}

impl Driver for Et250 {
    fn scale(&self) -> Scale {
        Scale::Wrapping
    }

    fn status(&mut self) -> Result<Status> {
        match self.ask(Request::Position)? {
            Reply::Position { tenths, moving } => {
                Ok(Status::read(DeviceAngle(f64::from(tenths) / 10.0), moving))
            }
            _ => Err(self.error("does not report its position")),
        }
    }

    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, cancel: &JobControl) -> Result<()> {
        // From where it really stands, so that the remainders of its steps do not add up.
        let here = self.status()?.angle;
        let step = Kind::Et250.step();
        let degrees = ((to.0 - from.0 - wrap(here.0 - from.0)) / step).round() * step;
        let request = match (10.0 * degrees.abs()).round() as u16 {
            0 => return Ok(()),
            tenths if degrees > 0.0 => Request::Forward(tenths),
            tenths => Request::Backward(tenths),
        };

        for _ in 0..TRIES {
            match self.exchange(request)? {
                Some(Reply::Accepted) => return Ok(()),
                Some(_) => return Err(self.error("refuses to move")),
                None if self.has_left(here, cancel)? => return Ok(()),
                None => {}
            }
        }
        Err(self
            .error("ignores moves")
            .help("check the port in `address`"))
    }

    fn stop(&mut self) -> Result<()> {
        self.ask(Request::Stop).map(drop)
    }
}
