//! `derive --reference` and `derive --diffuse-field`.

use super::{level_db, notices, peak_index, pulse, stored, write_channels};
use crate::fixtures::assertions::assert_same;
use crate::fixtures::sandbox::Sandbox;
use crate::fixtures::signals::power;

const TAPS: usize = 512;

/// The delay of a quotient: 2 ms.
const DELAY: usize = 96;

/// These `taps` from sample `at` on, times `gain`.
fn placed(taps: &[f32], at: usize, gain: f32) -> Vec<f32> {
    let mut response = vec![0.0; TAPS];
    for (sample, tap) in response[at..].iter_mut().zip(taps) {
        *sample = gain * tap;
    }
    response
}

/// Writes `head.sofa` and `centre.sofa`. The left ear hears each loudspeaker 10 samples before the
/// centre at 1.5 times its level, and the right ear 14 samples after it at half its level.
fn measure(speakers: &[(&str, usize, &[f32])]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, arrival, taps) in speakers {
        let ears = [
            placed(taps, arrival - 10, 1.5),
            placed(taps, arrival + 14, 0.5),
        ];
        write_channels(&sandbox, &format!("head/{name}.wav"), &ears);
        write_channels(
            &sandbox,
            &format!("centre/{name}.wav"),
            &[placed(taps, *arrival, 1.0)],
        );
    }
    sandbox.run_json("import head --out head.sofa");
    sandbox.run_json("import centre --out centre.sofa");
    sandbox
}

#[test]
fn dividing_by_a_reference_leaves_what_the_head_does() {
    // The second loudspeaker is not of minimum phase, and stands above the first.
    let sandbox = measure(&[
        ("az30", 200, &[0.02, 0.01]),
        ("az30_el45", 260, &[-0.01, 0.03]),
    ]);
    // The reference has its loudspeakers in the other order.
    sandbox
        .run_json("import centre/az30_el45.wav centre/az30.wav --speakers 30,30 --out centre.sofa");
    let result = sandbox
        .run_json("derive head.sofa --reference centre.sofa --band 20,24000 --out hrir.sofa");
    assert!(notices(&result).is_empty(), "{result}");
    assert!(
        result["equalisation"][0]
            .as_str()
            .unwrap()
            .contains("centre.sofa")
    );
    assert!(
        result["time_zero"]
            .as_str()
            .unwrap()
            .starts_with("2 ms before")
    );
    for ears in stored(&sandbox, "hrir.sofa") {
        assert_same(
            &ears,
            &[pulse(TAPS, DELAY - 10, 1.5), pulse(TAPS, DELAY + 14, 0.5)],
        );
    }
    sandbox.run_python("sofa.py verify hrir.sofa");

    sandbox.run_json("derive centre.sofa --rate 96000 --out fast.sofa");
    sandbox.run_json("derive head.sofa --reference fast.sofa --start 2 --length 6 --out cut.sofa");
    let left = &stored(&sandbox, "cut.sofa")[1][0];
    assert_eq!(peak_index(left), DELAY - 10);
    assert!((level_db(left, 5000.0) - 3.522).abs() < 0.05);

    sandbox.run_json("derive centre.sofa --elevation 0 --out level.sofa");
    sandbox.run_json("import centre --distance 1.5 --out near.sofa");
    let near = sandbox.run_json("derive head.sofa --reference near.sofa --out a.sofa");
    assert_eq!(notices(&near), ["reference-unlike", "dataset-doubtful"]);
    for (options, words) in [
        (
            "--reference level.sofa --out a.sofa",
            "no main loudspeaker at 30@45",
        ),
        ("--reference head.sofa --out a.sofa", "one microphone"),
        ("--reference centre.sofa --out centre.sofa", "also an input"),
        (
            "--reference centre.sofa --band 900,100 --out a.sofa",
            "LOW,HIGH",
        ),
        ("--max-boost 6 --out a.sofa", "need --reference"),
    ] {
        sandbox
            .run(&format!("derive head.sofa {options}"))
            .assert_exit(2, words);
    }
}

/// The loudspeaker's gain is |cos(2π f / 48 kHz)|, which is zero at 12 kHz.
#[test]
fn a_notch_in_the_reference_is_not_inverted_and_does_not_ring_early() {
    let sandbox = measure(&[("az30", 200, &[0.5, 0.0, 0.5])]);
    sandbox.run_json("derive head.sofa --reference centre.sofa --max-boost 12 --out hrir.sofa");
    let left = &stored(&sandbox, "hrir.sofa")[0][0];
    assert!(left[..DELAY - 10].iter().all(|sample| sample.abs() < 0.005));
    assert!((level_db(left, 3000.0) - 3.522).abs() < 0.05);
    // At 11.8 kHz the loudspeaker is 31.6 dB down, and its typical level is less than 2 dB down.
    let boost_db = level_db(left, 11_800.0) - 3.522 + 31.6;
    assert!((11.5..14.0).contains(&boost_db), "{boost_db}");
}

/// Five faces of a cube are flat, and the top has the power 1 + 0.81 + 1.8 cos ω. Each face stands for
/// a sixth of the sphere, however often it was measured.
#[test]
fn the_diffuse_field_counts_each_direction_by_its_area_and_no_subwoofer() {
    let sandbox = Sandbox::new();
    for yaw in [0, 90, 180, 270] {
        for (name, taps) in [
            ("az0", &[1.0_f32][..]),
            ("az0_el-90", &[1.0]),
            ("az0_el90", &[1.0, 0.9]),
            ("sub_az45", &[1.0; 20]),
        ] {
            let ears = [placed(taps, 20, 0.1), placed(taps, 20, 0.1)];
            write_channels(&sandbox, &format!("cube/{name}_yaw{yaw}.wav"), &ears);
        }
    }
    sandbox.run_json("import cube --out cube.sofa");
    let result = sandbox.run_json("derive cube.sofa --diffuse-field --out flat.sofa");
    assert_eq!(notices(&result), ["sphere-uncovered"]);
    // Six caps of 30° cover 3 (1 − cos 30°) of the sphere.
    assert!(
        result["warnings"].as_str().unwrap().contains("40 %"),
        "{result}"
    );

    let mean_db = |hertz: f64| {
        let top = 1.81 + 1.8 * (std::f64::consts::TAU * hertz / 48000.0).cos();
        10.0 * ((5.0 + top) / 6.0).log10()
    };
    let front = &stored(&sandbox, "flat.sofa")[0][0];
    assert_eq!(peak_index(front), 20);
    assert!(front[..20].iter().all(|sample| sample.abs() < 1e-6));
    for hertz in [100.0, 1000.0, 8000.0, 12_000.0, 18_000.0] {
        let expected_db = -20.0 + mean_db(700.0) - mean_db(hertz);
        assert!(
            (level_db(front, hertz) - expected_db).abs() < 0.05,
            "{hertz} Hz"
        );
    }
    sandbox.run_python("sofa.py verify flat.sofa");

    sandbox.run_json("derive cube.sofa --diffuse-field --max-boost 1 --out flat.sofa");
    let front = &stored(&sandbox, "flat.sofa")[0][0];
    assert!((level_db(front, 18_000.0) + 19.0).abs() < 0.05);
}

/// The first response of a file that has its samples as the last axis.
fn first_response(sandbox: &Sandbox, file: &str) -> Vec<f32> {
    let sofa = sandbox.open_sofa(file);
    sofa.variable("Data.IR")
        .unwrap()
        .get_values((0, 0, ..))
        .unwrap()
}

/// Equalises a public set. Returns the warnings' codes, and the filter's gain in dB against 1 kHz.
fn diffuse_filter(
    sandbox: &Sandbox,
    name: &str,
    rate: f64,
    frequencies: &[f64],
) -> (String, Vec<f64>) {
    let original = format!("{}/sofa/{name}.sofa", std::env::var("AURIG_DATA").unwrap());
    let result = sandbox.run_json(&format!(
        "derive '{original}' --diffuse-field --out flat.sofa"
    ));
    sandbox.run_python("sofa.py verify flat.sofa");
    let before = first_response(sandbox, &original);
    let after = first_response(sandbox, "flat.sofa");
    let gain_db =
        |hertz: f64| 10.0 * (power(&after, hertz, rate) / power(&before, hertz, rate)).log10();
    let gains = frequencies
        .iter()
        .map(|hertz| gain_db(*hertz) - gain_db(1000.0));
    (notices(&result).join(","), gains.collect())
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn diffuse_field_filters_agree_with_those_of_others() {
    let sandbox = Sandbox::new();
    // FABIAN's authors had the whole sphere. The two planes of this excerpt stand for it below 7 kHz.
    let frequencies = [200.0, 500.0, 2000.0, 3000.0, 4000.0, 6000.0];
    let (warnings, gains) = diffuse_filter(&sandbox, "FABIAN_hrirs", 44100.0, &frequencies);
    assert!(warnings.contains("sphere-uncovered"));
    let data = std::env::var("AURIG_DATA").unwrap();
    let theirs = first_response(
        &sandbox,
        &format!("{data}/sofa/FABIAN_ctf_inverted_smoothed.sofa"),
    );
    for (hertz, gain_db) in frequencies.into_iter().zip(gains) {
        let their_db =
            10.0 * (power(&theirs, hertz, 44100.0) / power(&theirs, 1000.0, 44100.0)).log10();
        assert!(
            (gain_db - their_db).abs() < 1.0,
            "{hertz} Hz: {gain_db} and {their_db}"
        );
    }

    // These values come from scipy's `SphericalVoronoi`, and a mean over a sixth of an octave.
    let frequencies = [500.0, 2000.0, 4000.0, 8000.0, 12_000.0, 16_000.0];
    let (warnings, gains) = diffuse_filter(&sandbox, "FHK_HRIR_L2354", 48000.0, &frequencies);
    assert!(!warnings.contains("sphere-uncovered"));
    for (gain_db, expected_db) in gains.iter().zip([0.48, 0.79, 1.9, 1.95, 2.22, 5.53]) {
        assert!((gain_db - expected_db).abs() < 0.15, "{gains:?}");
    }
}
