//! Turns the operator's controls into commands for the player, and keeps a log of what played.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::PlayEnvironment;
use super::mover::{Mover, SourceDirection};
use super::player::{PlayerCommand, PlayerHandle, PlayerReport, Selection};
use crate::finding::Code;
use crate::operator::Control;
use crate::progress::Progress;
use crate::rig::Route;
use crate::stats::rounded;

/// The log ends after this many changes, so that endless playback does not fill the memory.
const LONGEST_LOG: usize = 100_000;

/// The direction of a moving source is announced no more often than this.
const MOVE_INTERVAL: Duration = Duration::from_millis(100);

/// An entry of the log: what played from some moment on.
#[derive(Clone, Debug, Serialize)]
pub struct Switch {
    pub seconds: f64,
    pub route: Route,
    /// The listening position, counted from 1.
    pub position: usize,
    /// The sound, counted from 1.
    pub source: usize,
}

/// What plays from now on, as far as a listener may be told.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Playing {
    /// When the route, the position or the sound last changed.
    pub seconds: f64,
    /// `headphones` or `speakers`; `A` or `B` while playback is blind.
    pub route: String,
    /// The listening position, counted from 1.
    pub position: usize,
    pub dataset: String,
    /// The sound, counted from 1.
    pub source: usize,
    /// The sound's file, if there are several sounds.
    pub sound: Option<String>,
    /// Where a mono source is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub direction: Option<SourceDirection>,
}

impl Playing {
    /// Whether nothing but the source's direction has changed since the `earlier` state.
    pub fn is_move_from(&self, earlier: &Self) -> bool {
        let unmoved = Self {
            direction: earlier.direction,
            ..self.clone()
        };
        self != earlier && unmoved == *earlier
    }
}

/// What the operator can choose among.
pub struct Choices {
    pub first_route: Route,
    /// Whether the routes are known only as A and B.
    pub blind: bool,
    /// The file of each listening position.
    pub datasets: Vec<String>,
    /// The file of each sound.
    pub sounds: Vec<String>,
    /// Why there is no other route to switch to, if there is none.
    pub single_route_reason: Option<String>,
    /// Why the routes are not matched. It is taken out when the user has been warned.
    pub unmatched_reason: Option<String>,
}

pub struct Controller<'a> {
    pub handle: PlayerHandle,
    pub mover: Mover<'a>,
    choices: Choices,
    /// What was last announced, and when.
    announced: Option<(Playing, Instant)>,
    /// The index of the sound that was last asked for.
    sound: usize,
    pub log: Vec<Switch>,
    /// Whether the player has reported its end.
    pub has_ended: bool,
    rate: u32,
    progress: &'a dyn Progress,
    on_change: &'a dyn Fn(Playing),
}

impl<'a> Controller<'a> {
    pub fn new(
        handle: PlayerHandle,
        mover: Mover<'a>,
        choices: Choices,
        environment: &PlayEnvironment<'a>,
    ) -> Self {
        Self {
            handle,
            mover,
            choices,
            announced: None,
            sound: 0,
            log: Vec::new(),
            has_ended: false,
            rate: environment.rig.audio.sample_rate,
            progress: environment.progress,
            on_change: environment.on_change,
        }
    }

    /// The route that is called A.
    pub fn route_a(&self) -> Route {
        if self.choices.blind {
            self.choices.first_route
        } else {
            Route::Headphones
        }
    }

    pub fn offered_controls(&self, is_tracked: bool) -> Vec<Control> {
        let choices = &self.choices;
        let mut offered = Vec::new();
        if choices.single_route_reason.is_none() {
            offered.push(Control::Switch);
            if choices.blind {
                offered.extend([Control::A, Control::B]);
            } else {
                offered.extend([Route::Headphones, Route::Speakers].map(Control::Route));
            }
        }
        if choices.datasets.len() > 1 {
            offered.extend((1..=choices.datasets.len()).map(Control::Position));
        }
        if choices.sounds.len() > 1 {
            offered.extend((1..=choices.sounds.len()).map(Control::Source));
            offered.push(Control::Next);
        }
        if is_tracked {
            offered.push(Control::Zero);
        }
        offered.push(Control::Stop);
        offered.extend(self.mover.offered_controls());
        offered
    }

    /// A command that does not fit into the queue is dropped.
    pub fn send(&mut self, command: PlayerCommand) {
        let _ = self.handle.commands.push(command);
    }

    /// Warns only once, so it can be called whenever a match of the routes would matter.
    pub fn warn_if_unmatched(&mut self) {
        if let Some(why) = self.choices.unmatched_reason.take() {
            let message = format!("the two routes are not matched in level and time: {why}");
            self.progress.warn(Code::RoutesUnmatched, message);
        }
    }

    /// Carries out a control, or warns that it cannot. Zeroing is left to whoever holds the tracker.
    pub fn apply(&mut self, control: Control) {
        let positions = self.choices.datasets.len();
        let sounds = self.choices.sounds.len();
        match control {
            Control::Zero | Control::Answer(_) => {}
            Control::Move(_) | Control::MoveBy(_) => self.mover.apply(control),
            Control::Stop => self.send(PlayerCommand::Stop),
            Control::Position(number) if (1..=positions).contains(&number) => {
                self.send(PlayerCommand::Position(number - 1));
            }
            Control::Position(number) => self.refuse(format!("there is no position {number}")),
            Control::Source(number) if (1..=sounds).contains(&number) => {
                self.select_sound(number - 1)
            }
            Control::Source(number) => self.refuse(format!("there is no sound {number}")),
            Control::Next => self.select_sound((self.sound + 1) % sounds),
            Control::Route(_) if self.choices.blind => {
                self.refuse("the routes are called A and B now".to_owned());
            }
            Control::Route(route) => self.change_route(PlayerCommand::Route(route)),
            Control::A => self.change_route(PlayerCommand::Route(self.route_a())),
            Control::B => self.change_route(PlayerCommand::Route(self.route_a().other())),
            Control::Switch => self.change_route(PlayerCommand::Switch),
        }
    }

    /// Carries out the moves since the last call, and announces where the source is if that is due.
    pub fn finish_moves(&mut self) {
        self.mover.send(&self.handle);
        let direction = self.mover.direction();
        if let Some((playing, time)) = &self.announced
            && playing.direction != direction
            && time.elapsed() >= MOVE_INTERVAL
        {
            self.announce(Playing {
                direction,
                ..playing.clone()
            });
        }
    }

    fn announce(&mut self, playing: Playing) {
        (self.on_change)(playing.clone());
        self.announced = Some((playing, Instant::now()));
    }

    fn select_sound(&mut self, sound: usize) {
        self.sound = sound;
        self.send(PlayerCommand::Sound(sound));
    }

    fn change_route(&mut self, command: PlayerCommand) {
        if let Some(why) = &self.choices.single_route_reason {
            self.refuse(format!("there is only one route: {why}"));
            return;
        }
        self.warn_if_unmatched();
        self.send(command);
    }

    fn refuse(&self, why: String) {
        self.progress.warn(Code::ControlRefused, why);
    }

    /// Announces and logs each change that the player has reported since the last call.
    pub fn read_reports(&mut self) {
        while !self.has_ended
            && let Ok(report) = self.handle.reports.pop()
        {
            match report {
                PlayerReport::Changed { frame, selection } => self.note_change(frame, selection),
                PlayerReport::Ended => self.has_ended = true,
            }
        }
    }

    fn note_change(&mut self, frame: u64, selection: Selection) {
        let seconds = rounded(frame as f64 / f64::from(self.rate), 6);
        let sounds = &self.choices.sounds;
        self.announce(Playing {
            seconds,
            route: self.route_name(selection.route),
            position: selection.position + 1,
            dataset: self.choices.datasets[selection.position].clone(),
            source: selection.sound + 1,
            sound: (sounds.len() > 1).then(|| sounds[selection.sound].clone()),
            direction: self.mover.direction(),
        });
        if self.log.len() < LONGEST_LOG {
            self.log.push(Switch {
                seconds,
                route: selection.route,
                position: selection.position + 1,
                source: selection.sound + 1,
            });
        }
    }

    fn route_name(&self, route: Route) -> String {
        if !self.choices.blind {
            route.to_string()
        } else if route == self.route_a() {
            "A".into()
        } else {
            "B".into()
        }
    }
}
