//! What a command's result says of a layout: which one it was, why, and where its channels went.

use serde::Serialize;

use super::layout::{ChannelLayout, ChosenLayout, LayoutOrigin};
use super::mix::Mix;
use crate::geometry::Direction;
use crate::geometry::speakers::Loudspeaker;
use crate::stats::rounded;

#[derive(Clone, Debug, Serialize)]
pub struct LayoutReport {
    pub layout: ChannelLayout,
    pub layout_from: LayoutOrigin,
    /// This is empty for B-format, whose channels all reach all loudspeakers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub channels: Vec<ChannelReport>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ChannelReport {
    /// Counts from 1.
    pub channel: usize,
    pub label: &'static str,
    pub speakers: Vec<SpeakerShare>,
}

/// A loudspeaker that plays a channel.
#[derive(Clone, Debug, Serialize)]
pub struct SpeakerShare {
    pub name: Option<String>,
    pub azimuth: f64,
    pub elevation: f64,
    /// The factor by which the channel is multiplied.
    pub gain: f64,
}

impl LayoutReport {
    /// The report on a `mix` for these `loudspeakers`, if the mix plays a layout.
    pub fn of(mix: &Mix, loudspeakers: &[Loudspeaker]) -> Option<Self> {
        let ChosenLayout { layout, origin } = mix.layout?;
        let mut channels = Vec::new();
        for (index, (channel, gains)) in layout.channels().iter().zip(&mix.gains).enumerate() {
            let feeds = mix.speakers.iter().zip(&gains.low);
            let shares =
                feeds.map(|(speaker, gain)| SpeakerShare::new(&loudspeakers[*speaker], *gain));
            channels.push(ChannelReport {
                channel: index + 1,
                label: channel.label,
                speakers: shares.filter(|share| share.gain != 0.0).collect(),
            });
        }
        Some(Self {
            layout,
            layout_from: origin,
            channels,
        })
    }
}

impl SpeakerShare {
    fn new(speaker: &Loudspeaker, gain: f64) -> Self {
        let name = &speaker.description.name;
        let Direction { azimuth, elevation } = Direction::of(speaker.place).rounded(1);
        Self {
            name: (!name.is_empty()).then(|| name.clone()),
            azimuth,
            elevation,
            gain: rounded(gain, 6),
        }
    }
}
