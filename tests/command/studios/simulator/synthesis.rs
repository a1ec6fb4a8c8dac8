//! `synth` with raised loudspeakers, names and subwoofers.

use crate::fixtures::pulse_dataset::render_impulse;
use crate::fixtures::sandbox::Sandbox;
use crate::fixtures::signals::power;

const SYNTH: &str = "synth --out room.sofa --yaw 0";

#[test]
fn a_dataset_records_heights_names_and_subwoofers() {
    let sandbox = Sandbox::new();
    sandbox.run_json(&format!(
        "{SYNTH} --speakers 30,30@45,0 --names L,Top,Sub --subwoofers Sub"
    ));
    let variable = |name| sandbox.sofa_variable("room.sofa", name);
    let places = [30.0, 0.0, 2.1, 30.0, 45.0, 2.1, 0.0, 0.0, 2.1];
    let stored = variable("EmitterPosition");
    assert_eq!(stored.len(), places.len());
    assert!(stored.iter().zip(places).all(|(a, b)| (a - b).abs() < 1e-9));
    assert_eq!(variable("Subwoofer"), [0.0, 0.0, 1.0]);
    assert_eq!(variable("BandHigh"), [0.0, 0.0, 100.0]);

    let by_name = render_impulse(&sandbox, "room.sofa", "--speakers Top --yaw 0");
    let raised = render_impulse(&sandbox, "room.sofa", "--speakers 30@45 --yaw 0");
    let level = render_impulse(&sandbox, "room.sofa", "--speakers 30 --yaw 0");
    assert!(by_name == raised && by_name != level);
}

/// The crossover is a fourth-order Linkwitz-Riley filter at 100 Hz, and the box is tuned to 25 Hz.
#[test]
fn a_subwoofer_plays_only_the_bass() {
    let response = |options: &str| {
        let sandbox = Sandbox::new();
        sandbox.run_json(&format!("{SYNTH} --speakers 0 {options}"));
        let samples = sandbox.sofa_variable("room.sofa", "Data.IR");
        let left_ear = &samples[..samples.len() / 2];
        Vec::from_iter(left_ear.iter().map(|sample| *sample as f32))
    };
    let main = response("");
    let subwoofer = response("--subwoofers 0");
    for (hertz, expected) in [(25.0, -3.04), (100.0, -6.02), (400.0, -48.2)] {
        let ratio = power(&subwoofer, hertz, 48000.0) / power(&main, hertz, 48000.0);
        assert!((10.0 * ratio.log10() - expected).abs() < 0.1, "{hertz} Hz");
    }
}

#[test]
fn the_decay_is_judged_on_a_main() {
    let result = Sandbox::new().run_json(&format!(
        "{SYNTH} --speakers 0,30 --subwoofers 0 --reverberation-time 0.2"
    ));
    assert_eq!(result["findings"], serde_json::json!([]));
}

#[test]
fn wrong_names_and_subwoofers_get_status_2() {
    for (options, words) in [
        ("--speakers 30,-30 --names L", "one name for each of 2"),
        (
            "--speakers 30,-30 --names L,l",
            "two loudspeakers are named",
        ),
        ("--speakers 30,-30 --names L,45", "not a name"),
        (
            "--speakers 30,-30 --names Left,Right --subwoofers Sub",
            "Right",
        ),
        ("--speakers L,R", "--names"),
        ("--speakers 30@91", "90"),
    ] {
        let sandbox = Sandbox::new();
        sandbox
            .run(&format!("{SYNTH} {options}"))
            .assert_exit(2, words);
        assert!(!sandbox.path("room.sofa").exists());
    }
}
