//! The lines that GRBL 1.1 sends.

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// It has restarted or been reset.
    Banner,
    Ok,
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
    /// Machine minus work position. Only some reports have it.
    pub offset: Option<f64>,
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
        setting(line)
            .or_else(|| report(line))
            .unwrap_or(Message::Other)
    }
}

fn setting(line: &str) -> Option<Message> {
    let (number, value) = line.strip_prefix('$')?.split_once('=')?;
    Some(Message::Setting {
        number: number.parse().ok()?,
        value: value.parse().ok()?,
    })
}

fn report(line: &str) -> Option<Message> {
    let (state, fields) = line.strip_prefix('<')?.strip_suffix('>')?.split_once('|')?;
    let x = |name: &str| {
        let axes = fields
            .split('|')
            .find_map(|field| field.strip_prefix(name))?;
        axes.split(',')
            .next()?
            .parse::<f64>()
            .ok()
            .filter(|x| x.is_finite())
    };
    Some(Message::Report(Report {
        state: state.to_owned(),
        machine: x("MPos:"),
        work: x("WPos:"),
        offset: x("WCO:"),
    }))
}

pub fn refusal(code: u32) -> &'static str {
    match code {
        5 => "homing is off ($22)",
        8 => "it is not idle",
        9 => "it is locked",
        20 => "it does not know the command",
        _ => "see GRBL's list of errors",
    }
}

pub fn alarm(code: u32) -> &'static str {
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
