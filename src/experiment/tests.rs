//! Procedures with many simulated listeners and no sound, and the presenter as a card calls it.

use std::path::Path;

use assert_no_alloc::assert_no_alloc;
use jiff::Timestamp;

use super::design::Design;
use super::order;
use super::presenter::{Cue, Presenter};
use super::procedure::equivalence::{ListenerValues, Quantity, difference};
use super::procedure::{self, thresholds};
use super::simulated::SimulatedListener;
use super::trial::{Record, Response, Step, Variable};
use crate::audio::{Block, Channel, ChannelMap, Processor};
use crate::dsp::seeded;
use crate::playback::chain::ChainBuilder;
use crate::render::{Feeds, StoredSound};
use crate::rig::Route;
use crate::stats::{self, inference};
use crate::units::Dbfs;

fn design(text: &str) -> Design {
    let text = format!("{text}\n[[condition]]\nazimuth = 30\nroute = ['speakers', 'headphones']");
    let mut design = Design::parse(Path::new("test.toml"), &text, procedure::rules).unwrap();
    for condition in &mut design.conditions {
        condition.radius = 2.0;
    }
    design
}

/// The records of each step of one listener.
fn sit(design: &Design, listener: usize) -> Vec<Vec<Record>> {
    let tasks = procedure::of(design).tasks(design).unwrap();
    let mut person = SimulatedListener::new(design, seeded(listener as u64));
    let steps = order::steps(design, &tasks, &listener.to_string(), listener);
    let run = |step: Step| {
        let mut past = Vec::new();
        while let Some(trial) = procedure::next_trial(design, &step, &past) {
            let answer = procedure::of(design).simulate(design, &trial, &mut person);
            let response = Response {
                yaw: answer[0],
                answer,
                ..Response::default()
            };
            let mut values = procedure::of(design).score(design, &trial, &response);
            values.extend(trial.secrets.clone());
            past.push(Record {
                listener: listener.to_string(),
                index: 0,
                turn: past.len(),
                step: step.clone(),
                time: Timestamp::UNIX_EPOCH,
                presented: trial.presented(),
                answer: response.answer,
                seconds: 0.0,
                plays: 1,
                flags: Vec::new(),
                warnings: Vec::new(),
                track: Vec::new(),
                values,
            });
        }
        past
    };
    steps.into_iter().map(run).collect()
}

fn mean_threshold(procedure: &str, slope: f64) -> f64 {
    let design = design(&format!(
        "procedure = '{procedure}'\n[simulation]\nthreshold = -22\nslope = {slope}"
    ));
    let tracks = (0..200)
        .flat_map(|listener| sit(&design, listener))
        .map(|records| thresholds::staircase(&records));
    let converged =
        tracks.filter(|staircase| staircase.state() == stats::staircase::State::Converged);
    let found: Vec<f64> = converged
        .map(|staircase| stats::mean(staircase.scored))
        .collect();
    assert!(found.len() > 380, "{}", found.len());
    stats::mean(found)
}

/// 70.7 % are right where 41.4 % are heard, and the rest guessed.
#[test]
fn the_two_down_track_finds_the_70_7_percent_point() {
    for slope in [0.5, 1.5, 3.0] {
        let found = mean_threshold("threshold-2afc", slope);
        let expected = -22.0 + slope * (0.4142f64 / 0.5858).ln();
        assert!(
            (found - expected).abs() < 1.0,
            "{found} at a slope of {slope}"
        );
    }
}

#[test]
fn the_yes_no_track_finds_the_50_percent_point() {
    assert!((mean_threshold("threshold-yes-no", 1.5) + 22.0).abs() < 0.5);
}

#[test]
fn the_equivalence_test_accepts_no_difference_and_rejects_ten_degrees() {
    for (bias, expected) in [(0.0, true), (10.0, false), (-10.0, false)] {
        let design = design(&format!(
            "procedure = 'pointing'\nrepeats = 3\n[simulation]\nspread = 5\nbias = {bias}"
        ));
        for study in 0..10 {
            let errors = |listener: usize| {
                let all = sit(&design, 15 * study + listener).concat();
                let [real, other] = [0, 1].map(|condition| {
                    all.iter()
                        .filter(|record| record.condition() == condition)
                        .map(|record| record.value(Variable::Error))
                        .collect()
                });
                ListenerValues { real, other }
            };
            let found =
                difference(&(0..15).map(errors).collect::<Vec<_>>(), Quantity::Angle).unwrap();
            assert!((found.mean - bias).abs() < 3.5);
            assert_eq!(found.verdicts(7.0), (Some(expected), Some(expected)));
        }
    }
}

/// Of 16 answers, 12 or more are right by chance in 3.8 % of the sittings. Over 1000 sittings that
/// share has a standard deviation of 0.6 %.
#[test]
fn a_guessing_listener_passes_no_more_often_than_chance_allows() {
    for (procedure, repeats) in [("abx", 16), ("yes-no", 8)] {
        let design = design(&format!("procedure = '{procedure}'\nrepeats = {repeats}"));
        let passes = |listener: &usize| {
            let correct = sit(&design, *listener)
                .concat()
                .iter()
                .filter(|record| record.is(Variable::Correct))
                .count();
            inference::binomial_p(correct, 16, 0.5) <= 0.05
        };
        assert!(
            (20..=56).contains(&(0..1000).filter(passes).count()),
            "{procedure}"
        );
    }
}

#[test]
fn a_listener_who_hears_the_routes_has_that_d_prime_in_both_blind_tests() {
    let identity: fn(f64) -> f64 = std::convert::identity;
    for (procedure, sensitivity) in [
        ("abx", inference::abx_d_prime as fn(f64) -> f64),
        ("yes-no", identity),
    ] {
        let design = design(&format!(
            "procedure = '{procedure}'\nrepeats = 100\n[simulation]\nsensitivity = 1.5"
        ));
        let all: Vec<Record> = (0..60)
            .flat_map(|listener| sit(&design, listener).concat())
            .collect();
        let rate = |expected: f64| {
            let trials = all
                .iter()
                .filter(|record| record.value(Variable::Expected) == expected);
            [
                trials
                    .clone()
                    .filter(|record| record.answer[0] == 1.0)
                    .count(),
                trials.count(),
            ]
        };
        assert_eq!(rate(1.0)[1], rate(2.0)[1]);
        assert!(
            (sensitivity(inference::d_prime(rate(1.0), rate(2.0))) - 1.5).abs() < 0.1,
            "{procedure}"
        );
    }
}

#[test]
fn the_order_follows_the_listener_and_the_blocks_take_turns() {
    let design = design(
        "procedure = 'marker'\nrepeats = 4\ntraining = 2\n[[condition]]\nazimuth = [0, 90, 180]",
    );
    let tasks = procedure::of(&design).tasks(&design).unwrap();
    let steps = |listener, rank| order::steps(&design, &tasks, listener, rank);
    assert_eq!(steps("a", 0), steps("a", 0));
    assert_ne!(steps("a", 0), steps("b", 0));
    assert_ne!(steps("a", 0)[0].task.block, steps("a", 1)[0].task.block);
    assert!(steps("a", 0)[..2].iter().all(Step::is_training));
    for task in &tasks {
        let repeats = steps("a", 0)
            .into_iter()
            .skip(2)
            .filter(|step| step.task == *task);
        assert!(repeats.map(|step| step.repeat).eq(1..=4));
    }
}

#[test]
fn cues_play_in_turn_and_a_stop_fades_without_any_allocation() {
    let builder = ChainBuilder::new(1, 48000).with_speakers(Dbfs(-3.0));
    let chain = builder.build(None).unwrap().chain;
    let (mut presenter, mut handle) =
        Presenter::new(chain, 48000, Default::default(), Default::default());
    for (number, level) in [0.1, 0.2, 0.3].into_iter().enumerate() {
        handle.play(Cue {
            feeds: Feeds::new(
                StoredSound::new(vec![vec![level; 512]], number == 1),
                Vec::new(),
                48000,
            ),
            sounding_frames: 512,
            looped: number == 1,
            route: Route::Speakers,
            number,
            ..Cue::default()
        });
    }
    let mut block = Block::new(&ChannelMap {
        inputs: Vec::new(),
        outputs: vec![Channel(1)],
    });
    let mut next = || {
        block.clear(256);
        assert_no_alloc(|| presenter.process(&mut block));
        block.outputs[0].clone()
    };
    assert_eq!(
        [(); 6].map(|()| next()[100]),
        [0.1, 0.1, 0.2, 0.2, 0.2, 0.2]
    );
    assert!(handle.sounding() == Some(1) && !handle.is_idle());

    handle.stop();
    let rest = [next(), next(), next(), next()].concat();
    assert!(
        rest[0] == 0.2
            && rest
                .windows(2)
                .all(|pair| (0.0..0.001).contains(&(pair[0] - pair[1])))
    );
    assert!(rest[480..].iter().all(|sample| *sample == 0.0) && handle.is_idle());
}

#[test]
fn an_experiment_is_the_same_whatever_its_comments_and_layout() {
    let file = |text| design(text).file;
    let plain = file("procedure = 'marker'\nrepeats = 2");
    assert_eq!(
        plain,
        file("# Pilot\nrepeats=2\nseed = 0\nprocedure = \"marker\"")
    );
    assert_ne!(plain, file("procedure = 'marker'\nrepeats = 3"));
    assert_ne!(
        plain,
        file("procedure = 'marker'\nrepeats = 2\nmarker.step = 5")
    );
}
