//! Headphones on a second card. The simulator's cards are 200 ppm apart, and their callbacks jitter.

mod calibrations;
mod rig_file;
mod servers;
mod work;

use std::f32::consts::TAU;

use serde_json::Value;

use crate::fixtures::sandbox::{RIG, Sandbox};

/// The loudspeakers have the same numbers on the main card.
const ON_SECOND_CARD: &str = "[headphones]\noutputs = [1, 2]\nhost = 'sim'\nbuffer = 128\n";
const ON_MAIN_CARD: &str = "[headphones]\noutputs = [5, 6]\n";

/// The second card's converters take this many milliseconds longer than the main card's 187.3 samples.
const SLOWER_MS: f64 = 2.5;
const CLOCK: &str = "[sim.headphone_card]\nppm = 200\njitter = 0.2\nlatency = 307.3\n";

const ROUTES: &str = "calibrate routes rig.toml run/x0y0.sofa";
const PLAY: &str = "play rig.toml run/x0y0.sofa tone.wav --azimuth -30 --yaw 0";

/// The test rig with a buffer of 256, and these further tables.
fn rig(tables: &str) -> String {
    RIG.replace("sample_rate", "buffer = 256\nsample_rate") + tables
}

/// A rig with two cards. The `extra` lines may begin with keys of `[sim.headphone_card]`.
fn two_cards(extra: &str) -> String {
    rig(&format!("{ON_SECOND_CARD}{CLOCK}{extra}"))
}

/// A sandbox with this rig, a run at yaw 0, and a second of a tone of 3 kHz at −20 dBFS.
fn measured(rig: &str) -> Sandbox {
    let sandbox = Sandbox::with_rig(rig);
    sandbox.write_sound("tone.wav", &[&tone(1)]);
    sandbox.run_json("measure rig.toml --out run --yaw 0");
    sandbox
}

fn tone(seconds: usize) -> Vec<f32> {
    let sample = |frame: usize| 0.1 * (TAU * (frame % 16) as f32 / 16.0).sin();
    (0..seconds * 48000).map(sample).collect()
}

/// The messages of a result's warnings that have this code, one to a line.
fn warnings(result: &Value, code: &str) -> String {
    let all = result["warnings"].as_array().unwrap().iter();
    let matching = all.filter(|warning| warning["code"] == code);
    let messages = matching.map(|warning| warning["message"].as_str().unwrap());
    messages.collect::<Vec<_>>().join("\n")
}

fn rms(signal: &[f32]) -> f32 {
    (signal.iter().map(|x| x * x).sum::<f32>() / signal.len() as f32).sqrt()
}

/// Writes `test.toml`, an experiment of four trials that compares the routes. Returns its command.
fn write_experiment(sandbox: &Sandbox) -> &'static str {
    let text = "procedure = 'yes-no'\nrepeats = 2\nloudness = -45\n\
                [[stimulus]]\nseconds = 0.05\ngap = 0.02\n[[condition]]\nazimuth = 30";
    sandbox.write("test.toml", text);
    "experiment run rig.toml test.toml --out out --dataset run/x0y0.sofa --listener a"
}
