//! The tap method, live or from a recording. Live, the tracker is zeroed whenever the headphones
//! have come to rest, so nobody has to aim them.

use std::path::Path;
use std::time::Duration;

use super::probe::{self, Gate, Session};
use super::{Repeat, Request, Series};
use crate::analysis::latency::tap::{self, Tap};
use crate::audio::live::Keep;
use crate::audio::{Channel, ChannelMap};
use crate::clock::Clock;
use crate::dsp::{SAMPLE_RATES, gain, seeded};
use crate::error::{Error, Result};
use crate::formats::sound::Sound;
use crate::geometry::{Position, wrap};
use crate::job::Context;
use crate::present::latency_plot;
use crate::progress::Progress;
use crate::render::Grid;
use crate::rig::{Devices, Rig};
use crate::sim::Errand;
use crate::stats;

/// In degrees: the grid of the paper's responses, and the turn that surely leaves its silent yaw.
const STEP: f64 = 1.0;

/// The headphones are at rest when they stay within so many degrees for so many seconds.
const REST: (f64, f64) = (0.3, 0.5);

/// Silence before a tap is asked for, and noise after it.
const LULL: Duration = Duration::from_millis(400);

/// For a tap, or for rest.
const PATIENCE: Duration = Duration::from_secs(120);

const ADVICE: &str =
    "tap briskly, and make the noise 20 dB louder than the room and louder than the tap";

pub fn from_recording(path: &Path, request: &Request) -> Result<Series> {
    let sound = Sound::read(path)?;
    let numbers = [
        request.accelerometer.unwrap_or(1),
        request.microphone.unwrap_or(2),
    ];
    let [Some(accelerometer), Some(microphone)] =
        numbers.map(|own| sound.channels.get(usize::from(own).wrapping_sub(1)))
    else {
        let message = format!(
            "{} has no channel {}",
            path.display(),
            numbers[0].max(numbers[1])
        );
        return Err(Error::input(message).help("it needs an --accelerometer and a --microphone"));
    };
    require_apart(numbers.map(Channel))?;
    if sound.rate < SAMPLE_RATES[0] {
        return Err(Error::unreadable(
            path,
            format!("{} Hz is too low a sample rate", sound.rate),
        ));
    }
    analyse([accelerometer, microphone], sound.rate, |_| None)
}

fn require_apart([accelerometer, microphone]: [Channel; 2]) -> Result<()> {
    if accelerometer == microphone {
        return Err(Error::input(format!(
            "channel {microphone} cannot be both the accelerometer and the microphone"
        )));
    }
    Ok(())
}

pub fn measure(rig: &Rig, request: &Request, repeats: usize, context: &Context) -> Result<Series> {
    let (rate, settings) = (
        rig.audio.sample_rate,
        rig.tracker.clone().unwrap_or_default(),
    );
    let accelerometer = request
        .accelerometer
        .map(Channel)
        .or(settings.accelerometer)
        .ok_or_else(|| {
            Error::input("the tap method needs an accelerometer")
                .help("give its input as --accelerometer, or as `accelerometer` in [tracker]")
        })?;
    let microphone = request.microphone.map(Channel).or(settings.microphone);
    let inputs = [accelerometer, microphone.unwrap_or(rig.receiver.inputs[0])];
    require_apart(inputs)?;
    let patch = ChannelMap {
        inputs: inputs.into(),
        outputs: rig.require_headphones()?.outputs.clone(),
    };

    // Noise of one magnitude is as loud as its peak allows.
    let (level, mut random) = (gain(rig.headphone_level()) as f32, seeded(0));
    let gate = Gate {
        grid: Grid::new(vec![0.0, STEP, 360.0 - STEP]),
        silent: 0,
        signals: vec![
            (0..rate)
                .map(|_| if random.bool() { level } else { -level })
                .collect(),
        ],
    };
    let devices = context.devices(rig);
    devices.pretend(Errand::Accelerometer(accelerometer));
    let card = devices.live_card(Position::default(), &patch)?;
    let tracker = probe::tracker(rig, &devices)?;
    tracker.inlet.zero();
    let session = Session::start(rig, &devices, (card, &patch), tracker, gate, Keep::Inputs)?;

    let tapped = ask_for_taps(&session, &devices, repeats, context);
    let (recording, poses) = session.finish(request.record.as_deref(), context)?;
    tapped?;
    analyse(
        [&recording.channels[0], &recording.channels[1]],
        rate,
        |tap| {
            let tapped = recording.captured_at(tap.at as f64);
            Some(motion_shows(&poses, tapped)? - tapped)
        },
    )
}

fn ask_for_taps(
    session: &Session,
    devices: &Devices,
    repeats: usize,
    context: &Context,
) -> Result<()> {
    let is_at_rest = |poses: &[(f64, f64)], now: f64| {
        let recent = &poses[poses
            .partition_point(|(time, _)| *time < now - REST.1)
            .saturating_sub(1)..];
        let turns = || recent.iter().map(|(_, yaw)| wrap(yaw - recent[0].1));
        stats::max(turns()) - stats::min(turns()) <= REST.0
    };
    let gave_up = |what: &str| Error::check(format!("{what} within {} s", PATIENCE.as_secs()));

    session.require_poses(context)?;
    context.instruct("Tap the headphones into a turn each time that the next tap is shown.".into());
    for done in 0..repeats {
        if !session.wait_for(PATIENCE, context, is_at_rest)? {
            return Err(gave_up("the tracker did not come to rest"));
        }
        session.zero();
        session.pause(LULL, context.control())?;

        let known = session.poses(context)?.len();
        context.step(&format!("tap {}", done + 1), done, repeats);
        devices.pretend(Errand::Tap);
        let has_turned = |poses: &[(f64, f64)], _| {
            poses[known..]
                .last()
                .is_some_and(|(_, yaw)| yaw.abs() > STEP)
        };
        if !session.wait_for(PATIENCE, context, has_turned)? {
            return Err(gave_up("the tracker did not turn"));
        }
        session.pause(LULL, context.control())?;
    }
    Ok(())
}

/// When the poses after `tapped` begin to turn: the line through the first two that have moved,
/// followed back to rest. That leaves out the wait for the tracker's next sample.
fn motion_shows(poses: &[(f64, f64)], tapped: f64) -> Option<f64> {
    let after = poses.partition_point(|(time, _)| *time <= tapped);
    let rest = poses.get(after.checked_sub(1)?)?.1;
    let turn = |(time, yaw): &(f64, f64)| (*time, wrap(yaw - rest).abs());
    let mut moved = poses[after..]
        .iter()
        .map(turn)
        .skip_while(|(_, turn)| *turn < REST.0);
    let (first, second) = (moved.next()?, moved.next()?);
    let start = first.0 - first.1 * (second.0 - first.0) / (second.1 - first.1);
    (second.1 > first.1 && start > tapped - 0.01).then_some(start)
}

/// `tracker` gives the tracker's share of a tap in seconds, where that is known.
fn analyse(
    [accelerometer, microphone]: [&[f32]; 2],
    rate: u32,
    tracker: impl Fn(&Tap) -> Option<f64>,
) -> Result<Series> {
    let found = tap::find(accelerometer, microphone, rate);
    if found.taps.is_empty() {
        return Err(Error::check("the accelerometer shows no tap")
            .help("check its channel: a tap must be 20 dB above its noise"));
    }
    let repeat = |tap: &Tap| {
        Some(Repeat {
            seconds: tap.at as f64 / f64::from(rate),
            latency_ms: 1e3 * (tap.heard? - tap.at) as f64 / f64::from(rate),
            tracker_ms: tracker(tap).map(|seconds| 1e3 * seconds),
        })
    };
    let repeats: Vec<Repeat> = found.taps.iter().filter_map(repeat).collect();
    Ok(Series {
        discarded: found.taps.len() - repeats.len(),
        advice: ADVICE,
        evidence: Some(latency_plot::taps(&found, rate)),
        repeats,
    })
}
