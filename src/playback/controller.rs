//! The control side of playback: turns controls into orders, and keeps a log of what played.

use std::path::Path;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::player::{Handle, Order, Report};
use super::request::Request;
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::job::{Context, Event};
use crate::operator::Control;
use crate::progress::Progress;
use crate::rig::Route;
use crate::stats::rounded;

/// The log ends after so many changes.
const LONGEST_LOG: usize = 100_000;

/// What played from some moment on.
#[derive(Clone, Debug, Serialize)]
pub struct Switch {
    pub seconds: f64,
    pub route: Route,
    /// Counted from 1.
    pub position: usize,
    /// The sound, counted from 1.
    pub source: usize,
}

/// What plays from now on, as a listener may be told.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Playing {
    pub seconds: f64,
    /// `headphones` or `speakers`; `A` or `B` while playback is blind.
    pub route: String,
    /// Counted from 1.
    pub position: usize,
    pub dataset: String,
    /// Counted from 1.
    pub source: usize,
    /// Only if there are several.
    pub sound: Option<String>,
}

pub struct Controller {
    pub handle: Handle,
    pub rate: u32,
    /// The route that is called A.
    pub a: Route,
    /// Whether the routes go only by their letters.
    pub blind: bool,
    pub positions: Vec<String>,
    pub sounds: Vec<String>,
    /// The index of the sound that was last ordered.
    pub source: usize,
    /// Why there is no other route to switch to, if there is none.
    pub single: Option<String>,
    /// Why the routes are not matched. It is said once, when it first matters.
    pub unmatched: Option<String>,
    pub log: Vec<Switch>,
}

impl Controller {
    /// With both routes there and matched. `first` is the one that plays first.
    pub fn new(
        request: &Request,
        rings: &[BrirSet],
        first: Route,
        handle: Handle,
        rate: u32,
    ) -> Self {
        let name = |path: &Path| path.display().to_string();
        Self {
            a: if request.blind {
                first
            } else {
                Route::Headphones
            },
            blind: request.blind,
            positions: rings.iter().map(|own| name(own.path())).collect(),
            sounds: request.sounds().map(|own| name(own)).collect(),
            source: 0,
            single: None,
            unmatched: None,
            log: Vec::new(),
            handle,
            rate,
        }
    }

    pub fn offered(&self, tracked: bool) -> Vec<Control> {
        let mut offered = Vec::new();
        match (&self.single, self.blind) {
            (Some(_), _) => {}
            (None, true) => offered.extend([Control::Switch, Control::A, Control::B]),
            (None, false) => {
                offered.push(Control::Switch);
                offered.extend([Route::Headphones, Route::Speakers].map(Control::Route));
            }
        }
        if self.positions.len() > 1 {
            offered.extend((1..=self.positions.len()).map(Control::Position));
        }
        if self.sounds.len() > 1 {
            offered.extend((1..=self.sounds.len()).map(Control::Source));
            offered.push(Control::Next);
        }
        offered.extend(tracked.then_some(Control::Zero));
        offered.push(Control::Stop);
        offered
    }

    pub fn order(&mut self, order: Order) {
        let _ = self.handle.orders.push(order);
    }

    fn select(&mut self, source: usize) {
        self.source = source;
        self.order(Order::Source(source));
    }

    pub fn warn_if_unmatched(&mut self, context: &Context) {
        if let Some(why) = self.unmatched.take() {
            let message = format!("the two routes are not matched in level and time: {why}");
            context.warn(Code::RoutesUnmatched, message);
        }
    }

    /// Zeroing is the tracker's matter, and does nothing here.
    pub fn apply(&mut self, control: Control, context: &Context) {
        let refuse = |why: &str| context.warn(Code::ControlRefused, why.to_owned());
        let order = match control {
            Control::Zero | Control::Answer(_) => return,
            Control::Stop => return self.order(Order::Stop),
            Control::Position(number) if (1..=self.positions.len()).contains(&number) => {
                return self.order(Order::Seat(number - 1));
            }
            Control::Position(number) => return refuse(&format!("there is no position {number}")),
            Control::Source(number) if (1..=self.sounds.len()).contains(&number) => {
                return self.select(number - 1);
            }
            Control::Source(number) => return refuse(&format!("there is no sound {number}")),
            Control::Next => return self.select((self.source + 1) % self.sounds.len()),
            Control::Route(_) if self.blind => return refuse("the routes are called A and B now"),
            Control::Route(route) => Order::Route(route),
            Control::A => Order::Route(self.a),
            Control::B => Order::Route(self.a.other()),
            Control::Switch => Order::Switch,
        };
        match &self.single {
            Some(why) => refuse(&format!("there is only one route: {why}")),
            None => {
                self.warn_if_unmatched(context);
                self.order(order);
            }
        }
    }

    /// Tells of each change, and returns whether the sound has ended.
    pub fn catch_up(&mut self, context: &Context) -> bool {
        while let Ok(report) = self.handle.reports.pop() {
            let Report::Changed {
                frame,
                route,
                seat,
                source,
            } = report
            else {
                return true;
            };
            let seconds = rounded(frame as f64 / f64::from(self.rate), 6);
            context.tell(Event::Playing(Playing {
                seconds,
                route: match self.blind {
                    true => if route == self.a { "A" } else { "B" }.into(),
                    false => route.to_string(),
                },
                position: seat + 1,
                dataset: self.positions[seat].clone(),
                source: source + 1,
                sound: (self.sounds.len() > 1).then(|| self.sounds[source].clone()),
            }));
            if self.log.len() < LONGEST_LOG {
                self.log.push(Switch {
                    seconds,
                    route,
                    position: seat + 1,
                    source: source + 1,
                });
            }
        }
        false
    }
}
