//! Decodes Ambisonic sounds: first order in the horizontal plane, and higher orders by AllRAD.

use std::f64::consts::SQRT_2;

use super::layout::ChannelLayout;
use super::mix::Mix;
use super::{SoundInfo, stand_ins};
use crate::dsp::amplitude_db;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::Direction;
use crate::geometry::speakers::{self, Loudspeaker, SpeakerGroup};
use crate::playback::panning::{Panning, chosen_directions};
use crate::progress::Progress;
use crate::render::panning::{self, Gains, Weights};
use crate::stats;

/// The azimuths of a regular ring of eight loudspeakers.
pub const OCTAGON: [f64; 8] = [0.0, 45.0, 90.0, 135.0, 180.0, 225.0, 270.0, 315.0];

/// Horizontal B-format has the three channels W, X and Y, and needs as many loudspeakers.
const FEWEST_SPEAKERS: usize = 3;

pub const FIRST_ORDER_CHANNELS: usize = 4;

/// A virtual sphere has at most this many steps from the horizon to a pole. That gives 128
/// loudspeakers, each of which costs a convolution.
const MOST_SPHERE_STEPS: usize = 5;

/// Whether a sound of this `layout` is decoded with its height, by AllRAD.
pub fn uses_allrad(layout: ChannelLayout, panning: &Panning, channels: usize) -> bool {
    match layout {
        ChannelLayout::Ambix => panning.decodes_by_allrad(channels),
        ChannelLayout::Fuma => panning.decodes_by_allrad(FIRST_ORDER_CHANNELS),
        _ => false,
    }
}

/// Where to put the loudspeakers for a sound, if there is a free choice.
pub fn usual_directions(
    layout: ChannelLayout,
    panning: &Panning,
    channels: usize,
) -> Vec<Direction> {
    if uses_allrad(layout, panning, channels) {
        sphere(channels.isqrt().saturating_sub(1))
    } else {
        OCTAGON.map(Direction::level).into()
    }
}

/// Rings of loudspeakers from pole to pole, with the same spacing within and between the rings. Up to
/// the `order` N = 8, the horizontal ring has at least 2N + 4 of them.
fn sphere(order: usize) -> Vec<Direction> {
    let steps = (order.div_ceil(2) + 1).clamp(2, MOST_SPHERE_STEPS) as i32;
    let spacing = 90.0 / f64::from(steps);
    let mut directions = Vec::new();
    for ring in -steps..=steps {
        let elevation = spacing * f64::from(ring);
        let circumference = 360.0 * elevation.to_radians().cos();
        let count = ((circumference / spacing).round() as u32).max(1);
        for index in 0..count {
            let azimuth = 360.0 * f64::from(index) / f64::from(count);
            directions.push(Direction::new(azimuth, elevation));
        }
    }
    directions
}

/// The sound must have the channels of the `layout`.
pub fn mix(
    layout: ChannelLayout,
    panning: &Panning,
    signal: &SoundInfo,
    loudspeakers: &[Loudspeaker],
    progress: &dyn Progress,
) -> Result<Mix> {
    let SoundInfo { name, channels, .. } = *signal;
    if uses_allrad(layout, panning, channels) {
        let chosen = speakers::choose(&panning.speakers, SpeakerGroup::Mains, loudspeakers)?;
        let directions = chosen_directions(&chosen, loudspeakers);
        let gains = match layout {
            ChannelLayout::Fuma => panning.decode_fuma(name, channels, &directions, progress)?,
            _ => panning.decode_ambix(name, channels, &directions, progress)?,
        };
        return Ok(Mix::new(chosen, gains));
    }

    let chosen = speakers::choose(&panning.speakers, SpeakerGroup::Horizontal, loudspeakers)?;
    let azimuth = |index: &usize| loudspeakers[*index].place.azimuth();
    let azimuths: Vec<f64> = chosen.iter().map(azimuth).collect();
    let weights = panning.weights.unwrap_or_default();
    let mut gains = horizontal_gains(layout, &azimuths, weights, progress)?;
    gains.truncate(channels);
    stand_ins::warn_of_elevated_speakers(&chosen, &gains, loudspeakers, progress);
    Ok(Mix::new(chosen, gains))
}

/// The gains of the four channels of first order, for loudspeakers at these `azimuths`.
fn horizontal_gains(
    layout: ChannelLayout,
    azimuths: &[f64],
    weights: Weights,
    progress: &dyn Progress,
) -> Result<Vec<Gains>> {
    if azimuths.len() < FEWEST_SPEAKERS {
        let message = "B-format needs 3 loudspeakers, so these cannot reproduce all of it";
        progress.warn(Code::OrderTooHigh, message.to_owned());
    }
    let decoder = panning::b_format(azimuths, weights)?;
    let all_gains = decoder.iter().flat_map(|gains| &gains.low);
    let largest = stats::max(all_gains.map(|gain| gain.abs()));
    if largest > panning::LOUD {
        let message = format!(
            "these loudspeakers do not surround the listener: B-format gives them up to {:.0} dB of gain",
            amplitude_db(largest)
        );
        progress.warn(Code::LargeGains, message);
    }

    let w = decoder[0].clone();
    let x = decoder[1].clone();
    let y = decoder[2].clone();
    // The decoder is horizontal, so it drops the height.
    let z = w.times(0.0);
    Ok(match layout {
        ChannelLayout::Fuma => vec![w.times(SQRT_2), x, y, z],
        _ => vec![w, y, z, x],
    })
}
