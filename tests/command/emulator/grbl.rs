//! GRBL 1.1 on an Arduino.

use super::{Controller, Platter};

const BOOT_TICKS: u32 = 60;

/// A stored work offset, which must not matter.
const WORK_OFFSET: f64 = 17.0;

#[derive(Default)]
pub struct Grbl {
    /// `$22=1`: locked until homed. The switch is at the platter's angle 0.
    pub homing: bool,
    /// It does not restart when its port opens, and reports work positions.
    pub leonardo: bool,
    /// Raises a limit alarm past this angle.
    pub limit: Option<f64>,
    pub state: State,
}

#[derive(Default)]
pub struct State {
    zero: f64,
    booting: u32,
    locked: bool,
    held: bool,
    dwelling: bool,
    seeking: bool,
    reports: u32,
    line: String,
}

impl Grbl {
    fn report(&mut self, platter: &Platter) -> String {
        let state = &mut self.state;
        let word = match (state.locked, state.held, platter.is_moving()) {
            (true, ..) => "Alarm",
            (_, true, _) => "Hold:0",
            (.., true) => "Run",
            _ => "Idle",
        };
        let machine = platter.angle - state.zero;
        let (name, x) = if self.leonardo {
            ("WPos", machine - WORK_OFFSET)
        } else {
            ("MPos", machine)
        };
        state.reports += 1;
        let offset = if state.reports % 10 == 7 {
            format!("|WCO:{WORK_OFFSET:.3},0.000,0.000")
        } else {
            String::new()
        };
        format!("<{word}|{name}:{x:.3},0.000,0.000|FS:0,0{offset}>")
    }

    fn execute(&mut self, line: &str, platter: &mut Platter) -> Option<String> {
        let state = &mut self.state;
        let reply = match line.split_once('X') {
            _ if line == "$$" => "$13=0\r\n$100=80.000\r\nok",
            _ if line == "$H" && self.homing => {
                platter.turn_to(0.0);
                state.seeking = true;
                return None;
            }
            _ if line == "$H" => "error:5",
            _ if state.locked => "error:9",
            _ if line.starts_with("G4P") => {
                state.dwelling = true;
                return None;
            }
            Some((codes, x)) if codes.contains("G90") => {
                let origin = state.zero
                    + if codes.contains("G53") {
                        0.0
                    } else {
                        WORK_OFFSET
                    };
                platter.turn_to(origin + x.parse::<f64>().unwrap());
                "ok"
            }
            _ => "error:20",
        };
        Some(reply.to_owned())
    }
}

fn line(text: &str) -> Vec<u8> {
    format!("{text}\r\n").into()
}

impl Controller for Grbl {
    fn restart(&mut self, platter: &mut Platter) {
        platter.halt();
        self.state = State {
            zero: platter.angle,
            booting: BOOT_TICKS,
            locked: self.homing,
            ..State::default()
        };
    }

    fn port_opened(&mut self, platter: &mut Platter) {
        if !self.leonardo {
            self.restart(platter);
        }
    }

    fn receive(&mut self, byte: u8, platter: &mut Platter) -> Option<Vec<u8>> {
        let state = &mut self.state;
        match byte {
            _ if state.booting > 0 => {}
            b'?' if !state.seeking => return Some(line(&self.report(platter))),
            b'!' => {
                state.held = true;
                platter.halt();
            }
            0x18 => {
                let locked = state.locked || platter.is_moving();
                platter.halt();
                *state = State {
                    zero: state.zero,
                    booting: 5,
                    locked,
                    ..State::default()
                };
            }
            b'\n' => {
                let text = std::mem::take(&mut state.line);
                return self.execute(&text, platter).map(|reply| line(&reply));
            }
            b' ' | b'?' => {}
            other => state.line.push(other.into()),
        }
        None
    }

    fn tick(&mut self, platter: &mut Platter) -> Option<Vec<u8>> {
        let state = &mut self.state;
        if state.booting > 0 {
            state.booting -= 1;
            return (state.booting == 0).then(|| line("\r\nGrbl 1.1h ['$' for help]"));
        } else if self.limit.is_some_and(|limit| platter.angle > limit) && !state.locked {
            platter.halt();
            (state.locked, state.dwelling) = (true, false);
            return Some(line("ALARM:1"));
        } else if platter.is_moving() || state.held || !(state.dwelling || state.seeking) {
            return None;
        }
        if state.seeking {
            (state.zero, state.locked) = (1.0, false);
        }
        (state.dwelling, state.seeking) = (false, false);
        Some(line("ok"))
    }
}
