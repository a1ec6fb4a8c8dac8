//! Says which figures mean something for a loudspeaker that does not play all frequencies.
//!
//! Outside its band, a loudspeaker's response holds only noise and the skirt of its crossover.

use super::{Figures, InterauralFigures, RoomFigures};
use crate::dsp::octaves::CENTRES;
use crate::geometry::speakers::SpeakerDescription;

/// A subwoofer without a `band` is taken to play up to this frequency in Hz. Few crossovers go
/// higher, and the LFE channel ends at 120 Hz.
pub const HIGHEST_OF_SUBWOOFER: f64 = 200.0;

/// The broadband time difference comes from these frequencies, in Hz. Lower ones do not fit into
/// the few milliseconds of the direct sound, and higher ones are filtered out.
const TIME_DIFFERENCE_BAND: [f64; 2] = [500.0, 1500.0];

/// A loudspeaker that plays these frequencies has broadband figures like those of a full-range one.
const MIDDLE_BAND: [f64; 2] = [250.0, 4000.0];

/// The lowest and the highest frequency that a loudspeaker plays, in Hz.
pub fn band(speaker: &SpeakerDescription) -> [f64; 2] {
    match speaker.band {
        Some(band) => band,
        None if speaker.is_subwoofer => [0.0, HIGHEST_OF_SUBWOOFER],
        None => [0.0, f64::INFINITY],
    }
}

pub fn plays(speaker: &SpeakerDescription, hertz: f64) -> bool {
    let [low, high] = band(speaker);
    (low..=high).contains(&hertz)
}

/// Whether the time difference between the ears shows where the loudspeaker stands.
pub fn shows_time_difference(speaker: &SpeakerDescription) -> bool {
    is_main_that_covers(speaker, TIME_DIFFERENCE_BAND)
}

/// Whether the loudspeaker's broadband figures may be pooled with those of others.
pub fn is_broadband(speaker: &SpeakerDescription) -> bool {
    is_main_that_covers(speaker, MIDDLE_BAND)
}

fn is_main_that_covers(speaker: &SpeakerDescription, edges: [f64; 2]) -> bool {
    !speaker.is_subwoofer && edges.iter().all(|hertz| plays(speaker, *hertz))
}

/// Removes the figures that mean nothing for this loudspeaker.
pub fn keep_meaningful(figures: &mut Figures, speaker: &SpeakerDescription) {
    // The broadband figures come first in each list, and the octaves follow.
    for (index, centre) in (1..).zip(CENTRES) {
        if plays(speaker, centre.into()) {
            continue;
        }
        for receiver in &mut figures.receivers {
            if let Some(room) = receiver.rooms.get_mut(index) {
                *room = RoomFigures::default();
            }
        }
        if let Some(ears) = figures.ears.get_mut(index) {
            *ears = InterauralFigures::default();
        }
    }

    if !shows_time_difference(speaker)
        && let Some(ears) = figures.ears.first_mut()
    {
        ears.itd = None;
    }
    // A subwoofer's direct sound lasts far longer than the window for the direct sound.
    if speaker.is_subwoofer {
        let receivers = figures.receivers.iter_mut();
        for room in receivers.flat_map(|receiver| &mut receiver.rooms) {
            room.drr_db = None;
        }
    }
}
