//! Translates the paths in a typed command into paths that a daemon understands.
//!
//! The daemon reads a relative path from the top of its data folder. If the command is typed inside
//! that folder, its paths are rewritten so that they mean what they would mean without a daemon.

use std::path::{Path, PathBuf};

use clap::ArgMatches;
use serde_json::json;

use crate::cli::terminal::Terminal;
use crate::error::{Error, Result};
use crate::files;
use crate::job::Job;
use crate::job::json::{JobJson, PathArgument, RIG_KEY};
use crate::rig::Rig;
use crate::server::RigDescription;

/// A typed job that is ready to be sent to a daemon.
pub struct Submission {
    pub json: JobJson,
    pub job: Job,
}

/// `served` is what the daemon has told about its rig and its data folder.
pub fn translate_for_daemon(
    matches: &ArgMatches,
    served: &RigDescription,
    terminal: &Terminal,
) -> Result<Submission> {
    let working_folder = working_folder_within(&served.data);
    let is_in_data_folder = working_folder.is_some();
    let convert_path = |path: &str| match &working_folder {
        Some(folder) if *folder != served.data => folder.join(path).to_string_lossy().into_owned(),
        _ => path.to_owned(),
    };
    let mut json = JobJson::from_matches(matches, &convert_path)?;

    let as_typed = JobJson::from_matches(matches, &str::to_owned)?;
    if let Some(rig_file) = as_typed.text(RIG_KEY).map(Path::new) {
        require_same_rig(rig_file, served)?;
        let daemon_finds_it = is_in_data_folder || rig_file.is_absolute();
        if !(daemon_finds_it && is_served_file(rig_file, served)) {
            json.set(RIG_KEY, json!(served.file));
        }
    }

    let parsed = json.parse()?;
    if !is_in_data_folder && parsed.paths.iter().any(is_relative_data_path) {
        terminal.say(&format!(
            "paths are in the daemon's data folder, {}",
            served.data.display()
        ));
    }
    // A default path must be written out, or the daemon would look at the top of its folder.
    for argument in &parsed.paths {
        let path = argument.path.to_string_lossy();
        let converted = convert_path(&path);
        if !json.has(&argument.key) && converted != path {
            json.set(&argument.key, converted);
        }
    }
    Ok(Submission {
        json,
        job: parsed.job,
    })
}

/// The working directory, if it is the data folder or lies inside it.
fn working_folder_within(data_folder: &Path) -> Option<PathBuf> {
    let folder = std::env::current_dir().ok()?.canonicalize().ok()?;
    folder.starts_with(data_folder).then_some(folder)
}

fn is_relative_data_path(argument: &PathArgument) -> bool {
    argument.key != RIG_KEY && argument.path.is_relative()
}

/// A daemon has only one rig. The command may name the daemon's rig file or a copy of it. On
/// another computer, where neither exists, the command may give the file's name alone.
fn require_same_rig(path: &Path, served: &RigDescription) -> Result<()> {
    let served_file = served.data.join(&served.file);
    let mismatch = |why: &str| {
        Error::input(format!(
            "the daemon serves {}, and {} {why}",
            served_file.display(),
            path.display()
        ))
    };
    if path.exists() {
        let rig = Rig::load(path)?;
        let text: &str = rig.source.text.as_ref();
        if text != served.text {
            return Err(mismatch("differs from it"));
        }
    } else if path.file_name() != served_file.file_name() {
        return Err(mismatch("is not its name"));
    }
    Ok(())
}

/// Whether `path` is the daemon's rig file itself, and not a copy of it.
fn is_served_file(path: &Path, served: &RigDescription) -> bool {
    let Some(name) = path.file_name() else {
        return false;
    };
    let folder = files::folder_of(path).canonicalize().unwrap_or_default();
    path.exists() && folder.join(name) == served.data.join(&served.file)
}
