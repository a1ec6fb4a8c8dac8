//! `predict`, on modelled heads and on the KEMAR sets of Gardner and Martin (MIT) and of Wierstorf
//! et al. (TU Berlin).

use serde_json::Value;

use crate::fixtures::assertions::{assert_near, codes};
use crate::fixtures::sandbox::Sandbox;
use crate::fixtures::signals::dipole_separations;

const OCTAGON: &str = "--speakers 0,45,90,135,180,225,270,315";
const MIT: &str = "\"$AURIG_DATA\"/sofa/MIT_KEMAR_normal_pinna.sofa";

#[test]
fn a_real_source_is_found_in_a_room_from_every_position() {
    let sandbox = Sandbox::new();
    sandbox.run_json("synth --out room --speakers 0,110 --reverberation-time 0.27 --length 0.1 --area -1,-0.5,0,0");
    let predicted = sandbox.run_json("predict localisation room --azimuth 110 --out map.html");
    assert_near(&predicted["heard_azimuth"], 110.0, 2.0);
    for position in predicted["positions"].as_array().unwrap() {
        let [x, y] = [0, 1].map(|axis| position["position"][axis].as_f64().unwrap());
        let (sin, cos) = 110f64.to_radians().sin_cos();
        assert_near(
            &position["heard_azimuth"],
            (2.1 * sin - y).atan2(2.1 * cos - x).to_degrees(),
            3.0,
        );
    }
    assert!(sandbox.read("map.figures/errors.svg").contains("<image"));

    sandbox
        .run("predict localisation room --azimuth 20")
        .assert_exit(2, "no loudspeaker at azimuth 20");
    let turned = sandbox.run_json("predict localisation room/x0y0.sofa --azimuth -160");
    assert_near(&turned["heard_azimuth"], -160.0, 2.0);
    assert_eq!(codes(&turned), ["stand-in"]);
}

#[test]
fn a_higher_order_localises_better_away_from_the_centre() {
    let sandbox = Sandbox::new();
    sandbox.run_json(&format!("synth --out ring {OCTAGON} --position 0,0 --position -0.5,-0.5 --position 0.5,-1 --position -1,0.5"));
    let error = |order: u32| {
        let off_centre = |azimuth: &i32| {
            let predicted = sandbox.run_json(&format!(
                "predict localisation ring --azimuth {azimuth} --order {order}"
            ));
            predicted["positions"].as_array().unwrap()[1..]
                .iter()
                .map(|position| position["error"].as_f64().unwrap().abs())
                .sum::<f64>()
        };
        [20, 100, -125].iter().map(off_centre).sum::<f64>() / 9.0
    };
    let first = error(1);
    let third = error(3);
    assert!(third < 0.7 * first, "{first} {third}");
}

/// Satongar's (2016) ninth combination: his listeners erred by −87.9°, towards the nearer
/// loudspeaker.
#[test]
fn off_centre_a_source_between_the_rear_loudspeakers_is_heard_at_the_nearer_one() {
    let sandbox = Sandbox::new();
    sandbox.run_json("synth --out ring --speakers 110,250 --position 0,0 --position -0.5,-0.5");
    let predicted = sandbox.run_json("predict localisation ring --azimuth 190 --method vbap");
    assert_near(&predicted["positions"][1]["error"], -87.9, 10.0);
}

#[test]
fn first_order_gives_too_small_time_differences_at_the_sides() {
    let sandbox = Sandbox::new();
    sandbox.run_json(&format!("synth --out head.sofa {OCTAGON}"));
    let cues = sandbox
        .run_json("predict cues head.sofa --speakers 45,135,225,315 --order 1 --out cues.html");
    let directions = cues["directions"].as_array().unwrap();
    assert_eq!(directions.len(), 72);
    for side in [90.0, -90.0] {
        let direction = directions
            .iter()
            .find(|direction| direction["azimuth"] == side)
            .unwrap();
        let share = direction["panned"]["itd_us"].as_f64().unwrap()
            / direction["real"]["itd_us"].as_f64().unwrap();
        assert!((0.5..0.9).contains(&share), "{share}");
    }
    let direction = &sandbox.run_json("predict cues head.sofa --azimuth 135")["directions"][0];
    assert!(direction["panned"] == direction["real"], "{direction}");
    assert_eq!(direction["azimuth_by_time"][0], 135.0, "{direction}");
}

#[track_caller]
fn assert_all_near(values: &Value, expected: &[f64], tolerance: f64) {
    for (index, expected) in expected.iter().enumerate() {
        assert_near(&values[index], *expected, tolerance);
    }
}

#[test]
fn the_field_has_its_worked_responses_errors_and_arrivals() {
    let sandbox = Sandbox::new();
    let probes =
        |options: &str| sandbox.run_json(&format!("predict field {options}"))["positions"].take();
    let cross = probes("--speakers 0,90,180,270 --azimuth 20 --order 1 --frequency 1000,2000");
    assert_all_near(&cross[0]["response_db"], &[-3.81, -20.18], 0.011);
    assert_all_near(&cross[1]["response_db"], &[-10.79, -1.56], 0.011);
    let octagon = probes(&format!(
        "{OCTAGON} --azimuth 20 --order 3 --frequency 1000,2000"
    ));
    assert_all_near(&octagon[0]["response_db"], &[-0.15, -1.19], 0.011);
    assert_all_near(&octagon[1]["response_db"], &[3.30, 1.59], 0.011);
    assert_near(&octagon[0]["error_db"][0], -43.86, 0.011);
    assert_near(&octagon[1]["error_db"][0], 8.44, 0.011);

    let stereo = probes("--speakers 30,-30 --azimuth 0 --frequency 2145,304");
    for (index, delay) in [0.233, 1.644].into_iter().enumerate() {
        assert_near(&stereo[index]["arrival_spread_ms"], delay, 0.0011);
        assert!(stereo[index]["response_db"][index].as_f64() < Some(-13.0));
    }
    let itu = probes(
        "--speakers 0,30,110,250,330 --azimuth 0 --order 1 --position -0.5,-0.5 --position -1,-1",
    );
    assert_near(&itu[0]["arrival_spread_ms"], 3.79, 0.006);
    assert_near(&itu[1]["arrival_spread_ms"], 7.21, 0.006);
    assert!(sandbox.read("field.html").matches("<image").count() > 12);
}

/// Templates lie at the even degrees, and the head turns by tens.
#[test]
#[ignore = "needs AURIG_DATA"]
fn kemars_sources_at_odd_degrees_are_found_within_two() {
    let sandbox = Sandbox::new();
    let error = |azimuth: i32| {
        let predicted = sandbox.run_json(&format!("predict localisation \"$AURIG_DATA\"/sofa/KEMAR_HRTFs_lfcorr.sofa --azimuth {azimuth} --seed {azimuth}"));
        assert_eq!(predicted["templates"], 180);
        assert_eq!(predicted["positions"][0]["yaws"], 36);
        (predicted["heard_azimuth"].as_f64().unwrap() - f64::from(azimuth)).abs()
    };
    let errors: Vec<f64> = (3..360).step_by(44).map(error).collect();
    assert!(
        errors.iter().sum::<f64>() <= 2.0 * errors.len() as f64,
        "{errors:?}"
    );
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn kemars_cues_are_the_worked_ones() {
    let sandbox = Sandbox::new();
    let cues_at = |azimuth: i32, options: &str| {
        sandbox.run_json(&format!("predict cues {MIT} --azimuth {azimuth} {options}"))["directions"]
            [0]
        .take()
    };
    for (azimuth, times, peaks, levels) in [
        (30, [373.0, 401.0], [7.9, 10.9], [6.7, 7.2]),
        (60, [652.0, 588.0], [15.0, 13.1], [12.0, 7.9]),
        (90, [760.0, 631.0], [12.3, 12.9], [7.0, 8.5]),
        (270, [-760.0, -631.0], [-12.3, -12.9], [-7.0, -8.5]),
    ] {
        let found = cues_at(azimuth, "--speakers 45,135,225,315 --order 1");
        for (index, kind) in ["real", "panned"].into_iter().enumerate() {
            assert_near(&found[kind]["itd_us"], times[index], 1.5);
            assert_near(&found[kind]["peak_ild_db"], peaks[index], 0.06);
            assert_near(&found[kind]["level_db"][1], levels[index], 0.06);
        }
    }
    for (azimuth, options, levels, times, directions) in [
        (45, "", [3.60, 9.17, 14.64], [479., 362., 532.], [45., 45.]),
        (
            45,
            "--order 1 --weights cardioid",
            [3.29, 11.75, 4.53],
            [254., 31., 216.],
            [20., 60.],
        ),
        (
            45,
            "--order 1",
            [4.18, 15.70, 4.75],
            [453., 441., 190.],
            [40., 65.],
        ),
        (
            45,
            "--order 2 --weights max-re",
            [3.80, 13.39, 5.18],
            [421., 445., 174.],
            [40., 65.],
        ),
        (90, "", [4.29, 6.96, 19.60], [690., 686., 885.], [90., 90.]),
    ] {
        let found = cues_at(azimuth, options);
        assert_all_near(&found["panned"]["level_db"], &levels, 0.011);
        assert_all_near(&found["panned"]["time_us"], &times, 1.1);
        assert_eq!(
            [&found["azimuth_by_time"][0], &found["azimuth_by_level"][1]],
            directions
        );
    }
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn kemars_dipole_has_the_worked_separations() {
    for (regularisation, expected) in [(1e-4, [28.7, 32.4]), (1e-3, [16.7, 23.7])] {
        let found = dipole_separations(
            &Sandbox::new(),
            MIT,
            44100,
            &format!("--regularisation {regularisation}"),
        );
        assert!(
            found
                .iter()
                .zip(expected)
                .all(|(a, b)| (a - b).abs() < 0.15),
            "{found:?}"
        );
    }
}
