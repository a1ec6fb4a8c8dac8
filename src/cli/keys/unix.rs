//! Reads keys from a Unix terminal as soon as they are pressed, without echo.

use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::stdio::stdin;
use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};

pub struct Keyboard {
    /// The terminal's settings from before, which are restored when this is dropped.
    original_modes: Termios,
}

impl Keyboard {
    /// Returns `None` unless standard input is a terminal with this process in its foreground.
    pub fn open() -> Option<Self> {
        let original_modes = termios::tcgetattr(stdin()).ok()?;
        if !is_foreground() {
            return None;
        }
        let mut modes = original_modes.clone();
        modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
        modes.special_codes[SpecialCodeIndex::VMIN] = 1;
        termios::tcsetattr(stdin(), OptionalActions::Flush, &modes).ok()?;
        Some(Self { original_modes })
    }

    /// The bytes that have been typed. Waits for the first byte for `timeout` at most.
    pub fn read(&self, timeout: Duration) -> Vec<u8> {
        if !is_readable_within(timeout) {
            return Vec::new();
        }
        let mut bytes = [0; 256];
        if is_foreground()
            && let Ok(count @ 1..) = rustix::io::read(stdin(), &mut bytes)
        {
            return bytes[..count].to_vec();
        }
        // The terminal is gone, or belongs to another process. It will be readable again at once,
        // so the caller would spin without this wait.
        std::thread::sleep(timeout);
        Vec::new()
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        if is_foreground() {
            let _ = termios::tcsetattr(stdin(), OptionalActions::Now, &self.original_modes);
        }
    }
}

/// The system stops a background process that touches the terminal, and with it the sound.
fn is_foreground() -> bool {
    termios::tcgetpgrp(stdin()).is_ok_and(|group| group == rustix::process::getpgrp())
}

fn is_readable_within(timeout: Duration) -> bool {
    let Ok(timeout) = timeout.try_into() else {
        return false;
    };
    let mut descriptors = [PollFd::from_borrowed_fd(stdin(), PollFlags::IN)];
    poll(&mut descriptors, Some(&timeout)) == Ok(1)
}
