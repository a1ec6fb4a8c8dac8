//! Which response of a free-field set plays for a direction, and whether the user is told.

use super::foreign_file::{ForeignFile, assert_plays, heads};
use super::{message, warning_codes};
use crate::fixtures::assertions::assert_same;
use crate::fixtures::pulse_dataset::{pulse_responses, pulse_room};

/// Places at every `step` degrees of azimuth, from `first`.
fn ring(first: i32, step: usize, elevation: f64, distance: f64) -> Vec<[f64; 3]> {
    let place = |azimuth: i32| [azimuth.into(), elevation, distance];
    (first..360).step_by(step).map(place).collect()
}

#[test]
fn a_direction_that_is_nearer_than_the_others_plays_its_own_response() {
    let places = [
        [0.0, 0.0, 2.1],
        [30.0, 0.0, 2.4],
        [330.0, 0.0, 2.4],
        [110.0, 0.0, 1.6],
    ];
    let sandbox = ForeignFile::free_field(&places).write();
    for [azimuth, _, _] in places {
        let result = assert_plays(
            &sandbox,
            "set.sofa",
            &format!("--azimuth {azimuth}"),
            azimuth,
        );
        assert_eq!(warning_codes(&result), ["distances-differ"]);
    }
}

#[test]
fn a_direction_up_to_3_degrees_off_the_plane_plays_its_own_response() {
    let mut places = ring(0, 2, 0.0, 1.2);
    for (index, elevation) in [(10, 1.0), (11, -3.0), (20, 3.5)] {
        places[index][1] = elevation;
    }
    let sandbox = ForeignFile::free_field(&places).write();
    for azimuth in [20.0, 22.0] {
        let result = assert_plays(
            &sandbox,
            "set.sofa",
            &format!("--azimuth {azimuth}"),
            azimuth,
        );
        assert!(warning_codes(&result).is_empty());
    }
    let result = assert_plays(&sandbox, "set.sofa", "--azimuth 40.4", 42.0);
    assert!(message(&result, "stand-in").contains("42° stands in for 40.4°"));
}

#[test]
fn an_inner_sphere_is_not_mixed_into_the_outer_one() {
    let places = [ring(0, 10, 0.0, 0.5), ring(0, 30, 0.0, 2.0)].concat();
    // The inner sphere's responses are those of the front, so that they can be told apart.
    let heard_as: Vec<f64> = places
        .iter()
        .map(|[azimuth, _, distance]| if *distance < 1.0 { 0.0 } else { *azimuth })
        .collect();
    let sandbox = ForeignFile::of_sources("SimpleFreeFieldHRIR", &heads(&heard_as))
        .spherical("SourcePosition", "MC", &places)
        .write();
    assert!(warning_codes(&assert_plays(&sandbox, "set.sofa", "--azimuth 60", 60.0)).is_empty());
    let result = assert_plays(&sandbox, "set.sofa", "--azimuth 70", 60.0);
    assert!(message(&result, "stand-in").contains("60° stands in for 70°"));
}

#[test]
fn rings_at_close_elevations_are_not_mixed_into_the_horizontal_one() {
    let rings = [(0, 0.0), (2, 2.0), (2, -2.0), (4, 4.0), (4, -4.0)];
    let places = rings
        .map(|(first, elevation)| ring(first, 6, elevation, 1.5))
        .concat();
    let sandbox = ForeignFile::free_field(&places).write();
    let result = assert_plays(&sandbox, "set.sofa", "--azimuth 32", 30.0);
    assert!(message(&result, "stand-in").contains("30° stands in for 32°"));
}

#[test]
fn the_horizontal_ring_plays_although_a_raised_one_is_farther_away() {
    let places = [ring(15, 30, 45.0, 3.0), ring(0, 30, 0.0, 2.0)].concat();
    let sandbox = ForeignFile::free_field(&places).write();
    assert!(warning_codes(&assert_plays(&sandbox, "set.sofa", "--azimuth 30", 30.0)).is_empty());
}

#[test]
fn a_raised_ring_that_stands_in_for_the_horizontal_one_is_named() {
    let sandbox = ForeignFile::free_field(&ring(0, 30, 10.0, 2.0)).write();
    let result = assert_plays(&sandbox, "set.sofa", "--azimuth 30", 30.0);
    assert!(message(&result, "stand-in").contains("30° at elevation 10°"));
}

#[test]
fn a_set_without_a_source_ahead_plays_its_pair_and_names_stand_ins_when_the_head_turns() {
    let sandbox = ForeignFile::free_field(&[[30.0, 0.0, 2.0], [330.0, 0.0, 2.0]]).write();
    sandbox.write_sound("right.wav", &[&[0.0], &[1.0]]);
    let result = sandbox.run_json("render set.sofa right.wav --out heard.wav");
    assert_same(&sandbox.read_sound("heard.wav"), &pulse_responses(-30.0));
    assert!(warning_codes(&result).is_empty());

    // The head has the loudspeakers at 0° and at −60°.
    let turned = sandbox.run_json("render set.sofa right.wav --yaw 30 --out heard.wav");
    assert!(message(&turned, "stand-in").contains("up to 30° off"));
}

#[test]
fn a_comparison_of_cues_warns_of_every_direction_that_it_cannot_pan_to() {
    let sandbox = pulse_room(&[0, 90, 270]);
    let result = sandbox.run_json("predict cues room.sofa --method vbap --step 30");
    assert_eq!(warning_codes(&result), ["outside-speakers"]);
    let text = message(&result, "outside-speakers");
    assert!(
        text.contains("azimuth -150") && text.ends_with("-120,120,150,180"),
        "{text}"
    );
}
