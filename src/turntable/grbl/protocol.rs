//! Parses the lines that GRBL 1.1 sends.

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// The controller has restarted or been reset.
    Banner,
    Ok,
    /// A command was refused with this error code.
    Refused(u32),
    Alarm(u32),
    Setting {
        number: u32,
        value: f64,
    },
    Report(Report),
    /// Feedback that does not matter here, or a garbled line.
    Other,
}

/// The reply to `?`. Positions are those of the X axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub state: String,
    pub machine: Option<f64>,
    pub work: Option<f64>,
    /// The machine position minus the work position. Only some reports have it.
    pub offset: Option<f64>,
}

impl Report {
    /// `Hold:0` means that a feed hold has finished braking.
    pub fn is_at_rest(&self) -> bool {
        matches!(self.state.as_str(), "Hold:0" | "Idle" | "Alarm")
    }
}

pub fn parse(line: &str) -> Message {
    let code = |prefix: &str| line.strip_prefix(prefix)?.parse().ok();
    if line == "ok" {
        Message::Ok
    } else if line.contains("Grbl") && line.ends_with("for help]") {
        Message::Banner
    } else if let Some(code) = code("error:") {
        Message::Refused(code)
    } else if let Some(code) = code("ALARM:") {
        Message::Alarm(code)
    } else {
        parse_setting(line)
            .or_else(|| parse_report(line))
            .unwrap_or(Message::Other)
    }
}

/// Parses a line such as `$13=1`.
fn parse_setting(line: &str) -> Option<Message> {
    let (number, value) = line.strip_prefix('$')?.split_once('=')?;
    Some(Message::Setting {
        number: number.parse().ok()?,
        value: value.parse().ok()?,
    })
}

/// Parses a line such as `<Idle|MPos:30.000,0.000,0.000>`.
fn parse_report(line: &str) -> Option<Message> {
    let (state, fields) = line.strip_prefix('<')?.strip_suffix('>')?.split_once('|')?;
    Some(Message::Report(Report {
        state: state.to_owned(),
        machine: x_axis(fields, "MPos:"),
        work: x_axis(fields, "WPos:"),
        offset: x_axis(fields, "WCO:"),
    }))
}

/// The first number of the field that begins with `label`.
fn x_axis(fields: &str, label: &str) -> Option<f64> {
    let axes = fields
        .split('|')
        .find_map(|field| field.strip_prefix(label))?;
    let x: f64 = axes.split(',').next()?.parse().ok()?;
    x.is_finite().then_some(x)
}

pub fn describe_error(code: u32) -> &'static str {
    match code {
        5 => "homing is off ($22)",
        8 => "it is not idle",
        9 => "it is locked",
        20 => "it does not know the command",
        _ => "see GRBL's list of errors",
    }
}

pub fn describe_alarm(code: u32) -> &'static str {
    match code {
        1 => "a limit switch was hit",
        2 => "the move passes a soft limit ($20)",
        3 => "it was reset in motion",
        6..=9 => "homing failed",
        _ => "see GRBL's list of alarms",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reports_give_the_x_axis_and_skip_unknown_fields() {
        let expected = Report {
            state: "Hold:0".into(),
            machine: None,
            work: Some(-30.5),
            offset: Some(2.0),
        };
        let line = "<Hold:0|WPos:-30.500,1.000,0.000|Bf:15,128|WCO:2.000,0.000,0.000>";
        assert_eq!(parse(line), Message::Report(expected));
    }

    #[test]
    fn short_lines_are_told_apart_and_garbled_ones_ignored() {
        assert_eq!(parse("\u{fffd}Grbl 1.1f ['$' for help]"), Message::Banner);
        assert_eq!(parse("error:9"), Message::Refused(9));
        assert_eq!(parse("ALARM:1"), Message::Alarm(1));
        assert_eq!(
            parse("$13=1"),
            Message::Setting {
                number: 13,
                value: 1.0
            }
        );
        for line in [
            "",
            "o",
            "[MSG:Caution: Unlocked]",
            "<Idle|MPos:3",
            "error:x",
        ] {
            assert_eq!(parse(line), Message::Other);
        }
    }
}
