//! One trial, from its first sound to its answer.

use std::time::Duration;

use super::input::InputEvent;
use super::{Sitting, Tick};
use crate::error::Result;
use crate::experiment::block_playback::BlockPlayback;
use crate::experiment::file::listed;
use crate::experiment::procedure;
use crate::experiment::screen::Phase;
use crate::experiment::simulated::SimulatedListener;
use crate::experiment::trial::{Presentation, Response, TrackPoint, Trial};
use crate::finding::Code;
use crate::sim::PersonAction;
use crate::sim::tracker::LONGEST_TURN;
use crate::stats::rounded;
use crate::tracker::TimedPose;

/// Ten minutes at 240 poses a second. Later poses of a trial are not stored.
const LONGEST_TRACK: usize = 144_000;

/// The seconds for which a simulated listener plays each sound of a rating.
const SIMULATED_LISTENING_SECONDS: f64 = 0.25;

/// A trial that has not been answered yet.
struct OpenTrial<'a> {
    trial: &'a Trial,
    /// When the first sound began, by the sitting's clock.
    start: Duration,
    /// For each interval: whether the listener has heard it.
    heard: Vec<bool>,
    /// What a simulated listener is going to answer.
    simulated_answer: Option<Vec<f64>>,
    response: Response,
}

impl Sitting<'_> {
    /// Plays a trial and waits for the answer. `random` is used by a simulated listener.
    pub(super) fn ask(
        &mut self,
        playback: &mut BlockPlayback,
        trial: &Trial,
        random: fastrand::Rng,
    ) -> Result<Response> {
        self.set_up_screen(trial);
        let earlier_dropouts = playback.dropouts();
        let earlier_losses = self.tracker_losses();
        playback.presenter.take_limited();

        let plays_at_once = trial.presentation != Presentation::OnDemand;
        if plays_at_once {
            self.play(playback, trial, 0)?;
        }
        let mut open = OpenTrial {
            trial,
            start: self.clock.now(),
            heard: vec![plays_at_once; trial.intervals.len()],
            simulated_answer: self.simulate_answer(trial, random),
            response: Response {
                plays: plays_at_once.into(),
                ..Response::default()
            },
        };
        let answer = self.wait_for_answer(playback, &mut open)?;

        playback.presenter.stop();
        self.screen.open = false;
        self.screen.sounds.clear();
        self.screen.sound = None;
        let mut response = Response {
            answer,
            yaw: self.pose.yaw(),
            head: self.pose.place.map(|place| place + self.tracker_origin),
            ..open.response
        };

        if playback.dropouts() > earlier_dropouts {
            self.flag(&mut response, Code::Dropout, "the card lost samples");
        }
        playback.warn_of_changed_delay(self.interface.progress);
        if playback.presenter.take_limited() {
            self.flag(
                &mut response,
                Code::Limited,
                "the level limit turned the sound down",
            );
        }
        if self.tracker_losses() > earlier_losses || self.is_tracker_lost() {
            self.flag(&mut response, Code::TrackerLost, "the tracker was lost");
        }
        Ok(response)
    }

    fn wait_for_answer(
        &mut self,
        playback: &mut BlockPlayback,
        open: &mut OpenTrial,
    ) -> Result<Vec<f64>> {
        loop {
            let Tick { poses, mut events } = self.tick(playback)?;
            open.response.seconds = (self.clock.now() - open.start).as_secs_f64();
            if self.experiment.design.rules.answered_by_head {
                self.extend_track(open, &poses);
            }
            self.watch_coverage(open.trial);

            events.extend(self.simulated_event(open)?);
            for event in events {
                match event {
                    InputEvent::Answer(answer) => return Ok(answer),
                    InputEvent::Play(sound) if sound < self.screen.sounds.len() => {
                        self.play(playback, open.trial, sound)?;
                        open.heard[sound] = true;
                        open.response.plays += 1;
                    }
                    _ => {}
                }
            }
            self.update_screen(playback, open);
        }
    }

    fn set_up_screen(&mut self, trial: &Trial) {
        let file = &self.experiment.design.file;
        let mut question = file.question.as_ref().unwrap_or(&trial.question).clone();
        if let Some(attribute) = &trial.attribute {
            question = format!("{attribute}: {question}");
        }
        self.next_screen(Phase::Trial, &question, trial.fields.clone());

        let labels = trial
            .intervals
            .iter()
            .map(|interval| interval.label.clone())
            .collect();
        match trial.presentation {
            Presentation::InTurn => self.screen.intervals = labels,
            Presentation::OnDemand => self.screen.sounds = labels,
            Presentation::Looped => {}
        }
    }

    /// Shows what plays, what may be played, and whether an answer is taken now.
    fn update_screen(&mut self, playback: &mut BlockPlayback, open: &OpenTrial) {
        let design = &self.experiment.design;
        let is_idle = playback.presenter.is_idle();
        match open.trial.presentation {
            Presentation::InTurn => {
                self.screen.sounds.clear();
                if is_idle && open.response.plays < design.plays() {
                    self.screen.sounds.push("Play again".into());
                }
                self.screen.interval = playback.presenter.sounding();
                self.screen.open = is_idle;
            }
            // The head cannot give a direction while its tracker is lost.
            Presentation::Looped => {
                self.screen.open = !(design.rules.answered_by_head && self.is_tracker_lost())
            }
            Presentation::OnDemand => self.screen.open = !open.heard.contains(&false),
        }
    }

    /// Stops what sounds, and plays the whole trial. If the listener chooses the sounds, it plays only
    /// the interval with the index `sound`.
    fn play(&mut self, playback: &mut BlockPlayback, trial: &Trial, sound: usize) -> Result<()> {
        let on_demand = trial.presentation == Presentation::OnDemand;
        let looped = trial.presentation != Presentation::InTurn;
        let mut cues = Vec::new();
        for (index, interval) in trial.intervals.iter().enumerate() {
            if !on_demand || index == sound {
                cues.push(playback.cue(interval, looped, index)?);
            }
        }
        playback.presenter.stop();
        for cue in cues {
            playback.presenter.play(cue);
        }

        self.screen.sound = on_demand.then_some(sound);
        if !on_demand {
            self.screen.sounds.clear();
        }
        Ok(())
    }

    /// `None` for a real listener. If the head answers, this starts the simulated head's turn.
    fn simulate_answer(&self, trial: &Trial, random: fastrand::Rng) -> Option<Vec<f64>> {
        if self.has_real_listener() {
            return None;
        }
        let design = &self.experiment.design;
        let mut listener = SimulatedListener::new(design, random);
        let answer = procedure::of(design).simulate(design, trial, &mut listener);
        if !design.rules.answered_by_head {
            return Some(answer);
        }
        // The answer is then only the press of the one button.
        self.devices.simulate(PersonAction::TurnHead(answer[0]));
        Some(vec![1.0])
    }

    /// What a simulated listener does now: play a sound that they have not heard, answer, or wait.
    fn simulated_event(&self, open: &OpenTrial) -> Result<Option<InputEvent>> {
        let Some(answer) = &open.simulated_answer else {
            return Ok(None);
        };
        let Response { seconds, plays, .. } = open.response;
        let is_due = match open.trial.presentation {
            Presentation::InTurn => true,
            Presentation::Looped => seconds > LONGEST_TURN.as_secs_f64(),
            Presentation::OnDemand => seconds > SIMULATED_LISTENING_SECONDS * f64::from(plays),
        };
        if !is_due {
            return Ok(None);
        }
        if let Some(unheard) = open.heard.iter().position(|heard| !heard) {
            return Ok(Some(InputEvent::Play(unheard)));
        }
        if !self.screen.open {
            return Ok(None);
        }
        Ok(Some(InputEvent::Answer(self.screen.parse_answer(answer)?)))
    }

    fn extend_track(&self, open: &mut OpenTrial, poses: &[TimedPose]) {
        let track = &mut open.response.track;
        for sample in poses.iter().take(LONGEST_TRACK - track.len()) {
            let mut numbers = vec![sample.time.as_secs_f64() - open.start.as_secs_f64()];
            numbers.extend(sample.pose.angles());
            if let Some(place) = sample.pose.place {
                numbers.extend((place + self.tracker_origin).0);
            }
            track.push(TrackPoint(
                numbers
                    .into_iter()
                    .map(|number| rounded(number, 4))
                    .collect(),
            ));
        }
    }

    /// Warns if a sound of the trial needs a yaw for which its dataset has no responses.
    fn watch_coverage(&mut self, trial: &Trial) {
        let design = &self.experiment.design;
        for interval in &trial.intervals {
            let Some(dataset) = self.experiment.rendered_dataset(interval.condition) else {
                continue;
            };
            let condition = &design.conditions[interval.condition];
            let mut yaw = condition.yaw_offset;
            if design.is_tracked(condition) {
                yaw += self.pose.yaw();
            }

            let walk = listed(&design.row_of(condition).walk);
            let mut turns: Vec<f64> = walk.iter().map(|[_, _, turn]| *turn).collect();
            if turns.is_empty() {
                turns.push(0.0);
            }
            for turn in turns {
                self.coverages[dataset].warn_if_uncovered(yaw + turn, self.interface.progress);
            }
        }
    }

    fn flag(&self, response: &mut Response, code: Code, what: &str) {
        let message = format!("trial {} is flagged: {what}", self.screen.done + 1);
        self.interface.progress.warn(code, message);
        response.flags.push(code);
    }

    /// How often the tracker has been lost in this sitting.
    fn tracker_losses(&self) -> u64 {
        self.tracking.as_ref().map_or(0, |session| session.losses)
    }

    fn is_tracker_lost(&self) -> bool {
        self.tracking
            .as_ref()
            .is_some_and(|session| session.is_lost())
    }
}
