//! SOFA files that other programs wrote, that are free-field sets, or that claim absurd sizes.

use crate::fixtures::assertions::assert_same;
use crate::fixtures::pulse_dataset::{pulse_responses, pulse_room, render_impulse};
use crate::fixtures::sandbox::Sandbox;

#[test]
fn every_room_convention_that_sofar_writes_plays_the_right_response() {
    let sandbox = Sandbox::new();
    sandbox.run_python("sofa.py write");
    for convention in [
        "MultiSpeakerBRIR",
        "SingleRoomSRIR",
        "SingleRoomDRIR",
        "GeneralFIR",
    ] {
        let file = format!("{convention}.sofa");
        assert_eq!(
            sandbox.run_json(&format!("info {file}"))["convention"],
            convention
        );
        let found = render_impulse(&sandbox, &file, "--speakers=-110 --yaw -40");
        assert_eq!(
            [0, 1].map(|ear| found[ear].iter().position(|x| *x > 0.9)),
            [Some(38), Some(39)],
            "{convention}"
        );

        let result = sandbox.run_json(&format!("analyse {file} --yaw 0 --azimuth 30"));
        assert_eq!(
            result["responses"][0]["onset_ms"].to_string(),
            "[0.292,0.313]"
        );
        sandbox.run_json(&format!("derive {file} --out own.sofa"));
        assert_same(
            &render_impulse(&sandbox, "own.sofa", "--speakers=-110 --yaw -40"),
            &found,
        );
        sandbox.run_json(&format!("report {file}"));
    }
}

#[test]
fn a_free_field_set_plays_as_loudspeakers_wherever_they_are_wanted() {
    let sandbox = pulse_room(&[0]);
    sandbox.run_json("export room.sofa --format hrir --out head.sofa");
    assert_same(
        &render_impulse(&sandbox, "head.sofa", "--azimuth 110 --yaw 30"),
        &pulse_responses(80.0),
    );

    sandbox.write_sound("right.wav", &[&[0.0], &[1.0]]);
    sandbox.run_json("render head.sofa right.wav --yaw 20 --out out.wav");
    assert_same(&sandbox.read_sound("out.wav"), &pulse_responses(-50.0));
    sandbox.run_json("render head.sofa right.wav --speakers 0,120 --out out.wav");
    assert_same(&sandbox.read_sound("out.wav"), &pulse_responses(120.0));
}

#[test]
fn a_header_that_claims_absurd_sizes_is_refused_by_every_command() {
    let sandbox = Sandbox::new();
    for (lengths, words) in [
        ([1 << 30, 2, 8], "limit of 1048576 responses"),
        ([1, 2, 1 << 30], "samples in a response"),
        ([4, 2, 8], "missing"),
    ] {
        let mut file = netcdf::create(sandbox.path("huge.sofa")).unwrap();
        file.add_attribute("SOFAConventions", "GeneralFIR").unwrap();
        for (name, length) in ["M", "R", "N", "I"]
            .into_iter()
            .zip(lengths.into_iter().chain([1]))
        {
            file.add_dimension(name, length).unwrap();
        }
        file.add_variable::<f64>("Data.SamplingRate", &["I"])
            .unwrap()
            .put_values(&[48000.0], ..)
            .unwrap();
        file.add_variable::<f64>("Data.IR", &["M", "R", "N"])
            .unwrap();
        drop(file);
        for command in [
            "analyse",
            "report",
            "derive --out a.sofa",
            "export --format wav --out a",
            "compare huge.sofa",
        ] {
            sandbox
                .run(&format!("{command} huge.sofa"))
                .assert_exit(2, words);
        }
    }
}
