//! Each method on the simulator, whose latency is a sum of known parts.

use super::*;
use crate::error::Cause;
use crate::testing::lab::{Lab, RIG, with_faults};

/// The converters' 187.3 samples, and the 0.7 ms from an earphone to its ear.
const OUTPUT_MS: f64 = 187.3 / 48.0 + 0.7;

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

fn verify(lab: &Lab, rig: &str, change: impl FnOnce(&mut Request)) -> Result<Verdict> {
    std::fs::write(lab.path("rig.toml"), rig).unwrap();
    let mut request = Request {
        rig: Some(lab.path("rig.toml")),
        method: None,
        repeats: None,
        limit: 53.0,
        recording: None,
        accelerometer: None,
        microphone: None,
        record: None,
        plot: lab.path("latency.svg"),
    };
    change(&mut request);
    run(&request, &lab.context())
}

/// From a motion to the middle of the fade at the ear: the tracker's delay, half of its interval,
/// half a block's wait, one block in the driver, half of the fade, and the output.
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

const TRACKERS: [(f64, f64, usize); 3] = [(0.0, 500.0, 64), (20.0, 120.0, 128), (63.7, 60.0, 512)];

#[test]
fn taps_find_the_trackers_delay_within_1_ms_and_the_whole_within_its_uncertainty() {
    for (delay, rate, buffer) in TRACKERS {
        let (lab, keys) = (
            Lab::new(),
            format!("accelerometer = 5;delay = {};rate = {rate}", delay / 1e3),
        );
        let live = verify(&lab, &rig(buffer, &keys), |own| {
            own.record = Some(lab.path("taps.wav"))
        })
        .unwrap();
        assert_eq!(
            (live.method, live.repeats.len(), live.discarded),
            (Method::Tap, 13, 0)
        );
        assert_within(live.tracker_ms.unwrap(), delay, 1.0);
        // A tap turns the headphones at 150°/s, and the gate opens at 0.6°.
        let whole = expected_ms(delay, rate, buffer) + 4.0;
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

        let stored = verify(&lab, "", |own| {
            (own.rig, own.recording) = (None, Some(lab.path("taps.wav")))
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
    for ((delay, rate, buffer), table) in
        TRACKERS
            .into_iter()
            .zip(["speed = 90", "", "limits = [-10, 90]"])
    {
        let keys = format!("delay = {};rate = {rate};invert = ['yaw']", delay / 1e3);
        let rig = rig(buffer, &keys).replace("[turntable]", &format!("[turntable]\n{table}"));
        let verdict = verify(&Lab::new(), &rig, |_| ()).unwrap();
        assert_eq!(
            (verdict.method, verdict.repeats.len()),
            (Method::HandsFree, 13)
        );
        assert_within(verdict.tracker_ms.unwrap(), delay, 3.0);
        assert_within(verdict.mean_ms, expected_ms(delay, rate, buffer), 3.0);
    }
}

#[test]
fn the_softwares_share_is_half_a_block_and_half_a_fade() {
    for (buffer, fade) in [(64, 128.0), (1024, 256.0)] {
        let verdict = verify(&Lab::new(), &rig(buffer, "delay = 0.3"), |own| {
            own.method = Some(Method::Software)
        })
        .unwrap();
        let block = buffer as f64 / 48.0;
        assert_eq!(verdict.repeats.len(), 100);
        assert_within(verdict.mean_ms, (block + fade / 48.0) / 2.0, 0.1 * block);
        assert_within(verdict.spread_ms, block / 12f64.sqrt(), 0.05 * block);
    }
}

#[test]
fn a_rig_that_cannot_show_its_latency_gives_no_figure() {
    let few = |own: &mut Request| own.repeats = Some(3);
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
