//! Reads keys on systems other than Unix. There a key arrives only when Enter follows it.

use std::io::{IsTerminal, Read, stdin};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

pub struct Keyboard {
    keys: Receiver<u8>,
}

impl Keyboard {
    /// Returns `None` unless standard input is a terminal.
    pub fn open() -> Option<Self> {
        if !stdin().is_terminal() {
            return None;
        }
        let (sender, keys) = mpsc::channel();
        std::thread::spawn(move || forward_keys(&sender));
        Some(Self { keys })
    }

    /// The next byte that has been typed, if one comes within `timeout`.
    pub fn read(&self, timeout: Duration) -> Vec<u8> {
        match self.keys.recv_timeout(timeout) {
            Ok(key) => vec![key],
            Err(_) => Vec::new(),
        }
    }
}

fn forward_keys(sender: &Sender<u8>) {
    for key in stdin().lock().bytes().map_while(Result::ok) {
        if sender.send(key).is_err() {
            return;
        }
    }
}
