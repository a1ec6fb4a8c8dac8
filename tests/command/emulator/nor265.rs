//! The Norsonic Nor265, with an angle that does not wrap.

use super::{Controller, Platter};

#[derive(Default)]
pub struct Nor265 {
    /// The table is in local mode, in which it refuses every move.
    pub local: bool,
    pub state: State,
}

#[derive(Default)]
pub struct State {
    zero: f64,
    homed: bool,
    error: Option<char>,
    line: String,
}

impl Controller for Nor265 {
    fn restart(&mut self, platter: &mut Platter) {
        platter.halt();
        self.state = State {
            zero: platter.angle,
            ..State::default()
        };
    }

    fn receive(&mut self, byte: u8, platter: &mut Platter) -> Option<Vec<u8>> {
        let state = &mut self.state;
        if byte != b';' {
            state.line.push(byte.into());
            return None;
        }
        let line = std::mem::take(&mut state.line);
        match line.split_once(' ').unwrap_or((&line, "")) {
            ("AN", _) => return Some(format!("{:.2}\r\n", platter.angle - state.zero).into()),
            ("FS", _) => {
                let mode = if self.local { 'L' } else { 'R' };
                let busy = if platter.is_moving() { 'B' } else { '@' };
                let homed = if state.homed { 'H' } else { 'U' };
                let error = state.error.take().unwrap_or('@');
                return Some(format!("{mode}{busy}{homed}@{error}@@@\r\n").into());
            }
            ("SP", _) => platter.halt(),
            _ if self.local => state.error = Some('X'),
            ("GR", degrees) => platter.turn_to(platter.angle + degrees.parse::<f64>().unwrap()),
            ("GH", _) => {
                platter.turn_to(0.0);
                state.zero = 0.0;
                state.homed = true;
            }
            ("TR", _) => {}
            _ => state.error = Some('E'),
        }
        None
    }
}
