//! The hands-free method: the turntable swings the manikin, which wears tracker and headphones.

use std::f64::consts::TAU;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use super::probe::{self, Gate, Session};
use super::{Repeat, Request, Series};
use crate::analysis::latency::turning::{self, Bearing, MARKER, TONES};
use crate::audio::live::{Keep, Recording};
use crate::audio::{ChannelMap, Host};
use crate::clock::Clock;
use crate::dsp::{gain, seeded};
use crate::error::{Error, Result};
use crate::geometry::{Position, wrap};
use crate::job::Context;
use crate::measure::positioner::HeadPositioner;
use crate::present::latency_plot;
use crate::progress::Progress;
use crate::render::Grid;
use crate::rig::Rig;
use crate::turntable::{Kind, Start, Table};

/// The table goes up to so many degrees to either side. It falls short by a varying amount, and
/// rests for a varying time, so that passes do not fall into step with poses and blocks.
const SWING: f64 = 24.0;
const SHORTFALL: f64 = 4.0;
const REST_SECONDS: Range<f64> = 0.5..0.7;

/// The speed of a pass is taken over so many degrees to either side of the middle.
const TIMED: f64 = 8.0;

const LOWEST_RATE: u32 = 16000;

const ADVICE: &str = "check that the ears hear both the headphones and the frontal loudspeaker well above the table's motor";

/// One way, as the frames of the recording that it spans.
type Pass = Range<usize>;

pub fn measure(rig: &Rig, request: &Request, repeats: usize, context: &Context) -> Result<Series> {
    let (rate, middle) = (rig.audio.sample_rate, middle(rig)?);
    let off_axis =
        |own: &&crate::rig::Speaker| wrap(own.azimuth - middle).abs() + own.elevation.abs();
    let speaker = rig
        .speakers
        .iter()
        .min_by(|a, b| off_axis(a).total_cmp(&off_axis(b)));
    let earphones = rig.require_headphones()?.outputs.iter().copied();
    let patch = ChannelMap {
        inputs: rig.receiver.inputs.clone(),
        outputs: earphones.chain(speaker.map(|own| own.output)).collect(),
    };
    let tones = |all: &[f64], level: f64| {
        let sample = |n: u32| {
            all.iter()
                .map(|own| (TAU * own * f64::from(n) / f64::from(rate)).sin())
                .sum::<f64>()
        };
        (0..rate)
            .map(|n| (gain(level) * sample(n) / all.len() as f64) as f32)
            .collect()
    };
    let gate = Gate {
        grid: Grid::new(vec![90.0, 270.0]).without_hysteresis(),
        silent: 1,
        signals: vec![
            tones(&[MARKER], rig.headphone_level()),
            tones(&TONES, rig.sweep.level),
        ],
    };

    let devices = context.devices(rig);
    let card = devices.live_card(Position::default(), &patch)?;
    let tracker = probe::tracker(rig, &devices)?;
    let mut stage = HeadPositioner::open(rig, &devices, Start::Fresh, context)?;
    let swung = stage
        .table
        .as_mut()
        .ok_or_else(|| Error::input("this rig has no turntable"))
        .and_then(|table| {
            table.travel(middle, &mut (), context.control())?;
            let session =
                Session::start(rig, &devices, (card, &patch), tracker, gate, Keep::Inputs)?;
            let own_clock = std::mem::replace(&mut table.clock, Rc::<Session>::clone(&session));
            let passes = swing(
                table,
                (middle, rig.turntable.kind.step()),
                &session,
                repeats + 1,
                context,
            );
            table.clock = own_clock;
            let recorded = session.finish(request.record.as_deref(), context);
            passes.and_then(|passes| Ok((recorded?, passes)))
        });
    let ((recording, poses), passes) = stage.finish(swung, &mut (), context)?;
    Ok(analyse(&recording, &poses, &passes, rate))
}

/// The yaw nearest to 0 around which the table can swing.
fn middle(rig: &Rig) -> Result<f64> {
    let ([low, high], kind) = (rig.turntable.limits, rig.turntable.kind);
    let refuse = |key: &str, what: &str| {
        Err(rig
            .source
            .blame(key, format!("the hands-free method needs {what}")))
    };
    if !kind.has_motor() {
        refuse("turntable.kind", "a turntable with a motor")
    } else if (kind == Kind::Sim) != (rig.audio.host == Host::Sim) {
        refuse(
            "turntable.kind",
            "a table and a card that are both real or both simulated",
        )
    } else if !rig.is_binaural() {
        refuse("receiver.inputs", "two ears")
    } else if rig.audio.sample_rate < LOWEST_RATE {
        refuse("audio.sample_rate", &format!("{LOWEST_RATE} Hz or more"))
    } else if high.floor() - low.ceil() < 2.0 * SWING {
        refuse("turntable.limits", &format!("{}° of travel", 2.0 * SWING))
    } else {
        Ok(0f64.clamp(low.ceil() + SWING, high.floor() - SWING))
    }
}

fn swing(
    table: &mut Table,
    (middle, step): (f64, f64),
    session: &Session,
    count: usize,
    context: &Context,
) -> Result<Vec<Pass>> {
    let (mut resting, mut turning) = (seeded(0), seeded(1));
    let mut rest = || {
        let seconds = REST_SECONDS.start + (REST_SECONDS.end - REST_SECONDS.start) * resting.f64();
        session.pause(Duration::from_secs_f64(seconds), context.control())
    };
    session.require_poses(context)?;
    rest()?;
    session.zero();

    let mut ends = Vec::new();
    for done in 0..=count {
        context.step(&format!("swing {}", done + 1), done, count + 1);
        let reach = SWING - (SHORTFALL * turning.f64() / step).round() * step;
        table.travel(
            middle + [-reach, reach][done % 2],
            &mut (),
            context.control(),
        )?;
        rest()?;
        ends.push(session.frames());
        let turned = session
            .poses(context)?
            .last()
            .map_or(0.0, |(_, yaw)| yaw.abs());
        if turned < reach / 2.0 {
            return Err(Error::check(format!(
                "the table has turned by {reach:.1}°, and the tracker by {turned:.1}°"
            ))
            .help("put the tracker on the manikin"));
        }
    }
    Ok(ends.windows(2).map(|pair| pair[0]..pair[1]).collect())
}

/// When the poses passed `yaw`, between two of them.
fn crossing(poses: &[(f64, f64)], yaw: f64) -> Option<f64> {
    let pair = poses
        .windows(2)
        .find(|pair| (pair[0].1 < yaw) != (pair[1].1 < yaw))?;
    let [(since, from), (until, to)] = [pair[0], pair[1]];
    Some(since + (until - since) * (yaw - from) / (to - from))
}

/// What one pass shows. Times are in seconds.
struct Passing {
    /// In the recording.
    marker: f64,
    /// From the pose that passed the middle to the marker at the ear.
    downstream: f64,
    /// In degrees a second.
    speed: f64,
}

fn analyse(recording: &Recording, poses: &[(f64, f64)], passes: &[Pass], rate: u32) -> Series {
    let ears = [&recording.channels[0][..], &recording.channels[1]];
    let passing = |pass: &Pass| {
        let marker = turning::marker(ears[0], pass.clone(), rate)? as f64;
        let since = recording.captured_at(pass.start as f64);
        let poses = &poses[poses
            .partition_point(|(time, _)| *time < since)
            .saturating_sub(1)..];
        let seconds = (crossing(poses, TIMED)? - crossing(poses, -TIMED)?).abs();
        Some(Passing {
            marker: marker / f64::from(rate),
            downstream: recording.captured_at(marker) - crossing(poses, 0.0)?,
            speed: 2.0 * TIMED / seconds.max(0.01),
        })
    };
    let passings: Vec<Option<Passing>> = passes.iter().map(passing).collect();

    let bearing = Bearing::new(ears, rate);
    let mut fits = Vec::new();
    let repeat = |pair: &[Option<Passing>]| {
        let [there, back] = [pair[0].as_ref()?, pair[1].as_ref()?];
        let (markers, speeds) = ([there.marker, back.marker], [there.speed, back.speed]);
        let fit = bearing.latency(markers, speeds)?;
        let latency = fit.seconds;
        fits.push(fit);
        Some(Repeat {
            seconds: back.marker,
            latency_ms: 1e3 * latency,
            tracker_ms: Some(1e3 * (latency - (there.downstream + back.downstream) / 2.0)),
        })
    };
    let repeats: Vec<Repeat> = passings.windows(2).filter_map(repeat).collect();
    Series {
        discarded: passes.len() - 1 - repeats.len(),
        advice: ADVICE,
        evidence: Some(latency_plot::fits(&fits)),
        repeats,
    }
}
