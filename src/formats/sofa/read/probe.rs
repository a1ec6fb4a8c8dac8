//! Lets a child process read the structures of a SOFA file before this process does.
//!
//! HDF5 trusts what it reads, so one damaged sector can make it crash or loop for ever. No thread
//! survives that, and so the first reading is left to a process that may die. It is this program
//! again. A file's header is probed when the file is opened, and its chunks when their samples are
//! needed. Contiguous samples are plain numbers, and need no probe.

mod child;
mod messages;
mod process;
mod structures;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

pub use messages::Part;

use self::messages::Request;
use self::process::{Answer, ProbeProcess};
use crate::error::{Error, Result};

/// A disk can damage a file without changing its times, so a daemon must not trust a pass for ever.
const PASS_LIFETIME: Duration = Duration::from_secs(60);

/// Whether the running program can be started again as the child.
static IS_ENABLED: AtomicBool = AtomicBool::new(false);

/// The child that waits for the next file. Starting one takes longer than probing a header does.
static IDLE_PROCESS: Mutex<Option<ProbeProcess>> = Mutex::new(None);

static PASSES: Mutex<Vec<Pass>> = Mutex::new(Vec::new());

/// SOFA files are probed for as long as this value lives.
pub struct Probing(());

impl Probing {
    /// The program's only argument when it is started as the child.
    pub const CHILD_ARGUMENT: &str = process::ARGUMENT;

    /// The program must call [`Probing::run_as_child`] when it gets [`Probing::CHILD_ARGUMENT`].
    pub fn start() -> Self {
        IS_ENABLED.store(true, Ordering::Relaxed);
        Self(())
    }

    /// Answers the parent's requests, and then ends the process.
    pub fn run_as_child() -> ! {
        child::serve()
    }
}

impl Drop for Probing {
    fn drop(&mut self) {
        IS_ENABLED.store(false, Ordering::Relaxed);
        lock(&IDLE_PROCESS).take();
    }
}

/// One version of one file. Writing to the file, or replacing it, changes its identity.
#[derive(Clone, PartialEq)]
pub struct FileIdentity {
    canonical: PathBuf,
    bytes: u64,
    modified: Option<SystemTime>,
    /// The inode and the time of its last change, which no copying program can preserve.
    #[cfg(unix)]
    inode: (u64, i64, i64),
}

impl FileIdentity {
    pub fn of(canonical: &Path) -> std::io::Result<Self> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;

        let metadata = fs::metadata(canonical)?;
        Ok(Self {
            canonical: canonical.to_owned(),
            bytes: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            inode: (metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
        })
    }

    fn is_current(&self) -> bool {
        Self::of(&self.canonical).is_ok_and(|current| current == *self)
    }
}

/// A part of a file that the child has read without trouble.
struct Pass {
    file: FileIdentity,
    part: Part,
    time: Instant,
}

pub enum Verdict {
    Readable,
    /// This process must not read the part. The text says what went wrong.
    Damaged(String),
}

/// Finds out whether this process can safely read a part of a file. `path` names the file in errors.
pub fn probe(file: &FileIdentity, part: Part, path: &Path) -> Result<Verdict> {
    if !IS_ENABLED.load(Ordering::Relaxed) || has_passed(file, &part) {
        return Ok(Verdict::Readable);
    }
    let request = Request {
        file: file.canonical.clone().into(),
        part,
    };
    let answer = ask(&request).map_err(|why| {
        let name = path.display();
        Error::storage(format!("cannot run the process that checks {name}: {why}"))
            .help("try again, and restart aurig if it has been updated")
    })?;
    if !file.is_current() {
        return Err(Error::unreadable(path, "it has changed while it was read").help("try again"));
    }

    let why = match answer {
        Answer::Passed => {
            lock(&PASSES).push(Pass {
                file: file.clone(),
                part: request.part,
                time: Instant::now(),
            });
            return Ok(Verdict::Readable);
        }
        Answer::Failed(why) => why,
        Answer::Died => "HDF5 crashes on it".into(),
    };
    Ok(Verdict::Damaged(why))
}

fn has_passed(file: &FileIdentity, part: &Part) -> bool {
    let mut passes = lock(&PASSES);
    passes.retain(|pass| pass.time.elapsed() < PASS_LIFETIME);
    passes
        .iter()
        .any(|pass| pass.part.covers(part) && pass.file == *file)
}

fn ask(request: &Request) -> std::io::Result<Answer> {
    let idle = lock(&IDLE_PROCESS).take();
    if let Some(process) = idle {
        // A child that has died may have been killed while it waited, so the file is not to blame yet.
        match ask_and_keep(process, request) {
            Ok(Answer::Died) | Err(_) => {}
            answer => return answer,
        }
    }
    ask_and_keep(ProbeProcess::start()?, request)
}

/// Keeps the child for the next request, unless a damaged file may have corrupted its memory.
fn ask_and_keep(mut process: ProbeProcess, request: &Request) -> std::io::Result<Answer> {
    let answer = process.ask(request)?;
    // On Windows a child holds the files that HDF5 had open when it started, and so must not stay.
    if cfg!(unix) && matches!(answer, Answer::Passed) {
        *lock(&IDLE_PROCESS) = Some(process);
    }
    Ok(answer)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
