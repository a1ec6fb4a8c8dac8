//! The player as a card calls it.

use super::*;
use crate::audio::{Block, Channel, ChannelMap, Processor};
use crate::dsp::peak;
use crate::formats::sofa::BrirSet;
use crate::playback::chain::{ChainBuilder, RouteTrims};
use crate::playback::load::{Equaliser, RendererFilters, RendererOptions};
use crate::playback::play::player::{
    Player, PlayerCommand, PlayerHandle, PlayerReport, PlayerSetup, SwitchSchedule,
};
use crate::render::panning::Gains;
use crate::render::{AnySource, Feeds, StoredSound, Trim};
use crate::rig::Route;
use crate::tracker::SharedPose;
use crate::units::Dbfs;

fn channel_map() -> ChannelMap {
    ChannelMap {
        inputs: vec![Channel(1)],
        outputs: (1..=3).map(Channel).collect(),
    }
}

/// A player of a constant `level` on one loudspeaker. The ears get 1, 2, 3 or 4 quarters of that
/// level, depending on yaw and position. Half of it comes at once, and half from the last stage of
/// the convolution.
fn player(level: f32, delay: f64, pose: &SharedPose) -> (Player, PlayerHandle) {
    player_of(vec![constant(level, Vec::new())], delay, pose)
}

fn constant(level: f32, gains: Vec<Gains>) -> Feeds<AnySource> {
    Feeds::new(
        Box::new(StoredSound::new(vec![vec![level; 1000]], true)),
        gains,
        48000,
    )
}

fn player_of(
    sounds: Vec<Feeds<AnySource>>,
    delay: f64,
    pose: &SharedPose,
) -> (Player, PlayerHandle) {
    let lab = Lab::new();
    let datasets = [0, 1].map(|position| {
        let response = |yaw: usize, _, _| {
            let value = (1 + yaw + 2 * position) as f32 / 8.0;
            [vec![value], tap(9000, 8999, value)].concat()
        };
        BrirSet::open(
            &lab.dataset(
                &format!("{position}.sofa"),
                48000,
                &[0., 90.],
                &[0.],
                response,
            ),
            &Default::default(),
        )
        .unwrap()
    });
    let equaliser = Equaliser([tap(2048, 0, 1.0), tap(2048, 0, 1.0)]);
    let options = RendererOptions {
        rate: 48000,
        period: 128,
        exact: true,
        ..RendererOptions::default()
    };
    let filters =
        RendererFilters::load_datasets(&datasets, &[0], None, &options, &lab.context()).unwrap();
    let trim = Trim {
        gain_db: 0.0,
        delay,
    };
    let built = ChainBuilder::new(1, 48000)
        .with_trims(RouteTrims {
            speakers: vec![trim],
            headphones: vec![trim],
        })
        .with_speakers(Dbfs(-6.0))
        .with_headphone_limiter(Dbfs(-6.0))
        .with_equaliser(Some(equaliser))
        .build(Some(filters))
        .unwrap();
    Player::new(PlayerSetup {
        rate: 48000,
        sounds,
        pose: pose.clone(),
        fixed_place: None,
        control: Default::default(),
        chain: built.chain,
        first_route: Route::Headphones,
        switches: SwitchSchedule::default(),
        end: u64::MAX,
    })
}

#[test]
fn every_change_takes_effect_without_a_step_and_the_idle_route_is_silent() {
    let pose = SharedPose::default();
    let (mut player, mut handle) = player(0.4, 0.0, &pose);
    let mut block = Block::new(&channel_map());
    let mut last: Option<[f32; 3]> = None;
    for (command, yaw, expected) in [
        (PlayerCommand::Start, 0.0, [0.0, 0.1]),
        (PlayerCommand::Position(1), 0.0, [0.0, 0.3]),
        (PlayerCommand::Route(Route::Headphones), 90.0, [0.0, 0.4]),
        (PlayerCommand::Switch, 90.0, [0.4, 0.0]),
        (PlayerCommand::Position(0), 90.0, [0.4, 0.0]),
        (PlayerCommand::Switch, 90.0, [0.0, 0.2]),
        (PlayerCommand::Stop, 90.0, [0.0, 0.0]),
    ] {
        handle.commands.push(command).unwrap();
        pose.set_yaw(yaw);
        for _ in 0..200 {
            block.clear(128);
            player.process(&mut block);
            for n in (0..128).filter(|_| !matches!(command, PlayerCommand::Start)) {
                let now = [0, 1, 2].map(|channel| block.outputs[channel][n]);
                let before = last.replace(now).unwrap_or(now);
                assert!(
                    now.iter().zip(before).all(|(a, b)| (a - b).abs() < 2e-3),
                    "{command:?}"
                );
            }
        }
        for (output, expected) in block.outputs.iter().zip(expected) {
            assert_alike(output, &[expected; 128], 1e-4 * expected);
        }
    }
    assert!(
        std::iter::from_fn(|| handle.reports.pop().ok())
            .any(|report| matches!(report, PlayerReport::Ended))
    );
}

#[test]
fn nothing_passes_the_ceiling_on_either_route() {
    for level in [1e9, f32::NAN] {
        let (mut player, mut handle) = player(level, 40.5, &SharedPose::default());
        let mut block = Block::new(&channel_map());
        let mut loudest = [0f32; 3];
        for command in [
            PlayerCommand::Start,
            PlayerCommand::Switch,
            PlayerCommand::Switch,
        ] {
            handle.commands.push(command).unwrap();
            block.clear(4096);
            player.process(&mut block);
            assert!(block.outputs.iter().flatten().all(|x| x.abs() < 0.502));
            for (most, output) in loudest.iter_mut().zip(&block.outputs) {
                *most = most.max(peak(output));
            }
        }
        assert_eq!(loudest.map(|most| most > 0.5), [!level.is_nan(); 3]);
    }
}

#[cfg(target_os = "linux")]
mod guarded {
    use std::fs::File;
    use std::sync::Arc;
    use std::time::Duration;

    use super::*;
    use crate::audio::Card;
    use crate::audio::live::{LiveStream, RecordMode};
    use crate::formats::sound::{Sound, SoundReader};
    use crate::geometry::Pose;
    use crate::playback::play::player::HeadOffset;
    use crate::playback::streamed_sound;
    use crate::render::GainSender;
    use crate::sim::World;
    use crate::testing::guarded_card::GuardedCard;
    use crate::tracker::{Settings, Tracker};

    #[test]
    fn the_audio_thread_neither_allocates_nor_locks_while_yaw_route_and_position_change() {
        let mut tracker = Tracker::new(String::new(), &Settings::default(), World::new());
        let (player, mut handle) = player(0.8, 40.5, &tracker.input.shared_pose);
        let card = Arc::new(GuardedCard::default());
        let mut live = LiveStream::start(
            Box::new(card.clone()),
            &channel_map(),
            player,
            48000,
            RecordMode::Inputs,
        )
        .unwrap();
        handle.commands.push(PlayerCommand::Start).unwrap();

        let mut changes = 0;
        let mut random = crate::dsp::seeded(6);
        while changes < 200 || card.blocks() < 2000 {
            tracker
                .input
                .accept(Duration::ZERO, Pose::facing(360.0 * random.f64()));
            tracker.take_events();
            if handle.commands.slots() == handle.commands.buffer().capacity() {
                handle.commands.push(PlayerCommand::Switch).unwrap();
                handle
                    .commands
                    .push(PlayerCommand::Position(random.usize(..2)))
                    .unwrap();
            }
            changes += std::iter::from_fn(|| handle.reports.pop().ok()).count();
            live.wait().unwrap();
        }
        assert!(handle.lowest_gain() < 1.0);
        card.close_and_assert_no_system_call();
    }

    /// Only the moves make the sound loud enough for the limiter to act.
    #[test]
    fn the_audio_thread_neither_allocates_nor_locks_while_the_source_moves() {
        let gains = |gain: f64| Gains {
            low: vec![gain],
            high: Some(vec![0.5 * gain]),
        };
        let mut sender = GainSender::new(&gains(0.1));
        let mut sound = constant(0.8, vec![gains(0.1)]);
        sound.follow(sender.receiver(), 48000);
        let (player, mut handle) = player_of(vec![sound], 0.0, &SharedPose::default());
        let card = Arc::new(GuardedCard::default());
        let mut live = LiveStream::start(
            Box::new(card.clone()),
            &channel_map(),
            player,
            48000,
            RecordMode::Nothing,
        )
        .unwrap();
        handle.commands.push(PlayerCommand::Start).unwrap();

        let mut random = crate::dsp::seeded(16);
        while card.blocks() < 1000 {
            sender.send(&gains(3.0 + random.f64()));
            handle.set_offset(HeadOffset {
                yaw: 360.0 * random.f32(),
                position: random.u32(..2),
            });
            live.wait().unwrap();
        }
        assert!(handle.lowest_gain() < 1.0);
        card.close_and_assert_no_system_call();
    }

    #[test]
    fn the_audio_thread_neither_allocates_nor_locks_while_files_stream_and_run_dry() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let sound = Sound {
            rate: 8000,
            channels: vec![vec![0.1; 10_000]],
        };
        sound.write(file.path()).unwrap();
        let mut sounds: Vec<Feeds<AnySource>> = Vec::new();
        let mut streams = Vec::new();
        for _ in 0..2 {
            let reader = SoundReader::open(file.path()).unwrap();
            let (source, stream) = streamed_sound::start(reader, true).unwrap();
            sounds.push(Feeds::new(Box::new(source), Vec::new(), 48000));
            streams.push(stream);
        }
        let (player, mut handle) = player_of(sounds, 0.0, &SharedPose::default());
        let card = Arc::new(GuardedCard::default());
        let mut stream = Box::new(card.clone())
            .start(&channel_map(), Box::new(player))
            .unwrap();
        handle.commands.push(PlayerCommand::Start).unwrap();

        for round in 0..20 {
            handle
                .commands
                .push(PlayerCommand::Sound(round % 2))
                .unwrap();
            for file_stream in &streams {
                file_stream.wait_for_reader(&Default::default());
            }
            let end = card.blocks() + 20;
            while card.blocks() < end {
                stream.wait().unwrap();
            }
        }

        // The readers fail when the file is emptied, and the queues then run dry.
        File::create(file.path()).unwrap();
        while streams.iter_mut().any(|stream| stream.fault().is_none()) {
            stream.wait().unwrap();
        }
        let end = card.blocks() + 100;
        while card.blocks() < end {
            stream.wait().unwrap();
        }
        card.close_and_assert_no_system_call();
    }
}
