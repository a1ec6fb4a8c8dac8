//! The LinearX LT360.

use super::{Controller, Platter};

#[derive(Default)]
pub struct Lt360 {
    zero: f64,
    line: String,
}

impl Controller for Lt360 {
    fn restart(&mut self, platter: &mut Platter) {
        platter.halt();
        self.zero = platter.angle;
    }

    fn receive(&mut self, byte: u8, platter: &mut Platter) -> Option<Vec<u8>> {
        if byte != b'\r' {
            self.line.push(byte.into());
            return None;
        }
        let line = std::mem::take(&mut self.line);
        let reading = (platter.angle - self.zero).rem_euclid(360.0);
        let reply = match line.split(' ').collect::<Vec<_>>()[..] {
            ["Goto", direction, target] => {
                // A move to the angle at which the table stands goes once around.
                let sign = if direction == "CCW" { 1.0 } else { -1.0 };
                let back = (sign * (reading - target.parse::<f64>().unwrap())).rem_euclid(360.0);
                platter.turn_to(platter.angle + sign * (360.0 - back));
                "Ok".into()
            }
            ["Get", "Position"] => format!("{reading:+06.1}"),
            ["Get", "Moving"] => if platter.is_moving() { "CCW" } else { "NO" }.into(),
            ["Set", "MoveAbort"] => {
                platter.halt();
                "Ok".into()
            }
            ["Set", _, _] => "Ok".into(),
            _ => "Error".into(),
        };
        Some(format!("{reply}\0").into())
    }
}
