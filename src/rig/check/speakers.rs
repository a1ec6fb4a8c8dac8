//! Checks what `[[speaker]]` says of a loudspeaker's band and delay, and that a take can measure it.

use crate::error::Result;
use crate::rig::{Rig, Speaker};

/// A band may be copied from a data sheet, so it may reach far beyond the sweep's. In Hz.
const HIGHEST_EDGE: f64 = 200_000.0;

/// A loudspeaker that plays above this frequency in Hz is no subwoofer.
const HIGHEST_SUBWOOFER_EDGE: f64 = 500.0;

/// The sweep must cover this ratio of a loudspeaker's frequencies, which is half an octave.
const LEAST_SWEPT_RATIO: f64 = std::f64::consts::SQRT_2;

/// Even linear-phase room correction takes less time than this.
const LONGEST_DELAY_MILLISECONDS: f64 = 500.0;

pub fn check(rig: &Rig) -> Result<()> {
    for (index, speaker) in rig.speakers.iter().enumerate() {
        check_stated_band(rig, index, speaker)?;
        check_swept_band(rig, index, speaker)?;
        check_delay(rig, index, speaker)?;
    }
    Ok(())
}

fn check_stated_band(rig: &Rig, index: usize, speaker: &Speaker) -> Result<()> {
    let Some([low, high]) = speaker.band else {
        return Ok(());
    };
    let key = format!("speaker.{index}.band");
    rig.require(
        &key,
        !rig.source.has(&format!("{key}.2")),
        "this list takes 2 numbers: commas separate them, so write decimals with a point",
    )?;
    rig.within(&key, low, 0.0..=HIGHEST_EDGE, " Hz")?;
    rig.within(&key, high, 1.0..=HIGHEST_EDGE, " Hz")?;
    rig.require(
        &key,
        high >= 2.0 * low,
        "`band` must rise by an octave or more",
    )?;
    rig.require(
        &key,
        !speaker.subwoofer || high <= HIGHEST_SUBWOOFER_EDGE,
        format!(
            "a subwoofer's `band` ends at {HIGHEST_SUBWOOFER_EDGE} Hz or lower: lower it, or remove `subwoofer`"
        ),
    )
}

fn check_swept_band(rig: &Rig, index: usize, speaker: &Speaker) -> Result<()> {
    let [low, high] = rig.speaker_band(index);
    if high >= LEAST_SWEPT_RATIO * low {
        return Ok(());
    }
    let [sweep_low, sweep_high] = rig.band();
    let why = format!(
        "the sweep from {sweep_low} to {sweep_high} Hz covers less than half an octave of what loudspeaker `{}` plays",
        speaker.name
    );
    let key = match speaker.band {
        Some(_) => format!("speaker.{index}.band"),
        None => format!("speaker.{index}.subwoofer"),
    };
    let error = rig.source.error_at(&key, why);
    Err(error.help("widen `band` in [sweep], or in this [[speaker]]"))
}

fn check_delay(rig: &Rig, index: usize, speaker: &Speaker) -> Result<()> {
    let key = format!("speaker.{index}.delay");
    let milliseconds = speaker.delay.0;
    rig.within(&key, milliseconds, 0.0..=LONGEST_DELAY_MILLISECONDS, " ms")?;
    let response = rig.sweep.response;
    if milliseconds / 1000.0 <= response / 2.0 {
        return Ok(());
    }
    let why = format!(
        "a `delay` of {milliseconds} ms stays in the response, and would fill most of its {response} s"
    );
    let error = rig.source.error_at(&key, why);
    Err(error.help("raise `response` in [sweep] to twice the delay or more"))
}
