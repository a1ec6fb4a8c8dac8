//! A serial port that carries text messages, framed by a terminator and not by reads.

use std::io::{ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use serialport::{SerialPort, StopBits};

use super::Settings;
use crate::clock::GLANCE;
use crate::error::{Error, Result};

/// How long a controller may take over a reply, and how often a harmless question is asked.
pub const REPLY: Duration = Duration::from_millis(1500);
pub const TRIES: usize = 3;

/// How long the right reply may still take after a wrong one.
const AFTER_NONSENSE: Duration = Duration::from_millis(250);

/// No message is this long; more without a terminator is noise, as from a wrong baud rate.
const LONGEST_MESSAGE: usize = 1024;

pub struct Link {
    port: Box<dyn SerialPort>,
    name: String,
    terminator: u8,
    received: Vec<u8>,
    /// The latest reply that made no sense.
    nonsense: Option<String>,
}

impl Link {
    /// `baud` applies unless the settings give one.
    pub fn open(
        settings: &Settings,
        baud: u32,
        stop_bits: StopBits,
        terminator: u8,
    ) -> Result<Self> {
        let path = settings.port.as_deref().unwrap_or_default();
        let name = format!("the {} turntable on {path}", settings.kind);
        let port = serialport::new(path, settings.baud.unwrap_or(baud))
            .stop_bits(stop_bits)
            .timeout(GLANCE)
            .open()
            .map_err(|why| {
                Error::turntable(format!("cannot open {name}: {why}")).help(
                    "`aurig devices` lists the serial ports; on Linux, join the group `dialout`",
                )
            })?;
        Ok(Self {
            port,
            name,
            terminator,
            received: Vec::new(),
            nonsense: None,
        })
    }

    pub fn send(&mut self, text: &str) -> Result<()> {
        tracing::trace!("> {text:?}");
        self.port
            .write_all(text.as_bytes())
            .map_err(|why| self.unplugged(why))
    }

    /// The next message, or `None` if none has come by `deadline`.
    pub fn receive(&mut self, deadline: Instant) -> Result<Option<String>> {
        loop {
            if let Some(end) = self
                .received
                .iter()
                .position(|byte| *byte == self.terminator)
            {
                let bytes: Vec<u8> = self.received.drain(..=end).collect();
                let message = String::from_utf8_lossy(&bytes[..end]).trim().to_owned();
                tracing::trace!("< {message:?}");
                return Ok(Some(message));
            }
            if Instant::now() >= deadline {
                return Ok(None);
            }
            if self.received.len() > LONGEST_MESSAGE {
                self.received.clear();
            }

            let mut bytes = [0; 256];
            match self.port.read(&mut bytes) {
                Ok(0) => return Err(self.unplugged("the port has closed")),
                Ok(count) => self.received.extend(&bytes[..count]),
                Err(why) if matches!(why.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
                Err(why) => return Err(self.unplugged(why)),
            }
        }
    }

    /// Sends once, and returns the first reply that `read` makes sense of. Late replies to earlier
    /// questions are passed over.
    pub fn exchange<T>(
        &mut self,
        question: &str,
        patience: Duration,
        read: fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        self.received.clear();
        let _ = self.port.clear(serialport::ClearBuffer::Input);
        self.send(question)?;

        let mut deadline = Instant::now() + patience;
        while let Some(reply) = self.receive(deadline)? {
            if let Some(answer) = read(&reply) {
                return Ok(Some(answer));
            }
            deadline = deadline.min(Instant::now() + AFTER_NONSENSE);
            self.nonsense = Some(reply);
        }
        Ok(None)
    }

    /// For questions and commands that do no harm when they are sent again.
    pub fn ask<T>(&mut self, question: &str, read: fn(&str) -> Option<T>) -> Result<T> {
        self.nonsense = None;
        for _ in 0..TRIES {
            if let Some(answer) = self.exchange(question, REPLY, read)? {
                return Ok(answer);
            }
        }
        Err(match &self.nonsense {
            Some(reply) => self
                .error(format!("answers {reply:?} to `{}`", question.trim()))
                .help("check `kind` and `baud`"),
            None => self.silent(),
        })
    }

    /// Turns on RTS/CTS and raises DTR, where the port has those lines.
    pub fn use_handshake(&mut self) {
        let _ = self
            .port
            .set_flow_control(serialport::FlowControl::Hardware);
        let _ = self.port.write_data_terminal_ready(true);
    }

    pub fn error(&self, what: impl std::fmt::Display) -> Error {
        Error::turntable(format!("{} {what}", self.name))
    }

    pub fn silent(&self) -> Error {
        self.error("does not answer")
            .help("check its power, its cable, and `port` and `baud`")
    }

    fn unplugged(&self, why: impl std::fmt::Display) -> Error {
        self.error(format!("is gone: {why}"))
            .help("check its cable")
    }
}
