//! A data folder for trying the console: the simulated rig, two sounds to play on it, and listening tests.

use std::f64::consts::TAU;
use std::path::Path;

use crate::audio::Host;
use crate::dsp::biquad::Biquad;
use crate::dsp::{gain, noise, peak, rise, samples, seeded};
use crate::error::Result;
use crate::files;
use crate::formats::sound::Sound;
use crate::job::init::Template;
use crate::rig::Rig;

const FOLDER: &str = "aurig-data";
const RATE: u32 = 48000;
const PEAK_DB: f64 = -12.0;

/// Each sound is eight beats of so many seconds.
const BEAT: f64 = 0.4;

macro_rules! built_in {
    ($($name:literal),*) => {
        [$((concat!($name, ".toml"), include_str!(concat!("../../experiments/", $name, ".toml")))),*]
    };
}

const EXPERIMENTS: [(&str, &str); 10] = built_in![
    "abx",
    "choice",
    "image-shift",
    "marker",
    "paired",
    "pointing",
    "rating",
    "threshold-2afc",
    "threshold-yes-no",
    "yes-no"
];

/// Files that are there already stay as they are.
pub fn furnish(folder: Option<&Path>) -> Result<Rig> {
    let folder = folder.unwrap_or(Path::new(FOLDER));
    let path = folder.join("simulated.toml");
    files::create_folder(&folder.join("sounds"))?;
    if !path.exists() {
        files::replace(&path, Template::Simulated.text().as_bytes())?;
    }
    files::create_folder(&folder.join("experiments"))?;
    for (name, text) in EXPERIMENTS {
        let path = folder.join("experiments").join(name);
        if !path.exists() {
            files::replace(&path, text.as_bytes())?;
        }
    }
    for (name, mut signal) in [("bursts.wav", bursts()), ("chimes.wav", chimes())] {
        let (path, scale) = (
            folder.join("sounds").join(name),
            gain(PEAK_DB) as f32 / peak(&signal),
        );
        signal.iter_mut().for_each(|x| *x *= scale);
        if !path.exists() {
            Sound {
                rate: RATE,
                channels: vec![signal],
            }
            .write(&path)?;
        }
    }

    let rig = Rig::load(&path)?;
    if rig.audio.host != Host::Sim || rig.turntable.kind.is_hardware() {
        let error = rig
            .source
            .blame("audio.host", "this rig is no longer simulated");
        return Err(error.help("to serve it all the same, name it: `aurig serve RIG`"));
    }
    Ok(rig)
}

/// `sample` is given the beat, and the seconds since it began.
fn beats(mut sample: impl FnMut(usize, f64) -> f64) -> Vec<f32> {
    let length = samples(BEAT, RATE);
    let faded = |n: usize| {
        let time = (n % length) as f64 / f64::from(RATE);
        (rise(time / 0.003) * rise((BEAT - time) / 0.05) * sample(n / length, time)) as f32
    };
    (0..8 * length).map(faded).collect()
}

fn bursts() -> Vec<f32> {
    let mut random = seeded(0);
    let mut signal = beats(|_, time| rise((0.2 - time) / 0.02) * f64::from(noise(&mut random)));
    Biquad::shelf(800.0, 0.25, RATE).filter(&mut signal);
    signal
}

fn chimes() -> Vec<f32> {
    const SEMITONES: [f64; 8] = [0.0, 4.0, 7.0, 12.0, 9.0, 7.0, 4.0, 2.0];
    beats(|beat, time| {
        let hertz = 330.0 * (SEMITONES[beat] / 12.0).exp2();
        let partial = |n: f64| (TAU * n * hertz * time).sin() * (-time * (4.0 + 2.0 * n)).exp() / n;
        (1..=16).map(f64::from).map(partial).sum()
    })
}
