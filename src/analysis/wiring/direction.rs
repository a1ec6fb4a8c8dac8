//! Whether sound comes from where the rig file says, as the head turns.
//!
//! The cue is the interaural time difference, against that of a sphere whose size is fitted. With
//! s = −1 for swapped ears, and t = −1 for a reversed table or 0 for a stuck one, it goes as
//!
//! ```text
//! s · sin(azimuth − t · yaw)
//! ```
//!
//! Each choice of s and t leaves some loudspeakers unexplained. The one that needs the fewest
//! faults in all is the diagnosis. With one ear dead, the other's delay is the cue.

use super::{Claim, Diagnosis, Flaw, Hearing};
use crate::geometry::SPEED_OF_SOUND;
use crate::model::head::Sphere;
use crate::stats::{self, median};

/// How much smaller or larger than the sphere's a head's time differences may be.
const SIZES: [f64; 2] = [0.65, 1.4];

/// All times are in µs. Only cues above this say anything about size, or about having two ears.
const LATERAL: f64 = 200.0;

/// A loudspeaker is misplaced when its cue is off by this much, or 20° in front. Measured heads
/// differ from the fitted sphere by about half of it.
const MISPLACED: f64 = 180.0;

/// Two loudspeakers are exchanged when their cues should be this far apart, and exchanging them
/// leaves this share of the squared error. Any head keeps neighbours in order.
const APART: f64 = 80.0;
const EXCHANGE_GAIN: f64 = 0.25;

/// One ear's cue carries the errors of the stated distances, so it gets this much more room.
const ONE_EAR_SLACK: f64 = 1.6;

/// A turn is seen when it should change a cue by this much: 9° in front, or 25° by hand.
const TURN: f64 = 80.0;
const TURN_BY_HAND: f64 = 220.0;

/// The share by which the change may miss what a turning table, or a stuck one, would give.
const TURN_ERROR: f64 = 0.55;
const STUCK_ERROR: f64 = 0.25;

/// A table that turns by the wrong angle is a last resort, worth so many other faults.
const WRONG_ANGLE_COST: usize = 2;

/// The cues of the loudspeakers that could be heard, at each yaw.
struct Evidence<'a> {
    claim: &'a Claim,
    yaws: Vec<f64>,
    speakers: Vec<usize>,
    cues: Vec<Vec<f64>>,
    /// What each ear's delay counts in the cue: right minus left, or one alone.
    weights: [f64; 2],
}

struct Explanation {
    flaws: Vec<Flaw>,
    cost: usize,
    ears: f64,
    table: f64,
}

/// `astray` are loudspeakers at the wrong distance.
pub fn diagnose(claim: &Claim, hearings: &[Hearing], astray: &[usize]) -> Diagnosis {
    let plain = |flaws| Diagnosis {
        flaws,
        suspects: Vec::new(),
        table_seen: false,
    };
    let Some(evidence) = Evidence::gather(claim, hearings, astray) else {
        return plain(Vec::new());
    };
    if evidence.lacks_differences() {
        return plain(vec![Flaw::NoTimeDifference]);
    }

    let choices = [1.0, -1.0]
        .into_iter()
        .flat_map(|ears| [1.0, -1.0, 0.0].map(|table| (ears, table)));
    let explanations: Vec<Explanation> = choices
        .map(|(ears, table)| evidence.explain(ears, table))
        .collect();
    let least = explanations.iter().map(|own| own.cost).min().unwrap_or(0);
    let best: Vec<&Explanation> = explanations
        .iter()
        .filter(|own| own.cost == least)
        .collect();

    let mut diagnosis = plain(Vec::new());
    for flaw in best.iter().flat_map(|own| &own.flaws) {
        let certain = best.iter().all(|own| own.flaws.contains(flaw));
        let list = if certain {
            &mut diagnosis.flaws
        } else {
            &mut diagnosis.suspects
        };
        if !list.contains(flaw) {
            list.push(flaw.clone());
        }
    }
    // The turn has been seen when every other kind of table needs further faults to explain it.
    let further = |own: &Explanation| own.cost - usize::from(own.table != 1.0);
    let mut rivals = explanations
        .iter()
        .filter(|own| own.ears == best[0].ears && own.table != best[0].table);
    diagnosis.table_seen = rivals.all(|own| further(own) > further(best[0]));
    diagnosis
}

impl<'a> Evidence<'a> {
    fn gather(claim: &'a Claim, hearings: &[Hearing], astray: &[usize]) -> Option<Self> {
        let first = hearings.first().filter(|_| claim.binaural)?;
        let live = [0, 1].map(|ear| first.arrivals.iter().any(|own| own[ear].is_some()));
        let weights = [-f64::from(live[0]), f64::from(live[1])];

        let cue = |speaker: usize, hearing: &Hearing| -> Option<f64> {
            let flight = claim.places[speaker].length() / SPEED_OF_SOUND;
            let term = |ear: usize| {
                Some(
                    1e6 * weights[ear]
                        * (hearing.arrivals[speaker][ear].as_ref()?.seconds - flight),
                )
            };
            (0..2).filter(|ear| live[*ear]).map(term).sum()
        };
        let usable = (0..claim.places.len())
            .filter(|speaker| live == [true; 2] || !astray.contains(speaker));
        let cues = |speaker: usize| {
            Some((
                speaker,
                hearings
                    .iter()
                    .map(|hearing| cue(speaker, hearing))
                    .collect::<Option<_>>()?,
            ))
        };
        let (speakers, cues): (Vec<usize>, _) = usable.filter_map(cues).unzip();

        (live != [false; 2] && !speakers.is_empty()).then(|| Self {
            claim,
            yaws: hearings.iter().map(|hearing| hearing.yaw).collect(),
            speakers,
            cues,
            weights,
        })
    }

    fn has_both_ears(&self) -> bool {
        self.weights[0] + self.weights[1] == 0.0
    }

    /// The sphere's cues, per loudspeaker and yaw.
    fn predict(&self, ears: f64, table: f64) -> Vec<Vec<f64>> {
        let cue = |speaker: usize, yaw: f64| {
            let delays =
                Sphere::AVERAGE.ear_delays(self.claim.places[speaker].seen_at(table * yaw));
            let [first, second] = if ears < 0.0 {
                [delays[1], delays[0]]
            } else {
                delays
            };
            1e6 * (self.weights[0] * first + self.weights[1] * second)
        };
        self.speakers
            .iter()
            .map(|speaker| self.yaws.iter().map(|yaw| cue(*speaker, *yaw)).collect())
            .collect()
    }

    /// Each cue beside its prediction.
    fn pairs<'b>(&'b self, predicted: &'b [Vec<f64>]) -> impl Iterator<Item = (f64, f64)> + 'b {
        self.cues
            .iter()
            .flatten()
            .copied()
            .zip(predicted.iter().flatten().copied())
    }

    /// Whether the ears hear alike even what lies to the side, turned or not.
    fn lacks_differences(&self) -> bool {
        let lateral = |table: f64| {
            self.predict(1.0, table)
                .iter()
                .flatten()
                .any(|cue| cue.abs() > LATERAL)
        };
        let largest = stats::max(self.cues.iter().flatten().map(|cue| cue.abs()));
        self.has_both_ears() && lateral(1.0) && lateral(0.0) && largest < LATERAL / 4.0
    }

    /// The prediction, with the head's size fitted, or for one ear with the delay that all share.
    fn fit(&self, ears: f64, table: f64) -> Vec<Vec<f64>> {
        let mut predicted = self.predict(ears, table);
        let lateral = self
            .pairs(&predicted)
            .filter(|(_, sphere)| sphere.abs() > LATERAL);
        let ratios: Vec<f64> = lateral
            .map(|(cue, sphere)| cue / sphere)
            .filter(|ratio| *ratio > 0.0)
            .collect();
        let (size, shared) = match self.has_both_ears() {
            true if ratios.is_empty() => (1.0, 0.0),
            true => (median(ratios).clamp(SIZES[0], SIZES[1]), 0.0),
            false => (
                1.0,
                stats::middle(self.pairs(&predicted).map(|(cue, sphere)| cue - sphere)),
            ),
        };
        predicted
            .iter_mut()
            .flatten()
            .for_each(|cue| *cue = size * *cue + shared);
        predicted
    }

    fn explain(&self, ears: f64, table: f64) -> Explanation {
        let predicted = self.fit(ears, table);
        let (mut flaws, placed) = self.misplaced(&predicted);
        let refuted = self.refutes(&predicted, ears, table, &placed);

        flaws.extend((ears < 0.0).then_some(Flaw::EarsSwapped));
        flaws.extend(match table {
            _ if refuted => Some(Flaw::WrongAngle),
            0.0 => Some(Flaw::TableStuck),
            ..0.0 => Some(Flaw::TableReversed),
            _ => None,
        });
        // Several pairs that all happen to be exchanged are less likely than one fault behind them.
        let coincidence = usize::from(
            flaws
                .iter()
                .filter(|flaw| matches!(flaw, Flaw::Exchanged { .. }))
                .count()
                > 1,
        );
        let surcharge = if refuted {
            WRONG_ANGLE_COST - 1 + usize::from(table != 1.0)
        } else {
            0
        };
        Explanation {
            cost: flaws.len() + surcharge + coincidence,
            flaws,
            ears,
            table,
        }
    }

    /// The loudspeakers that a prediction does not fit, and the rows of those that it does.
    fn misplaced(&self, predicted: &[Vec<f64>]) -> (Vec<Flaw>, Vec<usize>) {
        let slack = if self.has_both_ears() {
            1.0
        } else {
            ONE_EAR_SLACK
        };
        let error =
            |heard: usize, taken_for: usize| mean_square(&self.cues[heard], &predicted[taken_for]);

        let rows = 0..self.speakers.len();
        let mut exchanges: Vec<(f64, usize, usize)> = Vec::new();
        for (a, b) in rows.clone().flat_map(|a| (0..a).map(move |b| (b, a))) {
            let (kept, exchanged) = (error(a, a) + error(b, b), error(a, b) + error(b, a));
            let fits = error(a, b).max(error(b, a)).sqrt() < slack * MISPLACED;
            if fits
                && exchanged < EXCHANGE_GAIN * kept
                && mean_square(&predicted[a], &predicted[b]).sqrt() > slack * APART
            {
                exchanges.push((exchanged - kept, a, b));
            }
        }
        exchanges.sort_by(|a, b| a.0.total_cmp(&b.0));

        let (mut flaws, mut placed): (_, Vec<usize>) = (Vec::new(), rows.collect());
        for (_, a, b) in exchanges {
            if placed.contains(&a) && placed.contains(&b) {
                placed.retain(|row| ![a, b].contains(row));
                flaws.push(Flaw::Exchanged {
                    speakers: [a, b].map(|row| self.speakers[row]),
                });
            }
        }
        let lone = placed.extract_if(.., |row| error(*row, *row).sqrt() > slack * MISPLACED);
        flaws.extend(lone.map(|row| Flaw::WrongDirection {
            speaker: self.speakers[row],
        }));
        (flaws, placed)
    }

    /// Whether the cues changed otherwise than predicted, between the two yaws that tell most.
    fn refutes(&self, predicted: &[Vec<f64>], ears: f64, table: f64, rows: &[usize]) -> bool {
        let turning = self.fit(ears, 1.0);
        let change =
            |cues: &[Vec<f64>], row: usize, [from, to]: [usize; 2]| cues[row][to] - cues[row][from];
        let reach = |row: usize, turn| {
            change(predicted, row, turn)
                .abs()
                .max(change(&turning, row, turn).abs())
        };
        let farthest = |turn: [usize; 2]| stats::max(rows.iter().map(|row| reach(*row, turn)));

        let turns = (0..self.yaws.len()).flat_map(|to| (0..to).map(move |from| [from, to]));
        let least = if self.claim.by_hand {
            TURN_BY_HAND
        } else {
            TURN
        };
        let Some(turn) = turns
            .filter(|turn| farthest(*turn) > least)
            .max_by(|a, b| farthest(*a).total_cmp(&farthest(*b)))
        else {
            return false;
        };
        let telling = rows
            .iter()
            .filter(|row| reach(**row, turn) > farthest(turn) / 2.0);
        let errors = telling.map(|row| {
            (change(&self.cues, *row, turn) - change(predicted, *row, turn)).abs()
                / reach(*row, turn)
        });
        median(errors)
            > if table == 0.0 {
                STUCK_ERROR
            } else {
                TURN_ERROR
            }
    }
}

fn mean_square(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64
}
