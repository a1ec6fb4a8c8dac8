//! Loudspeakers are chosen by name or direction, and subwoofers stay out of panning.

use super::{STUDIO, assert_speakers_play, render, room, write_frame};

#[test]
fn a_name_a_direction_and_an_azimuth_each_find_their_loudspeaker() {
    let sandbox = room(STUDIO);
    write_frame(&sandbox, &[0.1, 0.2, 0.3, 0.4, 0.5]);
    render(&sandbox, "--speakers ltb,135,-135@40,0,SUB");
    assert_speakers_play(
        &sandbox,
        &[0.5, 0.4, 0.0, 0.0, 0.0, 0.0, 0.2, 0.0, 0.0, 0.0, 0.1, 0.3],
    );
}

#[test]
fn a_wrong_choice_is_refused_with_the_right_ones() {
    let sandbox = room(STUDIO);
    write_frame(&sandbox, &[1.0]);
    for (options, words) in [
        ("--speakers Left", "-135@40 (by name: Sub,C,L,R,Ls"),
        (
            "--speakers 30@40",
            "no loudspeaker at azimuth 30 and elevation 40",
        ),
        ("--speakers 30@100", "from -90 to 90"),
        ("--speakers L,30", "twice"),
        ("--speakers L,Sub --azimuth 10", "is a subwoofer"),
        ("--speakers L,Sub --azimuth 10 --dipole", "is a subwoofer"),
    ] {
        sandbox
            .run(&format!("render room.sofa in.wav --out out.wav {options}"))
            .assert_exit(2, words);
    }
}

#[test]
fn a_source_in_the_direction_of_a_subwoofer_is_panned_on_the_mains() {
    let sandbox = room("--speakers 15,0,30,-30 --names Sub,C,L,R --subwoofers Sub");
    write_frame(&sandbox, &[1.0]);
    let root_half = std::f32::consts::FRAC_1_SQRT_2;
    render(&sandbox, "--azimuth 15");
    assert_speakers_play(&sandbox, &[0.0, root_half, root_half, 0.0]);

    let cues = sandbox.run_json("predict cues room.sofa --azimuth 30");
    assert_eq!(cues["speakers"], serde_json::json!([0.0, 30.0, 330.0]));
    let cues = sandbox.run_json("predict cues room.sofa --azimuth 30 --speakers r,l");
    assert_eq!(cues["speakers"], serde_json::json!([330.0, 30.0]));
    sandbox
        .run("predict cues room.sofa --azimuth 30 --elevation 20")
        .assert_exit(2, "horizontal plane");
}
