//! The Brüel & Kjær 9640 at GPIB address 10, behind a Prologix adapter.

use super::{Controller, Platter};

/// A move lasts at least this many ticks, and until the service request line has been read twice. A
/// real move lasts far longer than that, and a test must not depend on how busy the machine is.
const RAMP_TICKS: u32 = 30;

#[derive(Default)]
pub struct Bk9640 {
    /// The table never raises its service request.
    pub mute: bool,
    /// The table never withdraws its service request, not even after a serial poll.
    pub sticky: bool,
    pub state: State,
}

#[derive(Default)]
pub struct State {
    addressed: bool,
    prepared_degrees: Option<f64>,
    ramp_ticks_left: Option<u32>,
    request_reads: u32,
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
                state.request_reads += 1;
                return Some(format!("{}\r\n", u8::from(state.request)).into());
            }
            _ if !state.addressed => {}
            ("++spoll", _) => {
                let status = 64 * u8::from(state.request);
                state.request &= self.sticky;
                return Some(format!("{status}\r\n").into());
            }
            ("Turn_rel", degrees) => {
                state.prepared_degrees = degrees.parse::<i32>().ok().map(f64::from)
            }
            ("Start", _) => {
                platter.turn_to(platter.angle + state.prepared_degrees.take()?);
                state.ramp_ticks_left = Some(RAMP_TICKS);
                state.request_reads = 0;
            }
            ("Stop", _) => {
                platter.halt();
                state.ramp_ticks_left = None;
            }
            _ => {}
        }
        None
    }

    fn tick(&mut self, platter: &mut Platter) -> Option<Vec<u8>> {
        let state = &mut self.state;
        state.ramp_ticks_left = state.ramp_ticks_left.map(|ticks| ticks.saturating_sub(1));
        if state.ramp_ticks_left == Some(0) && state.request_reads >= 2 && !platter.is_moving() {
            state.ramp_ticks_left = None;
            state.request = !self.mute;
        }
        None
    }
}
