//! The options of `play --live`: where the sound comes in, and how many channels it has.

use crate::audio::{Channel, Host};
use crate::error::{Error, Result};
use crate::playback::source_mapping::{ChannelLayout, FIRST_ORDER_CHANNELS, SourceMapping};
use crate::range::in_range;
use crate::render::panning::HIGHEST_ORDER;
use crate::rig::Rig;

/// What error messages call the sound of `--live`.
pub const LIVE_SOUND: &str = "the live sound";

/// Whether the sound is live, and where it then comes in.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
pub struct FeedOptions {
    /// Play live sound in place of a file. On JACK it comes in at the ports aurig:feed_1 and so on
    #[arg(long = "live", id = "live")]
    pub live: bool,

    /// Take the live sound from these inputs of the card, one for each of its channels
    #[arg(
        long,
        value_name = "CHANNELS",
        value_delimiter = ',',
        value_parser = clap::value_parser!(u16).range(1..)
    )]
    pub inputs: Vec<u16>,

    /// The order of live sound with --layout ambix [default: 1]
    #[arg(long, value_name = "N")]
    pub ambix_order: Option<u32>,

    /// Become the output device of a PipeWire desktop, so that every program plays through the room
    #[arg(long, conflicts_with = "inputs")]
    pub desktop: bool,
}

impl FeedOptions {
    /// The card's inputs that carry the sound. There are none if it comes in at ports of its own.
    pub(super) fn card_inputs(&self) -> Vec<Channel> {
        self.inputs.iter().copied().map(Channel).collect()
    }

    pub(super) fn check(&self, mapping: &SourceMapping, rig: &Rig) -> Result<()> {
        if !self.live {
            if !self.inputs.is_empty() || self.ambix_order.is_some() || self.desktop {
                return Err(Error::input(
                    "--inputs, --ambix-order and --desktop need --live",
                ));
            }
            return Ok(());
        }
        self.check_order(mapping)?;
        if self.desktop {
            check_desktop(mapping, rig)?;
        }
        if self.inputs.is_empty() && rig.audio.host != Host::Jack {
            let host = rig.audio.host;
            let message =
                format!("only JACK has ports for live sound, and the rig's host is {host}");
            return Err(Error::input(message)
                .help("name the card's inputs that carry the sound, as in --inputs 5,6"));
        }
        self.check_inputs(rig)
    }

    fn check_order(&self, mapping: &SourceMapping) -> Result<()> {
        let Some(order) = self.ambix_order else {
            return Ok(());
        };
        if mapping.layout != Some(ChannelLayout::Ambix) {
            return Err(Error::input("--ambix-order needs --layout ambix"));
        }
        in_range("--ambix-order", order.into(), 1.0..=HIGHEST_ORDER.into())?;
        let channels = ambix_channels(order);
        let named = self.inputs.len();
        if named > 0 && named != channels {
            return Err(Error::input(format!(
                "AmbiX of order {order} has {channels} channels, and --inputs names {named}"
            )));
        }
        Ok(())
    }

    /// The inputs that the rig file names all hear aurig's own outputs.
    fn check_inputs(&self, rig: &Rig) -> Result<()> {
        let inputs = self.card_inputs();
        for (index, input) in inputs.iter().enumerate() {
            if inputs[..index].contains(input) {
                return Err(Error::input(format!("--inputs names input {input} twice")));
            }
        }
        let taken = rig.inputs();
        let Some((input, key)) = taken.iter().find(|(input, _)| inputs.contains(input)) else {
            return Ok(());
        };
        let message = format!("aurig would feed itself: input {input} hears the rig's own outputs");
        let error = rig.source.error_at(key, message);
        Err(error.help("give --inputs others than those of the microphones and the loopback"))
    }

    /// The number of the live sound's channels. It is `None` if the options leave that to the
    /// dataset, and there is then one for each of its loudspeakers.
    pub(super) fn channel_count(&self, mapping: &SourceMapping) -> Option<usize> {
        if !self.inputs.is_empty() {
            return Some(self.inputs.len());
        }
        match mapping.layout {
            Some(ChannelLayout::Ambix) => Some(ambix_channels(self.ambix_order.unwrap_or(1))),
            Some(ChannelLayout::Fuma) => Some(FIRST_ORDER_CHANNELS),
            Some(layout) => Some(layout.channel_count()),
            None if mapping.panning.azimuth.is_some() => Some(1),
            None if mapping.dipole => Some(2),
            None => Some(mapping.panning.speakers.len()).filter(|named| *named > 0),
        }
    }
}

/// A desktop mixes each program's channels by their meaning, so the device must say what its own are.
fn check_desktop(mapping: &SourceMapping, rig: &Rig) -> Result<()> {
    if rig.audio.host != Host::Jack {
        let error = rig
            .source
            .error_at("audio.host", "--desktop reaches PipeWire through JACK");
        return Err(
            error.help("write host = \"jack\", with a device that `pw-jack aurig devices` lists")
        );
    }
    if let Some(card) = &rig.headphone_card
        && card.host == Host::Alsa
        && !(card.device.starts_with("hw:") || card.device.starts_with("plughw:"))
    {
        let message = "aurig might feed itself: this ALSA device can lead to the desktop's output";
        let error = rig.source.error_at("headphones.device", message);
        return Err(error.help("with --desktop, name the card as a JACK device, or with `hw:`"));
    }
    if mapping.layout.is_none() && mapping.panning.azimuth.is_none() && !mapping.dipole {
        return Err(
            Error::input("--desktop needs to know what the device's channels are")
                .help("give --layout, such as stereo, 5.1 or 7.1.4"),
        );
    }
    Ok(())
}

fn ambix_channels(order: u32) -> usize {
    (order as usize + 1).pow(2)
}
