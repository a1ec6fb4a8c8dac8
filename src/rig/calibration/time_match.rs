//! How well the routes are matched in time if the headphones have a card of their own.
//!
//! The clock bridge holds the time between the two cards' callbacks. The time from a callback to the
//! sound is up to each driver, and may differ from one start of the cards to the next.

use serde::{Deserialize, Serialize};

use crate::audio::clock_bridge::BridgeTiming;
use crate::units::Milliseconds;

/// A switch fades over 10 ms, along a raised cosine. If one route is this much later than the other,
/// the level during the switch changes by sin(π · 0.5 / 20) = 8 %, which is less than 1 dB.
pub const INAUDIBLE_OFFSET: Milliseconds = Milliseconds(0.5);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TimeMatch {
    /// The true periods of the main card and of the headphones' card, for which the match holds.
    pub main_period: usize,
    pub period: usize,
    /// For each start of the cards, how much later than on average the headphones sounded.
    pub starts_ms: Vec<Milliseconds>,
    /// In 19 of 20 starts, the routes differ by less than this.
    pub uncertainty_ms: Milliseconds,
}

impl TimeMatch {
    /// Why a listener might hear the difference in time at a switch, if one might.
    pub fn doubt(&self) -> Option<String> {
        let uncertainty = self.uncertainty_ms;
        (uncertainty > INAUDIBLE_OFFSET).then(|| {
            format!(
                "the two cards are matched in time only within {uncertainty} ms, and more than {INAUDIBLE_OFFSET} ms may be heard at a switch: for a blind test, put both routes on one card"
            )
        })
    }

    /// Like [`TimeMatch::doubt`], for cards that now have this `timing`.
    pub fn doubt_with(&self, timing: &BridgeTiming) -> Option<String> {
        if [timing.sender_period, timing.receiver_period] == [self.main_period, self.period] {
            return self.doubt();
        }
        Some(format!(
            "the two cards were matched in time at periods of {} and {}, and now have {} and {}: run `aurig calibrate routes` again",
            self.main_period, self.period, timing.sender_period, timing.receiver_period
        ))
    }
}
