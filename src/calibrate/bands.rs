//! The frequencies in which loudspeakers can be compared, and which loudspeakers take part.
//!
//! A subwoofer never does. Neither does a main that plays too little of [`MATCHED_BAND`].

use std::f64::consts::SQRT_2;

use crate::dsp::energy_db;
use crate::dsp::fft::Fft;
use crate::error::{Error, Result};
use crate::rig::{Rig, Speaker};

/// Levels are matched in this band, in Hz. It lies above the room's modes, and below the
/// frequencies at which a small turn of a loudspeaker matters.
pub const MATCHED_BAND: [f64; 2] = [200.0, 5000.0];

/// A loudspeaker has begun to roll off at the edges of its band. Half an octave within them, a
/// second-order slope costs less than 1 dB.
const EDGE_MARGIN: f64 = SQRT_2;

/// The mains must share half an octave.
const LEAST_SHARED_WIDTH: f64 = SQRT_2;

/// Every subwoofer plays in this band, in Hz.
const BASS_BAND: [f64; 2] = [40.0, 200.0];

/// No main is this much weaker in its treble than in its bass. Even a second-order crossover at
/// 200 Hz makes a subwoofer more than 40 dB weaker.
const SUBWOOFER_FALL_DB: f64 = 25.0;

/// The part of `band` in which the loudspeaker has not begun to roll off.
pub fn flat_part(speaker: &Speaker, band: [f64; 2]) -> [f64; 2] {
    match speaker.band {
        Some([low, high]) => overlap(band, [low * EDGE_MARGIN, high / EDGE_MARGIN]),
        None => band,
    }
}

/// The frequencies that both bands have. If there are none, the edges are in the wrong order.
pub fn overlap(one: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    [one[0].max(other[0]), one[1].min(other[1])]
}

/// The ratio of a band's upper edge to its lower one.
fn width([low, high]: [f64; 2]) -> f64 {
    high / low
}

/// Whether the loudspeaker is a main whose level and time can be measured in [`MATCHED_BAND`].
pub fn is_comparable(speaker: &Speaker) -> bool {
    plays_octave_of(speaker, MATCHED_BAND)
}

/// Whether the loudspeaker is a main that plays an octave of `band`. A level in less than that shows
/// mostly the room.
pub fn plays_octave_of(speaker: &Speaker, band: [f64; 2]) -> bool {
    !speaker.subwoofer && width(flat_part(speaker, band)) >= 2.0
}

/// The indices of the loudspeakers that can be compared. There is at least one.
pub fn comparable_speakers(rig: &Rig) -> Result<Vec<usize>> {
    let comparable: Vec<usize> = (0..rig.speakers.len())
        .filter(|index| is_comparable(&rig.speakers[*index]))
        .collect();
    if comparable.is_empty() {
        let [low, high] = MATCHED_BAND;
        return Err(Error::input(format!(
            "this calibration needs a loudspeaker that is no subwoofer and plays an octave between {low} and {high} Hz"
        )));
    }
    Ok(comparable)
}

/// The part of [`MATCHED_BAND`] that all of these loudspeakers play.
pub fn shared_band(rig: &Rig, speakers: &[usize]) -> Result<[f64; 2]> {
    let mut band = MATCHED_BAND;
    // The loudspeakers that set the lower and the upper edge.
    let mut limiting = [0, 0];
    for &index in speakers {
        let narrowed = flat_part(&rig.speakers[index], band);
        for edge in [0, 1] {
            if narrowed[edge] != band[edge] {
                limiting[edge] = index;
            }
        }
        band = narrowed;
    }
    if width(band) >= LEAST_SHARED_WIDTH {
        return Ok(band);
    }
    let [upper, lower] = limiting.map(|index| &rig.speakers[index].name);
    let message = format!(
        "the bands of the loudspeakers {lower} and {upper} overlap too little to compare their levels"
    );
    let key = format!("speaker.{}.band", limiting[0]);
    let error = rig.source.error_at(&key, message);
    Err(error.help("correct the bands, or set the levels at the amplifiers"))
}

/// Fails if the `responses` of a main hold nothing but bass. Such a loudspeaker would set the
/// trims of all the others, or the length of the sweep.
pub fn refuse_undeclared_subwoofer(rig: &Rig, index: usize, responses: &[&[f32]]) -> Result<()> {
    let speaker = &rig.speakers[index];
    let swept = rig.speaker_band(index);
    let bass = overlap(BASS_BAND, swept);
    if !is_comparable(speaker) || width(bass) <= 1.0 {
        return Ok(());
    }
    let [_, top] = overlap(flat_part(speaker, MATCHED_BAND), swept);
    let treble = [top / 2.0, top];

    let rate = rig.audio.sample_rate;
    let mut fft = Fft::holding(responses[0].len().max(rate as usize));
    let mut energy_per_hertz = |band: [f64; 2]| {
        let energies = responses
            .iter()
            .map(|response| fft.band_energy(response, band, rate));
        energies.sum::<f64>() / (band[1] - band[0])
    };
    let fall_db = energy_db(energy_per_hertz(bass) / energy_per_hertz(treble));
    if fall_db < SUBWOOFER_FALL_DB {
        return Ok(());
    }
    let message = format!(
        "{} sounds like a subwoofer: it is {fall_db:.0} dB weaker from {:.0} to {top:.0} Hz than in the bass",
        rig.names().speakers[index],
        treble[0]
    );
    Err(Error::check(message).help(
        "write `subwoofer = true` or its `band` in its [[speaker]], or check its drivers and its cable",
    ))
}
