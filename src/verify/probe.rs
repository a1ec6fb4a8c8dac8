//! The playback chain with a gate in place of a dataset. The gate is silent at one yaw of its grid,
//! and passes the test signal at the others.
//!
//! A turn of the head changes the renderer's output, so the delay of everything after the renderer's
//! filters is latency. The probe therefore has the interpolation, the equaliser and the limiter of
//! `play`. It has no trims, because they come before the renderer and do not delay that change.

#![deny(clippy::disallowed_types)]

use crate::audio::cards::Cards;
use crate::audio::{Block, Card, Processor};
use crate::dsp::convolve::convolve;
use crate::dsp::{Responses, energy, gain, seeded};
use crate::error::Result;
use crate::playback::chain::{
    BridgeHandle, Chain, ChainBuilder, ChainOnCards, HeadSource, Routing,
};
use crate::playback::load::{Equaliser, RendererFilters};
use crate::playback::routes::Ceilings;
use crate::render::{
    Feeds, Filters, PartitionPlan, PositionFilters, Precision, StoredSound, YawGrid,
};
use crate::rig::{Rig, Route};
use crate::tracker::SharedPose;

/// A test signal is raised by no more than this to make up for the equaliser. A tone that falls
/// into a deep notch would otherwise click loudly at the gate.
const LARGEST_MAKE_UP_DB: f64 = 20.0;

/// The parts of the rig's playback that the probe must share.
pub struct ChainSettings {
    rate: u32,
    pub equaliser: Option<Equaliser>,
    pub ceilings: Ceilings,
    pub interpolate: bool,
}

impl ChainSettings {
    /// The settings of a probe that sounds on the headphones. This warns unless `max_spl` is in force.
    pub fn of(rig: &Rig, interpolate: bool) -> Result<Self> {
        let settings = Self::of_silent_probe(rig, interpolate)?;
        settings
            .ceilings
            .warn_unless_max_spl_holds(&[Route::Headphones]);
        Ok(settings)
    }

    /// The settings of a probe whose output does not leave the computer.
    pub fn of_silent_probe(rig: &Rig, interpolate: bool) -> Result<Self> {
        Ok(Self {
            rate: rig.audio.sample_rate,
            equaliser: Equaliser::of_rig(rig, None)?,
            ceilings: Ceilings::of(rig)?,
            interpolate,
        })
    }

    /// Gives the right earphone the left one's equaliser.
    pub fn equalise_ears_alike(&mut self) {
        if let Some(Equaliser([left, right])) = &mut self.equaliser {
            right.clone_from(left);
        }
    }

    /// One loop of what the left and the right earphone get while a looped `signal` passes the gate.
    fn equalised(&self, signal: &[f32]) -> [Vec<f32>; 2] {
        match &self.equaliser {
            Some(Equaliser(ears)) => ears.each_ref().map(|filter| convolve_loop(signal, filter)),
            None => [signal.to_vec(), signal.to_vec()],
        }
    }

    /// Scales a looped `signal` so that the louder earphone has the same RMS level as it would have
    /// without the equaliser. The equaliser then makes the test neither louder nor harder to detect.
    fn make_up_for_equaliser(&self, signal: &mut [f32]) {
        if self.equaliser.is_none() {
            return;
        }
        let [left, right] = self.equalised(signal).map(|ear| energy(&ear));
        let factor = (energy(signal) / left.max(right)).sqrt();
        let factor = factor.min(gain(LARGEST_MAKE_UP_DB)) as f32;
        for sample in signal {
            *sample *= factor;
        }
    }
}

/// One loop of a looped `signal` after a `filter`, once the filter has settled.
fn convolve_loop(signal: &[f32], filter: &[f32]) -> Vec<f32> {
    let mut folded = vec![0.0; signal.len()];
    for (index, sample) in convolve(signal, filter).into_iter().enumerate() {
        folded[index % signal.len()] += sample;
    }
    folded
}

pub struct Gate {
    pub grid: YawGrid,
    /// The one row of the grid at which the gate is closed.
    pub silent_row: usize,
    /// Whether the right ear bypasses the gate, and so shows what the left ear would get.
    pub spares_right_ear: bool,
}

impl Gate {
    /// A response of a single tap for each yaw.
    fn filters(
        &self,
        first_row: usize,
        period: usize,
        settings: &ChainSettings,
    ) -> Result<RendererFilters> {
        let rows = self.grid.yaws().len();
        let plan = PartitionPlan::new(1, 1, 1, period, settings.rate);
        let mut filters = Filters::new(&plan, rows, 1, Precision::Exact)?;
        for row in 0..rows {
            let tap = if row == self.silent_row { 0.0 } else { 1.0 };
            let right_tap = if self.spares_right_ear { 1.0 } else { tap };
            let ears = vec![vec![tap], vec![right_tap]];
            filters.store(row, &Responses::from_speakers(&[ears], settings.rate));
        }
        let grid = self.grid.clone();
        Ok(RendererFilters {
            plan,
            first_yaw: grid.yaws()[first_row],
            positions: vec![PositionFilters { grid, filters }],
            interpolate: settings.interpolate,
            position_grid: None,
            taps: 1,
            lead: 0,
            precision: Precision::Exact,
        })
    }
}

/// The head's yaw, moved to the nearest yaw of a grid. Between those yaws, interpolation would open
/// the gate partly, and a tracker's noise would let the test signal through at rest.
#[derive(Clone)]
struct HeadOnGrid {
    pose: SharedPose,
    grid: YawGrid,
    /// The row of the grid that serves the head now.
    row: usize,
}

impl HeadSource for HeadOnGrid {
    fn yaw(&mut self) -> f64 {
        self.row = self.grid.follow(self.row, self.pose.yaw());
        self.grid.yaws()[self.row]
    }
}

/// A probe, and the card to start it on.
pub struct ProbeOnCards {
    pub probe: Probe,
    pub card: Box<dyn Card>,
    /// This is present if the headphones are on a second card, which `card` then runs too.
    pub bridge: Option<BridgeHandle>,
}

/// The audio thread's side of a latency measurement. Its outputs are the two earphones unless they
/// are on a second card, and then a loudspeaker if it has been given one.
pub struct Probe {
    headphones: LoopedSignal,
    speaker: Option<LoopedSignal>,
    head: HeadOnGrid,
    open_gate_output: Vec<f32>,
}

impl Probe {
    /// `signal` is one loop of what goes through the gate.
    pub fn on_cards(
        settings: &ChainSettings,
        gate: Gate,
        mut signal: Vec<f32>,
        cards: Cards,
        pose: SharedPose,
    ) -> Result<ProbeOnCards> {
        let row = gate.grid.nearest(pose.yaw());
        let filters = gate.filters(row, cards.headphone_period(), settings)?;
        let head = HeadOnGrid {
            grid: gate.grid,
            pose,
            row,
        };
        let ChainOnCards {
            built,
            card,
            bridge,
        } = ChainBuilder::new(1, settings.rate)
            .with_equaliser(settings.equaliser.clone())
            .with_headphone_limiter(settings.ceilings.headphones.level)
            .build_on(cards, Some(filters), head.clone())?;

        settings.make_up_for_equaliser(&mut signal);
        let [mut open_gate_output, _] = settings.equalised(&signal);
        open_gate_output.rotate_right(built.lead % signal.len());
        let probe = Self {
            headphones: LoopedSignal::new(signal, built.chain, settings.rate),
            speaker: None,
            head,
            open_gate_output,
        };
        Ok(ProbeOnCards {
            probe,
            card,
            bridge,
        })
    }

    /// Also plays `signal` on a loudspeaker, in a loop and whatever the yaw.
    pub fn add_speaker(&mut self, settings: &ChainSettings, signal: Vec<f32>) -> Result<()> {
        settings
            .ceilings
            .warn_unless_max_spl_holds(&[Route::Speakers]);
        let built = ChainBuilder::new(1, settings.rate)
            .with_speakers(settings.ceilings.speakers.level)
            .build(None)?;
        self.speaker = Some(LoopedSignal::new(signal, built.chain, settings.rate));
        Ok(())
    }

    /// One loop of the left earphone's signal while the gate is open, counted from the probe's first frame.
    pub fn open_gate_output(&self) -> &[f32] {
        &self.open_gate_output
    }
}

impl Processor for Probe {
    fn process(&mut self, block: &mut Block) {
        self.headphones.chain.follow_yaw(self.head.yaw(), 0.0);

        let ear_count = block.outputs.len() - usize::from(self.speaker.is_some());
        let (ears, speaker_output) = block.outputs.split_at_mut(ear_count);
        self.headphones.play(Route::Headphones, block.frames, ears);
        if let Some(speaker) = &mut self.speaker {
            speaker.play(Route::Speakers, block.frames, speaker_output);
        }
    }
}

/// A test signal, and the chain that plays it.
struct LoopedSignal {
    feeds: Feeds,
    chain: Chain,
}

impl LoopedSignal {
    fn new(signal: Vec<f32>, chain: Chain, rate: u32) -> Self {
        let sound = StoredSound::new(vec![signal], true);
        Self {
            feeds: Feeds::new(sound, Vec::new(), rate),
            chain,
        }
    }

    fn play(&mut self, route: Route, frames: usize, outputs: &mut [Vec<f32>]) {
        self.feeds.fill(self.chain.begin_block(frames));
        self.chain.process(Routing::Only(route), outputs);
    }
}

/// Noise whose samples are all `amplitude` or its negative, so that it is as loud as its peak allows.
pub fn binary_noise(amplitude: f32, length: usize) -> Vec<f32> {
    let mut random = seeded(0);
    let sample = |_| if random.bool() { amplitude } else { -amplitude };
    (0..length).map(sample).collect()
}
