//! Takes controls over OSC, at addresses such as `/aurig/switch` and `/aurig/position`.

mod moves;

use std::cell::Cell;
use std::net::UdpSocket;
use std::time::Duration;

use rosc::{OscMessage, OscType};

use self::moves::MoveParser;
use super::{Control, OperatorInput};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::rig::Route;
use crate::{input_warnings, osc};

/// One call reads at most this many datagrams, so that a flood does not hold up the job. A
/// panner that sends many objects must not build up a backlog either.
const DATAGRAMS_AT_ONCE: usize = 1024;

/// A socket at which controls arrive.
pub struct OscControls {
    socket: UdpSocket,
    /// Whether an unknown control has been reported.
    has_warned: Cell<bool>,
    moves: MoveParser,
}

impl OscControls {
    /// `address` is a port, or an IP:PORT.
    pub fn listen(address: &str) -> Result<Self> {
        let address = osc::listening_address(address).map_err(Error::input)?;
        let socket = UdpSocket::bind(address).map_err(|why| {
            Error::input(format!("cannot listen for controls on {address}: {why}"))
                .help("give an address of this computer that nothing else uses")
        })?;
        Ok(Self {
            socket,
            has_warned: Cell::new(false),
            moves: MoveParser::default(),
        })
    }

    /// The controls that have arrived. If there are none, this waits for `patience` at most.
    pub fn controls(&self, patience: Duration) -> Vec<Control> {
        let parse = |message: &OscMessage| {
            if MoveParser::is_for(&message.addr) {
                self.moves.parse(message).map(Control::Move)
            } else {
                self.parse_control(message)
            }
        };
        self.messages(patience).iter().filter_map(parse).collect()
    }

    /// The controls and the listener's answers that have arrived. This does not wait.
    pub fn inputs(&self) -> Vec<OperatorInput> {
        self.messages(Duration::ZERO)
            .iter()
            .filter_map(|message| self.parse_signal(message))
            .collect()
    }

    fn messages(&self, patience: Duration) -> Vec<OscMessage> {
        self.wait_for_datagram(patience);
        let _ = self.socket.set_nonblocking(true);
        let mut messages = Vec::new();
        for _ in 0..DATAGRAMS_AT_ONCE {
            let Ok(datagram) = osc::receive(&self.socket) else {
                break;
            };
            messages.extend(osc::messages(&datagram));
        }
        messages
    }

    /// A socket refuses a time limit of zero, and then there is no wait.
    fn wait_for_datagram(&self, patience: Duration) {
        if self.socket.set_read_timeout(Some(patience)).is_ok()
            && self.socket.set_nonblocking(false).is_ok()
        {
            let _ = self.socket.peek(&mut [0]);
        }
    }

    fn parse_signal(&self, message: &OscMessage) -> Option<OperatorInput> {
        if message.addr != "/aurig/answer" {
            return self.parse_control(message).map(OperatorInput::Control);
        }
        let values: Vec<f64> = message.args.iter().filter_map(osc::number).collect();
        Some(match values[..] {
            [value] => OperatorInput::Control(Control::Answer(value)),
            _ => OperatorInput::WholeAnswer(values),
        })
    }

    fn parse_control(&self, message: &OscMessage) -> Option<Control> {
        let name = message.addr.strip_prefix("/aurig/")?;
        let argument = message.args.first();
        let number = argument.and_then(osc::number);
        match (name, argument) {
            ("position", _) => Some(Control::Position(number? as usize)),
            ("source", _) => Some(Control::Source(number? as usize)),
            ("route", Some(OscType::String(word))) => self.control_named(word),
            // A button sends 1 when it is pressed, and 0 when it is let go.
            _ if number == Some(0.0) => None,
            _ => self.control_named(name.trim_start_matches("route/")),
        }
    }

    /// Only the first unknown name is reported, since a sender may repeat it many times a second.
    fn control_named(&self, name: &str) -> Option<Control> {
        Some(match name.to_lowercase().as_str() {
            "headphones" => Control::Route(Route::Headphones),
            "speakers" => Control::Route(Route::Speakers),
            "a" => Control::A,
            "b" => Control::B,
            "switch" => Control::Switch,
            "next" => Control::Next,
            "replay" => Control::Source(1),
            button if let Some(Ok(number)) = button.strip_prefix("answer/").map(str::parse) => {
                Control::Answer(number)
            }
            "zero" => Control::Zero,
            "stop" => Control::Stop,
            _ => {
                if !self.has_warned.replace(true) {
                    let message = format!("there is no control {:?}", format!("{name:.60}"));
                    input_warnings::warn(Code::ControlRefused, message);
                }
                return None;
            }
        })
    }
}
