//! A dataset whose every response is known: pulses with the time differences of Woodworth's sphere.

use crate::shell::Shell;

pub const TAPS: usize = 1024;

/// In seconds, positive to the left, for a source at so many degrees from the nose.
pub fn itd(degrees: f64) -> f64 {
    let lateral = degrees.to_radians().sin().asin();
    0.0875 / 343.0 * (lateral + lateral.sin())
}

pub fn ears(degrees: f64) -> [Vec<f32>; 2] {
    [1.0, -1.0].map(|side: f64| {
        let (delay, gain) = (
            300.0 - side * 24000.0 * itd(degrees),
            0.5 + 0.2 * side * degrees.to_radians().sin(),
        );
        let tap = |n: usize| {
            let x = std::f64::consts::PI * (n as f64 - delay + 1e-9);
            (gain * x.sin() / x * (-(x / 30.0).powi(2)).exp()) as f32
        };
        (0..TAPS).map(tap).collect()
    })
}

/// Writes the sound files into the folder `name`, and imports them as `name.sofa`.
pub fn dataset(
    shell: &Shell,
    name: &str,
    speakers: &[i32],
    yaws: &[i32],
    response: impl Fn(i32, i32) -> [Vec<f32>; 2],
) -> serde_json::Value {
    std::fs::create_dir(shell.path(name)).unwrap();
    for (speaker, yaw) in speakers
        .iter()
        .flat_map(|own| yaws.iter().map(move |yaw| (*own, *yaw)))
    {
        let [left, right] = response(speaker, yaw);
        shell.write_sound(
            &format!("{name}/LS{speaker}_yaw{yaw}.wav"),
            &[&left, &right],
        );
    }
    shell.json(&format!("import {name} --out {name}.sofa"))
}

pub fn true_ears(speaker: i32, yaw: i32) -> [Vec<f32>; 2] {
    ears((speaker - yaw).into())
}

pub fn circle(step: usize) -> Vec<i32> {
    (0..360).step_by(step).collect()
}

/// `room.sofa`, with a yaw every 10°.
pub fn room(speakers: &[i32]) -> Shell {
    let shell = Shell::new();
    dataset(&shell, "room", speakers, &circle(10), true_ears);
    shell
}

/// What each ear hears of an impulse, with these options of `render`.
pub fn heard(shell: &Shell, file: &str, options: &str) -> Vec<Vec<f32>> {
    shell.write_sound("impulse.wav", &[&[1.0]]);
    shell.json(&format!(
        "render {file} impulse.wav {options} --out heard.wav"
    ));
    shell.read_sound("heard.wav")
}

#[track_caller]
pub fn assert_same(found: &[Vec<f32>], expected: &[Vec<f32>]) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            found.len() >= expected.len()
                && found
                    .iter()
                    .zip(expected)
                    .all(|(a, b)| (a - b).abs() < 1e-4)
        );
    }
}
