//! Lists the files in the data folder for clients. Links are neither listed nor followed.

use std::collections::VecDeque;
use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::path::Path;

use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use crate::files;

/// A listing looks at this many names at most, so that a huge folder cannot stall the daemon.
const MAX_NAMES: usize = 20_000;

/// A listing goes this many folders deep at most, counting the folder in which it starts.
const MAX_DEPTH: usize = 8;

#[derive(Default, Serialize, ToSchema)]
pub struct Listing {
    /// The files, sorted by path. The takes of a run are listed only when their folder is asked
    /// for.
    files: Vec<ListedFile>,
    /// Whether there are more files than are listed.
    truncated: bool,
}

#[derive(Serialize, ToSchema)]
#[schema(as = File)]
struct ListedFile {
    /// The path within the data folder, with `/` between its names.
    path: String,
    bytes: u64,
    #[schema(value_type = Option<String>, format = DateTime)]
    modified: Option<Timestamp>,
}

/// Lists the files in `start` and below it, breadth first. The paths are relative to `root`.
pub fn list(root: &Path, start: &Path) -> Listing {
    let mut listing = Listing::default();
    let mut names_seen = 0;
    let mut folders_with_depths = VecDeque::from([(start.to_owned(), 1)]);
    while let Some((folder, depth)) = folders_with_depths.pop_front() {
        let Ok(entries) = fs::read_dir(&folder) else {
            continue;
        };
        let is_run_folder = folder.join("run.json").exists();
        for entry in entries.flatten() {
            names_seen += 1;
            if names_seen > MAX_NAMES {
                listing.truncated = true;
                break;
            }
            if !is_listed(&entry.file_name(), is_run_folder) {
                continue;
            }
            // The metadata of a directory entry describes a link itself, and not its target.
            let Ok(metadata) = entry.metadata() else {
                continue;
            };
            if metadata.is_file() {
                listing.files.push(describe(root, &entry.path(), &metadata));
            } else if metadata.is_dir() && depth < MAX_DEPTH {
                folders_with_depths.push_back((entry.path(), depth + 1));
            } else if metadata.is_dir() {
                listing.truncated = true;
            }
        }
    }
    listing.files.sort_by(|a, b| a.path.cmp(&b.path));
    listing
}

/// Hidden names, unfinished files, locks and the takes of a run are left out.
fn is_listed(name: &OsStr, is_in_run_folder: bool) -> bool {
    match name.to_str() {
        None | Some("experiment.lock") => false,
        Some("takes" | "run.lock") if is_in_run_folder => false,
        Some(name) => !name.starts_with('.') && !name.ends_with(files::PARTIAL_SUFFIX),
    }
}

fn describe(root: &Path, path: &Path, metadata: &Metadata) -> ListedFile {
    let relative = path.strip_prefix(root).unwrap_or(path);
    let names: Vec<_> = relative.iter().map(OsStr::to_string_lossy).collect();
    let modified = metadata.modified().ok();
    ListedFile {
        path: names.join("/"),
        bytes: metadata.len(),
        modified: modified.and_then(|time| time.try_into().ok()),
    }
}
