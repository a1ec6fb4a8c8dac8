//! Finds the sound files to import, and reads what their names or their scene say about them.

use std::fs;
use std::path::{Path, PathBuf};

use super::found::FoundFile;
use super::scene;
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::finding::Code;
use crate::formats::naming::{self, NameFields, NamePattern};
use crate::geometry::Position;
use crate::progress::Progress;

const SOUND_ENDINGS: [&str; 5] = ["wav", "flac", "aif", "aiff", "rf64"];
const SCENE_ENDINGS: [&str; 2] = ["asd", "xml"];

/// A search goes at most this many folders deep, and looks at this many names at most. That keeps a
/// mistyped path from searching a whole disk.
const MOST_LEVELS: usize = 3;
const MOST_NAMES: usize = 200_000;

/// The files that `inputs` name, of which there is at least one for each input. `position` is where
/// the user says that the head stood.
pub fn find(
    inputs: &[PathBuf],
    pattern: Option<&NamePattern>,
    position: Option<Position>,
    file_access: &FileAccess,
    progress: &dyn Progress,
) -> Result<Vec<FoundFile>> {
    let mut found = Vec::new();
    for input in inputs {
        let scene_in_folder = input.join("scene.asd");
        if has_ending(input, &SCENE_ENDINGS) {
            found.extend(scene::files(input, position, file_access, progress)?);
        } else if scene_in_folder.is_file() && pattern.is_none() {
            file_access.check(&scene_in_folder)?;
            found.extend(scene::files(
                &scene_in_folder,
                position,
                file_access,
                progress,
            )?);
        } else if input.is_dir() {
            found.extend(files_of_folder(input, pattern, file_access, progress)?);
        } else {
            found.push(named_file(input, pattern)?);
        }
    }
    for file in &found {
        file_access.check(&file.path)?;
    }
    Ok(found)
}

/// A file that the user has named. Fails if the name does not fit the pattern.
pub fn named_file(path: &Path, pattern: Option<&NamePattern>) -> Result<FoundFile> {
    read_name(path, file_name(path), pattern)
        .ok_or_else(|| Error::input(format!("{} does not fit --pattern", path.display())))
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    let Some(extension) = path.extension() else {
        return false;
    };
    endings
        .iter()
        .any(|ending| extension.eq_ignore_ascii_case(ending))
}

fn file_name(path: &Path) -> &Path {
    Path::new(path.file_name().unwrap_or_default())
}

/// Reads the angles from `name`, which is the end of `path`. Gives `None` if the name does not fit
/// the pattern.
fn read_name(path: &Path, name: &Path, pattern: Option<&NamePattern>) -> Option<FoundFile> {
    let name = name.to_string_lossy().replace('\\', "/");
    let named = match pattern {
        Some(pattern) => pattern.read(&name)?,
        None => NameFields::guess(&name),
    };
    Some(FoundFile {
        path: path.to_owned(),
        named,
        description: naming::speaker_in(&name),
        index_in_option: None,
        scene: None,
        ears: None,
    })
}

fn files_of_folder(
    root: &Path,
    pattern: Option<&NamePattern>,
    file_access: &FileAccess,
    progress: &dyn Progress,
) -> Result<Vec<FoundFile>> {
    let sounds = list_sound_files(root, file_access)?;
    let Some(first) = sounds.first() else {
        return Err(Error::input(format!(
            "{} holds no sound files",
            root.display()
        )));
    };
    let found: Vec<FoundFile> = sounds
        .iter()
        .filter_map(|path| read_name(path, path.strip_prefix(root).unwrap_or(path), pattern))
        .collect();
    if found.is_empty() {
        return Err(Error::input(format!(
            "no file fits --pattern, not even {}",
            first.display()
        )));
    }
    let left_out = sounds.len() - found.len();
    if left_out > 0 {
        progress.warn(
            Code::LeftOut,
            format!("{left_out} files do not fit --pattern"),
        );
    }
    Ok(found)
}

/// The sound files in `root` and its subfolders, sorted. Hidden files and folders are skipped.
fn list_sound_files(root: &Path, file_access: &FileAccess) -> Result<Vec<PathBuf>> {
    let mut unsearched = vec![(root.to_owned(), 1)];
    let mut sounds = Vec::new();
    let mut names_seen = 0;
    while let Some((folder, level)) = unsearched.pop() {
        file_access.check(&folder)?;
        let unreadable = |why| Error::unreadable(&folder, why);
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            let path = entry.map_err(unreadable)?.path();
            names_seen += 1;
            if names_seen > MOST_NAMES {
                let reason = format!("it exceeds the limit of {MOST_NAMES} files");
                return Err(Error::unreadable(root, reason));
            }
            if file_name(&path).to_string_lossy().starts_with('.') {
                continue;
            }
            if path.is_dir() {
                if level < MOST_LEVELS {
                    unsearched.push((path, level + 1));
                }
            } else if has_ending(&path, &SOUND_ENDINGS) {
                sounds.push(path);
            }
        }
    }
    sounds.sort();
    Ok(sounds)
}
