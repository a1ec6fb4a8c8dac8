//! Looks at a run's first takes for the faults that `aurig check` finds, so that a miswired run
//! stops in its first minutes.

use super::check::defects;
use super::journal::Inspection;
use super::recorder::{Accepted, TakeRecorder};
use super::take;
use crate::analysis::wiring::Survey;
use crate::finding::Code;
use crate::finding::Finding;
use crate::geometry::{Position, Yaw};
use crate::rig::Rig;
use crate::turntable::Kind;

/// The findings that a user may overrule. The others leave nothing to store.
pub const OVERRULABLE: [Code; 12] = [
    Code::EarsSwapped,
    Code::EarInverted,
    Code::TableReversed,
    Code::TableStuck,
    Code::TableAngle,
    Code::SpeakerInverted,
    Code::SpeakerMisplaced,
    Code::SpeakerSilent,
    Code::MicrophoneSilent,
    Code::LowSnr,
    Code::Hum,
    Code::DirectMonitoring,
];

/// With very fine steps, it gives up waiting for the table to show its sense after so many takes.
const MOST_TAKES: usize = 40;

/// Findings that sound alike are told apart by a few more yaws, or not at all.
const PATIENT_TAKES: usize = 8;

pub struct WiringCheck<'a> {
    rig: &'a Rig,
    position: Position,
    overrule: &'a [Code],
    /// `None` once it has seen enough.
    survey: Option<Survey>,
    /// The codes that the journal has.
    noted: Vec<Code>,
    suspicious: bool,
}

impl<'a> WiringCheck<'a> {
    pub fn new(rig: &'a Rig, position: Position, overrule: &'a [Code]) -> Self {
        Self {
            survey: Some(take::survey(rig, position)),
            noted: Vec::new(),
            suspicious: false,
            rig,
            position,
            overrule,
        }
    }

    /// What this take adds, if anything. `last` says that no other will follow.
    pub fn inspect(
        &mut self,
        yaw: Yaw,
        accepted: &Accepted,
        station: &mut TakeRecorder,
        last: bool,
    ) -> Option<Inspection> {
        let mut inspection = Inspection {
            position: self.position,
            stopped: Vec::new(),
            overruled: accepted
                .take
                .excused
                .iter()
                .map(|fault| station.finding(fault))
                .collect(),
            noticed: Vec::new(),
            suspicious: false,
            complete: false,
        };
        if let Some(survey) = &mut self.survey {
            survey.add(
                yaw.degrees(),
                &accepted.recording,
                &accepted.take,
                &mut station.judge.extractor,
            );
            let (mut diagnosis, takes) = (survey.diagnosis(), survey.takes());
            let undecided = !diagnosis.suspects.is_empty() && !last && takes < PATIENT_TAKES;
            inspection.suspicious = undecided;
            if undecided {
                diagnosis.suspects.clear();
            }

            for defect in defects(&diagnosis, &self.rig.names()) {
                match defect.finding {
                    finding if !defect.spoils => inspection.noticed.push(finding),
                    finding if self.overrule.contains(&finding.code) => {
                        inspection.overruled.push(finding)
                    }
                    finding => inspection.stopped.push(finding),
                }
            }
            let turns = self.rig.is_binaural()
                && self.rig.schedule().shows_direct_sound()
                && self.rig.turntable.kind != Kind::None;
            inspection.complete =
                !undecided && (!turns || diagnosis.table_seen || takes >= MOST_TAKES);
        }
        if inspection.complete {
            self.survey = None;
        }

        let is_new = |finding: &Finding| !self.noted.contains(&finding.code);
        inspection.overruled.retain(is_new);
        inspection.noticed.retain(is_new);
        let news = inspection.overruled.iter().chain(&inspection.noticed);
        self.noted.extend(news.clone().map(|finding| finding.code));
        let changed =
            std::mem::replace(&mut self.suspicious, inspection.suspicious) != inspection.suspicious;
        (changed || inspection.complete || !inspection.stopped.is_empty() || news.count() > 0)
            .then_some(inspection)
    }
}
