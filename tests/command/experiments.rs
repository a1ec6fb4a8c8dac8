//! Listening tests with simulated listeners: their statistics, their refusals, and a crash.

mod answering;
mod refusals;
mod shipped;
mod sound;

use std::collections::HashMap;

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::fixtures::assertions::{assert_near, codes};
use crate::fixtures::network::free_port;
use crate::fixtures::sandbox::{RIG, Sandbox, finish, signal, wait_until};

/// What a sitting needs besides the test rig: headphones, a turntable and a tracker.
pub const SITTING_DEVICES: &str =
    "[headphones]\noutputs = [5, 6]\n[turntable]\nkind = 'sim'\n[tracker]\nkind = 'sim'\n";

/// Parts of an experiment file.
pub const SHORT_STIMULUS: &str = "[[stimulus]]\nseconds = 0.05\ngap = 0.02\n";
const BOTH_ROUTES: &str = "[[condition]]\nazimuth = 30\nroute = ['speakers', 'headphones']\n";

/// The command for a sitting, to which `--listener` is still to be added.
const RUN_SITTING: &str = "experiment run rig.toml test.toml --out out --dataset run/x0y0.sofa";

/// A sandbox with the test rig, headphones and `extra_toml`, and a dataset that was measured on
/// that rig.
pub fn measured_rig(extra_toml: &str) -> Sandbox {
    let sandbox = Sandbox::with_rig(&format!("{RIG}{SITTING_DEVICES}{extra_toml}"));
    sandbox.run_json("measure rig.toml --out run --yaw 0,30,-30");
    sandbox
}

/// The rows of a CSV file. Each maps the names of the columns to its cells.
pub fn read_csv(sandbox: &Sandbox, name: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(sandbox.path(name))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

/// The codes of a report's findings, without those that any few sittings at the test rig may have.
/// That rig is not calibrated, and its dataset has only three yaws.
fn answer_findings(report: &Value) -> Vec<&str> {
    let expected = [
        "max-spl-inactive",
        "routes-unmatched",
        "too-few-listeners",
        "yaw-not-measured",
    ];
    let mut codes = codes(report);
    codes.retain(|code| !expected.contains(code));
    codes
}

/// Runs the experiment file `text` with four simulated listeners, and returns its report's tables.
fn report_of(sandbox: &Sandbox, text: &str) -> Value {
    let _ = std::fs::remove_dir_all(sandbox.path("out"));
    sandbox.write("test.toml", text);
    for listener in 1..=4 {
        assert_eq!(
            sandbox.run_json(&format!("{RUN_SITTING} --simulate --listener {listener}"))["simulated"],
            true
        );
    }
    let report = sandbox.run_json("experiment report out");
    assert_eq!(report["simulated"], true, "{report}");
    assert!(answer_findings(&report).is_empty(), "{report}");
    assert!(sandbox.read("out/report.html").contains("(simulated)</h1>"));
    report["tables"].clone()
}

/// Asserts that a `row` of the report has the values of these `keys` that scipy gives.
#[track_caller]
fn assert_agree(row: &Value, scipy: &Value, keys: &[&str], tolerance: f64) {
    for key in keys {
        assert_near(&row[key], scipy[key].as_f64().unwrap(), tolerance);
    }
}

#[test]
fn every_statistic_agrees_with_scipy_on_the_same_trials() {
    let sandbox = measured_rig("");
    let scipy = |what: &str| {
        serde_json::from_str::<Value>(&sandbox.run_python(&format!("statistics_of.py {what} out")))
            .unwrap()
    };

    let tables = report_of(
        &sandbox,
        &format!(
            "procedure = 'pointing'\nrepeats = 3\ntraining = 1\n[simulation]\nbias = 12\n{SHORT_STIMULUS}{BOTH_ROUTES}"
        ),
    );
    let theirs = scipy("pointing");
    assert_agree(
        &tables["conditions"][0],
        &theirs,
        &["signed_error", "unsigned_error", "spread"],
        0.006,
    );
    assert_agree(&tables["equivalence"][0], &theirs, &["low", "high"], 0.1);
    assert_near(&tables["equivalence"][0]["difference"], 12.0, 3.0);
    assert_eq!(tables["equivalence"][0]["equivalent"], false);
    let by_listeners = ["listeners_mean", "listeners_low", "listeners_high"];
    let equivalence = &tables["equivalence"][0];
    assert_agree(equivalence, &theirs["equivalence"], &by_listeners, 0.01);
    assert_eq!(
        equivalence["equivalent_by_listeners"],
        theirs["equivalence"]["equivalent_by_listeners"]
    );
    assert_agree(
        &tables["conditions"][0],
        &theirs["errors"],
        &by_listeners,
        0.01,
    );
    assert!(read_csv(&sandbox, "out/tracks.csv").len() > 28 * 200);

    let tables = report_of(
        &sandbox,
        &format!("procedure = 'threshold-2afc'\nrepeats = 2\n{SHORT_STIMULUS}{BOTH_ROUTES}"),
    );
    let theirs = scipy("threshold");
    assert_agree(
        &tables["equivalence"][0],
        &theirs,
        &by_listeners[1..],
        0.006,
    );
    assert_agree(
        &tables["conditions"][0],
        &theirs,
        &["threshold_db", "low", "high"],
        0.006,
    );

    let tables = report_of(
        &sandbox,
        &format!(
            "procedure = 'yes-no'\nrepeats = 10\n[simulation]\nsensitivity = 1\n{SHORT_STIMULUS}{BOTH_ROUTES}"
        ),
    );
    assert_agree(
        &tables["overall"][0],
        &scipy("blind"),
        &["p", "low", "high", "d_prime"],
        0.0006,
    );

    let filtered = "[defaults]\nazimuth = 30\n[[condition]]\nrole = 'reference'\n[[condition]]\nname = 'a'\nlow_pass = 9000\n\
                    [[condition]]\nname = 'b'\nlow_pass = 8000\n[[condition]]\nname = 'c'\nlow_pass = 2000";
    let tables = report_of(
        &sandbox,
        &format!("procedure = 'rating'\nrepeats = 2\n{SHORT_STIMULUS}{filtered}"),
    );
    assert_agree(
        &tables["conditions"][2],
        &scipy("rating"),
        &["mean", "low", "high"],
        0.006,
    );
    let tables = report_of(
        &sandbox,
        &format!("procedure = 'paired'\nrepeats = 2\n{SHORT_STIMULUS}{filtered}"),
    );
    assert_agree(&tables["conditions"][1], &scipy("paired"), &["z"], 0.0001);
    assert!(tables["conditions"][2]["z"].as_f64() > Some(1.0));
}

#[test]
fn a_killed_sitting_loses_no_answer_and_repeats_no_trial() {
    let sandbox = measured_rig("");
    sandbox.write(
        "test.toml",
        format!("procedure = 'threshold-2afc'\nrepeats = 6\n{BOTH_ROUTES}"),
    );
    let sitting = format!("{RUN_SITTING} --simulate --listener a");
    let journal = "out/listeners/0001.jsonl";
    let mut kept = String::new();
    for lines in [10, 70] {
        let child = sandbox.spawn(&sitting);
        wait_until(|| sandbox.read(journal).lines().count() > lines);
        signal(&child, Signal::SIGKILL);
        assert_eq!(finish(child).status, None);
        kept = sandbox.read(journal);
    }
    assert_eq!(
        answer_findings(&sandbox.run_json("experiment report out")),
        ["unfinished"]
    );
    // A power cut may leave half a line at the end of the journal.
    sandbox.write(
        journal,
        format!("{kept}{{\"entry\":\"trial\",\"listener\":\"a\",\"ind"),
    );

    let resumed = sandbox.run_json(&sitting);
    assert_eq!(
        resumed["earlier_trials"],
        kept.matches("\"entry\":\"trial\"").count()
    );
    assert!(sandbox.read(journal).starts_with(&kept));
    assert_eq!(
        resumed["trials"],
        sandbox.read(journal).matches("\"turn\":").count()
    );
    let again = sandbox.run_json(&sitting);
    assert_eq!(again["earlier_trials"], again["trials"]);

    sandbox.run_json(&sitting.replace("--out out", "--out whole"));
    let trials = |folder: &str| -> Vec<[String; 4]> {
        sandbox.run_json(&format!("experiment report {folder}"));
        let rows = read_csv(&sandbox, &format!("{folder}/trials.csv"));
        rows.iter()
            .map(|row| ["condition", "level_db", "coloured", "answer"].map(|key| row[key].clone()))
            .collect()
    };
    assert_eq!(trials("out"), trials("whole"));
}

#[test]
fn a_folder_takes_only_its_own_experiment_and_text_stays_text() {
    let sandbox = measured_rig("");
    let text = format!(
        "NAME = '<script>x</script>'\r\nProcedure = 'ABX'\r\ninstructions = \"\"\"\r\nKeep Still\r\n\"\"\"\r\n{SHORT_STIMULUS}[[Condition]]\nname = '=1+1'\nazimuth = 22,5\nroute = ['Speakers', 'Headphones']"
    );
    let utf16 = format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    sandbox.write("test.toml", utf16);
    sandbox.run_json(&format!("{RUN_SITTING} --simulate --listener '@../<b>'"));
    sandbox.write("test.toml", format!("# A remark changes nothing.\n{text}"));
    sandbox.run_json(&format!("{RUN_SITTING} --simulate --listener b"));

    sandbox.run_json("experiment report out");
    let page = sandbox.read("out/report.html");
    let row = &read_csv(&sandbox, "out/trials.csv")[0];
    assert!(!page.contains("<script"));
    assert!(!page.contains("<b>"));
    assert!(page.contains("@../&lt;b&gt;"));
    assert_eq!(
        [&row["listener"], &row["condition"], &row["azimuth"]],
        ["'@../<b>", "'=1+1", "22.5"]
    );

    sandbox
        .run(&format!(
            "{RUN_SITTING} --listener c --control {}",
            free_port()
        ))
        .assert_exit(2, "holds answers of simulated listeners");
    sandbox.write("test.toml", text.replace("Keep Still", "keep still"));
    sandbox
        .run(&format!("{RUN_SITTING} --simulate --listener c"))
        .assert_exit(2, "the file has changed");
}

/// The stimulus is a tone of 1 kHz, where the A-weighting is 0 dB. `play` sends it at the gain that
/// the sitting chose, and the calibrated microphones record what arrives.
#[test]
fn a_calibrated_rig_plays_at_the_level_that_the_file_asks_for() {
    let sandbox = Sandbox::with_rig(&format!("{RIG}{SITTING_DEVICES}"));
    let spl = sandbox
        .run_script("yes | \"$AURIG\" calibrate spl rig.toml --json")
        .assert_success()
        .json();
    sandbox.run_json("measure rig.toml --out run --yaw 0");
    let tone: Vec<f32> = (0..96000)
        .map(|index| (std::f64::consts::TAU * f64::from(index) / 48.0).sin() as f32)
        .collect();
    sandbox.write_sound("tone.wav", &[&tone]);
    let file = "procedure = 'marker'\nlevel = 70\n[[stimulus]]\nfile = 'tone.wav'\nfade = 0.01\n[[condition]]\nazimuth = [30, 0]\nroute = 'speakers'";
    sandbox.write("test.toml", file);
    assert_eq!(
        sandbox.run_json(&format!("{RUN_SITTING} --simulate --listener a"))["level_db_spl"],
        70.0
    );

    let journal = sandbox.read("out/listeners/0001.jsonl");
    let start: Value = serde_json::from_str(journal.lines().nth(1).unwrap()).unwrap();
    let full_scale = spl["microphones"][0]["full_scale_db_spl"].as_f64().unwrap();
    for (index, azimuth) in [30, 0].into_iter().enumerate() {
        let gain = &start["gains_db"][index];
        sandbox.run_json(&format!("play rig.toml run/x0y0.sofa tone.wav --route speakers --azimuth {azimuth} --gain {gain} --record ears.wav"));
        let recorded = sandbox.read_sound("ears.wav");
        let steady = recorded.iter().flat_map(|ear| &ear[40000..88000]);
        let mean_square = steady.map(|sample| sample * sample).sum::<f32>() / 96000.0;
        let level = full_scale + 10.0 * f64::from(2.0 * mean_square).log10();
        assert_near(&level.into(), 70.0, 0.3);
    }

    sandbox.write("test.toml", file.replace("speakers", "headphones"));
    sandbox
        .run(&format!("{RUN_SITTING} --simulate --listener a").replace("--out out", "--out other"))
        .assert_exit(0, "`level` cannot be set");
}
