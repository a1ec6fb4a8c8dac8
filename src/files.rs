//! Reads text in whichever encoding people save it, and writes files that are either whole or
//! absent after any crash.
//!
//! The `require_` functions check before long work that its result can be stored.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};
use crate::finding::Code;
use crate::input_warnings;

/// The suffix of a file that is still being written.
pub const PARTIAL_SUFFIX: &str = ".partial";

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
        let message = format!(
            "{} is not UTF-8; reading it as Windows-1252",
            path.display()
        );
        input_warnings::warn(Code::EncodingAssumed, message);
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Guesses the encoding of a text from its byte order mark, or else from its content.
fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return encoding;
    }
    match bytes {
        // In UTF-16, one of the two bytes of a Latin character is zero.
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Lets `write` fill a temporary file, flushes that to the disk, and renames it to `path`.
/// On failure `path` is untouched and the temporary file is gone.
pub fn replace_with(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    require_ordinary(path)?;
    let temporary = temporary_path(path);

    let result = write(&temporary)
        .and_then(|()| commit(&temporary, path).map_err(|why| Error::unwritable(path, &why)));
    if result.is_err() {
        let _ = fs::remove_file(&temporary);
    }
    result
}

/// The file that [`replace_with`] has filled before it becomes `path`.
pub fn temporary_path(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(PARTIAL_SUFFIX);
    name.into()
}

/// Fails if `path` is a folder, a device or a pipe.
pub fn require_ordinary(path: &Path) -> Result<()> {
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        let message = format!("{} exists and is not an ordinary file", path.display());
        return Err(Error::input(message));
    }
    Ok(())
}

/// Fails now if `path` could not be written at the end of a long job.
pub fn require_writable(path: &Path) -> Result<()> {
    require_ordinary(path)?;
    let temporary = temporary_path(path);
    File::create(&temporary)
        .and_then(|_| fs::remove_file(&temporary))
        .map_err(|why| Error::unwritable(path, &why))
}

/// Like [`replace_with`], for bytes that are already in memory.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    replace_with(path, |temporary| {
        File::create(temporary)
            .and_then(|mut file| file.write_all(bytes))
            .map_err(|why| Error::unwritable(path, &why))
    })
}

/// Flushes the temporary file to the disk, and gives it its final name.
fn commit(temporary: &Path, path: &Path) -> io::Result<()> {
    OpenOptions::new().write(true).open(temporary)?.sync_all()?;
    fs::rename(temporary, path)?;
    sync_parent(path);
    Ok(())
}

/// Lets the system begin to put what has been written to `file` on the disk, and does not wait for
/// that. It shortens the flush at the end, which also reports any failure. Only Linux offers this.
pub fn begin_flush(_file: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes an open descriptor and no pointer. A length of 0 means the whole file.
    unsafe {
        let descriptor = std::os::fd::AsRawFd::as_raw_fd(_file);
        libc::sync_file_range(descriptor, 0, 0, libc::SYNC_FILE_RANGE_WRITE);
    }
}

/// Makes a new name survive a power cut. Windows and some network file systems cannot flush a
/// folder, so a failure is ignored.
pub fn sync_parent(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|why| Error::unwritable(path, &why))?;
    sync_parent(path);
    Ok(())
}

/// Reserves a folder for this process, by locking the file `name` in it. The system releases the lock
/// when the returned file is dropped or the process ends, however that happens.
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

/// The folder that holds `path`. For a bare file name that is `.`.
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
    let Ok(real_out) = out.canonicalize() else {
        return Ok(());
    };
    for input in inputs {
        if input
            .canonicalize()
            .is_ok_and(|real_input| real_input == real_out)
        {
            return Err(Error::input(format!("{} is also an input", out.display()))
                .help("write to another file"));
        }
    }
    Ok(())
}

/// Fails if two outputs, which need not exist yet, are one file.
pub fn require_different(first: &Path, second: &Path) -> Result<()> {
    if resolved(first) == resolved(second) {
        return Err(Error::input(format!(
            "two outputs name the same file, {}",
            first.display()
        )));
    }
    Ok(())
}

/// The absolute path that `path` leads to, free of links as far as it exists.
pub fn resolved(path: &Path) -> PathBuf {
    if let Ok(real) = path.canonicalize() {
        return real;
    }
    match path.file_name() {
        Some(name) => resolved(folder_of(path)).join(name),
        None => path.to_owned(),
    }
}

/// The free bytes on the disk that holds `path`, or would hold it.
pub fn free_space(path: &Path) -> Option<u64> {
    let existing = path.ancestors().find(|folder| folder.exists());
    fs4::available_space(existing.unwrap_or(Path::new("."))).ok()
}

/// The bytes of memory that are available without swapping. Only Linux tells this.
pub fn free_memory() -> Option<u64> {
    let text = fs::read_to_string("/proc/meminfo").ok()?;
    let (_, rest) = text.split_once("MemAvailable:")?;
    let kibibytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(1024 * kibibytes)
}

/// Fails unless the disk that holds `path` has room for `bytes`.
pub fn require_space(path: &Path, bytes: u64) -> Result<()> {
    match free_space(path) {
        Some(free) if free < bytes => Err(Error::storage(format!(
            "the disk is too full for {}: {} are needed and {} are free",
            path.display(),
            format_size(bytes),
            format_size(free)
        ))
        .help("free some space")),
        _ => Ok(()),
    }
}

/// Formats a byte count in MB or GB.
pub fn format_size(bytes: u64) -> String {
    let bytes = bytes as f64;
    if bytes >= 1e9 {
        format!("{:.2} GB", bytes / 1e9)
    } else {
        format!("{:.1} MB", bytes / 1e6)
    }
}

/// Decides which files a job may touch.
///
/// The daemon checks the paths in a request before the job starts. This check is for the paths that
/// the job finds later, in the files and folders that it reads.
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
        let utf16 = |mark: &str, to_bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            let text = format!("{mark}a = 30°\r\nb");
            text.encode_utf16().flat_map(to_bytes).collect()
        };
        let saved: [Vec<u8>; 5] = [
            "\u{feff}a = 30°\rb".into(),
            b"a = 30\xb0\r\nb".to_vec(),
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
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
