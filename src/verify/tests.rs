//! Each method on the simulator, whose latency is a sum of known parts.

use super::*;
use crate::error::Cause;
use crate::formats::sound::Sound;
use crate::job::verify::{LatencyRequest, verify_latency};
use crate::testing::lab::{Lab, RIG, with_faults};

/// The output's delay is the converters' 187.3 samples, plus the 0.7 ms from an earphone to its ear.
const OUTPUT_MS: f64 = 187.3 / 48.0 + 0.7;

/// `tracker` holds the keys of a simulated tracker, separated by semicolons.
fn rig(buffer: usize, tracker: &str) -> String {
    let rig = RIG.replace(
        "host = \"sim\"",
        &format!("host = 'sim'\nbuffer = {buffer}"),
    );
    let rig = rig.replace("noise = -105", "noise = -90");
    format!(
        "{rig}[headphones]\noutputs = [15, 16]\n[tracker]\nkind = 'sim'\n{}\n",
        tracker.replace(';', "\n")
    )
}

fn verify(lab: &Lab, rig: &str, change: impl FnOnce(&mut LatencyRequest)) -> Result<Verdict> {
    std::fs::write(lab.path("rig.toml"), rig).unwrap();
    let mut request = LatencyRequest {
        rig: Some(lab.path("rig.toml")),
        method: None,
        repeats: None,
        limit: 53.0,
        interpolate: false,
        speaker: None,
        recording: None,
        accelerometer: None,
        microphone: None,
        record: None,
        plot: lab.path("latency.svg"),
    };
    change(&mut request);
    verify_latency(&request, &lab.context())
}

/// The time from a motion to the middle of the fade at the ear: the tracker's delay, half of its
/// interval, half a block's wait, one block in the driver, half of the fade, and the output.
fn expected_ms(delay_ms: f64, rate: f64, buffer: usize) -> f64 {
    let frames = 1.5 * buffer as f64 + buffer.clamp(128, 256) as f64 / 2.0;
    delay_ms + 500.0 / rate + frames / 48.0 + OUTPUT_MS
}

#[track_caller]
fn assert_within(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() < tolerance,
        "{found} is not {expected}"
    );
}

/// A tracker's delay and rate, and the card's buffer in frames.
struct Case {
    delay_ms: f64,
    rate: f64,
    buffer: usize,
}

const CASES: [Case; 3] = [
    Case {
        delay_ms: 0.0,
        rate: 500.0,
        buffer: 64,
    },
    Case {
        delay_ms: 20.0,
        rate: 120.0,
        buffer: 128,
    },
    Case {
        delay_ms: 63.7,
        rate: 60.0,
        buffer: 512,
    },
];

#[test]
fn taps_find_the_trackers_delay_within_1_ms_and_the_whole_within_its_uncertainty() {
    for Case {
        delay_ms,
        rate,
        buffer,
    } in CASES
    {
        let lab = Lab::new();
        let keys = format!("accelerometer = 5;delay = {};rate = {rate}", delay_ms / 1e3);
        let live = verify(&lab, &rig(buffer, &keys), |request| {
            request.record = Some(lab.path("taps.wav"))
        })
        .unwrap();
        assert_eq!(
            (live.method, live.repeats.len(), live.discarded),
            (LatencyMethod::Tap, 13, 0)
        );
        assert_within(live.tracker_ms.unwrap(), delay_ms, 1.0);
        // A tap turns the headphones at 150°/s, and the gate opens at 0.6°.
        let whole = expected_ms(delay_ms, rate, buffer) + 4.0;
        assert_within(
            live.mean_ms,
            whole,
            if rate == 500.0 {
                1.0
            } else {
                live.uncertainty_ms
            },
        );
        assert_eq!(live.passed, whole < 53.0);

        let stored = verify(&lab, "", |request| {
            request.rig = None;
            request.recording = Some(lab.path("taps.wav"));
        })
        .unwrap();
        assert_eq!((stored.mean_ms, stored.tracker_ms), (live.mean_ms, None));
        assert!(
            std::fs::read_to_string(&live.plot)
                .unwrap()
                .contains("accelerometer")
        );
    }
}

#[test]
fn the_turntable_finds_the_trackers_delay_and_the_whole_within_3_ms() {
    let tables = ["speed = 90", "", "limits = [-10, 90]"];
    for (case, table) in CASES.into_iter().zip(tables) {
        let Case {
            delay_ms,
            rate,
            buffer,
        } = case;
        let keys = format!("delay = {};rate = {rate};invert = ['yaw']", delay_ms / 1e3);
        let rig = rig(buffer, &keys).replace("[turntable]", &format!("[turntable]\n{table}"));
        let verdict = verify(&Lab::new(), &rig, |_| ()).unwrap();
        assert_eq!(
            (verdict.method, verdict.repeats.len()),
            (LatencyMethod::HandsFree, 13)
        );
        assert_within(verdict.tracker_ms.unwrap(), delay_ms, 3.0);
        assert_within(verdict.mean_ms, expected_ms(delay_ms, rate, buffer), 3.0);
    }
}

#[test]
fn the_softwares_share_is_half_a_block_and_half_a_fade() {
    for (buffer, fade) in [(64, 128.0), (1024, 256.0)] {
        let verdict = verify(&Lab::new(), &rig(buffer, "delay = 0.3"), |request| {
            request.method = Some(LatencyMethod::Software)
        })
        .unwrap();
        let block = buffer as f64 / 48.0;
        assert_eq!(verdict.repeats.len(), 100);
        assert_within(verdict.mean_ms, (block + fade / 48.0) / 2.0, 0.1 * block);
        assert_within(verdict.spread_ms, block / 12f64.sqrt(), 0.05 * block);
    }
}

/// The same rig with this filter as its headphones' equaliser.
fn with_equaliser(lab: &Lab, rig: &str, filter: Vec<f32>) -> String {
    let equaliser = Sound {
        rate: 48000,
        channels: vec![filter],
    };
    equaliser.write(&lab.path("eq.wav")).unwrap();
    rig.replace("[headphones]", "[headphones]\nequaliser = 'eq.wav'")
}

/// A filter that begins with 10 ms of silence.
fn after_10_ms(taps: &[f32]) -> Vec<f32> {
    [&[0.0; 480], taps].concat()
}

/// Measures by this method, with few enough repeats to be quick.
fn mean_ms(lab: &Lab, rig: &str, method: LatencyMethod, interpolate: bool) -> f64 {
    let verdict = verify(lab, rig, |request| {
        request.method = Some(method);
        request.repeats = Some(if method == LatencyMethod::Software {
            100
        } else {
            5
        });
        request.interpolate = interpolate;
    })
    .unwrap();
    assert_eq!(verdict.discarded, 0, "{method:?}");
    verdict.mean_ms
}

#[test]
fn an_equalisers_delay_lengthens_the_latency_by_every_method() {
    let lab = Lab::new();
    let plain = rig(64, "accelerometer = 5;rate = 500");
    let equalised = with_equaliser(&lab, &plain, after_10_ms(&[0.25]));
    for (method, tolerance) in [
        (LatencyMethod::Software, 0.2),
        (LatencyMethod::Tap, 1.0),
        (LatencyMethod::HandsFree, 1.0),
    ] {
        let added = mean_ms(&lab, &equalised, method, false) - mean_ms(&lab, &plain, method, false);
        assert_within(added, 10.0, tolerance);
    }
}

#[test]
fn the_software_method_copes_with_an_equaliser_that_rings_and_blocks_a_constant() {
    let lab = Lab::new();
    let plain = rig(64, "");
    // The taps sum to zero, and the first holds 64 % of the energy.
    let mut ringing = vec![0.0; 401];
    ringing[0] = -1.0;
    ringing[100] = 0.5;
    ringing[200] = 0.5;
    ringing[300] = -0.17;
    ringing[400] = 0.17;
    let equalised = with_equaliser(&lab, &plain, after_10_ms(&ringing));
    let added = mean_ms(&lab, &equalised, LatencyMethod::Software, false)
        - mean_ms(&lab, &plain, LatencyMethod::Software, false);
    // The first tap alone is past half of the energy a little after the middle of the fade.
    assert!((9.8..11.2).contains(&added), "{added}");
}

/// With a buffer of 256 frames, the interpolator's weights glide for as long as the usual fade takes.
#[test]
fn interpolation_lengthens_the_latency_by_the_delay_of_its_crossover() {
    let lab = Lab::new();
    let rig = rig(256, "accelerometer = 5;rate = 500");
    for method in [
        LatencyMethod::Software,
        LatencyMethod::Tap,
        LatencyMethod::HandsFree,
    ] {
        let added = mean_ms(&lab, &rig, method, true) - mean_ms(&lab, &rig, method, false);
        assert_within(added, 127.0 / 44.1, 1.0);
    }
}

#[test]
fn a_rig_that_cannot_show_its_latency_gives_no_figure() {
    let few = |request: &mut LatencyRequest| request.repeats = Some(3);
    let hands_free = rig(512, "");
    for (rig, words) in [
        (
            with_faults(&hands_free, &["kind = 'speaker-silent'"]),
            "0 of 3",
        ),
        (
            with_faults(&hands_free, &["kind = 'table-loose'"]),
            "0 of 3",
        ),
        (rig(512, "accelerometer = 5;microphone = 9"), "0 of 3"),
    ] {
        let error = verify(&Lab::new(), &rig, few).unwrap_err();
        assert!(
            error.cause == Cause::Check && error.message.contains(words),
            "{error}"
        );
    }
}
