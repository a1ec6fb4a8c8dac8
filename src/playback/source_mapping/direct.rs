//! Plays each channel of a sound on one loudspeaker, in the order of the loudspeakers.

use super::layout::ChannelLayout;
use super::mix::Mix;
use super::standard_channels::own_speakers;
use super::{SoundInfo, SourceMapping};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sound::ChannelMask;
use crate::geometry::speakers::{self, Loudspeaker, SpeakerGroup};
use crate::progress::Progress;

/// Fails unless the sound has one channel for each loudspeaker that is chosen.
pub fn mix(
    mapping: &SourceMapping,
    signal: &SoundInfo,
    loudspeakers: &[Loudspeaker],
    progress: &dyn Progress,
) -> Result<Mix> {
    let choices = &mapping.panning.speakers;
    let chosen = speakers::choose(choices, SpeakerGroup::All, loudspeakers)?;
    if signal.channels != chosen.len() {
        return Err(channel_mismatch(signal, chosen.len(), loudspeakers));
    }
    if choices.is_empty() {
        warn_if_mask_disagrees(signal, loudspeakers, progress);
    }

    let mut gains = Vec::new();
    if mapping.lfe_gain.is_some() {
        for (feed, speaker) in chosen.iter().enumerate() {
            let is_subwoofer = loudspeakers[*speaker].description.is_subwoofer;
            let factor = if is_subwoofer {
                mapping.lfe_factor()
            } else {
                1.0
            };
            gains.push(Mix::unity_gains(&[feed], chosen.len()).times(factor));
        }
    }
    Ok(Mix::new(chosen, gains))
}

/// Whether the `loudspeakers` are those of a `layout` that has no LFE channel, in its order.
pub fn is_in_order_of(layout: ChannelLayout, loudspeakers: &[Loudspeaker]) -> bool {
    let own = own_speakers(&layout.channels(), loudspeakers);
    own.into_iter().eq((0..loudspeakers.len()).map(Some))
}

/// Warns if the loudspeakers are those of the surround layout that the sound declares, but in another
/// order. Some programs write a mask whatever the channels are, so a mask alone proves nothing.
fn warn_if_mask_disagrees(
    signal: &SoundInfo,
    loudspeakers: &[Loudspeaker],
    progress: &dyn Progress,
) {
    let declared = ChannelLayout::declared_by(signal);
    let Some(layout) = declared.filter(|layout| *layout != ChannelLayout::Stereo) else {
        return;
    };
    let channels = layout.channels();
    let mut misplaced = Vec::new();
    for (index, own_speaker) in own_speakers(&channels, loudspeakers)
        .into_iter()
        .enumerate()
    {
        match own_speaker {
            Some(speaker) if speaker != index => misplaced.push(channels[index].label),
            None if channels[index].range.is_some() => return,
            _ => {}
        }
    }
    if !misplaced.is_empty() {
        let message = format!(
            "the channels of {} play in the order of the loudspeakers, although its channel mask says {layout}: --layout {layout} would move {}",
            signal.name,
            misplaced.join(", ")
        );
        progress.warn(Code::ChannelOrder, message);
    }
}

/// The error for a sound that does not have one channel for each of `speaker_count` loudspeakers.
fn channel_mismatch(
    signal: &SoundInfo,
    speaker_count: usize,
    loudspeakers: &[Loudspeaker],
) -> Error {
    let SoundInfo { name, channels, .. } = *signal;
    let offered = speakers::choice_list(loudspeakers);
    let naming = format!("name {channels} with --speakers, from {offered}");
    let advice = match ChannelLayout::list(ChannelLayout::fitting(channels)) {
        _ if channels == 1 => "place it with --azimuth".into(),
        Some(layouts) => format!("say what they are with --layout {layouts}, or {naming}"),
        None => naming,
    };
    let noun = if channels == 1 { "channel" } else { "channels" };
    let mut message =
        format!("{name} has {channels} {noun}, and the loudspeakers number {speaker_count}");
    if let Some(ChannelMask(bits)) = signal.mask
        && channels > 1
    {
        message += &format!("; its channel mask {bits:#X} is that of no known layout");
    }
    Error::input(message).help(advice)
}
