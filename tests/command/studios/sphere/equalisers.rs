//! `export --equaliser`.

use super::{responses_from, room, source_at, sources, warned};
use crate::fixtures::assertions::assert_same;
use crate::fixtures::pulse_dataset::TAPS;
use crate::fixtures::sandbox::Sandbox;

/// The filters of the left and the right ear.
const FILTERS: [[f32; 3]; 2] = [[0.5, 0.0, -0.25], [1.0, 0.5, 0.125]];

fn room_with_equaliser() -> Sandbox {
    let sandbox = room(&[[30, 0]], &[0, 10]);
    sandbox.write_sound("eq.wav", &[&FILTERS[0], &FILTERS[1]]);
    sandbox
}

/// The responses from 30°, convolved with the [`FILTERS`] by the direct sum.
fn equalised() -> Vec<Vec<f32>> {
    let mut ears = vec![vec![0.0; TAPS + 2]; 2];
    for (ear, response) in responses_from(30.0, 0.0).iter().enumerate() {
        for (time, sample) in response.iter().enumerate() {
            for (lag, weight) in FILTERS[ear].iter().enumerate() {
                ears[ear][time + lag] += sample * weight;
            }
        }
    }
    ears
}

#[test]
fn every_format_gets_each_ears_filter_and_says_so() {
    let sandbox = room_with_equaliser();
    for (format, out, file) in [
        ("hesuvi", "h.wav", "h.wav"),
        ("ssr", "ssr", "ssr/speaker30.wav"),
        ("pybinsim", "py", "py/filters/speaker30_yaw0.wav"),
        ("wav", "wav", "wav/speaker30_yaw0.wav"),
    ] {
        let result = sandbox.run_json(&format!(
            "export room.sofa --format {format} --equaliser eq.wav --out {out}"
        ));
        assert_eq!(result["equaliser"], "eq.wav");
        assert_same(&sandbox.read_sound(file)[..2], &equalised());
        let bytes = std::fs::read(sandbox.path(file)).unwrap();
        assert!(String::from_utf8_lossy(&bytes).contains("equaliser eq.wav baked in"));
    }
    sandbox.run_json("export room.sofa --format hrir --equaliser eq.wav --out head.sofa");
    let head = sources(&sandbox, "head.sofa");
    assert_same(&source_at(&head, 30.0, 0.0).ears, &equalised());
    sandbox.run_python("sofa.py verify head.sofa");
    sandbox.run_other("mysofa2json -c head.sofa >/dev/null");
}

#[test]
fn an_equalised_export_is_not_equalised_again_in_silence() {
    let sandbox = room_with_equaliser();
    sandbox.write_sound("click.wav", &[&[1.0]]);
    sandbox.run_json("export room.sofa --format hrir --equaliser eq.wav --out head.sofa");
    sandbox.run_json("export room.sofa --format wav --equaliser eq.wav --out wav");
    sandbox.run_json("import wav --out imported.sofa");
    sandbox.run_json("derive head.sofa --length 15 --out derived.sofa");
    for file in ["head.sofa", "imported.sofa", "derived.sofa"] {
        let heard = sandbox.run_json(&format!(
            "render {file} click.wav --speakers 30 --equaliser eq.wav --out heard.wav"
        ));
        assert!(
            warned(&heard, "already-equalised").contains("eq.wav"),
            "{file}"
        );
        let again = sandbox.run_json(&format!(
            "export {file} --format hrir --equaliser eq.wav --out twice.sofa"
        ));
        assert!(warned(&again, "equalised-twice").contains(file));
    }
    let twice = sandbox.run_json("info twice.sofa");
    assert!(warned(&twice, "already-equalised").contains("eq.wav and eq.wav"));
}

#[test]
fn an_equaliser_at_another_rate_keeps_its_gain() {
    let sandbox = room_with_equaliser();
    sandbox.write_sound_at(44100, "half.wav", &[&[0.5]]);
    sandbox.run_json("export room.sofa --format wav --equaliser half.wav --out wav");
    let halved = responses_from(30.0, 0.0).map(|ear| ear.iter().map(|x| x / 2.0).collect());
    assert_same(&sandbox.read_sound("wav/speaker30_yaw0.wav"), &halved);
}

#[test]
fn an_equaliser_needs_two_ears_and_is_never_overwritten() {
    let sandbox = room_with_equaliser();
    let pulse: &[f32] = &[1.0, 0.0];
    sandbox.write_sound("three.wav", &[pulse; 3]);
    for (arguments, words) in [
        (
            "three.wav --format wav --equaliser eq.wav --out wav",
            "not two ears",
        ),
        (
            "room.sofa --format wav --equaliser three.wav --out wav",
            "is no equaliser",
        ),
        (
            "room.sofa --format hesuvi --equaliser eq.wav --out eq.wav",
            "also an input",
        ),
    ] {
        sandbox
            .run(&format!("export {arguments}"))
            .assert_exit(2, words);
    }
    assert!(!sandbox.path("wav").exists());
}
