//! Checks whether sound comes from where the rig file says, as the head turns.
//!
//! The cue is the interaural time difference, which is compared with that of a sphere whose size is
//! fitted. With s = −1 for swapped ears, and t = −1 for a reversed table or 0 for a stuck one, the
//! cue is proportional to
//!
//! ```text
//! s · sin(azimuth − t · yaw)
//! ```
//!
//! Each choice of s and t is a hypothesis, and leaves some loudspeakers unexplained. The hypothesis
//! that needs the fewest faults in all is the diagnosis. If one ear is dead, the cue is the delay at
//! the other ear.

mod evidence;

use self::evidence::{Cues, Evidence, Hypothesis, Table};
use super::{Diagnosis, Flaw, StatedGeometry, TakeArrivals};
use crate::stats::{self, upper_median};

/// A loudspeaker is misplaced when its cue is off by this much, which is 20° in front. Measured
/// heads differ from the fitted sphere by about half of it.
const MISPLACED_US: f64 = 180.0;

/// Two loudspeakers can be found exchanged only if their cues should be this far apart. Any head
/// keeps such neighbours in order.
const APART_US: f64 = 80.0;

/// Two loudspeakers are exchanged if exchanging them leaves less than this share of the squared
/// error.
const EXCHANGED_ERROR_SHARE: f64 = 0.25;

/// The cue of a single ear includes the errors of the stated distances, so its limits are wider by
/// this factor.
const ONE_EAR_SLACK: f64 = 1.6;

/// A turn can be seen when it should change a cue by this much: 9° in front, or 25° by hand.
const TURN_US: f64 = 80.0;
const TURN_BY_HAND_US: f64 = 220.0;

/// The share by which a cue's change may miss what a turning table, or a stuck one, would give.
const TURN_ERROR: f64 = 0.55;
const STUCK_ERROR: f64 = 0.25;

/// A table that turns by the wrong angle is a last resort, and counts as this number of faults.
const WRONG_ANGLE_COST: usize = 2;

/// The flaws that a hypothesis needs in order to fit the evidence.
struct Explanation {
    hypothesis: Hypothesis,
    flaws: Vec<Flaw>,
    /// The number of flaws, plus a surcharge for unlikely ones.
    cost: usize,
}

impl Explanation {
    /// The cost apart from the table's being reversed or stuck.
    fn cost_beyond_table(&self) -> usize {
        self.cost - usize::from(self.hypothesis.table != Table::Normal)
    }
}

/// Which loudspeakers fit a prediction.
struct Placement {
    /// The flaws of the loudspeakers that do not fit.
    flaws: Vec<Flaw>,
    /// The rows of the evidence that do fit.
    fitting_rows: Vec<usize>,
}

/// Two rows of the evidence that each fit the other's prediction.
struct Exchange {
    rows: [usize; 2],
    /// The change of the squared error when the two are exchanged, which is negative.
    error_change: f64,
}

/// A turn of the head between two takes, given by their indices.
#[derive(Clone, Copy)]
struct Turn {
    from: usize,
    to: usize,
}

impl Turn {
    /// The change in one loudspeaker's cues.
    fn change(self, cues: &[f64]) -> f64 {
        cues[self.to] - cues[self.from]
    }
}

/// Diagnoses the ears, the table and the loudspeakers' directions. `at_wrong_distance` lists the
/// loudspeakers that are known to be nearer or farther than stated.
pub fn diagnose(
    claim: &StatedGeometry,
    takes: &[TakeArrivals],
    at_wrong_distance: &[usize],
) -> Diagnosis {
    let mut diagnosis = Diagnosis::default();
    let Some(evidence) = Evidence::gather(claim, takes, at_wrong_distance) else {
        return diagnosis;
    };
    if evidence.lacks_time_differences() {
        diagnosis.flaws.push(Flaw::NoTimeDifference);
        return diagnosis;
    }

    let explanations: Vec<Explanation> = Hypothesis::all()
        .map(|hypothesis| explain(&evidence, hypothesis))
        .collect();
    let least_cost = explanations
        .iter()
        .map(|explanation| explanation.cost)
        .min();
    let cheapest: Vec<&Explanation> = explanations
        .iter()
        .filter(|explanation| Some(explanation.cost) == least_cost)
        .collect();

    for flaw in cheapest.iter().flat_map(|explanation| &explanation.flaws) {
        let is_certain = cheapest
            .iter()
            .all(|explanation| explanation.flaws.contains(flaw));
        let list = if is_certain {
            &mut diagnosis.flaws
        } else {
            &mut diagnosis.suspects
        };
        if !list.contains(flaw) {
            list.push(flaw.clone());
        }
    }
    diagnosis.table_seen = rules_out_other_tables(cheapest[0], &explanations);
    diagnosis
}

/// Whether every other behaviour of the table, with the same ears, needs more faults than `best`.
fn rules_out_other_tables(best: &Explanation, explanations: &[Explanation]) -> bool {
    let is_rival = |other: &&Explanation| {
        other.hypothesis.ears_swapped == best.hypothesis.ears_swapped
            && other.hypothesis.table != best.hypothesis.table
    };
    let mut rivals = explanations.iter().filter(is_rival);
    rivals.all(|rival| rival.cost_beyond_table() > best.cost_beyond_table())
}

fn explain(evidence: &Evidence, hypothesis: Hypothesis) -> Explanation {
    let predicted = evidence.fitted_prediction(hypothesis);
    let Placement {
        mut flaws,
        fitting_rows,
    } = check_placement(evidence, &predicted);

    let mut surcharge = 0;
    // Several pairs that all happen to be exchanged are less likely than one fault behind them.
    let exchanges = flaws
        .iter()
        .filter(|flaw| matches!(flaw, Flaw::Exchanged { .. }));
    if exchanges.count() > 1 {
        surcharge += 1;
    }
    if hypothesis.ears_swapped {
        flaws.push(Flaw::EarsSwapped);
    }
    if turn_contradicts(evidence, hypothesis, &predicted, &fitting_rows) {
        flaws.push(Flaw::WrongAngle);
        surcharge += WRONG_ANGLE_COST - 1 + usize::from(hypothesis.table != Table::Normal);
    } else if hypothesis.table == Table::Stuck {
        flaws.push(Flaw::TableStuck);
    } else if hypothesis.table == Table::Reversed {
        flaws.push(Flaw::TableReversed);
    }
    Explanation {
        hypothesis,
        cost: flaws.len() + surcharge,
        flaws,
    }
}

/// Finds the exchanged pairs of loudspeakers, and then the single ones that do not fit `predicted`.
fn check_placement(evidence: &Evidence, predicted: &Cues) -> Placement {
    let slack = if evidence.has_both_ears() {
        1.0
    } else {
        ONE_EAR_SLACK
    };
    let mut flaws = Vec::new();
    let mut remaining: Vec<usize> = (0..evidence.speakers.len()).collect();
    for Exchange { rows, .. } in possible_exchanges(&evidence.cues, predicted, slack) {
        if rows.iter().all(|row| remaining.contains(row)) {
            remaining.retain(|row| !rows.contains(row));
            let speakers = rows.map(|row| evidence.speakers[row]);
            flaws.push(Flaw::Exchanged { speakers });
        }
    }

    let mut fitting_rows = Vec::new();
    for row in remaining {
        let error = mean_square_difference(&evidence.cues[row], &predicted[row]).sqrt();
        if error > slack * MISPLACED_US {
            let speaker = evidence.speakers[row];
            flaws.push(Flaw::WrongDirection { speaker });
        } else {
            fitting_rows.push(row);
        }
    }
    Placement {
        flaws,
        fitting_rows,
    }
}

/// The pairs of rows that fit far better when they are exchanged, with the largest gain first.
fn possible_exchanges(measured: &Cues, predicted: &Cues, slack: f64) -> Vec<Exchange> {
    let error = |row: usize, taken_for: usize| {
        mean_square_difference(&measured[row], &predicted[taken_for])
    };
    let mut exchanges = Vec::new();
    for b in 0..measured.len() {
        for a in 0..b {
            let as_stated = error(a, a) + error(b, b);
            let exchanged = error(a, b) + error(b, a);
            let both_fit = error(a, b).max(error(b, a)).sqrt() < slack * MISPLACED_US;
            let are_apart =
                mean_square_difference(&predicted[a], &predicted[b]).sqrt() > slack * APART_US;
            if both_fit && are_apart && exchanged < EXCHANGED_ERROR_SHARE * as_stated {
                exchanges.push(Exchange {
                    rows: [a, b],
                    error_change: exchanged - as_stated,
                });
            }
        }
    }
    exchanges.sort_by(|a, b| a.error_change.total_cmp(&b.error_change));
    exchanges
}

/// Whether the cues in `rows` changed otherwise than `predicted`, over the turn that tells most.
fn turn_contradicts(
    evidence: &Evidence,
    hypothesis: Hypothesis,
    predicted: &Cues,
    rows: &[usize],
) -> bool {
    let with_normal_table = evidence.fitted_prediction(Hypothesis {
        table: Table::Normal,
        ..hypothesis
    });
    // A stuck table predicts no change, so the change with a working table sets the scale too.
    let expected_size = |row: usize, turn: Turn| {
        let predicted_size = turn.change(&predicted[row]).abs();
        predicted_size.max(turn.change(&with_normal_table[row]).abs())
    };
    let largest_size = |turn: Turn| stats::max(rows.iter().map(|row| expected_size(*row, turn)));

    let least_size = if evidence.claim.by_hand {
        TURN_BY_HAND_US
    } else {
        TURN_US
    };
    let turns = (0..evidence.yaws.len()).flat_map(|to| (0..to).map(move |from| Turn { from, to }));
    let Some(turn) = turns
        .filter(|turn| largest_size(*turn) > least_size)
        .max_by(|a, b| largest_size(*a).total_cmp(&largest_size(*b)))
    else {
        return false;
    };

    let mut relative_errors = Vec::new();
    for &row in rows {
        let size = expected_size(row, turn);
        if size > largest_size(turn) / 2.0 {
            let error = turn.change(&evidence.cues[row]) - turn.change(&predicted[row]);
            relative_errors.push(error.abs() / size);
        }
    }
    let limit = match hypothesis.table {
        Table::Stuck => STUCK_ERROR,
        Table::Normal | Table::Reversed => TURN_ERROR,
    };
    upper_median(relative_errors) > limit
}

fn mean_square_difference(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64
}
