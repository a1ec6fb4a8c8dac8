//! `export --format hrir`, with and without `--sphere`.

use super::{arc, responses_from, room, source_at, sources, warned};
use crate::fixtures::assertions::assert_same;
use crate::fixtures::pulse_dataset::full_circle;
use crate::fixtures::sandbox::Sandbox;

const ELEVATIONS: [i32; 6] = [-30, -15, 0, 15, 30, 60];

/// What ffmpeg, which searches with libmysofa, plays for an impulse from this direction.
fn heard_in_ffmpeg(sandbox: &Sandbox, azimuth: i32, elevation: i32) -> Vec<Vec<f32>> {
    let mut impulse = vec![0.0; 8192];
    impulse[0] = 1.0;
    sandbox.write_sound("in.wav", &[&impulse]);
    sandbox.run_other(&format!(
        "ffmpeg -v error -y -i in.wav -af 'pan=mono|c0=c0,sofalizer=sofa=sphere.sofa:type=time:normalize=0:gain=3:rotation={azimuth}:elevation={elevation}' -c:a pcm_f32le out.wav"
    ));
    sandbox.read_sound("out.wav")
}

#[test]
fn the_elevations_that_one_ring_leaves_out_are_named() {
    let sandbox = arc(&ELEVATIONS);
    let result = sandbox.run_json("export room.sofa --format hrir --out ring.sofa");
    assert_eq!(sources(&sandbox, "ring.sofa").len(), 24);
    let message = warned(&result, "left-out");
    for words in ["0@-30", "0@-15", "0@15", "0@30", "0@60", "--sphere"] {
        assert!(message.contains(words), "{message}");
    }

    for selection in ["--elevation 30", "--speakers 0@30"] {
        let result = sandbox.run_json(&format!(
            "export room.sofa --format hrir {selection} --out ring.sofa"
        ));
        assert_eq!(warned(&result, "left-out"), "");
        let ring = sources(&sandbox, "ring.sofa");
        assert_same(
            &source_at(&ring, 45.0, 30.0).ears,
            &responses_from(45.0, 30.0),
        );
    }
}

#[test]
fn a_sphere_has_every_elevation_at_every_yaw_and_other_programs_take_it() {
    let sandbox = arc(&ELEVATIONS);
    let result = sandbox.run_json("export room.sofa --format hrir --sphere --out sphere.sofa");
    assert_eq!(result["directions"], 144);
    assert_eq!(result["warnings"], serde_json::json!([]));
    let sphere = sources(&sandbox, "sphere.sofa");
    assert_eq!(sphere.len(), 144);
    for elevation in ELEVATIONS.map(f64::from) {
        for azimuth in full_circle(15).into_iter().map(f64::from) {
            let source = source_at(&sphere, azimuth, elevation);
            assert_same(&source.ears, &responses_from(azimuth, elevation));
            assert_eq!(source.distance, 2.0);
        }
    }

    sandbox.run_python("sofa.py verify sphere.sofa");
    sandbox.run_other("mysofa2json -c sphere.sofa >/dev/null");
    assert_same(
        &heard_in_ffmpeg(&sandbox, 75, 30),
        &responses_from(75.0, 30.0),
    );
}

#[test]
fn elevations_are_selected_by_lists_and_ranges() {
    let sandbox = arc(&ELEVATIONS);
    for (list, expected) in [
        ("-30,60", vec![-30.0, 60.0]),
        ("-15:15:15", vec![-15.0, 0.0, 15.0]),
    ] {
        sandbox.run_json(&format!(
            "export room.sofa --format hrir --sphere --yaw 0 --elevation {list} --out part.sofa"
        ));
        let part = sources(&sandbox, "part.sofa");
        let mut found: Vec<f64> = part.iter().map(|source| source.elevation).collect();
        found.sort_by(f64::total_cmp);
        assert_eq!(found, expected);
    }
    for (options, words) in [
        ("hrir --elevation 0,45", "it has -30,-15,0,15,30,60"),
        ("hrir --elevation 390", "from -90 to 90"),
        ("hrir --speakers 0@390", "from -90 to 90"),
        (
            "hrir --speakers 0@45",
            "nothing at azimuth 0 and elevation 45",
        ),
        ("ssr --sphere", "--format hrir"),
    ] {
        sandbox
            .run(&format!("export room.sofa --out none --format {options}"))
            .assert_exit(2, words);
    }
}

#[test]
fn the_zenith_appears_once_with_the_response_of_a_head_that_faces_the_front() {
    let sandbox = arc(&[0, 90]);
    let result = sandbox.run_json("export room.sofa --format hrir --sphere --out sphere.sofa");
    assert!(warned(&result, "left-out").starts_with("23 of 48 responses repeat"));
    let sphere = sources(&sandbox, "sphere.sofa");
    assert_eq!(sphere.len(), 25);
    assert_same(
        &source_at(&sphere, 0.0, 90.0).ears,
        &responses_from(0.0, 90.0),
    );
}

#[test]
fn the_direction_of_a_real_loudspeaker_has_the_response_of_that_loudspeaker() {
    let sandbox = room(&[[0, 0], [30, 0]], &[-30, 0, 30]);
    // This marks the left loudspeaker at yaw 0. The centre at yaw −30 has the same direction.
    let [left, right] = responses_from(30.0, 80.0);
    sandbox.write_sound("room/az30_el0_yaw0.wav", &[&left, &right]);
    sandbox.run_json("import room --out marked.sofa");
    sandbox.run_json("export marked.sofa --format hrir --sphere --out sphere.sofa");
    let sphere = sources(&sandbox, "sphere.sofa");
    assert_eq!(sphere.len(), 4);
    assert_same(&source_at(&sphere, 30.0, 0.0).ears, &[left, right]);
}

/// From 1 m ahead of the centre, a loudspeaker 2 m to the left is at 90° + atan(1/2), √5 m away.
#[test]
fn a_seat_off_the_centre_gives_the_directions_from_the_head() {
    let sandbox = Sandbox::new();
    sandbox
        .run_json("synth --speakers 0,90 --distance 2 --position 1,0 --yaw 0,10 --out seat.sofa");
    let result = sandbox.run_json("export seat.sofa --format hrir --sphere --out sphere.sofa");
    assert!(warned(&result, "distances-differ").contains("from 1 to 2.236 m"));
    let sphere = sources(&sandbox, "sphere.sofa");
    let side = 90.0 + 0.5f64.atan().to_degrees();
    assert!((source_at(&sphere, side - 10.0, 0.0).distance - 5f64.sqrt()).abs() < 1e-5);
    assert_eq!(source_at(&sphere, -10.0, 0.0).distance, 1.0);
}

/// Seen from the inner sphere, its source 10° higher is 0.26 m away, and the outer one 1 m.
#[test]
fn unequal_distances_do_not_lead_libmysofa_to_another_elevation() {
    let sandbox = Sandbox::new();
    sandbox.run_json(
        "synth --speakers 0,0 --elevation 0,10 --distance 2.5,1.5 --yaw 0:30:330 --out arc.sofa",
    );
    let result = sandbox.run_json("export arc.sofa --format hrir --sphere --out sphere.sofa");
    assert!(warned(&result, "distances-differ").contains("places all at 2 m"));
    sandbox.run_json("export arc.sofa --format wav --elevation 0 --yaw -60 --out wav");
    let level = sandbox.read_sound("wav/speaker0_yaw300.wav");
    assert_same(&heard_in_ffmpeg(&sandbox, 60, 0), &level);
}
