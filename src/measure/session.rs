//! The part of a run that needs the room: turn, settle, play, judge and store, for each yaw.
//!
//! A take is judged and on the disk before the table moves on. That costs a fraction of a second
//! per yaw, and a bad take is then repeated without turning back.

mod consistency;

use std::ops::ControlFlow;

use jiff::Timestamp;

use super::folder::RunFolder;
use super::history::History;
use super::journal::{Entry, StoredTake};
use super::overrule::Overruled;
use super::plan::RunOptions;
use super::positioner::HeadPositioner;
use super::recorder::{AcceptedTake, OrRefused, TakeRecorder};
use super::summary::TakeCounts;
use super::warnings;
use super::wiring_check::WiringCheck;
use crate::audio::Card;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::{Position, Yaw, Yaws};
use crate::progress::{Notice, Progress};
use crate::rig::{Devices, Rig};
use crate::turntable::PriorState;

/// A rig that has not given one good take at this number of yaws will not give one later.
const HOPELESS_YAWS: usize = 3;

pub struct MeasurementSession<'a> {
    rig: &'a Rig,
    position: Position,
    progress: &'a dyn Progress,
    folder: &'a mut RunFolder,
    recorder: TakeRecorder,
    positioner: HeadPositioner,
    wiring_check: WiringCheck<'a>,
    /// The number of takes that this session has stored and not withdrawn.
    accepted: usize,
    /// The codes of the warnings that the user has been given.
    warned_of: Vec<Code>,
}

impl<'a> MeasurementSession<'a> {
    /// Starts the audio stream, and then opens the turntable.
    pub fn begin(
        rig: &'a Rig,
        options: &'a RunOptions,
        devices: &Devices,
        card: Box<dyn Card>,
        folder: &'a mut RunFolder,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let position = options.position;
        let mut recorder = TakeRecorder::start(rig, position, card, devices.clock())?;
        let overruled = Overruled::on(rig, &options.overrule)?;
        let excused = overruled.clone();
        recorder.judge.excuses =
            Box::new(move |fault| excused.covers(fault.code(), fault.speaker().as_slice()));
        recorder.judge.held_latency = folder.corrections().latency;

        let start = table_start(options, folder.history());
        Ok(Self {
            positioner: HeadPositioner::open(rig, devices, start, progress)?,
            wiring_check: WiringCheck::new(rig, position, overruled),
            accepted: 0,
            warned_of: Vec::new(),
            recorder,
            rig,
            position,
            progress,
            folder,
        })
    }

    /// Measures the `pending` yaws, closes the audio stream, and returns the table to yaw 0.
    pub fn run(mut self, pending: &Yaws) -> Result<TakeCounts> {
        let result = self.measure_and_check(pending).map(|()| TakeCounts {
            accepted: self.accepted,
            refused: self.recorder.refused,
        });
        drop(self.recorder);
        self.positioner.finish(result, self.folder, self.progress)
    }

    fn measure_and_check(&mut self, pending: &Yaws) -> Result<()> {
        self.confirm_table_zero()?;
        if self.measure_yaws(pending)?.is_continue() {
            self.make_closing_check()?;
        }
        Ok(())
    }

    /// Breaks off if the rig is miswired, or gives no good take at all.
    fn measure_yaws(&mut self, pending: &Yaws) -> Result<ControlFlow<()>> {
        self.give_new_warnings();
        let control = self.progress.control();
        let started = control.working_time();
        let total = pending.0.len();
        for (done, yaw) in pending.0.iter().enumerate() {
            if done == HOPELESS_YAWS && self.folder.history().at(self.position).takes.is_empty() {
                let message = format!(
                    "no good take at {done} yaws in a row, so the rest are not tried: `aurig check` may find the cause"
                );
                self.progress.warn(Code::GaveUp, message);
                return Ok(ControlFlow::Break(()));
            }

            let spent = control.working_time().saturating_sub(started);
            self.progress.notify(Notice::Step {
                step: format!("yaw {yaw}"),
                done,
                total,
                seconds_left: seconds_left(spent.as_secs_f64(), done, total),
            });
            let is_last = done + 1 == total;
            if self.measure_yaw(*yaw, is_last)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Breaks off if this take shows that the rig is miswired.
    fn measure_yaw(&mut self, yaw: Yaw, is_last: bool) -> Result<ControlFlow<()>> {
        let take = match self.turn_and_take(yaw)? {
            Ok(take) => take,
            Err(finding) => {
                self.folder.append(Entry::Refused {
                    position: self.position,
                    yaw,
                    finding,
                })?;
                return Ok(ControlFlow::Continue(()));
            }
        };

        // The inspection is stored first, so that no take is ever on the disk without what is known
        // against it.
        let inspection = self
            .wiring_check
            .inspect(yaw, &take, &mut self.recorder, is_last);
        if let Some(inspection) = inspection {
            let must_stop = !inspection.stopped.is_empty();
            self.folder.append(Entry::Inspection(inspection))?;
            if must_stop {
                self.folder.label_withdrawn_takes(self.position);
                self.accepted = 0;
                return Ok(ControlFlow::Break(()));
            }
        }
        self.store(yaw, take)?;
        self.give_new_warnings();
        Ok(ControlFlow::Continue(()))
    }

    fn turn_and_take(&mut self, yaw: Yaw) -> Result<OrRefused<AcceptedTake>> {
        self.positioner.face(yaw, self.folder, self.progress)?;
        self.recorder.take(yaw, self.progress)
    }

    fn store(&mut self, yaw: Yaw, take: AcceptedTake) -> Result<()> {
        let microphones = &take.recording.microphones;
        let table = self.positioner.table.as_ref();
        let attempts = take.attempts;
        let entry = StoredTake {
            position: self.position,
            yaw,
            // The folder fills in the serial and the checksum.
            serial: 0,
            checksum: 0,
            time: Timestamp::now(),
            samples: microphones[0].len(),
            attempts,
            unconfirmed: table.is_some_and(|table| !table.is_confirmed()),
            timings: take.judged.timings,
            quality: take.judged.quality,
        };
        tracing::info!(%yaw, attempts, latency = entry.timings[0].latency, "take accepted");
        self.folder
            .store_take(entry, self.rig.audio.sample_rate, microphones)?;
        self.accepted += 1;
        Ok(())
    }

    /// Gives the summary's warnings as soon as they arise, while the user can still act on them.
    fn give_new_warnings(&mut self) {
        let known = self.warned_of.clone();
        for finding in warnings::of_position(self.rig, self.folder, self.position) {
            if !known.contains(&finding.code) {
                self.warned_of.push(finding.code);
                self.progress.notify(Notice::Warning(finding));
            }
        }
    }
}

/// What is known of the table's angle when the session begins.
fn table_start(options: &RunOptions, history: &History) -> PriorState {
    if let Some(yaw) = options.table_at {
        return PriorState::Told(yaw);
    }
    // Whoever moves the head to a new position also faces it to the front.
    let is_new_position = history.is_parked() && history.at(options.position).takes.is_empty();
    match history.table {
        Some(state) if !is_new_position => PriorState::Journal(state),
        _ => PriorState::Fresh,
    }
}

/// Extrapolates from the yaws that are done. The closing check counts as one more yaw.
fn seconds_left(seconds_spent: f64, done: usize, total: usize) -> Option<f64> {
    if done == 0 {
        return None;
    }
    let seconds_per_yaw = seconds_spent / done as f64;
    Some(seconds_per_yaw * (total - done + 1) as f64)
}
