//! The tap method (Satongar 2016), live or from a recording. A tap turns the headphones, and the
//! turn opens the gate for noise. The latency is the time from the tap in an accelerometer to the
//! noise in a microphone.
//!
//! A live measurement zeroes the tracker whenever the headphones have come to rest, so nobody has to
//! aim them.

use std::path::Path;
use std::time::Duration;

use super::method::{LatencyMethod, MethodOptions};
use super::probe::{ChainSettings, Gate, Probe, binary_noise};
use super::series::{Evidence, Repeat, Series};
use super::session::{self, ProbeSession, TimedYaw};
use crate::analysis::latency::tap::{self, Tap};
use crate::audio::live::RecordMode;
use crate::audio::{Channel, ChannelMap};
use crate::clock::Clock;
use crate::dsp::{SAMPLE_RATES, gain};
use crate::error::{Error, Result};
use crate::formats::sound::Sound;
use crate::geometry::{Position, wrap};
use crate::progress::Progress;
use crate::render::YawGrid;
use crate::rig::{Devices, Rig};
use crate::sim::PersonAction;
use crate::stats;

const DEFAULT_REPEATS: usize = 13;

/// The step of the grid of yaws in the paper. A turn of this much surely opens the gate.
const GRID_STEP_DEGREES: f64 = 1.0;

/// The headphones are at rest when their yaw stays within this range for this long.
const REST_DEGREES: f64 = 0.3;
const REST_SECONDS: f64 = 0.5;

/// The time of silence before a tap is asked for, and of noise after the tap.
const STEADY_TIME: Duration = Duration::from_millis(400);

/// The longest wait for a tap, or for the headphones to come to rest.
const PATIENCE: Duration = Duration::from_secs(120);

/// A turn that seems to begin more than this long before its tap was not caused by the tap.
const EARLIEST_TURN_SECONDS: f64 = 0.01;

/// The inputs of the card, or the channels of a recording.
#[derive(Clone, Copy)]
struct TapChannels {
    accelerometer: Channel,
    microphone: Channel,
}

impl TapChannels {
    fn require_apart(self) -> Result<()> {
        if self.accelerometer == self.microphone {
            return Err(Error::input(format!(
                "channel {} cannot be both the accelerometer and the microphone",
                self.microphone
            )));
        }
        Ok(())
    }
}

/// Finds the taps in a sound file, which may have been recorded with any renderer.
pub fn from_recording(path: &Path, options: &MethodOptions) -> Result<Series> {
    let sound = Sound::read(path)?;
    let channels = TapChannels {
        accelerometer: options.accelerometer.unwrap_or(Channel(1)),
        microphone: options.microphone.unwrap_or(Channel(2)),
    };
    let signal = |Channel(number): Channel| sound.channels.get(usize::from(number).checked_sub(1)?);
    let Some((accelerometer, microphone)) =
        signal(channels.accelerometer).zip(signal(channels.microphone))
    else {
        let highest = channels.accelerometer.0.max(channels.microphone.0);
        let message = format!("{} has no channel {highest}", path.display());
        return Err(Error::input(message).help("it needs an --accelerometer and a --microphone"));
    };
    channels.require_apart()?;
    let [lowest_rate, _] = SAMPLE_RATES;
    if sound.rate < lowest_rate {
        let why = format!("{} Hz is too low a sample rate", sound.rate);
        return Err(Error::unreadable(path, why));
    }
    analyse(accelerometer, microphone, sound.rate, |_| None)
}

pub fn measure(
    rig: &Rig,
    devices: &Devices,
    options: &MethodOptions,
    progress: &dyn Progress,
) -> Result<Series> {
    let rate = rig.audio.sample_rate;
    let inputs = live_inputs(rig, options)?;
    rig.require_headphones()?;
    let channel_map = ChannelMap {
        inputs: vec![inputs.accelerometer, inputs.microphone],
        outputs: rig.earphones_on_main_card(),
    };
    devices.simulate(PersonAction::Accelerometer(inputs.accelerometer));
    let cards = devices.live_cards(Position::default(), &channel_map)?;
    let tracker = session::open_tracker(rig, devices)?;
    tracker.input.zero();

    let settings = ChainSettings::of(rig, options.interpolate)?;
    let gate = Gate {
        grid: YawGrid::new(vec![0.0, GRID_STEP_DEGREES, 360.0 - GRID_STEP_DEGREES]),
        silent_row: 0,
        spares_right_ear: false,
    };
    let noise = binary_noise(gain(rig.headphone_level()) as f32, rate as usize);
    let probe = Probe::on_cards(
        &settings,
        gate,
        noise,
        cards,
        tracker.input.shared_pose.clone(),
    )?;
    let session = ProbeSession::start(
        probe,
        &channel_map,
        RecordMode::Inputs,
        rig,
        tracker,
        devices,
    )?;

    // The recording is kept even if the tapping fails.
    let repeats = options.repeats.unwrap_or(DEFAULT_REPEATS);
    let tapping = ask_for_taps(&session, devices, repeats, progress);
    let recorded = session.finish(options.record, progress)?;
    tapping?;

    let tracker_delay = |tap: &Tap| {
        let tapped_at = recorded.sound.captured_at(tap.at as f64);
        Some(start_of_turn(&recorded.poses, tapped_at)? - tapped_at)
    };
    let channels = &recorded.sound.channels;
    analyse(&channels[0], &channels[1], rate, tracker_delay)
}

fn live_inputs(rig: &Rig, options: &MethodOptions) -> Result<TapChannels> {
    let tracker = rig.tracker.clone().unwrap_or_default();
    let accelerometer = options
        .accelerometer
        .or(tracker.accelerometer)
        .ok_or_else(|| {
            Error::input("the tap method needs an accelerometer")
                .help("give its input as --accelerometer, or as `accelerometer` in [tracker]")
        })?;
    let microphone = match options.microphone.or(tracker.microphone) {
        Some(microphone) => microphone,
        None => rig.require_receiver()?.inputs[0],
    };
    let inputs = TapChannels {
        accelerometer,
        microphone,
    };
    inputs.require_apart()?;
    Ok(inputs)
}

fn ask_for_taps(
    session: &ProbeSession,
    devices: &Devices,
    repeats: usize,
    progress: &dyn Progress,
) -> Result<()> {
    let gave_up = |what: &str| Error::check(format!("{what} within {} s", PATIENCE.as_secs()));

    session.wait_for_first_pose(progress)?;
    progress
        .instruct("Tap the headphones into a turn each time that the next tap is shown.".into());
    for done in 0..repeats {
        let has_come_to_rest = |poses: &[TimedYaw]| is_at_rest(poses, session.now().as_secs_f64());
        if !session.wait_for(PATIENCE, progress, has_come_to_rest)? {
            return Err(gave_up("the tracker did not come to rest"));
        }
        session.zero_tracker();
        session.sleep_unless_cancelled(STEADY_TIME, progress.control())?;

        let poses_before_tap = session.poses(progress)?.len();
        progress.step(&format!("tap {}", done + 1), done, repeats);
        devices.simulate(PersonAction::Tap);
        let has_turned = |poses: &[TimedYaw]| {
            let latest = poses[poses_before_tap..].last();
            latest.is_some_and(|pose| pose.yaw.abs() > GRID_STEP_DEGREES)
        };
        if !session.wait_for(PATIENCE, progress, has_turned)? {
            return Err(gave_up("the tracker did not turn"));
        }
        session.sleep_unless_cancelled(STEADY_TIME, progress.control())?;
    }
    Ok(())
}

fn is_at_rest(poses: &[TimedYaw], now: f64) -> bool {
    let recent = TimedYaw::since(poses, now - REST_SECONDS);
    let turns = || recent.iter().map(|pose| wrap(pose.yaw - recent[0].yaw));
    stats::max(turns()) - stats::min(turns()) <= REST_DEGREES
}

/// The time at which the poses after a tap begin to turn. The line through the first two poses
/// that have moved is followed back to the resting yaw, which leaves out the wait for the tracker's
/// next sample.
fn start_of_turn(poses: &[TimedYaw], tapped_at: f64) -> Option<f64> {
    let (before, after) = poses.split_at(poses.partition_point(|pose| pose.seconds <= tapped_at));
    let resting_yaw = before.last()?.yaw;
    let turn = |pose: &TimedYaw| wrap(pose.yaw - resting_yaw).abs();
    let mut moved = after.iter().skip_while(|pose| turn(pose) < REST_DEGREES);
    let first = moved.next()?;
    let second = moved.next()?;
    let start = first.seconds
        - turn(first) * (second.seconds - first.seconds) / (turn(second) - turn(first));
    let is_plausible = turn(second) > turn(first) && start > tapped_at - EARLIEST_TURN_SECONDS;
    is_plausible.then_some(start)
}

/// `tracker_delay` gives the tracker's part of a tap's latency in seconds, where that is known.
fn analyse(
    accelerometer: &[f32],
    microphone: &[f32],
    rate: u32,
    tracker_delay: impl Fn(&Tap) -> Option<f64>,
) -> Result<Series> {
    let found = tap::find(accelerometer, microphone, rate);
    if found.taps.is_empty() {
        return Err(Error::check("the accelerometer shows no tap")
            .help("check its channel: a tap must be 20 dB above its noise"));
    }
    let mut repeats = Vec::new();
    for tap in &found.taps {
        if let Some(noise_onset) = tap.noise_onset {
            repeats.push(Repeat {
                seconds: tap.at as f64 / f64::from(rate),
                latency_ms: 1e3 * (noise_onset - tap.at) as f64 / f64::from(rate),
                tracker_ms: tracker_delay(tap).map(|seconds| 1e3 * seconds),
            });
        }
    }
    Ok(Series {
        method: LatencyMethod::Tap,
        discarded: found.taps.len() - repeats.len(),
        repeats,
        evidence: Some(Evidence::Taps { taps: found, rate }),
    })
}
