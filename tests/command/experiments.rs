//! Listening tests with simulated listeners: their statistics, their refusals, and a crash.

mod answering;
mod refusals;
mod shipped;
mod sound;

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::shell::{RIG, Shell, assert_near, codes, finish, signal, wait_until};

pub const HEADPHONES: &str =
    "[headphones]\noutputs = [5, 6]\n[turntable]\nkind = 'sim'\n[tracker]\nkind = 'sim'\n";
pub const SHORT: &str = "[[stimulus]]\nseconds = 0.05\ngap = 0.02\n";
const BOTH_ROUTES: &str = "[[condition]]\nazimuth = 30\nroute = ['speakers', 'headphones']\n";
const RUN: &str = "experiment run rig.toml test.toml --out out --dataset run/x0y0.sofa";

/// The test rig with headphones, and its dataset.
pub fn lab(more: &str) -> Shell {
    let shell = Shell::with_rig(&format!("{RIG}{HEADPHONES}{more}"));
    shell.json("measure rig.toml --out run --yaw 0,30,-30");
    shell
}

/// Its rows, each as a map from the columns' names.
pub fn sheet(shell: &Shell, name: &str) -> Vec<std::collections::HashMap<String, String>> {
    csv::Reader::from_path(shell.path(name))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

fn report_of(shell: &Shell, text: &str) -> Value {
    let _ = std::fs::remove_dir_all(shell.path("out"));
    shell.write("test.toml", text);
    for listener in 1..=4 {
        assert_eq!(
            shell.json(&format!("{RUN} --simulate --listener {listener}"))["simulated"],
            true
        );
    }
    let report = shell.json("experiment report out");
    assert!(
        report["simulated"] == true && codes(&report).is_empty(),
        "{report}"
    );
    assert!(shell.read("out/report.html").contains("(simulated)</h1>"));
    report["tables"].clone()
}

#[track_caller]
fn assert_agree(row: &Value, scipy: &Value, keys: &[&str], tolerance: f64) {
    for key in keys {
        assert_near(&row[key], scipy[key].as_f64().unwrap(), tolerance);
    }
}

#[test]
fn every_statistic_agrees_with_scipy_on_the_same_trials() {
    let shell = lab("");
    let scipy = |what: &str| {
        serde_json::from_str::<Value>(&shell.python(&format!("statistics_of.py {what} out")))
            .unwrap()
    };

    let tables = report_of(
        &shell,
        &format!(
            "procedure = 'pointing'\nrepeats = 3\ntraining = 1\n[simulation]\nbias = 12\n{SHORT}{BOTH_ROUTES}"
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
    assert!(sheet(&shell, "out/tracks.csv").len() > 28 * 200);

    let tables = report_of(
        &shell,
        &format!("procedure = 'threshold-2afc'\nrepeats = 2\n{SHORT}{BOTH_ROUTES}"),
    );
    assert_agree(
        &tables["conditions"][0],
        &scipy("threshold"),
        &["threshold_db", "low", "high"],
        0.006,
    );

    let tables = report_of(
        &shell,
        &format!(
            "procedure = 'yes-no'\nrepeats = 10\n[simulation]\nsensitivity = 1\n{SHORT}{BOTH_ROUTES}"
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
        &shell,
        &format!("procedure = 'rating'\nrepeats = 2\n{SHORT}{filtered}"),
    );
    assert_agree(
        &tables["conditions"][2],
        &scipy("rating"),
        &["mean", "low", "high"],
        0.006,
    );
    let tables = report_of(
        &shell,
        &format!("procedure = 'paired'\nrepeats = 2\n{SHORT}{filtered}"),
    );
    assert_agree(&tables["conditions"][1], &scipy("paired"), &["z"], 0.0001);
    assert!(tables["conditions"][2]["z"].as_f64() > Some(1.0));
}

#[test]
fn a_killed_sitting_loses_no_answer_and_repeats_no_trial() {
    let shell = lab("");
    shell.write(
        "test.toml",
        format!("procedure = 'threshold-2afc'\nrepeats = 6\n{BOTH_ROUTES}"),
    );
    let (sitting, journal) = (
        format!("{RUN} --simulate --listener a"),
        "out/listeners/0001.jsonl",
    );
    let mut kept = String::new();
    for lines in [10, 70] {
        let child = shell.spawn(&sitting);
        wait_until(|| shell.read(journal).lines().count() > lines);
        signal(&child, Signal::SIGKILL);
        assert_eq!(finish(child).status, None);
        kept = shell.read(journal);
    }
    assert_eq!(codes(&shell.json("experiment report out")), ["unfinished"]);
    // As a power cut may leave it.
    shell.write(
        journal,
        format!("{kept}{{\"entry\":\"trial\",\"listener\":\"a\",\"ind"),
    );

    let resumed = shell.json(&sitting);
    assert_eq!(
        resumed["earlier_trials"],
        kept.matches("\"entry\":\"trial\"").count()
    );
    assert!(shell.read(journal).starts_with(&kept));
    assert_eq!(
        resumed["trials"],
        shell.read(journal).matches("\"turn\":").count()
    );
    let again = shell.json(&sitting);
    assert_eq!(again["earlier_trials"], again["trials"]);

    shell.json(&sitting.replace("--out out", "--out whole"));
    let trials = |folder: &str| -> Vec<[String; 4]> {
        shell.json(&format!("experiment report {folder}"));
        let rows = sheet(&shell, &format!("{folder}/trials.csv"));
        rows.iter()
            .map(|own| ["condition", "level_db", "coloured", "answer"].map(|key| own[key].clone()))
            .collect()
    };
    assert_eq!(trials("out"), trials("whole"));
}

#[test]
fn a_folder_takes_only_its_own_experiment_and_text_stays_text() {
    let shell = lab("");
    let text = format!(
        "NAME = '<script>x</script>'\r\nProcedure = 'ABX'\r\ninstructions = \"\"\"\r\nKeep Still\r\n\"\"\"\r\n{SHORT}[[Condition]]\nname = '=1+1'\nazimuth = 22,5\nroute = ['Speakers', 'Headphones']"
    );
    let utf16 = format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    shell.write("test.toml", utf16);
    shell.json(&format!("{RUN} --simulate --listener '@../<b>'"));
    shell.write("test.toml", format!("# A remark changes nothing.\n{text}"));
    shell.json(&format!("{RUN} --simulate --listener b"));

    shell.json("experiment report out");
    let (page, row) = (
        shell.read("out/report.html"),
        &sheet(&shell, "out/trials.csv")[0],
    );
    assert!(!page.contains("<script") && !page.contains("<b>") && page.contains("@../&lt;b&gt;"));
    assert_eq!(
        [&row["listener"], &row["condition"], &row["azimuth"]],
        ["'@../<b>", "'=1+1", "22.5"]
    );

    shell
        .run(&format!(
            "{RUN} --listener c --control {}",
            crate::shell::free_port()
        ))
        .expect(2, "holds answers of simulated listeners");
    shell.write("test.toml", text.replace("Keep Still", "keep still"));
    shell
        .run(&format!("{RUN} --simulate --listener c"))
        .expect(2, "the file has changed");
}

/// The stimulus is a tone of 1 kHz, where the A-weighting is 0 dB. `play` sends it at the gain that
/// the sitting chose, and the calibrated microphones record what arrives.
#[test]
fn a_calibrated_rig_plays_at_the_level_that_the_file_asks_for() {
    let shell = Shell::with_rig(&format!("{RIG}{HEADPHONES}"));
    let spl = finish(shell.script("yes | \"$AURIG\" calibrate spl rig.toml --json"))
        .expect(0, "")
        .json();
    shell.json("measure rig.toml --out run --yaw 0");
    let tone: Vec<f32> = (0..96000)
        .map(|n| (std::f64::consts::TAU * f64::from(n) / 48.0).sin() as f32)
        .collect();
    shell.write_sound("tone.wav", &[&tone]);
    let file = "procedure = 'marker'\nlevel = 70\n[[stimulus]]\nfile = 'tone.wav'\nfade = 0.01\n[[condition]]\nazimuth = [30, 0]\nroute = 'speakers'";
    shell.write("test.toml", file);
    assert_eq!(
        shell.json(&format!("{RUN} --simulate --listener a"))["level_db_spl"],
        70.0
    );

    let start: Value = serde_json::from_str(
        shell
            .read("out/listeners/0001.jsonl")
            .lines()
            .nth(1)
            .unwrap(),
    )
    .unwrap();
    let full_scale = spl["microphones"][0]["full_scale_db_spl"].as_f64().unwrap();
    for (n, azimuth) in [30, 0].into_iter().enumerate() {
        let gain = &start["gains_db"][n];
        shell.json(&format!("play rig.toml run/x0y0.sofa tone.wav --route speakers --azimuth {azimuth} --gain {gain} --record ears.wav"));
        let ears = shell.read_sound("ears.wav");
        let power: f32 = ears
            .iter()
            .flat_map(|own| &own[40000..88000])
            .map(|x| x * x)
            .sum::<f32>()
            / 96000.0;
        assert_near(
            &(full_scale + 10.0 * f64::from(2.0 * power).log10()).into(),
            70.0,
            0.3,
        );
    }

    shell.write("test.toml", file.replace("speakers", "headphones"));
    shell
        .run(&format!("{RUN} --simulate --listener a").replace("--out out", "--out other"))
        .expect(0, "`level` cannot be set");
}
