//! `export` of a folder with several positions.

use super::{responses_from, source_at, sources, warned};
use crate::fixtures::assertions::assert_same;
use crate::fixtures::sandbox::Sandbox;

/// Each position, and the elevation whose level marks its responses.
const POSITIONS: [(&str, &str, f64); 2] = [("x0y0", "0,0", 0.0), ("x-0.5y0", "-0.5,0", 60.0)];

/// A sandbox whose folder `run` has the [`POSITIONS`], with a loudspeaker ahead. Only the centre has
/// yaw 10 besides yaw 0.
fn two_positions() -> Sandbox {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("run")).unwrap();
    for (name, position, mark) in POSITIONS {
        let [left, right] = responses_from(0.0, mark);
        sandbox.write_sound("az0_yaw0.wav", &[&left, &right]);
        sandbox.write_sound("az0_yaw10.wav", &[&left, &right]);
        let turned = if mark == 0.0 { "az0_yaw10.wav" } else { "" };
        sandbox.run_json(&format!(
            "import az0_yaw0.wav {turned} --position {position} --out run/{name}.sofa"
        ));
    }
    sandbox
}

#[test]
fn each_position_is_written_under_its_name() {
    let sandbox = two_positions();
    let result = sandbox.run_json("export run --format wav --out wav");
    assert_eq!(result["files"], 5);
    let hesuvi = sandbox.run_json("export run --format hesuvi --out h.wav");
    sandbox.run_json("export run --format hrir --out run");
    for (index, (name, _, mark)) in POSITIONS.into_iter().enumerate() {
        assert_eq!(result["positions"][index]["name"], name);
        assert_eq!(result["positions"][index]["out"], format!("wav/{name}"));
        assert!(warned(&hesuvi, "speaker-missing").contains(&format!("position {name}: ")));

        let expected = responses_from(0.0, mark);
        let sound = sandbox.read_sound(&format!("wav/{name}/speaker0_yaw0.wav"));
        assert_same(&sound, &expected);
        let centre_left = &sandbox.read_sound(&format!("h_{name}.wav"))[6..7];
        assert_same(centre_left, &expected[..1]);
        let head = sources(&sandbox, &format!("run/{name}_hrir.sofa"));
        assert_same(&source_at(&head, 0.0, 0.0).ears, &expected);
    }

    // The exports in the run's folder do not count as positions.
    let again = sandbox
        .run("export run --format ssr --out ssr")
        .assert_success();
    assert_eq!(again.stdout.matches("Written").count(), 2);
    assert!(
        again
            .stdout
            .contains("position x-0.5y0 to ssr/x-0.5y0: 2 files")
    );
}

#[test]
fn a_position_that_cannot_be_exported_is_named() {
    let sandbox = two_positions();
    sandbox
        .run("export run --format wav --yaw 10 --out wav")
        .assert_exit(2, "position x-0.5y0: ");
    sandbox
        .run("export wav --format wav --out other")
        .assert_exit(2, "without a dataset");
}

#[test]
fn a_damaged_position_is_left_out_with_status_3_and_unlike_positions_are_named() {
    let sandbox = two_positions();
    sandbox.write("run/x0.2y0.sofa", "not a dataset");
    let result = sandbox
        .run("export run --format wav --out wav --json")
        .assert_exit(3, "")
        .json();
    assert!(warned(&result, "position-unusable").contains("x0.2y0"));
    assert!(warned(&result, "positions-differ").contains("lacks yaw 10"));
    assert_eq!(result["positions"].as_array().unwrap().len(), 2);
    assert!(sandbox.path("wav/x-0.5y0/index.csv").exists());
}
