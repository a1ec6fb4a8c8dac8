//! The software method measures only aurig's own share of the latency. Made-up poses arrive at
//! random times while the real card runs. The chain's output is read before it would reach the
//! card, so nothing sounds.
//!
//! On its way to a second card the test signal is resampled, so its samples are not known in
//! advance. The right ear then bypasses the gate, and the left ear is compared with it.

use std::time::Duration;

use super::method::{LatencyMethod, MethodOptions};
use super::probe::{ChainSettings, Gate, Probe, binary_noise};
use super::series::{Repeat, Series};
use super::session::{ProbeSession, Recorded};
use crate::audio::clock_bridge::SETTLING_TIME;
use crate::audio::live::RecordMode;
use crate::audio::{Channel, ChannelMap};
use crate::clock::Clock;
use crate::dsp::{energy, gain, samples, seeded};
use crate::error::{Error, Result};
use crate::formats::track::Track;
use crate::geometry::{Pose, Position};
use crate::playback::load::Equaliser;
use crate::progress::Progress;
use crate::render::YawGrid;
use crate::rig::{Devices, Rig};
use crate::tracker;

const DEFAULT_REPEATS: usize = 100;

/// The poses alternate between these two yaws.
const CLOSED_YAW: f64 = 0.0;
const OPEN_YAW: f64 = 90.0;

/// The card gets this long to start.
const LEAD_IN_SECONDS: f64 = 0.3;

/// Poses are at least this time plus this many periods apart, so that each change of the gate is
/// complete before the next pose arrives.
const SPACING_SECONDS: f64 = 0.02;
const SPACING_PERIODS: f64 = 3.0;

/// The interpolator's weights approach their goals gradually, and get this much more time.
const INTERPOLATION_SETTLING_FRAMES: usize = 1024;

/// An equaliser has settled when this share of its response's energy has passed.
const SETTLED_ENERGY: f64 = 0.99;

/// The gate counts as changed once its new state has lasted for about this long.
const CONFIRMING_SECONDS: f64 = 0.005;

pub fn measure(
    rig: &Rig,
    devices: &Devices,
    options: &MethodOptions,
    progress: &dyn Progress,
) -> Result<Series> {
    let rate = rig.audio.sample_rate;
    let repeats = options.repeats.unwrap_or(DEFAULT_REPEATS);
    let is_bridged = rig.headphone_card.is_some();
    let channel_map = ChannelMap {
        inputs: Vec::new(),
        outputs: if is_bridged {
            Vec::new()
        } else {
            any_two_outputs(rig)?
        },
    };
    let mut cards = devices.live_cards(Position::default(), &channel_map)?;
    let mut settings = ChainSettings::of_silent_probe(rig, options.interpolate)?;
    let mut lead_in = LEAD_IN_SECONDS;
    if let Some(second) = &mut cards.headphones {
        second.record = RecordMode::OutputsAlone;
        settings.equalise_ears_alike();
        lead_in += SETTLING_TIME.as_secs_f64();
    }

    let spacing = least_spacing_seconds(&settings, cards.headphone_period(), rate);
    let track = alternating_track(repeats, lead_in, spacing);
    let tracker = devices.replay(
        "the made-up track".into(),
        track,
        &tracker::Settings::default(),
    );
    let gate = Gate {
        grid: YawGrid::new(vec![CLOSED_YAW, OPEN_YAW]),
        silent_row: 0,
        spares_right_ear: is_bridged,
    };
    let signal = test_signal(&settings, rate as usize);
    let probe = Probe::on_cards(
        &settings,
        gate,
        signal,
        cards,
        tracker.input.shared_pose.clone(),
    )?;
    let open_gate_output = probe.probe.open_gate_output().to_vec();
    let mode = if is_bridged {
        RecordMode::Nothing
    } else {
        RecordMode::OutputsAlone
    };
    let session = ProbeSession::start(probe, &channel_map, mode, rig, tracker, devices)?;

    loop {
        let done = session.poses(progress)?.len();
        if done == repeats {
            break;
        }
        progress.step("turning", done, repeats);
        session.sleep_unless_cancelled(Duration::ZERO, progress.control())?;
    }
    session.sleep_unless_cancelled(
        Duration::from_secs_f64(LEAD_IN_SECONDS + spacing),
        progress.control(),
    )?;
    let recorded = session.finish(options.record, progress)?;

    let ears = &recorded.sound.channels;
    let open_gate_output = if is_bridged {
        &ears[1]
    } else {
        &open_gate_output
    };
    let changes = gate_changes(&ears[0], open_gate_output, rate);
    let found: Vec<Repeat> = changes
        .iter()
        .filter_map(|change| latency_of(change, &recorded))
        .collect();
    Ok(Series {
        method: LatencyMethod::Software,
        discarded: repeats.saturating_sub(found.len()),
        repeats: found,
        evidence: None,
    })
}

/// Which outputs they are does not matter, since they stay silent.
fn any_two_outputs(rig: &Rig) -> Result<Vec<Channel>> {
    let all = rig.outputs();
    let outputs: Vec<Channel> = all
        .iter()
        .rev()
        .take(2)
        .map(|(channel, _)| *channel)
        .collect();
    if outputs.len() < 2 {
        return Err(Error::input("this rig has fewer than two outputs"));
    }
    Ok(outputs)
}

/// A constant shows the gate's fade directly. An equaliser may block a constant, and delays each
/// frequency differently, so it gets noise. Both signals stay well below the limiter's ceiling.
fn test_signal(settings: &ChainSettings, length: usize) -> Vec<f32> {
    let ceiling = gain(settings.ceilings.headphones.level.0) as f32;
    match settings.equaliser {
        None => vec![ceiling / 2.0; length],
        Some(_) => binary_noise(ceiling / 8.0, length),
    }
}

fn least_spacing_seconds(settings: &ChainSettings, period: usize, rate: u32) -> f64 {
    let mut settling_frames = 0;
    if let Some(Equaliser([left, _])) = &settings.equaliser {
        settling_frames += settling_length(left);
    }
    if settings.interpolate {
        settling_frames += INTERPOLATION_SETTLING_FRAMES;
    }
    SPACING_SECONDS + (SPACING_PERIODS * period as f64 + settling_frames as f64) / f64::from(rate)
}

fn settling_length(filter: &[f32]) -> usize {
    let mut missing_energy = SETTLED_ENERGY * energy(filter);
    for (index, tap) in filter.iter().enumerate() {
        missing_energy -= f64::from(*tap).powi(2);
        if missing_energy <= 0.0 {
            return index;
        }
    }
    filter.len()
}

/// Poses that open and close the gate in turn, between `spacing` and twice that many seconds apart.
fn alternating_track(count: usize, lead_in: f64, spacing: f64) -> Track {
    let mut random = seeded(0);
    let mut seconds = lead_in;
    let mut poses = Vec::new();
    for yaw in [OPEN_YAW, CLOSED_YAW].into_iter().cycle().take(count) {
        seconds += spacing * (1.0 + random.f64());
        poses.push((seconds, Pose::facing(yaw)));
    }
    Track::new(poses)
}

struct GateChange {
    /// The first frame in which the change is more than half complete.
    frame: usize,
    opens: bool,
}

/// Finds where the gate, which is closed at first, opens and closes in the `output`.
///
/// With r for the looped output of an open gate, each sample y scores (y − r / 2) · r. The score is
/// positive while the gate is more than half open. A cumulative sum of the scores (a CUSUM test)
/// finds where their sign changes for good, so the ringing of an equaliser makes no further changes.
/// With noise, the change is late by the time that half of the equaliser's energy takes to pass.
fn gate_changes(output: &[f32], open_gate_output: &[f32], rate: u32) -> Vec<GateChange> {
    let full_score = energy(open_gate_output) / open_gate_output.len() as f64 / 2.0;
    let threshold = full_score * samples(CONFIRMING_SECONDS, rate) as f64;

    let mut changes = Vec::new();
    let mut is_open = false;
    // The sum of the scores that speak for a change at the frame `candidate`.
    let mut support = 0.0;
    let mut candidate = 0;
    for (frame, (sample, open)) in output
        .iter()
        .zip(open_gate_output.iter().cycle())
        .enumerate()
    {
        let score = f64::from(sample - open / 2.0) * f64::from(*open);
        support += if is_open { -score } else { score };
        if support > threshold {
            is_open = !is_open;
            changes.push(GateChange {
                frame: candidate,
                opens: is_open,
            });
            support = 0.0;
        }
        if support <= 0.0 {
            support = 0.0;
            candidate = frame + 1;
        }
    }
    changes
}

/// A change is caused by the last pose before it that asks for that state of the gate. A pose that
/// the next one overtook causes no change, and so gives no latency.
fn latency_of(change: &GateChange, recorded: &Recorded) -> Option<Repeat> {
    let sent = recorded.sound.sent_at(change.frame as f64);
    let cause = recorded.poses.iter().rfind(|pose| {
        let opens = pose.yaw > (CLOSED_YAW + OPEN_YAW) / 2.0;
        pose.seconds <= sent && opens == change.opens
    })?;
    Some(Repeat {
        seconds: change.frame as f64 / f64::from(recorded.sound.rate),
        latency_ms: 1e3 * (sent - cause.seconds),
        tracker_ms: None,
    })
}
