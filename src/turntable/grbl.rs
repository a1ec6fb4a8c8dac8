//! GRBL 1.1, with one degree per unit on X. Moves use machine coordinates, so stored work offsets
//! neither matter nor change. A locked controller is never unlocked.

mod protocol;

use std::time::{Duration, Instant};

use serialport::StopBits;

use self::protocol::{Message, Report};
use super::serial::{Link, REPLY, TRIES};
use super::{DeviceAngle, Driver, Scale, Settings, Status};
use crate::clock::{GLANCE, JobControl};
use crate::error::Result;

/// Most Arduinos restart when their port opens, and are deaf until the banner.
const BOOT: Duration = Duration::from_millis(3500);

/// GRBL is mute while it homes, which on a slow table takes a whole turn and more.
const HOMING: Duration = Duration::from_secs(180);

const BRAKING: Duration = Duration::from_secs(5);

/// The longest that GRBL goes without reporting its work offset.
const REPORTS_PER_OFFSET: usize = 30;

const SOFT_RESET: &str = "\x18";
const REPORT_IN_INCHES: u32 = 13;

pub struct Grbl {
    link: Link,
    restarted: bool,
    /// Set by an alarm or a restart, after which readings no longer mean what they did.
    lost: bool,
    /// The `ok`s still to come. That of a dwell comes when the move before it has ended.
    owed: usize,
    /// Since when it has been idle with one of them outstanding.
    overdue: Option<Instant>,
    offset: Option<f64>,
    unit: f64,
    speed: Option<f64>,
}

impl Grbl {
    pub fn open(settings: &Settings, cancel: &JobControl) -> Result<Self> {
        let mut grbl = Self {
            link: Link::open(settings, 115_200, StopBits::One, b'\n')?,
            restarted: false,
            lost: false,
            owed: 0,
            overdue: None,
            offset: None,
            unit: 1.0,
            speed: settings.speed,
        };
        grbl.restarted = grbl.await_banner(BOOT, cancel)?;

        // A controller that did not restart may still be moving for, or held by, an earlier run.
        let state = grbl.report()?.state;
        if state == "Alarm" && !settings.home {
            return Err(grbl
                .link
                .error("is locked")
                .help("set `home = true`, or turn homing off with $22=0"));
        } else if !["Idle", "Alarm"].contains(&state.as_str()) {
            grbl.stop()?;
        }
        grbl.command("$$", REPLY, cancel)?;
        Ok(grbl)
    }

    fn await_banner(&mut self, patience: Duration, cancel: &JobControl) -> Result<bool> {
        let deadline = Instant::now() + patience;
        while Instant::now() < deadline {
            cancel.check()?;
            let line = self.link.receive(Instant::now() + GLANCE)?;
            if line.is_some_and(|line| protocol::parse(&line) == Message::Banner) {
                self.owed = 0;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads one line and takes note of it.
    fn listen(&mut self, deadline: Instant) -> Result<Option<Report>> {
        let line = self.link.receive(deadline)?;
        match protocol::parse(&line.unwrap_or_default()) {
            Message::Ok => self.owed = self.owed.saturating_sub(1),
            Message::Setting {
                number: REPORT_IN_INCHES,
                value,
            } if value != 0.0 => self.unit = 25.4,
            Message::Report(report) => {
                self.offset = report.offset.or(self.offset);
                return Ok(Some(report));
            }
            Message::Refused(code) => {
                self.owed = self.owed.saturating_sub(1);
                let why = protocol::refusal(code);
                return Err(self
                    .link
                    .error(format!("refused a command with error {code}: {why}")));
            }
            Message::Alarm(code) => {
                self.lost = true;
                return Err(self
                    .link
                    .error(format!("raised alarm {code}: {}", protocol::alarm(code))));
            }
            Message::Banner => {
                self.lost = true;
                return Err(self.link.error("has restarted").help("check its power"));
            }
            Message::Setting { .. } | Message::Other => {}
        }
        Ok(None)
    }

    fn queue(&mut self, line: &str) -> Result<()> {
        self.owed += 1;
        self.link.send(&format!("{line}\n"))
    }

    fn command(&mut self, line: &str, patience: Duration, cancel: &JobControl) -> Result<()> {
        match self.is_acknowledged(line, patience, cancel)? {
            true => Ok(()),
            false => Err(self.link.silent()),
        }
    }

    fn is_acknowledged(
        &mut self,
        line: &str,
        patience: Duration,
        cancel: &JobControl,
    ) -> Result<bool> {
        self.queue(line)?;
        let deadline = Instant::now() + patience;
        while self.owed > 0 {
            cancel.check()?;
            if Instant::now() > deadline {
                return Ok(false);
            }
            self.listen(Instant::now() + GLANCE)?;
        }
        Ok(true)
    }

    /// An idle controller has nothing left to do, so an `ok` that stays out was lost on the line.
    fn is_busy(&mut self, state: &str) -> bool {
        let is_waiting = state == "Idle" && self.owed > 0;
        self.overdue = is_waiting.then(|| self.overdue.unwrap_or_else(Instant::now));
        if self
            .overdue
            .take_if(|since| since.elapsed() > REPLY)
            .is_some()
        {
            self.owed = 0;
        }
        self.owed > 0 || state != "Idle"
    }

    fn report(&mut self) -> Result<Report> {
        for _ in 0..TRIES {
            self.link.send("?")?;
            let deadline = Instant::now() + REPLY;
            while Instant::now() < deadline {
                if let Some(report) = self.listen(deadline)? {
                    return Ok(report);
                }
            }
        }
        Err(self.link.silent())
    }
}

impl Driver for Grbl {
    fn scale(&self) -> Scale {
        if self.restarted {
            Scale::Restarted
        } else {
            Scale::Counted
        }
    }

    fn status(&mut self) -> Result<Status> {
        for _ in 0..=REPORTS_PER_OFFSET {
            let report = self.report()?;
            if self.lost || report.state == "Alarm" {
                return Err(self.link.error("has lost its position"));
            }
            let from_work = report
                .work
                .zip(self.offset)
                .map(|(work, offset)| work + offset);
            if let Some(x) = report.machine.or(from_work) {
                return Ok(Status::read(
                    DeviceAngle(x * self.unit),
                    self.is_busy(&report.state),
                ));
            }
        }
        Err(self.link.error("does not report its position"))
    }

    fn start(&mut self, _: DeviceAngle, to: DeviceAngle, cancel: &JobControl) -> Result<()> {
        let motion = match self.speed {
            Some(speed) => format!("G1 F{:.1}", 60.0 * speed),
            None => "G0".to_owned(),
        };
        let line = format!("G21 G90 G53 {motion} X{:.3}", to.0);
        if !self.is_acknowledged(&line, 2 * REPLY, cancel)? {
            // The reports will tell whether the move was taken, and whether anybody is there.
            self.owed = 0;
        }
        self.queue("G4 P0.01")
    }

    /// A feed hold brakes along the ramp. At rest, a reset drops the move and keeps the position.
    fn stop(&mut self) -> Result<()> {
        self.link.send("!")?;
        let deadline = Instant::now() + BRAKING;
        while !["Hold:0", "Idle", "Alarm"].contains(&self.report()?.state.as_str()) {
            if Instant::now() > deadline {
                self.lost = true;
                break;
            }
            std::thread::sleep(10 * GLANCE);
        }
        self.link.send(SOFT_RESET)?;
        if !self.await_banner(BOOT, &JobControl::default())? {
            return Err(self.link.silent());
        }
        Ok(())
    }

    fn home(&mut self, cancel: &JobControl) -> Result<()> {
        self.command("$H", HOMING, cancel).inspect_err(|_| {
            // Homing ignores a feed hold.
            let _ = self.link.send(SOFT_RESET);
        })
    }
}
