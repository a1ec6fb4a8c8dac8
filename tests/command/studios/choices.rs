//! Surround layouts, the LFE channel, channel masks, and loudspeakers that are chosen by name.

mod by_name;
mod live;
mod masks;
mod ranges;

use serde_json::Value;

use crate::fixtures::assertions::assert_same;
use crate::fixtures::sandbox::Sandbox;

/// The options of `synth` for a 7.1.4 room whose order is not that of a WAV file. The subwoofer stands
/// in the direction of the centre loudspeaker.
const STUDIO: &str = "--speakers 0,0,30,-30,90,-90,135,-135,45@40,-45@40,135@40,-135@40 \
    --names Sub,C,L,R,Ls,Rs,Lb,Rb,Ltf,Rtf,Ltb,Rtb --subwoofers Sub --distance 1.5,2,2,2,2,2,2,2,2,2,2,2";

/// For each channel of a 7.1.4 file, the index of its loudspeaker in [`STUDIO`].
const IN_STUDIO: [usize; 12] = [2, 3, 1, 0, 6, 7, 4, 5, 8, 9, 10, 11];

/// A sandbox that holds `room.sofa`, made with these options of `synth`.
fn room(options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run_json(&format!("synth --out room.sofa --yaw 0 {options}"));
    sandbox
}

/// Writes a sound of a single frame, in which each channel has one of these `values`.
fn write_frame(sandbox: &Sandbox, values: &[f32]) {
    sandbox.write_sound("in.wav", &values.chunks(1).collect::<Vec<_>>());
}

fn render(sandbox: &Sandbox, options: &str) -> Value {
    sandbox.run_json(&format!("render room.sofa in.wav --out out.wav {options}"))
}

/// Another value for each channel, so that no two can be swapped unnoticed.
fn distinct_values(channels: usize) -> Vec<f32> {
    (1..=channels)
        .map(|channel| 0.03 * channel as f32)
        .collect()
}

/// Asserts that `out.wav` is the sum of the stored responses, each times the gain of its loudspeaker.
#[track_caller]
fn assert_speakers_play(sandbox: &Sandbox, gains: &[f32]) {
    // The axes of the only measurement are the ear, the sample and the loudspeaker.
    let stored = sandbox.sofa_variable("room.sofa", "Data.IR");
    let mixed = |taps: &[f64]| {
        taps.iter()
            .zip(gains)
            .map(|(tap, gain)| *tap as f32 * gain)
            .sum()
    };
    let ear = |taps: &[f64]| taps.chunks(gains.len()).map(mixed).collect();
    let expected: Vec<Vec<f32>> = stored.chunks(stored.len() / 2).map(ear).collect();
    assert_same(&sandbox.read_sound("out.wav"), &expected);
}

/// The gain of each loudspeaker of [`STUDIO`], if each of the `values` is on its own one.
fn studio_gains(values: &[f32]) -> Vec<f32> {
    let mut gains = vec![0.0; IN_STUDIO.len()];
    for (speaker, value) in IN_STUDIO.iter().zip(values) {
        gains[*speaker] = *value;
    }
    gains
}

/// The directions of the loudspeakers of each channel in a result, such as `30+45@40`.
fn destinations(result: &Value) -> Vec<String> {
    let direction = |speaker: &Value| {
        let azimuth = speaker["azimuth"].as_f64().unwrap();
        match speaker["elevation"].as_f64().unwrap() {
            0.0 => azimuth.to_string(),
            elevation => format!("{azimuth}@{elevation}"),
        }
    };
    let of_channel = |channel: &Value| {
        let directions: Vec<String> = channel["speakers"]
            .as_array()
            .unwrap()
            .iter()
            .map(direction)
            .collect();
        directions.join("+")
    };
    result["channels"]
        .as_array()
        .unwrap()
        .iter()
        .map(of_channel)
        .collect()
}

fn warning_codes(result: &Value) -> Vec<&str> {
    let warnings = result["warnings"].as_array().unwrap();
    warnings
        .iter()
        .map(|warning| warning["code"].as_str().unwrap())
        .collect()
}

#[test]
fn each_channel_plays_on_its_own_loudspeaker_and_the_lfe_on_the_subwoofer() {
    let sandbox = room(STUDIO);
    for (layout, channels) in [("stereo", 2), ("7.1", 8), ("7.1.4", 12)] {
        let values = distinct_values(channels);
        write_frame(&sandbox, &values);
        let result = render(&sandbox, &format!("--layout {layout}"));
        assert_speakers_play(&sandbox, &studio_gains(&values));
        assert_eq!(result["layout"], layout);
        assert_eq!(result["layout_from"], "option");
        assert!(warning_codes(&result).is_empty(), "{result}");
    }
    let text = sandbox
        .run("render room.sofa in.wav --out out.wav --layout 7.1.4")
        .assert_success()
        .stdout;
    assert!(
        text.contains(" 4 LFE on Sub (0)\n") && text.contains(" 9 Ltf on Ltf (45@40)\n"),
        "{text}"
    );
}

#[test]
fn the_lfe_has_its_gain_on_subwoofers_and_is_shared_without_one() {
    let sandbox = room("--speakers 30,-30,0,110,-110,15,-15 --subwoofers 15,-15");
    write_frame(&sandbox, &[0.0, 0.0, 0.0, 0.5, 0.0, 0.0]);
    render(&sandbox, "--layout 5.1");
    assert_speakers_play(&sandbox, &[0.0, 0.0, 0.0, 0.0, 0.0, 0.5, 0.5]);
    render(
        &sandbox,
        "--layout 5.1 --lfe-gain 20 --speakers 30,-30,0,110,-110,-15",
    );
    assert_speakers_play(&sandbox, &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 5.0]);
    render(
        &sandbox,
        "--layout 5.1 --lfe-gain -20 --speakers 30,-30,0,110,-110",
    );
    assert_speakers_play(&sandbox, &[0.025, 0.025, 0.0, 0.0, 0.0, 0.0, 0.0]);

    write_frame(&sandbox, &[0.1; 7]);
    render(&sandbox, "--lfe-gain 20");
    assert_speakers_play(&sandbox, &[0.1, 0.1, 0.1, 0.1, 0.1, 1.0, 1.0]);

    write_frame(&sandbox, &[0.1; 5]);
    assert_eq!(
        warning_codes(&render(&sandbox, "--layout 5.0 --lfe-gain 10")),
        ["option-unused"]
    );
    sandbox
        .run("render room.sofa in.wav --out out.wav --lfe-gain 21")
        .assert_exit(2, "--lfe-gain must be");
}

#[test]
fn a_layout_that_cannot_be_served_is_refused_with_the_choices() {
    let sandbox = room("--speakers 30,-30,15 --names L,R,Sub --subwoofers Sub");
    let refuse = |options: &str, words: &str| {
        let command = format!("render room.sofa in.wav --out out.wav {options}");
        sandbox.run(&command).assert_exit(2, words);
    };
    write_frame(&sandbox, &[0.1; 12]);
    refuse(
        "--layout 7.1.4",
        "30,-30 (by name: L,R), which serve --layout stereo",
    );
    refuse("--layout 7.1", "that many channels fit --layout 7.1.4");
    refuse("--layout ambix", "AmbiX has 4, 9, 16");
    refuse("--layout 22.2", "9.1.6");
    refuse("", "say what they are with --layout 7.1.4");
    write_frame(&sandbox, &[0.1; 2]);
    refuse(
        "--layout stereo --speakers L,Sub",
        "only one main loudspeaker",
    );
    refuse("--layout stereo --speakers Sub", "names only subwoofers");
}

/// The spherical harmonics of AmbiX up to the second order (Nachbar et al. 2011).
fn second_order(azimuth: f32, elevation: f32) -> [f32; 9] {
    let (z, level) = elevation.to_radians().sin_cos();
    let x = level * azimuth.to_radians().cos();
    let y = level * azimuth.to_radians().sin();
    let root_3 = 3f32.sqrt();
    let vertical = (3.0 * z * z - 1.0) / 2.0;
    [
        1.0,
        y,
        z,
        x,
        root_3 * x * y,
        root_3 * y * z,
        vertical,
        root_3 * x * z,
        root_3 * (x * x - y * y) / 2.0,
    ]
}

#[test]
fn a_second_order_file_sounds_like_the_source_that_it_encodes() {
    let sandbox = room(STUDIO);
    write_frame(&sandbox, &[1.0]);
    render(
        &sandbox,
        "--azimuth 70 --elevation 25 --method allrad --order 2",
    );
    let panned = sandbox.read_sound("out.wav");
    write_frame(&sandbox, &second_order(70.0, 25.0));
    assert_eq!(render(&sandbox, "--layout ambix")["layout"], "ambix");
    assert_same(&sandbox.read_sound("out.wav"), &panned);
}
