//! Steering a job while it runs, by key, over OSC or through the daemon.

use std::net::UdpSocket;
use std::sync::Once;
use std::time::Duration;

use rosc::{OscMessage, OscType};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Error, Result};
use crate::osc;
use crate::rig::Route;

/// A flood is worked off at so many datagrams for each look.
const DATAGRAMS_AT_ONCE: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "control", content = "to", rename_all = "kebab-case")]
pub enum Control {
    /// To the other route.
    Switch,
    Route(Route),
    /// To the route that is called A, or B.
    A,
    B,
    /// Counted from 1.
    Position(usize),
    /// One of the sounds, counted from 1.
    Source(usize),
    /// To the next of the sounds; in an experiment, on to the next block.
    Next,
    /// A listener's next value: the number of an option, an angle or a rating.
    Answer(f64),
    /// Takes the tracker's pose as level and straight ahead.
    Zero,
    /// Ends the job in good order.
    Stop,
}

impl Control {
    /// Whether it is among those that are `offered`. Where answers are, any answer and any sound is.
    pub fn is_among(self, offered: &[Self]) -> bool {
        let takes_answers = offered.iter().any(|own| matches!(own, Self::Answer(_)));
        offered.contains(&self)
            || (takes_answers && matches!(self, Self::Answer(_) | Self::Source(_)))
    }
}

/// Whoever steers from the front.
pub trait Operator {
    /// Offers these controls from now on. False if nobody is there to use them.
    fn attend(&self, offered: &[Control]) -> bool;

    /// The next one that has been asked for. It may wait for one, for `patience` at most.
    fn control(&self, patience: Duration) -> Option<Control>;

    /// The next that has come from a listener's page.
    fn reply(&self) -> Option<Reply> {
        None
    }
}

pub enum Signal {
    Control(Control),
    /// A value for each field.
    Whole(Vec<f64>),
}

/// Takes controls over OSC.
pub struct Remote(UdpSocket);

impl Remote {
    pub fn listen(address: &str) -> Result<Self> {
        let address = osc::listening_address(address).map_err(Error::input)?;
        let socket = UdpSocket::bind(address);
        socket.map(Self).map_err(|why| {
            Error::input(format!("cannot listen for controls on {address}: {why}"))
                .help("give an address of this computer that nothing else uses")
        })
    }

    /// Waits for the first datagram, for `patience` at most.
    pub fn controls(&self, patience: Duration) -> Vec<Control> {
        self.messages(patience).iter().filter_map(read).collect()
    }

    /// The same without waiting, and with answers that bring all of their values at once.
    pub fn signals(&self) -> Vec<Signal> {
        let signal = |own: &OscMessage| match (
            own.addr.as_str(),
            &own.args.iter().filter_map(osc::number).collect::<Vec<_>>()[..],
        ) {
            ("/aurig/answer", [single]) => Some(Signal::Control(Control::Answer(*single))),
            ("/aurig/answer", all) => Some(Signal::Whole(all.to_vec())),
            _ => read(own).map(Signal::Control),
        };
        self.messages(Duration::ZERO)
            .iter()
            .filter_map(signal)
            .collect()
    }

    fn messages(&self, patience: Duration) -> Vec<OscMessage> {
        // A socket refuses a time limit of zero.
        if self.0.set_read_timeout(Some(patience)).is_ok() {
            let _ = self
                .0
                .set_nonblocking(false)
                .and_then(|()| self.0.peek(&mut [0]));
        }
        let _ = self.0.set_nonblocking(true);
        let datagrams = std::iter::from_fn(|| osc::receive(&self.0).ok());
        datagrams
            .take(DATAGRAMS_AT_ONCE)
            .flat_map(|own| osc::messages(&own))
            .collect()
    }
}

fn read(message: &OscMessage) -> Option<Control> {
    let argument = message.args.first();
    let number = argument.and_then(osc::number);
    let word = match (message.addr.strip_prefix("/aurig/")?, argument) {
        ("position", _) => return number.map(|own| Control::Position(own as usize)),
        ("source", _) => return number.map(|own| Control::Source(own as usize)),
        ("route", Some(OscType::String(word))) => word,
        // A button sends 1 when it is pressed, and 0 when it is let go.
        _ if number == Some(0.0) => return None,
        (name, _) => name.trim_start_matches("route/"),
    };
    Some(match word.to_lowercase().as_str() {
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
            static SAID: Once = Once::new();
            SAID.call_once(|| tracing::warn!("there is no control {:?}", format!("{word:.60}")));
            return None;
        }
    })
}

/// Either a sound to play, counted from 1, or an answer.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Reply {
    /// The screen's.
    pub number: u32,
    pub play: Option<usize>,
    pub answer: Option<Vec<f64>>,
}
