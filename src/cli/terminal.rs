//! Shows a job's events on standard error, and asks the person at the keyboard.

use std::cell::{Cell, OnceCell, RefCell};
use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::keys::Keys;
use crate::clock::{GLANCE, JobControl, uptime};
use crate::error::{Error, Result};
use crate::job::Event;
use crate::operator::{Control, Operator};
use crate::present::text;
use crate::turntable::Person;

pub struct Terminal {
    /// Hidden unless standard error is a terminal. A log file gets a line per step instead.
    bar: ProgressBar,
    last_step: RefCell<String>,
    /// One message per line typed. Standard input is not touched until somebody is asked.
    entered: OnceCell<Receiver<()>>,
    keys: RefCell<Option<Keys>>,
    /// The second in which a pose last went to a log file.
    last_pose: Cell<Option<u64>>,
    /// The number of the listener's screen that was last shown.
    last_screen: Cell<Option<u32>>,
}

impl Terminal {
    pub fn new() -> Self {
        Self {
            bar: ProgressBar::new(0).with_style(style("{bar:30} {pos}/{len}  {wide_msg}")),
            last_step: RefCell::default(),
            entered: OnceCell::new(),
            keys: RefCell::default(),
            last_pose: Cell::default(),
            last_screen: Cell::default(),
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
                    seconds_left.map(|seconds| format!(", {} left", text::duration(seconds)));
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
            Event::Pose(reading) => {
                let line = format!("{}  {}", text::pose(reading), text::pace(reading));
                let second = Some(uptime().as_secs());
                if !self.bar.is_hidden() {
                    self.bar.set_style(style("{wide_msg}"));
                    self.bar.set_length(1);
                    self.bar.set_message(line);
                } else if self.last_pose.replace(second) != second {
                    self.say(&line);
                }
            }
            Event::Playing(now) => {
                let sound = now.sound.as_ref().map(|own| format!("  {own}"));
                self.bar.finish_and_clear();
                self.say(&format!(
                    "{:8.2} s  {:<10}  {}{}",
                    now.seconds,
                    now.route,
                    now.dataset,
                    sound.unwrap_or_default()
                ));
            }
            Event::Screen(screen) => {
                if self.last_screen.replace(Some(screen.number)) != Some(screen.number) {
                    self.keys
                        .borrow_mut()
                        .iter_mut()
                        .for_each(|own| own.expect(&screen.fields));
                    text::screen(screen).inspect(|own| self.say(own));
                }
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

    pub fn ask(&self, request: &str) {
        // A key pressed twice must not confirm a turn that has not been made. A script's answers
        // are meant, however early they come.
        if io::stdin().is_terminal() {
            self.entered().try_iter().for_each(drop);
        }
        self.say(&format!("{request}, then press Enter."));
    }

    pub fn is_answered(&self, patience: Duration) -> Result<bool> {
        match self.entered().recv_timeout(patience) {
            Ok(()) => Ok(true),
            Err(RecvTimeoutError::Timeout) => Ok(false),
            Err(RecvTimeoutError::Disconnected) => {
                let why = "a person must confirm this step, but standard input has ended";
                Err(Error::turntable(why).help("run aurig in a terminal"))
            }
        }
    }

    fn entered(&self) -> &Receiver<()> {
        self.entered.get_or_init(|| {
            let (sender, receiver) = mpsc::channel();
            std::thread::spawn(move || {
                io::BufRead::split(io::stdin().lock(), b'\n')
                    .map_while(io::Result::ok)
                    .try_for_each(|_| sender.send(()))
            });
            receiver
        })
    }

    pub fn finish(&self) {
        self.keys.take();
        self.bar.finish_and_clear();
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

impl Operator for Terminal {
    fn attend(&self, offered: &[Control]) -> bool {
        let keys = Keys::take_over(offered);
        keys.iter().for_each(|own| self.say(&own.help()));
        self.keys.replace(keys);
        self.keys.borrow().is_some()
    }

    fn control(&self, patience: Duration) -> Option<Control> {
        self.keys.borrow_mut().as_mut()?.control(patience)
    }
}

impl Person for Terminal {
    fn confirm(&self, request: &str, cancel: &JobControl) -> Result<()> {
        self.ask(request);
        loop {
            cancel.check()?;
            if self.is_answered(GLANCE)? {
                return Ok(());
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
