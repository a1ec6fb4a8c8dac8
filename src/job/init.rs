//! `aurig init`: a commented rig file. The examples in `rigs/` are built into the program.

use std::path::PathBuf;

use serde::Serialize;

use super::Outcome;
use crate::error::{Error, Result};
use crate::files;

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
pub enum RigTemplate {
    /// Twelve simulated loudspeakers, a head and a turntable, with every key explained
    #[default]
    Simulated,
    /// The same on real hardware
    Salford,
    /// Two loudspeakers, in-ear microphones, no turntable
    Minimal,
    /// One loudspeaker, a B-format microphone, linear sweeps and averaging (Carlsson 2004)
    Carlsson,
    /// A simulated 7.1.4 studio with a subwoofer, and how to turn it into a real one
    Studio,
    /// Only headphones, for playing datasets
    Headphones,
}

impl RigTemplate {
    pub fn text(self) -> &'static str {
        match self {
            Self::Simulated => include_str!("../../rigs/simulated.toml"),
            Self::Salford => include_str!("../../rigs/salford.toml"),
            Self::Carlsson => include_str!("../../rigs/carlsson.toml"),
            Self::Minimal => include_str!("../../rigs/minimal.toml"),
            Self::Studio => include_str!("../../rigs/studio.toml"),
            Self::Headphones => include_str!("../../rigs/headphones.toml"),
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
    pub template: RigTemplate,
}

#[derive(Debug, Serialize)]
struct RigFile<'a> {
    /// `None` if the text is only printed.
    file: Option<&'a PathBuf>,
    text: &'static str,
}

pub fn run(request: &Request) -> Result<Outcome> {
    let result = RigFile {
        file: request.file.as_ref().or(request.out.as_ref()),
        text: request.template.text(),
    };
    let Some(file) = result.file else {
        return Outcome::with_text(&result, result.text.to_owned());
    };
    if file.exists() {
        let message = format!("{} exists, and is left as it is", file.display());
        return Err(Error::input(message).help("give another name"));
    }
    files::replace(file, result.text.as_bytes())?;
    Outcome::new(&result, |rows, _| {
        rows.add("Rig file", file.display());
    })
}
