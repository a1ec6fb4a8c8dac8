//! The audio thread's side of `play`: it feeds the chain with the selected sound, and switches
//! between the routes.
//!
//! A switch fades the feeds, not the outputs. The real room then dies away just as the simulated
//! one builds up, and a perfect simulation would leave no trace of the switch at the ears.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use rtrb::{Consumer, Producer, RingBuffer};

use super::selector::SoundSelector;
use crate::audio::{Block, LONGEST_BLOCK, Processor};
use crate::clock::JobControl;
use crate::dsp::{rise, samples};
use crate::playback::chain::{Chain, FADE_SECONDS, Routing};
use crate::render::{AnySource, Feeds};
use crate::rig::Route;
use crate::tracker::SharedPose;

/// The number of commands, and of reports, that may be waiting.
const QUEUE_LENGTH: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub enum PlayerCommand {
    Start,
    Route(Route),
    /// Changes to the other route.
    Switch,
    /// Changes to the listening position of this index.
    Position(usize),
    /// Changes to the sound of this index.
    Sound(usize),
    /// Fades out, and ends.
    Stop,
    /// Has faded out by this frame, or as soon after it as possible, and ends.
    StopAt(u64),
}

/// What plays. The position and the sound are indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Selection {
    pub route: Route,
    pub position: usize,
    pub sound: usize,
}

#[derive(Clone, Copy, Debug)]
pub enum PlayerReport {
    /// The `selection` plays from this frame on.
    Changed {
        frame: u64,
        selection: Selection,
    },
    Ended,
}

/// What is added to the head's yaw and to the index of its position. This moves a source on a
/// free-field set.
#[derive(Clone, Copy, Debug)]
pub struct HeadOffset {
    /// In degrees.
    pub yaw: f32,
    pub position: u32,
}

impl HeadOffset {
    /// Both parts in one word, so that they change together.
    fn to_bits(self) -> u64 {
        u64::from(self.position) << u32::BITS | u64::from(self.yaw.to_bits())
    }

    fn from_bits(bits: u64) -> Self {
        Self {
            yaw: f32::from_bits(bits as u32),
            position: (bits >> u32::BITS) as u32,
        }
    }
}

/// When the route changes by itself.
#[derive(Default)]
pub struct SwitchSchedule {
    /// Single frames, in rising order.
    pub at: Vec<u64>,
    /// A regular interval in frames.
    pub every: Option<u64>,
}

impl SwitchSchedule {
    fn next_after(&self, frame: u64) -> Option<u64> {
        let passed = self.at.partition_point(|switch| *switch <= frame);
        let single = self.at.get(passed).copied();
        let regular = self.every.map(|interval| (frame / interval + 1) * interval);
        single.into_iter().chain(regular).min()
    }
}

pub struct PlayerSetup {
    pub rate: u32,
    /// There is at least one sound.
    pub sounds: Vec<Feeds<AnySource>>,
    pub chain: Chain,
    pub pose: SharedPose,
    /// The listener's x and y between the positions, whatever the tracker says.
    pub fixed_place: Option<[f64; 2]>,
    /// Stops or pauses the player from its next block on.
    pub control: JobControl,
    pub first_route: Route,
    pub switches: SwitchSchedule,
    /// The frame by which the sound has faded out.
    pub end: u64,
}

/// Lets the job's thread command and watch a player.
pub struct PlayerHandle {
    pub commands: Producer<PlayerCommand>,
    pub reports: Consumer<PlayerReport>,
    meters: Arc<Meters>,
    /// The bits of a [`HeadOffset`].
    offset: Arc<AtomicU64>,
}

/// Only the audio thread writes these.
struct Meters {
    frames: AtomicU64,
    /// The bits of an `f32`.
    lowest_gain: AtomicU32,
}

impl Meters {
    fn lowest_gain(&self) -> f32 {
        f32::from_bits(self.lowest_gain.load(Relaxed))
    }
}

impl PlayerHandle {
    /// Takes effect at the next block.
    pub fn set_offset(&self, offset: HeadOffset) {
        self.offset.store(offset.to_bits(), Relaxed);
    }

    /// The frames that have been played, not counting pauses.
    pub fn frames(&self) -> u64 {
        self.meters.frames.load(Relaxed)
    }

    /// The lowest gain that a limiter has applied so far.
    pub fn lowest_gain(&self) -> f32 {
        self.meters.lowest_gain()
    }
}

pub struct Player {
    selector: SoundSelector,
    chain: Chain,
    pose: SharedPose,
    fixed_place: Option<[f64; 2]>,
    control: JobControl,
    route: Route,
    position: usize,
    switches: SwitchSchedule,
    next_switch: Option<u64>,
    /// Rises from exactly 0 to exactly 1.
    fade: Vec<f32>,
    /// The index into `fade` that gives the headphones' present share.
    crossfade_step: usize,
    /// The headphones' share of each frame of the block.
    headphone_shares: Vec<f32>,
    /// The next frame to be played, or `None` before the start.
    frame: Option<u64>,
    end: u64,
    commands: Consumer<PlayerCommand>,
    reports: Producer<PlayerReport>,
    meters: Arc<Meters>,
    /// The bits of a [`HeadOffset`].
    offset: Arc<AtomicU64>,
}

impl Player {
    /// The player is silent until it gets [`PlayerCommand::Start`].
    pub fn new(setup: PlayerSetup) -> (Self, PlayerHandle) {
        let (command_sender, commands) = RingBuffer::new(QUEUE_LENGTH);
        let (reports, report_receiver) = RingBuffer::new(QUEUE_LENGTH);
        let meters = Arc::new(Meters {
            frames: AtomicU64::new(0),
            lowest_gain: AtomicU32::new(1f32.to_bits()),
        });
        let fade_steps = samples(FADE_SECONDS, setup.rate);
        let fade = (0..=fade_steps).map(|step| rise(step as f64 / fade_steps as f64) as f32);
        let player = Self {
            selector: SoundSelector::new(setup.sounds, fade_steps),
            chain: setup.chain,
            pose: setup.pose,
            fixed_place: setup.fixed_place,
            control: setup.control,
            route: setup.first_route,
            position: 0,
            next_switch: setup.switches.next_after(0),
            switches: setup.switches,
            fade: fade.collect(),
            crossfade_step: match setup.first_route {
                Route::Headphones => fade_steps,
                Route::Speakers => 0,
            },
            headphone_shares: vec![1.0; LONGEST_BLOCK],
            frame: None,
            end: setup.end,
            commands,
            reports,
            meters: Arc::clone(&meters),
            offset: Arc::default(),
        };
        let handle = PlayerHandle {
            commands: command_sender,
            reports: report_receiver,
            meters,
            offset: Arc::clone(&player.offset),
        };
        (player, handle)
    }

    fn selection(&self) -> Selection {
        Selection {
            route: self.route,
            position: self.position,
            sound: self.selector.wanted,
        }
    }

    fn report_change(&mut self, frame: u64) {
        let selection = self.selection();
        let _ = self
            .reports
            .push(PlayerReport::Changed { frame, selection });
    }

    fn take_commands(&mut self) {
        let has_started = self.frame.is_some();
        self.selector
            .set_paused(self.control.is_pause_requested(), has_started);
        while let Ok(command) = self.commands.pop() {
            self.obey(command);
        }
        if self.control.is_cancelled() {
            self.obey(PlayerCommand::Stop);
        }
    }

    fn obey(&mut self, command: PlayerCommand) {
        let now = self.frame.unwrap_or(0);
        let before = self.selection();
        match command {
            PlayerCommand::Start => self.frame = Some(now),
            PlayerCommand::Route(route) => self.route = route,
            PlayerCommand::Switch => self.route = self.route.other(),
            PlayerCommand::Position(position) => self.position = position,
            PlayerCommand::Sound(sound) => self.selector.wanted = sound,
            PlayerCommand::Stop => self.end = self.end.min(now + self.fade.len() as u64),
            PlayerCommand::StopAt(frame) => {
                self.end = self.end.min(frame.max(now + self.fade.len() as u64));
            }
        }
        if self.selection() != before || matches!(command, PlayerCommand::Start) {
            self.report_change(now);
        }
    }

    /// Time stands still in a pause, so an end that is within one fade then counts as reached.
    fn has_ended(&self, frame: u64) -> bool {
        if self.selector.is_resting() {
            frame + self.fade.len() as u64 >= self.end
        } else {
            frame >= self.end
        }
    }

    /// Makes the scheduled switches of this block, and works out the headphones' share of each frame.
    fn crossfade_routes(&mut self, start: u64, frames: usize) {
        self.headphone_shares.clear();
        let final_step = match self.route {
            Route::Headphones => self.fade.len() - 1,
            Route::Speakers => 0,
        };
        let block = start..start + frames as u64;
        let has_switch = self.next_switch.is_some_and(|frame| block.contains(&frame));
        if self.crossfade_step == final_step && !has_switch {
            self.headphone_shares.resize(frames, self.fade[final_step]);
            return;
        }
        for frame in block {
            if self.next_switch == Some(frame) && frame < self.end && !self.selector.is_resting() {
                self.route = self.route.other();
                self.next_switch = self.switches.next_after(frame);
                self.report_change(frame);
            }
            self.crossfade_step = match self.route {
                Route::Headphones => (self.crossfade_step + 1).min(self.fade.len() - 1),
                Route::Speakers => self.crossfade_step.saturating_sub(1),
            };
            self.headphone_shares.push(self.fade[self.crossfade_step]);
        }
    }

    fn run_chain(&mut self, start: u64, block: &mut Block) {
        let feeds = self.chain.begin_block(block.frames);
        self.selector.receive(&block.inputs);
        self.selector.fill(feeds, start, &self.fade);
        let offset = HeadOffset::from_bits(self.offset.load(Relaxed));
        self.chain.follow_yaw(self.pose.yaw(), offset.yaw.into());
        self.chain
            .select_position(self.position + offset.position as usize);
        match self.fixed_place {
            Some(place) => self.chain.stand_at(place),
            None => self.chain.follow_place(self.pose.place()),
        }
        let routing = Routing::HeadphoneShares(&self.headphone_shares);
        let gain = self.chain.process(routing, &mut block.outputs);
        let lowest_gain = gain.min(self.meters.lowest_gain());
        self.meters
            .lowest_gain
            .store(lowest_gain.to_bits(), Relaxed);
    }

    /// Fades the outputs of the block that begins at `start`, so that they are silent at the end.
    fn fade_out(&self, start: u64, outputs: &mut [Vec<f32>]) {
        for output in outputs {
            for (sample, frame) in output.iter_mut().zip(start..) {
                let frames_left = self.end.saturating_sub(frame + 1) as usize;
                *sample *= self.fade.get(frames_left).unwrap_or(&1.0);
            }
        }
    }
}

impl Processor for Player {
    fn process(&mut self, block: &mut Block) {
        self.take_commands();
        let Some(start) = self.frame else {
            return;
        };
        if self.has_ended(start) {
            self.chain.end_in(0);
            // The report is repeated in every block, in case the queue was full.
            let _ = self.reports.push(PlayerReport::Ended);
            return;
        }

        let next = if self.selector.is_resting() {
            start
        } else {
            start + block.frames as u64
        };
        self.crossfade_routes(start, block.frames);
        self.run_chain(start, block);
        if next + self.fade.len() as u64 > self.end {
            self.fade_out(start, &mut block.outputs);
            self.chain.end_in((self.end - start) as usize);
        }
        self.frame = Some(next);
        self.meters.frames.store(next.min(self.end), Relaxed);
    }
}
