//! A serial port that carries a controller's text messages.
//!
//! A message ends at a terminator byte, however the bytes are split among reads.

use std::io::{ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use serialport::{SerialPort, StopBits};

use super::Settings;
use crate::clock::POLL_INTERVAL;
use crate::error::{Error, Result};

/// How long a controller may take to reply.
pub const REPLY_TIMEOUT: Duration = Duration::from_millis(1500);

/// How often a question that can safely be repeated is asked.
pub const ATTEMPTS: usize = 3;

/// How long the right reply may still take after a wrong one.
const TIMEOUT_AFTER_BAD_REPLY: Duration = Duration::from_millis(250);

/// No message is this long. More bytes without a terminator are noise, as from a wrong baud rate.
const LONGEST_MESSAGE: usize = 1024;

pub struct SerialLink {
    port: Box<dyn SerialPort>,
    name: String,
    terminator: u8,
    /// The bytes that have been read, and not yet returned as a message.
    received: Vec<u8>,
    /// The latest reply that could not be parsed, for the error message.
    bad_reply: Option<String>,
}

impl SerialLink {
    pub fn open(
        settings: &Settings,
        default_baud: u32,
        stop_bits: StopBits,
        terminator: u8,
    ) -> Result<Self> {
        let path = settings.port.as_deref().unwrap_or_default();
        let name = format!("the {} turntable on {path}", settings.kind);
        let port = serialport::new(path, settings.baud.unwrap_or(default_baud))
            .stop_bits(stop_bits)
            .timeout(POLL_INTERVAL)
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
            bad_reply: None,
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
            if let Some(message) = self.take_message() {
                tracing::trace!("< {message:?}");
                return Ok(Some(message));
            }
            if Instant::now() >= deadline {
                return Ok(None);
            }
            if self.received.len() > LONGEST_MESSAGE {
                self.received.clear();
            }
            self.read_port()?;
        }
    }

    /// Removes the first complete message from the received bytes.
    fn take_message(&mut self) -> Option<String> {
        let end = self
            .received
            .iter()
            .position(|byte| *byte == self.terminator)?;
        let bytes: Vec<u8> = self.received.drain(..=end).collect();
        Some(String::from_utf8_lossy(&bytes[..end]).trim().to_owned())
    }

    /// Waits briefly for more bytes.
    fn read_port(&mut self) -> Result<()> {
        let mut bytes = [0; 256];
        match self.port.read(&mut bytes) {
            Ok(0) => return Err(self.unplugged("the port has closed")),
            Ok(count) => self.received.extend(&bytes[..count]),
            Err(why) if matches!(why.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
            Err(why) => return Err(self.unplugged(why)),
        }
        Ok(())
    }

    /// Sends `question` once, and returns the first reply that `parse` accepts. Late replies to
    /// earlier questions are skipped.
    pub fn exchange<T>(
        &mut self,
        question: &str,
        timeout: Duration,
        parse: fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        self.received.clear();
        let _ = self.port.clear(serialport::ClearBuffer::Input);
        self.send(question)?;

        let mut deadline = Instant::now() + timeout;
        while let Some(reply) = self.receive(deadline)? {
            if let Some(answer) = parse(&reply) {
                return Ok(Some(answer));
            }
            deadline = deadline.min(Instant::now() + TIMEOUT_AFTER_BAD_REPLY);
            self.bad_reply = Some(reply);
        }
        Ok(None)
    }

    /// Sends `question` until a reply can be parsed, or the attempts are used up. Use this only for
    /// questions and commands that do no harm when they are sent again.
    pub fn ask<T>(&mut self, question: &str, parse: fn(&str) -> Option<T>) -> Result<T> {
        self.bad_reply = None;
        for _ in 0..ATTEMPTS {
            if let Some(answer) = self.exchange(question, REPLY_TIMEOUT, parse)? {
                return Ok(answer);
            }
        }
        Err(match &self.bad_reply {
            Some(reply) => self
                .error(format!("answers {reply:?} to `{}`", question.trim()))
                .help("check `kind` and `baud`"),
            None => self.no_answer(),
        })
    }

    /// Turns on RTS/CTS and raises DTR, where the port has those lines.
    pub fn use_handshake(&mut self) {
        let _ = self
            .port
            .set_flow_control(serialport::FlowControl::Hardware);
        let _ = self.port.write_data_terminal_ready(true);
    }

    /// An error about this table. `what` continues a sentence that begins with the table's name.
    pub fn error(&self, what: impl std::fmt::Display) -> Error {
        Error::turntable(format!("{} {what}", self.name))
    }

    pub fn no_answer(&self) -> Error {
        self.error("does not answer")
            .help("check its power, its cable, and `port` and `baud`")
    }

    fn unplugged(&self, why: impl std::fmt::Display) -> Error {
        self.error(format!("is gone: {why}"))
            .help("check its cable")
    }
}
