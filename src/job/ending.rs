//! How a job has ended, in the form in which every front shows it.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::Outcome;
use crate::error::{Cause, Error, Result};

/// How a job has ended. It has either a `text` and a `result`, or an `error`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Ending {
    /// 0 done, 1 failed, 2 bad input, 3 a check did not pass.
    pub exit_status: u8,
    /// What the command prints.
    pub text: Option<String>,
    /// What the command prints with `--json`.
    #[schema(value_type = Option<Object>)]
    pub result: Option<Box<RawValue>>,
    pub error: Option<Error>,
}

impl Ending {
    pub const DONE: u8 = 0;
    pub const FAILED: u8 = 1;
    pub const BAD_INPUT: u8 = 2;
    const CHECK_NOT_PASSED: u8 = 3;

    pub fn of(result: Result<Outcome>) -> Self {
        match result {
            Ok(outcome) => outcome.into(),
            Err(error) => error.into(),
        }
    }

    /// The ending of a command that has succeeded and checks nothing.
    pub fn done(text: String, result: &impl Serialize) -> Self {
        Self::of(Outcome::with_text(result, text))
    }

    /// A copy without the text and the result, which may be long.
    pub fn brief(&self) -> Self {
        Self {
            exit_status: self.exit_status,
            text: None,
            result: None,
            error: self.error.clone(),
        }
    }
}

impl From<Outcome> for Ending {
    fn from(outcome: Outcome) -> Self {
        let exit_status = if outcome.passed {
            Self::DONE
        } else {
            Self::CHECK_NOT_PASSED
        };
        Self {
            exit_status,
            text: Some(outcome.text),
            result: Some(outcome.json),
            error: None,
        }
    }
}

impl From<Error> for Ending {
    fn from(error: Error) -> Self {
        Self {
            exit_status: match error.cause {
                Cause::Input => Self::BAD_INPUT,
                Cause::Check => Self::CHECK_NOT_PASSED,
                _ => Self::FAILED,
            },
            text: None,
            result: None,
            error: Some(error),
        }
    }
}
