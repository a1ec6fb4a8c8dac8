//! What loudspeakers with a band or a delay of their own are given to play.

use crate::dsp::fft::Fft;
use crate::dsp::{energy_db, peak};
use crate::measure::take;
use crate::testing::lab::{Lab, RIG};

/// The lab's rig, with further keys for its second loudspeaker.
fn with_keys(keys: &str) -> String {
    RIG.replace("azimuth = 60", &format!("azimuth = 60\n{keys}"))
}

#[test]
fn a_loudspeaker_gets_the_whole_level_in_its_band_and_nothing_far_outside() {
    for (keys, inside, outside) in [
        ("subwoofer = true", [40.0, 200.0], [600.0, 20000.0]),
        ("band = [200, 30000]", [200.0, 20000.0], [20.0, 70.0]),
        ("band = [2000, 20000]", [2000.0, 20000.0], [20.0, 700.0]),
    ] {
        // A linear sweep passes the bass too quickly for a sharp edge.
        for (law, highest_outside_db) in [("exponential", -50.0), ("linear", -15.0)] {
            let text =
                with_keys(keys).replace("seconds = 0.5", &format!("seconds = 3\nkind = '{law}'"));
            let signals = take::signals(&Lab::new().rig(&text));
            let whole = &signals[0].samples;
            let limited = &signals[1].samples;
            let mut fft = Fft::holding(2 * whole.len());
            let mut level_db = |band| {
                energy_db(
                    fft.band_energy(limited, band, 48000) / fft.band_energy(whole, band, 48000),
                )
            };
            let inside_db = level_db(inside);
            let outside_db = level_db(outside);
            assert!(inside_db.abs() < 0.1, "{keys}, {law}: {inside_db}");
            assert!(
                outside_db < highest_outside_db,
                "{keys}, {law}: {outside_db}"
            );
            assert!(peak(limited) <= 10f32.powf(-12.0 / 20.0) + 1e-6);
        }
    }
}

#[test]
fn a_band_that_covers_the_sweep_changes_no_sample() {
    let lab = Lab::new();
    let plain = take::signals(&lab.rig(RIG));
    let stated = take::signals(&lab.rig(&with_keys("band = [25, 40000]")));
    assert!(plain[1].samples == stated[1].samples && plain[1].start == stated[1].start);
}

/// 30 ms are 1440 samples, for each of three loudspeakers.
#[test]
fn each_loudspeaker_gets_time_for_the_longest_delay() {
    let lab = Lab::new();
    let plain = take::length(&lab.rig(RIG));
    assert_eq!(
        take::length(&lab.rig(&with_keys("delay = 30"))),
        plain + 3 * 1440
    );
}

#[test]
fn bands_and_delays_measure_true() {
    let rig = with_keys("band = [120, 19000]\ndelay = 21.3");
    let lab = Lab::new();
    let summary = lab.measure(&rig, "0,40");
    assert!(summary.passed && summary.refused == 0, "{summary:?}");
    lab.assert_true_to_life(&rig, &summary);
}
