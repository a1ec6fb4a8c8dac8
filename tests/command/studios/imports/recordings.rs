//! Impulcifer's recordings. They are made here from a sweep of 1 s and one pulse for each ear.

use std::f64::consts::TAU;

use super::{level_db, names, notices, peak_index, stored, write_channels};
use crate::fixtures::sandbox::Sandbox;

const SWEEP: usize = 48_000;
const GAP: usize = 96_000;

/// Sound travels the default distance of 2 m in this many samples.
const FLIGHT: usize = 280;

/// The delay in samples and the gain, at the left and at the right ear.
type Pulses = [(usize, f32); 2];

const LEFT: Pulses = [(0, 0.4), (12, 0.2)];
const RIGHT: Pulses = [(12, 0.1), (0, 0.3)];
const AHEAD: Pulses = [(6, 0.25), (6, 0.25)];
const SILENT: Pulses = [(0, 0.0), (0, 0.0)];

/// An exponential sweep over 11 octaves up to half the sample rate.
fn sweep(length: usize) -> Vec<f32> {
    let growth = 11.0 * 2f64.ln() / length as f64;
    let phase = |n: usize| TAU * 0.5 / 2048.0 * (growth * n as f64).exp_m1() / growth;
    (0..length).map(|n| phase(n).sin() as f32).collect()
}

/// Both ears' recording of Impulcifer's sequence, with a little noise.
fn record(latency: usize, speakers: &[Pulses]) -> Vec<Vec<f32>> {
    let played = sweep(SWEEP);
    let mut random = fastrand::Rng::with_seed(latency as u64);
    let mut ears = Vec::new();
    for ear in 0..2 {
        let frames = GAP + speakers.len() * (SWEEP + GAP);
        let mut recorded: Vec<f32> = (0..frames).map(|_| 1e-4 * (random.f32() - 0.5)).collect();
        for (slot, pulses) in speakers.iter().enumerate() {
            let (delay, gain) = pulses[ear];
            let start = latency + GAP + slot * (SWEEP + GAP) + delay;
            for (sum, sample) in recorded[start..].iter_mut().zip(&played) {
                *sum += gain * sample;
            }
        }
        ears.push(recorded);
    }
    ears
}

fn folder_with_sweep() -> Sandbox {
    let sandbox = Sandbox::new();
    write_channels(&sandbox, "me/test.wav", &[sweep(SWEEP)]);
    sandbox
}

/// The pulses are 6 samples to either side of the head's centre, which the earliest reaches after its
/// flight. A band-limited pulse has its onset up to 3 samples early.
#[track_caller]
fn assert_pulses(ears: &[Vec<f32>], pulses: Pulses) {
    let start = peak_index(&ears[0]) - pulses[0].0;
    assert!(start.abs_diff(FLIGHT - 6) <= 3, "{start}");
    assert_eq!(peak_index(&ears[1]), start + pulses[1].0);
    for (ear, (_, gain)) in ears.iter().zip(pulses) {
        for hertz in [200.0, 1000.0, 10_000.0] {
            let error_db = level_db(&ear[..4800], hertz) - 20.0 * f64::from(gain).log10();
            assert!(error_db.abs() < 0.2, "{error_db} dB at {hertz} Hz");
        }
    }
}

#[test]
fn recordings_of_unknown_latencies_give_their_true_responses() {
    let sandbox = folder_with_sweep();
    let farther = RIGHT.map(|(delay, gain)| (delay + 20, gain));
    write_channels(&sandbox, "me/FL,FR.wav", &record(24_531, &[LEFT, farther]));
    write_channels(&sandbox, "me/X,FC.wav", &record(300, &[LEFT, AHEAD]));
    let tracks = [record(7000, &[LEFT, LEFT]), record(41_000, &[RIGHT, RIGHT])];
    write_channels(&sandbox, "me/BL,SL,SR,BR.wav", &tracks.concat());
    for other in ["headphones", "room-FL,FR-left", "hrir"] {
        write_channels(&sandbox, &format!("me/{other}.wav"), &[vec![0.5; 10]]);
    }

    let result = sandbox.run_json("import me --out me.sofa");
    assert_eq!(notices(&result), ["left-out"], "{result}");
    let stored_warning = result["warnings"].as_str().unwrap();
    assert!(stored_warning.contains("headphones.wav; room-FL,FR-left.wav"));
    assert_eq!(names(&sandbox, "me.sofa"), "FL,FR,FC,BL,BR,SL,SR");
    let expected = [LEFT, farther, AHEAD, LEFT, RIGHT, LEFT, RIGHT];
    for (ears, pulses) in stored(&sandbox, "me.sofa").iter().zip(expected) {
        assert_pulses(ears, pulses);
    }
    sandbox.run_python("sofa.py verify me.sofa");
}

#[test]
fn a_silent_loudspeaker_does_not_pass_its_name_to_the_next() {
    let sandbox = Sandbox::new();
    let sequence = [vec![0.0; GAP], sweep(SWEEP), vec![0.0; GAP]].concat();
    write_channels(
        &sandbox,
        "played.wav",
        &[vec![0.0; sequence.len()], sequence],
    );
    write_channels(&sandbox, "FL,FR.wav", &record(9000, &[SILENT, RIGHT]));
    let result = sandbox.run_json("import FL,FR.wav --sweep played.wav --out me.sofa");
    assert_eq!(notices(&result), ["speaker-silent"], "{result}");
    assert_eq!(names(&sandbox, "me.sofa"), "FR");
    assert_pulses(&stored(&sandbox, "me.sofa")[0], RIGHT);

    sandbox
        .run("import FL,FR.wav --sweep played.wav --out played.wav")
        .assert_exit(2, "also an input");
    sandbox
        .run("import . --format impulcifer --out me.sofa")
        .assert_exit(2, "--sweep");
    let as_response = sandbox.run_json("import FL,FR.wav --out me.sofa");
    assert!(notices(&as_response).contains(&"format-assumed"));
}

#[test]
fn each_fault_of_a_recording_is_named_and_stays_with_the_dataset() {
    let sandbox = folder_with_sweep();
    write_channels(&sandbox, "me/FC.wav", &record(100, &[AHEAD]));
    let changed = |change: &dyn Fn(&[f32]) -> Vec<f32>| -> Vec<Vec<f32>> {
        record(500, &[LEFT]).iter().map(|ear| change(ear)).collect()
    };
    let clip = |ear: &[f32]| ear.iter().map(|x| x.clamp(-0.301, 0.3)).collect();
    let lose_samples = |ear: &[f32]| [&ear[..GAP + 30_000], &ear[GAP + 30_064..]].concat();
    let faint = LEFT.map(|(delay, gain)| (delay, gain * 1.5e-4));
    for (recording, code, is_kept) in [
        (changed(&clip), "clipping", true),
        (changed(&lose_samples), "disturbance", true),
        (
            changed(&|ear| ear[..GAP + SWEEP - 2000].to_vec()),
            "recording-cut",
            true,
        ),
        (
            changed(&|ear| ear[GAP + 9000..].to_vec()),
            "recording-late",
            true,
        ),
        (record(500, &[faint]), "low-snr", true),
        (record(500, &[RIGHT]), "wrong-angle", true),
        (
            record(500, &[[LEFT[0], SILENT[1]]]),
            "microphone-silent",
            false,
        ),
        (record(500, &[SILENT]), "speaker-silent", false),
        (
            changed(&|ear| vec![0.0; ear.len()]),
            "speaker-silent",
            false,
        ),
    ] {
        write_channels(&sandbox, "me/FL.wav", &recording);
        let result = sandbox.run_json("import me --format impulcifer --out me.sofa");
        assert_eq!(notices(&result)[..1], [code], "{result}");
        assert_eq!(
            notices(&result).contains(&"dataset-doubtful"),
            is_kept,
            "{result}"
        );
        assert_eq!(
            names(&sandbox, "me.sofa"),
            if is_kept { "FL,FC" } else { "FC" }
        );
    }
}

#[test]
fn recordings_that_do_not_fit_their_name_or_sweep_are_refused() {
    let sandbox = folder_with_sweep();
    let import = || sandbox.run("import me --out me.sofa");
    write_channels(&sandbox, "me/FL.wav", &record(500, &[LEFT, RIGHT]));
    import().assert_exit(2, "holds 2 sweeps");
    write_channels(&sandbox, "me/FL.wav", &record(500, &[LEFT])[..1]);
    import().assert_exit(2, "has 1 channels");
    write_channels(&sandbox, "me/FL.wav", &record(500, &[LEFT]));
    for length in [SWEEP * 11 / 10, 2 * SWEEP] {
        write_channels(&sandbox, "me/test.wav", &[sweep(length)]);
        import().assert_exit(2, "no recording holds a response");
    }
    assert!(!sandbox.path("me.sofa").exists());
}

/// A spectral division in numpy gives the same sample for both peaks, with these heights.
#[test]
#[ignore = "needs AURIG_DATA"]
fn a_real_recording_of_impulcifer_raises_no_alarm() {
    let sandbox = Sandbox::new();
    let result = sandbox.run_json("import \"$AURIG_DATA\"/sweeps --out me.sofa");
    assert!(notices(&result).is_empty(), "{result}");
    let ears = &stored(&sandbox, "me.sofa")[0];
    let at = peak_index(&ears[0]);
    assert!((FLIGHT..FLIGHT + 10).contains(&at), "{at}");
    for (ear, height) in ears.iter().zip([-0.02354, -0.02058]) {
        assert_eq!(peak_index(ear), at);
        assert!((ear[at] - height).abs() < 2e-4, "{}", ear[at]);
    }
}
