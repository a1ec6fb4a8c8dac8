//! The response files of HeSuVi and Impulcifer, and the names and roles of imported loudspeakers.

use super::{directions, names, notices, peak_index, pulse, stored, write_channels};
use crate::fixtures::assertions::assert_same;
use crate::fixtures::pulse_dataset::{pulse_responses, pulse_room, render_impulse};
use crate::fixtures::sandbox::Sandbox;

/// Channels with a pulse at the sample of their number, counted from 1.
fn numbered(count: usize) -> Vec<Vec<f32>> {
    (1..=count).map(|number| pulse(64, number, 0.5)).collect()
}

/// The numbers of the channels that each loudspeaker has at the left and at the right ear.
fn channel_numbers(sandbox: &Sandbox, file: &str) -> Vec<[usize; 2]> {
    let all = stored(sandbox, file);
    all.iter()
        .map(|ears| [0, 1].map(|ear| peak_index(&ears[ear])))
        .collect()
}

/// The expected channels are those of the track orders in Impulcifer's `constants.py`.
#[test]
fn every_channel_reaches_its_loudspeaker_and_ear() {
    let sandbox = Sandbox::new();
    let mains = "FL,FR,FC,BL,BR,SL,SR";
    let extension = "WL,WR,TFL,TFR,TSL,TSR,TBL,TBR";
    let pairs = |first: usize, last: usize| -> Vec<[usize; 2]> {
        (first..last)
            .step_by(2)
            .map(|left| [left, left + 1])
            .collect()
    };
    let hesuvi = vec![[1, 2], [9, 8], [7, 14], [5, 6], [13, 12], [3, 4], [11, 10]];
    let mirrored = vec![[1, 2], [2, 1], [7, 7], [5, 6], [6, 5], [3, 4], [4, 3]];
    let with_lfe = "FL,FR,FC,LFE,BL,BR,SL,SR";
    for (format, count, speakers, channels) in [
        ("hesuvi", 7, mains.to_owned(), mirrored),
        ("hesuvi", 14, mains.to_owned(), hesuvi.clone()),
        (
            "hesuvi",
            30,
            format!("{mains},{extension}"),
            [hesuvi, pairs(15, 30)].concat(),
        ),
        ("impulcifer", 14, mains.to_owned(), pairs(1, 14)),
        ("impulcifer", 16, with_lfe.to_owned(), pairs(1, 16)),
        (
            "impulcifer",
            32,
            format!("{with_lfe},{extension}"),
            pairs(1, 32),
        ),
    ] {
        write_channels(&sandbox, "in.wav", &numbered(count));
        sandbox.run_json(&format!("import in.wav --format {format} --out a.sofa"));
        assert_eq!(names(&sandbox, "a.sofa"), speakers);
        assert_eq!(
            channel_numbers(&sandbox, "a.sofa"),
            channels,
            "{format} {count}"
        );
    }
    assert_eq!(
        sandbox.sofa_variable("a.sofa", "Subwoofer")[..5],
        [0.0, 0.0, 0.0, 1.0, 0.0]
    );
    assert_eq!(directions(&sandbox, "a.sofa")[11], [315.0, 45.0]);
    sandbox.run_python("sofa.py verify a.sofa");

    write_channels(&sandbox, "in.wav", &numbered(12));
    sandbox
        .run("import in.wav --format hesuvi --out a.sofa")
        .assert_exit(2, "from 14 to 30");
}

#[test]
fn a_hesuvi_export_comes_back_without_its_silent_loudspeakers() {
    let sandbox = pulse_room(&[0, 30, 330, 90, 270]);
    sandbox.run_json("export room.sofa --format hesuvi --out out.wav");
    let result = sandbox.run_json("import out.wav --format hesuvi --out back.sofa");
    assert_eq!(notices(&result), ["left-out"]);
    assert_eq!(names(&sandbox, "back.sofa"), "FL,FR,FC,SL,SR");
    for (name, azimuth) in [("FR", -30.0), ("FC", 0.0), ("SL", 90.0)] {
        let heard = render_impulse(&sandbox, "back.sofa", &format!("--speakers {name}"));
        assert_same(&heard, &pulse_responses(azimuth));
    }

    let wrong = sandbox.run_json("import out.wav --format impulcifer --out wrong.sofa");
    assert!(notices(&wrong).contains(&"wrong-angle"), "{wrong}");
    let derived = sandbox.run_json("derive wrong.sofa --out copy.sofa");
    assert!(notices(&derived).contains(&"dataset-doubtful"), "{derived}");
    let again = sandbox.run_json("derive copy.sofa --out again.sofa");
    assert!(notices(&again).contains(&"dataset-doubtful"), "{again}");

    sandbox.run_json("import out.wav --format hesuvi --speakers sl=110,SR=-110@5 --out back.sofa");
    assert_eq!(
        directions(&sandbox, "back.sofa")[2..],
        [[0.0, 0.0], [110.0, 0.0], [250.0, 5.0]]
    );
    sandbox
        .run("import out.wav --format hesuvi --speakers XL=110 --out back.sofa")
        .assert_exit(2, "FL,FR,FC,SL,SR");
}

#[test]
fn a_file_that_lists_its_channels_is_read_by_that_list() {
    let sandbox = Sandbox::new();
    write_channels(&sandbox, "in.wav", &numbered(4));
    let list = br#"{"version":1,"tracks":["FR-right","FR-left","TBL-left","TBL-right"] }"#;
    let mut wav = std::fs::read(sandbox.path("in.wav")).unwrap();
    wav.extend([b"ICHL", &(list.len() as u32).to_le_bytes()[..], list].concat());
    wav.resize(wav.len().next_multiple_of(2), 0);
    let size = wav.len() as u32 - 8;
    wav[4..8].copy_from_slice(&size.to_le_bytes());
    sandbox.write("in.wav", wav);
    sandbox.run_json("import in.wav --format hesuvi --out a.sofa");
    assert_eq!(names(&sandbox, "a.sofa"), "FR,TBL");
    assert_eq!(channel_numbers(&sandbox, "a.sofa"), [[2, 1], [3, 4]]);
}

#[test]
fn without_a_format_an_ambiguous_file_is_read_as_before_with_a_warning() {
    let sandbox = Sandbox::new();
    for (name, count, yaws, is_ambiguous) in [
        ("in.wav", 32, 16, true),
        ("in.wav", 14, 1, true),
        ("yaw0.wav", 14, 1, false),
        ("in.wav", 24, 12, false),
    ] {
        write_channels(&sandbox, name, &numbered(count));
        let result = sandbox.run_json(&format!("import {name} --out a.sofa"));
        assert_eq!(result["measurements"], yaws);
        assert_eq!(
            notices(&result).contains(&"format-assumed"),
            is_ambiguous,
            "{result}"
        );
    }
}

#[test]
fn names_heights_and_roles_come_from_the_files_or_from_the_user() {
    let sandbox = Sandbox::new();
    for (name, azimuth) in [("r_M+030", 30.0), ("r_u+030", 25.0), ("r_LFE", 0.0)] {
        write_channels(
            &sandbox,
            &format!("set/{name}.wav"),
            &pulse_responses(azimuth),
        );
    }
    let result = sandbox.run_json("import set --out a.sofa");
    assert_eq!(notices(&result), ["coordinates-assumed"]);
    assert_eq!(names(&sandbox, "a.sofa"), "M+030,U+030,LFE");
    assert_eq!(
        sandbox.sofa_variable("a.sofa", "Subwoofer"),
        [0.0, 0.0, 1.0]
    );

    let result = sandbox.run_json("import set --speakers U+030=30@40,LFE=30 --out a.sofa");
    assert!(notices(&result).is_empty(), "{result}");
    assert_eq!(
        directions(&sandbox, "a.sofa"),
        [[30.0, 0.0], [30.0, 0.0], [30.0, 40.0]]
    );

    for number in 1..=4 {
        write_channels(
            &sandbox,
            &format!("sub01/sub01_spk{number}.wav"),
            &pulse_responses(30.0),
        );
    }
    sandbox.run_json(
        "import sub01 --speakers top=30@45,left=30,sub2=10,bass=20 --subwoofer bass --out b.sofa",
    );
    assert_eq!(names(&sandbox, "b.sofa"), "top,left,sub2,bass");
    assert_eq!(
        directions(&sandbox, "b.sofa")[..2],
        [[30.0, 45.0], [30.0, 0.0]]
    );
    assert_eq!(
        sandbox.sofa_variable("b.sofa", "Subwoofer"),
        [0.0, 0.0, 1.0, 1.0]
    );
    sandbox.run_json("derive b.sofa --azimuth 20,30 --out c.sofa");
    assert_eq!(names(&sandbox, "c.sofa"), "top,left,bass");
    assert_eq!(
        sandbox.sofa_variable("c.sofa", "Subwoofer"),
        [0.0, 0.0, 1.0]
    );
    sandbox
        .run("import set --subwoofer boom --out b.sofa")
        .assert_exit(2, "M+030,U+030,LFE");
}
