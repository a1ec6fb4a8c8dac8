//! One listener's way through their order: seat, start, and then trial after trial.

mod asking;
mod draft;
mod input;

use std::rc::Rc;
use std::time::Duration;

use jiff::Timestamp;

use self::input::{Input, InputEvent};
use super::Request;
use super::block_playback::BlockPlayback;
use super::folder::{Journal, SimulationFlags};
use super::prepared::{self, PreparedExperiment};
use super::procedure::{self, Kind};
use super::screen::{Field, Phase, Screen};
use super::trial::Record;
use crate::audio::Host;
use crate::clock::{Clock, Throttle};
use crate::dsp::seeded;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::{Point, Pose, Position};
use crate::job::{Context, Event};
use crate::playback::load::YawCoverage;
use crate::progress::Progress;
use crate::rig::{Devices, Rig, Route};
use crate::sim::Errand;
use crate::stats::rounded;
use crate::tracker::Sample;
use crate::tracker::session::TrackerSession;

/// The silence between an answer and the next trial.
const BREATH: Duration = Duration::from_millis(400);

pub struct Sitting<'a> {
    rig: &'a Rig,
    cast: &'a PreparedExperiment,
    context: &'a Context,
    devices: Devices<'a>,
    clock: Rc<dyn Clock>,
    pace: Throttle,
    /// None for a simulated listener.
    hands: Option<Input>,
    following: Option<TrackerSession>,
    /// The newest, and what must be added to a tracked place to give one in the room.
    pose: Pose,
    origin: Point,
    coverages: Vec<YawCoverage>,
    screen: Screen,
    /// As the listener has it.
    shown: Screen,
}

impl<'a> Sitting<'a> {
    /// Opens what the listener answers with, and the tracker.
    pub fn prepare(
        rig: &'a Rig,
        cast: &'a PreparedExperiment,
        request: &Request,
        context: &'a Context,
    ) -> Result<Self> {
        let (design, devices) = (&cast.design, context.devices(rig));
        let must_track = design.file.procedure == Kind::Pointing;
        let wants_tracker = design.conditions.iter().any(|own| design.is_tracked(own));
        if wants_tracker && !must_track && rig.tracker.is_none() {
            context.warn(
                Code::NoTracker,
                "the rig has no tracker, so the head counts as facing yaw 0".to_owned(),
            );
        }
        let tracker = (must_track || (wants_tracker && rig.tracker.is_some()))
            .then(|| devices.require_tracker());
        let following = tracker
            .transpose()?
            .map(|own| TrackerSession::new(own, None, devices.monitor()))
            .transpose()?;
        let hands = (!request.simulate)
            .then(|| Input::open(rig, request, context))
            .transpose()?;
        let clock = devices.clock();
        Ok(Self {
            pace: Throttle::new(clock.as_ref(), false),
            pose: Pose::default(),
            origin: Point::ORIGIN,
            coverages: cast.rings.iter().map(YawCoverage::of).collect(),
            screen: Screen {
                number: fastrand::u32(..1 << 30),
                ..Screen::default()
            },
            shown: Screen::default(),
            rig,
            cast,
            context,
            devices,
            clock,
            hands,
            following,
        })
    }

    pub fn realness(&self) -> SimulationFlags {
        SimulationFlags {
            simulated_listener: self.hands.is_none(),
            simulated_rig: self.rig.audio.host == Host::Sim,
        }
    }

    pub fn go_through(&mut self, journal: &mut Journal) -> Result<()> {
        let (cast, steps) = (self.cast, journal.steps.clone());
        let (design, mut seated) = (&cast.design, None);
        let indices: Vec<usize> = (0..steps.len()).collect();
        self.screen.total = steps.len();
        for block in indices.chunk_by(|a, b| steps[*a].task.block == steps[*b].task.block) {
            let next = |journal: &Journal, index: usize| {
                procedure::next(design, &steps[index], journal.past(index))
            };
            let Some(first) = block.iter().find(|own| next(journal, **own).is_some()) else {
                continue;
            };
            self.screen.done = *first;
            self.turn_page(Phase::Waiting, "", Vec::new());
            self.show();
            let members = prepared::members(block.iter().map(|own| &steps[*own].task));
            let gaze = self
                .following
                .as_ref()
                .map(|own| own.tracker.inlet.gaze.clone());
            let mut booth = BlockPlayback::open(
                (cast, &members),
                (self.rig, &self.devices),
                gaze,
                self.context,
            )?;
            self.keep_pace();
            self.begin_block(&mut booth, &members, &mut seated)?;

            for (index, step) in block.iter().map(|own| (*own, &steps[*own])) {
                while let Some(trial) = next(journal, index) {
                    let turn = journal.past(index).len();
                    (self.screen.done, self.screen.training) = (index, step.is_training());
                    self.context.step(
                        &progress(step.is_training(), &journal.listener),
                        index,
                        steps.len(),
                    );
                    let response = self.ask(
                        &mut booth,
                        &trial,
                        seeded(u64::from(step.seed) << 20 | 1 << 19 | turn as u64),
                    )?;
                    let mut values = trial.secrets.clone();
                    values.extend(design.procedure().score(design, &trial, &response));
                    journal.store(Record {
                        listener: journal.listener.clone(),
                        step: step.clone(),
                        time: Timestamp::now(),
                        presented: trial.intervals.iter().map(|own| own.condition).collect(),
                        answer: response.answer,
                        seconds: rounded(response.seconds, 3),
                        plays: response.plays,
                        flags: response.flags,
                        track: response.track,
                        index,
                        turn,
                        values,
                    })?;
                    self.rest(&mut booth, BREATH)?;
                }
            }
        }
        self.screen.done = steps.len();
        self.turn_page(Phase::Finished, "", Vec::new());
        self.show();
        Ok(())
    }

    /// Has the listener seated, unless they sit so already, and lets them start.
    fn begin_block(
        &mut self,
        booth: &mut BlockPlayback,
        members: &[usize],
        seated: &mut Option<(Option<Position>, bool)>,
    ) -> Result<()> {
        let design = &self.cast.design;
        let conditions = || members.iter().map(|own| &design.conditions[*own]);
        let position = conditions()
            .find(|own| own.route == Route::Speakers)
            .map(|own| own.position);
        let seat = (
            position.or(seated.and_then(|own| own.0)),
            conditions().any(|own| own.worn),
        );
        if seated.replace(seat) != Some(seat) && self.hands.is_some() {
            let at = position
                .map(<[f64; 2]>::from)
                .map(|[x, y]| format!(" {x} m forward and {y} m to the left,"));
            let headphones = if seat.1 { "on" } else { "off" };
            let request = format!(
                "Seat the listener{} with the headphones {headphones}, and then go on.",
                at.unwrap_or_default()
            );
            self.context.step(
                "waiting for the operator",
                self.screen.done,
                self.screen.total,
            );
            self.context.instruct(request);
            self.await_gesture(booth, |own| matches!(own, InputEvent::GoOn))?;
        }

        self.context.step(
            "waiting for the listener",
            self.screen.done,
            self.screen.total,
        );
        self.turn_page(
            Phase::Ready,
            "Face the mark straight ahead, and start.",
            vec![Field::choice("", &["Start"])],
        );
        self.screen.instructions = design.file.instructions.clone().unwrap_or_default();
        self.screen.open = true;
        match self.hands {
            Some(_) => self.await_gesture(booth, |own| matches!(own, InputEvent::Answer(_)))?,
            None => {
                self.devices.pretend(Errand::TurnHead(0.0));
                self.rest(booth, crate::sim::tracker::LONGEST_TURN)?;
            }
        }
        self.screen.open = false;

        if let Some(own) = &self.following {
            if !own.has_poses() {
                return Err(own.no_pose());
            }
            let in_room = self
                .rig
                .tracker
                .as_ref()
                .is_some_and(|own| own.is_room_aligned());
            if design.file.procedure == Kind::Pointing || !in_room {
                own.tracker.inlet.zero();
            }
            let seat = position.unwrap_or_default().point();
            self.origin = self
                .pose
                .place
                .filter(|_| !in_room)
                .map_or(Point::ORIGIN, |own| seat - own);
        }
        self.rest(booth, BREATH)
    }

    /// The simulator's time is the wall's while a person takes part.
    fn keep_pace(&mut self) {
        let is_needed = self.hands.is_some() && self.rig.audio.host == Host::Sim;
        self.pace = Throttle::new(self.clock.as_ref(), is_needed);
    }

    fn turn_page(&mut self, phase: Phase, question: &str, fields: Vec<Field>) {
        let Screen {
            number,
            done,
            total,
            training,
            ..
        } = self.screen;
        self.screen = Screen {
            number: number + 1,
            question: question.to_owned(),
            phase,
            fields,
            done,
            total,
            training,
            ..Screen::default()
        };
    }

    fn show(&mut self) {
        if self.hands.is_some() && self.screen != self.shown {
            self.shown = self.screen.clone();
            self.context
                .tell(Event::Screen(Box::new(self.screen.clone())));
        }
    }

    /// Lets a little time pass. Returns the poses and the gestures of that time.
    fn tick(&mut self, booth: &mut BlockPlayback) -> Result<(Vec<Sample>, Vec<InputEvent>)> {
        self.show();
        self.context.control().check()?;
        self.pace.keep(self.clock.as_ref());
        booth.live.wait()?;
        let samples = self
            .following
            .as_mut()
            .map_or(Ok(Vec::new()), |own| own.update(self.context))?;
        self.pose = samples.last().map_or(self.pose, |own| own.pose);
        let gestures = self.hands.as_mut().map_or(Ok(Vec::new()), |own| {
            own.gestures(&self.screen, self.context)
        })?;
        if let Some(own) = self
            .following
            .as_ref()
            .filter(|_| gestures.contains(&InputEvent::Zero))
        {
            own.tracker.inlet.zero();
        }
        Ok((samples, gestures))
    }

    fn await_gesture(
        &mut self,
        booth: &mut BlockPlayback,
        is_it: impl Fn(&InputEvent) -> bool,
    ) -> Result<()> {
        while !self.tick(booth)?.1.iter().any(&is_it) {
            self.context.control().heed_pause();
        }
        Ok(())
    }

    /// A pause takes effect here, between two trials.
    fn rest(&mut self, booth: &mut BlockPlayback, time: Duration) -> Result<()> {
        let end = self.clock.now() + time;
        while self.clock.now() < end || self.context.control().heed_pause() {
            self.tick(booth)?;
            if self.hands.is_none() {
                self.context.control().hold()?;
            }
        }
        Ok(())
    }
}

/// It names no condition, since the listener may see the operator's screen.
fn progress(is_training: bool, listener: &str) -> String {
    format!(
        "{} of listener {listener}",
        if is_training { "training" } else { "trials" }
    )
}
