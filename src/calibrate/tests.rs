//! Calibrations find what the simulator was told, and later runs apply them.

use std::fs;

use super::{Calibrated, CalibrationResult};
use crate::analysis::level::octave;
use crate::dsp::fft::Fft;
use crate::dsp::{amplitude_db, energy, energy_db, peak_index};
use crate::error::{Cause, Result};
use crate::job::calibrate::{Request, calibrate_rig};
use crate::rig::calibration::{BalanceMethod, Corrections, MicrophoneCorrection, Polarity};
use crate::sim::Acoustics;
use crate::testing::lab::{
    Lab, RIG, codes, difference, faulty, open_dataset, rig_without_loopback, with_faults,
};

/// `words` are those after `aurig calibrate`, without the rig file.
fn calibrate(lab: &Lab, rig: &str, words: &str) -> Result<Calibrated> {
    #[derive(clap::Parser)]
    struct Words {
        #[command(subcommand)]
        request: Request,
    }
    let line = format!("calibrate {words} rig.toml");
    let Words { request } = clap::Parser::parse_from(line.split(' '));
    calibrate_rig(&lab.rig(rig), &request, &lab.context())
}

/// Calibrates, and unwraps the result of the given variant of [`CalibrationResult`].
macro_rules! calibrated {
    ($lab:expr, $rig:expr, $words:expr, $kind:ident) => {
        match calibrate($lab, $rig, $words).unwrap().result {
            CalibrationResult::$kind(result) => result,
            other => panic!("{other:?}"),
        }
    };
}

/// The correction that a run would apply to the second microphone.
fn right_microphone(lab: &Lab, rig: &str) -> MicrophoneCorrection {
    Corrections::of(&lab.rig(rig))
        .unwrap()
        .microphones
        .remove(1)
}

fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected}"
    );
}

/// The simulator's round trip is two buffers and its converter. The second converter is 41.6 samples later.
#[test]
fn the_round_trip_of_each_converter_is_found_to_a_thousandth_of_a_sample() {
    let rig = format!("{RIG}latency = 211.37\n[[loopback]]\noutput = 14\ninput = 4\nserves = [7]");
    let result = calibrate(&Lab::new(), &rig, "latency").unwrap().result;
    let CalibrationResult::Latency { first, all } = result else {
        panic!("{result:?}")
    };
    assert_near(first.round_trip_samples, 2259.37, 0.001);
    assert_near(first.round_trip_ms, 2259.37 / 48.0, 1e-4);
    assert_near(all.loopbacks[1].round_trip_samples, 2300.97, 0.001);
    assert_near(all.loopbacks[1].gain_db, amplitude_db(0.85), 0.002);
    assert!(first.spread_samples < 0.001 && first.polarity == Polarity::Normal);
}

#[test]
fn two_clocks_are_refused_with_their_drift() {
    for ppm in [2, 100, 900] {
        let rig = faulty(&[&format!("kind = 'clock-drift'; ppm = {ppm}")]);
        let error = calibrate(&Lab::new(), &rig, "latency").unwrap_err();
        let (_, rest) = error
            .message
            .split_once("drifts by ")
            .expect(&error.message);
        let found: f64 = rest.split(' ').next().unwrap().parse().unwrap();
        assert_near(found, ppm.into(), 0.02 * f64::from(ppm));
        assert_eq!(error.cause, Cause::Check);
    }
}

/// At 1.8, 2.1 and 2.4 m in a dead room, levels go as 1/r and 0.3 m are 42 samples.
#[test]
fn trims_even_out_gains_and_distances_and_the_dataset_has_them() {
    for rig in [RIG.to_owned(), rig_without_loopback()] {
        let dead = rig.replace("reverberation_time = 0.1", "reverberation_time = 0.01");
        let lab = Lab::new();
        let rig = with_faults(&dead, &["kind = 'speaker-gain'; which = 1; decibels = 3"]);
        let trims = calibrated!(&lab, &rig, "levels", Levels).speakers;
        let expected = [(2.1, 3.0, 42.0), (1.8, 0.0, 84.0), (2.4, 0.0, 0.0)];
        for (trim, (distance, louder_db, delay_samples)) in trims.iter().zip(expected) {
            assert_near(trim.gain_db, amplitude_db(distance / 2.4) - louder_db, 0.05);
            assert_near(trim.delay_ms.0, delay_samples / 48.0, 0.001);
        }

        // At each of these yaws the head faces one loudspeaker.
        lab.measure(&rig, "0,60,225");
        let dataset = open_dataset(&lab.path("run/x0y0.sofa"));
        let faced = [0, 1, 2].map(|n| dataset.measurement(n).unwrap().get(n, 0).to_vec());
        for response in &faced[1..] {
            assert_near(energy_db(energy(response) / energy(&faced[0])), 0.0, 0.1);
            assert!(peak_index(response).abs_diff(peak_index(&faced[0])) <= 1);
        }
        let applied = dataset.info().unwrap().calibration.unwrap();
        assert!(applied.starts_with("levels of 2"));
    }
}

#[test]
fn the_ears_are_balanced_by_either_method_and_the_dataset_is_true_again() {
    let quiet_right = ["kind = 'microphone-gain'; which = 2; decibels = -2.5"];
    let lab = Lab::new();
    let rig = faulty(&quiet_right);
    let ears = calibrated!(&lab, &rig, "ears", Ears);
    assert_eq!(ears.method, BalanceMethod::Loudspeaker);
    assert_near(ears.microphones[1].gain_db, 2.5, 0.1);

    let pair = rig
        .replace("azimuth = 0", "azimuth = -60")
        .replace("kind = \"sim\"", "kind = \"none\"");
    let ears = calibrated!(&lab, &pair, "ears", Ears);
    assert_near(ears.microphones[1].gain_db, 2.5, 0.3);

    let ears = calibrated!(&lab, &rig, "ears --method calibrator", Ears);
    assert_near(ears.microphones[1].gain_db, 2.5, 0.005);
    lab.assert_true_to_life(RIG, &lab.measure(&rig, "0,30"));
}

/// The simulator's full scale is 120 dB SPL. White noise of RMS σ has 2σ² times the octave's share
/// of the spectrum, and the A-weighting takes 2.7 dB from it at this sample rate.
#[test]
fn a_calibrator_ties_levels_to_sound_pressure_and_the_balance_carries_it_to_the_other_ear() {
    let lab = Lab::new();
    let rig = faulty(&["kind = 'microphone-gain'; which = 2; decibels = -6"]);
    let spl = calibrated!(&lab, &rig, "spl", Spl);
    assert_eq!(spl.microphones.len(), 1);
    assert_near(spl.microphones[0].full_scale_db_spl.0, 120.0, 0.01);
    calibrated!(&lab, &rig, "ears --method calibrator", Ears);
    let right = right_microphone(&lab, &rig);
    assert_near(right.full_scale_db_spl.unwrap().0, 126.0, 0.01);

    let noisy = faulty(&["kind = 'noise'; level = -80"]);
    let noise = calibrated!(&lab, &noisy, "noise", Noise);
    let left = &noise.microphones[0];
    let mut octaves = noise.octaves.iter();
    let kilohertz = octaves.position(|octave| octave.hertz == 1000.0).unwrap();
    assert_near(
        left.octaves_db_spl.as_ref().unwrap()[kilohertz],
        120.0 - 80.0 + energy_db(2.0 * 707.1 / 24000.0),
        0.3,
    );
    assert_near(left.dba.unwrap(), 120.0 - 80.0 + 3.01 - 2.7, 0.2);
}

#[test]
fn the_advised_sweep_gives_the_wanted_ratio() {
    let lab = Lab::new();
    let rig = RIG.replace("noise = -105", "noise = -75");
    let needed = calibrated!(&lab, &rig, "noise --snr 55", Noise).needed_seconds;
    assert!(needed > 1.5, "{needed}");

    // The noise is what two measurements of the same thing differ by, less 3 dB.
    let longer = rig.replace("seconds = 0.5", &format!("seconds = {needed}"));
    lab.measure(&longer, "0,0.001");
    let dataset = open_dataset(&lab.path("run/x0y0.sofa"));
    let [first, second] = [0, 1].map(|n| dataset.measurement(n).unwrap());
    let mut fft = Fft::holding(24000);
    let mut lowest = f64::MAX;
    for (response, repeat) in first.all().zip(second.all()) {
        let noise = difference(response, repeat);
        for band in [125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0].map(octave) {
            let signal_energy = fft.band_energy(response, band, 48000);
            let noise_energy = fft.band_energy(&noise, band, 48000) / 2.0;
            lowest = lowest.min(energy_db(signal_energy / noise_energy));
        }
    }
    assert_near(lowest, 55.0, 2.0);
}

#[test]
fn a_microphones_curve_is_taken_out_of_its_responses() {
    let lab = Lab::new();
    fs::write(
        lab.path("right.frd"),
        "* Serial 17\n100 0 0\n1000 0 0\n10000 6 0\n",
    )
    .unwrap();
    let rig = RIG.replace(
        "inputs = [1, 2]",
        "inputs = [1, 2]\ncorrections = ['', 'right.frd']",
    );
    lab.measure(&rig, "0");

    let parsed = lab.rig(&rig);
    let truth = Acoustics::new(&parsed.simulated_layout([0.0; 2].into()), &parsed.sim);
    let measured = open_dataset(&lab.path("run/x0y0.sofa"))
        .measurement(0)
        .unwrap()
        .to_channels(0);
    let mut fft = Fft::new(48000);
    for (ear, hertz, db) in [
        (0, 10000, 0.0),
        (1, 500, 0.0),
        (1, 3162, -3.0),
        (1, 14000, -6.0),
    ] {
        let found = fft.forward(&measured[ear])[hertz].norm();
        let expected = fft.forward(&truth.response(0, ear, 0.0, 0.0))[hertz].norm();
        assert_near(amplitude_db((found / expected).into()), db, 0.05);
    }
}

#[test]
fn headphones_are_stored_with_the_true_response_of_each_seating() {
    let lab = Lab::new();
    let rig = format!("{RIG}[headphones]\noutputs = [15, 16]\n");
    let file = calibrate(&lab, &rig, "headphones --seatings 3")
        .unwrap()
        .file;
    let stored = open_dataset(&file);
    assert_eq!(stored.info().unwrap().convention, "SimpleHeadphoneIR");
    assert_eq!(stored.length("M"), 3);

    let parsed = lab.rig(&rig);
    let truth = Acoustics::new(&parsed.simulated_layout([0.0; 2].into()), &parsed.sim);
    let mut fft = Fft::new(4800);
    for (seating, side) in [(0, 0), (0, 1), (2, 1)] {
        let found = fft
            .forward(stored.measurement(seating).unwrap().get(0, side))
            .to_vec();
        let expected = fft.forward(&truth.earphone(side, seating as u32 + 1));
        assert!(
            (10..1600).all(|bin| (found[bin] - expected[bin]).norm() < 0.01 * expected[bin].norm())
        );
    }

    let swapped = with_faults(&rig, &["kind = 'ears-swapped'"]);
    let crossed = calibrate(&lab, &swapped, "headphones").unwrap_err();
    assert!(crossed.help.unwrap().contains("wrong way round"));
}

#[test]
fn a_calibration_that_fails_leaves_the_stored_one_untouched() {
    let rig = format!("{RIG}[headphones]\noutputs = [15, 16]\n");
    for (words, fault) in [
        ("latency", "kind = 'no-loopback'; after = 2"),
        ("levels", "kind = 'speaker-silent'; which = 2"),
        ("levels", "kind = 'speaker-gain'; decibels = -27"),
        ("levels", "kind = 'table-reversed'"),
        ("ears", "kind = 'microphone-gain'; decibels = -26"),
        (
            "ears --method calibrator --wait 2",
            "kind = 'microphone-dead'; which = 2",
        ),
        ("spl --wait 2", "kind = 'noise'"),
        ("spl", "kind = 'clipping'"),
        ("noise", "kind = 'unplugged'; after = 1"),
        (
            "headphones --seatings 3",
            "kind = 'click'; after = 2; at = 0.9",
        ),
    ] {
        let lab = Lab::new();
        let file = calibrate(&lab, &rig, words).unwrap().file;
        let before = fs::read(&file).unwrap();
        let error = calibrate(&lab, &with_faults(&rig, &[fault]), words).expect_err(fault);
        assert!(error.help.unwrap().contains("untouched"));
        assert!(fs::read(&file).unwrap() == before);
    }
}

#[test]
fn a_run_warns_of_a_calibration_from_another_wiring_and_keeps_the_one_that_it_began_with() {
    let lab = Lab::new();
    let quiet = faulty(&["kind = 'microphone-gain'; which = 2"]);
    calibrated!(&lab, &quiet, "ears --method calibrator", Ears);

    let moved = quiet.replace("distance = 2.4", "distance = 2.5");
    let first = lab.measure(&moved, "0");
    assert_eq!(codes(&first.warnings), ["calibration-stale"]);
    assert!(
        first.warnings[0]
            .message
            .contains("speaker 3 distance was 2.4 and is now 2.5")
    );

    fs::remove_file(lab.path("rig.ears.toml")).unwrap();
    lab.assert_true_to_life(&moved, &lab.measure(&moved, "0,30"));
    assert!(lab.has_reported("calibration-changed"));
}

#[test]
fn a_calibration_lies_where_the_rig_file_says_and_an_edit_is_read_or_pointed_at() {
    let lab = Lab::new();
    let rig = format!("{RIG}[calibration]\nfolder = 'kept/here'\n");
    let file = calibrate(&lab, &rig, "ears --method calibrator")
        .unwrap()
        .file;
    assert_eq!(file, lab.path("kept/here/rig.ears.toml"));

    let text = fs::read_to_string(&file).unwrap();
    fs::write(&file, text.replace("gain_db = 0.0", "gain_db = -1,5")).unwrap();
    assert_eq!(right_microphone(&lab, &rig).gain_db, -1.5);
    let not_applied = format!("{rig}apply = false");
    assert_eq!(right_microphone(&lab, &not_applied).gain_db, 0.0);

    fs::write(&file, text.replace("gain_db = 0.0", "gain_db = nan")).unwrap();
    let error = lab.run(&rig, &lab.options("0")).unwrap_err();
    assert_eq!(error.place.unwrap().text, "gain_db = nan");
}
