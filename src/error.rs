//! The one error type. An error says what is wrong, where, and what to do. The command line or the
//! daemon decides how to show it.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub type Result<T> = std::result::Result<T, Error>;

/// Where an error comes from. The cause decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Cause {
    /// A file or an option from the user.
    Input,
    Audio,
    Turntable,
    Tracker,
    Storage,
    /// The devices work, but what they gave does not pass a check.
    Check,
    Cancelled,
    /// The daemon cannot be reached, cannot do what was asked now, or ended before the job did.
    Daemon,
}

/// A line of a text file.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Place {
    #[schema(value_type = String)]
    pub file: PathBuf,
    pub line: usize,
    pub text: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Error {
    pub cause: Cause,
    pub message: String,
    /// What the user can do about the error.
    pub help: Option<String>,
    pub place: Option<Box<Place>>,
}

impl Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl Error {
    fn new(cause: Cause, message: impl Display) -> Self {
        Self {
            cause,
            message: message.to_string(),
            help: None,
            place: None,
        }
    }

    pub fn input(message: impl Display) -> Self {
        Self::new(Cause::Input, message)
    }

    pub fn audio(message: impl Display) -> Self {
        Self::new(Cause::Audio, message)
    }

    pub fn turntable(message: impl Display) -> Self {
        Self::new(Cause::Turntable, message)
    }

    pub fn tracker(message: impl Display) -> Self {
        Self::new(Cause::Tracker, message)
    }

    pub fn storage(message: impl Display) -> Self {
        Self::new(Cause::Storage, message)
    }

    pub fn check(message: impl Display) -> Self {
        Self::new(Cause::Check, message)
    }

    pub fn daemon(message: impl Display) -> Self {
        Self::new(Cause::Daemon, message)
    }

    pub fn cancelled() -> Self {
        Self::new(Cause::Cancelled, "stopped on request")
    }

    /// A file that the user named cannot be read.
    pub fn unreadable(path: &Path, why: impl Display) -> Self {
        Self::input(format!("cannot read {}: {why}", path.display()))
    }

    /// A file cannot be written. A full disk gets advice.
    pub fn unwritable(path: &Path, why: &io::Error) -> Self {
        let error = Self::storage(format!("cannot write {}: {why}", path.display()));
        match why.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                error.help("the disk is full: free some space")
            }
            _ => error,
        }
    }

    /// Adds advice, after any that the error already has.
    pub fn help(mut self, help: impl Display) -> Self {
        self.help = Some(match self.help {
            Some(first) => format!("{first}; {help}"),
            None => help.to_string(),
        });
        self
    }

    /// Points at a line of the file `path`, whose content is `text`. Lines count from 1.
    pub fn at_line(self, path: &Path, text: &str, line: usize) -> Self {
        self.at(Place {
            file: path.to_owned(),
            line,
            text: text.lines().nth(line - 1).unwrap_or_default().to_owned(),
        })
    }

    pub fn at(mut self, place: Place) -> Self {
        self.place = Some(Box::new(place));
        self
    }
}
