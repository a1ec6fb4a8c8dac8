//! Public measurements, which are not part of the repository. `AURIG_DATA` names their folder.
//!
//! | Folder | What, and by whom |
//! |---|---|
//! | `sweeps` | An in-ear recording for Impulcifer: Jaakko Pasanen |
//! | `headphones` | Ten seatings of an HD 600: Matthias Geier and Vera Erbes, University of Rostock |
//! | `rooms/bbc`, `rooms/rostock` | Chris Pike, BBC R&D; University of Rostock |
//! | `sofa` | KEMAR: Bill Gardner and Keith Martin, MIT, and Hagen Wierstorf et al., TU Berlin. KU 100: Benjamin Bernschütz. FABIAN: F. Brinkmann et al. LISTEN: IRCAM. Cortex: Chris Hummersone. HD 580: Piotr Majdak and Michael Mihocic |

use crate::fixtures::assertions::{assert_near, codes};
use crate::fixtures::sandbox::Sandbox;
use crate::fixtures::signals::{power, read_stereo};

/// The expected sample comes from a spectral division in numpy.
#[test]
#[ignore = "needs AURIG_DATA"]
fn a_real_in_ear_recording_peaks_at_its_known_sample() {
    let sweep = "\"$AURIG_DATA\"/sweeps/sweep-6.15s-48000Hz-32bit-2.93Hz-24000Hz.wav";
    let result = Sandbox::new().run_json(&format!(
        "deconvolve --sweep {sweep} \"$AURIG_DATA\"/sweeps/FC.wav --out ir.wav"
    ));
    assert_eq!(result["samples"], 487_270);
    for ear in 0..2 {
        assert_eq!(result["peaks"][ear]["sample"], 120_531, "{result}");
        assert_eq!(result["peaks"][ear]["negative"], true, "{result}");
    }
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn info_reads_the_sofa_files_of_others() {
    for (name, expected) in [
        ("MIT_KEMAR_normal_pinna.old", [44100, 710, 2, 512]),
        ("FHK_HRIR_L2354", [48000, 2354, 2, 128]),
        ("FABIAN_ctf_inverted_smoothed", [44100, 1, 1, 256]),
        ("UniS_Anechoic_BRIR_16k", [16000, 37, 2, 197]),
        ("hpir_nh5", [48000, 5, 2, 3504]),
    ] {
        let info = Sandbox::new().run_json(&format!("info \"$AURIG_DATA\"/sofa/{name}.sofa"));
        assert_eq!(
            ["sample_rate", "measurements", "receivers", "samples"]
                .map(|key| info[key].as_u64().unwrap()),
            expected
        );
    }
}

/// The power is averaged over the seatings and equalised, in each third octave from 100 Hz to 10
/// kHz.
#[test]
#[ignore = "needs AURIG_DATA"]
fn real_reseatings_average_flat_within_1_db_when_equalised() {
    let sandbox = Sandbox::new();
    sandbox
        .run("hpeq \"$AURIG_DATA\"/headphones/HD600_pass*.wav --out eq.wav")
        .assert_success();
    let folder = std::path::PathBuf::from(std::env::var_os("AURIG_DATA").unwrap());
    let seatings: Vec<_> = (1..=10)
        .map(|n| read_stereo(&folder.join(format!("headphones/HD600_pass{n:02}.wav"))))
        .collect();

    let mut levels = Vec::new();
    for (ear, filter) in read_stereo(&sandbox.path("eq.wav")).iter().enumerate() {
        for third in -10..=10 {
            let points = (0..12).map(|n| {
                1000.0 * 10f64.powf((f64::from(third) + (f64::from(n) - 5.5) / 12.0) / 10.0)
            });
            let equalised = |hertz| {
                seatings
                    .iter()
                    .map(|seating| power(&seating[ear], hertz, 44100.0))
                    .sum::<f64>()
                    * power(filter, hertz, 44100.0)
            };
            levels.push(10.0 * points.map(equalised).sum::<f64>().log10());
        }
    }
    let mean = levels.iter().sum::<f64>() / levels.len() as f64;
    let worst = levels
        .iter()
        .map(|level| (level - mean).abs())
        .fold(0.0, f64::max);
    println!("within {worst:.2} dB");
    assert!(worst < 1.0);
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn headphone_responses_in_the_sofa_file_of_another_are_equalised() {
    let result = Sandbox::new().run_json("hpeq \"$AURIG_DATA\"/sofa/hpir_nh5.sofa --out eq.wav");
    assert_eq!(result["seatings"], 5);
    assert!(result["after_db"].as_f64() < result["before_db"].as_f64());
}

/// With the head turned right, a frontal source is at the left. The delays between the ears are
/// from numpy, with the 44.1 kHz responses low-passed at 1.5 kHz.
#[test]
#[ignore = "needs AURIG_DATA"]
fn a_measured_head_at_another_rate_renders_its_known_delays_between_the_ears() {
    let sandbox = Sandbox::new();
    // The pulse is the impulse response of a fourth-order Butterworth low-pass that runs both ways.
    let pulse = |n: i32| {
        let term = |hertz: f32| {
            (std::f32::consts::TAU * hertz * n as f32 / 48000.0).cos()
                / (1.0 + (hertz / 1500.0).powi(8))
        };
        (-100..=100)
            .map(|step| term(50.0 * step as f32) / 100.0)
            .sum::<f32>()
    };
    sandbox.write_sound("in.wav", &[&(-200..200).map(pulse).collect::<Vec<_>>()]);
    for (words, microseconds) in [
        ("--yaw -30", 285.0),
        ("--yaw 45", -425.0),
        ("--azimuth 120 --yaw 30", 703.0),
    ] {
        let dataset = "\"$AURIG_DATA\"/sofa/MIT_KEMAR_normal_pinna.sofa";
        sandbox.run_json(&format!("render {dataset} in.wav {words} --out out.wav"));
        let ears = sandbox.read_sound("out.wav");
        let correlation = |lag: &usize| {
            ears[0][50..]
                .iter()
                .zip(&ears[1][*lag..])
                .map(|(a, b)| a * b)
                .sum::<f32>()
        };
        let lag = (0..100)
            .max_by(|a, b| correlation(a).total_cmp(&correlation(b)))
            .unwrap();
        assert!(
            ((lag as f64 - 50.0) / 0.048 - microseconds).abs() < 25.0,
            "{lag}"
        );
    }
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn every_public_file_opens_and_only_the_mirrored_one_is_called_so() {
    let sandbox = Sandbox::new();
    let files = sandbox.run_other("find \"$AURIG_DATA\" -name '*.sofa' -o -name '*.wav'");
    assert!(files.lines().count() >= 40);
    for file in files.lines() {
        let info = sandbox.run_json(&format!("info '{file}'"));
        let notices = info["notices"].as_array().unwrap();
        let warned: Vec<_> = notices.iter().map(|notice| &notice["code"]).collect();
        let expected = if file.contains("UniS_") {
            vec!["mirrored"]
        } else {
            Vec::new()
        };
        assert_eq!(warned, expected, "{file}");
        let result = sandbox.run_json(&format!("analyse '{file}'"));
        assert_eq!(
            codes(&result).contains(&"mirrored"),
            file.contains("UniS_"),
            "{file}"
        );
        if file.ends_with(".sofa") {
            sandbox.run_json(&format!("report '{file}' --out report.html"));
            sandbox.run_json(&format!("derive '{file}' --rate 48000 --out own.sofa"));
            sandbox.run_python("sofa.py verify own.sofa");
        }
    }
}

/// The expected values are from scipy.
#[test]
#[ignore = "needs AURIG_DATA"]
fn measured_heads_have_their_known_interaural_differences() {
    let sandbox = Sandbox::new();
    let kemar =
        "analyse \"$AURIG_DATA\"/sofa/MIT_KEMAR_normal_pinna.sofa --elevation 0 --azimuth 30,45,90";
    let whole = sandbox.run_json(kemar);
    let band = sandbox.run_json(&format!("{kemar} --band 700,3000"));
    for (n, [itd, ild, band_ild]) in [
        [285.0, 8.45, 7.30],
        [425.0, 10.65, 8.88],
        [703.0, 11.79, 7.99],
    ]
    .into_iter()
    .enumerate()
    {
        assert_near(&whole["responses"][n]["itd_us"], itd, 25.0);
        assert_near(&whole["responses"][n]["ild_db"], ild, 0.3);
        assert_near(&band["responses"][n]["ild_db"], band_ild, 0.3);
    }

    sandbox
        .run_json("import \"$AURIG_DATA\"/rooms/rostock --pattern 'brir{yaw}.wav' --out room.sofa");
    for (yaw, ild) in [(-80, 6.9), (-40, 5.6), (0, -0.2), (40, -4.7), (80, -5.1)] {
        assert_near(
            &sandbox.run_json(&format!("analyse room.sofa --yaw {yaw}"))["responses"][0]["ild_db"],
            ild,
            0.3,
        );
    }
    let imported = sandbox.run_json("import \"$AURIG_DATA\"/rooms/bbc --out room.sofa");
    assert_eq!(imported["emitters"], 13);
    assert!(codes(&imported).is_empty());
}

/// The expected values are from pyrato, with filters of the orders 3 and 14.
#[test]
#[ignore = "needs AURIG_DATA"]
fn measured_rooms_have_their_known_reverberation_times() {
    let sandbox = Sandbox::new();
    let rooms: [(&str, [[f64; 2]; 5]); 2] = [
        (
            "rostock/brir+0.wav",
            [
                [1.005, 0.985],
                [0.883, 0.891],
                [0.738, 0.740],
                [0.619, 0.627],
                [0.522, 0.523],
            ],
        ),
        (
            "living_room_1.wav",
            [
                [0.301, 0.285],
                [0.259, 0.239],
                [0.227, 0.201],
                [0.203, 0.199],
                [0.202, 0.198],
            ],
        ),
    ];
    for (file, times) in rooms {
        let result = sandbox.run_json(&format!("analyse \"$AURIG_DATA\"/rooms/{file}"));
        for (band, [a, b]) in ["250", "500", "1000", "2000", "4000"]
            .into_iter()
            .zip(times)
        {
            let [low, high] = [0.95 * a.min(b), 1.05 * a.max(b)];
            println!(
                "{file} {band}: {} for {a} and {b}",
                result["responses"][0]["t30_s"][band][0]
            );
            assert_near(
                &result["responses"][0]["t30_s"][band][0],
                (low + high) / 2.0,
                (high - low) / 2.0,
            );
        }
    }

    sandbox.run_json("deconvolve --sweep \"$AURIG_DATA\"/sweeps/sweep-*.wav \"$AURIG_DATA\"/sweeps/FC.wav --out ir.wav");
    sandbox.run_json("derive ir.wav --start 2510 --length 1001 --fade 0 --out cut.sofa");
    let result = sandbox.run_json("analyse cut.sofa");
    for (ear, time) in [0.340, 0.337].into_iter().enumerate() {
        assert_near(
            &result["responses"][0]["broadband"]["t30_s"][ear],
            time,
            0.05 * time,
        );
    }
}
