//! The Outline ET250-3D, over UDP.
//!
//! Moves are relative and datagrams are not numbered, so a move that is sent twice may run twice.
//! A move that gets no reply is sent again only after the table has been seen to stand still.

mod protocol;

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use self::protocol::{Command, Reply};
use super::serial::ATTEMPTS;
use super::{DeviceAngle, Driver, Scale, Settings, Status, TurntableKind};
use crate::clock::{Clock, JobControl, POLL_INTERVAL, WallClock};
use crate::error::{Error, Result};
use crate::geometry::wrap;

const REPLY_TIMEOUT: Duration = Duration::from_millis(700);

/// If the table has received a move, its position shows that within this many polls.
const MOVE_POLLS: usize = 5;
const MOVE_POLL_INTERVAL: Duration = Duration::from_millis(300);

/// The room for one datagram. The longest reply has 7 bytes.
const DATAGRAM_BYTES: usize = 16;

pub struct Et250 {
    /// The socket is not connected, since older units answer from another port.
    socket: UdpSocket,
    command_address: SocketAddr,
    position_address: SocketAddr,
}

impl Et250 {
    pub fn open(settings: &Settings) -> Result<Self> {
        let address = settings
            .socket_address()
            .ok_or_else(|| Error::input("the turntable needs an `address`"))?;
        let socket = bind(address, settings.local_port.unwrap_or(0)).map_err(|why| {
            Error::turntable(format!(
                "cannot reach the et250 turntable at {address}: {why}"
            ))
            .help("check `address` and `local_port`")
        })?;
        let position_port = settings.position_port.unwrap_or(address.port());
        Ok(Self {
            socket,
            command_address: address,
            position_address: SocketAddr::new(address.ip(), position_port),
        })
    }

    fn error(&self, what: &str) -> Error {
        Error::turntable(format!(
            "the et250 turntable at {} {what}",
            self.command_address
        ))
    }

    /// Discards late replies. The wait also leaves the unit the pause that it needs between datagrams.
    fn discard_late_replies(&self) {
        let deadline = Instant::now() + REPLY_TIMEOUT;
        let mut datagram = [0; DATAGRAM_BYTES];
        while self.socket.recv_from(&mut datagram).is_ok() && Instant::now() < deadline {}
    }

    /// Waits briefly for a datagram, and returns it if it is a valid reply from `table`.
    fn receive(&self, table: IpAddr) -> Option<Reply> {
        let mut datagram = [0; DATAGRAM_BYTES];
        let (length, sender) = self.socket.recv_from(&mut datagram).ok()?;
        if sender.ip() != table {
            return None;
        }
        protocol::parse(&datagram[..length])
    }

    /// Sends `command` once, and returns its reply if that comes in time.
    fn exchange(&self, command: Command) -> Result<Option<Reply>> {
        self.discard_late_replies();

        let asks_position = matches!(command, Command::Position);
        let address = if asks_position {
            self.position_address
        } else {
            self.command_address
        };
        self.socket
            .send_to(&command.bytes(), address)
            .map_err(|why| self.error(&format!("cannot be reached: {why}")))?;

        let deadline = Instant::now() + REPLY_TIMEOUT;
        while Instant::now() < deadline {
            if let Some(reply) = self.receive(address.ip())
                && matches!(reply, Reply::Position { .. }) == asks_position
            {
                return Ok(Some(reply));
            }
        }
        Ok(None)
    }

    /// Repeats `command` until it is answered. Use this only for commands that do no harm when they
    /// are sent again.
    fn ask(&self, command: Command) -> Result<Reply> {
        for _ in 0..2 * ATTEMPTS {
            if let Some(reply) = self.exchange(command)? {
                return Ok(reply);
            }
        }
        Err(self.error("does not answer").help(
            "check its power, `address` and `position_port`, and that no other program talks to it",
        ))
    }

    /// Watches the table for a while, and returns whether it has begun to move from `angle`.
    fn has_left(&mut self, angle: DeviceAngle, control: &JobControl) -> Result<bool> {
        for _ in 0..MOVE_POLLS {
            WallClock.sleep_unless_cancelled(MOVE_POLL_INTERVAL, control)?;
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
    let socket = UdpSocket::bind((local_address(table)?, port))?;
    socket.set_read_timeout(Some(POLL_INTERVAL))?;
    Ok(socket)
}

/// This computer's address on the interface that leads to the table.
fn local_address(table: SocketAddr) -> io::Result<IpAddr> {
    if table.ip().is_loopback() {
        return Ok(table.ip());
    }
    let unspecified: IpAddr = match table {
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    // Connecting a UDP socket sends nothing, but makes the system choose the interface.
    let probe = UdpSocket::bind((unspecified, 0))?;
    probe.connect(table)?;
    Ok(probe.local_addr()?.ip())
}

impl Driver for Et250 {
    fn scale(&self) -> Scale {
        Scale::Wrapping
    }

    fn status(&mut self) -> Result<Status> {
        match self.ask(Command::Position)? {
            Reply::Position { tenths, moving } => {
                Ok(Status::read(DeviceAngle(f64::from(tenths) / 10.0), moving))
            }
            _ => Err(self.error("does not report its position")),
        }
    }

    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, control: &JobControl) -> Result<()> {
        // The move counts from where the table really stands, so that the errors of rounding to
        // whole steps do not add up.
        let here = self.status()?.angle;
        let distance = to.0 - from.0 - wrap(here.0 - from.0);
        let step = TurntableKind::Et250.step();
        let degrees = (distance / step).round() * step;
        let command = match (10.0 * degrees.abs()).round() as u16 {
            0 => return Ok(()),
            tenths if degrees > 0.0 => Command::Forward(tenths),
            tenths => Command::Backward(tenths),
        };

        for _ in 0..ATTEMPTS {
            match self.exchange(command)? {
                Some(Reply::Accepted) => return Ok(()),
                Some(_) => return Err(self.error("refuses to move")),
                None if self.has_left(here, control)? => return Ok(()),
                None => {}
            }
        }
        Err(self
            .error("ignores moves")
            .help("check the port in `address`"))
    }

    fn stop(&mut self) -> Result<()> {
        self.ask(Command::Stop)?;
        Ok(())
    }
}
