//! The analysis of a studio names its loudspeakers, and judges each by what it can play.

use serde_json::{Value, json};

use super::{codes_in, measure, turning_rig};
use crate::fixtures::sandbox::Sandbox;

const NAME: &str = "=<b>Top</b>";

/// A subwoofer, a small raised loudspeaker with a delay above the left one, and a tweeter.
const SPEAKERS: &str = "
[[speaker]]\nname = 'Sub'\noutput = 4\nazimuth = 60\ndistance = 2.1\nsubwoofer = true\nband = [40, 120]
[[speaker]]\nname = '=<b>Top</b>'\noutput = 5\nazimuth = 30\nelevation = 40\ndistance = 2.1\nband = [100, 20000]\ndelay = 4
[[speaker]]\nname = 'Tweeter'\noutput = 6\nazimuth = -100\ndistance = 2.1\nband = [2000, 20000]
";

fn studio(faults: &str, yaws: &str) -> Sandbox {
    let rig = turning_rig(&format!("{SPEAKERS}{faults}"));
    let sandbox = Sandbox::with_rig(&rig.replace("seconds = 0.25", "seconds = 1"));
    measure(&sandbox, &format!("--yaw {yaws}"));
    sandbox
}

fn messages(result: &Value) -> Vec<&str> {
    let findings = result["findings"].as_array().unwrap().iter();
    findings
        .map(|finding| finding["message"].as_str().unwrap())
        .collect()
}

#[test]
fn a_sound_studio_has_no_finding_and_no_figure_outside_a_loudspeakers_band() {
    let sandbox = studio("", "0:5:35");
    let analysed = sandbox.run_json("analyse run/x0y0.sofa");
    assert_eq!(analysed["findings"], json!([]));
    assert_eq!(analysed["warnings"], json!([]));

    let [left, subwoofer, tweeter] = [0, 2, 4].map(|index| &analysed["responses"][index]);
    assert_eq!(subwoofer["subwoofer"], true);
    assert_eq!(subwoofer["band"], json!([40.0, 120.0]));
    assert!(left["itd_us"].is_number() && left["octave_ild_db"]["1000"].is_number());
    for limited in [subwoofer, tweeter] {
        assert!(limited["itd_us"].is_null() && limited["octave_ild_db"]["1000"].is_null());
    }
    assert!(subwoofer["octave_ild_db"]["63"].is_number());
    assert!(tweeter["octave_ild_db"]["4000"].is_number());
}

#[test]
fn true_faults_of_a_studio_are_still_found() {
    let faults = "[[sim.fault]]\nkind = 'speaker-gain'\nwhich = 3\ndecibels = -6\nyaw = 30\n\
                  [[sim.fault]]\nkind = 'speaker-moved'\nwhich = 4\nmetres = 0.2\nyaw = 25\n\
                  [[sim.fault]]\nkind = 'head-moved'\ndegrees = 4\nyaw = 35";
    let sandbox = studio(faults, "0:5:45");
    let analysed = sandbox.run_json("analyse run/x0y0.sofa");
    let mut codes = codes_in(&analysed["findings"]);
    codes.dedup();
    assert_eq!(codes, ["level-outlier", "onset-outlier", "wrong-angle"]);
    let expected = [
        "at yaw 30 (Sub)",
        "at yaw 25 (=<b>Top</b>)",
        "yaw 35 sounds like yaw 39",
    ];
    for message in messages(&analysed) {
        assert!(
            expected.iter().any(|words| message.contains(words)),
            "{message}"
        );
    }
}

#[test]
fn names_and_roles_are_shown_and_stay_text() {
    let sandbox = studio("", "0,20");
    let file = "run/x0y0.sofa";
    let raised = &sandbox.run_json(&format!("info {file}"))["loudspeakers"][3];
    let stated = json!({
        "name": NAME, "azimuth": 30.0, "elevation": 40.0, "distance": 2.1, "subwoofer": false, "band": [100.0, 20000.0]
    });
    assert_eq!(*raised, stated);

    let commands = [
        "info run".to_owned(),
        format!("analyse {file} --csv figures.csv"),
        format!("compare {file} {file} --csv ratios.csv"),
    ];
    for command in commands {
        let text = sandbox.run(&command).assert_success().stdout;
        for words in [NAME, "subwoofer", "40 to 120 Hz"] {
            assert!(text.contains(words), "{text}");
        }
    }
    for table in ["figures.csv", "ratios.csv"] {
        assert!(
            sandbox
                .read(table)
                .contains(&format!(",'{NAME},0,100,20000"))
        );
    }
    sandbox.run_json("report run");
    for page in [
        "run/index.html",
        "run/x0y0.html",
        "comparison.html",
        "run/x0y0.figures/directions.svg",
    ] {
        let html = sandbox.read(page);
        assert!(
            html.contains("&lt;b&gt;Top") && !html.contains("<b>"),
            "{page}"
        );
    }
}

#[test]
fn two_measurements_of_a_subwoofer_are_compared_only_in_its_band() {
    let first = studio("", "0");
    let noisier = first
        .read("rig.toml")
        .replace("[sim]", "[sim]\nnoise = -84");
    first.write("other.toml", noisier);
    first.run_json("measure other.toml --out other --yaw 0");
    let compared = first.run_json("compare run/x0y0.sofa other/x0y0.sofa --csv ratios.csv");
    // Only the noise differs, by 6 dB.
    assert!(
        compared["ratio_db"]["max"].as_f64().unwrap() < 1.0,
        "{}",
        compared["directions"]
    );
    assert!(compared["directions"][2]["itd_change_us"].is_null());

    let table = first.read("ratios.csv");
    let bands_hz: Vec<f64> = table
        .lines()
        .filter(|row| row.contains(",Sub,"))
        .map(|row| row.split(',').nth(4).unwrap().parse().unwrap())
        .collect();
    assert!(!bands_hz.is_empty() && bands_hz.iter().all(|hertz| *hertz <= 120.0));
}
