//! How `render` plays B-format, surround files and the stereo dipole.

use crate::fixtures::assertions::assert_same;
use crate::fixtures::pulse_dataset::{pulse_room, render_impulse, true_responses};
use crate::fixtures::sandbox::Sandbox;
use crate::fixtures::signals::{dipole_separations, power};

/// Renders a sound of a single frame, in which each channel has one of these `values`.
fn rendered(sandbox: &Sandbox, file: &str, values: &[f32], options: &str) -> Vec<Vec<f32>> {
    sandbox.write_sound("in.wav", &values.chunks(1).collect::<Vec<_>>());
    sandbox.run_json(&format!("render {file} in.wav {options} --out out.wav"));
    sandbox.read_sound("out.wav")
}

/// The worked square of Carlsson (2004), for a source at 45°.
#[test]
fn both_b_formats_are_decoded_to_the_worked_gains() {
    let sandbox = pulse_room(&[45, 135, 225, 315]);
    let root_half = std::f32::consts::FRAC_1_SQRT_2;
    let expected = rendered(
        &sandbox,
        "room.sofa",
        &[0.75, 0.25, -0.25, 0.25],
        "--speakers 45,135,225,315",
    );
    assert_same(
        &rendered(
            &sandbox,
            "room.sofa",
            &[root_half, root_half, root_half, 0.3],
            "--layout fuma",
        ),
        &expected,
    );
    assert_same(
        &rendered(
            &sandbox,
            "room.sofa",
            &[root_half, root_half, root_half],
            "--layout FuMa",
        ),
        &expected,
    );
    for weights in ["basic", "max-re", "dual-band", "cardioid"] {
        let panned = render_impulse(
            &sandbox,
            "room.sofa",
            &format!("--azimuth 60 --order 1 --weights {weights}"),
        );
        assert_same(
            &rendered(
                &sandbox,
                "room.sofa",
                &[1.0, 0.866_025_4, 0.3, 0.5],
                &format!("--layout ambix --weights {weights}"),
            ),
            &panned,
        );
    }
    sandbox
        .run("render room.sofa impulse.wav --layout ambix --out a.wav")
        .assert_exit(2, "AmbiX has 4");
}

#[test]
fn each_surround_channel_comes_from_its_direction() {
    let sandbox = pulse_room(&[0, 30, 110, 250, 330]);
    // The LFE channel has no direction.
    const LFE: i32 = -1;
    for (layout, azimuths) in [
        ("5.0", &[30, 330, 0, 110, 250][..]),
        ("5.1", &[30, 330, 0, LFE, 110, 250]),
    ] {
        for (channel, azimuth) in azimuths.iter().enumerate() {
            let values: Vec<f32> = (0..azimuths.len())
                .map(|index| f32::from(index == channel))
                .collect();
            let expected = match *azimuth {
                LFE => rendered(&sandbox, "room.sofa", &[0.5, 0.5], "--speakers 30,330"),
                _ => true_responses(*azimuth, 0).to_vec(),
            };
            assert_same(
                &rendered(
                    &sandbox,
                    "room.sofa",
                    &values,
                    &format!("--layout {layout}"),
                ),
                &expected,
            );
        }
    }
}

#[test]
fn a_dipole_cancels_its_crosstalk_for_its_own_head_and_not_for_a_turned_one() {
    let sandbox = Sandbox::new();
    for head in ["sphere", "ellipsoid", "snowman"] {
        sandbox.run_json(&format!(
            "synth --out pair.sofa --head {head} --speakers 5,-5 --yaw 0:5:355"
        ));
        let found = dipole_separations(&sandbox, "pair.sofa", 48000, "");
        assert!(
            found.iter().all(|separation| *separation > 20.0),
            "{head} {found:?}"
        );
    }
    assert!(dipole_separations(&sandbox, "pair.sofa", 48000, "--yaw 40")[1] < 15.0);

    let real = render_impulse(&sandbox, "pair.sofa", "--speakers 5 --yaw -85");
    let phantom = render_impulse(&sandbox, "pair.sofa", "--dipole --azimuth 90");
    let difference = |ears: &[Vec<f32>]| {
        10.0 * (power(&ears[0], 2500.0, 48000.0) / power(&ears[1], 2500.0, 48000.0)).log10()
    };
    assert!(difference(&real) > 6.0);
    assert!((difference(&real) - difference(&phantom)).abs() < 1.0);
}
