//! Measures the time and memory of a whole process. It needs Linux.

use std::error::Error;
use std::fs;
use std::process::{Command, Stdio};
use std::time::Instant;

use nix::sys::wait::{Id, WaitPidFlag, waitid};
use nix::unistd::Pid;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// What one command used.
pub struct Cost {
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub peak_mib: f64,
    pub read_mb: f64,
}

impl Cost {
    /// Runs the `command` to its end, and fails if it does.
    pub fn of(command: &mut Command) -> Result<Self> {
        let start = Instant::now();
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let mut stdout = child.stdout.take().ok_or("no output")?;
        std::io::copy(&mut stdout, &mut std::io::sink())?;

        // Wait without reaping the process, so that /proc still tells how much it has read.
        let pid = Pid::from_raw(child.id() as i32);
        waitid(Id::Pid(pid), WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT)?;
        let seconds = start.elapsed().as_secs_f64();
        let read_mb = bytes_read(pid)? / 1e6;

        let mut status = 0;
        // SAFETY: all zeros is a valid `rusage`.
        let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
        // SAFETY: both pointers are to local variables.
        unsafe { libc::wait4(pid.as_raw(), &mut status, 0, &mut usage) };
        if status != 0 {
            return Err(format!("{command:?} failed").into());
        }
        let as_seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        Ok(Self {
            seconds,
            cpu_seconds: as_seconds(usage.ru_utime) + as_seconds(usage.ru_stime),
            peak_mib: usage.ru_maxrss as f64 / 1024.0,
            read_mb,
        })
    }
}

fn bytes_read(pid: Pid) -> Result<f64> {
    // The file begins with `rchar: BYTES`.
    let counters = fs::read_to_string(format!("/proc/{pid}/io"))?;
    let bytes = counters.split_whitespace().nth(1).ok_or("no count")?;
    Ok(bytes.parse()?)
}
