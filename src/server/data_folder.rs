//! The data folder, which is the only place where a client can name files, and the daemon's rig
//! file.
//!
//! Clients cannot reach names that begin with a dot. The daemon keeps its records under such a
//! name.

mod confine;
mod listing;

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

pub use listing::Listing;

use super::error::ApiResult;
use crate::error::{Error, Result};
use crate::files;
use crate::rig::Rig;

/// The folder inside the data folder that holds the daemon's lock and its records of jobs.
const PRIVATE_FOLDER: &str = ".aurig";

pub struct DataFolder {
    /// The folder's path, which is absolute and free of links.
    pub root: PathBuf,
    /// The rig file's path. It is relative to the root if the file lies inside the data folder.
    pub rig_file: PathBuf,
    /// Keeps other daemons out of the folder for as long as this file is open.
    _lock: File,
}

impl DataFolder {
    /// Locks the folder for this process, and makes it the working directory.
    pub fn enter(folder: &Path, rig_file: &Path) -> Result<Self> {
        files::create_folder(&folder.join(PRIVATE_FOLDER))?;
        let root = canonical(folder)?;
        // Only the rig file's folder is resolved. The file itself may be a link, and the rig's
        // calibrations lie beside the link.
        let rig_folder = canonical(files::folder_of(rig_file))?;
        let rig_file = rig_folder.join(rig_file.file_name().unwrap_or_default());
        if root.to_str().is_none() || rig_file.to_str().is_none() {
            return Err(Error::input(
                "the paths of the data folder and the rig file must be UTF-8",
            ));
        }
        if std::env::home_dir().is_some_and(|home| home.starts_with(&root)) {
            tracing::warn!(
                "whoever has the token can read and write all of {}: --data names a narrower folder",
                root.display()
            );
        }

        let lock = lock_folder(&root)?;
        std::env::set_current_dir(&root).map_err(|why| Error::unreadable(&root, why))?;
        Ok(Self {
            rig_file: rig_file.strip_prefix(&root).unwrap_or(&rig_file).to_owned(),
            root,
            _lock: lock,
        })
    }

    pub fn private_folder(&self) -> PathBuf {
        self.root.join(PRIVATE_FOLDER)
    }

    /// Reads the rig file anew, so that an edit takes effect without a restart.
    pub fn load_rig(&self) -> Result<Rig> {
        Rig::load(&self.rig_file)
    }

    /// Whether `path` is the rig file. A link to the rig file from another folder does not count.
    pub fn is_rig_file(&self, path: &Path) -> bool {
        let folder = |path: &Path| files::folder_of(path).canonicalize().ok();
        path.file_name() == self.rig_file.file_name() && folder(path) == folder(&self.rig_file)
    }

    /// Resolves a path, and refuses it if a client may not use it. The path need not exist.
    pub fn confine(&self, path: &Path) -> ApiResult<PathBuf> {
        confine::confine(&self.root, path)
    }

    /// The files in `folder` and below it.
    pub fn list(&self, folder: &Path) -> Listing {
        listing::list(&self.root, folder)
    }
}

fn canonical(path: &Path) -> Result<PathBuf> {
    path.canonicalize()
        .map_err(|why| Error::unreadable(path, why))
}

fn lock_folder(root: &Path) -> Result<File> {
    let path = root.join(PRIVATE_FOLDER).join("lock");
    let file = File::create(&path).map_err(|why| Error::unwritable(&path, &why))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::Error(why)) => Err(Error::unwritable(&path, &why)),
        Err(TryLockError::WouldBlock) => {
            let error = Error::daemon(format!("another daemon serves {}", root.display()));
            Err(error.help("use that one, or give another folder with --data"))
        }
    }
}
