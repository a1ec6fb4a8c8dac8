//! Keeps the paths that clients name inside the data folder, however a path is spelt or linked.

use std::path::{Component, Path, PathBuf};

use crate::error::Error;
use crate::server::error::{ApiError, ApiResult};

/// Operating systems allow no longer paths than this.
const MAX_PATH_BYTES: usize = 4096;

/// Resolves `path` from the data folder `root`, and refuses it if a client may not use it. The path
/// need not exist. `root` must be absolute, and free of links.
pub fn confine(root: &Path, path: &Path) -> ApiResult<PathBuf> {
    let bytes = path.as_os_str().as_encoded_bytes();
    if bytes.len() > MAX_PATH_BYTES || bytes.iter().any(u8::is_ascii_control) {
        return Err(Error::input("a path is too long, or has a control character in it").into());
    }
    let refusal = |why: &str| {
        let advice = format!("name something inside {}", root.display());
        ApiError::forbidden(Error::input(format!("{} {why}", path.display())).help(advice))
    };

    let resolved = match resolve(&root.join(path)) {
        Some(resolved) if resolved.starts_with(root) => resolved,
        _ => return Err(refusal("lies outside the daemon's data folder")),
    };
    if resolved == root {
        // A job may write files beside a path that it is given. They would lie outside the folder.
        Err(refusal("is the daemon's data folder itself"))
    } else if is_hidden(&resolved, root) {
        Err(refusal("is hidden, and so out of the daemon's reach"))
    } else if resolved.exists() && !resolved.is_file() && !resolved.is_dir() {
        Err(refusal("is neither a file nor a folder"))
    } else {
        Ok(resolved)
    }
}

/// Follows the links in the part of `path` that exists, and appends the rest. Returns `None` if a
/// link leads nowhere, or if the rest contains `..`.
fn resolve(path: &Path) -> Option<PathBuf> {
    let existing = path
        .ancestors()
        .find(|ancestor| ancestor.symlink_metadata().is_ok())?;
    let rest = path.strip_prefix(existing).ok()?;
    let has_only_names = rest
        .components()
        .all(|component| matches!(component, Component::Normal(_)));
    if !has_only_names {
        return None;
    }
    let mut resolved = existing.canonicalize().ok()?;
    resolved.extend(rest);
    Some(resolved)
}

/// Whether any name in the part of `path` below `root` begins with a dot.
fn is_hidden(path: &Path, root: &Path) -> bool {
    let mut names_below_root = path.iter().skip(root.iter().count());
    names_below_root.any(|name| name.as_encoded_bytes().starts_with(b"."))
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs;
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
