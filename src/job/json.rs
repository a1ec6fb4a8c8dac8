//! A job as JSON: `{"job": "calibrate latency", "repeats": 5}`.
//!
//! Its keys are the command's arguments, with `_` for `-`, and the command line's own parser reads
//! it. So both have the same defaults and limits, and a new option needs nothing here.

use std::any::TypeId;
use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command, FromArgMatches, Subcommand};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::Job;
use crate::error::{Error, Result};
use crate::rig::nearest;

const NAME: &str = "job";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[schema(value_type = Object)]
pub struct Form(pub Map<String, Value>);

/// A form that has been understood.
pub struct Parsed {
    pub job: Job,
    /// Every file and folder that it names or would name by default, with its key.
    pub paths: Vec<(String, PathBuf)>,
}

impl Form {
    pub fn new(name: &str) -> Self {
        Self(Map::from_iter([(NAME.to_owned(), name.into())]))
    }

    /// What was typed, given the matches of a command that has the jobs as its subcommands.
    pub fn typed(mut matches: &ArgMatches, respell: &dyn Fn(&str) -> String) -> Result<Self> {
        let mut words = Vec::new();
        while let Some((word, inner)) = matches.subcommand() {
            words.push(word);
            matches = inner;
        }
        let mut form = Self::new(&words.join(" "));
        for argument in form.command()?.get_arguments() {
            let id = argument.get_id().as_str();
            if matches.value_source(id) != Some(ValueSource::CommandLine) {
                continue;
            }
            let mut values = Vec::new();
            for raw in matches.get_raw(id).into_iter().flatten() {
                let text = raw.to_str().ok_or_else(|| {
                    Error::input(format!(
                        "{} is not UTF-8, which a daemon needs",
                        raw.display()
                    ))
                })?;
                values.push(match is_path(argument) {
                    true => respell(text),
                    false => text.to_owned(),
                });
            }
            let value = match argument.get_action() {
                ArgAction::SetTrue => true.into(),
                ArgAction::Append => values.into(),
                _ => values.concat().into(),
            };
            form.0.insert(key(argument), value);
        }
        Ok(form)
    }

    pub fn name(&self) -> &str {
        self.text(NAME).unwrap_or_default()
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key)?.as_str()
    }

    pub fn has(&self, key: &str) -> bool {
        self.0
            .get(key)
            .is_some_and(|own| !own.is_null() && *own != false)
    }

    /// Whether its job has such an argument.
    pub fn takes(&self, wanted: &str) -> bool {
        self.command()
            .is_ok_and(|own| own.get_arguments().any(|own| key(own) == wanted))
    }

    /// Whether its job has places to wait at. The others are short, or would be spoilt by waiting.
    pub fn can_pause(&self) -> bool {
        let first = self.name().split(' ').next();
        self.is_sitting()
            || matches!(
                first,
                Some("calibrate" | "check" | "demo" | "measure" | "play")
            )
    }

    /// Whether a listener takes part in its job.
    pub fn is_sitting(&self) -> bool {
        self.name() == "experiment run"
    }

    fn command(&self) -> Result<Command> {
        let commands = commands();
        let names = || {
            commands
                .iter()
                .map(|own| own.0.as_str())
                .collect::<Vec<_>>()
        };
        match commands.iter().find(|own| own.0 == self.name()) {
            Some((_, command)) => Ok(command.clone()),
            None if self.name().is_empty() => Err(Error::input("the key `job` must name a job")
                .help(format!("there are: {}", names().join(", ")))),
            None => Err(Error::input(format!("unknown job `{:.64}`", self.name()))
                .help(nearest(self.name(), names()))),
        }
    }

    pub fn parse(&self) -> Result<Parsed> {
        let command = self.command()?;
        let refused = |error: clap::Error| {
            let text = error.to_string();
            let reason = text.split("\n\n").next().unwrap_or_default();
            let words: Vec<&str> = reason.split_whitespace().skip(1).collect();
            Error::input(format!("{:.500}", words.join(" ")))
        };
        let all = root()
            .try_get_matches_from(self.words(&command)?)
            .map_err(refused)?;
        let mut own = &all;
        while let Some((_, inner)) = own.subcommand() {
            own = inner;
        }

        let mut paths = Vec::new();
        for argument in command.get_arguments().filter(|own| is_path(own)) {
            let given = own.get_raw(argument.get_id().as_str()).into_iter();
            paths.extend(given.flatten().map(|path| (key(argument), path.into())));
        }
        Ok(Parsed {
            job: Job::from_arg_matches(&all).map_err(refused)?,
            paths,
        })
    }

    /// The command line that says the same. No value can be taken for an option.
    fn words(&self, command: &Command) -> Result<Vec<String>> {
        let keys: Vec<String> = command.get_arguments().map(key).collect();
        if let Some(unknown) = self
            .0
            .keys()
            .find(|own| *own != NAME && !keys.contains(own))
        {
            let advice = nearest(unknown, keys.iter().map(String::as_str).collect());
            return Err(Error::input(format!("unknown key `{unknown:.64}`")).help(advice));
        }

        let mut words: Vec<String> = self.name().split(' ').map(Into::into).collect();
        let (mut positionals, mut skipped) = (vec!["--".to_owned()], None);
        for (argument, key) in command.get_arguments().zip(keys) {
            let value = self.0.get(&key).unwrap_or(&Value::Null);
            let is_flag = matches!(argument.get_action(), ArgAction::SetTrue);
            match (argument.get_long(), value) {
                (_, Value::Null | Value::Bool(false)) if is_flag => {}
                (Some(long), Value::Bool(true)) if is_flag => words.push(format!("--{long}")),
                _ if is_flag => return Err(Error::input(format!("`{key}` must be true or false"))),
                (Some(long), _) => {
                    let texts = texts(argument, value)?.into_iter();
                    words.extend(texts.map(|text| format!("--{long}={text}")));
                }
                (None, _) => match (texts(argument, value)?, &skipped) {
                    (none, _) if none.is_empty() => skipped = skipped.or(Some(key)),
                    (_, Some(key)) => return Err(Error::input(format!("missing key `{key}`"))),
                    (texts, None) => positionals.extend(texts),
                },
            }
        }
        Ok([words, positionals].concat())
    }

    /// The JSON schema of each job's form, by its name.
    pub fn schemas() -> Vec<(String, Value)> {
        let schema = |(name, command): (String, Command)| {
            let mut properties = Map::new();
            properties.insert(NAME.into(), json!({"type": "string", "enum": [name]}));
            properties.extend(command.get_arguments().map(|own| (key(own), property(own))));
            let required = command.get_arguments().filter(|own| own.is_required_set());
            let required = required.map(key).filter(|own| own != "rig");
            let schema = json!({
                "type": "object",
                "description": command.get_about().map(ToString::to_string),
                "properties": properties,
                "required": required.chain([NAME.into()]).collect::<Vec<_>>(),
                "additionalProperties": false,
            });
            (name, schema)
        };
        commands().into_iter().map(schema).collect()
    }
}

fn root() -> Command {
    Job::augment_subcommands(Command::new("aurig").no_binary_name(true))
}

/// Each job, by its words.
fn commands() -> Vec<(String, Command)> {
    fn below(command: &Command) -> Vec<(String, Command)> {
        let name = command.get_name();
        if !command.has_subcommands() {
            return vec![(name.to_owned(), command.clone())];
        }
        let inner = command.get_subcommands().flat_map(below);
        inner
            .map(|(rest, own)| (format!("{name} {rest}"), own))
            .collect()
    }
    root().get_subcommands().flat_map(below).collect()
}

fn key(argument: &Arg) -> String {
    let name = argument.get_long().unwrap_or(argument.get_id().as_str());
    name.replace('-', "_")
}

fn holds<T: 'static>(argument: &Arg) -> bool {
    argument.get_value_parser().type_id() == TypeId::of::<T>()
}

fn is_path(argument: &Arg) -> bool {
    holds::<PathBuf>(argument)
}

/// A list is several values where the argument may repeat, and else one with commas.
fn texts(argument: &Arg, value: &Value) -> Result<Vec<String>> {
    let wrong = |what: &str| Error::input(format!("`{}` must be {what}", key(argument)));
    let text = |value: &Value| match value {
        Value::String(text) => Ok(text.clone()),
        _ if is_path(argument) => Err(wrong("a path")),
        // MATLAB and JavaScript do not tell 5 from 5.0.
        Value::Number(number) => Ok(number.to_string().trim_end_matches(".0").to_owned()),
        _ => Err(wrong("a number or a string")),
    };
    match (value, argument.get_action()) {
        (Value::Null, _) => Ok(Vec::new()),
        (Value::Array(items), ArgAction::Append) => items.iter().map(text).collect(),
        (Value::Array(items), _) if !is_path(argument) => {
            let parts = items.iter().map(text).collect::<Result<Vec<_>>>()?;
            Ok(vec![parts.join(",")])
        }
        _ => Ok(vec![text(value)?]),
    }
}

fn property(argument: &Arg) -> Value {
    let choices = argument.get_possible_values();
    let choices: Vec<&str> = choices.iter().map(|own| own.get_name()).collect();
    let single = if matches!(argument.get_action(), ArgAction::SetTrue) {
        json!({"type": "boolean"})
    } else if !choices.is_empty() {
        json!({"type": "string", "enum": choices})
    } else if holds::<f64>(argument) {
        json!({"type": "number"})
    } else if holds::<u16>(argument) || holds::<u32>(argument) || holds::<u64>(argument) {
        json!({"type": "integer"})
    } else if is_path(argument) || holds::<String>(argument) {
        json!({"type": "string"})
    } else {
        json!({"type": ["string", "number", "array"], "items": {"type": "number"}})
    };
    let mut schema = match argument.get_action() {
        ArgAction::Append => json!({"type": "array", "items": single}),
        _ => single,
    };
    let help = argument.get_help().map(ToString::to_string);
    let default = argument.get_default_values().first();
    let default = default.map(|own| format!(" [default: {}]", own.display()));
    schema["description"] = help.into_iter().chain(default).collect::<String>().into();
    schema
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(form: Value) -> Result<Parsed> {
        serde_json::from_value::<Form>(form).unwrap().parse()
    }

    #[test]
    fn a_typed_command_is_the_same_job_after_its_way_through_json() {
        for line in [
            "measure r.toml --out n --yaw -40,0:2:8 --position -0.5,1 --sequential --overrule ears-swapped",
            "play --loop --also b.sofa --also c,d.sofa --switch-at 1,2.5 --eq e.wav --speakers=-30,30 -- r -a.sofa s",
            "turn r.toml -30",
            "calibrate headphones r.toml --seatings 3",
            "verify latency --recording taps.wav",
            "hpeq a.wav b.wav --out e.wav --band 100,8000",
            "devices",
        ] {
            let matches = root().get_matches_from(line.split(' '));
            let form = Form::typed(&matches, &str::to_owned).unwrap();
            let parsed = parse(serde_json::to_value(form).unwrap()).unwrap();
            let typed = Job::from_arg_matches(&matches).unwrap();
            assert_eq!(format!("{:?}", parsed.job), format!("{typed:?}"));
        }
    }

    #[test]
    fn numbers_and_lists_need_no_quotes_and_default_paths_are_listed() {
        let form = json!({"job": "measure", "rig": "r", "out": "--dry-run", "yaw": [0, -30.5], "position": [1, 0.5]});
        let Job::Measure(request) = parse(form).unwrap().job else {
            panic!();
        };
        assert_eq!(request.yaw.unwrap().to_string(), "0,329.5");
        assert_eq!(request.position.to_string(), "x1y0.5");
        assert!(!request.dry_run);

        let parsed = parse(json!({"job": "verify latency", "rig": "r", "repeats": 5.0})).unwrap();
        let paths = [("rig", "r"), ("plot", "latency.svg")];
        assert_eq!(
            parsed.paths,
            paths.map(|(key, path)| (key.into(), path.into()))
        );
    }

    #[test]
    fn a_wrong_form_is_refused_with_the_cause() {
        for (form, expected) in [
            (json!({}), "must name a job"),
            (json!({"job": "mesure"}), "did you mean `measure`"),
            (
                json!({"job": "check", "rig": "r", "postion": 1}),
                "did you mean `position`",
            ),
            (
                json!({"job": "check", "rig": "r", "help": true}),
                "unknown key",
            ),
            (
                json!({"job": "check", "rig": ["a", "b"]}),
                "`rig` must be a path",
            ),
            (
                json!({"job": "turn", "rig": "r", "zero": "yes"}),
                "true or false",
            ),
            (
                json!({"job": "turn", "rig": "r", "yaw": {}}),
                "a number or a string",
            ),
            (
                json!({"job": "turn", "rig": "r", "yaw": "1,5"}),
                "invalid value '1,5'",
            ),
            (
                json!({"job": "play", "rig": "r", "sound": "s"}),
                "missing key `dataset`",
            ),
            (json!({"job": "measure", "rig": "r"}), "--out"),
        ] {
            let error = parse(form).err().unwrap();
            let said = format!("{error} {:?}", error.help);
            assert!(said.contains(expected), "{said}");
        }
    }
}
