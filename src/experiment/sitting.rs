//! One listener's way through their order: block after block, and in each block trial after trial.

mod block_start;
mod draft;
mod input;
mod running_trial;

use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use jiff::Timestamp;

use self::block_start::Seating;
use self::input::{Input, InputEvent};
use super::block_playback::BlockPlayback;
use super::design::Design;
use super::journal::{Entry, ListenerHistory, ListenerJournal, SimulationFlags};
use super::prepared::PreparedExperiment;
use super::screen::{Field, Phase, Screen};
use super::trial::{Record, Step, Trial, conditions_of};
use super::warning_log::WarningLog;
use super::{SittingInterface, SittingOptions, procedure};
use crate::audio::Host;
use crate::clock::{Clock, Throttle};
use crate::dsp::seeded;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::{Point, Pose};
use crate::playback::load::YawCoverage;
use crate::progress::Progress;
use crate::rig::{Devices, Rig};
use crate::stats::rounded;
use crate::tracker::TimedPose;
use crate::tracker::session::TrackerSession;

/// The silence before each trial.
const PAUSE_BEFORE_TRIAL: Duration = Duration::from_millis(400);

pub struct Sitting<'a> {
    rig: &'a Rig,
    devices: &'a Devices<'a>,
    experiment: &'a PreparedExperiment,
    interface: SittingInterface<'a>,
    warnings: &'a WarningLog<'a>,
    clock: Rc<dyn Clock>,
    throttle: Throttle,
    /// `None` for a simulated listener.
    input: Option<Input>,
    tracking: Option<TrackerSession>,
    /// The newest pose from the tracker.
    pose: Pose,
    /// What must be added to a place from the tracker to give a place in the room.
    tracker_origin: Point,
    /// One for each dataset of the experiment.
    coverages: Vec<YawCoverage>,
    /// How the listener was last asked to sit.
    seating: Option<Seating>,
    screen: Screen,
    /// The screen as it was last sent to the listener.
    shown: Screen,
}

/// What has happened during one period of the sound card.
struct Tick {
    poses: Vec<TimedPose>,
    events: Vec<InputEvent>,
}

impl<'a> Sitting<'a> {
    /// Opens the tracker, and whatever the listener answers with.
    pub fn open(
        rig: &'a Rig,
        devices: &'a Devices<'a>,
        experiment: &'a PreparedExperiment,
        options: &SittingOptions,
        interface: SittingInterface<'a>,
        warnings: &'a WarningLog<'a>,
    ) -> Result<Self> {
        let tracking = open_tracker(&experiment.design, rig, devices, interface.progress)?;
        let input = if options.simulate {
            None
        } else {
            Some(Input::open(rig, options.osc_address, interface.operator)?)
        };
        let clock = devices.clock();
        let interpolate = experiment.design.file.interpolate;
        let coverage = |dataset| YawCoverage::of(dataset).interpolated_if(interpolate);
        Ok(Self {
            rig,
            devices,
            experiment,
            interface,
            warnings,
            throttle: Throttle::new(clock.as_ref(), false),
            clock,
            input,
            tracking,
            pose: Pose::default(),
            tracker_origin: Point::ORIGIN,
            coverages: experiment.datasets.iter().map(coverage).collect(),
            seating: None,
            // A random start keeps a reply to an earlier sitting from fitting this one.
            screen: Screen {
                number: fastrand::u32(..1 << 30),
                ..Screen::default()
            },
            shown: Screen::default(),
        })
    }

    pub fn simulation_flags(&self) -> SimulationFlags {
        SimulationFlags {
            simulated_listener: !self.has_real_listener(),
            simulated_rig: self.rig.audio.host == Host::Sim,
        }
    }

    fn has_real_listener(&self) -> bool {
        self.input.is_some()
    }

    /// Runs every trial that the journal has no answer for.
    pub fn run(&mut self, journal: &mut ListenerJournal) -> Result<()> {
        self.screen.total = journal.state.steps.len();
        for block in blocks(&journal.state.steps) {
            self.run_block(block, journal)?;
        }
        self.screen.done = self.screen.total;
        self.next_screen(Phase::Finished, "", Vec::new());
        self.show();
        Ok(())
    }

    /// `block` holds the indices of the block's steps.
    fn run_block(&mut self, block: Range<usize>, journal: &mut ListenerJournal) -> Result<()> {
        let is_open = |index: &usize| self.next_trial(&journal.state, *index).is_some();
        let Some(first_open) = block.clone().find(is_open) else {
            return Ok(());
        };
        self.screen.done = first_open;
        self.next_screen(Phase::Waiting, "", Vec::new());
        self.show();

        let conditions = conditions_of(
            journal.state.steps[block.clone()]
                .iter()
                .map(|step| &step.task),
        );
        let pose = self
            .tracking
            .as_ref()
            .map(|session| session.tracker.input.shared_pose.clone());
        let mut playback = BlockPlayback::open(
            self.experiment,
            &conditions,
            self.rig,
            self.devices,
            pose,
            self.interface.progress,
        )?;
        // While a person takes part, the simulator must not run faster than real time.
        let is_throttled = self.has_real_listener() && self.rig.audio.host == Host::Sim;
        self.throttle = Throttle::new(self.clock.as_ref(), is_throttled);
        self.start_block(&mut playback, &conditions)?;

        for index in block {
            while let Some(trial) = self.next_trial(&journal.state, index) {
                let record = self.run_trial(&mut playback, &trial, &journal.state, index)?;
                journal.append(Entry::Trial(Box::new(record)))?;
                self.rest(&mut playback, PAUSE_BEFORE_TRIAL)?;
            }
        }
        Ok(())
    }

    fn next_trial(&self, history: &ListenerHistory, index: usize) -> Option<Trial> {
        procedure::next_trial(
            &self.experiment.design,
            &history.steps[index],
            history.past(index),
        )
    }

    /// Plays a trial of the step with this index, waits for the answer, and scores it.
    fn run_trial(
        &mut self,
        playback: &mut BlockPlayback,
        trial: &Trial,
        history: &ListenerHistory,
        index: usize,
    ) -> Result<Record> {
        let design = &self.experiment.design;
        let step = &history.steps[index];
        let turn = history.past(index).len();
        self.screen.done = index;
        self.screen.training = step.is_training();
        // This names no condition, since the listener may see the operator's screen.
        let part = if step.is_training() {
            "training"
        } else {
            "trials"
        };
        self.report_step(&format!("{part} of listener {}", history.listener));

        // Bit 19 sets this seed apart from the one that the trial was drawn with.
        let listener_random = seeded(u64::from(step.seed) << 20 | 1 << 19 | turn as u64);
        let response = self.ask(playback, trial, listener_random)?;

        let mut values = trial.secrets.clone();
        values.extend(procedure::of(design).score(design, trial, &response));
        Ok(Record {
            listener: history.listener.clone(),
            index,
            turn,
            step: step.clone(),
            time: Timestamp::now(),
            presented: trial.presented(),
            answer: response.answer,
            seconds: rounded(response.seconds, 3),
            plays: response.plays,
            values,
            flags: response.flags,
            warnings: self.warnings.take_new(),
            track: response.track,
        })
    }

    fn report_step(&self, step: &str) {
        self.interface
            .progress
            .step(step, self.screen.done, self.screen.total);
    }

    /// Begins a screen with a new number, so that replies to the last screen no longer count.
    fn next_screen(&mut self, phase: Phase, question: &str, fields: Vec<Field>) {
        self.screen = Screen {
            number: self.screen.number + 1,
            phase,
            question: question.to_owned(),
            fields,
            done: self.screen.done,
            total: self.screen.total,
            training: self.screen.training,
            ..Screen::default()
        };
    }

    /// Sends the screen to the listener if it has changed.
    fn show(&mut self) {
        if self.has_real_listener() && self.screen != self.shown {
            self.shown = self.screen.clone();
            (self.interface.show)(self.screen.clone());
        }
    }

    /// Waits for the sound card, and collects the poses and the input of that time.
    fn tick(&mut self, playback: &mut BlockPlayback) -> Result<Tick> {
        let progress = self.interface.progress;
        self.show();
        progress.control().check()?;
        self.throttle.wait_for_real_time(self.clock.as_ref());
        playback.stream.wait()?;

        let poses = match &mut self.tracking {
            Some(session) => session.update(progress)?,
            None => Vec::new(),
        };
        if let Some(newest) = poses.last() {
            self.pose = newest.pose;
        }
        let events = match &mut self.input {
            Some(input) => input.events(&self.screen, self.interface.operator, progress)?,
            None => Vec::new(),
        };
        if let Some(session) = &self.tracking
            && events.contains(&InputEvent::Zero)
        {
            session.tracker.input.zero();
        }
        Ok(Tick { poses, events })
    }

    /// Lets `time` pass in silence. A pause takes effect here, between two trials.
    fn rest(&mut self, playback: &mut BlockPlayback, time: Duration) -> Result<()> {
        let control = self.interface.progress.control();
        let end = self.clock.now() + time;
        while self.clock.now() < end || control.acknowledge_pause() {
            self.tick(playback)?;
            if !self.has_real_listener() {
                control.wait_while_paused()?;
            }
        }
        Ok(())
    }
}

/// Opens the tracker if the procedure needs one, or if a condition uses one and the rig has one.
fn open_tracker(
    design: &Design,
    rig: &Rig,
    devices: &Devices,
    progress: &dyn Progress,
) -> Result<Option<TrackerSession>> {
    if !design.rules.answered_by_head {
        if !design
            .conditions
            .iter()
            .any(|condition| design.is_tracked(condition))
        {
            return Ok(None);
        }
        if rig.tracker.is_none() {
            let message = "the rig has no tracker, so the head counts as facing yaw 0";
            progress.warn(Code::NoTracker, message.to_owned());
            return Ok(None);
        }
    }
    TrackerSession::new(devices.require_tracker()?, None, devices.monitor()).map(Some)
}

/// The indices of the steps of each block.
fn blocks(steps: &[Step]) -> Vec<Range<usize>> {
    let mut blocks = Vec::new();
    let mut start = 0;
    for block in steps.chunk_by(|a, b| a.task.block == b.task.block) {
        blocks.push(start..start + block.len());
        start += block.len();
    }
    blocks
}
