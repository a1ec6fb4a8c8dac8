//! Single keys as controls, while a job runs in the foreground of a terminal.

use std::collections::VecDeque;
use std::io::Write;
use std::time::Duration;

use crate::experiment::Field;
use crate::operator::Control;
use crate::rig::Route;

const ESCAPE: u8 = 0x1b;

/// The key of a control, and what the help calls it.
fn binding(control: Control) -> Option<(char, String)> {
    Some(match control {
        Control::Switch => (' ', "space: switch".into()),
        Control::Route(Route::Headphones) => ('h', "h: headphones".into()),
        Control::Route(Route::Speakers) => ('s', "s: speakers".into()),
        Control::A => ('a', "a: A".into()),
        Control::B => ('b', "b: B".into()),
        Control::Position(n) => (
            char::from_digit(n as u32, 10)?,
            format!("{n}: position {n}"),
        ),
        Control::Source(_) | Control::Answer(_) => return None,
        Control::Next => ('n', "n: next sound".into()),
        Control::Zero => ('z', "z: zero the tracker".into()),
        Control::Stop => ('q', "q: stop".into()),
    })
}

/// The terminal gives keys at once and does not show them, until this is dropped.
pub struct Keys {
    offered: Vec<Control>,
    input: system::Input,
    /// Whether a digit answers at once, and else the number so far.
    is_choosing: bool,
    typed: String,
    /// Keys that have come together, and wait for their turn.
    waiting: VecDeque<u8>,
}

impl Keys {
    /// None unless standard input is a terminal that this process may read.
    pub fn take_over(offered: &[Control]) -> Option<Self> {
        Some(Self {
            offered: offered.to_vec(),
            input: system::Input::open()?,
            is_choosing: true,
            typed: String::new(),
            waiting: VecDeque::new(),
        })
    }

    fn takes_answers(&self) -> bool {
        Control::Answer(0.0).is_among(&self.offered)
    }

    pub fn help(&self) -> String {
        if self.takes_answers() {
            return "n: go on   z: zero the tracker   q: stop".into();
        }
        let helps = self.offered.iter().filter_map(|own| Some(binding(*own)?.1));
        helps.collect::<Vec<_>>().join("   ")
    }

    /// Gets ready for a new question.
    pub fn expect(&mut self, fields: &[Field]) {
        self.is_choosing = fields.iter().all(|own| matches!(own, Field::Choice { .. }));
        self.typed.clear();
        self.waiting.clear();
    }

    pub fn control(&mut self, patience: Duration) -> Option<Control> {
        if self.waiting.is_empty() {
            // An arrow key is an escape and some further bytes, of which one is a letter.
            let keys = self.input.keys(patience).into_iter().flatten();
            self.waiting.extend(keys.take_while(|own| *own != ESCAPE));
        }
        std::iter::from_fn(|| self.waiting.pop_front().map(|own| self.take(own)))
            .flatten()
            .next()
    }

    fn take(&mut self, key: u8) -> Option<Control> {
        let key = char::from(key).to_ascii_lowercase();
        let is_meant = |own: &Control| binding(*own).is_some_and(|(own, _)| own == key);
        let bound = self.offered.iter().copied().find(is_meant);
        bound.or_else(|| self.takes_answers().then(|| self.answer(key))?)
    }

    fn answer(&mut self, key: char) -> Option<Control> {
        match key {
            'r' => return Some(Control::Source(1)),
            ' ' if self.is_choosing => return Some(Control::Answer(1.0)),
            _ if self.is_choosing => {
                return key.to_digit(10).map(|own| Control::Answer(own.into()));
            }
            '0'..='9' | '-' | '.' | ',' => self.typed.push(if key == ',' { '.' } else { key }),
            '\u{8}' | '\u{7f}' => drop(self.typed.pop()),
            'p' | '\n' | '\r' => {
                let number: f64 = std::mem::take(&mut self.typed).parse().ok()?;
                echo("\n");
                return Some(if key == 'p' {
                    Control::Source(number as usize)
                } else {
                    Control::Answer(number)
                });
            }
            _ => return None,
        }
        echo(&format!("\r{:<12}", self.typed));
        None
    }
}

fn echo(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

#[cfg(unix)]
mod system {
    use rustix::event::{PollFd, PollFlags, poll};
    use rustix::stdio::stdin;
    use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};

    /// With the modes to put back.
    pub struct Input(Termios);

    /// A job in the background that touches the terminal is stopped, sound and all.
    fn is_foreground() -> bool {
        termios::tcgetpgrp(stdin()).is_ok_and(|group| group == rustix::process::getpgrp())
    }

    impl Input {
        pub fn open() -> Option<Self> {
            let before = termios::tcgetattr(stdin())
                .ok()
                .filter(|_| is_foreground())?;
            let mut modes = before.clone();
            modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
            modes.special_codes[SpecialCodeIndex::VMIN] = 1;
            termios::tcsetattr(stdin(), OptionalActions::Flush, &modes).ok()?;
            Some(Self(before))
        }

        pub fn keys(&self, patience: super::Duration) -> Option<Vec<u8>> {
            let mut waiting = [PollFd::from_borrowed_fd(stdin(), PollFlags::IN)];
            if poll(&mut waiting, Some(&patience.try_into().ok()?)) != Ok(1) {
                return None;
            }
            let mut bytes = [0; 256];
            match is_foreground().then(|| rustix::io::read(stdin(), &mut bytes)) {
                Some(Ok(count @ 1..)) => return Some(bytes[..count].to_vec()),
                // The terminal is gone or is another's, and will be ready again at once.
                _ => std::thread::sleep(patience),
            }
            None
        }
    }

    impl Drop for Input {
        fn drop(&mut self) {
            if is_foreground() {
                let _ = termios::tcsetattr(stdin(), OptionalActions::Now, &self.0);
            }
        }
    }
}

#[cfg(not(unix))]
mod system {
    use std::io::{IsTerminal, Read, stdin};
    use std::sync::mpsc::{self, Receiver};

    /// Here keys arrive when Enter follows them.
    pub struct Input(Receiver<u8>);

    impl Input {
        pub fn open() -> Option<Self> {
            let (sender, receiver) = mpsc::channel();
            let pass_on = move || {
                stdin()
                    .lock()
                    .bytes()
                    .map_while(Result::ok)
                    .try_for_each(|key| sender.send(key))
            };
            stdin().is_terminal().then(|| std::thread::spawn(pass_on))?;
            Some(Self(receiver))
        }

        pub fn keys(&self, patience: super::Duration) -> Option<Vec<u8>> {
            self.0.recv_timeout(patience).ok().map(|own| vec![own])
        }
    }
}
