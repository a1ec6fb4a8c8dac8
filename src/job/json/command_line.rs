//! Converts a command line into a job's JSON, and back.

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};
use serde_json::Value;

use super::arguments::{self, is_flag, is_path, is_repeatable, key};
use super::{JobJson, NAME_KEY};
use crate::error::{Error, Result};
use crate::rig::suggest_word;

/// The JSON of the arguments that were typed. Each path goes through `convert_path`.
pub fn to_json(matches: &ArgMatches, convert_path: &dyn Fn(&str) -> String) -> Result<JobJson> {
    let name = job_name(matches);
    let matches = arguments::innermost(matches);
    let mut json = JobJson::new(&name);
    for argument in arguments::find_command(&name)?.get_arguments() {
        let source = matches.value_source(argument.get_id().as_str());
        if source == Some(ValueSource::CommandLine) {
            let value = typed_value(matches, argument, convert_path)?;
            json.set(&key(argument), value);
        }
    }
    Ok(json)
}

/// The words of all subcommands, such as `calibrate latency`.
fn job_name(mut matches: &ArgMatches) -> String {
    let mut words = Vec::new();
    while let Some((word, inner)) = matches.subcommand() {
        words.push(word);
        matches = inner;
    }
    words.join(" ")
}

fn typed_value(
    matches: &ArgMatches,
    argument: &Arg,
    convert_path: &dyn Fn(&str) -> String,
) -> Result<Value> {
    let mut texts = Vec::new();
    for raw in arguments::raw_values(matches, argument) {
        let Some(text) = raw.to_str() else {
            let why = format!("{} is not UTF-8, which a daemon needs", raw.display());
            return Err(Error::input(why));
        };
        if is_path(argument) {
            texts.push(convert_path(text));
        } else {
            texts.push(text.to_owned());
        }
    }
    if is_flag(argument) {
        Ok(true.into())
    } else if is_repeatable(argument) {
        Ok(texts.into())
    } else {
        Ok(texts.concat().into())
    }
}

/// The command line that means the same as `json`, whose job has the given `command`.
///
/// Options are written as `--name=value` and positional arguments follow `--`, so that no value
/// can be mistaken for an option.
pub fn from_json(json: &JobJson, command: &Command) -> Result<Vec<String>> {
    require_known_keys(json, command)?;

    let mut words: Vec<String> = json.name().split(' ').map(str::to_owned).collect();
    let mut positionals = Vec::new();
    let mut first_missing_positional = None;
    for argument in command.get_arguments() {
        let key = key(argument);
        let value = json.0.get(&key).unwrap_or(&Value::Null);
        if is_flag(argument) {
            words.extend(flag_word(argument, value)?);
            continue;
        }

        let texts = value_texts(argument, value)?;
        if let Some(long) = argument.get_long() {
            words.extend(texts.iter().map(|text| format!("--{long}={text}")));
        } else if texts.is_empty() {
            first_missing_positional.get_or_insert(key);
        } else if let Some(missing) = &first_missing_positional {
            // This value would slide into the place of the missing one.
            return Err(Error::input(format!("missing key `{missing}`")));
        } else {
            positionals.extend(texts);
        }
    }
    words.push("--".to_owned());
    words.extend(positionals);
    Ok(words)
}

fn require_known_keys(json: &JobJson, command: &Command) -> Result<()> {
    let known: Vec<String> = command.get_arguments().map(key).collect();
    for given in json.0.keys() {
        if given != NAME_KEY && !known.contains(given) {
            let advice = suggest_word(given, known.iter().map(String::as_str).collect());
            return Err(Error::input(format!("unknown key `{given:.64}`")).help(advice));
        }
    }
    Ok(())
}

/// The word for a flag that is set, or `None` for a flag that is not.
fn flag_word(flag: &Arg, value: &Value) -> Result<Option<String>> {
    match (value, flag.get_long()) {
        (Value::Null | Value::Bool(false), _) => Ok(None),
        (Value::Bool(true), Some(long)) => Ok(Some(format!("--{long}"))),
        _ => Err(wrong_type(flag, "true or false")),
    }
}

/// The texts that stand for a value on the command line. A list gives one text per item if the
/// argument may be repeated. Otherwise a list gives a single text, with commas between the items.
fn value_texts(argument: &Arg, value: &Value) -> Result<Vec<String>> {
    match value {
        Value::Null => Ok(Vec::new()),
        Value::Array(items) if is_repeatable(argument) => item_texts(argument, items),
        Value::Array(items) if !is_path(argument) => {
            Ok(vec![item_texts(argument, items)?.join(",")])
        }
        _ => Ok(vec![single_text(argument, value)?]),
    }
}

fn item_texts(argument: &Arg, items: &[Value]) -> Result<Vec<String>> {
    items
        .iter()
        .map(|item| single_text(argument, item))
        .collect()
}

fn single_text(argument: &Arg, value: &Value) -> Result<String> {
    match value {
        Value::String(text) => Ok(text.clone()),
        _ if is_path(argument) => Err(wrong_type(argument, "a path")),
        // MATLAB and JavaScript do not tell 5 from 5.0, so an integer may arrive as either.
        Value::Number(number) => Ok(number.to_string().trim_end_matches(".0").to_owned()),
        _ => Err(wrong_type(argument, "a number or a string")),
    }
}

fn wrong_type(argument: &Arg, expected: &str) -> Error {
    Error::input(format!("`{}` must be {expected}", key(argument)))
}
