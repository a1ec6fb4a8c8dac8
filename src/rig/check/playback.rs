//! Checks `[playback]` and the numbers in `[tracker]`. The rest of `[tracker]` is checked when the
//! tracker is opened.

use super::HIGHEST_CHANNEL;
use crate::error::Result;
use crate::rig::Rig;

pub fn check(rig: &Rig) -> Result<()> {
    let playback = &rig.playback;
    for (key, limit) in [
        ("playback.speaker_limit", playback.speaker_limit),
        ("playback.headphone_limit", playback.headphone_limit),
    ] {
        rig.within(key, limit, -100.0..=0.0, " dBFS")?;
    }
    rig.within(
        "playback.max_spl",
        playback.max_spl,
        40.0..=130.0,
        " dB SPL",
    )?;

    let tracker = rig.tracker.clone().unwrap_or_default();
    rig.within_if_set("tracker.delay", tracker.delay, 0.0..=1.0, " s")?;
    rig.within_if_set("tracker.rate", tracker.rate, 5.0..=2000.0, " Hz")?;
    for (key, input) in [
        ("tracker.accelerometer", tracker.accelerometer),
        ("tracker.microphone", tracker.microphone),
    ] {
        let number = input.map(|channel| channel.0);
        rig.within_if_set(key, number, 1.0..=HIGHEST_CHANNEL, "")?;
    }
    Ok(())
}
