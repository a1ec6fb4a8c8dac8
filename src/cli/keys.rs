//! Turns single keys into controls, while a job runs in the foreground of a terminal.

#[cfg(not(unix))]
mod line_buffered;
#[cfg(unix)]
mod unix;

use std::collections::VecDeque;
use std::io::Write;
use std::time::Duration;

#[cfg(not(unix))]
use self::line_buffered::Keyboard;
#[cfg(unix)]
use self::unix::Keyboard;
use crate::experiment::Field;
use crate::operator::{Angles, Control};
use crate::rig::Route;

const ESCAPE: u8 = 0x1b;
const BACKSPACE: char = '\u{8}';
const DELETE: char = '\u{7f}';

/// The keys that move a source, each with the end of its arrow key's escape sequence.
const ARROWS: [(u8, u8); 4] = [(b'j', b'D'), (b'l', b'C'), (b'i', b'A'), (b'k', b'B')];

/// One press of a key moves a source by this many degrees.
const MOVE_DEGREES: f64 = 5.0;

/// The key that gives a control.
struct Binding {
    key: char,
    /// How the line of help describes the key.
    help: String,
}

/// The binding of a control. Answers and the choice of a sound are typed as numbers instead.
fn binding(control: Control) -> Option<Binding> {
    let bind = |key: char, help: &str| {
        let help = help.to_owned();
        Some(Binding { key, help })
    };
    match control {
        Control::Switch => bind(' ', "space: switch"),
        Control::Route(Route::Headphones) => bind('h', "h: headphones"),
        Control::Route(Route::Speakers) => bind('s', "s: speakers"),
        Control::A => bind('a', "a: A"),
        Control::B => bind('b', "b: B"),
        Control::Position(number) => {
            let digit = char::from_digit(number as u32, 10)?;
            bind(digit, &format!("{number}: position {number}"))
        }
        Control::Source(_) | Control::Answer(_) | Control::Move(_) | Control::MoveBy(_) => None,
        Control::Next => bind('n', "n: next sound"),
        Control::Zero => bind('z', "z: zero the tracker"),
        Control::Stop => bind('q', "q: stop"),
    }
}

/// Reads controls from the keyboard. Until this is dropped, the terminal passes on each key at once
/// and does not echo it.
pub struct KeyControls {
    offered: Vec<Control>,
    keyboard: Keyboard,
    /// Whether the question has only options to choose from, so that one digit is a whole answer.
    is_multiple_choice: bool,
    /// The number that is being typed, in any other kind of question.
    typed_number: String,
    /// Keys that have been read, but not yet interpreted.
    pending_keys: VecDeque<u8>,
}

impl KeyControls {
    /// Returns `None` unless standard input is a terminal that this process may read.
    pub fn take_over(offered: &[Control]) -> Option<Self> {
        Some(Self {
            offered: offered.to_vec(),
            keyboard: Keyboard::open()?,
            is_multiple_choice: true,
            typed_number: String::new(),
            pending_keys: VecDeque::new(),
        })
    }

    fn takes_answers(&self) -> bool {
        Control::Answer(0.0).is_among(&self.offered)
    }

    /// One line that lists the keys.
    pub fn help(&self) -> String {
        if self.takes_answers() {
            return "n: go on   z: zero the tracker   q: stop".into();
        }
        let bindings = self.offered.iter().copied().filter_map(binding);
        let mut entries: Vec<String> = bindings.map(|binding| binding.help).collect();
        if self.move_for('j').is_some() {
            entries.push("j, l: move left, right".into());
        }
        if self.move_for('i').is_some() {
            entries.push("i, k: move up, down".into());
        }
        entries.join("   ")
    }

    /// The move that a key gives, if the job offers moves of that angle.
    fn move_for(&self, key: char) -> Option<Control> {
        let offered = self.offered.iter().find_map(|control| match control {
            Control::MoveBy(angles) => Some(angles),
            _ => None,
        })?;
        let step = match key {
            'j' => Angles::azimuth(MOVE_DEGREES),
            'l' => Angles::azimuth(-MOVE_DEGREES),
            'i' if offered.elevation.is_some() => Angles::elevation(MOVE_DEGREES),
            'k' if offered.elevation.is_some() => Angles::elevation(-MOVE_DEGREES),
            _ => return None,
        };
        Some(Control::MoveBy(step))
    }

    /// Prepares for a question with these fields, and forgets what was typed before it.
    pub fn begin_question(&mut self, fields: &[Field]) {
        self.is_multiple_choice = fields
            .iter()
            .all(|field| matches!(field, Field::Choice { .. }));
        self.typed_number.clear();
        self.pending_keys.clear();
    }

    /// The next control that has been typed. Waits for a key for `timeout` at most.
    pub fn next_control(&mut self, timeout: Duration) -> Option<Control> {
        if self.pending_keys.is_empty() {
            self.pending_keys = plain_keys(&self.keyboard.read(timeout));
        }
        while let Some(key) = self.pending_keys.pop_front() {
            if let Some(control) = self.interpret(key) {
                return Some(control);
            }
        }
        None
    }

    fn interpret(&mut self, key: u8) -> Option<Control> {
        let key = char::from(key).to_ascii_lowercase();
        for &control in &self.offered {
            if binding(control).is_some_and(|binding| binding.key == key) {
                return Some(control);
            }
        }
        if !self.takes_answers() {
            self.move_for(key)
        } else if key == 'r' {
            // The key replays the first sound.
            Some(Control::Source(1))
        } else if self.is_multiple_choice {
            chosen_option(key)
        } else {
            self.type_number(key)
        }
    }

    /// Edits the number that is being typed. Enter gives the number as the answer, and `p` plays
    /// the sound with that number.
    fn type_number(&mut self, key: char) -> Option<Control> {
        match key {
            '\n' | '\r' => return Some(Control::Answer(self.finish_number()?)),
            'p' => return Some(Control::Source(self.finish_number()? as usize)),
            '0'..='9' | '-' | '.' => self.typed_number.push(key),
            ',' => self.typed_number.push('.'),
            BACKSPACE | DELETE => {
                self.typed_number.pop();
            }
            _ => return None,
        }
        echo(&format!("\r{:<12}", self.typed_number));
        None
    }

    /// Clears what has been typed, and returns it if it is a number.
    fn finish_number(&mut self) -> Option<f64> {
        let number = std::mem::take(&mut self.typed_number).parse().ok()?;
        echo("\n");
        Some(number)
    }
}

/// The keys among these `bytes`, with a letter for each arrow key. Any other escape sequence is
/// dropped with all that follows it, since its letters must not count as keys.
fn plain_keys(mut bytes: &[u8]) -> VecDeque<u8> {
    let mut keys = VecDeque::new();
    loop {
        match bytes {
            [ESCAPE, b'[' | b'O', end, rest @ ..]
                if let Some((key, _)) = ARROWS.iter().find(|(_, arrow)| arrow == end) =>
            {
                keys.push_back(*key);
                bytes = rest;
            }
            [] | [ESCAPE, ..] => return keys,
            [key, rest @ ..] => {
                keys.push_back(*key);
                bytes = rest;
            }
        }
    }
}

/// A digit chooses the option with that number, and the space bar chooses the first option.
fn chosen_option(key: char) -> Option<Control> {
    let number = if key == ' ' { 1 } else { key.to_digit(10)? };
    Some(Control::Answer(number.into()))
}

fn echo(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrow_keys_become_letters_and_other_escape_sequences_are_dropped() {
        assert_eq!(plain_keys(b"h\x1b[D\x1b[C\x1bOA\x1b[Bn"), b"hjlikn");
        assert_eq!(plain_keys(b"s\x1b[Hq"), b"s");
    }
}
