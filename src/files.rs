//! Reading text as people save it, and writing files that are whole or absent after any crash.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// Ends the name of a file that is still being written.
pub const UNFINISHED: &str = ".partial";

/// Reads a text file of at most `limit` bytes, with `\n` as its line ending.
pub fn read_text(path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|why| Error::unreadable(path, why))?;
    if bytes.len() as u64 > limit {
        let why = format!("it is larger than the limit of {} KiB", limit / 1024);
        return Err(Error::unreadable(path, why));
    }

    let encoding = encoding_of(&bytes);
    let (text, _, damaged) = encoding.decode(&bytes);
    if damaged || text.contains('\0') {
        return Err(Error::unreadable(path, "it is not text").help("save it as UTF-8 text"));
    }
    if encoding == WINDOWS_1252 {
        tracing::warn!(
            "{} is not UTF-8; reading it as Windows-1252",
            path.display()
        );
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Lets `write` fill a temporary file, flushes that to the disk, and renames it to `path`.
/// On failure `path` is untouched and the temporary file is gone.
pub fn replace_with(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    require_ordinary(path)?;
    let temporary = unfinished(path);

    let result = write(&temporary)
        .and_then(|()| commit(&temporary, path).map_err(|why| Error::unwritable(path, &why)));
    if result.is_err() {
        let _ = fs::remove_file(&temporary);
    }
    result
}

fn unfinished(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(UNFINISHED);
    name.into()
}

/// Fails if `path` is a folder, a device or a pipe.
pub fn require_ordinary(path: &Path) -> Result<()> {
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        let message = format!("{} exists and is not an ordinary file", path.display());
        return Err(Error::input(message));
    }
    Ok(())
}

/// Fails now if `path` could not be written at the end of a long job.
pub fn require_writable(path: &Path) -> Result<()> {
    require_ordinary(path)?;
    let trial = unfinished(path);
    let made = File::create(&trial).and_then(|_| fs::remove_file(&trial));
    made.map_err(|why| Error::unwritable(path, &why))
}

/// [`replace_with`] for bytes that are already in memory.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    replace_with(path, |temporary| {
        File::create(temporary)
            .and_then(|mut file| file.write_all(bytes))
            .map_err(|why| Error::unwritable(path, &why))
    })
}

fn commit(temporary: &Path, path: &Path) -> io::Result<()> {
    OpenOptions::new().write(true).open(temporary)?.sync_all()?;
    fs::rename(temporary, path)?;
    sync_parent(path);
    Ok(())
}

/// Makes a new name survive a power cut. Windows and some network file systems cannot flush a
/// folder, so a failure is no error.
pub fn sync_parent(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|why| Error::unwritable(path, &why))?;
    sync_parent(path);
    Ok(())
}

/// Takes a folder for this process, by the file `name` in it. The system releases it when the process
/// ends, however that happens.
pub fn lock(folder: &Path, name: &str) -> Result<File> {
    let path = folder.join(name);
    let file = File::options()
        .create(true)
        .append(true)
        .open(&path)
        .map_err(|why| Error::unwritable(&path, &why))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Error::storage(format!(
            "{} is in use by another aurig process",
            folder.display()
        ))
        .help("wait for it to end, or stop it")),
        Err(TryLockError::Error(why)) => Err(Error::storage(format!(
            "cannot lock {}: {why}",
            path.display()
        ))
        .help("use a local disk")),
    }
}

pub fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    }
}

/// Fails if writing `out` would destroy one of the `inputs`.
pub fn refuse_overwriting<'a>(
    out: &Path,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let real = out.canonicalize().ok();
    if real.is_some()
        && inputs
            .into_iter()
            .any(|input| input.canonicalize().ok() == real)
    {
        return Err(Error::input(format!("{} is also an input", out.display()))
            .help("write to another file"));
    }
    Ok(())
}

/// Fails if two outputs, which need not exist yet, are one file.
pub fn require_apart(first: &Path, second: &Path) -> Result<()> {
    let real = |path: &Path| Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?));
    if real(first).is_some() && real(first) == real(second) {
        return Err(Error::input(format!(
            "two outputs name the same file, {}",
            first.display()
        )));
    }
    Ok(())
}

/// Free bytes on the disk that holds `path`, or would hold it.
pub fn free_space(path: &Path) -> Option<u64> {
    let existing = path.ancestors().find(|folder| folder.exists());
    fs4::available_space(existing.unwrap_or(Path::new("."))).ok()
}

/// The bytes of memory that can be had without swapping, where the system tells.
pub fn free_memory() -> Option<u64> {
    let text = fs::read_to_string("/proc/meminfo").ok()?;
    let mut words = text.split_once("MemAvailable:")?.1.split_whitespace();
    Some(1024 * words.next()?.parse::<u64>().ok()?)
}

/// Fails unless `bytes` more fit beside `path`.
pub fn require_space(path: &Path, bytes: u64) -> Result<()> {
    match free_space(path) {
        Some(free) if free < bytes => Err(Error::storage(format!(
            "the disk is too full for {}: {} are needed and {} are free",
            path.display(),
            size(bytes),
            size(free)
        ))
        .help("free some space")),
        _ => Ok(()),
    }
}

/// A byte count for people.
pub fn size(bytes: u64) -> String {
    match bytes as f64 {
        large if large >= 1e9 => format!("{:.2} GB", large / 1e9),
        small => format!("{:.1} MB", small / 1e6),
    }
}

/// Decides which files a job may touch.
///
/// A front checks the paths in a request itself. This is for the paths that a job comes upon later,
/// in files and folders.
pub struct FileAccess(Box<PathCheck>);

type PathCheck = dyn Fn(&Path) -> Result<()>;

impl FileAccess {
    /// Allows the paths for which `check` does not fail.
    pub fn new(check: impl Fn(&Path) -> Result<()> + 'static) -> Self {
        Self(Box::new(check))
    }

    pub fn unrestricted() -> Self {
        Self::new(|_| Ok(()))
    }

    pub fn check(&self, path: &Path) -> Result<()> {
        (self.0)(path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_reads_alike_in_every_encoding_and_line_ending() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("text");
        let units = |mark: &str| {
            format!("{mark}a = 30°\r\nb")
                .encode_utf16()
                .collect::<Vec<_>>()
        };
        let saved: [Vec<u8>; 5] = [
            "\u{feff}a = 30°\rb".into(),
            b"a = 30\xb0\r\nb".to_vec(),
            units("\u{feff}")
                .into_iter()
                .flat_map(u16::to_le_bytes)
                .collect(),
            units("\u{feff}")
                .into_iter()
                .flat_map(u16::to_be_bytes)
                .collect(),
            units("").into_iter().flat_map(u16::to_le_bytes).collect(),
        ];
        for bytes in saved {
            fs::write(&path, bytes).unwrap();
            assert_eq!(read_text(&path, 100).unwrap(), "a = 30°\nb");
        }
    }

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        replace(&path, b"old").unwrap();

        let failed = replace_with(&path, |temporary| {
            fs::write(temporary, b"half").unwrap();
            Err(Error::storage("full"))
        });

        assert!(failed.is_err());
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
