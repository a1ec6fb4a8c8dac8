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
}

pub struct Ceiling {
    pub level: Dbfs,
    /// What to tell the user if `level` is not known to enforce `max_spl`.
    warning: Option<String>,
}

impl Ceiling {
    /// Whatever is about to sound on this route must call this.
    pub fn warn_unless_max_spl_holds(&self) {
        if let Some(warning) = &self.warning {
            input_warnings::warn(Code::MaxSplInactive, warning.clone());
        }
    }
}

impl Ceilings {
    /// The rig's limits in dBFS, lowered to `max_spl` as far as the calibrations allow.
    pub fn of(rig: &Rig) -> Result<Self> {
        let evidence = SoundLevels {
            rig,
            routes: calibration::load(rig)?,
            spl: calibration::load(rig)?,
        };
        Ok(Self {
            speakers: evidence.ceiling(Route::Speakers),
            headphones: evidence.ceiling(Route::Headphones),
        })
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
        let (name, limit, full_scale) = match route {
            Route::Speakers => (
                "loudspeakers",
                limits.speaker_limit,
                routes.and_then(|routes| routes.speakers_full_scale_db_spl),
            ),
            Route::Headphones => (
                "headphones",
                limits.headphone_limit,
                routes.and_then(|routes| routes.headphones_full_scale_db_spl),
            ),
        };
        let subject = format!(
            "`max_spl` of {} dB SPL in {}",
            limits.max_spl,
            self.rig.source.path.display()
        );

        let Some(full_scale) = full_scale else {
            let warning = format!(
                "{subject} cannot be applied to the {name}, which are limited only to {limit} dBFS: {}",
                self.advice()
            );
            return Ceiling {
                level: limit,
                warning: Some(warning),
            };
        };
        // If the microphone's two calibrations disagree, the one that makes the route louder counts.
        let full_scale = full_scale + Decibels(self.sensitivity_change_db().max(0.0));
        Ceiling {
            level: limit.min(limits.max_spl.to_dbfs(full_scale)),
            warning: self.change().map(|change| {
                format!("{subject} may not hold on the {name}, since {change}: run `aurig calibrate routes` again")
            }),
        }
    }

    /// How to get the sound level of a route.
    fn advice(&self) -> &'static str {
        if !self.rig.calibration.apply {
            "the rig file turns the calibrations off with `apply = false`"
        } else if self.rig.headphones.is_none() || !self.rig.is_binaural() {
            "`aurig calibrate routes` needs headphones and two ears, so set the limit in dBFS to suit the amplifier"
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
