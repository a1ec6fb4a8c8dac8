//! SOFA files as other programs write them, and the doubts that travel with a dataset.

mod coordinates;
mod delays;
mod directions;
mod doubts;
mod foreign_file;

use serde_json::Value;

/// The warnings of a command's result. They are `notices` where `warnings` is a dataset's text.
fn warnings(result: &Value) -> &[Value] {
    let list = result.get("notices").unwrap_or(&result["warnings"]);
    list.as_array().unwrap()
}

fn warning_codes(result: &Value) -> Vec<&str> {
    warnings(result)
        .iter()
        .map(|warning| warning["code"].as_str().unwrap())
        .collect()
}

/// The message of the first warning with this code.
#[track_caller]
fn message<'a>(result: &'a Value, code: &str) -> &'a str {
    let found = warnings(result)
        .iter()
        .find(|warning| warning["code"] == code);
    let warning = found.unwrap_or_else(|| panic!("no {code} in {:?}", warnings(result)));
    warning["message"].as_str().unwrap()
}
