//! Each fault is named, alone and beside any other, and sound rigs raise no alarm.

use std::collections::BTreeSet;

use super::{Report, run};
use crate::dsp::seeded;
use crate::geometry::{Point, Position};
use crate::testing::lab::{Lab, RIG, codes, faulty, with_faults};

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

fn rig_of(speakers: &[[f64; 3]], more: &str) -> String {
    let speaker = |(n, [azimuth, elevation, distance]): (usize, &[f64; 3])| {
        format!(
            "[[speaker]]\nname = 'LS{n}'\noutput = {}\nazimuth = {azimuth}\nelevation = {elevation}\ndistance = {distance}\n",
            n + 1
        )
    };
    let (before, after) = (
        RIG.split("[[speaker]]").next().unwrap(),
        RIG.split("[receiver]").nth(1).unwrap(),
    );
    format!(
        "{before}{}[receiver]{after}{more}\n",
        speakers.iter().enumerate().map(speaker).collect::<String>()
    )
}

fn ring(azimuths: &[f64]) -> String {
    rig_of(
        &azimuths
            .iter()
            .map(|azimuth| [*azimuth, 0.0, 2.1])
            .collect::<Vec<_>>(),
        "",
    )
}

fn check(rig: &str, position: Position) -> Report {
    let lab = Lab::new();
    run(&lab.rig(rig), position, &lab.context()).unwrap()
}

fn found(report: &Report) -> BTreeSet<String> {
    report
        .findings
        .iter()
        .map(|defect| defect.finding.code.to_string())
        .collect()
}

/// What is wrong with the report on these faults, if anything.
fn complaint(faults: &[(&str, &str)], position: Position) -> Option<String> {
    let keys: Vec<&str> = faults.iter().map(|(keys, _)| *keys).collect();
    let report = check(
        &with_faults(&ring(&[0.0, 30.0, 110.0, 180.0, 250.0, 330.0]), &keys),
        position,
    );
    let expected: BTreeSet<String> = faults.iter().map(|(_, code)| code.to_string()).collect();

    // Hum is noise too, and monitoring also garbles the loopback.
    let mut named = found(&report);
    let follows = |code: &str| match code {
        "low-snr" => expected.contains("hum") || expected.contains("direct-monitoring"),
        "samples-lost" | "no-loopback" | "disturbance" => expected.contains("direct-monitoring"),
        _ => false,
    };
    named.retain(|code| expected.contains(code) || !follows(code));
    (named != expected || report.passed).then(|| format!("{keys:?} gave {named:?}"))
}

#[test]
fn each_fault_is_named_alone_at_the_centre_and_off_it() {
    let positions = [[0.0, 0.0], [0.5, -1.0]].map(Position::from);
    let complaints = FAULTS
        .iter()
        .flat_map(|fault| positions.map(|position| complaint(&[*fault], position)));
    assert_eq!(complaints.flatten().collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn each_fault_is_named_beside_each_other() {
    // A table that does not turn has no sense. Monitoring shows only through a loopback.
    let impossible = [
        ["table-reversed", "table-loose"],
        ["no-loopback", "monitoring"],
    ];
    let mut complaints = Vec::new();
    for (n, second) in FAULTS.iter().enumerate() {
        for first in &FAULTS[..n] {
            if !impossible
                .iter()
                .any(|[a, b]| first.0.contains(a) && second.0.contains(b))
            {
                complaints.extend(complaint(&[*first, *second], Position::default()));
            }
        }
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

#[test]
fn a_hundred_sound_rigs_raise_no_alarm() {
    let mut alarms = Vec::new();
    for seed in 0..100 {
        let mut random = seeded(seed);
        let mut within = |low: f64, high: f64| low + (high - low) * random.f64();
        let position = if seed % 2 == 0 {
            Position::default()
        } else {
            [within(-1.0, 1.0), within(-1.0, 1.0)].into()
        };
        let mut speakers: Vec<[f64; 3]> = (0..=seed % 8)
            .map(|_| {
                [
                    within(-180.0, 180.0),
                    if seed % 3 == 0 {
                        within(-20.0, 60.0)
                    } else {
                        0.0
                    },
                    within(1.0, 3.0),
                ]
            })
            .collect();
        for speaker in &mut speakers {
            if (Point::from_spherical(speaker[0], speaker[1], speaker[2]) - position.point())
                .length()
                < 0.5
            {
                speaker[2] += 1.0;
            }
        }

        let reverberation = within(0.05, 0.5);
        let room = [within(3.0, 12.0), within(3.0, 9.0), within(2.3, 5.0)];
        let more = format!(
            "seed = {seed}\nroom = {room:?}\nhead_radius = {}\ndistortion = {}\nlatency = {}",
            within(0.065, 0.11),
            within(0.0, 8.0),
            within(40.0, 3000.0)
        );
        let mut rig = rig_of(&speakers, &more)
            .replace(
                "reverberation_time = 0.1",
                &format!("reverberation_time = {reverberation}"),
            )
            .replace(
                "response = 0.15",
                &format!("response = {}", reverberation + 0.03),
            )
            .replace("level = -12", "level = -18")
            .replace(
                "noise = -105",
                &format!("noise = {}", within(-115.0, -88.0)),
            );
        match seed % 10 {
            3 => rig = rig.replace("kind = \"sim\"", "kind = \"none\""),
            5 => rig = rig.replace("host = \"sim\"", "host = \"sim\"\nsample_rate = 44100"),
            7 => rig = rig.replace("inputs = [1, 2]", "inputs = [5, 6, 7, 8]"),
            9 => rig = rig.replace("kind = \"sim\"", "kind = \"manual\""),
            _ => {}
        }

        let report = check(&rig, position);
        if !report.passed || !report.findings.is_empty() {
            alarms.push(format!("seed {seed}: {:?}", report.findings));
        }
    }
    assert!(alarms.is_empty(), "{}", alarms.join("\n"));
}

#[test]
fn the_message_names_the_loudspeakers_and_the_distance() {
    let message = |keys: &str| {
        check(&faulty(&[keys]), Position::default())
            .findings
            .remove(0)
            .finding
            .message
    };
    assert!(
        message("kind = 'speaker-moved'; which = 3; metres = -0.4")
            .starts_with("loudspeaker Rear (output 7) sounds 0.4")
    );

    let neighbours = with_faults(
        &ring(&[0.0, 30.0, 45.0, 90.0]),
        &["kind = 'outputs-exchanged'; which = 2; other = 3"],
    );
    let findings = check(&neighbours, Position::default()).findings;
    assert!(
        findings[0]
            .finding
            .message
            .starts_with("loudspeaker LS1 (output 2) and loudspeaker LS2 (output 3) are exchanged")
    );
}

#[test]
fn on_a_stereo_pair_the_turn_tells_swapped_ears_from_a_reversed_table_and_from_exchanged_outputs() {
    for (keys, code) in [
        FAULTS[4],
        FAULTS[6],
        ("kind = 'outputs-exchanged'", "speaker-misplaced"),
    ] {
        let report = check(
            &with_faults(&ring(&[30.0, -30.0]), &[keys]),
            Position::default(),
        );
        assert_eq!(found(&report), [code].map(String::from).into());
    }
}

#[test]
fn without_a_table_a_mirrored_pair_is_given_both_explanations() {
    let rig = with_faults(&ring(&[30.0, -30.0]), &["kind = 'ears-swapped'"])
        .replace("kind = \"sim\"", "kind = \"none\"");
    let report = check(&rig, Position::default());
    assert_eq!(
        found(&report),
        ["ears-swapped", "speaker-misplaced"]
            .map(String::from)
            .into()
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
        assert_eq!(
            found(&check(&faulty(&[keys]), Position::default())),
            [code].map(String::from).into(),
            "{keys}"
        );
    }
    let overshooting = [
        "kind = 'head-moved'; yaw = 25; degrees = 20",
        "kind = 'head-moved'; yaw = -25; degrees = -20",
    ];
    assert_eq!(
        found(&check(&faulty(&overshooting), Position::default())),
        ["table-angle"].map(String::from).into()
    );
}

#[test]
fn a_click_a_missing_loopback_or_a_delay_in_every_loudspeaker_does_not_fail_it() {
    assert!(
        check(&faulty(&["kind = 'click'; times = 1"]), Position::default())
            .findings
            .is_empty()
    );

    let report = check(&crate::testing::lab::unwired(), Position::default());
    assert!(report.passed && found(&report) == ["no-loopback"].map(String::from).into());

    let late = [1, 2, 3].map(|which| format!("kind = 'speaker-moved'; which = {which}"));
    let report = check(
        &faulty(&late.each_ref().map(String::as_str)),
        Position::default(),
    );
    assert!(
        report.passed && codes(&report.warnings) == ["speakers-late"],
        "{report:?}"
    );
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
    rigs.extend([96000, 384_000].map(|rate| {
        RIG.replace(
            "host = \"sim\"",
            &format!("host = \"sim\"\nsample_rate = {rate}"),
        )
    }));
    for (distance, level) in [
        (0.1, -40),
        (0.2, -35),
        (0.36, -30),
        (5.0, -3),
        (7.0, -3),
        (9.0, -3),
    ] {
        let pair = rig_of(&[[30.0, 0.0, distance], [-30.0, 0.0, distance]], "");
        rigs.push(
            pair.replace("level = -12", &format!("level = {level}"))
                .replace("seconds = 0.5", "seconds = 0.25"),
        );
    }
    let alarms = rigs
        .iter()
        .enumerate()
        .map(|(n, rig)| (n, check(rig, Position::default()).findings));
    let alarms: Vec<_> = alarms
        .filter(|(_, findings)| !findings.is_empty())
        .collect();
    assert!(alarms.is_empty(), "{alarms:?}");
}
