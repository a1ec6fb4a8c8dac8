//! Fills a data folder for trying the console, with the simulated rig, two sounds and the example
//! listening tests.

use std::f64::consts::TAU;
use std::path::Path;

use crate::audio::Host;
use crate::dsp::biquad::Biquad;
use crate::dsp::{gain, noise, peak, rise, samples, seeded};
use crate::error::Result;
use crate::files;
use crate::formats::sound::Sound;
use crate::job::init::RigTemplate;
use crate::rig::Rig;

const DEFAULT_FOLDER: &str = "aurig-data";
const SAMPLE_RATE: u32 = 48000;

/// The peak level of each sound in dBFS.
const PEAK_DB: f64 = -12.0;

/// Each sound consists of this many beats.
const BEATS: usize = 8;
const BEAT_SECONDS: f64 = 0.4;

/// Each beat fades in and out, so that it does not click.
const FADE_IN_SECONDS: f64 = 0.003;
const FADE_OUT_SECONDS: f64 = 0.05;

/// Pairs the file name of each experiment in the folder `experiments` with the file's text.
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

/// Writes the files that the folder does not have yet, and loads the simulated rig.
pub fn create(folder: Option<&Path>) -> Result<Rig> {
    let folder = folder.unwrap_or(Path::new(DEFAULT_FOLDER));
    let rig_file = folder.join("simulated.toml");
    let sounds = folder.join("sounds");
    let experiments = folder.join("experiments");

    files::create_folder(&sounds)?;
    write_text_if_missing(&rig_file, RigTemplate::Simulated.text())?;
    files::create_folder(&experiments)?;
    for (name, text) in EXPERIMENTS {
        write_text_if_missing(&experiments.join(name), text)?;
    }
    write_sound_if_missing(&sounds.join("bursts.wav"), bursts())?;
    write_sound_if_missing(&sounds.join("chimes.wav"), chimes())?;
    load_simulated_rig(&rig_file)
}

fn write_text_if_missing(path: &Path, text: &str) -> Result<()> {
    if path.exists() {
        return Ok(());
    }
    files::replace(path, text.as_bytes())
}

fn write_sound_if_missing(path: &Path, mut signal: Vec<f32>) -> Result<()> {
    if path.exists() {
        return Ok(());
    }
    let scale = gain(PEAK_DB) as f32 / peak(&signal);
    for sample in &mut signal {
        *sample *= scale;
    }
    let sound = Sound {
        rate: SAMPLE_RATE,
        channels: vec![signal],
    };
    sound.write(path)
}

/// The user may have edited the rig file. A daemon drives real devices only if its rig was named.
fn load_simulated_rig(path: &Path) -> Result<Rig> {
    let rig = Rig::load(path)?;
    if rig.audio.host != Host::Sim || rig.turntable.kind.is_hardware() {
        let error = rig
            .source
            .error_at("audio.host", "this rig is no longer simulated");
        return Err(error.help("to serve it all the same, name it: `aurig serve RIG`"));
    }
    Ok(rig)
}

/// A sound of faded beats. `waveform` is given the beat's index, and the seconds since the beat
/// began.
fn beats(mut waveform: impl FnMut(usize, f64) -> f64) -> Vec<f32> {
    let beat_length = samples(BEAT_SECONDS, SAMPLE_RATE);
    let mut signal = Vec::with_capacity(BEATS * beat_length);
    for beat in 0..BEATS {
        for n in 0..beat_length {
            let time = n as f64 / f64::from(SAMPLE_RATE);
            let fade_in = rise(time / FADE_IN_SECONDS);
            let fade_out = rise((BEAT_SECONDS - time) / FADE_OUT_SECONDS);
            signal.push((fade_in * fade_out * waveform(beat, time)) as f32);
        }
    }
    signal
}

/// Bursts of noise, which a shelving filter makes less harsh.
fn bursts() -> Vec<f32> {
    const BURST_SECONDS: f64 = 0.2;
    const RELEASE_SECONDS: f64 = 0.02;
    let mut random = seeded(0);
    let mut signal = beats(|_, time| {
        let envelope = rise((BURST_SECONDS - time) / RELEASE_SECONDS);
        envelope * f64::from(noise(&mut random))
    });
    Biquad::shelf(800.0, 0.25, SAMPLE_RATE).filter(&mut signal);
    signal
}

/// A melody of struck notes. The higher a partial is, the weaker it is and the faster it decays.
fn chimes() -> Vec<f32> {
    const ROOT_HERTZ: f64 = 330.0;
    const SEMITONES: [f64; BEATS] = [0.0, 4.0, 7.0, 12.0, 9.0, 7.0, 4.0, 2.0];
    const PARTIALS: u32 = 16;
    beats(|beat, time| {
        let hertz = ROOT_HERTZ * (SEMITONES[beat] / 12.0).exp2();
        let partial = |n: f64| {
            let decay = (-time * (4.0 + 2.0 * n)).exp();
            (TAU * n * hertz * time).sin() * decay / n
        };
        (1..=PARTIALS).map(f64::from).map(partial).sum()
    })
}
