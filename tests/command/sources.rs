//! B-format, surround files and the stereo dipole.

use crate::calibrations::power;
use crate::pulses::{assert_same, heard, room, true_ears};
use crate::shell::Shell;

fn rendered(shell: &Shell, file: &str, values: &[f32], options: &str) -> Vec<Vec<f32>> {
    shell.write_sound("in.wav", &values.chunks(1).collect::<Vec<_>>());
    shell.json(&format!("render {file} in.wav {options} --out out.wav"));
    shell.read_sound("out.wav")
}

/// The worked square of Carlsson (2004), for a source at 45°.
#[test]
fn both_b_formats_are_decoded_to_the_worked_gains() {
    let (shell, half) = (room(&[45, 135, 225, 315]), std::f32::consts::FRAC_1_SQRT_2);
    let expected = rendered(
        &shell,
        "room.sofa",
        &[0.75, 0.25, -0.25, 0.25],
        "--speakers 45,135,225,315",
    );
    assert_same(
        &rendered(
            &shell,
            "room.sofa",
            &[half, half, half, 0.3],
            "--layout fuma",
        ),
        &expected,
    );
    assert_same(
        &rendered(&shell, "room.sofa", &[half, half, half], "--layout FuMa"),
        &expected,
    );
    for weights in ["basic", "max-re", "dual-band", "cardioid"] {
        let panned = heard(
            &shell,
            "room.sofa",
            &format!("--azimuth 60 --order 1 --weights {weights}"),
        );
        assert_same(
            &rendered(
                &shell,
                "room.sofa",
                &[1.0, 0.866_025_4, 0.3, 0.5],
                &format!("--layout ambix --weights {weights}"),
            ),
            &panned,
        );
    }
    shell
        .run("render room.sofa impulse.wav --layout ambix --out a.wav")
        .expect(2, "AmbiX has 4");
}

#[test]
fn each_surround_channel_comes_from_its_direction() {
    let shell = room(&[0, 30, 110, 250, 330]);
    for (layout, order) in [
        ("5.0", &[30, 330, 0, 110, 250][..]),
        ("5.1", &[30, 330, 0, -1, 110, 250]),
    ] {
        for (channel, azimuth) in order.iter().enumerate() {
            let values: Vec<f32> = (0..order.len()).map(|n| f32::from(n == channel)).collect();
            let expected = match azimuth {
                -1 => rendered(&shell, "room.sofa", &[0.5, 0.5], "--speakers 30,330"),
                _ => true_ears(*azimuth, 0).to_vec(),
            };
            assert_same(
                &rendered(&shell, "room.sofa", &values, &format!("--layout {layout}")),
                &expected,
            );
        }
    }
}

/// In dB, in the two bands above 700 Hz, with a signal for the left ear alone.
pub fn separations(shell: &Shell, file: &str, (rate, options): (u32, &str)) -> [f64; 2] {
    shell.write_sound_at(rate, "left.wav", &[&[1.0], &[0.0]]);
    shell.json(&format!(
        "render {file} left.wav --dipole {options} --out out.wav"
    ));
    let ears = shell.read_sound("out.wav");
    [[700, 3000], [3000, 16000]].map(|[low, high]: [u32; 2]| {
        let energy = |ear: &Vec<f32>| {
            (low..high)
                .step_by(5)
                .map(|hertz| power(ear, hertz.into(), rate.into()))
                .sum::<f64>()
        };
        10.0 * (energy(&ears[0]) / energy(&ears[1])).log10()
    })
}

#[test]
fn a_dipole_cancels_its_crosstalk_for_its_own_head_and_not_for_a_turned_one() {
    let shell = Shell::new();
    for head in ["sphere", "ellipsoid", "snowman"] {
        shell.json(&format!(
            "synth --out pair.sofa --head {head} --speakers 5,-5 --yaw 0:5:355"
        ));
        let found = separations(&shell, "pair.sofa", (48000, ""));
        assert!(found.iter().all(|own| *own > 20.0), "{head} {found:?}");
    }
    assert!(separations(&shell, "pair.sofa", (48000, "--yaw 40"))[1] < 15.0);

    let (real, virtual_) = (
        heard(&shell, "pair.sofa", "--speakers 5 --yaw -85"),
        heard(&shell, "pair.sofa", "--dipole --azimuth 90"),
    );
    let difference = |ears: &[Vec<f32>]| {
        10.0 * (power(&ears[0], 2500.0, 48000.0) / power(&ears[1], 2500.0, 48000.0)).log10()
    };
    assert!(difference(&real) > 6.0 && (difference(&real) - difference(&virtual_)).abs() < 1.0);
}
