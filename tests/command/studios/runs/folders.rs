//! `info`, `analyse` and `report` take a folder of positions.

use serde_json::json;

use super::{codes_in, measure, turning_rig};
use crate::fixtures::assertions::assert_near;
use crate::fixtures::sandbox::Sandbox;

/// A run at yaw 0, in the centre and half a metre to its left.
fn two_positions() -> Sandbox {
    let sandbox = Sandbox::with_rig(&turning_rig(""));
    measure(&sandbox, "--yaw 0");
    measure(&sandbox, "--position 0,0.5");
    sandbox
}

#[test]
fn a_new_position_gets_all_yaws_of_the_position_before_it() {
    let sandbox = Sandbox::with_rig(&turning_rig(""));
    measure(&sandbox, "--yaw 0,30");
    measure(&sandbox, "--yaw 15");
    let plan = measure(&sandbox, "--position 0.5,0 --dry-run");
    assert_eq!(plan["pending"], json!([0.0, 30.0, 15.0]));
    assert_eq!(measure(&sandbox, "--dry-run")["yaws"], json!([15.0]));
}

#[test]
fn info_names_what_each_position_lacks() {
    let sandbox = two_positions();
    assert_eq!(sandbox.run_json("info run")["notices"], json!([]));

    sandbox.write(
        "rig.toml",
        turning_rig("[[sim.fault]]\nkind = 'speaker-silent'\nyaw = 30"),
    );
    sandbox
        .run("measure rig.toml --out run --position 0,0.5 --yaw 0,30")
        .assert_exit(3, "");
    sandbox.run_other("rm run/x0y0.sofa");
    let info = sandbox.run_json("info run");
    let [centre, left] = [0, 1].map(|index| &info["positions"][index]);
    assert!(centre["dataset"].is_null());
    assert_eq!(codes_in(&centre["remarks"]), ["dataset-outdated"]);
    assert_eq!(left["position"], json!([0.0, 0.5]));
    assert_eq!(left["yaws"], json!([0.0]));
    assert_eq!(codes_in(&left["remarks"]), ["not-measured"]);
    assert_eq!(
        codes_in(&info["notices"]),
        ["dataset-outdated", "not-measured"]
    );
    let text = sandbox.run("info run").assert_success().stdout;
    assert!(text.contains("x0y0.5 lacks yaw 30"), "{text}");
}

#[test]
fn the_arrival_spread_of_each_position_follows_from_its_distances() {
    let sandbox = two_positions();
    let analysed = sandbox.run_json("analyse run --csv all.csv");

    // The nearer ear of a sphere hears a source earlier than its centre would, by r sin(angle) / c.
    let arrival_ms = |to_the_left: f64| {
        let distance = to_the_left.hypot(2.1 * 30f64.to_radians().cos());
        (distance - 0.0875 * to_the_left / distance) / 0.343
    };
    let spread = |index: usize| &analysed["positions"][index]["key_figures"]["arrival_spread_ms"];
    assert_near(spread(0), 0.0, 0.03);
    assert_near(spread(1), arrival_ms(1.55) - arrival_ms(0.55), 0.06);

    let alone = sandbox.run_json("analyse run/x0y0.5.sofa");
    assert_eq!(analysed["positions"][1]["responses"], alone["responses"]);
    // Two loudspeakers, two ears and nine bands.
    let table = sandbox.read("all.csv");
    assert!(table.starts_with("x,y,measurement,"));
    assert_eq!(table.matches("\n0,0.5,").count(), 36);
}

#[test]
fn the_overview_links_to_the_report_of_each_position() {
    let sandbox = two_positions();
    sandbox.run_other("rm run/*.html");
    sandbox.run_json("report run --out 'all #1.html'");
    assert!(
        sandbox
            .read("all #1.html")
            .contains("href=\"all%20%231.positions/x0y0.5.html\"")
    );
    assert!(
        sandbox
            .read("all #1.positions/x0y0.5.html")
            .contains("Test at x0y0.5")
    );
    assert!(!sandbox.path("run/x0y0.html").exists());

    assert_eq!(sandbox.run_json("report run")["out"], "run/index.html");
    assert!(
        sandbox
            .read("run/index.html")
            .contains("href=\"x0y0.html\"")
    );
    assert!(sandbox.path("run/x0y0.html").exists());
    assert!(sandbox.path("run/index.figures/floor-plan.svg").exists());

    measure(&sandbox, "--position 0.5,0");
    assert!(!sandbox.path("run/index.html").exists());
    sandbox.write("run/index.html", "my own page");
    sandbox
        .run("report run")
        .assert_exit(2, "not a page that aurig wrote");
}

#[test]
fn a_damaged_or_different_dataset_is_named_and_hides_no_other() {
    let sandbox = two_positions();
    measure(&sandbox, "--yaw 0,30");
    sandbox.run_other("mkdir copy empty; cp run/*.sofa copy; echo broken > copy/x1y0.sofa");
    for command in ["info", "analyse", "report"] {
        let finished = sandbox.run(&format!("{command} copy --json"));
        let result = finished.assert_exit(3, "").json();
        let remarks = |index: usize| codes_in(&result["positions"][index]["remarks"]);
        assert!(remarks(0).is_empty());
        assert_eq!(remarks(1), ["positions-differ"]);
        assert_eq!(remarks(2), ["position-unusable"]);
        sandbox
            .run(&format!("{command} empty"))
            .assert_exit(2, "without a dataset");
    }
    sandbox
        .run("analyse run --yaw 90")
        .assert_exit(2, "nothing at yaw 90");
}

#[test]
fn a_modest_snr_is_listed_once_with_the_figure_of_all_takes() {
    let noise = "[[sim.fault]]\nkind = 'noise'\nlevel = -64\n[[sim.fault]]\nkind = 'noise'\nlevel = -55\nyaw = 30";
    let sandbox = Sandbox::with_rig(&turning_rig(&format!("[quality]\nmin_snr = 10\n{noise}")));
    let result = measure(&sandbox, "--yaw 0,30");
    let mut warnings = result["warnings"].as_array().unwrap().clone();
    warnings.retain(|warning| warning["code"] == "modest-snr");
    assert_eq!(warnings.len(), 1);
    let lowest = format!("{:.0} dB", result["lowest_snr_db"].as_f64().unwrap());
    assert!(warnings[0]["message"].as_str().unwrap().contains(&lowest));
}
