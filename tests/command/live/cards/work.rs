//! Latency tests and sittings on two simulated cards.

use super::{SLOWER_MS, measured, two_cards, write_experiment};
use crate::fixtures::assertions::assert_near;
use crate::fixtures::sandbox::Sandbox;

/// The second card's period of 128 frames, in milliseconds.
const PERIOD_MS: f64 = 128.0 / 48.0;

/// Neither the main card's long period nor the bridge's 100 ms may show in any result.
#[test]
fn each_method_finds_the_latency_of_the_second_card_alone() {
    let devices = "[turntable]\nkind = 'sim'\n\
                   [tracker]\nkind = 'sim'\ndelay = 0.02\nrate = 500\naccelerometer = 5\n";
    let rig = two_cards(devices).replace("buffer = 256", "buffer = 512");
    let with_keys = |keys: &str| {
        rig.replace(
            "buffer = 128",
            &format!("buffer = 128\nmargin = 100\n{keys}"),
        )
    };
    let sandbox = Sandbox::with_rig(&with_keys(""));
    let mean = |options: &str| {
        let verdict = sandbox.run_json(&format!("verify latency rig.toml --method {options}"));
        assert_eq!(verdict["discarded"], 0, "{options}");
        verdict["mean_ms"].clone()
    };

    // aurig's share is half a period's wait, and half a fade of one period.
    assert_near(&mean("software"), PERIOD_MS, 0.3);
    // The rest is the tracker with half its interval, the driver, the converters and the way to the ear.
    let whole = 21.0 + 2.0 * PERIOD_MS + 187.3 / 48.0 + SLOWER_MS + 0.7;
    assert_near(&mean("hands-free --repeats 5"), whole, 1.5);
    // A tap needs 4 ms to turn the headphones by 0.6°.
    assert_near(&mean("tap --repeats 5"), whole + 4.0, 1.5);

    let late = [vec![0.0; 480], vec![1.0]].concat();
    sandbox.write_sound("late.wav", &[&late, &[1.0; 481]]);
    sandbox.write("rig.toml", with_keys("equaliser = 'late.wav'"));
    assert_near(&mean("software"), PERIOD_MS + 10.0, 0.5);
}

#[test]
fn a_sitting_names_the_card_that_is_gone_and_goes_on_afterwards() {
    for (kind, card) in [
        ("headphones-unplugged", "the headphones' card"),
        ("unplugged", "the main card"),
    ] {
        let sandbox = measured(&two_cards(""));
        let sitting = format!("{} --simulate", write_experiment(&sandbox));
        let whole = sandbox.run_json(&sitting.replace("--out out", "--out whole"));
        assert_eq!(whole["flagged_trials"], 0);

        let fault = format!("[[sim.fault]]\nkind = '{kind}'\nat = 3\n");
        sandbox.write("rig.toml", two_cards(&fault));
        let ended = sandbox.run(&sitting).assert_exit(1, card);
        ended.assert_exit(1, "every answer so far is stored");
        sandbox.write("rig.toml", two_cards(""));
        let resumed = sandbox.run_json(&sitting);
        assert_eq!(resumed["trials"], whole["trials"]);
        assert_ne!(resumed["earlier_trials"], 0);
    }
}

#[test]
fn a_stall_of_the_second_card_flags_a_trial() {
    let sandbox = measured(&two_cards(""));
    let stall = |tenths: u32| {
        let at = f64::from(tenths) / 10.0;
        format!("[[sim.fault]]\nkind = 'headphones-stall'\nat = {at}\nseconds = 0.01\n")
    };
    let stalls: String = (20..40).map(stall).collect();
    sandbox.write("rig.toml", two_cards(&stalls));
    let sitting = sandbox.run_json(&format!("{} --simulate", write_experiment(&sandbox)));
    assert_ne!(sitting["flagged_trials"], 0);
}

#[test]
fn a_simulated_listener_replaces_both_real_cards() {
    let sandbox = measured(&two_cards(""));
    let real = two_cards("")
        .replace("host = \"sim\"", "host = 'alsa'\ndevice = 'absent'")
        .replace("host = 'sim'", "device = 'also-absent'");
    sandbox.write("rig.toml", real);
    let sitting = sandbox.run_json(&format!("{} --simulate", write_experiment(&sandbox)));
    assert_eq!(sitting["simulated"], true);
}
