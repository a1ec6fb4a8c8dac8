//! Rigs without faults give their true responses.

use crate::dsp::onset;
use crate::job::init::RigTemplate;
use crate::measure::{self, RunOptions};
use crate::testing::lab::{Lab, RIG, codes, open_dataset, rig_without_loopback, with_faults};

#[test]
fn responses_are_the_true_ones_in_the_order_given() {
    let lab = Lab::new();
    let summary = lab.measure(RIG, "30,-110,0");

    assert!(summary.passed && summary.warnings.is_empty() && summary.refused == 0);
    let info = open_dataset(&lab.path("run/x0y0.sofa")).info().unwrap();
    assert_eq!(info.yaws.to_string(), "30,250,0");
    lab.assert_true_to_life(RIG, &summary);
}

#[test]
fn the_whole_salford_rig_measures_true() {
    let lab = Lab::new();
    let rig = RigTemplate::Simulated.text();
    let summary = lab.measure(rig, "40");
    assert!(summary.passed && summary.warnings.is_empty());
    lab.assert_true_to_life(rig, &summary);
}

#[test]
fn other_rates_arrays_converters_and_sequential_sweeps_measure_true() {
    for rig in [
        RIG.replace(
            "host = \"sim\"",
            "host = \"sim\"\nsample_rate = 44100\nbuffer = 64",
        ),
        RIG.replace(
            "host = \"sim\"",
            "host = \"sim\"\nsample_rate = 96000\nbuffer = 8192",
        ),
        RIG.replace("inputs = [1, 2]", "inputs = [8, 5, 6, 7]"),
        RIG.replace("inputs = [1, 2]", "inputs = [1]"),
        RIG.replace("level = -12", "level = -12\nmode = \"sequential\""),
        format!("{RIG}latency = 5000.71\n[[loopback]]\noutput = 14\ninput = 4\nserves = [7]"),
    ] {
        let lab = Lab::new();
        let summary = lab.measure(&rig, "0,77.5");
        assert!(summary.passed && summary.refused == 0, "{rig}");
        lab.assert_true_to_life(&rig, &summary);
    }
}

#[test]
fn harmonics_spoil_a_neighbour_only_when_the_schedule_ignores_them() {
    let error_db = |harmonics: u32| {
        let sweep = format!("level = -12\nharmonics = {harmonics}");
        let rig = format!("{RIG}distortion = 10").replace("level = -12", &sweep);
        let lab = Lab::new();
        lab.error_db(&rig, &lab.measure(&rig, "0"))
    };
    assert!(error_db(5) < -50.0 && error_db(1) > -45.0);
}

#[test]
fn faultless_rooms_and_heads_have_no_take_refused() {
    for seed in 0..12 {
        let size = f64::from(seed);
        let reverberation = format!("reverberation_time = {}", 0.05 + 0.04 * size);
        let response = format!("response = {}", 0.1 + 0.04 * size);
        let noise = format!(
            "noise = {}\nseed = {seed}\ndistortion = {size}",
            -80.0 - 3.0 * size
        );
        let rig = RIG
            .replace("reverberation_time = 0.1", &reverberation)
            .replace("response = 0.15", &response)
            .replace("noise = -105", &noise);
        let lab = Lab::new();
        let options = RunOptions {
            position: [0.1 * size - 0.5, 0.4].into(),
            ..lab.options("0,95,200")
        };
        assert!(lab.run(&rig, &options).unwrap().passed);
        assert_eq!(lab.refusals(), [], "seed {seed}");
    }
}

#[test]
fn a_room_that_rings_too_long_is_named_with_a_length_that_cures_it() {
    let rig = RIG.replace("reverberation_time = 0.1", "reverberation_time = 0.4");
    let summary = Lab::new().measure(&rig, "0");
    assert_eq!(codes(&summary.warnings), ["room-rings"]);

    // A fall of 60 dB takes the reverberation time.
    let advice = summary.warnings[0]
        .message
        .split("try ")
        .nth(1)
        .unwrap()
        .trim_end_matches(" s");
    assert!(
        (0.33..0.47).contains(&advice.parse::<f64>().unwrap()),
        "{advice}"
    );
    let longer = rig.replace("response = 0.15", &format!("response = {advice}"));
    assert_eq!(Lab::new().measure(&longer, "0").warnings, []);
}

/// 2.1 m at 343 m/s are 294 samples.
#[test]
fn without_a_loopback_time_zero_is_estimated_and_marked_unverified() {
    let lab = Lab::new();
    let summary = lab.measure(&rig_without_loopback(), "0,90");
    assert!(summary.passed);
    assert_eq!(codes(&summary.warnings), ["no-loopback"]);

    let dataset = open_dataset(&lab.path("run/x0y0.sofa"));
    let time_zero = dataset.info().unwrap().time_zero.unwrap();
    assert!(time_zero.starts_with("unverified"));
    assert!(onset(dataset.measurement(0).unwrap().get(0, 0)).abs_diff(294) < 8);
}

#[test]
fn a_person_is_asked_for_each_turn() {
    let lab = Lab::new();
    let rig = RIG.replace("kind = \"sim\"", "kind = \"manual\"");
    let summary = lab.measure(&rig, "0,330");

    let asked = lab.assistant.0.borrow();
    assert!(asked.len() == 3 && asked[0].contains("yaw 0") && asked[1].contains("30° right"));
    lab.assert_true_to_life(&rig, &summary);
}

#[test]
fn a_dry_run_touches_nothing_and_foretells_the_disk_use() {
    let lab = Lab::new();
    let estimate = measure::estimate(&lab.rig(RIG), &lab.options("0:90:270")).unwrap();
    assert!(!lab.path("run").exists());
    assert_eq!(estimate.takes, 5);

    lab.measure(RIG, "0:90:270");
    let takes = std::fs::read_dir(lab.path("run/takes/x0y0"))
        .unwrap()
        .map(|file| file.unwrap().path());
    let used: u64 = takes
        .chain([lab.path("run/x0y0.sofa")])
        .map(|path| path.metadata().unwrap().len())
        .sum();
    assert!((0.9..=1.0).contains(&(used as f64 / estimate.disk_bytes as f64)));
}

#[test]
fn carlssons_rig_measures_true_with_linear_sweeps_and_four_microphones() {
    let rig = RigTemplate::Carlsson.text().replace("\"jack\"", "\"sim\"")
        + "[sim]\nnoise = -110\ndistortion = 10\n";
    let lab = Lab::new();
    let summary = lab.measure(&rig, "0,5");
    assert!(summary.passed && summary.refused == 0);
    assert_eq!(open_dataset(&lab.path("run/x0y0.sofa")).length("R"), 4);
    lab.assert_true_to_life(&rig, &summary);
}

#[test]
fn linear_sweeps_that_distort_are_accepted_and_a_click_among_them_is_not() {
    let linear =
        RIG.replace("seconds = 0.5", "seconds = 0.5\nkind = 'linear'") + "distortion = 10\n";
    let lab = Lab::new();
    let rig = with_faults(&linear, &["kind = 'click'; yaw = 30; times = 1"]);
    assert!(lab.measure(&rig, "0,30,100").passed);
    assert_eq!(lab.refusals(), [(30.0, "disturbance".to_owned())]);
}

/// The gain of 10 log10 4 dB shows both in the distance from the truth and in the ratio that the dataset states.
#[test]
fn four_averages_gain_6_db_even_when_a_click_spoils_one() {
    let measure = |averages: u32| {
        let rig = RIG.replace("noise = -105", "noise = -75").replace(
            "seconds = 0.5",
            &format!("seconds = 0.5\naverages = {averages}"),
        );
        let lab = Lab::new();
        let summary = lab.measure(
            &with_faults(&rig, &["kind = 'click'; after = 2; times = 1"]),
            "0,30,60",
        );
        assert_eq!(summary.refused, 1);
        (lab.error_db(&rig, &summary), summary.lowest_snr_db.unwrap())
    };
    let (error_of_one, snr_of_one) = measure(1);
    let (error_of_four, snr_of_four) = measure(4);
    for gain_db in [error_of_one - error_of_four, snr_of_four - snr_of_one] {
        assert!((gain_db - 6.02).abs() < 0.5, "{gain_db} dB");
    }
}
