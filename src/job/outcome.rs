//! What a job gives when it has run to its end.

use serde::Serialize;
use serde_json::value::RawValue;

use super::result_fields::ResultFields;
use super::warnings::WarningList;
use crate::audio::real_time::RealTimeReport;
use crate::error::{Error, Result};
use crate::present::text::{self, Rows};

/// A result in both of its forms.
#[derive(Debug)]
pub struct Outcome {
    /// What the command prints.
    pub text: String,
    /// What the command prints with `--json`.
    pub json: Box<RawValue>,
    /// Whether every check that the job made has passed.
    pub passed: bool,
}

impl Outcome {
    /// `describe` writes the result as rows of text.
    pub fn new<T: Serialize>(result: &T, describe: impl FnOnce(&mut Rows, &T)) -> Result<Self> {
        let mut rows = Rows::default();
        describe(&mut rows, result);
        Self::with_text(result, rows.0)
    }

    pub fn with_text(result: &impl Serialize, text: String) -> Result<Self> {
        let json = serde_json::to_string_pretty(result)
            .and_then(RawValue::from_string)
            .map_err(not_json)?;
        Ok(Self {
            text,
            json,
            passed: true,
        })
    }

    /// Adds how the job's real sound cards ran, if it had any.
    pub(super) fn with_real_time(mut self, report: Option<RealTimeReport>) -> Result<Self> {
        let Some(report) = report else {
            return Ok(self);
        };
        let fields = ResultFields::of(&self.json).map_err(not_json)?;
        self.json = fields.with("real_time", &report).map_err(not_json)?;
        let mut rows = Rows(self.text);
        text::real_time::report(&mut rows, &report);
        Ok(Self {
            text: rows.0,
            ..self
        })
    }

    /// Lists the job's warnings in the JSON result, under `key`.
    pub(super) fn with_warnings(self, warnings: &WarningList, key: &str) -> Result<Self> {
        let json = warnings.add_to(&self.json, key).map_err(not_json)?;
        Ok(Self { json, ..self })
    }

    /// The outcome of a job that checks something, which may not have passed.
    pub fn checked<T: Serialize>(
        result: &T,
        describe: impl FnOnce(&mut Rows, &T),
        passed: bool,
    ) -> Result<Self> {
        let outcome = Self::new(result, describe)?;
        Ok(Self { passed, ..outcome })
    }
}

fn not_json(why: serde_json::Error) -> Error {
    Error::storage(format!("the result cannot be written as JSON: {why}"))
}
