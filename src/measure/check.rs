//! Finds a rig's faults before a run starts, from a short take at yaw 0 and one to either side.

#[cfg(test)]
mod tests;

use serde::Serialize;

use super::defect::{Defect, defects};
use super::positioner::{HeadPositioner, nearest_yaw};
use super::recorder::TakeRecorder;
use super::{take, warnings};
use crate::analysis::fault::{Fault, WireFault};
use crate::analysis::judge::{Judged, Recording};
use crate::analysis::passband::Shortfall;
use crate::analysis::schedule::EDGE_BAND;
use crate::analysis::wiring::{Diagnosis, WiringSurvey};
use crate::dsp::energy_db;
use crate::error::{Cause, Error, Result};
use crate::finding::{Code, Finding};
use crate::geometry::{Position, Yaw};
use crate::progress::Progress;
use crate::rig::calibration::Corrections;
use crate::rig::{Devices, Rig};
use crate::stats::{self, rounded};
use crate::turntable::{PriorState, TurntableKind};

/// A sweep that is shorter than the run's shows the same faults.
const LONGEST_SWEEP_SECONDS: f64 = 1.5;

/// This turn is enough to tell front from back, and neighbours at the side from each other.
const TURN_DEGREES: f64 = 25.0;
/// A person is asked for one turn only, and it is larger.
const TURN_BY_HAND_DEGREES: f64 = 45.0;

/// A take that clips is repeated this much lower, so that the clipping hides no other fault.
const STEP_DOWN_DB: f64 = 20.0;
/// The sweep is not stepped down below this level.
const LOWEST_LEVEL_DBFS: f64 = -80.0;

#[derive(Debug, Serialize)]
pub struct CheckReport {
    /// Whether no finding would spoil a run.
    pub passed: bool,
    pub findings: Vec<Defect>,
    /// Advice, and what could not be checked.
    pub warnings: Vec<Finding>,
    /// The yaws at which a take was analysed.
    pub yaws: Vec<Yaw>,
    /// The signal-to-noise ratio that a run will have, with the sweep of the rig file.
    pub lowest_snr_db: Option<f64>,
}

struct RigCheck<'a> {
    rig: &'a Rig,
    progress: &'a dyn Progress,
    /// The rig as the check plays it: with one short sweep, which may have been turned down.
    played: Rig,
    recorder: TakeRecorder,
    survey: WiringSurvey,
    report: CheckReport,
}

pub fn run(
    rig: &Rig,
    position: Position,
    devices: &Devices,
    progress: &dyn Progress,
) -> Result<CheckReport> {
    rig.require_speakers_and_receiver()?;
    rig.check_position(position)?;
    let corrections = Corrections::of(rig)?;
    let mut played = rig.clone();
    played.sweep.seconds = rig.sweep.seconds.min(LONGEST_SWEEP_SECONDS);
    played.sweep.averages = 1;

    let card = devices.card(position)?;
    let mut check = RigCheck {
        recorder: TakeRecorder::start(&played, position, card, devices.clock())?,
        survey: take::wiring_survey(rig, position),
        report: CheckReport {
            passed: false,
            findings: Vec::new(),
            warnings: warnings::stale_calibrations(&corrections),
            yaws: Vec::new(),
            lowest_snr_db: None,
        },
        rig,
        progress,
        played,
    };

    match check.turn_and_listen(devices) {
        Ok(()) => {}
        Err(error) if error.cause == Cause::Turntable && rig.turntable.kind.has_motor() => {
            check.go_on_without_table(&error)?;
        }
        Err(error) => return Err(error),
    }
    Ok(check.conclude())
}

/// Yaw 0, and the turns that the rig's table can make.
fn yaws_to_visit(rig: &Rig) -> Vec<Yaw> {
    let turns: &[f64] = match rig.turntable.kind {
        TurntableKind::None => &[],
        TurntableKind::Manual => &[TURN_BY_HAND_DEGREES],
        _ => &[TURN_DEGREES, -TURN_DEGREES],
    };
    let [low, high] = rig.turntable.limits;
    let mut yaws = Vec::from_iter(nearest_yaw(rig, 0.0));
    for turn in turns {
        let degrees = turn.clamp(low, high).trunc();
        if degrees != 0.0 {
            yaws.extend(nearest_yaw(rig, degrees));
        }
    }
    yaws
}

impl RigCheck<'_> {
    fn turn_and_listen(&mut self, devices: &Devices) -> Result<()> {
        let mut positioner =
            HeadPositioner::open(self.rig, devices, PriorState::Fresh, self.progress)?;
        let result = self.listen_at_each_yaw(&mut positioner);
        positioner.finish(result, &mut (), self.progress)
    }

    fn listen_at_each_yaw(&mut self, positioner: &mut HeadPositioner) -> Result<()> {
        let yaws = yaws_to_visit(self.rig);
        for (done, yaw) in yaws.iter().enumerate() {
            let step = format!("listening at yaw {yaw}");
            self.progress.step(&step, done, yaws.len());
            positioner.face(*yaw, &mut (), self.progress)?;
            self.listen(*yaw)?;
        }
        Ok(())
    }

    /// A table that fails is one more finding, and the rest of the rig is still checked.
    fn go_on_without_table(&mut self, error: &Error) -> Result<()> {
        let message = match &error.help {
            Some(help) => format!("{error}: {help}"),
            None => error.to_string(),
        };
        let finding = Finding::new(Code::TableStuck, message);
        self.add_defect(Defect::of_rig(finding, true));
        if self.report.yaws.is_empty() {
            self.listen(Yaw::ZERO)?;
        }
        Ok(())
    }

    /// How much higher the signal-to-noise ratio of a run's takes will be than that of the check's.
    fn run_advantage_db(&self) -> f64 {
        let run = &self.rig.sweep;
        let played = &self.played.sweep;
        let duration_ratio = run.seconds * f64::from(run.averages) / played.seconds;
        run.level - played.level + energy_db(duration_ratio)
    }

    /// Makes a take where the head stands, and adds what it shows to the report and the survey.
    fn listen(&mut self, yaw: Yaw) -> Result<()> {
        let Some((recording, take)) = self.usable_take(yaw)? else {
            return Ok(());
        };
        self.add_faults_of(&take);

        if self.report.yaws.is_empty() && take.faults.is_empty() {
            let ringing = warnings::room_rings(self.rig, &[&take.quality]);
            self.report.warnings.extend(ringing);
        }
        let worst_db = stats::min(take.quality.snr_db.concat());
        let in_run_db = rounded(worst_db + self.run_advantage_db(), 1);
        let lowest_db = self.report.lowest_snr_db.unwrap_or(in_run_db);
        self.report.lowest_snr_db = Some(lowest_db.min(in_run_db));
        self.report.yaws.push(yaw);

        let extractor = &mut self.recorder.judge.extractor;
        self.survey.add(yaw.degrees(), &recording, &take, extractor);
        Ok(())
    }

    /// A take without the faults that another attempt, or a lower level, gets rid of. It is `None`
    /// if the recording cannot be analysed at all.
    fn usable_take(&mut self, yaw: Yaw) -> Result<Option<(Recording, Judged)>> {
        let mut attempt = 1;
        loop {
            self.recorder.judge.min_snr_db = self.rig.quality.min_snr - self.run_advantage_db();
            let recording = self.recorder.record_unjudged(self.progress.control())?;
            let take = match self.recorder.judge.judge(&recording) {
                Ok(take) => take,
                Err(fault) => {
                    self.add_fault(&fault);
                    return Ok(None);
                }
            };

            let is_clipping = |fault: &Fault| fault.code() == Code::Clipping;
            let lower_level = self.played.sweep.level - STEP_DOWN_DB;
            if take.faults.iter().any(is_clipping) && lower_level >= LOWEST_LEVEL_DBFS {
                for fault in take.faults.iter().filter(|fault| is_clipping(fault)) {
                    self.add_fault(fault);
                }
                self.played.sweep.level = lower_level;
                self.recorder.switch_rig(self.played.clone());
                continue;
            }

            // A fault that has outlasted the repeats once is not expected to pass any more.
            let may_pass = |fault: &&Fault| fault.is_temporary() && !self.has_found(fault.code());
            if let Some(fault) = take.faults.iter().find(may_pass) {
                let finding = self.recorder.finding(fault);
                let may_repeat = self
                    .recorder
                    .refuse(yaw, attempt, &finding, self.progress)?;
                if may_repeat {
                    attempt += 1;
                    continue;
                }
            }
            return Ok(Some((recording, take)));
        }
    }

    fn add_faults_of(&mut self, take: &Judged) {
        for fault in &take.faults {
            let plays_only_bass = |speaker| take.shortfalls[speaker] == Some(Shortfall::OnlyBass);
            match *fault {
                // The survey names such a loudspeaker, and its noise follows from that.
                Fault::Noisy { speaker, .. } if plays_only_bass(speaker) => {}
                Fault::SpeakerSilent { .. } => {
                    let finding = self.recorder.finding_in(take, fault);
                    self.add_defect(Defect::of_rig(finding, true));
                }
                // The user is told the figures that a run would have.
                Fault::Noisy {
                    speaker,
                    microphone,
                    snr_db,
                    limit_db,
                } => self.add_fault(&Fault::Noisy {
                    speaker,
                    microphone,
                    snr_db: snr_db + self.run_advantage_db(),
                    limit_db: limit_db + self.run_advantage_db(),
                }),
                // An input that gives only zeros is silent too, which need not be said twice.
                Fault::MicrophoneSilent { microphone }
                    if take.faults.contains(&Fault::MicrophoneZero { microphone }) => {}
                _ => self.add_fault(fault),
            }
        }
    }

    /// Adds a fault to the report. A fault whose figures differ from take to take is named once.
    fn add_fault(&mut self, fault: &Fault) {
        let figures_vary = match fault {
            Fault::Noisy { .. } => true,
            Fault::Loopback {
                fault: WireFault::ClockDrift { .. },
                ..
            } => true,
            _ => fault.is_temporary(),
        };
        if figures_vary && self.has_found(fault.code()) {
            return;
        }
        self.add_defect(Defect::of_rig(self.recorder.finding(fault), true));
    }

    fn has_found(&self, code: Code) -> bool {
        let mut defects = self.report.findings.iter();
        defects.any(|defect| defect.finding.code == code)
    }

    /// Adds a defect to the report, unless the report has the same words already.
    fn add_defect(&mut self, defect: Defect) {
        let known = &mut self.report.findings;
        if known.iter().all(|other| other.finding != defect.finding) {
            known.push(defect);
        }
    }

    /// Adds what the takes show together.
    fn conclude(mut self) -> CheckReport {
        if let Some(finding) = warnings::no_loopback(self.rig) {
            self.add_defect(Defect::of_rig(finding, false));
        }
        let diagnosis = self.survey.diagnosis();
        for defect in defects(&diagnosis, &self.rig.names()) {
            if [Code::SpeakersLate, Code::BandUndeclared].contains(&defect.finding.code) {
                self.report.warnings.push(defect.finding);
            } else {
                self.add_defect(defect);
            }
        }

        let mut report = self.report;
        report.passed = report.findings.iter().all(|defect| !defect.spoils);
        let unchecked = what_is_unchecked(self.rig, &diagnosis, report.passed);
        report.warnings.extend(unchecked);
        report.warnings.extend(unchecked_speakers(self.rig));
        report
    }
}

/// A warning if a loudspeaker's own band is too narrow for the checks of its place and polarity.
/// Nobody expects those checks of a subwoofer.
fn unchecked_speakers(rig: &Rig) -> Option<Finding> {
    let schedule = rig.schedule();
    let mut names = Vec::new();
    for (index, name) in rig.names().speakers.into_iter().enumerate() {
        if schedule.is_narrow(index) && !rig.speakers[index].subwoofer {
            names.push(name);
        }
    }
    let message = format!(
        "`band` is too narrow to check the place and the polarity of {}",
        names.join(", ")
    );
    (!names.is_empty()).then(|| Finding::new(Code::DirectionsUnchecked, message))
}

/// A warning if the takes of this rig could not show every kind of fault.
fn what_is_unchecked(rig: &Rig, diagnosis: &Diagnosis, passed: bool) -> Option<Finding> {
    if !rig.schedule().shows_direct_sound() {
        let [low, high] = EDGE_BAND;
        let message = format!(
            "`band` does not cover {low} to {high} Hz, so places, polarities and the table are not checked"
        );
        Some(Finding::new(Code::DirectionsUnchecked, message))
    } else if !rig.is_binaural() {
        let message =
            "the microphones are not two ears, so directions and the table's sense are not checked";
        Some(Finding::new(Code::DirectionsUnchecked, message))
    } else if passed && rig.turntable.kind != TurntableKind::None && !diagnosis.table_seen {
        let message =
            "the turn did not show the table's sense, which needs a loudspeaker in front or behind";
        Some(Finding::new(Code::TableUnchecked, message))
    } else {
        None
    }
}
