//! `synth`, and playback for a listener who moves between the positions and yaws that it makes.

use std::f64::consts::TAU;

use crate::fixtures::assertions::{assert_near, assert_same, codes};
use crate::fixtures::pulse_dataset::{pulse_room, render_impulse, woodworth_itd};
use crate::fixtures::sandbox::{RIG, Sandbox};

#[test]
fn a_room_has_the_reverberation_time_that_was_asked_for() {
    let sandbox = Sandbox::new();
    for (time, options) in [
        (0.2, "--room 5,4.5,2.5 --head ellipsoid"),
        (0.4, "--seed 2"),
        (
            0.7,
            "--room 6,4,3 --distance 1.5 --head snowman --plan --walls 0.48 --tail-after 50",
        ),
        (2.0, "--room 18,12,8 --distance 4 --rate 44100"),
    ] {
        sandbox.run_json(&format!("synth --out room.sofa --speakers 30,-110 --yaw 0,60 --reverberation-time {time} {options}"));
        for response in sandbox.run_json("analyse room.sofa")["responses"]
            .as_array()
            .unwrap()
        {
            for band in ["250", "500", "1000", "2000", "4000", "8000"] {
                for ear in 0..2 {
                    assert_near(&response["t30_s"][band][ear], time, 0.1 * time);
                }
            }
        }
    }
    sandbox.run_python("sofa.py verify room.sofa");
    let findings = |options: &str| {
        codes(&sandbox.run_json(&format!(
            "synth --out a.sofa --speakers 0 --yaw 0 --t60 0.8 {options}"
        )))
        .join("")
    };
    assert_eq!(findings(""), "");
    assert_eq!(findings("--plan --distance 1"), "decay-differs");
}

/// The expected values are from Woodworth's formula at 90°, and from a worked example of the
/// ellipsoid. They are compared at 8 kHz, since the head's shadow adds delay at low frequencies.
#[test]
fn a_larger_head_has_its_longer_delays_in_a_dataset_and_in_the_simulated_rig() {
    let sandbox = Sandbox::new();
    let measured_itd = |file: &str| {
        let result = sandbox.run_json(&format!("analyse {file} --yaw -60 --azimuth 30"));
        result["responses"][0]["octave_itd_us"]["8000"].clone()
    };
    for (options, keys, expected) in [
        ("", "", 656.0),
        ("--head snowman", "head = 'Snowman'", 824.0),
        ("--head ellipsoid", "head = 'ellipsoid'", 575.0),
        (
            "--head ellipsoid --head-size 0.24,0.24,0.24 --ear-offset 0,0",
            "head = 'ellipsoid'\nhead_size = [0.24, 0.24, 0.24]\near_offset = [0, 0]",
            899.0,
        ),
    ] {
        sandbox.run_json(&format!(
            "synth --out head.sofa --speakers 30 --yaw -60 {options}"
        ));
        assert_near(&measured_itd("head.sofa"), expected, 45.0);
        sandbox.write(
            "rig.toml",
            format!("{RIG}{keys}\n[turntable]\nkind = 'sim'"),
        );
        sandbox.run_json(&format!("measure rig.toml --out {expected} --yaw -60"));
        assert_near(
            &measured_itd(&format!("{expected}/x0y0.sofa")),
            expected,
            45.0,
        );
    }
}

/// From 0.5 m to the right of the centre, a loudspeaker 0.866 m ahead of it is 1 m away, at 30°.
#[test]
fn a_measured_head_is_heard_from_where_the_listener_stands() {
    let sandbox = pulse_room(&[0]);
    sandbox.run_json("export room.sofa --format hrir --out head.sofa");
    sandbox.run_json("synth --hrir head.sofa --out aside --speakers 0 --distance 0.866 --position 0,-0.5 --yaw 0");
    let response = &sandbox.run_json("analyse aside/x0y-0.5.sofa")["responses"][0];
    assert_near(&response["itd_us"], 1e6 * woodworth_itd(30.0), 5.0);
    assert_near(&response["ild_db"], 20.0 * 1.5f64.log10(), 0.1);
    let left = &render_impulse(&sandbox, "aside/x0y-0.5.sofa", "")[0];
    let centroid = left
        .iter()
        .zip(0..)
        .map(|(x, n)| f64::from(*x) * f64::from(n))
        .sum::<f64>()
        / f64::from(left.iter().sum::<f32>());
    assert!(
        (centroid - 48000.0 * (1.0 / 343.0 - woodworth_itd(30.0) / 2.0)).abs() < 1.5,
        "{centroid}"
    );

    sandbox.write("rig.toml", format!("{RIG}hrir = 'head.sofa'"));
    sandbox.run_json("measure rig.toml --out run");
    assert_near(
        &sandbox.run_json("analyse run/x0y0.sofa --azimuth 30")["responses"][0]["itd_us"],
        1e6 * woodworth_itd(30.0),
        15.0,
    );
}

#[test]
fn impossible_geometry_is_refused_with_the_reason() {
    let sandbox = pulse_room(&[0, 30]);
    for (options, expected) in [
        (
            "--room 3,3,2.5",
            "the loudspeaker at azimuth 0, 2.1 m away, lies outside the room",
        ),
        ("--room 6,6,2.5 --elevation 60", "lies outside the room"),
        (
            "--room 6,6,3 --position 4,0",
            "the head at x4y0 lies outside the room",
        ),
        ("--position 2,0", "is within 0.3 m of the head"),
        ("--head-radius 2", "a head's radius of 2 m is impossible"),
        (
            "--head ellipsoid --head-size 2,0.2,0.2",
            "a head's width of 2 m is impossible",
        ),
        (
            "--head ellipsoid --ear-offset 0.1,0",
            "do not lie on the sides",
        ),
        (
            "--head ellipsoid --head-size 0,15,0,2,0,2",
            "takes 3 numbers with decimal points",
        ),
        ("--head snowman --neck nan", "a neck of NaN m is impossible"),
        ("--neck 0.05", "the sphere does not have this measure"),
        ("--reverberation-time -1", "must be from 0.05 to 20"),
        ("--length 0.004", "the direct sound is cut off"),
        ("--walls 0.5", "need a --room"),
        ("--speakers 30,390", "at the same place"),
        ("--area -1,-1,1,1", "need a folder"),
        ("--area -40,-40,40,40 --spacing 0.05", "the limit is"),
        ("--hrir room.sofa", "no set of free-field responses"),
    ] {
        sandbox
            .run(&format!("synth --out new.sofa {options}"))
            .assert_exit(2, expected);
    }
    sandbox
        .run("synth --out room.sofa")
        .assert_exit(2, "`synth` did not write it");
    assert!(!sandbox.path("new.sofa").exists());
}

#[test]
fn a_place_between_positions_is_their_bilinear_mix_also_along_a_track() {
    let sandbox = Sandbox::new();
    sandbox.run_json(
        "synth --out grid --speakers 30 --area 0,0,0.15,0.15 --spacing 0.15 --yaw 0:22.5:337.5",
    );
    let mut expected = vec![vec![0.0; 560]; 2];
    for (position, weight) in [
        ("0,0", 0.32),
        ("0.15,0", 0.08),
        ("0.15,0.15", 0.12),
        ("0,0.15", 0.48),
    ] {
        let corner = render_impulse(&sandbox, "grid", &format!("--yaw 45 --position {position}"));
        for (mix, ear) in expected.iter_mut().zip(corner) {
            for (sum, sample) in mix.iter_mut().zip(ear) {
                *sum += weight * sample;
            }
        }
    }
    assert_same(
        &render_impulse(
            &sandbox,
            "grid",
            "--yaw 45 --position 0.03,0.09 --interpolate",
        ),
        &expected,
    );
    sandbox.write("track.csv", "time,yaw,x,y,z\n0,45,0.03,0.09,0\n");
    assert_same(
        &render_impulse(&sandbox, "grid", "--track track.csv --interpolate"),
        &expected,
    );

    sandbox
        .run("render grid impulse.wav --position 0.03,0.09 --out a.wav")
        .assert_exit(2, "--interpolate reaches");
    sandbox
        .run("render grid impulse.wav --position 1,0 --interpolate --out a.wav")
        .assert_exit(2, "outside their grid");
    std::fs::remove_file(sandbox.path("grid/x0.15y0.sofa")).unwrap();
    sandbox
        .run("render grid impulse.wav --interpolate --out a.wav")
        .assert_exit(2, "do not fill a rectangular grid");
}

/// The phase lag of a response at 500 Hz, where a period has 96 samples.
fn phase_at_500_hz(response: &[f32]) -> f64 {
    let mut real = 0.0;
    let mut imaginary = 0.0;
    for (index, sample) in response.iter().enumerate() {
        let phase = TAU * index as f64 / 96.0;
        real += f64::from(*sample) * phase.cos();
        imaginary += f64::from(*sample) * phase.sin();
    }
    imaginary.atan2(real)
}

#[test]
fn sixteen_yaws_give_the_time_difference_of_a_yaw_between_them() {
    let sandbox = Sandbox::new();
    sandbox.run_json("synth --out sparse.sofa --speakers 0 --yaw 0:22.5:337.5");
    sandbox.run_json("synth --out exact.sofa --speakers 0 --yaw 9");
    // The interaural time difference at 500 Hz, in microseconds.
    let lag = |file: &str, options: &str| {
        let rendered = render_impulse(&sandbox, file, &format!("--yaw 9 {options}"));
        let difference = phase_at_500_hz(&rendered[0]) - phase_at_500_hz(&rendered[1]);
        difference.sin().asin() / TAU * 2000.0
    };
    let exact = lag("exact.sofa", "");
    assert!(exact > 80.0);
    assert!(lag("sparse.sofa", "").abs() < 0.1);
    assert!((lag("sparse.sofa", "--interpolate") - exact).abs() < 5.0);
}

/// The replayed listener stands at the second position, which is twice as far from the loudspeaker.
#[test]
fn a_tracked_listener_moves_through_the_room_while_it_plays() {
    let sandbox = Sandbox::with_rig(&format!(
        "{RIG}[headphones]\noutputs = [5, 6]\n[tracker]\nkind = 'replay'\nfile = 'walk.csv'"
    ));
    sandbox
        .run_json("synth --out line --speakers 0 --distance 1 --area -1,0,0,0 --spacing 1 --yaw 0");
    sandbox.write("walk.csv", "time,yaw,x,y,z\n0,0,0,0,0\n1,0,-1,0,0\n");
    let tone: Vec<f32> = (0..96000).map(|n| 0.1 * (n as f32 * 0.1).sin()).collect();
    sandbox.write_sound("tone.wav", &[&tone]);
    sandbox.run_json("play rig.toml line tone.wav --interpolate --record ears.wav");
    let level = |from: usize| {
        sandbox.read_sound("ears.wav")[0][from..][..20000]
            .iter()
            .map(|x| x * x)
            .sum::<f32>()
            .sqrt()
    };
    assert!((level(20000) / level(70000) - 2.0).abs() < 0.02);
}
