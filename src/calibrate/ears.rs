//! Gains that make every microphone as sensitive as the first.
//!
//! One calibrator on each capsule gives that exactly. Without one, a loudspeaker in the median
//! plane does, as far as the head is symmetric. Facing it and then facing away cancels a head that
//! is turned a little, and so does a pair of loudspeakers that mirror each other.

use super::calibrator;
use crate::analysis::level::Tone;
use crate::analysis::wiring::arrivals;
use crate::dsp::fft::Fft;
use crate::dsp::{energy_db, rise, samples};
use crate::error::{Error, Result};
use crate::geometry::{Yaw, wrap};
use crate::job::Context;
use crate::measure::positioner::{HeadPositioner, nearest_yaw};
use crate::measure::recorder::TakeRecorder;
use crate::progress::Progress;
use crate::rig::calibration::{self, Balance, BalanceMethod, Corrections, Ears};
use crate::rig::{Devices, Rig};
use crate::sim::Errand;
use crate::stats::{self, rounded};
use crate::turntable::Start;

/// In Hz: below the pinnae, whose differences are the head's own and must stay.
const BALANCED_BAND: [f64; 2] = [300.0, 2000.0];

/// The direct sound: seconds before and after its edge, and those in which it is faded out.
const DIRECT: [f64; 2] = [0.001, 0.0025];
const FADE: f64 = 0.001;

/// Degrees within which two directions count as mirror images.
const MIRRORED: f64 = 1.0;

/// The seconds between the ears, over all views, that show a head which is 15° from its place.
const ASKEW: f64 = 130e-6;

pub fn measure(
    rig: &Rig,
    method: Option<BalanceMethod>,
    wait: f64,
    context: &Context,
) -> Result<Ears> {
    if rig.receiver.inputs.len() < 2 {
        return Err(rig
            .source
            .blame("receiver.inputs", "one microphone has no balance"));
    } else if method == Some(BalanceMethod::Loudspeaker) && !rig.is_binaural() {
        return Err(
            Error::input("only two ears can be balanced with a loudspeaker")
                .help("use --method calibrator"),
        );
    }
    let curves = Corrections {
        microphones: calibration::curves(rig)?,
        ..Corrections::default()
    };
    let devices = context.devices(rig);
    let mut station = super::station(rig, &devices)?;

    let mut listen = || calibrator::listen(rig, &mut station, &curves.microphones, context);
    let method = match method {
        Some(method) => method,
        None if !rig.is_binaural() || listen()?.iter().any(Option::is_some) => {
            BalanceMethod::Calibrator
        }
        None => BalanceMethod::Loudspeaker,
    };
    let levels = match method {
        BalanceMethod::Calibrator => by_calibrator(rig, &devices, wait, listen, context)?,
        BalanceMethod::Loudspeaker => {
            by_loudspeaker(rig, &devices, &mut station, &curves, context)?
        }
    };

    let balance = |(input, level): (&_, &f64)| Balance {
        input: *input,
        gain_db: rounded(levels[0] - level, 2),
    };
    Ok(Ears {
        method,
        microphones: rig
            .receiver
            .inputs
            .iter()
            .zip(&levels)
            .map(balance)
            .collect(),
    })
}

/// The microphones may come in any order.
fn by_calibrator(
    rig: &Rig,
    devices: &Devices,
    wait: f64,
    mut listen: impl FnMut() -> Result<Vec<Option<Tone>>>,
    context: &Context,
) -> Result<Vec<f64>> {
    let names = rig.names().microphones;
    let mut levels: Vec<Option<f64>> = vec![None; names.len()];
    while let Some(next) = levels.iter().position(Option::is_none) {
        context.instruct(format!("Put the calibrator on {}.", names[next]));
        devices.pretend(Errand::Calibrator(next));
        let is_new = |tones: &[Option<Tone>]| {
            tones
                .iter()
                .zip(&levels)
                .any(|(tone, level)| tone.is_some() && level.is_none())
        };
        let tones = calibrator::await_tone(wait, &names[next], &mut listen, is_new)?;
        for (level, tone) in levels.iter_mut().zip(tones) {
            *level = level.or(tone.map(|tone| tone.dbfs));
        }
    }
    Ok(levels.into_iter().flatten().collect())
}

/// Loudspeakers, each with the yaw at which to hear it, that are together symmetric to the head.
fn views(rig: &Rig) -> Option<Vec<(usize, Yaw)>> {
    let mut speakers: Vec<usize> = (0..rig.speakers.len()).collect();
    let offset = |speaker: &usize| {
        wrap(rig.speakers[*speaker].azimuth).abs() + rig.speakers[*speaker].elevation.abs()
    };
    speakers.sort_by(|a, b| offset(a).total_cmp(&offset(b)));

    let faced = |speaker: &usize| {
        let yaws = [0.0, 180.0]
            .into_iter()
            .filter_map(|turn| nearest_yaw(rig, rig.speakers[*speaker].azimuth + turn));
        Some(yaws.map(|yaw| (*speaker, yaw)).collect::<Vec<_>>()).filter(|views| !views.is_empty())
    };
    let paired = |speaker: &usize| {
        let own = &rig.speakers[*speaker];
        let mirrors = |other: &crate::rig::Speaker| {
            wrap(own.azimuth + other.azimuth)
                .abs()
                .max((own.elevation - other.elevation).abs())
                < MIRRORED
        };
        Some(vec![
            (*speaker, Yaw::ZERO),
            (rig.speakers.iter().position(mirrors)?, Yaw::ZERO),
        ])
    };
    speakers
        .iter()
        .find_map(faced)
        .or_else(|| speakers.iter().find_map(paired))
}

fn by_loudspeaker(
    rig: &Rig,
    devices: &Devices,
    station: &mut TakeRecorder,
    curves: &Corrections,
    context: &Context,
) -> Result<Vec<f64>> {
    super::require_wide_band(rig)?;
    let none = || {
        Error::input("the head can face no loudspeaker, and no two mirror each other")
            .help("use --method calibrator")
    };
    let (views, rate) = (views(rig).ok_or_else(none)?, rig.audio.sample_rate);

    let correct = curves.corrector(rate);
    let mut stage = HeadPositioner::open(rig, devices, Start::Fresh, context)?;
    let hear = |(done, (speaker, yaw)): (usize, &(usize, Yaw))| {
        context.step(
            &format!("loudspeaker {} at yaw {yaw}", rig.speakers[*speaker].name),
            done,
            views.len(),
        );
        stage.face(*yaw, &mut (), context)?;
        station.retune(super::solo(rig, *speaker));
        let mut responses = station.require(*yaw, context)?.take.responses;
        correct(&mut responses);

        let edges = arrivals(&responses.of_speaker(0), rate, |_| true);
        let ear = |ear: usize| {
            edges[ear].as_ref().map(|edge| {
                [
                    edge.seconds,
                    direct_db(responses.get(0, ear), edge.seconds, rate),
                ]
            })
        };
        ear(0)
            .zip(ear(1))
            .ok_or_else(|| Error::check("an ear hears no direct sound"))
    };
    let heard: Result<Vec<_>> = views.iter().enumerate().map(hear).collect();
    let heard = stage.finish(heard, &mut (), context)?;

    let [seconds, db] =
        [0, 1].map(|n| stats::mean(heard.iter().map(|(left, right)| right[n] - left[n])));
    if seconds.abs() > ASKEW {
        return Err(Error::check(
            "the sound does not reach both ears alike, so the head does not face where it should",
        )
        .help("`aurig check` finds the cause"));
    }
    Ok(vec![0.0, db])
}

fn direct_db(response: &[f32], edge: f64, rate: u32) -> f64 {
    let (start, end) = (
        samples(edge - DIRECT[0], rate),
        samples(edge + DIRECT[1], rate),
    );
    let fade = |n: usize| rise((end - n) as f64 / (FADE * f64::from(rate))) as f32;
    let direct: Vec<f32> = response
        .iter()
        .enumerate()
        .take(end)
        .skip(start)
        .map(|(n, x)| x * fade(n))
        .collect();
    energy_db(Fft::holding(16 * direct.len()).band_energy(&direct, BALANCED_BAND, rate))
}
