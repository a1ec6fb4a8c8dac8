//! The commands `analyse`, `report`, `compare` and `derive`, mostly on datasets of known pulses.

use crate::fixtures::assertions::{assert_near, assert_same, codes};
use crate::fixtures::pulse_dataset::{
    TAPS, full_circle, import_responses, pulse_responses, pulse_room, render_impulse,
    true_responses, woodworth_itd,
};
use crate::fixtures::sandbox::{RIG, Sandbox};

#[test]
fn every_response_has_the_differences_of_its_direction_as_json_table_and_csv() {
    let sandbox = pulse_room(&[0, 110]);
    let result = sandbox.run_json("analyse room.sofa --csv all.csv");
    assert!(codes(&result).is_empty());
    assert_eq!(result["responses"].as_array().unwrap().len(), 72);
    for response in result["responses"].as_array().unwrap() {
        let degrees = response["azimuth"].as_f64().unwrap() - response["yaw"].as_f64().unwrap();
        let side = 0.4 * degrees.to_radians().sin();
        assert_near(&response["itd_us"], 1e6 * woodworth_itd(degrees), 2.0);
        assert_near(
            &response["octave_ild_db"]["1000"],
            20.0 * ((1.0 + side) / (1.0 - side)).log10(),
            0.02,
        );
        assert!(response["t30_s"]["500"][1].is_null());
    }
    assert_eq!(sandbox.read("all.csv").lines().count(), 1 + 72 * 2 * 9);

    let table = sandbox
        .run("analyse room.sofa --yaw -340 --azimuth 110")
        .assert_success()
        .stdout;
    let cells: Vec<&str> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!([cells[0], cells[1], cells[4]], ["20", "110", "656"]);
    sandbox
        .run("analyse room.sofa --yaw 5")
        .assert_exit(2, "it has 0:10:350");
    sandbox
        .run("analyse room.sofa --csv room.sofa")
        .assert_exit(2, "also an input");
}

/// The table has slipped by 4° on its way to yaw 100.
fn slipped_table(speaker: i32, yaw: i32) -> [Vec<f32>; 2] {
    true_responses(speaker, if yaw >= 100 { yaw - 4 } else { yaw })
}

/// The take for yaw 40 was made at yaw 36.
fn one_wrong_angle(speaker: i32, yaw: i32) -> [Vec<f32>; 2] {
    true_responses(speaker, if yaw == 40 { 36 } else { yaw })
}

/// The take at yaw 8 is 6 dB too quiet.
fn one_quiet_take(speaker: i32, yaw: i32) -> [Vec<f32>; 2] {
    let divisor = if yaw == 8 { 2.0 } else { 1.0 };
    true_responses(speaker, yaw).map(|ear| ear.iter().map(|sample| sample / divisor).collect())
}

/// The take at yaw 8 is 1 ms late.
fn one_late_take(speaker: i32, yaw: i32) -> [Vec<f32>; 2] {
    let delay = if yaw == 8 { 48 } else { 0 };
    true_responses(speaker, yaw).map(|ear| [vec![0.0; delay], ear].concat())
}

fn mirrored(speaker: i32, yaw: i32) -> [Vec<f32>; 2] {
    pulse_responses((yaw - speaker).into())
}

#[test]
fn slips_outliers_and_mirroring_are_named_and_the_figures_stay_as_they_are() {
    type Response = fn(i32, i32) -> [Vec<f32>; 2];
    let cases: [(Response, &str, &str); 5] = [
        (slipped_table, "table-slipped", "yaw 96 to 100"),
        (one_wrong_angle, "wrong-angle", "yaw 40 sounds like yaw 36"),
        (one_quiet_take, "level-outlier", "azimuth 0 at yaw 8 is -"),
        (one_late_take, "onset-outlier", "at yaw 8 arrives +"),
        (mirrored, "mirrored", "as it is"),
    ];
    for (response, code, words) in cases {
        let sandbox = Sandbox::new();
        import_responses(
            &sandbox,
            "set",
            &[0, 60, 135],
            &full_circle(4)[..40],
            response,
        );
        let result = sandbox.run_json("analyse set.sofa");
        assert!(
            codes(&result).iter().all(|found| *found == code),
            "{}",
            result["findings"]
        );
        assert!(
            result["findings"].to_string().contains(words),
            "{}",
            result["findings"]
        );
        assert_near(
            &result["responses"][1]["itd_us"],
            if code == "mirrored" { -1e6 } else { 1e6 } * woodworth_itd(60.0),
            2.0,
        );
    }
}

#[test]
fn a_measurement_leaves_a_page_that_needs_nothing_else_and_shows_names_as_text() {
    let rig = RIG.replace("name = \"Test\"", "name = '<script>&'") + "[turntable]\nkind = 'sim'";
    let sandbox = Sandbox::with_rig(&rig);
    assert_eq!(
        sandbox.run_json("measure rig.toml --out run --yaw 0,30,60")["report"],
        "run/x0y0.html"
    );
    let page = sandbox.read("run/x0y0.html");
    assert!(page.contains("&lt;script&gt;&amp; at x0y0"));
    assert!(!page.contains("<script"));
    assert!(!page.contains("src="));
    assert_eq!(
        page.matches("href=").count(),
        page.matches("href=\"data:image/png").count()
    );
    for figure in ["layout", "responses-2", "interaural", "decay", "quality"] {
        let svg = sandbox.read(&format!("run/x0y0.figures/{figure}.svg"));
        assert!(roxmltree::Document::parse(&svg).is_ok(), "{figure}");
        assert!(page.contains(&svg), "{figure}");
    }
    assert!(page.contains("verified by a loopback"));
    assert!(page.contains("Each take"));

    sandbox.write("run/x0y0.html", "my notes");
    assert!(
        sandbox
            .run_json("assemble run")
            .to_string()
            .contains("no-report")
    );
    sandbox
        .run("report run/x0y0.sofa --out rig.toml")
        .assert_exit(2, "rig.toml is a rig file");
    sandbox
        .run("report run/x0y0.sofa")
        .assert_exit(2, "not a page that aurig wrote");
    assert_eq!(sandbox.read("run/x0y0.html"), "my notes");
}

#[test]
fn a_comparison_finds_the_gain_and_the_delay_that_one_ear_got() {
    let sandbox = pulse_room(&[0, 30]);
    import_responses(&sandbox, "worn", &[30], &full_circle(20), |speaker, yaw| {
        let [left, mut right] = true_responses(speaker, yaw);
        right.rotate_right(3);
        [left, right.iter().map(|x| x / 2.0).collect()]
    });
    let finished = sandbox
        .run("compare room.sofa worn.sofa --csv all.csv --json")
        .assert_exit(0, "54 responses of room.sofa have no partner");
    let result = finished.json();
    assert_near(&result["ratio_db"]["rms"], 6.02 / 2f64.sqrt(), 0.02);
    assert_near(&result["mean_ratio_db"][1][100], -6.02, 0.02);
    for direction in result["directions"].as_array().unwrap() {
        assert_near(&direction["ild_change_db"]["rms"], 6.02, 0.02);
        assert_near(&direction["broadband_ild_change_db"], 6.02, 0.02);
        assert_near(&direction["itd_change_us"], 62.5, 1.0);
    }
    let bands = result["bands_hz"].as_array().unwrap().len();
    assert_eq!(sandbox.read("all.csv").lines().count(), 1 + 18 * 2 * bands);
    assert!(sandbox.read("comparison.html").contains("Change of ILD"));
    sandbox
        .run("compare room.sofa worn.sofa --azimuth 0")
        .assert_exit(2, "no direction in common");
}

#[test]
fn a_part_keeps_its_samples_its_quality_and_its_past_and_the_source_stays() {
    let sandbox = Sandbox::with_rig(&format!("{RIG}[turntable]\nkind = 'sim'"));
    sandbox.run_json("measure rig.toml --out run --yaw 60,0,30 --position 0.5,0");
    let source = "run/x0.5y0.sofa";
    let before = std::fs::read(sandbox.path("run/x0.5y0.sofa")).unwrap();
    let derived = sandbox.run_json(&format!(
        "derive {source} --yaw 30,60 --speakers -30 --out part.sofa"
    ));
    assert_eq!(derived["emitters"], 1);
    assert_eq!(derived["yaws"].to_string(), "[30.0,60.0]");
    assert_same(
        &render_impulse(&sandbox, "part.sofa", "--yaw 60"),
        &render_impulse(&sandbox, source, "--yaw 60 --speakers=-30"),
    );
    let snrs = sandbox.sofa_variable(source, "SignalToNoise");
    assert_eq!(
        sandbox.sofa_variable("part.sofa", "SignalToNoise"),
        [9, 11, 1, 3].map(|index| snrs[index])
    );
    assert_eq!(
        sandbox.sofa_variable("part.sofa", "ListenerPosition")[..3],
        [0.5, 0.0, 0.0]
    );

    sandbox
        .run(&format!("derive {source} --anechoic --out run/../{source}"))
        .assert_exit(2, "also an input");
    sandbox.run_json(&format!("derive {source} --anechoic --out dry.sofa"));
    assert!(
        render_impulse(&sandbox, "dry.sofa", "--speakers 30")
            .iter()
            .all(|ear| ear[800..].iter().all(|x| x.abs() < 1e-6))
    );
    assert_eq!(std::fs::read(sandbox.path(source)).unwrap(), before);
    sandbox.run_python("sofa.py verify run/x0.5y0.sofa part.sofa dry.sofa");
}

#[test]
fn trimming_moves_time_zero_openly_and_resampling_changes_no_cue() {
    let sandbox = pulse_room(&[40]);
    let derived = sandbox.run_json("derive room.sofa --start 2 --length 10 --out short.sofa");
    assert_eq!(derived["samples"], 480);
    assert!(derived["time_zero"].as_str().unwrap().ends_with("-2 ms"));
    assert_same(
        &render_impulse(&sandbox, "short.sofa", ""),
        &pulse_responses(40.0).map(|ear| ear[96..576].to_vec()),
    );
    sandbox
        .run("derive room.sofa --start 9 --out bad.sofa")
        .assert_exit(2, "would be cut off");
    sandbox
        .run("derive room.sofa --length 900 --out bad.sofa")
        .assert_exit(2, "--length must be");
    assert!(!sandbox.path("bad.sofa").exists());

    assert_eq!(
        sandbox.run_json("derive room.sofa --rate 96000 --out fast.sofa")["samples"],
        2 * TAPS
    );
    let result = sandbox.run_json("compare room.sofa fast.sofa");
    assert_near(&result["ratio_db"]["max"], 0.0, 0.05);
    assert_near(
        &sandbox.run_json("analyse fast.sofa --yaw 0")["responses"][0]["itd_us"],
        1e6 * woodworth_itd(40.0),
        2.0,
    );
}
