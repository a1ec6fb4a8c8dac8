//! What is known against a dataset stays with whatever is made from it.

use super::warned;
use crate::fixtures::assertions::assert_same;
use crate::fixtures::pulse_dataset::{full_circle, import_responses, pulse_room, true_responses};
use crate::fixtures::sandbox::Sandbox;

const FAULT: &str = "speaker-inverted: <Left> & its cable -- reversed";

/// A sandbox whose `bad.sofa` has the attributes of a run with doubts. `room.sofa` has none.
fn room_with_doubts() -> Sandbox {
    let sandbox = pulse_room(&[30, 330]);
    std::fs::copy(sandbox.path("room.sofa"), sandbox.path("bad.sofa")).unwrap();
    let _lock = hdf5_metno_sys::LOCK.lock();
    let mut file = netcdf::append(sandbox.path("bad.sofa")).unwrap();
    for (name, text) in [
        ("Overruled", FAULT),
        ("DoubtfulYaws", "10,20"),
        ("RunId", "the-run"),
    ] {
        file.add_attribute(name, text).unwrap();
    }
    file.close().unwrap();
    sandbox
}

fn holds(sandbox: &Sandbox, file: &str, text: &str) -> bool {
    String::from_utf8_lossy(&std::fs::read(sandbox.path(file)).unwrap()).contains(text)
}

#[test]
fn doubts_come_back_from_every_export_and_the_id_of_the_run_does_not() {
    let sandbox = room_with_doubts();
    assert!(holds(&sandbox, "bad.sofa", "the-run"));
    for (format, out) in [
        ("ssr", "ssr"),
        ("wav", "wav"),
        ("pybinsim", "py"),
        ("hesuvi", "h.wav"),
        ("hrir", "head.sofa"),
    ] {
        sandbox.run_json(&format!("export bad.sofa --format {format} --out {out}"));
    }
    for folder in ["ssr", "wav", "py"] {
        assert!(
            sandbox
                .read(&format!("{folder}/doubts.txt"))
                .contains(FAULT)
        );
    }
    for command in [
        "import ssr",
        "import ssr/speaker30.wav",
        "import wav",
        "import py/filters",
        "derive bad.sofa --length 15",
        "derive head.sofa",
        "synth --hrir head.sofa --speakers 30 --yaw 0",
    ] {
        let _ = std::fs::remove_file(sandbox.path("made.sofa"));
        let made = sandbox.run_json(&format!("{command} --out made.sofa"));
        assert_eq!(made["overruled"], FAULT, "{command}");
        assert_eq!(made["doubtful_yaws"], "10,20", "{command}");
        assert!(!holds(&sandbox, "made.sofa", "the-run"), "{command}");
        let used = sandbox.run_json("analyse made.sofa --yaw 0 --azimuth 30");
        assert!(
            warned(&used, "dataset-overruled")[0].contains(FAULT),
            "{command}"
        );
    }
    assert!(!holds(&sandbox, "head.sofa", "the-run"));

    let shown = sandbox.run_other("ffprobe -v error -show_entries format_tags=comment h.wav");
    assert!(shown.contains(FAULT), "{shown}");
    assert_same(
        &sandbox.read_sound("wav/speaker30_yaw10.wav"),
        &true_responses(30, 10),
    );
}

#[test]
fn a_sound_dataset_leaves_no_doubts_in_the_folder_that_it_replaces() {
    let sandbox = room_with_doubts();
    for (dataset, files) in [("bad.sofa", 4), ("room.sofa", 3)] {
        let result = sandbox.run_json(&format!("export {dataset} --format ssr --out ssr"));
        assert_eq!(result["files"], files);
        assert_eq!(sandbox.path("ssr").read_dir().unwrap().count(), files);
    }
    let back = sandbox.run_json("import ssr --out back.sofa");
    assert_eq!(back["notices"], serde_json::json!([]));
}

#[test]
fn a_mirrored_look_is_remarked_in_a_part_that_is_too_small_to_show_it() {
    let sandbox = Sandbox::new();
    let swapped = |speaker: i32, yaw: i32| true_responses(-speaker, -yaw);
    import_responses(&sandbox, "room", &[0], &full_circle(10), swapped);
    sandbox.run_json("export room.sofa --format wav --yaw 0 --out wav");
    assert!(
        sandbox
            .read("wav/doubts.txt")
            .contains("room.sofa looks mirrored")
    );
    for command in ["derive room.sofa --yaw 0", "import wav"] {
        let made = sandbox.run_json(&format!("{command} --out part.sofa"));
        assert!(
            made["warnings"]
                .as_str()
                .unwrap()
                .contains("room.sofa looks mirrored")
        );
    }
}
