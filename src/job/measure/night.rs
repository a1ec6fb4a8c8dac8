//! The part of a run that needs the room: turn, settle, play, judge, store.
//!
//! A take is judged and on the disk before the table moves on. That costs a fraction of a second
//! per yaw, and a bad take is then repeated without turning back.

use std::rc::Rc;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::Request;
use super::folder::Folder;
use super::journal::{Closing, Entry, Take};
use super::summary;
use crate::analysis::drift::{self, Drift, Verdict};
use crate::analysis::judge::{GoodTake, Judge, Recording};
use crate::audio::Card;
use crate::clock::Clock;
use crate::error::{Cause, Error, Result};
use crate::geometry::{Position, Yaw, Yaws};
use crate::job::take::{self, Recorder};
use crate::job::{Context, Event, Finding};
use crate::rig::{Devices, Rig};
use crate::turntable::{Kind, Start, Table};

/// A rig that has not given one good take at this many yaws will not give one later.
const HOPELESS_YAWS: usize = 3;

/// The first repeat waits this long for the disturbance to pass, the second twice as long.
const BACK_OFF: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub accepted: usize,
    pub refused: usize,
}

struct Accepted {
    recording: Recording,
    take: GoodTake,
    attempts: u32,
}

pub struct Night<'a> {
    rig: &'a Rig,
    position: Position,
    context: &'a Context,
    folder: &'a mut Folder,
    recorder: Recorder,
    judge: Judge,
    table: Option<Table>,
    clock: Rc<dyn Clock>,
    tally: Tally,
    /// The codes of the warnings that the user has been given.
    told: Vec<String>,
}

impl<'a> Night<'a> {
    pub fn begin(
        rig: &'a Rig,
        request: &Request,
        devices: &Devices,
        card: Box<dyn Card>,
        folder: &'a mut Folder,
        context: &'a Context,
    ) -> Result<Self> {
        let (history, position) = (folder.history(), request.position);
        // Moving the head to a new position includes facing it to the front.
        let moved = history.is_parked() && history.at(position).takes.is_empty();
        let start = match (request.table_at, history.table) {
            (Some(yaw), _) => Start::Told(yaw),
            (None, Some(last)) if !moved => Start::Journal(last),
            _ => Start::Fresh,
        };
        Ok(Self {
            recorder: Recorder::start(rig, card)?,
            table: devices.table(start, &context.person, &context.cancel)?,
            judge: take::judge(rig, position),
            clock: devices.clock(),
            tally: Tally::default(),
            told: Vec::new(),
            rig,
            position,
            context,
            folder,
        })
    }

    pub fn run(mut self, pending: &Yaws) -> Result<Tally> {
        let result = self
            .confirm_zero()
            .and_then(|()| self.measure_all(pending))
            .and_then(|()| self.close());

        // Stop means now, and a table that has failed is left alone.
        let may_move = !result
            .as_ref()
            .is_err_and(|error| matches!(error.cause, Cause::Cancelled | Cause::Turntable));
        let Self {
            table,
            folder,
            context,
            recorder,
            rig,
            ..
        } = self;
        drop(recorder);
        let parked = match table {
            Some(mut table) if may_move => {
                if rig.turntable.kind == Kind::Manual && table.whereabouts().yaw != 0.0 {
                    context.warn("turn-back", "turn the head back to face the front");
                }
                table.park(folder, &context.cancel)
            }
            _ => Ok(()),
        };
        result.and(parked).map(|()| self.tally)
    }

    fn measure_all(&mut self, pending: &Yaws) -> Result<()> {
        self.pass_on_warnings();
        let (started, total) = (Instant::now(), pending.0.len());
        for (done, yaw) in pending.0.iter().enumerate() {
            if done == HOPELESS_YAWS && self.folder.history().at(self.position).takes.is_empty() {
                self.context.warn(
                    "gave-up",
                    format!("no good take at {done} yaws in a row, so the rest are not tried"),
                );
                break;
            }
            let each = (done > 0).then(|| started.elapsed().as_secs_f64() / done as f64);
            self.context.tell(Event::Progress {
                step: format!("yaw {yaw}"),
                done,
                total,
                // One more, for the closing check.
                seconds_left: each.map(|each| each * (total - done + 1) as f64),
            });
            self.measure(*yaw)?;
        }
        Ok(())
    }

    fn measure(&mut self, yaw: Yaw) -> Result<()> {
        let position = self.position;
        let Accepted {
            recording,
            take,
            attempts,
        } = match self.take_at(yaw)? {
            Ok(accepted) => accepted,
            Err(finding) => {
                return self.folder.append(Entry::Refused {
                    position,
                    yaw,
                    finding,
                });
            }
        };

        let entry = Take {
            position,
            yaw,
            serial: 0,
            checksum: 0,
            time: Timestamp::now(),
            samples: recording.microphones[0].len(),
            attempts,
            timings: take.timings,
            quality: take.quality,
        };
        tracing::info!(%yaw, attempts, latency = entry.timings[0].latency, "take accepted");
        self.folder
            .store(entry, self.rig.audio.sample_rate, &recording.microphones)?;
        self.tally.accepted += 1;
        if self.tally.accepted == 1 {
            self.pass_on_warnings();
        }
        Ok(())
    }

    /// A good take at `yaw`, or why the last try at one was refused.
    fn take_at(&mut self, yaw: Yaw) -> Result<std::result::Result<Accepted, Finding>> {
        let cancel = &self.context.cancel;
        if let Some(table) = &mut self.table {
            table.turn(yaw, self.folder, cancel)?;
        }
        let settle = if self.table.is_some() {
            self.rig.turntable.settle
        } else {
            0.0
        };
        self.clock.pause(Duration::from_secs_f64(settle), cancel)?;

        let mut attempts = 0;
        loop {
            attempts += 1;
            let recording = self.recorder.record(cancel)?;
            let finding = match self.judge.judge(&recording) {
                Ok(take) => {
                    return Ok(Ok(Accepted {
                        recording,
                        take,
                        attempts,
                    }));
                }
                Err(fault) => Finding::new(fault.code(), fault.describe(&self.rig.names())),
            };

            self.tally.refused += 1;
            let again = attempts <= self.rig.quality.retries;
            self.context.tell(Event::Refused {
                yaw,
                attempt: attempts,
                again,
                finding: finding.clone(),
            });
            if !again {
                return Ok(Err(finding));
            }
            self.clock.pause(BACK_OFF * attempts, cancel)?;
        }
    }

    /// Measures the yaw of a stored take again, and compares the two.
    fn repeat(&mut self, stored: &Take, why: &str) -> Result<std::result::Result<Drift, Finding>> {
        let step = format!("{why} at yaw {}", stored.yaw);
        self.context.tell(Event::Progress {
            step,
            done: 0,
            total: 1,
            seconds_left: None,
        });
        let again = match self.take_at(stored.yaw)? {
            Ok(accepted) => accepted.take.responses,
            Err(finding) => return Ok(Err(finding)),
        };
        let mut extractor = take::extractor(self.rig, stored.samples);
        let first = extractor.extract(&self.folder.load(stored)?, &stored.timings);
        let drift = drift::compare(&first, &again, &extractor.schedule);
        tracing::info!(?drift, "{why}");
        Ok(Ok(drift))
    }

    /// Where the table's angle rests on an assumption, the latest take must bear it out.
    fn confirm_zero(&mut self) -> Result<()> {
        let Some(here) = self.table.as_ref().map(Table::whereabouts) else {
            return Ok(());
        };
        let latest = self
            .folder
            .history()
            .at(self.position)
            .trusted()
            .max_by_key(|take| take.serial)
            .cloned();
        match latest {
            _ if !here.assumed => {}
            None if here.yaw == 0.0 => {}
            None => self.context.warn(
                "zero-assumed",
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
        self.table
            .as_mut()
            .map_or(Ok(()), |table| table.confirm_zero(self.folder))
    }

    /// The first yaw once more.
    fn close(&mut self) -> Result<()> {
        let progress = self.folder.history().at(self.position);
        let Some(first) = progress
            .trusted()
            .next()
            .filter(|_| progress.needs_closing())
            .cloned()
        else {
            return Ok(());
        };
        match self.repeat(&first, "closing check")? {
            Ok(drift) => self.folder.append(Entry::Closing(Closing {
                position: self.position,
                yaw: first.yaw,
                verdict: drift.verdict(self.rig.quality.max_drift),
                binding: self.rig.turntable.kind.has_motor(),
                drift,
            })),
            Err(_) => Ok(()),
        }
    }

    /// What the summary will say is better heard in the evening than in the morning.
    fn pass_on_warnings(&mut self) {
        for finding in summary::warnings(self.rig, &self.folder.history().at(self.position)) {
            if !self.told.contains(&finding.code) {
                self.told.push(finding.code.clone());
                self.context.tell(Event::Warning(finding));
            }
        }
    }
}
