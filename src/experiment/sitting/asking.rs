//! One trial, from its first sound to its answer.

use super::Sitting;
use super::input::InputEvent;
use crate::error::Result;
use crate::experiment::block_playback::BlockPlayback;
use crate::experiment::procedure::Kind;
use crate::experiment::screen::Phase;
use crate::experiment::simulated::Listener;
use crate::experiment::trial::{Manner, Response, Trial};
use crate::finding::Code;
use crate::progress::Progress;
use crate::sim::Errand;
use crate::sim::tracker::LONGEST_TURN;
use crate::stats::rounded;
use crate::tracker::Sample;

/// Ten minutes at 240 poses a second. Later poses of a trial are not kept.
const LONGEST_TRACK: usize = 144_000;

/// The seconds that a simulated listener gives each sound of a rating.
const GLIMPSE: f64 = 0.25;

impl Sitting<'_> {
    /// `random` is for a simulated listener.
    pub(super) fn ask(
        &mut self,
        booth: &mut BlockPlayback,
        trial: &Trial,
        random: fastrand::Rng,
    ) -> Result<Response> {
        let design = &self.cast.design;
        let (file, is_pointing) = (&design.file, design.file.procedure == Kind::Pointing);
        let mut act = self.hands.is_none().then(|| {
            design
                .procedure()
                .simulate(design, trial, &mut Listener::new(design, random))
        });
        self.lay_out(trial);

        let mut response = Response::default();
        let mut heard = vec![trial.manner != Manner::OnDemand; trial.intervals.len()];
        let (dropouts, losses) = (booth.live.dropouts(), self.losses());
        booth.handle.take_limited();
        if trial.manner != Manner::OnDemand {
            self.play(booth, trial, 0)?;
            response.plays = 1;
        }
        let start = self.clock.now();
        if let Some(yaw) = act.as_ref().filter(|_| is_pointing).map(|own| own[0]) {
            self.devices.pretend(Errand::TurnHead(yaw));
            act = Some(vec![1.0]);
        }

        response.answer = 'answered: loop {
            let (samples, mut gestures) = self.tick(booth)?;
            response.seconds = (self.clock.now() - start).as_secs_f64();
            let since = |own: &Sample| (own.time.as_secs_f64() - start.as_secs_f64(), own.pose);
            for (seconds, pose) in samples.iter().map(since).filter(|_| is_pointing) {
                let place = pose.place.into_iter().flat_map(|own| (own + self.origin).0);
                let row = [seconds].into_iter().chain(pose.angles()).chain(place);
                if response.track.len() < LONGEST_TRACK {
                    response
                        .track
                        .push(row.map(|own| rounded(own, 4)).collect());
                }
            }
            self.watch_coverage(trial);

            if let Some(answer) = &act {
                let is_due = match trial.manner {
                    Manner::InTurn => true,
                    Manner::Looped => response.seconds > LONGEST_TURN.as_secs_f64(),
                    Manner::OnDemand => response.seconds > GLIMPSE * f64::from(response.plays),
                };
                let unheard = heard.iter().position(|own| !own).map(InputEvent::Play);
                let answer = self
                    .screen
                    .open
                    .then(|| self.screen.take(answer))
                    .transpose()?;
                gestures.extend(
                    unheard
                        .or(answer.map(InputEvent::Answer))
                        .filter(|_| is_due),
                );
            }
            for gesture in gestures {
                match gesture {
                    InputEvent::Answer(answer) => break 'answered answer,
                    InputEvent::Play(sound) if sound < self.screen.sounds.len() => {
                        self.play(booth, trial, sound)?;
                        (heard[sound], response.plays) = (true, response.plays + 1);
                    }
                    _ => {}
                }
            }

            let is_idle = booth.handle.is_idle();
            if trial.manner == Manner::InTurn {
                let may_repeat =
                    is_idle && response.plays < file.plays.unwrap_or(file.procedure.usual_plays());
                self.screen.sounds = Vec::from_iter(may_repeat.then(|| "Play again".into()));
                self.screen.interval = booth.handle.sounding();
            }
            // A direction cannot be given with a tracker that is lost.
            let is_blind = is_pointing && self.following.as_ref().is_some_and(|own| own.is_lost());
            self.screen.open = match trial.manner {
                Manner::InTurn => is_idle,
                Manner::Looped => !is_blind,
                Manner::OnDemand => !heard.contains(&false),
            };
        };
        booth.handle.hush();
        (self.screen.open, self.screen.sounds, self.screen.sound) = (false, Vec::new(), None);

        (response.yaw, response.head) = (
            self.pose.yaw(),
            self.pose.place.map(|own| own + self.origin),
        );
        for (code, has_happened, what) in [
            (
                Code::Dropout,
                booth.live.dropouts() > dropouts,
                "the card lost samples",
            ),
            (
                Code::Limited,
                booth.handle.take_limited(),
                "the level limit turned the sound down",
            ),
            (
                Code::TrackerLost,
                self.losses() > losses || self.following.as_ref().is_some_and(|own| own.is_lost()),
                "the tracker was lost",
            ),
        ] {
            if has_happened {
                self.context.warn(
                    code,
                    format!("trial {} is flagged: {what}", self.screen.done + 1),
                );
                response.flags.push(code.to_string());
            }
        }
        Ok(response)
    }

    fn lay_out(&mut self, trial: &Trial) {
        let question = self
            .cast
            .design
            .file
            .question
            .as_ref()
            .unwrap_or(&trial.question);
        let question = trial
            .attribute
            .as_ref()
            .map_or(question.clone(), |own| format!("{own}: {question}"));
        self.turn_page(Phase::Trial, &question, trial.fields.clone());
        let labels = trial
            .intervals
            .iter()
            .map(|own| own.label.clone())
            .collect();
        match trial.manner {
            Manner::InTurn => self.screen.intervals = labels,
            Manner::OnDemand => self.screen.sounds = labels,
            Manner::Looped => {}
        }
    }

    /// One of the sounds that are heard on demand, or else the whole trial. It starts from silence.
    fn play(&mut self, booth: &mut BlockPlayback, trial: &Trial, sound: usize) -> Result<()> {
        let is_single = trial.manner == Manner::OnDemand;
        let chosen = trial
            .intervals
            .iter()
            .enumerate()
            .filter(|(n, _)| !is_single || *n == sound);
        let cues = chosen.map(|(n, own)| booth.cue(own, trial.manner != Manner::InTurn, n));
        let cues: Vec<_> = cues.collect::<Result<_>>()?;
        booth.handle.hush();
        cues.into_iter().for_each(|own| booth.handle.play(own));
        self.screen.sound = is_single.then_some(sound);
        if !is_single {
            self.screen.sounds.clear();
        }
        Ok(())
    }

    fn losses(&self) -> u64 {
        self.following.as_ref().map_or(0, |own| own.losses)
    }

    fn watch_coverage(&mut self, trial: &Trial) {
        let (design, index) = (&self.cast.design, trial.intervals[0].condition);
        let condition = &design.conditions[index];
        if let Some(ring) = self
            .cast
            .rendered(index)
            .filter(|_| design.is_tracked(condition))
        {
            self.coverages[ring]
                .warn_if_uncovered(self.pose.yaw() + condition.yaw_offset, self.context);
        }
    }
}
