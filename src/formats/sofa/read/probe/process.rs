//! The parent's side of a probe: it starts the child, asks it, and ends it.

use std::io;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::messages::{self, Reply, Request};

/// The number changes with the messages, since an update can replace the program while it runs.
pub const ARGUMENT: &str = "--probe-sofa-files-1";

/// The child itself notices an endless loop. This limit is for a child that is blocked, as by a disk
/// that does not answer. It is counted in short waits, so that a suspended parent does not use it up.
const MOST_SILENT_SECONDS: u32 = 20;

pub enum Answer {
    Passed,
    Failed(String),
    Died,
}

/// A running child. Dropping this value ends it.
pub struct ProbeProcess {
    child: Child,
    requests: ChildStdin,
    replies: Receiver<Reply>,
}

impl ProbeProcess {
    pub fn start() -> io::Result<Self> {
        let mut child = command()?
            .arg(ARGUMENT)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let requests = child.stdin.take().expect("standard input is a pipe");
        let output = child.stdout.take().expect("standard output is a pipe");
        let (sender, replies) = mpsc::channel();
        let process = Self {
            child,
            requests,
            replies,
        };
        thread::Builder::new()
            .name("probe replies".into())
            .spawn(move || messages::receive(output).try_for_each(|reply| sender.send(reply)))?;
        Ok(process)
    }

    /// Fails if the child has ended without beginning the work, which is no fault of the file.
    pub fn ask(&mut self, request: &Request) -> io::Result<Answer> {
        messages::send(&mut self.requests, request)?;
        let mut has_begun = false;
        let mut silent_seconds = 0;
        while silent_seconds < MOST_SILENT_SECONDS {
            match self.replies.recv_timeout(Duration::from_secs(1)) {
                Ok(Reply::Working) => {
                    has_begun = true;
                    silent_seconds = 0;
                }
                Ok(Reply::Passed) => return Ok(Answer::Passed),
                Ok(Reply::Failed(why)) => return Ok(Answer::Failed(why)),
                Err(RecvTimeoutError::Timeout) => silent_seconds += 1,
                Err(RecvTimeoutError::Disconnected) if has_begun => return Ok(Answer::Died),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(io::Error::other("it has ended"));
                }
            }
        }
        let why = format!("reading it has made no progress for {MOST_SILENT_SECONDS} s");
        Ok(Answer::Failed(why))
    }
}

impl Drop for ProbeProcess {
    fn drop(&mut self) {
        let _ = self.child.kill();
        // The pipe closes when the child dies. One that waits for a failing disk is left behind.
        let ending = loop {
            if let Err(ending) = self.replies.recv_timeout(Duration::from_secs(1)) {
                break ending;
            }
        };
        if ending == RecvTimeoutError::Disconnected {
            let _ = self.child.wait();
        }
    }
}

/// The command that runs this program again, out of reach of the terminal's Ctrl-C.
#[cfg(unix)]
fn command() -> io::Result<Command> {
    use std::os::unix::process::CommandExt;
    use std::path::Path;

    // On Linux this link leads to the running program, even after its file has been replaced.
    let running = Path::new("/proc/self/exe");
    let mut command = if running.exists() {
        Command::new(running)
    } else {
        Command::new(std::env::current_exe()?)
    };
    command.arg0("aurig").process_group(0);
    Ok(command)
}

#[cfg(windows)]
fn command() -> io::Result<Command> {
    use std::os::windows::process::CommandExt;

    const CREATE_NO_WINDOW: u32 = 0x0800_0000;
    let mut command = Command::new(std::env::current_exe()?);
    command.creation_flags(CREATE_NO_WINDOW);
    Ok(command)
}
