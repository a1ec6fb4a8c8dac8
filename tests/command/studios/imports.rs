//! Imports and derived files.

mod derived;
mod recordings;
mod response_files;

use serde_json::Value;

use crate::fixtures::sandbox::Sandbox;

/// The codes of the warnings of `import` or `derive`.
fn notices(result: &Value) -> Vec<&str> {
    let all = result["notices"].as_array().unwrap().iter();
    all.map(|notice| notice["code"].as_str().unwrap()).collect()
}

/// The responses of a room dataset's first yaw, by loudspeaker and receiver, read with netCDF alone.
fn stored(sandbox: &Sandbox, file: &str) -> Vec<Vec<Vec<f32>>> {
    let sofa = sandbox.open_sofa(file);
    let [receivers, taps, speakers] =
        ["R", "N", "E"].map(|name| sofa.dimension(name).unwrap().len());
    let values: Vec<f32> = sofa.variable("Data.IR").unwrap().get_values(..).unwrap();
    let response = |speaker: usize, receiver: usize| -> Vec<f32> {
        let at = |tap| values[(receiver * taps + tap) * speakers + speaker];
        (0..taps).map(at).collect()
    };
    (0..speakers)
        .map(|speaker| {
            (0..receivers)
                .map(|receiver| response(speaker, receiver))
                .collect()
        })
        .collect()
}

/// The loudspeakers' names in a dataset, with commas between them.
fn names(sandbox: &Sandbox, file: &str) -> String {
    let sofa = sandbox.open_sofa(file);
    let value = sofa.attribute("SpeakerNames").unwrap().value().unwrap();
    String::try_from(value).unwrap().replace('\n', ",")
}

/// Each loudspeaker's azimuth and elevation.
fn directions(sandbox: &Sandbox, file: &str) -> Vec<[f64; 2]> {
    let places = sandbox.sofa_variable(file, "EmitterPosition");
    places.chunks(3).map(|place| [place[0], place[1]]).collect()
}

fn pulse(length: usize, at: usize, height: f32) -> Vec<f32> {
    let mut samples = vec![0.0; length];
    samples[at] = height;
    samples
}

fn peak_index(signal: &[f32]) -> usize {
    let louder = |a: &usize, b: &usize| signal[*a].abs().total_cmp(&signal[*b].abs());
    (0..signal.len()).max_by(louder).unwrap()
}

fn write_channels(sandbox: &Sandbox, name: &str, channels: &[Vec<f32>]) {
    std::fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
    let slices: Vec<&[f32]> = channels.iter().map(Vec::as_slice).collect();
    sandbox.write_sound(name, &slices);
}

/// The gain in dB at one frequency, for a sample rate of 48 kHz.
fn level_db(response: &[f32], hertz: f64) -> f64 {
    10.0 * crate::fixtures::signals::power(response, hertz, 48000.0).log10()
}
