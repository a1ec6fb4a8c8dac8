//! The data folder: the only place where a client can name files, and the daemon's rig file.
//!
//! Names that begin with a dot are out of reach. The daemon keeps its own files under one.

use std::fs::{self, File, TryLockError};
use std::path::{Component, Path, PathBuf};

use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::error::{Answer, ApiError};
use crate::error::{Error, Result};
use crate::files;
use crate::rig::Rig;

const OWN_FOLDER: &str = ".aurig";

/// A listing looks at so many names, so many folders deep.
const MOST_NAMES: usize = 20_000;
const DEEPEST: usize = 8;

/// In bytes, as systems have it.
const LONGEST_PATH: usize = 4096;

pub struct Data {
    /// Absolute, and without links.
    pub root: PathBuf,
    /// Relative to the root, if it lies within.
    pub rig_file: PathBuf,
    _lock: File,
}

#[derive(Default, Serialize, ToSchema)]
pub struct Listing {
    /// Sorted by path. The takes of a run are listed only when their folder is asked for.
    files: Vec<Listed>,
    /// Whether there are more.
    truncated: bool,
}

#[derive(Serialize, ToSchema)]
#[schema(as = File)]
struct Listed {
    /// Within the data folder, with `/` between its names.
    path: String,
    bytes: u64,
    #[schema(value_type = Option<String>, format = DateTime)]
    modified: Option<Timestamp>,
}

impl Data {
    /// Takes the folder for this process, and makes it the working directory.
    pub fn enter(folder: &Path, rig_file: &Path) -> Result<Self> {
        files::create_folder(&folder.join(OWN_FOLDER))?;
        let real = |path: &Path| {
            path.canonicalize()
                .map_err(|why| Error::unreadable(path, why))
        };
        let root = real(folder)?;
        // The file itself may be a link, and its calibrations lie beside that.
        let rig_file =
            real(files::folder_of(rig_file))?.join(rig_file.file_name().unwrap_or_default());
        if root.to_str().and(rig_file.to_str()).is_none() {
            return Err(Error::input(
                "the paths of the data folder and the rig file must be UTF-8",
            ));
        } else if std::env::home_dir().is_some_and(|home| home.starts_with(&root)) {
            tracing::warn!(
                "whoever has the token can read and write all of {}: --data names a narrower folder",
                root.display()
            );
        }

        let path = root.join(OWN_FOLDER).join("lock");
        let lock = File::create(&path).map_err(|why| Error::unwritable(&path, &why))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::Error(why)) => return Err(Error::unwritable(&path, &why)),
            Err(TryLockError::WouldBlock) => {
                let error = Error::daemon(format!("another daemon serves {}", root.display()));
                return Err(error.help("use that one, or give another folder with --data"));
            }
        }
        std::env::set_current_dir(&root).map_err(|why| Error::unreadable(&root, why))?;
        Ok(Self {
            rig_file: rig_file.strip_prefix(&root).unwrap_or(&rig_file).to_owned(),
            root,
            _lock: lock,
        })
    }

    pub fn own_folder(&self) -> PathBuf {
        self.root.join(OWN_FOLDER)
    }

    /// As its file is now.
    pub fn rig(&self) -> Result<Rig> {
        Rig::load(&self.rig_file)
    }

    /// Whether `path` is the rig file, in its own folder.
    pub fn is_rig(&self, path: &Path) -> bool {
        let folder = |path: &Path| files::folder_of(path).canonicalize().ok();
        path.file_name() == self.rig_file.file_name() && folder(path) == folder(&self.rig_file)
    }

    /// Where a path leads, which need not exist, if a client may go there.
    pub fn confine(&self, path: &Path) -> Answer<PathBuf> {
        confine(&self.root, path)
    }

    /// The files in `folder` and below it.
    pub fn list(&self, folder: &Path) -> Listing {
        let mut listing = Listing::default();
        let (mut open, mut seen) = (
            std::collections::VecDeque::from([(folder.to_owned(), 1)]),
            0,
        );
        while let Some((folder, depth)) = open.pop_front() {
            let is_run = folder.join("run.json").exists();
            for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
                seen += 1;
                if seen > MOST_NAMES {
                    listing.truncated = true;
                    break;
                }
                let (path, name) = (entry.path(), entry.file_name());
                let is_shown = name.to_str().is_some_and(|name| {
                    let is_inner = (is_run && ["takes", "run.lock"].contains(&name))
                        || name == "experiment.lock";
                    !(name.starts_with('.') || name.ends_with(files::UNFINISHED) || is_inner)
                });
                // This does not follow links.
                match entry.metadata() {
                    _ if !is_shown => {}
                    Ok(found) if found.is_file() => listing.files.push(self.listed(&path, &found)),
                    Ok(found) if found.is_dir() && depth < DEEPEST => {
                        open.push_back((path, depth + 1))
                    }
                    Ok(found) if found.is_dir() => listing.truncated = true,
                    _ => {}
                }
            }
        }
        listing.files.sort_by(|a, b| a.path.cmp(&b.path));
        listing
    }

    fn listed(&self, path: &Path, found: &fs::Metadata) -> Listed {
        let names = path.strip_prefix(&self.root).unwrap_or(path).iter();
        let names: Vec<_> = names.map(|name| name.to_string_lossy()).collect();
        Listed {
            path: names.join("/"),
            bytes: found.len(),
            modified: found.modified().ok().and_then(|own| own.try_into().ok()),
        }
    }
}

fn confine(root: &Path, path: &Path) -> Answer<PathBuf> {
    let bytes = path.as_os_str().as_encoded_bytes();
    if bytes.len() > LONGEST_PATH || bytes.iter().any(u8::is_ascii_control) {
        return Err(Error::input("a path is too long, or has a control character in it").into());
    }
    let refuse = |why: &str| {
        let advice = format!("name something inside {}", root.display());
        ApiError::forbidden(Error::input(format!("{} {why}", path.display())).help(advice))
    };

    let joined = root.join(path);
    let existing = joined
        .ancestors()
        .find(|own| own.symlink_metadata().is_ok());
    let real = existing.and_then(|existing| {
        let rest = joined.strip_prefix(existing).ok()?;
        let is_plain = rest
            .components()
            .all(|own| matches!(own, Component::Normal(_)));
        let mut real = existing.canonicalize().ok().filter(|_| is_plain)?;
        real.extend(rest);
        Some(real)
    });
    let real = real.filter(|own| own.starts_with(root));
    let real = real.ok_or_else(|| refuse("lies outside the daemon's data folder"))?;

    let mut names = real.iter().skip(root.iter().count());
    // What is written beside the folder itself would lie outside it.
    if real == root {
        Err(refuse("is the daemon's data folder itself"))
    } else if names.any(|name| name.as_encoded_bytes().starts_with(b".")) {
        Err(refuse("is hidden, and so out of the daemon's reach"))
    } else if real.exists() && !real.is_file() && !real.is_dir() {
        Err(refuse("is neither a file nor a folder"))
    } else {
        Ok(real)
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn no_spelling_and_no_link_leads_out() {
        let outer = tempfile::tempdir().unwrap();
        let outer = outer.path().canonicalize().unwrap();
        let root = outer.join("data");
        fs::create_dir_all(root.join("night")).unwrap();
        symlink(&outer, root.join("up")).unwrap();
        symlink(outer.join("absent"), root.join("dangling")).unwrap();
        symlink("night", root.join("latest")).unwrap();

        let absolute = root.join("night/a.wav");
        for inside in [
            "night/a.wav",
            "./latest/a.wav",
            "up/data/night/a.wav",
            absolute.to_str().unwrap(),
        ] {
            assert_eq!(confine(&root, Path::new(inside)).unwrap(), absolute);
        }
        for outside in [
            "",
            ".",
            "..",
            "../data2/x",
            "night/..",
            "new/../../x",
            "up/x",
            "dangling",
            "dangling/x",
            ".aurig/lock",
            "night/.x",
            outer.to_str().unwrap(),
        ] {
            assert_eq!(
                confine(&root, Path::new(outside)).unwrap_err().status,
                403,
                "{outside}"
            );
        }
    }
}
