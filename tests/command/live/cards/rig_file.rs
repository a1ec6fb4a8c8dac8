//! What `[headphones]` may say about a card, and that measurements leave that card alone.

use super::{ON_MAIN_CARD, ON_SECOND_CARD, PLAY, measured, rig, two_cards};
use crate::fixtures::sandbox::Sandbox;

#[test]
fn a_wrong_key_is_refused_at_its_line() {
    let real = "host = 'alsa'\ndevice = 'main'";
    let asio = "host = 'asio'\ndevice = 'main'";
    let sim = "host = 'sim'";
    for (audio, last_keys, words) in [
        (sim, "device = 'usb';host = 'alsa'", "cannot play together"),
        (real, "host = 'sim'", "cannot play together"),
        (real, "host = 'jack';device = ''", "`device` is missing"),
        (real, "device = 'usb';buffer = 8", "from 16 to 16384"),
        (real, "device = 'usb';margin = -1", "from 0 to 200"),
        (real, "device = 'usb';server = 'b'", "`server` is for jack"),
        (real, "buffer = 64", "on a card of their own"),
        (real, "device = 'main';margin = 4", "on a card of their own"),
        (asio, "device = 'usb'", "only one asio device"),
    ] {
        let keys = last_keys.replace(';', "\n");
        let text = format!("[audio]\n{audio}\n[headphones]\noutputs = [1, 2]\n{keys}\n");
        let line = format!("rig.toml:{}", text.lines().count());
        let refusal = Sandbox::with_rig(&text).run("check rig.toml");
        refusal.assert_exit(2, words).assert_exit(2, &line);
    }
}

#[test]
fn outputs_count_on_the_card_that_the_headphones_are_on() {
    let sandbox = measured(&two_cards(""));
    let refuse = |text: String, words: &str| {
        sandbox.write("rig.toml", text);
        sandbox.run(PLAY).assert_exit(2, words);
    };
    let with_outputs = |outputs| rig(&ON_SECOND_CARD.replace("[1, 2]", outputs));
    refuse(with_outputs("[2, 2]"), "output 2 is used twice");
    refuse(
        with_outputs("[1, 33]"),
        "the headphones' card: the card has no output 33",
    );

    // To name the main card again is not to name a second one.
    let card = "host = 'alsa'\ndevice = 'main'";
    let text = rig("[headphones]\noutputs = [1, 2]\nhost = \"sim\"");
    refuse(
        text.replace("host = \"sim\"", card),
        "output 1 is used twice",
    );
}

#[test]
fn a_measurement_never_uses_the_second_card_and_still_refuses_two_clocks() {
    let responses = |sandbox: &Sandbox| sandbox.sofa_variable("run/x0y0.sofa", "Data.IR");
    let unplugged = "[[sim.fault]]\nkind = 'headphones-unplugged'\nat = 0\n";
    let sandbox = measured(&two_cards(unplugged));
    sandbox.run_json("check rig.toml");
    assert!(responses(&sandbox) == responses(&measured(&rig(ON_MAIN_CARD))));

    sandbox.write(
        "rig.toml",
        two_cards("[[sim.fault]]\nkind = 'clock-drift'\n"),
    );
    let refused = sandbox.run("measure rig.toml --out drifting --yaw 0");
    refused.assert_exit(3, "ppm");
}
