//! `analyse`, `report`, `compare` and `derive`.

use crate::pulses::{self, assert_same, circle, dataset, ears, heard, itd, room, true_ears};
use crate::shell::{RIG, Shell, assert_near, codes};

#[test]
fn every_response_has_the_differences_of_its_direction_as_json_table_and_csv() {
    let shell = room(&[0, 110]);
    let result = shell.json("analyse room.sofa --csv all.csv");
    assert!(codes(&result).is_empty() && result["responses"].as_array().unwrap().len() == 72);
    for own in result["responses"].as_array().unwrap() {
        let degrees = own["azimuth"].as_f64().unwrap() - own["yaw"].as_f64().unwrap();
        let side = 0.4 * degrees.to_radians().sin();
        assert_near(&own["itd_us"], 1e6 * itd(degrees), 2.0);
        assert_near(
            &own["octave_ild_db"]["1000"],
            20.0 * ((1.0 + side) / (1.0 - side)).log10(),
            0.02,
        );
        assert!(own["t30_s"]["500"][1].is_null());
    }
    assert_eq!(shell.read("all.csv").lines().count(), 1 + 72 * 2 * 9);

    let table = shell
        .run("analyse room.sofa --yaw -340 --azimuth 110")
        .expect(0, "")
        .out;
    let cells: Vec<&str> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!([cells[0], cells[1], cells[4]], ["20", "110", "656"]);
    shell
        .run("analyse room.sofa --yaw 5")
        .expect(2, "it has 0:10:350");
    shell
        .run("analyse room.sofa --csv room.sofa")
        .expect(2, "also an input");
}

#[test]
fn slips_strays_and_mirrors_are_named_and_the_figures_stay_as_they_are() {
    type Response = fn(i32, i32) -> [Vec<f32>; 2];
    let cases: [(Response, &str, &str); 5] = [
        (
            |speaker, yaw| true_ears(speaker, yaw - if yaw >= 100 { 4 } else { 0 }),
            "table-slipped",
            "yaw 96 to 100",
        ),
        (
            |speaker, yaw| true_ears(speaker, if yaw == 40 { 36 } else { yaw }),
            "wrong-angle",
            "yaw 40 sounds like yaw 36",
        ),
        (
            |speaker, yaw| {
                true_ears(speaker, yaw).map(|own| {
                    own.iter()
                        .map(|x| if yaw == 8 { x / 2.0 } else { *x })
                        .collect()
                })
            },
            "level-outlier",
            "azimuth 0 at yaw 8 is -",
        ),
        (
            |speaker, yaw| {
                true_ears(speaker, yaw)
                    .map(|own| [&vec![0.0; if yaw == 8 { 48 } else { 0 }], &own[..]].concat())
            },
            "onset-outlier",
            "at yaw 8 arrives +",
        ),
        (
            |speaker, yaw| ears((yaw - speaker).into()),
            "mirrored",
            "as it is",
        ),
    ];
    for (response, code, words) in cases {
        let shell = Shell::new();
        dataset(&shell, "set", &[0, 60, 135], &circle(4)[..40], response);
        let result = shell.json("analyse set.sofa");
        assert!(
            codes(&result).iter().all(|own| *own == code),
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
            if code == "mirrored" { -1e6 } else { 1e6 } * itd(60.0),
            2.0,
        );
    }
}

#[test]
fn a_measurement_leaves_a_page_that_needs_nothing_else_and_shows_names_as_text() {
    let rig = RIG.replace("name = \"Test\"", "name = '<script>&'") + "[turntable]\nkind = 'sim'";
    let shell = Shell::with_rig(&rig);
    assert_eq!(
        shell.json("measure rig.toml --out run --yaw 0,30,60")["report"],
        "run/x0y0.html"
    );
    let page = shell.read("run/x0y0.html");
    assert!(
        page.contains("&lt;script&gt;&amp; at x0y0")
            && !page.contains("<script")
            && !page.contains("src=")
    );
    assert_eq!(
        page.matches("href=").count(),
        page.matches("href=\"data:image/png").count()
    );
    for figure in ["layout", "responses-2", "interaural", "decay", "quality"] {
        let svg = shell.read(&format!("run/x0y0.figures/{figure}.svg"));
        assert!(
            roxmltree::Document::parse(&svg).is_ok() && page.contains(&svg),
            "{figure}"
        );
    }
    assert!(page.contains("verified by a loopback") && page.contains("Each take"));

    shell.write("run/x0y0.html", "my notes");
    assert!(shell.json("assemble run").to_string().contains("no-report"));
    shell
        .run("report run/x0y0.sofa --out rig.toml")
        .expect(2, "not a page that aurig wrote");
    assert_eq!(shell.read("run/x0y0.html"), "my notes");
}

#[test]
fn a_comparison_finds_the_gain_and_the_delay_that_one_ear_got() {
    let shell = room(&[0, 30]);
    dataset(&shell, "worn", &[30], &circle(20), |speaker, yaw| {
        let [left, mut right] = true_ears(speaker, yaw);
        right.rotate_right(3);
        [left, right.iter().map(|x| x / 2.0).collect()]
    });
    let ended = shell
        .run("compare room.sofa worn.sofa --csv all.csv --json")
        .expect(0, "54 responses of room.sofa have no partner");
    let result = ended.json();
    assert_near(&result["ratio_db"]["rms"], 6.02 / 2f64.sqrt(), 0.02);
    assert_near(&result["mean_ratio_db"][1][100], -6.02, 0.02);
    for own in result["directions"].as_array().unwrap() {
        assert_near(&own["ild_change_db"]["rms"], 6.02, 0.02);
        assert_near(&own["broadband_ild_change_db"], 6.02, 0.02);
        assert_near(&own["itd_change_us"], 62.5, 1.0);
    }
    let bands = result["bands_hz"].as_array().unwrap().len();
    assert_eq!(shell.read("all.csv").lines().count(), 1 + 18 * 2 * bands);
    assert!(shell.read("comparison.html").contains("Change of ILD"));
    shell
        .run("compare room.sofa worn.sofa --azimuth 0")
        .expect(2, "no direction in common");
}

#[test]
fn a_part_keeps_its_samples_its_quality_and_its_past_and_the_source_stays() {
    let shell = Shell::with_rig(&format!("{RIG}[turntable]\nkind = 'sim'"));
    shell.json("measure rig.toml --out run --yaw 60,0,30 --position 0.5,0");
    let (source, before) = (
        "run/x0.5y0.sofa",
        std::fs::read(shell.path("run/x0.5y0.sofa")).unwrap(),
    );
    let made = shell.json(&format!(
        "derive {source} --yaw 30,60 --speakers -30 --out part.sofa"
    ));
    assert_eq!(
        (made["emitters"].as_u64(), made["yaws"].to_string()),
        (Some(1), "[30.0,60.0]".into())
    );
    assert_same(
        &heard(&shell, "part.sofa", "--yaw 60"),
        &heard(&shell, source, "--yaw 60 --speakers=-30"),
    );
    let all = shell.variable(source, "SignalToNoise");
    assert_eq!(
        shell.variable("part.sofa", "SignalToNoise"),
        [9, 11, 1, 3].map(|own| all[own])
    );
    assert_eq!(
        shell.variable("part.sofa", "ListenerPosition")[..3],
        [0.5, 0.0, 0.0]
    );

    shell
        .run(&format!("derive {source} --anechoic --out run/../{source}"))
        .expect(2, "also an input");
    shell.json(&format!("derive {source} --anechoic --out dry.sofa"));
    assert!(
        heard(&shell, "dry.sofa", "--speakers 30")
            .iter()
            .all(|own| own[800..].iter().all(|x| x.abs() < 1e-6))
    );
    assert_eq!(std::fs::read(shell.path(source)).unwrap(), before);
    shell.python("sofa.py verify run/x0.5y0.sofa part.sofa dry.sofa");
}

#[test]
fn trimming_moves_time_zero_openly_and_resampling_changes_no_cue() {
    let shell = room(&[40]);
    let made = shell.json("derive room.sofa --start 2 --length 10 --out short.sofa");
    assert!(made["samples"] == 480 && made["time_zero"].as_str().unwrap().ends_with("-2 ms"));
    assert_same(
        &heard(&shell, "short.sofa", ""),
        &ears(40.0).map(|own| own[96..576].to_vec()),
    );
    shell
        .run("derive room.sofa --start 9 --out bad.sofa")
        .expect(2, "would be cut off");
    shell
        .run("derive room.sofa --length 900 --out bad.sofa")
        .expect(2, "--length must be");
    assert!(!shell.path("bad.sofa").exists());

    assert_eq!(
        shell.json("derive room.sofa --rate 96000 --out fast.sofa")["samples"],
        2 * pulses::TAPS
    );
    let result = shell.json("compare room.sofa fast.sofa");
    assert_near(&result["ratio_db"]["max"], 0.0, 0.05);
    assert_near(
        &shell.json("analyse fast.sofa --yaw 0")["responses"][0]["itd_us"],
        1e6 * itd(40.0),
        2.0,
    );
}
