//! The Brüel & Kjær 9640 at GPIB address 10, behind a Prologix adapter.

use super::{Controller, Platter};

/// A move's ramps last so many ticks, and at least until the request line has been looked at
/// twice. A real move outlasts that by far, and a test must not depend on how busy the machine is.
const RAMP_TICKS: u32 = 30;

#[derive(Default)]
pub struct Bk9640 {
    /// It never raises its request.
    pub mute: bool,
    /// A serial poll does not withdraw its request, and neither does anything else.
    pub sticky: bool,
    pub state: State,
}

#[derive(Default)]
pub struct State {
    addressed: bool,
    prepared: Option<f64>,
    ramp: Option<u32>,
    looks: u32,
    request: bool,
    line: String,
}

impl Controller for Bk9640 {
    fn restart(&mut self, platter: &mut Platter) {
        platter.halt();
        self.state = State::default();
    }

    fn receive(&mut self, byte: u8, platter: &mut Platter) -> Option<Vec<u8>> {
        let state = &mut self.state;
        if byte != b'\n' {
            state.line.push(byte.into());
            return None;
        }
        let line = std::mem::take(&mut state.line);
        match line.split_once(' ').unwrap_or((&line, "")) {
            ("++addr", address) => state.addressed = address == "10",
            ("++srq", _) => {
                state.looks += 1;
                return Some(format!("{}\r\n", u8::from(state.request)).into());
            }
            _ if !state.addressed => {}
            ("++spoll", _) => {
                let status = 64 * u8::from(state.request);
                state.request &= self.sticky;
                return Some(format!("{status}\r\n").into());
            }
            ("Turn_rel", degrees) => state.prepared = degrees.parse::<i32>().ok().map(f64::from),
            ("Start", _) => {
                platter.turn_to(platter.angle + state.prepared.take()?);
                (state.ramp, state.looks) = (Some(RAMP_TICKS), 0);
            }
            ("Stop", _) => {
                platter.halt();
                state.ramp = None;
            }
            _ => {}
        }
        None
    }

    fn tick(&mut self, platter: &mut Platter) -> Option<Vec<u8>> {
        let state = &mut self.state;
        state.ramp = state.ramp.map(|ticks| ticks.saturating_sub(1));
        if state.ramp == Some(0) && state.looks >= 2 && !platter.is_moving() {
            (state.ramp, state.request) = (None, !self.mute);
        }
        None
    }
}
