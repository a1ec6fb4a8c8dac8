//! Shows a job's events on standard error, and asks the person at the keyboard.
//!
//! A terminal gets a progress bar. A log file gets one line per step instead.

use std::cell::{Cell, OnceCell, RefCell};
use std::io::{self, BufRead, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::keys::KeyControls;
use crate::clock::{JobControl, POLL_INTERVAL, uptime};
use crate::error::{Error, Result};
use crate::experiment::Screen;
use crate::job::Event;
use crate::operator::{Control, Operator};
use crate::playback::Playing;
use crate::present::text;
use crate::tracker::session::Reading;
use crate::turntable::Person;

pub struct Terminal {
    /// The bar is hidden unless standard error is a terminal.
    bar: ProgressBar,
    /// The step that was last written to a log file.
    last_step: RefCell<String>,
    /// Receives one message per line typed. Standard input is not read until somebody is asked.
    enter_presses: OnceCell<Receiver<()>>,
    keys: RefCell<Option<KeyControls>>,
    /// The second of uptime in which a passing line was last written to a log file.
    last_passing_second: Cell<Option<u64>>,
    last_playing: RefCell<Option<Playing>>,
    /// The number of the listener's screen that was last shown.
    last_screen: Cell<Option<u32>>,
}

impl Terminal {
    pub fn new() -> Self {
        Self {
            bar: ProgressBar::new(0).with_style(style("{bar:30} {pos}/{len}  {wide_msg}")),
            last_step: RefCell::default(),
            enter_presses: OnceCell::new(),
            keys: RefCell::default(),
            last_passing_second: Cell::default(),
            last_playing: RefCell::default(),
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
            } => self.show_progress(step, *done, *total, *seconds_left),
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
            Event::Pose(reading) => self.show_pose(reading),
            Event::Playing(playing) => self.show_playing(playing),
            Event::Screen(screen) => self.show_screen(screen),
            Event::Request(instruction) => self.say(instruction),
            Event::Warning(finding) => self.say(&format!("warning: {}", finding.message)),
        }
    }

    fn show_progress(&self, step: &str, done: usize, total: usize, seconds_left: Option<f64>) {
        let message = match seconds_left {
            Some(seconds) => format!("{step}, {} left", text::duration(seconds)),
            None => step.to_owned(),
        };
        if !self.bar.is_hidden() {
            self.bar.update(|state| {
                state.set_len(total as u64);
                state.set_pos(done as u64);
            });
            self.bar.set_message(printable(&message));
            return;
        }
        let previous_step = self.last_step.replace(step.to_owned());
        if step != previous_step {
            self.say(&format!("[{}/{total}] {message}", done + 1));
        }
    }

    fn show_pose(&self, reading: &Reading) {
        self.show_passing(format!(
            "{}  {}",
            text::pose(reading),
            text::pose_rate(reading)
        ));
    }

    /// A terminal shows a line that is soon out of date in the place of the bar. A log file gets
    /// one such line per second.
    fn show_passing(&self, line: String) {
        if !self.bar.is_hidden() {
            self.bar.set_style(style("{wide_msg}"));
            self.bar.set_length(1);
            self.bar.set_message(line);
            if self.bar.is_finished() {
                self.bar.reset();
            }
            return;
        }
        let second = uptime().as_secs();
        if self.last_passing_second.get() != Some(second) {
            self.last_passing_second.set(Some(second));
            self.say(&line);
        }
    }

    fn show_playing(&self, playing: &Playing) {
        let earlier = self.last_playing.replace(Some(playing.clone()));
        if let Some(direction) = playing.direction
            && earlier.is_some_and(|earlier| playing.is_move_from(&earlier))
        {
            self.show_passing(format!("the source is at {direction}"));
            return;
        }
        let mut line = format!(
            "{:8.2} s  {:<10}  {}",
            playing.seconds, playing.route, playing.dataset
        );
        if let Some(sound) = &playing.sound {
            line += &format!("  {sound}");
        }
        self.bar.finish_and_clear();
        self.say(&line);
    }

    /// Shows each of the listener's screens once, however often the screen is updated.
    fn show_screen(&self, screen: &Screen) {
        if self.last_screen.get() == Some(screen.number) {
            return;
        }
        self.last_screen.set(Some(screen.number));
        if let Some(keys) = self.keys.borrow_mut().as_mut() {
            keys.begin_question(&screen.fields);
        }
        if let Some(text) = text::screen(screen) {
            self.say(&text);
        }
    }

    /// Writes a line to standard error, above the progress bar if there is one.
    pub fn say(&self, text: &str) {
        let write = || {
            let _ = writeln!(io::stderr(), "{}", printable(text));
        };
        if self.bar.length() == Some(0) || self.bar.is_finished() {
            write();
        } else {
            self.bar.suspend(write);
        }
    }

    /// Asks the person to do something and then press Enter. [`Terminal::is_answered`] waits for
    /// that.
    pub fn ask(&self, instruction: &str) {
        // A key that was pressed twice must not confirm a turn that has not been made, so earlier
        // presses are discarded. The answers of a script count, however early they come.
        if io::stdin().is_terminal() {
            while self.enter_presses().try_recv().is_ok() {}
        }
        self.say(&format!("{instruction}, then press Enter."));
    }

    /// Whether Enter is pressed within `timeout`.
    pub fn is_answered(&self, timeout: Duration) -> Result<bool> {
        match self.enter_presses().recv_timeout(timeout) {
            Ok(()) => Ok(true),
            Err(RecvTimeoutError::Timeout) => Ok(false),
            Err(RecvTimeoutError::Disconnected) => {
                let why = "a person must confirm this step, but standard input has ended";
                Err(Error::turntable(why).help("run aurig in a terminal"))
            }
        }
    }

    fn enter_presses(&self) -> &Receiver<()> {
        self.enter_presses.get_or_init(start_reading_lines)
    }

    /// Restores the terminal's settings, and removes the progress bar.
    pub fn finish(&self) {
        self.keys.take();
        self.bar.finish_and_clear();
    }
}

impl Operator for Terminal {
    fn is_present(&self) -> bool {
        io::stdin().is_terminal()
    }

    fn attend(&self, offered: &[Control]) -> bool {
        let keys = KeyControls::take_over(offered);
        if let Some(keys) = &keys {
            self.say(&keys.help());
        }
        let is_attended = keys.is_some();
        self.keys.replace(keys);
        is_attended
    }

    fn control(&self, timeout: Duration) -> Option<Control> {
        self.keys.borrow_mut().as_mut()?.next_control(timeout)
    }
}

impl Person for Terminal {
    fn confirm(&self, instruction: &str, control: &JobControl) -> Result<()> {
        self.ask(instruction);
        loop {
            control.check()?;
            if self.is_answered(POLL_INTERVAL)? {
                return Ok(());
            }
        }
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

/// Starts a thread that sends one message for each line on standard input.
fn start_reading_lines() -> Receiver<()> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        for line in io::stdin().lock().split(b'\n') {
            if line.is_err() || sender.send(()).is_err() {
                return;
            }
        }
    });
    receiver
}

/// Replaces control characters, so that text from a file cannot send commands to the terminal.
pub fn printable(text: &str) -> String {
    let is_unsafe = |character: char| character.is_control() && !matches!(character, '\n' | '\t');
    text.replace(is_unsafe, "\u{fffd}")
}
