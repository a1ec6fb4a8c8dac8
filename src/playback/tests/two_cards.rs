//! The chain on the simulator's two cards. The tests know the true clocks, and listen at the
//! second card's outputs.

use std::f64::consts::TAU;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::*;
use crate::audio::cards::{Cards, SecondCard};
use crate::audio::clock_bridge::DEFAULT_MARGIN;
use crate::audio::live::RecordMode;
use crate::audio::monitored::Monitored;
use crate::audio::{Block, Capabilities, Card, Channel, ChannelMap, Processor, Stream};
use crate::clock::Clock;
use crate::dsp::{energy_db, peak};
use crate::error::Result;
use crate::formats::sofa::BrirSet;
use crate::geometry::Position;
use crate::monitor::{CardRole, Monitor};
use crate::playback::chain::{BridgeHandle, Chain, ChainBuilder, ChainOnCards, Routing};
use crate::playback::load::{RendererFilters, RendererOptions};
use crate::rig::Route;
use crate::sim::{SimCard, SimLayout, SimSecondCard, World};
use crate::testing::lab::RIG;
use crate::tracker::SharedPose;
use crate::units::Dbfs;

const RATE: u32 = 48000;
const MAIN_PERIOD: usize = 256;

/// Gets each block of the left earphone.
type Ear = Box<dyn FnMut(&[f32]) + Send>;

/// A card, or a processor, whose first output is passed on to an [`Ear`].
struct Overheard<T>(T, Ear);

impl Card for Overheard<Box<dyn Card>> {
    fn offer(&self) -> Capabilities {
        self.0.offer()
    }

    fn period(&self) -> usize {
        self.0.period()
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let overheard = Overheard(processor, self.1);
        self.0.start(channel_map, Box::new(overheard))
    }
}

impl Processor for Overheard<Box<dyn Processor>> {
    fn process(&mut self, block: &mut Block) {
        self.0.process(block);
        self.1(&block.outputs[0]);
    }
}

/// Runs the chain as a closure says, which gets the block's first frame and has to fill the feeds.
struct Scripted<F> {
    chain: Chain,
    frame: usize,
    script: F,
}

impl<F: FnMut(&mut Chain, usize) + Send> Processor for Scripted<F> {
    fn process(&mut self, block: &mut Block) {
        self.chain.begin_block(block.frames);
        (self.script)(&mut self.chain, self.frame);
        let routing = Routing::Only(Route::Headphones);
        self.chain.process(routing, &mut block.outputs);
        self.frame += block.frames;
    }
}

/// Filters for one feed. They pass it as it is at yaw 0, and halve it at yaw 90. The second position
/// inverts it. Each response is `length` long, and has its tap at the end.
fn filters(lab: &Lab, period: usize, length: usize) -> RendererFilters {
    let datasets = [1.0, -1.0].map(|sign| {
        let response = |yaw: usize, _, _| tap(length, length - 1, sign / (1 + yaw) as f32);
        let path = lab.dataset(&format!("{sign}.sofa"), RATE, &[0., 90.], &[0.], response);
        BrirSet::open(&path, &Default::default()).unwrap()
    });
    let options = RendererOptions {
        rate: RATE,
        period,
        exact: true,
        ..RendererOptions::default()
    };
    RendererFilters::load_datasets(&datasets, &[0], None, &options, &lab.context()).unwrap()
}

struct Playing {
    world: Rc<World>,
    stream: Box<dyn Stream>,
    bridge: BridgeHandle,
    pose: SharedPose,
    monitor: Arc<Monitor>,
}

impl Playing {
    /// `sim` continues the rig file's `[sim]`.
    fn start(sim: &str, script: impl FnMut(&mut Chain, usize) + Send + 'static, ear: Ear) -> Self {
        let lab = Lab::new();
        let rig = lab.rig(&format!("{RIG}{sim}"));
        let world = World::new();
        let monitor = Arc::<Monitor>::default();
        let earphones = vec![Channel(1), Channel(2)];
        let main = Box::new(SimCard {
            world: Rc::clone(&world),
            layout: SimLayout {
                buffer: MAIN_PERIOD,
                has_second_card: true,
                ..rig.simulated_layout(Position::default())
            },
            settings: rig.sim.clone(),
            live: true,
        });
        let second: Box<dyn Card> = Box::new(SimSecondCard {
            world: Rc::clone(&world),
            settings: rig.sim.clone(),
            rate: RATE,
            buffer: MAIN_PERIOD,
            earphones: earphones.clone(),
        });
        let second = Monitored {
            card: Box::new(Overheard(second, ear)),
            monitor: Arc::clone(&monitor),
            role: CardRole::Headphones,
        };
        let cards = Cards {
            main,
            headphones: Some(SecondCard {
                card: Box::new(second),
                outputs: earphones,
                margin: DEFAULT_MARGIN,
                record: RecordMode::Nothing,
            }),
        };

        let filters = filters(&lab, cards.headphone_period(), 1);
        let pose = SharedPose::default();
        let builder = ChainBuilder::new(1, RATE).with_headphone_limiter(Dbfs(0.0));
        let ChainOnCards {
            built,
            card,
            bridge,
        } = builder
            .build_on(cards, Some(filters), pose.clone())
            .unwrap();
        let processor = Scripted {
            chain: built.chain,
            frame: 0,
            script,
        };
        let no_channels = ChannelMap {
            inputs: Vec::new(),
            outputs: Vec::new(),
        };
        Self {
            stream: card.start(&no_channels, Box::new(processor)).unwrap(),
            bridge: bridge.unwrap(),
            world,
            pose,
            monitor,
        }
    }

    /// Like [`Playing::start`], and also gives all that the left earphone has played so far.
    fn recorded(
        sim: &str,
        script: impl FnMut(&mut Chain, usize) + Send + 'static,
    ) -> (Self, impl Fn() -> Vec<f32>) {
        let recording = Arc::new(Mutex::new(Vec::new()));
        let written = Arc::clone(&recording);
        let ear = move |block: &[f32]| written.lock().unwrap().extend_from_slice(block);
        let playing = Self::start(sim, script, Box::new(ear));
        (playing, move || recording.lock().unwrap().clone())
    }

    fn run_until(&mut self, seconds: f64) {
        while self.world.now().as_secs_f64() < seconds {
            self.stream.wait().unwrap();
        }
    }
}

/// The simulator rounds the main card's period to nanoseconds, which adds up to 0.2 ms in an hour.
fn main_card_speed() -> f64 {
    let period = MAIN_PERIOD as f64 / f64::from(RATE);
    period / Duration::from_secs_f64(period).as_secs_f64()
}

/// Judges a tone of 1 kHz in pieces of a tenth of a second, once the bridge has had 4 s to settle.
struct ToneJudge {
    true_rate: f64,
    /// The true delay in seconds, if the bridge is right.
    delay: f64,
    /// Orthonormal signals that span the tone with any level and phase, which may change as a
    /// parabola. What they leave is more than about 10 Hz away from the tone.
    basis: Vec<[f64; 6]>,
    piece: Vec<f32>,
    pieces: usize,
    worst_delay_error: f64,
    worst_artefacts_db: f64,
    lowest_level: f64,
}

impl ToneJudge {
    const PIECE: usize = 4800;

    fn new(true_rate: f64, delay: f64) -> Self {
        let row = |n: usize| {
            let (sine, cosine) = (TAU * 1000.0 * n as f64 / true_rate).sin_cos();
            let x = n as f64 / Self::PIECE as f64 - 0.5;
            [
                cosine,
                sine,
                x * cosine,
                x * sine,
                x * x * cosine,
                x * x * sine,
            ]
        };
        let mut basis: Vec<[f64; 6]> = (0..Self::PIECE).map(row).collect();
        // This is the method of Gram and Schmidt.
        for column in 0..6 {
            for earlier in 0..column {
                let overlap: f64 = basis.iter().map(|row| row[column] * row[earlier]).sum();
                basis
                    .iter_mut()
                    .for_each(|row| row[column] -= overlap * row[earlier]);
            }
            let energy: f64 = basis.iter().map(|row| row[column].powi(2)).sum();
            basis
                .iter_mut()
                .for_each(|row| row[column] /= energy.sqrt());
        }
        Self {
            piece: Vec::new(),
            pieces: 0,
            worst_delay_error: 0.0,
            worst_artefacts_db: f64::MIN,
            lowest_level: f64::MAX,
            true_rate,
            delay,
            basis,
        }
    }

    fn listen(&mut self, block: &[f32]) {
        self.piece.extend_from_slice(block);
        if self.piece.len() >= Self::PIECE {
            let start = (self.pieces * Self::PIECE) as f64 / self.true_rate;
            if start >= 4.0 {
                self.judge_piece(start);
            }
            self.piece.drain(..Self::PIECE);
            self.pieces += 1;
        }
    }

    fn judge_piece(&mut self, start: f64) {
        let mut weights = [0.0; 6];
        let mut energy = 0.0;
        for (row, &sample) in self.basis.iter().zip(&self.piece) {
            let sample = f64::from(sample);
            energy += sample * sample;
            weights = std::array::from_fn(|column| weights[column] + row[column] * sample);
        }
        let of_tone: f64 = weights.iter().map(|weight| weight * weight).sum();
        let artefacts_db = energy_db((energy - of_tone).abs() / of_tone);
        self.worst_artefacts_db = self.worst_artefacts_db.max(artefacts_db);
        let level = (2.0 * of_tone / Self::PIECE as f64).sqrt();
        self.lowest_level = self.lowest_level.min(level);

        let cycles =
            main_card_speed() * 1000.0 * (start - self.delay) - weights[0].atan2(weights[1]) / TAU;
        let error = (cycles - cycles.round()).abs() / 1000.0;
        self.worst_delay_error = self.worst_delay_error.max(error);
    }
}

fn assert_an_hour_plays_cleanly(ppm: f64, period: usize) {
    let sim =
        format!("jitter = 1\n[sim.headphone_card]\nppm = {ppm}\nperiod = {period}\njitter = 1");
    let delay = (MAIN_PERIOD + period + 32) as f64 / 48000.0 + 0.002;
    let judge = Arc::new(Mutex::new(ToneJudge::new(
        48000.0 * (1.0 + 1e-6 * ppm),
        delay,
    )));
    let listener = Arc::clone(&judge);
    let cycles = tone(1000.0, RATE, 48 + MAIN_PERIOD);
    let mut playing = Playing::start(
        &sim,
        move |chain, frame| chain.feeds()[0].copy_from_slice(&cycles[frame % 48..][..MAIN_PERIOD]),
        Box::new(move |block| listener.lock().unwrap().listen(block)),
    );
    playing.run_until(3600.0);

    let judge = judge.lock().unwrap();
    let (error, artefacts) = (judge.worst_delay_error, judge.worst_artefacts_db);
    println!("the delay is within ±{error:.6} s, and the artefacts are at {artefacts:.1} dB");
    assert!(judge.pieces > 35_990);
    assert!(judge.lowest_level > 0.2499);
    assert!(error < 1e-4);
    assert!(artefacts < -90.0);
    let summary = playing.bridge.summary();
    assert_eq!([summary.lost_samples, summary.dropouts], [0, 0]);
    assert!((summary.drift_ppm - ppm).abs() < 0.5);
    assert!((summary.delay_ms - 1e3 * delay).abs() < 1e-3);
}

#[test]
fn an_hour_plays_cleanly_on_a_card_that_is_200_ppm_fast() {
    assert_an_hour_plays_cleanly(200.0, 256);
}

#[test]
fn an_hour_plays_cleanly_on_a_card_that_is_200_ppm_slow() {
    assert_an_hour_plays_cleanly(-200.0, 192);
}

/// With this card, a frame reaches the earphones this many frames after it was fed.
const SAME_CLOCK: &str = "[sim.headphone_card]\nppm = 0\nperiod = 64\n";
const DELAY: usize = MAIN_PERIOD + 64 + 32 + 96;

fn constant(chain: &mut Chain, _: usize) {
    chain.feeds()[0].fill(0.5);
    chain.follow_yaw(0.0, 0.0);
}

#[test]
fn a_turn_of_the_head_is_heard_in_the_second_cards_next_block() {
    let (mut playing, heard) = Playing::recorded(SAME_CLOCK, constant);
    playing.run_until(0.2);
    let before = heard().len();
    playing.pose.set_yaw(90.0);
    playing.run_until(0.4);
    let heard = heard();
    assert_alike(&heard[before - 64..before], &[0.5; 64], 1e-4);
    assert!(heard[before + 63] < 0.499);
    assert_alike(&heard[heard.len() - 64..], &[0.25; 64], 1e-4);
}

#[test]
fn a_change_of_position_arrives_with_its_sound() {
    let change = 40 * MAIN_PERIOD;
    let (mut playing, heard) = Playing::recorded(SAME_CLOCK, move |chain, frame| {
        constant(chain, frame);
        chain.select_position(usize::from(frame >= change));
    });
    playing.run_until(0.4);
    let heard = heard();
    let first_changed = (change..heard.len())
        .find(|frame| heard[*frame] < 0.499)
        .unwrap();
    // The renderer changes at the start of a block, and the resampler reads ahead.
    assert!((change + DELAY - 64 - 33..change + DELAY + 64).contains(&first_changed));
    assert_alike(&heard[heard.len() - 64..], &[-0.5; 64], 1e-4);
}

#[test]
fn the_end_fades_the_second_card_without_the_bridges_delay() {
    let end = 40 * MAIN_PERIOD + 1000;
    let (mut playing, heard) = Playing::recorded(SAME_CLOCK, move |chain, frame| {
        constant(chain, frame);
        if frame == 40 * MAIN_PERIOD {
            chain.end_in(1000);
        }
    });
    playing.run_until(0.4);
    let heard = heard();
    assert!(heard[end - 482] > 0.4999);
    assert!((heard[end - 240] - 0.25).abs() < 0.005);
    assert_eq!(peak(&heard[end + 1..]), 0.0);
}

#[test]
fn the_mute_silences_the_second_card_within_one_of_its_blocks() {
    let (mut playing, heard) = Playing::recorded(SAME_CLOCK, constant);
    playing.run_until(0.2);
    let before = heard().len();
    playing.monitor.mute(true);
    playing.run_until(0.3);
    assert!(heard()[before - 1] > 0.499);
    assert_eq!(peak(&heard()[before + 64..]), 0.0);
}

/// The margin lets either thread be first in each turn. The second card then runs on alone, so
/// that the queue also runs empty.
#[cfg(target_os = "linux")]
#[test]
fn neither_cards_thread_allocates_or_makes_a_system_call() {
    use crate::testing::guarded_card::GuardedCard;

    let [main, second] = [(); 2].map(|()| Arc::<GuardedCard>::default());
    let cards = Cards {
        main: Box::new(Arc::clone(&main)),
        headphones: Some(SecondCard {
            card: Box::new(Arc::clone(&second)),
            outputs: vec![Channel(1), Channel(2)],
            margin: crate::units::Seconds(0.3),
            record: RecordMode::OutputsAlone,
        }),
    };
    let pose = SharedPose::default();
    let ChainOnCards {
        built,
        card,
        bridge,
    } = ChainBuilder::new(1, RATE)
        .with_speakers(Dbfs(-12.0))
        .with_headphone_limiter(Dbfs(-12.0))
        .build_on(cards, Some(filters(&Lab::new(), 128, 9000)), pose.clone())
        .unwrap();
    let processor = Scripted {
        chain: built.chain,
        frame: 0,
        script: |chain: &mut Chain, frame: usize| {
            constant(chain, frame);
            chain.select_position(frame / 30_000 % 2);
            chain.end_in(400_000usize.saturating_sub(frame));
        },
    };
    let speaker = ChannelMap {
        inputs: Vec::new(),
        outputs: vec![Channel(1)],
    };
    let mut stream = card.start(&speaker, Box::new(processor)).unwrap();
    while main.blocks().min(second.blocks()) < 400 {
        pose.set_yaw(main.blocks() as f64);
        stream.wait().unwrap();
        while main.is_busy() || second.is_busy() {
            std::thread::yield_now();
        }
    }
    while second.blocks() < 480 {
        Arc::clone(&second).wait().unwrap();
    }

    let bridge = bridge.unwrap();
    assert!(peak(&bridge.recording().channels[0]) > 0.2);
    assert!(bridge.summary().lost_samples > 0);
    main.close_and_assert_no_system_call();
    second.close_and_assert_no_system_call();
}
