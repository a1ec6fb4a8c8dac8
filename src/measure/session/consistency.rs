//! The two checks that measure the yaw of a stored take again and compare the responses: the check
//! of the table's zero before a run goes on, and the closing check at its end.

use super::MeasurementSession;
use crate::analysis::drift::{self, Drift, Verdict};
use crate::error::{Error, Result};
use crate::finding::{Code, Finding};
use crate::measure::journal::{ClosingCheck, Entry, Inspection, StoredTake};
use crate::measure::recorder::OrRefused;
use crate::measure::summary::describe_drift;
use crate::measure::take;

impl MeasurementSession<'_> {
    /// Where the table's angle rests on an assumption, the latest take must bear the angle out.
    pub(super) fn confirm_table_zero(&mut self) -> Result<()> {
        let Some(table) = &self.positioner.table else {
            return Ok(());
        };
        let state = table.state();
        if let Some(warning) = self.positioner.moved_zero.take() {
            self.keep_with_takes(warning)?;
        }
        if state.assumed {
            let history = self.folder.history().at(self.position);
            let latest = history.trusted_takes().pop().cloned();
            if let Some(latest) = latest {
                self.require_same_angle(&latest)?;
            } else if state.yaw != 0.0 {
                let message = format!(
                    "taking the head to stand at yaw {:.1}; no take can confirm it",
                    state.yaw
                );
                self.progress.warn(Code::ZeroAssumed, message.clone());
                self.keep_with_takes(Finding::new(Code::ZeroAssumed, message))?;
            }
        }
        if let Some(table) = &mut self.positioner.table {
            table.confirm_zero(self.folder)?;
        }
        Ok(())
    }

    /// Stores a warning that the user has been given, so that the dataset repeats it for as long as
    /// it has takes of this session.
    fn keep_with_takes(&mut self, warning: Finding) -> Result<()> {
        self.warned_of.push(warning.code);
        self.folder.append(Entry::Inspection(Inspection {
            noticed: vec![warning],
            ..Inspection::blank(self.position)
        }))
    }

    /// Fails unless the table still puts the head where it was for the `stored` take.
    fn require_same_angle(&mut self, stored: &StoredTake) -> Result<()> {
        let drift = match self.repeat_and_compare(stored, "checking the table's zero")? {
            Ok(drift) => drift,
            Err(finding) => {
                return Err(unknown_angle(format!(
                    "the take to confirm it failed, because of {}",
                    finding.message
                )));
            }
        };
        let may_have_turned = match drift.verdict(self.rig.quality.max_drift) {
            Verdict::Steady => false,
            Verdict::Slipped => true,
            // Without an estimate of the head's turn, a drift cannot be told from a slip.
            Verdict::Drifted => drift.turned_degrees.is_none(),
        };
        if may_have_turned {
            return Err(unknown_angle(format!(
                "yaw {} no longer sounds as it did: {}",
                stored.yaw,
                describe_drift(&drift)
            )));
        }
        Ok(())
    }

    /// Measures the yaw of the earliest take once more. That is the first yaw, unless the first yaw
    /// was measured later. If no good take can be had, the position stays unchecked.
    pub(super) fn make_closing_check(&mut self) -> Result<()> {
        let history = self.folder.history().at(self.position).into_owned();
        if !history.needs_closing_check() {
            return Ok(());
        }
        let [first, second, ..] = history.trusted_takes()[..] else {
            return Ok(());
        };
        let Ok(drift) = self.repeat_and_compare(first, "closing check")? else {
            return Ok(());
        };
        let max_drift = self.rig.quality.max_drift;
        let verdict = drift.verdict(max_drift);
        let binding = self.rig.turntable.kind.has_motor();

        // One spoilt take must not put the whole run in doubt. So if the first take has never passed
        // a closing check, the second take gives a second opinion.
        let mut only_first_differs = false;
        if binding && verdict == Verdict::Drifted && history.unchecked.contains(&first.yaw) {
            let second_drift = self.repeat_and_compare(second, "second opinion")?;
            only_first_differs =
                second_drift.is_ok_and(|drift| drift.verdict(max_drift) == Verdict::Steady);
        }

        self.folder.append(Entry::Closing(ClosingCheck {
            position: self.position,
            yaw: first.yaw,
            drift,
            verdict,
            binding,
            only_first_differs,
        }))
    }

    /// Measures the yaw of a stored take again, and compares the two. `purpose` names the step.
    fn repeat_and_compare(
        &mut self,
        stored: &StoredTake,
        purpose: &str,
    ) -> Result<OrRefused<Drift>> {
        let step = format!("{purpose} at yaw {}", stored.yaw);
        self.progress.step(&step, 0, 1);
        let now = match self.turn_and_take(stored.yaw)? {
            Ok(take) => take.judged.responses,
            Err(finding) => return Ok(Err(finding)),
        };

        let mut extractor = take::extractor(self.rig, stored.samples);
        let before = extractor.extract(&self.folder.load_take(stored)?, &stored.timings);
        let mut drift = drift::compare(&before, &now, &stored.quality.snr_db, &extractor.schedule);
        if !self.rig.is_binaural() {
            drift.turned_degrees = None;
        }
        tracing::info!(?drift, "{purpose}");
        Ok(Ok(drift))
    }
}

fn unknown_angle(why: String) -> Error {
    Error::turntable(format!("the turntable's angle is unknown: {why}"))
        .help("read the yaw off the table and give it with `--table-at YAW`, or start over with `--redo all`")
}
