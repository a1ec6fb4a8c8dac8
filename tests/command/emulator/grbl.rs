//! GRBL 1.1 on an Arduino.

use super::{Controller, Platter};

const BOOT_TICKS: u32 = 60;

/// The byte that resets the controller, which is Ctrl-X.
const SOFT_RESET: u8 = 0x18;

/// The controller has this work offset stored, which must not affect where aurig turns the table.
const WORK_OFFSET: f64 = 17.0;

#[derive(Default)]
pub struct Grbl {
    /// The setting `$22=1`, which locks the controller until it has homed. The homing switch is at
    /// the platter's angle 0.
    pub homing: bool,
    /// The board is an Arduino Leonardo, which does not restart when its port opens. This one also
    /// reports work positions instead of machine positions.
    pub leonardo: bool,
    /// The controller raises a limit alarm when the platter passes this angle.
    pub limit: Option<f64>,
    pub state: State,
}

#[derive(Default)]
pub struct State {
    zero: f64,
    boot_ticks_left: u32,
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
        let word = if state.locked {
            "Alarm"
        } else if state.held {
            "Hold:0"
        } else if platter.is_moving() {
            "Run"
        } else {
            "Idle"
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
                let offset = if codes.contains("G53") {
                    0.0
                } else {
                    WORK_OFFSET
                };
                platter.turn_to(state.zero + offset + x.parse::<f64>().unwrap());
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
            boot_ticks_left: BOOT_TICKS,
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
            _ if state.boot_ticks_left > 0 => {}
            b'?' if !state.seeking => return Some(line(&self.report(platter))),
            b'!' => {
                state.held = true;
                platter.halt();
            }
            SOFT_RESET => {
                let locked = state.locked || platter.is_moving();
                platter.halt();
                *state = State {
                    zero: state.zero,
                    boot_ticks_left: 5,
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
        if state.boot_ticks_left > 0 {
            state.boot_ticks_left -= 1;
            return (state.boot_ticks_left == 0).then(|| line("\r\nGrbl 1.1h ['$' for help]"));
        }
        if self.limit.is_some_and(|limit| platter.angle > limit) && !state.locked {
            platter.halt();
            state.locked = true;
            state.dwelling = false;
            return Some(line("ALARM:1"));
        }
        // A dwell and a homing cycle are confirmed when the platter has come to rest.
        let owes_confirmation = state.dwelling || state.seeking;
        if platter.is_moving() || state.held || !owes_confirmation {
            return None;
        }
        if state.seeking {
            state.zero = 1.0;
            state.locked = false;
        }
        state.dwelling = false;
        state.seeking = false;
        Some(line("ok"))
    }
}
