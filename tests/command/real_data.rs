//! Public measurements, which are not part of the repository. `AURIG_DATA` names their folder.
//!
//! | Folder | What, and by whom |
//! |---|---|
//! | `sweeps` | An in-ear recording for Impulcifer: Jaakko Pasanen |
//! | `headphones` | Ten seatings of an HD 600: Matthias Geier and Vera Erbes, University of Rostock |
//! | `rooms/bbc`, `rooms/rostock` | Chris Pike, BBC R&D; University of Rostock |
//! | `sofa` | KEMAR: Bill Gardner and Keith Martin, MIT, and Hagen Wierstorf et al., TU Berlin. KU 100: Benjamin Bernschütz. FABIAN: F. Brinkmann et al. LISTEN: IRCAM. Cortex: Chris Hummersone. HD 580: Piotr Majdak and Michael Mihocic |

use crate::calibrations::{channels, power};
use crate::shell::Shell;

/// The sample is from a division in numpy.
#[test]
#[ignore = "needs AURIG_DATA"]
fn a_real_in_ear_recording_peaks_at_its_known_sample() {
    let sweep = "\"$AURIG_DATA\"/sweeps/sweep-6.15s-48000Hz-32bit-2.93Hz-24000Hz.wav";
    let result = Shell::new().json(&format!(
        "deconvolve --sweep {sweep} \"$AURIG_DATA\"/sweeps/FC.wav --out ir.wav"
    ));
    assert_eq!(result["samples"], 487_270);
    for ear in 0..2 {
        assert!(
            result["peaks"][ear]["sample"] == 120_531 && result["peaks"][ear]["negative"] == true,
            "{result}"
        );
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
        let info = Shell::new().json(&format!("info \"$AURIG_DATA\"/sofa/{name}.sofa"));
        assert_eq!(
            ["sample_rate", "measurements", "receivers", "samples"]
                .map(|key| info[key].as_u64().unwrap()),
            expected
        );
    }
}

/// The level of the seatings' mean power, equalised, in each third octave from 100 Hz to 10 kHz.
#[test]
#[ignore = "needs AURIG_DATA"]
fn real_reseatings_average_flat_within_1_db_when_equalised() {
    let shell = Shell::new();
    shell
        .run("hpeq \"$AURIG_DATA\"/headphones/HD600_pass*.wav --out eq.wav")
        .expect(0, "");
    let folder = std::path::PathBuf::from(std::env::var_os("AURIG_DATA").unwrap());
    let seatings: Vec<_> = (1..=10)
        .map(|n| channels(&folder.join(format!("headphones/HD600_pass{n:02}.wav"))))
        .collect();

    let mut levels = Vec::new();
    for (ear, filter) in channels(&shell.path("eq.wav")).iter().enumerate() {
        for third in -10..=10 {
            let points = (0..12).map(|n| {
                1000.0 * 10f64.powf((f64::from(third) + (f64::from(n) - 5.5) / 12.0) / 10.0)
            });
            let equalised = |hertz| {
                seatings
                    .iter()
                    .map(|own| power(&own[ear], hertz, 44100.0))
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
    let result = Shell::new().json("hpeq \"$AURIG_DATA\"/sofa/hpir_nh5.sofa --out eq.wav");
    assert_eq!(result["seatings"], 5);
    assert!(result["after_db"].as_f64() < result["before_db"].as_f64());
}

/// With the head turned right, a frontal source is at the left. The delays between the ears are
/// from numpy, with the 44.1 kHz responses low-passed at 1.5 kHz.
#[test]
#[ignore = "needs AURIG_DATA"]
fn a_measured_head_at_another_rate_renders_its_known_delays_between_the_ears() {
    let shell = Shell::new();
    // What a fourth-order Butterworth filter, run both ways, makes of an impulse.
    let pulse = |n: i32| {
        let term = |hertz: f32| {
            (std::f32::consts::TAU * hertz * n as f32 / 48000.0).cos()
                / (1.0 + (hertz / 1500.0).powi(8))
        };
        (-100..=100)
            .map(|step| term(50.0 * step as f32) / 100.0)
            .sum::<f32>()
    };
    shell.write_sound("in.wav", &[&(-200..200).map(pulse).collect::<Vec<_>>()]);
    for (words, microseconds) in [
        ("--yaw -30", 285.0),
        ("--yaw 45", -425.0),
        ("--azimuth 120 --yaw 30", 703.0),
    ] {
        let dataset = "\"$AURIG_DATA\"/sofa/MIT_KEMAR_normal_pinna.sofa";
        shell.json(&format!("render {dataset} in.wav {words} --out out.wav"));
        let ears = shell.read_sound("out.wav");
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
