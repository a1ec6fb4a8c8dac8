//! Two cards with two clocks.

use serde_json::Value;

use crate::fixtures::assertions::assert_near;
use crate::fixtures::pulse_dataset::import_responses;
use crate::fixtures::sandbox::Sandbox;

const ONE_CARD: &str = r#"
[audio]
host = "sim"
buffer = 128

[[speaker]]
name = "Front"
output = 1
azimuth = 0
distance = 2

[receiver]
inputs = [1, 2]

[sim]
latency = 200
reverberation_time = 0.05
noise = -120
distortion = 0

[headphones]
outputs = [3, 4]
"#;

/// With periods of 128 and 256, 32 samples of the filter and a margin of 2 ms.
const DELAY: usize = 128 + 256 + 32 + 96;

/// The second card's longer period makes it later still.
const WAIT: usize = DELAY + 256 - 128;

/// The converters of the second card are 20 samples slower than those of the main card.
fn two_cards(more: &str) -> String {
    let card = "[sim.headphone_card]\nppm = -200\nlatency = 220";
    format!("{ONE_CARD}host = 'sim'\nbuffer = 256\n{card}\n{more}")
}

fn fault(kind: &str) -> String {
    two_cards(&format!(
        "[[sim.fault]]\nkind = '{kind}'\nat = 0.5\nseconds = 0.2"
    ))
}

/// Holds `room.sofa`, which passes a sound as it is, and `click.wav`, which ends with a click.
fn sandbox(speaker: i32) -> Sandbox {
    let sandbox = Sandbox::new();
    let mut response = vec![0.0; 1024];
    response[100] = 1.0;
    import_responses(&sandbox, "room", &[speaker], &[0], |_, _| {
        [response.clone(), response.clone()]
    });
    let mut click = vec![0.0; 192_000];
    // The bridge counts losses only after the first sound.
    click[0] = 1e-3;
    // This click has nothing at half the sample rate, where no resampler can be exact.
    click.extend([0.025, 0.05, 0.025]);
    sandbox.write_sound("click.wav", &[&click]);
    sandbox
}

/// Returns the result, and what the left microphone heard.
fn listen(sandbox: &Sandbox, rig: &str, options: &str) -> (Value, Vec<f32>) {
    sandbox.write("rig.toml", rig);
    let _ = std::fs::remove_file(sandbox.path("ears.wav"));
    let played = sandbox.run_json(&format!(
        "play rig.toml room.sofa {options} --record ears.wav"
    ));
    (played, sandbox.read_sound("ears.wav").remove(0))
}

fn peak(signal: &[f32]) -> f32 {
    signal.iter().fold(0.0, |peak, x| x.abs().max(peak))
}

/// Asserts that the click in `late` is the one in `early`, this many samples later. The tolerance
/// is about a tenth of a sample. The slow clock lengthens the second card's period by half of that.
#[track_caller]
fn assert_later_by(late: &[f32], early: &[f32], samples: usize) {
    let top = peak(early);
    assert!(top > 1e-3);
    let at = early.iter().position(|x| x.abs() == top).unwrap();
    let difference: Vec<f32> = (at - 20..at + 20)
        .map(|n| late[n + samples] - early[n])
        .collect();
    assert!(
        peak(&difference) < 0.1 * top,
        "{difference:?} against {top}"
    );
}

fn has_warning(result: &Value, code: &str) -> bool {
    let warnings = result["warnings"].as_array().unwrap();
    warnings.iter().any(|warning| warning["code"] == code)
}

#[test]
fn both_routes_are_late_by_the_stated_wait_and_differ_only_by_the_converters() {
    let sandbox = sandbox(0);
    for (route, later) in [("speakers", WAIT), ("headphones", WAIT + 20)] {
        let options = format!("click.wav --route {route}");
        let (on_one, early) = listen(&sandbox, ONE_CARD, &options);
        let (on_two, late) = listen(&sandbox, &two_cards(""), &options);
        assert_later_by(&late, &early, later);

        assert_eq!(on_one.get("bridge"), None);
        let bridge = &on_two["bridge"];
        assert_eq!(bridge["period"], 256);
        assert_near(&bridge["delay_ms"], DELAY as f64 / 48.0, 1e-3);
        assert_near(&bridge["speaker_wait_ms"], WAIT as f64 / 48.0, 1e-3);
        assert_near(&bridge["drift_ppm"], -200.0, 1.0);
        assert_eq!(bridge["lost_samples"], 0);
        assert!(!has_warning(&on_two, "bridge-lost-samples"));
    }
    let text = sandbox
        .run("play rig.toml room.sofa click.wav")
        .assert_success();
    assert!(text.stdout.contains("delay 10.667 ms, 0 samples lost"));
}

#[test]
fn a_stall_of_either_card_is_reported_and_the_routes_meet_again() {
    let sandbox = sandbox(0);
    for kind in ["stall", "headphones-stall"] {
        let (_, early) = listen(&sandbox, ONE_CARD, "click.wav");
        let (played, late) = listen(&sandbox, &fault(kind), "click.wav");
        assert_later_by(&late, &early, WAIT + 20);
        assert!(peak(&late) < 1.1 * peak(&early));

        assert_eq!(played["dropouts"], 1);
        assert_eq!(played["bridge"]["dropouts"], 1);
        assert_near(&played["bridge"]["lost_samples"], 9600.0, 512.0);
        assert!(has_warning(&played, "bridge-lost-samples"));
    }
}

#[test]
fn unplugging_either_card_ends_playback_keeps_the_recording_and_names_the_card() {
    for (kind, card) in [
        ("unplugged", "the main card: "),
        ("headphones-unplugged", "the headphones' card: "),
    ] {
        let sandbox = sandbox(0);
        sandbox.write("rig.toml", fault(kind));
        let finished = sandbox.run("play rig.toml room.sofa click.wav --record ears.wav");
        assert!(finished.stderr.contains("is gone"));
        finished.assert_exit(1, card);
        assert!(sandbox.read_sound("ears.wav")[0].len() > 23_000);
    }
}

#[test]
fn the_end_of_playback_silences_the_headphones_as_soon_as_on_one_card() {
    let sandbox = sandbox(0);
    let tone: Vec<f32> = (0..48_000).map(|n| 0.05 * (0.3 * n as f32).sin()).collect();
    sandbox.write_sound("tone.wav", &[&tone]);
    let [on_one, on_two] = [ONE_CARD, &two_cards("")].map(|rig| {
        let (_, heard) = listen(&sandbox, rig, "tone.wav --seconds 0.5");
        let half = peak(&heard) / 2.0;
        heard.iter().rposition(|x| x.abs() > half).unwrap()
    });
    // Only the second card's own period and converters remain, and half a cycle of the tone.
    assert!(
        on_two.abs_diff(on_one + 128 + 20) <= 12,
        "{on_two} {on_one}"
    );
}

#[test]
fn a_file_on_headphones_alone_needs_neither_the_bridge_nor_the_main_card() {
    // The rig lacks this loudspeaker.
    let sandbox = sandbox(90);
    sandbox.write("rig.toml", fault("unplugged"));
    let played = sandbox.run_json("play rig.toml room.sofa click.wav");
    assert_eq!(played.get("bridge"), None);
    assert_eq!(played["period"], 256);
    // The sound is followed by the response and by a fade of 10 ms.
    assert_near(&played["seconds"], 4.0 + 1024.0 / 48000.0 + 0.01, 1e-3);
}
