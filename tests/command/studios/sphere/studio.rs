//! No export takes a subwoofer or a raised loudspeaker for a level main in silence.

use super::{responses_from, room, source_at, sources, warned};
use crate::fixtures::assertions::{assert_near, assert_same};
use crate::fixtures::sandbox::Sandbox;

/// One subwoofer is nearer to the side than any main, and the other is below the left main.
const SPEAKERS: [(&str, [i32; 2]); 7] = [
    ("Left", [30, 0]),
    ("Right", [330, 0]),
    ("Surround", [110, 0]),
    ("Top", [30, 45]),
    ("Back", [150, 20]),
    ("SubSide", [90, -10]),
    ("SubFront", [30, -5]),
];

/// A sandbox with `studio.sofa`, which has the [`SPEAKERS`] at the yaws 0 and 5.
fn studio() -> Sandbox {
    let sandbox = room(&SPEAKERS.map(|(_, direction)| direction), &[0, 5]);
    let name_at = |place: &[f64]| {
        let direction = [place[0], place[1]].map(|degrees| degrees.round() as i32);
        SPEAKERS
            .iter()
            .find(|(_, own)| *own == direction)
            .unwrap()
            .0
    };
    let places = sandbox.sofa_variable("room.sofa", "EmitterPosition");
    let names: Vec<&str> = places.chunks(3).map(name_at).collect();
    let flags: Vec<f64> = names
        .iter()
        .map(|name| name.starts_with("Sub").into())
        .collect();

    // A program that another test starts inherits HDF5's lock on any open file. So the file is
    // copied before it is edited, and again afterwards.
    std::fs::copy(sandbox.path("room.sofa"), sandbox.path("draft")).unwrap();
    let _lock = hdf5_metno_sys::LOCK.lock();
    let mut file = netcdf::append(sandbox.path("draft")).unwrap();
    file.add_attribute("SpeakerNames", names.join("\n").as_str())
        .unwrap();
    let mut variable = file.add_variable::<f64>("Subwoofer", &["E"]).unwrap();
    variable.put_values(&flags, ..).unwrap();
    file.close().unwrap();
    std::fs::copy(sandbox.path("draft"), sandbox.path("studio.sofa")).unwrap();
    sandbox
}

#[test]
fn hesuvi_takes_no_subwoofer_and_names_a_raised_stand_in() {
    let sandbox = studio();
    let result = sandbox.run_json("export studio.sofa --format hesuvi --out h.wav");
    let channels = sandbox.read_sound("h.wav");
    assert_same(&channels[0..2], &responses_from(30.0, 0.0));
    assert_same(&channels[2..4], &responses_from(110.0, 0.0));
    assert_same(&channels[4..6], &responses_from(150.0, 20.0));
    assert!(warned(&result, "speaker-stands-in").contains("150° and elevation 20° stands in"));
    let left_out = warned(&result, "left-out");
    for name in ["Top", "SubSide", "SubFront"] {
        assert!(left_out.contains(name), "{left_out}");
    }
    assert!(!left_out.contains("Back"), "{left_out}");

    sandbox
        .run("export studio.sofa --format hesuvi --speakers SubSide --out h.wav")
        .assert_exit(2, "a subwoofer");
}

#[test]
fn a_free_field_set_has_a_subwoofer_only_if_that_is_asked_for() {
    let sandbox = studio();
    let result = sandbox.run_json("export studio.sofa --format hrir --sphere --out sphere.sofa");
    assert_eq!(sources(&sandbox, "sphere.sofa").len(), 10);
    assert!(warned(&result, "left-out").contains("90@-10 (SubSide, a subwoofer)"));

    // The subwoofer is nearer to the front than the raised loudspeaker is.
    sandbox.run_json("export studio.sofa --format hrir --elevation -5,45 --out top.sofa");
    let top = sources(&sandbox, "top.sofa");
    assert_same(
        &source_at(&top, 25.0, 45.0).ears,
        &responses_from(25.0, 45.0),
    );

    let result = sandbox.run_json("export studio.sofa --format hrir --speakers 90 --out sub.sofa");
    assert!(warned(&result, "not-level-main").contains("SubSide"));
}

#[test]
fn inputs_follow_the_order_of_names_and_directions() {
    let sandbox = studio();
    let result = sandbox
        .run_json("export studio.sofa --format pybinsim --speakers top,30@0,SubFront --out py");
    assert_eq!(warned(&result, "not-level-main"), "");
    assert_eq!(result["loudspeakers"][0]["name"], "Top");
    assert_eq!(result["loudspeakers"][2]["subwoofer"], true);
    let list = sandbox.read("py/filter_list.txt");
    for (input, elevation) in [45.0, 0.0, -5.0].into_iter().enumerate() {
        let key = format!("5 0 0 0 0 0 {input} 0 0 ");
        let file = list
            .lines()
            .find_map(|line| line.strip_prefix(&key))
            .unwrap();
        let filter = sandbox.read_sound(&format!("py/{file}"));
        assert_same(&filter, &responses_from(25.0, elevation));
    }
}

#[test]
fn an_azimuth_that_brings_a_raised_loudspeaker_along_is_warned_of() {
    let result = studio().run_json("export studio.sofa --format ssr --speakers 30,-30 --out ssr");
    let message = warned(&result, "not-level-main");
    assert!(message.contains("select 30@45 (Top), so"), "{message}");
    assert_eq!(result["speakers"], serde_json::json!([30.0, 30.0, 330.0]));
}

#[test]
fn loudspeakers_above_each_other_get_their_own_files_and_heights() {
    let sandbox = studio();
    sandbox.run_json("export studio.sofa --format wav --out wav");
    for (name, elevation) in [
        ("speaker30_yaw0", 0.0),
        ("speaker30_elevation45_yaw0", 45.0),
        ("subwoofer_speaker30_elevation-5_yaw0", -5.0),
    ] {
        let sound = sandbox.read_sound(&format!("wav/{name}.wav"));
        assert_same(&sound, &responses_from(30.0, elevation));
    }

    sandbox.run_json("export studio.sofa --format ssr --speakers Top --out ssr");
    // A loudspeaker 2 m away and 45° up is √2 m above the ears.
    assert!(sandbox.read("ssr/scene.asd").contains("z=\"1.414214\""));
    sandbox.run_json("import ssr/scene.asd --out back.sofa");
    let place = sandbox.sofa_variable("back.sofa", "EmitterPosition");
    for (found, expected) in place.into_iter().zip([30.0, 45.0, 2.0]) {
        assert_near(&found.into(), expected, 1e-3);
    }
}

#[test]
fn every_command_with_a_selection_takes_names_and_lists_them_for_an_unknown_one() {
    let sandbox = studio();
    let result = sandbox.run_json("analyse studio.sofa --speakers Top --yaw 0");
    assert_eq!(result["responses"].as_array().unwrap().len(), 1);
    assert_near(&result["responses"][0]["elevation"], 45.0, 1e-3);
    for command in [
        "analyse studio.sofa",
        "compare studio.sofa studio.sofa --out page.html",
        "derive studio.sofa --out part.sofa",
        "export studio.sofa --format wav --out wav",
    ] {
        sandbox
            .run(&format!("{command} --speakers Left,Centre"))
            .assert_exit(2, "nothing named `Centre`")
            .assert_exit(2, "Surround");
    }
}
