//! A listener's MIDI buttons. They use the trackers' ports, and give presses in place of poses.

use std::sync::mpsc::{self, Receiver};

use serde::Deserialize;

use super::midi::Messages;
use crate::error::{Error, Result};

/// A button that sends control changes is down from this value on.
const DOWN: u8 = 64;

/// The rig file's `[buttons]`. Numbers are of notes, or of controllers.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    port: String,
    /// For the first answer, the second, and so on.
    answers: Vec<u8>,
    replay: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Press {
    /// Counted from 1.
    Answer(usize),
    Replay,
}

impl Settings {
    fn read(&self, message: &[u8]) -> Option<Press> {
        let (&[0x90..0xA0, number, 1..0x80] | &[0xB0..0xC0, number, DOWN..0x80]) = message else {
            return None;
        };
        let answer = self.answers.iter().position(|own| *own == number);
        answer
            .map(|own| Press::Answer(own + 1))
            .or((self.replay == Some(number)).then_some(Press::Replay))
    }
}

/// Dropping it closes the port.
pub struct Buttons(Receiver<Result<Vec<Press>>>);

impl Buttons {
    pub fn open(settings: &Settings) -> Result<Self> {
        let port = super::Settings {
            port: Some(settings.port.clone()),
            ..Default::default()
        };
        let address = port
            .midi(None, false)
            .map_err(|_| Error::input("the buttons need a `port`"))?;
        let mut port = address.open().map_err(|why| {
            Error::tracker(format!("cannot open the buttons at {address}: {why}"))
                .help(address.advice())
        })?;
        let ((sender, receiver), settings) = (mpsc::sync_channel(64), settings.clone());
        std::thread::spawn(move || {
            let mut messages = Messages::default();
            loop {
                let presses = port.receive().map(|own| {
                    messages
                        .split(&own)
                        .iter()
                        .filter_map(|own| settings.read(own))
                        .collect()
                });
                let presses = presses.map_err(|why| {
                    Error::tracker(format!("the buttons at {address} are gone: {why}"))
                });
                let is_gone = presses.is_err();
                if sender.send(presses).is_err() || is_gone {
                    return;
                }
            }
        });
        Ok(Self(receiver))
    }

    /// Those since the last call.
    pub fn presses(&self) -> Result<Vec<Press>> {
        Ok(self.0.try_iter().collect::<Result<Vec<_>>>()?.concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_button_counts_when_it_goes_down_and_not_when_it_comes_up() {
        let settings = Settings {
            port: String::new(),
            answers: vec![36, 37],
            replay: Some(40),
        };
        let bytes = [
            0x90, 37, 90, 37, 0, 36, 1, 0x80, 36, 64, 0xB3, 40, 127, 40, 0, 0x90, 50, 90,
        ];
        let presses: Vec<Press> = Messages::default()
            .split(&bytes)
            .iter()
            .filter_map(|own| settings.read(own))
            .collect();
        assert_eq!(presses, [Press::Answer(2), Press::Answer(1), Press::Replay]);
    }
}
