//! GRBL 1.1, with one degree per unit on X. Moves use machine coordinates, so stored work offsets
//! neither matter nor change. A locked controller is never unlocked.

mod protocol;

use std::time::{Duration, Instant};

use serialport::StopBits;

use self::protocol::{Message, Report};
use super::serial::{ATTEMPTS, REPLY_TIMEOUT, SerialLink};
use super::{DeviceAngle, Driver, Scale, Settings, Status};
use crate::clock::{JobControl, POLL_INTERVAL};
use crate::error::Result;

const BAUD: u32 = 115_200;

/// Most Arduinos restart when their port opens, and ignore all input until they send their banner.
const BOOT_TIMEOUT: Duration = Duration::from_millis(3500);

/// GRBL sends nothing while it homes, which on a slow table takes a whole turn and more.
const HOMING_TIMEOUT: Duration = Duration::from_secs(180);

const BRAKING_TIMEOUT: Duration = Duration::from_secs(5);
const BRAKING_POLL: Duration = Duration::from_millis(100);

/// GRBL includes its work offset at least once in this many status reports.
const REPORTS_PER_OFFSET: usize = 30;

/// GRBL acts on these characters at once, and does not acknowledge them.
const STATUS_QUERY: &str = "?";
const FEED_HOLD: &str = "!";
const SOFT_RESET: &str = "\x18";

const LIST_SETTINGS: &str = "$$";
const HOME: &str = "$H";

/// A short dwell. Its `ok` comes only when the move before it has ended.
const DWELL: &str = "G4 P0.01";

/// The number of the setting that makes GRBL report in inches. A degree is a millimetre to GRBL.
const REPORT_IN_INCHES: u32 = 13;
const MILLIMETRES_PER_INCH: f64 = 25.4;

pub struct Grbl {
    link: SerialLink,
    /// Whether the controller restarted when its port was opened.
    restarted: bool,
    /// Set by an alarm or a later restart, after which readings no longer mean what they did.
    position_lost: bool,
    /// How many commands have not yet been acknowledged with `ok`.
    pending_oks: usize,
    /// Since when the controller has been idle although an `ok` is pending.
    idle_since: Option<Instant>,
    /// The machine position minus the work position, once a report has given it.
    work_offset: Option<f64>,
    degrees_per_reported_unit: f64,
    speed: Option<f64>,
}

impl Grbl {
    pub fn open(settings: &Settings, control: &JobControl) -> Result<Self> {
        let mut grbl = Self {
            link: SerialLink::open(settings, BAUD, StopBits::One, b'\n')?,
            restarted: false,
            position_lost: false,
            pending_oks: 0,
            idle_since: None,
            work_offset: None,
            degrees_per_reported_unit: 1.0,
            speed: settings.speed,
        };
        grbl.restarted = grbl.wait_for_banner(control)?;

        match grbl.report()?.state.as_str() {
            "Alarm" if !settings.home => {
                let error = grbl.link.error("is locked");
                return Err(error.help("set `home = true`, or turn homing off with $22=0"));
            }
            "Idle" | "Alarm" => {}
            // A controller that did not restart may still be moving, or held, from an earlier run.
            _ => grbl.stop()?,
        }
        // The list shows whether positions are reported in inches.
        grbl.execute(LIST_SETTINGS, REPLY_TIMEOUT, control)?;
        Ok(grbl)
    }

    /// Returns whether the controller has announced a restart in time.
    fn wait_for_banner(&mut self, control: &JobControl) -> Result<bool> {
        let deadline = Instant::now() + BOOT_TIMEOUT;
        while Instant::now() < deadline {
            control.check()?;
            let line = self.link.receive(Instant::now() + POLL_INTERVAL)?;
            if line.is_some_and(|line| protocol::parse(&line) == Message::Banner) {
                self.pending_oks = 0;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads one line and updates the driver's state from it. Returns the line if it is a status
    /// report, and fails if it reports a problem.
    fn read_line(&mut self, deadline: Instant) -> Result<Option<Report>> {
        let line = self.link.receive(deadline)?;
        match protocol::parse(&line.unwrap_or_default()) {
            Message::Ok => self.pending_oks = self.pending_oks.saturating_sub(1),
            Message::Setting { number, value } => {
                if number == REPORT_IN_INCHES && value != 0.0 {
                    self.degrees_per_reported_unit = MILLIMETRES_PER_INCH;
                }
            }
            Message::Report(report) => {
                self.work_offset = report.offset.or(self.work_offset);
                return Ok(Some(report));
            }
            Message::Refused(code) => {
                self.pending_oks = self.pending_oks.saturating_sub(1);
                let why = protocol::describe_error(code);
                return Err(self
                    .link
                    .error(format!("refused a command with error {code}: {why}")));
            }
            Message::Alarm(code) => {
                self.position_lost = true;
                let why = protocol::describe_alarm(code);
                return Err(self.link.error(format!("raised alarm {code}: {why}")));
            }
            Message::Banner => {
                self.position_lost = true;
                return Err(self.link.error("has restarted").help("check its power"));
            }
            Message::Other => {}
        }
        Ok(None)
    }

    /// Sends a command, and does not wait for its `ok`.
    fn send(&mut self, command: &str) -> Result<()> {
        self.pending_oks += 1;
        self.link.send(&format!("{command}\n"))
    }

    /// Sends a command, and fails unless it is acknowledged in time.
    fn execute(&mut self, command: &str, timeout: Duration, control: &JobControl) -> Result<()> {
        self.send(command)?;
        if !self.wait_for_oks(timeout, control)? {
            return Err(self.link.no_answer());
        }
        Ok(())
    }

    /// Returns whether all commands have been acknowledged in time.
    fn wait_for_oks(&mut self, timeout: Duration, control: &JobControl) -> Result<bool> {
        let deadline = Instant::now() + timeout;
        while self.pending_oks > 0 {
            control.check()?;
            if Instant::now() > deadline {
                return Ok(false);
            }
            self.read_line(Instant::now() + POLL_INTERVAL)?;
        }
        Ok(true)
    }

    /// An idle controller has nothing left to do. An `ok` that still does not come was lost on the
    /// line, and is no longer waited for.
    fn give_up_on_lost_oks(&mut self, is_idle: bool) {
        if !is_idle || self.pending_oks == 0 {
            self.idle_since = None;
            return;
        }
        let idle_since = self.idle_since.get_or_insert_with(Instant::now);
        if idle_since.elapsed() > REPLY_TIMEOUT {
            self.idle_since = None;
            self.pending_oks = 0;
        }
    }

    /// Asks for a status report.
    fn report(&mut self) -> Result<Report> {
        for _ in 0..ATTEMPTS {
            self.link.send(STATUS_QUERY)?;
            let deadline = Instant::now() + REPLY_TIMEOUT;
            while Instant::now() < deadline {
                if let Some(report) = self.read_line(deadline)? {
                    return Ok(report);
                }
            }
        }
        Err(self.link.no_answer())
    }

    /// Returns `None` if the report has only a work position, and the offset is not yet known.
    fn machine_position(&self, report: &Report) -> Option<f64> {
        if report.machine.is_some() {
            return report.machine;
        }
        Some(report.work? + self.work_offset?)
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
            if self.position_lost || report.state == "Alarm" {
                return Err(self.link.error("has lost its position"));
            }
            if let Some(position) = self.machine_position(&report) {
                let angle = DeviceAngle(position * self.degrees_per_reported_unit);
                let is_idle = report.state == "Idle";
                self.give_up_on_lost_oks(is_idle);
                return Ok(Status::read(angle, self.pending_oks > 0 || !is_idle));
            }
        }
        Err(self.link.error("does not report its position"))
    }

    fn start(&mut self, _: DeviceAngle, to: DeviceAngle, control: &JobControl) -> Result<()> {
        // The feed rate is in units per minute.
        let motion = match self.speed {
            Some(speed) => format!("G1 F{:.1}", 60.0 * speed),
            None => "G0".to_owned(),
        };
        // G21, G90 and G53 select millimetres, an absolute target and machine coordinates.
        self.send(&format!("G21 G90 G53 {motion} X{:.3}", to.0))?;
        if !self.wait_for_oks(2 * REPLY_TIMEOUT, control)? {
            // The status reports will show whether the move has begun, and whether the controller
            // is still there.
            self.pending_oks = 0;
        }
        self.send(DWELL)
    }

    /// A feed hold brakes along the ramp. Once the table is at rest, a reset discards the move and
    /// keeps the position.
    fn stop(&mut self) -> Result<()> {
        self.link.send(FEED_HOLD)?;
        let deadline = Instant::now() + BRAKING_TIMEOUT;
        while !self.report()?.is_at_rest() {
            if Instant::now() > deadline {
                self.position_lost = true;
                break;
            }
            std::thread::sleep(BRAKING_POLL);
        }
        self.link.send(SOFT_RESET)?;
        if !self.wait_for_banner(&JobControl::default())? {
            return Err(self.link.no_answer());
        }
        Ok(())
    }

    fn home(&mut self, control: &JobControl) -> Result<()> {
        let result = self.execute(HOME, HOMING_TIMEOUT, control);
        if result.is_err() {
            // Homing ignores a feed hold, so only a reset stops it.
            let _ = self.link.send(SOFT_RESET);
        }
        result
    }
}
