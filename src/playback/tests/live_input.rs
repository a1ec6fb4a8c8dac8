//! Live sound on the audio thread: its guard, and the dipole's filters.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::*;
use crate::dsp::{noise, seeded};
use crate::playback::play::live_source::{LiveSource, RefusedSamples};
use crate::render::{Feeds, SoundSource, StoredSound};

/// A source of one channel, which is the first input, with its counts and its mute switch.
fn live_source() -> (LiveSource, Arc<[RefusedSamples]>, Arc<AtomicBool>) {
    let refused: Arc<[RefusedSamples]> = [RefusedSamples::default()].into();
    let muted = Arc::new(AtomicBool::new(false));
    let source = LiveSource::new(0, Arc::clone(&refused), Arc::clone(&muted), 48000);
    (source, refused, muted)
}

/// What the `source` makes of the `input`, in blocks of 1 ms.
fn guarded(source: &mut LiveSource, input: &[f32]) -> Vec<f32> {
    let mut output = Vec::new();
    for block in input.chunks(48) {
        let mut channels = [block.to_vec()];
        source.receive(&channels);
        source.read(&mut channels);
        output.extend(&channels[0]);
    }
    output
}

/// The gains of a straight fade-in over 10 ms, and then full level up to `length`.
fn fade_in(length: u16) -> Vec<f32> {
    let gain = |frame| (f32::from(frame) / 480.0).min(1.0);
    (1..=length).map(gain).collect()
}

#[test]
fn a_channel_that_was_too_loud_stays_silent_for_100_ms_and_then_fades_in() {
    let (mut source, refused, _) = live_source();
    let mut input = vec![1.0; 48 + 48 + 4800 + 960];
    input[0] = 9.9;
    input[60] = -10.1;
    let expected = [&input[..48], &[0.0; 48 + 4800], &fade_in(960)].concat();
    assert_alike(&guarded(&mut source, &input), &expected, 1e-6);
    assert_eq!(refused[0].too_loud.load(Relaxed), 1);
}

#[test]
fn muting_fades_out_and_in() {
    let (mut source, _, muted) = live_source();
    muted.store(true, Relaxed);
    let fade_out: Vec<f32> = fade_in(960).iter().map(|gain| 1.0 - gain).collect();
    assert_alike(&guarded(&mut source, &[1.0; 960]), &fade_out, 1e-6);
    muted.store(false, Relaxed);
    assert_alike(&guarded(&mut source, &[1.0; 960]), &fade_in(960), 1e-6);
}

/// Two channels through 2 by 2 filters, against the sum that defines convolution.
#[test]
fn filters_of_the_feeds_convolve_blocks_of_any_length() {
    let mut random = seeded(16);
    let mut noises = |length: usize| -> Vec<Vec<f32>> {
        let channel = |_| (0..length).map(|_| noise(&mut random)).collect();
        (0..2).map(channel).collect()
    };
    let filters = [noises(4096), noises(4096)];
    let sound = noises(300);
    let mut expected = vec![vec![0.0; 300 + 4095]; 2];
    for (channel, pair) in sound.iter().zip(&filters) {
        for (sums, filter) in expected.iter_mut().zip(pair) {
            for (delay, sample) in channel.iter().enumerate() {
                for (sum, tap) in sums[delay..].iter_mut().zip(filter) {
                    *sum += 0.5 * sample * tap;
                }
            }
        }
    }

    let mut feeds = Feeds::new(StoredSound::new(sound, false), Vec::new(), 48000)
        .with_level(0.5)
        .with_filters(&Responses::from_speakers(&filters, 48000), 128)
        .unwrap();

    let mut start = 0;
    for frames in [1, 128, 333, 3933] {
        let mut block = vec![vec![9.0; frames]; 2];
        feeds.fill(&mut block);
        for (found, expected) in block.iter().zip(&expected) {
            let tolerance = 1e-5 * crate::dsp::peak(expected);
            assert_alike(found, &expected[start..][..frames], tolerance);
        }
        start += frames;
    }
}

#[cfg(target_os = "linux")]
mod guarded_thread {
    use super::*;
    use crate::audio::live::{LiveStream, RecordMode};
    use crate::audio::{Block, Channel, ChannelMap, Processor};
    use crate::clock::JobControl;
    use crate::formats::sofa::BrirSet;
    use crate::playback::chain::{Chain, ChainBuilder};
    use crate::playback::load::{RendererFilters, RendererOptions};
    use crate::playback::play::player::{Player, PlayerCommand, PlayerSetup, SwitchSchedule};
    use crate::render::AnySource;
    use crate::rig::Route;
    use crate::testing::guarded_card::GuardedCard;
    use crate::tracker::SharedPose;
    use crate::units::Dbfs;

    /// Gives the player noise, which now and then holds a sample that it must refuse.
    struct FaultyClient {
        player: Player,
        random: fastrand::Rng,
    }

    impl Processor for FaultyClient {
        fn process(&mut self, block: &mut Block) {
            let input = &mut block.inputs[0];
            input.fill_with(|| noise(&mut self.random));
            match self.random.u8(..40) {
                0 => input[0] = f32::NAN,
                1 => input[0] = 1e20,
                _ => {}
            }
            self.player.process(block);
            assert!(block.outputs.iter().flatten().all(|x| x.abs() < 0.502));
        }
    }

    fn stereo_chain() -> Chain {
        let lab = Lab::new();
        let response = |_, _, _| tap(9000, 8999, 1.0);
        let path = lab.dataset("room.sofa", 48000, &[0.], &[5., -5.], response);
        let datasets = [BrirSet::open(&path, &Default::default()).unwrap()];
        let options = RendererOptions {
            rate: 48000,
            period: 128,
            ..RendererOptions::default()
        };
        let filters =
            RendererFilters::load_datasets(&datasets, &[0, 1], None, &options, &lab.context());
        let builder = ChainBuilder::new(2, 48000)
            .with_speakers(Dbfs(-6.0))
            .with_headphone_limiter(Dbfs(-6.0));
        builder.build(Some(filters.unwrap())).unwrap().chain
    }

    #[test]
    fn the_audio_thread_neither_allocates_nor_locks_with_a_live_dipole_faults_and_mutes() {
        let (source, refused, muted) = live_source();
        let source: AnySource = Box::new(source);
        let dipole = [vec![tap(4096, 2048, 1.0), tap(4096, 2060, -0.5)]];
        let feeds = Feeds::new(source, Vec::new(), 48000)
            .with_level(4.0)
            .with_filters(&Responses::from_speakers(&dipole, 48000), 128);
        let (player, mut handle) = Player::new(PlayerSetup {
            rate: 48000,
            sounds: vec![feeds.unwrap()],
            pose: SharedPose::default(),
            fixed_place: None,
            control: JobControl::default(),
            chain: stereo_chain(),
            first_route: Route::Headphones,
            switches: SwitchSchedule {
                at: Vec::new(),
                every: Some(20_000),
            },
            end: u64::MAX,
        });
        let channel_map = ChannelMap {
            inputs: vec![Channel(1)],
            outputs: (1..=4).map(Channel).collect(),
        };
        let client = FaultyClient {
            player,
            random: seeded(16),
        };
        let card = Arc::new(GuardedCard::default());
        let keep = RecordMode::FirstInputs(1);
        let mut live =
            LiveStream::start(Box::new(card.clone()), &channel_map, client, 48000, keep).unwrap();
        handle.commands.push(PlayerCommand::Start).unwrap();

        while card.blocks() < 600 {
            muted.store(card.blocks() % 100 > 80, Relaxed);
            live.wait().unwrap();
        }
        assert!(refused[0].not_finite.load(Relaxed) > 0);
        assert!(refused[0].too_loud.load(Relaxed) > 0);
        assert!(handle.lowest_gain() < 1.0);
        card.close_and_assert_no_system_call();
    }
}
