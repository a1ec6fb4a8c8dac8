//! Looks at a run's first takes for the faults that `aurig check` finds, so that a miswired run
//! stops in its first minutes.

use super::defect::{self, Defect};
use super::journal::{Inspection, TAKES_TO_DECIDE};
use super::overrule::Overruled;
use super::recorder::{AcceptedTake, TakeRecorder};
use super::take;
use crate::analysis::wiring::WiringSurvey;
use crate::finding::Code;
use crate::geometry::{Position, Yaw};
use crate::rig::Rig;
use crate::turntable::TurntableKind;

/// With very fine steps the table is slow to show which way it turns. The check gives up waiting
/// for that after this number of takes.
const MOST_TAKES: usize = 40;

pub struct WiringCheck<'a> {
    rig: &'a Rig,
    position: Position,
    overruled: Overruled,
    /// `None` once the check has seen enough takes.
    survey: Option<WiringSurvey>,
    /// The code and the loudspeakers of each finding that the journal has already.
    reported: Vec<(Code, Vec<usize>)>,
    /// Whether the journal says that the takes are under suspicion.
    was_suspicious: bool,
}

impl<'a> WiringCheck<'a> {
    pub fn new(rig: &'a Rig, position: Position, overruled: Overruled) -> Self {
        Self {
            survey: Some(take::wiring_survey(rig, position)),
            reported: Vec::new(),
            was_suspicious: false,
            rig,
            position,
            overruled,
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
        let mut inspection = Inspection::blank(self.position);
        let mut defects = Vec::new();
        for fault in &take.judged.excused {
            defects.push(Defect {
                finding: recorder.finding_in(&take.judged, fault),
                spoils: true,
                speakers: fault.speaker().into_iter().collect(),
            });
        }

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
            defects.extend(defect::defects(&diagnosis, &self.rig.names()));

            let waits_for_table =
                self.can_check_table() && !diagnosis.table_seen && takes < MOST_TAKES;
            inspection.suspicious = is_undecided;
            inspection.complete = !is_undecided && !waits_for_table;
        }
        if inspection.complete {
            self.survey = None;
        }
        self.sort_defects(defects, &mut inspection);
        self.keep_if_news(inspection)
    }

    /// Adds each defect to the list of the inspection in which it belongs. Those that let the run go
    /// on are left out if the journal has them already.
    fn sort_defects(&mut self, defects: Vec<Defect>, inspection: &mut Inspection) {
        let known = self.reported.len();
        for defect in defects {
            let finding = defect.finding;
            if defect.spoils && !self.overruled.covers(finding.code, &defect.speakers) {
                inspection.stopped.push(finding);
                continue;
            }
            let subject = (finding.code, defect.speakers);
            if self.reported[..known].contains(&subject) {
                continue;
            }
            self.reported.push(subject);
            if defect.spoils {
                inspection.overruled.push(finding);
            } else {
                inspection.noticed.push(finding);
            }
        }
    }

    /// Whether the takes of this rig can show which way its table turns.
    fn can_check_table(&self) -> bool {
        self.rig.is_binaural()
            && self.rig.schedule().shows_direct_sound()
            && self.rig.turntable.kind != TurntableKind::None
    }

    /// Gives `None` if the inspection has nothing to say.
    fn keep_if_news(&mut self, inspection: Inspection) -> Option<Inspection> {
        let has_news = inspection.suspicious != self.was_suspicious
            || inspection.complete
            || !inspection.stopped.is_empty()
            || !inspection.overruled.is_empty()
            || !inspection.noticed.is_empty();
        self.was_suspicious = inspection.suspicious;
        has_news.then_some(inspection)
    }
}
