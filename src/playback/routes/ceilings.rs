//! The level that each route's limiter allows, and whether that level enforces `max_spl`.
//!
//! The limiters come last in the chain, and `calibrate routes` measures the sound level from the
//! card's outputs on. So the ceilings hold for every dataset and every equaliser.

use crate::error::Result;
use crate::finding::Code;
use crate::input_warnings;
use crate::rig::calibration::{self, Routes, Spl, Stored};
use crate::rig::{Rig, Route};
use crate::units::{Dbfs, Decibels};

/// Two results of `calibrate spl` on an unchanged rig agree within this.
const SAME_SENSITIVITY_DB: f64 = 1.0;

pub struct Ceilings {
    pub speakers: Ceiling,
    pub headphones: Ceiling,
    /// What warnings call the limit in dB SPL.
    limit_name: String,
}

pub struct Ceiling {
    pub level: Dbfs,
    /// Why `level` is not known to enforce `max_spl`, and what to do about it.
    doubt: Option<String>,
}

impl Ceilings {
    /// The rig's limits in dBFS, lowered to `max_spl` as far as the calibrations allow.
    pub fn of(rig: &Rig) -> Result<Self> {
        let sound_levels = SoundLevels {
            rig,
            routes: calibration::load(rig)?,
            spl: calibration::load(rig)?,
        };
        let max_spl = rig.playback.max_spl;
        let path = rig.source.path.display();
        Ok(Self {
            speakers: sound_levels.ceiling(Route::Speakers),
            headphones: sound_levels.ceiling(Route::Headphones),
            limit_name: format!("`max_spl` of {max_spl} dB SPL for {path}"),
        })
    }

    /// Whatever is about to sound on these `routes` must call this. A doubt that both routes share
    /// gives one warning that names neither, so that blind playback never shows a route's name.
    pub fn warn_unless_max_spl_holds(&self, routes: &[Route]) {
        let warn = |place: &str, ceiling: &Ceiling| {
            if let Some(doubt) = &ceiling.doubt {
                let message = format!("{} is not assured on {place}: {doubt}", self.limit_name);
                input_warnings::warn(Code::MaxSplInactive, message);
            }
        };
        if routes.len() > 1 && self.speakers.doubt == self.headphones.doubt {
            warn("either route", &self.speakers);
            return;
        }
        for route in routes {
            match route {
                Route::Speakers => warn("the loudspeakers", &self.speakers),
                Route::Headphones => warn("the headphones", &self.headphones),
            }
        }
    }
}

/// The calibrations that tell how loud a rig's routes are.
struct SoundLevels<'a> {
    rig: &'a Rig,
    routes: Option<Stored<Routes>>,
    spl: Option<Stored<Spl>>,
}

impl SoundLevels<'_> {
    fn ceiling(&self, route: Route) -> Ceiling {
        let limits = &self.rig.playback;
        let routes = self.routes.as_ref().map(|stored| &stored.result);
        let (limit, full_scale) = match route {
            Route::Speakers => (
                limits.speaker_limit,
                routes.and_then(|routes| routes.speakers_full_scale_db_spl),
            ),
            Route::Headphones => (
                limits.headphone_limit,
                routes.and_then(|routes| routes.headphones_full_scale_db_spl),
            ),
        };
        let Some(full_scale) = full_scale else {
            return Ceiling {
                level: limit,
                doubt: Some(format!("only the limit in dBFS applies; {}", self.advice())),
            };
        };
        // If the microphone's two calibrations disagree, the one that makes the route louder counts.
        let full_scale = full_scale + Decibels(self.sensitivity_change_db().max(0.0));
        Ceiling {
            level: limit.min(limits.max_spl.to_dbfs(full_scale)),
            doubt: self
                .change()
                .map(|change| format!("{change}; run `aurig calibrate routes` again")),
        }
    }

    /// How to get the sound level of a route.
    fn advice(&self) -> &'static str {
        if !self.rig.calibration.apply {
            "the rig file turns the calibrations off with `apply = false`"
        } else if self.rig.headphones.is_none() || !self.rig.is_binaural() {
            "`aurig calibrate routes` needs headphones and two ears, so set the limit in dBFS to suit the amplifier"
        } else if self.rig.speakers.is_empty() {
            "`aurig calibrate routes` needs loudspeakers, so set the limit in dBFS to suit the amplifier"
        } else if self.spl.is_none() {
            "run `aurig calibrate spl`, and then `aurig calibrate routes`"
        } else if self.routes.is_none() {
            "run `aurig calibrate routes`"
        } else {
            "the stored calibration of the routes has no sound levels, so run `aurig calibrate routes` again"
        }
    }

    /// What has changed since the sound levels were measured, if anything has.
    fn change(&self) -> Option<&'static str> {
        if self.routes.as_ref()?.staleness(self.rig).is_some() {
            Some("the rig has changed after the routes were calibrated")
        } else if self.sensitivity_change_db().abs() > SAME_SENSITIVITY_DB {
            Some("`calibrate spl` has given another result after the routes were calibrated")
        } else {
            None
        }
    }

    /// By how much the microphone's full scale is higher now than when the routes were calibrated.
    fn sensitivity_change_db(&self) -> f64 {
        let (Some(routes), Some(spl)) = (&self.routes, &self.spl) else {
            return 0.0;
        };
        let then = routes.result.microphone_full_scale_db_spl;
        match (spl.result.first_full_scale(), then) {
            (Some(now), Some(then)) => (now - then).0,
            _ => 0.0,
        }
    }
}
