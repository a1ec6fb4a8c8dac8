//! The part of a run that needs the room: turn, settle, play, judge, store.
//!
//! A take is judged and on the disk before the table moves on. That costs a fraction of a second
//! per yaw, and a bad take is then repeated without turning back.

use std::ops::ControlFlow;

use jiff::Timestamp;

use super::folder::Folder;
use super::journal::{Closing, Entry, Take};
use super::positioner::HeadPositioner;
use super::recorder::{Accepted, TakeRecorder};
use super::wiring_check::WiringCheck;
use super::{Request, summary, take};
use crate::analysis::drift::{self, Drift, Verdict};
use crate::audio::Card;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::finding::Finding;
use crate::geometry::{Position, Yaw, Yaws};
use crate::progress::Notice;
use crate::progress::Progress;
use crate::rig::{Devices, Rig};
use crate::turntable::{Start, Table};

/// A rig that has not given one good take at this many yaws will not give one later.
const HOPELESS_YAWS: usize = 3;

#[derive(Clone, Copy, Debug, Default)]
pub struct TakeCounts {
    pub accepted: usize,
    pub refused: usize,
}

pub struct MeasurementSession<'a> {
    rig: &'a Rig,
    position: Position,
    progress: &'a dyn Progress,
    folder: &'a mut Folder,
    station: TakeRecorder,
    stage: HeadPositioner,
    inspector: WiringCheck<'a>,
    accepted: usize,
    /// The codes of the warnings that the user has been given.
    told: Vec<Code>,
}

impl<'a> MeasurementSession<'a> {
    pub fn begin(
        rig: &'a Rig,
        request: &'a Request,
        devices: &Devices,
        card: Box<dyn Card>,
        folder: &'a mut Folder,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let (history, position) = (folder.history(), request.position);
        // Moving the head to a new position includes facing it to the front.
        let moved = history.is_parked() && history.at(position).takes.is_empty();
        let start = match (request.table_at, history.table) {
            (Some(yaw), _) => Start::Told(yaw),
            (None, Some(last)) if !moved => Start::Journal(last),
            _ => Start::Fresh,
        };

        let mut station = TakeRecorder::start(rig, position, card, devices.clock())?;
        let overrule = request.overrule.clone();
        station.judge.excuses = Box::new(move |fault| overrule.contains(&fault.code()));
        station.judge.held_latency = folder.corrections().latency;
        Ok(Self {
            stage: HeadPositioner::open(rig, devices, start, progress)?,
            inspector: WiringCheck::new(rig, position, &request.overrule),
            accepted: 0,
            told: Vec::new(),
            station,
            rig,
            position,
            progress,
            folder,
        })
    }

    pub fn run(mut self, pending: &Yaws) -> Result<TakeCounts> {
        let result = self
            .confirm_zero()
            .and_then(|()| match self.measure_all(pending)? {
                ControlFlow::Continue(()) => self.close(),
                ControlFlow::Break(()) => Ok(()),
            });
        let tally = TakeCounts {
            accepted: self.accepted,
            refused: self.station.refused,
        };
        drop(self.station);
        self.stage
            .finish(result.map(|()| tally), self.folder, self.progress)
    }

    fn measure_all(&mut self, pending: &Yaws) -> Result<ControlFlow<()>> {
        self.pass_on_warnings();
        let cancel = self.progress.control();
        let (started, total) = (cancel.working_time(), pending.0.len());
        for (done, yaw) in pending.0.iter().enumerate() {
            if done == HOPELESS_YAWS && self.folder.history().at(self.position).takes.is_empty() {
                let message = format!(
                    "no good take at {done} yaws in a row, so the rest are not tried: `aurig check` may find the cause"
                );
                self.progress.warn(Code::GaveUp, message);
                return Ok(ControlFlow::Break(()));
            }
            let spent = cancel.working_time().saturating_sub(started);
            let each = (done > 0).then(|| spent.as_secs_f64() / done as f64);
            self.progress.notify(crate::progress::Notice::Step {
                step: format!("yaw {yaw}"),
                done,
                total,
                // One more, for the closing check.
                seconds_left: each.map(|each| each * (total - done + 1) as f64),
            });
            if self.measure(*yaw, done + 1 == total)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn measure(&mut self, yaw: Yaw, last: bool) -> Result<ControlFlow<()>> {
        let position = self.position;
        let accepted = match self.take_at(yaw)? {
            Ok(accepted) => accepted,
            Err(finding) => {
                return self
                    .folder
                    .append(Entry::Refused {
                        position,
                        yaw,
                        finding,
                    })
                    .map(ControlFlow::Continue);
            }
        };

        // Noted first, so that no take is ever stored without what is known against it.
        if let Some(inspection) = self
            .inspector
            .inspect(yaw, &accepted, &mut self.station, last)
        {
            let stopped = !inspection.stopped.is_empty();
            self.folder.append(Entry::Inspection(inspection))?;
            if stopped {
                self.accepted = 0;
                return Ok(ControlFlow::Break(()));
            }
        }
        self.store(yaw, accepted)?;
        self.pass_on_warnings();
        Ok(ControlFlow::Continue(()))
    }

    fn store(
        &mut self,
        yaw: Yaw,
        Accepted {
            recording,
            take,
            attempts,
        }: Accepted,
    ) -> Result<()> {
        let entry = Take {
            position: self.position,
            yaw,
            serial: 0,
            checksum: 0,
            time: Timestamp::now(),
            samples: recording.microphones[0].len(),
            attempts,
            unconfirmed: self
                .stage
                .table
                .as_ref()
                .is_some_and(|table| !table.is_confirmed()),
            timings: take.timings,
            quality: take.quality,
        };
        tracing::info!(%yaw, attempts, latency = entry.timings[0].latency, "take accepted");
        self.folder
            .store(entry, self.rig.audio.sample_rate, &recording.microphones)?;
        self.accepted += 1;
        Ok(())
    }

    /// A good take at `yaw`, or why the last try at one was refused.
    fn take_at(&mut self, yaw: Yaw) -> Result<std::result::Result<Accepted, Finding>> {
        self.stage.face(yaw, self.folder, self.progress)?;
        self.station.take(yaw, self.progress)
    }

    /// Measures the yaw of a stored take again, and compares the two.
    fn repeat(&mut self, stored: &Take, why: &str) -> Result<std::result::Result<Drift, Finding>> {
        let step = format!("{why} at yaw {}", stored.yaw);
        self.progress.step(&step, 0, 1);
        let again = match self.take_at(stored.yaw)? {
            Ok(accepted) => accepted.take.responses,
            Err(finding) => return Ok(Err(finding)),
        };
        let mut extractor = take::extractor(self.rig, stored.samples);
        let first = extractor.extract(&self.folder.load(stored)?, &stored.timings);
        let mut drift = drift::compare(&first, &again, &stored.quality.snr_db, &extractor.schedule);
        drift.turned_degrees = drift.turned_degrees.filter(|_| self.rig.is_binaural());
        tracing::info!(?drift, "{why}");
        Ok(Ok(drift))
    }

    /// Where the table's angle rests on an assumption, the latest take must bear it out.
    fn confirm_zero(&mut self) -> Result<()> {
        let Some(here) = self.stage.table.as_ref().map(Table::whereabouts) else {
            return Ok(());
        };
        let latest = self
            .folder
            .history()
            .at(self.position)
            .trusted()
            .pop()
            .cloned();
        match latest {
            _ if !here.assumed => {}
            None if here.yaw == 0.0 => {}
            None => self.progress.warn(
                Code::ZeroAssumed,
                format!(
                    "taking the head to stand at yaw {:.1}; no take can confirm it",
                    here.yaw
                ),
            ),
            Some(stored) => {
                let unknown = |why: String| {
                    Error::turntable(format!("the turntable's angle is unknown: {why}"))
                        .help("read the yaw off the table and give it with `--table-at YAW`, or start over with `--redo all`")
                };
                let drift = self.repeat(&stored, "checking the table's zero")?;
                let drift = drift.map_err(|finding| {
                    unknown(format!(
                        "the take to confirm it failed, because of {}",
                        finding.message
                    ))
                })?;
                match (
                    drift.verdict(self.rig.quality.max_drift),
                    drift.turned_degrees,
                ) {
                    (Verdict::Slipped, _) | (Verdict::Drifted, None) => {
                        return Err(unknown(format!(
                            "yaw {} no longer sounds as it did: {}",
                            stored.yaw,
                            summary::describe(&drift)
                        )));
                    }
                    _ => {}
                }
            }
        }
        self.stage
            .table
            .as_mut()
            .map_or(Ok(()), |table| table.confirm_zero(self.folder))
    }

    /// The yaw of the earliest take once more: the first yaw, unless that was measured later.
    fn close(&mut self) -> Result<()> {
        let progress = self.folder.history().at(self.position).into_owned();
        let (trusted, limit) = (progress.trusted(), self.rig.quality.max_drift);
        let ([first, second, ..], true) = (&trusted[..], progress.needs_closing()) else {
            return Ok(());
        };
        let Ok(drift) = self.repeat(first, "closing check")? else {
            return Ok(());
        };

        // One spoilt take must not cost the night, so the next one gives a second opinion.
        let (verdict, binding) = (drift.verdict(limit), self.rig.turntable.kind.has_motor());
        let untried =
            binding && verdict == Verdict::Drifted && progress.unchecked.contains(&first.yaw);
        let alone = untried
            && self
                .repeat(second, "second opinion")?
                .is_ok_and(|other| other.verdict(limit) == Verdict::Steady);
        self.folder.append(Entry::Closing(Closing {
            position: self.position,
            yaw: first.yaw,
            drift,
            verdict,
            binding,
            alone,
        }))
    }

    /// What the summary will say is better heard in the evening than in the morning.
    fn pass_on_warnings(&mut self) {
        for finding in summary::warnings(self.rig, self.folder, self.position) {
            if !self.told.contains(&finding.code) {
                self.told.push(finding.code);
                self.progress.notify(Notice::Warning(finding));
            }
        }
    }
}
