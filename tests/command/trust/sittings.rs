//! A listening test knows what each listener heard, and its report says what is known against that.

use serde_json::Value;

use crate::experiments::{SHORT_STIMULUS, SITTING_DEVICES, measured_rig};
use crate::fixtures::assertions::codes;
use crate::fixtures::pulse_dataset::{import_responses, true_responses};
use crate::fixtures::sandbox::{RIG, Sandbox};

const FIRST_JOURNAL: &str = "out/listeners/0001.jsonl";

/// An experiment of four repeats, whose one `[[condition]]` has these further `keys`.
fn write_experiment(sandbox: &Sandbox, procedure: &str, keys: &str) {
    sandbox.write(
        "test.toml",
        format!(
            "procedure = '{procedure}'\nrepeats = 4\nloudness = -45\n{SHORT_STIMULUS}[[condition]]\nazimuth = 30\n{keys}"
        ),
    );
}

fn sitting(listener: &str, dataset: &str) -> String {
    format!(
        "experiment run rig.toml test.toml --out out --simulate --listener {listener} --dataset {dataset}"
    )
}

/// Holds a sitting that must not be called unlike the earlier ones.
#[track_caller]
fn sit_alike(sandbox: &Sandbox, listener: &str, dataset: &str) {
    let finished = sandbox.run(&sitting(listener, dataset)).assert_success();
    assert!(!finished.stderr.contains("differs"), "{}", finished.stderr);
}

/// Leaves the first journal as if its sitting had been stopped after two trials.
fn stop_after_two_trials(sandbox: &Sandbox) {
    let journal = sandbox.read(FIRST_JOURNAL);
    let kept: String = journal.split_inclusive('\n').take(4).collect();
    sandbox.write(FIRST_JOURNAL, kept);
}

/// Takes the fields out of the first journal that a sitting need not have stored.
fn forget_setup(sandbox: &Sandbox) {
    let mut journal = String::new();
    for line in sandbox.read(FIRST_JOURNAL).lines() {
        let mut entry: Value = serde_json::from_str(line).unwrap();
        for key in ["setup", "warnings", "crc"] {
            entry.as_object_mut().unwrap().remove(key);
        }
        let mut text = entry.to_string();
        text.pop();
        let checksum = crc32fast::hash(text.as_bytes());
        journal += &format!("{text},\"crc\":{checksum}}}\n");
    }
    sandbox.write(FIRST_JOURNAL, journal);
}

fn report(sandbox: &Sandbox) -> Value {
    sandbox.run_json("experiment report out")
}

/// The messages of the findings with this code, one to a line.
fn messages(report: &Value, code: &str) -> String {
    let findings = report["findings"].as_array().unwrap();
    let matching = findings.iter().filter(|finding| finding["code"] == code);
    let messages: Vec<&str> = matching
        .map(|finding| finding["message"].as_str().unwrap())
        .collect();
    messages.join("\n")
}

#[track_caller]
fn assert_finding(report: &Value, code: &str, words: &str) {
    let found = messages(report, code);
    assert!(found.contains(words), "{}", report["findings"]);
}

/// A rig with `a.sofa` and `b.sofa`, which differ only in the last loudspeaker at the last yaw.
fn two_datasets() -> Sandbox {
    let sandbox = Sandbox::with_rig(&format!("{RIG}{SITTING_DEVICES}"));
    let changed = |speaker, yaw| match (speaker, yaw) {
        (330, 30) => true_responses(0, 0),
        _ => true_responses(speaker, yaw),
    };
    import_responses(&sandbox, "a", &[30, 330], &[0, 30], true_responses);
    import_responses(&sandbox, "b", &[30, 330], &[0, 30], changed);
    sandbox
}

#[test]
fn a_sitting_resumes_only_with_all_the_samples_that_it_began_with() {
    let sandbox = two_datasets();
    write_experiment(&sandbox, "marker", "");
    sit_alike(&sandbox, "x", "a.sofa");
    stop_after_two_trials(&sandbox);
    let journal = sandbox.read(FIRST_JOURNAL);

    sandbox.run_other("mv a.sofa moved.sofa && cp b.sofa a.sofa");
    sandbox
        .run(&sitting("x", "a.sofa"))
        .assert_exit(2, "began with other datasets");
    assert_eq!(sandbox.read(FIRST_JOURNAL), journal);

    sit_alike(&sandbox, "x", "moved.sofa");
    let report = report(&sandbox);
    assert_eq!(report["trials"], 4);
    assert_eq!(report["tables"]["sittings"][0]["parts"], 2);
    assert_eq!(messages(&report, "sittings-differ"), "");
}

#[test]
fn two_conditions_cannot_swap_their_datasets_within_a_sitting() {
    let sandbox = two_datasets();
    let two = "dataset = 'a.sofa'\n[[condition]]\nazimuth = 30\ndataset = 'b.sofa'";
    write_experiment(&sandbox, "marker", two);
    sit_alike(&sandbox, "x", "a.sofa");
    sandbox.run_other("mv a.sofa c.sofa && mv b.sofa a.sofa && mv c.sofa b.sofa");
    sandbox
        .run(&sitting("x", "a.sofa"))
        .assert_exit(2, "began with other datasets");
}

#[test]
fn a_model_that_is_synthesised_again_is_the_same_dataset() {
    let sandbox = two_datasets();
    write_experiment(&sandbox, "marker", "model = 'm'\n[[model]]\nname = 'm'");
    sit_alike(&sandbox, "x", "a.sofa");
    stop_after_two_trials(&sandbox);
    sit_alike(&sandbox, "x", "a.sofa");
    sit_alike(&sandbox, "y", "a.sofa");
    assert_eq!(messages(&report(&sandbox), "sittings-differ"), "");
}

#[test]
fn a_listener_with_another_dataset_is_warned_and_named_in_the_report() {
    let sandbox = two_datasets();
    write_experiment(&sandbox, "marker", "");
    sit_alike(&sandbox, "x", "a.sofa");
    sit_alike(&sandbox, "y", "a.sofa");
    sandbox.run_other("cp b.sofa a.sofa");
    sandbox
        .run(&sitting("z", "a.sofa"))
        .assert_exit(0, "differs from earlier ones in the datasets");

    let report = report(&sandbox);
    assert_eq!(messages(&report, "sittings-differ").lines().count(), 1);
    assert_finding(&report, "sittings-differ", "for listeners x, y; a.sofa");
    let fingerprint = |row: usize| &report["tables"]["sittings"][row]["fingerprint"];
    assert_eq!(fingerprint(0), fingerprint(1));
    assert_ne!(fingerprint(0), fingerprint(2));
    assert!(!codes(&report).contains(&"routes-unmatched"));
}

#[test]
fn a_sitting_that_resumes_with_an_equaliser_has_two_unlike_parts() {
    let sandbox = two_datasets();
    write_experiment(&sandbox, "marker", "");
    sit_alike(&sandbox, "x", "a.sofa");
    stop_after_two_trials(&sandbox);

    sandbox.write_sound("eq.wav", &[&[0.5, 0.1]]);
    let rig = sandbox.read("rig.toml");
    let equalised = rig.replace("[headphones]", "[headphones]\nequaliser = 'eq.wav'");
    sandbox.write("rig.toml", equalised);
    sandbox
        .run(&sitting("x", "a.sofa"))
        .assert_exit(0, "differs from earlier ones in the headphone equaliser");
    let report = report(&sandbox);
    assert_finding(
        &report,
        "sittings-differ",
        "no equaliser for listener x (trials 1 to 2)",
    );
    assert_finding(&report, "sittings-differ", "listener x (trials 3 to 4)");
}

#[test]
fn the_report_says_whose_routes_were_not_matched() {
    let sandbox = measured_rig("");
    write_experiment(&sandbox, "abx", "");
    assert_eq!(sandbox.run_json(&sitting("x", "run"))["matched"], false);
    sandbox.run_json("calibrate routes rig.toml run/x0y0.sofa");
    // This start has no trial left, so it must not make the earlier trials look matched.
    sandbox.run_json(&sitting("x", "run"));
    sandbox
        .run(&sitting("y", "run"))
        .assert_exit(0, "differs from earlier ones in the match of the routes");

    let report = report(&sandbox);
    assert_finding(
        &report,
        "routes-unmatched",
        "for listener x, the two routes",
    );
    assert_finding(
        &report,
        "sittings-differ",
        "not matched for listener x; matched for listener y",
    );
    let sittings = &report["tables"]["sittings"];
    for (row, is_matched) in [(0, false), (1, true)] {
        let warnings = sittings[row]["warnings"].as_str().unwrap();
        assert_eq!(sittings[row]["matched"], is_matched);
        assert_eq!(warnings.contains("routes-unmatched"), !is_matched);
    }
    assert!(sandbox.read("out/report.html").contains("are not matched"));
}

#[test]
fn a_match_that_lacks_a_loudspeaker_of_the_test_is_no_match() {
    let sandbox = measured_rig("");
    write_experiment(&sandbox, "abx", "");
    sandbox.run_json("calibrate routes rig.toml run/x0y0.sofa");
    let routes = sandbox.read("rig.routes.toml");
    let without_left = routes.replace("\noutput = 1\n", "\noutput = 9\n");
    assert_ne!(routes, without_left);
    sandbox.write("rig.routes.toml", without_left);

    assert_eq!(sandbox.run_json(&sitting("x", "run"))["matched"], false);
    assert_finding(
        &report(&sandbox),
        "routes-unmatched",
        "has not measured all",
    );
}

#[test]
fn listeners_at_different_levels_are_not_pooled_in_silence() {
    let sandbox = measured_rig("");
    write_experiment(&sandbox, "marker", "route = 'speakers'");
    let file = sandbox.read("test.toml");
    sandbox.write("test.toml", format!("level = 70\n{file}"));
    sit_alike(&sandbox, "x", "run");
    sandbox.run_other("yes | \"$AURIG\" calibrate spl rig.toml");
    sandbox
        .run(&sitting("y", "run"))
        .assert_exit(0, "differs from earlier ones in the level");

    let report = report(&sandbox);
    assert_finding(&report, "level-uncalibrated", "for listener x,");
    assert_finding(&report, "sittings-differ", "for listener x; 70 dB SPL");
    let sittings = &report["tables"]["sittings"];
    assert_eq!(sittings[0]["level_dba"], Value::Null);
    assert_eq!(sittings[1]["level_dba"], 70.0);
}

#[test]
fn warnings_about_the_dataset_and_the_limit_reach_the_report() {
    let fault = "[[sim.fault]]\nkind = 'speaker-inverted'\nwhich = 1\n";
    let limit = "[playback]\nmax_spl = 90\n";
    let sandbox = Sandbox::with_rig(&format!("{RIG}{SITTING_DEVICES}{limit}{fault}"));
    sandbox.run_json("measure rig.toml --out run --yaw 0,30 --overrule speaker-inverted");
    write_experiment(&sandbox, "marker", "");
    sandbox
        .run(&sitting("x", "run"))
        .assert_exit(0, "speaker-inverted");

    let report = report(&sandbox);
    let listed = report["tables"]["sittings"][0]["warnings"]
        .as_str()
        .unwrap();
    for code in ["dataset-overruled", "max-spl-inactive"] {
        assert_finding(&report, code, "for listener x,");
        assert!(listed.contains(code), "{listed}");
    }
}

#[test]
fn a_yaw_that_stands_in_during_a_trial_reaches_the_report() {
    let sandbox = two_datasets();
    write_experiment(&sandbox, "marker", "tracked = false\nyaw_offset = 150");
    sit_alike(&sandbox, "x", "a.sofa");
    assert_finding(&report(&sandbox), "yaw-not-measured", "stands in");
}

#[test]
fn what_a_journal_has_not_recorded_is_said_to_be_unknown() {
    let sandbox = measured_rig("");
    write_experiment(&sandbox, "abx", "");
    sit_alike(&sandbox, "x", "run");
    stop_after_two_trials(&sandbox);
    forget_setup(&sandbox);

    let before = report(&sandbox);
    assert_eq!(codes(&before), ["unfinished", "unchecked"]);
    assert_finding(&before, "unchecked", "whether the two routes were matched");
    for column in ["matched", "fingerprint", "warnings"] {
        assert_eq!(before["tables"]["sittings"][0][column], Value::Null);
    }

    sit_alike(&sandbox, "x", "run");
    sit_alike(&sandbox, "y", "run");
    let after = report(&sandbox);
    assert_eq!(after["trials"], 8);
    assert_finding(&after, "unchecked", "all listeners heard the same");
    assert_finding(&after, "routes-unmatched", "x (trials 3 to 4), y,");
    assert_eq!(messages(&after, "sittings-differ"), "");
}

#[test]
fn one_listener_gets_no_verdict_by_listeners() {
    let sandbox = measured_rig("");
    write_experiment(&sandbox, "marker", "route = ['speakers', 'headphones']");
    sit_alike(&sandbox, "x", "run");
    let report = report(&sandbox);
    let test = &report["tables"]["equivalence"][0];
    assert_eq!(test["listeners"], 1);
    assert_eq!(test["equivalent_by_listeners"], Value::Null);
    assert_finding(&report, "too-few-listeners", "no verdict by listeners");
}
