//! Shows a job's events on standard error, and asks the person at the keyboard.

use std::cell::{OnceCell, RefCell};
use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};

use indicatif::{ProgressBar, ProgressStyle};

use super::report;
use crate::clock::{Cancel, GLANCE};
use crate::error::{Error, Result};
use crate::job::Event;
use crate::turntable::Person;

pub struct Terminal {
    /// Hidden unless standard error is a terminal. A log file gets a line per step instead.
    bar: ProgressBar,
    last_step: RefCell<String>,
    /// One message per line typed. Standard input is not touched until somebody is asked.
    entered: OnceCell<Receiver<()>>,
}

impl Terminal {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len}  {wide_msg}");
        Self {
            bar: ProgressBar::new(0)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())),
            last_step: RefCell::default(),
            entered: OnceCell::new(),
        }
    }

    pub fn show(&self, event: &Event) {
        match event {
            Event::Progress {
                step,
                done,
                total,
                seconds_left,
            } => {
                let left =
                    seconds_left.map(|seconds| format!(", {} left", report::duration(seconds)));
                let message = format!("{step}{}", left.unwrap_or_default());
                if !self.bar.is_hidden() {
                    self.bar.update(|state| {
                        state.set_len(*total as u64);
                        state.set_pos(*done as u64);
                    });
                    self.bar.set_message(printable(&message));
                } else if self.last_step.replace(step.clone()) != *step {
                    self.say(&format!("[{}/{total}] {message}", done + 1));
                }
            }
            Event::Refused {
                yaw,
                attempt,
                again,
                finding,
            } => {
                let next = if *again { "repeating" } else { "giving up" };
                self.say(&format!(
                    "yaw {yaw}, take {attempt} refused, {next}: {}",
                    finding.message
                ));
            }
            Event::Request(request) => self.say(request),
            Event::Warning(finding) => self.say(&format!("warning: {}", finding.message)),
        }
    }

    pub fn say(&self, text: &str) {
        let write = || drop(writeln!(io::stderr(), "{}", printable(text)));
        if self.bar.length() == Some(0) || self.bar.is_finished() {
            write();
        } else {
            self.bar.suspend(write);
        }
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}

impl Person for Terminal {
    fn confirm(&self, request: &str, cancel: &Cancel) -> Result<()> {
        let entered = self.entered.get_or_init(|| {
            let (sender, receiver) = mpsc::channel();
            std::thread::spawn(move || {
                io::BufRead::split(io::stdin().lock(), b'\n')
                    .map_while(io::Result::ok)
                    .try_for_each(|_| sender.send(()))
            });
            receiver
        });
        // A key pressed twice must not confirm a turn that has not been made. A script's answers
        // are meant, however early they come.
        if io::stdin().is_terminal() {
            entered.try_iter().for_each(drop);
        }

        self.say(&format!("{request}, then press Enter."));
        loop {
            cancel.check()?;
            match entered.recv_timeout(GLANCE) {
                Ok(()) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    let error = Error::turntable(
                        "a person must confirm this step, but standard input has ended",
                    );
                    return Err(error.help("run aurig in a terminal"));
                }
            }
        }
    }
}

/// Text from files must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() && !['\n', '\t'].contains(&c),
        "\u{fffd}",
    )
}
