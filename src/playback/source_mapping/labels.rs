//! Says what each channel of a sound is, for those who must connect live sound to it.

use super::SourceMapping;
use super::layout::ChannelLayout;
use super::mix::Mix;
use crate::geometry::Direction;
use crate::geometry::speakers::Loudspeaker;

const FUMA_CHANNELS: [&str; 4] = ["W", "X", "Y", "Z"];
const BINAURAL_CHANNELS: [&str; 2] = ["left ear", "right ear"];

impl SourceMapping {
    /// A label for each of a sound's `channels`, given its `mix` for these `loudspeakers`.
    pub fn channel_labels(
        &self,
        channels: usize,
        mix: &Mix,
        loudspeakers: &[Loudspeaker],
    ) -> Vec<String> {
        let label = |channel: usize| match mix.layout.map(|chosen| chosen.layout) {
            Some(ChannelLayout::Ambix) => format!("ACN {channel}"),
            Some(ChannelLayout::Fuma) => FUMA_CHANNELS[channel].to_owned(),
            Some(layout) => layout.channels()[channel].label.to_owned(),
            None if self.panning.azimuth.is_some() => "mono".to_owned(),
            None if self.dipole => BINAURAL_CHANNELS[channel].to_owned(),
            None => speaker_label(&loudspeakers[mix.speakers[channel]]),
        };
        (0..channels).map(label).collect()
    }
}

fn speaker_label(speaker: &Loudspeaker) -> String {
    let direction = Direction::of(speaker.place).rounded(1);
    match speaker.description.name.as_str() {
        "" => format!("loudspeaker at {direction}°"),
        name => format!("{name} at {direction}°"),
    }
}
