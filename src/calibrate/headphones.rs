//! The headphones' responses on the head, over several seatings (Satongar 2016).

use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use serde::Serialize;

use crate::analysis::equaliser::{Levels, Method};
use crate::analysis::fault::Fault;
use crate::analysis::judge::Judged;
use crate::analysis::schedule::Mode;
use crate::audio::Host;
use crate::dsp::energy;
use crate::dsp::sweep::Law;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::Headphones;
use crate::geometry::Yaw;
use crate::job::Context;
use crate::measure::provenance;
use crate::measure::recorder::TakeRecorder;
use crate::progress::Progress;
use crate::rig::{Rig, Speaker};
use crate::sim::Errand;
use crate::stats::{self, rounded};

const SWEEP_SECONDS: f64 = 1.0;
const RESPONSE_SECONDS: f64 = 0.085;

/// Without a loopback, time zero is put this many metres before the sound's arrival.
const NOMINAL_DISTANCE: f64 = 0.3;

/// In Hz. A seating is poor if it is this many dB from the typical one there, as with a leak.
const SEATING_BAND: [f64; 2] = [100.0, 2000.0];
const POOR_SEATING_DB: f64 = 3.0;

#[derive(Debug, Serialize)]
pub struct Seatings {
    pub seatings: usize,
    pub sample_rate: u32,
    pub samples: usize,
    /// Left and right: the standard deviation of the level from 100 Hz to 2 kHz.
    pub spread_db: [f64; 2],
}

pub fn measure(
    rig: &Rig,
    seatings: u32,
    pause: Option<f64>,
    file: &Path,
    context: &Context,
) -> Result<Seatings> {
    let (played, rate) = (as_speakers(rig)?, rig.audio.sample_rate);
    files::refuse_overwriting(file, [&rig.source.path])?;
    files::create_folder(files::folder_of(file))?;
    let corrections = super::microphones(rig, context)?;
    let correct = corrections.corrector(rate);

    let devices = context.devices(rig);
    let mut station = super::station(&played, &devices)?;

    let mut responses: Vec<[Vec<f32>; 2]> = Vec::new();
    for done in 0..seatings as usize {
        context.step(&format!("seating {}", done + 1), done, seatings as usize);
        let request = if done == 0 {
            "Put the headphones on the head"
        } else {
            "Take the headphones off, and put them on again"
        };
        match pause {
            Some(seconds) => {
                context.instruct(format!("{request}, within {seconds} s."));
                devices
                    .clock()
                    .pause(Duration::from_secs_f64(seconds), context.control())?;
            }
            None if rig.audio.host == Host::Sim => {}
            None => context
                .person
                .confirm(request, context.control())
                .map_err(|error| error.help("or give --pause"))?,
        }
        devices.pretend(Errand::ReseatHeadphones);

        let mut pair = seat(&mut station, context)?.responses;
        correct(&mut pair);
        responses.push([0, 1].map(|side| pair.get(side, side).to_vec()));
    }

    let mut attributes =
        provenance::attributes(rig, &corrections, [Timestamp::now(); 2], "estimated");
    attributes.extend([
        (
            "Title",
            format!("Headphones on {}", rig.receiver.name)
                .trim_end_matches(" on ")
                .to_owned(),
        ),
        ("ReceiverDescription", rig.receiver.name.clone()),
        ("EmitterDescription", "left and right earphone".into()),
    ]);
    Headphones {
        rate,
        responses: &responses,
        attributes,
    }
    .write(file)?;
    Ok(Seatings {
        seatings: responses.len(),
        sample_rate: rate,
        samples: responses[0][0].len(),
        spread_db: [0, 1].map(|side| spread(&responses, side, rate, context)),
    })
}

/// The rig with its earphones in place of its loudspeakers.
pub fn as_speakers(rig: &Rig) -> Result<Rig> {
    let headphones = rig.require_headphones()?;
    if !rig.is_binaural() {
        return Err(rig
            .source
            .blame("receiver.inputs", "headphones are measured with two ears"));
    }
    let earphone = |(output, (name, azimuth)): (&_, (&str, f64))| Speaker {
        name: name.to_owned(),
        output: *output,
        azimuth,
        elevation: 0.0,
        distance: NOMINAL_DISTANCE,
    };

    let mut played = rig.clone();
    played.speakers = headphones
        .outputs
        .iter()
        .zip([("left earphone", 90.0), ("right earphone", -90.0)])
        .map(earphone)
        .collect();
    let sweep = &mut played.sweep;
    (sweep.kind, sweep.mode, sweep.seconds, sweep.response) = (
        Law::Exponential,
        Mode::Sequential,
        SWEEP_SECONDS,
        RESPONSE_SECONDS,
    );
    sweep.level = rig.headphone_level();
    // The sound arrives at once, so a band edge would ring before time zero and be cut off.
    sweep.band = Some([20.0, (f64::from(rig.audio.sample_rate) / 2.0).min(24000.0)]);
    Ok(played)
}

/// One take of both earphones, on a station that is tuned to them.
pub fn seat(station: &mut TakeRecorder, context: &Context) -> Result<Judged> {
    // Each earphone is meant to be silent at the other ear.
    station.judge.excuses = Box::new(
        |fault| matches!(fault, Fault::Noisy { speaker, microphone, .. } if speaker != microphone),
    );
    let crossed = || {
        Error::check("the left earphone sounds at the right ear")
            .help("turn the headphones around, or exchange their `outputs`")
    };
    let accepted = match station.take(Yaw::ZERO, context)? {
        Ok(accepted) => accepted,
        Err(finding) if finding.code == Code::LowSnr => {
            return Err(Error::check(finding.message).help(
                "are the headphones on the wrong way round? If not, raise `level` in [headphones]",
            ));
        }
        Err(finding) => return Err(Error::check(finding.message)),
    };
    let responses = &accepted.take.responses;
    if (0..2).any(|side| energy(responses.get(side, side)) < energy(responses.get(side, 1 - side)))
    {
        return Err(crossed());
    }
    Ok(accepted.take)
}

/// Also warns of each seating that stands out.
fn spread(responses: &[[Vec<f32>; 2]], side: usize, rate: u32, context: &Context) -> f64 {
    let level =
        |pair: &[Vec<f32>; 2]| Levels::of(&[&pair[side]], Method::LogMean, rate).mean(SEATING_BAND);
    let levels: Vec<f64> = responses.iter().map(level).collect();
    let typical = stats::median(levels.iter().copied());
    for (n, level) in levels
        .iter()
        .enumerate()
        .filter(|(_, level)| (*level - typical).abs() > POOR_SEATING_DB)
    {
        let message = format!(
            "seating {} is {:.1} dB from the others on the {}",
            n + 1,
            level - typical,
            ["left", "right"][side]
        );
        context.warn(Code::PoorSeating, message);
    }
    rounded(stats::deviation(&levels), 2)
}
