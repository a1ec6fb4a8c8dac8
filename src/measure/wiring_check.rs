//! Looks at a run's first takes for the faults that `aurig check` finds, so that a miswired run
//! stops in its first minutes.

use super::defect::{Defect, defects};
use super::journal::{Inspection, TAKES_TO_DECIDE};
use super::recorder::{AcceptedTake, TakeRecorder};
use super::take;
use crate::analysis::wiring::{Diagnosis, WiringSurvey};
use crate::finding::{Code, Finding};
use crate::geometry::{Position, Yaw};
use crate::rig::Rig;
use crate::turntable::TurntableKind;

/// The findings that a user may overrule. Any other finding leaves nothing worth storing.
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

/// With very fine steps the table is slow to show which way it turns. The check gives up waiting
/// for that after this number of takes.
const MOST_TAKES: usize = 40;

pub struct WiringCheck<'a> {
    rig: &'a Rig,
    position: Position,
    overrule: &'a [Code],
    /// `None` once the check has seen enough takes.
    survey: Option<WiringSurvey>,
    /// The codes of the findings that the journal has already.
    reported: Vec<Code>,
    /// Whether the journal says that the takes are under suspicion.
    was_suspicious: bool,
}

impl<'a> WiringCheck<'a> {
    pub fn new(rig: &'a Rig, position: Position, overrule: &'a [Code]) -> Self {
        Self {
            survey: Some(take::wiring_survey(rig, position)),
            reported: Vec::new(),
            was_suspicious: false,
            rig,
            position,
            overrule,
        }
    }

    /// An entry for the journal, if this take shows anything new. `is_last` says that no other
    /// take will follow.
    pub fn inspect(
        &mut self,
        yaw: Yaw,
        take: &AcceptedTake,
        recorder: &mut TakeRecorder,
        is_last: bool,
    ) -> Option<Inspection> {
        let excused = take.judged.excused.iter();
        let mut inspection = Inspection {
            overruled: excused.map(|fault| recorder.finding(fault)).collect(),
            ..Inspection::blank(self.position)
        };

        if let Some(survey) = &mut self.survey {
            let extractor = &mut recorder.judge.extractor;
            survey.add(yaw.degrees(), &take.recording, &take.judged, extractor);
            let mut diagnosis = survey.diagnosis();
            let takes = survey.takes();

            let is_undecided =
                !diagnosis.suspects.is_empty() && !is_last && takes < TAKES_TO_DECIDE;
            if is_undecided {
                diagnosis.suspects.clear();
            }
            self.sort_defects(&diagnosis, &mut inspection);

            let waits_for_table =
                self.can_check_table() && !diagnosis.table_seen && takes < MOST_TAKES;
            inspection.suspicious = is_undecided;
            inspection.complete = !is_undecided && !waits_for_table;
        }
        if inspection.complete {
            self.survey = None;
        }
        self.keep_only_news(inspection)
    }

    /// Adds each defect to the list of the inspection in which it belongs.
    fn sort_defects(&self, diagnosis: &Diagnosis, inspection: &mut Inspection) {
        for Defect { finding, spoils } in defects(diagnosis, &self.rig.names()) {
            if !spoils {
                inspection.noticed.push(finding);
            } else if self.overrule.contains(&finding.code) {
                inspection.overruled.push(finding);
            } else {
                inspection.stopped.push(finding);
            }
        }
    }

    /// Whether the takes of this rig can show which way its table turns.
    fn can_check_table(&self) -> bool {
        self.rig.is_binaural()
            && self.rig.schedule().shows_direct_sound()
            && self.rig.turntable.kind != TurntableKind::None
    }

    /// Drops the findings that the journal has already, and gives `None` if nothing is left to say.
    fn keep_only_news(&mut self, mut inspection: Inspection) -> Option<Inspection> {
        let is_new = |finding: &Finding| !self.reported.contains(&finding.code);
        inspection.overruled.retain(is_new);
        inspection.noticed.retain(is_new);
        for finding in inspection.overruled.iter().chain(&inspection.noticed) {
            self.reported.push(finding.code);
        }

        let has_news = inspection.suspicious != self.was_suspicious
            || inspection.complete
            || !inspection.stopped.is_empty()
            || !inspection.overruled.is_empty()
            || !inspection.noticed.is_empty();
        self.was_suspicious = inspection.suspicious;
        has_news.then_some(inspection)
    }
}
