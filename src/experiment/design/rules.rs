//! What the shared code must know of a procedure. Each procedure states this in its own file.

use crate::experiment::stimulus::{StimulusKind, StimulusSettings};

/// The keys and tables of the experiment file that only some procedures use.
const OPTIONAL_KEYS: [&str; 7] = [
    "marker",
    "threshold",
    "threshold.from",
    "rating",
    "paired",
    "plays",
    "equivalence",
];

pub struct ProcedureRules {
    /// The optional keys that the procedure uses. Any other optional key in a file gets a warning.
    pub keys: &'static [&'static str],
    /// The stimulus for a file that names none.
    pub default_stimulus: StimulusSettings,
    /// How often a trial may be heard, unless the file says.
    pub default_plays: u32,
    /// Whether the route changes without the listener knowing. A condition then has both routes by
    /// default, and the headphones stay on.
    pub mixes_routes: bool,
    /// Whether the listener answers by turning the head. That needs a tracker, whose poses are stored.
    pub answered_by_head: bool,
    /// If the echo is panned to another direction than the source: the default for that azimuth.
    pub default_echo_azimuth: Option<f64>,
}

impl Default for ProcedureRules {
    fn default() -> Self {
        Self {
            keys: &["plays"],
            default_stimulus: StimulusSettings::noise(StimulusKind::Pink, 0.5, 0.5),
            default_plays: 3,
            mixes_routes: false,
            answered_by_head: false,
            default_echo_azimuth: None,
        }
    }
}

impl ProcedureRules {
    /// The optional keys that mean nothing to the procedure. An unused table stands for the keys in it.
    pub fn unused_keys(&self) -> impl Iterator<Item = &'static str> {
        OPTIONAL_KEYS.into_iter().filter(|key| {
            let is_in_unused_table = key
                .split_once('.')
                .is_some_and(|(table, _)| !self.keys.contains(&table));
            !self.keys.contains(key) && !is_in_unused_table
        })
    }
}
