//! A negative `Data.Delay`.

use super::foreign_file::{ForeignFile, render_click};
use super::warning_codes;
use crate::fixtures::assertions::{assert_near, assert_same};
use crate::fixtures::sandbox::Sandbox;

fn click_at(sample: usize) -> Vec<f32> {
    let mut response = vec![0.0; 256];
    response[sample] = 0.5;
    response
}

/// A set with a click at `sample` in each response, and these `delays` for its source on the left.
fn set_with(sample: usize, delays: [f32; 2]) -> Sandbox {
    let ears = [click_at(sample), click_at(sample)];
    ForeignFile::of_sources("SimpleFreeFieldHRIR", &[ears.clone(), ears])
        .spherical("SourcePosition", "MC", &[[0.0, 0.0, 1.0], [90.0, 0.0, 1.0]])
        .with("Data.Delay", "MR", &[0.0, 0.0, delays[0], delays[1]])
        .write()
}

#[test]
fn a_negative_delay_makes_a_response_earlier() {
    let sandbox = set_with(64, [-10.0, 10.0]);
    let result = render_click(&sandbox, "set.sofa", "--azimuth 90");
    assert_same(
        &sandbox.read_sound("heard.wav"),
        &[click_at(54), click_at(74)],
    );
    assert!(warning_codes(&result).is_empty());

    let analysed = sandbox.run_json("analyse set.sofa");
    assert_near(&analysed["responses"][1]["onset_ms"][0], 54.0 / 48.0, 0.001);
    assert_near(&analysed["responses"][0]["onset_ms"][0], 64.0 / 48.0, 0.001);
}

#[test]
fn a_negative_delay_may_be_fractional() {
    let result = set_with(64, [-10.25, 4.5]).run_json("analyse set.sofa");
    assert_near(&result["responses"][1]["itd_us"], 14.75 / 0.048, 2.0);
}

#[test]
fn sound_that_a_delay_moves_before_time_zero_is_not_lost() {
    let sandbox = set_with(2, [-10.0, 10.0]);
    let result = render_click(&sandbox, "set.sofa", "--azimuth 90");
    assert_same(
        &sandbox.read_sound("heard.wav"),
        &[click_at(2), click_at(22)],
    );
    assert_eq!(warning_codes(&result), ["delayed"]);
}

#[test]
fn a_huge_delay_and_one_that_is_no_number_are_refused() {
    for delay in [-1e9, 1e9, f32::NAN] {
        set_with(64, [delay, 0.0])
            .run("analyse set.sofa")
            .assert_exit(2, "`Data.Delay` that is huge or no number");
    }
}
