//! Writes a commented rig file. The examples in `rigs/` are built into the program.

use std::path::PathBuf;

use serde::Serialize;

use super::Outcome;
use crate::error::{Error, Result};
use crate::files;

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
pub enum Template {
    /// Twelve simulated loudspeakers, a head and a turntable, with every key explained
    #[default]
    Simulated,
    /// The same on real hardware
    Salford,
    /// Two loudspeakers, in-ear microphones, no turntable
    Minimal,
    /// One loudspeaker, a B-format microphone, linear sweeps and averaging (Carlsson 2004)
    Carlsson,
}

impl Template {
    pub fn text(self) -> &'static str {
        match self {
            Self::Simulated => include_str!("../../rigs/simulated.toml"),
            Self::Salford => include_str!("../../rigs/salford.toml"),
            Self::Carlsson => include_str!("../../rigs/carlsson.toml"),
            Self::Minimal => include_str!("../../rigs/minimal.toml"),
        }
    }
}

#[derive(Clone, Debug, clap::Args)]
pub struct Request {
    /// The file to create [default: print it]
    pub file: Option<PathBuf>,

    /// The same as FILE
    #[arg(long, value_name = "FILE", conflicts_with = "file")]
    pub out: Option<PathBuf>,

    /// The example to start from
    #[arg(long, value_enum, default_value_t)]
    pub template: Template,
}

#[derive(Debug, Serialize)]
pub struct Written {
    pub file: Option<PathBuf>,
    pub text: &'static str,
}

pub fn run(request: &Request) -> Result<Outcome> {
    let written = write_template(request)?;
    match &written.file {
        Some(file) => Outcome::new(&written, |rows, _| {
            rows.add("Rig file", file.display());
        }),
        None => Outcome::with_text(&written, written.text.to_owned()),
    }
}

pub fn write_template(request: &Request) -> Result<Written> {
    let (file, text) = (
        request.file.clone().or(request.out.clone()),
        request.template.text(),
    );
    match &file {
        Some(file) if file.exists() => {
            return Err(
                Error::input(format!("{} exists, and is left as it is", file.display()))
                    .help("give another name"),
            );
        }
        Some(file) => files::replace(file, text.as_bytes())?,
        None => {}
    }
    Ok(Written { file, text })
}
