//! Positions without a distance, and in the coordinates of a room.

use super::foreign_file::{ForeignFile, assert_plays, heads};
use super::{message, warning_codes};
use crate::fixtures::assertions::assert_near;
use crate::fixtures::sandbox::Sandbox;

const FIVE: [f64; 5] = [0.0, 30.0, 330.0, 110.0, 250.0];

/// Cartesian places at these azimuths, 1.5 m from `centre`.
fn around(centre: [f64; 3], azimuths: &[f64]) -> Vec<[f64; 3]> {
    let [x, y, z] = centre;
    let place = |azimuth: &f64| {
        let (sin, cos) = azimuth.to_radians().sin_cos();
        [x + 1.5 * cos, y + 1.5 * sin, z]
    };
    azimuths.iter().map(place).collect()
}

#[track_caller]
fn assert_horizontal_at(sandbox: &Sandbox, file: &str, azimuths: &[f64]) {
    let result = sandbox.run_json(&format!("analyse {file}"));
    assert_eq!(
        result["responses"].as_array().unwrap().len(),
        azimuths.len()
    );
    for (index, azimuth) in azimuths.iter().enumerate() {
        assert_near(&result["responses"][index]["azimuth"], *azimuth, 0.01);
        assert_near(&result["responses"][index]["elevation"], 0.0, 0.01);
    }
}

#[test]
fn a_source_without_a_distance_keeps_its_angles() {
    let azimuths = [0.0, 180.0, 270.0, 90.0];
    for distances in [[1.0, 0.0, 0.0, 0.0], [0.0; 4], [0.0, 2.0, 2.0, 2.0]] {
        let places = [0, 1, 2, 3].map(|index| [azimuths[index], 0.0, distances[index]]);
        let sandbox = ForeignFile::free_field(&places).write();
        let result = assert_plays(&sandbox, "set.sofa", "--azimuth 90", 90.0);
        assert_eq!(warning_codes(&result), ["distance-assumed"]);

        sandbox.run_json("derive set.sofa --out derived.sofa");
        assert_horizontal_at(&sandbox, "derived.sofa", &azimuths);
    }
}

#[test]
fn a_direction_without_a_distance_counts_from_the_listener() {
    let places = FIVE.map(|azimuth| [azimuth, 0.0, 0.0]);
    let as_sources = ForeignFile::free_field(&places);
    let as_emitters =
        ForeignFile::of_emitters(&heads(&FIVE)).spherical("EmitterPosition", "ECI", &places);
    for file in [as_sources, as_emitters] {
        let sandbox = file
            .cartesian("ListenerPosition", "IC", &[[3.0, 2.0, 1.2]])
            .write();
        let result = assert_plays(&sandbox, "set.sofa", "--azimuth 110", 110.0);
        assert_eq!(warning_codes(&result), ["distance-assumed"]);
        assert_horizontal_at(&sandbox, "set.sofa", &FIVE);
    }
}

#[test]
fn emitters_in_the_coordinates_of_a_room_count_from_the_listener() {
    for seat in [[3.0, 2.0, 1.2], [2.0, 0.0, 0.0], [0.0, 0.0, 1.2]] {
        let sandbox = ForeignFile::of_emitters(&heads(&FIVE))
            .cartesian("ListenerPosition", "IC", &[seat])
            .cartesian("EmitterPosition", "ECI", &around(seat, &FIVE))
            .write();
        let result = assert_plays(&sandbox, "set.sofa", "--azimuth 250", 250.0);
        assert!(message(&result, "coordinates-assumed").contains("set.sofa"));
        assert_horizontal_at(&sandbox, "set.sofa", &FIVE);

        sandbox.run_json("derive set.sofa --out derived.sofa");
        assert_horizontal_at(&sandbox, "derived.sofa", &FIVE);
        assert_eq!(
            sandbox.sofa_variable("derived.sofa", "ListenerPosition"),
            [0.0; 3]
        );
    }
}

#[test]
fn a_seat_off_centre_keeps_the_angles_of_its_ring() {
    let sandbox = ForeignFile::of_emitters(&heads(&FIVE))
        .cartesian("ListenerPosition", "IC", &[[0.5, -0.5, 0.0]])
        .cartesian("EmitterPosition", "ECI", &around([0.0; 3], &FIVE))
        .write();
    let result = assert_plays(
        &sandbox,
        "set.sofa",
        "--azimuth 30 --position 0.5,-0.5",
        30.0,
    );
    assert!(warning_codes(&result).is_empty());
    assert_horizontal_at(&sandbox, "set.sofa", &FIVE);
}

/// In a foreign file, this geometry would be taken for a room's coordinates.
#[test]
fn an_own_seat_far_off_centre_keeps_the_angles_of_its_loudspeakers() {
    let sandbox = Sandbox::new();
    let [left, right] = &heads(&[30.0])[0];
    sandbox.write_sound("LS30_yaw0.wav", &[left, right]);
    sandbox.run_json("import LS30_yaw0.wav --position=-3,-1 --out own.sofa");
    assert_horizontal_at(&sandbox, "own.sofa", &[30.0]);
    assert!(warning_codes(&sandbox.run_json("info own.sofa")).is_empty());
}

#[test]
fn an_emitter_that_moves_has_its_own_place_in_each_measurement() {
    // The axes are emitter, coordinate and measurement.
    let coordinates = [[0.0, 30.0, 110.0], [0.0; 3], [2.0; 3]];
    let sandbox = ForeignFile::of_sources("GeneralFIR", &heads(&coordinates[0]))
        .spherical("EmitterPosition", "ECM", &coordinates)
        .write();
    assert_horizontal_at(&sandbox, "set.sofa", &coordinates[0]);
    assert_plays(&sandbox, "set.sofa", "--azimuth 110", 110.0);
}

#[test]
fn a_prediction_for_sources_in_a_room_aims_at_their_direction_from_the_listener() {
    let seat = [3.0, 2.0, 1.2];
    let azimuths: Vec<f64> = (0..12).map(|step| 30.0 * f64::from(step)).collect();
    let sandbox = ForeignFile::of_sources("SingleRoomDRIR", &heads(&azimuths))
        .cartesian("ListenerPosition", "IC", &[seat])
        .cartesian("SourcePosition", "MC", &around(seat, &azimuths))
        .write();
    let result = sandbox.run_json("predict localisation set.sofa --azimuth 30");
    assert_near(&result["positions"][0]["target_azimuth"], 30.0, 0.01);
}
