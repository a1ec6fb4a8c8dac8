//! The two adaptive tracks of Satongar (2016). Both begin at 0 dB, which is also their ceiling.
//!
//! A reversal is the trial whose answer changes the direction, and a new step applies at once. The
//! trials after the fourth reversal are scored, and the threshold is their mean level.

const UNSCORED_REVERSALS: usize = 4;

/// A yes/no track ends at this reversal.
const LAST_REVERSAL: usize = 15;

/// A two-down-one-up track ends after this number of scored changes of level.
const SCORED_CHANGES: usize = 15;

/// A two-down-one-up track fails if scoring has not begun after this number of changes of level.
const MOST_UNSCORED_CHANGES: usize = 25;

/// The steps of a two-down-one-up track, before its first reversal and after it.
const TWO_DOWN_FIRST_STEP_DB: f64 = 4.0;
const TWO_DOWN_STEP_DB: f64 = 2.0;

/// The step of a yes/no track is never halved to less than this.
const YES_NO_LEAST_STEP_DB: f64 = 1.0;

/// A track fails below this level, which is far below hearing. Otherwise a listener who calls
/// everything different would never end it.
const FLOOR_DB: f64 = -100.0;

/// Any track fails after this number of trials.
const MOST_TRIALS: usize = 300;

#[derive(Clone, Copy, Debug)]
pub enum Rule {
    /// One down, one up. The first step is halved at each reversal, down to 1 dB.
    YesNo { first_step: f64 },
    /// Two down, one up, which settles where 70.7 % of the answers are right (Levitt 1971).
    TwoDown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Running,
    Converged,
    Failed,
}

pub struct Staircase {
    rule: Rule,
    /// The level of the next trial, in dB.
    pub level: f64,
    /// The levels of the scored trials.
    pub scored: Vec<f64>,
    /// The trials that were reversals, counted from 1.
    pub reversals: Vec<usize>,
    trials: usize,
    /// Whether the last change of level was downwards. It is `None` before the first change.
    falling: Option<bool>,
    /// Whether a two-down-one-up track has one right answer, and waits for the second.
    awaits_second: bool,
    /// The changes of level before scoring began, and since.
    unscored_changes: usize,
    scored_changes: usize,
}

impl Staircase {
    /// The track after these answers, each of which tells whether the difference was heard.
    pub fn after(rule: Rule, answers: impl IntoIterator<Item = bool>) -> Self {
        let mut track = Self {
            rule,
            level: 0.0,
            scored: Vec::new(),
            reversals: Vec::new(),
            trials: 0,
            falling: None,
            awaits_second: false,
            unscored_changes: 0,
            scored_changes: 0,
        };
        for heard in answers {
            track.answer(heard);
        }
        track
    }

    pub fn is_scoring(&self) -> bool {
        self.reversals.len() >= UNSCORED_REVERSALS
    }

    /// Takes the answer to the present trial, and sets the level of the next.
    pub fn answer(&mut self, heard: bool) {
        let is_scored = self.is_scoring();
        self.trials += 1;
        if is_scored {
            self.scored.push(self.level);
        }
        self.awaits_second = heard && !self.awaits_second && matches!(self.rule, Rule::TwoDown);
        if self.awaits_second {
            return;
        }

        if self.falling == Some(!heard) {
            self.reversals.push(self.trials);
        }
        self.falling = Some(heard);
        let change = if heard { -self.step() } else { self.step() };
        self.level = (self.level + change).min(0.0);
        if is_scored {
            self.scored_changes += 1;
        } else {
            self.unscored_changes += 1;
        }
    }

    /// The present size of a step, in dB.
    fn step(&self) -> f64 {
        match self.rule {
            Rule::YesNo { first_step } => {
                (first_step / (self.reversals.len() as f64).exp2()).max(YES_NO_LEAST_STEP_DB)
            }
            Rule::TwoDown if self.reversals.is_empty() => TWO_DOWN_FIRST_STEP_DB,
            Rule::TwoDown => TWO_DOWN_STEP_DB,
        }
    }

    pub fn state(&self) -> State {
        match self.rule {
            Rule::YesNo { .. } if self.reversals.len() >= LAST_REVERSAL => State::Converged,
            Rule::TwoDown if self.scored_changes >= SCORED_CHANGES => State::Converged,
            Rule::TwoDown
                if self.unscored_changes >= MOST_UNSCORED_CHANGES && !self.is_scoring() =>
            {
                State::Failed
            }
            _ if self.level < FLOOR_DB || self.trials >= MOST_TRIALS => State::Failed,
            _ => State::Running,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{deviation, mean};

    fn run(rule: Rule, hears: impl Fn(f64) -> bool) -> (Staircase, Vec<f64>) {
        let mut track = Staircase::after(rule, []);
        let mut levels = Vec::new();
        while track.state() == State::Running {
            levels.push(track.level);
            track.answer(hears(track.level));
        }
        (track, levels)
    }

    #[track_caller]
    fn assert_scored(track: &Staircase, count: usize, threshold: f64, spread: f64) {
        assert_eq!(
            (track.state(), track.scored.len()),
            (State::Converged, count)
        );
        assert!((mean(track.scored.clone()) - threshold).abs() < 5e-4);
        assert!((deviation(&track.scored) - spread).abs() < 5e-4);
    }

    #[test]
    fn the_yes_no_track_follows_the_worked_example() {
        let (track, levels) = run(Rule::YesNo { first_step: 8.0 }, |level| level >= -21.5);
        assert_eq!(levels[..8], [0., -8., -16., -24., -20., -22., -21., -22.]);
        assert_eq!(levels.len(), 18);
        assert_scored(&track, 11, -21.545, 0.522);
    }

    #[test]
    fn the_two_down_track_follows_the_worked_example() {
        let (track, levels) = run(Rule::TwoDown, |level| level >= -25.0);
        assert_eq!(
            (&track.reversals[..4], levels.len()),
            (&[15, 18, 19, 21][..], 43)
        );
        assert_scored(&track, 22, -24.727, 0.985);
    }

    #[test]
    fn a_listener_who_never_changes_their_answer_gets_no_threshold() {
        let (track, levels) = run(Rule::TwoDown, |_| false);
        assert!(track.state() == State::Failed && levels == [0.0; 25]);
        for always in [false, true] {
            assert_eq!(
                run(Rule::YesNo { first_step: 4.0 }, |_| always).0.state(),
                State::Failed
            );
        }
    }
}
