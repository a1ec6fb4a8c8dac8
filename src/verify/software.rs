//! aurig's own share. Made-up poses arrive at random times while the real card runs, and the
//! renderer's output is read before it would reach the card. Nothing sounds.

use std::time::Duration;

use super::probe::{Gate, Session};
use super::{Repeat, Request, Series};
use crate::audio::ChannelMap;
use crate::audio::live::Keep;
use crate::clock::Clock;
use crate::dsp::{gain, seeded};
use crate::error::{Error, Result};
use crate::formats::track::Track;
use crate::geometry::{Pose, Position};
use crate::job::Context;
use crate::progress::Progress;
use crate::render::Grid;
use crate::rig::Rig;
use crate::tracker::Settings;

/// Poses are at least so many seconds and periods apart, and up to twice that.
const APART: (f64, f64) = (0.02, 3.0);

/// The card gets this long to start.
const LEAD_IN: f64 = 0.3;

pub fn measure(rig: &Rig, request: &Request, repeats: usize, context: &Context) -> Result<Series> {
    let rate = rig.audio.sample_rate;
    let outputs: Vec<_> = rig
        .outputs()
        .iter()
        .rev()
        .take(2)
        .map(|own| own.0)
        .collect();
    if outputs.len() < 2 {
        return Err(Error::input("this rig has fewer than two outputs"));
    }
    let patch = ChannelMap {
        inputs: Vec::new(),
        outputs,
    };
    let devices = context.devices(rig);
    let card = devices.live_card(Position::default(), &patch)?;

    let apart = APART.0 + APART.1 * card.period() as f64 / f64::from(rate);
    let (mut random, mut time) = (seeded(0), LEAD_IN);
    let pose = |n: usize| {
        time += apart * (1.0 + random.f64());
        (time, Pose::facing([90.0, 0.0][n % 2]))
    };
    let track = Track::new((0..repeats).map(pose).collect());
    let level = gain(rig.playback.headphone_limit.0) as f32 / 2.0;
    let gate = Gate {
        grid: Grid::new(vec![0.0, 90.0]),
        silent: 0,
        signals: vec![vec![level; rate as usize]],
    };
    let tracker = devices.replay("the made-up track".into(), track, &Settings::default());
    let session = Session::start(
        rig,
        &devices,
        (card, &patch),
        tracker,
        gate,
        Keep::OutputsAlone,
    )?;

    loop {
        let done = session.poses(context)?.len();
        if done == repeats {
            break;
        }
        context.step("turning", done, repeats);
        session.pause(Duration::ZERO, context.control())?;
    }
    session.pause(Duration::from_secs_f64(LEAD_IN + apart), context.control())?;
    let (recording, poses) = session.finish(request.record.as_deref(), context)?;

    let output = &recording.channels[0];
    let is_on = |n: usize| output[n] > level / 2.0;
    let changes = (1..output.len()).filter(|n| is_on(n - 1) != is_on(*n));
    // A change answers the last pose of its kind before it. One that was overtaken has no answer.
    let repeat = |frame: usize| {
        let sent = recording.sent_at(frame as f64);
        let cause = |(time, yaw): &&(f64, f64)| *time <= sent && (*yaw > 45.0) == is_on(frame);
        Some(Repeat {
            seconds: frame as f64 / f64::from(rate),
            latency_ms: 1e3 * (sent - poses.iter().rfind(cause)?.0),
            tracker_ms: None,
        })
    };
    let found: Vec<Repeat> = changes.filter_map(repeat).collect();
    Ok(Series {
        discarded: repeats.saturating_sub(found.len()),
        advice: "the computer is too busy",
        evidence: None,
        repeats: found,
    })
}
