//! Measures the built-in simulated rig, and makes a picture and a sound from the stored dataset.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::Context;
use super::Outcome;
use super::init::Template;
use crate::dsp::biquad::Biquad;
use crate::dsp::convolve::convolve;
use crate::dsp::{Responses, energy, energy_db, gain, noise, peak, rise, samples, seeded};
use crate::error::{Error, Result};
use crate::formats::sofa::Reader;
use crate::formats::sound::Sound;
use crate::geometry::Yaw;
use crate::measure;
use crate::present::plot::{self, Axis, BLUE, Line, Panel, RED};
use crate::present::text;
use crate::rig::Rig;

const STEP_DEGREES: usize = 15;

/// Each loudspeaker in turn plays two bursts within this time.
const SECONDS_PER_SPEAKER: f64 = 0.6;
const PEAK_DB: f64 = -12.0;

#[derive(Debug, Serialize)]
pub struct Demo {
    #[serde(flatten)]
    pub summary: measure::Summary,
    pub picture: PathBuf,
    pub sound: PathBuf,
}

pub fn run(out: &Path, context: &Context) -> Result<Outcome> {
    let demo = measure_simulated_rig(out, context)?;
    Outcome::checked(
        &demo,
        |rows, demo| {
            text::measure::summary(rows, &demo.summary);
            rows.add("Picture", demo.picture.display())
                .add("For headphones", demo.sound.display());
        },
        demo.summary.passed,
    )
}

pub fn measure_simulated_rig(out: &Path, context: &Context) -> Result<Demo> {
    let mut rig = Rig::parse(Path::new("simulated.toml"), Template::Simulated.text())?;
    rig.calibration.apply = false;
    let request = measure::Request {
        out: out.to_owned(),
        yaw: Some(
            (0..360)
                .step_by(STEP_DEGREES)
                .map(|degrees| Yaw::from(f64::from(degrees)))
                .collect(),
        ),
        ..measure::Request::default()
    };
    let summary = measure::run(&rig, &request, context)?;

    let dataset = summary
        .dataset
        .as_ref()
        .ok_or_else(|| Error::audio("the simulated rig gave no good take"))?;
    let reader = Reader::open(dataset)?;
    let facing_front = reader.measurement(0)?;
    let (picture, sound) = (out.join("responses.svg"), out.join("binaural.wav"));
    let rate = rig.audio.sample_rate;
    plot::write(
        &picture,
        &[
            arrivals(&reader, &summary.yaws.0)?,
            decay(&facing_front.to_channels(0), rate),
        ],
    )?;
    tour(&facing_front, rate).write(&sound)?;
    Ok(Demo {
        summary,
        picture,
        sound,
    })
}

fn ear(receiver: usize, labelled: bool, points: Vec<(f64, f64)>) -> Line {
    let (label, colour) = [("left ear", BLUE), ("right ear", RED)][receiver];
    Line {
        label: labelled.then(|| label.to_owned()),
        colour,
        points,
    }
}

/// The first loudspeaker's direct sound, one trace per yaw.
fn arrivals(reader: &Reader, yaws: &[Yaw]) -> Result<Panel> {
    let mut lines = Vec::new();
    let mut scale = None;
    for (index, yaw) in yaws.iter().enumerate().step_by(2) {
        let ears = reader.measurement(index)?.to_channels(0);
        let scale = *scale.get_or_insert(STEP_DEGREES as f64 / f64::from(peak(&ears[0])));
        for (receiver, response) in ears.iter().enumerate() {
            let point = |(n, x): (usize, &f32)| {
                (
                    1e3 * n as f64 / reader.rate,
                    yaw.degrees() + 0.7 * scale * f64::from(*x),
                )
            };
            lines.push(ear(
                receiver,
                index == 0,
                response.iter().enumerate().map(point).collect(),
            ));
        }
    }
    Ok(Panel {
        logarithmic: false,
        title: "The frontal loudspeaker as the head turns".into(),
        x: Axis {
            label: "Time (ms)",
            range: 5.0..9.0,
        },
        y: Axis {
            label: "Yaw (degrees to the left)",
            range: -20.0..380.0,
        },
        lines,
    })
}

fn decay(ears: &[Vec<f32>], rate: u32) -> Panel {
    let millisecond = samples(0.001, rate);
    let line = |(receiver, response): (usize, &Vec<f32>)| {
        let level = |(n, block): (usize, &[f32])| {
            (
                n as f64,
                energy_db(energy(block) / energy(response)).max(-110.0),
            )
        };
        ear(
            receiver,
            true,
            response
                .chunks(millisecond)
                .enumerate()
                .map(level)
                .collect(),
        )
    };
    Panel {
        logarithmic: false,
        title: "Its decay at yaw 0, down to the noise".into(),
        x: Axis {
            label: "Time (ms)",
            range: 0.0..(ears[0].len() / millisecond) as f64,
        },
        y: Axis {
            label: "Energy per ms (dB)",
            range: -110.0..0.0,
        },
        lines: ears.iter().enumerate().map(line).collect(),
    }
}

/// Bursts of noise that go once around the ring, for headphones.
fn tour(responses: &Responses, rate: u32) -> Sound {
    let turn = samples(SECONDS_PER_SPEAKER, rate);
    let mut random = seeded(0);
    let envelope = |n: usize| {
        let share = (n % (turn / 2)) as f64 / (turn / 2) as f64;
        rise(share / 0.02) * rise((0.5 - share) / 0.3)
    };
    let mut bursts: Vec<f32> = (0..turn)
        .map(|n| envelope(n) as f32 * noise(&mut random))
        .collect();
    Biquad::shelf(800.0, 0.25, rate).filter(&mut bursts);

    let mut channels = vec![vec![0.0; turn * responses.speakers() + responses.length()]; 2];
    for (speaker, ears) in responses.by_speaker().enumerate() {
        for (channel, response) in channels.iter_mut().zip(ears) {
            let heard = convolve(&bursts, response);
            channel[speaker * turn..]
                .iter_mut()
                .zip(heard)
                .for_each(|(sample, x)| *sample += x);
        }
    }
    let scale = gain(PEAK_DB) as f32 / peak(&channels.concat());
    channels
        .iter_mut()
        .flatten()
        .for_each(|sample| *sample *= scale);
    Sound { rate, channels }
}
