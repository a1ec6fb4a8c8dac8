//! Finds a rig's faults before the night starts: a short take at yaw 0, and one to either side.

#[cfg(test)]
mod tests;

use std::path::PathBuf;

use serde::Serialize;

use super::positioner::{HeadPositioner, nearest_yaw};
use super::recorder::TakeRecorder;
use super::take;
use crate::analysis::fault::{Fault, Names, WireFault};
use crate::analysis::judge::{Judged, Recording};
use crate::analysis::schedule::EDGE_BAND;
use crate::analysis::wiring::{Diagnosis, Survey};
use crate::dsp::energy_db;
use crate::error::{Cause, Result};
use crate::finding::Code;
use crate::finding::Finding;
use crate::geometry::{Position, Yaw};
use crate::job::Context;
use crate::measure;
use crate::progress::Progress;
use crate::rig::calibration::Corrections;
use crate::rig::{Devices, Rig};
use crate::stats::{self, rounded};
use crate::turntable::{Kind, Start};

/// Shorter sweeps than the night's show the same faults.
const LONGEST_SWEEP: f64 = 1.5;

/// Far enough to tell front from back, and neighbours at the side from each other.
const TURN_DEGREES: f64 = 25.0;
const TURN_BY_HAND: f64 = 45.0;

/// A take that clips is repeated this much lower, so that it hides no other fault.
const STEP_DOWN_DB: f64 = 20.0;
const LOWEST_LEVEL: f64 = -80.0;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "check")]
pub struct Request {
    /// The rig file
    pub rig: PathBuf,

    /// Where the head stands: metres forward and to the left of the centre
    #[arg(
        long,
        value_name = "X,Y",
        default_value = "0,0",
        allow_hyphen_values = true
    )]
    pub position: Position,
}

#[derive(Debug, Serialize)]
pub struct Report {
    /// Whether no finding would spoil a run.
    pub passed: bool,
    pub findings: Vec<Defect>,
    /// Advice, and what could not be checked.
    pub warnings: Vec<Finding>,
    /// Those at which it listened.
    pub yaws: Vec<Yaw>,
    /// What the rig's own sweep will give.
    pub lowest_snr_db: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Defect {
    #[serde(flatten)]
    pub finding: Finding,
    pub spoils: bool,
}

/// A diagnosis in words.
pub fn defects(diagnosis: &Diagnosis, names: &Names) -> Vec<Defect> {
    let unsure = " (or else another of these findings: on this layout they sound alike)";
    let certain = diagnosis.flaws.iter().map(|flaw| (flaw, ""));
    let all = certain.chain(diagnosis.suspects.iter().map(|flaw| (flaw, unsure)));
    all.map(|(flaw, doubt)| Defect {
        finding: Finding::new(flaw.code(), flaw.describe(names) + doubt),
        spoils: flaw.spoils(),
    })
    .collect()
}

struct Check<'a> {
    rig: &'a Rig,
    context: &'a Context,
    /// The rig as it is played.
    probe: Rig,
    station: TakeRecorder,
    survey: Survey,
    report: Report,
}

pub fn run(rig: &Rig, position: Position, context: &Context) -> Result<Report> {
    rig.check_position(position)?;
    let stale = Corrections::of(rig)?.stale;
    let mut probe = rig.clone();
    probe.sweep.seconds = rig.sweep.seconds.min(LONGEST_SWEEP);
    probe.sweep.averages = 1;

    let devices = context.devices(rig);
    let mut check = Check {
        station: TakeRecorder::start(&probe, position, devices.card(position)?, devices.clock())?,
        survey: take::survey(rig, position),
        report: Report {
            passed: false,
            findings: Vec::new(),
            warnings: stale
                .into_iter()
                .map(|message| Finding::new(Code::CalibrationStale, message))
                .collect(),
            yaws: Vec::new(),
            lowest_snr_db: None,
        },
        rig,
        context,
        probe,
    };

    match check.with_table(&devices) {
        Err(error) if error.cause == Cause::Turntable && rig.turntable.kind.has_motor() => {
            let advice = error
                .help
                .as_ref()
                .map(|help| format!(": {help}"))
                .unwrap_or_default();
            check.add(
                Finding::new(Code::TableStuck, format!("{error}{advice}")),
                true,
            );
            if check.report.yaws.is_empty() {
                check.hear(Yaw::ZERO)?;
            }
        }
        other => other?,
    }
    Ok(check.conclude())
}

impl Check<'_> {
    fn with_table(&mut self, devices: &Devices) -> Result<()> {
        let turns = match self.rig.turntable.kind {
            Kind::None => vec![],
            Kind::Manual => vec![TURN_BY_HAND],
            _ => vec![TURN_DEGREES, -TURN_DEGREES],
        };
        let [low, high] = self.rig.turntable.limits;
        let turns = turns
            .into_iter()
            .map(|degrees: f64| degrees.clamp(low, high).trunc())
            .filter(|degrees| *degrees != 0.0);
        let yaws: Vec<Yaw> = [0.0]
            .into_iter()
            .chain(turns)
            .filter_map(|degrees| nearest_yaw(self.rig, degrees))
            .collect();

        let mut stage = HeadPositioner::open(self.rig, devices, Start::Fresh, self.context)?;
        let result = yaws.iter().enumerate().try_for_each(|(done, yaw)| {
            self.context
                .step(&format!("listening at yaw {yaw}"), done, yaws.len());
            stage.face(*yaw, &mut (), self.context)?;
            self.hear(*yaw)
        });
        stage.finish(result, &mut (), self.context)
    }

    /// How much better the night's takes will be than these.
    fn advantage_db(&self) -> f64 {
        let (night, probe) = (&self.rig.sweep, &self.probe.sweep);
        night.level - probe.level
            + energy_db(night.seconds * f64::from(night.averages) / probe.seconds)
    }

    fn hear(&mut self, yaw: Yaw) -> Result<()> {
        let Some((recording, take)) = self.usable_take(yaw)? else {
            return Ok(());
        };
        let advantage = self.advantage_db();
        let mut noisy = false;
        for fault in &take.faults {
            match *fault {
                Fault::Noisy {
                    speaker,
                    microphone,
                    snr_db,
                    limit_db,
                } if !std::mem::replace(&mut noisy, true) => {
                    let [snr_db, limit_db] = [snr_db, limit_db].map(|db| db + advantage);
                    self.add_fault(&Fault::Noisy {
                        speaker,
                        microphone,
                        snr_db,
                        limit_db,
                    });
                }
                Fault::Noisy { .. } => {}
                Fault::MicrophoneSilent { microphone }
                    if take.faults.contains(&Fault::MicrophoneZero { microphone }) => {}
                _ => self.add_fault(fault),
            }
        }

        if self.report.yaws.is_empty() && take.faults.is_empty() {
            self.report
                .warnings
                .extend(measure::ringing(self.rig, &[&take.quality]));
        }
        let lowest = rounded(stats::min(take.quality.snr_db.concat()) + advantage, 1);
        self.report.lowest_snr_db = Some(
            self.report
                .lowest_snr_db
                .map_or(lowest, |before| before.min(lowest)),
        );
        self.report.yaws.push(yaw);
        self.survey.add(
            yaw.degrees(),
            &recording,
            &take,
            &mut self.station.judge.extractor,
        );
        Ok(())
    }

    /// A take without the faults that another try, or a lower level, gets rid of.
    fn usable_take(&mut self, yaw: Yaw) -> Result<Option<(Recording, Judged)>> {
        let mut attempt = 1;
        loop {
            self.station.judge.min_snr_db = self.rig.quality.min_snr - self.advantage_db();
            let recording = self.station.record(self.context.control())?;
            let take = match self.station.judge.judge(&recording) {
                Ok(take) => take,
                Err(fault) => {
                    self.add_fault(&fault);
                    return Ok(None);
                }
            };

            let clipped: Vec<&Fault> = take
                .faults
                .iter()
                .filter(|fault| fault.code() == Code::Clipping)
                .collect();
            if !clipped.is_empty() && self.probe.sweep.level - STEP_DOWN_DB >= LOWEST_LEVEL {
                clipped.into_iter().for_each(|fault| self.add_fault(fault));
                self.probe.sweep.level -= STEP_DOWN_DB;
                self.station.retune(self.probe.clone());
                continue;
            }

            // What has once outlasted the repeats is no passing fault.
            let is_new = |fault: &&Fault| {
                self.report
                    .findings
                    .iter()
                    .all(|own| own.finding.code != fault.code())
            };
            let passing = take
                .faults
                .iter()
                .filter(is_new)
                .find(|fault| fault.is_passing());
            match passing.map(|fault| self.station.finding(fault)) {
                Some(finding) if self.station.refuse(yaw, attempt, &finding, self.context)? => {
                    attempt += 1
                }
                _ => return Ok(Some((recording, take))),
            }
        }
    }

    /// Faults whose figures differ from take to take are named once.
    fn add_fault(&mut self, fault: &Fault) {
        let varies = fault.is_passing()
            || matches!(
                fault,
                Fault::Noisy { .. }
                    | Fault::Loopback {
                        fault: WireFault::ClockDrift { .. },
                        ..
                    }
            );
        if !varies
            || self
                .report
                .findings
                .iter()
                .all(|own| own.finding.code != fault.code())
        {
            self.add(self.station.finding(fault), true);
        }
    }

    fn add(&mut self, finding: Finding, spoils: bool) {
        if self
            .report
            .findings
            .iter()
            .all(|own| own.finding != finding)
        {
            self.report.findings.push(Defect { finding, spoils });
        }
    }

    fn conclude(mut self) -> Report {
        if self.rig.loopbacks.is_empty() {
            self.add(measure::no_loopback(), false);
        }
        let diagnosis = self.survey.diagnosis();
        for Defect { finding, spoils } in defects(&diagnosis, &self.rig.names()) {
            match finding.code {
                Code::SpeakersLate => self.report.warnings.push(finding),
                _ => self.add(finding, spoils),
            }
        }

        let mut report = self.report;
        report.passed = report.findings.iter().all(|defect| !defect.spoils);
        if !self.rig.schedule().shows_direct_sound() {
            let [low, high] = EDGE_BAND;
            let message = format!(
                "`band` does not cover {low} to {high} Hz, so places, polarities and the table are not checked"
            );
            report
                .warnings
                .push(Finding::new(Code::DirectionsUnchecked, message));
        } else if !self.rig.is_binaural() {
            let message = "the microphones are not two ears, so directions and the table's sense are not checked";
            report
                .warnings
                .push(Finding::new(Code::DirectionsUnchecked, message));
        } else if report.passed && self.rig.turntable.kind != Kind::None && !diagnosis.table_seen {
            let message = "the turn did not show the table's sense, which needs a loudspeaker in front or behind";
            report
                .warnings
                .push(Finding::new(Code::TableUnchecked, message));
        }
        report
    }
}
