//! `import` of SSR's scenes. In their coordinates, x is to the right and y to the front.

use serde_json::Value;

use super::warned;
use crate::fixtures::assertions::{assert_same, codes};
use crate::fixtures::pulse_dataset::{
    full_circle, pulse_responses, render_impulse, true_responses,
};
use crate::fixtures::sandbox::Sandbox;

/// A BRS file with a pair for every 10°, whose first pair hears the source at `azimuth`.
fn write_brs(sandbox: &Sandbox, name: &str, azimuth: i32) {
    let channels: Vec<Vec<f32>> = full_circle(10)
        .into_iter()
        .flat_map(|yaw| true_responses(azimuth, yaw))
        .collect();
    let channels: Vec<&[f32]> = channels.iter().map(Vec::as_slice).collect();
    sandbox.write_sound(name, &channels);
}

fn write_scene(sandbox: &Sandbox, setup: &str) {
    let scene = format!("<asdf><scene_setup>\n{setup}\n</scene_setup></asdf>");
    sandbox.write("scene.asd", scene);
}

fn import_scene(sandbox: &Sandbox, setup: &str) -> Value {
    write_scene(sandbox, setup);
    sandbox.run_json("import scene.asd --out scene.sofa")
}

/// `places` holds the azimuth, the elevation and the distance of each loudspeaker.
#[track_caller]
fn assert_speakers(sandbox: &Sandbox, places: &[f64]) {
    let found = sandbox.sofa_variable("scene.sofa", "EmitterPosition");
    let are_near = found.iter().zip(places).all(|(a, b)| (a - b).abs() < 0.01);
    assert!(found.len() == places.len() && are_near, "{found:?}");
}

#[test]
fn volumes_add_up_and_a_muted_source_is_left_out() {
    let sandbox = Sandbox::new();
    write_brs(&sandbox, "a.wav", 90);
    let result = import_scene(
        &sandbox,
        "<volume>-14</volume>
         <source properties_file='a.wav' volume='-6' mute='false'><position x='-2' y='0'/></source>
         <source properties_file='b.wav' mute='true'><position x='2' y='0'/></source>
         <source properties_file='c.wav' volume='-inf'><position x='0' y='2'/></source>",
    );
    assert_eq!(warned(&result, "left-out").len(), 2);
    assert_speakers(&sandbox, &[90.0, 0.0, 2.0]);
    let tenth = pulse_responses(90.0).map(|ear| ear.iter().map(|x| 0.1 * x).collect());
    assert_same(&render_impulse(&sandbox, "scene.sofa", ""), &tenth);

    let all_muted = "<source properties_file='a.wav' mute='1'><position x='-2' y='0'/></source>";
    let result = import_scene(&sandbox, all_muted);
    assert!(warned(&result, "setting-ignored")[0].contains("mutes every source"));
}

/// SSR itself plays the pair for 70° to a reference at azimuth 160, as the test of the export shows.
#[test]
fn a_turned_reference_is_the_front_whichever_way_the_files_count_their_yaws() {
    let sandbox = Sandbox::new();
    for (heard_by_first_pair, assumptions) in [(90, 0), (20, 1)] {
        write_brs(&sandbox, "a.wav", heard_by_first_pair);
        let result = import_scene(
            &sandbox,
            "<reference><position x='1' y='1'/><orientation azimuth='160'/></reference>
             <source properties_file='a.wav'><position x='-1' y='1'/></source>",
        );
        assert!(codes(&result).is_empty());
        assert_eq!(warned(&result, "coordinates-assumed").len(), assumptions);
        assert_speakers(&sandbox, &[20.0, 0.0, 2.0]);
        for (yaw, heard) in [(0, 20.0), (50, -30.0)] {
            let ears = render_impulse(&sandbox, "scene.sofa", &format!("--yaw {yaw}"));
            assert_same(&ears, &pulse_responses(heard));
        }
    }
}

#[test]
fn a_height_counts_from_the_reference_and_a_flat_scene_takes_it_from_the_name() {
    let sandbox = Sandbox::new();
    write_brs(&sandbox, "a.wav", 0);
    write_brs(&sandbox, "b_el60.wav", 90);
    import_scene(
        &sandbox,
        "<reference><position x='0' y='0' z='1.2'/><orientation azimuth='90'/></reference>
         <source properties_file='a.wav'><position x='0' y='2' z='3.2'/></source>
         <source properties_file='b_el60.wav'><position x='-1' y='0'/></source>",
    );
    assert_speakers(&sandbox, &[0.0, 45.0, 8f64.sqrt(), 90.0, 60.0, 2.0]);
}

/// The scenes of the Salford-BBC set give the seat both by the reference and in the files' names.
#[test]
fn a_seat_off_the_centre_counts_once() {
    let sandbox = Sandbox::new();
    write_brs(&sandbox, "x0pt5y-0pt5_LS90.wav", 101);
    import_scene(
        &sandbox,
        "<reference><position x='0.5' y='0.5'/><orientation azimuth='90'/></reference>
         <source properties_file='x0pt5y-0pt5_LS90.wav'><position x='-2.1' y='0'/></source>",
    );
    assert_speakers(&sandbox, &[90.0, 0.0, 2.1]);
    let listener = sandbox.sofa_variable("scene.sofa", "ListenerPosition");
    assert_eq!(listener[..3], [0.5, -0.5, 0.0]);
}

#[test]
fn what_is_not_applied_is_named_and_what_is_unreadable_is_refused() {
    let sandbox = Sandbox::new();
    write_brs(&sandbox, "a.wav", 0);
    let result = import_scene(
        &sandbox,
        "<reference><orientation azimuth='90' elevation='10' tilt='0'/></reference>
         <reference_offset><position x='1' y='0'/></reference_offset>
         <decay_exponent>2</decay_exponent>
         <source properties_file='a.wav' delay='0.1' model='point'><port>1</port><position x='0' y='2'/></source>
         <source properties_file='a.wav'><port>1</port><position x='0' y='3'/></source>",
    );
    let messages = warned(&result, "setting-ignored");
    let expected = [
        "2: `elevation`",
        "3: `reference_offset`",
        "5: `delay`",
        "6: `port`",
    ];
    assert_eq!(messages.len(), expected.len(), "{messages:?}");
    for (message, words) in messages.iter().zip(expected) {
        assert!(message.contains(words), "{message}");
    }

    let at_listener = "<source properties_file='a.wav'><position x='0' y='0'/></source>";
    let result = import_scene(&sandbox, at_listener);
    assert_eq!(warned(&result, "distance-assumed").len(), 1);

    for (setup, words) in [
        ("<volume>NaN</volume>", "`volume` must be"),
        (
            "<source properties_file='a.wav' volume='loud'/>",
            "`volume` must be",
        ),
        ("<reference/><reference/>", "second `reference`"),
        (
            "<source properties_file='a.wav' mute='so'><position x='0' y='2'/></source>",
            "`mute`",
        ),
    ] {
        write_scene(&sandbox, setup);
        sandbox
            .run("import scene.asd --out bad.sofa")
            .assert_exit(2, words);
    }
}
