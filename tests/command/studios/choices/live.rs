//! Layouts and names in `play` and in sittings, on both routes of a simulated studio.

use serde_json::Value;

use super::masks::{SEVEN_ONE, set_mask};
use super::{STUDIO, room, warning_codes};
use crate::fixtures::assertions::assert_same;
use crate::fixtures::sandbox::Sandbox;

/// The loudspeakers of [`STUDIO`] under other names and in another order, with their azimuths and
/// elevations. The first is the subwoofer.
const RIG_SPEAKERS: [(&str, i32, i32); 12] = [
    ("Bass", 0, 0),
    ("FL", 30, 0),
    ("FR", -30, 0),
    ("FC", 0, 0),
    ("TBL", 135, 40),
    ("TBR", -135, 40),
    ("TFL", 45, 40),
    ("TFR", -45, 40),
    ("BL", 135, 0),
    ("BR", -135, 0),
    ("SL", 90, 0),
    ("SR", -90, 0),
];

/// The recordings are compared up to here. The sound begins about 11000 frames into them.
const COMPARED_FRAMES: usize = 16000;

fn studio() -> Sandbox {
    let sandbox = room(STUDIO);
    let mut rig =
        "[audio]\nhost = 'sim'\n[receiver]\ninputs = [1, 2]\n[headphones]\noutputs = [15, 16]\n\
                   [sim]\nreverberation_time = 0.08\n"
            .to_owned();
    for (output, (name, azimuth, elevation)) in (1..).zip(RIG_SPEAKERS) {
        rig += &format!(
            "[[speaker]]\nname = '{name}'\noutput = {output}\nazimuth = {azimuth}\nelevation = {elevation}\n\
             distance = 2\nsubwoofer = {}\n",
            output == 1
        );
    }
    sandbox.write("rig.toml", rig);
    sandbox
}

/// A tone of 80 Hz and one of 2 kHz, so that a subwoofer and a main both sound.
fn tones() -> Vec<f32> {
    let sine =
        |hertz: f32, frame: u16| (std::f32::consts::TAU * hertz * f32::from(frame) / 48000.0).sin();
    (0..4800)
        .map(|frame| 0.1 * (sine(80.0, frame) + sine(2000.0, frame)))
        .collect()
}

/// Writes a sound of `count` channels, of which only the one with this index sounds.
fn write_one_channel(sandbox: &Sandbox, name: &str, count: usize, index: usize) {
    let mut channels = vec![vec![0.0; 4800]; count];
    channels[index] = tones();
    sandbox.write_sound(
        name,
        &channels.iter().map(Vec::as_slice).collect::<Vec<_>>(),
    );
}

#[test]
fn on_both_routes_a_channel_sounds_like_its_loudspeaker_alone() {
    let sandbox = studio();
    sandbox.write_sound("mono.wav", &[&tones()]);
    let heard = |options: String| {
        sandbox.run_json(&format!(
            "play rig.toml room.sofa {options} --seconds 0.1 --record ears.wav"
        ));
        let mut ears = sandbox.read_sound("ears.wav");
        for ear in &mut ears {
            ear.truncate(COMPARED_FRAMES);
        }
        assert!(
            ears[0].iter().any(|sample| sample.abs() > 2e-3),
            "{options}"
        );
        ears
    };
    for route in ["speakers", "headphones"] {
        // `Sub` is a name of the dataset, and `tbl` one of the rig.
        for (channel, name) in [(3, "Sub"), (10, "tbl")] {
            write_one_channel(&sandbox, "in.wav", 12, channel);
            let in_layout = heard(format!("in.wav --layout 7.1.4 --route {route}"));
            let alone = heard(format!("mono.wav --speakers {name} --route {route}"));
            assert_same(&in_layout, &alone);
        }
    }
}

#[test]
fn sounds_of_different_layouts_play_in_one_run() {
    let sandbox = studio();
    write_one_channel(&sandbox, "two.wav", 2, 0);
    write_one_channel(&sandbox, "eight.wav", 8, 3);
    set_mask(&sandbox, "eight.wav", SEVEN_ONE);
    let result = sandbox.run_json(
        "play rig.toml room.sofa two.wav --also-sound eight.wav --seconds 0.1 --switch-at 0.05",
    );
    assert_eq!(result["layout"], "stereo");
    let further = &result["also_sounds"][0];
    assert_eq!(further["layout"], "7.1");
    assert_eq!(further["channels"][3]["speakers"][0]["name"], "Sub");
}

/// Runs a sitting with a simulated listener, and returns its result and the feeds of its conditions.
fn sitting(sandbox: &Sandbox, stimulus: &str, condition: &str) -> (Value, Vec<String>) {
    let _ = std::fs::remove_dir_all(sandbox.path("out"));
    sandbox.write(
        "test.toml",
        format!("procedure = 'abx'\nrepeats = 2\n[[stimulus]]\nfile = '{stimulus}'\ngap = 0.02\n[[condition]]\n{condition}"),
    );
    let result = sandbox.run_json(
        "experiment run rig.toml test.toml --out out --dataset room.sofa --simulate --listener 1",
    );
    let manifest: Value = serde_json::from_str(&sandbox.read("out/experiment.json")).unwrap();
    let conditions = manifest["conditions"].as_array().unwrap();
    let feeds = conditions
        .iter()
        .map(|condition| condition["feeds"].as_str().unwrap().to_owned());
    (result, feeds.collect())
}

#[test]
fn a_sitting_takes_names_heights_and_layouts_on_both_routes() {
    let sandbox = studio();
    sandbox.write_sound("mono.wav", &[&tones()]);
    let (_, feeds) = sitting(&sandbox, "mono.wav", "speakers = 'TBL'");
    assert_eq!(feeds, ["135°@40°:1"; 2]);
    let (_, feeds) = sitting(&sandbox, "mono.wav", "azimuth = 135\nelevation = 20");
    assert_eq!(feeds, ["135°:0.707 135°@40°:0.707"; 2]);

    write_one_channel(&sandbox, "eight.wav", 8, 0);
    set_mask(&sandbox, "eight.wav", SEVEN_ONE);
    let (result, feeds) = sitting(&sandbox, "eight.wav", "lfe_gain = -20");
    assert!(
        warning_codes(&result).contains(&"layout-assumed"),
        "{result}"
    );
    assert_eq!(feeds[0], feeds[1]);
    assert!(
        feeds[0].starts_with("0°:0:0:0:0.1:0:0:0:0 0°:0:0:1:0:0:0:0:0 "),
        "{feeds:?}"
    );
}
