//! Describes each job's JSON with a JSON schema, for the daemon's OpenAPI document.

use clap::Arg;
use serde_json::{Map, Value, json};

use super::arguments::{self, JobCommand, has_type};
use super::{NAME_KEY, RIG_KEY};
use crate::geometry::speakers::SpeakerChoice;

pub struct JobSchema {
    /// The job's name, such as `calibrate latency`.
    pub name: String,
    pub schema: Value,
}

/// The schemas of all jobs.
pub fn schemas() -> Vec<JobSchema> {
    arguments::all_commands()
        .into_iter()
        .map(job_schema)
        .collect()
}

fn job_schema(job: JobCommand) -> JobSchema {
    let JobCommand { name, command } = job;
    let mut properties = Map::new();
    properties.insert(NAME_KEY.into(), json!({"type": "string", "enum": [name]}));
    for argument in command.get_arguments() {
        properties.insert(arguments::key(argument), argument_schema(argument));
    }

    // The daemon fills in its rig file.
    let mut required = arguments::required_keys(&command);
    required.retain(|key| key != RIG_KEY);
    required.push(NAME_KEY.into());

    let schema = json!({
        "type": "object",
        "description": command.get_about().map(ToString::to_string),
        "properties": properties,
        "required": required,
        "additionalProperties": false,
    });
    JobSchema { name, schema }
}

fn argument_schema(argument: &Arg) -> Value {
    let mut schema = single_value_schema(argument);
    if arguments::is_repeatable(argument) {
        schema = json!({"type": "array", "items": schema});
    }
    schema["description"] = description(argument).into();
    schema
}

fn single_value_schema(argument: &Arg) -> Value {
    let possible_values = argument.get_possible_values();
    let choices: Vec<&str> = possible_values
        .iter()
        .map(|value| value.get_name())
        .collect();
    if arguments::is_flag(argument) {
        json!({"type": "boolean"})
    } else if !choices.is_empty() {
        json!({"type": "string", "enum": choices})
    } else if has_type::<f64>(argument) {
        json!({"type": "number"})
    } else if has_type::<u16>(argument) || has_type::<u32>(argument) || has_type::<u64>(argument) {
        json!({"type": "integer"})
    } else if has_type::<SpeakerChoice>(argument) {
        json!({"type": ["number", "string"]})
    } else if arguments::is_path(argument) || has_type::<String>(argument) {
        json!({"type": "string"})
    } else {
        // The argument has a special parser, as a list of yaws or a position has.
        json!({"type": ["string", "number", "array"], "items": {"type": "number"}})
    }
}

/// The argument's help, followed by its default.
fn description(argument: &Arg) -> String {
    let mut text = match argument.get_help() {
        Some(help) => help.to_string(),
        None => String::new(),
    };
    if let Some(default) = argument.get_default_values().first() {
        text += &format!(" [default: {}]", default.display());
    }
    text
}
