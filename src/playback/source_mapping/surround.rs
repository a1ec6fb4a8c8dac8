//! Plays a layout whose channels are meant for loudspeakers, on whatever loudspeakers there are.

use clap::ValueEnum;

use super::layout::ChannelLayout;
use super::mix::Mix;
use super::standard_channels::{StandardChannel, own_speakers};
use super::{SourceMapping, stand_ins};
use crate::error::{Error, Result};
use crate::geometry::speakers::{self, Loudspeaker, SpeakerChoice, SpeakerGroup};
use crate::geometry::{Direction, wrap};
use crate::playback::panning::{chosen_directions, pan_by_vbap};
use crate::progress::Progress;
use crate::render::panning::Gains;
use crate::stats::{self, rounded};

/// A channel that cannot be panned to its azimuth plays on the nearest loudspeaker, if that is at
/// most this many degrees away. Farther off, it would take the place of another channel.
const FARTHEST_STAND_IN: f64 = 30.0;

/// The sound must have the channels of the `layout`.
pub fn mix(
    layout: ChannelLayout,
    mapping: &SourceMapping,
    loudspeakers: &[Loudspeaker],
    progress: &dyn Progress,
) -> Result<Mix> {
    let choices = &mapping.panning.speakers;
    let mains = chosen_mains(layout, choices, loudspeakers)?;
    let channels = layout.channels();
    let directed_gains = if layout.has_ranges() {
        let offered: Vec<Loudspeaker> = mains
            .iter()
            .map(|main| loudspeakers[*main].clone())
            .collect();
        require_servable(layout, &offered)?;
        gains_by_range(&channels, &offered, progress)?
    } else {
        let gains = horizontal_gains(
            &channels,
            &chosen_directions(&mains, loudspeakers),
            progress,
        )?;
        stand_ins::warn_of_elevated_speakers(&mains, &gains, loudspeakers, progress);
        gains
    };

    let mut mix = Mix::new(mains, directed_gains);
    if let Some(lfe_channel) = channels.iter().position(|channel| channel.range.is_none()) {
        let subwoofers = chosen_subwoofers(choices, loudspeakers)?;
        insert_lfe(&mut mix, lfe_channel, &subwoofers, mapping.lfe_factor());
    }
    // A loudspeaker that stays silent needs neither filters nor a counterpart in the rig.
    Ok(if layout.has_ranges() {
        mix.without_silent_speakers()
    } else {
        mix
    })
}

fn chosen_mains(
    layout: ChannelLayout,
    choices: &[SpeakerChoice],
    loudspeakers: &[Loudspeaker],
) -> Result<Vec<usize>> {
    let group = match choices {
        [] if layout.has_ranges() => SpeakerGroup::Mains,
        [] => SpeakerGroup::Horizontal,
        _ => SpeakerGroup::All,
    };
    let mut chosen = speakers::choose(choices, group, loudspeakers)?;
    chosen.retain(|index| !loudspeakers[*index].description.is_subwoofer);
    if chosen.is_empty() {
        let message =
            format!("{layout} needs main loudspeakers, and --speakers names only subwoofers");
        let help = format!("there are {}", speakers::choice_list(loudspeakers));
        return Err(Error::input(message).help(help));
    }
    Ok(chosen)
}

fn chosen_subwoofers(
    choices: &[SpeakerChoice],
    loudspeakers: &[Loudspeaker],
) -> Result<Vec<usize>> {
    let mut chosen = speakers::choose(choices, SpeakerGroup::All, loudspeakers)?;
    chosen.retain(|index| loudspeakers[*index].description.is_subwoofer);
    Ok(chosen)
}

/// The nominal directions of a `layout`'s main loudspeakers, in the order of its channels.
pub fn layout_directions(layout: ChannelLayout) -> Vec<Direction> {
    nominal_directions(&layout.channels())
}

/// The nominal directions of all `channels` but the LFE.
fn nominal_directions(channels: &[StandardChannel]) -> Vec<Direction> {
    let nominal = |channel: &StandardChannel| Some(channel.range?.nominal);
    channels.iter().filter_map(nominal).collect()
}

/// Pans each channel but the LFE by azimuth alone.
fn horizontal_gains(
    channels: &[StandardChannel],
    mains: &[Direction],
    progress: &dyn Progress,
) -> Result<Vec<Gains>> {
    let level: Vec<Direction> = mains
        .iter()
        .map(|main| Direction::level(main.azimuth))
        .collect();
    nominal_directions(channels)
        .into_iter()
        .map(|direction| pan_by_vbap(&level, direction, progress))
        .collect()
}

/// Gives each channel but the LFE to its own loudspeaker, or pans it if it has none.
fn gains_by_range(
    channels: &[StandardChannel],
    mains: &[Loudspeaker],
    progress: &dyn Progress,
) -> Result<Vec<Gains>> {
    let directions: Vec<Direction> = mains.iter().map(|main| Direction::of(main.place)).collect();
    let mut gains = Vec::new();
    for (channel, own_speaker) in channels.iter().zip(own_speakers(channels, mains)) {
        if let Some(speaker) = own_speaker {
            gains.push(Mix::unity_gains(&[speaker], mains.len()));
        } else if let Some(range) = channel.range {
            gains.push(pan_by_vbap(&directions, range.nominal, progress)?);
        }
    }
    Ok(gains)
}

/// Adds the LFE channel to a mix of the other channels. It goes to each of the `subwoofers`, or
/// without them half to left and half to right. It does not get its usual +10 dB, which a
/// subwoofer's amplifier adds and which would endanger main loudspeakers.
fn insert_lfe(mix: &mut Mix, lfe_channel: usize, subwoofers: &[usize], factor: f64) {
    let lfe = if subwoofers.is_empty() {
        let front_pairs = mix.gains[0].low.iter().zip(&mix.gains[1].low);
        Gains {
            low: front_pairs
                .map(|(left, right)| (left + right) / 2.0)
                .collect(),
            high: None,
        }
    } else {
        let all = [&mix.speakers, subwoofers].concat();
        let subwoofer_feeds: Vec<usize> = (mix.speakers.len()..all.len()).collect();
        mix.extend_to(&all);
        Mix::unity_gains(&subwoofer_feeds, all.len())
    };
    mix.gains.insert(lfe_channel, lfe.times(factor));
}

/// Fails if the `mains` can neither play one of the layout's channels nor pan it.
fn require_servable(layout: ChannelLayout, mains: &[Loudspeaker]) -> Result<()> {
    let Some(reason) = why_unservable(layout, mains) else {
        return Ok(());
    };
    let all = ChannelLayout::value_variants().iter().copied();
    let servable =
        all.filter(|other| !other.is_b_format() && why_unservable(*other, mains).is_none());
    let mut help = format!("the main loudspeakers are {}", speakers::choice_list(mains));
    if let Some(servable) = ChannelLayout::list(servable) {
        help += &format!(", which serve --layout {servable}");
    }
    Err(Error::input(format!("these loudspeakers cannot play {layout}: {reason}")).help(help))
}

fn why_unservable(layout: ChannelLayout, mains: &[Loudspeaker]) -> Option<String> {
    if mains.len() == 1 {
        return Some("there is only one main loudspeaker".into());
    }
    let channels = layout.channels();
    let mut pairs = channels.iter().zip(own_speakers(&channels, mains));
    pairs.find_map(|(channel, own_speaker)| {
        let azimuth = channel.range?.nominal.azimuth;
        let is_served = own_speaker.is_some() || can_reach(azimuth, mains);
        let label = channel.label;
        (!is_served).then(|| {
            format!(
                "none is near its channel {label} at azimuth {azimuth}, and no pair encloses it"
            )
        })
    })
}

/// Whether a loudspeaker is near this azimuth, or two that are less than 180° apart enclose it.
fn can_reach(azimuth: f64, mains: &[Loudspeaker]) -> bool {
    let gap_towards = |side: f64| {
        let offsets = mains
            .iter()
            .map(|main| wrap(main.place.azimuth() - azimuth));
        stats::min(offsets.map(|offset| rounded(side * offset, 6).rem_euclid(360.0)))
    };
    let left = gap_towards(1.0);
    let right = gap_towards(-1.0);
    left + right < 180.0 || left.min(right) <= FARTHEST_STAND_IN
}
