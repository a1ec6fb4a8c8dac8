//! A spherical set gives virtual loudspeakers at any elevation.

use serde_json::Value;

use super::{Source, arc, responses_from, sources, warned};
use crate::fixtures::assertions::assert_same;
use crate::fixtures::sandbox::Sandbox;

/// A sandbox whose `set.sofa` has a source every 15° of azimuth at these elevations.
fn spherical_set(elevations: &[i32]) -> Sandbox {
    let sandbox = arc(elevations);
    sandbox.run_json("export room.sofa --format hrir --sphere --out set.sofa");
    sandbox.write_sound("click.wav", &[&[1.0]]);
    sandbox
}

#[track_caller]
fn assert_plays(sandbox: &Sandbox, options: &str, [azimuth, elevation]: [f64; 2]) -> Value {
    let result = sandbox.run_json(&format!("render set.sofa {options} --out heard.wav"));
    assert_same(
        &sandbox.read_sound("heard.wav"),
        &responses_from(azimuth, elevation),
    );
    result
}

#[test]
fn a_raised_loudspeaker_keeps_its_elevation_while_the_head_turns() {
    let sandbox = spherical_set(&[-30, 0, 45, 90]);
    sandbox.write_sound("first.wav", &[&[1.0], &[0.0]]);
    sandbox.write_sound("second.wav", &[&[0.0], &[1.0]]);
    for (options, heard) in [
        ("click.wav --speakers 30@45", [30.0, 45.0]),
        ("click.wav --speakers 30@45 --yaw 90", [-60.0, 45.0]),
        ("click.wav --speakers 30@-30 --yaw -15", [45.0, -30.0]),
        ("click.wav --speakers 0@90 --yaw 77", [0.0, 90.0]),
        ("first.wav --speakers 30,30@45 --yaw 45", [-15.0, 0.0]),
        ("second.wav --speakers 30,30@45 --yaw 45", [-15.0, 45.0]),
        (
            "second.wav --speakers 30@-30,-30@45 --yaw 45",
            [-75.0, 45.0],
        ),
    ] {
        let result = assert_plays(&sandbox, options, heard);
        assert_eq!(result["warnings"], serde_json::json!([]), "{options}");
    }
}

#[test]
fn a_stand_in_is_named_with_its_angle_and_a_set_with_nothing_near_is_refused() {
    let sandbox = spherical_set(&[0, 30, 50]);
    let result = assert_plays(&sandbox, "click.wav --speakers 30@45", [30.0, 50.0]);
    assert!(warned(&result, "stand-in").contains("30@50 stands in for 30@45 and is 5° off"));
    // Between two rings, both sides get the lower one.
    assert_plays(&sandbox, "click.wav --speakers 45@40", [45.0, 30.0]);
    assert_plays(&sandbox, "click.wav --speakers -45@40", [-45.0, 30.0]);
    sandbox
        .run("render set.sofa click.wav --speakers 30@-40 --out heard.wav")
        .assert_exit(2, "nothing near azimuth 30 and elevation -40")
        .assert_exit(2, "40° off");
}

#[test]
fn an_export_gets_raised_virtual_loudspeakers() {
    let sandbox = spherical_set(&[0, 45]);
    for selection in ["--speakers 30,30@45", "--speakers 30 --elevation 0,45"] {
        let result = sandbox.run_json(&format!(
            "export set.sofa --format ssr {selection} --out ssr"
        ));
        assert_eq!(result["files"], 3);
        let channels = sandbox.read_sound("ssr/speaker30_elevation45.wav");
        assert_same(&channels[180..182], &responses_from(-60.0, 45.0));
    }
    sandbox
        .run("export set.sofa --format ssr --speakers Left --out ssr")
        .assert_exit(2, "such as 30@45");
}

/// The expected source comes from a search through all of the file's directions.
#[test]
#[ignore = "needs AURIG_DATA"]
fn real_spheres_play_the_source_that_is_nearest_to_a_raised_loudspeaker() {
    for (name, rate) in [("MIT_KEMAR_normal_pinna", 44100), ("FHK_HRIR_L2354", 48000)] {
        let sandbox = Sandbox::new();
        sandbox.run_other(&format!("cp \"$AURIG_DATA\"/sofa/{name}.sofa set.sofa"));
        sandbox.write_sound_at(rate, "click.wav", &[&[1.0]]);
        let all = sources(&sandbox, "set.sofa");
        for [azimuth, elevation, yaw] in [
            [45.0, 30.0, 0.0],
            [-135.0, 47.0, 20.0],
            [10.0, -28.0, -100.0],
        ] {
            let off = |source: &&Source| source.degrees_from(azimuth - yaw, elevation);
            let least = all.iter().map(|source| off(&source)).fold(180.0, f64::min);
            sandbox.run_json(&format!(
                "render set.sofa click.wav --speakers {azimuth}@{elevation} --yaw {yaw} --out heard.wav"
            ));
            let heard = sandbox.read_sound("heard.wav");
            let is_heard = |source: &&Source| {
                let mut pairs = source.ears[0].iter().zip(&heard[0]);
                pairs.all(|(stored, played)| (stored - played).abs() < 1e-4)
            };
            let played = all.iter().find(is_heard).unwrap();
            assert!(
                off(&played) < least + 1e-3,
                "{name} at {azimuth}@{elevation}"
            );
        }
    }
}
