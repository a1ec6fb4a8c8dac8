//! A listener's MIDI buttons. They use the same ports as trackers, but give presses and not poses.

use std::sync::mpsc::{self, Receiver, SyncSender};

use serde::Deserialize;

use super::midi::{self, CONTROL_CHANGE, MessageSplitter, NOTE_ON};
use super::port::{Address, Port};
use crate::error::{Error, Result};

/// A button that sends control changes is down from this value on.
const DOWN_THRESHOLD: u8 = 64;

/// How many reads of the port may wait to be collected.
const BACKLOG: usize = 64;

/// The rig file's `[buttons]`. A button is named by the number of its note or of its controller.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    port: String,
    /// The buttons for the first answer, the second, and so on.
    answers: Vec<u8>,
    /// The button that plays the sound again.
    replay: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Press {
    /// The number of the answer, counted from 1.
    Answer(usize),
    Replay,
}

impl Settings {
    /// The press that a MIDI message means. Releasing a button is not a press.
    fn press(&self, message: &[u8]) -> Option<Press> {
        let &[status, button, value] = message else {
            return None;
        };
        let is_down = match midi::message_type(status) {
            NOTE_ON => value > 0,
            CONTROL_CHANGE => value >= DOWN_THRESHOLD,
            _ => false,
        };
        if !is_down {
            return None;
        }
        if let Some(index) = self.answers.iter().position(|answer| *answer == button) {
            return Some(Press::Answer(index + 1));
        }
        (self.replay == Some(button)).then_some(Press::Replay)
    }

    fn address(&self) -> Result<Address> {
        let as_tracker = super::Settings {
            port: Some(self.port.clone()),
            ..Default::default()
        };
        as_tracker
            .midi_address(None, false)
            .map_err(|_| Error::input("the buttons need a `port`"))
    }
}

/// Buttons that are being read on a thread. Dropping this closes their port.
pub struct Buttons(Receiver<Result<Vec<Press>>>);

impl Buttons {
    pub fn open(settings: &Settings) -> Result<Self> {
        let address = settings.address()?;
        let port = address.open().map_err(|why| {
            Error::tracker(format!("cannot open the buttons at {address}: {why}"))
                .help(address.advice())
        })?;
        let (sender, receiver) = mpsc::sync_channel(BACKLOG);
        let settings = settings.clone();
        std::thread::spawn(move || {
            if let Err(why) = forward_presses(port, &settings, &sender) {
                let error = Error::tracker(format!("the buttons at {address} are gone: {why}"));
                let _ = sender.send(Err(error));
            }
        });
        Ok(Self(receiver))
    }

    /// The presses since the last call.
    pub fn presses(&self) -> Result<Vec<Press>> {
        let mut presses = Vec::new();
        for batch in self.0.try_iter() {
            presses.extend(batch?);
        }
        Ok(presses)
    }
}

/// Reads the port until it fails, or until the [`Buttons`] are dropped.
fn forward_presses(
    mut port: Box<dyn Port>,
    settings: &Settings,
    sender: &SyncSender<Result<Vec<Press>>>,
) -> std::io::Result<()> {
    let mut splitter = MessageSplitter::default();
    loop {
        let messages = splitter.split(&port.receive()?);
        let presses = messages
            .iter()
            .filter_map(|message| settings.press(message));
        // An empty batch is sent too, because a failed send is what ends this thread.
        if sender.send(Ok(presses.collect())).is_err() {
            return Ok(());
        }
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
        let presses: Vec<Press> = MessageSplitter::default()
            .split(&bytes)
            .iter()
            .filter_map(|message| settings.press(message))
            .collect();
        assert_eq!(presses, [Press::Answer(2), Press::Answer(1), Press::Replay]);
    }
}
