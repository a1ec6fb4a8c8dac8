//! Each fault is named, alone and beside any other, and rigs without faults raise no alarm.

use std::collections::BTreeSet;

use super::{CheckReport, run};
use crate::dsp::seeded;
use crate::geometry::{Point, Position};
use crate::testing::lab::{Lab, RIG, codes, faulty, rig_without_loopback, with_faults};

/// The keys of a simulated fault, and the code that names it.
const FAULTS: [(&str, &str); 14] = [
    ("kind = 'speaker-silent'; which = 1", "speaker-silent"),
    ("kind = 'speaker-inverted'; which = 3", "speaker-inverted"),
    (
        "kind = 'outputs-exchanged'; which = 2; other = 5",
        "speaker-misplaced",
    ),
    (
        "kind = 'speaker-moved'; which = 4; metres = 0.5",
        "speaker-misplaced",
    ),
    ("kind = 'ears-swapped'", "ears-swapped"),
    ("kind = 'microphone-dead'; which = 2", "microphone-silent"),
    ("kind = 'table-reversed'", "table-reversed"),
    ("kind = 'table-loose'", "table-stuck"),
    ("kind = 'no-loopback'", "no-loopback"),
    (
        "kind = 'microphone-gain'; decibels = 20; which = 1",
        "clipping",
    ),
    ("kind = 'hum'; level = -50", "hum"),
    ("kind = 'noise'; level = -55", "low-snr"),
    ("kind = 'monitoring'; level = -30", "direct-monitoring"),
    ("kind = 'leak'; level = -30", "direct-monitoring"),
];

/// Where a loudspeaker stands, in degrees and metres.
struct SpeakerPlace {
    azimuth: f64,
    elevation: f64,
    distance: f64,
}

impl SpeakerPlace {
    fn at_ear_height(azimuth: f64, distance: f64) -> Self {
        Self {
            azimuth,
            elevation: 0.0,
            distance,
        }
    }
}

/// The lab's rig with other loudspeakers, and with `sim_keys` added to its `[sim]` table.
fn rig_of(speakers: &[SpeakerPlace], sim_keys: &str) -> String {
    let mut text = RIG.split("[[speaker]]").next().unwrap().to_owned();
    for (index, place) in speakers.iter().enumerate() {
        text += &format!(
            "[[speaker]]\nname = 'LS{index}'\noutput = {}\nazimuth = {}\nelevation = {}\ndistance = {}\n",
            index + 1,
            place.azimuth,
            place.elevation,
            place.distance
        );
    }
    let rest = RIG.split("[receiver]").nth(1).unwrap();
    format!("{text}[receiver]{rest}{sim_keys}\n")
}

fn ring(azimuths: &[f64]) -> String {
    let speakers: Vec<SpeakerPlace> = azimuths
        .iter()
        .map(|azimuth| SpeakerPlace::at_ear_height(*azimuth, 2.1))
        .collect();
    rig_of(&speakers, "")
}

fn check(rig: &str, position: Position) -> CheckReport {
    let lab = Lab::new();
    let rig = lab.rig(rig);
    let context = lab.context();
    run(&rig, position, &context.devices(&rig), &context).unwrap()
}

fn check_at_centre(rig: &str) -> CheckReport {
    check(rig, Position::default())
}

fn found_codes(report: &CheckReport) -> BTreeSet<String> {
    report
        .findings
        .iter()
        .map(|defect| defect.finding.code.to_string())
        .collect()
}

fn code_set(codes: &[&str]) -> BTreeSet<String> {
    codes.iter().map(|code| code.to_string()).collect()
}

/// What is wrong with the report on a rig with these faults, if anything.
fn misdiagnosis(faults: &[(&str, &str)], position: Position) -> Option<String> {
    let (keys, codes): (Vec<&str>, Vec<&str>) = faults.iter().copied().unzip();
    let rig = with_faults(&ring(&[0.0, 30.0, 110.0, 180.0, 250.0, 330.0]), &keys);
    let report = check(&rig, position);
    let expected = code_set(&codes);

    // Hum is noise too, and monitoring also garbles the loopback.
    let is_side_effect = |code: &str| match code {
        "low-snr" => expected.contains("hum") || expected.contains("direct-monitoring"),
        "samples-lost" | "no-loopback" | "disturbance" => expected.contains("direct-monitoring"),
        _ => false,
    };
    let mut named = found_codes(&report);
    named.retain(|code| expected.contains(code) || !is_side_effect(code));
    (named != expected || report.passed).then(|| format!("{keys:?} gave {named:?}"))
}

#[test]
fn each_fault_is_named_alone_at_the_centre_and_off_it() {
    let mut mistakes = Vec::new();
    for fault in FAULTS {
        for position in [[0.0, 0.0], [0.5, -1.0]] {
            mistakes.extend(misdiagnosis(&[fault], position.into()));
        }
    }
    assert!(mistakes.is_empty(), "{}", mistakes.join("\n"));
}

#[test]
fn each_fault_is_named_beside_each_other() {
    // A table that does not turn cannot turn the wrong way. Monitoring shows only through a loopback.
    let impossible = [
        ["table-reversed", "table-loose"],
        ["no-loopback", "monitoring"],
    ];
    let mut mistakes = Vec::new();
    for (index, second) in FAULTS.iter().enumerate() {
        for first in &FAULTS[..index] {
            let (first_keys, _) = first;
            let (second_keys, _) = second;
            let is_impossible = impossible
                .iter()
                .any(|[one, other]| first_keys.contains(one) && second_keys.contains(other));
            if !is_impossible {
                mistakes.extend(misdiagnosis(&[*first, *second], Position::default()));
            }
        }
    }
    assert!(mistakes.is_empty(), "{}", mistakes.join("\n"));
}

/// The text of a random rig without faults, and a position in it.
fn random_rig(seed: u64) -> (String, Position) {
    let mut random = seeded(seed);
    let mut within = |low: f64, high: f64| low + (high - low) * random.f64();
    let position = if seed.is_multiple_of(2) {
        Position::default()
    } else {
        [within(-1.0, 1.0), within(-1.0, 1.0)].into()
    };

    let mut speakers = Vec::new();
    for _ in 0..=seed % 8 {
        let azimuth = within(-180.0, 180.0);
        let elevation = if seed.is_multiple_of(3) {
            within(-20.0, 60.0)
        } else {
            0.0
        };
        let mut distance = within(1.0, 3.0);
        let from_head = Point::from_spherical(azimuth, elevation, distance) - position.point();
        if from_head.length() < 0.5 {
            distance += 1.0;
        }
        speakers.push(SpeakerPlace {
            azimuth,
            elevation,
            distance,
        });
    }

    let reverberation = within(0.05, 0.5);
    let room = [within(3.0, 12.0), within(3.0, 9.0), within(2.3, 5.0)];
    let sim_keys = format!(
        "seed = {seed}\nroom = {room:?}\nhead_radius = {}\ndistortion = {}\nlatency = {}",
        within(0.065, 0.11),
        within(0.0, 8.0),
        within(40.0, 3000.0)
    );
    let response = format!("response = {}", reverberation + 0.03);
    let reverberation = format!("reverberation_time = {reverberation}");
    let noise = format!("noise = {}", within(-115.0, -88.0));
    let rig = rig_of(&speakers, &sim_keys)
        .replace("reverberation_time = 0.1", &reverberation)
        .replace("response = 0.15", &response)
        .replace("level = -12", "level = -18")
        .replace("noise = -105", &noise);
    let rig = match seed % 10 {
        3 => rig.replace("kind = \"sim\"", "kind = \"none\""),
        5 => rig.replace("host = \"sim\"", "host = \"sim\"\nsample_rate = 44100"),
        7 => rig.replace("inputs = [1, 2]", "inputs = [5, 6, 7, 8]"),
        9 => rig.replace("kind = \"sim\"", "kind = \"manual\""),
        _ => rig,
    };
    (rig, position)
}

#[test]
fn a_hundred_rigs_without_faults_raise_no_alarm() {
    let mut alarms = Vec::new();
    for seed in 0..100 {
        let (rig, position) = random_rig(seed);
        let report = check(&rig, position);
        if !report.passed || !report.findings.is_empty() {
            alarms.push(format!("seed {seed}: {:?}", report.findings));
        }
    }
    assert!(alarms.is_empty(), "{}", alarms.join("\n"));
}

#[test]
fn the_message_names_the_loudspeakers_and_the_distance() {
    let first_message = |rig: &str| check_at_centre(rig).findings.remove(0).finding.message;

    let moved = faulty(&["kind = 'speaker-moved'; which = 3; metres = -0.4"]);
    assert!(first_message(&moved).starts_with("loudspeaker Rear (output 7) sounds 0.4"));

    let neighbours = with_faults(
        &ring(&[0.0, 30.0, 45.0, 90.0]),
        &["kind = 'outputs-exchanged'; which = 2; other = 3"],
    );
    let expected = "loudspeaker LS1 (output 2) and loudspeaker LS2 (output 3) are exchanged";
    assert!(first_message(&neighbours).starts_with(expected));
}

#[test]
fn on_a_stereo_pair_the_turn_tells_swapped_ears_from_a_reversed_table_and_from_exchanged_outputs() {
    for (keys, code) in [
        ("kind = 'ears-swapped'", "ears-swapped"),
        ("kind = 'table-reversed'", "table-reversed"),
        ("kind = 'outputs-exchanged'", "speaker-misplaced"),
    ] {
        let report = check_at_centre(&with_faults(&ring(&[30.0, -30.0]), &[keys]));
        assert_eq!(found_codes(&report), code_set(&[code]));
    }
}

#[test]
fn without_a_table_a_mirrored_pair_is_given_both_explanations() {
    let rig = with_faults(&ring(&[30.0, -30.0]), &["kind = 'ears-swapped'"])
        .replace("kind = \"sim\"", "kind = \"none\"");
    let report = check_at_centre(&rig);
    assert_eq!(
        found_codes(&report),
        code_set(&["ears-swapped", "speaker-misplaced"])
    );
    assert!(report.findings[0].finding.message.contains("sound alike"));
}

#[test]
fn further_faults_are_named() {
    for (keys, code) in [
        ("kind = 'table-stuck'", "table-stuck"),
        ("kind = 'table-silent'", "table-stuck"),
        ("kind = 'microphone-inverted'", "ear-inverted"),
        ("kind = 'clock-drift'; ppm = 30", "clock-drift"),
    ] {
        let report = check_at_centre(&faulty(&[keys]));
        assert_eq!(found_codes(&report), code_set(&[code]), "{keys}");
    }
    let overshooting = [
        "kind = 'head-moved'; yaw = 25; degrees = 20",
        "kind = 'head-moved'; yaw = -25; degrees = -20",
    ];
    let report = check_at_centre(&faulty(&overshooting));
    assert_eq!(found_codes(&report), code_set(&["table-angle"]));
}

#[test]
fn a_click_a_missing_loopback_or_a_delay_in_every_loudspeaker_does_not_fail_the_check() {
    let report = check_at_centre(&faulty(&["kind = 'click'; times = 1"]));
    assert!(report.findings.is_empty());

    let report = check_at_centre(&rig_without_loopback());
    assert!(report.passed);
    assert_eq!(found_codes(&report), code_set(&["no-loopback"]));

    let report = check_at_centre(&faulty(&[
        "kind = 'speaker-moved'; which = 1",
        "kind = 'speaker-moved'; which = 2",
        "kind = 'speaker-moved'; which = 3",
    ]));
    assert!(report.passed, "{report:?}");
    assert_eq!(codes(&report.warnings), ["speakers-late"]);
}

#[test]
fn narrow_bands_high_rates_and_very_near_or_far_loudspeakers_raise_no_alarm() {
    let bands = [
        "[20, 300]",
        "[20, 1000]",
        "[500, 1000]",
        "[1000, 4000]",
        "[4000, 20000]",
        "[200, 3500]",
        "[200, 20000]",
        "[20, 3500]",
    ];
    let mut rigs: Vec<String> = bands
        .iter()
        .map(|band| RIG.replace("[30, 20000]", band))
        .collect();
    for rate in [96000, 384_000] {
        let audio = format!("host = \"sim\"\nsample_rate = {rate}");
        rigs.push(RIG.replace("host = \"sim\"", &audio));
    }
    for (distance, level) in [
        (0.1, -40),
        (0.2, -35),
        (0.36, -30),
        (5.0, -3),
        (7.0, -3),
        (9.0, -3),
    ] {
        let speakers = [30.0, -30.0].map(|azimuth| SpeakerPlace::at_ear_height(azimuth, distance));
        let pair = rig_of(&speakers, "");
        rigs.push(
            pair.replace("level = -12", &format!("level = {level}"))
                .replace("seconds = 0.5", "seconds = 0.25"),
        );
    }

    let mut alarms = Vec::new();
    for (index, rig) in rigs.iter().enumerate() {
        let findings = check_at_centre(rig).findings;
        if !findings.is_empty() {
            alarms.push(format!("rig {index}: {findings:?}"));
        }
    }
    assert!(alarms.is_empty(), "{}", alarms.join("\n"));
}
